"""What a series tells of the slow changes: the shadowing, and the trend with distance."""

import math
from typing import NamedTuple

import numpy as np

from api_schemas.fitting import Trend
from api_schemas.path_loss import LogDistanceLoss
from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.measurement import measurements, trend
from service.numerics.measurement.likelihood import T_QUANTILE
from service.queries.fit.series import Series
from service.requests.report import Report

_LARGEST_SIGMA = 50 * NEPERS_PER_DB  # that requests accept
_EXPONENT_RANGE = (0.1, 20)  # likewise
_MOST_CENSORED = 0.02  # a larger share bends the moments that tell fading from shadowing
_WIDE_EXPONENT = 0.5  # 5 dB a decade


class Shadowing(NamedTuple):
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


def shadowing_of(series: Series, fitted_mean: float, report: Report) -> Shadowing | None:
    """The best law's mean power stands in for the measured one, where censoring hides that."""
    if parts := series.parts:
        slow = parts.slow[series.present]
        sigmas = _with_limits(parts.variance - series.leak, slow, max(parts.variance, 0))
        return Shadowing(*sigmas, fitted_mean if series.sides.any() else series.mean_level)
    return _in_scatter(series, series.line, report) if series.line else None


def _with_limits(variance: float, values: Floats, total: float) -> tuple[float, float, float]:
    """σ and its limits, where it comes from a total variance that was measured on these values."""
    count = len(values) / measurements.samples_per_independent(measurements.autocorrelation(values) ** 2)
    factor = math.exp(T_QUANTILE * math.sqrt(2 / count))
    sigma, low, high = (
        min(math.sqrt(max(variance + total * (each - 1), 0)), _LARGEST_SIGMA) for each in (1, 1 / factor, factor)
    )
    return sigma, low, high


def _in_scatter(series: Series, line: trend.Line, report: Report) -> Shadowing:
    """Without a window, the scatter about the line is shadowing and fading together."""
    levels, total = series.sample.levels, line.scatter**2
    m = trend.fading_in_scatter(levels) if np.mean(series.sides != 0) <= _MOST_CENSORED else None
    lead = "No window parts fast fading from shadowing here, so fits describes both together."
    if m is None:
        sigmas = _with_limits(total, levels, total)
        message = (
            f"{lead} All the scatter about the trend ({sigmas[0] / NEPERS_PER_DB:.1f} dB) is taken as shadowing. "
            "channel and margins add Rayleigh fading to it, "
            "as averaged readings need. For single packets that is cautious."
        )
        report.warn("fading_unresolved", message, series.pointer)
        return Shadowing(*sigmas, line.level, (1, 1, math.inf))
    sigmas = _with_limits(total - trend.fading_variance(m[0]), levels, total)
    if sigmas[1] == 0 and total < 1.5 * trend.fading_variance(m[0]):  # fading explains it all
        return Shadowing(0, 0, 0, series.mean_level)
    message = (
        f"{lead} The scatter about the trend ({line.scatter / NEPERS_PER_DB:.1f} dB) looks like fading with "
        f"m = {m[0]:.3g} over {sigmas[0] / NEPERS_PER_DB:.1f} dB of shadowing. channel and margins use those."
    )
    report.warn("fading_unresolved", message, series.pointer)
    return Shadowing(*sigmas, line.level + trend.mean_power_over_mean_level(m[0]), m)


def trend_of(
    series: Series, mean_level: float, eirp_dbm: float | None, report: Report
) -> tuple[Trend | None, LogDistanceLoss | None]:
    track, line = series.track, series.line
    pointer = f"/{track.log.distance_field}"
    if track.log_distances is None:
        return None, None
    if line is None:
        report.warn("trend_unavailable", "trend is null: all the readings are from one distance.", pointer)
        return None, None
    log_distances = track.log_distances[series.present]
    nearest_m, furthest_m = math.exp(log_distances.min()), math.exp(log_distances.max())

    def level_db(distance_m: float) -> float:
        return float(mean_level + line.rise(math.log(distance_m) - log_distances.mean())) / NEPERS_PER_DB

    low, high = line.exponent - line.reach, line.exponent + line.reach
    found = Trend(exponent=line.exponent, exponent_low=low, exponent_high=high, level_at_1km_db=level_db(1000))
    message = "The trend knows only the packets that arrived. Lost packets are the weak ones, so they flatten it and"
    message += " narrow the shadowing: far out it may be too hopeful."
    if absent := np.count_nonzero(track.usable & ~series.present):
        message += f" {absent} rows have no reading."
    report.warn("lost_packets", message, pointer)
    if line.reach > _WIDE_EXPONENT:
        message = f"From {nearest_m:.4g} m to {furthest_m:.4g} m the exponent is known only to ±{line.reach:.2g}."
        report.warn("uncertain_trend", f"{message} Measure at more places, over a wider range of distances.", pointer)
    if not _EXPONENT_RANGE[0] <= line.exponent <= _EXPONENT_RANGE[1]:
        message = f"No path loss has the exponent {line.exponent:.3g}, so path_loss is null. Check that the distances"
        report.warn("uncertain_trend", f"{message} are from the transmitter, and the levels are not losses.", pointer)
        return found, None
    if eirp_dbm is None:
        return found, None
    # Nearer than the log went, a link budget then warns that the model is out of its range.
    reference_m = max(float(f"{nearest_m * 0.95:.2g}"), 1e-6)
    loss_db = eirp_dbm - level_db(reference_m)
    if not 0 <= loss_db <= 1000:
        message = f"path_loss is null: with this EIRP the loss at {reference_m:g} m would be {loss_db:.4g} dB."
        report.warn("uncertain_trend", f"{message} Check that the levels are in dBm.", "/eirp_dbm")
        return found, None
    return found, LogDistanceLoss(
        model="log_distance", exponent=line.exponent, reference_distance_m=reference_m, reference_loss_db=loss_db
    )
