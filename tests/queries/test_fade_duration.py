"""Fade lengths against the exact mean, Rice's limit, and fades counted on a simulated trace."""

import math

import numpy as np
import pytest
from scipy import special

from service.numerics.diversity.sampled import fades
from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull

RICE = {"model": "rice", "k_factor_db": 5}
PLAIN = {"doppler_hz": 10, "margin_db": 10, "durations_s": [0.01]}
MAST = {"scattering": {"kind": "von_mises", "kappa": 20, "mean_angle_deg": 30}, "antennas_at": "terminal"}


def several(combiner, branches, separation, **more):
    return {"branches": branches, "separation": separation, "combiner": combiner, **more}


@pytest.mark.parametrize(
    ("margin_db", "channel"),
    [
        (500, {"branches": [weibull(3)]}),
        (8, {"branches": [RICE], "direct_path_angle_deg": 20}),
        (0, {"branches": [nakagami(3)], **MAST}),
        (20, several("sc", [weibull(3), weibull(1.5, -3)], spaced(0.05, 0))),
        (12, several("egc", [RAYLEIGH] * 2, spaced(0.1, frequency_offset_hz=1e5, delay_spread_s=1e-6), **MAST)),
        (5, several("sc", [nakagami(3), nakagami(3, -2)], correlated(0))),
        (3, several("mrc", [RICE] * 3, spaced(0.5), direct_path_angle_deg=50, **MAST)),
    ],
)
def test_the_followed_fades_have_the_exact_mean(margin_db, channel, monkeypatch):
    found, original = [], fades.lengths_of_fades
    monkeypatch.setattr(fades, "lengths_of_fades", lambda *given: found.append(original(*given)) or found[0])
    answer = ask("fade-duration", PLAIN | channel, margin_db=margin_db, durations_s=[0])
    (lengths,) = found
    assert lengths.seen_mean * math.exp(lengths.log_unit) / PLAIN["doppler_hz"] == close(answer["afd_s"], 0.012)
    assert answer["warnings"] == []


def test_deep_rayleigh_fades_follow_rices_limit():
    afd_s, multiples = 1e-3 / math.sqrt(2 * math.pi) / 10, np.array([0.1, 0.3, 0.6, 1, 2, 4])
    answer = ask("fade-duration", PLAIN, margin_db=60, durations_s=[0.0, *(afd_s * multiples).tolist()])
    limit = 2 / multiples * special.i1e(2 / (math.pi * multiples**2))
    assert (np.abs(answer["exceedance"][1:] - limit) < 3.5 * np.array(answer["exceedance_stderr"][1:])).all()
    assert max(answer["exceedance_stderr"]) < 0.002
    assert [answer[field][0] for field in ("rate_hz", "time_share")] == close([answer["lcr_hz"], 1e-6], 1e-5)


def test_shallow_fades_match_those_of_a_simulated_trace():
    channel = {"branches": [RICE], "direct_path_angle_deg": 60, "doppler_hz": 1}
    durations_s, rate_hz, lengths = np.array([0.2, 0.5, 1, 2]), 40, []
    for seed in range(4):
        trace = ask("simulate", channel, levels_db=[0], duration_s=2500, sample_rate_hz=rate_hz, trace=True, seed=seed)
        levels = np.array(trace["trace"]["branches"][0]["envelope_db"])
        steps = np.flatnonzero(np.diff(levels < 0))
        crossings = (steps + levels[steps] / (levels[steps] - levels[steps + 1]))[int(levels[0] < 0) :]
        lengths.append(np.diff(crossings)[::2] / rate_hz)
    lengths = np.concatenate(lengths)
    is_longer = lengths > durations_s[:, None]
    answer = ask("fade-duration", channel, margin_db=0, durations_s=durations_s.tolist())
    assert len(lengths) > 7000
    assert answer["exceedance"] == pytest.approx(is_longer.mean(axis=1), abs=0.018)  # three standard errors
    assert answer["time_share"] == pytest.approx(is_longer @ lengths / 10_000, abs=0.015)


def test_the_answer_is_the_same_on_every_run_whatever_else_is_asked():
    more = ask("fade-duration", PLAIN, durations_s=[0.1, 0.01])
    assert ask("fade-duration", PLAIN)["exceedance"] == more["exceedance"][1:]


def test_fades_that_outlast_the_following_get_a_warning_and_keep_the_exact_mean():
    durations_s = np.concatenate([[0], np.geomspace(1e-3, 1e3, 300)])
    answer = ask("fade-duration", PLAIN, margin_db=-8, durations_s=durations_s.tolist())
    assert codes(answer) == {"fades_cut_short"}
    assert answer["followed_s"] < answer["afd_s"]
    assert np.trapezoid(answer["exceedance"], durations_s) == close(answer["afd_s"], 0.01)
    assert (np.diff(answer["time_share"]) <= 0).all()
    assert codes(ask("fade-duration", PLAIN, margin_db=-8)) == set()


def test_where_no_fade_starts():
    one_ray = ask("fade-duration", PLAIN, scattering={"kind": "rays", "angles_deg": [30], "powers_db": [0]})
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
