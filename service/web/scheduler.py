"""Shares a worker's core among requests, so that long work yields to short.

Each job has a thread, and pauses at its checkpoints while it is another's turn. The turn goes to the shortest job, as
judged by the CPU time that it has used plus the most work that it has announced. So that a flood of short jobs starves
no others, the oldest and the shortest of those others each get a fifth of the time in any case. A paused job keeps its
memory, so only a few that are not short may be under way.
"""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect

from api_schemas.status import Limits
from service.numerics import work
from service.problems import DeadlinePassed

Result = TypeVar("Result")

_TICK_S = 0.02  # how often the turn may pass
_COUNT_EVERY_S = 0.004  # reading a thread's CPU clock is a system call, and a batch has a checkpoint for every item
_STEP_S = 0.05  # jobs that differ by less run in the order of their arrival
_IN_ORDER_S = 10  # and so do all that are longer than this, or under overload none would end before its deadline
_LEAST_S_PER_UNIT = 1e-6 / 3  # an estimate may be three times too high
_UNITS_PER_BYTE = 0.05  # of a body, in the fastest format

SMALL_BYTES = 200_000  # parsed in a few milliseconds, and no burden to hold
LARGE_BYTES = 2**23
_SHORT_S, _LONG_S = 0.25, 3.0
# How many jobs may be under way, short ones apart. Long ones cannot take every place.
_MOST_UNDER_WAY, _MOST_LONG, _MOST_LARGE = 8, 5, 2

_SHARE = 0.2
_MOST_CREDIT_S, _MOST_DEBT_S = 0.04, 0.2


class Job:
    """One request's work. A stream runs its job once for each group of lines, and the account goes on."""

    def __init__(self, body_bytes: int = 0) -> None:
        self.body_bytes = body_bytes
        self.used_s, self.expected_s = 0.0, body_bytes * _UNITS_PER_BYTE * _LEAST_S_PER_UNIT

    @property
    def size_s(self) -> float:
        return self.used_s + self.expected_s

    @property
    def is_short(self) -> bool:
        return self.size_s <= _SHORT_S and self.body_bytes <= SMALL_BYTES


class _Run:
    """A job in its thread."""

    def __init__(self, scheduler: "Scheduler", job: Job, deadline_s: float) -> None:
        self.job, self._scheduler, self._deadline_s = job, scheduler, deadline_s
        self.deadline = time.monotonic() + deadline_s
        self.has_turn = threading.Event()
        self.proved_long: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.is_admitted = self.is_abandoned = False
        self.thread: int | None = None
        self.awaited: work.Underway | None = None
        self.credit_s = 0.0  # what it is owed of its share
        self._counted_at: float | None = None  # None while paused
        self._cpu_s = 0.0

    def must_stop(self, now: float) -> bool:
        return self.is_abandoned or now > self.deadline

    def uncounted_s(self, now: float) -> float:
        """A job that is far from a checkpoint, or blocked, is taken to be working, so that it holds up no other."""
        counted_at = self._counted_at
        return 0 if counted_at is None else now - counted_at

    def call(self, function: Callable[[], Result]) -> Result:
        self.thread, self._cpu_s = threading.get_ident(), time.thread_time()
        try:
            self._pause()
            with work.watched_by(self._checkpoint, self):
                return function()
        except work.Stopped as stop:
            raise stop.with_traceback(None) from None  # its frames would keep the half-done work in memory
        finally:
            self._count()
            self._scheduler.remove(self)

    def expect(self, units: float) -> None:
        expected_s = units * _LEAST_S_PER_UNIT
        if expected_s > self.job.expected_s + _STEP_S:
            self.job.expected_s = expected_s
            self._scheduler.pass_turn()

    def wait_for(self, computation: work.Underway) -> None:
        """Meanwhile this job's turns go to the one that it waits for, and count as its own work."""
        self.awaited = computation
        self._scheduler.pass_turn()

    def _checkpoint(self) -> None:
        now = time.monotonic()
        if self.uncounted_s(now) > _COUNT_EVERY_S:
            self._count()
        if not self.has_turn.is_set():
            self._pause()
            now = time.monotonic()
        if self.is_abandoned:
            raise work.Stopped
        if now > self.deadline:
            raise DeadlinePassed(self._deadline_s)

    def _pause(self) -> None:
        self._counted_at = None
        self.has_turn.wait()
        self._counted_at = time.monotonic()

    def _count(self) -> None:
        before_s, self._cpu_s = self._cpu_s, time.thread_time()
        self._scheduler.charge(self, self._cpu_s - before_s, self.uncounted_s(time.monotonic()))
        self._counted_at = time.monotonic()


class Scheduler:
    def __init__(self, limits: Limits) -> None:
        self._deadline_s = limits.deadline_s
        self._threads = ThreadPoolExecutor(2 * limits.max_queue, "job")  # as many as both queues hold
        self._runs: list[_Run] = []  # oldest first
        self._lock = threading.Lock()
        self._ticker: asyncio.TimerHandle | None = None

    async def run(
        self,
        job: Job,
        function: Callable[[], Result],
        gone: asyncio.Future[None],
        on_long: Callable[[], None] = lambda: None,
    ) -> Result:
        """The work ends at its next checkpoint if the deadline passes, the client is gone, or `on_long` raises."""
        run = _Run(self, job, self._deadline_s)
        running = asyncio.wrap_future(self._threads.submit(run.call, function))
        with self._lock:
            self._runs.append(run)
        self.pass_turn()
        self._keep_ticking()
        awaited: list[asyncio.Future[Any]] = [running, gone]
        try:
            await asyncio.wait([*awaited, run.proved_long], return_when=asyncio.FIRST_COMPLETED)
            if not (running.done() or gone.done()):
                on_long()
                await asyncio.wait(awaited, return_when=asyncio.FIRST_COMPLETED)
            if not running.done():
                raise ClientDisconnect
            return running.result()
        except Exception:
            run.is_abandoned = True
            await asyncio.gather(running, return_exceptions=True)  # until then it needs its files and its memory
            raise
        finally:
            run.is_abandoned = True
            running.cancel()
            awaited.clear()
            del running  # it holds any exception, whose traceback holds this frame

    def close(self) -> None:
        with self._lock:
            for run in self._runs:
                run.is_abandoned = True
        self.pass_turn()
        self._threads.shutdown()

    def remove(self, run: _Run) -> None:
        with self._lock:
            self._runs.remove(run)
        self.pass_turn()

    def charge(self, worker: _Run, cpu_s: float, elapsed_s: float) -> None:
        """A share is of the time, so it is spent also by a job that only waits."""
        with self._lock:
            for run in self._runs:
                if self._working_for(run) is worker or run is worker:
                    run.job.used_s += cpu_s
                    run.credit_s = max(run.credit_s - elapsed_s, -_MOST_DEBT_S)

    def pass_turn(self) -> None:
        with self._lock:
            now = time.monotonic()
            chosen = self._choose(now)
            for run in self._runs:
                if run is chosen or run.must_stop(now):
                    run.has_turn.set()
                else:
                    run.has_turn.clear()

    def _ready(self) -> list[_Run]:
        admitted = [run.job for run in self._runs if run.is_admitted]
        return [run for run in self._runs if run.is_admitted or _has_room(run.job, admitted)]

    def _choose(self, now: float) -> _Run | None:
        if not (ready := self._ready()):
            return None

        owed = (run for run in ready if run.credit_s > self._working_for(run).uncounted_s(now))
        chosen = next(owed, None) or self._shortest(ready, now)
        chosen.is_admitted = not chosen.job.is_short
        return self._working_for(chosen)

    def _shortest(self, runs: list[_Run], now: float) -> _Run:
        def steps(run: _Run) -> float:
            return min(run.job.size_s + self._working_for(run).uncounted_s(now), _IN_ORDER_S) // _STEP_S

        return min(runs, key=steps)

    def _working_for(self, run: _Run) -> _Run:
        """The job itself, or the one that computes the table that it waits for."""
        awaited = run.awaited
        if awaited is None or awaited.is_set():
            return run
        holder = next((other for other in self._runs if other.thread == awaited.thread), None)
        return self._working_for(holder) if holder else run

    def _keep_ticking(self) -> None:
        if self._runs and not self._ticker:
            self._ticker = asyncio.get_running_loop().call_later(_TICK_S, self._tick, time.monotonic())

    def _tick(self, since: float) -> None:
        self._ticker, now = None, time.monotonic()
        with self._lock:
            if longer := [run for run in self._ready() if not run.job.is_short]:
                for run in (longer[0], self._shortest(longer, now)):
                    run.credit_s = min(run.credit_s + _SHARE * (now - since), _MOST_CREDIT_S)
        self.pass_turn()
        for run in list(self._runs):
            if not (run.job.is_short or run.proved_long.done()):
                run.proved_long.set_result(None)
        self._keep_ticking()


def _has_room(job: Job, admitted: list[Job]) -> bool:
    if job.body_bytes > LARGE_BYTES:
        return sum(other.body_bytes > LARGE_BYTES for other in admitted) < _MOST_LARGE
    return job.is_short or len(admitted) < (_MOST_LONG if job.size_s > _LONG_S else _MOST_UNDER_WAY)
