"""`link-budget/columns`."""

from collections.abc import Collection
from itertools import islice
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from api_schemas.base import FieldError
from api_schemas.columns import (
    LinkBudgetColumnsAnswer,
    LinkBudgetColumnsRequest,
    OutputName,
    ResultColumns,
    RowsWarning,
)
from api_schemas.status import Limits
from service.numerics import work
from service.problems import Refusal
from service.queries.examples import REQUESTS
from service.queries.links import Links
from service.queries.verdicts import VERDICTS, judge
from service.requests.findings import Counted, Tally
from service.requests.operation import Operation
from service.requests.plans import Plan, Reading
from service.requests.rows import RowReport
from service.requests.validation import MOST_ERRORS, check_paired

_ROWS_NAMED = 20
_VERDICTS = np.array([verdict or None for verdict in VERDICTS])
_WORK_PER_OUTPUT = 1  # more than a value's time, to bound memory too


def _pointer(in_link: str, columns: Collection[str], row: int | None = None) -> str:
    """To the column that stands in for a field of the link, if there is one."""
    name = in_link.removeprefix("/path_loss").removeprefix("/building_entry").removeprefix("/")
    return f"/link{in_link}" if name not in columns else f"/columns/{name}" + ("" if row is None else f"/{row}")


def _refusal(report: RowReport, columns: Collection[str]) -> Refusal:
    errors = []
    for finding in report.errors:
        for row, detail in islice(finding.by_row(), MOST_ERRORS):
            pointer = _pointer(finding.pointer or "", columns, row)
            detail = f"Row {row}, counted from 0: {detail}" if pointer.startswith("/link") else detail
            errors.append(FieldError(code=finding.code, pointer=pointer, detail=detail))
    return Refusal.of(errors[:MOST_ERRORS])


def _rows_warning(kind: Counted, columns: Collection[str]) -> RowsWarning:
    first = kind.first._replace(pointer=kind.first.pointer and _pointer(kind.first.pointer, columns))
    return RowsWarning(**dict(first.as_warning()), count=kind.count, rows=kind.rows)


def _listed(name: str, column: NDArray[Any]) -> Any:
    work.checkpoint()
    if name == "verdict":
        return _VERDICTS[column].tolist()
    values, is_null = column == 1 if name == "meets_target" else column, np.isnan(column)
    if (column == column[0]).all() or is_null.all():  # one object then serves every row
        return [None if is_null[0] else values[0].item()] * len(column)
    return (np.where(is_null, np.array(None), values) if is_null.any() else values).tolist()


def link_budget_columns(request: LinkBudgetColumnsRequest, limits: Limits) -> Plan:
    lists = {name: values for name, values in request.columns if values is not None}
    if not lists:
        raise Refusal("missing_field", "/columns", "Give at least one column, such as distance_m.")
    check_paired(lists, prefix="/columns")
    count, outputs = len(next(iter(lists.values()))), request.outputs or get_args(OutputName)
    try:
        links = Links(
            request.link, {name: np.array(each, float) for name, each in lists.items()}, count, limits.max_work
        )
    except Refusal as refusal:
        errors = [error.model_copy(update={"pointer": _pointer(error.pointer, lists)}) for error in refusal.errors]
        raise Refusal.of(errors) from None
    if links.report.errors:
        raise _refusal(links.report, lists)
    names, accepted = set(lists), request.link.accept or ()  # so that the lists need not outlive the request

    def finish(*readings: Reading) -> LinkBudgetColumnsAnswer:
        results = links.plan.finish(*readings)
        judged = judge(results["meets_target"], results["spare_db"], links.report.findings, accepted)
        results |= {"meets_target": judged.meets_target, "verdict": judged.verdicts}
        tally = Tally(_ROWS_NAMED).add(judged.findings, np.arange(count))
        # Validation would copy every list.
        return LinkBudgetColumnsAnswer.model_construct(
            warnings=[_rows_warning(kind, names) for kind in tally.kinds],
            assumed=links.report.assumed,
            relative_error=float(results["relative_error"].max()),
            columns=ResultColumns.model_construct(None, **{name: _listed(name, results[name]) for name in outputs}),
        )

    return Plan(finish, links.plan.demands, links.plan.own_work + _WORK_PER_OUTPUT * count * len(outputs))


OPERATIONS = [
    Operation(
        "link-budget/columns",
        "planning",
        "Link budgets for up to a million links on one channel, as columns",
        LinkBudgetColumnsRequest,
        LinkBudgetColumnsAnswer,
        link_budget_columns,
        {
            "link": REQUESTS["link-budget"],
            "columns": {"distance_m": [1500, 3000, 9000], "tx_gain_dbi": [15, 17, 17]},
            "outputs": ["margin_db", "outage", "verdict", "max_distance_m"],
        },
    ),
]
