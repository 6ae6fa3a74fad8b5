"""A map that can be told to be misread is refused, its remedy gives the right answer, and a sound one is read."""

import json
import subprocess

import numpy as np
import pytest
from rasterio import Affine

from tests.maps import MARGINS, PLACE, ask_map, assert_margins, geotiff, map_refusal
from tests.references import DATA
from tests.servers import find_program

POWERS = {"quantity": "rx_power_dbm", "sensitivity_dbm": -100}
LOSSES = {"quantity": "path_loss_db", "sensitivity_dbm": -100, "tx_power_dbm": 43}


def losses_db(across_m, side=40):
    """About a mast at 900 MHz: free space to 100 m, then an exponent of 3.5, with 3 dB of scatter."""
    along_m = np.linspace(-0.5, 0.5, side) * across_m
    decades = np.log10(np.hypot(np.hypot(along_m, along_m[:, None]), 3) / 100)
    return 71.5 + np.maximum(20 * decades, 35 * decades) + np.random.default_rng(6).normal(0, 3, decades.shape)


def across(across_m, stored, prepare=lambda dataset: None):
    return geotiff(stored, prepare, PLACE | {"transform": PLACE["transform"] @ Affine.scale(across_m / 25 / 40)})


def with_share(share, value, levels):
    return np.where(np.arange(levels.size).reshape(levels.shape) < share * levels.size, value, levels)


LOSS = losses_db(30_000)
DBM, MARGIN = 43 - LOSS, 143 - LOSS
CLASSES = np.round(DBM / 10) * 10
WITH_MASTS = with_share(0.003, 20, DBM)


@pytest.mark.parametrize(
    ("stored", "fields", "margins_db"),
    [
        (DBM, POWERS, MARGIN),
        (LOSS, LOSSES, MARGIN),
        (MARGIN, MARGINS, MARGIN),
        (-LOSS, LOSSES | {"scale": -1}, MARGIN),
        (np.int16(MARGIN), MARGINS, np.trunc(MARGIN)),
        (CLASSES, POWERS, CLASSES + 100),
        (CLASSES + 100, MARGINS, CLASSES + 100),
        (np.uint8(with_share(0.4, 0, DBM + 200)), POWERS | {"offset": -200, "nodata": 0}, None),
        (DBM.clip(-100, -70), POWERS, MARGIN.clip(0, 30)),
        (MARGIN.clip(0, 30), MARGINS, MARGIN.clip(0, 30)),
        (np.where(MARGIN < 0, -200, DBM), POWERS, np.where(MARGIN < 0, -100, MARGIN)),
        (WITH_MASTS, POWERS, WITH_MASTS + 100),
        (MARGIN[:10, :10] - 20, MARGINS, MARGIN[:10, :10] - 20),
    ],
    ids=[
        *("dBm", "loss", "margin", "path gain", "whole dB", "classes of dBm", "classes of margin", "dBm + 200"),
        *("clipped dBm", "clipped margin", "no signal as -200", "the masts' own pixels", "out of reach"),
    ],
)
def test_a_sound_map_is_read_without_a_warning(stored, fields, margins_db):
    result = ask_map(across(30_000, stored), fields, target_availability=0.99)
    assert result.warnings == {}
    if margins_db is not None:
        assert_margins(result, margins_db)


@pytest.mark.parametrize("across_m", [40, 150, 600])
def test_a_small_area_beside_a_mast_is_sound(across_m):
    loss = losses_db(across_m)
    for stored, fields in (
        (loss, LOSSES),
        (60 - loss, POWERS),
        ((60 - loss).clip(max=0), POWERS),
        (164 - loss, MARGINS),
    ):
        summary = ask_map(across(across_m, stored), fields, target_availability=0.99).summary
        assert (summary.share_meeting_target, summary.warnings) == (1, [])


@pytest.mark.parametrize(
    ("stored", "fields", "told", "remedy"),
    [
        (DBM + 200, POWERS, "offset = -200", {"offset": -200}),
        (-DBM, POWERS, "scale = -1", {"scale": -1}),
        (DBM + 136.3, POWERS, "dBµV/m", {"offset": -136.3}),
        (DBM + 136.3, LOSSES, "field strength", POWERS | {"offset": -136.3}),
        (LOSS, POWERS, "path loss", LOSSES),
        (LOSS, MARGINS, "path losses", LOSSES),
        (DBM, MARGINS, "received powers", POWERS),
        (-LOSS, LOSSES, "path gain", {"scale": -1}),
        (DBM * 10, POWERS, "scale = 0.1", {"scale": 0.1}),
        (DBM * 5, POWERS, "scale", {"scale": 0.2}),
    ],
)
def test_another_quantity_is_refused_and_the_remedy_reads_it(stored, fields, told, remedy):
    error = map_refusal(data := across(30_000, stored), fields)
    assert error.code == "implausible_values"
    assert told in error.detail
    assert_margins(ask_map(data, fields | remedy), MARGIN)
    assert "implausible_values" in ask_map(data, fields, accept=[error.code]).warnings


def test_an_indoor_path_loss_is_told_from_a_margin_by_its_shape():
    assert "path losses" in map_refusal(across(100, losses_db(100) + 12), MARGINS).detail


@pytest.mark.parametrize(
    ("stored", "fields"),
    [(10 ** (DBM / 10), POWERS), (10 ** (DBM / 10), POWERS | {"offset": -30}), (10 ** (LOSS / 10), LOSSES)],
)
def test_linear_values_are_refused(stored, fields):
    assert "linear" in map_refusal(geotiff(stored), fields).detail


def test_the_formula_for_a_map_of_linear_gains_gives_its_share():
    source, request = (DATA / "field" / "maps" / name for name in ("map-linear-gain.asc", "map.json"))
    detail = map_refusal(source.read_bytes(), request := json.loads(request.read_text())).detail
    assert "seems to be linear" in detail
    assert "The formula is -10*log10(A) for a power gain" in detail
    losses = -10 * np.log10(np.loadtxt(source, skiprows=5))
    assert ask_map(geotiff(losses), request).summary.share_meeting_target == pytest.approx(0.17)


@pytest.mark.parametrize("share", [0.04, 0.6])
@pytest.mark.parametrize(
    ("levels", "fill", "fields"),
    [
        (DBM, 0, POWERS),
        (DBM.clip(max=-90), 0, POWERS),
        (63 - losses_db(1000), 0, POWERS),
        (np.round(LOSS), 0, LOSSES),
        (MARGIN, 0, MARGINS),
        (MARGIN + 35, 0, MARGINS),
        (np.round(DBM + 200), 0, POWERS | {"offset": -200}),
        (np.round(-DBM), 255, POWERS | {"scale": -1}),
    ],
    ids=["dBm", "clipped", "near 0 dBm", "loss", "among margins", "under margins", "dBm + 200", "minus dBm"],
)
def test_an_undeclared_fill_is_refused_and_the_remedy_leaves_it_out(levels, fill, fields, share):
    error = map_refusal(data := geotiff(with_share(share, fill, levels)), fields)
    assert (error.code, error.pointer) == ("undeclared_nodata", "/nodata")
    assert f"{100 * share:g} % of the pixels" in error.detail
    assert f"nodata = {fill}." in error.detail
    assert ask_map(data, fields, nodata=fill).summary.pixels == round((1 - share) * levels.size)


def test_a_fill_is_counted_across_pieces():
    assert "25 % of the pixels" in map_refusal(geotiff(with_share(0.25, 0, np.tile(DBM, (15, 15)))), POWERS).detail


@pytest.mark.parametrize(("stored", "told"), [(DBM.clip(min=-78), "however weak"), (DBM.clip(max=-100), "strong")])
def test_a_clipped_map_is_refused_only_where_the_clipping_decides_the_verdict(stored, told):
    error = map_refusal(data := geotiff(stored), POWERS, target_availability=0.99)  # which needs −80 dBm
    assert error.code == "clipped_map"
    assert told in error.detail
    assert "clipped at" in ask_map(data, POWERS).summary.assumed[-1]


@pytest.mark.parametrize(
    ("unit", "description", "is_sound"),
    [
        ("dBuV/m", "", False),
        ("dBW", "", False),
        ("", "Field strength (dBµV/m)", False),
        ("", "Path gain", False),
        ("", "Margin", False),
        ("[dBm]", "RSRP", True),
        ("unknown", "Layer 1", True),
    ],
)
def test_the_bands_own_labels_are_heeded_unless_it_is_converted(unit, description, is_sound):
    def label(dataset):
        dataset.units, dataset.descriptions = [unit], [description]

    data = geotiff(DBM, label)
    assert ask_map(data, POWERS, **{} if is_sound else {"offset": 30}).warnings == {}
    assert is_sound or (unit or description) in map_refusal(data, POWERS).detail


@pytest.mark.parametrize(
    "command",
    [
        "gdal_translate -ot Int16 -scale 0 1 0 10 -a_scale 0.1",
        "gdal_translate -a_srs EPSG:32633+5773",
        "gdalwarp -t_srs EPSG:32635 -dstalpha",
        "gdalwarp -t_srs EPSG:32635 -dstnodata -9999 -r bilinear",
        "gdalwarp -t_srs EPSG:32635",
    ],
)
def test_what_gdals_tools_write_is_read_but_for_the_corners_that_a_warp_fills_with_0(command, tmp_path):
    (source := tmp_path / "in.tif").write_bytes(across(30_000, DBM))
    program, *flags = command.split()
    subprocess.run([find_program(program), "-q", *flags, source, target := tmp_path / "out.tif"], check=True)
    request = POWERS | {"target_availability": 0.5}
    if flags[-1] == "EPSG:32635":
        assert map_refusal(target.read_bytes(), request).code == "undeclared_nodata"
        request["nodata"] = 0
    summary = ask_map(target.read_bytes(), request).summary
    assert summary.warnings == []
    assert summary.share_meeting_target == pytest.approx(np.mean(-10 * np.log10(np.log(2)) <= MARGIN), abs=0.02)


def test_a_stand_in_for_a_gap_is_not_taken_for_perfect_coverage():
    result = ask_map(geotiff([[-9999, 133, -np.inf]]), LOSSES)
    assert_margins(result, [[np.nan, 10, np.nan]])
    assert "became no data" in result.warnings["undeclared_nodata"]


def test_no_signal_at_all_is_an_outage():
    result = ask_map(geotiff([[-np.inf, -70]]), POWERS, target_availability=0.9)
    assert_margins(result, [[-900, 30]])
    assert (result.summary.share_meeting_target, result.warnings) == (0.5, {})


def test_a_map_without_data_has_no_share():
    result = ask_map(geotiff(np.full((3, 3), np.nan)), POWERS, target_availability=0.9)
    assert (result.summary.share_meeting_target, set(result.warnings)) == (None, {"empty_map"})
