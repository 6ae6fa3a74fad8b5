"""What `fixed-link` refuses, and where it says that its laws may not hold."""

import pytest

from tests.asking import ask, refusal
from tests.fixed_links import HOP, P530_17, P530_18, VIGANTS, without

SHORT = without(HOP, "multipath") | {"frequency_mhz": 38000, "distance_m": 3000}
FLAT = HOP | {"multipath": VIGANTS}  # with no altitudes
DRY = HOP | {"rain_rate_mm_h": 0}
LONG = HOP | {"frequency_mhz": 6000, "tx_power_dbm": 33, "dispersive_fade_margin_db": 50}
SLOW, FAST = {"sensitivity_dbm": -68, "rate_mbps": 100}, {"sensitivity_dbm": -57, "rate_mbps": 300}


def flagged(request):
    return {(warning["code"], warning.get("pointer")) for warning in ask("fixed-link", request)["warnings"]}


@pytest.mark.parametrize(
    "request_",
    [
        HOP,
        HOP | {"target_availability": 0.9999, "diversity_spacing_m": 10, "modes": [SLOW, FAST]},
        HOP | {"multipath": P530_18, "tx_height_m": 40, "rx_height_m": 40},
        HOP | {"multipath": VIGANTS, "target_availability": 0.9999},
        SHORT | {"target_availability": 0.99999},
    ],
)
def test_an_ordinary_link_has_no_warning(request_):
    assert flagged(request_) == set()


@pytest.mark.parametrize(
    ("request_", "code", "pointer"),
    [
        (HOP | {"multipath": P530_17 | {"dn1": -100}}, "outside_model_range", "/multipath/dn1"),
        (
            HOP | {"multipath": P530_17 | {"terrain_roughness_m": 900}},
            "outside_model_range",
            "/multipath/terrain_roughness_m",
        ),
        (HOP | {"multipath": P530_17 | {"tx_altitude_m": 10}}, "outside_model_range", "/multipath"),
        (HOP | {"multipath": P530_18 | {"rx_altitude_m": 1000}}, "outside_model_range", "/multipath"),
        (HOP | {"diversity_spacing_m": 2}, "outside_model_range", "/diversity_spacing_m"),
        (LONG | {"distance_m": 61_000}, "outside_model_range", "/distance_m"),
        (FLAT | {"tx_height_m": 8, "rx_height_m": 8}, "path_blocked", "/distance_m"),
        (HOP | {"multipath": P530_18 | {"terrain_altitude_m": 470}}, "path_blocked", "/multipath/terrain_altitude_m"),
        (SHORT | {"distance_m": 500}, "extrapolated", None),
        (SHORT | {"tx_power_dbm": -4}, "extrapolated", None),
        (SHORT | {"target_availability": 0.999999}, "extrapolated", "/target_availability"),
        (SHORT | {"target_availability": 0.95}, "extrapolated", "/target_availability"),
        (SHORT | {"modes": [SLOW | {"sensitivity_dbm": -130}]}, "extrapolated", "/modes"),
        (SHORT | {"rain_rate_mm_h": 0, "target_availability": 0.999}, "shallow_fade", "/target_availability"),
        (SHORT | {"modes": [SLOW, FAST | {"sensitivity_dbm": -45}]}, "shallow_fade", "/modes"),
        (SHORT | {"tx_power_dbm": 2}, "shallow_fade", "/multipath"),
        (HOP | {"distance_m": 20_001}, "selective_fading_not_modelled", "/dispersive_fade_margin_db"),
        (HOP | {"distance_m": 15}, "near_field", "/distance_m"),
        (HOP | {"diversity_imbalance_db": 2}, "ignored_field", "/diversity_imbalance_db"),
        (FLAT | {"tx_ground_m": 90, "rx_ground_m": 20}, "ignored_field", "/tx_ground_m"),
        (FLAT | {"tx_height_m": 20, "rx_height_m": 20, "rx_ground_m": 20}, "ignored_field", "/rx_ground_m"),
        (FLAT | {"rx_height_m": 20}, "ignored_field", "/rx_height_m"),
        (SHORT | {"dispersive_fade_margin_db": 40}, "ignored_field", "/dispersive_fade_margin_db"),
        (HOP | {"other_losses_db": -3}, "negative_loss", "/other_losses_db"),
        (HOP | {"target_availability": 0.01}, "low_target", "/target_availability"),
        (FLAT | {"target_margin_db": -10}, "beyond_longest_hop", None),
        (HOP | {"target_margin_db": 400}, "no_distance", None),
    ],
)
def test_warning(request_, code, pointer):
    assert (code, pointer) in flagged(request_)


def test_what_holds_only_short_of_the_longest_hop_is_an_assumption():
    answer = ask("fixed-link", LONG, target_availability=0.999)
    assert "the models extended to max_distance_m" in answer["assumed"]
    assert answer["verdict"] == "pass"


def test_selective_fading_holds_back_a_pass_that_a_poor_radio_would_miss():
    link = HOP | {"distance_m": 40_000, "tx_power_dbm": 50, "rain_rate_mm_h": 0}
    poor = ask("fixed-link", link, dispersive_fade_margin_db=40)["outage"]
    verdicts = [ask("fixed-link", link, target_availability=1 - factor * poor)["verdict"] for factor in (0.99, 1.01)]
    assert verdicts == ["check", "pass"]


@pytest.mark.parametrize(("share", "verdict"), [(-1.1, "fail"), (-0.9, "check"), (0.9, "check"), (1.1, "pass")])
def test_an_extrapolated_rain_loss_may_be_off_by_the_part_that_is_extrapolated(share, verdict):
    stated, asked = (ask("fixed-link", SHORT, target_availability=each) for each in (0.99999, 0.999999))
    margin_db = asked["required_margin_db"] + share * (asked["required_margin_db"] - stated["required_margin_db"])
    link = SHORT | {"tx_power_dbm": SHORT["tx_power_dbm"] + margin_db - asked["margin_db"]}
    assert ask("fixed-link", link, target_availability=0.999999)["verdict"] == verdict


@pytest.mark.parametrize(
    ("request_", "code", "pointer", "words"),
    [
        (without(HOP, "rain_rate_mm_h") | {"frequency_mhz": 5000}, "missing_field", "/rain_rate_mm_h", "P.837"),
        (without(HOP, "multipath") | {"distance_m": 5000}, "missing_field", "/multipath", "P.453"),
        (SHORT | {"diversity_spacing_m": 8}, "missing_field", "/multipath", "second dish"),
        (without(HOP, "polarization"), "missing_field", "/polarization", "required"),
        (without(HOP, "sensitivity_dbm"), "missing_field", "/sensitivity_dbm", "noise_figure_db"),
        (HOP | {"rain_zone": "K"}, "conflicting_fields", "/rain_zone", "not both"),
        (HOP | {"frequency_mhz": 11}, "out_of_range", "/frequency_mhz", "MHz"),
        (HOP | {"multipath": P530_17 | {"dn1": 350}}, "out_of_range", "/multipath/dn1", "negative"),
        (HOP | {"multipath": P530_18 | {"geoclimatic_factor": -4.5}}, "out_of_range", "/multipath/geo", "logarithm"),
        (HOP | {"modes": [FAST, SLOW]}, "invalid_value", "/modes/1/rate_mbps", "slowest"),
        (
            HOP | {"modes": [SLOW, FAST | {"tx_power_dbm": 32}]},
            "invalid_value",
            "/modes/1/sensitivity_dbm",
            "1 dB more",
        ),
    ],
)
def test_refusal(request_, code, pointer, words):
    error = refusal("fixed-link", request_)
    assert error.code == code
    assert error.pointer.startswith(pointer)
    assert words in error.detail
