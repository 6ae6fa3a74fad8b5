"""The shadowing in a series."""

import math
from typing import NamedTuple

from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.measurement import measurements
from service.numerics.measurement.likelihood import T_QUANTILE
from service.numerics.measurement.scatter import fading_variance, mean_power_over_mean_level
from service.queries.fit.series import Series
from service.requests.report import Report

_LARGEST_SIGMA = 50 * NEPERS_PER_DB  # that requests accept
_NO_FADING_M = 1000.0  # the most that requests accept


class FittedShadowing(NamedTuple):
    """In nepers."""

    sigma: float
    low: float  # 95 % limits
    high: float
    mean_level: float  # of the local mean power
    # Where the fits hold the shadowing too: the Nakagami m that goes with sigma, and its limits.
    m: tuple[float, float, float] | None = None

    @property
    def sigma_db(self) -> float:
        return self.sigma / NEPERS_PER_DB


def shadowing_of(series: Series, fitted_mean: float, half_width: float, report: Report) -> FittedShadowing | None:
    """The best law's mean power stands in for the measured one, where censoring hides that.

    `half_width` is that of the 95 % interval of the logarithm of the scatter about the line.
    """
    mean_level = fitted_mean if series.sides.any() else series.mean_level
    if parts := series.decomposition:
        slow = parts.slow[series.present]
        count = len(slow) / measurements.samples_per_independent(measurements.autocorrelation(slow) ** 2)
        variance, total = parts.variance - series.fading_leakage, max(parts.variance, 0)
        return FittedShadowing(*_with_limits(variance, total, T_QUANTILE / math.sqrt(2 * count)), mean_level)
    if (line := series.line) is None:
        return None
    # Without a window, the scatter about the line is shadowing and fading together.
    total, m = line.scatter**2, series.fading_m
    sigmas = _with_limits(total - (fading := fading_variance(m[0])), total, half_width)
    if total < (1.5 if sigmas[1] == 0 else 1.05) * fading:  # fading explains it all
        return FittedShadowing(0, 0, 0, mean_level)
    found = f"looks like fading with m = {m[0]:.3g} over {sigmas[0] / NEPERS_PER_DB:.1f} dB of shadowing"
    if m[0] == math.inf:
        found = "shows no fast fading. If the readings are averages, add the link's own fading to the channel"
    message = f"The scatter about the trend ({line.scatter / NEPERS_PER_DB:.1f} dB) {found}."
    lead = "No averaging window separates fast fading from shadowing here, so the fitted laws hold both."
    report.warn("fading_unresolved", f"{lead} {message}", series.pointer)
    m = min(m[0], _NO_FADING_M), min(m[1], _NO_FADING_M), min(m[2], _NO_FADING_M)
    return FittedShadowing(*sigmas, line.level + mean_power_over_mean_level(m[0]), m)


def _with_limits(variance: float, total: float, half_width: float) -> tuple[float, float, float]:
    """σ and its limits, where it comes from a total variance that was measured."""
    factor = math.exp(2 * min(half_width, 10))
    sigma, low, high = (
        min(math.sqrt(max(variance + total * (each - 1), 0)), _LARGEST_SIGMA) for each in (1, 1 / factor, factor)
    )
    return sigma, low, high
