"""A sheet of fixed links, each with a target and a reach, on a cold server: every band, method and rain zone mixed."""

import csv
import io
import random

from tests.benchmarks.speed.batches import cold_seconds
from tests.benchmarks.timing import post


def sheet_row(draw):
    ghz = draw.choice([5.8, 6.2, 7.5, 8, 11, 13, 15, 18, 23, 26, 32, 38, 60, 80])
    path = {
        "latitude_deg": round(draw.uniform(-60, 60), 3),
        "tx_altitude_m": draw.randrange(150, 400),
        "rx_altitude_m": draw.randrange(150, 400),
    }
    climates = [
        {"climate_factor": draw.choice([0.25, 1, 4])},
        {"dn1": draw.randrange(-600, -200), **path},
        {"geoclimatic_factor": draw.choice([1e-5, 5e-5]), "dn75": draw.randrange(20, 50), "terrain_altitude_m": 40}
        | path,
    ]
    rain = [{"rain_zone": draw.choice("CDEFHKLMNP")}, {"rain_rate_mm_h": round(draw.uniform(15, 120), 1)}]
    return {
        "frequency_mhz": 1000 * ghz,
        "distance_m": round(draw.uniform(0.2, 1) * 8e5 / ghz**1.5),
        "polarization": draw.choice("HV"),
        "tx_power_dbm": draw.randrange(15, 30),
        "tx_gain_dbi": draw.randrange(34, 45),
        "rx_gain_dbi": draw.randrange(34, 45),
        "sensitivity_dbm": draw.randrange(-80, -62),
        "target_availability": draw.choice([0.999, 0.9999, 0.99995]),
        **draw.choice(rain),
        **draw.choice(climates),
        **({"diversity_spacing_m": 10, "dispersive_fade_margin_db": 48} if ghz < 9 and draw.random() < 0.5 else {}),
    }


def sheet_of(count):
    draw, text = random.Random(1), io.StringIO()
    rows = [{"hop": f"hop {index}", **sheet_row(draw)} for index in range(count)]
    writer = csv.DictWriter(text, list({heading: None for row in rows for heading in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def sheet_seconds(server, sheet):
    answer, seconds = post(server, "fixed-link/csv", sheet, "text/csv")
    verdicts = [row["verdict"] for row in csv.DictReader(answer.decode("utf-8-sig").splitlines())]
    assert sum(map(bool, verdicts)) == sheet.count(b"\n") - 1  # a row with an error has none
    return seconds


def run(unit_s):
    seconds = cold_seconds(sheet_seconds, sheet_of(100_000))
    print(f"sheet of 100,000 fixed links, cold: {seconds:.2f} s = {seconds / unit_s:.1f} B (target 100)")
