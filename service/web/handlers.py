"""What each query route does with a request."""

import asyncio
import io
import tempfile
import time
import zlib
from collections.abc import Callable

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.transfer import FileOperation, Upload
from service.problems import Refusal
from service.queries import batch
from service.requests.documents import parse_json
from service.requests.operation import Operation
from service.web.bodies import chunks_of, declared_bytes
from service.web.lanes import Lane, TooSlow, try_at_once, watching_client
from service.web.metrics import Metrics
from service.web.responses import JSON, NDJSON, Sliced, accepts_gzip, compressed, problem_response

_AT_ONCE_BYTES = 8_000
_SMALL_BYTES = 200_000
_SMALL_SECONDS = 0.5
_STALLED_READER_S = 300


class Handlers:
    def __init__(self, limits: Limits, memo: Memo, metrics: Metrics) -> None:
        self.limits, self.memo, self.metrics = limits, memo, metrics
        # Python threads share one core, so more of them would only slow each other; workers use the others.
        self.light, self.heavy = Lane("light", 3, limits, _SMALL_SECONDS), Lane("heavy", 2, limits)

    def close(self) -> None:
        self.light.close()
        self.heavy.close()

    async def query(self, request: Request, operation: Operation) -> Response:
        def job(body: bytes) -> Response:
            answer = operation.answer(parse_json(body, self.limits), self.limits, self.memo)
            return Sliced(answer.model_dump_json(), media_type=JSON)

        return await self._serve(request, job, may_be_instant=True)

    async def batch(self, request: Request) -> Response:
        def job(body: bytes) -> Response:
            return Sliced(batch.answer_batch(body, self.limits, self.memo), media_type=JSON)

        return await self._serve(request, job)

    async def file(self, request: Request, operation: FileOperation) -> Response:
        def job(body: bytes) -> Response:
            upload = Upload(io.BytesIO(body), request.query_params.multi_items())
            download = operation.answer(upload, self.limits, self.memo)
            with download.file as file:
                return Sliced(file.read(), headers=download.headers, media_type=download.media_type)

        return await self._serve(request, job)

    async def batch_stream(self, request: Request) -> Response:
        declared_bytes(request, self.limits, "max_stream_bytes")
        return _StreamedResults(self, request)

    async def _serve(
        self, request: Request, job: Callable[[bytes], Response], may_be_instant: bool = False
    ) -> Response:
        def respond() -> Response:
            return compressed(job(body), request)

        size = declared_bytes(request, self.limits)
        if size is None or size > _SMALL_BYTES:
            with self.heavy.place():  # taken first, so that the queue also bounds the memory that bodies hold
                body = b"".join([chunk async for chunk in chunks_of(request, self.limits)])
                if len(body) > _SMALL_BYTES:
                    with watching_client(request.receive) as gone:
                        return await self.heavy.run(respond, gone, self.deadline())
        else:
            body = await request.body()
        if may_be_instant and len(body) <= _AT_ONCE_BYTES and (response := try_at_once(respond)):
            return response
        deadline = self.deadline()
        with watching_client(request.receive) as gone:
            try:
                with self.light.place():
                    return await self.light.run(respond, gone, deadline)
            except TooSlow:
                with self.heavy.place():
                    return await self.heavy.run(respond, gone, deadline)

    def deadline(self) -> float:
        return time.monotonic() + self.limits.deadline_s


class _StreamedResults(Response):
    """The whole body is spooled before the first result, since many clients read nothing until they have sent all."""

    def __init__(self, handlers: Handlers, request: Request) -> None:
        super().__init__()
        self._handlers, self._request = handlers, request

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        handlers, limits = self._handlers, self._handlers.limits
        try:
            with handlers.heavy.place(), tempfile.TemporaryFile() as spool:
                try:
                    async for chunk in chunks_of(self._request, limits, "max_stream_bytes"):
                        spool.write(chunk)
                    spool.seek(0)
                except OSError:
                    raise Refusal("limit_exceeded", "", "The server has no disk space for this stream.", 413) from None
                await self._send_results(
                    batch.Stream(batch.lines_of(spool, limits), limits, handlers.memo), receive, send
                )
        except Refusal as refusal:
            await problem_response(refusal)(scope, receive, send)

    async def _send_results(self, stream: batch.Stream, receive: Receive, send: Send) -> None:
        headers = [(b"content-type", NDJSON.encode()), (b"vary", b"Accept-Encoding")]
        packer = zlib.compressobj(1, wbits=31) if accepts_gzip(self._request) else None
        if packer:
            headers.append((b"content-encoding", b"gzip"))
        await send({"type": "http.response.start", "status": 200, "headers": headers})

        def next_part() -> tuple[bytes, bool]:
            part = b"".join(line + b"\n" for line in stream.next_results())
            if packer is None:
                return part, bool(part)
            return packer.compress(part) + packer.flush(zlib.Z_SYNC_FLUSH if part else zlib.Z_FINISH), bool(part)

        more = True
        with watching_client(receive) as gone:
            while more:
                part, more = await self._handlers.heavy.run(next_part, gone, self._handlers.deadline())
                try:
                    await asyncio.wait_for(
                        send({"type": "http.response.body", "body": part, "more_body": more}), _STALLED_READER_S
                    )
                except TimeoutError:
                    return
