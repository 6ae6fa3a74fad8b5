"""The outage and location probability of several sites."""

import numpy as np
import pytest
from scipy import special, stats

from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal

TWO_ANTENNAS = {"branches": [RAYLEIGH] * 2, "separation": {"kind": "independent"}, "combiner": "mrc"}


def by_sums(margins_db, m, sigma_db, correlation, selection):
    """The outage of Nakagami sites, by plain sums over every shadow and fade. `margins_db` is of one place."""
    own_db, common_db = sigma_db * np.sqrt(1 - correlation), sigma_db * np.sqrt(correlation)
    z = np.arange(-14, 14, 0.04)
    weights = stats.norm.pdf(z) * 0.04
    if selection == "any":
        shadowed_db = np.add.outer(np.add.outer(margins_db, common_db * z), own_db * z)
        return (special.gammainc(m, m * 10 ** (-shadowed_db / 10)) @ weights).prod(axis=0) @ weights
    fades_db = np.arange(-20, 250, 0.2)
    powers = 10 ** (-fades_db / 10)
    fade_weights = stats.gamma.pdf(powers, m, scale=1 / m) * powers * np.log(10) / 10 * 0.2
    depths_db = np.add.outer(fades_db, common_db * z[::3])
    return fade_weights @ special.ndtr(np.add.outer(-margins_db, depths_db) / own_db).prod(axis=0) @ (3 * weights[::3])


@pytest.mark.slow
@pytest.mark.parametrize("selection", ["any", "best"])
def test_plain_draws_agree(selection):
    random, count, margins_db = np.random.default_rng(1), 400_000, np.array([6.0, 3, -2])
    shadows_db = 8 * (np.sqrt(0.3) * random.normal(size=(count, 1)) + np.sqrt(0.7) * random.normal(size=(count, 3)))
    local_db = margins_db + shadows_db
    levels_db = local_db + 10 * np.log10(random.exponential(size=(count, 3, 2)).sum(axis=2))
    served_db = levels_db.max(axis=1) if selection == "any" else levels_db[np.arange(count), local_db.argmax(axis=1)]
    request = TWO_ANTENNAS | {"shadowing_sigma_db": 8, "site_correlation": 0.3, "target_availability": 0.99}
    answer = ask("coverage", request, site_selection=selection, site_margins_db=margins_db[:, None].tolist())
    needed_db = -10 * np.log10(stats.gamma.ppf(0.01, 2))
    for name, events in (("outage", served_db < 0), ("location_probability", local_db.max(axis=1) >= needed_db)):
        assert answer[name][0] == pytest.approx(events.mean(), abs=4 * events.std() / np.sqrt(count))


@pytest.mark.slow
@pytest.mark.parametrize("places", [1, 400], ids=["adaptive", "lattice"])
@pytest.mark.parametrize(("selection", "correlation"), [("any", 0.5), ("best", 0.5), ("any", 1), ("best", 0)])
def test_the_far_tail_is_within_the_stated_error(selection, correlation, places):
    margins_db = np.array([55.0, 51, 40, 12, 9, -20])
    request = {"branches": [nakagami(2)], "shadowing_sigma_db": 6, "site_correlation": correlation}
    answer = ask(
        "coverage", request, site_selection=selection, site_margins_db=np.tile(margins_db, (places, 1)).T.tolist()
    )
    assert answer["relative_error"] < 1e-6
    expected = by_sums(margins_db, 2, 6, correlation, selection)
    assert expected < 1e-9
    assert answer["outage"][-1] == close(expected, answer["relative_error"] + 1e-10)


@pytest.mark.parametrize("places", [1, 700], ids=["adaptive", "lattice"])
def test_a_location_probability_keeps_its_digits_at_both_ends(places):
    """Three equal sites with a correlation of a half leave a quarter uncovered where each alone leaves a half."""
    request = {"fast_fading": False, "shadowing_sigma_db": 5, "site_selection": "best", "target_availability": 0.9}
    answer = ask("coverage", request, site_margins_db=[[0.0, -75.0, 25.0] * places] * 3)
    assert answer["location_probability"][:2] == close([0.75, 3 * stats.norm.sf(15)], 1e-6)
    assert 1 - answer["location_probability"][2] == close(answer["outage"][2], 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_many_places_at_once_agree_with_each_alone(seed):
    random = np.random.default_rng(seed)
    channels = [{}, TWO_ANTENNAS, {"branches": [nakagami(40)]}, {"fast_fading": False}, {"independent_attempts": 4}]
    channels.append(
        {"branches": [{"model": "rice", "k_factor_db": 6}] * 2, "separation": correlated(0.5), "combiner": "sc"}
    )
    request = channels[seed % 6] | {
        "shadowing_sigma_db": random.choice([0.5, 2, 8, 14]).item(),
        "site_correlation": random.choice([0, 0.05, 0.5, 0.98, 1]).item(),
        "site_selection": random.choice(["any", "best"]).item(),
        "target_availability": 0.99,
    }
    sites = random.choice([2, 7, 40])
    margins_db = random.uniform(-10, 50, 1000) - random.random((sites, 1000)) * random.choice([1, 15, 60], 1000)
    many, few = (ask("coverage", request, site_margins_db=margins_db[:, :count].tolist()) for count in (1000, 40))
    for name in ("outage", "location_probability"):
        error = many["relative_error"] + few["relative_error"]
        np.testing.assert_allclose(many[name][:40], few[name], rtol=error, atol=1e-300)


def test_without_shadowing_any_site_multiplies_and_the_best_serves_alone():
    each = -np.expm1(-(10 ** (-np.array([10, 20]) / 10)))
    request = {"site_margins_db": [[10], [20]], "target_availability": 0.95}
    for selection, outage in (("any", each.prod()), ("best", each[1])):
        answer = ask("coverage", request, site_selection=selection)
        assert (answer["outage"], answer["location_probability"]) == (close([outage], 1e-12), [1])


def test_one_site_is_the_plain_list():
    request = {"shadowing_sigma_db": 6, "location_probability": 0.9, "doppler_hz": 5, "target_availability": 0.99}
    plain = ask("coverage", request, margins_db=[5, 25])
    assert ask("coverage", request, site_margins_db=[[5, 25]]) == plain | {"best_site": [1, 1]}


def test_several_sites_have_no_rates_and_no_shadow_margin():
    request = {"site_margins_db": [[10], [10]], "site_selection": "any", "shadowing_sigma_db": 6}
    answer = ask("coverage", request, doppler_hz=5, location_probability=0.9)
    assert (answer["lcr_hz"], answer["best_site"]) == (None, [1])
    assert answer["outage"] == close(ask("coverage", request)["outage"], 1e-7)
    assert codes(answer) == {"rate_unavailable", "ignored_field"}


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        ({}, "missing_field", "/margins_db"),
        ({"site_margins_db": [[1], [2]]}, "missing_field", "/site_selection"),
        ({"site_margins_db": [[1]], "margins_db": [1]}, "conflicting_fields", "/site_margins_db"),
        ({"site_margins_db": [[1], [2, 3]], "site_selection": "any"}, "length_mismatch", "/site_margins_db/1"),
        ({"site_margins_db": [[1]] * 65, "site_selection": "any"}, "wrong_length", "/site_margins_db"),
    ],
)
def test_refusals(fields, code, pointer):
    error = refusal("coverage", fields)
    assert (error.code, error.pointer) == (code, pointer)
