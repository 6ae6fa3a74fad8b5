import json
import math
import random
from collections import Counter

import numpy as np
import pytest

from service.problems import Refusal
from service.queries.batch import answer_batch
from tests.asking import LIMITS, MEMO, RAYLEIGH, ask, close, nakagami, refusal
from tests.links import families, single_requests
from tests.references import differences

OP = "link-budget/columns"
LINK = {
    "frequency_mhz": 900,
    "path_loss": {"model": "hata", "base_height_m": 30, "terminal_height_m": 1.5},
    "distance_m": 2000,
    "tx_power_dbm": 43,
    "sensitivity_dbm": -104,
}


def assert_agrees_with_single_requests(link, columns):
    answer = ask(OP, link=link, columns=columns)
    singles = [ask("link-budget", request) for request in single_requests(link, columns)]
    assert set(answer["columns"]) == set(singles[0]) - {"warnings", "line_items", "assumed"}
    expected = {name: [single[name] for single in singles] for name in answer["columns"] if name != "relative_error"}
    assert differences(answer["columns"], expected, rtol=1e-8) == []
    counted = Counter()
    for warning in answer["warnings"]:
        counted[warning["code"]] += warning["count"]
        first = singles[warning["rows"][0]]["warnings"]
        assert any(each["code"] == warning["code"] and each["message"] in warning["message"] for each in first)
    kinds = [{(each["code"], each.get("pointer")) for each in single["warnings"]} for single in singles]
    assert counted == Counter(code for row in kinds for code, _ in row)


@pytest.mark.parametrize(("link", "columns"), list(families(40)))
def test_columns_give_the_values_and_warnings_of_single_requests(link, columns):
    assert_agrees_with_single_requests(link, columns)


@pytest.mark.parametrize("target", [{}, {"target_availability": 0.99}])
def test_a_location_probability_and_an_indoor_depth_may_be_columns(target):
    link = LINK | target | {"shadowing_sigma_db": 7, "building_entry": {"model": "tr38901", "loss": "low"}}
    pairs = [(0.5, 0), (0.8, 4.5), (0.99, 30)]
    found = ask(
        OP,
        link=link,
        columns=dict(
            zip(("location_probability", "indoor_distance_m"), map(list, zip(*pairs, strict=True)), strict=True)
        ),
    )
    for row, (share, depth_m) in enumerate(pairs):
        entry = link["building_entry"] | {"indoor_distance_m": depth_m}
        single = ask("link-budget", link, location_probability=share, building_entry=entry)
        for name in ("margin_db", "outage", "required_margin_db", "max_distance_m"):
            assert found["columns"][name][row] == close(single[name], 1e-12)


@pytest.mark.parametrize("name", ["k_factor_db", "m", "interferer_inr_db", "indoor_distance_m"])
def test_a_column_that_the_link_has_no_place_for_is_refused(name):
    error = refusal(OP, link=LINK, columns={name: [1, 2]})
    assert (error.code, error.pointer) == ("conflicting_fields", f"/columns/{name}")


def test_many_targets_of_their_own_are_no_reason_to_refuse():
    targets = 1 - np.geomspace(1e-6, 0.1, 200_000)
    found = ask(OP, link=LINK, columns={"target_availability": targets.tolist()}, outputs=["required_margin_db"])
    np.testing.assert_allclose(found["columns"]["required_margin_db"], -10 * np.log10(-np.log(targets)), rtol=1e-10)


def test_a_refusal_says_what_costs_so_much():
    link = LINK | {"branches": [RAYLEIGH] * 2, "combiner": "egc", "separation": {"kind": "geometry", "spacing_m": 0.1}}
    error = refusal(OP, link=link | {"speed_kmh": 5}, columns={"frequency_mhz": np.linspace(800, 900, 5100).tolist()})
    assert (error.code, error.pointer) == ("limit_exceeded", "/columns/frequency_mhz")
    assert error.detail.startswith("Each frequency_mhz makes a channel of its own")
    items = [{"op": "link-budget", "request": link | {"frequency_mhz": 800 + step / 10}} for step in range(11)]
    with pytest.raises(Refusal, match="mostly for the fade curves of its different channels, over the limit max_work"):
        answer_batch(json.dumps({"items": items}).encode(), LIMITS.model_copy(update={"max_work": 50_000}), MEMO)


def test_link_budgets_in_a_batch_are_answered_as_they_are_alone():
    """They go over columns, unless one of their kind is refused."""
    requests = [request for family in families(15) for request in single_requests(*family)]
    requests[0]["path_loss"]["loss_db"], requests[0]["tx_power_dbm"] = -1000, 1e9
    requests += [LINK | {"location_probability": share, "shadowing_sigma_db": 5} for share in [0.8, 0.9] * 12]
    requests += [LINK | {"distance_m": 1000 + step, "doppler_hz": step} for step in range(12)]
    steep = {"model": "log_distance", "exponent": 20, "reference_distance_m": 1e-6}
    requests += [LINK | {"path_loss": steep, "distance_m": 10.0**power, "tx_power_dbm": -60} for power in range(4, 16)]
    random.Random(1).shuffle(requests)
    body = json.dumps({"items": [{"op": "link-budget", "request": request} for request in requests]})
    results = json.loads(answer_batch(body.encode(), LIMITS, MEMO))["results"]
    assert Counter(result["status"] for result in results)[422] == 2
    for request, result in zip(requests, results, strict=True):
        if "error" in result:
            assert result["error"]["errors"][0]["detail"] == refusal("link-budget", request).detail
            continue
        together, alone = result["result"], ask("link-budget", request)
        assert sorted(map(str, together.pop("warnings"))) == sorted(map(str, alone.pop("warnings")))
        assert differences(together, alone, rtol=1e-11) == []


PAIR = {"branches": [RAYLEIGH] * 2, "combiner": "sc", "target_availability": 0.99}


@pytest.mark.parametrize(
    ("fields", "columns"),
    [
        (PAIR | {"separation": {"kind": "geometry", "spacing_m": 0.05}}, {"frequency_mhz": [450, 900, 450]}),
        (PAIR | {"separation": {"kind": "array", "x_m": [0, 0.05], "y_m": [0, 0]}}, {"frequency_mhz": [450, 900, 450]}),
        (
            PAIR | {"separation": {"kind": "geometry", "spacing_wavelengths": 0, "time_lag_s": 0.01}},
            {"speed_kmh": [10, 0, 30]},
        ),
        (
            PAIR | {"separation": {"kind": "independent"}, "shadowing_correlation": 0.5},
            {"shadowing_sigma_db": [4, 8, 4]},
        ),
        ({"speed_kmh": 30}, {"frequency_mhz": [450, 900]}),
        ({}, {"speed_kmh": [0, 30], "target_margin_db": [3, 50], "max_eirp_dbm": [40, 50]}),
        (
            {"building_entry": {"model": "tr38901", "loss": "low"}, "location_probability": 0.9},
            {"frequency_mhz": [700, 1400], "shadowing_sigma_db": [0, 7]},
        ),
        (
            {"sensitivity_dbm": None, "bandwidth_hz": 5e6, "noise_figure_db": 5, "required_snr_db": 3},
            {"target_availability": [0.2, 0.99]},
        ),
    ],
)
def test_a_column_that_changes_the_channel_does_so_for_its_own_row(fields, columns):
    assert_agrees_with_single_requests(LINK | fields, columns)


def test_a_long_column_follows_the_closed_form():
    losses_db = np.linspace(60, 160, 40_000)
    link = LINK | {"path_loss": {"model": "fixed", "loss_db": 0}, "branches": [nakagami(1)]}
    answer = ask(OP, link=link, columns={"loss_db": losses_db.tolist()}, outputs=["outage", "meets_target"])
    assert list(answer["columns"]) == ["outage", "meets_target"]
    np.testing.assert_allclose(answer["columns"]["outage"], -np.expm1(-(10 ** ((losses_db - 147) / 10))), rtol=1e-9)
    assert answer["columns"]["meets_target"] == [None] * 40_000


def test_many_rows_under_one_shadow_agree_with_a_few():
    link, distances_m = LINK | {"shadowing_sigma_db": 7, "doppler_hz": 20}, np.geomspace(10, 1e6, 6000).tolist()
    many, few = (ask(OP, link=link, columns={"distance_m": distances_m[::step]})["columns"] for step in (1, 500))
    for name in ("outage", "availability", "lcr_hz", "afd_s"):
        assert many[name][::500] == close(few[name], 1e-6)


def test_a_warning_comes_once_with_its_count_and_first_rows():
    (warning,) = ask(OP, link=LINK, columns={"distance_m": [2000] + [21_000] * 30})["warnings"]
    assert (warning["code"], warning["pointer"]) == ("outside_model_range", "/columns/distance_m")
    assert (warning["count"], warning["rows"]) == (30, list(range(1, 21)))


@pytest.mark.parametrize(
    ("fields", "columns", "code", "pointer"),
    [
        ({}, {"distance_m": [10, -1]}, "out_of_range", "/columns/distance_m/1"),
        ({}, {"distance_m": [10, None]}, "wrong_type", "/columns/distance_m/1"),
        ({}, {"distance_m": [10, math.nan]}, "not_finite", "/columns/distance_m/1"),
        ({}, {"base_height_m": [0, 0]}, "out_of_range", "/columns/base_height_m/0"),
        ({}, {"target_availability": [99.9]}, "out_of_range", "/columns/target_availability/0"),
        ({}, {"distance_m": [10], "tx_gain_dbi": [1, 2]}, "length_mismatch", "/columns/tx_gain_dbi"),
        ({}, {"distance_km": [10]}, "unknown_field", "/columns/distance_km"),
        ({}, {"loss_db": [100]}, "conflicting_fields", "/columns/loss_db"),
        ({}, {}, "missing_field", "/columns"),
        ({"doppler_hz": 3}, {"speed_kmh": [1]}, "conflicting_fields", "/columns/speed_kmh"),
        ({"distance_m": None}, {"tx_gain_dbi": [1]}, "missing_field", "/link/distance_m"),
        ({"branches": [{"model": "nakagami"}]}, {"tx_gain_dbi": [1]}, "missing_field", "/link/branches/0/m"),
    ],
)
def test_a_fault_is_refused_at_its_place(fields, columns, code, pointer):
    error = refusal(OP, link=LINK | fields, columns=columns)
    assert (error.code, error.pointer) == (code, pointer)
