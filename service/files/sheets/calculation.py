"""From a block of cells to its outcomes: rows of one structure are planned as a group, in each direction."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.cache.memo import Memo
from service.files.sheets import hints
from service.files.sheets.directions import View, way_of
from service.files.sheets.entries import Entry, is_number_or_flag
from service.files.sheets.given import Given, RowsDiffer
from service.files.sheets.grid import Block
from service.files.sheets.kind import EarlierResults, Kind
from service.files.sheets.layout import Layout
from service.files.sheets.options import Instructions
from service.files.sheets.outcomes import Note, Outcomes, among
from service.files.sheets.sources import Cells, Places, Source, Values, distinct, is_blank
from service.files.tables.numbers import NumberFormat
from service.numerics import work
from service.numerics.columns import rows_of
from service.problems import Refusal
from service.requests.plans import Plan, WorkEstimate, carry_out
from service.requests.rows import Finding, RowReport

Flags = NDArray[np.bool_]
Prepare = Callable[[Sequence[Plan]], None]

_ADVICE = " Add a column for it, rename one, or set it for all rows."
_ZERO = re.compile(r"0([.,]0*)?")  # of a loss or a gain, which then cannot matter
_WORK_PER_GROUP = 300
_GROUPS_AT_ONCE = 2000
# Each row names its unused columns one by one only up to this, or a small file could ask for a vast answer.
_MOST_NAMED, _MOST_MESSAGES = 20, 2_000_000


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
        self._most_named = max(1, min(_MOST_NAMED, _MOST_MESSAGES // max(most_rows, 1)))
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
        outcomes = found[0] if len(views) == 1 else self._limiting(found, wanted, block)
        if block.surplus:
            text = "It has {} cells, but the header has {}. Does a number or a name hold the separator, unquoted?"
            counts = np.array([len(block.columns) + len(cells) for cells in block.surplus.values()])
            outcomes.errors.append(
                Note("wrong_length", np.array(list(block.surplus)), text, (counts, len(block.columns)))
            )
        if "spare_db" in outcomes.values:
            outcomes.values["spare_db"] = _spare_db(outcomes)
        notes = [*self._layout_notes(block, has_direction), *outcomes.warnings, *self._edits(block, outcomes)]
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
                    with given.part():
                        if isinstance(results, Refusal):
                            raise results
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

    def _limiting(self, found: list[Outcomes], wanted: list[Flags], block: Block) -> Outcomes:
        """Each row has the results of the direction with less to spare, and the doubts of both."""
        views, merged = self._layout.views, Outcomes.empty(block.numbers, self._row_word, self._kind.results)
        failed = [each.having(each.errors) for each in found]
        answered = [rows & ~is_failed for rows, is_failed in zip(wanted, failed, strict=True)]
        is_faulty = [each.having(note for note in each.errors if note.code != "missing_field") for each in found]
        is_good = (answered[0] | answered[1]) & ~is_faulty[0] & ~is_faulty[1]
        both = answered[0] & answered[1]
        misses = [each.values["meets_target"] == 0 for each in found]
        gap_db = _spare_db(found[1]) - _spare_db(found[0])
        gap_db = np.where(np.isnan(gap_db), found[1].values["margin_db"] - found[0].values["margin_db"], gap_db)
        second = np.where(both, np.where(misses[0] == misses[1], gap_db < -1e-9, misses[1]), answered[1])
        for place, (view, own) in enumerate(zip(views, found, strict=True)):
            other, limits = found[1 - place], is_good & (second == place)
            for name, column in own.values.items():
                merged.values[name][limits] = column[limits]
            if "limiting_direction" in merged.values:
                merged.values["limiting_direction"][limits & both] = view.name
                merged.values["other_margin_db"][limits & both] = other.values["margin_db"][limits & both]
            merged.assumptions += among(own.assumptions, limits)
            merged.warnings += among(own.warnings, limits)
            for code in dict.fromkeys(note.code for note in other.warnings if note.is_doubt):
                has_it = own.having(note for note in own.warnings if note.code == code and note.is_doubt)
                merged.warnings += among([n for n in other.warnings if n.code == code and n.is_doubt], limits & ~has_it)
            # Where both directions fail, they mostly do so for one reason.
            merged.errors += among(own.errors, ~is_good & (~failed[0] | (place == 0)))
            merged.warnings += self._incomplete(view, views[1 - place], block, is_good & failed[place])
        return merged

    def _incomplete(self, view: View, other: View, block: Block, rows: Flags) -> list[Note]:
        """Rows that leave out all of a direction's own cells do not describe it."""
        shared, has_cells = {source.index for source in other.sources}, np.zeros(len(rows), bool)
        for source in view.sources if rows.any() else ():
            if source.index not in shared:
                has_cells |= _cells_that(block.columns[source.index or 0], lambda cell: not is_blank(cell))
        text = (
            f"The direction {view.name} is incomplete, so the results are those of {other.name} alone. "
            "Fill in its transmit power and sensitivity, or accept direction_incomplete."
        )
        return among([Note("direction_incomplete", np.arange(len(rows)), text, is_doubt=True)], rows & has_cells)

    def _layout_notes(self, block: Block, has_direction: Flags) -> Iterator[Note]:
        unread = [entry for entry in self._layout.entries if entry.status == "unused" or entry.is_doubt]
        notes = [note for entry in unread if len((note := _unused(entry, block.columns[entry.index])).rows)]
        yield from notes[: self._most_named]
        if rest := notes[self._most_named :]:
            names = ", ".join(f"'{note.column}'" for note in rest[:_MOST_NAMED]) + ", and more" * (
                len(rest) > _MOST_NAMED
            )
            rows = np.unique(np.concatenate([note.rows for note in rest]))
            text = f"Further columns were not used: {names}. Rename each, to use or to ignore it."
            yield Note("unused_column", rows, text, is_doubt=any(note.is_doubt for note in rest), is_general=True)
        yield from self._short_rows(block)
        layout, everywhere = self._layout, np.arange(len(has_direction))
        for remarks, rows in ((layout.remarks, everywhere), (layout.direction_remarks, everywhere[~has_direction])):
            for code, message, is_doubt in remarks if len(rows) else ():
                yield Note(code, rows, message, is_doubt=is_doubt, is_general=True)

    def _short_rows(self, block: Block) -> Iterator[Note]:
        """A row may leave out remarks at its end. If it lacks a number, it may have been cut or lost a separator."""
        numeric = [
            e.index for e in self._layout.entries if e.status != "ignored" and e.sample and (e.source or e.has_numbers)
        ]
        last = max((index for index in numeric if index < len(block.columns) - block.common), default=-1)
        if short := {place: count for place, count in block.short.items() if count <= last}:
            text = (
                "It has only {} cells, so it may have been cut short, or its numbers may have moved to other columns. "
                "Give it a separator for each empty cell, or accept short_row."
            )
            yield Note("short_row", np.array(list(short)), text, (np.array(list(short.values())),), is_doubt=True)

    def _edits(self, block: Block, outcomes: Outcomes) -> list[Note]:
        earlier_names = list(self._layout.earlier)
        is_own_kind = earlier_names and earlier_names == list(self._kind.results)[: len(earlier_names)]
        if not (is_own_kind and self._kind.check_edits):
            return []
        cells = {name: block.columns[index] for name, index in self._layout.earlier.items()}
        earlier = EarlierResults(self._layout.earlier_headings, cells, self._number_format)
        rows = np.arange(len(outcomes))
        warnings, doubts = RowReport(len(rows)), RowReport(len(rows))
        self._kind.check_edits(earlier, outcomes.values, warnings, doubts)
        return [
            Note.of(each, rows, is_doubt=report is doubts)
            for report in (doubts, warnings)
            for each in report.row_warnings
        ]


def _spare_db(outcomes: Outcomes) -> NDArray[np.float64]:
    spare_db: NDArray[np.float64] = outcomes.values["margin_db"] - outcomes.values["required_margin_db"]
    return spare_db


def _cells_that(cells: Cells, test: Callable[[str], bool]) -> Flags:
    if isinstance(cells, np.ndarray):
        return ~np.isnan(cells)
    texts, places = distinct(cells)
    return np.array(list(map(test, texts)), bool)[places]


def _unused(entry: Entry, cells: Cells) -> Note:
    work.checkpoint()
    test = is_number_or_flag if entry.status == "carried" else lambda cell: not is_blank(cell)
    code = "similar_column" if entry.suggestions else "unused_column"
    is_filled = _cells_that(cells, test)
    if entry.heading.words & {"loss", "gain", "wall"} and entry.heading.unit != "dbd":
        is_filled &= ~(
            cells == 0
            if isinstance(cells, np.ndarray)
            else _cells_that(cells, lambda cell: bool(_ZERO.fullmatch(cell)))
        )
    # Numbers under no heading of their own are often a list of common values beside the table.
    is_beside = not entry.heading.words and not entry.heading.unit and is_filled.any()
    rows = np.flatnonzero(is_filled | is_beside)
    return Note(code, rows, hints.note_on(entry), (), entry.is_doubt, entry.label, is_general=entry.status == "unused")
