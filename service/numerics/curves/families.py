"""Rows whose curves differ in one smooth parameter v, such as K or an INR, read from the curves of a few values of it.

    a row's result ≈ Σ c_k·T_k(x), over k < NODES, where x is ln v mapped onto [−1, 1]

The Chebyshev coefficients c_k come from the curves at the Chebyshev nodes, each read at the row's own level. The last
two estimate the error, which is added to that of the curves. Rows that miss the tolerance are tried again in half the
range, and once no more than NODES values are left, each gets a curve of its own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from service.numerics import work
from service.numerics.arrays import NEPERS_PER_DB, Floats, Indices
from service.numerics.curves.signals import Signal

NODES = 16  # an even count has none in the middle, which may be a whole μ with a method of its own
_WIDEST = 3.5  # ln(1 + INR) is singular π away from the real axis, so the nodes follow it to 1e-9 over this range
_TOLERANCE = 3e-7  # twice this is stated, and is within the promise
_LAST_LOG_ODDS = 300  # tables end at different availabilities under 1e-130, which then count as 0
_POINTS = chebyshev.chebpts1(NODES)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, NODES - 1))

# For a value of v and some rows, (4, rows): their levels, log odds of the outage, log rates and relative errors.
Reader = Callable[[float, Indices], Floats]


class Family(NamedTuple):
    values: Floats  # one for each row
    is_in_db: bool
    member: Callable[[float], tuple[Signal, float]]  # a value's signal, and what is added to a level to read it

    @property
    def logs(self) -> Floats:
        return self.values * (2 * NEPERS_PER_DB) if self.is_in_db else np.log(self.values)

    @property
    def usual_members(self) -> int:
        return NODES << math.ceil(math.log2(max(np.ptp(self.logs) / _WIDEST, 1)))

    def read(self, reader: Reader) -> Floats:
        logs, found = self.logs, np.empty((4, len(self.values)))
        pending = [np.arange(len(logs))]
        while pending:
            rows = pending.pop()
            if len(distinct := np.unique(self.values[rows])) <= NODES:
                for value in distinct.tolist():
                    some = rows[self.values[rows] == value]
                    found[:, some] = reader(value, some)
                continue
            low, high = logs[rows].min(), logs[rows].max()
            if high - low <= _WIDEST:
                rows = rows[self._interpolate(reader, rows, logs[rows], found)]
            is_low = self.values[rows] < (self._value_at((low + high) / 2) if high - low > 1e-9 else distinct[NODES])
            pending += [rows[is_low], rows[~is_low]]
        return found

    def _value_at(self, log: float) -> float:
        return log / (2 * NEPERS_PER_DB) if self.is_in_db else math.exp(log)

    @np.errstate(invalid="ignore")
    def _interpolate(self, reader: Reader, rows: Indices, logs: Floats, found: Floats) -> Indices:
        """Writes the rows into `found`. Gives the positions in `rows` of those that miss the tolerance."""
        middle, half = (logs.max() + logs.min()) / 2, max(np.ptp(logs) / 2, 1e-12)
        values, tails, highest = np.zeros((3, len(rows))), np.zeros((2, 3, len(rows))), np.full((4, len(rows)), -np.inf)
        lowest = -highest
        for point, coefficients in zip(_POINTS, _TO_COEFFICIENTS.T, strict=True):
            work.checkpoint()
            each = reader(self._value_at(float(middle + half * point)), rows)
            values += chebyshev.chebval((logs - middle) / half, coefficients) * each[:3]
            tails += coefficients[-2:, None, None] * each[:3]
            lowest, highest = np.minimum(lowest, each), np.maximum(highest, each)
        is_beyond = (highest[1] == np.inf) & (lowest[1] > _LAST_LOG_ODDS)
        lowest[1:3, is_beyond] = highest[1:3, is_beyond] = [[np.inf], [-np.inf]]
        is_settled = lowest[:3] == highest[:3]
        misfit = np.where(is_settled, 0, np.abs(tails).sum(axis=0)).max(axis=0)
        found[:3, rows], found[3, rows] = np.where(is_settled, lowest[:3], values), highest[3] + 2 * misfit
        return np.flatnonzero(~(misfit <= _TOLERANCE + highest[3]))
