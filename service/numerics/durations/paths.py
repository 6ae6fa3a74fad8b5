"""Conditional simulation of the branches in time, given where they start, in periods of the maximum Doppler shift.

A path is linear in the white amplitudes of `waves`. Gram-Schmidt turns those into a few innovations, which are white
too: first the z that fix the start, then those that fix the slopes, and then those that each stretch of time adds.
A stretch is set up only when a path reaches it.
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.sampled.branches import Branches, squared
from service.numerics.durations.waves import fast_shift_of, plane_waves
from service.numerics.fading.reception import Reception

_STEP_RADIANS = 0.22  # at `fast_shift_of`: a chord then strays from its path by 0.6 %
_STEPS_PER_MEAN = 6  # of a fade
_STEPS_PER_GAP = 12  # of the mean time between fades: about one gap in 400 then falls between two steps
_STRETCHES = (8, 8, 16, *[32] * 15)  # steps in each: most fades end in the first
_TOLERANCE = 3e-4  # of a point's conditional deviation, given the start
_LARGEST_LOG_SCALE = 100.0


class Stretch(NamedTuple):
    times: Floats  # in the unit of the paths, with the start of the stretch first
    changes: Complexes  # (steps·branches, innovations so far): since time 0, in each branch's own unit


class PathModel:
    def __init__(self, reception: Reception, branches: Branches, log_radii: Floats, log_means: Floats) -> None:
        """`log_radii` are the branches' units. `log_means` are of a fade's length and of the gap between fades."""
        log_longest = min(math.log(_STEP_RADIANS / fast_shift_of(reception)), log_means[1] - math.log(_STEPS_PER_GAP))
        self.log_unit = float(min(log_means[0], log_longest + math.log(_STEPS_PER_MEAN)))
        longest, times = math.exp(min(log_longest - self.log_unit, _LARGEST_LOG_SCALE)), [0.0]
        for _ in range(sum(_STRETCHES)):
            times.append(times[-1] + min(max(times[-1], 1) / _STEPS_PER_MEAN, longest))
        self._times = np.array(times)

        self._start, self._shifts = plane_waves(reception, times[-1] * math.exp(self.log_unit))
        self._scales = np.exp(np.minimum(self.log_unit - log_radii, _LARGEST_LOG_SCALE))

        self._basis: Complexes = np.linalg.qr((branches.values.conj().T @ self._start).conj().T)[0].conj().T
        self._basis *= np.sign((self._basis @ self._start.conj().T @ branches.values).diagonal())[:, None]
        self._rank = len(self._basis)
        self.slopes = self._in_white_numbers(1j * self._shifts * self._start)
        self._stretches: list[Stretch] = []

    def stretch(self, index: int) -> Stretch | None:
        """None after the last."""
        if index == len(_STRETCHES):
            return None
        if index == len(self._stretches):
            work.checkpoint()
            times = self._times[sum(_STRETCHES[:index]) : sum(_STRETCHES[: index + 1]) + 1]
            halves = np.outer(times[1:] * math.exp(self.log_unit), self._shifts) / 2
            # exp(jνt) − 1 over the unit of time, which may itself underflow
            turns = 1j * self._shifts * times[1:, None] * np.exp(1j * halves) * np.sinc(halves / math.pi)
            changes = self._in_white_numbers((turns[:, None] * self._start).reshape(-1, len(self._shifts)))
            self._stretches.append(Stretch(times, np.tile(self._scales, len(turns))[:, None] * changes))
        return self._stretches[index]

    def _in_white_numbers(self, rows: Complexes) -> Complexes:
        """Rewrites rows that act on the waves' amplitudes to act on the innovations, and adds any that are needed."""
        known = rows @ self._basis.conj().T
        left = rows - known @ self._basis
        open_power = squared(left).sum(axis=1) + squared(known[:, self._rank :]).sum(axis=1)
        left /= np.sqrt(open_power + 1e-18 * squared(rows).sum(axis=1) + 1e-300)[:, None]  # above the rounding
        powers, modes = np.linalg.eigh(left @ left.conj().T)
        kept = np.flatnonzero(powers > _TOLERANCE**2)[::-1]
        added = (modes[:, kept] / np.sqrt(powers[kept])).conj().T @ left
        added -= added @ self._basis.conj().T @ self._basis
        self._basis = np.vstack([self._basis, added])
        return np.hstack([known, rows @ added.conj().T])
