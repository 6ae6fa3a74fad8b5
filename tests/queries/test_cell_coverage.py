"""A round cell, against Jakes's closed form and against a sum over rings."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from api_schemas.coverage import CellCoverageRequest
from service.queries.propagation import propagation_of
from service.requests.report import Report
from tests.asking import RAYLEIGH, ask, close, codes, refusal

CELL = {"frequency_mhz": 1800, "distance_m": 1000, "tx_power_dbm": 40, "sensitivity_dbm": -100, "shadowing_sigma_db": 8}
MAST = {"base_height_m": 30, "terminal_height_m": 1.5}


def power_law(exponent, edge_margin_db):
    """Its reference distance is so short that the floor within it covers no area to speak of."""
    law = {"exponent": exponent, "reference_distance_m": 1e-6, "reference_loss_db": 0}
    quarter_db = (90 * exponent + edge_margin_db) / 4  # no one field may hold it all
    radios = dict.fromkeys(("tx_power_dbm", "tx_gain_dbi", "rx_gain_dbi"), quarter_db) | {
        "sensitivity_dbm": -quarter_db
    }
    return CELL | radios | {"path_loss": {"model": "log_distance", **law}}


def jakes(exponent, sigma_db, edge_margin_db):
    """The area probability, with enough digits to take it from 1."""
    with mpmath.workdps(40):
        edge, slope = mpmath.mpf(edge_margin_db) / sigma_db, 10 * exponent / mpmath.log(10) / sigma_db
        inner = mpmath.exp(2 * edge / slope + 2 / slope**2) * mpmath.ncdf(-edge - 2 / slope)
        return float(mpmath.ncdf(edge) + inner), float(mpmath.ncdf(-edge) - inner)


@pytest.mark.parametrize("exponent", [0.1, 2, 3.5, 20])
@pytest.mark.parametrize("sigma_db", [0.001, 1, 8, 50])
def test_a_power_law_follows_the_closed_form_into_the_tail(exponent, sigma_db):
    for margin_db in (-120, -25, 0, 7):
        answer = ask("cell-coverage", power_law(exponent, margin_db), shadowing_sigma_db=sigma_db)
        assert answer["area_probability"] == close(jakes(exponent, sigma_db, margin_db)[0], 1e-8)
        assert answer["edge_probability"] == close(stats.norm.cdf(margin_db / sigma_db), 1e-8)
        assert answer["relative_error"] < 1e-6


@pytest.mark.parametrize("target", [1e-9, 0.5, 0.95, 1 - 1e-11])
def test_the_radius_meets_its_target_in_both_tails(target):
    answer = ask("cell-coverage", power_law(3.5, 0), target_area_probability=target)
    assert answer["shadow_margin_db"] == close(-35 * math.log10(answer["max_radius_m"] / 1000), 1e-9)
    assert jakes(3.5, 8, answer["shadow_margin_db"]) == close((target, 1 - target), 1e-7)


def test_without_shadowing_the_covered_area_is_a_disc():
    fade_db = -10 * math.log10(-math.log(0.9))
    answer = ask(
        "cell-coverage", power_law(4, 0), shadowing_sigma_db=None, target_availability=0.9, target_area_probability=0.81
    )
    reach_m = 1000 * 10 ** (-fade_db / 40)
    assert answer["fast_fade_margin_db"] == close(fade_db, 1e-9)
    assert answer["edge_probability"] == 0
    assert answer["area_probability"] == close((reach_m / 1000) ** 2, 1e-9)
    assert answer["max_radius_m"] == close(reach_m / 0.9, 1e-9)
    assert "shadowing_not_set" in codes(answer)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path_loss",
    [
        {"model": "free_space"},
        {"model": "two_ray", **MAST},
        {"model": "hata", **MAST},
        {"model": "cost231", **MAST},
        *(
            {"model": "tr38901", "scenario": scenario, "los": los, **MAST}
            for scenario in ("rma", "uma", "umi", "inh", "inf_dl")
            for los in (True, False)
        ),
    ],
    ids=lambda model: " ".join(map(str, model.values())),
)
def test_every_model_against_a_sum_over_rings(path_loss):
    request = CELL | {"path_loss": path_loss, "tx_power_dbm": 10, "target_area_probability": 0.8}
    loss = propagation_of(CellCoverageRequest(**request), Report()).loss
    radius_m = ask("cell-coverage", request)["max_radius_m"]
    rings = (np.arange(10_000) + 0.5) / 10_000
    covered = stats.norm.cdf([110 - loss.at(radius_m * ring) for ring in rings.tolist()], scale=8)
    assert np.mean(2 * rings * covered) == close(0.8, 1e-7)
    assert ask("cell-coverage", request, distance_m=radius_m)["area_probability"] == close(0.8, 1e-8)


def test_a_target_that_no_radius_meets_or_misses_is_null_with_the_reason():
    under_a_mast = CELL | {"path_loss": {"model": "tr38901", "scenario": "uma", "los": False, **MAST}}
    for request, code in ((under_a_mast | {"tx_power_dbm": -60}, "no_distance"), (power_law(0.1, 60), "overflow")):
        answer = ask("cell-coverage", request, target_area_probability=0.9)
        assert (answer["max_radius_m"], answer["shadow_margin_db"]) == (None, None)
        assert code in codes(answer)


def test_antennas_that_count_for_nothing_draw_a_warning():
    assert codes(ask("cell-coverage", CELL, path_loss={"model": "free_space"}, branches=[RAYLEIGH])) == {
        "ignored_field"
    }


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"location_probability": 0.9}, "/location_probability"),
        ({"path_loss": {"model": "fixed", "loss_db": 120}}, "/path_loss/model"),
        ({"shadowing_correlation": 0.5}, "/shadowing_correlation"),
        ({"target_area_probability": 95}, "/target_area_probability"),
    ],
)
def test_what_a_cell_cannot_have_is_refused(fields, pointer):
    assert refusal("cell-coverage", power_law(3, 0) | fields).pointer == pointer
