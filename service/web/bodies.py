"""Reading request bodies within their limits, whatever content type they claim."""

import asyncio
from collections.abc import AsyncIterator

from starlette.requests import ClientDisconnect, Request

from api_schemas.status import Limits
from service.problems import Refusal, over_limit

_LONGEST_SILENCE_S = 60


def declared_bytes(request: Request) -> int | None:
    length = request.headers.get("content-length")
    return int(length) if length else None


async def chunks_of(request: Request, limits: Limits, limit_name: str) -> AsyncIterator[bytes]:
    limit, received = getattr(limits, limit_name), 0
    if request.headers.get("content-encoding", "identity") != "identity":
        raise Refusal("invalid_encoding", "", "Compressed bodies are not read; send it as it is.", 415)
    if (declared := declared_bytes(request) or 0) > limit:
        raise over_limit(limit_name, limit, f"The body has {declared} bytes", status=413)
    more = True
    while more:
        try:
            async with asyncio.timeout(_LONGEST_SILENCE_S):  # a client that stalls must not keep its place in the queue
                message = await request.receive()
        except TimeoutError:
            raise Refusal("request_timeout", "", f"The body stopped coming for {_LONGEST_SILENCE_S} s.", 408) from None
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunk, more = message.get("body", b""), message.get("more_body", False)
        received += len(chunk)
        if received > limit:
            raise over_limit(limit_name, limit, "The body is too large", status=413)
        yield chunk


async def read_body(request: Request, limits: Limits) -> bytes:
    return b"".join([chunk async for chunk in chunks_of(request, limits, "max_body_bytes")])
