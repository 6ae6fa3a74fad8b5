"""Piecewise Chebyshev interpolation that controls its own error."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from service.numerics.arrays import EPSILON, Floats, Indices

# Takes points (nodes, pieces); gives values (components, nodes, pieces) and each piece's absolute error.
Sampler = Callable[[Floats], tuple[Floats, Floats]]

NODES = 25
_POINTS = chebyshev.chebpts2(NODES)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, NODES - 1))
_POINTS_PER_PASS = 2048


@dataclass(frozen=True)
class Piecewise:
    edges: Floats  # (pieces + 1,)
    coefficients: Floats  # (degree, components, pieces)
    errors: Floats  # (pieces,), absolute

    def piece_of(self, x: Floats) -> Indices:
        return np.searchsorted(self.edges[1:-1], x, side="right")

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """Values (components, *x.shape) and their errors. Beyond the edges they stay at the edge's."""
        flat = x.ravel()
        pieces = self.piece_of(flat)
        values = np.empty((self.coefficients.shape[1], len(flat)))
        for start in range(0, len(flat), _POINTS_PER_PASS):
            part = slice(start, start + _POINTS_PER_PASS)
            values[:, part] = self.within(pieces[part], flat[None, part])[:, 0]
        return values.reshape(-1, *x.shape), self.errors[pieces].reshape(x.shape)

    def within(self, pieces: Indices, x: Floats) -> Floats:
        """Values (components, *x.shape), where each column of x lies in one known piece."""
        low, high = self.edges[pieces], self.edges[pieces + 1]
        twice = 2 * np.clip((2 * x - low - high) / (high - low), -1, 1)
        rows = self.coefficients.take(pieces, axis=2)[:, :, None]
        current, later, spare = np.zeros((3, rows.shape[1], *x.shape))
        for row in rows[:0:-1]:  # Clenshaw's recurrence
            np.multiply(twice, current, out=spare)
            spare -= later
            spare += row
            current, later, spare = spare, current, later
        return np.asarray(twice / 2 * current - later + rows[0])

    def at_point(self, x: float) -> list[float]:
        """The error, then the values. Faster than NumPy for one point, and the same to the bit."""
        edges, errors, series = self._as_lists
        piece = min(max(bisect_right(edges, x) - 1, 0), len(errors) - 1)
        low, high = edges[piece], edges[piece + 1]
        twice = 2 * min(max((2 * x - low - high) / (high - low), -1), 1)
        result = [errors[piece]]
        for first, *others in series[piece]:
            current = later = 0.0
            for coefficient in reversed(others):
                current, later = twice * current - later + coefficient, current
            result.append(twice / 2 * current - later + first)
        return result

    @cached_property
    def _as_lists(self) -> tuple[list[float], list[float], list[list[list[float]]]]:
        return self.edges.tolist(), self.errors.tolist(), self.coefficients.T.tolist()

    def component(self, index: int) -> "Piecewise":
        return Piecewise(self.edges, np.ascontiguousarray(self.coefficients[:, index : index + 1]), self.errors)


def fit(sampler: Sampler, edges: Floats, tolerance: float, exhausted: Callable[[], bool] = lambda: False) -> Piecewise:
    """Bisect pieces until each meets the absolute tolerance or the noise of its samples.

    Refinement also ends when `exhausted` says so or the pieces grow too many; `errors` then tells.
    """
    low, high = edges[:-1], edges[1:]
    starts: list[Floats] = []
    kept, errors = [], []
    sampled = 0
    while len(low):
        values, noise = sampler((low + high) / 2 + _POINTS[:, None] * (high - low) / 2)
        sampled += len(low)
        coefficients = _TO_COEFFICIENTS @ values
        tail = np.abs(coefficients[:, -3:]).sum(axis=1).max(axis=0)
        # Rounding enters through the values, and through the points wherever the function is steep.
        steepness = np.ptp(values, axis=1).max(axis=0) / (high - low)
        reach = np.maximum(np.abs(low), np.abs(high))
        rounding = 8 * EPSILON * (np.abs(values).max(axis=(0, 1)) + steepness * reach)
        done = (tail <= tolerance + rounding + noise) | (high - low < 1e-11 * (1 + reach))
        stalled = np.abs(coefficients[:, -12:-9]).sum(axis=1).max(axis=0) < 5 * tail
        if len(starts) >= 3:  # small coefficients that still do not fall are noise, which no bisection removes
            done |= stalled & (tail < (1e-4 if (~done).sum() > 12 else 10 * tolerance))
        if sampled > 400 or exhausted():
            done[:] = True
        starts.append(low[done])
        kept.append(coefficients[:, :, done])
        # Where the coefficients fall slowly, those left out add up.
        errors.append((tail * np.where(stalled, 5, 1) + rounding + noise)[done])
        low, high = low[~done], high[~done]
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    order = np.argsort(np.concatenate(starts))
    return Piecewise(
        np.append(np.concatenate(starts)[order], edges[-1]),
        np.ascontiguousarray(np.concatenate(kept, axis=2)[:, :, order].swapaxes(0, 1)),
        np.concatenate(errors)[order],
    )
