"""What surrounds every request: an id, a log line, metrics, the key check, and a problem for any failure."""

import asyncio
import hashlib
import hmac
import random
import re
import time
import traceback
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.problems import DeadlinePassed, Refusal
from service.web.logs import log_failure, log_request
from service.web.metrics import Metrics
from service.web.responses import problem_response
from service.web.upload_timeouts import shutting_down

HAS_ARRIVED = "fadestat.has_arrived"  # in the scope, once the connection has had the whole body
LINGER_S = 10

_STATUS = "fadestat.status"  # in the scope, once the answer has started
_CLIENT_GONE = 499  # nginx's name for it; it is logged, never sent
_CLOSE = (b"connection", b"close")
_PLAIN_ID = re.compile(rb"[\w.-]{1,64}")

Responder = Callable[[Request], Awaitable[Response]]


def _header(scope: Scope, name: bytes) -> bytes:
    for key, value in scope["headers"]:
        if key == name:
            return bytes(value)
    return b""


class Observed:
    def __init__(self, app: ASGIApp, metrics: Metrics, routes: Collection[str]) -> None:
        self._app, self._metrics, self._routes = app, metrics, routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, given = time.perf_counter(), _header(scope, b"x-request-id")
        request_id = given.decode() if given and _PLAIN_ID.fullmatch(given) else f"{random.getrandbits(64):016x}"
        scope["request_id"] = request_id

        def send_with_id(message: Message) -> Awaitable[None]:
            if message["type"] == "http.response.start":
                scope[_STATUS] = message["status"]
                added = (b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message["headers"], *added]
            return send(message)

        try:
            await self._app(scope, receive, send_with_id)
        finally:
            # Only known paths are recorded: others are unbounded in number, and may hold a pasted secret.
            route, seconds = scope["path"] if scope["path"] in self._routes else "other", time.perf_counter() - started
            status = scope.get(_STATUS, _CLIENT_GONE)
            self._metrics.count_request(route, status, seconds)
            log_request(request_id, scope["method"], route, status, seconds)


class Guarded:
    """Checks the key, sends the response, and turns any failure into a problem."""

    def __init__(self, respond: Responder, api_keys: Sequence[str]) -> None:
        self._respond = respond
        self._digests = [hashlib.sha256(key.encode()).digest() for key in api_keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if self._digests and needs_key(scope["path"]):
                self._check_key(scope)
            response = await self._respond(Request(scope, receive))
            await response(scope, receive, send)
        except (Exception, asyncio.CancelledError) as error:
            traceback.clear_frames(error.__traceback__)  # they hold the body, in a cycle that is collected late
            if isinstance(error, ClientDisconnect):
                return
            refusal = _refusal_for(error, scope["request_id"])
            if _STATUS not in scope:  # else the connection is cut, which tells the client that the answer is not whole
                await problem_response(refusal)(scope, receive, send)

    def _check_key(self, scope: Scope) -> None:
        scheme, _, key = _header(scope, b"authorization").partition(b" ")
        # Digests have one length, and every key is compared, so the time taken tells nothing.
        digest = hashlib.sha256(key.strip()).digest()
        matches = sum(hmac.compare_digest(digest, known) for known in self._digests)
        if scheme.lower() != b"bearer" or not matches:
            raise Refusal("unauthorized", "", "Send a valid API key in the header Authorization: Bearer KEY.", 401)


class Lingering:
    """Discards the rest of a refused body before the connection may close.

    A client that sends everything before it reads would otherwise get a reset in place of the problem.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    def __call__(self, scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        if HAS_ARRIVED in scope:
            return self._app(scope, receive, send)
        unread, refused = True, False

        async def receive_noting_end() -> Message:
            nonlocal unread
            message = await receive()
            unread = message.get("more_body", False)
            return message

        async def send_then_linger(message: Message) -> None:
            nonlocal refused
            status = message.get("status", 0)
            refused = refused or (status >= 400 and _CLOSE not in message["headers"])  # else it has had its time
            if refused and unread and message["type"] == "http.response.body":
                await send({**message, "more_body": True})
                with suppress(TimeoutError):
                    async with asyncio.timeout(LINGER_S):
                        while unread:
                            await receive_noting_end()
                message = {"type": "http.response.body"}
            await send(message)

        return self._app(scope, receive_noting_end, send_then_linger)


def needs_key(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


def _refusal_for(error: BaseException, request_id: str) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, DeadlinePassed):
        return error.refusal
    if isinstance(error, asyncio.CancelledError):  # the time to drain is over
        return shutting_down()
    log_failure("internal error", error, request_id=request_id)
    return Refusal("internal_error", "", f"The service failed. Its log names the place under the id {request_id}.", 500)
