"""A table's rows by columns, a few hundred at a time, so that they stay in the processor's cache."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from service.files.tables import text
from service.files.tables.reader import CELLS, SPACES, Row, Table

_ROWS_AT_ONCE = 500


class Batch(NamedTuple):
    numbers: Sequence[int]  # of the rows, as a spreadsheet shows them
    columns: Sequence[Sequence[str]]
    surplus: dict[int, list[str]]  # the cells beyond the last column, by the row's place
    short: Mapping[int, int] = {}  # the count of cells of each row that ends early, likewise


def batches_of_rows(rows: Iterable[Row], width: int) -> Iterator[Batch]:
    rest = iter(rows)
    while some := list(islice(rest, _ROWS_AT_ONCE)):
        cells, surplus, short = [row.cells for row in some], {}, {}
        if set(map(len, cells)) != {width}:
            surplus = {place: row.cells[width:] for place, row in enumerate(some) if row.overflows(width)}
            short = {place: len(each) for place, each in enumerate(cells) if len(each) < width}
            cells = [each[:width] + [""] * (width - len(each)) for each in cells]
        yield Batch([row.number for row in some], list(zip(*cells, strict=True)), surplus, short)


def batches_of(table: Table, after: int, width: int) -> Iterator[Batch]:
    """The same as `batches_of_rows` gives. Without quotes each line is a row, and most text can be split at once."""
    if table.separator in (CELLS, SPACES) or '"' in table.content:
        yield from batches_of_rows(table.rows(after), width)
        return
    done = 0
    for lines in text.blocks_of_lines(table.content):
        part = "".join(lines)
        if done >= after and (columns := _split(part, table.separator, width, len(lines))):
            yield Batch(range(done + 1, done + len(lines) + 1), columns, {})
        else:
            rows = replace(table, content=part).rows(after - done)
            yield from batches_of_rows((Row(done + number, cells) for number, cells in rows), width)
        done += len(lines)


def _split(part: str, separator: str, width: int, count: int) -> list[list[str]] | None:
    """None unless each line is whole, ends plainly, starts with a filled cell, and has no space before a cell."""
    part = part.replace("\r\n", "\n").replace("\n", f"{separator}\n{separator}")
    if not width or "\r" in part or f"{separator} " in separator + part:
        return None
    cells = part.split(separator)[:-1]
    is_regular = len(cells) == count * (width + 1) and cells[width :: width + 1].count("\n") == count
    if not is_regular or not all(map(str.strip, cells[:: width + 1])):
        return None
    return [cells[index :: width + 1] for index in range(width)]
