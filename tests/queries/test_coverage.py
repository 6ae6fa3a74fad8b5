"""One channel at many margins."""

import numpy as np
import pytest
from scipy import stats

from tests.asking import RAYLEIGH, ask, codes, nakagami, refusal, spaced
from tests.references import differences

SITES = {
    "branches": [RAYLEIGH, RAYLEIGH],
    "separation": {"kind": "independent"},
    "combiner": "sc",
    "shadowing_sigma_db": 6,
    "shadowing_correlation": 0.5,
}


@pytest.mark.parametrize("count", [50, 150_000], ids=["read directly", "looked up"])
def test_shadowed_rayleigh_against_a_plain_sum_over_shadows(count):
    margins_db = np.linspace(-30, 300, count)
    answer = ask(
        "coverage", shadowing_sigma_db=8, doppler_hz=30, target_availability=0.99, margins_db=margins_db.tolist()
    )
    some = slice(None, None, count // 50)
    shadows = np.linspace(-15, 15, 3001)
    weights = stats.norm.pdf(shadows) * 0.01
    thresholds = 10 ** (-(margins_db[some, None] + 8 * shadows) / 10)
    outage = -np.expm1(-thresholds) @ weights
    rate_hz = 30 * np.sqrt(2 * np.pi * thresholds) * np.exp(-thresholds) @ weights
    probability = stats.norm.cdf(margins_db[some], -10 * np.log10(-np.log(0.99)), 8)
    expected = {"outage": outage, "lcr_hz": rate_hz, "afd_s": outage / rate_hz, "location_probability": probability}
    assert answer["relative_error"] < 1e-6
    for name, values in expected.items():
        assert len(answer[name]) == count
        np.testing.assert_allclose(answer[name][some], values, rtol=max(answer["relative_error"], 1e-12))


@pytest.mark.parametrize(
    "channel",
    [
        {"branches": [nakagami(200)], "doppler_hz": 5},
        {"branches": [nakagami(200)], "doppler_hz": 5, "shadowing_sigma_db": 0.1},
        {"doppler_hz": 0},
        {"branches": [RAYLEIGH] * 2, "separation": spaced(0.2), "combiner": "egc", "doppler_hz": 5},
        {"shadowing_sigma_db": 7, "location_probability": 0.95},
    ],
    ids=str,
)
def test_values_and_nulls_are_link_budgets_over_the_whole_range(channel):
    margins_db = [-400, -60, -12, -1, 0.3, 7, 45, 190, 900]
    answer = ask("coverage", channel, margins_db=margins_db + [0] * 60_000)
    radios = {"frequency_mhz": 900, "tx_power_dbm": 450, "sensitivity_dbm": -100}
    links = [ask("link-budget", channel | radios, path_loss={"model": "fixed", "loss_db": 550 - x}) for x in margins_db]
    for name in ("outage", "lcr_hz", "afd_s"):
        found = (answer[name] or [None] * len(links))[: len(links)]
        assert differences(found, [link[name] for link in links], 1e-6) == []
    assert codes(answer) == set().union(*map(codes, links)) - {"negative_loss", "shadow_margin_only"}


def test_without_shadowing_a_place_is_covered_or_not():
    needed_db = float(-10 * np.log10(-np.log(0.9)))
    answer = ask("coverage", target_availability=0.9, margins_db=[needed_db - 1e-6, needed_db, needed_db + 1e-6])
    assert answer["location_probability"] == [0, 1, 1]


def test_wholly_separate_sites_multiply_their_outages():
    one = np.array(ask("coverage", shadowing_sigma_db=6, margins_db=[0, 20, 60])["outage"])
    both = ask("coverage", SITES, shadowing_correlation=0, margins_db=[0, 20, 60])["outage"]
    np.testing.assert_allclose(both, one**2, rtol=1e-6)


def test_separate_sites_have_no_location_probability():
    error = refusal("coverage", SITES, margins_db=[10], target_availability=0.99)
    assert (error.code, error.pointer) == ("conflicting_fields", "/shadowing_correlation")
