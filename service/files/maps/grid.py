"""One band of a user's map, whatever its format, and the pieces in which it is read."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.files.maps.frame import Frame, Window
from service.problems import Refusal, over_limit

_LARGEST_READ_BYTES = 2**29  # a single strip of 130 million float32 pixels
_UNPACKED_PER_PIXEL = 4  # allows for interleaved bands, and for blocks that overhang the map
_UNPACKED_ALLOWANCE = 2**22  # a tiny map still fills whole blocks

Stored = NDArray[Any]
Flags = NDArray[np.bool_]


class Piece(NamedTuple):
    window: Window
    stored: Stored
    has_data: Flags | None  # where the file has a mask


class Grid(NamedTuple):
    frame: Frame
    dtype: np.dtype[Any]
    block: tuple[int, int]  # the height and width that the file unpacks at once
    read: Callable[[Window], tuple[Stored, Flags | None]]  # called from the top down
    nodata: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    bands_in_block: int = 1
    band_choice: str = ""  # which band was taken and why, if that is not obvious
    description: str = ""

    def check_size(self, max_pixels: int) -> None:
        """From the header alone, since a file of a few bytes can unpack to any size."""
        frame = self.frame
        check_pixels(frame, max_pixels)
        retile = "Save the band alone, in ordinary tiles: gdal_translate -b BAND -co TILED=YES IN.tif OUT.tif"
        height, width = self._read_shape()
        largest = max(
            min(height, frame.height) * min(width, frame.width), self.block[0] * self.block[1] * self.bands_in_block
        )
        if largest * self.dtype.itemsize > _LARGEST_READ_BYTES:
            detail = f"The map's strips or tiles unpack to over {_LARGEST_READ_BYTES >> 20} MB each. {retile}"
            raise Refusal("limit_exceeded", "/file", detail)
        unpacked = max(self._padded(*self.block) * self.bands_in_block, self._padded(*frame.block))
        if unpacked > _UNPACKED_PER_PIXEL * max_pixels + _UNPACKED_ALLOWANCE:
            found = f"With all its bands and in whole tiles, the map unpacks to {unpacked} pixels"
            raise over_limit("max_map_pixels", max_pixels, found, "/file")

    def pieces(self) -> Iterator[Piece]:
        for outer in self.frame.windows(self._read_shape()):
            stored, has_data = self.read(outer)
            for window in outer.subdivided(*self.frame.piece_shape):
                inner = window.relative_to(outer).toslices()
                # Copies, so that a piece that is still being worked does not hold on to the rest.
                yield Piece(window, stored[inner].copy(), None if has_data is None else has_data[inner].copy())
            del stored, has_data

    def _read_shape(self) -> tuple[int, int]:
        height, width = self.frame.piece_shape
        return _rounded_up(self.block[0], height), _rounded_up(self.block[1], width)

    def _padded(self, block_height: int, block_width: int) -> int:
        return _rounded_up(self.frame.height, block_height) * _rounded_up(self.frame.width, block_width)


def _rounded_up(size: int, step: int) -> int:
    return -(-size // step) * step


def check_pixels(frame: Frame, max_pixels: int, subject: str = "The map has") -> None:
    if frame.height * frame.width > max_pixels:
        raise over_limit("max_map_pixels", max_pixels, f"{subject} {frame.width} × {frame.height} pixels", "/file")


def unreadable(detail: str) -> Refusal:
    return Refusal("unreadable_map", "/file", detail)


def check_band(band: int, count: int) -> None:
    if band > count:
        bands = "1 band" if count == 1 else f"{count} bands"
        raise Refusal("out_of_range", "/band", f"The map has {bands}, so there is no band {band}.")
