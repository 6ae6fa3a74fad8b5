"""Reading a GeoTIFF, and writing the result as one."""

import logging
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, Interleaving, MaskFlags
from rasterio.env import set_gdal_config
from rasterio.errors import RasterioError

from service.files.maps.grid import TILE_WIDTH, Flags, Grid, Stored, Window, check_band, unreadable
from service.problems import Refusal

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # TIFF and BigTIFF, in both byte orders

_NOT_COLOURS = (ColorInterp.undefined, ColorInterp.gray, ColorInterp.alpha)
_FAULTS = (RasterioError, CPLE_BaseError, ValueError)  # the last: text or a coordinate system that cannot be decoded
_UNITS = {"lcr_hz": "Hz", "afd_s": "s"}

# Each block is used once, and GDAL would otherwise keep up to 5 % of the memory. The cache is the whole process's.
set_gdal_config("GDAL_CACHEMAX", 2**23)
# GDAL's remarks quote users' files, so they stay out of the server's log. `_SkippedTags` needs them at any log level.
_GDAL_LOG = logging.getLogger("rasterio")
_GDAL_LOG.setLevel(logging.WARNING)
_GDAL_LOG.propagate = False

Bands = NDArray[np.float32]


def colour_refusal(kind: str) -> Refusal:
    detail = (
        f"The map is {kind}: its pixels are colours, not levels. "
        "Export the values themselves (dBm or dB) from your planning tool, as a GeoTIFF or an ESRI ASCII grid."
    )
    return Refusal("colour_map", "/file", detail)


class _SkippedTags(logging.Handler):
    """GDAL goes on without a tag that it cannot read, and only logs that. These would change values or their place."""

    _MESSAGE = re.compile(r"\b(Geo[A-Z]\w+|GDAL[A-Z]\w+|Predictor|SampleFormat|Colou?r[Mm]ap)\b.*ignored")

    def __enter__(self) -> Self:
        self.tags: set[str] = set()
        self._thread = threading.get_ident()
        _GDAL_LOG.addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        _GDAL_LOG.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread and (found := self._MESSAGE.search(record.getMessage())):
            self.tags.add(found[1])


@contextmanager
def open_geotiff(path: Path, band: int) -> Iterator[Grid]:
    # GDAL's own messages name the file's path on the server, so they are not passed on.
    with ExitStack() as stack:
        try:
            with _SkippedTags() as skipped:
                # The driver is named, since others can point at further files and URLs.
                grid = _grid_of(stack.enter_context(rasterio.open(path, driver="GTiff")), band)
        except _FAULTS:
            raise unreadable("The TIFF's header is damaged or cut short, or its compression is unknown.") from None
        if skipped.tags:
            raise unreadable(f"The TIFF's header is damaged or cut short: {min(skipped.tags)} cannot be read.")
        yield grid


def _grid_of(dataset: Any, band: int) -> Grid:
    # This must come first: GDAL opens whatever OVERVIEW_FILE names as soon as it is asked for a mask.
    if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS") is not None:
        raise unreadable("The GeoTIFF points at another file (OVERVIEW_FILE). Save it anew, with gdal_translate.")
    check_band(band, dataset.count)
    index, meanings = band - 1, dataset.colorinterp
    if meanings[index] == ColorInterp.palette:
        raise colour_refusal("a palette image")
    if meanings[index] == ColorInterp.alpha:
        raise Refusal("colour_map", "/band", f"Band {band} is the map's transparency, and holds no levels.")
    if meanings[index] not in _NOT_COLOURS:
        raise colour_refusal("an RGB image" if ColorInterp.red in meanings else "a colour image")
    if dataset.dtypes[index].startswith("complex"):
        raise unreadable("The map holds complex numbers, which are no levels in dB.")
    is_masked = MaskFlags.per_dataset in dataset.mask_flag_enums[index]
    alpha = meanings.index(ColorInterp.alpha) + 1 if ColorInterp.alpha in meanings else None

    def read(window: Window) -> tuple[Stored, Flags | None]:
        try:
            stored = dataset.read(band, window=_spans(window))
            if alpha:  # GDAL takes it as the mask only when it is of 8 or 16 bits
                return stored, dataset.read(alpha, window=_spans(window)) > 0
            return stored, dataset.read_masks(band, window=_spans(window)) > 0 if is_masked else None
        except _FAULTS:
            rows = f"{window.rows.start + 1} to {window.rows.stop}"
            raise unreadable(f"The GeoTIFF is damaged or cut short: rows {rows} cannot be unpacked.") from None

    return Grid(
        dataset.height,
        dataset.width,
        np.dtype(dataset.dtypes[index]),
        dataset.block_shapes[index],
        read,
        _placement_of(dataset),
        dataset.nodatavals[index],
        dataset.scales[index],
        dataset.offsets[index],
        dataset.units[index] or "",
        dataset.count if dataset.interleaving == Interleaving.pixel else 1,
    )


def _placement_of(dataset: Any) -> dict[str, Any]:
    control_points, their_crs = dataset.gcps
    if control_points:
        return {"gcps": control_points, "crs": their_crs or rasterio.CRS()}
    return {"crs": dataset.crs, "transform": None if dataset.transform.is_identity else dataset.transform}


def _spans(window: Window) -> tuple[tuple[int, int], ...]:
    return tuple((each.start, each.stop) for each in window)


@contextmanager
def create_geotiff(
    path: Path, grid: Grid, names: Sequence[str], threads: int
) -> Iterator[Callable[[Window, Bands], None]]:
    """Gives the function that writes a piece. No data is NaN, which no threshold can mistake for a covered place."""
    layout = {"tiled": True, "blockxsize": TILE_WIDTH, "blockysize": grid.tile_height, "interleave": "band"}
    # Every GIS reads deflate. Level 1 with the floating-point predictor was its fastest, and smaller than without.
    packing = {"compress": "deflate", "zlevel": 1, "predictor": 3, "num_threads": threads, "bigtiff": "if_safer"}
    shape = {"height": grid.height, "width": grid.width, "count": len(names), "dtype": "float32", "nodata": np.nan}
    try:
        with rasterio.open(path, "w", driver="GTiff", **shape, **layout, **packing, **grid.placement) as dataset:
            dataset.descriptions = names
            dataset.units = [_UNITS.get(name, "") for name in names]
            yield lambda window, bands: dataset.write(bands, window=_spans(window))
        _check_whole(path)
    except (RasterioError, CPLE_BaseError):
        raise OSError("The result could not be written whole. Is the disk full?") from None


def _check_whole(path: Path) -> None:
    """GDAL only logs a write that fails while it flushes, so look for each tile in the file."""
    size = path.stat().st_size
    with rasterio.open(path, driver="GTiff") as dataset:
        for band in dataset.indexes:
            for (row, column), _ in dataset.block_windows(band):
                start = dataset.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", bidx=band)
                if start is None or int(start) + dataset.block_size(band, row, column) > size:
                    raise RasterioError
