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


class _Page:
    """Named numbers that one process writes. A worker that takes over a page goes on from its counts."""

    def __init__(self, memory: Any) -> None:
        whole = memoryview(memory).cast("B")
        self.cells, self._names = whole[: 8 * _CELLS].cast("d"), whole[8 * _CELLS :]

    def names(self) -> list[str]:
        return bytes(self._names).partition(b"\0")[0].decode().split("\n")[:-1]

    def cell_for(self, *name: object) -> int:
        names, text = self.names(), " ".join(map(str, name))
        if text not in names:
            end = sum(len(each) + 1 for each in names)
            self._names[end : end + len(text) + 1] = f"{text}\n".encode()
            names.append(text)
        return names.index(text)


class Metrics(Collector):
    def __init__(self, pages: Sequence[Any] = (), own: int = 0) -> None:
        """`pages` are the workers' buffers of PAGE_BYTES each."""
        self._pages = [_Page(memory) for memory in pages or [bytearray(PAGE_BYTES)]]
        self._own = self._pages[own]
        self._by_source = {source: self._own.cell_for("tables", source) for source in ("memory", "redis", "quadrature")}
        self._by_outcome: dict[tuple[str, int], tuple[int, int, list[int]]] = {}
        self._lock = threading.Lock()

    def count_request(self, route: str, status: int, seconds: float) -> None:
        """Only on the event loop."""
        own = self._own
        if (route, status) not in self._by_outcome:
            buckets = [own.cell_for("bucket", route, bound) for bound in _BOUNDS]
            found = own.cell_for("requests", route, status), own.cell_for("seconds", route), buckets
            self._by_outcome[route, status] = found
        requests, total, buckets = self._by_outcome[route, status]
        own.cells[requests] += 1
        own.cells[total] += seconds
        own.cells[buckets[bisect_left(_BUCKETS_S, seconds)]] += 1

    def count_tables(self, source: str, count: int) -> None:
        with self._lock:
            self._own.cells[self._by_source[source]] += count

    def collect(self) -> Iterator[Metric]:
        sums: dict[tuple[str, ...], float] = defaultdict(float)
        for page in self._pages:
            for name, value in zip(page.names(), page.cells, strict=False):
                sums[tuple(name.split())] += value
        requests = CounterMetricFamily("fadestat_requests", "Requests answered.", labels=["route", "status"])
        seconds = HistogramMetricFamily("fadestat_request_duration_seconds", "Time to answer.", labels=["route"])
        hits = CounterMetricFamily("fadestat_cache_hits", "Tables found in the memo.", labels=["tier"])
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
