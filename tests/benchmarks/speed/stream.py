"""A long stream of link budgets, in linear time and bounded memory."""

import http.client
import json
import time

from tests.benchmarks.speed import link_items
from tests.servers import Server


def stream_seconds(server, count):
    lines = "".join(json.dumps(item) + "\n" for item in link_items(1000)).encode()
    connection, started = http.client.HTTPConnection("127.0.0.1", server.port), time.perf_counter()
    connection.request("POST", "/v1/batch/stream", (lines for _ in range(count // 1000)))
    assert sum(b'"status":200' in line for line in connection.getresponse()) == count
    connection.close()
    return time.perf_counter() - started


def run(unit_s):
    with Server() as server:
        stream_seconds(server, 1000)
        short, long = stream_seconds(server, 100_000), stream_seconds(server, 1_000_000)
        print(f"stream of 1,000,000 link budgets: {long:.0f} s, {long / short:.1f} times 100,000, peak "
              f"{server.memory_mb('VmHWM'):.0f} MB (target 12 times, 500 MB)")  # fmt: skip
