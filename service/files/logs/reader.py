"""Columns of readings from a measurement log."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from api_schemas.fitting import FitCsvOptions
from service.files.tables.numbers import NumberFormat, is_number, tidy
from service.files.tables.reader import SPACES, Row, Table, name_key, read_table
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import Refusal, excerpt, over_limit

_NO_READING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
_ONE_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?")


@dataclass
class Readings:
    """NaN stands where a row that passed the filter has no usable number."""

    columns: dict[str, list[float]]  # by the option that named them
    rows: int = 0
    faults: list[str] = field(default_factory=list)  # the first few
    fault_count: int = 0


def read_log(data: bytes, options: FitCsvOptions, max_samples: int) -> Readings:
    chosen = {name: value for name in ("column", "second_column", "filter_column") if (value := getattr(options, name))}
    keys = {name_key(value) for value in chosen.values() if not _is_position(value)}
    table = _as_one_column(read_table(data, lambda cell: name_key(cell) in keys, allow_spaces=True), options.column)
    header = _header_of(table, keys, options.column)
    width = len(header.cells) if header else table.usual_width()[0]
    if table.separator == SPACES and width != table.usual_width()[0]:
        if keys:
            raise unreadable(
                "The header and the rows have different counts of space-separated cells. Give columns by number."
            )
        width = table.usual_width()[0]
    indices = {name: _index_of(name, value, header, width) for name, value in chosen.items()}
    filter_index = indices.pop("filter_column", None)

    readings = Readings({name: [] for name in indices})
    cells: dict[str, list[tuple[int, str | None]]] = {name: [] for name in indices}
    for row in _data_rows(table, header, max_samples):
        readings.rows += 1
        if filter_index is None or _same(row.cell(filter_index), options.filter_value or ""):
            # Between spaces, a missing cell shifts all the others.
            shifted = len(row.cells) != width if table.separator == SPACES else row.overflows(width)
            for name, index in indices.items():
                cells[name].append((row.number, None if shifted else row.cell(index)))
    if filter_index is not None and not cells["column"]:
        raise Refusal("invalid_value", "/filter_value", "No row holds this value in filter_column.")
    for name, column in cells.items():
        _convert(name, column, options, table.separator, readings)
    return readings


def _is_position(column: str) -> bool:
    return column.isascii() and column.strip().isdigit()


def _same(cell: str, wanted: str) -> bool:
    return tidy(cell).casefold() == tidy(wanted).casefold()


def _as_one_column(table: Table, column: str) -> Table:
    """A lone column of `-80,5` looks like two."""
    lines = [",".join(tidy(cell) for cell in row.cells) for row in table.head()]
    numeric = [line for line in lines if _ONE_DECIMAL_COMMA.fullmatch(line)]
    if table.separator != "," or len(numeric) < 0.7 * len(lines) or not any("," in line for line in numeric):
        return table
    titles = lines[: lines.index(numeric[0])]
    if (titles and "," not in titles[-1]) or not all("," in line for line in numeric):
        return replace(table, separator=";")
    if not titles and column.strip() == "1":
        raise unreadable(f"Rows such as '{numeric[0]}' may be one number or two columns. Add a header row to tell.")
    return table


def _header_of(table: Table, keys: set[str], column: str) -> Row | None:
    """The row with the wanted names; else the last before the numbers begin."""
    head = table.head()
    if named := next((row for row in head if any(name_key(cell) in keys for cell in row.cells)), None):
        return named
    header = None
    for row in head:
        cells = [row.cell(max(int(column), 1) - 1)] if _is_position(column) else row.cells
        has_numbers = sum(map(is_number, row.cells)) > len(row.cells) / 3
        if has_numbers or any(map(is_number, cells)):
            return header
        header = row
    return head[0] if head else None


def _index_of(option: str, value: str, header: Row | None, width: int) -> int:
    names = header.cells if header else []
    if _is_position(value):
        found = [int(value) - 1] if 1 <= int(value) <= width else []
    else:
        found = [index for index, name in enumerate(names) if name.strip() == value.strip()]
        found = found or [index for index, name in enumerate(names) if name_key(name) == name_key(value)]
    if len(found) == 1:
        return found[0]
    if found:
        positions = " and ".join(str(index + 1) for index in found[:10])
        raise Refusal("invalid_choice", f"/{option}", f"Columns {positions} all have this name. Give the number.")
    listing = "The columns are: " + ", ".join(excerpt(name.strip(), 40) for name in names[:100]) + "."
    detail = f"No such column. {listing if names else 'The file has no header.'} By number they are 1 to {width}."
    raise Refusal("invalid_choice", f"/{option}", detail)


def _data_rows(table: Table, header: Row | None, max_samples: int) -> Iterator[Row]:
    for count, row in enumerate(table.rows(after=header.number if header else 0), start=1):
        if count > max_samples:
            raise over_limit("max_samples", max_samples, "The file has too many rows", status=413)
        if count % 1000 == 0:
            work.checkpoint()
        yield row


def _convert(
    name: str, cells: list[tuple[int, str | None]], options: FitCsvOptions, separator: str, readings: Readings
) -> None:
    in_decibels = options.unit in ("db", "dbm")
    texts = dict.fromkeys(cell for _, cell in cells if cell is not None)
    number_format = NumberFormat.of(texts, separator, has_thousands=not in_decibels)
    markers = {tidy(part).casefold() for part in (options.missing or "").split(",")} | _NO_READING
    sentinels = {
        number_format.read(marker) for marker in markers if re.fullmatch(r"[+-]?[0-9]+(\.[0-9]{0,2})?", marker)
    }

    def level_db(cell: str) -> float | str:
        """Or the reason why there is none."""
        if tidy(cell).casefold() in markers:
            return math.nan
        try:
            value = number_format.read(cell)
        except ValueError as cause:
            return str(cause)
        if value in sentinels:
            return math.nan
        if math.isinf(value) or (value <= 0 and not in_decibels):
            return f"{value:g} cannot be a level in the unit {options.unit}."
        return value if in_decibels else (10 if options.unit == "power" else 20) * math.log10(value)

    levels: dict[str | None, float | str] = {cell: level_db(cell) for cell in texts}
    levels[None] = "The row has another count of cells than the header."
    for row_number, cell in cells:
        level = levels[cell]
        if isinstance(level, str):
            readings.fault_count += 1
            if len(readings.faults) < 3:
                readings.faults.append(f"Row {row_number}, column {excerpt(getattr(options, name))}: {level}")
        readings.columns[name].append(math.nan if isinstance(level, str) else level)
