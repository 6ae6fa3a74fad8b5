"""Sheets of fixed links on a cold server: every band, method and rain zone mixed, and hops over a terrain."""

import csv
import io
import random
import time

import numpy as np
from rasterio import Affine, MemoryFile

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


def terrain_tiff():
    """The size of an SRTM tile, packed, with hills at several scales."""
    along = np.linspace(0, 1, 3601, dtype="float32")
    hills = sum(400 / k**0.8 * np.outer(np.sin(9 * k * along + k), np.cos(7 * k * along)) for k in (1, 3, 11, 37))
    place = {"crs": "EPSG:4326", "transform": Affine(1 / 3600, 0, 8, 0, -1 / 3600, 48), "height": 3601, "width": 3601}
    with MemoryFile() as file:
        with file.open(driver="GTiff", count=1, dtype="int16", compress="deflate", predictor=2, **place) as raster:
            raster.write((hills + 900).astype("int16"), 1)
        return file.read()


def hop_ends(count):
    """Of up to 55 km, with no climate."""
    draw, lines = random.Random(2), ["Lat A,Lon A,Lat B,Lon B,Mast A (m),Mast B (m),Freq (GHz),Pol,Dish (m)"]
    for _ in range(count):
        north, east = draw.uniform(47.35, 47.65), draw.uniform(8.35, 8.65)
        ends = north, east, north + draw.uniform(-0.35, 0.35), east + draw.uniform(-0.35, 0.35)
        radio = draw.randrange(15, 60), draw.randrange(15, 60), draw.choice([6, 8, 11, 18]), draw.choice("HV"), 1.2
        lines.append(",".join(map(str, (*ends, *radio))))
    return "\n".join(lines).encode()


def terrain_seconds(server, sheet, terrain):
    settings, started = {"tx_power_dbm": 25, "sensitivity_dbm": -72, "target_availability": 0.9999}, time.perf_counter()
    answer = server.client.post("/v1/fixed-link/csv", params=settings, files={"file": sheet, "terrain": terrain})
    assert answer.headers["Fadestat-Failed-Rows"] == "0"
    return time.perf_counter() - started


def run(unit_s):
    seconds = cold_seconds(terrain_seconds, hop_ends(1000), terrain_tiff())
    print(f"1,000 hops over 3,601 × 3,601 elevations, cold: {seconds:.2f} s = {seconds / unit_s:.1f} B (target 100)")
    seconds = cold_seconds(sheet_seconds, sheet_of(100_000))
    print(f"sheet of 100,000 fixed links, cold: {seconds:.2f} s = {seconds / unit_s:.1f} B (target 100)")
