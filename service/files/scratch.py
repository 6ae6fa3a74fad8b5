"""Temporary folders, for libraries that need named files. Those of a killed process are removed by the next."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = ".fadestat-scratch-"


@contextmanager
def scratch_folder() -> Iterator[str]:
    with ExitStack() as lock, tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder:
        with suppress(OSError):
            lock.enter_context(_locked(folder))
        yield folder


def remove_abandoned_folders() -> None:
    with suppress(OSError):
        for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            # An empty one may be so new that it is not yet locked.
            with suppress(OSError):
                if any(folder.iterdir()):
                    with _locked(folder):
                        shutil.rmtree(folder)


@contextmanager
def _locked(folder: str | Path) -> Iterator[None]:
    """Raises OSError if it is in use, or cannot be locked. The system ends the lock when its process ends."""
    if sys.platform == "win32":
        raise OSError
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
