"""The size of a map and its place on the earth, and the pieces in which its result is written."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from rasterio import CRS, warp, windows
from rasterio.transform import from_gcps

from service.files.maps.gdal import GdalError, gdal_errors
from service.numerics.arrays import Floats

WGS84 = CRS.from_epsg(4326)

_TILE_WIDTH = 256  # GDAL's default
_TILE_HEIGHTS = (256, 128, 64, 32, 16)  # TIFF wants multiples of 16
_ROW_OF_TILES_PIXELS = 1_500_000  # wider maps get lower tiles, so that memory does not grow with the width
_PIECE_PIXELS = 2**17  # the fastest that was measured: the temporaries stay in the processor's cache
_POINTS_PER_EDGE = 21
_M_PER_DEG = 111_000


class Window(windows.Window):  # type: ignore[misc]
    """rasterio's window, which is untyped, with the positions of its pixels."""

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """The column and the row of each pixel's centre, in shapes that broadcast."""
        rows, columns = np.ogrid[self.toslices()]
        return columns + 0.5, rows + 0.5

    def subdivided(self, height: int, width: int) -> Iterator["Window"]:
        """Row by row. rasterio's own `subdivide` makes a list, which for a huge map would be long."""
        bottom, right = self.row_off + self.height, self.col_off + self.width
        for row in range(self.row_off, bottom, height):
            for column in range(self.col_off, right, width):
                yield Window(column, row, min(width, right - column), min(height, bottom - row))

    def relative_to(self, outer: "Window") -> "Window":
        return Window(self.col_off - outer.col_off, self.row_off - outer.row_off, self.width, self.height)


class Frame(NamedTuple):
    height: int
    width: int
    crs: Any = None
    transform: Any = None  # from a column and a row to coordinates
    control_points: Any = None  # in place of a transform

    @property
    def has_strips(self) -> bool:
        """Whether the result is in strips, since most of each tile would lie beside so thin a map."""
        return self.width < _TILE_WIDTH or (self.height < _TILE_HEIGHTS[-1] and self.width <= _ROW_OF_TILES_PIXELS)

    @property
    def block(self) -> tuple[int, int]:
        """The height and width of the result's tiles or strips."""
        if self.has_strips:
            return min(max(_TILE_WIDTH**2 // self.width, 1), self.height), self.width
        heights = (each for each in _TILE_HEIGHTS if each * self.width <= _ROW_OF_TILES_PIXELS and each <= self.height)
        return next(heights, _TILE_HEIGHTS[-1]), _TILE_WIDTH

    @property
    def piece_shape(self) -> tuple[int, int]:
        """Whole blocks of the result, so that none is compressed twice."""
        height, width = self.block
        return height, width if self.has_strips else _PIECE_PIXELS // height

    def windows(self, shape: tuple[int, int] | None = None) -> Iterator[Window]:
        return Window(0, 0, self.width, self.height).subdivided(*(shape or self.piece_shape))

    @property
    def affine(self) -> Any:
        """The transform, or the nearest to the control points. None for a map with no usable coordinates."""
        transform = from_gcps(self.control_points) if self.control_points else self.transform
        return transform if transform and 1e-100 < abs(transform.determinant) < 1e100 else None

    def outline(self) -> tuple[Floats, Floats]:
        """The columns and rows of points along the four edges."""
        along, ends = np.linspace(0, 1, _POINTS_PER_EDGE), np.repeat([0.0, 1], _POINTS_PER_EDGE)
        return self.width * np.concatenate([along, along, ends]), self.height * np.concatenate([ends, along, along])

    def degrees_at(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats] | None:
        """The longitudes and latitudes of points, or None if the map has no known place on the earth."""
        if self.crs and self.affine:
            return transformed(self.crs, WGS84, *(self.affine @ (columns, rows)))
        return None

    def across_m(self) -> float | None:
        """Roughly. Coordinates of no known system are taken for metres, unless the pixels are too small for that."""
        if degrees := self.degrees_at(*self.outline()):
            width_deg = np.ptp(degrees[0]) * np.cos(np.radians(degrees[1].mean()))
            return float(_M_PER_DEG * max(width_deg, np.ptp(degrees[1])))
        pixel_m = abs(self.affine.determinant) ** 0.5 if self.affine else 0
        return pixel_m * max(self.width, self.height) if pixel_m >= 1 else None

    def areas(self, window: Window) -> Floats | None:
        """The pixels' areas in proportion, where they differ: on a map in degrees."""
        if not (self.crs and self.crs.is_geographic and self.affine):
            return None
        _, latitudes = self.affine @ window.centres
        areas = np.cos(latitudes * self.crs.units_factor[1])
        return np.asarray(np.maximum(areas, 1e-9))  # a latitude beyond a pole is no reason to lose the summary


def transformed(source: Any, target: Any, xs: Floats, ys: Floats) -> tuple[Floats, Floats] | None:
    """Coordinates in another system, or None if they do not all have some."""
    xs, ys = np.broadcast_arrays(xs, ys)
    if source == target:
        return xs, ys
    with suppress(GdalError), gdal_errors():
        found = np.array(warp.transform(source, target, xs.ravel(), ys.ravel())).reshape(2, *xs.shape)
        if np.isfinite(found).all():
            return found[0], found[1]
    return None
