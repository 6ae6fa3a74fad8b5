"""Profiles of the ground, read from the user's raster of elevations. This module needs the extra `maps`."""

import math
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import rasterio

from service.files.formats import HEAD_BYTES, Format, format_of
from service.files.maps.frame import WGS84, Frame, Window, transformed
from service.files.maps.gdal import gdal_errors
from service.files.maps.geotiff import open_geotiff
from service.files.maps.grid import Grid, unreadable
from service.files.paths import path_to_read
from service.files.scratch import scratch_folder
from service.files.tables import units
from service.files.transfer import Attachment
from service.numerics import work
from service.numerics.arrays import Floats, Indices
from service.numerics.columns import Column
from service.numerics.propagation.great_circle import degrees_of, unit_vectors
from service.problems import Refusal, excerpt
from service.requests.rows import RowReport

_TILE_NAME = re.compile(r"[NS]\d\d[EW]\d{3}(?=.*\.HGT$)")
_FEET = re.compile(r"(us|international)?[ _-]*(survey)?[ _-]*(ft|foot|feet)([ _]?us)?")
_VOIDS = (-9999, -32767, -32768)  # which files do not always declare
_DEEPEST_M, _HIGHEST_M = -11_000, 9000
_MOST_STEPS = 100_000
_PIECE_PIXELS, _HELD_PIXELS = 2**18, 2**24
_NO_ELEVATIONS = "so it is no model of elevations. Give a raster of heights over the sea, in metres or feet."


@contextmanager
def open_terrain(attachment: Attachment) -> Iterator["Terrain"]:
    with rasterio.Env(), ExitStack() as stack:
        try:
            terrain = Terrain(_grid_in(attachment, stack))
        except Refusal as refusal:
            error = refusal.errors[0]
            detail = f"Its pixels are colours, {_NO_ELEVATIONS}" if error.code == "colour_map" else error.detail
            raise Refusal(error.code, "/terrain", f"The terrain cannot be used. {detail}") from None
        stack.callback(terrain.piece.cache_clear)
        yield terrain


def _grid_in(attachment: Attachment, stack: ExitStack) -> Grid:
    _, file, name = attachment
    if not (tile := _TILE_NAME.search(name[-200:].upper())):
        if format_of(file.read(HEAD_BYTES)) is not Format.TIFF:
            raise unreadable(
                "Give a GeoTIFF, or an unpacked SRTM tile under its own name, such as N47E008.hgt, which tells its "
                "place. Convert another raster with: gdal_translate IN OUT.tif"
            )
        file.seek(0)
        return stack.enter_context(open_geotiff(stack.enter_context(path_to_read(file)), 1, ""))
    path = Path(stack.enter_context(scratch_folder()), f"{tile[0]}.hgt")  # GDAL takes its place from that name
    with path.open("wb") as copy:
        shutil.copyfileobj(file, copy)
    with gdal_errors(unreadable("It has not the size of an SRTM tile. Is it cut short, or still packed?")):
        srtm = stack.enter_context(rasterio.open(path, driver="SRTMHGT"))
    frame = Frame(srtm.height, srtm.width, srtm.crs, srtm.transform)
    return Grid(frame, np.dtype(srtm.dtypes[0]), srtm.block_shapes[0], lambda part: (srtm.read(1, window=part), None))


class _NoProfile(Exception):
    """With the cause."""


class Terrain:
    """It reads only the pieces that paths cross, and holds the latest of them."""

    def __init__(self, grid: Grid) -> None:
        self._grid, frame = grid, grid.frame
        if not (
            frame.crs
            and frame.transform
            and frame.degrees_at(np.array([frame.width / 2]), np.array([frame.height / 2]))
        ):
            raise unreadable("It has no known place on the earth. Save it with its coordinate system, by gdalwarp.")
        grid.check_size(frame.height * frame.width)
        unit = (grid.unit or frame.crs.to_dict().get("vunits", "")).strip().lower()
        if not (length := units.unit_spelled("ft" if _FEET.fullmatch(unit) else unit or "m", units.LENGTH)):
            raise unreadable(f"Its unit is '{excerpt(unit)}', {_NO_ELEVATIONS}")
        if not unit and grid.dtype.itemsize == 1 and (grid.scale, grid.offset) == (1, 0):
            raise unreadable(f"It has bytes with no unit, as a shaded relief does, {_NO_ELEVATIONS}")
        self._unit = length
        self._may_be_feet = not unit and bool(_FEET.fullmatch(frame.crs.linear_units.lower()))
        self._to_pixels = ~frame.transform
        self._west = (frame.transform @ frame.outline())[0].min() if frame.crs.is_geographic else None
        # Whole blocks, so that none is unpacked twice.
        height, width = grid.block
        width *= max(math.isqrt(_PIECE_PIXELS) // width, 1)
        self._piece_shape = height * max(_PIECE_PIXELS // (height * width), 1), width
        self.piece = lru_cache(max(_HELD_PIXELS // math.prod(self._piece_shape), 1))(self._read_piece)

    def profiles(self, coordinates: Sequence[Column], report: RowReport) -> Iterator[Floats]:
        """For each row of the report. One that has none is refused, and gets a harmless one."""
        text = "The terrain's coordinates are in feet, and its heights were taken as metres. Give its band a unit."
        report.warn_where(self._may_be_feet, "unit_assumed", None, text)
        causes = np.full(report.count, "", object)
        for row, ends in enumerate(np.array([np.broadcast_to(each, report.count) for each in coordinates]).T):
            work.checkpoint()
            try:
                yield self._profile(ends[0::2], ends[1::2])
            except _NoProfile as cause:
                causes[row] = str(cause)
                yield np.zeros(3)
        report.refuse_where(causes != "", "outside_terrain", "", "{}", causes)

    def _profile(self, latitudes_deg: Floats, longitudes_deg: Floats) -> Floats:
        """Along the great circle, with a step for each pixel that it crosses."""
        if (ends := self._pixels_at(latitudes_deg, longitudes_deg)) is None:
            is_swapped = self._pixels_at(longitudes_deg, latitudes_deg) is not None
            advice = (
                "It would be inside with latitude and longitude swapped." if is_swapped else "Check its coordinates."
            )
            raise _NoProfile(f"An end of the path is outside the terrain file. {advice}")
        along = np.linspace(0, 1, min(max(abs(np.diff(ends)).sum(), 2), _MOST_STEPS) + 1)[:, None]
        first, last = unit_vectors(latitudes_deg, longitudes_deg)
        turn = np.arctan2(np.linalg.norm(np.cross(first, last)), first @ last) / np.pi
        places = degrees_of((1 - along) * np.sinc((1 - along) * turn) * first + along * np.sinc(along * turn) * last)
        places[0][[0, -1]], places[1][[0, -1]] = latitudes_deg, longitudes_deg  # with no rounding, at a pixel's edge
        if (pixels := self._pixels_at(*places)) is None:
            raise _NoProfile("The path leaves the terrain file between its ends.")
        profile_m = self._values_at(pixels)
        if not (is_sound := (profile_m >= _DEEPEST_M) & (profile_m <= _HIGHEST_M)).all():
            at = np.argmin(is_sound)
            found = "a void" if np.isnan(profile_m[at]) else f"{profile_m[at]:.6g} m, which is no elevation,"
            raise _NoProfile(f"The terrain file has {found} on the path, at {places[0][at]:.5f}, {places[1][at]:.5f}.")
        return profile_m

    def _pixels_at(self, latitudes_deg: Floats, longitudes_deg: Floats) -> Indices | None:
        """Their rows and their columns. None if any is outside."""
        frame = self._grid.frame
        if (places := transformed(WGS84, frame.crs, longitudes_deg, latitudes_deg)) is None:
            return None
        xs = places[0] if self._west is None else places[0] - 360 * ((places[0] - self._west) // 360)
        pixels = np.floor((self._to_pixels @ (xs, places[1]))[::-1])
        return pixels.astype(np.intp) if pixels.min() >= 0 and (pixels.max(axis=1) < frame[:2]).all() else None

    def _values_at(self, pixels: Indices) -> Floats:
        pieces, (rows, columns) = np.divmod(pixels, np.array(self._piece_shape)[:, None])
        starts = [0, *np.flatnonzero(np.diff(pieces).any(axis=0)) + 1, len(rows)]
        stored = [self.piece(*pieces[:, at].tolist())[rows[at:end], columns[at:end]] for at, end in pairwise(starts)]
        return self._unit.convert(np.concatenate(stored, dtype=float) * self._grid.scale + self._grid.offset)

    def _read_piece(self, row: int, column: int) -> Floats:
        """With NaN for a void."""
        work.checkpoint()
        grid, (height, width) = self._grid, self._piece_shape
        top, left = row * height, column * width
        try:
            stored, has_data = grid.read(
                Window(left, top, min(width, grid.frame.width - left), min(height, grid.frame.height - top))
            )
        except Refusal as refusal:
            raise _NoProfile(f"The terrain cannot be read. {refusal}") from None
        is_void = (stored == grid.nodata) | np.isin(stored, _VOIDS) | (has_data is not None and ~has_data)
        return np.where(is_void, np.float32(np.nan), stored)
