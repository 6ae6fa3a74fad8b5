"""Sheets of links that each have their own distance, height and gain, over HTTP on a cold server."""

import numpy as np

from tests.benchmarks.speed.batches import cold_seconds, sheet_seconds

CHANNEL = {
    "frequency_mhz": 900,
    "path_loss": "hata",
    "terminal_height_m": 1.5,
    "tx_power_dbm": 43,
    "sensitivity_dbm": -104,
    "combiner": "mrc",
    "spacing_wavelengths": 0.5,
    "shadowing_sigma_db": 6,
    "target_availability": 0.999,
}


def own_columns(count):
    draw = np.random.default_rng(1)
    return {
        "distance_m": draw.uniform(1000, 15000, count).round(1),
        "base_height_m": draw.uniform(30, 60, count).round(1),
        "tx_gain_dbi": draw.uniform(10, 18, count).round(2),
    }


def sheet_of(count):
    """A million rows of it stay under max_body_bytes."""
    own, common = own_columns(count), ",".join(map(str, CHANNEL.values()))
    lines = [f"{a},{b},{c},{common}\n" for a, b, c in zip(*(each.tolist() for each in own.values()), strict=True)]
    return "".join([",".join([*own, *CHANNEL]), "\n", *lines]).encode()


def run(unit_s):
    tenth_s, whole_s = (cold_seconds(sheet_seconds, sheet_of(count)) for count in (100_000, 1_000_000))
    print(f"sheet of 100,000 links on one channel, cold: {tenth_s:.2f} s = {tenth_s / unit_s:.1f} B (target 25)")
    print(f"sheet of 1,000,000 links: {whole_s:.1f} s, {whole_s / tenth_s:.1f} times as long (target 12)")
