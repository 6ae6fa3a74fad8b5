"""The branches over a window of time, as a Gaussian that is tilted towards staying below a level all through it.

The density is multiplied by exp(−Σ λ_ik·|y_i(t_k)|²), with a penalty λ for each branch i at a few times t_k. A path's
likelihood ratio is exp(log_mass + Σ λ_ik·|y_i(t_k)|²), so the choice of the penalties affects only the variance.
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Complexes, Floats, Indices, exp
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches, invert_lower, squared
from service.numerics.diversity.sampled.tilt import lower_root, power_covariance
from service.numerics.durations.waves import plane_waves
from service.numerics.fading.reception import Reception

_RESOLUTION = 1e-5  # of the smallest branch on the level: weaker modes are left out
_ROUNDING = 1e-14
_MOST_STEPS = 40
_STRONGEST_MULTIPLIER = 1e9  # reached only where the output cannot stay below the level
_LARGEST_LOG_TERM = 100.0


class Threshold(NamedTuple):
    """The output is below the level while the sum of the branches' terms is under 1, or for SC the largest term."""

    exponents: Floats
    log_bounds: Floats  # of the power with which a branch alone would give the level
    selects: bool

    def term(self, branch: int, powers: Floats) -> Floats:
        exponent, log_bound = self.exponents[branch], self.log_bounds[branch]
        if exponent > 1:
            return exp(np.minimum(exponent * (np.log(powers + 1e-300) - log_bound), _LARGEST_LOG_TERM))
        return np.asarray(powers ** float(exponent) * math.exp(-exponent * log_bound))

    def terms(self, powers: Floats) -> Floats:
        return np.stack([self.term(branch, each) for branch, each in enumerate(powers)])

    def combined(self, terms: Floats) -> Floats:
        return np.asarray(terms.max(axis=0) if self.selects else terms.sum(axis=0))


class TiltedProcess(NamedTuple):
    """In each cluster y = spread·w for a white w, and the first cluster adds the mean. `mean` is (branches, times)."""

    threshold: Threshold
    mean: Complexes
    spread: Complexes  # (branches, times, len(w))
    penalties: Floats  # at the tilted times
    multipliers: Floats  # the same as a penalty on the sum of the terms, at each of those times
    log_mass: float  # ln E[exp(−Σ penalty·|y|²)] before the tilt

    @classmethod
    def of(
        cls, reception: Reception, combiner: Combiner, level: float, times: Floats, tilted: Indices, barrier: float
    ) -> "TiltedProcess":
        """At each of the `tilted` times, the mean output stays short of the level by `barrier` over its multiplier."""
        branches, selects = Branches.of(reception), combiner is Combiner.SC
        log_bounds = branches.log_powers_at(level - branches.log_gain(combiner))
        log_scales = np.minimum(log_bounds, np.log(branches.mean_powers))
        exponents = np.ones(len(log_bounds)) if selects else combiner.value / branches.alphas
        threshold = Threshold(exponents, log_bounds - log_scales, selects)

        scales = np.exp(log_scales / 2)
        scattered = _scattered(reception, times, _RESOLUTION * min(scales.min(), 1))
        direct = np.broadcast_to(branches.direct[:, None, None], (*scattered.shape[:2], 1))
        rows = np.concatenate([direct, scattered], axis=2) / scales[:, None, None]
        penalties, multipliers = _penalties(rows[:, tilted], branches.mus[0], threshold, barrier)
        transform, log_mass = _tilt(rows[:, tilted], penalties, branches.mus[0])
        rows = rows @ transform
        return cls(threshold, rows[..., 0], rows[..., 1:], penalties, multipliers, log_mass)


def _scattered(reception: Reception, times: Floats, resolution: float) -> Complexes:
    """The Karhunen-Loève expansion, (branches, times, len(w)), cut off at the resolution."""
    work.checkpoint()
    amplitudes, shifts = plane_waves(reception, float(np.ptp(times)))
    distinct, which = np.unique(shifts, return_inverse=True)
    sizes = np.sqrt(np.bincount(which, squared(amplitudes).max(axis=0)))
    phasors = np.exp(1j * np.outer(times - times.mean(), distinct))
    basis = _leading_modes(phasors * sizes / math.sqrt(len(times)), resolution)[0]
    coefficients = (basis.conj().T @ phasors)[:, which] * amplitudes[:, None] / math.sqrt(len(times))
    modes, sizes = _leading_modes(coefficients.reshape(-1, len(shifts)), resolution)
    return np.asarray(basis @ (modes * sizes).reshape(len(amplitudes), basis.shape[1], -1) * math.sqrt(len(times)))


def _leading_modes(matrix: Complexes, resolution: float) -> tuple[Complexes, Floats]:
    work.checkpoint()
    modes, sizes, _ = np.linalg.svd(np.transpose(np.linalg.qr(matrix.T, mode="r")), full_matrices=False)
    kept = sizes > max(resolution, _ROUNDING * sizes[0])
    return modes[:, kept], sizes[kept]


def _tilt(rows: Complexes, penalties: Floats, mu: float) -> tuple[Complexes, float]:
    """Rows act on (1, z). Gives the matrix that makes the tilted (1, z) from (1, w) for a white w, and `log_mass`."""
    work.checkpoint()
    count = rows.shape[2]
    weighted = (np.sqrt(penalties)[..., None] * rows).reshape(-1, count)
    root = lower_root(np.vstack([weighted, np.diag(np.arange(count) > 0)])).copy()
    log_mass = -squared(root[0, 0]) - mu * np.log(squared(root.diagonal()[1:])).sum()
    root[0, 0] = 1
    return invert_lower(root), float(log_mass)


def _penalties(rows: Complexes, mu: float, threshold: Threshold, barrier: float) -> tuple[Floats, Floats]:
    """An interior-point method: Newton's on multiplier·(1 − mean output) = barrier.

    Gives the penalties (branches, times), which lie along the output's gradient, and the multipliers.
    """
    count, times = rows.shape[:2]
    exponents = threshold.exponents[:, None]
    # SC has a constraint for each branch and time, and a sum one for each time.
    members = np.eye(count * times) if threshold.selects else np.tile(np.eye(times), count)
    multipliers = np.full(len(members), barrier)
    gradient = np.exp(-threshold.log_bounds[:, None]) * np.ones(times)
    for _ in range(_MOST_STEPS):
        penalties = (multipliers @ members).reshape(count, times) * gradient
        tilted = (rows @ _tilt(rows, penalties, mu)[0]).reshape(count * times, -1)
        mean, spread = tilted[:, 0], tilted[:, 1:]
        powers = (squared(mean) + mu * squared(spread).sum(axis=1)).reshape(count, times) + 1e-100
        terms = threshold.terms(powers)
        turn = np.log((exponents * terms / powers + 1e-300) / (gradient + 1e-300)).clip(-3, 3)
        turn /= np.maximum(exponents, 1)  # a convex term would overshoot

        covariance = power_covariance(np.full(len(mean), mu), spread, np.outer(mean, mean.conj()))
        weighted = members * penalties.ravel()
        slack = multipliers * (1 - members @ terms.ravel())
        response = multipliers[:, None] * members * (exponents * terms / powers).ravel() @ covariance
        system = response @ weighted.T + np.diag(np.maximum(slack, barrier))
        step = np.linalg.solve(system, barrier - slack - response @ (penalties * turn).ravel())
        step = np.log1p(np.abs(step)).clip(0, 3) * np.sign(step)
        change = (penalties * np.expm1((step @ members).reshape(count, times) + turn)).ravel()
        if (step.max() < 0.3 and change @ covariance @ change < 0.02) or multipliers.max() > _STRONGEST_MULTIPLIER:
            break
        multipliers, gradient = multipliers * np.exp(step), gradient * np.exp(turn)
    return penalties, multipliers
