"""Many link budgets that differ from one request only in columns of numbers."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from api_schemas.planning import LinkBudgetRequest
from service.numerics import work
from service.numerics.arrays import Floats, Indices
from service.numerics.columns import Column, exp10, hypot, log10, ndtri, rows_of
from service.numerics.curves.families import NODES, Family
from service.numerics.curves.signals import Signal
from service.problems import Refusal, over_limit
from service.queries.channel.keys import curve_fields
from service.queries.channel.link import Link, link_of
from service.queries.channel.motion import doppler_of
from service.queries.link_budget import Fading, LinkBudget, fading_of
from service.queries.link_numbers import INR, NUMBERS, with_columns, with_numbers
from service.requests.estimates import WorkEstimate
from service.requests.findings import placed
from service.requests.plans import ColumnDemand, Demand, Plan, Reading, joined
from service.requests.report import EXACT
from service.requests.rows import RowReport

_WORK_PER_ROW = 5
_WORK_PER_CHANNEL = 1000


class _Channel(NamedTuple):
    """Rows that share a fade curve, or a family of them."""

    rows: Any  # indices, or a slice of all
    link: Link
    report: RowReport
    demands: list[Demand | ColumnDemand]
    noise_rise_db: Column

    def fading(self, readings: Iterable[Reading]) -> Fading:
        return fading_of(self.link, self.report, *readings)._replace(noise_rise_db=self.noise_rise_db)


class Links:
    """`columns` replace numbers of the request row by row, by the names of `link_numbers`.

    The `plan` finishes with `LinkBudget.results`, as a read-only array for each. They are not yet judged.
    A fault of the whole request raises Refusal. One of some rows goes into `report`, and their results are NaN.
    """

    def __init__(
        self, request: LinkBudgetRequest, columns: Mapping[str, Floats], count: int, max_work: float = math.inf
    ) -> None:
        self.report = RowReport(count)
        request, self._of_curves = with_columns(request, columns, self.report)
        self.budget = LinkBudget(request, self.report)
        self._request = self.budget.request
        self._numbers = [name for name in NUMBERS if isinstance(getattr(self._request, name), np.ndarray)]
        shaping = {name: getattr(self._request, name) for name in curve_fields(self._request) if name in self._numbers}
        shaping |= self._of_curves
        self._channels = (
            self._channels_by(shaping, max_work) if shaping else [self._channel(slice(None), self.report, {})]
        )
        plans = [Plan(self._fading, [demand for channel in self._channels for demand in channel.demands])]
        if self.budget.across:
            plans.append(Links(self.budget.across, self._of_curves, count, max_work).plan)
        self.plan: Plan = joined(plans, self._finish, own_work=_WORK_PER_ROW * count)

    def _channels_by(self, shaping: dict[str, Floats], max_work: float) -> list[_Channel]:
        channels, estimate = list[_Channel](), WorkEstimate()
        for channel in self._each_channel(shaping):
            channels.append(channel)
            if estimate.add(Plan(list, channel.demands, _WORK_PER_CHANNEL)).total > max_work:
                names = list(dict.fromkeys(name.partition("/")[0] for name in shaping))
                found = f"Each {' and '.join(names)} makes a channel of its own here, and {len(channels):,} of them are"
                raise over_limit("max_work", max_work, f"{found} {estimate.total:.3g} units of work", f"/{names[0]}")
        return channels

    def _each_channel(self, shaping: dict[str, Floats]) -> Iterator[_Channel]:
        # The number with the most different values may make a family. A whole μ or α can have a method that its
        # neighbours lack, so whole numbers stay apart.
        varied = max(self._of_curves, key=lambda name: len(np.unique(shaping[name])), default="")
        keys = {name: np.where((name == varied) & (each % 1 != 0), np.inf, each) for name, each in shaping.items()}
        for rows, shared in _groups(np.arange(self.report.count), keys):
            is_varied = shared.get(varied) == np.inf
            if is_varied and (family := self._family(rows, shared, varied)):
                yield family
                continue
            for some, own in _groups(rows, shaping) if is_varied else [(rows, shared)]:
                work.checkpoint()
                try:
                    yield self._channel(some, RowReport(len(some)), own)
                except Refusal as refusal:
                    error, is_member = refusal.errors[0], np.zeros(self.report.count, bool)
                    is_member[some] = True
                    self.report.refuse_where(is_member, error.code, error.pointer, error.detail)

    def _family(self, rows: Indices, shared: dict[str, float], varied: str) -> _Channel | None:
        """None where the rows' curves are few, or sampled and so not smooth, or unlike at the ends of their range."""
        values = self._of_curves[varied][rows]
        if len(np.unique(values)) <= 2 * NODES:
            return None

        def channel_at(value: float, some: Indices = rows[:1]) -> _Channel:
            return self._channel(some, RowReport(len(some)), shared | {varied: float(value)})

        def member(value: float) -> tuple[Signal, float]:
            link = channel_at(value).link
            return link.output.signal, link.channel.branches[0].log_rms - lowest.link.channel.branches[0].log_rms

        try:
            lowest, highest = channel_at(values.min(), rows), channel_at(values.max())
        except Refusal:
            return None
        if lowest.link.output.promised_error > EXACT or lowest.report.warnings != highest.report.warnings:
            return None
        family, sigmas = Family(values, varied.startswith((INR, "k_")), member), np.full(len(rows), lowest.link.sigma)
        demands: list[Demand | ColumnDemand] = [
            ColumnDemand(each.signal, np.full(len(rows), each.points), sigmas, each.are_availabilities, family)
            for each in lowest.demands
        ]
        more_inr = exp10(values / 10) - exp10(values.min() / 10) if varied.startswith(INR) else 0.0
        return lowest._replace(demands=demands, noise_rise_db=10 * log10(exp10(lowest.noise_rise_db / 10) + more_inr))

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
        if isinstance(request.location_probability, np.ndarray):
            fields["location_probability"], own["quantile"] = 0.5, ndtri(request.location_probability[rows])
        link = link_of(with_numbers(request, fields), report, entry_sigma_db).with_columns(**own)

        signal, sigmas = link.output.signal, np.broadcast_to(link.sigma, report.count)
        levels = np.broadcast_to(link.level_at(rows_of(self.budget.margin_db, rows)), report.count)
        demands: list[Demand | ColumnDemand] = [ColumnDemand(signal, levels, sigmas)]
        if (target := rows_of(request.target_availability, rows)) is not None:
            if np.ndim(target) or np.ndim(link.sigma):
                demands.append(ColumnDemand(signal, np.broadcast_to(target, report.count), sigmas, True))
            else:
                demands.append(Demand(signal, [target], link.sigma, are_availabilities=True))
        return _Channel(rows, link, report, demands, link.noise_rise_db)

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
            return self._channels[0].fading(readings)
        count, unread = self.report.count, iter(readings)
        columns = [np.full(count, np.nan) for _ in Fading._fields]
        for channel in self._channels:
            for column, values in zip(columns, channel.fading(islice(unread, len(channel.demands))), strict=True):
                column[channel.rows] = values
            self.report.findings += placed(channel.report.findings, channel.rows)
        return Fading(*columns)


def _groups(rows: Indices, columns: Mapping[str, Floats]) -> Iterator[tuple[Indices, dict[str, float]]]:
    """Of these rows, those that agree in all the columns, with their values."""
    table = np.array([each[rows] for each in columns.values()]).T
    distinct, group_of_row, counts = np.unique(table, axis=0, return_inverse=True, return_counts=True)
    ranked, ends = rows[np.argsort(group_of_row.ravel(), kind="stable")], np.cumsum(counts)
    for values, count, end in zip(distinct, counts, ends, strict=True):
        yield ranked[end - count : end], dict(zip(columns, values.tolist(), strict=True))
