"""Two-branch curves of 101 levels: cold, cold without motion, and from Redis."""

import statistics

import numpy as np

from tests.benchmarks.speed import CHANNELS, LEVELS_DB
from tests.benchmarks.timing import REPEATS, post_seconds
from tests.servers import RedisServer, Server

MOVING = [c | {"levels_db": LEVELS_DB, "combiners": [name]} for c in CHANNELS for name in ("sc", "egc", "mrc")]
STILL = [{field: value for field, value in request.items() if field != "doppler_hz"} for request in MOVING]
# The eight channels all share α between their branches, which is the cheaper case.
TWO_ALPHAS = [
    request | {"branches": [request["branches"][0], request["branches"][1] | {"alpha": 2.2}]} for request in MOVING
]


def fresh_server_seconds(requests, quadratures, **settings):
    with Server(**settings) as server:
        times = [post_seconds(server, "combiner", request) for request in requests]
        assert server.cache()["quadratures"] == quadratures
    return times


def report_cold(title, seconds, unit_s, target):
    ratios = len(LEVELS_DB) * unit_s / seconds
    print(f"{title}: {statistics.geometric_mean(seconds) * 1e3:.1f} ms, {statistics.geometric_mean(ratios):.0f} times "
          f"faster than 101 B, at worst {ratios.min():.0f} (target {target})")  # fmt: skip


def run(unit_s):
    cold, shared, still, unlike = [], [], [], []
    for _ in range(REPEATS):
        with RedisServer() as redis:
            cold.append(fresh_server_seconds(MOVING, len(MOVING), redis_url=redis.url))
            shared.append(fresh_server_seconds(MOVING, 0, redis_url=redis.url))
        for times, requests in ((still, STILL), (unlike, TWO_ALPHAS)):
            with RedisServer() as redis:
                times.append(fresh_server_seconds(requests, len(requests), redis_url=redis.url))
    cold, shared, still, unlike = (np.median(times, axis=0) for times in (cold, shared, still, unlike))
    report_cold("cold curve", cold, unit_s, "800 and 50, aim 1000")
    report_cold("cold curve without motion", still, unit_s, "1500")
    report_cold("cold curve, branches of unequal α", unlike, unit_s, "50 at worst")
    gains = cold / shared
    met = np.count_nonzero((gains >= 5) | (shared < 0.05 * unit_s))
    print(f"from Redis in a fresh replica: {statistics.geometric_mean(gains):.1f} times faster than cold, "
          f"{statistics.geometric_mean(shared) / unit_s:.3f} B; {met} of 24 meet 5 times or 0.05 B")  # fmt: skip
