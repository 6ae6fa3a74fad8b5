"""Stratified estimates of the density and the crossing rate at one level, from the draws that have been made so far.

Each is the sum over the strata of their mean weights. Its standard error comes from the spread of the replicates.
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Floats, log
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.basin_rays import BasinSampler, basin_rays_at, efficiency_of
from service.numerics.diversity.sampled.basins import basins_of
from service.numerics.diversity.sampled.branches import Branches, bulk_of
from service.numerics.diversity.sampled.chain import Crossings
from service.numerics.diversity.sampled.faces import FaceSampler, faces_at
from service.numerics.diversity.sampled.noise import FIRST_POINTS, REPLICATES, Noise, NoiseSource
from service.numerics.diversity.sampled.rays import RaySampler
from service.numerics.diversity.sampled.sums import tilts_at
from service.numerics.diversity.sampled.tilt import Tilt

Stratum = FaceSampler | RaySampler | BasinSampler
_GOOD_EFFICIENCY = 0.75
_LOG_SHORTFALL = 0.25  # well beyond the noise of a trial
_PILOT_STREAM = 1000  # apart from those of the strata, so that fitting to it biases nothing


class Sampler:
    """What the levels of one curve share."""

    def __init__(self, branches: Branches, combiner: Combiner, with_rate: bool) -> None:
        self.branches, self.combiner, self.with_rate = branches, combiner, with_rate
        self.noise = NoiseSource(branches)
        self.draws = 0
        needs_basins = combiner is not Combiner.SC and branches.are_nearly_singular
        self.basins = basins_of(branches, combiner) if needs_basins else []
        self.floor = self.basins[0].floor if self.basins else -math.inf
        middle, width = bulk_of(branches.laws, combiner)
        self._top_of_basins = middle + width

    def strata(self, level: float, nearby: list[Stratum]) -> list[Stratum]:
        """The strata of the level's surface, each with its own sampler. There are none below a floor."""
        if self.combiner is Combiner.SC:
            return [*faces_at(self.branches, level, [face for face in nearby if isinstance(face, FaceSampler)])]
        if level <= self.floor:
            return []
        fitted_rays, efficiency = self._basin_rays(level)
        if efficiency > _GOOD_EFFICIENCY and len(self.basins) == 1:
            return [*fitted_rays]
        rays = self._rays(level, next((each.tilt for each in nearby if isinstance(each, RaySampler)), None))
        if not (fitted_rays and rays):
            return [*fitted_rays, *rays]
        # Draws that miss a part of the level give too little, and can seem fairly efficient all the same.
        fitted, tilted = ([self._trial(each) for each in strata] for strata in (fitted_rays, rays))
        if _log_mean(fitted) < _log_mean(tilted) - _LOG_SHORTFALL:
            return [*rays]
        is_better = len(self.basins) == 1 and efficiency_of(tilted[0]) > min(1.3 * efficiency, 0.8)
        return [*rays] if is_better else [*fitted_rays]

    def _rays(self, level: float, nearby: Tilt | None) -> list[RaySampler]:
        total, tilts = tilts_at(self.branches, self.combiner, level, nearby)
        return [
            RaySampler(tilt, total, tilts, stream, self._pilots(tilt.frame.mus)[0]) for stream, tilt in enumerate(tilts)
        ]

    def _basin_rays(self, level: float) -> tuple[list[BasinSampler], float]:
        if not self.basins or level > self._top_of_basins:
            return [], 0.0
        return basin_rays_at(self.basins, level, self._pilots(self.branches.mus, 3))

    def _pilots(self, mus: Floats, count: int = 1) -> list[Noise]:
        return list(self.noise.blocks(_PILOT_STREAM, mus, 0, FIRST_POINTS * 2 ** (count - 1)))

    def _trial(self, stratum: Stratum) -> Crossings:
        return stratum.draw(self._pilots(stratum.frame.mus, 3)[-1])

    def log_sums(self, stratum: Stratum, start: int, end: int) -> Floats:
        """Of the weights for the density and for the rate, in each replicate."""
        sums = np.full((2, REPLICATES), -np.inf)
        for noise in self.noise.blocks(stratum.stream, stratum.frame.mus, start, end):
            work.checkpoint()
            crossings = stratum.draw(noise)
            logs = crossings.log_weights
            logs = np.stack([logs, logs + crossings.log_speeds() if self.with_rate else logs])
            self.draws += logs.shape[1] * (3 if len(self.basins) > 1 else 1)  # rays that cross often cost more
            top = np.maximum(logs.max(axis=1, keepdims=True), -1e300)
            sums = np.logaddexp(sums, top + log(np.exp(logs - top).reshape(2, REPLICATES, -1).sum(axis=2)))
        return sums


def _log_mean(strata: list[Crossings]) -> float:
    logs = np.array([crossings.log_weights for crossings in strata])
    return float(np.logaddexp.reduce(logs, axis=None)) - math.log(logs.shape[1])


class LevelSummary(NamedTuple):
    logs: Floats  # of the density and the rate
    errors: Floats  # relative standard errors of those two, and of their ratio
    variances: Floats  # what each stratum adds to the larger of them


class LevelEstimate:
    def __init__(self, sampler: Sampler, level: float, nearby: "LevelEstimate | None" = None) -> None:
        self.level, self._sampler = level, sampler
        self.strata: list[Stratum] = sampler.strata(level, nearby.strata if nearby else [])
        self.points = np.full(len(self.strata), FIRST_POINTS)
        sums = [sampler.log_sums(stratum, 0, FIRST_POINTS) for stratum in self.strata]
        self._log_sums = np.array(sums).reshape(-1, 2, REPLICATES)
        self.summary = self._summarise()

    @property
    def log_density(self) -> float:
        return float(self.summary.logs[0])

    @property
    def error(self) -> float:
        return float(self.summary.errors[:2].max())

    def rate_shares(self) -> Floats:
        """Of each stratum."""
        log_rates = np.logaddexp.reduce(self._log_sums[:, 1], axis=1) - np.log(self.points * REPLICATES)
        return np.asarray(np.exp(log_rates - self.summary.logs[1]))

    def improve(self) -> None:
        """Double the draws of the strata in which a draw gains most."""
        gains = self.summary.variances / self.points
        for index in np.flatnonzero(gains >= gains.max() / 3):
            more = self._sampler.log_sums(self.strata[index], self.points[index], 2 * self.points[index])
            self._log_sums[index] = np.logaddexp(self._log_sums[index], more)
            self.points[index] *= 2
        self.summary = self._summarise()

    def _summarise(self) -> LevelSummary:
        log_means = self._log_sums - np.log(self.points)[:, None, None]
        logs = np.logaddexp.reduce(log_means, axis=(0, 2), initial=-np.inf) - math.log(REPLICATES)
        if not np.isfinite(logs).all():
            return LevelSummary(np.full(2, -np.inf), np.ones(3), np.ones(len(self.strata)))
        shares = np.exp(log_means - logs[:, None])
        shares = np.concatenate([shares, shares[:, 1:] - shares[:, :1]], axis=1)
        variances = shares.var(axis=2, ddof=1) / REPLICATES
        return LevelSummary(logs, np.sqrt(variances.sum(axis=0)), variances[:, :2].max(axis=1))
