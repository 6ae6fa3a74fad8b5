"""The simulator, against a plain sum of sinusoids."""

import statistics

import numpy as np

from tests.benchmarks.timing import REPEATS, post_seconds, timed
from tests.servers import Server


def sum_of_sinusoids(samples, count=32):
    draw, seconds = np.random.default_rng(1), np.arange(samples) / 256
    signal = np.zeros(samples, dtype=complex)
    for angle, phase in draw.uniform(0, 2 * np.pi, (count, 2)):
        signal += np.exp(1j * (2 * np.pi * np.cos(angle) * seconds + phase))
    return signal


def run(unit_s):
    request = {"branches": [{"model": "rayleigh"}], "doppler_hz": 1, "levels_db": [-10, 0], "seed": 1}
    request |= {"duration_s": 20_000, "sample_rate_hz": 256}
    with Server() as server:
        ours = 256 * 20_000 / statistics.median(post_seconds(server, "simulate", request) for _ in range(REPEATS))
    theirs = 500_000 / statistics.median(timed(sum_of_sinusoids, 500_000) for _ in range(REPEATS))
    print(f"simulator: {ours / 1e6:.0f} million samples/s, {ours / theirs:.0f} times a 32-sinusoid sum (target 10)")
