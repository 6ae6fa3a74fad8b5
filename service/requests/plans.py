"""A query is planned first and answered later, so that a batch reads each fade curve once for all its items."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json
from scipy import special

from api_schemas.base import Answer
from service.cache.memo import Memo
from service.numerics import work
from service.numerics.arrays import Floats, Indices
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.families import Family
from service.numerics.curves.shadowing import averaged, level_for_availability, shadowed
from service.numerics.curves.signals import Signal
from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.fading.laws import AlphaMu
from service.problems import Refusal

_FEW_LEVELS = 8
_PointCurves = TabulatedCurve | AlphaMu  # which can be read without NumPy
_Target = tuple[float, float]
MANY_LEVELS = 5000  # averages at 4 µs each then cost more than a table of the shadowed curve
_MOST_KEPT_MARGINS = 1000  # of one column: more would only push all others out of the memo
_LEVELS_PER_PASS = 2**15  # keeps the temporaries in the processor's cache
_SIGNALS_AT_ONCE = 200


class Demand(NamedTuple):
    """Statistics wanted of one signal: at the given levels, or at those that give these availabilities."""

    signal: Signal
    points: list[float]
    sigma: float = 0.0  # shadowing to average over, in nepers
    are_availabilities: bool = False


class ColumnDemand(NamedTuple):
    """The same for many rows, each with its own shadowing. Its reading holds arrays."""

    signal: Signal
    points: Floats
    sigmas: Floats
    are_availabilities: bool = False
    family: Family | None = None  # where each row has a curve of its own, of which `signal` is one


class Reading(NamedTuple):
    """Each part has a value for each of a demand's points."""

    levels: Any
    log_outage: Any
    log_availability: Any
    log_rate: Any
    error: Any

    def only(self) -> "Reading":
        """For a demand of one point: plain numbers in place of the lists."""
        return Reading(self.levels[0], self.log_outage[0], self.log_availability[0], self.log_rate[0], self.error[0])


class Kept(NamedTuple):
    identity: str
    answer_type: type[Answer]


class Plan(NamedTuple):
    finish: Callable[..., Any]  # takes one Reading for each demand, then one FadeCurve for each of `curves`
    demands: Sequence[Demand | ColumnDemand] = ()
    own_work: float = 0
    curves: Sequence[Signal] = ()  # for a query that reads them itself
    own_work_is: str = "the count of its rows, items or values"  # for a refusal to name
    kept: Kept | None = None  # where the whole answer is worth keeping


def joined(plans: Sequence[Plan], finish: Callable[..., Any], own_work: float = 0) -> Plan:
    """One plan for several. `finish` takes what each of theirs gives, and `own_work` stands for that of all."""
    demands = [each for plan in plans for each in plan.demands]

    def finish_all(*found: Any) -> Any:
        readings, curves = iter(found), iter(found[len(demands) :])
        return finish(
            *[plan.finish(*islice(readings, len(plan.demands)), *islice(curves, len(plan.curves))) for plan in plans]
        )

    return Plan(finish_all, demands, own_work, [each for plan in plans for each in plan.curves])


def carry_out(plans: Sequence[Plan], memo: Memo) -> Iterator[Answer | Refusal]:
    """The answers in order, with a Refusal in the place of each that fails."""
    groups: dict[Signal, tuple[list[Demand], list[Demand]]] = defaultdict(lambda: ([], []))
    readings: dict[int, Reading] = {}
    for plan in plans:
        for demand in plan.demands:
            if isinstance(demand, ColumnDemand):
                readings[id(demand)] = _read_column(demand, memo)
            else:
                groups[demand.signal][demand.are_availabilities].append(demand)

    signals = list(groups)
    for start in range(0, len(signals), _SIGNALS_AT_ONCE):
        some = signals[start : start + _SIGNALS_AT_ONCE]
        for signal, curve in zip(some, memo.curves(some), strict=True):
            at_levels, at_availabilities = groups[signal]
            if at_levels:
                _read_levels(curve, at_levels, readings, memo)
            if at_availabilities:
                _read_margins(curve, at_availabilities, readings, memo)

    for plan in plans:
        try:
            yield _finish(plan, [readings[id(demand)] for demand in plan.demands], memo)
        except Refusal as refusal:
            yield refusal


def _finish(plan: Plan, readings: list[Reading], memo: Memo) -> Any:
    if plan.kept is None:
        return plan.finish(*readings, *(memo.curves(plan.curves) if plan.curves else ()))

    def compute() -> bytes:
        return to_json(_finish(plan._replace(kept=None), readings, memo))

    return plan.kept.answer_type.model_validate_json(memo.answer(plan.kept.identity, plan.own_work, compute))


def finished(plan: Plan, memo: Memo) -> Any:
    """What the plan's `finish` gives, which need not be an answer."""
    (outcome,) = carry_out([plan], memo)
    if isinstance(outcome, Refusal):
        raise outcome
    return outcome


def distinct_sigmas(sigmas: Floats) -> tuple[Floats, Any]:
    """With their counts."""
    if len(sigmas) and sigmas.min() == sigmas.max():
        return sigmas[:1], np.array([len(sigmas)])
    return np.unique(sigmas, return_counts=True)


def _read_column(demand: ColumnDemand, memo: Memo, many_levels: int = MANY_LEVELS) -> Reading:
    signal, levels, sigmas, are_availabilities, family = demand
    if family:
        return _read_family(demand, family, memo)
    curve = memo.curve(signal)
    copies: Indices | slice = slice(None)
    if are_availabilities:
        distinct, copies = np.unique(levels + 1j * sigmas, return_inverse=True)
        if len(distinct) <= _MOST_KEPT_MARGINS:
            pairs = list(zip(distinct.real.tolist(), distinct.imag.tolist(), strict=True))
            rows = _solved(signal, curve, pairs, memo)
            return Reading(*np.array([rows[pair] for pair in pairs]).T[:, copies])
        levels, sigmas = level_for_availability(curve, distinct.real, distinct.imag), distinct.imag
    found = _statistics(signal, curve, levels, sigmas, memo, many_levels)
    return Reading(*(each[copies] for each in (levels, *found[:3], found.error)))


def _read_family(demand: ColumnDemand, family: Family, memo: Memo) -> Reading:
    def reader(value: float, rows: Indices) -> Floats:
        signal, shift = family.member(value)
        points = demand.points[rows] + (0 if demand.are_availabilities else shift)
        member = ColumnDemand(signal, points, demand.sigmas[rows], demand.are_availabilities)
        found = _read_column(member, memo, 5 * MANY_LEVELS)  # its table is not likely to serve another request
        return np.stack([found.levels - shift, found.log_outage - found.log_availability, found.log_rate, found.error])

    levels, log_odds, log_rate, error = family.read(reader)
    return Reading(levels, special.log_expit(log_odds), special.log_expit(-log_odds), log_rate, error)


def _statistics(
    signal: Signal, curve: FadeCurve, levels: Floats, sigmas: Floats, memo: Memo, many_levels: int = MANY_LEVELS
) -> Statistics:
    """A signal at each level, averaged over that row's shadowing."""
    if len(levels) < many_levels:
        return shadowed(curve, levels, sigmas) if sigmas.any() else curve.statistics(levels)
    result, alone = np.empty((len(Statistics._fields), len(levels))), np.ones(len(levels), dtype=bool)
    distinct, counts = distinct_sigmas(sigmas)
    for sigma in distinct[counts >= many_levels].tolist():
        table, rows = memo.curve(averaged(signal, sigma)), np.flatnonzero(sigmas == sigma)
        for start in range(0, len(rows), _LEVELS_PER_PASS):
            work.checkpoint()
            part = rows[start : start + _LEVELS_PER_PASS]
            result[:, part] = found = table.statistics(levels[part])
            alone[part] = np.isinf(found.log_density)  # beyond the table's ends
    if alone.any():
        result[:, alone] = shadowed(curve, levels[alone], sigmas[alone])
    return Statistics(*result)


def _columns(
    signal: Signal, curve: FadeCurve, levels: list[float], sigmas: list[float], memo: Memo
) -> list[Sequence[float]]:
    if len(levels) <= _FEW_LEVELS and isinstance(curve, _PointCurves) and not any(sigmas):
        return _at_few_levels(curve, levels)
    found = _statistics(signal, curve, np.array(levels), np.array(sigmas), memo)
    return [
        levels,
        *(part.tolist() for part in (found.log_outage, found.log_availability, found.log_rate, found.error)),
    ]


def _read_levels(curve: FadeCurve, demands: list[Demand], readings: dict[int, Reading], memo: Memo) -> None:
    signal = demands[0].signal
    if len(demands) == 1:
        (only,) = demands
        readings[id(only)] = Reading(*_columns(signal, curve, only.points, [only.sigma] * len(only.points), memo))
        return
    levels = list(chain.from_iterable(demand.points for demand in demands))
    columns = _columns(signal, curve, levels, [demand.sigma for demand in demands for _ in demand.points], memo)
    if len(levels) == len(demands):
        rows = zip(*[zip(column) for column in columns], strict=True)
        readings.update(zip(map(id, demands), map(Reading._make, rows), strict=True))
        return
    start = 0
    for demand in demands:
        end = start + len(demand.points)
        readings[id(demand)] = Reading(*[column[start:end] for column in columns])
        start = end


def _at_few_levels(curve: _PointCurves, levels: list[float]) -> list[Sequence[float]]:
    outage, availability, rate, _, error = zip(*map(curve.statistics_at, levels), strict=True)
    return [levels, outage, availability, rate, error]


def _solved(signal: Signal, curve: FadeCurve, wanted: Collection[_Target], memo: Memo) -> dict[_Target, list[float]]:
    """The parts of a Reading, for each availability and σ."""
    rows = {pair: row for pair in wanted if (row := memo.margins.get((signal, pair)))}
    if unsolved := [pair for pair in wanted if pair not in rows]:
        availabilities, sigmas = np.array(unsolved).T
        levels = level_for_availability(curve, availabilities, sigmas)
        for pair, *row in zip(unsolved, *_columns(signal, curve, levels.tolist(), sigmas.tolist(), memo), strict=True):
            rows[pair] = row
            memo.margins.put((signal, pair), row)
    return rows


def _read_margins(curve: FadeCurve, demands: list[Demand], readings: dict[int, Reading], memo: Memo) -> None:
    wanted = dict.fromkeys((point, demand.sigma) for demand in demands for point in demand.points)
    rows = _solved(demands[0].signal, curve, wanted, memo)
    alone = {pair: Reading._make(zip(row)) for pair, row in rows.items()}
    for demand in demands:
        if len(demand.points) == 1:
            readings[id(demand)] = alone[demand.points[0], demand.sigma]
        else:
            readings[id(demand)] = Reading(*zip(*[rows[point, demand.sigma] for point in demand.points], strict=True))
