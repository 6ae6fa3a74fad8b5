"""From a block of cells to its outcomes: rows of one structure are planned as a group, in each direction."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.cache.memo import Memo
from service.files.sheets import limiting, unaccounted
from service.files.sheets.directions import View, way_of
from service.files.sheets.given import Given, RowsDiffer
from service.files.sheets.grid import Block
from service.files.sheets.kind import Kind
from service.files.sheets.layout import Layout
from service.files.sheets.options import Instructions
from service.files.sheets.outcomes import Note, Outcomes
from service.files.sheets.sources import Flags, Places, Source, Values
from service.files.tables.numbers import NumberFormat
from service.numerics import work
from service.numerics.columns import rows_of
from service.problems import Refusal
from service.requests.plans import Plan, WorkEstimate, carry_out
from service.requests.rows import Finding

Prepare = Callable[[Sequence[Plan]], None]

_ADVICE = " Add a column for it, rename one, or set it for all rows."
_WORK_PER_GROUP = 300
_GROUPS_AT_ONCE = 2000


def _split(rows: Places, keys: NDArray[Any]) -> list[Places]:
    """Into the rows of each key."""
    if (keys == keys[0]).all():
        return [rows]
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(keys[order][1:] != keys[order][:-1]) + 1)


class Calculation:
    def __init__(
        self,
        kind: Kind,
        layout: Layout,
        instructions: Instructions,
        number_format: NumberFormat,
        *,
        most_rows: int,
        max_work: int,
        row_word: str = "Row",
    ) -> None:
        self._kind, self._layout, self._number_format, self._row_word = kind, layout, number_format, row_word
        self._settings = [each for each in instructions.settings if each[0].name != "direction"]
        self._set_direction = next(
            (value for source, value in instructions.settings if source.name == "direction"), None
        )
        self._accepted, self._max_work, self._estimate = instructions.accepted, max_work, WorkEstimate()
        self._most_rows = most_rows
        self.prepare: Prepare = lambda plans: None  # is shown the plans before they are carried out

    @np.errstate(over="ignore", invalid="ignore")  # of absurd numbers, which end as errors in their rows
    def outcomes(self, block: Block, memo: Memo) -> Outcomes:
        read: dict[tuple[object, ...], Values] = {}

        def values_of(source: Source) -> Values:
            work.checkpoint()
            if source.factors:
                return source.product(*map(values_of, source.factors))
            if (key := (source.index, source.bare_unit)) not in read:  # the two directions share most columns
                read[key] = source.read(block.columns[source.index or 0], self._number_format)
            return read[key]

        views, is_whole = self._layout.views, np.ones(len(block.numbers), bool)
        is_whole[list(block.surplus)] = False
        wanted, has_direction = self._rows_of_views(block, values_of)
        found = [
            self._of_view(view, block, np.flatnonzero(rows & is_whole), [values_of(s) for s in view.sources], memo)
            for view, rows in zip(views, wanted, strict=True)
        ]
        outcomes = found[0]
        if len(views) == 2:
            ways = list(map(limiting.OneWay, views, wanted, found))
            outcomes = limiting.merge(ways, block, Outcomes.empty(block.numbers, self._row_word, self._kind.results))
        if block.surplus:
            text = "It has {} cells, but the header has {}. Does a number or a name hold the separator, unquoted?"
            counts = np.array([len(block.columns) + len(cells) for cells in block.surplus.values()])
            outcomes.errors.append(
                Note("wrong_length", np.array(list(block.surplus)), text, (counts, len(block.columns)))
            )
        if "spare_db" in outcomes.values:
            outcomes.values["spare_db"] = outcomes.spare_db()
        notes = [
            *unaccounted.unused_columns(self._layout, block, self._most_rows),
            *unaccounted.short_rows(self._layout, block),
            *self._remarks(has_direction),
            *outcomes.warnings,
            *unaccounted.edited_results(self._kind, self._layout, block, outcomes, self._number_format),
        ]
        outcomes.warnings = self.with_accepted(notes)
        return outcomes

    def with_accepted(self, notes: Iterable[Note]) -> list[Note]:
        """A doubt that the user accepts stays a warning."""
        return [note._replace(is_doubt=False) if note.code in self._accepted else note for note in notes]

    def _rows_of_views(self, block: Block, values_of: Callable[[Source], Values]) -> tuple[list[Flags], Flags]:
        """The rows that are answered in each view, and those that name one direction."""
        views, count = self._layout.views, len(block.numbers)
        wanted, has_direction = [np.full(count, view.is_usual) for view in views], np.zeros(count, bool)
        choices = [(np.arange(count), self._set_direction)]
        if self._layout.direction:
            values = values_of(self._layout.direction)
            choices += [(rows, values.of_rows(rows)) for rows in _split(np.arange(count), values.states)]
        for rows, choice in choices if len(views) == 2 else ():
            if choice:
                has_direction[rows] = choice["direction"] != "both"
                for view, mask in zip(views, wanted, strict=True):
                    mask[rows] = choice["direction"] == "both" or way_of(choice["direction"]) == way_of(view.name)
        return wanted, has_direction

    def _of_view(self, view: View, block: Block, rows: Places, values: list[Values], memo: Memo) -> Outcomes:
        outcomes = Outcomes.empty(block.numbers, self._row_word, self._kind.results)
        groups = [rows] if len(rows) else []
        for each in values:
            if each.states.min() < each.states.max():
                groups = [part for group in groups for part in _split(group, each.states[group])]
        planned: list[tuple[Places, Given, Plan]] = []
        while groups:
            group, given, plan = self._plan(groups, list(zip(view.sources, values, strict=True)))
            if plan:
                planned.append((group, given, plan))
            else:
                self._record(outcomes, view, group, given, {})
            if len(planned) == _GROUPS_AT_ONCE or not groups:
                plans = [plan for _, _, plan in planned]
                self.prepare(plans)
                for (group, given, _), results in zip(planned, carry_out(plans, memo), strict=True):
                    if isinstance(results, Refusal):
                        given.refuse(results)
                    self._record(outcomes, view, group, given, {} if isinstance(results, Refusal) else results)
                planned = []
        return outcomes

    def _plan(self, groups: list[Places], columns: list[tuple[Source, Values]]) -> tuple[Places, Given, Plan | None]:
        """Takes the last of the groups, and splits it for as long as the kind finds that its rows differ."""
        while True:
            work.checkpoint()
            rows, plan = groups.pop(), None
            cells = [(source, value) for source, values in columns if (value := values.of_rows(rows)) is not None]
            try:
                given = Given(len(rows), cells, self._settings)
                with given.part():
                    plan = self._kind.plan(given)
            except RowsDiffer as difference:
                groups += _split(rows, difference.values)
                continue
            self._estimate.total += _WORK_PER_GROUP
            (self._estimate.add(plan) if plan else self._estimate).check(self._max_work)
            return rows, given, plan

    def _record(self, outcomes: Outcomes, view: View, rows: Places, given: Given, results: Any) -> None:
        work.checkpoint()
        is_good = ~given.report.failed
        own: Any = slice(None) if is_good.all() else is_good
        good = slice(None) if is_good.sum() == len(outcomes) else rows[own]  # a slice is much quicker to copy
        for name, column in results.items():
            if name in outcomes.values:
                outcomes.values[name][good] = rows_of(column, own)
        for findings, notes, is_doubt in (
            (given.doubts.row_warnings, outcomes.warnings, True),
            (given.report.row_warnings, outcomes.warnings, False),
            (given.assumptions.row_warnings, outcomes.assumptions, False),
        ):
            kept = [finding._replace(rows=finding.rows & is_good) for finding in findings]
            notes += [Note.of(finding, rows, is_doubt=is_doubt) for finding in kept if finding.rows.any()]
        if given.report.row_errors:
            outcomes.errors += self._errors(view, rows, given)

    def _errors(self, view: View, rows: Places, given: Given) -> Iterator[Note]:
        """With all that the file lacks, so that one more run is enough."""
        findings = list(given.report.row_errors)
        named = {self._kind.column_at(finding.pointer or "") for finding in findings}
        present = {source.name for source in (*view.sources, *(source for source, _ in self._settings))}
        findings += [
            Finding("missing_field", f"/{name}", given.report.failed, f"{name} is required.")
            for name in self._kind.vocabulary.missing(present)
            if name not in named
        ]
        for finding in findings:
            name = self._kind.column_at(finding.pointer or "")
            note = Note.of(finding, rows, column=given.label(name))
            is_absent = (
                finding.code == "missing_field" and name not in given.sources and " set " not in note.first_message()
            )
            direction = f"For the direction {view.name}: " * (len(self._layout.views) == 2)
            yield note._replace(text=direction + note.text + _ADVICE * is_absent)

    def _remarks(self, has_direction: Flags) -> Iterator[Note]:
        layout, everywhere = self._layout, np.arange(len(has_direction))
        for remarks, rows in ((layout.remarks, everywhere), (layout.direction_remarks, everywhere[~has_direction])):
            for code, message, is_doubt in remarks if len(rows) else ():
                yield Note(code, rows, message, is_doubt=is_doubt, is_general=True)
