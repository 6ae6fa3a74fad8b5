"""Path losses, positions and RSRP as samples."""

import math

import numpy as np
import pytest

from tests.asking import close, codes, refusal
from tests.drives import drive
from tests.logs import fit, said

TIMES_S, DISTANCES_M, LEVELS_DB, _ = drive(1, rate_hz=1, duration_s=600, legs=2, decorrelation_m=5)
SITE = {"latitude_deg": 0, "longitude_deg": 179.99}


def model_of(answer):
    return [answer["path_loss"][name] for name in ("exponent", "reference_distance_m", "reference_loss_db")]


@pytest.fixture(scope="module")
def from_levels():
    return fit(LEVELS_DB, distances_m=DISTANCES_M, eirp_dbm=30)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_losses_give_the_model_that_their_levels_give(from_levels, sign):
    answer = fit(sign * (30 - LEVELS_DB), distances_m=DISTANCES_M, quantity="path_loss")
    assert model_of(answer) == close(model_of(from_levels), 1e-6)
    assert answer["channel"]["branches"] == [{"model": "rayleigh"}]
    assert answer["shadowing_sigma_db"] == close(from_levels["shadowing_sigma_db"], 1e-6)
    assert (answer["trend"]["loss_at_1km_db"], answer["quantity"]) == (close(120, 0.01), "path_loss")


def test_warnings_quote_losses_as_they_were_logged():
    losses_db = np.where(np.arange(600) % 20, np.minimum(30 - LEVELS_DB, 135), 255)
    answer = fit(losses_db, distances_m=DISTANCES_M, quantity="path_loss", eirp_dbm=30)
    assert "(255)" in said(answer, "outliers")
    assert "ceiling of 135 dB" in said(answer, "censored")
    assert "eirp_dbm is not used with path losses" in said(answer, "ignored_field")


@pytest.mark.slow
def test_the_wrong_quantity_is_told():
    fades_db = 10 * np.log10(np.random.default_rng(1).exponential(size=300))
    assert "set quantity to path_loss" in said(fit(110 - fades_db), "possible_path_loss")
    assert "possible_path_loss" not in codes(fit(60 + fades_db))  # as dBµV
    as_losses = fit(LEVELS_DB + 200, distances_m=DISTANCES_M, quantity="path_loss")
    assert "set quantity to level" in said(as_losses, "uncertain_trend")


@pytest.mark.slow
def test_positions_across_the_date_line_give_the_model_of_their_distances(from_levels):
    longitudes_deg = (179.99 + np.degrees(DISTANCES_M / 6_371_008.8) + 180) % 360 - 180
    answer = fit(LEVELS_DB, latitudes_deg=np.zeros(600), longitudes_deg=longitudes_deg, site=SITE, eirp_dbm=30)
    assert model_of(answer) == close(model_of(from_levels), 1e-6)


def test_positions_need_all_their_fields_and_no_distances():
    lists = {"samples_db": [-80] * 8, "latitudes_deg": [1] * 8, "longitudes_deg": [1] * 8}
    assert refusal("fit", lists).pointer == "/site"
    assert refusal("fit", lists, site=SITE, distances_m=[1] * 8).code == "conflicting_fields"
    assert refusal("fit", lists, site=SITE, latitudes_deg=[1] * 9).code == "length_mismatch"


def test_subcarriers_share_the_eirp(from_levels):
    answer = fit(LEVELS_DB, distances_m=DISTANCES_M, eirp_dbm=30 + 10 * math.log10(600), subcarriers=600)
    assert model_of(answer) == close(model_of(from_levels), 1e-9)
