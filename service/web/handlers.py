"""What each query route does with a request."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from starlette.requests import Request
from starlette.responses import Response

from service.cache.memo import Memo
from service.cache.redis_store import store_for
from service.files.transfer import FILE, FileOperation
from service.numerics import work
from service.problems import Refusal
from service.queries import batch
from service.requests.documents import parse_json, step
from service.requests.operation import Operation
from service.settings import Settings
from service.web.bodies import Body, is_at_hand
from service.web.forms import FORM
from service.web.metrics import Metrics
from service.web.queues import Queue, try_at_once, watching_client
from service.web.responses import NDJSON, Streamed, dumped_in_turns, file_response, json_response
from service.web.scheduler import SMALL_BYTES, Job, Scheduler
from service.web.storage import temporary_storage
from service.web.upload_timeouts import UploadTimeouts

_AT_ONCE_BYTES = 8_000


class Handlers:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self.limits, self.metrics, self.timeouts = settings, metrics, UploadTimeouts(settings)
        self.memo = Memo(settings.cache_entries, store_for(settings), metrics.count_tables)
        # Long requests and large bodies have a queue of their own, so that they cannot shut out the rest.
        self._light, self._heavy = Queue(settings.max_queue), Queue(settings.max_queue)
        self._scheduler = Scheduler(settings)

    def close(self) -> None:
        self._scheduler.close()
        if self.memo.store:
            self.memo.store.close()

    async def query(self, request: Request, operation: Operation) -> Response:
        def respond(read: Callable[[], bytes], is_small: bool = True) -> Response:
            answer = operation.answer(parse_json(read(), self.limits), self.limits, self.memo)
            text = answer.__pydantic_serializer__.to_json(answer) if is_small else dumped_in_turns(answer)
            del answer
            return json_response(text, request)

        if is_at_hand(request.scope, min(_AT_ONCE_BYTES, self.limits.max_body_bytes)):
            content = (await request.receive()).get("body", b"")
            at_hand = partial(respond, lambda: content)
            if response := try_at_once(at_hand):
                return response
            with self._body(request) as body:
                return await self._in_turn(at_hand, request, body)
        with self._body(request) as body:
            spool = await body.read()
            if body.size <= _AT_ONCE_BYTES and (response := try_at_once(partial(respond, spool.read))):
                return response
            return await self._in_turn(partial(respond, spool.take, body.size <= SMALL_BYTES), request, body)

    async def batch(self, request: Request) -> Response:
        def respond() -> Response:
            return json_response(batch.answer_batch(spool.take(), self.limits, self.memo), request)

        with self._body(request) as body:
            spool = await body.read()
            return await self._in_turn(respond, request, body)

    async def file(self, request: Request, operation: FileOperation) -> Response:
        def respond() -> Response:
            with temporary_storage():
                return file_response(operation.answer(upload, self.limits, self.memo), request)

        with self._body(request, operation.size_limit) as body:
            names = list(operation.options.model_fields) if operation.options else []
            if operation.needs_form and not body.boundary:
                parts = " and ".join([*(part.name for part in operation.parts), *names])
                detail = f"Send {FORM} with the parts {parts}, as curl -F does."
                raise Refusal("invalid_form", "", detail, 415)
            upload = await body.save(operation.parts, names)
            upload.parameters[:0] = request.query_params.multi_items()
            return await self._in_turn(respond, request, body)

    async def batch_stream(self, request: Request) -> Response:
        """The body is spooled before the first result, since many clients read nothing until they have sent all."""

        def next_part() -> bytes:
            return b"".join(line + b"\n" for line in stream.next_results())

        with self._body(request, "max_stream_bytes") as body:
            upload = await body.save(on_disk=True)
            if upload.parameters:
                name, _ = upload.parameters[0]
                raise Refusal("unknown_field", step("", name), f"This route's form has one part, {FILE}.")
            body.make_heavy()
            stream = batch.Stream(batch.lines_of(upload.file, self.limits), self.limits, self.memo)
            gone = body.held.enter_context(watching_client(request.receive))
            in_turn = partial(self._scheduler.run, Job(body.size), gone=gone)
            return Streamed(next_part, NDJSON, request, body.held.pop_all(), in_turn)

    def _body(self, request: Request, limit_name: str = "max_body_bytes") -> Body:
        return Body(request, self.limits, limit_name, self.timeouts, self._heavy)

    async def _in_turn(self, respond: Callable[[], Response], request: Request, body: Body) -> Response:
        def unless_too_late() -> Response:
            work.checkpoint()
            return respond()

        def move_to_heavy_queue() -> None:
            body.make_heavy()
            light_place.close()

        with watching_client(request.receive) as gone, ExitStack() as light_place:
            if not body.is_heavy:
                light_place.enter_context(self._light.place())
            return await self._scheduler.run(Job(body.size), unless_too_late, gone, move_to_heavy_queue)
