"""Writing a result as a GeoTIFF."""

import errno
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from service.files.maps.frame import Frame, Window
from service.files.maps.gdal import GdalError, gdal_errors
from service.files.maps.grid import Stored

_UNITS = {"lcr_hz": "Hz", "afd_s": "s", "margin_db": "dB", "sinr_db": "dB", "rate_mbps": "Mbit/s"}
# Every GIS reads deflate. Level 1 with the floating-point predictor was its fastest, and smaller than without.
_FOR_USERS = {"dtype": "float32", "compress": "deflate", "zlevel": 1, "predictor": 3}
FOR_SCRATCH = {"dtype": "float64", "compress": "zstd", "zstd_level": 1}


def keys_for(crs: Any) -> str | None:
    """The flavour of GeoTIFF keys that can hold this coordinate system. None if it needs a side file."""
    if not crs:
        return "STANDARD"
    tiny = {"height": 1, "width": 1, "count": 1, "dtype": "uint8", "transform": rasterio.Affine.scale(2)}
    with rasterio.MemoryFile() as file:
        file.open(driver="GTiff", crs=crs, **tiny).close()
        with file.open() as dataset:
            if len(dataset.files) == 1:
                return "STANDARD"
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.MemoryFile() as file:
        file.open(driver="GTiff", crs=crs, geotiff_keys_flavor="ESRI_PE", **tiny).close()
        with file.open() as dataset:
            return "ESRI_PE" if dataset.crs == crs else None


@contextmanager
def create_geotiff(
    path: Path, frame: Frame, names: Sequence[str], threads: int = 1, packing: dict[str, Any] = _FOR_USERS
) -> Iterator[Callable[[Window, Stored], None]]:
    """Gives the function that writes a piece. No data is NaN, which no threshold can mistake for a covered place."""
    keys = keys_for(frame.crs)
    place = {"crs": frame.crs if keys else None, "transform": frame.transform}
    if frame.control_points:
        place = {"crs": place["crs"] or rasterio.CRS(), "gcps": frame.control_points}
    shape = {"height": frame.height, "width": frame.width, "count": len(names), "nodata": np.nan}
    layout = {"blockysize": frame.block[0]}
    if not frame.has_strips:
        layout |= {"tiled": True, "blockxsize": frame.block[1]}
    options = {"interleave": "band", "num_threads": threads, "bigtiff": "if_safer"}
    options["geotiff_keys_flavor"] = keys or "STANDARD"
    try:
        with gdal_errors(), rasterio.Env(GDAL_PAM_ENABLED=False):  # a side file would be left beside the draft
            with rasterio.open(path, "w", driver="GTiff", **shape, **layout, **options, **packing, **place) as dataset:
                dataset.descriptions = names
                dataset.units = [_UNITS.get(name, "") for name in names]
                yield lambda window, bands: dataset.write(bands, window=window)
            _check_whole(path)
    except GdalError:
        raise OSError(errno.ENOSPC, "The result could not be written whole. Is the disk full?") from None


def _check_whole(path: Path) -> None:
    """GDAL only logs a write that fails while it flushes, so look for each block in the file."""
    size = path.stat().st_size
    with rasterio.open(path, driver="GTiff") as dataset:
        for band in dataset.indexes:
            for (row, column), _ in dataset.block_windows(band):
                start = dataset.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", bidx=band)
                if start is None or int(start) + dataset.block_size(band, row, column) > size:
                    raise GdalError
