"""A whole curve from estimates at a few dozen levels: which levels, how many draws at each, and the table.

ln p and ln(N/p) are interpolated between the levels. The stated error is the root sum of squares of three standard
errors, the interpolation's truncation error, the departure of ∫p dl from 1, and a bias that all replicates share.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.numerics.arrays import Floats
from service.numerics.calculus.gauss import lobatto
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate
from service.numerics.diversity.sampled.branches import bulk_of
from service.numerics.diversity.sampled.estimate import LevelEstimate, Sampler
from service.numerics.diversity.sampled.interpolation import Stencils
from service.numerics.diversity.sampled.noise import REPLICATES

_TARGET_ERROR = 1e-3  # a standard error: the stated error is then a few times below the promised 1 %
_LARGEST_ERROR = 2.2e-3  # the same, at which the stated error still keeps that promise
_MOST_OVER_USUAL = 6  # times the usual number of draws
_STANDARD_ERRORS = 3
_SHARED_BIAS = 2e-3  # an error that all replicates can share: measured against exact curves
_MOST_LEVELS = 160
_SHORT_STEPS = 10  # below the bulk of antennas that fade as one: a longer step can pass over a bend unseen
_FINEST_STEP = 1e-6  # of the bulk's width, towards a floor or a jump
_LOG_UNDERFLOW = -800.0  # of a density or rate that is 0 in any answer, so that only their ratio counts
_LOG_REMOTE = -40.0  # above the bulk, beyond the least availability that can be asked for
_LOG_AS_IF_FLOOR = -3000.0
_MOST_OVERSHOOT = 5.0  # of ln density, above the levels on both sides
_ONSET_OFFSETS = np.array([-1e-3, 1e-3, 1e-2, 5e-2])  # of the bulk's width


class _Fit(NamedTuple):
    """ln density and ln(rate/density). Arrays are of the intervals between the levels."""

    density: Stencils
    speed: Stencils
    truncation: Floats
    noise: Floats
    error_scale: Floats  # how many times the usual error is good enough
    underflows: NDArray[np.bool_]

    def log_density(self, points: Floats) -> Floats:
        """Beside a jump a polynomial can overshoot so far as to outweigh the whole curve."""
        highest = _larger_end(self.density.differences[0])[self.density.interval_of(points)]
        return np.asarray(np.minimum(self.density(points), np.maximum(highest + _MOST_OVERSHOOT, _LOG_UNDERFLOW)))


class LevelGrid:
    """Adds levels where the interpolation errs most and draws where the noise is worst, until both are small."""

    def __init__(self, sampler: Sampler, usual_draws: float) -> None:
        self._sampler, self._usual_draws, self._tried = sampler, usual_draws, 0
        middle, self._width = bulk_of(sampler.branches.laws, sampler.combiner)
        self._middle = middle + self._width / 97  # clear of round levels, where branches of different laws can tie
        self._estimates = [LevelEstimate(sampler, self._middle)]

    def table(self) -> TabulatedCurve:
        self._extend(1)
        self._extend(-1)
        self._add_onsets()
        while self._add_levels(fit := self._fit()) or self._add_draws(fit):
            pass
        return self._tabulate(fit)

    def _extend(self, sign: int) -> None:
        """Outwards in growing steps, to where the table ends."""
        last, step, barrier = self._estimates[-1 if sign > 0 else 0], self._width, sign * math.inf
        has_floor = sign < 0 and self._sampler.branches.have_floor
        end = -TOP_EXPONENTS[1] if sign > 0 else _LOG_AS_IF_FLOOR if has_floor else -math.inf
        short_steps = _SHORT_STEPS if sign < 0 and self._sampler.basins else 0
        for count in range(_MOST_LEVELS // 3 + short_steps):
            step = min(step, abs(barrier - last.level) / 2, self._width / 2 if count < short_steps else math.inf)
            if last.log_density < end or last.level == LOWEST_LEVEL or step < _FINEST_STEP * self._width:
                return
            estimate = self._estimate(max(last.level + sign * step, LOWEST_LEVEL), last)
            if estimate.log_density <= (3 if has_floor and self._sampler.basins else 100) * end:
                barrier = estimate.level
                continue
            # Where the fall will quicken, the next step should no more than double it.
            fall = max(last.log_density - estimate.log_density, 1e-9)
            if end > -math.inf:
                step *= min(2, max(abs(estimate.log_density), 2) / fall / 1.5 + 0.1)
            else:  # deep fades become a straight line
                step *= 2 if estimate.log_density > _LOG_UNDERFLOW / 4 else 5
            self._estimates.insert(len(self._estimates) if sign > 0 else 0, last := estimate)

    def _add_onsets(self) -> None:
        """A second basin adds a spike to the density, which could lie unseen between two levels."""
        estimates, basins = self._estimates, self._sampler.basins
        if len(basins) < 2:
            return
        for basin in basins:
            for level in basin.onset + self._width * _ONSET_OFFSETS:
                levels = np.array([each.level for each in estimates])
                if np.abs(levels - level).min() < _FINEST_STEP * self._width:  # two basins can share an onset
                    continue
                index = int(np.searchsorted(levels, level))
                if 0 < index < len(estimates) and (found := self._estimate(level, estimates[index])).error < 1:
                    estimates.insert(index, found)

    def _fit(self) -> _Fit:
        levels = np.array([each.level for each in self._estimates])
        log_density, log_rate = np.array([each.summary.logs for each in self._estimates]).T
        errors = np.array([each.summary.errors for each in self._estimates]).T
        density = Stencils.through(levels, log_density, errors[:2].max(axis=0))
        speed = Stencils.through(levels, log_rate - log_density, errors[2])
        highest = _larger_end(np.maximum(log_density, log_rate))
        # Where all underflows, the fade duration remains, and of the density that needs only its slope.
        is_deep = highest < _LOG_UNDERFLOW
        weight = np.where(is_deep, 4 / np.maximum(np.abs(np.diff(log_density)), 4), 1)
        truncation = 2 * np.hypot(weight * density.truncation, speed.truncation)
        noise = np.maximum(weight * density.noise, is_deep * speed.noise)
        is_remote = is_deep | ((highest < _LOG_REMOTE) & (levels[1:] > self._middle))
        return _Fit(density, speed, truncation, noise, np.where(is_remote, 3.0, 1.0), is_deep)

    def _add_levels(self, fit: _Fit) -> bool:
        """Where the polynomials err most. Whether any were added."""
        estimates, count = self._estimates, len(self._estimates)
        excess = fit.truncation / np.maximum(1.5 * _TARGET_ERROR * fit.error_scale, 3 * fit.noise)
        excess[np.diff(fit.density.nodes) < _FINEST_STEP * self._width] = 0
        urgency = np.where(excess > 1, np.minimum(excess, 10) / fit.error_scale, 0)
        worst = np.argsort(-urgency)[: max(min(np.count_nonzero(urgency), _MOST_LEVELS - self._tried), 0)]
        for index in sorted(worst[urgency[worst] > urgency.max() / 3], reverse=True):
            low, high = estimates[index : index + 2]
            between = self._estimate((low.level + high.level) / 2, high)
            if between.log_density > -math.inf:
                estimates.insert(index + 1, between)
        return len(estimates) > count

    def _add_draws(self, fit: _Fit) -> bool:
        """Where the noise is worst. Past the usual budget, only where the promise is at stake. Whether any were."""
        sampler, estimates = self._sampler, self._estimates
        is_usual = sampler.draws < self._usual_draws
        noise = fit.noise / fit.error_scale * (is_usual | ~fit.underflows)
        errors = np.minimum(_larger_end(np.pad(noise, 1)), [each.error for each in estimates])
        points = np.array([each.points.sum() for each in estimates])
        target = _TARGET_ERROR if is_usual else _LARGEST_ERROR
        is_wanted = (errors > target) & (points * REPLICATES < self._usual_draws / 2)
        # Levels that stay far from the target with many draws must not starve the others.
        gains = is_wanted * np.minimum(errors, 0.01) ** 2 / np.sqrt(points)
        before = sampler.draws
        for index in np.argsort(-gains)[: np.count_nonzero(gains > gains.max() / 2)]:
            if sampler.draws < _MOST_OVER_USUAL * self._usual_draws:
                estimates[index].improve()
        return sampler.draws > before

    def _estimate(self, level: float, nearby: LevelEstimate) -> LevelEstimate:
        self._tried += 1
        return LevelEstimate(self._sampler, level, nearby)

    def _tabulate(self, fit: _Fit) -> TabulatedCurve:
        levels, rule = fit.density.nodes, lobatto(24)
        logs = fit.log_density(levels[:-1] + rule.nodes[:, None] * np.diff(levels))
        log_masses = np.logaddexp.reduce(logs + np.log(rule.projection[0, :, None] * np.diff(levels)))
        log_total = np.logaddexp.reduce(log_masses)

        # A table takes the density to go on below its start as it falls there. At a floor it must fall at once.
        gap = 0.0 if levels[0] == LOWEST_LEVEL else _FINEST_STEP * self._width

        def density_and_rate(points: Floats) -> tuple[Floats, Floats]:
            above = np.maximum(points, levels[0])
            log_density = fit.log_density(above) - log_total + _LOG_REMOTE * (above - points) / (gap or 1)
            return np.stack([log_density, log_density + fit.speed(above)]), np.zeros(points.shape[1])

        below = np.exp(np.logaddexp.accumulate(log_masses) - log_total)
        landmarks = np.interp([1e-6, 0.5, 1 - 1e-9], np.append(0, below), levels)
        top = levels[-1] - (levels[-1] - levels[-2]) / 100
        table = tabulate(density_and_rate, np.unique([levels[0] - gap, *levels, top]), landmarks)

        # A tail inherits the errors of the density in it. That the masses add up to 1 is a check on them all.
        # Near a floor the density turns sharply, where the next term of a polynomial says less of its error.
        own = np.hypot(_STANDARD_ERRORS * fit.noise, (2 if self._sampler.basins else 1) * fit.truncation)
        inherited = np.where(below < 0.5, _running_mean(own, log_masses), 0)
        inherited += np.where(below >= 0.5, _running_mean(own[::-1], log_masses[::-1])[::-1], 0)
        common = max(abs(log_total), own @ np.exp(log_masses - log_total) / 2)
        errors = np.sqrt(np.maximum(own, inherited) ** 2 + common**2 + _SHARED_BIAS**2)
        edges = table.pieces.edges
        errors = errors[fit.density.interval_of(np.stack([edges[:-1], edges[1:]]))] + table.pieces.errors
        if gap:  # the floor itself is known no better
            errors += 4 * gap / np.maximum(edges[:-1] - levels[0], gap)
        errors[np.isnan(errors)] = 1.0  # averages of this table take their tolerance from its errors
        return replace(table, pieces=replace(table.pieces, errors=errors))


def _larger_end(values: Floats) -> Floats:
    return np.maximum(values[1:], values[:-1])


def _running_mean(values: Floats, log_weights: Floats) -> Floats:
    log_sums = np.logaddexp.accumulate(log_weights + np.log(values + 1e-17))
    return np.asarray(np.exp(log_sums - np.logaddexp.accumulate(log_weights)))
