"""Real antennas from an S-matrix, and their answer in a planning request."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from api_schemas.planning import LinkBudgetRequest
from service.problems import Refusal
from service.queries.antennas.merging import with_antennas, without_unknown_rates
from service.requests.report import Report
from tests.antenna_files import coupled
from tests.asking import RAYLEIGH, ask, close, codes, nakagami, refusal

LINK = {
    "frequency_mhz": 2440,
    "path_loss": {"model": "fixed", "loss_db": 85},
    "tx_power_dbm": 10,
    "sensitivity_dbm": -92,
    "target_availability": 0.99,
}


def of(s, **fields):
    return {"s_matrix": {"real": np.real(s).tolist(), "imag": np.imag(s).tolist()}, **fields}


@pytest.mark.parametrize("count", [2, 4, 16])
def test_uncoupled_ideal_antennas_are_independent_branches(count):
    answer = ask("antennas", of(np.zeros((count, count)), availability=0.999))
    channel = {"branches": [RAYLEIGH] * count, "separation": {"kind": "independent"}, "target_availabilities": [0.999]}
    gains_db = [ask("fade-margin", channel, combiner=name)["diversity_gain_db"][0] for name in ("sc", "mrc")]
    assert answer["effective_gain_db"] == answer["apparent_gain_db"] == close(gains_db, 1e-9)
    assert gains_db[0] == close(10 * math.log10(math.log(1 - 0.001 ** (1 / count)) / math.log(0.999)), 1e-9)
    assert (answer["rx_gain_dbi"], answer["ecc_upper"], answer["warnings"]) == (close(-3.0103, 1e-5), None, [])
    assert all(any(word in each for each in answer["assumed"]) for word in ("lossless", "environment"))


def mrc_outage(s, power):
    modes = 1 - np.linalg.svd(s)[1] ** 2
    return 1 - sum(math.exp(-power / mode) * np.prod(mode / (mode - modes[modes != mode])) for mode in modes)


def test_mrc_gains_follow_from_the_singular_values():
    s = coupled(4)
    answer = ask("antennas", of(s, combiners=["mrc"]))
    gain = brentq(lambda power: mrc_outage(s, power) - 0.01, 0.01, 10) / -math.log(0.99)
    strongest = max(1 - (np.abs(s) ** 2).sum(axis=1))
    assert answer["effective_gain_db"] == close([10 * math.log10(gain)], 1e-7)
    assert answer["apparent_gain_db"] == close([10 * math.log10(gain / strongest)], 1e-7)


def test_an_isolator_takes_from_the_port_that_it_feeds():
    answer = ask("antennas", of([[0, 0], [0.6, 0]]))
    assert (answer["total_efficiency"], codes(answer)) == (close([1, 0.64], 1e-12), {"not_reciprocal"})


def test_losses_lower_the_powers_and_bound_the_ecc():
    answer = ask("antennas", of([[0.2, 0.3], [0.3, 0.2]], radiation_efficiencies=[0.8, 0.5]))
    assert answer["total_efficiency"] == close([0.696, 0.435], 1e-12)
    assert answer["ecc"][0][1] == close(0.12**2 / (0.696 * 0.435), 1e-12)
    assert answer["ecc_upper"][0] == close([1, (0.12 + math.sqrt(0.174 * 0.435)) ** 2 / (0.696 * 0.435)], 1e-12)


def test_noise_is_no_reason_to_refuse():
    answer = ask("antennas", of([[0.505, 0.505], [0.505, 0.505]]))
    assert (codes(answer), answer["ecc"][0][1]) == ({"matrix_adjusted"}, close(1, 1e-9))
    assert answer["apparent_gain_db"] == pytest.approx([0, 3.0103], abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        (of([[0.55, 0.55], [0.55, 0.55]]), "out_of_range", "/s_matrix"),
        (of([[1, 0], [0, 0]]), "degenerate_input", "/s_matrix"),
        (of([[0.1]]), "wrong_length", "/s_matrix/real"),
        (of(np.zeros((17, 17))), "wrong_length", "/s_matrix/real"),
        (of(np.zeros((2, 3))), "length_mismatch", "/s_matrix/real"),
        (of(np.zeros((2, 2)), radiation_efficiencies=[1]), "length_mismatch", "/radiation_efficiencies"),
        (of(np.full((2, 2), 0.45), radiation_efficiencies=[0.5, 0.5]), "degenerate_input", "/radiation_efficiencies"),
    ],
)
def test_refusals(fields, code, pointer):
    error = refusal("antennas", fields)
    assert (error.code, error.pointer) == (code, pointer)


def merged(request, answer):
    report = Report()
    return with_antennas(request, answer, LinkBudgetRequest, report), [each.code for each in report.findings]


def test_a_budget_counts_the_gain_once_whichever_port_is_first():
    s = coupled(3)
    for order in (s, s[::-1, ::-1]):
        request, said = merged(LINK | {"rx_gain_dbi": 2}, ask("antennas", of(order, combiners=["mrc"])))
        budget = ask("link-budget", request)
        # An ideal antenna takes half of a field that is 17 dB over the sensitivity.
        assert budget["outage"] == close(mrc_outage(s, 2 * 10**-1.7), 1e-6)
        assert (said, budget["warnings"]) == (["ignored_field"], [])


def test_a_request_keeps_its_combiner_and_picks_its_frequency():
    answers = {mhz: ask("antennas", of(coupled(2, mhz))) for mhz in (2400, 2440)}
    band = answers[2400] | {"frequencies": [each | {"frequency_mhz": mhz} for mhz, each in answers.items()]}
    request, said = merged(LINK | {"combiner": "sc", "frequency_mhz": 2437}, band)
    assert (request["combiner"], request["rx_gain_dbi"]) == ("sc", answers[2440]["rx_gain_dbi"])
    assert said == ["nearest_frequency"]
    for fields, answer, words in (
        ({"frequency_mhz": 868}, band, "not known within 2 %"),
        ({"frequency_mhz": None}, band, "known at 2 frequencies"),
        ({"branches": [nakagami(0.7)]}, band, "Rayleigh fading alone"),
        ({}, answers[2400]["channel"], "whole answer"),
    ):
        with pytest.raises(Refusal, match=words):
            merged(LINK | fields, answer)


def test_rates_are_given_only_for_antennas_that_stand_still():
    request, _ = merged(LINK | {"doppler_hz": 10}, ask("antennas", of(np.zeros((2, 2)))))
    assert ask("link-budget", without_unknown_rates(request, report := Report()))["lcr_hz"] is None
    assert [each.code for each in report.findings] == ["rate_unavailable"]
    power = 2 * 10**-1.7
    at_base = ask("link-budget", without_unknown_rates(request | {"antennas_at": "base"}, Report()))
    assert at_base["lcr_hz"] == close(10 * math.sqrt(2 * math.pi) * power**1.5 * math.exp(-power), 1e-6)
