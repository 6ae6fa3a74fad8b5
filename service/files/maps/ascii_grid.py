"""Reading an ESRI ASCII grid. GDAL's reader takes any word for 0, and passes over values beyond the stated count."""

import io
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from rasterio import Affine

from service.files.maps.frame import Frame, Window
from service.files.maps.grid import Grid, check_band, unreadable
from service.files.maps.side_files import aux_xml_beside, open_mask, placed_by_prj, text_of
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import excerpt

_KEYS = "ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata_value"
_ENTRY = re.compile(rf"\s*({_KEYS})[ \t]+(\S+)", re.IGNORECASE)
_NO_DATA = re.compile(r"(?<!\S)(?:null|na|\*)(?!\S)", re.IGNORECASE)  # as GDAL, R and GRASS write it
_CHUNK_CHARACTERS = 2**18  # parsed in about 5 ms, for which other threads must wait
_LONGEST_NUMBER = 400  # the largest double, written out in full


def has_grid_header(head: bytes) -> bool:
    """Its entries may come in any order, and a faulty one is for the reader to name."""
    return bool(_ENTRY.match(text_of(head)))


@contextmanager
def open_ascii_grid(path: Path, band: int) -> Iterator[Grid]:
    check_band(band, 1)
    with path.open("rb") as file, io.TextIOWrapper(file, json.detect_encoding(file.peek(4)), "replace") as text:
        head, header, end = text.read(_CHUNK_CHARACTERS), {}, 0
        while entry := _ENTRY.match(head, end):
            if entry[1].lower() in header:
                raise unreadable(f"The ASCII grid's header gives {entry[1]} twice.")
            header[entry[1].lower()], end = entry[2], entry.end()
        height, width = _size(header, "nrows"), _size(header, "ncols")
        values = _Values(text, head[end:], head.count("\n", 0, end) + 1, height, width)
        frame = placed_by_prj(Frame(height, width, transform=_transform_of(header, height)), path)
        beside = aux_xml_beside(path)
        if "nodata_value" in header:
            beside["nodata"] = _number(header, "nodata_value", may_be_nan=True)
        crs = beside.pop("crs", None)
        frame = frame._replace(crs=frame.crs or crs)
        with open_mask(path, frame) as mask:
            yield Grid(frame, np.dtype(float), (1, width), lambda window: (values.read(window), mask(window)), **beside)


def _numbers_in(text: str) -> Floats:
    words = text.replace(",", ".").split()  # ArcGIS writes the locale's decimal mark
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array(_NO_DATA.sub("nan", " ".join(words)).split(), dtype=float)


def _number(header: dict[str, str], key: str, may_be_nan: bool = False) -> float:
    if key not in header:
        raise unreadable(f"The ASCII grid's header lacks {key}.")
    try:
        if math.isfinite(number := float(_numbers_in(header[key])[0])) or may_be_nan:
            return number
    except ValueError:
        pass
    raise unreadable(f"The ASCII grid's {key} must be a number, not '{excerpt(header[key])}'.")


def _size(header: dict[str, str], key: str) -> int:
    if (number := _number(header, key)) < 1 or not number.is_integer():
        raise unreadable(f"The ASCII grid's {key} must be a whole number above 0, not {number:g}.")
    return int(number)


def _transform_of(header: dict[str, str], height: int) -> Any:
    steps, corner = [], []
    for axis in "xy":
        steps.append(step := _number(header, f"d{axis}" if f"d{axis}" in header else "cellsize"))
        if step <= 0:
            raise unreadable(f"The ASCII grid's cell size must be above 0, not {step:g}.")
        is_centred = f"{axis}llcenter" in header
        corner.append(
            _number(header, f"{axis}llcenter") - step / 2 if is_centred else _number(header, f"{axis}llcorner")
        )
    return Affine(steps[0], 0, corner[0], 0, -steps[1], corner[1] + height * steps[1])


class _Values:
    """The numbers in their order, wherever the lines break."""

    def __init__(self, text: IO[str], start: str, line: int, height: int, width: int) -> None:
        self._text, self._unparsed, self._line = text, start, line
        self._height, self._width = height, width
        self._parsed, self._count = np.empty(0), 0

    def read(self, window: Window) -> Floats:
        values = np.empty(window.height * self._width)
        filled = 0
        while filled < len(values):
            if not (len(self._parsed) or self._parse_more()):
                raise self._miscount()
            taken, self._parsed = np.split(self._parsed, [len(values) - filled])
            values[filled : filled + len(taken)] = taken
            filled += len(taken)
        if window.row_off + window.height == self._height:
            while self._parse_more():
                pass
            if self._count != self._height * self._width:
                raise self._miscount()
        return values.reshape(-1, self._width)

    def _miscount(self) -> Exception:
        stated = f"{self._width} × {self._height} = {self._height * self._width}"
        return unreadable(f"The ASCII grid holds {self._count} values, but its header says ncols × nrows = {stated}.")

    def _parse_more(self) -> bool:
        work.checkpoint()
        more = self._text.read(_CHUNK_CHARACTERS)
        whole, self._unparsed = self._unparsed + more, ""
        if more and not whole[-1].isspace():  # the last number may go on in the next chunk
            cut = -min(len(whole.rsplit(None, 1)[-1]), _LONGEST_NUMBER)
            whole, self._unparsed = whole[:cut], whole[cut:]
        try:
            self._parsed = _numbers_in(whole.removesuffix("\x1a"))  # DOS's end of file
        except ValueError:
            raise self._fault_in(whole) from None
        self._count += len(self._parsed)
        self._line += whole.count("\n")
        return bool(more or whole)

    def _fault_in(self, text: str) -> Exception:
        for word in re.finditer(r"\S+", text):
            try:
                _numbers_in(word[0])
            except ValueError:
                break
        line = self._line + text.count("\n", 0, word.start())
        return unreadable(
            f"Line {line} of the ASCII grid has '{excerpt(word[0], 30)}', which is not a number. "
            "Values are separated by spaces, and a gap is the header's NODATA_value."
        )
