"""The fade curve of any combiner on α-μ and κ-μ branches that are independent, or share a whole μ."""

from dataclasses import dataclass

from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches
from service.numerics.diversity.sampled.estimate import Sampler
from service.numerics.diversity.sampled.level_grid import LevelGrid
from service.numerics.diversity.sampled.noise import columns_for
from service.numerics.diversity.sampled.plain_draws import checked_by_plain_draws
from service.numerics.fading.laws import KappaMu
from service.numerics.fading.reception import Reception

MOST_BRANCHES = 16


def rate_is_known(reception: Reception) -> bool:
    """A direct path that is off the scattered waves' mean Doppler shift needs whole clusters to beat against."""
    return not reception.direct_offset or all(law.mu % 1 == 0 for law in reception.laws if isinstance(law, KappaMu))


@dataclass(frozen=True, eq=False)
class SampledRecipe(Recipe):
    """Without `with_rate`, the table's rate means nothing."""

    reception: Reception
    combiner: Combiner
    with_rate: bool = True

    @property
    def work(self) -> float:
        return 4 * self._usual_work  # a hard channel draws beyond the usual budget

    @property
    def _usual_work(self) -> float:
        return 2e4 * min(max(len(self.reception.laws), 3), 9) ** 2

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        sampler = Sampler(Branches.of(self.reception), self.combiner, self.with_rate)
        laws = self.reception.laws
        columns = columns_for(max(law.mu for law in laws), len(laws), self.reception.antennas.are_independent)
        work_per_draw = len(laws) * (0.12 + 0.04 * columns)
        table = LevelGrid(sampler, self._usual_work / work_per_draw).table()
        return checked_by_plain_draws(table, sampler) if len(sampler.basins) > 1 else table
