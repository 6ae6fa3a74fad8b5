"""From a map's stored numbers to values of its quantity, keeping count of what looks like a misreading."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from api_schemas.coverage import CoverageRasterRequest
from service.files.maps.grid import Flags, Grid, Piece, Stored
from service.numerics.arrays import Floats
from service.problems import Refusal, excerpt
from service.requests.report import Report

_BEYOND_ANY_LEVEL_DB = 900  # −999 is the mildest of the usual stand-ins for a gap
# An extreme value looks like no data if this share of the map holds it, and the next value is far rarer or far off.
_NODATA_SHARE, _NODATA_PIXELS = 0.05, 3
_NODATA_RATIO, _NODATA_GAP_DB = 3, 20


class _Quantity(NamedTuple):
    unit: str
    low: float
    high: float
    no_signal: float
    advice: str


# The ranges are wide: from a handset beside a mast to the far side of a mountain range.
_QUANTITIES = {
    "rx_power_dbm": _Quantity(
        "dBm", -350, 40, -math.inf, "A map of dBm + 200 needs offset = -200, and one of −dBm needs scale = -1."
    ),
    "path_loss_db": _Quantity("dB", 20, 400, math.inf, "A map of path gain needs scale = -1."),
    "margin_db": _Quantity("dB", -250, 200, -math.inf, "A margin is the received power less the sensitivity."),
}
_LEAST_PATH_LOSS_OF_A_MAP_DB = 40  # a map with no margin below this has no edge of coverage, and is likely a loss
_UNIT_SPELLINGS = {"dBm": ("", "dbm", "dbmw"), "dB": ("", "db", "decibel", "decibels")}


@dataclass
class ValueCounts:
    """Of a piece, or of all so far."""

    pixels: int = 0  # with data
    absurd: int = 0
    absurd_example: float = math.nan
    too_low: int = 0
    too_high: int = 0
    positive: int = 0
    ends: dict[float, int] = field(default_factory=dict)  # the two lowest and two highest stored values, counted

    def add(self, other: "ValueCounts") -> None:
        for name in ("pixels", "absurd", "too_low", "too_high", "positive"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        if other.absurd:
            self.absurd_example = other.absurd_example
        merged = sorted(self.ends | other.ends)
        self.ends = {end: self.ends.get(end, 0) + other.ends.get(end, 0) for end in merged[:2] + merged[-2:]}


def _ends_of(stored: Stored) -> dict[float, int]:
    ends: dict[float, int] = {}
    for _ in range(2):
        if len(stored):
            low, high = stored.min(), stored.max()
            ends |= {end.item(): int(np.count_nonzero(stored == end)) for end in (low, high)}
            stored = stored[(stored > low) & (stored < high)]
    return ends


class Decoder:
    def __init__(self, request: CoverageRasterRequest, grid: Grid) -> None:
        self._name, self._quantity, self._unit = request.quantity, _QUANTITIES[request.quantity], grid.unit
        self._scale = grid.scale if request.scale is None else request.scale
        self._offset = grid.offset if request.offset is None else request.offset
        if not (self._scale and math.isfinite(self._scale)):
            raise Refusal("invalid_value", "/scale", f"A scale of {self._scale:g} leaves no levels. Give another.")
        if not math.isfinite(self._offset):
            raise Refusal("invalid_value", "/offset", "The map's own offset is not a number. Give one.")
        self._nodata = _as_stored(grid.nodata if request.nodata is None else request.nodata, grid)
        if self._nodata is None and request.nodata is not None:
            detail = f"No pixel of type {grid.dtype} is {request.nodata:g}. Give the number as it is stored, unscaled."
            raise Refusal("out_of_range", "/nodata", detail)

    def values_of(self, piece: Piece) -> tuple[Flags, Floats, ValueCounts]:
        """Which pixels have data, and their values in a row."""
        has_data = np.ones(piece.stored.shape, dtype=bool) if piece.has_data is None else piece.has_data
        with np.errstate(over="ignore", invalid="ignore"):  # a file may hold signalling NaNs
            has_data &= ~np.isnan(piece.stored)
            if self._nodata is not None:
                has_data &= piece.stored != self._nodata
            stored = piece.stored[has_data]
            values = stored.astype(float) * self._scale + self._offset
        counts = ValueCounts()
        if np.abs(values).max(initial=0) > _BEYOND_ANY_LEVEL_DB:
            is_level = (np.abs(values) <= _BEYOND_ANY_LEVEL_DB) | (values == self._quantity.no_signal)
            counts.absurd, counts.absurd_example = int(np.count_nonzero(~is_level)), stored[is_level.argmin()].item()
            has_data[has_data.copy()] = is_level
            stored, values = stored[is_level], values[is_level]
        counts.pixels, counts.ends = len(values), _ends_of(stored)
        counts.too_low = int(np.count_nonzero((values < self._quantity.low) & (values > -math.inf)))
        counts.too_high = int(np.count_nonzero((values > self._quantity.high) & (values < math.inf)))
        counts.positive = int(np.count_nonzero(values > 0))
        return has_data, values.clip(-_BEYOND_ANY_LEVEL_DB, _BEYOND_ANY_LEVEL_DB), counts

    def warn(self, counts: ValueCounts, report: Report) -> None:
        if counts.absurd:
            message = (
                f"{_pixels(counts.absurd)} beyond ±{_BEYOND_ANY_LEVEL_DB} dB, such as the stored value "
                f"{counts.absurd_example:.9g}, became no data. Give nodata if that is right, and otherwise scale."
            )
            report.warn("undeclared_nodata", message, "/nodata")
        if self._unit.strip().lower() not in _UNIT_SPELLINGS[self._quantity.unit]:
            message = (
                f"The map gives its unit as '{excerpt(self._unit, 30)}', but {self._name} is in {self._quantity.unit}."
            )
            report.warn("implausible_values", message, "/quantity")
        if not counts.pixels:
            report.warn("empty_map", "No pixel of the map has data. Check band, nodata and scale.", "/file")
            return
        if reason := self._why_implausible(counts):
            low, high = self._span(counts)
            message = f"{reason} The values run from {low:.6g} to {high:.6g}. Check quantity, scale, offset and nodata."
            report.warn("implausible_values", f"{message} {self._quantity.advice}", "/quantity")
        ends = sorted(counts.ends)
        for end, *next_in in (ends[:2], ends[:-3:-1]):
            if self._looks_like_nodata(counts, end, next_in):
                advice = f"If it marks no data, give nodata = {end:.9g}."
                if math.isinf(end):
                    advice = "They count as places with no signal."
                message = (
                    f"{100 * counts.ends[end] / counts.pixels:.3g} % of the pixels hold the extreme value {end:.9g}, "
                    f"read as {self._value(end):.6g} {self._quantity.unit}. {advice}"
                )
                report.warn("undeclared_nodata", message, "/nodata")

    def _value(self, stored: float) -> float:
        return stored * self._scale + self._offset

    def _span(self, counts: ValueCounts) -> list[float]:
        return sorted(map(self._value, (min(counts.ends), max(counts.ends))))

    def _why_implausible(self, counts: ValueCounts) -> str | None:
        (low, high), (unit, least, most, _, _) = self._span(counts), self._quantity
        if 0 <= low < high <= 1:
            return "The map seems to hold a linear power or a probability, not decibels."
        if self._name == "rx_power_dbm" and 2 * counts.positive > counts.pixels:
            return "Most received powers are above 0 dBm."
        if counts.too_low:
            return f"{self._name} is under {least:g} {unit} in {_pixels(counts.too_low)}."
        if counts.too_high:
            return f"{self._name} is over {most:g} {unit} in {_pixels(counts.too_high)}."
        if self._name == "margin_db" and high < 0:
            return "Every margin is negative, as a received power in dBm would be."
        if self._name == "margin_db" and low > _LEAST_PATH_LOSS_OF_A_MAP_DB:
            return f"Every margin is over {_LEAST_PATH_LOSS_OF_A_MAP_DB} dB, as a path loss would be."
        return None

    def _looks_like_nodata(self, counts: ValueCounts, end: float, next_in: list[float]) -> bool:
        count = counts.ends[end]
        return count >= max(_NODATA_SHARE * counts.pixels, _NODATA_PIXELS) and all(
            count > _NODATA_RATIO * counts.ends[other] or abs((other - end) * self._scale) > _NODATA_GAP_DB
            for other in next_in
        )


def _as_stored(number: float | None, grid: Grid) -> np.generic | None:
    """In the map's own type, since −9999.9 as a float32 is not the double −9999.9. None if the type cannot hold it."""
    if number is None:
        return None
    if grid.dtype.kind == "f":
        with np.errstate(over="ignore"):
            stored: np.generic = grid.dtype.type(number)
        return stored if np.isfinite(stored) or not math.isfinite(number) else None
    span = np.iinfo(grid.dtype)
    return grid.dtype.type(number) if span.min <= number <= span.max and float(number).is_integer() else None


def _pixels(count: int) -> str:
    return "1 pixel" if count == 1 else f"{count:,} pixels"
