"""One column's cells as numbers: levels in dB, times in seconds, distances in metres, speeds in km/h or degrees."""

import math
import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from api_schemas.fitting import FitCsvOptions
from service.files.logs.headings import VOCABULARY, has_decibels, kinds_of, unit_in
from service.files.logs.layout import Layout
from service.files.tables import times, units
from service.files.tables.coordinates import AXES, degrees_of, names_longitude_first, position_of
from service.files.tables.numbers import NumberFormat, is_number, tidy
from service.files.tables.quantities import count_of_numbers, is_missing, is_quantity, number_and_unit
from service.files.tables.units import Quantity, Unit
from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.columns import Column
from service.problems import Refusal, excerpt
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_QUOTED_FAULTS = 3
_SAMPLED_CELLS = 200
_FASTEST_KMH, _FURTHEST_M = 30_000, 1e9  # a low satellite, and beyond the Moon: more is a marker
_LATEST = 1e20  # Unix time in nanoseconds is 2e18
_SLOW_STEP_S = 5  # whole numbers in such steps may well be milliseconds
_SHORT_M = 50  # distances all under this may well be kilometres
_SPEED = (*units.SPEED, Unit("ms", size=3.6))  # as in speed_ms
_DECIBELS = (*units.OTHER_DECIBELS, *units.POWER[:2], *units.DECIBELS)
_LINEAR = {"power": Unit("power", db_a_decade=10), "envelope": Unit("envelope", db_a_decade=20)}


class LoggedColumn:
    def __init__(self, option: str, layout: Layout, index: int, row_numbers: list[int], cells: list[str]) -> None:
        """`option` is the one that named it."""
        self.option, self.label, self.heading = option, layout.label(index), layout.heading(index)
        self._layout, self._index, self._row_numbers = layout, index, row_numbers
        self.cells = cells
        self.faults: list[str] = []  # the first few
        self.fault_count = 0
        self.is_converted = self.names_unit = False  # as in a `Log`, once the levels are read
        self.to_dbm_db: float | None = 0.0

    @cached_property
    def _texts(self) -> list[str]:
        """Each once, and none that is missing."""
        return [cell for cell in dict.fromkeys(self.cells) if not is_missing(cell)]

    @cached_property
    def _usual_spelling(self) -> str:
        """Of the unit in the cells; empty if they have none."""
        counts = Counter(number_and_unit(cell)[1] for cell in self.cells[:_SAMPLED_CELLS] if is_quantity(cell))
        return next((each for each, _ in counts.most_common() if each and each in units.LOGGED_SPELLINGS), "")

    def _convert(self, read: Callable[[str], float]) -> Floats:
        """NaN stands where there is no usable number."""
        values: dict[str, float] = {}
        causes: dict[str, str] = {}
        for count, cell in enumerate(self._texts):
            if count % 1000 == 0:
                work.checkpoint()
            try:
                values[cell] = read(cell)
            except ValueError as cause:
                causes[cell] = str(cause)
        for number, each in zip(self._row_numbers, self.cells, strict=True):
            if each in causes:
                self.fault_count += 1
                if len(self.faults) < _QUOTED_FAULTS:
                    self.faults.append(f"Row {number}, column {excerpt(self.label)}: {causes[each]}")
        return np.array([values.get(each, math.nan) for each in self.cells])

    def _reader(self, *, has_thousands: bool) -> Callable[[str], tuple[float, str | None]]:
        """Of a cell's number and its unit's spelling. It raises ValueError with the cause."""
        numbers = (number_and_unit(cell)[0] for cell in self._texts)
        number_format = NumberFormat.of(numbers, self._layout.table.separator, has_thousands=has_thousands)

        def read(cell: str) -> tuple[float, str | None]:
            number, spelling = number_and_unit(cell)
            if not is_number(number) and (count := count_of_numbers(cell)) > 1:
                raise ValueError(f"'{excerpt(cell)}' holds {count} numbers.")
            return number_format.read(number if spelling in units.LOGGED_SPELLINGS else cell), spelling

        return read

    def levels_db(self, options: FitCsvOptions) -> Floats:
        usual = self._level_unit(options.unit)
        alike = next((each for each in (units.WATTS, units.VOLTS) if usual in each), (usual,))
        read = self._reader(has_thousands=self.is_converted)
        markers = {tidy(part).casefold() for part in re.split("[,;]", options.missing or "")}
        numbers = [number_and_unit(each)[0] for marker in markers for each in (marker, *marker.split())]
        marker_values = {float(each) for each in numbers if re.fullmatch(r"[+-]?\d+(\.\d*)?(e[+-]?\d+)?", each)}

        def level_db(cell: str) -> float:
            if tidy(cell).casefold() in markers:
                return math.nan
            # <-120 counts as -120, where such readings pile up and are found to be censored.
            value, spelling = read(cell.lstrip("<>≤≥= ") if cell[0] in "<>≤≥" else cell)
            if value in marker_values:
                return math.nan
            unit = units.unit_spelled(spelling, alike) if spelling else usual
            if unit is None:
                raise ValueError(f"'{excerpt(cell)}' is not in the unit of the column, {usual.name}.")
            if math.isinf(value) or (value <= 0 and self.is_converted):
                raise ValueError(f"{value:g} cannot be a level in the unit {unit.name}.")
            return unit.db_a_decade * math.log10(value) + unit.offset if self.is_converted else value

        return self._convert(level_db)

    def _level_unit(self, given: str) -> Unit:
        """That of a bare number. Watts or volts in the heading need the option too, since the cells may be in dB."""
        in_cells = units.unit_spelled(self._usual_spelling, (*units.WATTS, *units.VOLTS, *_DECIBELS))
        if in_cells and (in_cells.db_a_decade or given not in _LINEAR):
            unit = in_cells
        else:
            unit = _LINEAR.get(given) or unit_in(self.heading, _DECIBELS) or units.POWER[0]
        self.is_converted = unit.db_a_decade > 0
        self.names_unit = bool(
            given != "db" or in_cells or has_decibels(self.heading) or "snr" in kinds_of(self.heading)
        )
        if unit.db_a_decade == 20 or unit in units.OTHER_DECIBELS:
            self.to_dbm_db = None
        elif unit is _LINEAR["power"]:
            self.to_dbm_db = (unit_in(self.heading, (*units.WATTS, *units.POWER)) or unit).offset
        elif not self.is_converted:
            self.to_dbm_db = unit.offset
        return unit

    def check_single_numbers(self) -> None:
        filled = [cell for cell in self.cells[:_SAMPLED_CELLS] if not is_missing(cell)]
        lists = [cell for cell in filled if count_of_numbers(cell) > 1]
        if 2 * len(lists) > len(filled):
            detail = (
                f"Each cell holds several numbers, such as '{excerpt(lists[0])}': perhaps one for each antenna. "
                "Split them into columns, and name one of those."
            )
            raise Refusal("invalid_value", f"/{self.option}", detail)

    def _measures(self, quantity: Quantity, usual: Unit | None, *, has_thousands: bool = False) -> Floats:
        """In the quantity's first unit. `usual` is the unit of a bare number, if it has another."""
        read, sizes = self._reader(has_thousands=has_thousands), units.sizes(quantity)

        def measure(cell: str) -> float:
            value, spelling = read(cell)
            if spelling and spelling not in sizes:
                raise ValueError(f"'{excerpt(cell)}' has a unit of something else.")
            return value * (sizes[spelling] if spelling else (usual or quantity[0]).size)

        return self._convert(measure)

    def times_s(self, report: Report) -> Floats:
        sampled = self._texts[:_SAMPLED_CELLS]
        if 2 * sum(times.is_stamp(cell) or not is_quantity(cell) for cell in sampled) > len(sampled):
            return times.unwrapped(self._convert(times.stamp_reader(self._texts)))
        unit = unit_in(self.heading, units.TIME)
        numbers = self._measures(units.TIME, unit)
        numbers[np.abs(numbers) > _LATEST] = np.nan
        if unit or self._usual_spelling or np.isnan(numbers).all():
            return numbers
        if unit_s := times.implied_unit_s(numbers):
            return np.asarray((numbers - np.nanmin(numbers)) * unit_s)
        known = numbers[~np.isnan(numbers)]
        if len(known) > 1 and (known % 1 == 0).all() and np.median(np.abs(np.diff(known))) >= _SLOW_STEP_S:
            self._note_unit("seconds", "If it holds ms or us, add that to its heading.", report, **NO_EFFECT)
        return numbers

    def distances_m(self, given_unit: str | None, report: Report) -> Floats:
        named, given = unit_in(self.heading, units.LENGTH), units.unit_spelled(given_unit or "", units.LENGTH)
        if named and given and named != given:
            detail = f"The heading '{excerpt(self.heading)}' names another unit. Leave this out, or change that."
            raise Refusal("conflicting_fields", "/distance_unit", detail)
        unit = named or given
        distances_m = self._measures(units.LENGTH, unit, has_thousands=not unit or unit.size <= 1)
        distances_m[(distances_m < 0) | (distances_m > _FURTHEST_M)] = np.nan
        if not unit and not self._usual_spelling and not (distances_m > _SHORT_M).any():
            self._note_unit("metres", "If it holds km, set distance_unit to km.", report)
        return distances_m

    def speeds_kmh(self) -> Floats:
        speeds_kmh = self._measures(_SPEED, unit_in(self.heading, _SPEED))
        return np.where((speeds_kmh >= 0) & (speeds_kmh < _FASTEST_KMH), speeds_kmh, np.nan)

    def degrees(self, axis: str) -> Floats:
        """Under a heading such as `Lon (°W)`, positive is west, unless the column has signs of its own."""
        if self._layout.holds_positions(self._index):
            is_reversed = names_longitude_first(self.heading)
            return self._convert(lambda cell: position_of(cell, is_longitude_first=is_reversed)[AXES.index(axis)])
        is_reversed = VOCABULARY.heading(self.heading).is_south_or_west
        is_reversed = is_reversed and not any(tidy(cell).startswith("-") for cell in self._texts)
        return self._convert(lambda cell: degrees_of(cell, axis, is_south_or_west=is_reversed))

    def decibels(self) -> Floats:
        """Of a column whose differences alone count, or of a ratio."""
        is_linear = unit_in(self.heading, units.WATTS) is not None
        return self.levels_db(FitCsvOptions(unit="power" if is_linear else "db"))

    def whole_numbers(self) -> Floats:
        """Such as 17 in `seq 17`, or 1,017."""

        def read(cell: str) -> float:
            found = re.search("[0-9]{1,15}", re.sub(r"(?<=[0-9])[,.'\s](?=[0-9]{3}\b)", "", cell))
            return float(found[0]) if found else math.nan

        return self._convert(read)

    def _note_unit(self, assumed: str, advice: str, report: Report, **bounds: Column) -> None:
        message = f"Column {excerpt(self.label)} names no unit, and was read as {assumed}."
        report.warn("assumed_unit", f"{message} {advice}", f"/{self.option}", **bounds)
