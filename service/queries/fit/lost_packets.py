"""Signs that a log lacks its weakest readings, without which the trend is too flat."""

import math

import numpy as np

from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.measurement import measurements
from service.numerics.measurement.screening import Mask
from service.queries.fit.series import Series
from service.requests.report import Report

_SIGNIFICANT = 3.0  # standard deviations
_FEWEST_BELOW = 4.0  # independent readings that should lie below the weakest; none does once in 55 logs
_FEWEST_VISITS = 10
_LONGEST_SKIP = 1000  # of a packet counter; more is a restart


def check_lost_packets(series: Series, log_distances: Floats, report: Report) -> None:
    """`log_distances` are those of every row."""
    track, signs = series.track, []
    absent = track.usable & ~series.present
    if _is_commoner_far_out(absent[track.usable], log_distances[track.usable]):
        signs.append(f"{np.count_nonzero(absent)} rows have no reading, more of them far out")
    both_ends = track.usable[1:] & track.usable[:-1]
    skips = {"The times have gaps": track.steps > 1}
    if (counters := track.log.packet_numbers) is not None:
        steps = np.abs(np.diff(counters))
        skips["The packet counter skips numbers"] = (steps > 1) & (steps < _LONGEST_SKIP)
    for sign, skipped in skips.items():
        if _is_commoner_far_out(skipped[both_ends], log_distances[1:][both_ends]):
            signs.append(f"{sign}, more often far out")
    if _is_truncated(series, log_distances[series.present]):
        limit_db = track.log.sign * series.readings_db.min()
        signs.append(f"The readings stop at {limit_db:.4g} dB, although the scatter nearer in would pass that far out")
    if signs:
        message = "Packets too weak to arrive flatten the trend and narrow the shadowing, so far out it is too hopeful."
        report.warn("lost_packets", f"{'. '.join(signs)}. {message}", f"/{track.log.distance_field}")


def _is_commoner_far_out(events: Mask, log_distances: Floats) -> bool:
    if events.all() or not events.any() or np.ptp(log_distances) == 0:
        return False
    return bool(np.corrcoef(events, log_distances)[0, 1] * math.sqrt(len(events)) > _SIGNIFICANT)


def _is_truncated(series: Series, log_distances: Floats) -> bool:
    """Whether the scatter of the nearer readings, about the line far out, should have passed the weakest reading."""
    if series.line is None or (series.sides < 0).any():  # a floor is allowed for in the fit
        return False
    levels = series.readings_db * NEPERS_PER_DB
    line = series.line.rise(log_distances)
    residuals = levels - line
    near = np.sort(residuals[log_distances <= np.quantile(log_distances, 0.4)])
    limit = levels.min() - series.resolution_db * NEPERS_PER_DB / 2
    expected = np.searchsorted(near, limit - line).sum() / len(near)
    is_weak = (residuals < np.quantile(residuals, 0.1)).astype(float)
    span = measurements.samples_per_independent(measurements.autocorrelation(is_weak))
    # Where neighbours share their shadowing, a sharp lower edge shows sooner: the signal keeps coming down to it.
    at_edge = (levels < limit + series.line.scatter / 2).astype(int)
    is_sharp = np.count_nonzero(np.diff(at_edge) > 0) >= _FEWEST_VISITS
    return bool(expected / (1 if is_sharp else span) > _FEWEST_BELOW)
