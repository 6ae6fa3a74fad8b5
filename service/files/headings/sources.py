"""From cells to values: each source is one column of the file, or one value that is set for all rows."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.files.headings.columns import Column, Settings, word_key
from service.files.headings.match import Fit
from service.files.headings.parse import Heading
from service.files.tables import units
from service.files.tables.coordinates import AXES, MOST_DEGREES, degrees_of, names_longitude_first, position_of
from service.files.tables.numbers import NumberFormat, is_number
from service.files.tables.quantities import is_blank, number_and_unit
from service.files.tables.units import Unit
from service.numerics import work
from service.numerics.arrays import Flags, Floats, Indices
from service.problems import excerpt
from service.requests.findings import Finding

Cells = Sequence[str] | Floats  # of one column; a program's numbers never become text
Texts = NDArray[np.object_]

BLANK, NUMBER, TEXT, FAULT, _FIRST_WORD = range(5)
SET_RANK = -1  # under that of any column
POINT_DECIMALS = NumberFormat(".", certain=True)

_SAMPLED = 1000  # cells, to see whether a column is quicker to read as a whole, or by its different cells
_RATIO = re.compile(r"(\d{1,4}) ?/ ?([1-9]\d{0,3})")


def distinct(cells: Cells) -> tuple[list[str], Indices]:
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


class Fault(NamedTuple):
    """Why there is no value, which matters only if the row needs one."""

    causes: Texts  # one for each row


class Values(NamedTuple):
    """What a column's cells hold. Rows with the same `state` differ only in their numbers or texts."""

    states: Indices
    numbers: Floats
    texts: Texts | None = None  # free text, or the cause of a fault
    words: Sequence[Settings] = ()

    def of_rows(self, rows: Indices) -> Any:
        """For rows of one state: None, a Fault, what a word says, texts, or one number for all or an array of them."""
        state = self.states[rows[0]]
        if state >= _FIRST_WORD:
            return self.words[state - _FIRST_WORD]
        if state == NUMBER:
            numbers = self.numbers[rows]
            return float(numbers[0]) if len(rows) == 1 or (numbers == numbers[0]).all() else numbers
        if state == BLANK or self.texts is None:
            return None
        return Fault(self.texts[rows]) if state == FAULT else self.texts[rows]


@dataclass(frozen=True, eq=False)
class Source:
    column: Column
    label: str  # what messages call it
    fit: Fit
    index: int | None = None  # None for a value that is set
    heading: Heading = Heading()  # noqa: RUF009, since a tuple cannot change
    unit: str | None = None  # the spelling of its numbers' unit, which a cell may not contradict
    key: str = ""  # what a rename calls it
    value: Any = None  # that is set
    doubt: Finding | None = None  # for the rows that use it
    is_position: bool = False  # its cells hold both coordinates
    is_earlier_result: bool = False  # where 0 stands for nothing given
    factors: tuple["Source", ...] = ()  # it is their product, as a count of walls and the loss of each
    scale: float = 1

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def rank(self) -> int:
        """Of two sources for one column, the higher is believed."""
        return SET_RANK if self.index is None else self.fit

    @property
    def bare_unit(self) -> Unit | None:
        """That of a number which has none of its own."""
        if not (quantity := self.column.quantity):
            return None
        if self.unit is not None:
            return units.unit_spelled(self.unit, quantity)
        return quantity[0] if self.fit is Fit.NAMED or not self.column.needs_unit else None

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

    @property
    def _axis(self) -> str:
        return AXES["longitude" in self.name]

    def _plain_numbers(self, cells: Cells, number_format: NumberFormat) -> Floats | None:
        is_coordinate = self.column.quantity is units.COORDINATE
        if is_coordinate and (self.is_position or self.heading.is_south_or_west):
            return None
        number_format = NumberFormat(number_format.decimal_mark, True) if is_coordinate else number_format
        numbers = cells if isinstance(cells, np.ndarray) else number_format.read_all(cells)
        is_beyond = is_coordinate and numbers is not None and (np.abs(numbers) > MOST_DEGREES[self._axis]).any()
        return None if is_beyond else numbers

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
                if choices := self.column.choices:
                    if self.name not in (settings := choices.settings_in(cell) or {}):
                        raise ValueError(f"'{excerpt(cell)}' is not one of {', '.join(choices.values)}.")
                    words += [] if settings in words else [settings]
                    states[place] = _FIRST_WORD + words.index(settings)
                elif self.column.quantity:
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
        quantity, bare = self.column.quantity or (), self.bare_unit
        if (named := self.column.named_numbers) and word_key(cell) in named:
            return named[word_key(cell)], quantity[0], True
        if self.is_position:
            position = position_of(cell, is_longitude_first=names_longitude_first(self.label))
            return position[AXES.index(self._axis)], quantity[0], False
        if quantity is units.COORDINATE:
            return degrees_of(cell, self._axis, is_south_or_west=self.heading.is_south_or_west), quantity[0], False
        if quantity is units.FRACTION and (ratio := _RATIO.fullmatch(cell.strip())):  # as code rates are written
            return int(ratio[1]) / int(ratio[2]), quantity[0], True
        text, spelling = number_and_unit(cell)
        unit = bare if spelling is None else units.unit_spelled(spelling, quantity)
        if unit is None:
            fault = "has a unit that is not known here" if spelling else "needs a unit, in the cell or the heading"
            cause = fault if is_number(text) else "is not a number"
            raise ValueError(f"'{excerpt(cell)}' {cause}. Use {units.listed(quantity)}.")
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
        is_percentage = (numbers >= 50) & (numbers <= 100) & (self.label != self.name)  # but 5 may be five nines
        return np.where(is_percentage, shares, np.where((numbers > 1) & (numbers <= 100), np.nan, numbers))
