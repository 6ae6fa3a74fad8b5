"""Redis as an accelerator: after one failure, requests leave it alone until a background check finds it well."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from service.numerics import work
from service.settings import Settings

_WRITE_WAIT_S = 0.002  # enough for a well server, so that other replicas have the entry before we answer
_CHECK_EVERY_S = 0.5
_CHECK_TIMEOUTS = 10  # a check may have to connect, log in and learn a cluster's nodes, each a round trip or two
_KEYS_PER_READ = 500
LEAST_SHARED_WORK = 8000  # quicker work is not worth a wait
_LEASE_S = 2.0  # of a claim, which each check renews: so long does a replica that has died hold up the others
_HANDOVER_S = 0.05
_WAIT_PER_WORK, _LONGEST_WAIT_S = 5, 20.0  # for a replica that lives, but has other work

logger = logging.getLogger("fadestat.cache")


class RedisStore:
    def __init__(self, url: str, ttl_s: int, timeout_s: float = 0.1) -> None:
        from service.cache.redis_client import RedisClient  # importing redis would slow every command that has none

        self._client, self._timeout_s = RedisClient(url, ttl_s, timeout_s), timeout_s
        # Socket timeouts cover neither a name lookup nor a trickling reply; waiting on a thread covers both.
        self._calls = ThreadPoolExecutor(8, thread_name_prefix="redis")
        self._closed = threading.Event()
        self._claims: set[str] = set()
        self._checking: Future[None] | None = None
        self.state, self._cause = "down", ""
        self._check()
        threading.Thread(target=self._keep_checking, name="redis-check", daemon=True).start()

    def read(self, keys: list[str]) -> list[bytes | None]:
        found: list[bytes | None] = []
        for start in range(0, len(keys), _KEYS_PER_READ):
            if self.state == "down":
                break
            try:
                part = keys[start : start + _KEYS_PER_READ]
                found += self._calls.submit(self._client.get, part).result(self._timeout_s)
            except Exception as error:  # whatever goes wrong with Redis, the answer can still be computed
                self._note_failure(error)
        return found + [None] * (len(keys) - len(found))

    def write(self, key: str, entry: bytes) -> None:
        if self.state != "down":
            wait([self._calls.submit(self._try, self._client.set, key, entry)], _WRITE_WAIT_S)

    @contextmanager
    def turn(self, key: str, units: float) -> Iterator[bytes | None]:
        """Waits while another replica computes the entry, and gives it. With none, the others wait for the caller."""
        if units < LEAST_SHARED_WORK:
            yield None
            return
        started, longest_s = time.monotonic(), min(_LEASE_S + _WAIT_PER_WORK * units * 1e-6, _LONGEST_WAIT_S)
        is_ours, entry = False, None
        while self.state == "up":
            try:
                is_ours, entry = self._calls.submit(self._client.claim, key, _LEASE_S).result(self._timeout_s)
            except Exception as error:
                self._note_failure(error)
                break
            if is_ours or entry or (waited_s := time.monotonic() - started) > longest_s:
                break
            work.expect(1e6 * waited_s)  # the scheduler cannot see another replica's CPU time
            time.sleep(min(0.002 + waited_s / 10, 0.05))
        if is_ours:
            self._claims.add(key)
        try:
            yield entry or (None if is_ours else self.read([key])[0])
        finally:
            if is_ours:  # it lapses a moment later, by when the entry has been written
                self._claims.discard(key)
                self._calls.submit(self._try, self._client.extend_claim, key, _HANDOVER_S)

    def close(self) -> None:
        self._closed.set()
        self.state = "down"
        self._client.close()

    def _try(self, call: Callable[..., object], *arguments: Any) -> None:
        try:
            call(*arguments)
        except Exception as error:
            self._note_failure(error)

    def _check(self) -> None:
        try:
            if self._checking is None or self._checking.done():
                self._checking = self._calls.submit(self._client.check)
            self._checking.result(_CHECK_TIMEOUTS * self._timeout_s)
            self._note("up")
        except Exception as error:
            self._note_failure(error)

    def _keep_checking(self) -> None:
        while not self._closed.wait(_CHECK_EVERY_S):
            self._check()
            for key in list(self._claims) if self.state == "up" else ():
                self._calls.submit(self._try, self._client.extend_claim, key, _LEASE_S)

    def _note_failure(self, error: Exception) -> None:
        self._note(*self._client.state_after(error))

    def _note(self, state: str, cause: str = "") -> None:
        if self._closed.is_set() or (state, cause) == (self.state, self._cause):
            return
        self.state, self._cause = state, cause
        if state == "down":
            logger.warning("Redis is down (%s); computing without it", cause)
        elif state == "up":
            logger.info("Redis is up")
        else:
            logger.warning("Redis is %s; reading from it, but storing nothing", state.replace("_", "-"))


def store_for(settings: Settings) -> RedisStore | None:
    url = settings.redis_url
    return RedisStore(url, settings.cache_ttl_s, settings.redis_timeout_s) if url else None
