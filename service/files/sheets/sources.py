"""From cells to values: each source is one column of the file, or one value that is set for all rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache, partial

from service.files.sheets import units
from service.files.sheets.choices import Settings, choices_of, settings_in
from service.files.sheets.units import Unit
from service.files.sheets.vocabulary import COLUMNS, Column
from service.files.tables.numbers import OBVIOUS, NumberFormat, is_number, tidy
from service.problems import excerpt

Value = float | Settings

_BLANKS = {"", "-", "n/a", "na"}
_WITH_UNIT = re.compile(r"([-+]?[\d.,][\d.,'’ ]*(?:[eE][-+]?\d+)?)\s*([^\d\s.,+-][^\d]{0,20})")
_SCIENTIFIC = re.compile(r"[-+]?\d(?:[.,]\d+)?[eE][-+]?\d{1,2}")
_DECIMAL = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,30})?")
_REMEMBERED = 256  # cells of one column
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([NSEW+-]?)\s*{_PART}(?:\s*[°od: ]\s*{_PART}(?:\s*['′’m: ]\s*{_PART})?)?[\s°o'′’\"”]*([NSEW]?)", re.ASCII
)


def is_blank(cell: str) -> bool:
    return tidy(cell).lower() in _BLANKS


def number_and_unit(cell: str) -> tuple[str, str | None]:
    """The number's text and the unit's spelling; the whole cell if it has no such parts."""
    parts = _WITH_UNIT.fullmatch(tidy(cell))
    return (parts[1].strip(), units.spelling_of(parts[2])) if parts else (cell, None)


def is_quantity(cell: str) -> bool:
    return is_number(number_and_unit(cell)[0])


class Rank(IntEnum):
    """Which of two sources for one column is believed."""

    SET = 0
    WEAK = 1  # a heading that has other meanings too
    STRONG = 2
    EXACT = 3  # the column's own name, or `rename`


@dataclass(frozen=True)
class Source:
    name: str  # of the column
    label: str  # what messages call it
    rank: Rank
    index: int | None = None  # None for a value that is set
    unit: str | None = None  # the spelling in the heading, which a cell may not contradict
    is_unit_implied: bool = False  # by the column's name
    is_earlier_result: bool = False  # where 0 stands for nothing given
    is_vague: bool = False  # a loss that may be only a part, and so implies no model
    kind: frozenset[str] = frozenset()  # the words that tell one loss from the others that it adds to

    @property
    def column(self) -> Column:
        return COLUMNS[self.name]

    @property
    def bare_unit(self) -> Unit | None:
        """That of a number which has none of its own."""
        if not (quantity := self.column.quantity):
            return None
        if self.unit is not None:
            return units.unit_spelled(self.unit, quantity)
        return quantity[0] if self.is_unit_implied or not self.column.needs_unit else None

    def reader(self, number_format: NumberFormat) -> Callable[[str], Value | None]:
        """`read`, with short cuts for plain numbers and for the cells that repeat."""
        unit, read = self.bare_unit, lru_cache(_REMEMBERED, typed=True)(partial(self.read, number_format=number_format))
        if unit is None or self.is_earlier_result or self.column.quantity in (units.FRACTION, units.COORDINATE):
            return read
        is_plain = (_DECIMAL if number_format == NumberFormat(".", certain=True) else OBVIOUS).fullmatch
        return lambda cell: unit.convert(float(cell)) if is_plain(cell) else read(cell)

    def read(self, cell: str, number_format: NumberFormat) -> Value | None:
        """None for a blank. Raises ValueError with the cause."""
        if is_blank(cell):
            return None
        if self.column.quantity is None:
            return self._word(cell, number_format)
        if self.unit is not None and self.bare_unit is None:
            raise ValueError(f"The heading's unit '{excerpt(self.unit)}' is not known here. {self._advice}")
        if self.column.quantity is units.COORDINATE:
            return _degrees(cell, "NS" if "latitude" in self.name else "EW")
        text, spelling = number_and_unit(cell)
        unit = self._unit_of(cell, spelling)
        if self.column.quantity is units.FRACTION:
            return self._fraction(text, unit, spelling is not None, number_format)
        value = unit.convert(number_format.read(text))
        return None if self.is_earlier_result and value == 0 else value

    @property
    def _advice(self) -> str:
        return f"Use {units.listed(self.column.quantity or ())}."

    def _unit_of(self, cell: str, spelling: str | None) -> Unit:
        bare = self.bare_unit
        if spelling is None:
            if bare is None:
                raise ValueError(f"'{excerpt(cell)}' needs a unit, in the cell or the heading. {self._advice}")
            return bare
        if not (own := units.unit_spelled(spelling, self.column.quantity or ())):
            raise ValueError(f"'{excerpt(cell)}' has a unit that is not known here. {self._advice}")
        if bare and self.unit is not None and own not in (bare, units.PERCENT):
            raise ValueError(
                f"'{excerpt(cell)}' is not a number of {bare.name}, which the heading says. Convert it, or take the "
                "unit out of the heading and give it in each cell."
            )
        return own

    def _fraction(self, text: str, unit: Unit, is_own_unit: bool, number_format: NumberFormat) -> float:
        if unit is units.PERCENT:
            share = number_format.read(text + "%", is_fraction=True)
            # Nobody aims at under 1 %: a bare 0.999 is a fraction, as a spreadsheet stores a percentage.
            return share if is_own_unit or share > 0.01 else number_format.read(text)
        number = number_format.read(text)
        if 50 <= number <= 100 and not self.is_unit_implied:  # but 5 may be five nines
            return units.PERCENT.convert(number)
        if 1 < number <= 100:
            raise ValueError(f"Must be a fraction or a percentage, such as 0.999 or 99.9%, but is {excerpt(text)}.")
        return number

    def _word(self, cell: str, number_format: NumberFormat) -> Value:
        if settings := settings_in(cell, self.name):
            return settings
        if self.name == "path_loss" and self.rank == Rank.EXACT and is_quantity(cell):
            loss_db = Source("loss_db", self.label, self.rank).read(cell, number_format)
            assert isinstance(loss_db, float)
            return {"path_loss": "fixed", "loss_db": loss_db}
        raise ValueError(f"'{excerpt(cell)}' is not one of {', '.join(choices_of(self.name))}.")


def _degrees(cell: str, hemispheres: str) -> float:
    """A coordinate has no thousands, so either mark is a decimal one."""
    text = tidy(cell)
    if _SCIENTIFIC.fullmatch(text):
        text = f"{float(text.replace(',', '.')):.12f}"
    parts = _SEXAGESIMAL.fullmatch(text)
    if parts:
        side, most = parts[1] + parts[5], 90 if hemispheres == "NS" else 360
        whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts.groups()[1:4])
        degrees = whole + minutes / 60 + seconds / 3600
        if side in ("", "+", "-", *hemispheres) and max(minutes, seconds) < 60 and degrees <= most:
            return -degrees if side in ("-", "S", "W") else degrees
    example = f"-1.25 or 1°15'00\"{hemispheres[1]}"
    raise ValueError(
        f"'{excerpt(cell)}' is not a {'latitude' if hemispheres == 'NS' else 'longitude'}, such as {example}."
    )
