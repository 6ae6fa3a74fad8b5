"""The Doppler at which the best law crosses its median as often as the samples do."""

import math

import numpy as np

from service.numerics.fading.laws import AlphaMu, KappaMu
from service.numerics.measurement import measurements
from service.numerics.measurement.margins import curve_of
from service.queries.fit.laws import Ranking
from service.queries.fit.series import Series
from service.requests.report import Report

_FEWEST_CROSSINGS = 20
_NOT_DOPPLER = ("drifting_mean", "held_values", "interleaved_sources", "fading_unresolved")
_MISMATCH = 1.4  # a speed in mph taken as km/h is 1.6 out


def doppler_of(series: Series, ranking: Ranking, report: Report) -> float | None:
    track, best, general = series.track, ranking.estimates[0].law, ranking.general
    if track.sample_rate_hz is None or track.is_too_slow:  # of which the track has warned
        return None
    if series.crossing_share(1) * len(series.sample.levels) < _FEWEST_CROSSINGS:
        message = f"doppler_hz is null: the signal crosses its median fewer than {_FEWEST_CROSSINGS} times."
        report.warn("doppler_unavailable", message, series.pointer)
        return None
    share_below, unit = series.share_below, AlphaMu(2, general.mu)
    cycles, cycles_at_half_rate = (
        measurements.doppler_cycles_per_sample(unit, share_below, series.crossing_share(stride)) for stride in (1, 2)
    )
    if cycles is None:
        message = "doppler_hz is null: successive samples are nearly independent, so the sampling is too slow."
        report.warn("sampling_too_slow", f"{message} Take at least 5 samples a Doppler period.", track.rate_pointer)
        return None
    if any(each.code in _NOT_DOPPLER and each.pointer == series.pointer for each in report.findings):
        message = "doppler_hz is null: as the other warnings tell, it is not fast fading that crosses the median here."
        report.warn("doppler_unavailable", message, series.pointer)
        return None
    # Doppler fading is smooth, and gives the same estimate from every second sample. Noise and held values do not.
    if cycles_at_half_rate is None and cycles > 0.09:
        message = f"doppler_hz rests on {1 / cycles:.1f} samples a Doppler period: too slow a sampling to check it."
        report.warn("sampling_too_slow", message, track.rate_pointer)
    elif cycles_at_half_rate is None or cycles_at_half_rate < 1.75 * cycles:
        message = "doppler_hz is unreliable: the signal is not smooth between samples. Noise, or fading faster than"
        report.warn("sampling_too_slow", f"{message} the sampling, causes many of its crossings.", track.rate_pointer)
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
