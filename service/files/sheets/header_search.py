"""Which of a table's first rows, or of its first columns, holds the headings."""

from collections.abc import Sequence
from itertools import islice

from service.files.sheets.options import Instructions
from service.files.sheets.sources import is_quantity
from service.files.sheets.vocabulary import Vocabulary
from service.files.tables.reader import Row, Table, name_key
from service.numerics import work

MOST_COLUMNS = 1000
NO_ROW = Row(0, [])


def columns_of(rows: list[Row], count: int) -> list[Row]:
    return [Row(index + 1, [row.cell(index) for row in rows]) for index in range(count)]


class HeaderSearch:
    def __init__(self, vocabulary: Vocabulary, instructions: Instructions) -> None:
        self._vocabulary = vocabulary
        self._renamed = {name_key(each.heading): each.source.name for each in instructions.renames if each.source}
        self._set = {source.name for source, _ in instructions.settings}

    def columns_for(self, cell: str) -> set[str]:
        if renamed := self._renamed and self._renamed.get(name_key(cell)):
            return {renamed}
        heading = self._vocabulary.heading(cell)
        return {each.column.name for each in heading.candidates if heading.words and not each.column.is_compared}

    def is_name(self, cell: str) -> bool:
        return bool(self.columns_for(cell))

    def names_in(self, cells: Sequence[str]) -> set[str]:
        return self._set.union(*map(self.columns_for, cells[:MOST_COLUMNS]))

    def score(self, row: Row) -> tuple[int, int]:
        """The count of headings that are known, and of those that at least look the part."""
        work.checkpoint()
        cells = row.cells[:MOST_COLUMNS]
        alike = [cell for cell in cells if (each := self._vocabulary.heading(cell)).words and each.has_radio_unit]
        known = set(filter(self.is_name, cells))
        count = len({*known, *alike})
        return len(known) + 1 if count > 1 else 0, count

    def header(self, rows: list[Row]) -> Row:
        return max(rows, key=self.score, default=NO_ROW)

    def is_header(self, row: Row) -> bool:
        return self.score(row)[1] >= (1 if self._set else 2)

    def rank(self, table: Table) -> int:
        """Of a workbook's sheets: all that have the essential columns are equal, so the first of them is taken."""
        header = self.header(self.upright(table)[0])
        is_whole = self.is_header(header) and not self._vocabulary.missing(self.names_in(header.cells))
        return MOST_COLUMNS + 1 if is_whole else self.score(header)[1]

    def upright(self, table: Table) -> tuple[list[Row], bool]:
        """The first rows; or all the columns, if the headings run down one of them, as in a budget on paper."""
        head = table.head()
        across, down = self.header(head), self.header(columns_of(head, 3))
        is_long = any(islice(table.rows(), len(head), None))
        if is_long or len({*filter(self.is_name, down.cells)}) < 3 or self._heads_numbers(across, head):
            return head, False
        if len({*filter(self.is_name, down.cells)}) < self.score(across)[1]:
            return head, False
        width = min(max(len(row.cells) for row in head), 16_384)  # a spreadsheet's
        return [column for column in columns_of(head, width) if "".join(column.cells).strip()], True

    def _heads_numbers(self, header: Row, rows: list[Row]) -> bool:
        """Whether several different columns stand side by side over numbers, as under a list of common values."""
        below = [row for row in rows if row.number > header.number][:2]
        names = {
            min(self.columns_for(cell))
            for index, cell in enumerate(header.cells[:MOST_COLUMNS])
            if self.is_name(cell) and any(is_quantity(row.cell(index)) for row in below)
        }
        return len(names) > 1 and not any(map(is_quantity, header.cells[:MOST_COLUMNS]))
