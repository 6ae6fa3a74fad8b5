"""Arithmetic on a column: an array with a value for each row, or one number that serves every row.

NumPy takes a microsecond for one number, so a formula written with these is as quick for one link as for a million.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

# An array or a number. A union of the two would need a cast at each operator.
Column: TypeAlias = Any
Mask: TypeAlias = Any  # likewise, of booleans

_Array, _LN_10 = np.ndarray, math.log(10)


def _of_one(on_number: Callable[[float], float], on_array: Any) -> Callable[[Column], Column]:
    return lambda x: on_array(x) if type(x) is _Array else on_number(x)


def _of_two(on_numbers: Callable[[float, float], float], on_arrays: Any) -> Callable[[Column, Column], Column]:
    return lambda x, y: on_arrays(x, y) if type(x) is _Array or type(y) is _Array else on_numbers(x, y)


exp = _of_one(math.exp, np.exp)
log10, sqrt, isnan = _of_one(math.log10, np.log10), _of_one(math.sqrt, np.sqrt), _of_one(math.isnan, np.isnan)
cbrt, sin, arcsin = _of_one(math.cbrt, np.cbrt), _of_one(math.sin, np.sin), _of_one(math.asin, np.arcsin)
ndtri = _of_one(lambda share: float(special.ndtri(share)), special.ndtri)
hypot, maximum, minimum = _of_two(math.hypot, np.hypot), _of_two(max, np.maximum), _of_two(min, np.minimum)


def exp10(x: Column) -> Column:
    """Several times quicker than 10**x on an array."""
    return exp(_LN_10 * x)


def where(mask: Mask, chosen: Column, other: Column) -> Column:
    return np.where(mask, chosen, other) if type(mask) is _Array else chosen if mask else other


def computed_where(mask: Mask, function: Callable[..., Column], given: tuple[Column, ...], other: Column) -> Column:
    """`where`, for a function that is slow or fails in the other rows. The mask has a value for every row."""
    if type(mask) is not _Array:
        return function(*given) if mask else other
    found = np.full(mask.shape, other, float)
    if len(rows := np.flatnonzero(mask)):
        whole = (np.broadcast_to(each, mask.shape) if mask.ndim > 1 else each for each in given)
        found.flat[rows] = function(*(each.take(rows) if type(each) is _Array else each for each in whole))
    return found


def anywhere(mask: Mask) -> bool:
    return bool(mask.any() if type(mask) is _Array else mask)


def to_two_digits(positive: Column) -> Column:
    if type(positive) is not _Array:
        return float(f"{positive:.2g}")
    scale = 10.0 ** (1 - np.floor(np.log10(positive)))
    return np.rint(positive * scale) / scale


def row_keys(columns: list[Column]) -> Column:
    """One value for each row, equal where the rows are equal."""
    keys: Column = columns[0]
    for column in columns[1:]:
        keys = np.unique(keys, return_inverse=True)[1] * len(column) + np.unique(column, return_inverse=True)[1]
    return keys


def rows_of(column: Column, rows: Any) -> Column:
    """The column at an index, a slice or a mask."""
    return column[rows] if type(column) is _Array else column
