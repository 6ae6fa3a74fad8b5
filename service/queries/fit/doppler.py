"""The Doppler at which the best law crosses its median as often as the samples do."""

import math
from collections.abc import Callable

import numpy as np

from service.numerics.fading.laws import AlphaMu, KappaMu
from service.numerics.measurement import measurements
from service.numerics.measurement.margins import curve_of
from service.queries.fit.laws import Ranking
from service.queries.fit.series import Series
from service.requests.report import Report

_FEWEST_CROSSINGS = 20
_NOT_DOPPLER = ("drifting_mean", "held_values", "interleaved_sources", "fading_unresolved")
_FOLLOWED_CYCLES = 0.09  # Doppler periods in a stride; twice as many are about the most that crossings can tell
# How much more two strides change a level than one: 2 for fading, √2 for a random walk, and 1 for noise.
_NOISELESS, _SMOOTH = 1.75, 1.45
_MISMATCH = 1.4  # a speed in mph taken as km/h is 1.6 out


def _without_noise(cycles: float, cycles_in: Callable[[int], float | None]) -> float | None:
    """Fading changes a level in proportion to the time between two samples, and noise by the same at any time.

    Their squares add, so two strides tell them apart. The longest that still follow the fades have the least noise.
    """
    stride, twice = 1, cycles_in(2)
    if twice is None:  # too few samples a period to tell, and so too few for noise to matter
        return cycles if cycles > _FOLLOWED_CYCLES else None
    while (twice < _FOLLOWED_CYCLES or twice < _NOISELESS * cycles) and (further := cycles_in(4 * stride)):
        stride, cycles, twice = 2 * stride, twice, further
    if twice < _SMOOTH * cycles:
        return None
    return math.sqrt(min((twice**2 - cycles**2) / 3, twice**2 / 4)) / stride


def doppler_of(series: Series, ranking: Ranking, report: Report) -> float | None:
    track, best, general = series.track, ranking.estimates[0].law, ranking.general
    if track.sample_rate_hz is None or track.is_too_slow:  # of which the track has warned
        return None
    if series.crossing_share(1) * len(series.sample.levels) < _FEWEST_CROSSINGS:
        message = f"doppler_hz is null: the signal crosses its median fewer than {_FEWEST_CROSSINGS} times."
        report.warn("doppler_unavailable", message, series.pointer)
        return None
    if track.has_inferred_rows:
        message = "doppler_hz is null: packets were lost, and without times or a counter their fades are not known."
        report.warn("doppler_unavailable", message, series.pointer)
        return None

    def cycles_in(stride: int) -> float | None:
        unit, crossings = AlphaMu(2, general.mu), series.crossing_share(stride)
        return measurements.doppler_cycles_per_sample(unit, series.share_below, crossings)

    if (cycles := cycles_in(1)) is None:
        message = "doppler_hz is null: successive samples are nearly independent, so the sampling is too slow."
        report.warn("sampling_too_slow", f"{message} Take at least 5 samples a Doppler period.", track.rate_pointer)
        return None
    if any(each.code in _NOT_DOPPLER and each.pointer == series.pointer for each in report.findings):
        message = "doppler_hz is null: as the other warnings tell, it is not fast fading that crosses the median here."
        report.warn("doppler_unavailable", message, series.pointer)
        return None
    if (cycles := _without_noise(cycles, cycles_in)) is None:
        message = "doppler_hz is null: noise, or fading faster than the sampling, causes most of the crossings."
        report.warn("sampling_too_slow", message, track.rate_pointer)
        return None
    if isinstance(best, KappaMu):  # a direct path does not move, so the same crossings need more Doppler
        at = np.array([series.threshold])
        rates = [float(curve_of(law).statistics(at - law.log_scale).log_rate[0]) for law in (general, best)]
        cycles *= math.exp(min(max(rates[0] - rates[1], -1), 1))
    doppler_hz, expected_hz = cycles * track.sample_rate_hz, track.expected_doppler_hz
    if expected_hz and not 1 / _MISMATCH < doppler_hz / expected_hz < _MISMATCH:
        message = f"The fades show a Doppler of {doppler_hz:.3g} Hz, but speed and frequency give {expected_hz:.3g} Hz."
        advice = "Check the units of speed and time. Waves from few directions also fade more slowly."
        report.warn("doppler_mismatch", f"{message} {advice}", "/frequency_mhz")
    return doppler_hz
