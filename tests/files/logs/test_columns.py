"""Times, distances and speeds, however they are written."""

import datetime

import numpy as np
import pytest

from tests import logs
from tests.asking import close

SECONDS = np.arange(0, 60, 3)


def read(option, heading, cells):
    log, warnings = logs.read(logs.csv_of(f"rssi;{heading}", [-80] * len(cells), cells), column="rssi", **{option: 2})
    return log, set(warnings)


@pytest.mark.parametrize(
    "pattern",
    ["%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S.%f+01:00", "%Y-%m-%dT%H:%M:%S-0500", "%Y.%m.%d_%H.%M.%S",
     "%H:%M:%S.%f", "%H:%M:%S", "[%H:%M:%S]", "%M:%S.%f", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p",
     "%d.%m.%Y %H:%M:%S,%f", "%b %d, %Y %H:%M:%S.%f CET", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%S.%fZ", "%d-%b-%y %H:%M:%S",
     "%m-%d %H:%M:%S.%f", "%a %b %d %H:%M:%S %Y", "%Y-%m-%d_%H-%M-%S"],
)  # fmt: skip
def test_timestamps_run_on_through_midnight(pattern):
    # The day, 2 March, could as well be read as 3 February.
    start, seconds = datetime.datetime(2026, 3, 2, 23, 59, 30), SECONDS * (1.0625 if "%f" in pattern else 1)
    log, codes = read(
        "time_column", "t", [f"{start + datetime.timedelta(seconds=float(s)):{pattern}}" for s in seconds]
    )
    assert (log.times_s - log.times_s[0], codes) == (close(seconds, 1e-7), set())


def test_a_change_of_zone_is_no_gap():
    cells = [f"2026-03-29T01:59:{second}+01:00" for second in range(55, 60)]
    cells += [f"2026-03-29T03:00:0{second}+02:00" for second in range(5)]
    assert np.diff(read("time_column", "t", cells)[0].times_s) == close([1] * 9, 1e-9)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("t", SECONDS), ("t", 1_700_000_000 + SECONDS), ("t", (1_700_000_000 + SECONDS) * 1000),
     ("t", (1_700_000_000 + SECONDS) * 10**9), ("time_ms", SECONDS * 1000), ("Time [µs]", SECONDS * 10**6),
     ("elapsedMillis", SECONDS * 1000), ("t", 45_000.5 + SECONDS / 86_400), ("t", 45_000 + SECONDS),
     ("t", [f"{second * 1000} ms" for second in SECONDS])],
)  # fmt: skip
def test_numbers_are_times_in_the_unit_that_they_name_or_imply(heading, cells):
    log, codes = read("time_column", heading, cells)
    assert (log.times_s - log.times_s[0], codes) == (close(SECONDS, 1e-6), set())


@pytest.mark.parametrize(
    ("heading", "cell", "metres"),
    [("distance", "1500", 1500), ("Distance (km)", "1,5", 1500), ("dist_km", "1.500", 1500), ("d", "1.5 km", 1500),
     ("rangeFt", "1000", 304.8), ("distance_mi", "2", 3218.688)],
)  # fmt: skip
def test_distances(heading, cell, metres):
    log, codes = read("distance_column", heading, [cell] * 8)
    assert (log.distances_m[0], codes) == (close(metres, 1e-12), set())


@pytest.mark.parametrize(
    ("heading", "cell", "kmh"),
    [("Speed", "36", 36), ("Speed (m/s)", "10", 36), ("speed_m_s", "10", 36), ("speed_mps", "10", 36),
     ("speed_km_h", "36", 36), ("v", "10 mph", 16.09344), ("SOG knots", "10", 18.52)],
)  # fmt: skip
def test_speeds(heading, cell, kmh):
    assert read("speed_column", heading, [cell] * 8)[0].speeds_kmh[0] == close(kmh, 1e-12)


def test_a_doubtful_unit_is_told():
    assert read("time_column", "tick", SECONDS * 1000)[1] == {"assumed_unit"}
    assert read("distance_column", "distance", SECONDS / 10)[1] == {"assumed_unit"}
