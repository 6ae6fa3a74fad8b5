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

NODES = 25  # where a fade curve bends most, 1e-9 takes degree 22 to 24 over three nepers of power
_POINTS = chebyshev.chebpts2(NODES)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, NODES - 1))
# Sums of the last three coefficients, and of the three that lie nine degrees before.
_TAILS = np.array([np.isin(np.arange(NODES)[::-1], back) for back in ([0, 1, 2], [9, 10, 11])], dtype=float)
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(np.eye(NODES)[k]), (0, NODES - 1 - k)) for k in range(NODES)]).T

_ROUNDING = 8 * EPSILON  # a few roundings in a sample, and as many in the transform
_NARROWEST = 1e-11  # relative; the closest nodes are then under 200 roundings apart
# The coefficients of a kink fall as 1/k², so by 2.7 over those nine degrees, and those left out add up to several
# times the last three. A smooth function that reaches 1e-9 has them fall by about 3000.
_STALL = 5
# Bounds on work. A fade curve seldom has 30 pieces, and a kink keeps only one of each pair rough: more than a dozen
# rough pieces after three bisections are taken for noise, up to a size that would already earn a warning.
_MOST_PIECES, _MOST_ROUGH, _LOUDEST_NOISE = 400, 12, 1e-4

# The fastest that were timed. Sorting pays from about this many points in each piece.
_POINTS_PER_PASS, _SORTED_PER_PASS, _POINTS_WORTH_SORTING = 2048, 65_536, 600


@dataclass(frozen=True)
class Piecewise:
    """Every way of reading it does the same arithmetic, so a value does not depend on its company."""

    edges: Floats  # (pieces + 1,)
    coefficients: Floats  # (degree, components, pieces)
    errors: Floats  # (pieces,), absolute

    def piece_of(self, x: Floats) -> Indices:
        return self.edges[1:-1].searchsorted(x, side="right")

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """Values (components, *x.shape) and their errors. Beyond the edges they stay at the edge's."""
        flat = x.ravel()
        pieces = self.piece_of(flat)
        values = np.empty((self.coefficients.shape[1], len(flat)))
        is_many = min(len(flat), _SORTED_PER_PASS) > _POINTS_WORTH_SORTING * len(self.errors)
        step, read = (_SORTED_PER_PASS, self._piece_by_piece) if is_many else (_POINTS_PER_PASS, self.within)
        for start in range(0, len(flat), step):
            part = slice(start, start + step)
            values[:, part] = read(pieces[part], flat[part])
        return values.reshape(len(values), *x.shape), self.errors[pieces].reshape(x.shape)

    def within(self, pieces: Indices, x: Floats) -> Floats:
        """Values (components, *x.shape), where each column of x lies in one known piece."""
        place = _place(x, self.edges[pieces], self.edges[pieces + 1])
        powers = self._powers.take(pieces, axis=2)
        if x.ndim > 1:
            return _horner(powers[:, :, None], place)
        # NumPy's calls are quickest on flat arrays of one shape.
        places = np.concatenate([place] * powers.shape[1])
        return _horner(powers.reshape(len(powers), -1), places).reshape(powers.shape[1:])

    def _piece_by_piece(self, pieces: Indices, x: Floats) -> Floats:
        """`within` for points enough that sorting them costs less than copying coefficients for each."""
        order = pieces.astype(np.uint8).argsort(kind="stable")  # a radix sort; `is_many` allows few enough pieces
        x, values = x.take(order), np.empty((self.coefficients.shape[1], len(x)))
        start = 0
        for piece, count in enumerate(np.bincount(pieces).tolist()):
            if count:
                part = slice(start, start + count)
                place = _place(x[part], self.edges[piece], self.edges[piece + 1])
                for row, powers in zip(values, self._as_lists[2][piece], strict=True):
                    row[order[part]] = _horner(powers, place)
                start += count
        return values

    def at_point(self, x: float) -> list[float]:
        """The error, then the values. Faster than NumPy for one point."""
        edges, errors, series = self._as_lists
        piece = min(max(bisect_right(edges, x) - 1, 0), len(errors) - 1)
        low, high = edges[piece], edges[piece + 1]
        place = min(max((2 * x - low - high) / (high - low), -1.0), 1.0)
        result = [errors[piece]]
        for powers in series[piece]:
            value = 0.0
            for coefficient in powers:
                value = value * place + coefficient
            result.append(value)
        return result

    @cached_property
    def _powers(self) -> Floats:
        """The same polynomials in powers, highest first: a third less work to read than Clenshaw's recurrence.

        That magnifies the rounding of coefficient k by (1 + √2)^k, which is harmless as they fall to their error.
        """
        degrees = len(self.coefficients)
        powers = _TO_POWERS[:degrees, :degrees] @ self.coefficients.reshape(degrees, -1)
        return np.ascontiguousarray(powers[::-1]).reshape(self.coefficients.shape)

    @cached_property
    def _as_lists(self) -> tuple[list[float], list[float], list[list[list[float]]]]:
        return self.edges.tolist(), self.errors.tolist(), self._powers.T.tolist()

    def component(self, index: int) -> "Piecewise":
        return Piecewise(self.edges, np.ascontiguousarray(self.coefficients[:, index : index + 1]), self.errors)


def _place(x: Floats, low: Floats | float, high: Floats | float) -> Floats:
    return np.asarray(np.minimum(np.maximum((2 * x - low - high) / (high - low), -1.0), 1.0))


def _horner(highest_first: Floats | list[float], place: Floats) -> Floats:
    first, *middle, last = highest_first
    value: Floats = first * place
    for coefficient in middle:
        value += coefficient
        value *= place
    value += last
    return value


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
        tail, earlier = (_TAILS @ np.abs(coefficients)).max(axis=0)
        # Rounding enters through the values, and through the points wherever the function is steep.
        steepness = (values.max(axis=1) - values.min(axis=1)).max(axis=0) / (high - low)
        reach = np.maximum(np.abs(low), np.abs(high))
        rounding = _ROUNDING * (np.abs(values).max(axis=(0, 1)) + steepness * reach)
        done = (tail <= tolerance + rounding + noise) | (high - low < _NARROWEST * (1 + reach))
        stalled = earlier < _STALL * tail
        if len(starts) >= 3:  # small coefficients that still do not fall are noise, which no bisection removes
            done |= stalled & (tail < (_LOUDEST_NOISE if (~done).sum() > _MOST_ROUGH else 10 * tolerance))
        if sampled > _MOST_PIECES or exhausted():
            done[:] = True
        error = tail * np.where(stalled, _STALL, 1) + rounding + noise
        if not starts and done.all():
            return Piecewise(np.array(edges, dtype=float), np.ascontiguousarray(coefficients.swapaxes(0, 1)), error)
        starts.append(low[done])
        kept.append(coefficients[:, :, done])
        errors.append(error[done])
        low, high = low[~done], high[~done]
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    order = np.argsort(np.concatenate(starts))
    return Piecewise(
        np.append(np.concatenate(starts)[order], edges[-1]),
        np.ascontiguousarray(np.concatenate(kept, axis=2)[:, :, order].swapaxes(0, 1)),
        np.concatenate(errors)[order],
    )
