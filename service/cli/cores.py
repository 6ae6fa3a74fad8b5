"""Shares a large job among the machine's cores."""

import copyreg
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import wait
from typing import TypeVar

from service.cli.backends import Local
from service.cli.running import ServerFailure
from service.problems import Refusal
from service.settings import Settings

Task = TypeVar("Task")
Done = TypeVar("Done")

_backends: list[Local] = []  # in a worker, its own

copyreg.pickle(Refusal, lambda refusal: (Refusal.of, (refusal.errors, refusal.status)))  # or it would break the pool


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command stops its workers itself
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _work(function: Callable[[Local, Task], Done], task: Task, settings: Settings) -> Done:
    if not _backends:  # not as the worker starts, where the pool would print an error's traceback
        _backends.append(Local(settings))
    return function(_backends[0], task)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """An interrupt in the middle of a fork is lost, or leaves a worker that nobody knows of."""
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])


def shared_out(function: Callable[[Local, Task], Done], tasks: Iterable[Task], settings: Settings) -> Iterator[Done]:
    """In order. Only a few tasks are under way at once, so that memory does not grow with their number."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")  # a fork has no imports to do
    pool = ProcessPoolExecutor(min(core_count(), 61), context, _start_worker)  # Windows takes no more
    under_way: deque[Future[Done]] = deque()
    try:
        for task in tasks:
            with _interrupts_held():
                under_way.append(pool.submit(_work, function, task, settings))
            if len(under_way) > 2 * core_count():
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()
    except BrokenProcessPool:
        raise ServerFailure("a worker process failed or was killed, perhaps for want of memory") from None
    finally:
        for worker in multiprocessing.active_children():
            worker.kill()  # one that has only just started does not yet heed SIGTERM
        pool.shutdown(cancel_futures=True)
