"""Whether the coordinate system that a GeoJSON file names may be read as WGS 84."""

import math
import re
from typing import Any

from service.files.tables.text import unreadable
from service.numerics.propagation.great_circle import EARTH_RADIUS_M
from service.problems import excerpt

# WGS 84, and the commonest systems within a metre or two of it. These need no maps extra.
_AS_WGS84 = re.compile(r"CRS:?8(3|4h?)$|\b(4326|4979|4258|4269|4283|4674|7844)$", re.IGNORECASE)
_EPSG_CODE = re.compile(r"EPSG\b.{0,20}?\b(\d{4,5})\b", re.IGNORECASE)
_NEGLIGIBLE_M = 5  # as good as a position by satellite
_CONVERT = "Convert them to degrees in WGS 84: ogr2ogr -t_srs EPSG:4326 OUT.geojson IN.geojson"


def doubt_about_system(system: Any, position: tuple[float, float] | None, is_beyond_degrees: bool) -> str | None:
    """Refuses a projected system. `position` is the file's first that can be a longitude and a latitude."""
    properties = system.get("properties") if isinstance(system, dict) else None
    name = properties.get("name") if isinstance(properties, dict) else None
    if not isinstance(name, str) or _AS_WGS84.search(name):
        return None
    subject = f"The GeoJSON's coordinates are in {excerpt(name)}"
    offset_m = math.inf if is_beyond_degrees else _offset_m(name, position or (0, 0))
    if offset_m == math.inf:
        raise unreadable(f"{subject}, which looks projected. {_CONVERT}")
    if offset_m is None:
        return f"{subject}, which is not known here, and were read as WGS 84. {_CONVERT}"
    if offset_m > _NEGLIGIBLE_M:
        return f"{subject}, but were read as WGS 84, which moves them by about {offset_m:,.0f} m. {_CONVERT}"
    return None


def _offset_m(name: str, position: tuple[float, float]) -> float | None:
    """How far the position moves if it is read as WGS 84: inf if the system has no angles, None if it is unknown."""
    if not (code := _EPSG_CODE.search(name)):
        return None
    try:
        from rasterio import CRS, Env, warp

        from service.files.maps.gdal import GdalError, gdal_errors
    except ImportError:
        return None
    longitude, latitude = position
    try:
        with gdal_errors(), Env():
            if not (crs := CRS.from_epsg(int(code[1]))).is_geographic:
                return math.inf
            (x,), (y,) = warp.transform(crs, CRS.from_epsg(4326), [longitude], [latitude])
    except GdalError:
        return None
    east_deg = math.remainder(x - longitude, 360) * math.cos(math.radians(latitude))
    return EARTH_RADIUS_M * math.radians(math.hypot(east_deg, y - latitude))
