"""Cold sampled curves of 101 levels, and the lengths of fades, on four antennas."""

import time

import numpy as np

from service.cache.memo import Memo
from service.numerics import work
from service.queries.operations import OPERATIONS
from service.requests.plans import WorkEstimate
from tests.asking import LIMITS, RAYLEIGH, ask, correlated, nakagami, spaced, weibull
from tests.benchmarks.speed import LEVELS_DB
from tests.benchmarks.timing import REPEATS, post_seconds
from tests.servers import Server

LAWS = {
    "Rayleigh": RAYLEIGH,
    "Weibull": weibull(2.6),
    "Nakagami": nakagami(2),
    "Rice": {"model": "rice", "k_factor_db": 6},
}


def report(route, requests, unit_s):
    """Each run has a fresh server, whose first request also loads the sampler's modules."""
    runs = []
    for _ in range(REPEATS):
        with Server() as server:
            runs.append([post_seconds(server, route, request) for request in requests.values()])
    times = dict(zip(requests, np.median(runs, axis=0) / unit_s, strict=True))
    print(f"{route} on four antennas, in B (target 30):", ", ".join(f"{name} {b:.1f}" for name, b in times.items()))


def run(unit_s):
    channels = {
        name: {"branches": [law] * 4, "separation": spaced(0.5), "doppler_hz": 50} for name, law in LAWS.items()
    }
    curves = {
        f"{name} {combiner}": channel | {"levels_db": LEVELS_DB, "combiners": [combiner]}
        for name, channel in channels.items()
        for combiner in ("sc", "egc")
    }
    report("combiner", curves, unit_s)
    durations = {
        f"{name} {combiner}": channels[name] | {"combiner": combiner, "margin_db": 7, "durations_s": [0.001, 0.005]}
        for name in ("Rayleigh", "Nakagami", "Rice")
        for combiner in ("sc", "egc", "mrc")
    }
    report("fade-duration", durations, unit_s)
    report_estimates(durations["Rice egc"])


def report_estimates(four_antennas):
    """The time of cold requests in this process over their estimated work, and the longest time between checkpoints."""
    floored = {"branches": [LAWS["Rice"], RAYLEIGH], "separation": correlated(1), "combiner": "egc"}
    interfered = {"doppler_hz": 50, "interferers_inr_db": list(range(16)), "target_availabilities": [0.99]}
    requests = {
        "four antennas": ("fade-duration", four_antennas),
        "rare fades": ("fade-duration", four_antennas | {"durations_s": [0.01, 0.02, 0.04]}),
        "a target rate": ("fade-duration", four_antennas | {"margin_db": None, "target_rate_hz": 1e-5}),
        "long fades": ("fade-duration", four_antennas | {"margin_db": -8}),
        "a floor": ("fade-margin", floored | {"target_availabilities": [0.99]}),
        "16 interferers": ("fade-margin", interfered),
    }
    ask("fade-duration", four_antennas)  # loads the sampler's modules
    for name, (op, request) in requests.items():
        estimate = WorkEstimate().add(OPERATIONS[op].plan(request, LIMITS))
        times = [time.process_time()]
        with work.watched_by(lambda times=times: times.append(time.process_time())):
            ask(op, request, memo=Memo())
        times.append(time.process_time())
        seconds, gap_ms = times[-1] - times[0], 1e3 * np.diff(times).max()
        ratio = 1e6 * seconds / estimate.total
        print(f"{name}: {seconds:.2f} s, {ratio:.1f} of its estimate (target 1/3 to 3), longest gap {gap_ms:.0f} ms")
