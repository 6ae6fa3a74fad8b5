"""One measured branch made ready for fitting, with a warning for whatever the data cannot support."""

import math

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES, FitOptions
from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.fading.laws import AlphaMu
from service.numerics.measurement import measurements
from service.numerics.measurement.likelihood import Sample
from service.problems import Refusal
from service.requests.report import Report

_FEW_INDEPENDENT = 200
_FEW_PER_WINDOW = 20
_NEARLY_CONSTANT_DB = 1.0


class Series:
    def __init__(self, samples_db: Floats, pointer: str, options: FitOptions, report: Report) -> None:
        """NaN marks a missing reading, which keeps its place in time."""
        self.pointer = pointer
        samples_db = self._without_outliers(samples_db, report)
        present = ~np.isnan(samples_db)
        given_db = options.resolution_db
        self.resolution_db = measurements.rounding_step_db(samples_db[present]) if given_db is None else given_db
        self.lattice_step = width = self.resolution_db * NEPERS_PER_DB
        self.timeline = samples_db * NEPERS_PER_DB

        self.local_mean: Floats | None = None
        if window := options.local_mean_window:
            if window > len(samples_db):
                detail = f"The window must be no longer than the series, which has {len(samples_db)} samples."
                raise Refusal("out_of_range", "/local_mean_window", detail)
            slow = measurements.local_mean(self.timeline, window)
            slow -= slow[present].mean()
            self.timeline, self.local_mean, self.lattice_step = self.timeline - slow, slow[present], 0.0

        self.sample = Sample(self.timeline[present], width)
        self.threshold = measurements.central_threshold(self.timeline)
        self.fades = self.crossing_share(1) * len(self.sample.levels)
        correlation = measurements.autocorrelation(self.sample.levels)
        self.independent_samples = len(self.sample.levels) / measurements.samples_per_independent(correlation)
        self.shadowing_sigma_db = self._shadowing_sigma_db(window, report) if window else None
        self._note_weaknesses(samples_db[present], report)
        if period := measurements.repeat_period(correlation):
            message = f"The levels repeat a pattern every {period} samples or so: receivers or transmitters may be"
            report.warn("interleaved_sources", f"{message} taking turns. Fit one at a time.", pointer)

    def crossing_share(self, stride: int) -> float:
        return measurements.crossing_share(self.timeline, self.threshold, stride)

    def _without_outliers(self, samples_db: Floats, report: Report) -> Floats:
        self._check_enough(samples_db)
        outliers = measurements.implausible(samples_db)
        if count := int(outliers.sum()):
            values = ", ".join(f"{value:g}" for value in np.unique(samples_db[outliers])[:5])
            message = f"{count} implausible values were left out, such as {values} dB."
            report.warn("outliers", f"{message} They may mean no reading, or another transmitter.", self.pointer)
            samples_db = np.where(outliers, np.nan, samples_db)
            self._check_enough(samples_db)
        return samples_db

    def _check_enough(self, samples_db: Floats) -> None:
        if (count := int(np.count_nonzero(~np.isnan(samples_db)))) < FEWEST_SAMPLES:
            detail = f"Only {count} values are usable levels within ±450 dB; a fit needs at least {FEWEST_SAMPLES}."
            raise Refusal("wrong_length", self.pointer, detail)

    def _shadowing_sigma_db(self, window: int, report: Report) -> float:
        """The spread of the local mean, less the fast fading that the window leaves in it."""
        assert self.local_mean is not None
        powers = np.exp(2 * (self.sample.levels - self.sample.levels.max()))
        per_window = window / measurements.samples_per_independent(measurements.autocorrelation(powers))
        if per_window < _FEW_PER_WINDOW:
            message = f"The window holds about {per_window:.1f} independent samples, so it removes some fading too."
            report.warn("short_window", f"{message} Make it at least {_FEW_PER_WINDOW} of them.", "/local_mean_window")
        leak = powers.var() / powers.mean() ** 2 / 4 / max(per_window, 1)
        return min(math.sqrt(max(self.local_mean.var() - leak, 0)) / NEPERS_PER_DB, 50)

    def _note_weaknesses(self, readings_db: Floats, report: Report) -> None:
        spread_db = float(self.sample.levels.std()) / NEPERS_PER_DB
        if spread_db < max(_NEARLY_CONSTANT_DB, self.resolution_db):
            message = f"The signal is nearly constant (σ = {spread_db:.2g} dB): noise and rounding shape the fit."
            report.warn("nearly_constant", message, self.pointer)
        if self.independent_samples < _FEW_INDEPENDENT:
            message = f"The data are worth about {self.independent_samples:.0f} independent samples: too few to trust"
            report.warn("few_independent_samples", f"{message} the fit, its intervals or its tail.", self.pointer)
        if drift_db := measurements.drift(self.sample.levels) / NEPERS_PER_DB:
            advice = "Set local_mean_window" if self.local_mean is None else "Shorten local_mean_window"
            message = f"The mean drifts by about {drift_db:.2g} dB rms, which is being fitted as fading."
            report.warn("drifting_mean", f"{message} {advice}.", self.pointer)
        steps = np.abs(np.diff(readings_db))
        moves = steps[steps > 0]
        if len(moves) < len(steps) / 2 and len(moves) and np.median(moves) > 1.5 * self.resolution_db:
            message = f"{1 - len(moves) / len(steps):.0%} of the readings repeat the one before, between large jumps:"
            report.warn(
                "held_values", f"{message} the logger holds values, and samples faster than it measures.", self.pointer
            )

    def note_fit(self, ks_distance: float, general: AlphaMu, report: Report) -> None:
        # α-μ tends to the log-normal law as α falls and μ grows.
        if general.alpha < 0.5 and general.mu > 10:
            message = "The levels look log-normal, as shadowing or a mix of places, cells or receivers does, and not"
            report.warn(
                "lognormal_levels", f"{message} like fast fading. Filter them, or set local_mean_window.", self.pointer
            )
        if ks_distance > 0.015 + 1.1 / math.sqrt(self.independent_samples):
            message = f"No law fits: the best is off by {ks_distance:.2f} in probability."
            report.warn("poor_fit", f"{message} The data may mix places, cells, receivers or shadowing.", self.pointer)
