"""Many link budgets that differ from one request only in columns of numbers."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from api_schemas.path_loss import FreeSpaceLoss
from api_schemas.planning import LinkBudgetRequest, Radios
from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.columns import Column, hypot, rows_of
from service.problems import Refusal, over_limit
from service.queries.channel.keys import curve_fields
from service.queries.channel.link import Link, link_of
from service.queries.channel.motion import doppler_of
from service.queries.link_budget import Fading, LinkBudget, fading_of
from service.requests.findings import placed
from service.requests.plans import ColumnDemand, Demand, Plan, Reading, joined
from service.requests.rows import RowReport
from service.requests.validation import checked_column

# The request's own numbers that may be columns. So may every number of its path-loss model.
NUMBERS = (
    *Radios.model_fields,
    *("frequency_mhz", "distance_m", "speed_kmh", "doppler_hz", "shadowing_sigma_db"),
    *("target_availability", "target_margin_db", "max_eirp_dbm", "gas_loss_db", "diffraction_loss_db"),
)
_WORK_PER_ROW = 5
_WORK_PER_CHANNEL = 1000


class _Channel(NamedTuple):
    """Rows that share a fade curve."""

    rows: Any  # indices, or a slice of all
    link: Link
    report: RowReport
    demands: list[Demand | ColumnDemand]


class Links:
    """`columns` replace numbers of the request, or of its path-loss model, row by row.

    The `plan` finishes with `LinkBudget.results`, as a read-only array for each. They are not yet judged.
    A fault of the whole request raises Refusal. One of some rows goes into `report`, and their results are NaN.
    """

    def __init__(
        self, request: LinkBudgetRequest, columns: Mapping[str, Floats], count: int, max_work: float = math.inf
    ) -> None:
        self.report = RowReport(count)
        self.budget = LinkBudget(with_columns(request, columns, self.report), self.report)
        self._request = self.budget.request
        self._numbers = [name for name in NUMBERS if isinstance(getattr(self._request, name), np.ndarray)]
        self._channels = list(self._channels_of(max_work))
        plans = [Plan(self._fading, [demand for channel in self._channels for demand in channel.demands])]
        if self.budget.across:
            plans.append(Links(self.budget.across, {}, count, max_work).plan)
        self.plan: Plan = joined(plans, self._finish, own_work=_WORK_PER_ROW * count)

    def _channels_of(self, max_work: float) -> Iterator[_Channel]:
        shaping = [name for name in curve_fields(self._request) if name in self._numbers]
        if not shaping:
            yield self._channel(slice(None), self.report, {})
            return
        table = np.array([getattr(self._request, name) for name in shaping]).T
        distinct, channel_of_row, counts = np.unique(table, axis=0, return_inverse=True, return_counts=True)
        if len(distinct) * _WORK_PER_CHANNEL > max_work:
            found = f"Each {' and '.join(shaping)} makes a channel of its own here, and there are {len(distinct)}"
            raise over_limit("max_work", max_work, found, f"/{shaping[0]}")
        all_rows = np.split(np.argsort(channel_of_row.ravel(), kind="stable"), np.cumsum(counts)[:-1])
        for values, rows in zip(distinct.tolist(), all_rows, strict=True):
            work.checkpoint()
            try:
                yield self._channel(rows, RowReport(len(rows)), dict(zip(shaping, values, strict=True)))
            except Refusal as refusal:
                error, is_member = refusal.errors[0], np.zeros(self.report.count, bool)
                is_member[rows] = True
                self.report.refuse_where(is_member, error.code, error.pointer, error.detail)

    def _channel(self, rows: Any, report: RowReport, shared: dict[str, float]) -> _Channel:
        request, entry_sigma_db = self._request, self.budget.budget.entry_sigma_db
        doppler_hz, sigma_db = rows_of(doppler_of(request), rows), rows_of(request.shadowing_sigma_db, rows)
        # The channel is not shown the other columns, so that it cannot take one row's value for all.
        fields: dict[str, Any] = dict.fromkeys(set(self._numbers) - {"target_availability"}) | shared
        own: dict[str, Column] = {}
        if isinstance(doppler_hz, np.ndarray) and "doppler_hz" not in curve_fields(request):
            fields |= {"doppler_hz": 1.0, "speed_kmh": None}
            own["doppler_hz"] = doppler_hz
        if isinstance(sigma_db, np.ndarray) and "shadowing_sigma_db" not in shared:
            fields["shadowing_sigma_db"] = float(sigma_db.max())
            own["sigma_db"] = hypot(sigma_db, entry_sigma_db)
        link = link_of(request.model_copy(update=fields), report, entry_sigma_db).with_columns(**own)

        signal, sigmas = link.output.signal, np.broadcast_to(link.sigma, report.count)
        levels = np.broadcast_to(link.level_at(rows_of(self.budget.margin_db, rows)), report.count)
        demands: list[Demand | ColumnDemand] = [ColumnDemand(signal, levels, sigmas)]
        if (target := rows_of(request.target_availability, rows)) is not None:
            if np.ndim(target) or np.ndim(link.sigma):
                demands.append(ColumnDemand(signal, np.broadcast_to(target, report.count), sigmas, True))
            else:
                demands.append(Demand(signal, [target], link.sigma, are_availabilities=True))
        return _Channel(rows, link, report, demands)

    def _finish(self, fading: Fading, across: dict[str, Floats] | None = None) -> dict[str, Floats]:
        results = self.budget.results(fading, across["required_margin_db"] if across else None)
        failed = self.report.failed
        if not failed.any():
            return {name: np.broadcast_to(np.asarray(column, float), failed.shape) for name, column in results.items()}
        self.report.drop_failed()
        return {name: np.where(failed, np.nan, column) for name, column in results.items()}

    def _fading(self, *readings: Reading) -> Fading:
        """Puts each channel's values and warnings in its rows."""
        if [channel.report for channel in self._channels] == [self.report]:
            return fading_of(self._channels[0].link, self.report, *readings)
        count, unread = self.report.count, iter(readings)
        columns = [np.full(count, np.nan) for _ in Fading._fields]
        for rows, link, report, demands in self._channels:
            for column, values in zip(columns, fading_of(link, report, *islice(unread, len(demands))), strict=True):
                column[rows] = values
            self.report.findings += placed(report.findings, rows)
        return Fading(*columns)


def with_columns(request: LinkBudgetRequest, columns: Mapping[str, Floats], report: RowReport) -> LinkBudgetRequest:
    """A copy of the request that holds the columns in place of its numbers, each held to its field's limits."""
    own, of_model = {}, {}
    # Any model takes the two heights, for the horizon.
    model_fields = FreeSpaceLoss.model_fields | type(request.path_loss).model_fields
    for name, values in columns.items():
        if name in model_fields:
            of_model[name] = checked_column(values, model_fields[name], f"/path_loss/{name}", report)
        elif name in NUMBERS:
            own[name] = checked_column(values, LinkBudgetRequest.model_fields[name], f"/{name}", report)
        else:
            detail = f"The path-loss model {request.path_loss.model} has no {name}."
            raise Refusal("conflicting_fields", f"/path_loss/{name}", detail)
    return request.model_copy(update=own | {"path_loss": request.path_loss.model_copy(update=of_model)})
