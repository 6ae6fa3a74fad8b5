"""A quick sampled curve, with a slow one behind it for the levels at which the first is rough."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.columns import Mask
from service.numerics.curves.curve import FadeCurve, Statistics

GOOD_ERROR = 0.0095  # what is promised of a sampled curve, less what averaging may add


@dataclass(frozen=True)
class RefinedCurve:
    quick: FadeCurve
    slow: Callable[[], FadeCurve]
    up_to: float = np.inf  # above this level the quick one will do

    def statistics(self, levels: Floats) -> Statistics:
        flat = levels.ravel()
        found = self.read(lambda curve, rows: np.array(curve.statistics(flat[rows])), flat < self.up_to)
        return Statistics(*found.reshape(len(found), *levels.shape))

    def read(self, reading: Callable[[FadeCurve, Indices | slice], Floats], matters: Mask = True) -> Floats:
        """A reading has a column for each of the rows that it is asked for, which ends with its error."""
        found = reading(self.quick, slice(None))
        if len(rough := np.flatnonzero((found[-1] > GOOD_ERROR) & matters)):
            found[:, rough] = reading(self.slow(), rough)
        return found

    @property
    def landmarks(self) -> Floats:
        return self.quick.landmarks


def for_outages(curve: FadeCurve) -> FadeCurve:
    """For a reader to whom the digits of a small availability are nothing."""
    return replace(curve, up_to=curve.landmarks[1]) if isinstance(curve, RefinedCurve) else curve
