"""The fixed links of a batch. Those that differ only in their numbers are worked out together, as columns."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cache, partial

import numpy as np
from pydantic import BaseModel

from api_schemas.fixed_link import FixedLinkAnswer, FixedLinkRequest
from api_schemas.status import Limits
from service.numerics.columns import rows_of
from service.problems import Refusal
from service.queries.budget import budget_of
from service.queries.fixed_link.ends import completed
from service.queries.fixed_link.inputs import radios_of
from service.queries.fixed_link.links import FixedLinks
from service.queries.fixed_link.query import answer_of
from service.queries.fixed_link.results import ModeResult
from service.requests.plans import Plan
from service.requests.report import Report

_FEWEST_TOGETHER = 8  # fewer are quicker one by one
_WORK_PER_ANSWER = 200

_Hop = tuple[FixedLinkRequest, dict[str, float], Report]  # with its numbers by their pointers


def plans_together(requests: Sequence[FixedLinkRequest], limits: Limits) -> dict[int, Plan]:
    """By each request's place. The others, among them all that have a profile, are left to `fixed_link`."""
    groups: dict[Hashable, dict[int, _Hop]] = defaultdict(dict)
    for place, request in enumerate(requests):
        numbers, report = dict[str, float](), Report()
        with suppress(Refusal):
            if request.terrain_elevations_m is None:
                request = completed(request, report)
                groups[_structure(request, "", numbers)][place] = request, numbers, report
    plans: dict[int, Plan] = {}
    for hops in groups.values():
        if len(hops) >= _FEWEST_TOGETHER:
            with suppress(Refusal):
                plans.update(zip(hops, _plans(list(hops.values())), strict=False))
    return plans


def _structure(model: BaseModel, pointer: str, numbers: dict[str, float]) -> Hashable:
    """All but its numbers, which go into `numbers`. What is assumed follows from which fields are given."""
    parts: list[Hashable] = [frozenset(model.model_fields_set)]
    for name, value in model.__dict__.items():
        if isinstance(value, float):
            numbers[f"{pointer}/{name}"] = value
        elif name == "multipath" and value is not None:
            parts.append(_structure(value, f"{pointer}/{name}", numbers))
        else:
            parts.append(value and repr(value))
    return tuple(parts), tuple(numbers)


def _plans(hops: list[_Hop]) -> list[Plan]:
    """There are none if any would be refused, so that each gets its own error."""
    table = np.array([list(numbers.values()) for _, numbers, _ in hops]).T
    columns = {name: each.copy() for name, each in zip(hops[0][1], table, strict=True) if each.min() < each.max()}
    links = FixedLinks(hops[0][0], columns, len(hops))
    if links.report.errors:
        return []

    @cache
    def rows() -> list[dict[str, float]]:
        results = links.results()
        links.report.share_out([report for _, _, report in hops])
        return [dict(zip(results, row, strict=True)) for row in np.array(list(results.values())).T.tolist()]

    def answer_at(row: int) -> FixedLinkAnswer:
        request, _, report = hops[row]
        modes = [ModeResult(*(rows_of(each, row) for each in mode)) for mode in links.link.modes]
        return answer_of(request, rows()[row], modes, budget_of(radios_of(request), Report()), report)

    return [Plan(partial(answer_at, row), own_work=_WORK_PER_ANSWER) for row in range(len(hops))]
