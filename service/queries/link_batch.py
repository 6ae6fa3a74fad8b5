"""The link budgets of a batch. Those that differ only in their numbers are worked out together, as columns."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from api_schemas.base import AnswerWarning
from api_schemas.planning import LinkBudgetAnswer, LinkBudgetRequest
from api_schemas.status import Limits
from service.numerics.arrays import Floats
from service.numerics.columns import Column
from service.problems import DeadlinePassed, Refusal
from service.queries.channel.keys import key_function
from service.queries.link_budget import ADDED_LOSSES, answer_of
from service.queries.link_numbers import NUMBERS
from service.queries.links import Links
from service.queries.verdicts import VERDICTS, judge
from service.requests.estimates import WorkEstimate
from service.requests.plans import Plan, Reading

_FEWEST_TOGETHER = 12  # fewer are quicker one by one
_channel_key = key_function(LinkBudgetRequest.model_fields.keys() - {*NUMBERS, "path_loss", "accept"})
_numbers_of = itemgetter(*NUMBERS)


def plans_together(requests: Sequence[LinkBudgetRequest], limits: Limits) -> dict[int, Plan]:
    """By each request's place; they must be carried out in that order. The others are left to `link_budget`."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for place, request in enumerate(requests):
        absent = tuple([value is None for value in _numbers_of(request.__dict__)])
        model = tuple([type(value) is float or value for value in request.path_loss.__dict__.values()])
        # What is assumed follows from which fields are given.
        given = frozenset(request.model_fields_set), frozenset(request.path_loss.model_fields_set)
        accepted = tuple(request.accept or ())
        groups[_channel_key(request), absent, model, given, accepted].append(place)
    plans: dict[int, Plan] = {}
    for places in groups.values():
        if len(places) >= _FEWEST_TOGETHER:
            plans.update(zip(places, _plans([requests[place] for place in places], limits), strict=False))
    return plans


def _plans(requests: list[LinkBudgetRequest], limits: Limits) -> list[Plan]:
    """The first does the work of all. There are none if any would be refused, so that each gets its own error."""
    in_model = [name for name, value in requests[0].path_loss if type(value) is float]
    columns = _varying(NUMBERS, requests) | _varying(in_model, [request.path_loss for request in requests])
    try:
        links = Links(requests[0], columns, len(requests))
    except Refusal:
        return []
    if links.report.errors or WorkEstimate().add(links.plan).total > limits.max_work:
        return []
    answers: list[LinkBudgetAnswer] = []

    def finish(*readings: Reading) -> LinkBudgetAnswer:
        answers.extend(_answers(links, links.plan.finish(*readings), requests[0].accept or ()))
        return answers[0]

    def answer_at(row: int) -> LinkBudgetAnswer:
        if not answers:  # a stream goes on after its deadline has stopped the first
            raise DeadlinePassed(limits.deadline_s).refusal
        return answers[row]

    others = [Plan(partial(answer_at, row), own_work=150) for row in range(1, len(requests))]
    return [links.plan._replace(finish=finish), *others]


def _varying(names: Sequence[str], models: list[Any]) -> dict[str, Floats]:
    lists = {name: [model.__dict__[name] for model in models] for name in names}
    return {name: np.array(values, float) for name, values in lists.items() if values.count(values[0]) < len(values)}


def _answers(links: Links, results: dict[str, Floats], accepted: Sequence[str]) -> Iterator[LinkBudgetAnswer]:
    count = links.report.count

    def listed(column: Column) -> Any:
        return np.broadcast_to(column, count).tolist()

    judged = judge(results["meets_target"], results["spare_db"], links.report.findings, accepted)
    results["meets_target"] = judged.meets_target
    said: list[dict[str, Any]] = [
        {"verdict": verdict or None, "assumed": [], "warnings": []} for verdict in VERDICTS[judged.verdicts]
    ]
    for each in judged.findings:
        for row, message in each.by_row():
            warning = AnswerWarning(code=each.code, message=message, pointer=each.pointer, is_doubt=each.is_doubt)
            said[row]["warnings"].append(warning)
    for each in links.report.assumptions:
        for row in each.rows.tolist():
            said[row]["assumed"].append(each.text)
    required_db = results["required_margin_db"]
    lines = [
        [
            {"label": item["label"], "value_db": value_db, "running_total": total, "unit": item["unit"]}
            for value_db, total in zip(listed(item["value_db"]), listed(item["running_total"]), strict=True)
        ]
        for item in links.budget.line_items(None if np.isnan(required_db[0]) else required_db)
    ]
    rows = zip(*map(listed, results.values()), strict=True)
    for values, items, own in zip(rows, zip(*lines, strict=True), said, strict=True):
        kept = [item for item in items if item["value_db"] or item["label"] not in ADDED_LOSSES]
        yield answer_of(zip(results, values, strict=True), kept, own)
