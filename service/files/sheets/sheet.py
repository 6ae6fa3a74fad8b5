"""`link-budget/csv`: the user's rows, with results appended."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from api_schemas.base import Answer
from api_schemas.planning import LinkBudgetAnswer, LinkBudgetRequest
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.sheets import columns as link_columns
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import Row, name_key, read_table
from service.files.tables.text import GUESSED, looks_garbled, unreadable
from service.files.tables.writer import write_like
from service.numerics import work
from service.problems import Refusal, excerpt, over_limit
from service.queries.batch import outcomes_of
from service.queries.link_budget import link_budget
from service.requests.plans import Plan, WorkEstimate
from service.requests.validation import validate

_UNLISTED = ("warnings", "relative_error", "line_items", "snr_db")
_RESULTS = [name for name in LinkBudgetAnswer.model_fields if name not in _UNLISTED]
_RESULTS.append("relative_error")
_APPENDED = [*_RESULTS, "warnings", "error"]
_CLASH_PREFIX = "result_"
_ROWS_AT_ONCE = 1000
_MOST_COLUMNS = 1000


class SheetResult(NamedTuple):
    data: bytes
    rows: int
    failed_rows: int
    warned_rows: int


class Sheet:
    def __init__(self, data: bytes, limits: Limits) -> None:
        self._limits = limits
        self._table = read_table(data, lambda cell: link_columns.column_named(cell) is not None)
        self._header = self._find_header()
        self._stale = _earlier_results(self._header.cells)
        self._headings = self._own_cells(self._header)
        self._columns = self._find_columns()
        self._notes = [
            f"similar_column: Column '{excerpt(heading)}' was not used. Did you mean {meant}?"
            for heading in self._headings
            if not link_columns.column_named(heading) and (meant := link_columns.column_resembling(heading))
        ][:10]
        if self._table.encoding == GUESSED and looks_garbled(self._table.content):
            self._notes.append(
                "encoding_guessed: The file was read as Windows-1252, so names may be garbled. Save it as UTF-8."
            )
        self.rows = sum(1 for _ in islice(self._rows(), limits.max_csv_rows + 1))
        if self.rows > limits.max_csv_rows:
            raise over_limit("max_csv_rows", limits.max_csv_rows, "The file has too many rows", status=413)
        numeric = [index for name, index in self._columns.items() if name in link_columns.NUMERIC_COLUMNS]
        cells = (own[index] for own in map(self._own_cells, self._rows()) for index in numeric)
        self._number_format = NumberFormat.of(cells, self._table.separator)

    def _rows(self) -> Iterator[Row]:
        for row in self._table.rows(after=self._header.number):
            work.checkpoint()
            yield row

    def _find_header(self) -> Row:
        def names(row: Row) -> int:
            return sum(link_columns.column_named(cell) is not None for cell in row.cells[:_MOST_COLUMNS])

        header = max(self._table.head(), key=names, default=None)
        if header is None or names(header) < 2:
            raise unreadable(
                "No header row was found. It needs columns such as frequency_mhz, distance_m, path_loss, "
                "tx_power_dbm and sensitivity_dbm, separated by commas, semicolons or tabs."
            )
        if len(header.cells) > _MOST_COLUMNS:
            raise unreadable(f"The header has over {_MOST_COLUMNS} columns.")
        return header

    def _own_cells(self, row: Row) -> list[str]:
        width = len(self._header.cells)
        cells = row.cells[:width] + [""] * (width - len(row.cells))
        del cells[self._stale]
        return cells

    def _find_columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        for index, heading in enumerate(self._headings):
            if (name := link_columns.column_named(heading)) and columns.setdefault(name, index) != index:
                where = f"Row {self._header.number}: columns {columns[name] + 1} and {index + 1}"
                raise unreadable(f"{where} are both {name}. Rename or remove one.")
        return columns

    def _plan(self, row: Row) -> tuple[Plan | Refusal, list[str]]:
        """A plan or what is wrong, and the row's own warnings."""
        if row.overflows(len(self._header.cells)):
            detail = f"It has {len(row.cells)} cells, but the header has {len(self._header.cells)}."
            return Refusal("invalid_table", "", f"{detail} Does a number or a name hold the separator, unquoted?"), []
        cells = self._own_cells(row)
        link = link_columns.LinkRow({name: cells[index] for name, index in self._columns.items()}, self._number_format)
        try:
            plan = link_budget(validate(LinkBudgetRequest, link.request()), self._limits)
        except Refusal as refusal:
            return refusal.with_traceback(None), []
        return plan, [f"ignored_field: This row has no use for {', '.join(link.unused)}."] * bool(link.unused)

    def check_work(self) -> None:
        """Plans are made and dropped, so that a file that asks too much is refused before the work is done."""
        estimate = WorkEstimate()
        for row in self._rows():
            if isinstance(plan := self._plan(row)[0], Plan):
                estimate.add(plan).check(self._limits.max_work)

    def answer(self, memo: Memo, on_rows_done: Callable[[int], object] = lambda count: None) -> SheetResult:
        failed = warned = 0

        def output_rows() -> Iterator[list[str]]:
            nonlocal failed, warned
            taken = set(map(name_key, self._headings))
            yield self._headings + [_CLASH_PREFIX * (name_key(name) in taken) + name for name in _APPENDED]
            rows = self._rows()
            while group := list(islice(rows, _ROWS_AT_ONCE)):
                plans, notes = zip(*map(self._plan, group), strict=True)
                for row, outcome, own_notes in zip(group, outcomes_of(list(plans), memo), notes, strict=True):
                    appended = self._appended(row, outcome, self._notes + own_notes)
                    failed, warned = failed + bool(appended[-1]), warned + bool(appended[-2])
                    surplus = row.cells[len(self._header.cells) :] if row.overflows(len(self._header.cells)) else []
                    yield self._own_cells(row) + appended + surplus
                on_rows_done(len(group))

        data = write_like(self._table, output_rows())
        return SheetResult(data, self.rows, failed, warned)

    def _appended(self, row: Row, outcome: Answer | Refusal, notes: list[str]) -> list[str]:
        if isinstance(outcome, Refusal):
            causes = dict.fromkeys((link_columns.column_at(error.pointer), error.detail) for error in outcome.errors)
            errors = [f"Row {row.number}{f', column {name}' if name else ''}: {detail}" for name, detail in causes]
            return [""] * len(_RESULTS) + [" | ".join(notes), " | ".join(errors)]
        values = [getattr(outcome, name) for name in _RESULTS]
        cells = [
            self._number_format.write(v) if isinstance(v, float) else "" if v is None else str(v).lower()
            for v in values
        ]
        return [*cells, " | ".join(notes + [f"{each.code}: {each.message}" for each in outcome.warnings]), ""]


def _earlier_results(headings: list[str]) -> slice:
    """The columns that an earlier run appended. They are replaced, so that an output can be edited and run again."""
    names = [heading.strip().removeprefix(_CLASH_PREFIX) for heading in headings]
    for start in range(len(names)):
        if names[start : start + len(_APPENDED)] == _APPENDED:
            return slice(start, start + len(_APPENDED))
    return slice(0, 0)


def link_budget_csv(data: bytes, limits: Limits, memo: Memo) -> SheetResult:
    sheet = Sheet(data, limits)
    sheet.check_work()
    return sheet.answer(memo)
