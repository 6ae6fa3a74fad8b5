"""Answers and problems as HTTP responses."""

import asyncio
import gzip
import re
from collections.abc import Mapping

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from service.problems import Refusal

JSON = "application/json"
PROBLEM = "application/problem+json"
NDJSON = "application/x-ndjson"
CSV = "text/csv"

_SLICE_BYTES = 2**20
_GZIP_FROM_BYTES = 4096
_GZIP_ACCEPTED = re.compile(r"gzip(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}


def problem_response(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    all_headers = {**_HEADERS_BY_STATUS.get(refusal.status, {}), **(headers or {})}
    return Response(refusal.problem().model_dump_json(), refusal.status, all_headers, PROBLEM)


class Sliced(Response):
    """Sends a large body in slices, since copying it to the socket at once would stall the event loop."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        for end in range(_SLICE_BYTES, len(self.body) + _SLICE_BYTES, _SLICE_BYTES):
            more = end < len(self.body)
            await send({"type": "http.response.body", "body": self.body[end - _SLICE_BYTES : end], "more_body": more})
            if more:
                await asyncio.sleep(0)


def accepts_gzip(request: Request) -> bool:
    return bool(_GZIP_ACCEPTED.search(request.headers.get("accept-encoding", "")))


def compressed(response: Response, request: Request) -> Response:
    """Called where the answer was computed, since middleware would compress on the event loop."""
    if len(response.body) >= _GZIP_FROM_BYTES:
        response.headers["Vary"] = "Accept-Encoding"
        if accepts_gzip(request):
            response.body = gzip.compress(response.body, compresslevel=1, mtime=0)
            response.headers.update({"Content-Encoding": "gzip", "Content-Length": str(len(response.body))})
    return response
