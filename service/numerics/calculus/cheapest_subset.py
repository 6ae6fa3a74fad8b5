"""The cheapest subset of some sites with which enough places pass, where sites may help or hinder each other.

A tabu search finds a good subset, steered by an estimate. Branch and bound then tries every cheaper one, which proves
it best if the work suffices. If no subset has enough, the aim is the most places, and then the least cost.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Flags, Floats

_STEPS_PER_SITE = 60
_LONGEST_TABU, _NOISE = 8, 0.1  # in steps; and as a share of a move's worth
_TRIED_WITHIN = 0.002  # of the places: a subset whose estimate falls short by less is counted exactly


class OutOfWork(Exception):
    """What a problem's functions raise to end a stage of the search."""


class Problem(NamedTuple):
    costs: Floats
    required: Flags
    needed: int  # places
    passing: Callable[[Flags], int]  # exactly
    most_passing: Callable[[Flags], int]  # a bound, for these sites and for any subset of them
    # About how many places pass, and how a smoother measure of that would change if each site were added or removed.
    estimate: Callable[[Flags], tuple[float, Floats]]


class Search:
    def __init__(self, problem: Problem) -> None:
        self._problem, everything = problem, np.ones(len(problem.costs), bool)
        self._goal = min(problem.needed, problem.most_passing(everything))
        self.chosen, self.passing = everything, problem.passing(everything)

    def _cost(self, sites: Flags) -> float:
        return float(f"{self._problem.costs[sites].sum():.12g}")  # so that equal sums are equal

    def _rank(self, sites: Flags, passing: int) -> tuple[int, float, int]:
        return min(passing, self._goal), -self._cost(sites), passing

    def _try(self, sites: Flags) -> int:
        passing = self._problem.passing(sites)
        if passing and self._rank(sites, passing) > self._rank(self.chosen, self.passing):
            self.chosen, self.passing = sites.copy(), passing
        return passing

    @property
    def _cost_to_beat(self) -> float:
        return self._cost(self.chosen) if self.passing >= self._goal else np.inf

    def improve(self) -> None:
        """Adds the site that gains most for its cost, and past the cost to beat drops the one that loses least."""
        costs, required, needed, *_, estimate = self._problem
        sites, free_from, random = required.copy(), np.zeros(len(costs)), np.random.default_rng(0)
        bias, records = 0.0, dict[float, float]()  # the best estimate under each cost to beat
        with suppress(OutOfWork):
            for step in range(_STEPS_PER_SITE * int((~required).sum())):
                work.checkpoint()
                (about, changes), limit = estimate(sites), self._cost_to_beat
                is_promising = about + bias >= self._goal - _TRIED_WITHIN * needed or about > records.get(limit, 0)
                if self._cost(sites) < limit and is_promising:
                    bias, records[limit] = self._try(sites) - about, max(about, records.get(limit, 0))
                worth = (
                    changes / (costs + 1e-9 * costs.max() + 1e-300) * (1 + _NOISE * random.standard_normal(len(costs)))
                )
                adds = self._cost(sites) < self._cost_to_beat and (changes[~sites] > 0).any()
                moves = ~required & (sites != adds)
                if not moves.any():
                    return
                allowed = moves & (free_from <= step) if (moves & (free_from <= step)).any() else moves
                site = np.where(allowed, worth, -np.inf).argmax()
                sites[site], free_from[site] = adds, step + random.integers(2, _LONGEST_TABU)

    def prune(self) -> None:
        """Drops each site that is not needed, the dearest first."""
        with suppress(OutOfWork):
            for site in np.argsort(-self._problem.costs, kind="stable"):
                if self.chosen[site] and not self._problem.required[site]:
                    self._try(self.chosen & (np.arange(len(self.chosen)) != site))

    def prove(self) -> bool:
        """Whether every subset that could be better has been tried."""
        costs, required, *_ = self._problem
        # The chosen sites first, since leaving one of those out soonest shows a branch to be hopeless.
        order = np.argsort(~self.chosen, kind="stable")
        pending = [(required, ~required)]
        with suppress(OutOfWork):
            while pending:
                work.checkpoint()
                sites, undecided = pending.pop()
                room = self._cost_to_beat - self._cost(sites)
                undecided = undecided & (costs < room * (1 - 1e-12))
                if room <= 0 or self._problem.most_passing(sites | undecided) < min(self.passing, self._goal):
                    continue
                if not undecided.any():
                    self._try(sites)
                    continue
                site = np.arange(len(costs)) == order[undecided[order].argmax()]
                pending += [(sites, undecided & ~site), (sites | site, undecided & ~site)]
            return True
        return False
