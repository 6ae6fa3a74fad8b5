"""Reading request bodies within their limits, whatever content type they claim."""

import asyncio
import io
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import IO

from starlette.requests import ClientDisconnect, Request
from starlette.types import Scope

from api_schemas.status import Limits
from service.files.transfer import ONE_FILE, Attachment, FilePart, Upload
from service.problems import Refusal, over_limit
from service.web.forms import FormReader, boundary_in
from service.web.middleware import HAS_ARRIVED
from service.web.queues import Queue
from service.web.scheduler import SMALL_BYTES
from service.web.storage import Spool, temporary_storage
from service.web.upload_timeouts import UploadTimeouts

_UNPACKED_AT_ONCE_BYTES = 2**18  # about a millisecond of the event loop


class _Gunzip:
    def __init__(self) -> None:
        self._member = zlib.decompressobj(wbits=31)

    def unpack(self, packed: bytes) -> Iterator[bytes]:
        """In pieces, since a few packed bytes can hold any amount."""
        piece = b""
        while packed or (piece and not self._member.eof):
            if self._member.eof:  # gzip files may be joined end to end
                self._member = zlib.decompressobj(wbits=31)
            try:
                piece = self._member.decompress(packed, _UNPACKED_AT_ONCE_BYTES)
            except zlib.error:
                raise Refusal("invalid_encoding", "", "Content-Encoding says gzip, but the body is not.") from None
            packed = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
            yield piece

    def finish(self) -> None:
        if not self._member.eof:
            raise Refusal("invalid_encoding", "", "The gzip body is cut short.")


def _unpacker_for(content_encoding: bytes) -> _Gunzip | None:
    codings = [each for each in content_encoding.lower().replace(b",", b" ").split() if each != b"identity"]
    if codings not in ([], [b"gzip"], [b"x-gzip"]):
        raise Refusal("invalid_encoding", "", "Send the body as it is, or with Content-Encoding: gzip.", 415)
    return _Gunzip() if codings else None


def is_at_hand(scope: Scope, most_bytes: int) -> bool:
    """Whether a small, plain body has come whole, so that there is nothing to time, count or unpack."""
    headers = dict(scope["headers"])
    is_small = int(headers.get(b"content-length", most_bytes + 1)) <= most_bytes
    return is_small and HAS_ARRIVED in scope and b"content-encoding" not in headers


class Body:
    """One request's body, with the files and the place in the heavy queue that it holds until it is closed.

    The place is taken once the body has proved large, so that the queue bounds what bodies hold.
    """

    def __init__(
        self, request: Request, limits: Limits, limit_name: str, timeouts: UploadTimeouts, heavy: Queue
    ) -> None:
        """Refuses what the headers alone rule out."""
        self.held = ExitStack()
        self._request, self._timeouts, self._heavy = request, timeouts, heavy
        self._limit_name, self._limit = limit_name, getattr(limits, limit_name)
        headers = dict(request.scope["headers"])
        self._gunzip = _unpacker_for(headers[b"content-encoding"]) if b"content-encoding" in headers else None
        self._declared = int(headers.get(b"content-length", -1))
        if self._declared > self._limit:
            raise over_limit(limit_name, self._limit, f"The body has {self._declared} bytes", status=413)
        self._content_type = headers.get(b"content-type", b"")
        self.size = 0
        self.is_heavy = False

    @property
    def boundary(self) -> bytes | None:
        return boundary_in(self._content_type)

    def __enter__(self) -> "Body":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # a file that could not be written fails again as it is closed
            self.held.close()

    def make_heavy(self) -> None:
        if not self.is_heavy:
            self.held.enter_context(self._heavy.place())
            self.is_heavy = True

    async def read(self) -> Spool:
        spool = self.held.enter_context(closing(Spool()))
        await self._copy(spool.write)
        return spool

    async def save(
        self, parts: Sequence[FilePart] = ONE_FILE, option_names: Collection[str] = (), on_disk: bool = False
    ) -> Upload:
        """Stores the body, or the files in it if it is a form, whose other parts become the parameters."""
        storage = partial(self._storage, on_disk)
        with temporary_storage():
            if self.boundary:
                form = FormReader(self.boundary, parts, option_names, storage)
                await self._copy(form.write)
                attachments, options = form.contents()
            else:
                attachments, options = [Attachment(parts[0].name, storage())], []
                await self._copy(attachments[0].file.write)
            for attachment in attachments:
                attachment.file.seek(0)
        return Upload.of(attachments, options)

    def _storage(self, on_disk: bool) -> IO[bytes]:
        """Memory for a body known to be small, and for one that the memory limit covers if there is no disk."""
        if 0 <= self._declared <= SMALL_BYTES and not self._gunzip and not on_disk:
            return io.BytesIO()
        try:
            return self.held.enter_context(tempfile.TemporaryFile())
        except OSError:
            if self._limit_name != "max_body_bytes":
                raise
            return io.BytesIO()

    async def _copy(self, write: Callable[[bytes], object]) -> None:
        started, received, more = asyncio.get_running_loop().time(), 0, True
        while more:
            message = await self._timeouts.next_message(self._request.receive, started, received)
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            chunk, more = message.get("body", b""), message.get("more_body", False)
            received += len(chunk)
            pieces = self._gunzip.unpack(chunk) if self._gunzip else [chunk]
            for piece in pieces:
                self.size += len(piece)
                if max(self.size, received) > self._limit:
                    found = "The body is too large once unpacked" if self._gunzip else "The body is too large"
                    raise over_limit(self._limit_name, self._limit, found, status=413)
                if self.size > SMALL_BYTES:
                    self.make_heavy()
                write(piece)
                if self._gunzip:
                    await asyncio.sleep(0)
        if self._gunzip:
            self._gunzip.finish()
