"""Preparing and judging a measured series. Levels are in any logarithmic unit unless stated; NaN is a gap."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize, special

from service.numerics.arrays import Floats, exp
from service.numerics.curves.curve import FadeCurve
from service.numerics.fading.coupling import Coupling
from service.numerics.fading.joint import joint_cdf
from service.numerics.fading.laws import AlphaMu

_ROUNDING_STEPS_DB = (10, 6, 5, 4, 3, 2, 1, 0.5, 0.25, 0.2, 0.125, 0.1)


def rounding_step_db(samples_db: Floats) -> float:
    """The step that the readings keep to, or 0. One above 1 dB needs enough distinct values to show it."""
    values = np.unique(samples_db)
    for step in _ROUNDING_STEPS_DB:
        counts = (values - values[0] * (len(values) > 1)) / step
        if np.abs(counts - np.rint(counts)).max() < 1e-4 and (step <= 1 or len(values) > 5):
            return float(step)
    return 0.0


def implausible(samples_db: Floats) -> NDArray[np.bool_]:
    """Values that no fading law reaches. The lower tail is at worst exponential in dB; the upper is short."""
    low, high = np.nanpercentile(samples_db, [25, 75])
    spread = max(high - low, 2)
    depth = spread * (math.log(len(samples_db)) + 7) / 1.1
    if spread >= 3:  # Rice fading this wide still has Rayleigh's tail
        depth = max(depth, 10 * math.log10(len(samples_db)) + 25)
    fenced: NDArray[np.bool_] = (samples_db < low - depth) | (samples_db > high + 5 * spread + 5)
    return fenced | (np.abs(samples_db) > 450)


def local_mean(levels: Floats, window: int) -> Floats:
    """The level in nepers of the mean power over a centred window, which shortens at the ends."""
    present = ~np.isnan(levels)
    top = np.nanmax(levels)
    powers = np.where(present, np.exp(2 * (levels - top)), 0)
    # Running sums restart in every block, so that a strong stretch cannot swamp a weak one far away.
    sums, counts = (_window_sums(values, window) for values in (powers, present.astype(float)))
    return np.asarray(top + np.log(np.maximum(sums, 1e-300) / np.maximum(counts, 1)) / 2)


def _window_sums(values: Floats, window: int) -> Floats:
    blocks = np.zeros((len(values) // window + 3, window))
    blocks.reshape(-1)[window // 2 : window // 2 + len(values)] = values
    sums = np.cumsum(blocks[:-1, ::-1], axis=1)[:, ::-1]
    sums[:, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return sums.ravel()[: len(values)]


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


def crossing_share(levels: Floats, threshold: float, stride: int = 1) -> float:
    """Upward crossings for each step of `stride` samples, from the changes of side in either direction."""
    before, after = levels[:-stride], levels[stride:]
    whole = ~np.isnan(before + after)
    return float(np.count_nonzero(((before < threshold) != (after < threshold)) & whole) / max(2 * whole.sum(), 1))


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
    """The spread of the slow mean beyond what fading at this pace explains, or 0 if that is not significant."""
    low, high = np.percentile(levels, [35, 65])
    sides = (levels >= high)[(levels >= high) | (levels < low)]  # noise about one threshold would count as fades
    fades = np.count_nonzero(sides[1:] != sides[:-1]) / 2
    blocks = int(np.clip(fades / 30, 4, 200))
    means = np.array([part.mean() for part in np.array_split(levels, blocks)])
    expected = levels.var() * blocks / max(fades, 1)
    found = means.var(ddof=1)
    significant = found > expected * (2 + 4 * math.sqrt(2 / (blocks - 1))) and found > 0.05 * levels.var()
    return math.sqrt(found - expected) if significant else 0.0


def measured_cdf(levels: Floats, step: float, most_points: int) -> tuple[Floats, Floats, Floats]:
    """Levels, and the share of samples just below and up to each. On a lattice of this step, at its edges."""
    values, counts = np.unique(levels, return_counts=True)
    upto = np.cumsum(counts) / len(levels)
    below = upto - counts / len(levels)
    if step:
        values, below = values + step / 2, upto
    if len(values) > most_points:  # evenly in rank, and closely in the lower tail
        ranks = np.concatenate(
            [np.linspace(1, len(values), most_points // 2), np.geomspace(1, len(values), most_points // 2)]
        )
        chosen = np.unique(np.rint(ranks).astype(np.intp)) - 1
        values, below, upto = values[chosen], below[chosen], upto[chosen]
    return values, below, upto


def ks_distance(curve: FadeCurve, levels: Floats, below: Floats, upto: Floats, blur: float) -> float:
    """`blur` is the width of rounding that no longer lies on a lattice, which the law is smeared by."""
    offsets = (np.arange(5) - 2)[:, None] * (blur / 5) if blur else np.zeros((1, 1))
    fitted = np.exp(curve.statistics(levels + offsets).log_outage).mean(axis=0)
    return float(np.maximum(upto - fitted, fitted - below).max())


def power_correlation(laws: tuple[AlphaMu, AlphaMu], first: Floats, second: Floats, width: float) -> float:
    """The correlation of R1^α1 and R2^α2, less the variance that rounding to `width` nepers adds."""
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
    return float(np.clip(covariance / math.sqrt(variances[0] * variances[1]), 0, 1))
