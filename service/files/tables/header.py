"""Which of a table's first rows is its header."""

from collections.abc import Callable, Sequence

from service.files.tables.quantities import is_blank, is_quantity, is_unit
from service.files.tables.reader import Row

MOST_COLUMNS = 1000
NO_ROW = Row(0, [])


def columns_of(rows: Sequence[Row], count: int) -> list[Row]:
    return [Row(index + 1, [row.cell(index) for row in rows]) for index in range(count)]


def count_of_units(row: Row) -> int:
    """0 unless it is a row of units, as may follow a header. Where few columns have one, the others have a dash."""
    cells = row.cells[:MOST_COLUMNS]
    count = sum(map(is_unit, cells))
    is_bare = "-" in cells and all(is_blank(cell) or is_unit(cell) for cell in cells)
    return max(count, 1) if (count > 1 or is_bare) and not any(map(is_quantity, cells)) else 0


def find_header(rows: Sequence[Row], count_known: Callable[[Row], int]) -> Row:
    """The first row with the most known headings; with none, the widest row of words above the first with numbers.

    NO_ROW if the table starts with its data.
    """
    best = max(rows, key=count_known, default=NO_ROW)
    if count_known(best):
        return best
    first_data = next((at for at, row in enumerate(rows) if sum(map(is_quantity, row.cells[:50])) > 1), len(rows))
    return max(rows[:first_data], key=lambda row: sum(map(bool, row.cells)), default=NO_ROW)
