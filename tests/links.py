"""Random families of links: a request, and columns that replace its numbers."""

import copy

import numpy as np

from tests.asking import RAYLEIGH, nakagami, spaced

HEIGHTS = {"base_height_m": 30, "terminal_height_m": 1.5}
PATHS = [
    {"model": "fixed", "loss_db": 120},
    {"model": "free_space", **HEIGHTS},
    {"model": "log_distance", "exponent": 3.2},
    {"model": "two_ray", **HEIGHTS},
    {"model": "hata", "environment": "suburban", "large_city": True, **HEIGHTS},
    {"model": "cost231", **HEIGHTS},
    *(
        {"model": "tr38901", "scenario": scenario, "los": los, **HEIGHTS}
        for scenario in ("rma", "uma", "inf_dl")
        for los in (True, False)
    ),
]
CHANNELS = [
    {},
    {"branches": [nakagami(2)], "location_probability": 0.9},
    {"branches": [RAYLEIGH] * 2, "separation": spaced(0.4), "combiner": "mrc"},
]
RANGES = {
    "distance_m": (30, 30_000),
    "frequency_mhz": (150, 28_000),
    "tx_power_dbm": (0, 46),
    "tx_gain_dbi": (0, 30),
    "rx_gain_dbi": (-3, 30),
    "tx_loss_db": (-0.2, 3),
    "rx_loss_db": (0, 3),
    "other_losses_db": (0, 20),
    "sensitivity_dbm": (-135, -80),
    "speed_kmh": (1, 120),
}


def families(rows):
    """Each path-loss model on one of the channels."""
    draw = np.random.default_rng(22)
    for index, path in enumerate(PATHS):
        link = {"frequency_mhz": 900, "tx_power_dbm": 30, "path_loss": path, **CHANNELS[index % len(CHANNELS)]}
        ranges = RANGES | {"loss_db": (80, 170), "base_height_m": (2, 80), "terminal_height_m": (0.5, 15)}
        columns = {name: draw.uniform(*span, rows) for name, span in ranges.items() if name in RANGES or name in path}
        columns["distance_m"] = np.geomspace(*RANGES["distance_m"], rows)
        columns["shadowing_sigma_db"] = draw.choice([0.0, 4.0, 8.0], rows)
        columns["target_availability"] = draw.choice([0.9, 0.99, 0.9999], rows)
        yield link, {name: values.tolist() for name, values in columns.items()}


def single_requests(link, columns):
    for values in zip(*columns.values(), strict=True):
        request = copy.deepcopy(link)
        for name, value in zip(columns, values, strict=True):
            (request["path_loss"] if name in link["path_loss"] else request)[name] = value
        yield request
