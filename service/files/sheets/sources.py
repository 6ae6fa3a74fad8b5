"""From cells to values: each source is one column of the file, or one value that is set for all rows."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.files.sheets.columns import Column, Settings, word_key
from service.files.tables import units
from service.files.tables.numbers import NumberFormat, is_number, tidy
from service.files.tables.units import Unit
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import excerpt

Cells = Sequence[str] | Floats  # of one column; a program's numbers never become text
Places = NDArray[np.intp]
Texts = NDArray[np.object_]
Flags = NDArray[np.bool_]

_SAMPLED = 1000  # cells, to see whether a column is quicker to read as a whole, or by its different cells
_BLANKS = {"", "-", "--", "n/a", "na"}
_WITH_UNIT = re.compile(r"([-+]?[\d.,][\d.,'’ ]*(?:[eE][-+]?\d+)?)\s*([^\d\s.,+-][^\d]{0,20})")
_SCIENTIFIC = re.compile(r"[-+]?\d(?:[.,]\d+)?[eE][-+]?\d{1,2}")
HEMISPHERE = re.compile(r"[\s_(\[°]+(?:deg\w* ?)?([NSEW]|north|south|east|west)[)\]]?\s*$", re.IGNORECASE)
_RATIO = re.compile(r"(\d{1,4}) ?/ ?([1-9]\d{0,3})")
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


def distinct(cells: Cells) -> tuple[list[str], Places]:
    """The different texts among the cells, and the place of each cell among those."""
    if isinstance(cells, np.ndarray):
        numbers, places = np.unique(cells, return_inverse=True)
        return ["" if math.isnan(number) else f"{number:.15g}" for number in numbers.tolist()], places
    index = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return list(index), np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))


def cells_that(cells: Cells, test: Callable[[str], object]) -> Flags:
    """Of a program's numbers, those that are there."""
    if isinstance(cells, np.ndarray):
        return ~np.isnan(cells)
    texts, places = distinct(cells)
    return np.array([bool(test(text)) for text in texts], bool)[places]


class Rank(IntEnum):
    """Which of two sources for one column is believed."""

    SET = 0
    WEAK = 1  # a heading that has other meanings too
    STRONG = 2
    EXACT = 3  # the column's own name, or `rename`


BLANK, NUMBER, TEXT, FAULT, _FIRST_WORD = range(5)


class Fault(NamedTuple):
    """Why there is no value, which matters only if the row needs one."""

    causes: Any  # a text, or one for each row


class Values(NamedTuple):
    """What a column's cells hold. Rows with the same `state` differ only in their numbers."""

    states: Places
    numbers: Floats
    texts: Texts | None = None  # free text, or the cause of a fault
    words: Sequence[Settings] = ()

    def of_rows(self, rows: Places) -> Any:
        """For rows of one state: None, a Fault, what a word says, or else one value for all or an array of them."""
        state = self.states[rows[0]]
        if state >= _FIRST_WORD:
            return self.words[state - _FIRST_WORD]
        if state == NUMBER:
            numbers = self.numbers[rows]
            return float(numbers[0]) if len(rows) == 1 or (numbers == numbers[0]).all() else numbers
        if state == BLANK or self.texts is None:
            return None
        return Fault(self.texts[rows]) if state == FAULT else self.texts[rows]


@dataclass(frozen=True)
class Source:
    column: Column
    label: str  # what messages call it
    rank: Rank
    index: int | None = None  # None for a value that is set
    unit: str | None = None  # the spelling in the heading, which a cell may not contradict
    is_unit_implied: bool = False  # by the column's name
    is_earlier_result: bool = False  # where 0 stands for nothing given
    words: frozenset[str] = frozenset()  # of the heading
    cause: frozenset[str] = frozenset()  # the words that tell one loss from the others that it adds to
    case: frozenset[str] = frozenset()  # the words of its group, if that may be one of several alternatives
    factors: tuple["Source", ...] = ()  # it is their product, as a count of walls and the loss of each
    scale: float = 1

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def bare_unit(self) -> Unit | None:
        """That of a number which has none of its own."""
        if not (quantity := self.column.quantity):
            return None
        if self.unit is not None:
            return units.unit_spelled(self.unit, quantity)
        return quantity[0] if self.is_unit_implied or not self.column.needs_unit else None

    def read(self, cells: Cells, number_format: NumberFormat) -> Values:
        repeats = not isinstance(cells, np.ndarray) and 4 * len(set(cells[:_SAMPLED])) < min(len(cells), _SAMPLED)
        if (
            not repeats
            and (unit := self.bare_unit)
            and (numbers := self._plain_numbers(cells, number_format)) is not None
        ):
            values, is_empty = self._converted(numbers, unit, is_own_unit=False), np.isnan(numbers)
            if not (np.isnan(values) & ~is_empty).any():
                return Values(np.where(is_empty | (self.is_earlier_result & (values == 0)), BLANK, NUMBER), values)
        texts, places = distinct(cells)
        states, numbers, causes, words = self._read_each(texts, number_format)
        return Values(states[places], numbers[places], None if causes is None else causes[places], words)

    def product(self, amounts: Values, rates: Values) -> Values:
        """Of its factors. Without any of the thing, no rate is needed."""
        numbers = np.where(amounts.numbers == 0, 0, amounts.numbers * rates.numbers * self.scale)
        states = np.where(amounts.states == BLANK, BLANK, np.where(np.isnan(numbers), FAULT, NUMBER))
        cause = " and ".join(f"'{each.label}'" for each in self.factors) + " are multiplied, so both must be numbers."
        return Values(states, numbers, np.full(len(numbers), cause, object))

    def _plain_numbers(self, cells: Cells, number_format: NumberFormat) -> Floats | None:
        if self.column.quantity is not units.COORDINATE:
            return cells if isinstance(cells, np.ndarray) else number_format.read_all(cells)
        numbers = (
            cells if isinstance(cells, np.ndarray) else NumberFormat(number_format.decimal_mark, True).read_all(cells)
        )
        return (
            None
            if numbers is None or self._is_south_or_west or (np.abs(numbers) > self._most_degrees).any()
            else numbers
        )

    def _read_each(self, cells: list[str], number_format: NumberFormat) -> Values:
        states, numbers = np.full(len(cells), BLANK), np.full(len(cells), np.nan)
        texts, words = np.array(cells, dtype=object), list[Settings]()
        by_unit: dict[tuple[Unit, bool], list[int]] = {}
        for place, cell in enumerate(cells):
            if place % 2000 == 0:
                work.checkpoint()
            try:
                if is_blank(cell):
                    continue
                if self.column.choices and self.name in (settings := self.column.choices.settings_in(cell) or {}):
                    words += [settings] * (settings not in words)
                    states[place] = _FIRST_WORD + words.index(settings)
                elif self.column.choices or self.column.quantity:
                    numbers[place], unit, is_own_unit = self._number(cell, number_format)
                    by_unit.setdefault((unit, is_own_unit), []).append(place)
                else:
                    states[place], texts[place] = TEXT, cell.strip()
            except ValueError as cause:
                states[place], texts[place] = FAULT, str(cause)
        for (unit, is_own_unit), places in by_unit.items():
            numbers[places], states[places] = self._converted(numbers[places], unit, is_own_unit), NUMBER
        for place in np.flatnonzero((states == NUMBER) & np.isnan(numbers)).tolist():
            advice = f"Must be a fraction or a percentage, such as 0.999 or 99.9%, but is {excerpt(cells[place])}."
            states[place] = FAULT
            texts[place] = advice if self.column.quantity is units.FRACTION else "In this unit it must be above 0."
        states[(self.is_earlier_result & (numbers == 0)) | (self.column.is_lenient & (states == FAULT))] = BLANK
        return Values(states, numbers, texts, words)

    def _number(self, cell: str, number_format: NumberFormat) -> tuple[float, Unit, bool]:
        """With its unit, and whether the cell itself gives that. Raises ValueError with the cause."""
        if choices := self.column.choices:
            if self.column.number_means and self.rank == Rank.EXACT and is_quantity(cell):
                return replace(self, column=self.column.number_means[1])._number(cell, number_format)
            raise ValueError(f"'{excerpt(cell)}' is not one of {', '.join(choices.values)}.")
        quantity, bare = self.column.quantity or (), self.bare_unit
        if (named := self.column.named_numbers) and word_key(cell) in named:
            return named[word_key(cell)], quantity[0], True
        advice = f"Use {units.listed(quantity)}."
        if self.unit is not None and bare is None:
            raise ValueError(f"The heading's unit '{excerpt(self.unit)}' is not known here. {advice}")
        if quantity is units.COORDINATE:
            return self._degrees(cell), quantity[0], False
        if quantity is units.FRACTION and (ratio := _RATIO.fullmatch(cell.strip())):  # as code rates are written
            return int(ratio[1]) / int(ratio[2]), quantity[0], True
        text, spelling = number_and_unit(cell)
        unit = bare if spelling is None else units.unit_spelled(spelling, quantity)
        if unit is None:
            fault = "has a unit that is not known here" if spelling else "needs a unit, in the cell or the heading"
            raise ValueError(f"'{excerpt(cell)}' {fault if is_number(text) else 'is not a number'}. {advice}")
        if bare and self.unit is not None and unit not in (bare, units.PERCENT):
            raise ValueError(
                f"'{excerpt(cell)}' is not a number of {bare.name}, which the heading says. Convert it, or take the "
                "unit out of the heading and give it in each cell."
            )
        if unit is units.PERCENT:  # which has no thousands
            number_format = NumberFormat("," if "," in text else ".", certain=True)
        return number_format.read(text), unit, spelling is not None

    def _converted(self, numbers: Floats, unit: Unit, is_own_unit: bool) -> Floats:
        """NaN where a number cannot be meant."""
        if self.column.quantity is not units.FRACTION or is_own_unit:
            return unit.convert(numbers)
        shares = units.PERCENT.convert(numbers)
        if unit is units.PERCENT:  # nobody aims at under 1 %: a bare 0.999 is a fraction, as a spreadsheet stores one
            return np.where(numbers > 1, shares, numbers)
        is_percentage = (numbers >= 50) & (numbers <= 100) & (not self.is_unit_implied)  # but 5 may be five nines
        return np.where(is_percentage, shares, np.where((numbers > 1) & (numbers <= 100), np.nan, numbers))

    @property
    def _most_degrees(self) -> int:
        return 90 if "latitude" in self.name else 360

    @property
    def _is_south_or_west(self) -> bool:
        """As a heading such as `Lon (W)` says."""
        return bool((side := HEMISPHERE.search(self.label)) and side[1][0].upper() in "SW")

    def _degrees(self, cell: str) -> float:
        """A coordinate has no thousands, so either mark is a decimal one."""
        text, (axis, sides) = tidy(cell), ("latitude", "NS") if "latitude" in self.name else ("longitude", "EW")
        if _SCIENTIFIC.fullmatch(text):
            text = f"{float(text.replace(',', '.')):.12f}"
        advice = f"Write one as -1.25 or 1°15'00\"{sides[1]}."
        if parts := _SEXAGESIMAL.fullmatch(text):
            side = parts[1] + parts[5] or "-" * self._is_south_or_west
            whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts.groups()[1:4])
            degrees = whole + minutes / 60 + seconds / 3600
            if side in ("", "+", "-", *sides) and max(minutes, seconds) < 60 and degrees <= self._most_degrees:
                return -degrees if side in ("-", "S", "W") else degrees
            if degrees > 360:
                advice = "It looks like a projected coordinate, such as UTM: convert the points to WGS 84."
            elif degrees > self._most_degrees:
                advice = "It is beyond 90°. Are latitude and longitude swapped?"
        raise ValueError(f"'{excerpt(cell)}' is not a {axis}. {advice}")
