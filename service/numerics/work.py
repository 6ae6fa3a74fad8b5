"""Hooks through which a caller watches long computations, pauses them, and stops them by raising."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Stopped(Exception):
    """What a watcher raises."""


class Underway(threading.Event):
    """A computation that other threads may wait for. Its thread sets it at the end."""

    def __init__(self) -> None:
        super().__init__()
        self.thread = threading.get_ident()


class Scheduled(Protocol):
    """What a scheduler is told of the work that it watches."""

    def expect(self, units: float) -> None: ...

    def wait_for(self, computation: Underway) -> None: ...


_watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)
_scheduled: ContextVar[Scheduled | None] = ContextVar("scheduled", default=None)


def checkpoint() -> None:
    """Mark a place where slow work is about to start or go on. It may pause here, so hold no lock."""
    if watcher := _watcher.get():
        watcher()


def expect(units: float) -> None:
    """A checkpoint before work of a known size, in about microseconds. Long work then waits before it takes memory."""
    if scheduled := _scheduled.get():
        scheduled.expect(units)
    checkpoint()


def wait_for(computation: Underway) -> None:
    if scheduled := _scheduled.get():
        scheduled.wait_for(computation)
    while not computation.is_set():
        checkpoint()
        computation.wait(0.05)


@contextmanager
def watched_by(watcher: Callable[[], None], scheduled: Scheduled | None = None) -> Iterator[None]:
    watcher_token, scheduled_token = _watcher.set(watcher), _scheduled.set(scheduled)
    try:
        yield
    finally:
        _watcher.reset(watcher_token)
        _scheduled.reset(scheduled_token)
