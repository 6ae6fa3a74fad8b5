"""Each module here measures a speed target in `run(unit_s)`, where unit_s is B. These are the workloads they share."""

import random

import numpy as np

from tests import references

LEVELS_DB = np.linspace(-40, 10, 101).tolist()
CHANNELS = [case["request"] for case in references.named("combiner")[:8]]


def link_items(count):
    draw = random.Random(1)
    for index in range(count):
        channel = index % 10
        request = {
            "branches": [{"model": "weibull", "alpha": 1.6 + channel / 5, "mean_power_db": power} for power in (0, -2)],
            "separation": {"kind": "geometry", "spacing_wavelengths": 0.3, "axis_angle_deg": 10 * channel},
            "combiner": ("sc", "egc", "mrc")[channel % 3],
            "shadowing_sigma_db": 4 + channel / 2,
            "target_availability": draw.choice([0.99, 0.999, 0.9999]),
            "frequency_mhz": 900,
            "speed_kmh": draw.uniform(3, 120),
            "distance_m": draw.uniform(1000, 15000),
            "path_loss": {"model": "hata", "base_height_m": draw.uniform(30, 60), "terminal_height_m": 1.5},
            "tx_power_dbm": 43,
            "tx_gain_dbi": 15,
            "sensitivity_dbm": -104,
        }
        yield {"op": "link-budget", "id": index, "request": request}
