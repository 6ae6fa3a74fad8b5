"""What a log's columns are called, and what they seem to hold."""

import re
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from api_schemas.base import FieldError
from api_schemas.fitting import LogColumn
from service.files.logs import headings
from service.files.tables.coordinates import AXES, is_position
from service.files.tables.header import MOST_COLUMNS
from service.files.tables.numbers import tidy
from service.files.tables.quantities import is_missing, is_value, number_and_unit
from service.files.tables.reader import Row, Table, name_key
from service.files.tables.times import is_stamp
from service.problems import Refusal, excerpt

_RECEIVED_DBM = (-150, -20)
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?(\.\d+)?")


def is_column_number(column: str) -> bool:
    return column.isascii() and column.strip().isdigit()


def numbers_in(cells: list[str]) -> list[float]:
    texts = (tidy(number_and_unit(cell)[0]).replace(",", ".") for cell in cells)
    return [float(text) for text in texts if re.fullmatch(r"[-+]?[0-9]{1,3}(\.[0-9]*)?", text)]


def looks_like_dbm(cells: list[str]) -> bool:
    levels = [number for number in numbers_in(cells) if _RECEIVED_DBM[0] < number < 0]
    return len(levels) > len(cells) / 10 and median(levels) < _RECEIVED_DBM[1]


def looks_like_times(cells: list[str]) -> bool:
    return bool(cells) and all(is_stamp(cell) or _UNIX_TIME.fullmatch(cell) for cell in cells[:5])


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
        is_usable = [name_key(name) and name == excerpt(name, 199) and not is_column_number(name) for name in names]
        return [name if is_usable[at] and names.count(name) == 1 else str(at + 1) for at, name in enumerate(names)]

    def label(self, index: int) -> str:
        return self.labels[index] if index < len(self.labels) else str(index + 1)

    def heading(self, index: int) -> str:
        return " ".join(row[index] for row in (self.names, self.units) if index < len(row))

    def kinds(self, index: int) -> frozenset[str]:
        return headings.kinds_of(self.heading(index))

    def headed(self, kind: str) -> list[int]:
        return [index for index in range(len(self.labels)) if kind in self.kinds(index)]

    def cells(self, index: int) -> list[str]:
        """The first ones that are not missing."""
        return [cell for row in self.sample if not is_missing(cell := row.cell(index))]

    @cached_property
    def columns(self) -> list[LogColumn]:
        return [LogColumn(name=label, looks_like=self._role(index)) for index, label in enumerate(self.labels)]

    def _role(self, index: int) -> str | None:
        if index in self._loss_indices:
            return "path_loss"
        if index in self._level_indices:
            return "level"
        return self._other_role(index) or ("cell" if "cell" in self.kinds(index) else None)

    def _other_role(self, index: int) -> str | None:
        cells, kinds = self.cells(index)[:5], self.kinds(index)
        if "position" in kinds and self.holds_positions(index):
            return "latitude"  # and it serves as latitude_column
        if looks_like_times(cells):
            return "time"
        roles = ("time", "distance", "speed", *AXES) if any(map(is_value, cells)) else AXES
        return next((role for role in roles if role in kinds), None)

    def holds_positions(self, index: int) -> bool:
        """Both coordinates in each cell."""
        cells = self.cells(index)
        return 2 * sum(map(is_position, cells)) > len(cells)

    def index_of(self, option: str, value: str) -> int:
        if is_column_number(value):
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
        candidates = self._loss_indices if wants_loss and self._loss_indices else self._level_indices
        found = [0] if self.width == 1 else [index for index in candidates if index not in taken]
        return self._only(found, "column", "the level", "a received level or a path loss")

    def coordinate_index(self, axis: str, named: int | None, other: int | None) -> int:
        """That of the latitudes or of the longitudes. `other` is that of the other axis, where it is known."""
        found = self.headed(axis)
        if named is not None:
            if found and self.kinds(named) & (set(AXES) - {axis}):
                detail = f"The column {self.label(named)} is no {axis} by its heading. Are the two swapped?"
                raise Refusal("invalid_choice", f"/{axis}_column", detail)
            return named
        if other is not None and self.holds_positions(other):
            return other
        exact = [index for index in found if axis in headings.VOCABULARY.inputs_for(self.heading(index))]
        both = [index for index in self.headed("position") if self.holds_positions(index)]
        return self._only(exact or found + both, f"{axis}_column", f"the {axis}", f"a {axis}")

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

    def _is_numeric(self, index: int) -> bool:
        cells = self.cells(index)
        return 2 * sum(map(is_value, cells)) >= len(cells)

    @cached_property
    def _loss_indices(self) -> list[int]:
        return list(filter(self._is_numeric, self.headed("path_loss")))

    @cached_property
    def _level_indices(self) -> list[int]:
        """By name; or else by values like dBm; or else a signal-to-noise ratio, a path loss, or any column in dB."""
        if named := list(filter(self._is_numeric, self.headed("level"))):
            return list(filter(self.cells, named)) or named
        numeric = filter(self._is_numeric, range(len(self.labels)))
        usable = [at for at in numeric if not headings.rules_out_level(self.heading(at)) and not self._other_role(at)]
        return (
            list(filter(self._holds_levels, usable))
            or [at for at in usable if "snr" in self.kinds(at)]
            or self._loss_indices
            or [at for at in usable if "envelope" in self.kinds(at) or headings.has_decibels(self.heading(at))]
            or self.headed("level") + self.headed("path_loss")  # to tell its fault
        )

    def _holds_levels(self, index: int) -> bool:
        cells = self.cells(index)
        if any(re.match("db.", number_and_unit(cell)[1] or "") for cell in cells):
            return True
        # A western longitude is as negative, but hardly changes.
        return looks_like_dbm(cells) and max(numbers := numbers_in(cells)) - min(numbers) >= 1
