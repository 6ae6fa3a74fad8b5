"""Where work runs, so that heavy requests never stall light ones.

A small request is first tried on the event loop, and moves to a thread at its first checkpoint. Threads
come in two lanes, each with a bounded queue, so that a small query never waits behind a batch.
"""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from api_schemas.status import Limits
from service.numerics import work
from service.problems import DeadlinePassed, over_limit

Result = TypeVar("Result")


class TooSlow(work.Stopped):
    """The work does not belong where it is being tried."""


def _refuse_slow_work() -> None:
    raise TooSlow


def try_at_once(job: Callable[[], Result]) -> Result | None:
    try:
        with work.watched_by(_refuse_slow_work):
            return job()
    except TooSlow:
        return None


class Lane:
    def __init__(self, name: str, threads: int, limits: Limits, patience_s: float = float("inf")) -> None:
        """Work that runs for longer than `patience_s` is stopped with TooSlow, to be run in another lane."""
        self._executor = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._limits, self._patience_s = limits, patience_s
        self.occupied = 0

    @contextmanager
    def place(self) -> Iterator[None]:
        if self.occupied >= self._limits.max_queue:
            raise over_limit("max_queue", self._limits.max_queue, "Too many requests are waiting", status=503)
        self.occupied += 1
        try:
            yield
        finally:
            self.occupied -= 1

    async def run(self, job: Callable[[], Result], gone: asyncio.Future[None], deadline: float) -> Result:
        """Work ends at its next checkpoint once the deadline has passed or the client is gone."""
        abandoned = False

        def watched() -> Result:
            give_up = time.monotonic() + self._patience_s

            def watch() -> None:
                now = time.monotonic()
                if abandoned:
                    raise work.Stopped
                if now > deadline:
                    raise DeadlinePassed(self._limits.deadline_s)
                if now > give_up:
                    raise TooSlow

            try:
                with work.watched_by(watch):
                    return job()
            except work.Stopped as stop:
                raise stop.with_traceback(None) from None  # its frames would keep the half-done work in memory

        running = asyncio.wrap_future(self._executor.submit(watched))
        either: list[asyncio.Future[Any]] = [running, gone]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not running.done():
                raise ClientDisconnect
            return running.result()
        finally:
            abandoned = True
            running.cancel()
            either.clear()
            del running  # it holds any exception, whose traceback holds this frame

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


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
