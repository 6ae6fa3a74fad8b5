"""A whole fade curve from one weighted histogram of `directions`, by conditional Monte Carlo.

A direction with the attenuation A puts the output on the level l where |z|² is x = A·exp(α·l). The gamma variable |z|²
is integrated exactly, so with `speed` = E|dl/dt|/2 at |z| = 1 the means over the directions are

    p(l) = E[α·x^D·exp(−x)/Γ(D)]        N(l) = E[α·x^D·exp(−x)/Γ(D)·speed/√x]

The stated error is the root sum of squares of three standard errors and a bias that all replicates share.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from service.numerics.arrays import Flags, Floats, log
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.refinement import GOOD_ERROR
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches
from service.numerics.diversity.sampled.directions import REPLICATES, DirectionSampler
from service.numerics.fading.laws import AlphaMu, gamma_quantile_above
from service.numerics.fading.reception import Reception

_MOST_CLUSTERS = 32  # over all branches. With more, too few directions come near any level
_STANDARD_ERRORS = 3
_SHARED_BIAS = 2e-3  # of the bins and the quantiles, which all replicates share: measured against exact curves
_TARGET_ERROR = 0.006  # the draws are doubled until the usual levels state this, or the usual work is done
_USUAL_TAILS = (1e-6, 1e-4)  # of the outage and of the availability, between which the usual levels lie
_MOST_OVER_USUAL = 5  # times the usual work, while the error is not yet good
_WORK_PER_DRAW = 0.05  # for each cluster
_ROUGHNESS = 1e-6  # that the table may add


def takes(reception: Reception, with_rate: bool) -> bool:
    """Whether the branches have no direct path and share α, and their slopes do not follow from their values."""
    laws = reception.laws
    if not all(isinstance(law, AlphaMu) and law.alpha == laws[0].alpha for law in laws):
        return False
    is_small = sum(law.mu for law in laws) <= _MOST_CLUSTERS
    return is_small and not (with_rate and np.abs(reception.factors().slopes).max() > 1e-4)


@dataclass(frozen=True, eq=False)
class HistogramRecipe(Recipe):
    """Its errors grow without bound in the far tails. Without `with_rate`, the table's rate means nothing."""

    reception: Reception
    combiner: Combiner
    with_rate: bool

    @property
    def work(self) -> float:
        clusters = 1 if self.reception.antennas.are_independent else self.reception.laws[0].mu
        return 300 * clusters * min(max(len(self.reception.laws), 4), 9) ** 3

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        sampler = DirectionSampler(Branches.of(self.reception), self.combiner, self.with_rate)
        each_point = sampler.draws_per_point * _WORK_PER_DRAW * sampler.values_per_draw
        usual_points = 2 ** max(round(math.log2(self.work / each_point)), 6)
        histogram, points = _Histogram(sampler), usual_points // 4
        histogram.add(0, points)
        while 2 * points <= usual_points * _MOST_OVER_USUAL:
            levels, errors, is_usual = histogram.errors()
            if errors[is_usual].max() < (_TARGET_ERROR if points < usual_points else GOOD_ERROR):
                break
            histogram.add(points, points := 2 * points)
        else:
            levels, errors, _ = histogram.errors()
        return histogram.table(levels, errors)


class _Histogram:
    """Of ln A. Its levels are u = α·(l − the sampler's unit level), so that x = A·exp(u)."""

    def __init__(self, sampler: DirectionSampler) -> None:
        self._sampler, self._shape = sampler, sampler.dimensions
        self._width = 0.1 / max(self._shape, 15)  # a bin then counts as a point at its mean, to about 4e-4
        self._sums = np.zeros((3, 0, REPLICATES))  # of the weights, times 1, the speed and ln A

    def add(self, start: int, end: int) -> None:
        log_fades, log_weights, speeds = map(np.hstack, zip(*self._sampler.draw(start, end), strict=True))
        bins = ((log_fades - self._sampler.least_log_fade) / self._width).astype(np.intp)
        count, weights = max(int(bins.max()) + 1, self._sums.shape[1]), np.exp(log_weights, dtype=float)
        slots = (bins * REPLICATES + np.arange(REPLICATES)[:, None]).ravel()
        sums = np.array(
            [np.bincount(slots, (weights * each).ravel(), count * REPLICATES) for each in (1, speeds, log_fades)], float
        ).reshape(3, count, REPLICATES)
        sums[:, : self._sums.shape[1]] += self._sums
        self._sums = sums

        masses, rates, moments = sums[:, sums[0].any(axis=1)]
        totals = masses.sum(axis=1)
        self._log_fades = moments.sum(axis=1) / totals
        self._log_masses = np.log(totals) + self._shape * self._log_fades - math.lgamma(self._shape)
        both = np.stack([masses, rates * np.exp(-self._log_fades / 2)[:, None]])
        self._shares = both / totals[:, None] / masses.sum(axis=0)

    def _logs(self, levels: Floats, shares: Floats) -> Floats:
        """Of the density of u and of the rate over α, for each column of the shares: (2, levels, columns)."""
        terms = self._log_masses - np.multiply.outer(np.exp(levels), np.exp(self._log_fades))
        top = terms.max(axis=1, keepdims=True)
        terms -= top
        sums = np.exp(np.maximum(terms, -200, out=terms), out=terms) @ shares
        return np.asarray(log(sums) + top + np.multiply.outer([self._shape, self._shape - 0.5], levels)[..., None])

    def errors(self) -> tuple[Floats, Floats, Flags]:
        """Even levels, their errors, and which of them are usual. An error that is not good never falls outwards."""
        top = math.log(gamma_quantile_above(self._shape, np.array(30.0))) - self._log_fades[0]
        levels = np.arange(-4 - self._log_fades[-1], top, step := 0.5 / math.sqrt(max(self._shape, 4)))
        logs = self._logs(levels, self._shares)
        below, above = (np.logaddexp.accumulate(logs[0, ::way])[::way] + math.log(step) for way in (1, -1))
        logs = np.array([*logs, below, above])
        ratios = np.exp(logs - logs.max(axis=2, keepdims=True))
        deviations = (ratios.std(axis=2, ddof=1) / ratios.mean(axis=2)).max(axis=0) / math.sqrt(REPLICATES)
        errors, middle = np.hypot(_STANDARD_ERRORS * deviations, _SHARED_BIAS), int(logs[0, :, 0].argmax())
        for side in (errors[middle:], errors[middle::-1]):
            worst = np.maximum.accumulate(side)
            side[worst > GOOD_ERROR] = worst[worst > GOOD_ERROR]
        errors[-1] = 1
        if not self._sampler.reaches_all_fades:
            errors[0] = 1
        is_usual = (below.mean(axis=1) > math.log(_USUAL_TAILS[0])) & (above.mean(axis=1) > math.log(_USUAL_TAILS[1]))
        return levels, errors, is_usual

    def table(self, levels: Floats, errors: Floats) -> TabulatedCurve:
        alpha, unit = self._sampler.alpha, self._sampler.unit_level
        pooled = self._shares.mean(axis=2, keepdims=True)

        def density_and_rate(points: Floats) -> tuple[Floats, Floats]:
            logs = self._logs(alpha * (points.ravel() - unit), pooled) + math.log(alpha)
            return logs.reshape(2, *points.shape), np.full(points.shape[1], _ROUGHNESS)

        # Pieces end where the error has doubled, so that a rough tail spoils no other levels.
        grades = np.floor(np.log2(errors / GOOD_ERROR)).clip(-1, 3) // 2
        (turns,) = np.diff(grades).nonzero()
        marks = levels[turns + (grades[turns] > grades[turns + 1])]
        tops = np.log(gamma_quantile_above(self._shape, np.array(TOP_EXPONENTS))) - self._sampler.least_log_fade
        inner = np.unique([levels[0] - 12, *np.linspace(levels[0], levels[-1], len(levels) // 14 + 2), *marks, *tops])
        shares = np.cumsum(np.exp(self._logs(levels, pooled)[0, :, 0]))
        landmarks = np.interp([1e-6, 0.5, 1 - 1e-9], shares / shares[-1], levels) / alpha + unit
        table = tabulate(density_and_rate, np.append(LOWEST_LEVEL, inner / alpha + unit), landmarks)

        places = (alpha * (table.pieces.edges - unit) - levels[0]) / (levels[1] - levels[0])
        firsts, lasts = (each.clip(0, len(levels) - 1).astype(int) for each in (places + 1e-6, np.ceil(places - 1e-6)))
        own = [errors[first : last + 1].max() for first, last in zip(firsts, lasts[1:], strict=False)]
        return replace(table, pieces=replace(table.pieces, errors=table.pieces.errors + own))
