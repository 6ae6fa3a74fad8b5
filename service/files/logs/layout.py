"""What a log's columns are called, and what they seem to hold."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from api_schemas.base import FieldError
from api_schemas.fitting import LogColumn
from service.files.logs import headings
from service.files.logs.quantities import (
    DECIBELS,
    is_missing,
    is_quantity,
    several_numbers,
    split_unit,
)
from service.files.logs.times import is_stamp
from service.files.tables.numbers import tidy
from service.files.tables.reader import CELLS, Row, Table, name_key
from service.problems import Refusal, excerpt

MOST_COLUMNS = 1000
_FEWEST_USUAL_ROWS = 5
_RECEIVED_DBM = (-150, -20)


def is_position(column: str) -> bool:
    return column.isascii() and column.strip().isdigit()


def names_samples(heading: str) -> bool:
    return headings.names_a_level(heading) or headings.names_a_loss(heading)


def is_value(cell: str) -> bool:
    return is_quantity(cell) or is_stamp(cell) or bool(several_numbers(cell))


@dataclass(frozen=True)
class Layout:
    table: Table
    names: list[str]  # empty without a header
    units: list[str]  # from a row of them under the header
    width: int
    after: int  # the number of the last row before the data
    sample: list[Row]  # the first rows of data
    is_ragged: bool = False  # rows go on beyond the width, as with a list of neighbouring cells

    @cached_property
    def labels(self) -> list[str]:
        """What a user calls each column."""
        names = [name.strip() for name in self.names[:MOST_COLUMNS]]
        names += [""] * (min(self.width, MOST_COLUMNS) - len(names))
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
    def usual_rows(self) -> list[Row]:
        """Those of the first rows that show what the columns hold."""
        return _usual_rows([self.padded(row) for row in self.sample], self.width)

    def padded(self, row: Row) -> Row:
        """A workbook's row ends with its last filled cell, and is no shorter for that."""
        if self.table.separator != CELLS or len(row.cells) >= self.width:
            return row
        return Row(row.number, row.cells + [""] * (self.width - len(row.cells)))

    @cached_property
    def columns(self) -> list[LogColumn]:
        return [LogColumn(name=label, looks_like=self._role(index)) for index, label in enumerate(self.labels)]

    def _role(self, index: int) -> str | None:
        if index in self._loss_indices:
            return "path_loss"
        if index in self._level_indices:
            return "level"
        return self._other_role(index) or ("cell" if headings.names_a_cell(self.heading(index)) else None)

    def find(self, pattern: re.Pattern[str]) -> int | None:
        """The first column with such words in its heading."""
        return next((index for index in range(len(self.labels)) if pattern.search(self._words(index))), None)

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

    def level_index(self, taken: set[int], *, wants_loss: bool) -> int:
        """The one column that is plainly a received level, or a path loss."""
        candidates = (self._loss_indices if wants_loss else []) or self._level_indices
        found = [index for index in candidates if index not in taken] or [0] * (self.width == 1)
        return self._only(found, "column", "the level", "a received level or a path loss")

    def coordinate_index(self, role: str, named: int | None) -> int:
        """That of the latitudes or of the longitudes."""
        roles = [headings.role_of(self.heading(index)) for index in range(len(self.labels))]
        if named is None:
            found = [index for index, each in enumerate(roles) if each == role]
            return self._only(found, f"{role}_column", f"the {role}", f"a {role}")
        if {role, headings.role_of(self.heading(named))} == {"latitude", "longitude"} and role in roles:
            detail = f"The column {self.label(named)} is not headed as a {role}. Latitude and longitude seem swapped."
            raise Refusal("invalid_choice", f"/{role}_column", detail)
        return named

    def _only(self, found: list[int], option: str, the_thing: str, a_thing: str) -> int:
        if len(found) == 1:
            return found[0]
        listing = ", ".join(excerpt(self.labels[index], 40) for index in found[:100])
        cause = f"Several columns may be {the_thing}: {listing}." if found else f"No column is plainly {a_thing}."
        detail = f"{cause} Name one as {option}. {self._listing()}"
        choices = [self.labels[index] for index in found] or self.labels
        raise Refusal.of([FieldError(code="missing_field", pointer=f"/{option}", detail=detail, choices=choices)])

    def _listing(self) -> str:
        listing = "The columns are: " + ", ".join(excerpt(name.strip(), 40) for name in self.names[:100]) + "."
        return f"{listing if self.names else 'The file has no header.'} By number they are 1 to {self.width}."

    def _cells(self, index: int) -> list[str]:
        return [cell for row in self.sample if not is_missing(cell := row.cell(index))]

    def _words(self, index: int) -> str:
        return headings.words(self.heading(index))

    @cached_property
    def _numeric_indices(self) -> list[int]:
        columns = {index: self._cells(index) for index in range(len(self.labels))}
        return [index for index, cells in columns.items() if 2 * sum(map(is_value, cells)) >= len(cells)]

    @cached_property
    def _loss_indices(self) -> list[int]:
        return [index for index in self._numeric_indices if headings.names_a_loss(self.heading(index))]

    @cached_property
    def _level_indices(self) -> list[int]:
        """By name; or else by values like dBm; or else a signal-to-noise ratio, a path loss, or any column in dB."""
        usable = [index for index in self._numeric_indices if not headings.rules_out_level(self.heading(index))]
        named = [index for index in usable if headings.names_a_level(self.heading(index))]
        usable = [index for index in usable if not self._other_role(index)]
        return (
            [index for index in named if self._cells(index)]
            or named
            or [index for index in usable if self._holds_dbm(index)]
            or [index for index in usable if headings.SNR.search(self._words(index))]
            or self._loss_indices
            or [index for index in usable if headings.RATIO.search(self._words(index))]
            or [index for index in range(len(self.labels)) if names_samples(self.heading(index))]  # to tell its fault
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
        role = headings.role_of(self.heading(index))
        return role if any(map(is_quantity, cells)) or role in ("latitude", "longitude") else None


def _usual_rows(rows: list[Row], width: int) -> list[Row]:
    """Those of the commonest length, unless that is short and enough of them have the header's."""
    counts = Counter(len(row.cells) for row in rows)
    length = max(counts, key=counts.__getitem__, default=0)
    length = width if length < width and counts[width] >= _FEWEST_USUAL_ROWS else length
    return [row for row in rows if len(row.cells) == length]
