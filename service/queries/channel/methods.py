"""Names for fade curves, with Doppler and the common power taken out, so that many requests share one.

Levels are in nepers about branch 1's scale.
"""

from typing import NamedTuple

from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.diversity.combiners import SMALLEST_GAP, Combiner, Lockstep
from service.numerics.diversity.contour import tabulate_combiner
from service.numerics.fading.coupling import Coupling
from service.numerics.fading.laws import AlphaMu, Law, Rice

COMBINERS = {combiner.name.lower(): combiner for combiner in Combiner}


class RiceRecipe(NamedTuple):
    k_factor: float

    def tabulate(self) -> TabulatedCurve:
        return Rice(self.k_factor).table()


class CombinerRecipe(NamedTuple):
    first: AlphaMu
    second: AlphaMu
    coupling: Coupling
    combiner: Combiner

    def tabulate(self) -> TabulatedCurve:
        return tabulate_combiner(self.first, self.second, self.coupling, self.combiner)


Tabulated = RiceRecipe | CombinerRecipe
Signal = AlphaMu | Lockstep | Tabulated


def alone(law: Law) -> Signal:
    return RiceRecipe(law.k_factor) if isinstance(law, Rice) else AlphaMu(law.alpha, law.mu)


def combined(first: AlphaMu, second: AlphaMu, coupling: Coupling, combiner: str) -> Signal:
    if combiner == "none":
        return first
    if coupling.gap < SMALLEST_GAP:
        return Lockstep(first, second, COMBINERS[combiner], coupling.gap)
    return CombinerRecipe(first, second, coupling, COMBINERS[combiner])
