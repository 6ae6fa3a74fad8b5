"""A sheet of any kind: the user's rows, with results appended."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from api_schemas.base import AnswerWarning
from api_schemas.sheets import SheetPreviewAnswer
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.sheets.calculation import Calculation
from service.files.sheets.directions import Remark
from service.files.sheets.grid import Block, Grid
from service.files.sheets.kind import FLAG, NOTES, TEXT, Kind
from service.files.sheets.layout import Layout
from service.files.sheets.listing import known_columns
from service.files.sheets.options import Instructions
from service.files.sheets.outcomes import Note, Outcomes, Summary
from service.files.sheets.surroundings import values_in
from service.files.sheets.text_output import TextOutput
from service.files.sheets.workbook_output import LONGEST_TEXT, WorkbookOutput
from service.files.tables.reader import Row
from service.files.tables.writer import TextStyle
from service.files.transfer import Progress
from service.numerics import work
from service.problems import Refusal, excerpt

_WORK_PER_ROW = 12
_MOST_FAILED_ROWS_SEARCHED = 100
_FOR_LOOSE_VALUES = "Give each a column, set it for all rows, or accept unused_cells."


class SheetResult(NamedTuple):
    data: bytes
    media_type: str
    summary: Summary


class Sheet:
    def __init__(
        self, kind: Kind, data: bytes, instructions: Instructions, limits: Limits, *, needs_header: bool = True
    ) -> None:
        self._kind, self._instructions = kind, instructions
        self.grid = grid = Grid(data, kind.vocabulary, instructions, limits, needs_header=needs_header)
        work.expect(_WORK_PER_ROW * grid.most_rows)
        self.layout = layout = Layout(kind, grid.headings, grid.samples(), instructions)
        layout.remarks += self._remarks()
        self.columns = layout.columns()
        numeric = [
            entry.index
            for entry in layout.entries
            if entry.status == "read" and (not entry.source or entry.source.column.quantity)
        ]
        self._number_format = grid.number_format(numeric)
        self.calculation = Calculation(
            kind,
            layout,
            instructions,
            self._number_format,
            most_rows=grid.most_rows,
            max_work=limits.max_work,
            row_word="Column" if grid.is_transposed else "Row",
        )

    def _remarks(self) -> Iterator[Remark]:
        vocabulary = self._kind.vocabulary
        # A value that the user has since set, or that has a column too, is accounted for.
        set_names = {source.name for source, _ in self._instructions.settings}
        names = self.layout.given - {"other_losses_db", "tx_loss_db", "rx_loss_db"} | set_names
        loose = [
            text
            for text, _ in self.grid.loose
            if not any(each.column.name in names for each in vocabulary.heading(text).candidates)
        ]
        if loose:
            listing = ", ".join(f"'{excerpt(text, 40)}'" for text in loose[:10])
            message = f"What stands above the header was not used: {listing}. {_FOR_LOOSE_VALUES}"
            yield Remark("unused_cells", message, is_doubt=True)

    def answered(self, memo: Memo, first_rows: int | None = None) -> Iterator[tuple[Block, Outcomes]]:
        """Many rows at a time."""
        hidden = self.grid.table.hidden_columns if self.grid.is_transposed else self.grid.table.hidden_rows
        for block in self.grid.blocks(first_rows or 0):
            outcomes = self.calculation.outcomes(block, memo)
            if hidden and len(rows := np.flatnonzero(np.isin(block.numbers, hidden))):
                text = f"This {outcomes.row_word.lower()} is hidden in the workbook, and was computed like the others."
                outcomes.warnings.append(Note("hidden_row", rows, text))
            outcomes.warnings += self.calculation.with_accepted(self._doubts_from_failed_rows(block, outcomes))
            yield block, outcomes

    def _doubts_from_failed_rows(self, block: Block, outcomes: Outcomes) -> Iterator[Note]:
        """A row that is no link may be a note on all of them, or the header of a second table."""
        vocabulary, failed = self._kind.vocabulary, np.flatnonzero(outcomes.having(outcomes.errors))
        for place in failed[:_MOST_FAILED_ROWS_SEARCHED].tolist() if not self.grid.is_transposed else ():
            row = Row(int(block.numbers[place]), [str(column[place]) for column in block.columns[:50]])
            if self.grid.is_another_header(row):
                text = (
                    f"Row {row.number} looks like the header of another table, but the rows below it were read by the "
                    "first header. Give each table a file or a sheet of its own."
                )
                yield Note("second_header", np.arange(place, len(outcomes)), text, is_doubt=True)
            elif sum(map(bool, row.cells)) <= 3 and (values := values_in([row], vocabulary)):
                text = (
                    f"What stands in row {row.number} was not used: '{excerpt(values[0][0], 40)}'. {_FOR_LOOSE_VALUES}"
                )
                yield Note("unused_cells", np.arange(len(outcomes)), text, is_doubt=True)

    def own_cells(self, block: Block) -> list[Any]:
        """By columns, without the results of an earlier run."""
        return [block.columns[entry.index] for entry in self.layout.entries]

    def _output(self, file_format: str | None) -> TextOutput | WorkbookOutput:
        table, results = self.grid.table, self._kind.results
        headings = [column.heading for column in self.columns] + self.layout.result_headings()
        if (file_format or ("csv" if table.sheet is None else "xlsx")) == "csv":
            mark = self._number_format.decimal_mark if table.sheet is None else "."
            return TextOutput(TextStyle.like(table), mark, headings, results)
        settings = [f"{source.name} = {_shown(value, source.name)}" for source, value in self._instructions.settings]
        settings += [f"Accepted: {code}" for code in sorted(self._instructions.accepted)]
        return WorkbookOutput(table.sheet, self._number_format, self.columns, headings, self._kind, settings)

    def answer(self, file_format: str | None, memo: Memo, progress: Progress = lambda done, total: None) -> SheetResult:
        """As csv, as xlsx, or with None in the input's own kind."""
        summary = Summary()
        with closing(self._output(file_format)) as output:
            for block, outcomes in self.answered(memo):
                own = self.own_cells(block)
                if isinstance(output, WorkbookOutput):
                    outcomes.warnings += self._cut_texts(own)
                summary.add(outcomes)
                output.add(block, own, outcomes)
                progress(len(outcomes), self.grid.most_rows)
            return SheetResult(output.file(summary), output.media_type, summary)

    def _cut_texts(self, own: list[Any]) -> Iterator[Note]:
        for entry, cells in zip(self.layout.entries, own, strict=True):
            if rows := [row for row, cell in enumerate(cells) if len(cell) > LONGEST_TEXT]:
                text = f"The text in '{entry.label}' was cut to the {LONGEST_TEXT} characters that a cell holds."
                yield Note("text_cut", np.array(rows), f"{text} Ask for CSV to keep it whole.", column=entry.label)

    def preview(self, first_rows: int, memo: Memo, *, skip_passing: bool = False) -> SheetPreviewAnswer:
        summary, rows = Summary(), list[dict[str, Any]]()
        try:
            for block, outcomes in self.answered(memo, first_rows) if first_rows else ():
                summary.add(outcomes)
                places = np.flatnonzero((outcomes.verdicts() != "pass") | (not skip_passing))[: first_rows - len(rows)]
                rows += self._rows(
                    [[cells[at] for at in places] for cells in self.own_cells(block)], outcomes.at(places)
                )
        except Refusal as refusal:
            if not summary.rows or refusal.errors[0].code != "limit_exceeded":
                raise
            return self.described(None, rows)  # the first rows are still worth showing
        return self.described(summary if first_rows else None, rows)

    def described(self, summary: Summary | None, rows: list[dict[str, Any]]) -> SheetPreviewAnswer:
        remarks = self.layout.remarks + ([] if self.layout.direction else self.layout.direction_remarks)
        notes = [("similar_column" if c.suggestions else "unused_column", c.note) for c in self.columns if c.note]
        notes += [(code, message) for code, message, _ in remarks]
        fields = {
            "warnings": [AnswerWarning(code=code, message=message) for code, message in notes],
            "sheet": self.grid.table.sheet,
            "sheets": list(self.grid.table.sheets),
            "columns": self.columns,
            "left_out": [next(filter(str.strip, column.cells)).strip() for column in self.grid.left_out],
            "known_columns": known_columns(self._kind.vocabulary),
            "row_count": summary.rows if summary else sum(len(block.numbers) for block in self.grid.blocks()),
            "verdicts": summary and summary.verdicts,
            "warning_kinds": summary.warnings if summary else [],
            "error_kinds": summary.errors if summary else [],
            "rows": rows,
        }
        return self._kind.preview.model_validate(fields)

    def _rows(self, columns: list[list[str]], outcomes: Outcomes) -> list[dict[str, Any]]:
        cells = zip(*columns, strict=True) if columns else [()] * len(outcomes)
        rows: list[dict[str, Any]] = [
            {"number": number, "cells": list(own), "warnings": [], "doubts": [], "error": error or None}
            for number, own, error in zip(outcomes.numbers.tolist(), cells, outcomes.column("error"), strict=True)
        ]
        for name, form in self._kind.results.items():
            for row, value in zip(rows, outcomes.column(name).tolist(), strict=True) if name not in NOTES else ():
                is_none = value == "" if form == TEXT else not math.isfinite(value)
                row[name] = None if is_none else bool(value) if form == FLAG else value
        for note in sorted(outcomes.warnings, key=lambda note: not note.is_doubt):
            for place, message in note.by_row():
                row = rows[place]
                row["warnings"] += [{"code": note.code, "message": message}] * (not note.is_general)
                row["doubts"] += [note.code] * (note.is_doubt and note.code not in row["doubts"])
        return rows


def _shown(value: Any, name: str) -> str:
    if isinstance(value, dict):
        return ", ".join(
            str(each).lower() if key == name else f"{key} = {str(each).lower()}" for key, each in value.items()
        )
    return f"{value:.15g}" if isinstance(value, float) else str(value)
