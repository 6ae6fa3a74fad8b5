"""Fewer levels to integrate at, for branches that share α.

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

_FIRST_WIDTH, _MIDDLE_WIDTH, _LAST_WIDTH = 3.6, 3.2, 4.2
_WIDEST_SPAN = 36.0
_BELOW_FIRST_EDGE = np.array([-27.0, -10.0, -5.0, -2.3])


class Series(NamedTuple):
    alpha: float
    mu: float
    knee_level: float  # below which the series have all but their first terms

    def _span(self, top_level: float) -> float:
        return float(np.logaddexp(0, self.alpha * (top_level - self.knee_level)))

    def saves_work(self, top_level: float) -> bool:
        return self._span(top_level) <= _WIDEST_SPAN

    def fit(self, density_and_rate: Sampler, top_level: float, exhausted: Callable[[], bool]) -> tuple[Sampler, Floats]:
        """A quick stand-in for the sampler, and levels between which it is smooth."""
        powers = np.array([2 * self.mu, 2 * self.mu - 0.5])[:, None, None]

        def series(bent: Floats) -> tuple[Floats, Floats]:
            log_x = np.log(np.expm1(np.maximum(bent, EPSILON)))
            logs, errors = density_and_rate(self.knee_level + log_x / self.alpha)
            return logs - powers[: len(logs)] * log_x, errors

        span = self._span(top_level)
        count = math.ceil((span - _FIRST_WIDTH - _LAST_WIDTH) / _MIDDLE_WIDTH)
        edges = np.cumsum([0, _FIRST_WIDTH, *[_MIDDLE_WIDTH] * count, _LAST_WIDTH])
        fitted = chebyshev.fit(series, edges * (span / edges[-1]), TOLERANCE, exhausted)

        def stand_in(levels: Floats) -> tuple[Floats, Floats]:
            log_x = self.alpha * (levels - self.knee_level)
            logs, errors = fitted(np.logaddexp(0, log_x))
            return logs + powers[: len(logs)] * log_x, errors[1:-1].max(axis=0)  # an end may touch the next piece

        log_x = np.log(np.expm1(fitted.edges[1:]))
        return stand_in, self.knee_level + np.concatenate([log_x[0] + _BELOW_FIRST_EDGE, log_x[:-1]]) / self.alpha
