"""A sheet of any kind: the user's rows, with results appended."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from api_schemas.sheets import SheetPreviewAnswer
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.sheets.arrangement import Search
from service.files.sheets.calculation import Calculation
from service.files.sheets.grid import Block, Grid
from service.files.sheets.kind import FLAG, NOTES, TEXT, Kind
from service.files.sheets.layout import Layout
from service.files.sheets.listing import known_columns
from service.files.sheets.options import Instructions
from service.files.sheets.other_rows import FOR_LOOSE_VALUES, other_rows
from service.files.sheets.outcomes import Outcomes, Summary
from service.files.sheets.text_output import TextOutput
from service.files.sheets.workbook_output import WorkbookOutput
from service.files.sheets.workbook_rows import LONGEST_TEXT
from service.files.tables.writer import TextStyle
from service.files.transfer import Progress
from service.numerics import work
from service.problems import Refusal, excerpt
from service.queries.channel.readings import with_nulls
from service.queries.verdicts import PASS
from service.requests.findings import Finding

_WORK_PER_ROW = 12


class SheetResult(NamedTuple):
    data: bytes
    media_type: str
    summary: Summary


def grid_in(data: bytes, kind: Kind, instructions: Instructions, limits: Limits, *, needs_header: bool = True) -> Grid:
    search = Search(kind.vocabulary, instructions)
    table = search.table_in(data, limits)
    return Grid(table, search.arrangement(table, needs_header=needs_header), limits)


class Sheet:
    def __init__(self, kind: Kind, grid: Grid, instructions: Instructions, limits: Limits) -> None:
        self.grid, self._instructions = grid, instructions
        work.expect(_WORK_PER_ROW * grid.most_rows)
        self.layout = layout = Layout(kind, grid.headings, grid.samples(), instructions)
        self._kind = kind = layout.kind
        layout.findings += grid.arrangement.findings
        if loose := grid.arrangement.loose:
            listing = ", ".join(f"'{excerpt(text, 40)}'" for text in loose[:10])
            text = f"What stands above the header was not used: {listing}. {FOR_LOOSE_VALUES}"
            layout.findings.append(Finding("unused_cells", text))
        self.columns = layout.columns()
        numeric = [
            entry.index
            for entry, use in layout.uses.items()
            if use.status == "read" and all(each.column.quantity and not each.is_position for each in use.sources)
        ]
        self.number_format, row_word = grid.number_format(numeric), grid.arrangement.row_word
        self.calculation = Calculation(
            kind, layout, self.number_format, row_word, most_rows=grid.most_rows, max_work=limits.max_work
        )

    def answered(self, memo: Memo) -> Iterator[tuple[Block, Outcomes]]:
        """Many rows at a time."""
        return ((block, self.outcomes(block, memo)) for block in self.grid.blocks())

    def outcomes(self, block: Block, memo: Memo) -> Outcomes:
        outcomes, sheet = self.calculation.outcomes(block, memo), self.grid.table.worksheet
        hidden = sheet and (sheet.hidden_columns if outcomes.row_word == "Column" else sheet.hidden_rows)
        if hidden and len(rows := np.flatnonzero(np.isin(block.numbers, hidden))):
            text = f"This {outcomes.row_word.lower()} is hidden in the workbook, and was computed like the others."
            outcomes.warnings.append(Finding("hidden_row", text, rows=rows))
        if outcomes.row_word == "Row":
            failed = outcomes.having(outcomes.errors)
            is_other, findings = other_rows(block, self.layout.entries, failed, self._kind.vocabulary)
            outcomes.warnings += findings
            outcomes.set_aside(is_other, self._kind.row_name)
        return outcomes.judged(self._instructions.accepted)

    def own_cells(self, block: Block) -> list[Any]:
        """By columns, without the results of an earlier run."""
        return [block.columns[entry.index] for entry in self.layout.entries]

    def _output(self, file_format: str | None) -> TextOutput | WorkbookOutput:
        table, results = self.grid.table, self._kind.results
        headings = [column.heading for column in self.columns] + self.layout.result_headings()
        if (file_format or ("csv" if table.sheet is None else "xlsx")) == "csv":
            mark = self.number_format.decimal_mark if table.sheet is None else "."
            return TextOutput(TextStyle.like(table), mark, headings, results)
        settings = [f"{source.name} = {_shown(source.value, source.name)}" for source in self._instructions.settings]
        settings += [f"Accepted: {code}" for code in sorted(self._instructions.accepted)]
        return WorkbookOutput(table.sheet, self.number_format, self.columns, headings, self._kind, settings)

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

    def _cut_texts(self, own: list[Any]) -> Iterator[Finding]:
        for entry, cells in zip(self.layout.entries, own, strict=True):
            if rows := [row for row, cell in enumerate(cells) if len(cell) > LONGEST_TEXT]:
                text = f"The text in '{entry.label}' was cut to the {LONGEST_TEXT} characters that a cell holds."
                yield Finding(
                    "text_cut", f"{text} Ask for CSV to keep it whole.", rows=np.array(rows), heading=entry.label
                )

    def preview(self, first_rows: int, memo: Memo, *, skip_passing: bool = False) -> SheetPreviewAnswer:
        summary, rows = Summary(), list[dict[str, Any]]()
        if not first_rows:
            return self.described(None, rows)
        try:
            for block, outcomes in self.answered(memo):
                summary.add(outcomes)
                rows += self._rows(block, outcomes, first_rows - len(rows), skip_passing)
        except Refusal as refusal:
            if refusal.errors[0].code != "limit_exceeded":
                raise
            # The first rows are still worth showing.
            self.calculation.reset_work()
            block = self.grid.first_rows(first_rows)
            return self.described(None, self._rows(block, self.outcomes(block, memo), first_rows, skip_passing))
        return self.described(summary, rows)

    def described(self, summary: Summary | None, rows: list[dict[str, Any]]) -> SheetPreviewAnswer:
        layout, kinds = self.layout, summary.warnings if summary else []
        of_file = [
            Finding("similar_column" if each.suggestions else "unused_column", each.note)
            for each in self.columns
            if each.note
        ]
        of_file += [source.doubt for use in layout.uses.values() for source in use.sources if source.doubt]
        of_file += layout.findings + ([] if layout.direction_sources else layout.direction_findings)
        doubts = [kind.message for kind in kinds if kind.is_doubt]
        fields = {
            "warnings": [
                each._replace(is_doubt=any(text.startswith(each.text) for text in doubts)).as_warning()
                for each in of_file
            ],
            "sheet": self.grid.table.sheet,
            "sheets": list(self.grid.table.sheets),
            "columns": self.columns,
            "left_out": list(self.grid.arrangement.left_out),
            "known_columns": known_columns(self._kind.vocabulary),
            "row_count": summary.rows if summary else sum(len(block.numbers) for block in self.grid.blocks()),
            "verdicts": summary and summary.verdicts,
            "warning_kinds": kinds,
            "error_kinds": summary.errors if summary else [],
            "rows": rows,
        }
        return self._kind.preview.model_validate(fields)

    def _rows(self, block: Block, outcomes: Outcomes, most: int, skip_passing: bool) -> list[dict[str, Any]]:
        places = np.flatnonzero(outcomes.is_link & ((outcomes.verdicts != PASS) | (not skip_passing)))[:most]
        outcomes, own = outcomes.at(places), self.own_cells(block)
        rows: list[dict[str, Any]] = [
            {
                "number": number,
                "cells": [cells[at] for cells in own],
                "warnings": [],
                "doubts": [],
                "error": error or None,
            }
            for number, at, error in zip(
                outcomes.numbers.tolist(), places.tolist(), outcomes.column("error"), strict=True
            )
        ]
        for name, form in self._kind.results.items():
            if name not in NOTES:
                for row, value in zip(rows, json_values(outcomes.column(name), form), strict=True):
                    row[name] = value
        for finding in outcomes.warnings:
            for place, message in finding.by_row():
                if not finding.is_of_file:
                    rows[place]["warnings"].append(
                        {"code": finding.code, "message": message, "is_doubt": finding.is_doubt}
                    )
                if finding.is_doubt and finding.code not in rows[place]["doubts"]:
                    rows[place]["doubts"].append(finding.code)
        return rows


def sheet_in(
    data: bytes, kind: Kind, instructions: Instructions, limits: Limits, *, needs_header: bool = True
) -> Sheet:
    return Sheet(kind, grid_in(data, kind, instructions, limits, needs_header=needs_header), instructions, limits)


def json_values(column: Any, form: str) -> list[Any]:
    if form == TEXT:
        return [text or None for text in column.tolist()]
    values = with_nulls(column)
    return [None if value is None else bool(value) for value in values] if form == FLAG else values


def _shown(value: Any, name: str) -> str:
    if isinstance(value, dict):
        return ", ".join(
            str(each).lower() if key == name else f"{key} = {str(each).lower()}" for key, each in value.items()
        )
    return f"{value:.15g}" if isinstance(value, float) else str(value)
