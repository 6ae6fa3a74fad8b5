"""A map is never misread silently, and a sound one draws no warning."""

import numpy as np
import pytest

from tests.maps import MARGINS, ask_map, assert_margins, geotiff

POWERS = {"quantity": "rx_power_dbm", "sensitivity_dbm": -100}
LOSSES = {"quantity": "path_loss_db", "sensitivity_dbm": -100, "tx_power_dbm": 30}
DBM = np.random.default_rng(6).normal(-90, 12, (20, 20))


def with_share(share, value, levels=DBM):
    return np.where(np.arange(levels.size).reshape(levels.shape) < share * levels.size, value, levels)


@pytest.mark.parametrize(
    ("stored", "fields"),
    [
        (DBM, POWERS),
        (30 - DBM, LOSSES),
        (DBM + 100, MARGINS),
        (np.uint8(with_share(0.4, 0, DBM + 200)), POWERS | {"offset": -200, "nodata": 0}),
        (np.uint8(with_share(0.4, 255, -DBM)), POWERS | {"scale": -1, "nodata": 255}),
        (np.tile(np.arange(-110, -60, 10), (20, 1)), POWERS),
    ],
    ids=["dBm", "loss", "margin", "dBm + 200", "minus dBm", "contours"],
)
def test_a_sound_map_draws_no_warning(stored, fields):
    assert ask_map(geotiff(stored), fields).warnings == {}


@pytest.mark.parametrize(
    ("stored", "fields", "code", "told"),
    [
        (np.uint8(DBM + 200), POWERS, "implausible_values", "above 0 dBm"),
        (DBM + 100, POWERS, "implausible_values", "above 0 dBm"),
        (10 ** (DBM / 10), POWERS, "implausible_values", "linear"),
        (np.int16(DBM * 5), POWERS, "implausible_values", "under -350 dBm"),
        (DBM - 30, LOSSES, "implausible_values", "under 20 dB in 400 pixels"),
        (with_share(0.01, 0, -DBM), LOSSES, "implausible_values", "under 20 dB in 4 pixels"),
        (DBM, MARGINS, "implausible_values", "negative"),
        (30 - DBM, MARGINS, "implausible_values", "path loss"),
        (with_share(0.3, 0), POWERS, "undeclared_nodata", "30 % of the pixels"),
        (np.uint8(with_share(0.1, 255, -DBM)), POWERS | {"scale": -1}, "undeclared_nodata", "nodata = 255"),
        (with_share(0.2, -100, DBM.clip(-99.9) + DBM / 1e4), POWERS, "undeclared_nodata", "nodata = -100"),
        (np.full((3, 3), np.nan), POWERS, "empty_map", "No pixel"),
    ],
)
def test_a_likely_misreading_draws_a_warning(stored, fields, code, told):
    assert told in ask_map(geotiff(stored), fields).warnings[code]


def test_a_pile_is_counted_across_pieces():
    levels = with_share(0.25, -150, np.tile(DBM, (30, 30)))
    assert "25 % of the pixels" in ask_map(geotiff(levels), POWERS).warnings["undeclared_nodata"]


def test_the_files_own_unit_is_heeded():
    data = geotiff(DBM, lambda dataset: dataset.set_band_unit(1, "dBuV/m"))
    assert "dBuV/m" in ask_map(data, POWERS).warnings["implausible_values"]


def test_a_stand_in_for_a_gap_is_not_taken_for_perfect_coverage():
    result = ask_map(geotiff([[-9999, 120, -np.inf]]), LOSSES)
    assert_margins(result, [[np.nan, 10, np.nan]])
    assert "-9999" in result.warnings["undeclared_nodata"]


def test_no_signal_at_all_is_an_outage():
    result = ask_map(geotiff([[-np.inf, -70]]), POWERS, target_availability=0.9)
    assert_margins(result, [[-900, 30]])
    assert (result.summary.share_meeting_target, result.warnings) == (0.5, {})
