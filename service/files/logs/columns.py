"""One column's cells as numbers: levels in dB, times in seconds, distances in metres, speeds in km/h or degrees."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from api_schemas.fitting import FitCsvOptions
from service.files.logs import quantities, times
from service.files.logs.coordinates import degrees_of
from service.files.logs.quantities import Quantities, is_missing, split_unit, unit_in, words_of
from service.files.tables.numbers import tidy
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import Refusal, excerpt
from service.requests.report import Report

_QUOTED_FAULTS = 3
_SAMPLED_CELLS = 200
_FASTEST_KMH, _FURTHEST_M = 30_000, 1e9  # a low satellite, and beyond the Moon: more is a marker
_LATEST = 1e20  # Unix time in nanoseconds is 2e18
_SLOW_STEP_S = 5  # whole numbers in such steps may well be milliseconds
_SHORT_M = 50  # distances all under this may well be kilometres


def _to_dbm_db(cell_unit: str, heading_words: list[str], kind: str | None) -> float | None:
    named = {cell_unit} if cell_unit else set(heading_words)
    if named & {"dbuv", "dbuv/m", "dbmv", "dbfs", "dbhz", "db-hz"} or kind == "envelope":
        return None
    if kind == "power" and not cell_unit and (watts := named & quantities.MILLIWATTS.keys()):
        return 10 * math.log10(quantities.MILLIWATTS[min(watts)])
    return 30.0 if "dbw" in named else 0.0


@dataclass
class Column:
    option: str  # that named it
    label: str
    heading: str  # with any unit
    separator: str
    row_numbers: list[int]
    cells: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # the first few
    fault_count: int = 0
    is_converted: bool = False  # to dB, from linear units
    names_unit: bool = False
    to_dbm_db: float | None = 0.0  # what to add to its levels for dBm; None for a unit that is no power

    def _texts(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    def _convert(self, read: Callable[[str], float]) -> Floats:
        """NaN stands where there is no usable number."""
        values: dict[str, float] = {}
        causes: dict[str, str] = {}
        for count, cell in enumerate(self._texts()):
            if count % 1000 == 0:
                work.checkpoint()
            try:
                values[cell] = read(cell)
            except ValueError as cause:
                causes[cell] = str(cause)
        for number, each in zip(self.row_numbers, self.cells, strict=True):
            if each in causes:
                self.fault_count += 1
                if len(self.faults) < _QUOTED_FAULTS:
                    self.faults.append(f"Row {number}, column {excerpt(self.label)}: {causes[each]}")
        return np.array([values.get(each, math.nan) for each in self.cells])

    def levels_db(self, options: FitCsvOptions) -> Floats:
        texts = self._texts()
        self._check_single_numbers(texts)
        cell_units = Counter(split_unit(cell)[1] for cell in self.cells[:_SAMPLED_CELLS])
        usual_unit = next((unit for unit, _ in cell_units.most_common() if unit), "")
        # Watts become dBm and volts dBµV, whatever their prefix.
        sizes = next((each for each in (quantities.MILLIWATTS, quantities.MICROVOLTS) if usual_unit in each), {})
        kind = "power" if sizes is quantities.MILLIWATTS else "envelope" if sizes else options.unit
        self.is_converted = kind in ("power", "envelope")
        in_heading = {*quantities.DECIBELS, "snr", "sinr"} & set(words_of(self.heading))
        self.names_unit = bool(options.unit != "db" or usual_unit or in_heading)
        self.to_dbm_db = _to_dbm_db(usual_unit, words_of(self.heading), kind)
        reader = Quantities(texts, self.separator, has_thousands=self.is_converted)
        markers = {tidy(part).casefold() for part in re.split("[,;]", options.missing or "")}
        numbers = [split_unit(each)[0] for marker in markers for each in (marker, *marker.split())]
        marker_values = {float(each) for each in numbers if re.fullmatch(r"[+-]?\d+(\.\d*)?(e[+-]?\d+)?", each)}
        expected = kind if self.is_converted else usual_unit if usual_unit in quantities.DECIBELS else "db"

        def level_db(cell: str) -> float:
            if is_missing(cell) or tidy(cell).casefold() in markers:
                return math.nan
            # <-120 counts as -120, where such readings pile up and are found to be censored.
            value, unit = reader.read(cell.lstrip("<>≤≥= ") if cell[0] in "<>≤≥" else cell)
            if value in marker_values:
                return math.nan
            is_like = unit in sizes if self.is_converted else unit in quantities.DECIBELS and usual_unit in (unit, "")
            if unit and not is_like:
                raise ValueError(f"'{excerpt(cell)}' is not in the unit of the column, {expected}.")
            if math.isinf(value) or (value <= 0 and self.is_converted):
                raise ValueError(f"{value:g} cannot be a level in the unit {kind}.")
            if not self.is_converted:
                return value
            return (10 if kind == "power" else 20) * (math.log10(value) + math.log10(sizes.get(unit or usual_unit, 1)))

        return self._convert(level_db)

    def _check_single_numbers(self, texts: list[str]) -> None:
        counts = {cell: count for cell in texts[:_SAMPLED_CELLS] if (count := quantities.several_numbers(cell))}
        filled = [cell for cell in self.cells[:_SAMPLED_CELLS] if not is_missing(cell)]
        if 2 * sum(cell in counts for cell in filled) > len(filled):
            cell, count = next(iter(counts.items()))
            detail = (
                f"Each cell holds {count if len(set(counts.values())) == 1 else 'several'} numbers, such as "
                f"'{excerpt(cell)}': perhaps one for each antenna. Split them into columns, and name one of those."
            )
            raise Refusal("invalid_value", f"/{self.option}", detail)

    def _measures(self, units: Mapping[str, float], usual: float, *, has_thousands: bool = False) -> Floats:
        reader = Quantities(self._texts(), self.separator, has_thousands=has_thousands)
        return self._convert(lambda cell: reader.measure(cell, units, usual))

    def _has_units(self) -> bool:
        return any(split_unit(cell)[1] for cell in self.cells[:_SAMPLED_CELLS])

    def times_s(self, report: Report) -> Floats:
        texts = self._texts()
        sampled = [cell for cell in texts[:_SAMPLED_CELLS] if not is_missing(cell)]
        if 2 * sum(times.is_stamp(cell) or not quantities.is_quantity(cell) for cell in sampled) > len(sampled):
            read = times.stamp_reader(texts)
            return times.unwrapped(self._convert(lambda cell: math.nan if is_missing(cell) else read(cell)))
        unit_s = unit_in(self.heading, quantities.SECONDS)
        numbers = self._measures(quantities.SECONDS, unit_s or 1)
        numbers[np.abs(numbers) > _LATEST] = np.nan
        if unit_s or self._has_units() or np.isnan(numbers).all():
            return numbers
        if unit_s := times.implied_unit_s(numbers):
            return np.asarray((numbers - np.nanmin(numbers)) * unit_s)
        known = numbers[~np.isnan(numbers)]
        if len(known) > 1 and (known % 1 == 0).all() and np.median(np.abs(np.diff(known))) >= _SLOW_STEP_S:
            self._note_unit("seconds", "If it holds ms or us, add that to its heading.", report)
        return numbers

    def distances_m(self, given_unit: str | None, report: Report) -> Floats:
        unit_m = unit_in(self.heading, quantities.METRES)
        if given_unit:
            if unit_m not in (None, quantities.METRES[given_unit]):
                detail = f"The heading '{excerpt(self.heading)}' names another unit. Leave this out, or change that."
                raise Refusal("conflicting_fields", "/distance_unit", detail)
            unit_m = quantities.METRES[given_unit]
        distances_m = self._measures(quantities.METRES, unit_m or 1, has_thousands=(unit_m or 1) <= 1)
        distances_m[(distances_m < 0) | (distances_m > _FURTHEST_M)] = np.nan
        if not unit_m and not self._has_units() and not (distances_m > _SHORT_M).any():
            self._note_unit("metres", "If it holds km, set distance_unit to km.", report)
        return distances_m

    def speeds_kmh(self) -> Floats:
        speeds_kmh = self._measures(quantities.KMH, unit_in(self.heading, quantities.KMH) or 1)
        return np.where((speeds_kmh >= 0) & (speeds_kmh < _FASTEST_KMH), speeds_kmh, np.nan)

    def degrees(self, kind: str) -> Floats:
        """Of a latitude or a longitude. Under a heading such as `Lon (°W)`, positive is west."""
        degrees = self._convert(lambda cell: degrees_of(cell, kind))
        is_reversed = {"latitude": {"s", "south"}, "longitude": {"w", "west"}}[kind] & set(words_of(self.heading))
        is_signed = {"n", "north", "e", "east"} & set(words_of(self.heading)) or (degrees < 0).any()
        return -degrees if is_reversed and not is_signed else degrees

    def whole_numbers(self) -> Floats:
        """Such as 17 in `seq 17`."""
        return self._convert(lambda cell: float(found[0]) if (found := re.search("[0-9]{1,15}", cell)) else math.nan)

    def _note_unit(self, assumed: str, advice: str, report: Report) -> None:
        message = f"Column {excerpt(self.label)} names no unit, and was read as {assumed}."
        report.warn("assumed_unit", f"{message} {advice}", f"/{self.option}")
