"""Choosing sites, against a search through every subset with plain requests."""

from itertools import compress, product

import numpy as np
import pytest

from api_schemas.status import Limits
from service.queries.operations import OPERATIONS
from tests.asking import MEMO, ask, codes, refusal
from tests.loaded import campus
from tests.networks import LINK, places_at, scattered, sites_at

SITE = {"latitude_deg": 0, "longitude_deg": 30}


def city(site_count, place_count, seed, side_m=8000, **fields):
    costs = np.random.default_rng(seed).integers(2, 9, site_count).tolist()
    sites = [
        site | {"cost": cost} for site, cost in zip(sites_at(*scattered(site_count, side_m, seed)), costs, strict=True)
    ]
    network = {"sites": sites, "site_selection": "any", "target_availability": 0.9, "shadowing_sigma_db": 6}
    return LINK | network | places_at(*scattered(place_count, side_m, seed + 100)) | fields


def passing(request, active):
    sites = [site | {"active": bool(each)} for site, each in zip(request["sites"], active, strict=True)]
    return np.array(ask("network", request, sites=sites)["verdict"]) == "pass"


def cost_of(request, active):
    return sum(site.get("cost", 1) for site in compress(request["sites"], active))


def chosen_in(answer, request):
    return [number + 1 in answer["chosen_sites"] for number in range(len(request["sites"]))]


def with_sectors(request):
    sites = [site | {"azimuth_deg": deg, "gain_db": 8} for site in request["sites"] for deg in (30, 210)]
    return request | {"sites": sites}


def corrected(request):
    site = {name: request["sites"][0][name] for name in SITE}
    log = places_at(*([degrees] for degrees in site.values())) | {"sigma_db": 6, "decorrelation_m": 4000}
    return request | {"corrections": log | {"masts": [site | {"cells": [1], "gains_db": [5], "explained": [0.6]}]}}


NETWORKS = {
    "any": city(6, 30, 1, side_m=12_000),
    "best": city(6, 30, 2, site_selection="best", cell_load=0),
    "locations": city(6, 30, 3, target_availability=None, location_probability=0.95),
    "sectors": with_sectors(city(3, 30, 4)),
    "beyond the model": city(6, 30, 6, side_m=60_000, tx_power_dbm=60),
    "corrected": corrected(city(4, 30, 1)),
    "loaded": campus(5, 30, 5, spacing_m=400) | {"required_snr_db": -5},
}


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.slow
def test_the_choice_is_that_of_an_exhaustive_search(name):
    request = NETWORKS[name]
    subsets = [each for each in product((False, True), repeat=len(request["sites"])) if any(each)]
    counts, places = {each: passing(request, each).sum() for each in subsets}, len(request["latitudes_deg"])
    costs = set()
    for share in (0.2, 0.4, 0.6, 0.8, 1):
        answer, goal = ask("network", request, choose_for_share=share), min(round(share * places), max(counts.values()))
        chosen = tuple(chosen_in(answer, request))
        assert cost_of(request, chosen) == min(cost_of(request, each) for each in subsets if counts[each] >= goal)
        assert (answer["choice_is_proven"], counts[chosen] >= goal) == (True, True)
        assert ("share_not_reached" in codes(answer)) == (goal < round(share * places))
        costs.add(cost_of(request, chosen))
    assert len(costs) >= 2


@pytest.mark.parametrize(
    "name", ["any", *(pytest.param(each, marks=pytest.mark.slow) for each in ("sectors", "loaded"))]
)
def test_the_loss_of_a_site_is_what_a_request_without_it_loses(name):
    request = NETWORKS[name]
    everything = passing(request, [True] * len(request["sites"]))
    expected = [(everything & ~passing(request, ~off)).sum() for off in np.eye(len(request["sites"]), dtype=bool)]
    assert ask("network", request, site_failures=True)["places_lost_without"] == expected
    assert len(set(expected)) > 2


def test_the_results_are_those_of_the_chosen_sites():
    request = city(6, 30, 1)
    request["sites"][0] |= {"required": True, "cost": 100}
    request["sites"][1] |= {"active": False, "cost": 0}
    answer = ask("network", request, choose_for_share=0.6)
    chosen = chosen_in(answer, request)
    alone = ask("network", request, sites=list(compress(request["sites"], chosen)), site_failures=True)
    assert (chosen[:2], all(chosen[2:])) == ([True, False], False)
    assert answer["outage"] == pytest.approx(alone["outage"], rel=1e-6)
    assert list(compress(answer["places_lost_without"], chosen)) == alone["places_lost_without"]
    assert sum(answer["places_lost_without"]) == sum(alone["places_lost_without"])


def test_the_site_that_a_fit_corrects_need_not_be_chosen():
    request = corrected(city(4, 30, 1))
    request["sites"][0] |= {"cost": 1000}
    answer = ask("network", request, choose_for_share=0.3)
    plain = ask("network", request, choose_for_share=0.3, corrections=None)
    assert (answer["chosen_sites"], answer["outage"]) == (plain["chosen_sites"], pytest.approx(plain["outage"]))


def test_sites_that_pass_only_together_are_both_chosen():
    ends = {"sites": sites_at(np.array([0, 0.05, 1]), np.full(3, 30.0))} | places_at([0.025], [30])
    request = city(3, 1, 0, target_availability=0.93) | ends
    assert [passing(request, each)[0] for each in ((1, 0, 1), (0, 1, 1), (1, 1, 0))] == [False, False, True]
    assert ask("network", request, choose_for_share=1)["chosen_sites"] == [1, 2]


def test_a_share_out_of_reach_is_answered_with_what_can_be_had():
    request = city(4, 40, 7, side_m=12_000)
    most, answer = passing(request, [True] * 4).sum(), ask("network", request, choose_for_share=1)
    (message,) = [each["message"] for each in answer["warnings"] if each["code"] == "share_not_reached"]
    assert f"The most is {most} of 40" in message
    assert 0 < answer["verdict"].count("pass") == most < 40
    assert ask("network", request, choose_for_share=1, tx_power_dbm=-100)["chosen_sites"] == [1, 2, 3, 4]


def test_a_pass_that_a_doubt_would_hold_back_is_not_counted_unless_that_is_accepted():
    far = city(2, 1, 0, tx_power_dbm=60) | places_at([0], [30])
    far["sites"] = [SITE | {"latitude_deg": 0.24}, SITE | {"latitude_deg": 0.1, "cost": 5}]
    answers = [ask("network", far, choose_for_share=1, accept=each) for each in (None, ["outside_model_range"])]
    assert [(each["chosen_sites"], each["verdict"]) for each in answers] == [([2], ["pass"]), ([1], ["pass"])]


def test_a_doubt_about_a_site_that_was_not_chosen_is_dropped():
    request = city(4, 10, 1, side_m=2000)
    request["sites"].append(request["sites"][0] | {"latitude_deg": 0.01, "height_m": 500, "cost": 1000})
    assert "unlikely_height" in codes(ask("network", request))
    assert codes(ask("network", request, choose_for_share=0.9)) == set()


@pytest.mark.slow
def test_a_search_that_runs_out_of_work_says_so_and_keeps_no_needless_site():
    request = city(40, 300, 3, side_m=16_000, choose_for_share=0.9)
    answer = OPERATIONS["network"].answer(request, Limits(max_work=3_000_000), MEMO).model_dump()
    assert (answer["choice_is_proven"], "choice_not_proven" in codes(answer)) == (False, True)
    passes = sum(each is not False for each in answer["meets_target"])
    assert passes - min(answer["places_lost_without"][site - 1] for site in answer["chosen_sites"]) < 270 <= passes


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"target_availability": None}, "/target_availability"),
        ({"max_eirp_dbm": 0}, "/max_eirp_dbm"),
        ({"choose_for_share": 95}, "/choose_for_share"),
        ({"sites": [SITE, SITE | {"required": True, "active": False}]}, "/sites/1/required"),
    ],
)
def test_refusals(fields, pointer):
    assert refusal("network", city(3, 5, 0, choose_for_share=0.9) | fields).pointer == pointer
