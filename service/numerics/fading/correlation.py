"""Joint moments and correlation coefficients of two α-μ envelopes (3.13), (3.15).

Given a negative binomial count k, the two branches are independent gamma variables of shape μ + k. The
covariance is then a sum over k that neither cancels at small δ nor stalls near 1, as 2F1 − 1 does.
"""

import math
from functools import lru_cache

import numpy as np

from service.numerics import work
from service.numerics.arrays import Floats, log
from service.numerics.calculus.special import log_rising


def log_count_weights(mu: float, delta: float, gap: float, counts: Floats) -> Floats:
    """ln of the negative binomial weights, for 0 < δ = 1 − gap < 1 and real counts."""
    log_delta = math.log1p(-gap) if gap < 0.5 else math.log(delta)
    return log_rising(counts + 1, mu - 1) - math.lgamma(mu) + mu * math.log(gap) + counts * log_delta


def _log_abs_expm1(x: Floats) -> Floats:
    return np.maximum(x, 0) + log(-np.expm1(-np.abs(x)))


def _log_lockstep_covariance(mu: float, a: float, b: float) -> float:
    """ln(E[x^(a+b)] / (E[x^a] E[x^b]) − 1) for one gamma variable x."""
    a, b = max(a, b), min(a, b)
    return float(_log_abs_expm1(log_rising(mu + a, b) - log_rising(mu, b)))


def log_relative_covariance(mu: float, a: float, b: float, delta: float) -> float:
    """ln(2F1(−a, −b; μ; δ) − 1), where a = p/α1 and b = q/α2 are positive."""
    if delta == 0:
        return -math.inf
    gap = 1 - delta
    if gap == 0:
        return _log_lockstep_covariance(mu, a, b)
    work.checkpoint()
    # Counts run 0, 1, 2, ... and then spread out smoothly, which turns the far sum into a trapezoid rule.
    shape = mu + a + b
    rate = min(0.15, 0.5 / math.sqrt(shape))
    last = (shape + 12 * math.sqrt(shape) + 50) / gap
    index = np.arange(math.ceil((45 + math.log(last)) / rate), dtype=float)
    extra = np.exp(rate * index - 45)
    counts = index + np.where(extra > 1e-17, extra, 0)
    log_terms = log_count_weights(mu, delta, gap, counts) + np.log1p(rate * extra)
    signs = np.ones_like(counts)
    for order in (a, b):
        log_mean = order * math.log1p(-delta) + log_rising(mu + counts, order) - log_rising(mu, order)
        log_terms += _log_abs_expm1(log_mean)
        signs *= np.sign(log_mean)
    largest = float(log_terms.max())
    return largest + math.log(signs @ np.exp(log_terms - largest))


def correlation_coefficient(mu: float, a: float, b: float, delta: float) -> float:
    log_variances = _log_lockstep_covariance(mu, a, a) + _log_lockstep_covariance(mu, b, b)
    return min(math.exp(log_relative_covariance(mu, a, b, delta) - log_variances / 2), 1.0)


@lru_cache(maxsize=4096)
def power_correlation_for(coefficient: float, mu: float, alpha1: float, alpha2: float) -> float:
    """The δ at which the envelopes have this correlation, or 1 if they never reach it."""
    from scipy import optimize  # slow to import, and a link budget seldom needs it

    def shortfall(log_delta: float) -> float:
        return correlation_coefficient(mu, 1 / alpha1, 1 / alpha2, math.exp(log_delta)) / coefficient - 1

    if coefficient < 1e-200:
        return coefficient * 1e-100 / correlation_coefficient(mu, 1 / alpha1, 1 / alpha2, 1e-100)
    if shortfall(0) <= 0:
        return 1.0
    # No function of the envelopes correlates more than δ, so the root is above the coefficient.
    return math.exp(optimize.brentq(shortfall, math.log(coefficient) - 0.1, 0, xtol=1e-17, rtol=1e-15))
