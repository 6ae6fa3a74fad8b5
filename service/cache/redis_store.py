"""Redis as an accelerator: after one failure, requests leave it alone until a background check finds it well."""

import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait

from service.settings import Settings

_WRITE_WAIT_S = 0.002  # enough for a well server, so that other replicas have the entry before we answer
_CHECK_EVERY_S = 0.5
_CHECK_TIMEOUTS = 10  # a check may have to connect, log in and learn a cluster's nodes, each a round trip or two
_KEYS_PER_READ = 500

logger = logging.getLogger("fadestat.cache")


class RedisStore:
    def __init__(self, url: str, ttl_s: int, timeout_s: float = 0.1) -> None:
        from service.cache.redis_client import RedisClient  # importing redis would slow every command that has none

        self._client, self._timeout_s = RedisClient(url, ttl_s, timeout_s), timeout_s
        # Socket timeouts cover neither a name lookup nor a trickling reply; waiting on a thread covers both.
        self._calls = ThreadPoolExecutor(8, thread_name_prefix="redis")
        self._closed = threading.Event()
        self._checking: Future[str] | None = None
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
            wait([self._calls.submit(self._set, key, entry)], _WRITE_WAIT_S)

    def close(self) -> None:
        self._closed.set()
        self.state = "down"
        self._client.close()

    def _set(self, key: str, entry: bytes) -> None:
        try:
            self._client.set(key, entry)
        except Exception as error:
            self._note_failure(error)

    def _check(self) -> None:
        try:
            if self._checking is None or self._checking.done():
                self._checking = self._calls.submit(self._client.check)
            self._note(self._checking.result(_CHECK_TIMEOUTS * self._timeout_s))
        except Exception as error:
            self._note_failure(error)

    def _keep_checking(self) -> None:
        while not self._closed.wait(_CHECK_EVERY_S):
            self._check()

    def _note_failure(self, error: Exception) -> None:
        self._note("down", self._client.cause_of(error))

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
