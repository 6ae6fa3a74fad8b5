"""Slow log-normal shadowing over a fade curve, and the level that gives a wanted availability.

    shadowed F(l) = ∫ F(l + σz)·φ(z) dz, with the standard normal density φ; and likewise 1 − F, N and p

The fade duration is the ratio of the averaged F and N. The trapezoid rule converges geometrically on so smooth an
integrand, and lets nearby levels share their nodes. Adaptive quadrature takes the levels at which it does not.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import LOG_SQRT_2PI, Floats, Indices, log
from service.numerics.calculus.roots import solve_increasing
from service.numerics.curves.averages import TOLERANCE, average, normalised, table_of, tolerance_for, with_errors
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.log_normal import LogNormal, normal_statistics
from service.numerics.curves.refinement import RefinedCurve
from service.numerics.curves.signals import Recipe, Signal, derived
from service.numerics.curves.tabulation import TabulatedCurve

_NEGLIGIBLE_SIGMA = 1e-12  # nepers
_ROWS_PER_PASS = 1000
_REACH = 13  # in σ: the normal density falls by 1e-37 over it
_BLOCK = 4  # in σ: levels this close share their nodes
_MOST_STEPS_PER_SIGMA = 60  # beyond, the adaptive rule is the faster
# Between the last two landmarks. For Rayleigh, twice the first step errs by e⁻²⁴. The second is for high levels.
_STEPS_PER_UPPER_TAIL = (16, 48)


def shadowed(curve: FadeCurve, levels: Floats, sigmas: Floats) -> Statistics:
    """The statistics at each level, averaged over a normal shift of that row's σ (in nepers)."""
    if isinstance(curve, LogNormal):
        return normal_statistics(levels, np.hypot(curve.sigma, sigmas))
    if isinstance(curve, RefinedCurve):
        return Statistics(*curve.read(lambda each, rows: np.array(shadowed(each, levels[rows], sigmas[rows]))))
    result, pending = np.empty((len(Statistics._fields), len(levels))), sigmas > _NEGLIGIBLE_SIGMA
    if not pending.all():
        result[:, ~pending] = curve.statistics(levels[~pending])
    # Rows share a lattice if they share σ, or, where there are many σ, if theirs are within a factor of √2.
    is_many = len(np.unique(sigmas[pending])) > 4
    kinds = np.floor(2 * np.log2(np.maximum(sigmas, _NEGLIGIBLE_SIGMA))) if is_many else sigmas
    for steps in _STEPS_PER_UPPER_TAIL:
        for kind in np.unique(kinds[pending]).tolist():
            rows = np.flatnonzero(pending & (kinds == kind))
            result[:, rows] = _on_a_lattice(curve, levels[rows], sigmas[rows], steps)
            pending[rows] = np.isnan(result[-1, rows])
    rows = np.flatnonzero(pending)
    for start in range(0, len(rows), _ROWS_PER_PASS):
        part = rows[start : start + _ROWS_PER_PASS]
        result[:, part] = _average(curve, levels[part], sigmas[part])
    return Statistics(*result)


def _on_a_lattice(curve: FadeCurve, levels: Floats, sigmas: Floats, steps: int) -> Floats:
    """The rows of Statistics, (5, levels), by the trapezoid rule as one matrix product.

    The error comes from the rule of twice the step and from the end terms. It is NaN far out, or on a corner.
    """
    result = np.full((len(Statistics._fields), len(levels)), np.nan)
    (_, middle, top), sigma = curve.landmarks, sigmas.min()
    # At three steps to a σ, twice the step errs by e⁻⁴⁴ on the normal density alone.
    per_sigma = max(math.ceil(sigma * steps / max(top - middle, 1e-9)), 3)
    if per_sigma > _MOST_STEPS_PER_SIGMA:
        return result
    widths = sigmas / sigma
    reach = math.ceil(_REACH * widths.max())
    z = np.arange(-reach * per_sigma, (_BLOCK + reach) * per_sigma + 1) / per_sigma
    blocks, block_of = np.unique(np.floor(levels / (_BLOCK * sigma)), return_inverse=True)
    centres, tolerance = levels / sigma - _BLOCK * blocks[block_of], tolerance_for(curve)
    for first in range(0, len(blocks), 100):
        work.checkpoint()
        logs = with_errors(curve.statistics((_BLOCK * blocks[first : first + 100, None] + z) * sigma))
        peaks = np.maximum(logs.max(axis=2), -1e300)
        values = np.exp(logs - peaks[:, :, None]).transpose(1, 2, 0)
        # Beside the sums, those over every other node and over the two ends.
        halves, ends = values[:, :, :4] * (2.0 * (np.arange(len(z)) % 2))[:, None], values[:, :, :4].copy()
        ends[:, 1:-1] = 0
        columns = np.concatenate([values, halves, ends], axis=2)
        rows = np.flatnonzero((block_of >= first) & (block_of < first + 100))
        sums = np.empty((len(rows), columns.shape[2]))
        for block, each in enumerate(columns):
            members = np.flatnonzero(block_of[rows] == first + block)
            for start in range(0, len(members), 200):
                part = members[start : start + 200]
                deviations = (z - centres[rows[part], None]) / widths[rows[part], None]
                sums[part] = np.exp(-(deviations**2) / 2) @ each
        whole, half, end = sums.T[:4] + 1e-300, sums.T[6:10], sums.T[10:]
        change = np.abs(half / whole - 1).max(axis=0) / 30 + (end / whole).max(axis=0) * 30 * per_sigma
        logs = log(sums.T[:6] / (per_sigma * widths[rows])) + peaks[:, block_of[rows] - first] - LOG_SQRT_2PI
        result[:, rows] = normalised(logs, np.where(change < tolerance, change + TOLERANCE / 100, np.nan))
    return result


def _average(curve: FadeCurve, levels: Floats, sigmas: Floats) -> Floats:
    """z counts σ from the whole multiple nearest to the level, so that nearby rows share their nodes."""
    origins = np.rint(levels / sigmas)
    centres = levels / sigmas - origins

    def integrand(rows: Indices, z: Floats) -> Floats:
        ends = (origins[rows] + z[[0, -1]]) * sigmas[rows]
        _, distinct, copies = np.unique(ends[0] + 1j * ends[1], return_index=True, return_inverse=True)
        found = curve.statistics((origins[rows[distinct]] + z[:, distinct]) * sigmas[rows[distinct]])
        values = with_errors(found).take(copies, axis=2)
        values -= (z - centres[rows]) ** 2 / 2 + LOG_SQRT_2PI
        return values

    landmarks = curve.landmarks[:, None] / sigmas - origins
    # A deep fade owes its outage to rare shadows: far out in z, but not beyond the bulk of the fading,
    # nor beyond the slope of the steepest tail. Above, whatever lies further than 41 underflows.
    low = np.clip(landmarks[0] - 9, -41, -9)
    high = np.clip(landmarks[2] + 9, 9, 9 + 2e5 * sigmas)
    return average(integrand, low, high, landmarks, tolerance_for(curve))


@dataclass(frozen=True, eq=False)
class Shadowed(Recipe):
    """The whole averaged curve, for when many levels share one σ."""

    signal: Signal
    sigma: float

    @property
    def work(self) -> float:
        return 90_000

    @property
    def parts(self) -> tuple[Signal, ...]:
        return (self.signal,)

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        (curve,) = parts
        landmarks = curve.landmarks + self.sigma * np.array([-3.0, 0, 5])
        return table_of(lambda levels: shadowed(curve, levels, np.full(len(levels), self.sigma)), landmarks)


def averaged(signal: Signal, sigma: float) -> Signal:
    if isinstance(signal, LogNormal):
        return LogNormal(math.hypot(signal.sigma, sigma))
    return derived(lambda each: Shadowed(each, sigma), signal) if sigma > _NEGLIGIBLE_SIGMA else signal


def level_for_availability(curve: FadeCurve, availabilities: Floats, sigmas: Floats) -> Floats:
    """The level that the signal exceeds for each given share of time and places."""
    if isinstance(curve, LogNormal):
        return np.asarray(0.0 - np.hypot(curve.sigma, sigmas) * special.ndtri(availabilities))
    if isinstance(curve, RefinedCurve):

        def with_error(each: FadeCurve, rows: Indices | slice) -> Floats:
            levels = level_for_availability(each, availabilities[rows], sigmas[rows])
            return np.stack([levels, shadowed(each, levels, sigmas[rows]).error])

        return np.asarray(curve.read(with_error)[0])
    wanted = np.arcsinh(-special.logit(availabilities))

    def residual(rows: Indices, levels: Floats) -> tuple[Floats, Floats]:
        # The log odds are straight in the lower tail and exponential in the upper; asinh tames the latter.
        found = shadowed(curve, levels, sigmas[rows])
        odds = np.clip(found.log_outage - found.log_availability, -1e100, 1e100)
        with np.errstate(all="ignore"):
            slope = np.exp(found.log_density - found.log_outage - found.log_availability)
        lower = (odds <= 0) & (wanted[rows] <= 0)
        value = np.where(lower, odds - np.sinh(wanted[rows]), np.arcsinh(odds) - wanted[rows])
        return value, np.where(lower, slope, slope / np.hypot(1, odds))

    work.checkpoint()
    start = curve.landmarks[1] - sigmas * special.ndtri(availabilities)
    return solve_increasing(residual, start - 900, start + 300, start)
