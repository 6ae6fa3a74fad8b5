"""Where the links are in a file: the header, any row of units, and the rows below, or the columns beside."""

from collections.abc import Iterator
from itertools import islice

from api_schemas.status import Limits
from service.files.sheets import units
from service.files.sheets.headings import heading_of
from service.files.sheets.options import Instructions
from service.files.sheets.sources import is_blank, is_quantity
from service.files.sheets.vocabulary import ESSENTIALS
from service.files.tables.reader import Row, Table, name_key, read_table
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import excerpt

MOST_COLUMNS = 1000


def _is_unit(cell: str) -> bool:
    return len(cell) < 20 and units.spelling_of(cell) in units.SPELLINGS


class _Finder:
    def __init__(self, instructions: Instructions) -> None:
        self._renamed = {name_key(each.heading): each.source.name for each in instructions.renames if each.source}
        self._set = {each.source.name for each in instructions.settings}

    def columns_for(self, cell: str) -> set[str]:
        if renamed := self._renamed and self._renamed.get(name_key(cell)):
            return {renamed}
        heading = heading_of(cell)
        return {each.column.name for each in heading.candidates if heading.words}

    def is_name(self, cell: str) -> bool:
        return bool(self.columns_for(cell))

    def score(self, row: Row) -> tuple[int, int]:
        """The count of headings that are known, and of those that at least look the part."""
        work.checkpoint()
        cells = row.cells[:MOST_COLUMNS]
        alike = [cell for cell in cells if (heading := heading_of(cell)).words and heading.has_radio_unit]
        known = list(filter(self.is_name, cells))
        count = len({*known, *alike})
        return len(known) + 1 if count > 1 else 0, count

    def header(self, rows: list[Row]) -> Row:
        return max(rows, key=self.score, default=Row(0, []))

    def is_header(self, row: Row) -> bool:
        return self.score(row)[1] >= (1 if self._set else 2)

    def rank(self, table: Table) -> int:
        """Of a workbook's sheets: all that have the essential columns are equal, so the first of them is taken."""
        header = self.header(self.upright(table)[0])
        names = self._set.union(*map(self.columns_for, header.cells[:MOST_COLUMNS]))
        is_whole = self.is_header(header) and all(names & {name, *others} for name, others in ESSENTIALS.items())
        return MOST_COLUMNS + 1 if is_whole else self.score(header)[1]

    def upright(self, table: Table) -> tuple[list[Row], bool]:
        """The first rows; or all the columns, if the headings run down one of them, as in a budget on paper."""
        head = table.head()
        across = self.score(self.header(head))[1]
        first_columns = [Row(index + 1, [row.cell(index) for row in head]) for index in range(3)]
        down = self.header(first_columns)
        if len({*filter(self.is_name, down.cells)}) < max(3, 2 * across) or any(islice(table.rows(), len(head), None)):
            return head, False
        width = min(max(len(row.cells) for row in head), 16_384)  # a spreadsheet's
        columns = (Row(index + 1, [row.cell(index) for row in head]) for index in range(width))
        return [column for column in columns if "".join(column.cells).strip()], True


class Grid:
    def __init__(self, data: bytes, instructions: Instructions, limits: Limits, *, needs_header: bool = True) -> None:
        finder = _Finder(instructions)
        self.table = read_table(data, finder.is_name, sheet=instructions.sheet, limits=limits, rank=finder.rank)
        self._head, self.is_transposed = finder.upright(self.table)
        self.header = finder.header(self._head)
        if needs_header and not finder.is_header(self.header) and not instructions.renames:
            first = ", ".join(excerpt(cell, 30) for cell in self.header.cells[:12])
            raise unreadable(
                "No header row was found. It needs columns such as frequency_mhz, distance_m, path_loss, "
                "tx_power_dbm and sensitivity_dbm, separated by commas, semicolons or tabs. "
                f"Row {self.header.number} has: {first}. Use --rename HEADING=COLUMN for those in other words."
            )
        if len(self.header.cells) > MOST_COLUMNS:
            raise unreadable(f"The header has over {MOST_COLUMNS} columns.")
        self.above = [row for row in self._head if row.number < self.header.number]
        below = self._head[len(self.above) + 1 :]
        self._units = next(filter(self._holds_units, below if self.is_transposed else below[:1]), Row(0, []))
        self.sample = [row for row in below if row is not self._units]
        self.headings = [self._with_unit(index, cell) for index, cell in enumerate(self.header.cells)]
        if self.table.sheet is not None:  # a workbook's rows cannot be shifted, so a cell with no heading is harmless
            width = min(max((len(row.cells) for row in self.rows()), default=0), MOST_COLUMNS)
            self.headings += [""] * (width - len(self.headings))

    def _holds_units(self, row: Row) -> bool:
        cells = row.cells[:MOST_COLUMNS]
        return not any(map(is_quantity, cells)) and sum(map(_is_unit, cells)) > 1

    def _with_unit(self, index: int, heading: str) -> str:
        unit, read = self._units.cell(index).strip(" ()[]"), heading_of(heading)
        is_numeric = any(each.column.quantity not in (None, units.NUMBER) for each in read.candidates)
        if is_blank(unit) or read.unit == units.spelling_of(unit) or not (is_numeric or _is_unit(unit)):
            return heading
        return f"{heading.strip()} ({unit})"

    def rows(self) -> Iterator[Row]:
        if self.is_transposed:
            return iter(self.sample)
        return self.table.rows(after=max(self.header.number, self._units.number))
