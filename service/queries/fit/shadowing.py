"""The shadowing in a series."""

import math
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.measurement import measurements, trend
from service.numerics.measurement.likelihood import T_QUANTILE
from service.queries.fit.series import Series
from service.requests.report import Report

_LARGEST_SIGMA = 50 * NEPERS_PER_DB  # that requests accept
_MOST_CENSORED = 0.02  # a larger share bends the moments that tell fading from shadowing


class FittedShadowing(NamedTuple):
    """In nepers."""

    sigma: float
    low: float  # 95 % limits
    high: float
    mean_level: float  # of the local mean power
    # Where the fits hold the shadowing too: the Nakagami m that goes with sigma, and its limits. Infinite for none.
    m: tuple[float, float, float] | None = None

    @property
    def sigma_db(self) -> float:
        return self.sigma / NEPERS_PER_DB


def shadowing_of(series: Series, fitted_mean: float, report: Report) -> FittedShadowing | None:
    """The best law's mean power stands in for the measured one, where censoring hides that."""
    if parts := series.decomposition:
        slow = parts.slow[series.present]
        sigmas = _with_limits(parts.variance - series.fading_leakage, slow, max(parts.variance, 0))
        return FittedShadowing(*sigmas, fitted_mean if series.sides.any() else series.mean_level)
    return _in_scatter(series, series.line, report) if series.line else None


def _with_limits(variance: float, values: Floats, total: float) -> tuple[float, float, float]:
    """σ and its limits, where it comes from a total variance that was measured on these values."""
    count = len(values) / measurements.samples_per_independent(measurements.autocorrelation(values) ** 2)
    factor = math.exp(T_QUANTILE * math.sqrt(2 / count))
    sigma, low, high = (
        min(math.sqrt(max(variance + total * (each - 1), 0)), _LARGEST_SIGMA) for each in (1, 1 / factor, factor)
    )
    return sigma, low, high


def _in_scatter(series: Series, line: trend.Line, report: Report) -> FittedShadowing:
    """Without a window, the scatter about the line is shadowing and fading together."""
    levels, total = series.sample.levels, line.scatter**2
    m = trend.fading_in_scatter(levels) if np.mean(series.sides != 0) <= _MOST_CENSORED else None
    lead = "No averaging window separates fast fading from shadowing here, so the fitted laws describe both together."
    if m is None:
        sigmas = _with_limits(total, levels, total)
        message = (
            f"{lead} All the scatter about the trend ({sigmas[0] / NEPERS_PER_DB:.1f} dB) is taken as shadowing. "
            "The fitted channel and its margins add Rayleigh fading to it, "
            "as averaged readings need. For single packets that is cautious."
        )
        report.warn("fading_unresolved", message, series.pointer)
        return FittedShadowing(*sigmas, line.level, (1, 1, math.inf))
    sigmas = _with_limits(total - trend.fading_variance(m[0]), levels, total)
    if sigmas[1] == 0 and total < 1.5 * trend.fading_variance(m[0]):  # fading explains it all
        return FittedShadowing(0, 0, 0, series.mean_level)
    message = (
        f"{lead} The scatter about the trend ({line.scatter / NEPERS_PER_DB:.1f} dB) looks like fading with "
        f"m = {m[0]:.3g} over {sigmas[0] / NEPERS_PER_DB:.1f} dB of shadowing. "
        "The fitted channel and its margins use those."
    )
    report.warn("fading_unresolved", message, series.pointer)
    return FittedShadowing(*sigmas, line.level + trend.mean_power_over_mean_level(m[0]), m)
