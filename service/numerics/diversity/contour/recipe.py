"""The levels at which the contour integral is taken, to make a table of them all."""

import math
from dataclasses import dataclass

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate
from service.numerics.diversity.combiners import Combiner, Lockstep
from service.numerics.diversity.contour.integrand import Integrand
from service.numerics.diversity.contour.one_alpha import PowerSeries
from service.numerics.diversity.contour.outer import ContourIntegral
from service.numerics.fading.coupling import Coupling
from service.numerics.fading.laws import AlphaMu, gamma_quantile_above

# Of ln(x/μ). The logarithms leave their straight lines by about x/μ, which is under the tolerance from e⁻²⁶ down.
# With unequal α they bend again at any depth, ever more slowly.
_LOWER_EDGES = np.array([*(-26 * 4.0 ** np.arange(6, 0, -1)), -26, -7, -2.2])
_UPPER_EXPONENTS = np.array([0.3, 20])  # about three nepers of x apart, which is what one piece can span


@dataclass(frozen=True, eq=False)
class ContourRecipe(Recipe):
    """The outage at every level, and the crossing rate if wanted. For μ ≠ 1 the coupling must then be real."""

    first: AlphaMu
    second: AlphaMu
    coupling: Coupling
    combiner: Combiner
    with_rate: bool = True

    @property
    def work(self) -> float:
        return 20_000 if self.with_rate else 10_000

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        lockstep, mu = Lockstep(self.first, self.second, self.combiner), self.first.mu
        coupling = self.coupling if self.with_rate else self.coupling.outage_only()
        integrand = Integrand(lockstep, coupling, self.with_rate)
        integral = ContourIntegral(integrand)
        upper = np.log(gamma_quantile_above(mu, np.concatenate([_UPPER_EXPONENTS, TOP_EXPONENTS])))
        guess = lockstep.output(np.concatenate([math.log(mu) + _LOWER_EDGES, upper]))[0]
        inner, ends = guess[:-2], guess[-2:]
        if series := PowerSeries.of(integrand, top_level=ends[1]):
            interpolant, inner = series.fit(integral.density_and_rate, integral.is_exhausted)
            return tabulate(interpolant, _edges(inner, ends), lockstep.landmarks)
        return tabulate(integral.density_and_rate, _edges(inner, ends), lockstep.landmarks, integral.is_exhausted)


def _edges(inner: Floats, ends: Floats) -> Floats:
    return np.concatenate([[LOWEST_LEVEL], inner[(inner > LOWEST_LEVEL / 3) & (inner < ends[0])], ends])
