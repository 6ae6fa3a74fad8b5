"""Cold MRC curves of 101 levels on four and eight antennas."""

import numpy as np

from tests.asking import RAYLEIGH, nakagami, spaced
from tests.benchmarks.speed import LEVELS_DB
from tests.benchmarks.timing import REPEATS, post_seconds
from tests.servers import Server

LAWS = {"Rayleigh": RAYLEIGH, "Nakagami": nakagami(1.5), "Rice": {"model": "rice", "k_factor_db": 6}}


def curve(law, count, separation, **motion):
    return {"branches": [law] * count, "separation": separation, "levels_db": LEVELS_DB, "combiners": ["mrc"], **motion}


def cold_seconds(requests):
    runs = []
    for _ in range(REPEATS):
        with Server() as server:
            runs.append([post_seconds(server, "combiner", request) for request in requests])
    return np.median(runs, axis=0)


def run(unit_s):
    for count, target in ((4, 6), (8, 15)):
        requests = {
            f"{name} at {angle_deg}°": curve(law, count, spaced(0.5, angle_deg), doppler_hz=50)
            for name, law in LAWS.items()
            for angle_deg in (90, 30)
        }
        times = zip(requests, cold_seconds(requests.values()) / unit_s, strict=True)
        print(f"MRC on {count} antennas, in B (target {target}):", ", ".join(f"{name} {b:.1f}" for name, b in times))
