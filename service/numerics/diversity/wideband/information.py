"""The mutual information I(γ) of a subcarrier in white noise, in nats.

Square QAM is two PAM signals of M levels. For the level i that is sent, any level k, and standard normal noise n,

    I(γ) = −2·mean_i E_n[ln mean_k exp(d_ik·n − d_ik²/2)]        d_ik = (k − i)·√(12γ/(M² − 1))
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import Floats

_LOG_SNRS = np.arange(-12, 12, 0.08)  # below, the information is in proportion to the SNR; above, it is full
_NOISE = np.linspace(-6, 6, 41)  # in deviations
_NEIGHBOURS_IN_DEVIATIONS = 14  # a point that lies further from the one sent is never mistaken for it
_USUAL_RATE, _HIGHEST_RATE = 0.75, 0.95  # no modem has a higher one, and at 1 the worst subcarrier would decide


class Code(NamedTuple):
    """Square QAM at a code rate. With no bits, Shannon's log(1 + γ) at a required SNR."""

    bits: float = 0  # between two even counts, the information is linear in it
    rate: float = 0.0
    required_snr_db: float = 0.0

    def log_information(self, log_snrs: Floats) -> Floats:
        """Of the nats in a symbol."""
        if not self.bits:
            return np.asarray(np.log(np.logaddexp(0, log_snrs)))
        return np.asarray(np.interp(log_snrs, _LOG_SNRS, self._table) + np.minimum(log_snrs - _LOG_SNRS[0], 0))

    @property
    def log_threshold(self) -> float:
        """ln of the least SNR that works in white noise."""
        if not self.bits:
            return self.required_snr_db * math.log(10) / 10
        return float(np.interp(math.log(self.bits * self.rate * math.log(2)), self._table, _LOG_SNRS))

    @property
    def _table(self) -> Floats:
        pairs, share = divmod(self.bits / 2, 1)
        lower = _qam(2 * int(pairs))
        return np.log((1 - share) * np.exp(lower) + share * np.exp(_qam(2 * int(pairs) + 2))) if share else lower


@lru_cache(maxsize=1024)
def code_for(required_snr_db: float) -> Code:
    """The QAM that works at the usual code rate at this SNR. Beyond QPSK and 1024-QAM, the rate gives way instead."""
    log_snr, surplus = np.array(required_snr_db * math.log(10) / 10), 0.0
    for bits in range(2, 12, 2):
        rate = math.exp(Code(bits).log_information(log_snr)) / math.log(2) / bits
        before, surplus = surplus, bits * (rate - _USUAL_RATE)
        if surplus < 0 and bits > 2:
            return Code(bits - 2 * surplus / (surplus - before), _USUAL_RATE)
        if surplus < 0:
            break
    return Code(bits, min(rate, _HIGHEST_RATE))


@cache
def _qam(bits: int) -> Floats:
    """ln of the information at _LOG_SNRS: twice that of PAM, with the noise averaged by the trapezoid rule."""
    side = 2 ** (bits // 2)
    weights, nats = special.softmax(-(_NOISE**2) / 2), []
    offsets = np.arange(1 - side, side)
    sent = np.arange(side // 2)[:, None]  # the other half mirror these
    exists = ((sent + offsets >= 0) & (sent + offsets < side)) / side
    work.checkpoint()
    for snr in np.exp(_LOG_SNRS):
        gaps = np.minimum(np.abs(offsets) * math.sqrt(12 * snr / (side**2 - 1)), _NEIGHBOURS_IN_DEVIATIONS)
        gaps = (gaps * np.sign(offsets))[:, None]
        likelihood_ratios = np.exp(gaps * (_NOISE - gaps / 2))
        nats.append(-2 * np.log(exists @ likelihood_ratios).mean(axis=0) @ weights)
    return np.asarray(np.log(np.maximum.accumulate(nats)))
