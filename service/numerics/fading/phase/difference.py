"""The phase difference ψ of two Nakagami branches: the angle of ΣG1*·G2 over their μ clusters, about its mean.

The density is that of Lee, Hoppel, Mango and Miller (1994). With β = |ρ|·cos ψ and s = 1 − |ρ|², it is

    f(ψ) = s^μ·[Γ(μ + ½)·β/(2√π·Γ(μ)·(1 − β²)^(μ + ½)) + 2F1(μ, 1; ½; β²)/(2π)]

Its terms cancel for β < 0, so it is summed from two positive parts instead. s is given as `gap`, to keep its digits.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from service.numerics.arrays import Floats, Indices, log
from service.numerics.calculus.quadrature import Panels, integrate
from service.numerics.calculus.special import log_rising


class Moments(NamedTuple):
    log_correlation: float  # of E[cos ψ]
    log_decorrelation: float  # of 1 − E[cos ψ]
    rms_rad: float
    error: float


def _log_excess(mu: float, rho: float, gap: float, cos: Floats, sin: Floats) -> Floats:
    """The density at ψ less that at 180° − ψ, or 0 on the far side of the mean."""
    growth = np.log1p((rho * sin) ** 2 / gap)  # ln[(1 − β²)/s]
    constant = log_rising(mu, 0.5) - math.log(math.pi * gap) / 2
    return constant + log(np.maximum(rho * cos, 0)) - (mu + 0.5) * growth


def _log_far_side(mu: float, rho: float, gap: float, cos: Floats) -> Floats:
    """s^μ·2F1(2, 2μ; μ + 3/2; (1 − |β|)/2) / (2π(2μ + 1)), whose terms are all positive."""
    z = (1 - rho * np.abs(cos)) / 2
    term, total = np.ones_like(z), np.ones_like(z)
    for k in range(1000):  # μ = 1000 takes 450
        term = term * z * ((2 + k) * (2 * mu + k) / ((mu + 1.5 + k) * (k + 1)))
        total += term
        if term.max() < 1e-17:
            break
    return np.log(total) + mu * math.log(gap) - math.log(2 * math.pi * (2 * mu + 1))


def log_difference_pdf(mu: float, rho: float, gap: float, cos: Floats, sin: Floats) -> Floats:
    """Per radian, at the angles from the mean that have these cosines and sines. For gap > 0."""
    return np.logaddexp(_log_excess(mu, rho, gap, cos, sin), _log_far_side(mu, rho, gap, cos))


@lru_cache(maxsize=4096)
def difference_moments(mu: float, rho: float, gap: float) -> Moments:
    """By quadrature of positive terms from 0 to 90°. The closed form's 2F1 cancels at a large μ."""
    if gap == 0:
        return Moments(0.0, -math.inf, 0.0, 0.0)

    def integrand(rows: Indices, angle: Floats) -> Floats:
        cos, sin = np.cos(angle), np.sin(angle)
        excess, far = _log_excess(mu, rho, gap, cos, sin), _log_far_side(mu, rho, gap, cos)
        decorrelation = np.logaddexp(excess + log(2 * np.sin(angle / 2) ** 2), far + math.log(2))
        square = np.logaddexp(excess + 2 * log(angle), far + log(angle**2 + (math.pi - angle) ** 2))
        return np.asarray(np.stack([excess + log(cos), decorrelation, square]) + math.log(2))

    cuts = np.minimum(np.append(0, math.sqrt(gap / mu) * 3.0 ** np.arange(40)), math.pi / 2)
    logs, errors = integrate(integrand, Panels.between(cuts[:, None]), 1e-12, 1)
    correlation, decorrelation, square = logs[:, 0].tolist()
    return Moments(min(correlation, 0), decorrelation, math.exp(square / 2), float(errors.max()))


@lru_cache(maxsize=4096)
def power_correlation_for_phase(correlation: float, mu: float) -> tuple[float, float]:
    """The δ at which E[cos ψ] has this value, and 1 − δ."""

    def excess(logit: float) -> float:
        moments = difference_moments(mu, math.sqrt(special.expit(logit)), float(special.expit(-logit)))
        return float(moments.log_correlation - moments.log_decorrelation - special.logit(correlation))

    logit = optimize.brentq(excess, -45, 45, xtol=1e-13)
    return float(special.expit(logit)), float(special.expit(-logit))
