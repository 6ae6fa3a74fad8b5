"""Cold MRC curves of 101 levels on four and eight antennas, and their outage beside the package gx2."""

import statistics
import warnings

import gx2
import mpmath
import numpy as np
from scipy import special

from tests.asking import RAYLEIGH, nakagami, spaced
from tests.benchmarks.speed import LEVELS_DB
from tests.benchmarks.timing import REPEATS, post_seconds, timed
from tests.servers import Server

LAWS = {"Rayleigh": RAYLEIGH, "Nakagami": nakagami(1.5), "Rice": {"model": "rice", "k_factor_db": 6}}
POWERS = 10 ** (np.array(LEVELS_DB) / 10)


def curve(law, count, separation, **motion):
    return {"branches": [law] * count, "separation": separation, "levels_db": LEVELS_DB, "combiners": ["mrc"], **motion}


def cold_seconds(requests):
    runs = []
    for _ in range(REPEATS):
        with Server() as server:
            runs.append([post_seconds(server, "combiner", request) for request in requests])
    return np.median(runs, axis=0)


def true_outages(count, spacing):
    """Partial fractions over the eigenvalues, with the digits that their cancellation takes."""
    with mpmath.workdps(150):
        bessels = [mpmath.besselj(0, 2 * mpmath.pi * spacing * step) for step in range(count)]
        matrix = mpmath.matrix([[bessels[abs(row - column)] for column in range(count)] for row in range(count)])
        modes = list(mpmath.eigsy(matrix, eigvals_only=True))
        terms = [(mode, mpmath.fprod(mode / (mode - other) for other in modes if other != mode)) for mode in modes]
        return np.array([float(1 - sum(weight * mpmath.exp(-q / mode) for mode, weight in terms)) for q in POWERS])


def gx2_outages(count, spacing, method):
    steps = np.arange(count)
    modes = np.linalg.eigvalsh(special.j0(2 * np.pi * spacing * (steps[:, None] - steps)))
    with warnings.catch_warnings(action="ignore"):
        return gx2.cdf(POWERS, modes / 2, np.full(count, 2), np.zeros(count), 0, 0, method=method)


def beside_gx2(count, spacing):
    """gx2 runs in this process, by its default method and by its general one."""
    request, true = curve(RAYLEIGH, count, spaced(spacing)), true_outages(count, spacing)

    def error_of(outages):
        return f"worst error {np.abs(outages / true - 1)[true > 1e-30].max():.0e}"

    (ours_s,) = cold_seconds([request])
    with Server() as server:
        ours = server.ask("combiner", request)["curves"][0]["outage"]
    print(f"outage of {count} antennas {spacing} wavelength apart: {ours_s * 1e3:.1f} ms, {error_of(ours)}")
    for method in ("auto", "imhof"):
        seconds = statistics.median(timed(gx2_outages, count, spacing, method) for _ in range(REPEATS))
        print(f"  gx2, {method}: {seconds * 1e3:.0f} ms, {error_of(gx2_outages(count, spacing, method))}; "
              f"we are {seconds / ours_s:.1f} times as fast (target 10)")  # fmt: skip


def run(unit_s):
    for count, target in ((4, 6), (8, 15)):
        requests = {
            f"{name} at {angle_deg}°": curve(law, count, spaced(0.5, angle_deg), doppler_hz=50)
            for name, law in LAWS.items()
            for angle_deg in (90, 30)
        }
        times = zip(requests, cold_seconds(requests.values()) / unit_s, strict=True)
        print(f"MRC on {count} antennas, in B (target {target}):", ", ".join(f"{name} {b:.1f}" for name, b in times))
    for count, spacing in ((4, 0.5), (8, 0.5), (8, 0.2)):
        beside_gx2(count, spacing)
