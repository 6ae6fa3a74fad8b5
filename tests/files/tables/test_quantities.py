import pytest

from service.files.tables.quantities import (
    count_of_numbers,
    is_blank,
    is_logged_unit,
    is_missing,
    is_quantity,
    is_unit,
    is_value,
    number_and_unit,
)


@pytest.mark.parametrize(
    ("cell", "parts"),
    [
        ("-81 dBm", ("-81", "dbm")),
        ("−81,5dBm", ("-81,5", "dbm")),
        ("3.2e-9 W", ("3.2e-9", "w")),
        ("1 200 m", ("1 200", "m")),
        ("36 km/h", ("36", "kmh")),
        ("99.9 %", ("99.9", "percent")),
        ("40 dBµV/m", ("40", "dbuv/m")),
        ("5 µs", ("5", "usec")),
        ("1e5", ("1e5", None)),
        ("2 x 3 dB", ("2 x 3 dB", None)),
        ("Hill", ("Hill", None)),
        ("", ("", None)),
    ],
)
def test_a_number_and_its_unit(cell, parts):
    assert number_and_unit(cell) == parts


def test_a_programs_marks_are_missing_readings_but_no_blanks():
    assert all(is_blank(cell) and is_missing(cell) for cell in ("", " ", "-", "–", "N/A"))
    assert all(is_missing(cell) and not is_blank(cell) for cell in ("NaN", "#N/A", "null", "None"))
    assert not any(map(is_missing, ("0", "-1", "no")))


def test_short_units_are_known_only_in_logs():
    assert all(is_unit(cell) and is_logged_unit(cell) for cell in ("dBm", "[km]", "(km/h)"))
    assert all(is_logged_unit(cell) and not is_unit(cell) for cell in ("s", "ms", "V", "nW", "dBFS"))
    assert not any(is_unit(cell) or is_logged_unit(cell) for cell in ("", "-", "power", "14 dBm"))


@pytest.mark.parametrize(
    ("cell", "count"),
    [("-80,5", 1), ("868 MHz", 1), ("-58,-64,-59", 3), ("[-80 dBm; -90 dBm]", 2), ("5G RSRP", 0), ("a1", 0), ("", 0)],
)
def test_the_count_of_numbers(cell, count):
    assert count_of_numbers(cell) == count


def test_a_value_has_a_known_unit_but_a_quantity_any():
    assert (is_quantity("3 furlongs"), is_value("3 furlongs")) == (True, False)
    assert (is_quantity("10:00:01"), is_value("10:00:01")) == (False, True)
