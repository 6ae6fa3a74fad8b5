"""An example request for each route, shown in the OpenAPI document."""

import math
from typing import Any

_BRANCHES = [{"model": "weibull", "alpha": 2.5}, {"model": "weibull", "alpha": 2.5, "mean_power_db": -3}]
_PAIR = {"branches": _BRANCHES, "separation": {"kind": "geometry", "spacing_wavelengths": 0.3}}
_NAKAGAMI = {"fading": {"model": "nakagami", "m": 2}, "doppler_hz": 50}
# Rayleigh quantiles in a scrambled order, rounded as a receiver would.
_SAMPLES_DBM = [round(-80 + 10 * math.log10(-math.log((index * 37 % 60 + 0.5) / 60))) for index in range(60)]

REQUESTS: dict[str, dict[str, Any]] = {
    "envelope": {**_NAKAGAMI, "levels_db": [-20, -10, 0], "moment_orders": [1, 2]},
    "joint-pdf": {**_PAIR, "r1": [0.5, 1], "r2": [0.4, 0.8], "grid": True},
    "correlation": _PAIR,
    "coherence": {"fading": {"model": "rayleigh"}, "speed_kmh": 50, "frequency_mhz": 900, "delay_spread_s": 1e-6},
    "combiner": {**_PAIR, "doppler_hz": 50, "levels_db": [-20, -10, 0]},
    "gpcr": {**_NAKAGAMI, "phases_deg": [15, 45], "r_min": 0.5, "r_max": 2},
    "fm-noise": {**_NAKAGAMI, "phase_rates_rad_s": [-100, 0, 100]},
    "signal-density": {**_NAKAGAMI, "r": [1], "phases_deg": [30], "phase_rates_rad_s": [20]},
    "fade-margin": {**_PAIR, "combiner": "mrc", "shadowing_sigma_db": 6, "target_availabilities": [0.99, 0.9999]},
    "link-budget": {
        **_PAIR,
        "combiner": "mrc",
        "frequency_mhz": 900,
        "distance_m": 3000,
        "speed_kmh": 50,
        "path_loss": {"model": "hata", "environment": "suburban", "base_height_m": 30, "terminal_height_m": 1.5},
        "tx_power_dbm": 43,
        "tx_gain_dbi": 15,
        "sensitivity_dbm": -102,
        "shadowing_sigma_db": 6,
        "target_availability": 0.999,
    },
    "throughput": {
        **_PAIR,
        "combiner": "mrc",
        "doppler_hz": 50,
        "mean_snr_db": [5, 15],
        "modulation": "qam16",
        "modes": [{"name": "QPSK", "snr_db": 4, "rate_mbps": 10}, {"name": "16-QAM", "snr_db": 11, "rate_mbps": 20}],
    },
    "simulate": {**_PAIR, "doppler_hz": 50, "levels_db": [-5, 0], "duration_s": 20, "seed": 1},
    "fit": {"samples_db": _SAMPLES_DBM},
    "antennas": {"s_matrix": {"real": [[-0.14, 0.63], [0.63, -0.14]], "imag": [[0.11, -0.1], [-0.1, 0.11]]}},
}

BATCH_ITEMS = [{"op": name, "id": f"item {name}", "request": REQUESTS[name]} for name in ("combiner", "link-budget")]

LINKS_CSV = """\
site,frequency_mhz,distance_m,path_loss,exponent,tx_power_dbm,sensitivity_dbm,target_availability
Harbour,868,900,log_distance,3.1,14,-130,99.9%
Hill,868,4200,free_space,,14,-130,99.99%
"""

LOG_CSV = "sample,rssi\n" + "".join(f"{index},{level}\n" for index, level in enumerate(_SAMPLES_DBM))

TOUCHSTONE = """\
# MHz S DB R 50
2400 -14.2 -145 -4.0 7 -4.0 7 -14.2 -145
2440 -15.0 142 -3.9 -9 -3.9 -9 -15.0 142
"""
