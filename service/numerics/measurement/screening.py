"""Telling readings from what else a column of levels holds. Levels are in dB and in time order; NaN is a gap."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import special

from service.numerics.arrays import Floats
from service.numerics.measurement.measurements import skewness

Mask = NDArray[np.bool_]

LARGEST_DB = 450  # leaves room for a fitted mean within the ±500 dB that requests accept
# What drivers write for no reading: zero, runs of nines, the ends of a byte, and round numbers below any noise.
_USUAL_MARKERS = (0, -1, 99, -99, 100, 127, -127, 128, -128, 199, 200, -199, -200, 254, 255, -255, 256, -256, -300)
_SURE_MARKERS = (0, 127, -128, -200, 255)  # even where the column holds nothing else
_LEAST_GAP_DB = 6  # between groups of values
_LONE_GAP_DB = {"above": 15, "below": 30}  # Rayleigh's lowest reading lies so far from the next once in 1000 logs
_EMPTY_GAP_ODDS = 12  # a cluster's tail would leave the gap beside it empty with a chance of e^-12
_FAR_APART_DB = 60  # no one signal skips so much
_FEWEST = 8  # values that could be fitted by themselves
_RECEIVED_BELOW_DBM = -20  # a median under this shows the levels to be received powers
_OVERLOAD_DBM = 20  # receivers saturate by 0 dBm, and this much would harm one
_THERMAL_NOISE_DBM = -174  # in 1 Hz
_CHANCE = 1e-4  # below which a count is taken for censoring


class AmbiguousReadings(Exception):
    """Either of two groups of values could be the readings."""

    def __init__(self, first: Floats, second: Floats) -> None:
        self.groups = first, second


class _Histogram(NamedTuple):
    values: Floats  # distinct, rising
    counts: Floats
    visits: Floats  # runs of equal readings

    @classmethod
    def of(cls, samples_db: Floats) -> "_Histogram":
        values, codes, counts = np.unique(samples_db[~np.isnan(samples_db)], return_inverse=True, return_counts=True)
        visits = np.bincount(codes[np.diff(codes, prepend=-1) != 0], minlength=len(values))
        return cls(values, counts.astype(float), visits.astype(float))

    def part(self, chosen: Mask | slice) -> "_Histogram":
        return _Histogram(self.values[chosen], self.counts[chosen], self.visits[chosen])

    @property
    def readings(self) -> Floats:
        return np.repeat(self.values, self.counts.astype(int))

    @property
    def run_length(self) -> float:
        return float(np.median(self.counts / self.visits))

    @property
    def spread(self) -> float:
        mean = np.average(self.values, weights=self.counts)
        return math.sqrt(np.average((self.values - mean) ** 2, weights=self.counts))


def markers(samples_db: Floats, *, varies_by_place: bool = False, sign: int = 1) -> Floats:
    """The values that stand for no reading, at whatever share of the samples. Raises AmbiguousReadings.

    Readings spread over neighbouring values. A marker is one value, or two or three, with nothing near it.
    `sign` is −1 where the log held these levels as losses.
    """
    histogram = _Histogram.of(samples_db)
    usual_markers, sure_markers = sign * np.array(_USUAL_MARKERS), sign * np.array(_SURE_MARKERS)
    absurd = np.abs(histogram.values) > LARGEST_DB
    found, histogram = list(histogram.values[absurd]), histogram.part(~absurd)
    if np.isin(histogram.values, sure_markers).all():
        return np.array([*found, *histogram.values])
    step = float(np.median(np.diff(histogram.values))) if len(histogram.values) > 8 else 1.0
    groups = np.concatenate([[0], np.cumsum(np.diff(histogram.values) >= max(_LEAST_GAP_DB, 3 * step))])
    sizes = np.bincount(groups)
    is_usual = np.isin(histogram.values, usual_markers)
    usual = (np.bincount(groups, is_usual) > 0) & (sizes <= 3)
    # A steady signal also keeps to two or three values, but to neighbouring ones, and they may include -99 or 0.
    if usual.all():
        usual &= np.bincount(groups, np.isin(histogram.values, sure_markers)) == sizes
    if varies_by_place:  # and a log of a few places is a few such signals
        spans = np.bincount(groups, np.diff(histogram.values, prepend=0) * (np.diff(groups, prepend=-1) == 0))
        usual &= (sizes == 1) | (spans > sizes - 1) | (np.bincount(groups, is_usual) == sizes)
    suspects = usual | ((sizes == 1) & (np.bincount(groups, histogram.counts) >= 3))
    if suspects.all():  # nothing but lone values: the usual markers go, and the rest are readings
        suspects = usual
    body = histogram.part(~suspects[groups])
    for group in np.flatnonzero(suspects):
        cluster = histogram.part(groups == group)
        if _is_marker(cluster, body, is_usual=bool(usual[group]), varies_by_place=varies_by_place):
            found.extend(cluster.values)
    rest = histogram.part(~np.isin(histogram.values, found))
    if not varies_by_place:
        _check_one_signal(rest)
    return np.array([*found, *np.intersect1d(_spikes(rest), usual_markers)])  # as 0 among signal-to-noise ratios


def _is_marker(cluster: _Histogram, body: _Histogram, *, is_usual: bool, varies_by_place: bool) -> bool:
    if not len(body.values):
        return False
    gap = float(np.abs(cluster.values[:, None] - body.values).min())
    is_above = cluster.values[0] > body.values[-1]
    if is_usual and gap >= _LONE_GAP_DB["above" if is_above else "below"]:
        return True
    count, others = cluster.counts.sum(), body.counts.sum()
    repeats = min(count, others) / body.run_length
    if repeats < 2.5 or repeats * gap / max(body.spread, 2) < _EMPTY_GAP_ODDS:
        return False
    if is_usual or cluster.values[0] < body.values[0] or cluster.values[0] > 0 > body.values[-1]:
        return True
    if is_above and count > others and not varies_by_place:  # as well a steady signal, with outliers from elsewhere
        if others >= _FEWEST:
            raise AmbiguousReadings(cluster.readings, body.readings)
        return False
    return bool(is_above and not varies_by_place)


def _check_one_signal(histogram: _Histogram) -> None:
    """Groups far apart are unclear, unless one is so small that it can be left out as outliers."""
    if len(histogram.values) < 2:
        return
    cut = int(np.argmax(np.diff(histogram.values))) + 1
    parts = histogram.part(slice(cut)), histogram.part(slice(cut, None))
    gap = histogram.values[cut] - histogram.values[cut - 1]
    far_db = _LONE_GAP_DB["above"] if len(histogram.values) == 2 else _FAR_APART_DB
    is_apart = gap >= max(far_db, 5 * max(part.spread for part in parts))
    if is_apart and min(part.counts.sum() for part in parts) > histogram.counts.sum() / 5:
        raise AmbiguousReadings(*(part.readings for part in parts))


def _spikes(histogram: _Histogram) -> Floats:
    """Values amid the readings that are far commoner than the two on either side."""
    if len(histogram.values) < 8 or histogram.spread < 2:
        return np.array([])
    around = sliding_window_view(np.pad(histogram.counts, 2), 5)[:, [0, 1, 3, 4]].max(axis=1)
    # Among whole numbers with a few averages between them, the neighbours are the next whole numbers.
    for step_db in (-1, 1):
        at = np.minimum(np.searchsorted(histogram.values, histogram.values + step_db), len(around) - 1)
        is_next = histogram.values[at] == histogram.values + step_db
        around = np.maximum(around, np.where(is_next, histogram.counts[at], 0))
    # A logger that cuts off the decimals doubles the count at 0. Each visit is one piece of evidence.
    expected_visits = 2 * around * histogram.visits / histogram.counts
    is_spike = (histogram.counts > 3 * around) & (special.gammainc(histogram.visits, expected_visits) < _CHANCE / 10)
    return np.asarray(histogram.values[1:-1][is_spike[1:-1]])


def spikes(samples_db: Floats) -> Floats:
    return _spikes(_Histogram.of(samples_db))


def impossible(levels_db: Floats, *, is_dbm: bool) -> Mask:
    """Received powers above 0 dBm or under the thermal noise, with a gap between them and the other readings."""
    values, median_db = np.unique(levels_db[~np.isnan(levels_db)]), np.nanmedian(levels_db)
    is_received, gaps_db = median_db < _RECEIVED_BELOW_DBM, np.diff(values)
    if not is_received and not (is_dbm and median_db < 0):
        return np.zeros(len(levels_db), dtype=bool)
    too_high = values[1:][(values[1:] > (0 if is_received else _OVERLOAD_DBM)) & (gaps_db >= 10)]
    if is_dbm and is_received and values[-1] > _OVERLOAD_DBM:  # the log is corrupt, so no gap is needed
        too_high = values[values > 0]
    too_low = values[:-1][(values[:-1] < min(_THERMAL_NOISE_DBM, median_db - 60)) & (gaps_db >= 15)]
    return np.asarray((levels_db >= too_high.min(initial=np.inf)) | (levels_db <= too_low.max(initial=-np.inf)))


def outliers(samples_db: Floats) -> Mask:
    """Values that no fading law reaches, and that the signal did not climb or sink to by degrees."""
    present = ~np.isnan(samples_db)
    readings = samples_db[present]
    uncensored = readings[~np.isin(readings, [limit for limit in limits(readings) if limit is not None])]
    low, middle, high = np.percentile(uncensored, [25, 50, 75])
    spread = max(high - low, 2)
    # The lower tail is at worst exponential in dB; the upper is short.
    depth = spread * (math.log(len(readings)) + 7) / 1.1
    if spread >= 3:  # Rice fading this wide still has Rayleigh's tail
        depth = max(depth, 10 * math.log10(len(readings)) + 25)
    far = ((readings < low - depth) | (readings > high + 5 * spread + 5)) & np.isin(readings, uncensored)
    if far.any():
        values = np.unique(readings)
        groups = np.concatenate([[0], np.cumsum(np.diff(values) > max(10, 2 * spread))])
        group = groups[np.searchsorted(values, readings)]
        far &= ~np.isin(group, group[~far])
    jumps = np.abs(np.diff(readings, prepend=readings[0], append=readings[-1]))
    for start, end in np.flatnonzero(np.diff(far, prepend=False, append=False)).reshape(-1, 2):
        if jumps[start : end + 1].max() <= np.abs(readings[start:end] - middle).max() / 2:
            far[start:end] = False
    result = np.zeros(len(samples_db), dtype=bool)
    result[present] = far
    return result


def limits(samples_db: Floats) -> tuple[float | None, float | None]:
    """The floor and the ceiling: the lowest and the highest value, where readings pile up there."""
    histogram = _Histogram.of(samples_db)
    floor, ceiling = (
        float(inward.values[0]) if len(histogram.values) >= 5 and _is_censored_at_start(inward) else None
        for inward in (histogram, histogram.part(slice(None, None, -1)))
    )
    return floor, ceiling


def _is_censored_at_start(histogram: _Histogram) -> bool:
    count, near, further = histogram.counts[0], histogram.counts[1:3].sum(), histogram.counts[3:5].sum()
    # Every law's density is log-concave, so a geometric series through the next four counts bounds this one.
    ratio = max(math.sqrt(near / further), 0.5)
    expected = near * ratio**2 / (1 + ratio)
    if count < 1.15 * expected:
        return False
    if count > max(5 * expected, histogram.counts.sum() / 20, 10 * histogram.run_length):  # even in one long stay
        return True
    # Each visit is one piece of evidence, however long it lasts; the expected count is itself uncertain.
    per_sample, allowance = histogram.visits[0] / count, 1 + 1 / math.sqrt(histogram.visits[1:3].sum())
    return bool(special.gammainc(histogram.visits[0], expected * allowance * per_sample) < _CHANCE)


def looks_linear(samples: Floats) -> bool:
    """Powers and envelopes are positive and lean to the right. In dB, fading leans to the left."""
    values = samples[~np.isnan(samples)]
    positive = values[values > 0]
    if len(np.unique(positive)) < _FEWEST or len(np.unique(values[values < 0])) > 1:  # one may be a marker
        return False
    low, middle, high = np.percentile(positive, [10, 50, 90])
    if high < 3 or middle > LARGEST_DB or high - low > 100:
        return True
    bulk = positive[positive <= np.percentile(positive, 99)]
    # A Rayleigh envelope has a skew of 0.45 here, and comes near 0. Powers lean much further.
    return bool(high > 3 * low and skewness(bulk) > (0.2 if positive.min() < middle / 5 else 0.8))
