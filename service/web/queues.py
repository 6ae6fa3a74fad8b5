"""What a request passes before the scheduler: a try on the event loop, and a place in a bounded queue."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from starlette.types import Receive

from service.numerics import work
from service.problems import over_limit

Result = TypeVar("Result")


def _refuse_slow_work() -> None:
    raise work.Stopped


def try_at_once(function: Callable[[], Result]) -> Result | None:
    """None if it comes to a checkpoint, which is before any slow work has begun."""
    try:
        with work.watched_by(_refuse_slow_work):
            return function()
    except work.Stopped:
        return None


class Queue:
    """Counts the requests that are waiting or running."""

    def __init__(self, max_queue: int) -> None:
        self._max_queue, self._occupied = max_queue, 0

    @contextmanager
    def place(self) -> Iterator[None]:
        if self._occupied >= self._max_queue:
            raise over_limit("max_queue", self._max_queue, "Too many requests are waiting", status=503)
        self._occupied += 1
        try:
            yield
        finally:
            self._occupied -= 1


@contextmanager
def watching_client(receive: Receive) -> Iterator[asyncio.Future[None]]:
    """A future that is done when the client has gone. The body must have been read."""

    async def until_disconnect() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    gone = asyncio.create_task(until_disconnect())
    try:
        yield gone
    finally:
        gone.cancel()
