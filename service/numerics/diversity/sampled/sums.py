"""The level of EGC or MRC as a constraint on the branches' powers P_i = |y_i|², and the saddle-point tilts for it.

    S(P) = Σ (P_i/bound_i)^e_i = 1, with the exponents e_i = 1/α_i for EGC and 2/α_i for MRC

The wanted tilt has mean powers with S = 1, and penalties λ_i ∝ ∂S/∂P_i there, which is Lagrange's condition for the
most likely point of the level. The common factor of the λ_i is found on a grid, and their ratios by Newton's method.
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches, BranchFrame, invert_lower, squared
from service.numerics.diversity.sampled.tilt import Tilt, lower_root

_GRID = np.linspace(0, 1, 41)
_STRENGTH_RANGE = 25.0  # ln of the most by which one step changes a precision
_STRONGEST_BASE = 1e6  # of Σ penalty·power: that range about it reaches both the bulk and a floor
_MOST_STEPS, _MOST_LONE_STEPS = 40, 6
_LOG_NEGLIGIBLE = -200.0  # a penalty that does nothing, yet keeps its logarithm


class LevelSurface(NamedTuple):
    """Arrays have a row for each branch, and broadcast over columns of powers."""

    exponents: Floats
    log_bounds: Floats  # of the power with which a branch alone would give the level

    def log_total(self, powers: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the sum, and those of each term's share in it."""
        logs = self.exponents * (np.log(np.maximum(powers, 1e-300)) - self.log_bounds)
        top = logs.max(axis=0)
        total = top + np.log(np.exp(logs - top).sum(axis=0))
        return total, logs - total

    def log_gradient(self, powers: Floats) -> Floats:
        """Of the logarithm of the sum, at one set of powers."""
        return np.asarray(self.log_total(powers[:, None])[1][:, 0] + np.log(self.exponents[:, 0] / powers))


class TiltFamily:
    """All tilts whose penalties are a multiple of given ones. One SVD gives the moments of each."""

    def __init__(self, frame: BranchFrame, penalties: Floats) -> None:
        self.base = base = Tilt.of(frame, penalties)
        weighted = np.sqrt(penalties)[:, None] * base.spread
        _, sizes, self._turn = np.linalg.svd(weighted, full_matrices=False)
        self._weights, self._modes = sizes[:, None] ** 2, base.spread @ self._turn.conj().T
        self._push = (self._modes.conj().T @ (penalties * base.mean))[:, None]

    def moments(self, multiples: Floats) -> tuple[Complexes, Floats]:
        """The means and the mean powers, with a column for each multiple."""
        variances = 1 / (1 + (multiples - 1) * self._weights)
        means = self.base.mean[:, None] - self._modes @ ((multiples - 1) * variances * self._push)
        return means, squared(means) + self.base.frame.mus[:, None] * (squared(self._modes) @ variances)

    def tilt(self, multiple: float) -> Tilt:
        base, frame = self.base, self.base.frame
        root = lower_root(np.sqrt(1 + (multiple - 1) * self._weights) * self._turn) @ base.root
        free_mean = np.append(1, self.moments(np.array([multiple]))[0][: frame.rank, 0])
        return Tilt(frame, multiple * base.penalties, root, frame.rows[:, 1:] @ invert_lower(root), free_mean)

    def multiple_on(self, level: LevelSurface) -> tuple[float, bool]:
        """The multiple that puts the mean powers on the level, or else the nearest; and whether it does."""
        low, high, top = -_STRENGTH_RANGE, _STRENGTH_RANGE, max(self._weights[0, 0], 1e-100)
        for _ in range(3):
            logs = low + (high - low) * _GRID  # of the precision of the mode that the penalties touch most
            totals = level.log_total(self.moments(1 + np.expm1(logs) / top)[1])[0]
            if totals.min() > 0 or totals[0] <= 0:
                return 1 + math.expm1(logs[np.abs(totals).argmin()]) / top, False
            past = int((totals <= 0).argmax())
            low, high = logs[past - 1], logs[past]
        return 1 + math.expm1(low + (high - low) * totals[past - 1] / (totals[past - 1] - totals[past])) / top, True


def tilts_at(
    branches: Branches, combiner: Combiner, level: float, nearby: Tilt | None
) -> tuple[LevelSurface, list[Tilt]]:
    """The level as a sum, and the tilts that cover it: none below a floor."""
    exponents, log_bounds = (
        combiner.value / branches.alphas,
        branches.log_powers_at(level - branches.log_gain(combiner)),
    )

    def framed(log_sizes: Floats) -> tuple[BranchFrame, LevelSurface]:
        frame = BranchFrame(branches, log_sizes)
        return frame, LevelSurface(exponents[frame.order, None], frame.in_own_units(log_bounds)[:, None])

    frame, total = framed(log_bounds + _typical_log_shares(branches, exponents, log_bounds) / exponents)
    if nearby and nearby.penalties.all():
        log_pattern = nearby.frame.in_given_order(np.log(np.abs(nearby.penalties)))[frame.order]
        log_pattern -= min(log_pattern.max(), 0)
    else:
        log_pattern = total.log_gradient(np.ones(len(exponents)))
        log_pattern -= log_pattern.max()
    main = _tilt_towards(frame, total, log_pattern, _MOST_STEPS)
    if main and main.penalties.min() > 0:  # it is now known which branches are held tightest, and those are drawn first
        log_penalties = frame.in_given_order(np.log(main.penalties) - 2 * frame.log_scales)
        frame, total = framed(-log_penalties)
        return total, [Tilt.of(frame, np.exp(log_penalties[frame.order] + 2 * frame.log_scales))]
    tilts = [main] if main else []
    for index in np.flatnonzero(total.exponents > 1):  # a branch with a long tail can carry the output up alone
        alone = np.where(np.arange(len(exponents)) == index, 0.0, -3.0)
        tilts += [tilt] if (tilt := _lone_tilt(frame, total, alone, tilts)) else []
    return total, tilts


def _lone_tilt(frame: BranchFrame, level: LevelSurface, log_pattern: Floats, others: list[Tilt]) -> Tilt | None:
    """The nearest saddle point, or where that is already covered, the first guess itself."""
    tilt = _tilt_towards(frame, level, log_pattern, _MOST_LONE_STEPS)
    if tilt and any(np.abs(np.log(tilt.powers / other.powers)).max() < 0.5 for other in others):
        return _tilt_towards(frame, level, log_pattern, 1)
    return tilt


def _typical_log_shares(branches: Branches, exponents: Floats, log_bounds: Floats) -> Floats:
    """In a deep fade the terms of the sum share it as their α do, but none takes more than its mean power gives."""
    log_means, log_parts = exponents * (np.log(branches.mean_powers) - log_bounds), np.log(branches.mus / exponents)
    log_parts -= np.logaddexp.reduce(log_parts)
    trials = log_parts[:, None] + np.linspace(0, -log_parts.min(), 400)
    fits = np.logaddexp.reduce(np.minimum(trials, log_means[:, None])) <= 1e-9
    return np.asarray(np.minimum(trials[:, np.count_nonzero(fits) - 1], 0))


def _tilt_towards(frame: BranchFrame, level: LevelSurface, log_pattern: Floats, most_steps: int) -> Tilt | None:
    """The tilt whose mean powers are on the level, with penalties along the sum's gradient; None below a floor.

    `log_pattern` is a first guess at the penalties. Their ratios are improved by Newton's method.
    """
    found = None
    for _ in range(most_steps):
        work.checkpoint()
        log_pattern = np.clip(log_pattern, _LOG_NEGLIGIBLE, -_LOG_NEGLIGIBLE)
        family = TiltFamily(frame, np.exp(log_pattern))
        multiple, is_on_level = family.multiple_on(level)
        tilt = family.tilt(multiple)
        found = tilt if is_on_level else found
        step, size = _newton_step(tilt, level, log_pattern)
        if size < 0.01 and is_on_level:  # the weights' variance is then within about 1 % of its least
            break
        log_pattern = log_pattern + step
        strength = np.clip(np.abs(tilt.penalties) @ tilt.powers, 1, _STRONGEST_BASE)
        log_pattern += math.log(strength / (np.exp(log_pattern) @ tilt.powers))
    return found


def _newton_step(tilt: Tilt, level: LevelSurface, log_pattern: Floats) -> tuple[Floats, float]:
    """The change in the penalties' logarithms, and the variance that it makes in the tilt's."""
    powers, penalties, covariance = tilt.powers, tilt.penalties, tilt.power_covariance()
    log_gradient = level.log_gradient(powers)
    gap = log_gradient - log_pattern
    gap -= np.exp(log_gradient) * powers @ gap / (np.exp(log_gradient) @ powers)
    # Only feedback that would overshoot is taken in. Without the rest, the steps are slower but safe.
    bend = (level.exponents[:, 0] - 1) / powers
    system = np.eye(len(powers)) + np.where(bend * penalties > 0, bend, 0)[:, None] * covariance * penalties
    step, common = np.linalg.lstsq(system, np.column_stack([gap, np.ones_like(gap)]), rcond=1e-15)[0].T
    response = np.exp(log_gradient) @ covariance * np.exp(log_pattern)
    if tilt.is_above_bulk and response @ common > 0:  # there a step must keep the level, to be short
        step = step - common * (response @ step) / (response @ common)
    step = np.clip(step, -3, 3)
    change = penalties * np.expm1(step)
    size = float(change @ covariance @ change)
    if tilt.is_above_bulk:  # a longer step could make a precision negative
        step /= 1 + np.linalg.norm(tilt.spread.conj().T @ (change[:, None] * tilt.spread))
    return step, size
