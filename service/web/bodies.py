"""Reading request bodies within their limits, whatever content type they claim."""

import asyncio
from collections.abc import AsyncIterator

from starlette.requests import ClientDisconnect, Request

from api_schemas.status import Limits
from service.problems import Refusal, over_limit

_LONGEST_SILENCE_S = 60


def declared_bytes(request: Request, limits: Limits, limit_name: str = "max_body_bytes") -> int | None:
    """None for a chunked body. Refuses what the headers alone rule out."""
    headers, limit = dict(request.scope["headers"]), getattr(limits, limit_name)
    if headers.get(b"content-encoding", b"identity") != b"identity":
        raise Refusal("invalid_encoding", "", "Compressed bodies are not read; send it as it is.", 415)
    size = int(headers[b"content-length"]) if b"content-length" in headers else None
    if size and size > limit:
        raise over_limit(limit_name, limit, f"The body has {size} bytes", status=413)
    return size


async def chunks_of(request: Request, limits: Limits, limit_name: str = "max_body_bytes") -> AsyncIterator[bytes]:
    """For a body that is large, or of unknown size."""
    limit, received, more = getattr(limits, limit_name), 0, True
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
