"""From a map's stored numbers to values of its quantity. A map that seems to be misread is refused."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from api_schemas.coverage import CoverageRasterRequest
from service.files.maps.bands import names_another_quantity
from service.files.maps.grid import Flags, Grid, Piece
from service.files.maps.misreading import Counts, Survey, refuse_unless_accepted
from service.numerics.arrays import Floats
from service.problems import Refusal, excerpt
from service.requests.report import Report

_BEYOND_ANY_LEVEL_DB = 900  # −999 is the mildest of the usual stand-ins for a gap
_MOST_STAND_INS, _STRAY_SHARE = 2, 0.01  # with more kinds of such values, on more pixels, they are no gaps
_UNIT_SPELLINGS = {"dBm": {"dbm", "dbmw"}, "dB": {"db", "decibel", "decibels"}}
_NO_UNIT = {"unknown", "unspecified", "none", "unitless"}
_TO_DECIBELS = 'Convert the map first, as with gdal_calc.py -A MAP --calc="FORMULA" --type=Float32 --outfile=dB.tif.'


class Notes(NamedTuple):
    """Of one piece."""

    pixels: int  # with data
    counts: Counts
    absurd_count: int
    absurd: list[float]  # the first few different ones, as stored


class Decoder:
    def __init__(self, request: CoverageRasterRequest, grid: Grid) -> None:
        self._request, self._grid = request, grid
        scale = grid.scale if request.scale is None else request.scale
        offset = grid.offset if request.offset is None else request.offset
        if not (scale and math.isfinite(scale)):
            raise Refusal("invalid_value", "/scale", f"A scale of {scale:g} leaves no levels. Give another.")
        if not math.isfinite(offset):
            raise Refusal("invalid_value", "/offset", "The map's own offset is not a number. Give one.")
        self._nodata = _as_stored(grid.nodata if request.nodata is None else request.nodata, grid)
        if self._nodata is None and request.nodata is not None:
            detail = f"No pixel of type {grid.dtype} is {request.nodata:g}. Give the number as it is stored, unscaled."
            raise Refusal("out_of_range", "/nodata", detail)
        self.survey = Survey(request.quantity, scale, offset)
        self.pixels, self._absurd_count, self._absurd = 0, 0, set[float]()

    def values_of(self, piece: Piece) -> tuple[Flags, Floats, Notes]:
        """Which pixels have data, and their values in a row. Any thread may call it."""
        has_data = np.ones(piece.stored.shape, dtype=bool) if piece.has_data is None else piece.has_data
        with np.errstate(over="ignore", invalid="ignore"):  # a file may hold signalling NaNs
            has_data &= ~np.isnan(piece.stored)
            if self._nodata is not None:
                has_data &= piece.stored != self._nodata
            stored = piece.stored[has_data]
            values = self.survey.value(stored.astype(float))
        absurd = stored[:0]
        if np.abs(values).max(initial=0) > _BEYOND_ANY_LEVEL_DB:
            is_level = (np.abs(values) <= _BEYOND_ANY_LEVEL_DB) | (values == -self.survey.quantity.sign * math.inf)
            has_data[has_data.copy()] = is_level
            absurd, stored, values = stored[~is_level], stored[is_level], values[is_level]
        kinds = np.unique(absurd)[: _MOST_STAND_INS + 1].tolist()
        notes = Notes(len(values), self.survey.counts_of(stored), len(absurd), kinds)
        return has_data, values.clip(-_BEYOND_ANY_LEVEL_DB, _BEYOND_ANY_LEVEL_DB), notes

    def keep(self, notes: Notes) -> None:
        self.survey.add(notes.counts)
        self.pixels += notes.pixels
        self._absurd_count += notes.absurd_count
        self._absurd.update(notes.absurd)

    def check_labels(self, report: Report) -> None:
        """A scale or an offset in the request is taken to convert what the band says that it holds."""
        request, quantity = self._request, self.survey.quantity
        unit, description = self._grid.unit, self._grid.description
        words = set(re.findall(r"[^\W\d]+|%", unit.lower()))
        is_other_unit = words and not words & (_UNIT_SPELLINGS[quantity.unit] | _NO_UNIT)
        is_converted = request.scale is not None or request.offset is not None
        if not is_converted and (is_other_unit or names_another_quantity(description, request.quantity)):
            message = (
                f"The band is labelled '{excerpt(f'{description} {unit}'.strip())}', but quantity is "
                f"{request.quantity}, in {quantity.unit}. Convert it by scale or offset. {quantity.advice}"
            )
            refuse_unless_accepted("implausible_values", "/quantity", message, request.accept, report)

    def check_values(self, report: Report) -> None:
        """Once all the pieces are kept."""
        for code, pointer, message in self._misreadings():
            refuse_unless_accepted(code, pointer, message, self._request.accept, report)
        if self._absurd:
            report.warn("undeclared_nodata", f"{self._absurd_words()}, and became no data.", "/nodata")
        if not self.pixels:
            report.warn("empty_map", "No pixel of the map has data. Check band, nodata and scale.", "/file")

    def _misreadings(self) -> Iterator[tuple[str, str, str]]:
        """Each may be the cause of those after it."""
        survey, quantity = self.survey, self.survey.quantity
        if len(self._absurd) > _MOST_STAND_INS and self._absurd_count > _STRAY_SHARE * self.pixels:
            advice = "A map in tenths of a dB needs scale = 0.1. If it is linear, the formula is 10*log10(A)."
            yield "implausible_values", "/scale", f"{self._absurd_words()}. {advice} {_TO_DECIBELS}"
        if survey.is_empty:
            return
        if is_linear := survey.seems_linear:
            message = f"The map seems to be linear, and not in dB. {survey.described()} {_TO_DECIBELS}"
            yield "implausible_values", "/quantity", f"{message} The formula is {quantity.from_linear}."
        for fill in survey.fills():
            message = (
                f"{100 * survey.share_of(fill):.3g} % of the pixels hold {fill:.9g}, which would be read as "
                f"{survey.value(fill):.6g} {quantity.unit}, but seems to mark no data. Give nodata = {fill:.9g}."
            )
            yield "undeclared_nodata", "/nodata", message
        if not is_linear and (reason := survey.why_implausible(self._grid.frame.across_m())):
            message = f"{reason} {survey.described()} Check quantity, scale and offset. {quantity.advice}"
            yield "implausible_values", "/quantity", message

    def _absurd_words(self) -> str:
        pixels = "1 pixel is" if self._absurd_count == 1 else f"{self._absurd_count:,} pixels are"
        return f"{pixels} beyond ±{_BEYOND_ANY_LEVEL_DB} dB, such as the stored value {min(self._absurd):.9g}"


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
