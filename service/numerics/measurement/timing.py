"""A sample rate and its gaps, from timestamps as loggers write them: rounded, jittered and with rows lost."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.numerics.arrays import Floats

_LONGEST_GAP = 1e9  # steps; also what a clock that jumps back is taken to have skipped
_GLITCH_STEPS = 8  # a sound stamp is at most three steps from the median around it, even where the clock restarts


class Clock(NamedTuple):
    step_s: float
    steps: Floats  # from each sample to the next: 1, or more across a gap
    is_even: bool


def without_glitches(times_s: Floats) -> Floats:
    """NaN for up to three stamps in a row that leap away from their neighbours and back."""
    intervals = np.diff(times_s)
    if not (intervals < 0).any() or not (intervals > 0).any():
        return times_s
    around = np.median(sliding_window_view(np.pad(times_s, 3, mode="edge"), 7), axis=1)
    return np.where(np.abs(times_s - around) > _GLITCH_STEPS * np.median(intervals[intervals > 0]), np.nan, times_s)


def clock_of(times_s: Floats) -> Clock | None:
    """None where time hardly advances."""
    intervals = np.diff(times_s)
    forward = intervals[intervals >= 0]
    if np.count_nonzero(forward) < 2:
        return None
    if step_s := _lattice_step_s(forward):
        steps, is_even = np.maximum(np.rint(intervals / step_s), 1), True
    else:
        # A coarse clock shows one time on many rows, and a buffer hands rows over in bursts. Neither makes gaps.
        tick_s = float(np.quantile(forward[forward > 0], 0.5, method="lower"))
        longest_s = max(3 * float(np.quantile(forward, 0.97, method="lower")), 1.5 * tick_s)
        usual = forward[forward <= longest_s]
        step_s = _mean_step_s(intervals, longest_s)
        steps = np.where(intervals > longest_s, np.rint(intervals / step_s), 1)
        is_even = bool(usual.std() < 0.6 * step_s or np.ptp(usual) < 1.01 * tick_s)
        intervals = np.where(intervals < -longest_s, intervals, 0)
    return Clock(step_s, np.where(intervals < 0, _LONGEST_GAP, np.minimum(steps, _LONGEST_GAP)), is_even)


def has_own_rate(some_times_s: Floats, all_times_s: Floats) -> bool:
    """Whether some rows of a log come at a steady rate of their own, and are not what lost packets left of all."""
    if step_s := _lattice_step_s(np.diff(some_times_s)):
        clock = clock_of(all_times_s)
        return clock is not None and step_s > 1.02 * clock.step_s
    # Under a coarse clock, each tick then holds as many of them, but not as many rows in all.
    some, every = (np.unique(each, return_counts=True)[1][1:-1] for each in (some_times_s, all_times_s))
    return bool(len(some) > 4 and some.mean() > 2 and some.std() < every.std() / 2)


def _mean_step_s(intervals: Floats, longest_s: float) -> float:
    """Over the ticks that are seen whole. Those beside a gap or an end may have lost rows."""
    ticks = np.flatnonzero(intervals != 0)
    lengths, rows = intervals[ticks], np.diff(ticks, prepend=-1)
    usual = np.abs(lengths) <= longest_s
    whole = usual & np.concatenate([[False], usual[:-1]])
    if lengths[whole].sum() <= 0:
        whole = usual & (lengths > 0)
    return float(lengths[whole].sum() / rows[whole].sum())


def _lattice_step_s(intervals: Floats) -> float | None:
    """The step of which nearly all intervals are whole multiples, as when a steady beacon loses packets."""
    short = float(np.quantile(intervals, 0.1, method="lower"))
    if short <= 0:
        return None
    step_s = float(np.median(intervals[(intervals > short / 2) & (intervals < 1.5 * short)]))
    multiples = np.rint(intervals / step_s)
    on_lattice = (multiples >= 1) & (np.abs(intervals / step_s - multiples) < 0.2)
    if on_lattice.mean() < 0.95 or _is_rounding(multiples, step_s):
        return None
    near = multiples <= 3
    return float(intervals[near].sum() / multiples[near].sum())


def _is_rounding(multiples: Floats, step_s: float) -> bool:
    """800 Hz in whole milliseconds steps 1, 1, 1, 2: too regular for lost rows."""
    doubles = np.flatnonzero(multiples == 2)
    if len(doubles) < 10 or abs(math.remainder(math.log10(step_s), 1)) > 1e-3:
        return False
    low, high = np.percentile(np.diff(doubles), [5, 95])
    return bool(high - low <= 2 and np.count_nonzero(multiples > 2) < len(doubles) / 20)
