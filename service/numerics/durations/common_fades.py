"""How long fades last. Each path starts at a downward crossing, and is followed until it comes back up."""

import math
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches
from service.numerics.diversity.sampled.estimate import LevelEstimate, Sampler
from service.numerics.diversity.sampled.noise import FIRST_POINTS, REPLICATES
from service.numerics.durations.follower import MANY_CLUSTERS, Follower
from service.numerics.durations.lengths import Lengths
from service.numerics.fading.reception import Reception

MOST_BRANCHES = 8
_WANTED_FADES = 80_000  # of equal weight: a standard error of 0.0018 at most
_LEAST_FADES = 25_000  # where fades are costly: three standard errors are then still within 0.01
_USUAL_WORK = 5e5  # microseconds, for four branches
_MOST_OVER_USUAL = 6
_LOG_ENDLESS = 100.0  # of a mean fade's length in periods: no duration comes near


class Timing(NamedTuple):
    """From the channel's fade curve. The rate is per period of the maximum Doppler shift."""

    log_outage: float
    log_availability: float
    log_rate: float


def usual_work(reception: Reception) -> float:
    """A budget, roughly in microseconds."""
    count = len(reception.laws)
    return _USUAL_WORK * max(count / 4, 0.5, count * min(reception.laws[0].mu, MANY_CLUSTERS) / 40)


def _variance_ratio(ended: float) -> float:
    """Of the worst share, over that of a half. It is small where few fades end while they are followed."""
    ended = min(ended, 0.5)
    return 4 * max(0.01, ended * (1 - ended))


def _growth(enough: float, affordable: float) -> float:
    """By what factor to grow the draws, given their effective sample size and the factor that the budget allows."""
    return max(min(_WANTED_FADES / enough, affordable), min(_LEAST_FADES / enough, _MOST_OVER_USUAL * affordable))


def lengths_of_fades(reception: Reception, combiner: Combiner, level: float, timing: Timing) -> Lengths | None:
    """For branches that share a whole μ. None where the level is as good as never crossed."""
    if min(timing.log_outage, timing.log_rate) < -1e299 or timing.log_outage - timing.log_rate > _LOG_ENDLESS:
        return None
    sampler = Sampler(Branches.of(reception), combiner, with_rate=True)
    pilot = LevelEstimate(sampler, level)
    if pilot.log_density == -math.inf:
        return None
    log_means = np.array([timing.log_outage, max(timing.log_availability, timing.log_rate - 10)]) - timing.log_rate
    follower = Follower(reception, sampler.branches, combiner, level, log_means)

    # Each round adds points, and a stratum has them in proportion to its share of the fades.
    shares, done = pilot.rate_shares() / pilot.rate_shares().max(), np.zeros(len(pilot.strata), dtype=int)
    found: list[tuple[int, Floats, Floats]] = []
    usual, points = usual_work(reception), FIRST_POINTS * 1.0
    while True:
        for index in np.flatnonzero(shares > 1e-6).tolist():
            stratum, end = pilot.strata[index], math.ceil(points * shares[index])
            for noise in sampler.noise.blocks(stratum.stream, stratum.frame.mus, done[index], end):
                found.append((index, *follower.follow(stratum.draw(noise))))
                done[index] += noise.uniforms.shape[1] // REPLICATES
        log_weights = np.concatenate([logs - math.log(done[index]) for index, logs, _ in found])
        times = np.concatenate([times for _, _, times in found])
        log_mean = log_means[0] - follower.paths.log_unit
        lengths = Lengths.of(times, log_weights, follower.horizon, follower.paths.log_unit, math.exp(log_mean))
        enough = lengths.effective_sample_size / _variance_ratio(1 - lengths.unfinished[0])
        growth = _growth(enough, usual / follower.work)
        if growth < 1.02:
            return lengths
        points *= min(1.05 * growth, 8)
