"""Special functions in logarithms, right where SciPy's own underflow or cancel."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from service.numerics.arrays import Floats
from service.numerics.calculus.cells import Cells

_NEAR_UNDERFLOW = 1e-280  # well above 1e-308, where doubles start to lose digits
_STIRLING_FROM = 24  # the first term left out, 1/(1188 x⁹), is then 3e-16


def log_gamma_cdf(shape: Floats | float, log_x: Floats) -> Floats:
    """ln P(shape, x), the regularised lower incomplete gamma function."""
    x = np.exp(np.minimum(log_x, 700))  # short of overflow at 709
    direct = special.gammainc(shape, x)
    result: Floats = np.log(np.maximum(direct, _NEAR_UNDERFLOW))
    deep = np.minimum(direct, x) < _NEAR_UNDERFLOW
    if np.count_nonzero(deep):
        a, x, log_x = (np.broadcast_to(values, deep.shape)[deep] for values in (shape, x, log_x))
        result[deep] = a * log_x - x - special.gammaln(a + 1) + np.log(_kummer_series(a, x))
    return result


def _kummer_series(a: Floats, x: Floats) -> Floats:
    """1F1(1; a + 1; x) for x well below a: 200 terms reach rounding while x/a is under 0.8."""
    term, total = np.ones_like(x), np.ones_like(x)
    for k in range(1, 200):
        term = term * x / (a + k)
        total += term
        if term.max() < 1e-17:
            break
    return total


def log_rising(x: Floats | float, order: float) -> Floats:
    """ln Γ(x + order) − ln Γ(x), to full relative precision for a huge x or a tiny order."""
    x = np.asarray(x, dtype=float)
    if order < 0:
        return -log_rising(x + order, -order)
    far = x + _STIRLING_FROM
    growth = np.log1p(order / far)
    result = (far + order - 0.5) * growth + order * (np.log(far) - 1)
    for power, factor in ((1, 1 / 12), (3, -1 / 360), (5, 1 / 1260), (7, -1 / 1680)):
        result = result + factor * far**-power * np.expm1(-power * growth)
    steps = np.log1p(order / (x[..., None] + np.arange(_STIRLING_FROM)))
    return np.asarray(result - steps.sum(axis=-1))


def log_scaled_bessel(mu: float, kappa: Floats) -> Floats:
    """ln[exp(−κ) · 0F1(; μ; κ²/4)], the Bessel factor of the joint density."""
    order = mu - 1
    far = kappa > 1e8  # SciPy's ive gives NaN from 1.1e9
    scaled = special.ive(order, np.where(far, 1.0, kappa))
    term = np.ones_like(kappa[far])
    hankel = term.copy()
    for k in range(1, 8):  # term k is (μ²/2κ)^k/k!, so the eighth is under rounding up to μ = 3000
        term = -term * (4 * order**2 - (2 * k - 1) ** 2) / (8 * k * kappa[far])
        hankel += term
    scaled[far] = hankel / np.sqrt(2 * np.pi * kappa[far])

    small = (scaled < _NEAR_UNDERFLOW) | (kappa < 1e-3)  # ln ive and the power of κ would cancel
    result = np.empty_like(kappa)
    result[~small] = np.log(scaled[~small]) + math.lgamma(mu) - order * np.log(kappa[~small] / 2)
    result[small] = np.log(_bessel_series(mu, kappa[small] ** 2 / 4)) - kappa[small]
    return result


def _bessel_series(mu: float, z: Floats) -> Floats:
    term, total = np.ones_like(z), np.ones_like(z)
    for k in range(1000):
        term = term * z / ((mu + k) * (k + 1))
        total += term
        if (term < 1e-17 * total).all():
            break
    return total


def rough_log_scaled_bessel(mu: float, kappa: Floats) -> Floats:
    """`log_scaled_bessel` to within a neper, from the leading term of Debye's expansion."""
    root = np.sqrt(kappa * kappa + mu * mu)
    return np.asarray(mu * mu / (root + kappa) - (mu - 0.5) * np.log(0.5 + root * (0.5 / mu)) - mu)


def bessel_correction(mu: float, kappa: Floats) -> Floats:
    """`log_scaled_bessel` less its rough form, to about 1e-11. For many κ of one μ it is tens of times faster."""
    return _correction_cells(mu)(kappa / (kappa + (mu + 1)))  # the correction changes most around κ = μ + 1


@lru_cache(maxsize=128)
def _correction_cells(mu: float) -> Cells:
    def correction(share: Floats) -> Floats:
        kappa = (mu + 1) * share / (1 - share)
        return log_scaled_bessel(mu, kappa) - rough_log_scaled_bessel(mu, kappa)

    return Cells(correction, count=96, degree=4)  # under 1e-11 at μ = ½, where it bends most
