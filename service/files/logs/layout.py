"""Where a log's rows begin, what its columns are called, and what they seem to hold."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median

from api_schemas.fitting import LogColumn
from service.files.logs.quantities import (
    DECIBELS,
    is_missing,
    is_quantity,
    is_unit,
    several_numbers,
    split_unit,
    words_of,
)
from service.files.logs.times import is_stamp
from service.files.tables.numbers import is_number, tidy
from service.files.tables.reader import SPACES, Row, Table, name_key
from service.files.tables.text import unreadable
from service.problems import Refusal, excerpt

_MOST_COLUMNS = 1000
_ONE_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?( ?dBm?)?")
_LEVEL = re.compile(r"rssi|rsrp|rscp|rxlev|rxpow|rxpwr|\b(?:rss|rsl|prx|dbm|dbuv|level|power|pwr|signal|strength)\b")
_RATIO = re.compile(r"\b(?:l?snr|sinr|cinr|cnr|db|envelope|amplitude|magnitude)\b")
_NO_LEVEL = re.compile(
    r"noise|batt|thresh|txpow|\b(?:tx|eirp|erp|sensitivity|floor|gain|loss|rsrq|quality|log|lat|latitude|lon|lng|longitude)\b"
)
_OTHER_ROLES = {
    "time": re.compile(r"time|\b(?:t|ts|epoch|utc|date|elapsed|seconds|millis)\b"),
    "distance": re.compile(r"\b(?:dist|distance|range)\b"),
    "speed": re.compile(r"\b(?:speed|velocity|kmh|km/h|mph)\b"),
}
_RECEIVED_DBM = (-150, -20)


def is_position(column: str) -> bool:
    return column.isascii() and column.strip().isdigit()


def names_a_level(heading: str) -> bool:
    words = " ".join(words_of(heading))
    return bool(_LEVEL.search(words)) and not _NO_LEVEL.search(words) and not is_quantity(heading)


def _is_value(cell: str) -> bool:
    return is_quantity(cell) or is_stamp(cell) or bool(several_numbers(cell))


@dataclass(frozen=True)
class Layout:
    table: Table
    names: list[str]  # empty without a header
    units: list[str]  # from a row of them under the header
    width: int
    after: int  # the number of the last row before the data
    sample: list[Row]  # the first rows of data

    @cached_property
    def labels(self) -> list[str]:
        """What a user calls each column."""
        names = [name.strip() for name in self.names[:_MOST_COLUMNS]]
        names += [""] * (min(self.width, _MOST_COLUMNS) - len(names))
        return [
            name if name_key(name) and name == excerpt(name, 199) and not is_position(name) and names.count(name) == 1
            else str(index + 1)
            for index, name in enumerate(names)
        ]  # fmt: skip

    def label(self, index: int) -> str:
        return self.labels[index] if index < len(self.labels) else str(index + 1)

    def heading(self, index: int) -> str:
        return " ".join(row[index] for row in (self.names, self.units) if index < len(row))

    @cached_property
    def columns(self) -> list[LogColumn]:
        levels = self._level_indices
        return [
            LogColumn(name=label, looks_like="level" if index in levels else self._other_role(index))
            for index, label in enumerate(self.labels)
        ]

    def index_of(self, option: str, value: str) -> int:
        if is_position(value):
            found = [int(value) - 1] if 1 <= int(value) <= self.width else []
        else:
            found = [index for index, name in enumerate(self.names) if name.strip() == value.strip()]
            found = found or [index for index, name in enumerate(self.names) if name_key(name) == name_key(value)]
        if len(found) == 1:
            return found[0]
        if found:
            positions = " and ".join(str(index + 1) for index in found[:10])
            raise Refusal("invalid_choice", f"/{option}", f"Columns {positions} all have this name. Give the number.")
        raise Refusal("invalid_choice", f"/{option}", f"No such column. {self._listing()}")

    def level_index(self, taken: set[int]) -> int:
        """The one column that is plainly a received level."""
        found = [index for index in self._level_indices if index not in taken] or [0] * (self.width == 1)
        if len(found) == 1:
            return found[0]
        choices = ", ".join(excerpt(self.labels[index], 40) for index in found[:100])
        cause = f"Several columns may be the level: {choices}." if found else "No column is plainly a received level."
        raise Refusal("missing_field", "/column", f"{cause} Name one as column. {self._listing()}")

    def _listing(self) -> str:
        listing = "The columns are: " + ", ".join(excerpt(name.strip(), 40) for name in self.names[:100]) + "."
        return f"{listing if self.names else 'The file has no header.'} By number they are 1 to {self.width}."

    def _cells(self, index: int) -> list[str]:
        return [cell for row in self.sample if not is_missing(cell := row.cell(index))]

    def _words(self, index: int) -> str:
        return " ".join(words_of(self.heading(index)))

    @cached_property
    def _level_indices(self) -> list[int]:
        """By name; or else by values like dBm; or else a signal-to-noise ratio, or any column in dB."""
        usable = [
            index
            for index in range(len(self.labels))
            if 2 * sum(map(_is_value, cells := self._cells(index))) >= len(cells)
            and not _NO_LEVEL.search(self._words(index))
        ]
        named = [index for index in usable if names_a_level(self.heading(index))]
        usable = [index for index in usable if not self._other_role(index)]
        return (
            [index for index in named if self._cells(index)]
            or named
            or [index for index in usable if self._holds_dbm(index)]
            or [index for index in usable if _RATIO.search(self._words(index))]
            or [index for index in range(len(self.labels)) if names_a_level(self.heading(index))]  # to tell its fault
        )

    def _holds_dbm(self, index: int) -> bool:
        parts = [split_unit(cell) for cell in self._cells(index)]
        if any(unit in DECIBELS[1:] for _, unit in parts):
            return True
        values = [
            float(text)
            for number, _ in parts
            if re.fullmatch(r"-\d{1,3}(\.\d*)?", text := tidy(number).replace(",", "."))
        ]
        values = [value for value in values if value > _RECEIVED_DBM[0]]
        # A western longitude is as negative, but hardly changes.
        return len(values) > len(parts) / 10 and median(values) < _RECEIVED_DBM[1] and max(values) - min(values) >= 1

    def _other_role(self, index: int) -> str | None:
        cells = self._cells(index)[:5]
        if cells and all(is_stamp(cell) or re.fullmatch(r"1\d{9}(\d{3})?(\.\d+)?", cell) for cell in cells):
            return "time"
        words = self._words(index) if any(map(is_quantity, cells)) else ""
        return next((role for role, pattern in _OTHER_ROLES.items() if pattern.search(words)), None)


def layout_of(table: Table, keys: set[str], column: str | None) -> Layout:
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
    if table.separator == SPACES and len(names) != width:
        if names and keys:
            detail = "The header and the rows have different counts of space-separated cells. Give columns by number."
            raise unreadable(detail)
        names = []
    return Layout(table, names, units, len(names) or width, head[start - 1].number if start else 0, head[start:])


def _is_named_header(row: Row, keys: set[str], later: list[Row], width: int) -> bool:
    """A preamble may use a column's name too, as in `RSSI,on`."""

    def has_key(each: Row) -> bool:
        return any(name_key(cell) in keys for cell in each.cells)

    return has_key(row) and (len(row.cells) >= width or not any(map(has_key, later)))


def _is_units(row: Row) -> bool:
    return any(map(is_unit, row.cells)) and not any(map(_is_value, row.cells))


def _first_data_and_header(head: list[Row], width: int) -> tuple[int, int | None]:
    """Data have values where most rows do. The header is the last row before them that has words there instead."""
    usual = [row for row in head if len(row.cells) == width]
    usual = usual[len(usual) // 2 :]
    valued = [at for at in range(min(width, _MOST_COLUMNS)) if any(_is_value(row.cell(at)) for row in usual[-10:])]
    if not valued:
        return (1, 0) if head else (0, None)
    filled_width = max(at for at, cell in enumerate(usual[-1].cells) if cell.strip()) + 1
    header_at = None
    for at, row in enumerate(head):
        found = [_is_value(cell) for index in valued if not is_missing(cell := row.cell(index))]
        if len(row.cells) > valued[-1] and sum(found) > len(found) / 2 and not row.overflows(2 * width):
            return at, header_at
        if any(found) and not found[0]:  # a setting in a preamble, as in `Frequency,868`
            header_at = None
        elif found and not any(found) and not (header_at == at - 1 and _is_units(row)):
            has_level = any(map(names_a_level, row.cells))
            is_whole = len(row.cells) >= filled_width or (len(row.cells) > 1 and has_level)
            # After a header that names a level, other words are a bad reading.
            if is_whole and (has_level or header_at is None or not any(map(names_a_level, head[header_at].cells))):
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
