"""When and where the samples were taken: their order, rate and gaps, and the window that follows from them."""

from dataclasses import replace

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES, FitOptions
from service.numerics.arrays import Flags, Floats, Indices
from service.numerics.measurement.measurements import WINDOW_WAVELENGTHS, MovingAverage
from service.numerics.measurement.timing import clock_of, has_own_rate, without_glitches
from service.problems import Refusal
from service.queries.channel.motion import wavelength_m
from service.queries.fit.log import Log
from service.queries.propagation import counted_gas_db_per_m
from service.requests.report import Report

FEW_PER_WINDOW = 20  # independent samples; fewer leave over 1 dB of Rayleigh fading in the local mean
SLOWEST_CYCLES = 0.2  # Doppler periods a sample, beyond which crossings no longer tell the Doppler
_STANDING = 0.05  # of the usual speed
_IN_TIME = ("sample_rate_hz", "local_mean_window", "speed_kmh", "speed_column")
_NARROWEST_SPAN = 1.1  # of distances: 1 dB of path loss, which any shadowing hides


def _filled(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def _without_event_rows(log: Log) -> Log:
    """A row without a reading keeps its place in time, unless the readings come at a slower rate of their own."""
    rows = np.flatnonzero(log.has_reading)
    if len(rows) in (0, 1, len(log)):
        return log
    is_interleaved = np.mean(np.diff(rows) == 1) < 0.01  # lost packets would leave some readings side by side
    if log.times_s is None:
        return log.rows(rows) if is_interleaved else log
    times_s = _filled(log.times_s)
    if is_interleaved or has_own_rate(np.sort(times_s[rows]), np.sort(times_s)):
        return replace(log, times_s=times_s).rows(rows)
    return log


def _as_no_signal(log: Log, options: FitOptions, report: Report) -> tuple[Log, FitOptions]:
    given = [field for field in _IN_TIME if getattr(options, field, None) is not None]
    for field in given:
        message = f"{field} is not used with several sites. For the fades in time, fit one site at a time."
        report.warn("ignored_field", message, f"/{field}")
    return replace(log, times_s=None, speeds_kmh=None), options.model_copy(update=dict.fromkeys(given))


class Track:
    def __init__(self, log: Log, options: FitOptions, report: Report) -> None:
        """Rows of several sites are put site by site. They are no one signal in time, so they have no rate."""
        log = _without_event_rows(log) if log.site_count == 1 else log
        self.order = np.arange(len(log))  # of the rows in time
        if log.site_count > 1:
            in_time = self.order if log.times_s is None else np.argsort(_filled(log.times_s), kind="stable")
            self.order = np.argsort(log.site_numbers[in_time], kind="stable")
            log, options = _as_no_signal(log.rows(in_time[self.order]), options, report)
        self.log = log
        self._report = report
        self.sample_rate_hz = options.sample_rate_hz
        self.rate_pointer = f"/{log.time_field}" if options.sample_rate_hz is None else "/sample_rate_hz"
        self.steps: Floats = np.ones(len(log) - 1)  # from each sample to the next: 1, or more across a gap
        self.usable = np.ones(len(log), dtype=bool)
        self.window: MovingAverage | None = None
        self.is_even = False  # as the times show
        self.has_inferred_rows = False  # of lost packets, whose places in time are not known
        self.gas_db_per_m = counted_gas_db_per_m(options.frequency_mhz) if options.frequency_mhz else 0.0
        self.expected_doppler_hz: float | None = None  # from the speed
        self.log_distances: Floats | None = None  # of metres
        if log.times_s is not None:
            self._read_clock(_filled(log.times_s))
        if samples := options.local_mean_window:
            if samples > (length := len(log) + int((self.steps - 1).sum())):
                detail = f"The window must be no longer than the series, which has {length} samples."
                raise Refusal("out_of_range", "/local_mean_window", detail)
            self.window = self.window_of(samples)
        self._read_motion(options)
        if self.log.distances_m is not None:
            self._read_distances(self.log.distances_m)

    def add_rows(self, log: Log, sources: Indices, is_added: Flags, is_inferred: Flags) -> None:
        """For lost packets. `sources` are the old rows that the new ones are, or follow."""
        is_kept = ~is_added[1:] & ~is_added[:-1] & (np.diff(sources) == 1)
        self.log, self.steps = log, np.where(is_kept, np.append(self.steps, 1)[sources[:-1]], 1)
        self.usable, self.has_inferred_rows = self.usable[sources], bool(is_inferred.any())
        if self.window:
            self.window = self.window._replace(cells=self.window.cells[sources])
        if self.log_distances is not None and log.distances_m is not None:
            self.log_distances = np.log(np.where(self.usable, log.distances_m, 1))

    def window_of(self, samples: int) -> MovingAverage:
        return MovingAverage.along(self.steps, samples, samples)

    @property
    def is_too_slow(self) -> bool:
        """For a Doppler estimate, going by the speed."""
        return (self.expected_doppler_hz or 0) > SLOWEST_CYCLES * (self.sample_rate_hz or np.inf)

    def _read_clock(self, times_s: Floats) -> None:
        warn, pointer = self._report.warn, f"/{self.log.time_field}"
        intervals = np.diff(times_s)
        if (back := np.count_nonzero(intervals < 0)) > np.count_nonzero(intervals) / 5:
            is_reversed = back == np.count_nonzero(intervals)  # newest first, which needs no warning
            order = np.arange(len(times_s))[::-1] if is_reversed else np.argsort(times_s, kind="stable")
            self.log, times_s = self.log.rows(order), times_s[order]
            if not is_reversed:
                warn("uneven_times", "The samples were not in time order, and were sorted.", pointer)
        times_s = _filled(without_glitches(times_s))
        clock = clock_of(times_s)
        if clock is None or not 1e-9 <= clock.step_s <= 1e9:
            warn("ignored_field", "The times are not used: they do not advance at any usable rate.", pointer)
            return
        self.steps, self.is_even, rate_hz = clock.steps, clock.is_even, 1 / clock.step_s
        if self.sample_rate_hz is None:
            self.sample_rate_hz = rate_hz
        elif abs(self.sample_rate_hz / rate_hz - 1) > 0.05:
            message = f"The times show {rate_hz:.4g} Hz, but sample_rate_hz = {self.sample_rate_hz:.4g} is used."
            warn("rate_mismatch", message, "/sample_rate_hz")
        if not clock.is_even:
            message = f"The samples are unevenly spaced, and are taken as even at their mean rate of {rate_hz:.4g} Hz."
            warn("uneven_times", f"{message} If several sources take turns, fit one at a time.", pointer)
        if len(gaps := np.diff(times_s)[self.steps > 1]):
            found = [f"{count} gaps, of {gaps[gaps > 0].sum():.4g} s in all"] if (count := (gaps > 0).sum()) else []
            found += [f"{count} jumps back"] if (count := (gaps < 0).sum()) else []
            warn("time_gaps", f"The times have {', and '.join(found)}.", pointer)

    def _read_motion(self, options: FitOptions) -> None:
        warn, speeds_kmh = self._report.warn, self.log.speeds_kmh
        field = "speed_kmh" if speeds_kmh is None else "speed_column"
        if speeds_kmh is None and options.speed_kmh is not None:
            speeds_kmh = np.full(len(self.log), options.speed_kmh)
        if speeds_kmh is None:
            if options.frequency_mhz is not None and self.log.distances_m is None:
                warn("ignored_field", "frequency_mhz is not used without a speed or distances.", "/frequency_mhz")
            return
        if options.frequency_mhz is None or self.sample_rate_hz is None:
            absent = "frequency_mhz" if options.frequency_mhz is None else f"sample_rate_hz or {self.log.time_field}"
            warn("ignored_field", f"{field} is not used without {absent}.", f"/{field}")
            return
        dopplers_hz = _filled(speeds_kmh) / 3.6 / wavelength_m(options.frequency_mhz)
        if np.count_nonzero(dopplers_hz > 1e-9) < FEWEST_SAMPLES:
            warn("ignored_field", f"{field} sets no window, as the terminal does not move.", f"/{field}")
            return
        moving = dopplers_hz > _STANDING * np.average(dopplers_hz, weights=dopplers_hz)
        self.expected_doppler_hz = float(dopplers_hz[moving].mean())
        cycles = self.expected_doppler_hz / self.sample_rate_hz
        samples = round(WINDOW_WAVELENGTHS / cycles)
        if self.is_too_slow:
            lost = "to see fast fading at all" if samples < FEW_PER_WINDOW else "to follow fades, so doppler_hz is null"
            message = f"At this speed the samples are {cycles:.3g} wavelengths apart: the log is too slow {lost}."
            advice = f"Following them takes {self.expected_doppler_hz / SLOWEST_CYCLES:.0f} samples a second."
            warn("sampling_too_slow", f"{message} {advice}", self.rate_pointer)
        if samples < FEW_PER_WINDOW:
            return
        if not moving.all():
            self.usable &= moving
            message = f"{np.count_nonzero(~moving)} samples taken at a standstill were left out: they repeat one fade."
            warn("standing_still", message, f"/{field}")
        travel = self.steps * (dopplers_hz[1:] + dopplers_hz[:-1]) / 2 / self.sample_rate_hz
        if self.window is None and travel.sum() >= 2 * WINDOW_WAVELENGTHS:
            is_steady = np.ptp(dopplers_hz) == 0
            self.window = (
                self.window_of(samples) if is_steady else MovingAverage.along(travel, WINDOW_WAVELENGTHS, samples)
            )
        elif self.window is None:
            message = f"The log covers {travel.sum():.3g} wavelengths: too few to tell shadowing from fading."
            warn("short_log", f"{message} No local mean was removed.", f"/{field}")

    def _read_distances(self, distances_m: Floats) -> None:
        placed, pointer = distances_m > 0, f"/{self.log.distance_field}"
        known_m = distances_m[placed & self.usable]
        if len(known_m) < FEWEST_SAMPLES or known_m.max() < _NARROWEST_SPAN * known_m.min():
            message = f"trend is null: it needs {FEWEST_SAMPLES} distances above 0, which differ by a tenth or more."
            self._report.warn("trend_unavailable", message, pointer)
            return
        if count := np.count_nonzero(~placed & self.log.has_reading):
            wanted = "a plausible position away from the site" if self.log.sites else "a distance above 0"
            self._report.warn("unplaced_samples", f"{count} samples without {wanted} were left out.", pointer)
        self.usable &= placed
        self.log_distances = np.log(np.where(placed, distances_m, 1))
