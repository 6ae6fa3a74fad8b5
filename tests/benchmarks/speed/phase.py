"""Cold curves of 181 phases, or of as many phase rates, for each law."""

import statistics

import numpy as np

from service.queries.operations import OPERATIONS
from tests.benchmarks.timing import REPEATS, post_seconds
from tests.servers import Server

PHASES_DEG = np.linspace(-180, 180, 181).tolist()
LAWS = [
    {"model": "rice", "k_factor_db": 6},
    {"model": "rice", "k_factor_db": 30},
    {"model": "hoyt", "q": 0.05},
    {"model": "alpha_mu", "alpha": 2.8, "mu": 2.7},
    {"model": "kappa_mu", "k_factor_db": 3, "mu": 0.7},
    {"model": "kappa_mu", "k_factor_db": 30, "mu": 3.3},
    {"model": "eta_mu", "eta": 20, "mu": 1.3},
]
MOVING = [{"fading": fading, "doppler_hz": 50} for fading in LAWS]
RATES = {"phase_rates_rad_s": np.linspace(-2000, 2000, 181).tolist(), "phase_deg": 20}
PAIRS = [
    {"branches": [{"model": "nakagami", "m": m}] * 2, "separation": {"kind": "geometry", "spacing_wavelengths": 0.1}}
    for m in (0.6, 1, 40)
]
CURVES = {
    "gpcr": [each | {"phases_deg": PHASES_DEG} | band for each in MOVING for band in ({}, {"r_min": 0.3, "r_max": 1})],
    "fm-noise": [each | RATES for each in MOVING],
    "phase-difference": [each | {"phases_deg": PHASES_DEG} for each in PAIRS],
}


def cold_seconds(route, requests):
    with Server() as server:
        post_seconds(server, route, OPERATIONS[route].example)  # loads the route's modules
        return [post_seconds(server, route, request) for request in requests]


def run(unit_s):
    for route, requests in CURVES.items():
        cost = np.median([cold_seconds(route, requests) for _ in range(REPEATS)], axis=0) / unit_s
        typical = statistics.geometric_mean(cost)
        print(f"cold {route} of 181 points: {typical:.2f} B, at worst {cost.max():.2f} B (target 2)")
