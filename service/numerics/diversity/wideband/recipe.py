"""A sampled wideband fade curve, with the exact curve of Q/(1 + Z) as its control variate.

P(f) and J(f) are the powers of the signal and of the interference after combining, over the noise. Q is the band's
mean of P, and Z that of the interferers at one antenna. With means over the band, the output power q is given by

    matched filter:  q = Q/(1 + mean(P·J)/Q)        OFDM:  mean I(γ0·P/((1 + J)·q)) = I(γ0)

I is the mutual information of a subcarrier, and γ0 the SNR that the code needs in white noise. Without interferers
OFDM's q is never above Q. The gap is the difference in level between the weighted quantiles of Q/(1 + Z) and of q on
the same draws. It is smoothed over the probit of the outage, held constant below 1e-12, and taken off the exact curve.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.calculus import chebyshev
from service.numerics.calculus.chebyshev import Piecewise
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe, Signal
from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.diversity.wideband.draws import (
    BIN,
    LOG_POWERS,
    WHOLE_BAND,
    Draws,
    Spectra,
    WidebandChannel,
    draws_for,
)
from service.numerics.diversity.wideband.information import Code
from service.numerics.fading.laws import AlphaMu, EtaMu, Law, with_mu

PROMISED_ERROR = 0.5  # of an outage: on so steep a curve, a tenth of a dB can be tens of percent

_LOG_GAINS = BIN * np.arange(-1, 94)  # tried for Q/q
_PROBITS = np.arange(-7, 3.6, 0.5)  # of the outages at which the gap is found: from 1e-12 to 1 − 2e-4
_KNOT_ODDS = special.log_ndtr(_PROBITS) - special.log_ndtr(-_PROBITS)
_SMOOTHING = 0.35  # in probits
_DRAWS_PER_PASS, _USUAL_GAINS = 2048, 23  # few draws need more than these first gains
_BIAS = 0.004  # of a gap, from the bins and the smoothing
_BIAS_OF_OTHER_LAW = 0.5  # of a gap that was drawn with the next whole μ
_DRIFT = 0.1  # of the last gap, for each factor e by which the log odds lie beyond the draws
_LARGEST_ERROR = 10.0


@dataclass(frozen=True, eq=False)
class WidebandRecipe(Recipe):
    """The table's rate means nothing."""

    known: Signal  # Q/(1 + Z)
    channel: WidebandChannel
    code: Code | None  # None for the matched filter

    @property
    def parts(self) -> tuple[Signal, ...]:
        return (self.known,)

    @property
    def work(self) -> float:
        return 30_000

    @cached_property
    def shared_steps(self) -> tuple[Recipe, ...]:
        return (_SharedDraws(self.channel),)

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        (known,), reception = parts, self.channel.reception
        assert isinstance(known, TabulatedCurve)
        laws = tuple(map(_with_whole_mu, reception.laws))
        draws = draws_for(self.channel._replace(reception=reception._replace(laws=laws)))
        levels = _output_levels(draws.sinrs, self.code)
        chosen = 0 if draws.wanted is None else _output_levels(draws.wanted, self.code).argmax(axis=1)
        gaps, errors = _gaps(draws, levels[np.arange(len(levels)), chosen])
        bias = _BIAS if laws == reception.laws else _BIAS_OF_OTHER_LAW
        return _shifted_by_gaps(known, gaps, errors + bias * np.abs(gaps) + draws.error)


@dataclass(frozen=True, eq=False)
class _SharedDraws(Recipe):
    channel: WidebandChannel

    @cached_property
    def work(self) -> float:
        return self.channel.work


def _with_whole_mu(law: Law) -> Law:
    """Only whole clusters can be drawn. η-μ first becomes the Nakagami law whose power varies as much."""
    if isinstance(law, EtaMu):
        law = AlphaMu(2.0, law.mu * (1 + law.eta) ** 2 / (1 + law.eta**2), law.log_scale)
    return with_mu(law, float(math.ceil(law.mu)))


def _output_levels(spectra: Spectra, code: Code | None) -> Floats:
    if code is None:
        return spectra.levels
    losses = _losses(spectra.histograms.reshape(spectra.levels.size, -1), code)
    return spectra.levels - losses.reshape(spectra.levels.shape)


def _losses(all_histograms: NDArray[np.uint16], code: Code) -> Floats:
    """Of each draw, in nepers: by how much OFDM's output is below the mean over its subcarriers."""
    threshold = code.log_threshold
    logs = code.log_information(threshold + np.add.outer(_LOG_GAINS, LOG_POWERS))
    surplus = np.expm1(logs - code.log_information(np.array(threshold))).astype(np.float32)
    powers = (np.exp(LOG_POWERS) / WHOLE_BAND).astype(np.float32)
    losses = []
    for start in range(0, len(all_histograms), _DRAWS_PER_PASS):
        work.checkpoint()
        histograms = all_histograms[start : start + _DRAWS_PER_PASS].astype(np.float32)
        log_gains = _least_log_gains(surplus[:_USUAL_GAINS] @ histograms.T)
        if len(rare := np.flatnonzero(log_gains >= _LOG_GAINS[_USUAL_GAINS - 1])):
            log_gains[rare] = _least_log_gains(surplus @ histograms[rare].T)
        # Taken from the histogram's own mean power, so that the rounding to bins cancels.
        losses.append(np.maximum(log_gains + np.log(histograms @ powers), 0) / 2)
    return np.concatenate(losses)


def _least_log_gains(surplus: NDArray[np.float32]) -> Floats:
    """Where each column's surplus of information reaches 0. Its rows are for the first of _LOG_GAINS."""
    above, columns = (surplus < 0).sum(axis=0, dtype=np.uint8).clip(1, len(surplus) - 1), np.arange(surplus.shape[1])
    short, over = surplus[above - 1, columns], surplus[above, columns]
    return np.asarray(_LOG_GAINS[above - 1] + BIN * np.clip(short / np.minimum(short - over, -1e-20), 0, 1))


def _gaps(draws: Draws, levels: Floats) -> tuple[Floats, Floats]:
    """The gap between the two outputs' quantiles at each of _PROBITS, and twice its standard error, in nepers."""
    fine = np.arange(_PROBITS[0] - 0.5, _PROBITS[-1] + 0.55, 0.05)
    order, shares = levels.argsort(), special.ndtr(fine)
    ranked, ranked_weights = levels[order], draws.weights[order]
    own, known = _quantiles(ranked, ranked_weights, shares), _quantiles(draws.levels, draws.weights, shares)
    kernels = special.softmax(-(np.subtract.outer(_PROBITS, fine) ** 2) / (2 * _SMOOTHING**2), axis=1)
    gaps, mean_shift = kernels @ (known - own), draws.weights @ np.abs(draws.levels - levels)

    # The two counts below their quantiles differ only by the draws that are below one and not the other.
    errors, squares = [], ranked_weights**2
    for probit, slope, gap in zip(_PROBITS, kernels @ np.gradient(own, fine), gaps, strict=True):
        count = ranked.searchsorted(np.interp(probit, fine, own))
        differs = order < draws.levels.searchsorted(np.interp(probit, fine, known))
        differs[:count] ^= True
        density = math.exp(-(probit**2) / 2) / math.sqrt(2 * math.pi)
        errors.append(min(2 * math.sqrt(squares @ differs) * slope / density, max(abs(gap), mean_shift)))
    return gaps, np.array(errors)


def _quantiles(rising: Floats, weights: Floats, shares: Floats) -> Floats:
    work.checkpoint()
    return np.asarray(np.interp(shares, np.cumsum(weights) - weights / 2, rising))


class _MonotoneCubic(NamedTuple):
    """A monotone Hermite cubic through the knots, which goes on with the slope 1 beyond them."""

    x: Floats
    y: Floats

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """Values and slopes."""
        widths, secants = np.diff(self.x), np.diff(self.y) / np.diff(self.x)
        # At most twice either secant, which keeps each cubic rising.
        slopes = 2 / (1 / np.append(1, secants) + 1 / np.append(secants, 1))
        inside = points.clip(self.x[0], self.x[-1])
        at = self.x[1:-1].searchsorted(inside)
        t, first, last = (inside - self.x[at]) / widths[at], slopes[at] - secants[at], slopes[at + 1] - secants[at]
        values = self.y[at] + widths[at] * t * (secants[at] + (1 - t) * (first * (1 - t) - last * t))
        rises = secants[at] + first * (1 - t) * (1 - 3 * t) + last * t * (3 * t - 2)
        # A point on a knot belongs to the piece that it is sampled for.
        is_outside = (points.mean(axis=0) < self.x[0]) | (points.mean(axis=0) > self.x[-1])
        return values + points - inside, np.where(is_outside, 1, rises)


def _shifted_by_gaps(known: TabulatedCurve, gaps: Floats, gap_errors: Floats) -> TabulatedCurve:
    """Beyond _PROBITS the gap stays as it is. Knots are levels of the power above the floor, as a table's edges are."""
    exact = known.pieces
    theirs, outer = _knots_of(known)
    whole = np.logaddexp(2 * theirs, 2 * known.floor_level) / 2
    # Noise must not make the quantiles fall.
    moved = np.minimum.accumulate((whole - gaps - whole / 4)[::-1])[::-1] + whole / 4
    floor_level = known.floor_level - (whole[0] - moved[0])
    ours = moved + np.log(-np.expm1(2 * (floor_level - moved))) / 2
    to_theirs = _MonotoneCubic(ours, theirs)

    def sampler(levels: Floats) -> tuple[Floats, Floats]:
        work.checkpoint()
        mapped, slopes = to_theirs(levels)
        values = exact(mapped)[0]
        values[2] += np.log(slopes)
        return values, np.zeros(levels.shape[1])

    # Beyond the knots the pieces are those of the exact table, and an error grows within some of them.
    marks = np.union1d(exact.edges, outer)
    below, above = marks[marks < theirs[0]] + (ours[0] - theirs[0]), marks[marks > theirs[-1]] + (ours[-1] - theirs[-1])
    pieces = chebyshev.fit(sampler, np.concatenate([below, ours, above]), 1e-7)

    middles = (pieces.edges[:-1] + pieces.edges[1:]) / 2
    log_odds, _, log_density = pieces(middles)[0]
    # How fast the log odds rise with the whole level, floor included.
    log_steepness = (
        log_density
        + np.logaddexp(0, log_odds)
        + np.logaddexp(0, -log_odds)
        + np.logaddexp(0, 2 * (floor_level - middles))
    )
    beyond = np.log(np.maximum(log_odds / np.where(log_odds < 0, _KNOT_ODDS[0], _KNOT_ODDS[-1]), 1))
    level_errors = np.interp(middles, ours, gap_errors) + _DRIFT * np.interp(middles, ours, np.abs(gaps)) * beyond
    errors = (
        pieces.errors + exact(to_theirs(middles[None])[0][0])[1] + np.exp(log_steepness.clip(max=50)) * level_errors
    )
    # An outage that underflows is exact. Above the draws, the error is the outage's and no longer the availability's.
    errors = errors.clip(max=_LARGEST_ERROR) * (log_odds > -800) * np.exp(np.minimum(_KNOT_ODDS[-1] - log_odds, 0))
    landmarks = known.landmarks - np.interp(known.landmarks, whole, gaps)
    return TabulatedCurve(Piecewise(pieces.edges, pieces.coefficients, errors), landmarks, floor_level)


@lru_cache(maxsize=1)  # the modes of one link are tabulated one after another
def _knots_of(known: TabulatedCurve) -> list[Floats]:
    """The levels at _PROBITS, and some beyond them. By bisection, within the table."""
    pieces, log_odds = known.pieces, np.append(_KNOT_ODDS, np.outer(_KNOT_ODDS[[0, -1]], 1.6 ** np.arange(1, 9)))
    low, high = np.full((2, len(log_odds)), pieces.edges[[0, -1], None])
    for _ in range(45):
        middle = (low + high) / 2
        is_below = pieces(middle)[0][0] < log_odds
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.split(low, [len(_KNOT_ODDS)])
