"""The size of a map and its place on the earth, and the pieces in which its result is written."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from rasterio import CRS, Affine, warp
from rasterio.transform import from_gcps

from service.files.maps.gdal import GdalError, gdal_errors
from service.numerics.arrays import Floats
from service.numerics.columns import Column

WGS84 = CRS.from_epsg(4326)

_TILE_WIDTH = 256  # GDAL's default
_TILE_HEIGHTS = (256, 128, 64, 32, 16)  # TIFF wants multiples of 16
_ROW_OF_TILES_PIXELS = 1_500_000  # wider maps get lower tiles, so that memory does not grow with the width
_PIECE_PIXELS = 2**17  # the fastest that was measured: the temporaries stay in the processor's cache
_POINTS_PER_EDGE = 21


class Window(NamedTuple):
    rows: slice
    columns: slice

    @property
    def spans(self) -> tuple[tuple[int, int], ...]:
        """As rasterio takes it."""
        return tuple((each.start, each.stop) for each in self)

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """The column and the row of each pixel's centre, in shapes that broadcast."""
        rows, columns = np.ogrid[self]
        return columns + 0.5, rows + 0.5

    def overlaps(self, other: "Window") -> bool:
        return all(one.start < two.stop and two.start < one.stop for one, two in zip(self, other, strict=True))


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

    def windows(self) -> Iterator[Window]:
        return windows(self.height, self.width, *self.piece_shape)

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
            return transformed(self.crs, WGS84, *applied(self.affine, columns, rows))
        return None

    def areas(self, window: Window) -> Floats | None:
        """The pixels' areas in proportion, where they differ: on a map in degrees."""
        if not (self.crs and self.crs.is_geographic and self.affine):
            return None
        _, latitudes = applied(self.affine, *window.centres)
        areas = np.cos(latitudes * self.crs.units_factor[1])
        return np.asarray(np.maximum(areas, 1e-9))  # a latitude beyond a pole is no reason to lose the summary


# These two stand in for operators, which differ between the versions of affine that rasterio takes.
def applied(transform: Any, xs: Column, ys: Column) -> tuple[Column, Column]:
    return transform.a * xs + transform.b * ys + transform.c, transform.d * xs + transform.e * ys + transform.f


def composed(*transforms: Any) -> Any:
    """The last is applied first."""
    return Affine(*np.linalg.multi_dot([np.reshape(tuple(each), (3, 3)) for each in transforms])[:2].ravel().tolist())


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


def rounded_up(size: int, step: int) -> int:
    return -(-size // step) * step


def windows(height: int, width: int, row_step: int, column_step: int) -> Iterator[Window]:
    for row in range(0, height, row_step):
        for column in range(0, width, column_step):
            yield Window(slice(row, min(row + row_step, height)), slice(column, min(column + column_step, width)))
