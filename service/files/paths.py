"""Paths to open files, for GDAL, which takes only paths.

On Linux a temporary file needs no name, so that even a killed process leaves nothing behind. Elsewhere it is copied to
or from a folder of its own. Either way GDAL finds no side files beside it.
"""

import io
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from service.files.scratch import scratch_folder


def _path_of(file: IO[bytes]) -> Path | None:
    # Windows' temporary file is a wrapper with a name, but one that nobody else may open.
    name = getattr(file, "name", None) if isinstance(file, io.IOBase) else None
    if isinstance(name, str) and Path(name).is_file():
        return Path(name).absolute()
    with suppress(OSError):  # it is in memory, or there is no /proc
        status, path = os.fstat(file.fileno()), Path(f"/proc/self/fd/{file.fileno()}")
        if sys.platform == "linux" and stat.S_ISREG(status.st_mode) and not status.st_nlink and path.exists():
            return path
    return None


@contextmanager
def _temporary_path() -> Iterator[Path]:
    with tempfile.TemporaryFile() as file:
        if path := _path_of(file):
            yield path
            return
    with scratch_folder() as folder:
        yield Path(folder, "file")


@contextmanager
def path_to_read(source: IO[bytes]) -> Iterator[Path]:
    """A file of the user's own is read where it lies, so that its .prj, .tfw and .aux.xml count."""
    if path := _path_of(source):
        yield path
        return
    with _temporary_path() as path:
        with path.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        yield path


@contextmanager
def path_to_write(output: IO[bytes]) -> Iterator[Path]:
    """What is written to the path is in `output` afterwards. Seek before reading it."""
    if path := _path_of(output):
        yield path
        return
    with _temporary_path() as path:
        yield path
        with path.open("rb") as written:
            shutil.copyfileobj(written, output)
