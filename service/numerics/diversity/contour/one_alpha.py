"""Fewer levels to integrate, for branches that share α.

Every u² along a contour is then proportional to one variable x = exp(α·level). So the density is x^(2μ), and the
rate x^(2μ − ½), times a power series in x. Those series are fitted in ln(1 + x/knee), in which the whole lower tail
is one point, and the table is made from that fit.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import EPSILON, Floats
from service.numerics.calculus import chebyshev
from service.numerics.calculus.chebyshev import Sampler
from service.numerics.curves.tabulation import TOLERANCE
from service.numerics.diversity.contour.integrand import Integrand

# These four needed the fewest samples in a search over ordinary channels. They only set the first try.
_KNEE_SHARE = 0.3
_FIRST_WIDTH, _MIDDLE_WIDTH, _LAST_WIDTH = 3.2, 2.9, 3.8
_WIDEST_SPAN = 36.0  # a dozen pieces, by when a table's own widening pieces are no more
_BELOW_FIRST_EDGE = np.array([-27.0, -10.0, -5.0, -2.3])  # of ln x: from the first on, the series are flat to 1e-10
_ROUNDING_EDGES = np.array([-5e6, -5e4])  # of μ ln x: a piece rounds as its largest value, here by 1e-9 and 1e-11


class PowerSeries(NamedTuple):
    alpha: float
    mu: float
    knee_level: float
    span: float  # of ln(1 + x/knee)

    @classmethod
    def of(cls, integrand: Integrand, top_level: float) -> "PowerSeries | None":
        """None where there is no such series, or it would save nothing."""
        first, second, combiner, _ = integrand.lockstep
        knee_level = min(first.log_scale, second.log_scale) + combiner.log_gain
        knee_level += math.log(_KNEE_SHARE * integrand.knee) / first.alpha
        span = float(np.logaddexp(0, first.alpha * (top_level - knee_level)))
        if first.alpha != second.alpha or span > _WIDEST_SPAN:
            return None
        return cls(first.alpha, first.mu, knee_level, span)

    def fit(self, density_and_rate: Sampler, exhausted: Callable[[], bool]) -> tuple[Sampler, Floats]:
        """An interpolant of the sampler, and levels between which it is smooth."""
        powers = np.array([2 * self.mu, 2 * self.mu - 0.5])[:, None, None]

        def series(warped: Floats) -> tuple[Floats, Floats]:
            log_x = np.log(np.expm1(np.maximum(warped, EPSILON)))
            logs, errors = density_and_rate(self.knee_level + log_x / self.alpha)
            return logs - powers[: len(logs)] * log_x, errors

        count = math.ceil((self.span - _FIRST_WIDTH - _LAST_WIDTH) / _MIDDLE_WIDTH)
        edges = np.cumsum([0, _FIRST_WIDTH, *[_MIDDLE_WIDTH] * count, _LAST_WIDTH])
        fitted = chebyshev.fit(series, edges * (self.span / edges[-1]), TOLERANCE, exhausted)

        def interpolant(levels: Floats) -> tuple[Floats, Floats]:
            log_x = self.alpha * (levels - self.knee_level)
            warped = np.logaddexp(0, log_x)
            pieces = fitted.piece_of(warped)
            # An end that lies on an edge belongs with the other nodes, or it would bring in the step between pieces.
            pieces[[0, -1]] = fitted.piece_of(warped[[0, -1]] + 1e-9 * (warped[[1, -2]] - warped[[0, -1]]))
            logs = fitted.within(pieces.ravel(), warped.ravel()).reshape(-1, *levels.shape)
            return logs + powers[: len(logs)] * log_x, fitted.errors[pieces].max(axis=0)

        log_x = np.log(np.expm1(fitted.edges[1:]))
        lower = log_x[0] + _BELOW_FIRST_EDGE
        log_x = np.concatenate([lower[0] + _ROUNDING_EDGES / self.mu, lower, log_x[:-1]])
        return interpolant, self.knee_level + log_x / self.alpha
