"""Opening a map with the reader for its format."""

from contextlib import AbstractContextManager
from pathlib import Path

from service.files.formats import HEAD_BYTES, Format, format_of
from service.files.maps.ascii_grid import has_grid_header, open_ascii_grid
from service.files.maps.geotiff import colour_refusal, open_geotiff
from service.files.maps.grid import Grid, unreadable


def open_map(path: Path, band: int | None, quantity: str) -> AbstractContextManager[Grid]:
    """Without a band, the one that holds the quantity."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if has_grid_header(head):
        return open_ascii_grid(path, band or 1)
    found = format_of(head)
    if found is Format.TIFF:
        return open_geotiff(path, band, quantity)
    if found is Format.PICTURE:
        raise colour_refusal("a picture, such as a PNG or a JPEG")
    if found in (Format.WORKBOOK, Format.ARCHIVE, Format.KML):
        raise unreadable(f"The file is {found.value}. Give the GeoTIFF or ESRI ASCII grid itself.")
    if not head:
        raise unreadable("The file is empty. Give a GeoTIFF or an ESRI ASCII grid.")
    raise unreadable(
        "The file is neither a GeoTIFF nor an ESRI ASCII grid, which starts with ncols. "
        "Convert another raster with: gdal_translate IN OUT.tif"
    )
