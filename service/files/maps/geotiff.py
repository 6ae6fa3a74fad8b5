"""Reading a GeoTIFF."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Interleaving, MaskFlags

from service.files.maps.bands import NOT_COLOURS, band_of_levels
from service.files.maps.frame import Frame, Window
from service.files.maps.gdal import GDAL_LOG, gdal_errors
from service.files.maps.grid import Flags, Grid, Stored, check_band, unreadable
from service.files.maps.side_files import damaged, mask_beside, placed_by_prj
from service.problems import Refusal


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
        GDAL_LOG.addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        GDAL_LOG.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread and (found := self._MESSAGE.search(record.getMessage())):
            self.tags.add(found[1])


@contextmanager
def open_geotiff(path: Path, band: int | None, quantity: str) -> Iterator[Grid]:
    with ExitStack() as stack:
        bad_header = unreadable("The TIFF's header is damaged or cut short, or its compression is unknown.")
        with gdal_errors(bad_header), _SkippedTags() as skipped:
            # The driver is named, since others can point at further files and URLs.
            grid = _grid_of(stack.enter_context(rasterio.open(path, driver="GTiff")), band, quantity)
        if skipped.tags:
            raise unreadable(f"The TIFF's header is damaged or cut short: {min(skipped.tags)} cannot be read.")
        with suppress(Refusal):  # a .prj is not part of this format, so one that cannot be read stops nothing
            grid = grid._replace(frame=placed_by_prj(grid.frame, path))
        yield grid


def _grid_of(dataset: Any, named_band: int | None, quantity: str) -> Grid:
    # This must come first: GDAL opens whatever OVERVIEW_FILE names as soon as it is asked for a mask.
    if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS") is not None:
        raise unreadable("The GeoTIFF points at another file (OVERVIEW_FILE). Save it anew, with gdal_translate.")
    band, choice = (named_band, "") if named_band else band_of_levels(dataset, quantity)
    check_band(band, dataset.count)
    index, meanings = band - 1, dataset.colorinterp
    if meanings[index] == ColorInterp.palette:
        raise colour_refusal("a palette image")
    if meanings[index] == ColorInterp.alpha:
        raise Refusal("colour_map", "/band", f"Band {band} is the map's transparency, and holds no levels.")
    if meanings[index] not in NOT_COLOURS:
        raise colour_refusal("an RGB image" if ColorInterp.red in meanings else "a colour image")
    if dataset.dtypes[index].startswith("complex"):
        raise unreadable("The map holds complex numbers, which are no levels in dB.")
    is_masked = not {MaskFlags.all_valid, MaskFlags.nodata} & set(dataset.mask_flag_enums[index])
    if not is_masked and (mask_file := mask_beside(Path(dataset.name))):  # GDAL passes over one that it cannot read
        raise damaged(mask_file)
    alpha = meanings.index(ColorInterp.alpha) + 1 if ColorInterp.alpha in meanings else None

    def read(window: Window) -> tuple[Stored, Flags | None]:
        rows = f"{window.row_off + 1} to {window.row_off + window.height}"
        with gdal_errors(unreadable(f"The GeoTIFF is damaged or cut short: rows {rows} cannot be unpacked.")):
            stored = dataset.read(band, window=window)
            if alpha:  # GDAL takes it as the mask only when it is of 8 or 16 bits
                return stored, dataset.read(alpha, window=window) > 0
            return stored, dataset.read_masks(band, window=window) > 0 if is_masked else None

    # GDAL gives every band the unit of a vertical coordinate system, which a map may inherit from its terrain.
    unit, has_heights = dataset.units[index] or "", dataset.crs and "VERT" in dataset.crs.to_wkt()
    return Grid(
        _frame_of(dataset),
        np.dtype(dataset.dtypes[index]),
        dataset.block_shapes[index],
        read,
        dataset.nodatavals[index],
        dataset.scales[index],
        dataset.offsets[index],
        "" if has_heights and unit in ("metre", "foot", "US survey foot") else unit,
        dataset.count if dataset.interleaving == Interleaving.pixel else 1,
        choice,
        dataset.descriptions[index] or "",
    )


def _frame_of(dataset: Any) -> Frame:
    control_points, their_crs = dataset.gcps
    if control_points:
        return Frame(dataset.height, dataset.width, their_crs, control_points=control_points)
    transform = None if dataset.transform.is_identity else dataset.transform
    return Frame(dataset.height, dataset.width, dataset.crs, transform)
