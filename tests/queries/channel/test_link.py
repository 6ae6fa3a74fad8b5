"""Interferers and separate sites, against closed forms and plain integrals."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.asking import RAYLEIGH, ask, close, codes, nakagami, refusal, spaced, weibull

SITES = {"branches": [RAYLEIGH] * 2, "separation": {"kind": "independent"}, "combiner": "sc", "shadowing_sigma_db": 8}


def at_margin(margin_db, **channel):
    link = {"frequency_mhz": 900, "path_loss": {"model": "fixed", "loss_db": 100}, "tx_power_dbm": 0}
    return ask("link-budget", link, sensitivity_dbm=-100 - margin_db, **channel)


@pytest.mark.parametrize("inrs_db", [[6], [3, 3, 3], [-20, 0, 0.001, 40], [-100], [100]])
@pytest.mark.parametrize("margin_db", [5, 45, 300])
def test_rayleigh_outage_is_a_product_over_the_interferers(inrs_db, margin_db):
    q = 10 ** (-margin_db / 10)
    log_availability = -q - np.log1p(q * 10 ** (np.array(inrs_db) / 10)).sum()
    answer = at_margin(margin_db, interferers_inr_db=inrs_db)
    assert [answer["outage"], answer["availability"]] == close(
        [-math.expm1(log_availability), math.exp(log_availability)], 1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize(("m", "inr_db", "count"), [(1, 10, 1), (0.5, 50, 1), (3.5, -5, 4)])
def test_the_rate_under_equal_interferers_is_an_integral_over_their_sum(m, inr_db, count):
    inr = 10 ** (inr_db / 10)
    for margin_db in (inr_db, inr_db + 30):
        q = 10 ** (-margin_db / 10)

        def crossings(log_x, q=q):
            x = math.exp(log_x)
            power = q * (1 + inr * x)
            deviation = 2 * math.pi * math.sqrt(power / m + (q * inr) ** 2 * x)
            return x * stats.gamma.pdf(x, count) * stats.gamma.pdf(power, m, scale=1 / m) * deviation

        expected = integrate.quad(crossings, -40, 5, points=[-12, 0], epsabs=0, epsrel=1e-9)[0] / math.sqrt(2 * math.pi)
        answer = at_margin(margin_db, branches=[nakagami(m)], interferers_inr_db=[inr_db] * count, doppler_hz=1)
        assert (answer["lcr_hz"], answer["warnings"]) == (close(expected, 1e-6), [])


@pytest.mark.slow
def test_a_faint_interferer_leaves_rice_as_it_was():
    channel = {"branches": [{"model": "rice", "k_factor_db": 12}], "direct_path_angle_deg": 30, "doppler_hz": 5}
    assert at_margin(9, interferers_inr_db=[-100], **channel)["lcr_hz"] == close(
        at_margin(9, **channel)["lcr_hz"], 1e-6
    )


@pytest.mark.parametrize(
    "channel", [{"branches": [weibull(3)]}, {"branches": [RAYLEIGH] * 2, "separation": spaced(0.5), "combiner": "mrc"}]
)
def test_no_rate_is_given_where_the_formula_does_not_hold(channel):
    answer = at_margin(20, interferers_inr_db=[3], doppler_hz=5, **channel)
    assert (answer["lcr_hz"], answer["afd_s"], codes(answer)) == (None, None, {"rate_unavailable"})


@pytest.mark.parametrize("common", [0, 0.5, 1])
def test_sites_average_their_own_shadowing_before_selection(common):
    nodes, weights = special.roots_hermitenorm(150)
    weights /= weights.sum()
    q = 10 ** (-(20 + 8 * np.add.outer(math.sqrt(common) * nodes, math.sqrt(1 - common) * nodes)) / 10)
    outage, rate = -np.expm1(-q) @ weights, np.sqrt(2 * math.pi * q) * np.exp(-q) @ weights
    answer = at_margin(20, **SITES, shadowing_correlation=common, doppler_hz=1)
    assert [answer["outage"], answer["lcr_hz"]] == close([outage**2 @ weights, 2 * outage * rate @ weights], 1e-6)


@pytest.mark.parametrize("field", [{"location_probability": 0.9}, {"interferers_inr_db": [0]}, {"combiner": "mrc"}])
def test_sites_refuse_what_they_exclude(field):
    error = refusal("fade-margin", SITES | field, shadowing_correlation=0.5, target_availabilities=[0.9])
    assert error.pointer == "/shadowing_correlation"


def test_the_snr_is_given_with_the_noise():
    link = {"frequency_mhz": 900, "path_loss": {"model": "fixed", "loss_db": 100}, "tx_power_dbm": 0}
    answer = ask("link-budget", link, bandwidth_hz=1e6, noise_figure_db=5, required_snr_db=3)
    assert answer["snr_db"] == close(-100 - 10 * math.log10(1.380649e-23 * 290 * 1e9) - 5, 1e-12)
    assert at_margin(10)["snr_db"] is None
