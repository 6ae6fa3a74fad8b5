"""Each density integrates to 1 and to its marginals, and each cdf is the integral of its density."""

import math
from itertools import product

import numpy as np
import pytest

from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull

PHASE_LAWS = [weibull(1.3, -2), weibull(4), nakagami(0.8), nakagami(3.3, 2)]
MOTION = {"doppler_hz": 7}


def rule(low, high, panels=24):
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = (high - low) / panels / 2
    return (low + half * (2 * np.arange(panels)[:, None] + 1 + nodes)).ravel(), np.tile(half * weights, panels)


def logarithmic(low, high, panels=60):
    logs, weights = rule(math.log(low), math.log(high), panels)
    return np.exp(logs), weights * np.exp(logs)


def whole_line(panels=40):
    positive, weights = logarithmic(1e-14, 1e14, panels)
    return np.concatenate([-positive, positive]), np.tile(weights, 2)


def density(fading, at_upcrossing=False, **variables):
    """On the grid of the variables' values."""
    columns = zip(*product(*(np.atleast_1d(values).tolist() for values in variables.values())), strict=True)
    request = {name: list(column) for name, column in zip(variables, columns, strict=True)}
    pdf = ask("signal-density", request | MOTION, fading=fading, at_upcrossing=at_upcrossing)["pdf"]
    return np.reshape(pdf, [np.size(values) for values in variables.values()]).squeeze()


@pytest.mark.parametrize(
    "fading",
    [*PHASE_LAWS, {"model": "alpha_mu", "alpha": 0.9, "mu": 2.6}, {"model": "rice", "k_factor_db": 9, "scale": 0.7}],
)
def test_envelope_density_gives_1_the_outage_and_the_moments(fading):
    def integral(top, order=0):
        r, weights = logarithmic(1e-14, top, 200)
        return weights @ (r**order * ask("envelope", fading=fading, levels_db=(20 * np.log10(r)).tolist())["pdf"])

    answer = ask("envelope", fading=fading, levels_db=[-20, 0], moment_orders=[-0.3, 2, 3.5])
    assert integral(300) == close(1, 1e-10)
    assert answer["outage"] == close([integral(0.1), integral(1)], 1e-9)
    assert answer["moments"] == close([integral(300, order) for order in (-0.3, 2, 3.5)], 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("delta", [0, 0.4, 0.97])
def test_joint_density_gives_1_the_marginals_the_cdf_and_the_joint_moment(delta):
    branches = [
        {"model": "alpha_mu", "alpha": alpha, "mu": 1.7, "mean_power_db": power}
        for alpha, power in ((2.6, 0), (1.9, -3))
    ]
    pair = {"branches": branches, "separation": correlated(delta)}

    def grid(top1, top2):
        (t1, w1), (t2, w2) = rule(0, math.sqrt(top1), 16), rule(0, math.sqrt(top2), 16)  # r = t², smooth at 0
        pdf = ask("joint-pdf", pair, r1=(t1**2).tolist(), r2=(t2**2).tolist(), grid=True)["pdf"]
        return t1**2, t2**2, 2 * t1 * w1, 2 * t2 * w2, np.reshape(pdf, (len(t1), -1))

    r1, r2, w1, w2, pdf = grid(3.2, 3.4)
    assert w1 @ pdf @ w2 == close(1, 1e-8)
    assert (w1 * r1) @ pdf @ (w2 * r2**2) == close(ask("correlation", pair, q=2)["joint_moment"], 1e-8)
    for marginal, r, branch in ((pdf @ w2, r1, branches[0]), (w1 @ pdf, r2, branches[1])):
        want = ask("envelope", fading=branch, levels_db=(20 * np.log10(r[30:100])).tolist())["pdf"]
        assert marginal[30:100] == close(want, 1e-7)
    *_, w1, w2, pdf = grid(1.3, 1.1)
    assert ask("joint-pdf", pair, r1=[1.3], r2=[1.1])["cdf"] == close([w1 @ pdf @ w2], 1e-9)


@pytest.mark.parametrize(("m", "gap"), [(0.5, 1e-4), (3, 1e-7), (40, 0.3), (900, 1e-3), (1, 1e-11)])
def test_joint_cdf_on_the_diagonal_is_the_outage_of_selection(m, gap):
    pair = {"branches": [nakagami(m), nakagami(m)], "separation": correlated(1 - gap)}
    levels_db = [-12 / math.sqrt(m), -1 / math.sqrt(m), 4 / math.sqrt(m)]
    r = [10 ** (level / 20) for level in levels_db]
    want = ask("combiner", pair, levels_db=levels_db, combiners=["sc"])["curves"][0]["outage"]
    assert ask("joint-pdf", pair, r1=r, r2=r)["cdf"] == close(want, 1e-8)


def test_envelope_phase_density_has_the_joint_density_as_its_marginal():
    separation = spaced(0.2, frequency_offset_hz=1e5, delay_spread_s=1e-6)
    phases = np.arange(0, 360, 7.5).tolist()
    request = {"branches": [weibull(3), weibull(1.5)], "separation": separation, "grid": True}
    answer = ask("joint-pdf", request, r1=[0.8], phase1_deg=[20], r2=[0.6] * len(phases), phase2_deg=phases)
    assert np.mean(answer["envelope_phase_pdf"]) * (2 * math.pi) ** 2 == close(answer["pdf"][0], 1e-12)


def test_densities_have_their_limits_at_zero():
    def at_zero(alpha):
        return ask("joint-pdf", branches=[weibull(alpha), RAYLEIGH], separation={"kind": "independent"}, r1=[0], r2=[1])

    assert at_zero(3)["pdf"] == at_zero(3)["cdf"] == [0]
    assert at_zero(1)["pdf"] == close([math.sqrt(2) * 2 / math.e], 1e-12)
    assert (at_zero(0.5)["pdf"], codes(at_zero(0.5))) == ([None], {"infinite_value"})
    assert density(nakagami(0.5), r=0) == close(math.sqrt(2 / math.pi), 1e-10)
    assert density(weibull(0.8), r=0, phase_rates_rad_s=3) == 0


@pytest.mark.parametrize("fading", PHASE_LAWS)
def test_phase_density_gives_1(fading):
    if fading["model"] == "weibull":
        phases, weights = rule(-360 / fading["alpha"], 360 / fading["alpha"])
    else:  # eight mirrored sectors, singular at one end
        phases, weights = logarithmic(1e-14, 45)
        weights = 8 * weights
    assert np.radians(weights) @ density(fading, phases_deg=phases) == close(1, 1e-10)


@pytest.mark.parametrize("fading", PHASE_LAWS)
def test_fm_noise_densities_give_1_their_cdfs_and_the_variance(fading):
    def noise(rates):
        return ask("fm-noise", MOTION, fading=fading, phase_rates_rad_s=list(rates))

    (far, far_weights), (near, near_weights) = logarithmic(1e-12, 1e24, 120), rule(0, 25)
    everywhere, up_to_25, at_25 = noise(far.tolist()), noise(near.tolist()), noise([25])
    assert 2 * far_weights @ everywhere["pdf"] == close(1, 1e-10)
    assert far_weights @ everywhere["pdf_at_upcrossing"] == close(1, 1e-10)
    assert 0.5 + near_weights @ up_to_25["pdf"] == close(at_25["cdf"][0], 1e-10)
    assert near_weights @ up_to_25["pdf_at_upcrossing"] == close(at_25["cdf_at_upcrossing"][0], 1e-10)
    if fading.get("m", 1) > 1:
        assert 2 * far_weights @ (far**2 * everywhere["pdf"]) == close(at_25["variance_rad2_s2"], 1e-10)


@pytest.mark.parametrize("fading", PHASE_LAWS)
@pytest.mark.parametrize("at_upcrossing", [False, True])
def test_signal_density_integrates_to_its_marginals(fading, at_upcrossing):
    (r, r_weights), (rates, rate_weights) = logarithmic(1e-24, 40, 150), whole_line(100)
    of_rate = ask("fm-noise", MOTION, fading=fading, phase_rates_rad_s=[20])[
        "pdf_at_upcrossing" if at_upcrossing else "pdf"
    ][0]
    assert density(fading, at_upcrossing, phase_rates_rad_s=20) == close(of_rate, 1e-12)
    assert r_weights @ density(fading, at_upcrossing, r=r) == close(1, 1e-10)
    assert r_weights @ density(fading, at_upcrossing, r=r, phase_rates_rad_s=20) == close(of_rate, 1e-9)
    joint = density(fading, at_upcrossing, r=0.7, phase_rates_rad_s=rates)
    assert joint @ rate_weights == close(density(fading, at_upcrossing, r=0.7), 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("fading", PHASE_LAWS)
def test_signal_density_gives_the_level_and_phase_crossing_rates(fading):
    (slopes, weights), (r, r_weights) = logarithmic(1e-9, 1e5), rule(0.4, 1.5, 4)
    with_slope = density(fading, r=0.7, r_dot=slopes)
    envelope = ask("envelope", MOTION, fading=fading, levels_db=[20 * math.log10(0.7)])
    assert 2 * weights @ with_slope == close(envelope["pdf"][0], 1e-9)
    assert weights @ (slopes * with_slope) == close(envelope["lcr_hz"][0], 1e-9)
    band = ask("gpcr", MOTION, fading=fading, phases_deg=[30], r_min=0.4, r_max=1.5)
    crossings = r_weights @ density(fading, r=r, phases_deg=30, phase_rates_rad_s=slopes) @ (slopes * weights)
    assert crossings / band["band_probability"] == close(band["rate_hz"][0], 1e-9)


def test_cartesian_parts_give_1_and_the_polar_density():
    fading, (values, weights), angle = nakagami(2.4, 1), whole_line(100), math.radians(25)
    for name in ("x", "y", "x_dot", "y_dot"):
        assert weights @ density(fading, **{name: values}) == close(1, 1e-9)
    cartesian = density(fading, x=0.9 * math.cos(angle), y=0.9 * math.sin(angle))
    assert 0.9 * cartesian == close(density(fading, r=0.9, phases_deg=25), 1e-12)


def test_nothing_exists_at_upcrossings_when_m_is_a_half():
    answer = ask("fm-noise", MOTION, fading=nakagami(0.5), phase_rates_rad_s=[1])
    assert answer["pdf_at_upcrossing"] is answer["cdf_at_upcrossing"] is answer["variance_rad2_s2"] is None
    assert codes(answer) == {"undefined_value", "infinite_value"}
    assert ask("signal-density", fading=nakagami(0.5), r=[1], at_upcrossing=True)["pdf"] == [None]


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({}, "/r"),
        ({"r_dot": [1]}, "/r"),
        ({"r": [1], "x": [1]}, "/x"),
        ({"x": [1], "fading": weibull(3)}, "/x"),
        ({"r": [1], "phases_deg": [1], "at_upcrossing": True}, "/phases_deg"),
        ({"r": [1], "phases_deg": [1, 2]}, "/phases_deg"),
        ({"phase_rates_rad_s": [1]}, "/doppler_hz"),
        ({"r": [1], "fading": {"model": "rice", "k_factor_db": 3}, "at_upcrossing": True}, "/phase_deg"),
    ],
)
def test_signal_density_refuses_what_it_does_not_define(fields, pointer):
    assert refusal("signal-density", {"fading": RAYLEIGH} | fields).pointer == pointer
