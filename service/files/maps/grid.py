"""A map's grid, whatever its format, and the pieces in which it is worked."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning

from service.problems import Refusal, over_limit

# A floor plan has no place on the earth, and its result then has none either.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)

TILE_WIDTH = 256  # GDAL's default
_TILE_HEIGHTS = (256, 128, 64, 32, 16)  # TIFF wants multiples of 16
_ROW_OF_TILES_PIXELS = 1_500_000  # wider maps get lower tiles, so that memory does not grow with the width
_PIECE_PIXELS = 2**17  # the fastest that was measured: the temporaries stay in the processor's cache
_LARGEST_READ_BYTES = 2**29  # a single strip of 130 million float32 pixels
_UNPACKED_PER_PIXEL = 4  # allows for interleaved bands, and for blocks that overhang the map
_UNPACKED_ALLOWANCE = 2**22  # a tiny map still fills whole blocks

Stored = NDArray[Any]
Flags = NDArray[np.bool_]


class Window(NamedTuple):
    rows: slice
    columns: slice


class Piece(NamedTuple):
    window: Window
    stored: Stored
    has_data: Flags | None  # where the file has a mask


class Grid(NamedTuple):
    """One band of an open map."""

    height: int
    width: int
    dtype: np.dtype[Any]
    block: tuple[int, int]  # the height and width that the file unpacks at once
    read: Callable[[Window], tuple[Stored, Flags | None]]  # called from the top down
    placement: dict[str, Any]  # rasterio's arguments for the georeferencing
    nodata: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    bands_in_block: int = 1

    @property
    def tile_height(self) -> int:
        """Of the result."""
        return next((each for each in _TILE_HEIGHTS if each * self.width <= _ROW_OF_TILES_PIXELS), _TILE_HEIGHTS[-1])

    def check_size(self, max_pixels: int) -> None:
        """From the header alone, since a file of a few bytes can unpack to any size."""
        if self.height * self.width > max_pixels:
            raise over_limit("max_map_pixels", max_pixels, f"The map has {self.width} × {self.height} pixels", "/file")
        retile = "Save the band alone, in ordinary tiles: gdal_translate -b BAND -co TILED=YES IN.tif OUT.tif"
        height, width = self._read_shape()
        largest = max(
            min(height, self.height) * min(width, self.width), self.block[0] * self.block[1] * self.bands_in_block
        )
        if largest * self.dtype.itemsize > _LARGEST_READ_BYTES:
            detail = f"The map's strips or tiles unpack to over {_LARGEST_READ_BYTES >> 20} MB each. {retile}"
            raise Refusal("limit_exceeded", "/file", detail)
        unpacked = max(self._padded(*self.block) * self.bands_in_block, self._padded(self.tile_height, TILE_WIDTH))
        if unpacked > _UNPACKED_PER_PIXEL * max_pixels + _UNPACKED_ALLOWANCE:
            found = f"With all its bands and in whole tiles, the map unpacks to {unpacked} pixels"
            raise over_limit("max_map_pixels", max_pixels, found, "/file")

    def pieces(self) -> Iterator[Piece]:
        """Each is made of whole tiles of the result, so that no tile is compressed twice."""
        for outer in _windows(self.height, self.width, *self._read_shape()):
            stored, has_data = self.read(outer)
            for inner in _windows(len(stored), stored.shape[1], *self._piece_shape()):
                window = Window(
                    *(
                        slice(far.start + near.start, far.start + near.stop)
                        for far, near in zip(outer, inner, strict=True)
                    )
                )
                # Copies, so that a piece that is still being worked does not hold on to the rest.
                yield Piece(window, stored[inner].copy(), None if has_data is None else has_data[inner].copy())
            del stored, has_data

    def _piece_shape(self) -> tuple[int, int]:
        return self.tile_height, _PIECE_PIXELS // self.tile_height

    def _read_shape(self) -> tuple[int, int]:
        height, width = self._piece_shape()
        return _rounded_up(self.block[0], height), _rounded_up(self.block[1], width)

    def _padded(self, block_height: int, block_width: int) -> int:
        return _rounded_up(self.height, block_height) * _rounded_up(self.width, block_width)


def _rounded_up(size: int, step: int) -> int:
    return -(-size // step) * step


def _windows(height: int, width: int, row_step: int, column_step: int) -> Iterator[Window]:
    for row in range(0, height, row_step):
        for column in range(0, width, column_step):
            yield Window(slice(row, min(row + row_step, height)), slice(column, min(column + column_step, width)))


def unreadable(detail: str) -> Refusal:
    return Refusal("unreadable_map", "/file", detail)


def check_band(band: int, count: int) -> None:
    if band > count:
        raise Refusal(
            "out_of_range", "/band", f"The map has {count} band{'s' * (count != 1)}, so there is no band {band}."
        )
