"""Redis as an accelerator: after one failure, requests leave it alone until a background check finds it well."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

_TIMEOUT_S = 0.1
_WRITE_WAIT_S = 0.002  # enough for a well server, so that other replicas have the entry before we answer
_CHECK_EVERY_S = 0.5
_KEYS_PER_READ = 500

logger = logging.getLogger("fadestat.cache")


class RedisStore:
    def __init__(self, url: str, ttl_s: int) -> None:
        self._ttl_s = ttl_s
        self._client = redis.Redis.from_url(
            url, socket_timeout=_TIMEOUT_S, socket_connect_timeout=_TIMEOUT_S, retry=Retry(NoBackoff(), 0)
        )
        # Socket timeouts cover neither a name lookup nor a trickling reply; waiting on a thread covers both.
        self._calls = ThreadPoolExecutor(8, thread_name_prefix="redis")
        self._closed = threading.Event()
        self._usable: bool | None = None
        self._full = False
        self._check()
        threading.Thread(target=self._keep_checking, name="redis-check", daemon=True).start()

    @property
    def state(self) -> str:
        return "down" if not self._usable else "full" if self._full else "up"

    def read(self, keys: list[str]) -> list[bytes | None]:
        found: list[bytes | None] = []
        for start in range(0, len(keys), _KEYS_PER_READ):
            part = keys[start : start + _KEYS_PER_READ]
            found += (self._usable and self._call(self._client.mget, part)) or [None] * len(part)
        return found

    def write(self, key: str, entry: bytes) -> None:
        if self._usable:
            wait([self._calls.submit(self._set, key, entry)], _WRITE_WAIT_S)

    def close(self) -> None:
        self._closed.set()
        self._usable = False
        self._client.close()

    def _set(self, key: str, entry: bytes) -> bool:
        try:
            self._client.set(key, entry, ex=self._ttl_s)
            self._full = False
        except (redis.OutOfMemoryError, redis.ReadOnlyError):  # reads still work
            self._full = True
        except Exception as error:
            self._note(usable=False, cause=type(error).__name__)
            return False
        return True

    def _call(self, command: Callable[..., Any], *arguments: object) -> Any:
        try:
            return self._calls.submit(command, *arguments).result(_TIMEOUT_S)
        except Exception as error:  # whatever goes wrong with Redis, the answer can still be computed
            self._note(usable=False, cause=type(error).__name__)
            return None

    def _check(self) -> None:
        # A write, because a server that is full or has paused its writers still answers PING.
        if self._call(self._set, "fadestat:check", b""):
            self._note(usable=True)

    def _keep_checking(self) -> None:
        while not self._closed.wait(_CHECK_EVERY_S):
            self._check()

    def _note(self, usable: bool, cause: str = "") -> None:
        # The cause is only a class name: an exception's text can hold the URL and its password.
        if self._closed.is_set():
            return
        if usable != self._usable:
            if usable:
                logger.info("Redis is up")
            else:
                logger.warning("Redis is down (%s); computing without it", cause)
        self._usable = usable
