"""Where the links are in a file: the header with any groups and units, and the rows below, or the columns beside."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from api_schemas.status import Limits
from service.files.sheets import other_files, surroundings
from service.files.sheets.header_search import MOST_COLUMNS as MOST_COLUMNS
from service.files.sheets.header_search import NO_ROW, HeaderSearch, columns_of
from service.files.sheets.options import Instructions
from service.files.sheets.sources import Cells, Places, is_blank, is_quantity, number_and_unit
from service.files.sheets.vocabulary import Vocabulary
from service.files.tables import units
from service.files.tables.batches import Batch, batches_of, batches_of_rows
from service.files.tables.cells import Stored
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import Row, name_key, read_table
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import excerpt, over_limit

_CELLS_A_BLOCK = 2_000_000  # enough for many rows to share each channel, and few enough for memory
_ALTERNATIVES = (
    {"frequency_mhz"},
    {"path_loss", "loss_db"},
    {"target_availability", "target_margin_db", "location_probability"},
)
_SUMS = {"tx_loss_db", "rx_loss_db", "other_losses_db"}
_SHAPES = str.maketrans("23456789", "11111111")


class Block(NamedTuple):
    """Some rows, by columns."""

    numbers: Places  # as a spreadsheet shows them
    columns: Sequence[Cells]
    surplus: dict[int, list[str]]  # the cells beyond the header, by the row's place
    short: Mapping[int, int] = {}  # in text, the count of cells of each row that ends early, likewise
    common: int = 0  # how many of the last columns come from above the header


def _shared(cells: Sequence[str]) -> Iterable[str]:
    """With one text for equal cells, which spares memory and the cache."""
    if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
        return [cells[0]] * len(cells)
    return map(dict[str, str]().setdefault, cells, cells)


def _is_unit(cell: str) -> bool:
    return len(cell) < 20 and units.spelling_of(cell) in units.SPELLINGS


def _unit_count(row: Row) -> int:
    return sum(map(_is_unit, row.cells[:MOST_COLUMNS]))


class Grid:
    def __init__(
        self, data: bytes, vocabulary: Vocabulary, instructions: Instructions, limits: Limits, *, needs_header: bool
    ) -> None:
        self._vocabulary, self._limits, search = vocabulary, limits, HeaderSearch(vocabulary, instructions)
        other_files.check_start(data)
        self.table = read_table(data, search.is_name, sheet=instructions.sheet, limits=limits, rank=search.rank)
        head, self.is_transposed = search.upright(self.table)
        header = search.header(head)
        if len(header.cells) > MOST_COLUMNS:
            raise unreadable(f"The header has over {MOST_COLUMNS} columns.")
        if "tx_power_dbm" in vocabulary.missing(search.names_in(header.cells)) and not instructions.renames:
            other_files.check_text(self.table, header)
        if needs_header and not search.is_header(header) and not instructions.renames:
            first = ", ".join(excerpt(cell, 30) for cell in header.cells[:12])
            raise unreadable(
                f"No header row was found. It needs columns such as {', '.join(vocabulary.essentials)}, separated by "
                f"commas, semicolons or tabs. Row {header.number} has: {first}. Rename those that are in other words, "
                "as HEADING=COLUMN."
            )
        self._only_block: Block | None = None
        self.left_out: list[Row] = []
        above = [row for row in head if row.number < header.number]
        below = head[len(above) + 1 :]
        if self.is_transposed and not any(is_quantity(cell) for row in below for cell in row.cells):
            above, below = below[::-1], above  # it is written from right to left
        self._read_header(above, header, below)
        self._common: list[str] = []
        self.loose = surroundings.values_in(above, vocabulary)
        self._take_common_values(search)

    def _read_header(self, above: list[Row], header: Row, below: list[Row]) -> None:
        groups = NO_ROW
        if not self.is_transposed and surroundings.is_second_header(header, below) and not self._holds_units(below[0]):
            groups, header = header, below.pop(0)
        elif above and surroundings.is_group_row(above[-1], header):
            groups = above[-1]
        units_row = max(
            filter(self._holds_units, [*below, *above] if self.is_transposed else below[:1]),
            key=_unit_count,
            default=NO_ROW,
        )
        self._last_header_row = max(header.number, units_row.number)
        self.sample = [row for row in below if row is not units_row]
        self._width = max(len(header.cells), len(groups.cells))
        if self.table.sheet is not None:  # a workbook's rows cannot be shifted, so a cell with no heading is harmless
            widest = max((len(row.cells) for row in self._rows()), default=0)
            self._width = max(self._width, min(widest, MOST_COLUMNS))
        own = [self._with_unit(header.cell(index), units_row.cell(index)) for index in range(self._width)]
        titles = groups.cells
        if self.is_transposed:
            links = surroundings.links_among(self.sample, header, self._vocabulary)
            kept = {link.number for link in links}
            self.sample, self.left_out = links, [column for column in self.sample if column.number not in kept]
            titles = titles or surroundings.sections_of(own, links, self._vocabulary)
        self.headings = surroundings.in_groups(own, titles, self._vocabulary)

    def _take_common_values(self, search: HeaderSearch) -> None:
        """Values above the header become columns, where the table has no answer or no verdict without them."""
        names = search.names_in(self.headings)
        lacking = [group for group in _ALTERNATIVES if not group & names]
        if search.names_in([heading for heading, _ in self.loose]) & set(self._vocabulary.missing(names)).union(
            *lacking
        ):
            common = [
                (heading, cell) for heading, cell in self.loose if not search.columns_for(heading) & names - _SUMS
            ]
            common = [
                (heading, cell) for heading, cell in common if name_key(heading) not in map(name_key, self.headings)
            ]
            self.headings += [heading for heading, _ in common]
            self._common, self.loose = [cell for _, cell in common], []

    def _holds_units(self, row: Row) -> bool:
        cells = row.cells[:MOST_COLUMNS]
        is_bare = "-" in cells and all(is_blank(cell) or _is_unit(cell) for cell in cells)  # where few have a unit
        return not any(map(is_quantity, cells)) and (_unit_count(row) > 1 or is_bare)

    def _with_unit(self, heading: str, cell: str) -> str:
        unit, read = cell.strip(" ()[]"), self._vocabulary.heading(heading)
        is_numeric = any(each.column.quantity not in (None, units.NUMBER) for each in read.candidates)
        if (
            is_blank(unit)
            or unit == heading.strip()
            or read.unit == units.spelling_of(unit)
            or not (is_numeric or _is_unit(unit))
        ):
            return heading
        return f"{heading.strip()} ({unit})"

    def is_another_header(self, row: Row) -> bool:
        names = [
            (index, cell)
            for index, cell in enumerate(row.cells)
            if self._vocabulary.heading(cell).has_radio_unit or cell in self._vocabulary.columns
        ]
        return len(names) > 2 and any(name_key(cell) not in name_key(self.headings[index]) for index, cell in names)

    def samples(self) -> list[list[str]]:
        """The first cells under each heading."""
        return [column.cells for column in columns_of(self.sample, self._width)] + [[cell] for cell in self._common]

    def _rows(self) -> Iterator[Row]:
        return iter(self.sample) if self.is_transposed else self.table.rows(after=self._last_header_row)

    @cached_property
    def most_rows(self) -> int:
        """Found without reading them, unless they may be too many."""
        content, limit = self.table.content, self._limits.max_csv_rows
        count = len(self.sample) if self.is_transposed else max(content.count("\n"), content.count("\r")) + 1
        if count > limit and (count := sum(1 for _ in islice(self._rows(), limit + 1))) > limit:
            raise over_limit("max_csv_rows", limit, "The file has too many rows", status=413)
        return count

    def blocks(self, first_rows: int = 0) -> Iterator[Block]:
        """With `first_rows`, the first block has just so many."""
        if self._only_block and not first_rows:
            yield self._only_block
            return
        first = list(islice(self._rows(), first_rows))
        if first:
            yield self._block(batches_of_rows(first, self._width), first_rows)
        if self.is_transposed:
            batches = batches_of_rows(self.sample[len(first) :], self._width)
        else:
            batches = batches_of(self.table, first[-1].number if first else self._last_header_row, self._width)
        most, is_first = _CELLS_A_BLOCK // max(self._width, 15), not first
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
            if self.table.sheet is None:
                short |= {len(numbers) + place: count for place, count in batch.short.items()}
            numbers += batch.numbers
            for column, cells in zip(columns, batch.columns, strict=True):
                column += cells if self.table.sheet is not None else _shared(cells)  # a workbook's differ in type too
            if len(numbers) >= least_rows:
                break
        return Block(
            np.array(numbers, np.intp),
            columns + [[cell] * len(numbers) for cell in self._common],
            surplus,
            short,
            len(self._common),
        )

    def number_format(self, indices: Sequence[int]) -> NumberFormat:
        """That of the numbers in these columns."""
        table, shapes = self.table, set[str]()
        # Between commas only a quoted cell can hold one, so without quotes there is nothing to find out.
        for block in self.blocks() if table.separator != "," or '"' in table.content else ():
            for index in indices:
                typed = [cell for cell in set(block.columns[index]) if not isinstance(cell, Stored)]
                shapes.update("\0".join(typed).translate(_SHAPES).split("\0"))
                work.checkpoint()
        marked = (shape for shape in shapes if "." in shape or "," in shape)
        return NumberFormat.of(
            (each if each[-1] in "01%" else number_and_unit(each)[0] for each in marked), table.separator
        )
