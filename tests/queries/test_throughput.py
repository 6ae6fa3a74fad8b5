import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from tests.asking import ask, close, codes, nakagami

MODES = [{"name": "slow", "snr_db": 0, "rate_mbps": 1}, {"snr_db": 10, "rate_mbps": 4}]


def test_rayleigh_capacity_and_bpsk_have_closed_forms():
    snrs_db = [-200, -10, 4, 30, 200]
    answer = ask("throughput", mean_snr_db=snrs_db, modulation="bpsk")
    with mp.workdps(60):
        snrs = [mp.mpf(10) ** (mp.mpf(each) / 10) for each in snrs_db]
        capacities = [float(mp.exp(1 / snr) * mp.e1(1 / snr) / mp.log(2)) for snr in snrs]
        errors = [float((1 - mp.sqrt(snr / (1 + snr))) / 2) for snr in snrs]
    assert answer["capacity_bps_hz"] == close(capacities, 1e-8)
    assert answer["bit_error_rate"] == answer["symbol_error_rate"] == close(errors, 1e-8)
    assert (answer["modes"], answer["mean_rate_mbps"], answer["warnings"]) == (None, None, [])


@pytest.mark.parametrize(("modulation", "side"), [("qpsk", 2), ("qam16", 4), ("qam64", 8), ("qam256", 16)])
def test_bit_errors_are_the_sum_over_every_decision(modulation, side):
    snr, wrong_bits = 10**1.2, 0.0
    edges = np.concatenate([[-np.inf], np.arange(1, side) * 2 - 1, [np.inf]]) * math.sqrt(3 * snr / (side**2 - 1))
    for sent in range(side):
        # Under Rayleigh fading, noise over amplitude is Student's t with two degrees of freedom.
        chances = np.diff(special.stdtr(2, edges - 2 * sent * math.sqrt(3 * snr / (side**2 - 1))))
        wrong_bits += sum(
            chance * (sent ^ sent >> 1 ^ seen ^ seen >> 1).bit_count() for seen, chance in enumerate(chances)
        )
    answer = ask("throughput", mean_snr_db=[12], modulation=modulation)
    assert answer["bit_error_rate"] == close([wrong_bits / side / math.log2(side)], 1e-8)


@pytest.mark.parametrize("mean_db", [-12, 5, 150])
def test_shares_and_dwell_times_keep_their_digits_in_both_tails(mean_db):
    answer = ask("throughput", mean_snr_db=[mean_db], modes=MODES, doppler_hz=2)
    low, high = 10 ** (-mean_db / 10), 10 ** (1 - mean_db / 10)
    shares = [-math.exp(-low) * math.expm1(low - high), math.exp(-high)]
    rates = [2 * math.sqrt(2 * math.pi * q) * math.exp(-q) for q in (low, high)]
    assert [mode["name"] for mode in answer["modes"]] == ["slow", None]
    assert [mode["share"][0] for mode in answer["modes"]] == close(shares, 1e-9)
    assert [mode["dwell_s"][0] for mode in answer["modes"]] == close(
        [shares[0] / sum(rates), shares[1] / rates[1]], 1e-9
    )
    assert answer["mean_rate_mbps"] == close([shares[0] + 4 * shares[1]], 1e-9)


def test_a_location_probability_takes_the_shadow_margin_out():
    request = {"branches": [nakagami(2)], "modes": MODES}
    shadowed = ask("throughput", request, mean_snr_db=[15], shadowing_sigma_db=6, location_probability=special.ndtr(1))
    plain = ask("throughput", request, mean_snr_db=[9])
    assert shadowed["mean_rate_mbps"] + shadowed["capacity_bps_hz"] == close(
        plain["mean_rate_mbps"] + plain["capacity_bps_hz"], 1e-9
    )


def test_a_mode_that_is_higher_but_slower_is_named():
    modes = [MODES[0] | {"rate_mbps": 9}, MODES[1]]
    assert codes(ask("throughput", mean_snr_db=[5], modes=modes)) == {"slower_mode"}
