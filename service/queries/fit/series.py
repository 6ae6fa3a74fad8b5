"""One measured branch, separated into its trend, its shadowing and the fast fading that is to be fitted."""

import math
from functools import cached_property

import numpy as np

from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.measurement import measurements
from service.numerics.measurement.likelihood import Sample
from service.numerics.measurement.local_mean import decompose
from service.numerics.measurement.measurements import MovingAverage
from service.numerics.measurement.trend import fit_line
from service.queries.fit.readings import Readings
from service.queries.fit.track import Track

_SMOOTH = 1.45  # crossings at a stride of 2 over those at 1: Doppler fading gives up to 2, and a random walk √2


class Series:
    """Levels are in nepers. Timelines have NaN for a missing reading."""

    def __init__(self, readings: Readings, pointer: str, track: Track, resolution_db: float | None) -> None:
        self.pointer, self.track, self._sides = pointer, track, readings.sides
        self.present = present = ~np.isnan(readings.levels_db)
        self.readings_db, self.sides = readings.levels_db[present], readings.sides[present]
        found_db = measurements.rounding_step_db(self.readings_db)
        self.resolution_db = found_db if resolution_db is None else resolution_db
        self._with_shadowing, self._line = readings.levels_db * NEPERS_PER_DB, None
        if track.log_distances is not None and np.ptp(log_distances := track.log_distances[present]) > 1e-6:
            self._line = fit_line(log_distances, self._with_shadowing[present], self.sides)
            self._with_shadowing -= self._line.rise(track.log_distances - log_distances.mean())
        self.remove_local_mean(track.window)

    def remove_local_mean(self, window: MovingAverage | None) -> None:
        width, levels, line = self.resolution_db * NEPERS_PER_DB, self._with_shadowing, self._line
        log_distances = self.track.log_distances if line else None
        self.decomposition = parts = decompose(levels, self._sides, width, window, log_distances) if window else None
        self.window, self.line = window, line
        if line and parts and parts.trend_correction:
            self.line = line._replace(
                exponent=line.exponent + parts.trend_correction.exponent, half_width=parts.trend_correction.half_width
            )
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
            if not (is_fading and self.crossing_share(2) > _SMOOTH * self.crossing_share(1)):
                self.remove_local_mean(None)

    def crossing_share(self, stride: int) -> float:
        return measurements.crossing_share(self._crossed, self.threshold, stride, self.track.steps)

    @cached_property
    def suggested_window(self) -> int:
        return measurements.window_for(self._with_shadowing[self.present])

    @cached_property
    def correlation(self) -> Floats:
        return measurements.autocorrelation(self.sample.levels)

    @cached_property
    def independent_samples(self) -> float:
        return len(self.sample.levels) / measurements.samples_per_independent(self.correlation)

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
        the residual shadowing.
        """
        return min(1.5 / self.independent_per_window + (self.sample.residual_sigma / self.sample.spread) ** 2 / 4, 0.3)
