"""Roots of a function without a known slope, for one row or for many, by Chandrupatla's method.

SciPy has the same method, but spends longer on each step than a group of a thousand links takes to evaluate.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from service.numerics.columns import Column, Mask, anywhere, maximum, minimum, rows_of, where

_TOLERANCE = 1e-13  # of the root, and of the function
_MOST_STEPS = 200  # a bound on work: bisection alone would take 50


class Point(NamedTuple):
    x: Column
    value: Column


def root_between(
    function: Callable[..., Column], given: tuple[Any, ...], ends: tuple[Point, Point], start: Column, wanted: Mask
) -> Column:
    """Where function(x, *given) changes sign between the ends, in the rows that are wanted; 0 in the others."""
    if not anywhere(wanted):
        return 0.0
    is_column = isinstance(wanted, np.ndarray)
    roots, rows, (newest, opposite) = np.zeros(np.shape(wanted)), np.arange(np.size(wanted)), ends
    x, is_open = start, wanted
    for _ in range(_MOST_STEPS):
        if is_column and not is_open.all():
            given, newest, opposite, x, rows = at_rows((given, newest, opposite, x, rows), np.flatnonzero(is_open))
        found = Point(x, function(x, *given))
        is_same_side = (found.value > 0) == (newest.value > 0)
        dropped, opposite = _either(is_same_side, newest, opposite), _either(is_same_side, opposite, newest)
        newest, width = found, opposite.x - x
        roots[rows if is_column else ()] = x
        is_open = (abs(found.value) > _TOLERANCE) & (abs(width) > 2 * _TOLERANCE)
        if not anywhere(is_open):
            break
        x = x + width * _next_share(newest, opposite, dropped)
    return roots if is_column else float(roots)


@np.errstate(all="ignore")
def _next_share(newest: Point, opposite: Point, dropped: Point) -> Column:
    """Of the way from the newest point to the opposite one: by inverse quadratic interpolation where that is safe."""
    (xa, fa), (xb, fb), (xc, fc) = newest, opposite, dropped
    along, rise = np.divide(xa - xb, xc - xb), np.divide(fa - fb, fc - fb)
    is_safe = (rise**2 < along) & ((1 - rise) ** 2 < 1 - along)
    if not anywhere(is_safe):
        return 0.5
    share = fa / (fb - fa) * fc / (fb - fc) + (xc - xa) / (xb - xa) * fa / (fc - fa) * fb / (fc - fb)
    least = _TOLERANCE / abs(xb - xa)
    return where(is_safe, minimum(maximum(share, least), 1 - least), 0.5)


def _either(mask: Mask, chosen: Point, other: Point) -> Point:
    return Point(where(mask, chosen.x, other.x), where(mask, chosen.value, other.value))


def at_rows(value: Any, rows: Any) -> Any:
    """Of a column, or of tuples of columns at any depth."""
    if not isinstance(value, tuple):
        return rows_of(value, rows)
    parts = [at_rows(part, rows) for part in value]
    return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
