"""How often fades outlast each of some durations, and the level at which they do so at a given rate.

`common_fades` gives P(T > t) while its relative standard error is within PROMISED_ERROR. Longer durations go to
`long_fades`, which gives their rate ν and the chance S of staying below the level for a time t. With the crossing rate
N and the outage F, the share of the fades is then ν/N, and their share of the time in fades is (S + t·ν)/F.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Floats, exp, log
from service.numerics.curves.curve import FadeCurve
from service.numerics.diversity.combiners import Combiner
from service.numerics.durations import common_fades
from service.numerics.durations.lengths import Lengths
from service.numerics.durations.long_fades import (
    LongFades,
    LongFadeSampler,
    is_too_deep,
    longest_duration,
)
from service.numerics.fading.reception import Reception

PROMISED_ERROR = 0.1 / 3  # relative, as a standard error
LEAST_PROMISED_SHARE = 1e-6
_TARGET_ERROR, _ROUGH_ERROR = 0.012, 0.12
_MOST_OVER_USUAL = 16  # times the usual work, for one duration
_NEAREST_RATIO = 1.2  # between durations that are sampled: closer ones are interpolated
_NEGLIGIBLE_SHARE = 1e-30  # longer fades are extrapolated from the first that are this rare
_MOST_TRIALS, _MOST_SHORTENINGS = 10, 6


class Exceedance(NamedTuple):
    """Arrays follow the durations."""

    shares: Floats  # of the fades
    stderr: Floats
    time_shares: Floats  # of the time in fades
    log_followed: float
    unfinished: float  # the larger share, of the fades or of their time, that goes on longer than that


class RequiredLevels(NamedTuple):
    levels: Floats  # inf where the rate is never reached, and -inf where it is passed at the lowest level
    errors: Floats  # relative standard errors of the rate there


class MovingOutput(NamedTuple):
    """A combiner's output, on branches that share a whole μ."""

    reception: Reception
    combiner: Combiner
    curve: FadeCurve
    doppler_spread: float  # the curve's unit of frequency, over the maximum Doppler shift

    def logs_at(self, levels: Floats) -> tuple[Floats, Floats]:
        """Of the crossing rate and of the mean length of a fade."""
        found = self.curve.statistics(levels)
        log_rates = found.log_rate + log(self.doppler_spread)
        return log_rates, np.maximum(found.log_outage, -1e300) - np.maximum(log_rates, -1e300)

    def sampler(self, level: float, duration: float, log_mean: float) -> tuple[LongFadeSampler, LongFades]:
        """With a rough estimate. It is for a shorter duration where no path lasts the whole."""
        duration = min(duration, longest_duration(self.reception))
        for shortening in range(_MOST_SHORTENINGS):
            sampler = LongFadeSampler(
                self.reception, self.combiner, level, duration / 3**shortening, math.exp(log_mean)
            )
            found = sampler.estimate(_ROUGH_ERROR, common_fades.usual_work(self.reception) / 20)
            if found.log_stay > -math.inf:
                break
        return sampler, found


def work_for(reception: Reception, durations: Floats, has_target: bool) -> float:
    """The usual budget for the common fades, again for the rare ones, and again for each required level."""
    searches = len(_sampled_among(np.minimum(durations, longest_duration(reception)))) if has_target else 0
    return (2 + searches) * common_fades.usual_work(reception)


def _sampled_among(durations: Floats) -> Floats:
    """The first, the last, and enough of those between to interpolate the rest."""
    rising = np.unique(durations).tolist()
    kept = rising[:1]
    for duration, following in zip(rising[1:], [*rising[2:], math.inf], strict=False):
        if following > _NEAREST_RATIO * kept[-1] or following == math.inf:
            kept.append(duration)
    return np.array(kept)


def _interpolated(durations: Floats, sampled: Floats, values: Floats) -> Floats:
    """A log rate is straight in ln T in deep fades and in T in shallow ones, and √T lies between."""
    return np.asarray(np.interp(np.sqrt(durations), np.sqrt(sampled), values))


def exceedance_at(output: MovingOutput, level: float, lengths: Lengths, durations: Floats) -> Exceedance:
    in_units = np.minimum(exp(log(durations) - lengths.log_unit), 1e200)
    shares, stderr, time_shares = lengths.beyond(in_units)
    log_followed = math.log(lengths.horizon) + lengths.log_unit
    followed = Exceedance(shares, stderr, time_shares, log_followed, max(lengths.unfinished))
    is_rare = stderr > PROMISED_ERROR * lengths.beyond(np.minimum(in_units, lengths.horizon))[0]
    if not is_rare.any() or is_too_deep(output.reception, level):
        return followed

    rows = np.flatnonzero(durations >= durations[is_rare].min())
    rare, ((log_rate,), (log_mean,)) = durations[rows], output.logs_at(np.array([level]))
    if not (found := _rare_fades(output, level, rare, log_rate, log_mean)):
        return followed
    last, columns = found[-1], np.array(found).T
    values = np.stack([_interpolated(rare, columns[0], column) for column in columns[1:]])
    for row in np.flatnonzero(rare > last.duration):
        values[:, row] = last.extended_to(rare[row])[1:]
    log_rates, log_stays, errors = values
    shares[rows] = np.exp(log_rates - log_rate)
    stderr[rows] = shares[rows] * errors
    time_shares[rows] = np.exp(np.logaddexp(log_stays, log_rates + log(rare)) - log_rate - log_mean)
    order = np.argsort(durations)
    for each in shares, time_shares:
        each[order] = np.minimum.accumulate(np.minimum(each[order], 1))
    if rare.max() > last.duration:
        return followed._replace(log_followed=float(log(last.duration)), unfinished=math.exp(last.log_rate - log_rate))
    return followed._replace(log_followed=max(log_followed, float(log(rare.max()))), unfinished=0.0)


def _rare_fades(
    output: MovingOutput, level: float, durations: Floats, log_rate: float, log_mean: float
) -> list[LongFades]:
    """The durations share the usual work. Each may take more where the promised accuracy is at stake."""
    sampled = _sampled_among(np.minimum(durations, longest_duration(output.reception)))
    usual = common_fades.usual_work(output.reception)
    found: list[LongFades] = []
    for duration in sampled.tolist():
        sampler, estimate = output.sampler(level, duration, log_mean)
        estimate = sampler.estimate(_TARGET_ERROR, usual / len(sampled) / 2)
        if estimate.log_rate - log_rate > math.log(LEAST_PROMISED_SHARE / 10):
            estimate = sampler.estimate(PROMISED_ERROR, _MOST_OVER_USUAL * usual / math.sqrt(len(sampled)))
        if estimate.log_rate == -math.inf or (found and estimate.duration <= found[-1].duration):
            break
        found.append(estimate)
        if estimate.duration < duration or estimate.log_rate - log_rate < math.log(_NEGLIGIBLE_SHARE):
            break
    return found


def required_levels(output: MovingOutput, durations: Floats, log_target: float, lowest: float) -> RequiredLevels:
    """The level below which fades that outlast each duration come at less than the target rate."""
    sampled = _sampled_among(durations)
    found: list[tuple[float, float]] = []
    for duration in sampled.tolist():
        is_never = bool(found) and found[-1][0] == math.inf
        found.append((math.inf, 0.0) if is_never else _required_level(output, duration, log_target, lowest))
    levels, errors = np.array(found).T
    levels = np.maximum.accumulate(levels)
    # Beside a duration that needs no margin, the next shorter one's is on the safe side.
    below = levels[np.searchsorted(sampled, durations, side="right") - 1]
    finite = np.isfinite(levels)
    between = _interpolated(durations, sampled[finite], levels[finite]) if finite.any() else below
    return RequiredLevels(np.where(np.isfinite(below), between, below), _interpolated(durations, sampled, errors))


def _required_level(output: MovingOutput, duration: float, log_target: float, lowest: float) -> tuple[float, float]:
    """Each trial fits a Weibull tail, P(T > u·E[T]) = exp(−scale·u^power), which gives the next level to try."""
    log_scale, power, last = 0.0, 1.0, None
    longest, usual = longest_duration(output.reception), common_fades.usual_work(output.reception)

    def solve() -> tuple[float, bool]:
        def excess(levels: Floats) -> Floats:
            log_rates, log_means = output.logs_at(levels)
            return np.asarray(log_rates - exp(log_scale + power * (log(duration) - log_means)) - log_target)

        return _first_rise(excess, output.curve, lowest)

    level, is_reached = solve()
    for trial in range(_MOST_TRIALS):
        if not math.isfinite(level):
            return level, 0.0
        (log_rate,), (log_mean,) = output.logs_at(np.array([level]))
        log_multiple = float(log(duration)) - log_mean
        if log_multiple < -5 or log_mean > math.log(longest):  # nearly all fades are longer, or they end at random
            return (level if is_reached else math.inf), 0.0
        if is_too_deep(output.reception, level):
            break
        sampler, found = output.sampler(level, duration, log_mean)
        found = found.extended_to(duration)
        is_near = abs(found.log_rate - log_target) < 0.2 + 2 * found.error
        if is_near:
            sampler.estimate(2 * _TARGET_ERROR, usual / 2)
            found = sampler.estimate(PROMISED_ERROR, _MOST_OVER_USUAL * usual).extended_to(duration)
        log_rarity = math.log(np.clip(log_rate - found.log_rate, 1e-3, 1e3))
        if last and abs(math.exp(log_rarity) - math.exp(last[1])) > 0.3 + 4 * found.error and log_multiple != last[0]:
            power = float(np.clip((log_rarity - last[1]) / (log_multiple - last[0]), 0.1, 3))
        log_scale, last = log_rarity - power * log_multiple, (log_multiple, log_rarity)
        was_reached, (level, is_reached) = is_reached, solve()
        if trial and not (was_reached or is_reached):
            return math.inf, 0.0
        if is_near and is_reached and abs(found.log_rate - log_target) < 0.2 + 2 * found.error:
            return level, found.error
    # No fade is rarer than all fades, so the crossing rate alone gives a level that is on the safe side.
    log_scale = -math.inf
    level, is_reached = solve()
    return (level if is_reached else math.inf), 1.0


def _first_rise(excess: Callable[[Floats], Floats], curve: FadeCurve, lowest: float) -> tuple[float, bool]:
    """The lowest level at which the excess reaches 0, or else that of its peak; and whether it does."""
    low, _, high = curve.landmarks
    levels = np.append(lowest, np.linspace(max(low, lowest), max(2 * high - low, lowest), 400))
    values = excess(levels)
    if values[0] >= 0:
        return -math.inf, True
    if values.max() < 0:
        return (float(levels[values.argmax()]) if values.max() > -1e299 else math.inf), False
    for _ in range(6):
        past = int((values >= 0).argmax())
        levels = np.linspace(levels[past - 1], levels[past], 65)
        values = np.concatenate([[-1], excess(levels[1:-1]), [1]])
    return float(levels[0]), True
