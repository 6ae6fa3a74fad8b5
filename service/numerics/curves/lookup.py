"""A fade curve read at millions of levels, through a cubic for each small cell of an even grid."""

from typing import NamedTuple

import numpy as np

from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.curves.curve import FadeCurve

_CELL = 0.05 * NEPERS_PER_DB  # a cubic then follows Rayleigh's curve to 1e-11
_TOLERANCE = 1e-8  # of a logarithm; below what a float32 pixel can show
_ROUNDING = 1e-13  # of a logarithm's size
# A cell is sampled at its quarters. The cubic goes through all but the middle, where it strays furthest.
_THROUGH, _MIDDLE = [0, 1, 3, 4], 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.array(_THROUGH) / 4))


class LookedUp(NamedTuple):
    log_outage: Floats
    log_rate: Floats | None
    error: float  # relative, of the worst value


def read_directly(curve: FadeCurve, levels: Floats, with_rate: bool) -> LookedUp:
    found = curve.statistics(levels)
    return LookedUp(found.log_outage, found.log_rate if with_rate else None, float(found.error.max(initial=0)))


class Lookup:
    """Levels outside the grid, or in a cell that no cubic follows (at a floor or a top), go to the curve itself."""

    def __init__(self, curve: FadeCurve, low: float, high: float, with_rate: bool) -> None:
        self._curve, self._with_rate = curve, with_rate
        self._start = low - _CELL  # the first and last cells stand for all that lies beyond
        count = int((high - low) / _CELL) + 3
        found = curve.statistics(self._start + np.arange(4 * count + 1) * (_CELL / 4))
        quarters = np.arange(5)[:, None] + 4 * np.arange(count)
        fits = [_cubics(logs[quarters]) for logs in (found.log_outage, found.log_rate)[: 1 + with_rate]]
        self._cubics = [coefficients for coefficients, _ in fits]
        self._errors = found.error[quarters].max(axis=0) + sum(misfit for _, misfit in fits)
        self._errors[[0, -1]] = np.inf

    def __call__(self, levels: Floats) -> LookedUp:
        within = np.clip((levels - self._start) / _CELL, 0, len(self._errors) - 1)
        cells = within.astype(np.intp)
        within -= cells
        logs = []
        for highest, *others in self._cubics:
            values = highest.take(cells)
            for coefficients in others:
                values *= within
                values += coefficients.take(cells)
            logs.append(values)
        errors = self._errors.take(cells)
        if errors.max(initial=0) == np.inf:
            missed = np.flatnonzero(errors == np.inf)
            # A map's background is often one value, far outside the grid.
            distinct, copies = np.unique(levels[missed], return_inverse=True)
            found = self._curve.statistics(distinct)
            for values, exact in zip(logs, (found.log_outage, found.log_rate), strict=False):
                values[missed] = exact[copies]
            errors[missed] = found.error[copies]
        return LookedUp(np.minimum(logs[0], 0), logs[1] if self._with_rate else None, float(errors.max(initial=0)))


def _cubics(samples: Floats) -> tuple[Floats, Floats]:
    """Each cell's coefficients, the highest first, and its error, which is infinite where the cubic will not do."""
    with np.errstate(invalid="ignore", over="ignore"):
        rises = np.where(samples == samples[0], 0, samples - samples[0])  # so that a cell at −inf is flat
        coefficients = _TO_COEFFICIENTS @ rises[_THROUGH]
        misfit = np.abs(0.5 ** np.arange(3, -1, -1) @ coefficients - rises[_MIDDLE])
        follows = np.isfinite(misfit) & (misfit <= _TOLERANCE + _ROUNDING * np.abs(samples[0]))
    coefficients[-1] = samples[0]
    return np.where(follows, coefficients, 0), np.where(follows, misfit, np.inf)
