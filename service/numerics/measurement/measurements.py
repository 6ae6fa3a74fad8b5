"""Preparing and judging a measured series. Levels are in any logarithmic unit unless stated; NaN is a gap."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize, special

from service.numerics.arrays import Floats, Indices, exp
from service.numerics.curves.curve import FadeCurve
from service.numerics.fading.coupling import Coupling
from service.numerics.fading.joint import joint_cdf
from service.numerics.fading.laws import AlphaMu, KappaMu, OneSetLaw

_ROUNDING_STEPS_DB = (10, 6, 5, 4, 3, 2, 1, 0.5, 0.25, 0.2, 0.125, 0.1)
_CELLS_PER_WINDOW = 25  # odd, so that it is centred; few, so that long gaps take little memory
_NOISE = 0.23  # nepers: a swing of under 2 dB may be rounding or noise
_FADES_PER_WAVELENGTH = 0.75  # as _fades counts them on simulated Rayleigh fading
WINDOW_WAVELENGTHS = 40  # Lee's rule: long enough to average the fading, short enough to follow the shadowing


def rounding_step_db(samples_db: Floats) -> float:
    """The step that the readings keep to, or 0. One above 1 dB needs enough distinct values to show it."""
    values = np.unique(samples_db)
    for step in _ROUNDING_STEPS_DB:
        counts = (values - values[0] * (len(values) > 1)) / step
        is_shown = step <= 1 or len(values) > 5
        if is_shown and np.abs(counts - np.rint(counts)).max() < 1e-4 and (len(values) == 1 or counts[-1] > 0.5):
            return float(step)
    return 0.0


class MovingAverage(NamedTuple):
    """A centred window over cells, each of which holds the samples of one stretch of time or travel."""

    cells: Indices  # of each sample
    span: int  # in cells
    samples: int  # that it usually holds

    @classmethod
    def along(cls, steps: Floats, length: float, samples: int) -> "MovingAverage":
        """`steps` lead from each sample to the next, in the unit of `length`."""
        if length == samples and (steps == 1).all():
            return cls(np.arange(len(steps) + 1), samples, samples)
        span = min(samples, _CELLS_PER_WINDOW)
        places = np.concatenate([[0], np.cumsum(np.minimum(steps / length, 1) * span)])
        return cls((places + 1e-6).astype(np.intp), span, samples)

    def shortened(self, times: int) -> "MovingAverage":
        return MovingAverage(self.cells, self.span // times, self.samples // times)

    def mean_of(self, values: Floats | NDArray[np.bool_], present: NDArray[np.bool_]) -> Floats:
        """Around each sample. Values are 0 where they are not present."""
        return np.asarray(_window_sums(values, self) / np.maximum(_window_sums(present, self), 1))

    def filled_share(self, present: NDArray[np.bool_]) -> float:
        """Of its samples that the window holds around a typical reading: gaps take the rest."""
        counts = _window_sums(present, self)[present]
        return min(float(np.median(counts)) / self.samples, 1)


def mean_power_level(levels: Floats) -> float:
    """In nepers, as the levels are."""
    return float(special.logsumexp(2 * levels) - math.log(len(levels))) / 2


def local_mean(levels: Floats, window: MovingAverage) -> Floats:
    """The level in nepers of the mean power over the window, which shortens at the ends and at gaps."""
    present = ~np.isnan(levels)
    top = np.nanmax(levels)
    powers = np.where(present, np.exp(2 * (levels - top)), 0)
    return np.asarray(top + np.log(np.maximum(window.mean_of(powers, present), 1e-300)) / 2)


def _window_sums(samples: Floats | NDArray[np.bool_], over: MovingAverage) -> Floats:
    """Running sums restart in every block, so that a strong stretch cannot swamp a weak one far away."""
    values, window = np.bincount(over.cells, samples), over.span
    blocks = np.zeros((len(values) // window + 3, window))
    blocks.reshape(-1)[window // 2 : window // 2 + len(values)] = values
    sums = np.cumsum(blocks[:-1, ::-1], axis=1)[:, ::-1]
    sums[:, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return sums.ravel()[over.cells]


def skewness(values: Floats) -> float:
    return float(np.mean((values - values.mean()) ** 3) / (values.std() ** 3 + 1e-30))


def autocorrelation(values: Floats) -> Floats:
    """Up to half the length. A constant series is taken as fully correlated."""
    if np.ptp(values) == 0:
        return np.ones(len(values) // 2)
    length = fft.next_fast_len(2 * len(values), real=True)
    covariance = fft.irfft(np.abs(fft.rfft(values - values.mean(), length)) ** 2, length)[: len(values) // 2]
    return np.asarray(covariance / covariance[0])


def samples_per_independent(correlation: Floats) -> float:
    """The integrated autocorrelation time, summed over Sokal's self-consistent window."""
    times = np.maximum.accumulate(2 * np.cumsum(correlation) - 1)
    enough = np.flatnonzero(np.arange(len(times)) >= 5 * times)
    return float(times[enough[0] if len(enough) else -1])


def repeat_period(correlation: Floats) -> int | None:
    """The lag at which samples are much more alike than neighbours are, as when sources take turns."""
    lags = correlation[2:65]
    if not len(lags) or lags.max() < max(correlation[1], 0) + 0.2 + 3 / math.sqrt(2 * len(correlation)):
        return None
    return int(np.argmax(lags > 0.9 * lags.max())) + 2


def crossing_share(levels: Floats, threshold: float, stride: int, steps: Floats) -> float:
    """Upward crossings for each step of `stride` samples, from the changes of side in either direction.

    `steps` lead from each sample to the next. Only pairs that are `stride` of them apart count.
    """
    before, after = levels[:-stride], levels[stride:]
    places = np.concatenate([[0], np.cumsum(np.minimum(steps, stride + 1))])
    whole = ~np.isnan(before + after) & (places[stride:] - places[:-stride] == stride)
    return float(np.count_nonzero(((before < threshold) != (after < threshold)) & whole) / max(2 * whole.sum(), 1))


def _fades(levels: Floats, least_swing: float = 0.0) -> float:
    low, high = np.percentile(levels, [35, 65])
    widening = max(least_swing - (high - low), 0) / 2
    low, high = low - widening, high + widening
    sides = (levels >= high)[(levels >= high) | (levels < low)]  # noise about one threshold would count as fades
    return float(np.count_nonzero(sides[1:] != sides[:-1]) / 2)


def window_for(levels: Floats) -> int:
    """The samples in 40 wavelengths, going by the fading rate. Levels are in nepers, and none is missing."""
    window, steps = WINDOW_WAVELENGTHS, np.ones(len(levels) - 1)
    for _ in range(5):  # from short to long, since under a long window the shadowing would hide the fades
        trial = max(min(window // 4, len(levels) // 8), 3)
        fast = levels - local_mean(levels, MovingAverage.along(steps, trial, trial))
        per_fade = len(levels) / max(_fades(fast, _NOISE), 1)
        # Independent samples seem to fade every six, and 40 of them suffice.
        window = WINDOW_WAVELENGTHS if per_fade < 7 else round(_FADES_PER_WAVELENGTH * per_fade * WINDOW_WAVELENGTHS)
    return min(window, len(levels))


def central_threshold(levels: Floats) -> float:
    """The level between two distinct readings that comes nearest to halving them."""
    values, counts = np.unique(levels[~np.isnan(levels)], return_counts=True)
    if len(values) < 2:
        return float(values[0])
    index = np.abs(np.cumsum(counts)[:-1] / counts.sum() - 0.5).argmin()
    return float(values[index : index + 2].mean())


def doppler_cycles_per_sample(law: AlphaMu, share_below: float, crossing_share: float) -> float | None:
    """The f_m/f_s at which two successive samples change side this often, short fades missed and all.

    None where successive samples are too nearly independent to tell.
    """
    r = exp(law.level_at(np.log(np.array([special.gammaincinv(law.mu, share_below)]))))

    def excess(cycles: float) -> float:
        coupling = Coupling.of_power_correlation(float(special.j0(2 * math.pi * cycles)) ** 2)
        return share_below - float(joint_cdf(law, law, coupling, r, r)[0][0]) - crossing_share

    if excess(0.2) <= 0 or excess(1e-7) >= 0:
        return None
    return float(optimize.brentq(excess, 1e-7, 0.2, xtol=1e-12, rtol=1e-6))


def drift(levels: Floats) -> float:
    """The spread of the slow mean beyond what fading at this rate explains, or 0 if that is not significant."""
    fades = _fades(levels)
    blocks = int(np.clip(fades / 30, 4, 200))
    means = np.array([part.mean() for part in np.array_split(levels, blocks)])
    expected = levels.var() * blocks / max(fades, 1)
    found = means.var(ddof=1)
    significant = found > expected * (2 + 4 * math.sqrt(2 / (blocks - 1))) and found > 0.05 * levels.var()
    return math.sqrt(found - expected) if significant else 0.0


def measured_cdf(levels: Floats, sides: Floats, step: float, most_points: int) -> tuple[Floats, Floats, Floats]:
    """Levels, and the share of samples just below and up to each. On a lattice of this step, at its edges.

    Censored samples count as in Kaplan and Meier's estimate, from each side in turn.
    """
    values, counts = np.unique(levels[sides == 0], return_counts=True)
    under, over = np.sort(levels[sides < 0]), np.sort(levels[sides > 0])
    # Working down, a sample below a floor is known to be at most any level above that floor.
    at_most = np.cumsum(counts) + np.searchsorted(under, values, "right")
    steps_down = np.concatenate([np.cumprod((1 - counts / at_most)[::-1])[::-1], [1.0]])
    unclipped = len(levels) - len(over)
    weights, lowest = np.diff(steps_down) * unclipped, steps_down[0] * unclipped
    at_least = np.cumsum(weights[::-1])[::-1] + len(over) - np.searchsorted(over, values)
    shares = np.clip(1 - (1 - lowest / len(levels)) * np.cumprod(np.concatenate([[1], 1 - weights / at_least])), 0, 1)
    if not sides.any():  # the same, without its rounding
        shares = np.concatenate([[0], np.cumsum(counts)]) / len(levels)
    below, upto = shares[:-1], shares[1:]
    if step:
        values, below = values + step / 2, upto
    if len(values) > most_points:  # evenly in rank, and closely in the lower tail
        ranks = np.concatenate(
            [np.linspace(1, len(values), most_points // 2), np.geomspace(1, len(values), most_points // 2)]
        )
        chosen = np.unique(np.rint(ranks).astype(np.intp)) - 1
        values, below, upto = values[chosen], below[chosen], upto[chosen]
    return values, below, upto


def normal_nodes(sigma: float) -> tuple[Floats, Floats]:
    """A column of offsets, and their weights."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(11)
    return sigma * nodes[:, None], weights / weights.sum()


def ks_distance(curve: FadeCurve, levels: Floats, below: Floats, upto: Floats, residual_sigma: float) -> float:
    """The law is smeared by `residual_sigma`, which is of any shadowing and of rounding that is off its lattice."""
    offsets, weights = normal_nodes(residual_sigma) if residual_sigma else (np.zeros((1, 1)), np.ones(1))
    fitted = weights @ np.exp(curve.statistics(levels + offsets).log_outage)
    return float(np.clip(np.maximum(upto - fitted, fitted - below).max(), 0, 1))


def power_correlation(laws: Sequence[OneSetLaw], first: Floats, second: Floats, width: float) -> float:
    """δ, from the correlation of R1^α1 and R2^α2, less the variance that rounding to `width` nepers adds."""
    relative, variances = [], []
    for law, levels in zip(laws, (first, second), strict=True):
        x = np.exp(law.alpha * (levels - levels.max()))
        relative.append(x / x.mean())
        half = law.alpha * width / 2
        inflation = half / math.tanh(half) if half else 1.0
        variances.append(max(np.mean(relative[-1] ** 2) / inflation - 1, relative[-1].var() / 2))
    if min(variances) <= 0:
        return 0.0
    covariance = np.mean(relative[0] * relative[1]) - 1
    measured = float(np.clip(covariance / math.sqrt(variances[0] * variances[1]), 0, 1))
    # With direct paths in phase, the powers' covariance is δ + 2√(δ K1 K2), and their variances are 1 + 2K.
    k1, k2 = (law.k_factor if isinstance(law, KappaMu) else 0.0 for law in laws)
    return min((math.sqrt(k1 * k2 + measured * math.sqrt((1 + 2 * k1) * (1 + 2 * k2))) - math.sqrt(k1 * k2)) ** 2, 1)
