"""Latitudes and longitudes as loggers and people write them."""

import math
import re

from api_schemas.fitting import TransmitterSite
from service.files.logs.quantities import is_missing
from service.files.tables.numbers import tidy
from service.problems import Refusal, excerpt

_NUMBER = r"[0-9]{1,12}(?:[.,][0-9]*)?(?:e[+-]?[0-9]{1,2})?"
_ANGLE = re.compile(
    rf"(?P<before>[nsew])? ?(?P<sign>[+-])?(?P<degrees>{_NUMBER}) ?(?:°|o|deg)?"
    rf"(?:(?<![0-9.,]) ?(?P<minutes>{_NUMBER}) ?['′’]?(?:(?<![0-9.,]) ?(?P<seconds>{_NUMBER}) ?[\"'′”]*)?)?"
    r" ?(?P<after>[nsew])?"
)
_HEMISPHERES = {"latitude": "ns", "longitude": "ew"}
_RANGES_DEG = {"latitude": (-90, 90), "longitude": (-180, 360)}


def degrees_of(cell: str, kind: str) -> float:
    """Of a latitude or a longitude, in decimals or with minutes and seconds. Raises ValueError with the cause."""
    if is_missing(cell):
        return math.nan
    match = _ANGLE.fullmatch(tidy(cell[:60]).lower())
    hemisphere = (match["before"] or match["after"] or "") if match else ""
    if not match or hemisphere not in _HEMISPHERES[kind]:
        raise ValueError(f"'{excerpt(cell)}' is not a {kind}.")
    degrees, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    value = (degrees + minutes / 60 + seconds / 3600) * (-1 if match["sign"] == "-" or hemisphere in ("s", "w") else 1)
    low, high = _RANGES_DEG[kind]
    if not low <= value <= high or max(minutes, seconds) > 60:
        raise ValueError(f"'{excerpt(cell)}' is not a {kind} in degrees. Convert NMEA's ddmm.mm or a grid's metres.")
    return value


def site_of(text: str) -> TransmitterSite:
    text = tidy(text).strip("()[] ")
    splits = (re.split(mark, text) for mark in (";", ", ", ",", " +"))
    latitude, longitude = next((parts for parts in splits if len(parts) == 2), ("", ""))
    advice = "Give the site as LAT,LON in degrees, such as 47.2,8.5. South and west are negative."
    if is_missing(latitude) or is_missing(longitude):
        raise Refusal("invalid_value", "/site", advice)
    try:
        return TransmitterSite(
            latitude_deg=degrees_of(latitude, "latitude"), longitude_deg=degrees_of(longitude, "longitude")
        )
    except ValueError as cause:
        raise Refusal("invalid_value", "/site", f"{cause} {advice}") from None
