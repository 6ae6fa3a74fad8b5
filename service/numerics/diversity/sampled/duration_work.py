"""The work that fade durations will take, roughly in microseconds, before the channel's curve is known."""

import math

import numpy as np

from service.numerics.arrays import Floats, log
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled import fades
from service.numerics.diversity.sampled.branches import bulk_of
from service.numerics.diversity.sampled.durations import sampled_among
from service.numerics.diversity.sampled.long_fades import longest_duration
from service.numerics.diversity.sampled.waves import fast_shift_of
from service.numerics.fading.laws import AlphaMu
from service.numerics.fading.reception import Reception

_RARE_MULTIPLE = 3.0  # of the mean length, from which on fades are too rare to be counted among those followed
_FARTHEST_SAMPLED = 12  # times the longest window: at the margin for more, fades end at random, and none is drawn
_MOST_RARE_DURATIONS = 15  # by then their share is negligible
# Shares of the usual work, as measured: for the first rare duration, each further one, and each required margin.
_FIRST_RARE, _FURTHER_RARE, _REQUIRED = 0.6, 0.15, 0.6
_MOST_FOR_CLUSTERS = 3.0  # the weights spread with μ: those shares grow as its square root, up to this
_RADIANS_PER_DOUBLING = 25.0  # of the fast waves: a window of this length doubles the work for a required margin


def work_for(
    reception: Reception, combiner: Combiner, level: float | None, durations: Floats, has_target: bool
) -> float:
    """Without a level, the fades are followed at the one that the shortest duration requires."""
    longest, fast = longest_duration(reception), fast_shift_of(reception)
    if level is None:
        log_mean = float(log(durations.min() / _RARE_MULTIPLE / 2))
    else:
        log_mean = _rough_log_mean(reception, combiner, level)
    windows = sampled_among(np.minimum(durations, longest))
    rare = min(int(np.sum(log(windows / _RARE_MULTIPLE) > log_mean)), _MOST_RARE_DURATIONS)
    shares = _FIRST_RARE + _FURTHER_RARE * (rare - 1) if rare else 0.0
    if has_target:
        windows = np.minimum(sampled_among(durations[durations < _FARTHEST_SAMPLED * longest]), longest)
        shares += _REQUIRED * float((1 + windows[windows > 0] * fast / _RADIANS_PER_DOUBLING).sum())
    shares *= min(math.sqrt(reception.laws[0].mu), _MOST_FOR_CLUSTERS)
    return fades.expected_work(reception, log_mean) + shares * fades.usual_work(reception)


def _rough_log_mean(reception: Reception, combiner: Combiner, level: float) -> float:
    """Of a fade's length, for an α-μ signal with the output's mean and spread."""
    middle, width = bulk_of(reception.laws, combiner)
    if combiner is Combiner.SC:  # the strongest of several lies higher, and the bulk's width is half of one's
        count = len(reception.laws)
        middle, width = middle + width * math.log(count), 2 * width / count**0.25
    alpha = min(2.0, *(law.alpha for law in reception.laws))
    found = AlphaMu(alpha, max(1 / (alpha * width) ** 2, 0.5), middle).statistics(np.array([level]))
    return float(max(found.log_outage[0], -1e300) - max(found.log_rate[0] + log(reception.doppler_spread), -1e300))
