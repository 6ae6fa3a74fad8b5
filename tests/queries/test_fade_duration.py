"""Fade lengths against the exact mean, Rice's limit, and fades counted on a simulated trace."""

import math

import numpy as np
import pytest
from scipy import special

from service.numerics.durations import common_fades
from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull

RICE = {"model": "rice", "k_factor_db": 5}
PLAIN = {"doppler_hz": 10, "margin_db": 10, "durations_s": [0.01]}
MAST = {"scattering": {"kind": "von_mises", "kappa": 20, "mean_angle_deg": 30}, "antennas_at": "terminal"}
BASE = MAST | {"antennas_at": "base"}
DAILY_HZ = 1 / 86_400
slow = pytest.mark.slow


def several(combiner, branches, separation, **more):
    return {"branches": branches, "separation": separation, "combiner": combiner, **more}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("margin_db", "channel"),
    [
        (500, {"branches": [weibull(3)]}),
        (8, {"branches": [RICE], "direct_path_angle_deg": 20}),
        (0, {"branches": [nakagami(3)], **MAST}),
        (20, several("sc", [weibull(3), weibull(1.5, -3)], spaced(0.05, 0))),
        (12, several("egc", [RAYLEIGH] * 2, spaced(0.1, frequency_offset_hz=1e5, delay_spread_s=1e-6), **MAST)),
        (5, several("sc", [RICE, RAYLEIGH], spaced(1), **BASE)),
        pytest.param(-2.9, several("mrc", [nakagami(900)] * 2, spaced(0.3)), marks=slow),
        (5, {"branches": [nakagami(0.5)], "tx_antennas": 4}),
        pytest.param(5, several("sc", [nakagami(3), nakagami(3, -2)], correlated(0)), marks=slow),
        pytest.param(3, several("mrc", [RICE] * 3, spaced(0.5), direct_path_angle_deg=50, **MAST), marks=slow),
        pytest.param(2, several("egc", [RAYLEIGH] * 4, spaced(0.5, cross_polar=True), **BASE), marks=slow),
        pytest.param(0.4, several("egc", [RICE | {"k_factor_db": k} for k in (10, 0, -50)], correlated(1)), marks=slow),
    ],
)
def test_the_followed_fades_have_the_exact_mean(margin_db, channel, monkeypatch):
    found, original = [], common_fades.lengths_of_fades
    monkeypatch.setattr(common_fades, "lengths_of_fades", lambda *given: found.append(original(*given)) or found[0])
    answer = ask("fade-duration", PLAIN | channel, margin_db=margin_db, durations_s=[0])
    (lengths,) = found
    assert lengths.seen_mean * math.exp(lengths.log_unit) / PLAIN["doppler_hz"] == close(answer["afd_s"], 0.012)
    assert answer["warnings"] == []


def test_deep_rayleigh_fades_follow_rices_limit():
    afd_s, multiples = 1e-3 / math.sqrt(2 * math.pi) / 10, np.array([0.1, 0.3, 0.6, 1, 2, 4])
    answer = ask("fade-duration", PLAIN, margin_db=60, durations_s=[0.0, *(afd_s * multiples).tolist()])
    limit = rices_limit(multiples)
    assert (np.abs(answer["exceedance"][1:] - limit) < 3.5 * np.array(answer["exceedance_stderr"][1:])).all()
    assert max(answer["exceedance_stderr"]) < 0.002
    assert [answer[field][0] for field in ("rate_hz", "time_share")] == close([answer["lcr_hz"], 1e-6], 1e-5)


def counted_lengths(channel, margin_db, rate_hz=40):
    """Of the fades in 10,000 Doppler periods of simulated plane waves, with the branches added as by MRC."""
    lengths, fields = [], {name: value for name, value in channel.items() if name != "combiner"}
    for seed in range(4):
        trace = ask("simulate", fields, levels_db=[0], duration_s=2500, sample_rate_hz=rate_hz, trace=True, seed=seed)
        powers = sum(10 ** (np.array(branch["envelope_db"]) / 10) for branch in trace["trace"]["branches"])
        levels = 10 * np.log10(powers) + margin_db
        steps = np.flatnonzero(np.diff(levels < 0))
        crossings = (steps + levels[steps] / (levels[steps] - levels[steps + 1]))[int(levels[0] < 0) :]
        lengths.append(np.diff(crossings)[::2] / rate_hz)
    return np.concatenate(lengths)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("margin_db", "channel"),
    [
        (0, {"branches": [RICE], "direct_path_angle_deg": 60}),
        pytest.param(-2, several("mrc", [RICE, RAYLEIGH], spaced(0.5), **BASE), marks=slow),
        pytest.param(-5, several("mrc", [RAYLEIGH] * 4, spaced(0.2, 0, cross_polar=True)), marks=slow),
        pytest.param(-5, several("mrc", [RICE] * 4, spaced(1, cross_polar=True), **BASE), marks=slow),
    ],
)
def test_shallow_fades_match_those_of_a_simulated_trace(margin_db, channel):
    channel, durations_s = channel | {"doppler_hz": 1}, np.array([0.2, 0.5, 1, 2])
    lengths = counted_lengths(channel, margin_db)
    is_longer = lengths > durations_s[:, None]
    answer = ask("fade-duration", channel, margin_db=margin_db, durations_s=durations_s.tolist())
    assert len(lengths) > 6500
    assert answer["lcr_hz"] == close(len(lengths) / 10_000, 0.03)
    assert answer["exceedance"] == pytest.approx(is_longer.mean(axis=1), abs=0.018)  # three standard errors
    assert answer["time_share"] == pytest.approx(is_longer @ lengths / 10_000, abs=0.015)


@pytest.mark.slow
def test_two_transmit_antennas_fade_as_two_receive_antennas_with_half_the_power():
    durations_s = [0.005, 0.05]
    sent = ask("fade-duration", PLAIN, tx_antennas=2, margin_db=10 + 10 * math.log10(2), durations_s=durations_s)
    received = ask("fade-duration", PLAIN | several("mrc", [RAYLEIGH] * 2, correlated(0)), durations_s=durations_s)
    assert sent["rate_hz"] == close(received["rate_hz"], 0.07)


def rices_limit(multiples):
    """The share of deep Rayleigh fades that last over these multiples of their mean."""
    return 2 / multiples * special.i1e(2 / (math.pi * multiples**2))


@pytest.mark.slow
def test_rare_deep_fades_follow_rices_limit_however_many_are_asked_for():
    afd_s, multiples = 1e-7 / math.sqrt(2 * math.pi) / 10, np.geomspace(2, 200, 90)
    answer = ask("fade-duration", PLAIN, margin_db=140, durations_s=(afd_s * multiples).tolist())
    shares = rices_limit(multiples)
    assert shares[-1] < 1e-7
    assert answer["exceedance"] == close(shares.tolist(), 0.1)
    assert answer["time_share"][30:] == close(1e-14 * 1.5 * (multiples * shares)[30:], 0.1)  # the tail is a cube
    assert (np.diff(answer["rate_hz"]) < 0).all()
    assert answer["warnings"] == []


@pytest.mark.slow
def test_rare_fades_of_many_clusters_are_within_a_tenth():
    """MRC on two independent antennas is one antenna with twice the clusters and twice the power."""
    asked = {"doppler_hz": 1, "durations_s": [0.5, 1, 1.3]}
    two = ask("fade-duration", asked | several("mrc", [nakagami(10)] * 2, correlated(0)), margin_db=2.2 - 3.0103)
    one = ask("fade-duration", asked, branches=[nakagami(20)], margin_db=2.2)
    assert 1e-6 < one["exceedance"][-1] < 1e-4
    assert two["exceedance"] == close(one["exceedance"], 0.1)
    for answer in one, two:
        assert (3 * np.divide(answer["exceedance_stderr"], answer["exceedance"]) <= 0.1).all()
        assert answer["warnings"] == []


@slow
def test_the_rate_falls_steadily_with_the_margin():
    channel = PLAIN | several("egc", [RICE, RAYLEIGH], spaced(0.4))
    answers = [ask("fade-duration", channel, margin_db=margin_db) for margin_db in range(14, 35)]
    steps = np.diff(np.log([answer["rate_hz"][0] for answer in answers]))
    assert answers[0]["exceedance"][0] > 0.05 > 1e-6 > answers[-1]["exceedance"][0]
    assert (steps < -0.2).all()
    assert np.abs(np.diff(steps)).max() < 0.2


def test_the_required_margin_is_that_of_rices_limit():
    def rate_hz(margin_db, duration_s):
        radius = 10 ** (-margin_db / 20)
        lcr_hz = math.sqrt(2 * math.pi) * 10 * radius
        return lcr_hz * (rices_limit(duration_s * lcr_hz / radius**2) if duration_s else 1)

    durations_s = [0.002, 0, 1e-4]
    answer = ask("fade-duration", doppler_hz=10, durations_s=durations_s, target_rate_hz=DAILY_HZ)
    margins_db = answer["required_margin_db"]
    assert list(map(rate_hz, margins_db, durations_s)) == close([DAILY_HZ] * 3, 0.1)
    assert (answer["margin_db"], answer["rate_hz"][1]) == (margins_db[1], close(DAILY_HZ, 1e-6))
    assert answer["warnings"] == []


@slow
@pytest.mark.parametrize("duration_s", [0.02, 0.3])
def test_the_required_margin_gives_the_target_rate(duration_s):
    channel = PLAIN | several("sc", [RICE] * 3, spaced(0.5), **BASE) | {"durations_s": [duration_s]}
    asked = ask("fade-duration", channel, target_rate_hz=DAILY_HZ)
    assert (asked["margin_db"], asked["warnings"]) == (PLAIN["margin_db"], [])
    at_that_margin = ask("fade-duration", channel, margin_db=asked["required_margin_db"][0])
    assert at_that_margin["rate_hz"] == close([DAILY_HZ], 0.1)
    assert at_that_margin["required_margin_db"] is None


@pytest.mark.slow
def test_fades_cannot_outlast_a_second_twice_a_second():
    answer = ask("fade-duration", doppler_hz=10, durations_s=[1], target_rate_hz=2)
    assert (answer["required_margin_db"], answer["margin_db"]) == ([None], 0)
    assert codes(answer) == {"target_met_at_any_margin"}


def test_the_answer_is_the_same_on_every_run_whatever_else_is_asked():
    more = ask("fade-duration", PLAIN, durations_s=[0.1, 0.01])
    assert ask("fade-duration", PLAIN)["exceedance"] == more["exceedance"][1:]


@pytest.mark.slow
def test_fades_that_outlast_the_following_keep_the_exact_mean_and_are_null_far_beyond_it():
    durations_s = np.concatenate([[0], np.geomspace(1e-3, 1e3, 300)])
    answer = ask("fade-duration", PLAIN, margin_db=-8, durations_s=durations_s.tolist())
    assert codes(answer) == {"fades_cut_short"}
    known = answer["exceedance"].index(None)
    assert answer["exceedance"][known - 1] < 0.01
    assert {value for name in ("exceedance", "rate_hz", "time_share") for value in answer[name][known:]} == {None}
    assert answer["followed_s"] < answer["afd_s"]
    assert np.trapezoid(answer["exceedance"][:known], durations_s[:known]) == close(answer["afd_s"], 0.01)
    assert (np.diff(answer["time_share"][:known]) <= 0).all()
    assert codes(ask("fade-duration", PLAIN, margin_db=-8)) == set()


def test_where_no_fade_starts():
    ray = {"kind": "rays", "angles_deg": [30], "powers_db": [0]}
    one_ray = ask("fade-duration", PLAIN, scattering=ray, antennas_at="terminal")
    assert (one_ray["exceedance"], one_ray["rate_hz"]) == ([None], [0])
    assert one_ray["time_share"] == close([-math.expm1(-0.1)], 1e-9)
    floored = ask("fade-duration", PLAIN | several("mrc", [RICE, RAYLEIGH], correlated(1)), margin_db=30)
    assert (floored["exceedance"], floored["rate_hz"], floored["time_share"]) == ([None], [0], [0])
    assert "undefined_value" in codes(floored)
    hopeless = ask("fade-duration", PLAIN, margin_db=-100)
    assert (hopeless["exceedance"], hopeless["time_share"]) == ([1], [1])


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"doppler_hz": None}, "/doppler_hz"),
        ({"doppler_hz": 0}, "/doppler_hz"),
        ({"margin_db": None}, "/margin_db"),
        ({"branches": [weibull(0.2)], "durations_s": [0], "target_rate_hz": 1e-9}, "/target_rate_hz"),
        ({"wideband": {"delay_profile": {"kind": "standard", "name": "eva"}, "bandwidth_hz": 1e7}}, "/wideband"),
        ({"independent_attempts": 2}, "/independent_attempts"),
        ({"fast_fading": False, "doppler_hz": None}, "/fast_fading"),
        ({"durations_s": [-1]}, "/durations_s/0"),
        ({"shadowing_sigma_db": 6}, "/shadowing_sigma_db"),
        ({"interferers_inr_db": [3]}, "/interferers_inr_db"),
        ({"branches": [nakagami(1.5)]}, "/branches/0"),
        ({"branches": [{"model": "hoyt", "q": 0.5}]}, "/branches/0/model"),
        (several("sc", [RAYLEIGH, nakagami(2)], correlated(0)), "/branches/1"),
        (several("mrc", [RAYLEIGH] * 9, correlated(0)), "/branches"),
        (several("mrc", [RAYLEIGH] * 2, spaced(1e4)), "/separation"),
    ],
)
def test_refusals(change, pointer):
    assert refusal("fade-duration", PLAIN | change).pointer == pointer
