"""Where a log's rows begin, and which row is their header."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from service.files.logs.alignment import HeaderCheck, HeaderShift
from service.files.logs.layout import MOST_COLUMNS, Layout, is_value, names_samples
from service.files.logs.quantities import (
    is_missing,
    is_quantity,
    is_unit,
)
from service.files.tables.numbers import is_number, tidy
from service.files.tables.reader import SPACES, Row, Table, name_key
from service.files.tables.text import unreadable
from service.problems import excerpt
from service.requests.report import Report

_ONE_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?( ?dBm?)?")


def layout_of(table: Table, keys: set[str], column: str | None, report: Report) -> Layout:
    """`keys` are those of the names that the user gave."""
    table = _WithUnits(**vars(table)) if table.separator == SPACES else _as_one_column(table, column)
    head, (width, _) = table.head(), table.usual_width()
    named = next((at for at, row in enumerate(head) if _is_named_header(row, keys, head[at + 1 :], width)), None)
    start, header_at = _first_data_and_header(head, width) if named is None else (named + 1, named)
    names = head[header_at].cells if header_at is not None else []
    units: list[str] = []
    if header_at is not None:
        start = header_at + 1
        if start < len(head) and _is_units(head[start]):
            units, start = head[start].cells, start + 1
    if table.separator == SPACES and names and width == 1:
        names = [" ".join(names)]
    layout = Layout(table, names, units, len(names) or width, head[start - 1].number if start else 0, head[start:])
    is_named = bool(keys) or any(map(names_samples, names))
    if table.separator == SPACES and (len(names) > width or (len(names) < width and not is_named)):
        if names and keys:
            detail = "The header and the rows have different counts of space-separated cells. Give columns by number."
            raise unreadable(detail)
        return replace(layout, names=[], width=width)
    if not names or not layout.usual_rows:
        return layout
    return _aligned(layout, keys, column, report)


def _aligned(layout: Layout, keys: set[str], column: str | None, report: Report) -> Layout:
    """With each heading over its own cells. Where that cannot be done, the headings must not be used."""
    names = layout.names
    if len(names) > len(layout.usual_rows[0].cells) and layout.table.separator == ",":
        names = _with_units_joined(names)
    layout = replace(layout, names=names, width=len(names))
    # Cells beyond the header in only a few rows are those rows' fault.
    longer = [row for row in layout.sample if row.overflows(len(names))]
    if is_short := 3 * len(longer) > len(layout.sample):
        lengths = sorted(max(len(row.cells), len(names)) for row in layout.sample)
        width = lengths[len(lengths) // 5]
        layout = replace(layout, width=width, is_ragged=lengths[-len(lengths) // 5] > width)
    rows = layout.usual_rows
    extra, check = max(_filled_length(row.cells) for row in rows) - _filled_length(names), HeaderCheck(names, rows)
    shift, whole_shift = check.shift(extra), HeaderShift(0, extra)
    if shift is None:
        is_unsure = is_short and ((extra and check.gain(whole_shift) >= 0) or _may_be_decimals(layout, longer))
        if is_unsure or (len(rows[0].cells) < _filled_length(names) and check.lacks_levels()):
            message = f"The header has {len(names)} names, but the rows have {'more' if is_short else 'fewer'} cells."
            advice = "The names were given to the columns from the left. Check that no cell is missing or split in two."
            report.warn("header_mismatch", f"{message} {advice}")
        return layout
    # A logger that ends its line before the last cell leaves the first row short, and shifts all the others.
    if not shift.is_sure and not (shift.by == 1 and len(layout.sample[0].cells) == len(rows[0].cells) - 1):
        message = "A column that is headed as levels or losses does not seem to hold them, but one beside it does."
        report.warn("header_mismatch", f"{message} If the rows are shifted from the header, give columns by number.")
        return layout
    layout = replace(layout, width=len(rows[0].cells))
    if extra > 0 and check.gain(whole_shift) >= check.gain(shift) and _has_row_labels(rows, extra):
        return replace(layout, names=[""] * extra + names, units=[""] * extra + layout.units)
    sound = names[: check.sound_headings(shift)]
    if keys <= set(map(name_key, sound)) and (column or any(map(names_samples, sound))):
        return replace(layout, names=sound, units=layout.units[: len(sound)])
    count, side = abs(shift.by), "right" if shift.by > 0 else "left"
    raise unreadable(
        f"The rows do not match the header: from the heading '{excerpt(names[shift.first])}' on, the cells are "
        f"shifted {count} column{'s' * (count > 1)} to the {side}, as in row {rows[-1].number}. Correct the "
        "header, or give every column by its number in the rows."
    )


def _filled_length(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _with_units_joined(names: list[str]) -> list[str]:
    """`Level, dBm` without quotation marks is one heading."""
    joined = names[:1]
    for name in names[1:]:
        joined[-1:] = [f"{joined[-1]}, {name}"] if is_unit(name) else [joined[-1], name]
    return joined


def _may_be_decimals(layout: Layout, rows: list[Row]) -> bool:
    """Whether the last named cell and the next could be one number, as in -80,5."""
    at = len(layout.names) - 1
    pairs = (f"{row.cell(at)},{row.cell(at + 1)}" for row in rows)
    return layout.table.separator == "," and all(map(_ONE_DECIMAL_COMMA.fullmatch, pairs))


def _has_row_labels(rows: list[Row], count: int) -> bool:
    """R numbers its rows, and a serial monitor stamps them, without a heading for that."""
    if count == 1 and all(row.cells[0].isdecimal() and len(row.cells[0]) < 20 for row in rows):
        return all(int(after.cells[0]) - int(before.cells[0]) == 1 for before, after in pairwise(rows))
    return not any(is_quantity(cell) for row in rows for cell in row.cells[:count])


def _is_named_header(row: Row, keys: set[str], later: list[Row], width: int) -> bool:
    """A preamble may use a column's name too, as in `RSSI,on`."""

    def has_key(each: Row) -> bool:
        return any(name_key(cell) in keys for cell in each.cells)

    return has_key(row) and (len(row.cells) >= width or not any(map(has_key, later)))


def _is_units(row: Row) -> bool:
    return any(map(is_unit, row.cells)) and not any(map(is_value, row.cells))


def _first_data_and_header(head: list[Row], width: int) -> tuple[int, int | None]:
    """Data have values where most rows do. The header is the last row before them that has words there instead."""
    usual = [row for row in head if len(row.cells) == width]
    usual = usual[len(usual) // 2 :]
    valued = [at for at in range(min(width, MOST_COLUMNS)) if any(is_value(row.cell(at)) for row in usual[-10:])]
    if not valued:
        return (1, 0) if head else (0, None)
    filled_width = max(at for at, cell in enumerate(usual[-1].cells) if cell.strip()) + 1
    header_at = None
    for at, row in enumerate(head):
        found = [is_value(cell) for index in valued if not is_missing(cell := row.cell(index))]
        if len(row.cells) > valued[-1] and sum(found) > len(found) / 2 and not row.overflows(2 * width):
            return at, header_at
        if any(found) and not found[0]:  # a setting in a preamble, as in `Frequency,868`
            header_at = None
        elif found and not any(found) and not (header_at == at - 1 and _is_units(row)):
            has_level = any(map(names_samples, row.cells))
            is_whole = len(row.cells) >= filled_width or (len(row.cells) > 1 and has_level)
            # After a header that names a level, other words are a bad reading.
            if is_whole and (has_level or header_at is None or not any(map(names_samples, head[header_at].cells))):
                header_at = at
    return 0, None


class _WithUnits(Table):
    """Between spaces, a unit belongs to the cell before it."""

    def rows(self, after: int = 0) -> Iterator[Row]:
        for number, cells in super().rows(after):
            joined: list[str] = []
            for cell in cells:
                if joined and not cell[-1].isdigit() and is_unit(cell) and (cell[0] in "([" or is_number(joined[-1])):
                    joined[-1] += f" {cell}"
                else:
                    joined.append(cell)
            yield Row(number, joined)


def _as_one_column(table: Table, column: str | None) -> Table:
    """A lone column of `-80,5` looks like two."""
    lines = [",".join(tidy(cell) for cell in row.cells) for row in table.head()]
    numeric = [line for line in lines if _ONE_DECIMAL_COMMA.fullmatch(line)]
    if table.separator != "," or len(numeric) < 0.7 * len(lines) or not any("," in line for line in numeric):
        return table
    titles = lines[: lines.index(numeric[0])]
    if (titles and "," not in titles[-1]) or not all("," in line for line in numeric):
        return replace(table, separator=";")
    if not titles and (column or "1").strip() == "1":
        raise unreadable(f"Rows such as '{numeric[0]}' may be one number or two columns. Add a header row to tell.")
    return table
