"""SC of independent branches of any laws: F = ΠF_i and N = F·ΣN_i/F_i."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.signals import Blend, Signal

_NOTHING = -1e200  # stands in for -inf, which cannot be subtracted from itself


class Candidates(NamedTuple):
    """Like branches."""

    signal: Signal  # about its own scale
    copies: int
    log_scale: float
    relative_doppler: float  # its effective Doppler frequency over the output's


@dataclass(frozen=True, eq=False)
class Selection(Blend):
    candidates: tuple[Candidates, ...]

    @property
    def parts(self) -> tuple[Signal, ...]:
        return tuple(each.signal for each in self.candidates)

    def blend(self, *parts: FadeCurve) -> FadeCurve:
        return _SelectedCurve(parts, self.candidates)


@dataclass(frozen=True)
class _SelectedCurve:
    curves: tuple[FadeCurve, ...]
    candidates: tuple[Candidates, ...]

    def statistics(self, levels: Floats) -> Statistics:
        log_outage, error = np.zeros((2, *levels.shape))
        log_any_up, log_rate, log_density = np.full((3, *levels.shape), -np.inf)
        for curve, (_, count, log_scale, relative_doppler) in zip(self.curves, self.candidates, strict=True):
            found = curve.statistics(levels - log_scale)
            seldom_up = np.log1p(-np.exp(np.minimum(found.log_availability, -1)))
            own = np.where(found.log_availability < -1, seldom_up, np.maximum(found.log_outage, _NOTHING))
            log_outage += count * own
            log_any_up = np.logaddexp(log_any_up, math.log(count) + found.log_availability)
            log_density = np.logaddexp(log_density, math.log(count) + found.log_density - own)
            if relative_doppler:
                log_rate = np.logaddexp(log_rate, math.log(count * relative_doppler) + found.log_rate - own)
            error += count * found.error
        # Where every branch is seldom up, 1 − F underflows, and is the sum of their chances.
        log_availability = np.where(log_any_up < -30, log_any_up, np.log(-np.expm1(np.minimum(log_outage, -1e-300))))
        log_outage[log_outage <= _NOTHING] = -np.inf
        return Statistics(log_outage, log_availability, log_rate + log_outage, log_density + log_outage, error)

    @property
    def landmarks(self) -> Floats:
        each = [curve.landmarks + of.log_scale for curve, of in zip(self.curves, self.candidates, strict=True)]
        return np.asarray(np.max(each, axis=0))
