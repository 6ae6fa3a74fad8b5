"""How much work some plans will take, to refuse what is huge before it starts. A unit is about a microsecond."""

from collections import Counter

import numpy as np

from service.numerics.curves.families import NODES
from service.numerics.curves.signals import Recipe, Signal, recipes_in
from service.problems import over_limit
from service.requests.plans import MANY_LEVELS, ColumnDemand, Plan, distinct_sigmas

WORK_PER_VALUE = 8  # of an answer: up to ten times its time, to bound memory too
_WORK_PER_AVERAGE = 8
_WORK_PER_MARGIN, _WORK_PER_SHADOWED_MARGIN = 4, 50
_CURVES = "the fade curves of its different channels"
_MARGINS = "finding the margins for its different targets"
_LEVELS = "the statistics at its levels"


class WorkEstimate:
    """With a cold memo. What the plans share is counted once."""

    def __init__(self) -> None:
        self._costs: Counter[str] = Counter()
        self._tables: set[Recipe] = set()
        self._margins: dict[Signal, set[tuple[float, float]]] = {}

    @property
    def total(self) -> float:
        return self._costs.total()

    def spend(self, units: float, on: str) -> "WorkEstimate":
        self._costs[on] += int(units)
        return self

    def add(self, plan: Plan) -> "WorkEstimate":
        self.spend(plan.own_work, plan.own_work_is)
        for signal in plan.curves:
            self._add_tables(signal)
        for demand in plan.demands:
            if isinstance(demand, ColumnDemand):
                self._add_column(demand)
                continue
            signal, points, sigma, are_availabilities = demand
            self._costs[_LEVELS] += WORK_PER_VALUE * len(points)
            solved = self._margins.get(signal)
            if solved is None:
                solved = self._margins[signal] = set()
                self._add_tables(signal)
            if sigma and are_availabilities:
                before = len(solved)
                solved.update([(sigma, point) for point in points])
                self._costs[_MARGINS] += _WORK_PER_SHADOWED_MARGIN * (len(solved) - before)
        return self

    def _add_column(self, demand: ColumnDemand) -> None:
        members, readings = (demand.family.usual_members, NODES) if demand.family else (1, 1)
        self._add_tables(demand.signal, members)
        self.spend(readings * len(demand.points), _LEVELS)
        if demand.are_availabilities:
            each = _WORK_PER_SHADOWED_MARGIN if demand.sigmas.any() else _WORK_PER_MARGIN
            self.spend(readings * each * len(np.unique(demand.points + 1j * demand.sigmas)), _MARGINS)
        else:
            sigmas, counts = distinct_sigmas(demand.sigmas)
            self.spend(readings * _WORK_PER_AVERAGE * np.minimum(counts[sigmas > 0], MANY_LEVELS).sum(), _LEVELS)

    def _add_tables(self, signal: Signal, copies: int = 1) -> None:
        for recipe in recipes_in(signal):
            if recipe not in self._tables:
                steps = {recipe, *recipe.shared_steps} - self._tables
                self._tables |= steps
                self.spend(copies * sum(step.work for step in steps), _CURVES)

    def check(self, max_work: int) -> None:
        if self.total > max_work:
            ((dearest, _),) = self._costs.most_common(1)
            found = f"The request needs {self.total:.3g} units of work or more, mostly for {dearest}"
            raise over_limit("max_work", max_work, found)
