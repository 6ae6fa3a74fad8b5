"""Worker processes that share the listening sockets, and the parent that keeps them running."""

import ctypes
import multiprocessing
import platform
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from service.settings import Settings
from service.web.logs import configure_logging, log_failure, logger
from service.web.metrics import PAGE_BYTES, Metrics

_TICK_S = 0.1
_HUNG_TICKS = 300  # half a minute, counted in ticks so that a paused container is not taken for hung
_M_ARENA_MAX = -8
_SPAWN = multiprocessing.get_context("spawn")

Listeners = list[socket.socket]


class _Pulse(ctypes.Structure):
    _fields_ = (("silent_ticks", ctypes.c_int), ("has_started", ctypes.c_bool))


def share_one_arena() -> None:
    """Or threads would keep freed memory apart from each other. Call it before any starts: arenas never end."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _work(settings: Settings, listeners: Listeners, pages: list[Any], own: int, lifeline: Any, pulse: Any) -> None:
    def hold_on() -> None:
        with suppress(OSError):
            while not lifeline.poll(10 * _TICK_S):
                pulse.silent_ticks = 0
        signal.raise_signal(signal.SIGTERM)

    if hasattr(signal, "SIGHUP"):  # if sent to the whole group, it is still the parent's to act on
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    configure_logging(settings.log_level)
    share_one_arena()
    threading.Thread(target=hold_on, name="lifeline", daemon=True).start()
    try:
        from service.web.server import Server, tune_process  # the parent has no need of the mathematics

        server = Server(settings, Metrics(pages, own), workers=len(pages))
        tune_process()
        pulse.has_started = True
        server.run(listeners)
    except KeyboardInterrupt:
        pass
    except Exception as error:
        log_failure("A worker failed", error)
        sys.exit(1)


class _Worker:
    """It drains and ends when its lifeline closes, which also happens if the parent is killed."""

    def __init__(self, settings: Settings, listeners: Listeners, pages: Sequence[Any], own: int) -> None:
        far_end, self.lifeline = _SPAWN.Pipe(duplex=False)
        self.pulse = _SPAWN.RawValue(_Pulse)
        self.process = _SPAWN.Process(target=_work, args=(settings, listeners, pages, own, far_end, self.pulse))
        self.process.start()
        far_end.close()
        self.is_outdated = False

    def has_ended(self) -> bool:
        self.pulse.silent_ticks += 1
        if self.pulse.silent_ticks > _HUNG_TICKS and not self.lifeline.closed:
            logger.error("Worker %d hangs; killing it", self.process.pid)
            self.process.kill()
            self.process.join()
        return not self.process.is_alive()


class Workers:
    def __init__(self, settings: Settings, listeners: Listeners, count: int) -> None:
        self._settings, self._listeners = settings, listeners
        self._pages = [_SPAWN.RawArray("B", PAGE_BYTES) for _ in range(count)]
        self._workers: list[_Worker] = []
        self._stopping = False

    def run(self) -> bool:
        """Until a signal stops it. False if workers cannot start."""
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, self._note_stop)
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, self._note_outdated)
        try:
            self._workers.extend(map(self._start, range(len(self._pages))))
            while not self._stopping:
                if not self._replace_ended():
                    return False
                self._retire_one()
                time.sleep(_TICK_S)
            return True
        finally:
            self._drain()

    def _start(self, index: int) -> _Worker:
        return _Worker(self._settings, self._listeners, self._pages, index)

    def _note_stop(self, *_: object) -> None:
        self._stopping = True

    def _note_outdated(self, *_: object) -> None:
        for worker in self._workers:
            worker.is_outdated = True

    def _replace_ended(self) -> bool:
        for index, worker in enumerate(self._workers):
            if worker.has_ended() and not self._stopping:
                pid, code = worker.process.pid, worker.process.exitcode or 0
                if code > 0 and not worker.pulse.has_started:  # the next would fail in the same way
                    logger.error("Worker %d could not start; stopping", pid)
                    return False
                if not worker.lifeline.closed:
                    cause = f"signal {-code}" if code < 0 else f"exit code {code}"
                    logger.error("Worker %d died (%s); starting another", pid, cause)
                    worker.lifeline.close()
                self._workers[index] = self._start(index)
        return True

    def _retire_one(self) -> None:
        """Only while all serve, so that the others carry the load."""
        outdated = [worker for worker in self._workers if worker.is_outdated]
        if outdated and all(worker.pulse.has_started and not worker.lifeline.closed for worker in self._workers):
            outdated[0].lifeline.close()

    def _drain(self) -> None:
        for listener in self._listeners:
            listener.close()  # or the system would go on taking connections that no one will accept
        for worker in self._workers:
            worker.lifeline.close()
        deadline = time.monotonic() + self._settings.drain_s + 2
        for worker in self._workers:
            worker.process.join(max(deadline - time.monotonic(), 0))
            worker.process.kill()
