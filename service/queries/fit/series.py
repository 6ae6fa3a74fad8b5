"""One measured branch, parted into its trend, its shadowing and the fast fading that is to be fitted."""

import math
from functools import cached_property

import numpy as np

from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.measurement import likelihood, measurements
from service.numerics.measurement.likelihood import NAKAGAMI, Sample
from service.numerics.measurement.measurements import Window
from service.numerics.measurement.trend import Line, fading_variance, fit_line
from service.queries.fit.readings import Readings
from service.queries.fit.track import Track

_CENSORED_ROUNDS, _STEPS_PER_ROUND = 3, 4  # of EM; more move m by under 1 %
_SHORTER, _FEWEST_IN_SHORTER = 5, 4  # times; and independent samples, under which it would follow the fades
_LONG_MEMORY = 1.5  # Clarke's slowly dying correlation leaks this much more than its first lobes tell; by simulation
_BELOW_SHORTER = 1.35  # a random walk's variance within a window, over the part that one a fifth as long follows
_SMOOTH = 1.45  # crossings at a stride of 2 over those at 1: Doppler fading gives up to 2, and a random walk √2


class Series:
    """Levels are in nepers. Timelines have NaN for a missing reading; other arrays hold only those present."""

    def __init__(self, readings: Readings, pointer: str, track: Track, resolution_db: float | None) -> None:
        self.pointer, self.track = pointer, track
        self.present = present = ~np.isnan(readings.levels_db)
        self.readings_db, self.sides = readings.levels_db[present], readings.sides[present]
        found_db = measurements.rounding_step_db(self.readings_db)
        self.resolution_db = found_db if resolution_db is None else resolution_db
        self.lattice_step = self.width = self.resolution_db * NEPERS_PER_DB
        self.timeline = readings.levels_db * NEPERS_PER_DB

        self.line: Line | None = None
        if track.log_distances is not None and np.ptp(log_distances := track.log_distances[present]) > 1e-6:
            self.line = fit_line(log_distances, self.timeline[present], self.sides)
            self.timeline = self.timeline - self.line.rise(track.log_distances - log_distances.mean())
            self.lattice_step = 0.0
        self.with_shadowing = self.timeline
        self.window: Window | None = None
        self.local_mean: Floats | None = None  # about its own mean
        self.remove_local_mean(track.window)

    def remove_local_mean(self, window: Window | None) -> None:
        self.window, self.local_mean, self.blur = window, None, 0.0
        self.timeline = self.fastest = self.with_shadowing  # the latter without the blur, for counting fades
        if window:
            slow, filled = self._local_mean(window)
            centre = slow[self.present].mean()
            self.timeline = self.fastest = self.with_shadowing - slow + centre
            self.local_mean, self.lattice_step = slow[self.present] - centre, 0.0
            if window.samples >= _SHORTER * _FEWEST_IN_SHORTER:
                quick = measurements.local_mean(filled, shorter := window.shortened(_SHORTER))
                self.blur = self._blur((filled - quick)[self.present], (quick - slow)[self.present], shorter)
                self.fastest = self.with_shadowing - quick + centre if self.blur else self.timeline
        self.sample = Sample(self.timeline[self.present], self.width, self.sides, self.blur)
        self.threshold = measurements.central_threshold(self.fastest)

    def _blur(self, fast: Floats, between: Floats, shorter: Window) -> float:
        """The σ of shadowing too quick for the window: what a shorter one follows besides, less the fading in that."""
        powers = np.exp(2 * (fast - fast.max()))
        held = shorter.samples * shorter.filled_share(self.present)
        count = held / measurements.samples_per_independent(measurements.autocorrelation(powers))
        if count < _FEWEST_IN_SHORTER:
            return 0.0
        # A mean of so many powers is about gamma distributed. The shorter window has taken 1/count of their variance.
        m = (count - 1) / max(float(powers.var() / powers.mean() ** 2), 1e-9)
        leak = _LONG_MEMORY * (fading_variance(m) - fading_variance(_SHORTER * m))
        excess = _BELOW_SHORTER * (float(between.var()) - leak)
        return (
            math.sqrt(min(excess, 1.5 * fast.var())) if excess > leak * (0.4 + 4 * math.sqrt(held / len(fast))) else 0.0
        )

    def choose_window(self) -> None:
        """Takes the window that the pace of the fades suggests, if the samples follow fast fading closely."""
        if self.suggested_window <= len(self.readings_db) / 8 and not self.track.is_too_slow:
            self.remove_local_mean(self.track.window_of(self.suggested_window))
            levels = self.fastest[self.present]
            is_fading = (
                levels.std() < 3 * NEPERS_PER_DB or np.mean((levels - levels.mean()) ** 3) < -0.3 * levels.std() ** 3
            )
            if not (is_fading and self.crossing_share(2) > _SMOOTH * self.crossing_share(1)):
                self.remove_local_mean(None)

    def _local_mean(self, window: Window) -> tuple[Floats, Floats]:
        """Also the levels that it is the mean of: a censored one has the power that fading gives it on average."""
        slow = measurements.local_mean(self.with_shadowing, window)
        censored, filled = self.sides != 0, self.with_shadowing.copy()
        rows, sides = np.flatnonzero(self.present)[censored], self.sides[censored]
        for _ in range(_CENSORED_ROUNDS if len(rows) else 0):
            fast = Sample((self.with_shadowing - slow)[self.present], self.width, self.sides)
            m = NAKAGAMI.law(likelihood.fit_family(NAKAGAMI, fast)).mu
            for _ in range(_STEPS_PER_ROUND):
                limits = self.with_shadowing[rows] - sides * self.width / 2
                filled[rows] = measurements.expected_beyond(limits, sides, slow[rows], m)
                slow = measurements.local_mean(filled, window)
        return slow, filled

    def crossing_share(self, stride: int) -> float:
        return measurements.crossing_share(self.fastest, self.threshold, stride, self.track.steps)

    @cached_property
    def suggested_window(self) -> int:
        return measurements.window_for(self.with_shadowing[self.present])

    @cached_property
    def correlation(self) -> Floats:
        return measurements.autocorrelation(self.sample.levels)

    @cached_property
    def independent_samples(self) -> float:
        return len(self.sample.levels) / measurements.samples_per_independent(self.correlation)

    @cached_property
    def powers(self) -> Floats:
        """Of the fast fading, over their mean."""
        levels = self.fastest[self.present]
        return np.asarray(np.exp(2 * (levels - measurements.mean_power_level(levels))))

    @cached_property
    def mean_level(self) -> float:
        """Of the measured mean power, less what the blur adds to it."""
        return measurements.mean_power_level(self.sample.levels) - self.blur**2

    @cached_property
    def independent_per_window(self) -> float:
        if not self.window:
            return math.inf
        held = self.window.samples * self.window.filled_share(self.present)
        return max(held / measurements.samples_per_independent(measurements.autocorrelation(self.powers)), 1e-3)

    @cached_property
    def leak(self) -> float:
        """The variance that fast fading leaves in the local mean."""
        return float(self.powers.var()) / 4 / max(self.independent_per_window, 1)

    @cached_property
    def shape_doubt(self) -> float:
        """How far a window may have moved the spread of the fading, relatively.

        A local mean of N independent samples takes about 0.75/N of it away; allow twice that, and half the blur.
        """
        return min(1.5 / self.independent_per_window + (self.blur / self.sample.spread) ** 2 / 4, 0.3)
