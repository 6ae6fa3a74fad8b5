"""Warnings where the samples do not support the fit."""

import math

import numpy as np

from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.measurement import measurements
from service.queries.budget import unbounded_where
from service.queries.fit.laws import Ranking
from service.queries.fit.series import Series
from service.queries.fit.track import FEW_PER_WINDOW
from service.requests.report import Report

_FEW_INDEPENDENT, _FEWEST_INDEPENDENT = 200, 30
_NEARLY_CONSTANT_DB = 1.0
_MEAN_GAP_DB = 2.0
_SIGNIFICANT = 3.84  # χ² at 5 %, for one more parameter
_LEAST_LOSS_DB = 40  # free space at 1 m and 2.4 GHz
_MOST_HIDDEN = 0.1  # of the levels, censored: more hide the tails that tell the laws apart
_WIDE_DB = 6.0  # Rayleigh fading spreads by 5.6 dB


def _includes_shadowing(series: Series) -> bool:
    """Whether shadowing is known to be in the fit, and `fading_unresolved` tells of it."""
    return series.line is not None and series.window is None


def _looks_like_losses(series: Series) -> bool:
    log = series.track.log
    if log.is_loss or log.is_converted or series.line or np.median(series.readings_db) < _LEAST_LOSS_DB:
        return False
    return measurements.skewness(series.fading) > max(0.3, 3 * math.sqrt(6 / series.independent_samples))


def _window_advice(series: Series) -> str:
    samples, window = series.suggested_window, series.window
    if window:
        shorter = min(samples, window.samples // 2)
        is_room = series.independent_per_window * shorter / window.samples >= FEW_PER_WINDOW
        return f"Shorten local_mean_window to about {shorter}." if is_room else "It changes too fast for any window."
    if series.track.is_too_slow:
        return f"Give {series.track.log.distance_field} to separate the path loss from the shadowing."
    samples = max(min(samples, len(series.readings_db) // 4), 3)
    return f"Set local_mean_window to about {float(f'{samples:.2g}'):.0f}, or give speed_kmh and frequency_mhz."


def check_series(series: Series, report: Report) -> None:
    pointer, levels = series.pointer, series.sample.levels
    if series.window and (held := series.independent_per_window) < FEW_PER_WINDOW:
        samples = max(series.suggested_window, 2 * series.window.samples)
        message = f"The window holds about {held:.1f} independent samples, so it removes some fading too."
        advice = f"Set local_mean_window to about {float(f'{samples:.2g}'):.0f}."
        advice = advice if samples < len(levels) else "The log is too short for a longer one."
        report.warn("short_window", f"{message} {advice}", "/local_mean_window")
    spread_db = float(levels.std()) / NEPERS_PER_DB
    if spread_db < max(_NEARLY_CONSTANT_DB, series.resolution_db):
        message = f"The signal is nearly constant (σ = {spread_db:.2g} dB): noise and rounding shape the fit."
        report.warn("nearly_constant", message, pointer)
    if series.independent_samples < _FEW_INDEPENDENT:
        is_doubt = series.independent_samples < _FEWEST_INDEPENDENT
        effect = "too few to trust the fit or its intervals" if is_doubt else "the margins' intervals are wide"
        message = f"The data are worth about {series.independent_samples:.0f} independent samples: {effect}."
        report.warn("few_independent_samples", message, pointer, worse_db=unbounded_where(is_doubt))
    if not _includes_shadowing(series) and (drift_db := measurements.drift(series.fading) / NEPERS_PER_DB):
        message = f"The mean drifts by about {drift_db:.2g} dB rms, which is being fitted as fading."
        report.warn("drifting_mean", f"{message} {_window_advice(series)}", pointer)
    steps = np.abs(np.diff(series.readings_db[series.sides == 0]))
    moves = steps[steps > 0]
    if len(moves) < len(steps) / 2 and len(moves) and np.median(moves) > 1.5 * series.resolution_db:
        message = f"{1 - len(moves) / len(steps):.0%} of the readings repeat the one before, between large jumps:"
        report.warn("held_values", f"{message} the logger holds values, and samples faster than it measures.", pointer)
    if period := measurements.repeat_period(series.correlation):
        message = f"The levels repeat a pattern every {period} samples or so: receivers or transmitters may be"
        report.warn("interleaved_sources", f"{message} taking turns. Fit one at a time.", pointer)


def check_fit(series: Series, ranking: Ranking, report: Report) -> None:
    pointer, best, general = series.pointer, ranking.fits[0], ranking.general
    if _looks_like_losses(series):
        message = "The values are large and positive, and their long tail points upwards, as that of path losses does."
        advice = "If they are losses, set quantity to path_loss: fitted as levels, their fades are upside down."
        report.warn("possible_path_loss", f"{message} {advice}", "/quantity")
    if _includes_shadowing(series):
        return
    fitted_db, measured_db = best.fading.mean_power_db or 0, series.mean_level / NEPERS_PER_DB
    if abs(fitted_db - measured_db) > _MEAN_GAP_DB and np.mean(series.sides != 0) < _MOST_HIDDEN:
        message = f"The fitted mean power is {fitted_db:.1f} dB, but the measured mean power is {measured_db:.1f} dB."
        report.warn("mean_mismatch", f"{message} The law's upper tail does not fit.", pointer)
    # α-μ tends to the log-normal law as α falls and μ grows. By chance it does so on a few samples of fading too.
    criteria = {fit.fading.model: fit.bic or 0 for fit in ranking.fits}
    is_shown = criteria["nakagami"] - criteria["alpha_mu"] + ranking.penalty > _SIGNIFICANT
    is_lognormal = general.alpha < 0.5 and general.mu > 10 and np.mean(series.sides < 0) < _MOST_HIDDEN
    if is_lognormal and (is_shown or series.sample.levels.std() > _WIDE_DB * NEPERS_PER_DB):
        message = "The levels look log-normal, as shadowing or a mix of places, cells or receivers does, and not like"
        advice = "Filter them" + (
            f", or remove the slow changes. {_window_advice(series)}" if not series.window else "."
        )
        report.warn("lognormal_levels", f"{message} fast fading. {advice}", pointer)
    if best.ks_distance > 0.015 + 1.1 / math.sqrt(series.independent_samples):
        message = f"No law fits: the best is off by {best.ks_distance:.2f} in probability."
        report.warn("poor_fit", f"{message} The data may mix places, cells, receivers or shadowing.", pointer)
