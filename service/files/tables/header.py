"""Which of a table's first rows is its header, and which rows only sum up the others."""

import re
from collections.abc import Callable, Sequence

from service.files.tables.quantities import is_blank, is_logged_unit, is_missing, is_quantity, is_unit, is_value
from service.files.tables.reader import Row, usual_length

MOST_COLUMNS = 1000
NO_ROW = Row(0, [])
TOTAL_WORDS = "tota(?:ls?|is|les|ux)|sum|summe|s[ou]ma|somme|gesamt"  # as a pattern

_STATISTIC = re.compile(
    rf"\W*(?:(?:grand|sub|overall)[ -]?)?(?:{TOTAL_WORDS}|average|avg|mean|median|min(?:imum)?|max(?:imum)?|count"
    r"|std|stdev|standard deviation|m[eé]dia|promedio|moyenne|mittel(?:wert)?|durchschnitt)\b",
    re.IGNORECASE,
)


def names_a_statistic(cell: str) -> bool:
    """Whether it starts as the label of a total or an average does. So may a name, such as Max."""
    return _STATISTIC.match(cell) is not None


def columns_of(rows: Sequence[Row], count: int) -> list[Row]:
    return [Row(index + 1, [row.cell(index) for row in rows]) for index in range(count)]


def count_of_units(row: Row) -> int:
    """0 unless it is a row of units, as may follow a header. Where few columns have one, the others have a dash."""
    cells = row.cells[:MOST_COLUMNS]
    count = sum(map(is_unit, cells))
    is_bare = "-" in cells and all(is_blank(cell) or is_unit(cell) for cell in cells)
    return max(count, 1) if (count > 1 or is_bare) and not any(map(is_quantity, cells)) else 0


def value_columns(rows: Sequence[Row]) -> list[int]:
    """Those that mostly hold numbers or times, in the later rows of the usual length."""
    length = usual_length(rows)
    usual = [row for row in rows if len(row.cells) == length]
    columns = columns_of(usual[len(usual) // 2 :][-10:], min(length, MOST_COLUMNS))
    filled = [[cell for cell in column.cells if not is_missing(cell)] for column in columns]
    return [index for index, cells in enumerate(filled) if cells and 2 * sum(map(is_value, cells)) >= len(cells)]


def has_units(row: Row) -> bool:
    cells = row.cells[:MOST_COLUMNS]
    return any(map(is_logged_unit, cells)) and not any(map(is_value, cells))


def split_at_data(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The rows that could be the header, and the data, which have values where the later rows do."""
    valued = value_columns(rows)
    longest = 2 * usual_length(rows)  # a longer row is a list in a preamble
    if not valued:
        return list(rows[:1]), list(rows[1:])
    above: list[Row] = []
    for at, row in enumerate(rows):
        found = [is_value(cell) for index in valued if not is_missing(cell := row.cell(index))]
        if valued[-1] < len(row.cells) and not row.overflows(longest) and 2 * sum(found) > len(found):
            return above, list(rows[at:])
        if found[:2] == [False, True]:  # a setting, as in `Frequency,868`, so all up to here was a preamble
            above = []
        elif not any(found[:2]) and any(map(str.isalpha, "".join(row.cells))):
            is_under_header = above and len(above[-1].cells) == len(row.cells) and has_units(row)
            if not is_under_header:
                above.append(row)
    return above, []


def find_header(rows: Sequence[Row], count_known: Callable[[Row], int]) -> Row:
    """The first row with the most known headings; with none, the last row of words that is as wide as the data.

    NO_ROW if the table starts with its data, perhaps after a title or a list of settings.
    """
    best = max(rows, key=count_known, default=NO_ROW)
    if count_known(best):
        return best
    above, data = split_at_data(rows)
    width = min(map(_filled_length, data[:3]), default=0)
    # A spreadsheet pads a title to the table's width, but fills only its first cell.
    wide = [row for row in above if len(row.cells) >= width and _filled_length(row) >= min(width, 2)]
    return wide[-1] if wide else NO_ROW


def _filled_length(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row.cells) if cell.strip()), default=0)
