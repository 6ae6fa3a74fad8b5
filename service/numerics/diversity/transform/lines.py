"""Laplace inversion in s: the trapezoid rule on a Bromwich line near the saddle point, where tails keep their digits.

    p(q) = (1/π)·Re ∫ exp((s + jt)·q)·Φ(s + jt, 0) dt, over t > 0

A vertical line passes to the right of every singularity, whatever ω is. The integrand decays slowly along it, so it is
tapered by a smooth window. That convolves the density with a kernel, which is negligible at the distance of the
density's nearest singularity.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import EPSILON, Complexes, Floats, Indices
from service.numerics.calculus.roots import solve_increasing
from service.numerics.diversity.transform.form import QuadraticForm, Spectrum
from service.numerics.diversity.transform.reduction import NO_CLUSTERS

# The line stands right of the saddle by d, where the integrand is e⁶ larger. That costs under three digits, and makes
# the tilted density decay at the rate d, so that a trapezoid rule of step 2π·d/26 errs by e⁻²⁶.
_LOG_EXCESS = 6.0
_ALIASING = 26.0
_NEARLY_NORMAL = 5.6  # d·σ falls from 8 to 3.5 as Q becomes normal; below this, aliasing from beneath needs finer steps
_NODES = 46  # on each half of the line; against mpmath, fewer lose digits at μ = ½
_VALUES_PER_PASS = 30_000  # keeps temporaries in the processor's cache


class BromwichLines(NamedTuple):
    """One for each level. A density is exp(log_scale)·Re Σ weights·Φ(s + j·offsets, ·)/Φ(s, 0)."""

    x: Floats  # ln(1 + s)
    saddle: Floats  # the same
    offsets: Floats  # (levels, nodes), from 0 up
    weights: Complexes  # (levels, nodes, 2): the rule, and a coarser one for its error
    log_transform: Floats
    log_scale: Floats
    shared_rounding: Floats  # relative, of the whole sum
    rounding: Floats  # relative, of each term


def window(shares: Floats, sharpness: float) -> Floats:
    """Falls from 1 to 0 as `shares` go from 0 to 1. Its slope is exp(β√(1 − u²)), whose transform falls to e^−β."""
    terms = np.arange(1, 40)
    return np.asarray(
        1 - shares.clip(0, 1) - np.sin(2 * np.pi * shares.clip(0, 1)[..., None] * terms) @ _sines(sharpness)
    )


@cache
def _sines(sharpness: float) -> Floats:
    u, terms = (np.arange(256) + 0.5) / 256, np.arange(1, 40)
    bump = np.exp(sharpness * (2 * np.sqrt(u * (1 - u)) - 1))
    return np.asarray(np.cos(2 * np.pi * np.outer(terms, u)) @ bump / bump.sum() / (np.pi * terms))


@cache
def _rules() -> Floats:
    index = np.arange(_NODES)
    rules = np.stack([window((index - 5) / (_NODES - 5), 28.0), window((index - 5) / (_NODES - 9), 25.0)], axis=1)
    rules[0] /= 2
    return rules


def saddle_of(form: QuadraticForm, log_q: Floats) -> Floats:
    """The saddle point of exp(sq)·Φ(s, 0), as x: there the tilted mean of Q, −∂ln Φ/∂s, is q."""

    def shortfall(rows: Indices, x: Floats) -> tuple[Floats, Floats]:
        _, mean, variance = form.cumulants(x)
        return log_q[rows] - np.log(mean), variance * np.exp(x) / mean

    # The tilted mean is at least μ/(1 + s), and at most Σμ·(1 + direct/power)/min(1, 1 + s)².
    reach = np.log(form.mus @ (1 + form.direct_powers / form.powers))
    low, high = np.log(form.mus.min()) - log_q - 1, np.maximum(reach - log_q, 0) + 1
    return solve_increasing(shortfall, low, high, np.clip(np.log(form.mus.sum()) - log_q, low, high))


def lines_for(form: QuadraticForm, log_q: Floats) -> BromwichLines:
    q, saddle = np.exp(log_q), saddle_of(form, log_q)
    at_saddle, _, variance = form.cumulants(saddle)
    deviation = np.sqrt(variance)
    # The rise of s·q + ln Φ over its minimum is convex in d, so Newton's method converges from above after a step.
    distance = np.sqrt(2 * _LOG_EXCESS) / deviation
    for _ in range(5):
        x = np.log(np.exp(saddle) + distance)
        log_transform, mean, _ = form.cumulants(x)
        loss = distance * q + log_transform - at_saddle
        distance = np.clip(
            distance - (loss - _LOG_EXCESS) / np.maximum(q - mean, deviation), 3 / deviation, 12 / deviation
        )
    x = np.log(np.exp(saddle) + distance)
    log_transform = form.cumulants(x)[0]
    step = 2 * np.pi * distance / _ALIASING * np.minimum(distance * deviation / _NEARLY_NORMAL, 1)
    offsets, growth = step[:, None] * np.arange(_NODES), np.expm1(x) * q
    weights = np.exp(1j * offsets * q[:, None])[:, :, None] * _rules()
    log_scale = growth + log_transform + np.log(step / np.pi)
    shared, own = EPSILON * (np.abs(growth) + np.abs(log_transform)), EPSILON * (distance * q + form.mus.sum() / 4 + 4)
    return BromwichLines(x, saddle, offsets, weights, log_transform, log_scale, shared, own)


def phi_along(form: QuadraticForm, x: Floats, offsets: Floats) -> Complexes:
    """Φ(s + j·offsets, 0)/Φ(s, 0)."""
    kept = form.shrinkage(x).astype(complex)
    return along(form, np.zeros(len(x), complex), form.powers * kept, form.direct_powers * kept**2, offsets)


def joint_phi_along(
    form: QuadraticForm, spectrum: Spectrum, x: Floats, log_transform: Floats, offsets: Floats
) -> Complexes:
    """Φ(s + j·offsets, jω)/Φ(s, 0), with one row of the spectrum for each x."""
    shift = np.expm1(x)[:, None] - spectrum.origins
    kept = 1 / (1 + shift * spectrum.poles)
    log_start = spectrum.constant - log_transform + (np.log(kept) - shift * spectrum.weights * kept) @ form.mus
    return along(form, log_start, spectrum.poles * kept, spectrum.weights * kept**2, offsets)


def along(
    form: QuadraticForm, log_start: Complexes, poles: Complexes, weights: Complexes, offsets: Floats
) -> Complexes:
    """exp(log_start − Σ μ·[ln(1 + jt·poles) + jt·weights/(1 + jt·poles)]) at each offset t.

    Each factor runs straight from 1, so it never crosses the cut of the logarithm.
    """
    result, rows_per_pass = np.empty(offsets.shape, complex), max(_VALUES_PER_PASS // offsets.shape[1], 1)
    for start in range(0, len(offsets), rows_per_pass):
        part = slice(start, start + rows_per_pass)
        steps = 1j * offsets[part]
        divisor, exponent = np.ones(1, complex), np.zeros_like(steps) if form.needs_exponent else None
        for mu, modes in form.groups:
            product = np.ones_like(steps)
            for mode in modes:
                if mode % 32 == 0:
                    work.checkpoint()
                factor = poles[part, mode, None] * steps
                factor += 1
                product *= factor
                if exponent is not None and weights[part, mode].any():
                    exponent -= mu * weights[part, mode, None] * steps / factor
            if exponent is None or mu == 1:
                divisor = product
            elif mu > NO_CLUSTERS:
                exponent.real -= mu * np.log(np.abs(product))
                exponent.imag -= mu * np.arctan2(product.imag, product.real)
        starts = log_start[part, None]
        np.divide(np.exp(starts if exponent is None else exponent + starts), divisor, out=result[part])
    return result
