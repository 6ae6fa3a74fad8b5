import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from service.queries.verdicts import DOUBTS
from tests.asking import RAYLEIGH, ask, close, codes, nakagami, refusal, spaced, weibull

DIVERSE = {"branches": [weibull(2.4), weibull(1.9, -3)], "separation": spaced(0.3, 20), "combiner": "egc"}
RADIOS = {"frequency_mhz": 1800, "tx_power_dbm": 30, "sensitivity_dbm": -110}
HEIGHTS = {"base_height_m": 30, "terminal_height_m": 1.5}
HATA = {"model": "hata", **HEIGHTS}
MODELS = [
    {"model": "free_space"},
    {"model": "log_distance", "exponent": 3.3, "reference_distance_m": 10},
    {"model": "two_ray", **HEIGHTS},
    {"model": "cost231", "large_city": True, **HEIGHTS},
    *(HATA | {"environment": environment} for environment in ("urban", "suburban", "open")),
    *(
        {"model": "tr38901", "scenario": name, "los": los, **HEIGHTS}
        for name in ("rma", "uma", "umi", "inh")
        for los in (True, False)
    ),
]


def at_margin(margin_db, channel):
    return ask("link-budget", RADIOS | channel, path_loss={"model": "fixed", "loss_db": 140 - margin_db}, doppler_hz=1)


@pytest.mark.parametrize("path_loss", MODELS, ids=lambda model: "-".join(str(v) for v in model.values()))
@pytest.mark.parametrize(
    "channel",
    [
        {"target_availability": 0.9},
        {"target_availability": 0.9999, "shadowing_sigma_db": 7, **DIVERSE},
        {
            "target_availability": 1 - 1e-9,
            "shadowing_sigma_db": 4,
            "location_probability": 0.9,
            "branches": [nakagami(6)],
        },
    ],
)
def test_a_link_at_its_greatest_distance_has_the_target_availability(path_loss, channel):
    link = RADIOS | channel | {"path_loss": path_loss, "accept": list(DOUBTS)}
    reach = ask("link-budget", link, distance_m=500)
    if "max_distance_m ends at the radio horizon" in reach["assumed"]:
        assert reach["max_distance_m"] == close(4122 * (30**0.5 + 1.5**0.5), 1e-12)
        link["other_losses_db"] = 20
        reach = ask("link-budget", link, distance_m=500)
    again = ask("link-budget", link, distance_m=reach["max_distance_m"])
    assert again["outage"] == close(1 - channel["target_availability"], 1e-8)
    assert again["path_loss_db"] == close(again["max_path_loss_db"], 1e-12)
    assert again["meets_target"] is True
    assert ask("link-budget", link, distance_m=reach["max_distance_m"] * 1.001)["meets_target"] is False


def test_a_loss_inside_the_rural_step_gives_the_breakpoint():
    link = RADIOS | {"path_loss": MODELS[7], "target_availability": 0.9}
    knee_m = 2 * math.pi * 30 * 1.5 * 1.8e9 / 299792458
    before, after = (ask("link-budget", link, distance_m=knee_m * factor) for factor in (1 - 1e-12, 1 + 1e-12))
    spare_db = before["max_path_loss_db"] - (before["path_loss_db"] + after["path_loss_db"]) / 2
    assert ask("link-budget", link, distance_m=100, other_losses_db=spare_db)["max_distance_m"] == close(knee_m, 1e-12)


def test_rayleigh_margins_follow_the_closed_form():
    targets = [1e-6, 0.3, 0.999, 1 - 1e-9]
    answer = ask("fade-margin", target_availabilities=targets, shadowing_sigma_db=8, location_probability=0.95)
    assert answer["margin_db"] == close(
        [8 * special.ndtri(0.95) - 10 * math.log10(-math.log(a)) for a in targets], 1e-11
    )
    assert answer["diversity_gain_db"] == [0] * 4


@pytest.mark.parametrize(
    ("fading", "sigma_db", "margin_db"),
    [
        (RAYLEIGH, 8, 20),
        (RAYLEIGH, 3, -25),
        (nakagami(1000), 12, 10),
        (weibull(100), 20, 300),
        (nakagami(20), 2, 60),
        (weibull(0.3), 0.01, 5),
    ],
)
def test_shadowing_matches_a_dense_sum(fading, sigma_db, margin_db):
    z = np.linspace(-12, 38, 99_001)
    levels_db = (sigma_db * z - margin_db).tolist()
    curve, answer = (
        ask("envelope", fading=fading, doppler_hz=1, levels_db=levels_db),
        at_margin(margin_db, {"branches": [fading], "shadowing_sigma_db": sigma_db}),
    )
    for field in ("outage", "lcr_hz"):
        assert answer[field] == close(integrate.trapezoid(curve[field] * stats.norm.pdf(z), z), 1e-8)


def test_a_hopeless_link_keeps_the_digits_of_its_availability():
    power = 10**2.2
    pair = {"branches": [RAYLEIGH] * 2, "separation": {"kind": "independent"}, "combiner": "mrc"}
    assert at_margin(-22, pair)["availability"] == close((1 + power) * math.exp(-power), 1e-8)


def test_duration_under_shadowing_is_right_where_outage_and_rate_underflow():
    # Deep in the tail both are powers of the level, and a log-normal factor has known moments.
    m, sigma, level = 50, 2 * math.log(10) / 20, -400 * math.log(10) / 20
    plain = math.sqrt(m) * math.exp(level) / (m * math.sqrt(2 * math.pi))
    answer = at_margin(400, {"branches": [nakagami(m)], "shadowing_sigma_db": 2})
    assert answer["outage"] == answer["lcr_hz"] == 0
    assert answer["afd_s"] == close(plain * math.exp(sigma**2 * ((2 * m) ** 2 - (2 * m - 1) ** 2) / 2), 1e-8)


def test_rice_margin_matches_the_noncentral_chi_square():
    k = 10**0.9
    answer = ask("fade-margin", branches=[{"model": "rice", "k_factor_db": 9}], target_availabilities=[0.9999])
    assert answer["margin_db"] == close([-10 * math.log10(stats.ncx2.ppf(1e-4, 2, 2 * k) / (2 * (k + 1)))], 1e-8)


def test_line_items_add_up_as_a_planner_lays_them_out():
    gains = {"tx_gain_dbi": 15, "tx_loss_db": 2, "rx_gain_dbi": 3, "rx_loss_db": 1, "other_losses_db": 4}
    answer = ask(
        "link-budget", RADIOS | gains, path_loss={"model": "fixed", "loss_db": 120}, target_availability=math.exp(-0.01)
    )
    assert [item["running_total"] for item in answer["line_items"]] == close(
        [30, 45, 43, -77, -81, -78, -79, 31, 11], 1e-12
    )
    assert [item["unit"] for item in answer["line_items"]] == ["dBm"] * 7 + ["dB"] * 2
    assert (answer["max_distance_m"], answer["lcr_hz"], answer["warnings"]) == (None, None, [])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"path_loss": HATA}, "frequency_mhz is 1800 MHz, outside the range of Okumura-Hata: 150 to 1500 MHz"),
        ({"path_loss": MODELS[3], "distance_m": 21_000}, "1000 to 20000 m"),
        ({"path_loss": MODELS[3] | {"terminal_height_m": 12}}, "1 to 10 m"),
        ({"path_loss": MODELS[8], "distance_m": 7000}, "10 to 5000 m"),
        ({"path_loss": MODELS[7] | {"street_width_m": 60}}, "5 to 50 m"),
        ({"path_loss": MODELS[9]}, "UMa: 25 m"),
        ({"path_loss": MODELS[9] | {"terminal_height_m": 15}}, "1 m was used"),
        ({"path_loss": MODELS[13], "distance_m": 149}, "slant distance"),
        ({"path_loss": MODELS[13], "target_availability": 0.9, "other_losses_db": 200}, "not met at any distance"),
        ({"path_loss": MODELS[0], "branches": [weibull(3, -80)]}, "-80 dB is not used"),
    ],
)
def test_warnings_name_the_range_or_the_cause(fields, words):
    answer = ask("link-budget", RADIOS | {"distance_m": 2000} | fields)
    assert any(words in warning["message"] for warning in answer["warnings"]), answer["warnings"]


def test_no_warning_inside_the_range_with_shadowing_set_to_zero():
    assert codes(ask("link-budget", RADIOS, distance_m=2000, path_loss=MODELS[7], shadowing_sigma_db=0)) == set()


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"distance_m": None}, "/distance_m"),
        ({"sensitivity_dbm": None}, "/sensitivity_dbm"),
        ({"sensitivity_dbm": None, "bandwidth_hz": 1e6, "noise_figure_db": 5}, "/required_snr_db"),
        ({"combiner": "mrc"}, "/combiner"),
        (DIVERSE | {"combiner": None}, "/combiner"),
        ({"path_loss": HATA | {"base_height_m": 0}}, "/path_loss/base_height_m"),
        ({"distance_m": 1e-300}, "/path_loss"),
    ],
)
def test_refusals_point_at_the_field(fields, pointer):
    assert refusal("link-budget", RADIOS | {"distance_m": 100, "path_loss": MODELS[0]} | fields).pointer == pointer
