"""Temporary files for large bodies and answers, so that requests that only wait hold little memory."""

import errno
import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from service.problems import Refusal
from service.web.scheduler import LARGE_BYTES

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_UNUSABLE = (errno.ENOENT, errno.ENOTDIR, errno.EACCES, errno.EPERM, errno.EROFS)


@contextmanager
def temporary_storage() -> Iterator[None]:
    """Turns a failure of temporary files into a problem that names its cause."""
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        cause = error if isinstance(error, OSError) else error.__context__  # XlsxWriter wraps it
        number = getattr(cause, "errno", None)
        if number in _FULL:
            raise Refusal("limit_exceeded", "", "The server has no disk space for this request.", 413) from None
        if number in _UNUSABLE:
            detail = "The server has no writable temporary directory, which this request needs. Set TMPDIR to one."
            raise Refusal("no_temporary_storage", "", detail, 503) from None
        if number in (errno.EMFILE, errno.ENFILE):
            raise Refusal("no_temporary_storage", "", "The server has too many files open. Try again.", 503) from None
        raise


class Spool:
    """A body that is read whole when its turn comes. If large, it waits on disk, as far as there is room."""

    def __init__(self) -> None:
        self._on_disk: IO[bytes] | None = None
        self._rest = bytearray()
        self._has_room = True

    def write(self, piece: bytes) -> None:
        self._rest += piece
        if self._has_room and (self._on_disk or len(self._rest) > LARGE_BYTES):
            try:
                self._on_disk = self._on_disk or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115, see close
                while self._rest:
                    del self._rest[: self._on_disk.write(self._rest)]
            except OSError:
                self._has_room = False

    def read(self) -> bytes:
        if not self._on_disk:
            return bytes(self._rest)
        self._on_disk.seek(0)
        return self._on_disk.read() + bytes(self._rest)

    def take(self) -> bytes:
        """Reads it for the last time."""
        content = self.read()
        self.close()
        return content

    def close(self) -> None:
        self._rest.clear()
        if self._on_disk:
            self._on_disk.close()


def moved_to_disk(file: IO[bytes]) -> IO[bytes]:
    """For a large answer, since its client may read slowly. Without room there, it stays in memory."""
    if not isinstance(file, io.BytesIO) or len(content := file.getvalue()) <= LARGE_BYTES:
        return file
    with suppress(OSError), ExitStack() as unless_written:
        copy = unless_written.enter_context(tempfile.TemporaryFile())
        copy.write(content)
        copy.seek(0)
        unless_written.pop_all()
        return copy
    return file
