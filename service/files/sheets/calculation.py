"""From a block of cells to its outcomes: rows of one structure are planned as a group, in each direction."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.cache.memo import Memo
from service.files.headings.agreement import Part
from service.files.headings.directions import View, way_of
from service.files.headings.sources import TEXT, Source, Values, distinct
from service.files.sheets import limiting, unaccounted
from service.files.sheets.grid import Block
from service.files.sheets.inputs import RowInputs, Unanswerable
from service.files.sheets.kind import Kind
from service.files.sheets.layout import Layout
from service.files.sheets.outcomes import Outcomes
from service.files.tables import units
from service.files.tables.numbers import NumberFormat
from service.numerics import work
from service.numerics.arrays import Flags, Indices
from service.numerics.columns import rows_of
from service.problems import Refusal
from service.requests.estimates import WorkEstimate
from service.requests.findings import Finding, among, placed
from service.requests.plans import Plan, carry_out

_ADVICE = " Add a column for it, rename one, or set it for all rows."
_WORK_PER_GROUP = 300
_GROUPS_AT_ONCE = 2000


def _groups(rows: Indices, keys: Sequence[NDArray[Any]]) -> list[Indices]:
    """The rows that agree in every key."""
    varying = [key for key in (each[rows] for each in keys) if len(rows) and key.min() < key.max()]
    if not varying:
        return [rows] if len(rows) else []
    order = np.lexsort(varying)
    is_new = np.logical_or.reduce([np.diff(key[order]) != 0 for key in varying])
    return np.split(rows[order], np.flatnonzero(is_new) + 1)


class Calculation:
    def __init__(
        self, kind: Kind, layout: Layout, number_format: NumberFormat, row_word: str, *, most_rows: int, max_work: int
    ) -> None:
        self._kind, self._layout, self._number_format, self._row_word = kind, layout, number_format, row_word
        self._most_rows, self._max_work, self._estimate = most_rows, max_work, WorkEstimate()
        self._shared = kind.shared(layout.given)
        self.prepare: Callable[[Sequence[Plan]], None] = lambda plans: None  # is shown them before they are carried out

    @np.errstate(over="ignore", invalid="ignore")  # of absurd numbers, which end as errors in their rows
    def outcomes(self, block: Block, memo: Memo) -> Outcomes:
        """They are yet to be judged."""
        read: dict[object, Values] = {}

        def values_of(source: Source) -> Values:
            work.checkpoint()
            if source.factors:
                return source.product(*map(values_of, source.factors))
            key = source.index, source.bare_unit, source.is_position and source.name
            if key not in read:  # the two directions share most columns
                read[key] = source.read(block.columns[source.index or 0], self._number_format)
            return read[key]

        layout, everywhere = self._layout, np.arange(len(block.numbers))
        is_whole = ~np.isin(everywhere, list(block.surplus))
        wanted, has_direction = self._rows_of_views(everywhere, values_of)
        ways = [
            limiting.OneWay(view, rows, self._of_view(view, block, np.flatnonzero(rows & is_whole), values_of, memo))
            for view, rows in zip(layout.views, wanted, strict=True)
        ]
        outcomes = ways[0].outcomes if len(ways) == 1 else limiting.merged(ways, block, self._empty(block))
        if block.surplus:
            text = "It has {} cells, but the header has {}. Does a number or a name hold the separator, unquoted?"
            counts = np.array([len(block.columns) + len(cells) for cells in block.surplus.values()])
            outcomes.errors.append(
                Finding("wrong_length", text, (counts, len(block.columns)), rows=everywhere[~is_whole])
            )

        def of_file(findings: list[Finding]) -> list[Finding]:
            return [each._replace(rows=everywhere, is_of_file=True) for each in findings]

        outcomes.warnings = [
            *unaccounted.unused_columns(layout, block, outcomes, self._most_rows),
            *unaccounted.short_rows(layout, block),
            *of_file(layout.findings),
            *among(of_file(layout.direction_findings), ~has_direction),
            *outcomes.warnings,
            *unaccounted.edited_results(self._kind, layout, block, outcomes, self._number_format),
        ]
        return outcomes

    def reset_work(self) -> None:
        self._estimate = WorkEstimate()

    def _empty(self, block: Block) -> Outcomes:
        return Outcomes.empty(block.numbers, self._row_word, self._kind.results)

    def _rows_of_views(self, rows: Indices, values_of: Callable[[Source], Values]) -> tuple[list[Flags], Flags]:
        """The rows that are answered in each view, and those that name one direction."""
        views = self._layout.views
        wanted, has_direction = [np.full(len(rows), view.is_usual) for view in views], np.zeros(len(rows), bool)
        if len(views) == 1:
            return wanted, has_direction
        for source in sorted(self._layout.direction_sources, key=lambda source: source.rank):
            for some in [rows] if source.index is None else _groups(rows, [values_of(source).states]):
                if choice := source.value or values_of(source).of_rows(some):
                    has_direction[some] = choice["direction"] != "both"
                    for view, mask in zip(views, wanted, strict=True):
                        mask[some] = choice["direction"] == "both" or way_of(choice["direction"]) == way_of(view.name)
        return wanted, has_direction

    def _of_view(
        self, view: View, block: Block, rows: Indices, values_of: Callable[[Source], Values], memo: Memo
    ) -> Outcomes:
        columns = [(source, values_of(source)) for source in view.sources if source.index is not None]
        settings = [Part(source, source.value) for source in view.sources if source.index is None]
        groups = _groups(rows, [key for source, values in columns for key in self._keys(source, values)])
        outcomes = self._empty(block)
        for start in range(0, len(groups), _GROUPS_AT_ONCE):
            planned = []
            for group in groups[start : start + _GROUPS_AT_ONCE]:
                work.checkpoint()
                cells = [
                    Part(source, value) for source, values in columns if (value := values.of_rows(group)) is not None
                ]
                inputs = RowInputs([*cells, *settings], len(group), self._max_work)
                if plan := self._plan(inputs):
                    planned.append((group, inputs, plan))
                else:
                    self._record(outcomes, view, group, inputs, {})
            plans = [plan for _, _, plan in planned]
            self.prepare(plans)
            for (group, inputs, _), results in zip(planned, carry_out(plans, memo), strict=True):
                if isinstance(results, Refusal):
                    _refuse(inputs, results)
                self._record(outcomes, view, group, inputs, {} if isinstance(results, Refusal) else results)
        return outcomes

    def _keys(self, source: Source, values: Values) -> Iterator[NDArray[Any]]:
        """What the rows of a group must agree in."""
        yield values.states
        if source.name in self._shared and values.texts is not None and (values.states == TEXT).any():
            yield distinct(values.texts.tolist())[1]
        elif source.name in self._shared:
            yield np.nan_to_num(values.numbers)
        elif source.column.quantity is units.LENGTH:  # a height or a spacing of 0 stands for none
            yield (values.numbers > 0).astype(np.int8)

    def _plan(self, inputs: RowInputs) -> Plan | None:
        self._estimate.spend(_WORK_PER_GROUP, "rows that each have a channel or a model of their own")
        try:
            plan = self._kind.plan(inputs)
        except (Refusal, Unanswerable) as fault:
            if isinstance(fault, Refusal) and fault.errors[0].code == "limit_exceeded":
                raise
            inputs.refuse_faults()
            if isinstance(fault, Refusal):
                _refuse(inputs, fault)
            self._estimate.check(self._max_work)
            return None
        inputs.close()
        self._estimate.add(plan).check(self._max_work)
        return plan

    def _record(self, outcomes: Outcomes, view: View, rows: Indices, inputs: RowInputs, results: Any) -> None:
        work.checkpoint()
        report, is_good = inputs.report, ~inputs.report.failed
        own: Any = slice(None) if is_good.all() else is_good
        good = slice(None) if is_good.sum() == len(outcomes) else rows[own]  # a slice is much quicker to copy
        for name, column in results.items():
            if name in outcomes.values:
                outcomes.values[name][good] = rows_of(column, own)
        report.drop_failed()
        outcomes.warnings += placed(report.findings, rows)
        outcomes.assumptions += placed(report.assumptions, rows)
        if report.errors:
            outcomes.errors += placed(self._errors(view, inputs), rows)

    def _errors(self, view: View, inputs: RowInputs) -> Iterator[Finding]:
        """With all that the file lacks, so that one more run is enough."""
        errors, column_at = list(inputs.report.errors), self._kind.column_at
        named, failed = {column_at(error.pointer or "") for error in errors}, np.flatnonzero(inputs.report.failed)
        lacking = self._kind.vocabulary.missing({source.name for source in view.sources})
        errors += [
            Finding("missing_field", f"{name} is required.", pointer=f"/{name}", rows=failed)
            for name in lacking
            if name not in named
        ]
        for error in errors:
            name, text = column_at(error.pointer or ""), error.text
            if len(self._layout.views) == 2:
                text = f"For the direction {view.name}: {text}"
            if error.code == "missing_field" and name not in inputs:
                text += _ADVICE
            is_own = name in inputs and inputs.source(name).name == name
            yield error._replace(text=text, heading=inputs.source(name).label if is_own else name)


def _refuse(inputs: RowInputs, refusal: Refusal) -> None:
    for error in refusal.errors:
        inputs.report.refuse_where(True, error.code, error.pointer, error.detail)
