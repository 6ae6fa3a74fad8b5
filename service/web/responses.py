"""Answers and problems as HTTP responses."""

import asyncio
import gzip
import io
import os
import re
import zlib
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from service.files.transfer import Download
from service.numerics import work
from service.problems import Refusal
from service.web.storage import moved_to_disk

JSON = "application/json"
PROBLEM = "application/problem+json"
NDJSON = "application/x-ndjson"

_SLICE_BYTES = 2**20
_NUMBERS_AT_ONCE = 20_000  # a few milliseconds
_GZIP_FROM_BYTES = 4096
_WEIGHT = re.compile(r";\s*q\s*=\s*(\d+\.?\d*|\.\d+)")
_STALLED_READER_S = 300
_HEADERS_BY_STATUS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    503: {"Retry-After": "2"},
}


def is_text(media_type: str) -> bool:
    return media_type.startswith("text/") or media_type.endswith("json")


def problem_response(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    all_headers = {**_HEADERS_BY_STATUS.get(refusal.status, {}), **(headers or {})}
    if refusal.errors[0].code == "shutting_down":
        all_headers["Connection"] = "close"
    return Response(refusal.problem().model_dump_json(), refusal.status, all_headers, PROBLEM)


def json_response(body: bytes, request: Request) -> Response:
    if len(body) > _SLICE_BYTES:  # copying it to the socket at once would stall the event loop
        return file_response(Download(io.BytesIO(body), JSON), request)
    return compressed(Response(body, media_type=JSON), request)


def dumped_in_turns(answer: BaseModel) -> bytes:
    """The same JSON as in one call, which for millions of numbers would hold the interpreter for half a second."""
    output = io.BytesIO()
    output.writelines(_pieces_of(answer))
    return output.getvalue()


def _is_long(value: object) -> bool:
    """Whether it is, or holds, a long list of plain values."""
    if isinstance(value, BaseModel | dict):
        return any(map(_is_long, (value if isinstance(value, dict) else vars(value)).values()))
    return isinstance(value, list) and len(value) > _NUMBERS_AT_ONCE and not isinstance(value[0], BaseModel)


def _pieces_of(value: Any) -> Iterator[bytes]:
    if isinstance(value, list):
        for start in range(0, len(value), _NUMBERS_AT_ONCE):
            work.checkpoint()
            yield b"," if start else b"["
            yield to_json(value[start : start + _NUMBERS_AT_ONCE], inf_nan_mode="null")[1:-1]
        yield b"]"
        return
    separator, is_model = b"{", isinstance(value, BaseModel)
    names = type(value).model_fields if is_model else value
    for name in names:
        member = getattr(value, name) if is_model else value[name]
        if _is_long(member):
            yield b"%b%b:" % (separator, to_json(name))
            yield from _pieces_of(member)
        elif text := to_json(value, include={name}, inf_nan_mode="null")[1:-1]:
            yield separator + text
        else:
            continue
        separator = b","
    yield b"}"


def accepted(request: Request, header: str) -> list[tuple[str, str]]:
    """Each choice's name and whole text, the most wanted first, without those that q=0 rules out."""
    choices = ",".join(request.headers.getlist(header)).lower().split(",")
    weights = {each: float(found[1]) if (found := _WEIGHT.search(each)) else 1.0 for each in choices}
    ranked = sorted(filter(weights.get, weights), key=weights.__getitem__, reverse=True)
    return [(each.partition(";")[0].strip(), each) for each in ranked]


def accepts_gzip(request: Request) -> bool:
    return any(name in ("gzip", "x-gzip") for name, _ in accepted(request, "accept-encoding"))


def compressed(response: Response, request: Request) -> Response:
    """Called where the answer was computed, since middleware would compress on the event loop."""
    if len(response.body) >= _GZIP_FROM_BYTES:
        response.headers["Vary"] = "Accept-Encoding"
        if accepts_gzip(request):
            response.body = gzip.compress(response.body, compresslevel=1, mtime=0)
            response.headers.update({"Content-Encoding": "gzip", "Content-Length": str(len(response.body))})
    return response


class Streamed(Response):
    """An answer that is made or read a part at a time, off the event loop. An empty part is the end."""

    def __init__(
        self,
        next_part: Callable[[], bytes],
        media_type: str,
        request: Request,
        held: AbstractContextManager[object],
        run: Callable[[Callable[[], tuple[bytes, bool]]], Awaitable[tuple[bytes, bool]]] = run_in_threadpool,
    ) -> None:
        """`held` is what the parts are made from. It is closed once they have been sent."""
        self.status_code, self.media_type = 200, media_type
        self._next_part, self._held, self._run = next_part, held, run
        self.init_headers({"Vary": "Accept-Encoding"})
        self._packer = zlib.compressobj(1, wbits=31) if is_text(media_type) and accepts_gzip(request) else None
        if self._packer:
            self.headers["Content-Encoding"] = "gzip"

    def _next_packed(self) -> tuple[bytes, bool]:
        part, packer = self._next_part(), self._packer
        if packer is None:
            return part, bool(part)
        return packer.compress(part) + packer.flush(zlib.Z_SYNC_FLUSH if part else zlib.Z_FINISH), bool(part)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._held:
            await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
            more = True
            while more:
                part, more = await self._run(self._next_packed)
                try:
                    async with asyncio.timeout(_STALLED_READER_S):
                        await send({"type": "http.response.body", "body": part, "more_body": more})
                except TimeoutError:  # the client has stopped reading, and must not hold the answer any longer
                    return


def file_response(download: Download, request: Request) -> Response:
    size = download.file.seek(0, os.SEEK_END)
    download.file.seek(0)
    if size > _SLICE_BYTES:
        file = moved_to_disk(download.file)
        streamed = Streamed(partial(file.read, _SLICE_BYTES), download.media_type, request, file)
        streamed.headers.update(download.headers)
        if "Content-Encoding" not in streamed.headers:
            streamed.headers["Content-Length"] = str(size)
        return streamed
    with download.file as file:
        response = Response(file.read(), headers=download.headers, media_type=download.media_type)
    return compressed(response, request) if is_text(download.media_type) else response
