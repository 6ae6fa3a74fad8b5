"""A map and its side files as one GeoTIFF, since a server reads only what it is sent."""

from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil

from api_schemas.coverage import CoverageRasterRequest
from service.files.formats import HEAD_BYTES
from service.files.maps.ascii_grid import has_grid_header
from service.files.maps.formats import open_map
from service.files.maps.gdal import gdal_errors
from service.files.maps.grid import unreadable
from service.files.maps.request import bands_of
from service.files.maps.result_file import FOR_SCRATCH, create_geotiff, keys_for


def pack(source: Path, target: Path, request: CoverageRasterRequest, max_pixels: int) -> None:
    with source.open("rb") as file:
        is_ascii = has_grid_header(file.read(HEAD_BYTES))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), open_map(source, bands_of(request)[0], request.quantity) as grid:
        grid.check_size(max_pixels)
        frame = grid.frame
        if (keys := keys_for(frame.crs)) is None:
            raise unreadable(
                "A GeoTIFF cannot hold the map's coordinate system, so it cannot be sent. Leave out --url."
            )
        if is_ascii:
            with create_geotiff(target, frame, [grid.description], packing=FOR_SCRATCH) as write:
                for window, stored, has_data in grid.pieces():
                    write(window, np.where(True if has_data is None else has_data, stored, np.nan)[None])
        with gdal_errors(unreadable(f"{source.name} is damaged, or there is no room for a temporary copy of it.")):
            if not is_ascii:
                options = {"compress": "zstd", "zstd_level": 1, "bigtiff": "if_safer", "geotiff_keys_flavor": keys}
                rasterio.shutil.copy(source, target, driver="GTiff", **options)
            with rasterio.open(target, "r+") as packed:
                if is_ascii:
                    packed.nodata, packed.units = grid.nodata, [grid.unit]
                    packed.scales, packed.offsets = [grid.scale], [grid.offset]
                elif frame.transform and frame.crs and not packed.crs:  # GDAL reads no .prj beside a TIFF
                    packed.crs, packed.transform = frame.crs, frame.transform
