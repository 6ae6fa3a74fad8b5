"""The fade curve of any combiner on α-μ and κ-μ branches that are independent, or share a whole μ."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import FAR_COSTLIER, Branches
from service.numerics.diversity.sampled.estimate import Sampler
from service.numerics.diversity.sampled.noise import columns_for
from service.numerics.diversity.sampled.plain_draws import held_to_plain_draws
from service.numerics.diversity.sampled.survey import Survey
from service.numerics.fading.laws import KappaMu
from service.numerics.fading.reception import Reception

MOST_BRANCHES = 16
_USUAL_ALPHA_RATIO = 4  # between the branches. Beyond, the density has sharp turns
_SEARCH_WORK = 1e5  # µs, for the levels and the table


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
        count, alphas = len(self.reception.laws), [law.alpha for law in self.reception.laws]
        is_hard = self._may_have_floor or max(alphas) > _USUAL_ALPHA_RATIO * min(alphas)
        return (_SEARCH_WORK + 4 * self._work_of_draws * max(count / 9, 1)) * (3.5 if is_hard else 0.8)

    @cached_property
    def _may_have_floor(self) -> bool:
        """A direct path on antennas that fade much alike, which takes more levels and more draws at each."""
        reception = self.reception
        if reception.direct_angle_deg is None or reception.antennas.are_independent or self.combiner is Combiner.SC:
            return False
        x, y = (np.subtract.outer(places, places) for places in (reception.antennas.x, reception.antennas.y))
        correlation = reception.scattering.correlation(-x, -y) * reception.antennas.mixing()
        angle = math.radians(reception.direct_angle_deg)
        direct = (
            np.array([math.sqrt(law.clusters[0][1]) for law in reception.laws])
            * reception.antennas.phasors(np.array([math.cos(angle)]), np.array([math.sin(angle)]))[:, 0]
        )
        cancelling = np.linalg.solve(correlation + 1e-6 * np.eye(len(x)), direct)
        return bool(np.vdot(direct, cancelling).real > FAR_COSTLIER * np.vdot(direct, direct).real)

    @property
    def _work_of_draws(self) -> float:
        return 2e4 * min(max(len(self.reception.laws), 3), 9) ** 2

    @property
    def _work_per_draw(self) -> float:
        laws = self.reception.laws
        columns = columns_for(max(law.mu for law in laws), len(laws), self.reception.antennas.are_independent)
        return len(laws) * (0.12 + 0.04 * columns)

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        sampler = Sampler(Branches.of(self.reception), self.combiner, self.with_rate)
        table = Survey(sampler, self._work_of_draws / self._work_per_draw).table()
        return held_to_plain_draws(table, sampler) if len(sampler.basins) > 1 else table
