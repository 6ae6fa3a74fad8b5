"""A sheet of links: the user's rows, with results appended."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from api_schemas.base import AnswerWarning
from api_schemas.sheets import LinkBudgetPreviewAnswer, SheetRow
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.sheets.grid import Grid
from service.files.sheets.layout import Layout
from service.files.sheets.links import Links, Rules
from service.files.sheets.listing import known_columns
from service.files.sheets.options import Instructions
from service.files.sheets.results import Answered, Outcomes, appended_headings, lost_edits
from service.files.sheets.sources import number_and_unit
from service.files.sheets.text_output import TextOutput
from service.files.sheets.workbook_output import WorkbookOutput
from service.files.tables.cells import Stored
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import Row
from service.files.tables.writer import TextStyle
from service.files.transfer import Progress
from service.numerics import work
from service.problems import over_limit

Output = TextOutput | WorkbookOutput

_ROWS_AT_ONCE = 500  # few enough to stay in the processor's cache
_MOST_WARNINGS_ON_EACH_ROW = 20  # of unused columns; beyond that a small file could ask for a vast answer


class Piece(NamedTuple):
    """Some rows' answers, as the output wants them."""

    content: Any
    rows: int
    failed_rows: int
    warned_rows: int


class SheetResult(NamedTuple):
    data: bytes
    rows: int
    failed_rows: int
    warned_rows: int


class Job(NamedTuple):
    """What answers any of a sheet's rows, here or in another process."""

    rules: Rules
    warnings: list[str]  # for every row
    first_row: int
    first_row_warnings: list[str]
    earlier: slice
    earlier_headings: list[str]

    def answered(self, rows: Iterable[Row], links: Links, memo: Memo) -> Iterator[Answered]:
        """A few at a time."""
        (values, warnings, errors), rest = links.outcomes(memo), iter(rows)
        for start in range(0, len(links), _ROWS_AT_ONCE):
            work.checkpoint()
            span = slice(start, start + _ROWS_AT_ONCE)
            yield self._answered(
                list(islice(rest, _ROWS_AT_ONCE)), Outcomes(values[span], warnings[span], errors[span])
            )

    def _answered(self, rows: list[Row], outcomes: Outcomes) -> Answered:
        width, cells, surplus = self.rules.width, [row.cells for row in rows], {}
        for place in [place for place, each in enumerate(cells) if len(each) != width]:
            if rows[place].overflows(width):
                surplus[place] = cells[place][width:]
            cells[place] = cells[place][:width] + [""] * (width - len(cells[place]))
        if self.earlier_headings:
            for own, results, warnings in zip(cells, outcomes.results(), outcomes.warnings, strict=True):
                warnings += lost_edits(self.earlier_headings, own[self.earlier], results, self.rules.number_format)
            cells = [own[: self.earlier.start] + own[self.earlier.stop :] for own in cells]
        if self.warnings:
            outcomes.warnings[:] = [
                (self.first_row_warnings if row.number == self.first_row else self.warnings) + own
                for row, own in zip(rows, outcomes.warnings, strict=True)
            ]
        return Answered(cells, surplus, outcomes)

    def pieces(self, rows: Iterable[Row], links: Links, output: Output, memo: Memo) -> Iterator[Piece]:
        for some in self.answered(rows, links, memo):
            _, warnings, errors = some.outcomes
            yield Piece(output.piece(some), len(errors), sum(map(bool, errors)), sum(map(bool, warnings)))


class Sheet:
    def __init__(self, data: bytes, instructions: Instructions, limits: Limits, *, needs_header: bool = True) -> None:
        self._limits = limits
        self._grid = grid = Grid(data, instructions, limits, needs_header=needs_header)
        self._layout = layout = Layout(grid, instructions)
        self._columns = layout.columns()
        self._numeric = [source.index or 0 for source in layout.sources if source.column.quantity]
        number_format = self._number_format()
        rules = Rules(
            layout.sources,
            instructions.settings,
            number_format,
            len(grid.headings),
            "Column" if grid.is_transposed else "Row",
        )
        unused = [column.note for column in self._columns if column.note]
        self._warnings, usual = unused + layout.warnings, unused[:_MOST_WARNINGS_ON_EACH_ROW] + layout.warnings
        first_row = grid.sample[0].number if grid.sample else 0
        self.job = Job(rules, usual, first_row, self._warnings, layout.earlier, grid.headings[layout.earlier])

    def rows(self) -> Iterator[Row]:
        rows, most = self._grid.rows(), self._limits.max_csv_rows
        yield from islice(rows, most)
        if any(rows):
            raise over_limit("max_csv_rows", most, "The file has too many rows", status=413)

    def _blocks(self) -> Iterator[list[Row]]:
        rows = self.rows()
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            work.checkpoint()
            yield some

    @cached_property
    def row_count(self) -> int:
        return sum(map(len, self._blocks()))

    def _number_format(self) -> NumberFormat:
        table, marked = self._grid.table, set[str]()
        # Between commas only a quoted cell can hold one, so without quotes there is nothing to find out.
        for some in self._blocks() if table.separator != "," or '"' in table.content else ():
            columns = list(islice(zip_longest(*[row.cells for row in some], fillvalue=""), len(self._grid.headings)))
            cells = set[str]().union(*(columns[index] for index in self._numeric if index < len(columns)))
            marked.update([cell for cell in cells if ("." in cell or "," in cell) and not isinstance(cell, Stored)])
        numbers = (cell if cell[-1] in "0123456789%" else number_and_unit(cell)[0] for cell in marked)
        return NumberFormat.of(numbers, table.separator)

    def output(self, kind: str | None) -> Output:
        """csv, xlsx, or None for the input's own kind."""
        table, number_format = self._grid.table, self.job.rules.number_format
        if (kind or ("csv" if table.sheet is None else "xlsx")) == "csv":
            return TextOutput(TextStyle.like(table), number_format.decimal_mark if table.sheet is None else ".")
        numeric = frozenset(place for place, column in enumerate(self._columns) if column.unit)
        return WorkbookOutput(table.sheet or "Links", number_format, numeric, is_from_text=table.sheet is None)

    def plan(self, rows: Iterable[Row]) -> Links:
        """A file that asks too much is refused before the work is done."""
        links = Links(self.job.rules, rows)
        links.estimate().check(self._limits.max_work)
        return links

    def answer(self, output: Output, memo: Memo, progress: Progress = lambda done, total: None) -> SheetResult:
        links = self.plan(self.rows())
        return self.assemble(output, self.job.pieces(self.rows(), links, output, memo), len(links), progress)

    def assemble(self, output: Output, pieces: Iterable[Piece], row_count: int, progress: Progress) -> SheetResult:
        failed = warned = 0

        def contents() -> Iterator[Any]:
            nonlocal failed, warned
            for piece in pieces:
                failed, warned = failed + piece.failed_rows, warned + piece.warned_rows
                yield piece.content
                progress(piece.rows, row_count)

        headings = [column.heading for column in self._columns]
        data = output.file(headings + appended_headings(headings), contents())
        return SheetResult(data, row_count, failed, warned)

    def preview(self, first_rows: int, memo: Memo) -> LinkBudgetPreviewAnswer:
        rows, job = list(islice(self.rows(), first_rows)), self.job._replace(warnings=[], first_row_warnings=[])
        numbers = (row.number for row in rows)
        answers = [
            SheetRow(
                number=next(numbers),
                cells=own,
                **results._asdict(),
                warnings=list(map(_warning, warnings)),
                error=error or None,
            )
            for cells, _, outcomes in job.answered(rows, self.plan(rows), memo)
            for own, results, warnings, error in zip(cells, outcomes.results(), *outcomes[1:], strict=True)
        ]
        return LinkBudgetPreviewAnswer(
            warnings=list(map(_warning, self._warnings)),
            sheet=self._grid.table.sheet,
            sheets=list(self._grid.table.sheets),
            columns=[
                each.model_copy(update={"note": each.note and _warning(each.note).message}) for each in self._columns
            ],
            known_columns=known_columns(),
            row_count=self.row_count,
            rows=answers,
        )


def _warning(line: str) -> AnswerWarning:
    code, _, message = line.partition(": ")
    return AnswerWarning(code=code, message=message)


def link_budget_csv(data: bytes, limits: Limits, memo: Memo) -> SheetResult:
    sheet = Sheet(data, Instructions(), limits)
    return sheet.answer(sheet.output(None), memo)
