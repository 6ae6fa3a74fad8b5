"""Input that can be read twice, and output that is never left half-written."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def open_input(name: str) -> Iterator[IO[bytes]]:
    with open(sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-") as source:
        if source.seekable():
            yield source
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(source, copy)
            copy.seek(0)
            yield copy


@contextmanager
def open_output(name: str | None) -> Iterator[IO[bytes]]:
    """A file is written beside its target, and takes its place only when whole."""
    if name in (None, "-"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    assert name is not None
    if Path(name).exists() and not Path(name).is_file():  # a pipe or a device cannot be replaced
        with open(name, "wb") as device:
            yield device
        return
    target = Path(name).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with open(draft, "wb") as output:
            yield output
            output.flush()
            os.fsync(output.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = name
        raise
    finally:
        draft.unlink(missing_ok=True)
