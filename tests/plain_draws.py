"""Plain draws of a signal's and its interferers' taps on subcarriers, which share no code with the service."""

import math
from functools import cache

import numpy as np
from scipy import optimize, special


@cache
def qam_bits(bits):
    """The information of square QAM as a function of the SNR: twice that of PAM, by Gauss–Hermite quadrature."""
    side, (noise, weights) = 2 ** (bits // 2), special.roots_hermitenorm(40)
    snrs = np.geomspace(1e-4, 1e5, 500)
    points = np.outer(np.sqrt(3 * snrs / (side**2 - 1)), 2 * np.arange(side))
    gaps = (points[:, :, None] - points[:, None])[..., None]
    lost = special.logsumexp(-gaps * (noise + gaps / 2), axis=2).mean(axis=1) @ weights / weights.sum()
    return lambda snr: np.interp(np.log(snr), np.log(snrs), bits - 2 * lost / math.log(2))


def drawn_spectra(taps, antennas, k_factor, inrs, count, *, clusters=1, subcarriers=32, seed=1):
    """The antennas' gains and each interferer's, as (antennas, draws, subcarriers).

    `taps` are the delays times the bandwidth, and the powers in dB. The antennas are independent.
    """
    random, delays, powers = np.random.default_rng(seed), np.array(taps[0]), 10 ** (np.array(taps[1]) / 10)
    turns = np.exp(-2j * np.pi * np.outer(delays - delays.min(), (np.arange(subcarriers) + 0.5) / subcarriers - 0.5))
    turns = (np.sqrt(powers / powers.sum() / 2)[:, None] * turns).astype(np.complex64)

    def rayleigh():
        return random.standard_normal((antennas, count, 2 * len(delays)), np.float32).view(np.complex64) @ turns

    each = [(math.sqrt(k_factor) + rayleigh()) / math.sqrt(1 + k_factor) for _ in range(clusters)]
    gains = each[0] / np.abs(each[0]) * np.sqrt(np.mean(np.abs(each) ** 2, axis=0))
    return gains, [math.sqrt(inr) * rayleigh() for inr in inrs]


def drawn_outage(gains, interferers, margin_db, combiner="mrc", bits=None, rate=None):
    """Of OFDM, or with no bits of the matched filter. SC takes the antenna that would be the best in noise alone."""
    if combiner == "sc":
        wanted, disturbed = np.abs(gains) ** 2, sum(np.abs(each) ** 2 for each in interferers)
    else:
        wanted = (np.abs(gains) ** 2).sum(axis=0, keepdims=True)
        disturbed = sum(np.abs((gains.conj() * each).sum(axis=0)) ** 2 for each in interferers) / wanted
    wanted = wanted * 10 ** (margin_db / 10)
    if bits is None:
        alone = wanted.mean(axis=2)
        works = alone / (1 + (wanted * disturbed).mean(axis=2) / alone) >= 1
    else:
        information = qam_bits(bits)
        threshold = optimize.brentq(lambda snr: information(snr) - bits * rate, 1e-3, 1e4)
        alone = np.ones(wanted.shape[:2])
        for step in 2.0 ** np.arange(2, -9, -1) if combiner == "sc" else ():  # bisection for the margin to spare
            has_more = information(threshold * wanted / alone[..., None]).mean(axis=2) >= bits * rate
            alone *= np.exp(np.where(has_more, step, -step))
        works = information(threshold * wanted / (1 + disturbed)).mean(axis=2) >= bits * rate
    return 1 - works[alone.argmax(axis=0), np.arange(works.shape[1])].mean()
