"""Prometheus metrics. With several workers, each writes to files that any of them adds up when scraped."""

import os
from functools import lru_cache

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

from service.cache.memo import Source

_BUCKETS_S = (0.0005, 0.002, 0.01, 0.05, 0.25, 1, 5, 30, 120)


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        requests = Counter("fadestat_requests", "Requests answered.", ["route", "status"], registry=registry)
        seconds = Histogram(
            "fadestat_request_duration_seconds", "Time to answer.", ["route"], buckets=_BUCKETS_S, registry=registry
        )
        hits = Counter("fadestat_cache_hits", "Tables found in the memo.", ["tier"], registry=registry)
        self._requests, self._seconds = lru_cache(None)(requests.labels), lru_cache(None)(seconds.labels)
        self._by_source = {
            "memory": hits.labels("memory"),
            "redis": hits.labels("redis"),
            "quadrature": Counter("fadestat_quadratures", "Tables computed.", registry=registry),
        }

    def count_request(self, route: str, status: int, seconds: float) -> None:
        self._requests(route, status).inc()
        self._seconds(route).observe(seconds)

    def count_tables(self, source: Source, count: int) -> None:
        self._by_source[source].inc(count)

    def exposition(self) -> bytes:
        if not os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
            return generate_latest(self._registry)
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
