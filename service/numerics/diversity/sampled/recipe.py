"""The fade curve of any combiner on α-μ and κ-μ branches that are independent, or share a whole μ."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import FAR_COSTLIER, Branches, squared
from service.numerics.diversity.sampled.estimate import Sampler
from service.numerics.diversity.sampled.noise import columns_for
from service.numerics.diversity.sampled.plain_draws import held_to_plain_draws
from service.numerics.diversity.sampled.survey import Survey
from service.numerics.fading.laws import KappaMu
from service.numerics.fading.reception import Reception

MOST_BRANCHES = 16
_SEARCH_WORK = 1e5  # µs, for the levels and the table
_MOST_EFFORT = 4.2  # over the usual work: by then the budget of draws has run out


def rate_is_known(reception: Reception) -> bool:
    """A direct path that is off the scattered waves' mean Doppler shift needs whole clusters to beat against."""
    return not reception.direct_offset or all(law.mu % 1 == 0 for law in reception.laws if isinstance(law, KappaMu))


def _rank_and_floor(reception: Reception) -> tuple[int, bool]:
    """How many modes the antennas have, and whether those can hardly cancel a direct path, which takes more draws."""
    antennas = reception.antennas
    if antennas.are_independent:
        return len(reception.laws), False
    x, y = (np.subtract.outer(places, places) for places in (antennas.x, antennas.y))
    powers, modes = np.linalg.eigh(reception.scattering.correlation(-x, -y) * antennas.mixing())
    angle = math.radians(reception.direct_angle_deg or 0)
    phasors = antennas.phasors(np.array([math.cos(angle)]), np.array([math.sin(angle)]))[:, 0]
    direct = squared(np.sqrt([law.clusters[0].k_factor for law in reception.laws]) * phasors @ modes.conj())
    return int((powers > 1e-12).sum()), bool(direct @ (1 / (np.abs(powers) + 1e-6)) > FAR_COSTLIER * direct.sum())


@dataclass(frozen=True, eq=False)
class SampledRecipe(Recipe):
    """Without `with_rate`, the table's rate means nothing."""

    reception: Reception
    combiner: Combiner
    with_rate: bool = True

    @cached_property
    def work(self) -> float:
        """The factors are fitted to the times of random channels."""
        reception, count = self.reception, len(self.reception.laws)
        alphas = [law.alpha for law in reception.laws]
        rank, may_have_floor = _rank_and_floor(reception)
        effort = (0.5 if self.combiner is Combiner.SC else 1) * (rank / count) ** 0.8 * (3.5 if may_have_floor else 1)
        effort *= min(max(alphas) / min(alphas), 7) ** 0.6  # unlike laws give the density sharp turns
        if self.with_rate:
            effort *= (1.6 if reception.direct_offset else 1) * self._columns ** (0.3 * math.log(count / 2))
        usual = _SEARCH_WORK + 4 * self._work_of_draws * max(count / 9, 1)
        return float(usual * min(effort, _MOST_EFFORT))

    @property
    def _work_of_draws(self) -> float:
        return 2e4 * min(max(len(self.reception.laws), 3), 9) ** 2

    @property
    def _columns(self) -> int:
        laws = self.reception.laws
        return columns_for(max(law.mu for law in laws), len(laws), self.reception.antennas.are_independent)

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        sampler = Sampler(Branches.of(self.reception), self.combiner, self.with_rate)
        work_per_draw = len(self.reception.laws) * (0.12 + 0.04 * self._columns)
        table = Survey(sampler, self._work_of_draws / work_per_draw).table()
        return held_to_plain_draws(table, sampler) if len(sampler.basins) > 1 else table
