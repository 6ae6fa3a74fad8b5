"""Margins and modes of wideband channels, cold, and warm beside the flat channel."""

import json
from pathlib import Path

import numpy as np

from tests.asking import RAYLEIGH, spaced
from tests.benchmarks.timing import REPEATS, post_seconds
from tests.servers import Server

MAST = {
    "branches": [RAYLEIGH] * 4,
    "separation": spaced(3, cross_polar=True),
    "combiner": "mrc",
    "scattering": {"kind": "von_mises", "kappa": 33, "mean_angle_deg": 20},
    "antennas_at": "base",
}
TDL_C = {"bandwidth_hz": 40e6, "delay_profile": {"kind": "standard", "name": "tdl_c", "delay_spread_s": 3e-7}}
FLAT = MAST | {"target_availabilities": [0.999]}
MATCHED = FLAT | {"wideband": TDL_C | {"receiver": "matched_filter"}}
MODES = json.loads((Path(__file__).parents[3] / "docs/examples/cqi-modes.json").read_text())["modes"]
WORKLOADS = {
    "matched filter": ("fade-margin", MATCHED, 6),
    "matched filter with its LCR": ("fade-margin", MATCHED | {"doppler_hz": 10}, 6),
    "OFDM": ("fade-margin", FLAT | {"wideband": TDL_C | {"modulation": "qam64", "code_rate": 0.75}}, 40),
    "15 LTE modes": ("throughput", MAST | {"wideband": TDL_C, "modes": MODES, "mean_snr_db": [10]}, 20),
}


def cold_and_warm_seconds(route, request):
    """And those of the same request without `wideband`, warm."""
    with Server() as server:
        cold = post_seconds(server, route, request)
        pairs = [[post_seconds(server, route, request | flat) for flat in ({}, {"wideband": None})] for _ in range(100)]
    return cold, *np.median(pairs, axis=0)


def run(unit_s):
    for name, (route, request, target) in WORKLOADS.items():
        cold, warm, flat = np.median([cold_and_warm_seconds(route, request) for _ in range(REPEATS)], axis=0)
        print(
            f"{name}: {cold / unit_s:.1f} B cold (target {target}); warm, {warm / flat:.2f} times a flat channel's time"
        )
