"""Prometheus metrics. Each worker counts on its own page of shared memory, and any of them adds up all when scraped.

The client library's own way, files in a temporary directory, fails once a cleaner has removed them.
"""

import threading
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

_BUCKETS_S = (0.0005, 0.002, 0.01, 0.05, 0.25, 1.0, 5.0, 30.0, 120.0)
_BOUNDS = (*map(str, _BUCKETS_S), "+Inf")
_CELLS = 4096  # about 25 for each route
PAGE_BYTES = _CELLS * (8 + 64)  # the cells, then their names

_Name = tuple[str, ...]  # a kind of number, then its labels


class _Page:
    """Named numbers that one process writes. A worker that takes over a page goes on from its counts."""

    def __init__(self, memory: Any) -> None:
        whole = memoryview(memory).cast("B")
        self.cells, self._names = whole[: 8 * _CELLS].cast("d"), whole[8 * _CELLS :]
        self._indices = {name: index for index, name in enumerate(self.names())}
        self._lock = threading.Lock()

    def names(self) -> list[_Name]:
        lines = bytes(self._names).partition(b"\0")[0].decode().split("\n")[:-1]
        return [tuple(line.split()) for line in lines]

    def add(self, name: _Name, amount: float) -> None:
        with self._lock:
            if name not in self._indices:
                line, end = f"{' '.join(name)}\n".encode(), bytes(self._names).index(0)
                self._names[end : end + len(line)] = line
                self._indices[name] = len(self._indices)
            self.cells[self._indices[name]] += amount


class Metrics(Collector):
    def __init__(self, pages: Sequence[Any] = (), own: int = 0) -> None:
        """`pages` are the workers' buffers of PAGE_BYTES each."""
        self._pages = [_Page(memory) for memory in pages or [bytearray(PAGE_BYTES)]]
        self._own = self._pages[own]

    def count_request(self, route: str, status: int, seconds: float) -> None:
        self._own.add(("requests", route, str(status)), 1)
        self._own.add(("seconds", route), seconds)
        self._own.add(("bucket", route, _BOUNDS[bisect_left(_BUCKETS_S, seconds)]), 1)

    def count_tables(self, source: str, count: int) -> None:
        self._own.add(("tables", source), count)

    def collect(self) -> Iterator[Metric]:
        sums: dict[_Name, float] = defaultdict(float)
        for page in self._pages:
            for name, value in zip(page.names(), page.cells, strict=False):
                sums[name] += value
        requests = CounterMetricFamily("fadestat_requests", "Requests answered.", labels=["route", "status"])
        seconds = HistogramMetricFamily("fadestat_request_duration_seconds", "Time to answer.", labels=["route"])
        hits = CounterMetricFamily("fadestat_cache_hits", "Tables and slow answers found in the memo.", labels=["tier"])
        for (kind, *labels), value in sorted(sums.items()):
            if kind == "requests":
                requests.add_metric(labels, value)
            elif kind == "seconds":
                counts = accumulate(sums["bucket", labels[0], bound] for bound in _BOUNDS)
                seconds.add_metric(labels, list(zip(_BOUNDS, counts, strict=True)), value)
        for tier in ("memory", "redis"):
            hits.add_metric([tier], sums["tables", tier])
        yield from (requests, seconds, hits)
        yield CounterMetricFamily("fadestat_quadratures", "Tables computed.", sums["tables", "quadrature"])
