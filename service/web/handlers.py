"""What each query route does with a request."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from service.cache.memo import Memo
from service.files.transfer import FILE, FileOperation
from service.problems import Refusal
from service.queries import batch
from service.requests.documents import parse_json, step
from service.requests.operation import Operation
from service.settings import Settings
from service.web.bodies import SMALL_BYTES, Body, is_at_hand, temporary_storage
from service.web.forms import FORM
from service.web.lanes import Lane, TooSlow, try_at_once, watching_client
from service.web.metrics import Metrics
from service.web.pace import Pace
from service.web.responses import NDJSON, Streamed, dumped_in_turns, file_response, json_response

_AT_ONCE_BYTES = 8_000
_SMALL_SECONDS = 0.5


class Handlers:
    def __init__(self, settings: Settings, memo: Memo, metrics: Metrics, pace: Pace) -> None:
        self.limits, self.memo, self.metrics, self.pace = settings, memo, metrics, pace
        # Python threads share one core, so more of them would only slow each other; workers use the others.
        self.light, self.heavy = Lane("light", 3, settings, _SMALL_SECONDS), Lane("heavy", 2, settings)

    def close(self) -> None:
        self.light.close()
        self.heavy.close()
        if self.memo.store:
            self.memo.store.close()

    async def query(self, request: Request, operation: Operation) -> Response:
        def job() -> Response:
            answer = operation.answer(parse_json(content, self.limits), self.limits, self.memo)
            if len(content) > SMALL_BYTES:
                return json_response(dumped_in_turns(answer), request)
            return json_response(answer.__pydantic_serializer__.to_json(answer), request)

        if is_at_hand(request.scope, min(_AT_ONCE_BYTES, self.limits.max_body_bytes)):
            content = (await request.receive()).get("body", b"")
            if response := try_at_once(job):
                return response
            with self._body(request) as body:
                return await self._in_a_lane(job, request, body)
        with self._body(request) as body:
            content = await body.read()
            if body.size <= _AT_ONCE_BYTES and (response := try_at_once(job)):
                return response
            return await self._in_a_lane(job, request, body)

    async def batch(self, request: Request) -> Response:
        def job() -> Response:
            return json_response(batch.answer_batch(content, self.limits, self.memo), request)

        with self._body(request) as body:
            content = await body.read()
            return await self._in_a_lane(job, request, body)

    async def file(self, request: Request, operation: FileOperation) -> Response:
        def job() -> Response:
            for attachment in upload.attachments:
                attachment.file.seek(0)  # the light lane may have tried it first
            with temporary_storage():
                return file_response(operation.answer(upload, self.limits, self.memo), request)

        with self._body(request, operation.size_limit) as body:
            names = list(operation.options.model_fields) if operation.options else []
            if not (operation.body_types or body.boundary):
                parts = " and ".join([*(part.name for part in operation.parts), *names])
                detail = f"Send {FORM} with the parts {parts}, as curl -F does."
                raise Refusal("invalid_form", "", detail, 415)
            upload = await body.save(operation.parts, names)
            upload.parameters[:0] = request.query_params.multi_items()
            return await self._in_a_lane(job, request, body)

    async def batch_stream(self, request: Request) -> Response:
        """The body is spooled before the first result, since many clients read nothing until they have sent all."""

        def next_part() -> bytes:
            return b"".join(line + b"\n" for line in stream.next_results())

        with self._body(request, "max_stream_bytes") as body:
            upload = await body.save(on_disk=True)
            for name, _ in upload.parameters:
                raise Refusal("unknown_field", step("", name), f"This route's form has one part, {FILE}.")
            body.make_heavy()
            stream = batch.Stream(batch.lines_of(upload.file, self.limits), self.limits, self.memo)
            gone = body.held.enter_context(watching_client(request.receive))
            results = Streamed(next_part, NDJSON, request, lambda job: self.heavy.run(job, gone, self._deadline()))
            return _Holding(results, body.held.pop_all())

    def _body(self, request: Request, limit_name: str = "max_body_bytes") -> Body:
        return Body(request, self.limits, limit_name, self.pace, self.heavy)

    async def _in_a_lane(self, job: Callable[[], Response], request: Request, body: Body) -> Response:
        deadline = self._deadline()
        with watching_client(request.receive) as gone:
            if not body.is_heavy:
                with suppress(TooSlow), self.light.place():
                    return await self.light.run(job, gone, deadline)
                body.make_heavy()
            return await self.heavy.run(job, gone, deadline)

    def _deadline(self) -> float:
        return time.monotonic() + self.limits.deadline_s


class _Holding(Response):
    """Keeps what a response needs until it has been sent."""

    def __init__(self, response: Response, held: ExitStack) -> None:
        self._response, self._held = response, held

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._held:
            await self._response(scope, receive, send)
