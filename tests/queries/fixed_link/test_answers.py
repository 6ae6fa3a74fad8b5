"""The values of `fixed-link`, against the laws written again in mpmath."""

import json
import math

import pytest

from service.queries.batch import answer_batch
from service.queries.verdicts import DOUBTS
from tests.asking import LIMITS, MEMO, ask, close, codes
from tests.fixed_links import HOP, P530_17, P530_18, VIGANTS, YEAR_S, LinkDraw, multipath_outages, rain_loss_db, without

MODES = [
    {"name": "QPSK", "sensitivity_dbm": -80, "tx_power_dbm": 25, "rate_mbps": 80},
    {"name": "256QAM", "sensitivity_dbm": -62, "rate_mbps": 350},
    {"name": "4096QAM", "sensitivity_dbm": -44, "tx_power_dbm": 17, "rate_mbps": 520},
]


def at_margin(link, margin_db):
    """The link with its sensitivity moved to leave this margin."""
    return link | {"sensitivity_dbm": ask("fixed-link", link)["rx_power_dbm"] - margin_db}


@pytest.mark.slow
def test_outages_follow_the_laws():
    checked = 0
    for seed in range(120):
        link = without(LinkDraw(seed).link(), "target_availability")
        answer = ask("fixed-link", link)
        if (margin_db := answer["margin_db"]) <= 0:
            continue
        checked += 1
        if answer["rain_outage"] < 1:
            assert rain_loss_db(link, 100 * answer["rain_outage"]) == close(margin_db, 1e-9), link
        expected = multipath_outages(link, margin_db) if "multipath" in link else (0, 0, 1)
        names = "multipath_outage", "multipath_outage_worst_month", "diversity_improvement"
        assert [answer[name] for name in names] == close(list(expected), 1e-9), link
        assert answer["outage"] == close(min(answer["rain_outage"] + expected[0], 1), 1e-9)
        assert answer["downtime_s_per_year"] == close(YEAR_S * answer["outage"], 1e-12)
    assert checked > 90


def test_above_an_occurrence_of_2000_the_law_of_deep_fades_holds_at_every_depth():
    link = at_margin(HOP | {"distance_m": 150_000, "rain_rate_mm_h": 0, "multipath": P530_17 | {"dn1": -800}}, 27)
    answer = ask("fixed-link", link)
    p0 = 10 ** (-4.6 + 0.0027 * 800 - 0.00089 * 420) * 150**3.1 * 1.6**-1.29 * 11**0.8
    assert answer["multipath_outage_worst_month"] == close(p0 / 100 * 10**-2.7, 1e-9)
    assert "above 2000 %" in json.dumps(answer["warnings"])


def test_a_hop_at_60_ghz_is_down_for_its_oxygen():
    radios = {"tx_power_dbm": 12, "tx_gain_dbi": 43, "rx_gain_dbi": 43, "sensitivity_dbm": -66}
    link = without(HOP, "multipath") | radios | {"frequency_mhz": 60000, "distance_m": 3000}
    answer = ask("fixed-link", link, target_availability=0.9999)
    assert answer["gas_loss_db"] == close(44.3, 2e-3)
    assert (answer["outage"], answer["availability"], answer["meets_target"]) == (1, 0, False)
    assert answer["rain_outage"] is answer["multipath_outage"] is answer["multipath_outage_worst_month"] is None
    assert answer["max_distance_m"] < 1500
    assert "no_margin" in codes(answer)


@pytest.mark.parametrize("seed", range(25))
def test_the_required_margin_and_the_longest_hop_just_meet_the_target(seed):
    link = without(LinkDraw(f"target {seed}").link(), "target_margin_db", "dispersive_fade_margin_db")
    link = {"multipath": VIGANTS, "accept": list(DOUBTS)} | link
    answer, allowed = ask("fixed-link", link), 1 - link["target_availability"]
    if answer["required_margin_db"] > 0:
        assert ask("fixed-link", at_margin(link, answer["required_margin_db"]))["outage"] == close(allowed, 1e-8)
    reach_m = answer["max_distance_m"] or 200_000
    assert all(ask("fixed-link", link, distance_m=reach_m * share)["meets_target"] for share in (0.5, 0.9, 1 - 1e-9))
    if answer["max_distance_m"]:
        assert not ask("fixed-link", link, distance_m=reach_m * (1 + 1e-8))["meets_target"]


def test_the_longest_hop_is_the_first_that_fails_though_a_longer_one_works():
    """In drizzle the rain law's effective length peaks at about 43 km."""
    calm = P530_17 | {"tx_altitude_m": 9000, "rx_altitude_m": 9000}
    link = HOP | {"frequency_mhz": 30000, "rain_rate_mm_h": 0.3, "multipath": calm, "distance_m": 60_000}
    link = link | {"target_availability": 1 - 1e-7, "accept": ["extrapolated", "selective_fading_not_modelled"]}
    link = at_margin(link, ask("fixed-link", link)["required_margin_db"] + 0.1)
    answer = ask("fixed-link", link)
    failing_km = [km for km in range(30, 61) if ask("fixed-link", link, distance_m=1000 * km)["outage"] > 1e-7]
    assert answer["meets_target"]
    assert math.ceil(answer["max_distance_m"] / 1000) == failing_km[0] < failing_km[-1] < 60


def test_with_no_fading_the_hop_reaches_until_its_margin_is_gone():
    link = without(HOP, "multipath", "rain_rate_mm_h") | {
        "frequency_mhz": 2400,
        "distance_m": 1000,
        "tx_power_dbm": -30,
    }
    answer = ask("fixed-link", link, target_availability=0.99999, accept=["shallow_fade"])
    assert (answer["outage"], answer["required_margin_db"], answer["meets_target"]) == (0, 0, True)
    gas_db = answer["gas_loss_db"] * answer["max_distance_m"] / 1000
    assert 20 * math.log10(4 * math.pi * answer["max_distance_m"] * 2400 / 299.792458) + gas_db == close(110, 1e-12)


def test_a_target_margin_gives_a_verdict_and_the_larger_need_counts():
    alone = ask("fixed-link", HOP, target_margin_db=30)
    assert (alone["required_margin_db"], alone["meets_target"]) == (30, False)
    assert ask("fixed-link", HOP, distance_m=alone["max_distance_m"])["margin_db"] == close(30, 1e-12)
    by_availability = ask("fixed-link", HOP, target_availability=0.999)
    assert by_availability["meets_target"]
    for margin_db, expected in ((30, alone), (3, by_availability)):
        both = ask("fixed-link", HOP, target_availability=0.999, target_margin_db=margin_db)
        assert all(both[name] == expected[name] for name in ("required_margin_db", "meets_target", "max_distance_m"))


def test_an_eirp_over_the_limit_fails_in_any_mode():
    link = HOP | {"target_margin_db": 10}
    assert ask("fixed-link", link, max_eirp_dbm=56)["meets_target"]
    for more in ({"max_eirp_dbm": 55.9}, {"max_eirp_dbm": 60, "modes": MODES}):
        answer = ask("fixed-link", link | more)
        assert answer["meets_target"] is False
        assert "over_eirp_limit" in codes(answer)


def test_selective_fading_can_put_a_target_out_of_reach():
    link = HOP | {"distance_m": 45_000, "dispersive_fade_margin_db": 28, "multipath": P530_18}
    floor, _, _ = multipath_outages(link, 1000)
    answer = ask("fixed-link", link, target_availability=1 - 0.99 * floor)
    assert (answer["required_margin_db"], answer["meets_target"]) == (None, False)
    assert "target_unreachable" in codes(answer)
    assert ask("fixed-link", link, target_availability=1 - 1.01 * floor)["required_margin_db"] > 48


def test_each_mode_is_a_link_of_its_own():
    answer = ask("fixed-link", without(HOP, "sensitivity_dbm"), modes=MODES)
    alone = [ask("fixed-link", HOP | without(mode, "name", "rate_mbps")) for mode in MODES]
    for name in ("margin_db", "outage", "availability"):
        assert [mode[name] for mode in answer["modes"]] == close([each[name] for each in alone], 1e-12)
        assert answer[name] == close(alone[0][name], 1e-12)
    assert alone[2]["outage"] == 1
    assert answer["mean_rate_mbps"] == close(80 * alone[0]["availability"] + 270 * alone[1]["availability"], 1e-12)


def test_a_zone_is_its_rate():
    by_zone = ask("fixed-link", without(HOP, "rain_rate_mm_h"), rain_zone="L")
    assert without(by_zone, "assumed") == without(ask("fixed-link", HOP, rain_rate_mm_h=60), "assumed")


def test_line_items_end_at_the_margin_to_spare():
    answer = ask("fixed-link", HOP, target_availability=0.9999, rx_loss_db=2)
    lines = {line["label"]: line for line in answer["line_items"]}
    assert lines["Gas loss"]["value_db"] == -answer["gas_loss_db"]
    assert lines["Receive losses"]["running_total"] == close(answer["rx_power_dbm"], 1e-12)
    spare_db = answer["margin_db"] - answer["required_margin_db"]
    assert answer["line_items"][-1]["running_total"] == close(spare_db, 1e-12)


def test_in_a_batch_a_bad_link_fails_alone():
    items = [{"op": "fixed-link", "request": request} for request in (HOP, without(HOP, "multipath"))]
    good, bad = json.loads(answer_batch(json.dumps({"items": items}).encode(), LIMITS, MEMO))["results"]
    assert good["result"] == ask("fixed-link", HOP)
    assert bad["error"]["errors"][0]["pointer"] == "/multipath"
