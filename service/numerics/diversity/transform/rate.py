"""Inverting the transform in ω, which gives the crossing rate.

Let g(ω) be the density of Q at the level times the characteristic function of Q̇ there. Since
|x| = (2/π)∫(1 − cos ωx) dω/ω², the rate is (1/π)∫(g(0) − Re g(ω)) dω/ω². That is summed by the trapezoid rule in
ln ω, on a lattice that all levels share, so that each matrix is diagonalised once.
"""

import math
from collections.abc import Callable

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.diversity.transform.form import QuadraticForm, Spectrum

# Takes levels and lattice points, paired; gives Re g(ω)/g(0).
Characteristic = Callable[[Indices, Indices], Floats]

TOLERANCE = 3e-8
_FIRST_STEP = 0.2  # in ln ω. For a normal slope the rule errs by exp(−π²/(2·step)), which is 2e-11
_MOST_HALVINGS = 4
_UNIT = _FIRST_STEP / 2**_MOST_HALVINGS  # of the lattice
_LOWEST_OMEGA = 0.06  # over the rms slope. Below, three terms of g's series in ω² are good to 1e-10
_BLOCK, _MOST_BLOCKS = 6, 16  # the sum goes up by blocks, to at most 1e7 over the rms slope
_SERIES_NODES = 3
_POINTS_PER_PASS = 2000  # bounds the memory


class Lattice:
    """The form's spectrum at lattice points, each worked out once."""

    def __init__(self, form: QuadraticForm) -> None:
        self._form, self._points = form, np.zeros(0, dtype=np.intp)
        self._spectrum = form.spectrum(np.zeros(0))

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, points: Indices) -> Spectrum:
        if len(new := np.setdiff1d(points, self._points)):
            parts = [self._form.spectrum(self.omegas_at(new[start : start + 32])) for start in range(0, len(new), 32)]
            self._points = np.concatenate([self._points, new])
            order = np.argsort(self._points)
            self._points = self._points[order]
            merged = zip(self._spectrum, *parts, strict=True)
            self._spectrum = Spectrum._make(np.concatenate(each)[order] for each in merged)
        rows = np.searchsorted(self._points, points)
        return Spectrum._make(part[rows] for part in self._spectrum)

    @staticmethod
    def omegas_at(points: Indices) -> Floats:
        return np.asarray(np.exp(points * _UNIT))


def half_mean_slope(
    characteristic: Characteristic, variance: Floats, noise: Floats, groups: Indices, exhausted: Callable[[], bool]
) -> tuple[Floats, Floats]:
    """ln(E|Q̇|/2) at each level, and its relative error. `variance` is a rough one of Q̇.

    The levels of a group are refined together, since the error of one alone can vanish by chance.
    """
    count, stride = len(variance), 2**_MOST_HALVINGS
    first = np.floor((math.log(_LOWEST_OMEGA) - np.log(variance) / 2) / _FIRST_STEP).astype(np.intp) * stride

    def sample(rows: Indices, columns: Indices, wanted: np.ndarray | bool = True) -> Floats:
        found = np.zeros((len(rows), len(columns)))
        row, column = np.nonzero(np.broadcast_to(wanted, found.shape))
        for start in range(0, len(row), _POINTS_PER_PASS):
            at, to = row[start : start + _POINTS_PER_PASS], column[start : start + _POINTS_PER_PASS]
            found[at, to] = characteristic(rows[at], first[rows[at]] + columns[to])
        return found

    values, ends = np.zeros((count, _BLOCK * _MOST_BLOCKS)), np.zeros(count, dtype=np.intp)
    rows, left_out, start = np.arange(count), np.zeros(count), 0
    for end in range(4 * _BLOCK, values.shape[1] + 1, _BLOCK):
        values[rows, start:end] = sample(rows, np.arange(start, end) * stride)
        last = np.arange(end - 2, end)
        left_out[rows] = (np.abs(values[rows[:, None], last]) * np.exp(-last * _FIRST_STEP)).max(axis=1) / _LOWEST_OMEGA
        ends[rows] = start = end
        rows = rows[left_out[rows] > TOLERANCE / 10]
        if not len(rows):
            break

    values, step, rows = values[:, : ends.max()], _FIRST_STEP, np.arange(count)
    # 1 − g as a polynomial in ω², from three nodes well apart.
    picked = 2 * np.arange(_SERIES_NODES)
    powers = 2 * np.arange(1, _SERIES_NODES + 1)
    series = (1 - values[:, picked]) @ np.linalg.inv(np.exp(np.outer(powers, picked * step)))
    total, error = np.empty(count), np.empty(count)
    while True:
        total[rows], coarser = _sum(values, series[rows], step), _sum(values[:, ::2], series[rows], 2 * step)
        change = np.abs(coarser / total[rows] - 1)
        # Halving the step squares the error where the rule has begun to converge, which is not taken on trust.
        worst = np.zeros(groups.max() + 1)
        np.maximum.at(worst, groups[rows], np.maximum(change**1.5, change / 150))
        error[rows] = worst[groups[rows]]
        rough = error[rows] > TOLERANCE + noise[rows]
        if stride == 1 or not rough.any() or exhausted():
            break
        rows, values, step, stride = rows[rough], values[rough], step / 2, stride // 2
        between = (2 * np.arange(values.shape[1]) + 1) * stride
        finer = sample(rows, between, between < ends[rows, None] * 2**_MOST_HALVINGS)
        values = np.stack([values, finer], axis=2).reshape(len(rows), -1)
    return np.log(np.abs(total) / np.pi) - first * _UNIT, error + left_out + noise / _LOWEST_OMEGA


def _sum(values: Floats, series: Floats, step: float) -> Floats:
    """The rule over the whole line, with ω = 1 at the first column. Both tails are geometric series."""
    below = series @ (1 / np.expm1(step * (2 * np.arange(_SERIES_NODES) + 1)))
    return np.asarray(step * (below - 1 / math.expm1(-step) - values @ np.exp(-step * np.arange(values.shape[1]))))
