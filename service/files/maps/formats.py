"""Telling a map's format by its first bytes. Its name is not trusted."""

from contextlib import AbstractContextManager
from pathlib import Path

from service.files.maps.ascii_grid import is_ascii_grid, open_ascii_grid
from service.files.maps.geotiff import SIGNATURES, colour_refusal, open_geotiff
from service.files.maps.grid import Grid, unreadable

_PICTURES = {b"\x89PNG": "PNG", b"\xff\xd8\xff": "JPEG", b"GIF8": "GIF", b"P6\n": "PPM"}
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")


def open_map(path: Path, band: int | None, quantity: str) -> AbstractContextManager[Grid]:
    """Without a band, the one that holds the quantity."""
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(SIGNATURES):
        return open_geotiff(path, band, quantity)
    if is_ascii_grid(head):
        return open_ascii_grid(path, band or 1)
    if picture := next((name for start, name in _PICTURES.items() if head.startswith(start)), None):
        raise colour_refusal(f"a {picture} picture")
    if head.startswith(_ARCHIVES):
        raise unreadable("The file is an archive, such as a zip or a KMZ. Give the GeoTIFF or ESRI ASCII grid itself.")
    if not head:
        raise unreadable("The file is empty. Give a GeoTIFF or an ESRI ASCII grid.")
    raise unreadable(
        "The file is neither a GeoTIFF nor an ESRI ASCII grid, which starts with ncols. "
        "Convert another raster with: gdal_translate IN OUT.tif"
    )
