"""The units that planners write, and their conversion to those of a request."""

import math
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

_SPELLED_OUT = [
    (re.compile(pattern, re.IGNORECASE), f" {word} ")
    for pattern, word in (
        (r"\bkm ?/ ?hr?\b", "kmh"),
        (r"\bm ?/ ?s(?:ec)?\b", "mps"),
        (r"\bmi ?/ ?hr?\b", "mph"),
        (r"(?<=db) ?/|(?<=dbm) ?/", "per"),
        (r"%", "percent"),
        (r"[°º]", "deg"),
        (r"λ", "wavelengths"),
    )
]
DIPOLE_DBI = 2.15


class Unit(NamedTuple):
    name: str
    spellings: str  # besides the name, in lower case
    convert: Callable[[float], float] = float


def _times(factor: float) -> Callable[[float], float]:
    """Rounded to the digits that anyone types, so that 1.001 km is exactly 1001 m."""
    return float if factor == 1 else lambda value: float(f"{value * factor:.15g}")


def _decibels(offset_db: float) -> Callable[[float], float]:
    def convert(value: float) -> float:
        if value <= 0:
            raise ValueError("In this unit it must be above 0.")
        return 10 * math.log10(value) + offset_db

    return convert


# The first unit of each quantity is that of the request.
Quantity = tuple[Unit, ...]
PERCENT = Unit("%", "percent pct", _times(0.01))
_PREFIXES = (("Hz", "гц", 1), ("kHz", "кгц", 1e3), ("MHz", "мгц", 1e6), ("GHz", "ггц", 1e9))

LENGTH = (
    Unit("m", "metre metres meter meters м"),
    Unit("km", "kms kilometre kilometres kilometer kilometers км", _times(1000)),
    Unit("ft", "feet foot", _times(0.3048)),
    Unit("mi", "mile miles", _times(1609.344)),
    Unit("nmi", "", _times(1852)),
    Unit("cm", "", _times(0.01)),
    Unit("mm", "", _times(0.001)),
)
HERTZ = tuple(Unit(name, spelling, _times(hertz)) for name, spelling, hertz in _PREFIXES)
MEGAHERTZ = tuple(Unit(name, spelling, _times(hertz / 1e6)) for name, spelling, hertz in _PREFIXES[2:] + _PREFIXES[:2])
POWER = (
    Unit("dBm", "dbmw дбм"),
    Unit("dBW", "", lambda value: value + 30),
    Unit("mW", "milliwatt milliwatts", _decibels(0)),
    Unit("W", "watt watts вт", _decibels(30)),
    Unit("kW", "", _decibels(60)),
)
GAIN = (Unit("dBi", "db дби дб"), Unit("dBd", "", lambda value: value + DIPOLE_DBI))
DECIBELS = (Unit("dB", "дб"),)
RATIO = (*DECIBELS, Unit("linear", "lin", _decibels(0)))
SPEED = (
    Unit("km/h", "kmh kph kmph"),
    Unit("mph", "", _times(1.609344)),
    Unit("m/s", "mps", _times(3.6)),
    Unit("knots", "kn kt kts knot", _times(1.852)),
)
FRACTION = (Unit("fraction", "frac"), PERCENT)
ANGLE = (Unit("deg", "degree degrees"), Unit("rad", "radians", math.degrees))
COORDINATE = ANGLE[:1]
WAVELENGTHS = (Unit("wavelengths", "wavelength lambda wl"),)
NUMBER = (Unit("", ""),)


def _spellings(*quantities: Quantity) -> set[str]:
    units = [unit for quantity in quantities for unit in quantity]
    return {word for unit in units for word in (unit.name.lower(), *unit.spellings.split()) if word.isalpha()}


RADIO_SPELLINGS = _spellings(LENGTH, HERTZ, POWER, GAIN, SPEED, WAVELENGTHS) | {"dbuv", "uv", "dbc"}
SPELLINGS = RADIO_SPELLINGS | _spellings(RATIO, FRACTION, ANGLE)


def spelled_out(text: str) -> str:
    """With the units that hold a sign made into words."""
    for pattern, word in _SPELLED_OUT:
        text = pattern.sub(word, text)
    return unicodedata.normalize("NFKC", text)


def spelling_of(text: str) -> str:
    return spelled_out(text).strip(" .()[]").lower()


def unit_spelled(spelling: str, quantity: Quantity) -> Unit | None:
    return next((unit for unit in quantity if spelling in (unit.name.lower(), *unit.spellings.split())), None)


def listed(quantity: Quantity) -> str:
    names = [unit.name for unit in quantity if unit.name]
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "no unit"
