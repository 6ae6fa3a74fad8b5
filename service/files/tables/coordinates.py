"""Latitudes and longitudes as people, loggers and maps write them. A fault raises ValueError with its cause."""

import re
from contextlib import suppress

from service.files.tables.numbers import tidy
from service.problems import excerpt

AXES = ("latitude", "longitude")
MOST_DEGREES = {"latitude": 90, "longitude": 360}

_HEMISPHERES = {"latitude": ("N", "S"), "longitude": ("E", "W")}
_SIGNS = {
    axis: {"": 1, "+": 1, plus: 1, f"+{plus}": 1, "-": -1, minus: -1, f"-{minus}": -1}
    for axis, (plus, minus) in _HEMISPHERES.items()
}
_ADVICE = {axis: f"Write one as -1.25 or 1°15'00\"{minus}." for axis, (_, minus) in _HEMISPHERES.items()}
_DECIMAL = re.compile(r"-?[0-9]{1,3}\.[0-9]{1,30}")  # most cells, which need no more thought
_PART = r"(\d{1,12}(?:[.,]\d*)?)"  # a coordinate has no thousands, so either mark is a decimal one
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?) ?{_PART}(E[+-]?\d\d?)?"
    rf"(?:(?: ?(?:DEG|[°D:-]) ?| ){_PART}(?:(?: ?['′’M:-] ?| ){_PART})?)?(?: ?DEG)?"
    r"[ °'′’\"”]*(?:- ?(?=[NSEW]))?([NSEW]?)"
)
_DEGREE_SIGN = re.compile(r"[º˚]|(?<=\d)o")  # a capital O is west in Spanish and east in German
_SECONDS_MARK = re.compile(r"(m ?[\d.,]+)s|(M ?[\d.,]+)S")  # 47d13m12s is not south
_LONGITUDE_FIRST = re.compile(r"lo?ng?.*lat", re.IGNORECASE)
_WELL_KNOWN_TEXT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+?)? ?\)")
_BETWEEN = (r" ?[;/] ?", ", ", ",", r"(?<=\d[NS]) ?|(?<=\W[NS]) ?", r" (?=[EW] ?\d)", " ")


def _plain(cell: str) -> str:
    text = tidy(_DEGREE_SIGN.sub("°", cell[:100]))
    return " ".join(_SECONDS_MARK.sub(r'\1\2"', text).upper().split())


def degrees_of(cell: str, axis: str, *, is_south_or_west: bool = False) -> float:
    """North or east. `is_south_or_west` holds for a number with no sign or hemisphere, as under `Lon (W)`."""
    if (
        _DECIMAL.fullmatch(cell)
        and not is_south_or_west
        and abs(degrees := float(cell)) <= min(MOST_DEGREES[axis], 180)
    ):
        return degrees
    advice = _ADVICE[axis]
    if angle := _ANGLE.fullmatch(_plain(cell)):
        before, sign, whole, exponent, *fractions, after = angle.groups("")
        minutes, seconds = (float(part.replace(",", ".") or 0) for part in fractions)
        degrees = float(whole.replace(",", ".") + exponent) + minutes / 60 + seconds / 3600
        parts = list(filter(None, [whole, *fractions]))
        # Only the last part has decimals, or 47.22 8.5 would pass for one angle. 60.0 comes of rounding.
        is_angle = all(map(str.isdigit, parts[:-1])) and max(minutes, seconds) <= 60
        side = sign + before + after
        if degrees > 360:
            advice = "It looks like a projected coordinate, such as UTM, or NMEA's ddmm.mm: convert it to degrees."
        elif degrees > MOST_DEGREES[axis]:
            advice = "It is beyond 90°. Are latitude and longitude swapped?"
        elif is_angle and side in _SIGNS[axis]:
            degrees *= -1 if is_south_or_west and not side else _SIGNS[axis][side]
            return degrees + 360 if degrees < -180 else degrees
    raise ValueError(f"'{excerpt(cell)}' is not a {axis}. {advice}")


def names_longitude_first(heading: str) -> bool:
    return _LONGITUDE_FIRST.search(heading[:200]) is not None


def is_position(cell: str) -> bool:
    """Whether it holds both coordinates, and cannot be one with a decimal comma or with minutes."""
    with suppress(ValueError):
        degrees_of(cell, "longitude")
        return False
    with suppress(ValueError):
        position_of(cell)
        return True
    return False


def position_of(cell: str, *, is_longitude_first: bool = False) -> tuple[float, float]:
    """The latitude and the longitude, from one cell that holds both."""
    text = _plain(cell)
    if point := _WELL_KNOWN_TEXT.fullmatch(text):
        return degrees_of(point[2], "latitude"), degrees_of(point[1], "longitude")
    text = text.strip("()[] ")
    for mark in _BETWEEN:
        # A lone 47,22 is one number with a decimal comma.
        if len(parts := re.split(mark, text)) == 2 and not re.fullmatch(r"[-+]?\d+,\d{3,}", text):
            first, second = parts
            is_reversed = bool(re.search("[NS]", second)) or (is_longitude_first and not re.search("[NS]", first))
            with suppress(ValueError):
                latitude, longitude = (second, first) if is_reversed else (first, second)
                return degrees_of(latitude, "latitude"), degrees_of(longitude, "longitude")
    raise ValueError(f"'{excerpt(cell)}' is not a latitude and a longitude. Write them as 47.22, 8.5, in degrees.")
