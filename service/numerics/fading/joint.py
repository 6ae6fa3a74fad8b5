"""The joint law of two α-μ envelopes that share μ, for δ < 1."""

import math

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import EPSILON, Floats, Indices, log
from service.numerics.calculus.quadrature import Panels, integrate
from service.numerics.calculus.special import log_gamma_cdf, log_scaled_bessel
from service.numerics.fading.correlation import log_count_weights
from service.numerics.fading.coupling import Coupling
from service.numerics.fading.laws import AlphaMu

# The cdf is a sum over a count. Early terms are added up, and the rest, which vary slowly, are integrated.
# An erfc ramp of this centre and width shares the terms out, exactly up to exp(−(π·width)²).
_RAMP_CENTRE, _RAMP_WIDTH, _SUMMED_TERMS = 100.0, 3.0, 128
_POINTS_PER_PASS = 1024


def _u(law: AlphaMu, r: Floats) -> Floats:
    return np.exp(np.minimum(law.log_x(log(r)) / 2, 150))


def _log_density(first: AlphaMu, second: AlphaMu, coupling: Coupling, r1: Floats, r2: Floats) -> tuple[Floats, Floats]:
    """ln of the density at θ = 0 before the normalisation in θ, and κ. NaN where 0 meets infinity."""
    u1, u2, gap = _u(first, r1), _u(second, r2), coupling.gap
    exponent = (u1 - u2) ** 2 / gap + 2 * u1 * u2 / (1 + coupling.rho)
    with np.errstate(invalid="ignore"):
        prefactor = first.log_pdf_prefactor(r1) + second.log_pdf_prefactor(r2)
    return prefactor - first.mu * math.log(gap) - exponent, 2 * coupling.rho * u1 * u2 / gap


def log_joint_pdf(first: AlphaMu, second: AlphaMu, coupling: Coupling, r1: Floats, r2: Floats) -> Floats:
    """(3.10)."""
    log_density, kappa = _log_density(first, second, coupling, r1, r2)
    return log_density + log_scaled_bessel(first.mu, kappa)


def log_envelope_phase_pdf(
    first: AlphaMu, second: AlphaMu, coupling: Coupling, r1: Floats, r2: Floats, phase_difference_rad: Floats
) -> Floats:
    """(4.9), for μ = 1, per radian of each Gaussian's phase."""
    log_density, kappa = _log_density(first, second, coupling, r1, r2)
    misalignment = 2 * np.sin((phase_difference_rad - coupling.phase) / 2) ** 2
    return np.asarray(log_density - kappa * misalignment - 2 * math.log(2 * math.pi))


def joint_cdf(first: AlphaMu, second: AlphaMu, coupling: Coupling, r1: Floats, r2: Floats) -> tuple[Floats, float]:
    """P(R1 ≤ r1, R2 ≤ r2) = Σ weight(k)·P(μ + k, x1/s)·P(μ + k, x2/s), and the worst relative error."""
    mu, delta, gap = first.mu, coupling.delta, coupling.gap
    ceiling = math.log(2 * mu + 100)  # above it the marginal cdf is 1 to rounding
    limits = np.minimum([first.log_x(log(r1)), second.log_x(log(r2))], ceiling) - math.log(gap)
    if delta == 0:
        return np.exp(log_gamma_cdf(mu, limits).sum(axis=0)), 4 * EPSILON
    parts = [
        _cdf_series(mu, delta, gap, limits[:, start : start + _POINTS_PER_PASS])
        for start in range(0, len(r1), _POINTS_PER_PASS)
    ]
    return np.minimum(np.concatenate([part[0] for part in parts]), 1), max(part[1] for part in parts)


def _cdf_series(mu: float, delta: float, gap: float, limits: Floats) -> tuple[Floats, float]:
    work.checkpoint()
    counts = np.arange(float(_SUMMED_TERMS))
    distinct, position = np.unique(limits, return_inverse=True)
    factors = log_gamma_cdf(mu + counts[:, None], distinct)[:, position.reshape(limits.shape)].sum(axis=1)
    terms = np.exp(log_count_weights(mu, delta, gap, counts)[:, None] + factors)
    total = special.erfc((counts - _RAMP_CENTRE) / _RAMP_WIDTH) / 2 @ terms

    # Terms rise to one peak and then fall, so a row that is spent by the ramp has nothing beyond it.
    start = int(_RAMP_CENTRE - 7 * _RAMP_WIDTH)
    unfinished = np.flatnonzero((terms[start] >= 1e-17 * total) & (factors[start] > -750))
    if not len(unfinished):
        return total, 1e-13 * (1 + mu)
    limits = limits[:, unfinished]

    def integrand(rows: Indices, k: Floats) -> Floats:
        ramp = special.log_ndtr((k - _RAMP_CENTRE) * math.sqrt(2) / _RAMP_WIDTH)
        both = log_gamma_cdf(mu + k, limits[0, rows]) + log_gamma_cdf(mu + k, limits[1, rows])
        return np.asarray(log_count_weights(mu, delta, gap, k) + ramp + both)[None]

    edge = np.exp(limits.min(axis=0))  # where the smaller factor steps down
    steps = np.array([[-8], [-2], [2], [8]]) * np.sqrt(edge) + edge - mu
    last = np.minimum(edge + 40 * np.sqrt(edge) + 200, (2 * mu + 100) / gap + 200)
    fixed = [start, _RAMP_CENTRE, _SUMMED_TERMS, *((mu + math.sqrt(mu) * np.array([-6, 0, 6])) * delta / gap), np.inf]
    cuts = np.vstack([steps, np.repeat(np.array(fixed)[:, None], len(edge), axis=1)])
    log_rest, error = integrate(integrand, Panels.between(np.clip(cuts, start, last)), 1e-10, len(edge))
    rest = np.exp(log_rest[0])
    total[unfinished] += rest
    worst = float((error[0] * rest / (total[unfinished] + 1e-320)).max())
    return total, worst + 1e-13 * (1 + mu) + 4 * EPSILON * math.sqrt(edge.max())
