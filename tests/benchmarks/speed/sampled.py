"""Cold sampled margins, curves of 101 levels, and the lengths of fades."""

import numpy as np

from tests.asking import RAYLEIGH, nakagami, spaced, weibull
from tests.benchmarks.speed import LEVELS_DB
from tests.benchmarks.timing import REPEATS, post_seconds
from tests.servers import Server

LAWS = {
    "Rayleigh": RAYLEIGH,
    "Weibull": weibull(2.6),
    "Nakagami": nakagami(2),
    "Rice": {"model": "rice", "k_factor_db": 6},
}


def report(title, route, requests, unit_s):
    """Each run has a fresh server, whose first request also loads the sampler's modules."""
    runs = []
    for _ in range(REPEATS):
        with Server() as server:
            runs.append([post_seconds(server, route, request) for request in requests.values()])
    times = dict(zip(requests, np.median(runs, axis=0) / unit_s, strict=True))
    print(f"{title}, in B:", ", ".join(f"{name} {b:.1f}" for name, b in times.items()))


def run(unit_s):
    for count, target in ((4, 1), (8, 8)):
        margins = {
            f"{name} {combiner} at {spacing}": {"branches": [LAWS[name]] * count, "separation": spaced(spacing)}
            | {"combiner": combiner, "target_availabilities": [0.999]}
            for name, spacing in (("Rayleigh", 0.5), ("Rayleigh", 0.2), ("Weibull", 0.5), ("Nakagami", 0.5))
            for combiner in ("sc", "egc")
        }
        report(f"a margin on {count} antennas (target {target})", "fade-margin", margins, unit_s)
    channels = {
        name: {"branches": [law] * 4, "separation": spaced(0.5), "doppler_hz": 50} for name, law in LAWS.items()
    }
    curves = {
        f"{name} {combiner}": channel | {"levels_db": LEVELS_DB, "combiners": [combiner]}
        for name, channel in channels.items()
        for combiner in ("sc", "egc")
    }
    report("curves with their LCR on four antennas (target 5, or 30 for Rice)", "combiner", curves, unit_s)
    durations = {
        f"{name} {combiner}": channels[name] | {"combiner": combiner, "margin_db": 7, "durations_s": [0.001, 0.005]}
        for name in ("Rayleigh", "Nakagami", "Rice")
        for combiner in ("sc", "egc", "mrc")
    }
    report("fade-duration on four antennas (target 30)", "fade-duration", durations, unit_s)
