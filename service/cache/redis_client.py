"""Reaching Redis, one server or a cluster, on the service's terms. Imported only when there is one to reach."""

import logging
import re
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import ClusterCrossSlotError, ClusterDownError
from redis.retry import Retry

# What a failure's text says, and what to call it. The text itself is never shown: it can hold the password.
_CAUSES = {
    "hostname mismatch|address mismatch": "its certificate is for another name",
    "certificate has expired": "its certificate has expired",
    "certificate.verify.failed": "its certificate is not trusted; add ssl_ca_certs to the URL",
    "certificate.required": "it wants a client certificate; add ssl_certfile and ssl_keyfile to the URL",
    r"\[ssl|handshake": "TLS failed; does it speak TLS on this port?",
    "without any password": "it takes no password",
    "wrongpass|invalid.*password|authentic|noauth": "the password is wrong or missing",
    "noperm|no permissions": "its user lacks a permission",
    "db index|select is not allowed|``db``": "it has no database of this number",
    "refused": "the connection is refused",
    "name or service|name resolution|nodename|getaddrinfo": "its name cannot be resolved",
    "no such file": "a file that the URL names does not exist",
    "clusterdown|cluster is down|not covered|not served|not all covered": "the cluster is not whole",
    "unknown command": "it does not store data; is it a Sentinel? That is not supported",
    "loading": "it is loading its data",
    "timeout|timed out": "no answer within FADESTAT_REDIS_TIMEOUT_S",
    "closed by server|reset by peer": "it closed the connection; does it want rediss://?",
}

logging.getLogger("redis").setLevel(logging.ERROR)  # below that it quotes failures too


class RedisClient:
    """Starts as one server's client, and becomes the cluster's if the server proves to be part of one."""

    def __init__(self, url: str, ttl_s: int, timeout_s: float) -> None:
        self._url, self._ttl_s = url, ttl_s
        self._options: dict[str, Any] = {
            "socket_timeout": timeout_s,
            "socket_connect_timeout": timeout_s,
            "retry": Retry(NoBackoff(), 0),
        }
        self._server = redis.Redis.from_url(self._url, **self._options)
        self._cluster: redis.RedisCluster | None = None

    @staticmethod
    def state_after(error: BaseException) -> tuple[str, str]:
        """With the cause. Reads work in all states but down."""
        if isinstance(error, redis.OutOfMemoryError | redis.ReadOnlyError):
            return "full" if isinstance(error, redis.OutOfMemoryError) else "read_only", ""
        text = f"{type(error).__name__} {error} {error.__cause__ or ''}".lower()
        causes = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, text))
        return "down", next(causes, type(error).__name__)

    def check(self) -> None:
        """It raises unless Redis is up."""
        if self._cluster:
            self._check_nodes(self._cluster)
        else:
            try:
                self._server.mget("fadestat:one-slot", "fadestat:another")
            except (ClusterCrossSlotError, ClusterDownError):
                self._cluster = redis.RedisCluster.from_url(self._url, **self._options)
                self._check_nodes(self._cluster)
        self.set("fadestat:check", b"")  # a server that is full or has paused its writers still answers PING

    def _check_nodes(self, cluster: redis.RedisCluster) -> None:
        try:
            cluster.ping(target_nodes=cluster.PRIMARIES)
        except Exception:
            try:
                cluster.nodes_manager.initialize()  # a replica may have taken over
            except Exception:  # no known node answers, so the next check starts again from the URL
                self._cluster = None
                cluster.close()
            raise

    def get(self, keys: list[str]) -> Any:
        cluster = self._cluster
        return cluster.mget_nonatomic(keys) if cluster else self._server.mget(keys)

    def set(self, key: str, entry: bytes) -> None:
        (self._cluster or self._server).set(key, entry, ex=self._ttl_s)

    def claim(self, key: str, lease_s: float) -> tuple[bool, bytes | None]:
        """Whether this replica is now the one to compute the entry, and the entry if another has just written it."""
        is_ours = (self._cluster or self._server).set(f"{key}:claim", b"", px=int(1000 * lease_s), nx=True)
        return bool(is_ours), self.get([key])[0]

    def extend_claim(self, key: str, lease_s: float) -> None:
        (self._cluster or self._server).set(f"{key}:claim", b"", px=int(1000 * lease_s), xx=True)

    def close(self) -> None:
        self._server.close()
        if self._cluster:
            self._cluster.close()
