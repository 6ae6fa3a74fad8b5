"""Many fixed links that differ from one request only in columns of numbers."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from api_schemas.fixed_link import FixedLinkRequest
from service.numerics.arrays import Floats
from service.queries.fixed_link.results import FixedLink
from service.requests.plans import Plan
from service.requests.rows import RowReport
from service.requests.validation import checked_column

Model = TypeVar("Model", bound=BaseModel)

_WORK_PER_ROW, _WORK_PER_TARGET = 3, 15


class FixedLinks:
    """`columns` replace the request's numbers row by row. Each is keyed by its field's pointer, as /multipath/dn1 is.

    A fault of the whole request raises Refusal. A fault of some rows goes into `report`, and their results are NaN.
    Without `needs_climate`, a hop that lacks its climate is no fault: what rests on the climate is then NaN.
    `profiles` are the elevations under each row's path.
    """

    def __init__(
        self,
        request: FixedLinkRequest,
        columns: Mapping[str, Floats],
        count: int,
        *,
        needs_climate: bool = True,
        profiles: Iterable[Floats] | None = None,
    ) -> None:
        self.report = RowReport(count)
        request = _with_columns(request, "", columns, self.report)
        self.link = FixedLink(request, self.report, needs_climate=needs_climate, profiles=profiles)
        has_target = self.link.request.target_availability is not None
        self.plan = Plan(self.results, own_work=count * (_WORK_PER_ROW + _WORK_PER_TARGET * has_target))

    def results(self) -> dict[str, Floats]:
        """As `FixedLink.results`, with an array for each."""
        results, failed = self.link.results(), self.report.failed
        self.report.drop_failed()
        return {name: np.where(failed, np.nan, column) for name, column in results.items()}


def _with_columns(model: Model, pointer: str, columns: Mapping[str, Floats], report: RowReport) -> Model:
    """A copy that holds the columns in place of its numbers, each held to its field's limits."""
    fields: dict[str, Any] = {}
    for name, field in type(model).model_fields.items():
        value, own = getattr(model, name), f"{pointer}/{name}"
        if own in columns:
            fields[name] = checked_column(columns[own], field, own, report)
        elif isinstance(value, BaseModel):
            fields[name] = _with_columns(value, own, columns, report)
    return model.model_copy(update=fields)
