"""A sheet's headings, and its rows a block at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from api_schemas.status import Limits
from service.files.headings.sources import POINT_DECIMALS, Cells
from service.files.sheets.arrangement import Arrangement
from service.files.tables.batches import Batch, batches_of, batches_of_rows
from service.files.tables.cells import Stored
from service.files.tables.header import columns_of
from service.files.tables.numbers import NumberFormat
from service.files.tables.quantities import number_and_unit
from service.files.tables.reader import Row, Table
from service.files.tables.unpack import SHAPES
from service.numerics import work
from service.numerics.arrays import Indices
from service.problems import over_limit

_CELLS_A_BLOCK = 2_000_000  # enough for many rows to share each channel, and few enough for memory


class Block(NamedTuple):
    """Some rows, by columns."""

    numbers: Indices  # as a spreadsheet shows them
    columns: Sequence[Cells]
    surplus: Mapping[int, list[str]] = {}  # the cells beyond the header, by the row's place
    short: Mapping[int, int] = {}  # in text, the count of cells of each row that ends early, likewise
    common: int = 0  # how many of the last columns come from above the header


def _shared(cells: Sequence[str]) -> Iterable[str]:
    """With one text for equal cells, which spares memory and the cache."""
    if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
        return [cells[0]] * len(cells)
    return map(dict[str, str]().setdefault, cells, cells)


class Grid:
    def __init__(self, table: Table, arrangement: Arrangement, limits: Limits) -> None:
        self.table, self.arrangement, self._limits = table, arrangement, limits
        self.headings = arrangement.headings + [heading for heading, _ in arrangement.common]
        self._width, self._common = len(arrangement.headings), [cell for _, cell in arrangement.common]
        self._only_block: Block | None = None

    def samples(self) -> list[list[str]]:
        """The first cells under each heading."""
        columns = columns_of(self.arrangement.rows[:200], self._width)
        return [column.cells for column in columns] + [[cell] for cell in self._common]

    def _rows(self) -> Iterator[Row]:
        after = self.arrangement.last_header_row
        return iter(self.arrangement.rows) if after is None else self.table.rows(after)

    @cached_property
    def most_rows(self) -> int:
        """Found without reading them, unless they may be too many."""
        content, limit = self.table.content, self._limits.max_csv_rows
        lines = max(content.count("\n"), content.count("\r")) + 1
        count = len(self.arrangement.rows) if self.arrangement.last_header_row is None else lines
        if count > limit and (count := sum(1 for _ in islice(self._rows(), limit + 1))) > limit:
            raise over_limit("max_csv_rows", limit, "The file has too many rows", status=413)
        return count

    def first_rows(self, count: int) -> Block:
        return self._block(batches_of_rows(islice(self._rows(), count), self._width), count)

    def blocks(self) -> Iterator[Block]:
        if self._only_block:
            yield self._only_block
            return
        after, most = self.arrangement.last_header_row, _CELLS_A_BLOCK // max(self._width, 15)
        batches = (
            batches_of_rows(self._rows(), self._width) if after is None else batches_of(self.table, after, self._width)
        )
        is_first = True
        while len((block := self._block(batches, most)).numbers):
            if is_first and len(block.numbers) < most:  # as in most files, which then need not be parsed again
                self._only_block = block
            yield block
            is_first = False

    def _block(self, batches: Iterator[Batch], least_rows: int) -> Block:
        numbers, surplus, short = list[int](), dict[int, list[str]](), dict[int, int]()
        columns: list[list[str]] = [[] for _ in range(self._width)]
        for batch in batches:
            work.checkpoint()
            surplus |= {len(numbers) + place: cells for place, cells in batch.surplus.items()}
            if self.table.separator:
                short |= {len(numbers) + place: count for place, count in batch.short.items()}
            numbers += batch.numbers
            for column, cells in zip(columns, batch.columns, strict=True):
                column += _shared(cells) if self.table.separator else cells  # a workbook's differ in type too
            if len(numbers) >= least_rows:
                break
        common = [[cell] * len(numbers) for cell in self._common]
        return Block(np.array(numbers, np.intp), columns + common, surplus, short, len(common))

    def number_format(self, indices: Sequence[int]) -> NumberFormat:
        """That of the numbers in these columns."""
        table, shapes = self.table, set[str]()
        # Between commas only a quoted cell can hold one, so without quotes there is nothing to find out.
        if not table.content or (table.separator == "," and '"' not in table.content):
            return POINT_DECIMALS
        if table.worksheet and (header := self.arrangement.last_header_row) is not None:
            own = {index for index in indices if index < self._width}
            shapes = {shape for index, shape, row in table.worksheet.typed_numbers if index in own and row > header}
            indices = [index for index in indices if index not in own]  # these come from above the header
        for block in self.blocks() if indices else ():
            for index in indices:
                typed = [cell for cell in set(block.columns[index]) if not isinstance(cell, Stored)]
                shapes.update("\0".join(typed).translate(SHAPES).split("\0"))
                work.checkpoint()
        marked = (shape for shape in shapes if "." in shape or "," in shape)
        numbers = (each if each[-1] in "01%" else number_and_unit(each)[0] for each in marked)
        return NumberFormat.of(numbers, table.separator)
