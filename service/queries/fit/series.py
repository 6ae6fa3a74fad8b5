"""One measured branch, separated into its trend, its shadowing and the fast fading that is to be fitted."""

import math
from functools import cached_property

import numpy as np

from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.measurement import measurements, trend
from service.numerics.measurement.likelihood import Sample
from service.numerics.measurement.local_mean import decompose
from service.numerics.measurement.measurements import MovingAverage
from service.numerics.measurement.scatter import fading_variance
from service.numerics.measurement.trend import Line
from service.queries.fit.readings import Readings, known_gains_db, levels_of
from service.queries.fit.track import Track

_STEPS_PER_WAVELENGTH = 16  # over finer steps, noise in the readings would hide how smooth the fading is
_SMOOTH = 1.45  # crossings at a stride of 2 over those at 1: Doppler fading gives up to 2, and a random walk √2


class Series:
    """Levels are in nepers. Timelines have NaN for a missing reading."""

    def __init__(self, readings: Readings, pointer: str, track: Track, resolution_db: float | None) -> None:
        self.pointer, self.track, self._sides = pointer, track, readings.sides
        self.present = present = ~np.isnan(readings.levels_db)
        self.readings_db, self.sides = readings.levels_db[present], readings.sides[present]
        found_db = measurements.rounding_step_db(
            self.readings_db[self.sides == 0] if (self.sides == 0).any() else self.readings_db
        )
        self.resolution_db = found_db if resolution_db is None else resolution_db
        # The rows that were logged, or whose loss the log shows.
        self.logged = np.flatnonzero(present & ~np.isnan(readings.limits_db))
        self.rows = levels_of(readings, track.log, track, self.logged, self.resolution_db)
        self._levels = (readings.levels_db - known_gains_db(track.log, track)) * NEPERS_PER_DB
        self.has_trend = track.log_distances is not None and bool(np.ptp(self.rows.log_distances) > 1e-6)
        self.fit_line()

    def fit_line(self, most_fading: float = math.inf) -> None:
        """`most_fading` bounds the variance of the fast fading in the scatter."""
        track, rows, self._most_fading = self.track, self.rows, most_fading
        vars(self).pop("fading_m", None)
        self._with_shadowing = self._levels
        self.plain_line: Line | None = None  # without what a window adds to it
        if self.has_trend or rows.site_count > 1:
            line = trend.fit_line(rows)
            self.plain_line = line = (
                line if rows.is_complete else trend.fit_line(rows, line._replace(m=self.fading_m[0]))
            )
            rise = 0 if track.log_distances is None else line.rise(track.log_distances)
            self._with_shadowing = self._levels - rise - line.gains[track.log.site_numbers]
        self.remove_local_mean(track.window)

    @cached_property
    def fading_m(self) -> tuple[float, float, float]:
        """The Nakagami m of the fading in the scatter about the line, and its limits."""
        lines = trend.lines_by_fading(rows := self.rows.sampled())
        line, *limits = trend.chosen_fading(
            rows, [each for each in lines if fading_variance(each.m) <= self._most_fading]
        )
        return line.m, limits[0], limits[1]

    def remove_local_mean(self, window: MovingAverage | None) -> None:
        width, levels, line = self.resolution_db * NEPERS_PER_DB, self._with_shadowing, self.plain_line
        log_distances = self.track.log_distances if line else None
        self.decomposition = parts = decompose(levels, self._sides, width, window, log_distances) if window else None
        self.window, self.line = window, line
        if line and parts and parts.trend_correction:
            self.line = line._replace(exponent=line.exponent + parts.trend_correction.exponent)
        fast, self.timeline = (parts.fast, parts.fading_only) if parts else (levels, levels)
        fitted = ~np.isnan(fast)
        self.sample = Sample(fast[fitted], width, self._sides[fitted], parts.residual_sigma if parts else 0.0)
        self.fading = self.timeline[fitted]  # the sample's levels, without any residual shadowing
        self.local_mean = parts.slow[fitted] if parts else None
        self.lattice_step = 0.0 if line or window else width
        # A censored reading lies beyond any threshold, wherever the local mean has moved its limit to.
        self._crossed = self.timeline.copy()
        if (known := self.fading[self.sample.sides == 0]).size:
            self._crossed[fitted & (self._sides < 0)] = known.min() - width - 1e-9
            self._crossed[fitted & (self._sides > 0)] = known.max() + width + 1e-9
        self.threshold = measurements.central_threshold(self._crossed)
        self.share_below = float(np.mean(self._crossed[fitted] < self.threshold))

    def choose_window(self) -> None:
        """Takes the window that the fading rate suggests, if the samples follow fast fading closely."""
        if self.suggested_window <= len(self.readings_db) / 8 and not self.track.is_too_slow:
            self.remove_local_mean(self.track.window_of(self.suggested_window))
            levels = self.fading
            skew = measurements.skewness(levels)
            is_fading = skew < -0.3 or levels.std() < 3 * NEPERS_PER_DB  # Rayleigh's is −1.1, and shadowing has none
            stride = max(self.suggested_window // measurements.WINDOW_WAVELENGTHS // _STEPS_PER_WAVELENGTH, 1)
            if not (is_fading and self.crossing_share(2 * stride) > _SMOOTH * self.crossing_share(stride)):
                self.remove_local_mean(None)

    def crossing_share(self, stride: int) -> float:
        return measurements.crossing_share(self._crossed, self.threshold, stride, self.track.steps)

    @cached_property
    def suggested_window(self) -> int:
        return measurements.window_for(self._with_shadowing[self.present])

    @cached_property
    def correlation(self) -> Floats:
        if self.line and not self.window and not self.rows.is_complete:  # a limit less the line would follow the line
            return measurements.autocorrelation(self.line.residuals(self.rows))
        return measurements.autocorrelation(self.sample.levels)

    @cached_property
    def independent_samples(self) -> float:
        return min(len(self.sample.levels), len(self.logged)) / measurements.samples_per_independent(self.correlation)

    @cached_property
    def powers(self) -> Floats:
        """Of the fast fading, over their mean."""
        return np.asarray(np.exp(2 * (self.fading - measurements.mean_power_level(self.fading))))

    @cached_property
    def mean_level(self) -> float:
        """Of the measured mean power, less what residual shadowing adds to it."""
        return measurements.mean_power_level(self.sample.levels) - self.sample.residual_sigma**2

    @cached_property
    def independent_per_window(self) -> float:
        if not self.window:
            return math.inf
        held = self.window.samples * self.window.filled_share(self.present)
        return max(held / measurements.samples_per_independent(measurements.autocorrelation(self.powers)), 1e-3)

    @cached_property
    def fading_leakage(self) -> float:
        """The variance that fast fading leaves in the local mean."""
        return float(self.powers.var()) / 4 / max(self.independent_per_window, 1)

    @cached_property
    def shape_error(self) -> float:
        """How far a window may have moved the spread of the fading, relatively.

        A local mean of N independent samples takes about 0.75/N of it away. Allow twice that, and half of
        the residual shadowing. Packets that left no trace are only as well known as the spread is.
        """
        error = 1.5 / self.independent_per_window + (self.sample.residual_sigma / self.sample.spread) ** 2 / 4
        if self.track.has_inferred_rows:
            error += trend.half_widths(rows := self.rows.sampled(), trend.fit_line(rows), [])[1]
        return min(error, 0.3)
