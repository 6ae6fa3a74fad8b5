"""The units that people write in sheets and logs, and their conversion to those of a request."""

import math
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from service.files.tables.numbers import rounded
from service.files.tables.rewriting import rewriter
from service.numerics.arrays import Floats

_spelled_out = rewriter(
    (r"\bkm ?/ ?hr?\b", " kmh "),
    (r"\bnaut(?:ical|\.)? ?miles?\b", " nmi "),
    (r"\bmm ?/ ?hr?\b", " mmh "),
    (r"\bin(?:ch|ches)? ?/ ?h(?:r|our)?\b", " inph "),
    (r"\bm ?/ ?s(?:ec)?\b", " mps "),
    (r"\bmi ?/ ?hr?\b", " mph "),
    (r"\bmb(?:it)? ?/ ?s\b", " mbps "),
    (r"\bkb(?:it)? ?/ ?s\b", " kbps "),
    (r"\bgb(?:it)? ?/ ?s\b", " gbps "),
    (r"[µμ]s\b", " usec "),
    (r"(?<=db) ?/|(?<=dbm) ?/", " per "),
    (r"%", " percent "),
    (r"[°º] ?c\b", " celsius "),
    (r"[°º] ?f\b", " fahrenheit "),
    (r"[°º]", " deg "),
    (r"λ", " wavelengths "),
)
DIPOLE_DBI = 2.15


class Unit(NamedTuple):
    name: str
    others: str = ""  # its further spellings, in lower case
    size: float = 1
    offset: float = 0
    db_a_decade: int = 0  # of a power or a voltage, where the request's unit is in decibels

    @property
    def spellings(self) -> list[str]:
        return [self.name.lower(), *self.others.split()]

    def convert(self, values: Floats) -> Floats:
        """NaN for a linear value that is not above 0."""
        if self.db_a_decade:
            values = self.db_a_decade * np.log10(np.where(values > 0, values, np.nan))
        elif self.size != 1:  # to the digits that anyone types, so that 1.001 km is exactly 1001 m
            values = rounded(values * self.size, 15)
        return values + self.offset if self.offset else values


# The first unit of each quantity is that of the request.
Quantity = tuple[Unit, ...]
PERCENT = Unit("%", "percent pct", 0.01)
_PREFIXES = (("Hz", "гц", 1), ("kHz", "кгц", 1e3), ("MHz", "мгц", 1e6), ("GHz", "ггц", 1e9))

LENGTH = (
    Unit("m", "metre metres meter meters metros м"),
    Unit("km", "kms kilometre kilometres kilometer kilometers км", 1000),
    Unit("ft", "feet foot", 0.3048),
    Unit("mi", "mile miles", 1609.344),
    Unit("nmi", "nm", 1852),
    Unit("yd", "yards", 0.9144),
    Unit("cm", "", 0.01),
    Unit("mm", "", 0.001),
)
TIME = (
    Unit("s", "sec secs seconds"),
    Unit("ms", "msec millis milliseconds", 1e-3),
    Unit("us", "usec micros microseconds", 1e-6),
    Unit("ns", "nsec nanos nanoseconds", 1e-9),
    Unit("min", "minutes", 60),
    Unit("h", "hours", 3600),
)
HERTZ = tuple(Unit(name, spelling, hertz) for name, spelling, hertz in _PREFIXES)
MEGAHERTZ = tuple(Unit(name, spelling, hertz / 1e6) for name, spelling, hertz in _PREFIXES[2:] + _PREFIXES[:2])
POWER = (
    Unit("dBm", "dbmw дбм"),
    Unit("dBW", offset=30),
    Unit("mW", "milliwatt milliwatts", db_a_decade=10),
    Unit("W", "watt watts вт", offset=30, db_a_decade=10),
    Unit("kW", offset=60, db_a_decade=10),
)
_MICROVOLT_DBM = 10 * math.log10(1e-9 / 50)  # across 50 Ω
LEVEL = (
    *POWER,
    Unit("µV", "uv μv microvolts", 1, _MICROVOLT_DBM, 20),
    Unit("dBµV", "dbuv dbμv", offset=_MICROVOLT_DBM),
)
# A log's levels are only compared with each other, so watts become dBm and volts dBµV.
_SMALL_PREFIXES = ("", "m", "u", "n", "p", "f")
WATTS = tuple(Unit(f"{prefix}W", offset=30 - 30 * at, db_a_decade=10) for at, prefix in enumerate(_SMALL_PREFIXES))
VOLTS = tuple(Unit(f"{prefix}V", offset=120 - 60 * at, db_a_decade=20) for at, prefix in enumerate(_SMALL_PREFIXES))
OTHER_DECIBELS = tuple(map(Unit, ("dBuV", "dBuV/m", "dBmV", "dBFS", "dBHz", "dB-Hz")))  # which give no power
GAIN = (Unit("dBi", "db dbic дби дб"), Unit("dBd", offset=DIPOLE_DBI))
DECIBELS = (Unit("dB", "дб"),)
RATIO = (*DECIBELS, Unit("linear", "lin", db_a_decade=10))
SPEED = (
    Unit("km/h", "kmh kph kmph km/hr"),
    Unit("mph", "mi/h", 1.609344),
    Unit("m/s", "mps", 3.6),
    Unit("knots", "kn kt kts knot", 1.852),
)
FRACTION = (Unit("fraction", "frac"), PERCENT)
ANGLE = (Unit("deg", "degree degrees"), Unit("rad", "radians", 180 / math.pi))
COORDINATE = ANGLE[:1]
WAVELENGTHS = (Unit("wavelengths", "wavelength lambda wl"),)
RAIN_RATE = (Unit("mm/h", "mmh"), Unit("in/h", "inph", 25.4))
TEMPERATURE = (Unit("°C", "celsius c degc"), Unit("°F", "fahrenheit f degf", 5 / 9, -160 / 9))
BIT_RATE = (Unit("Mbit/s", "mbps"), Unit("kbit/s", "kbps", 1e-3), Unit("Gbit/s", "gbps", 1e3))
PRESSURE = (Unit("hPa", "mbar mb"),)
NUMBER = (Unit(""),)


def sizes(*quantities: Quantity) -> dict[str, float]:
    """Of each unit, by its spellings."""
    return {spelling: unit.size for quantity in quantities for unit in quantity for spelling in unit.spellings}


RADIO_SPELLINGS = {*filter(str.isalpha, sizes(LENGTH, HERTZ, POWER, GAIN, SPEED, WAVELENGTHS)), "dbuv", "uv", "dbc"}
# Those that are a unit wherever they stand in a heading. Others, such as ms and min, are one only in brackets.
SPELLINGS = RADIO_SPELLINGS | {*filter(str.isalpha, sizes(RATIO, FRACTION, ANGLE, RAIN_RATE, BIT_RATE))}
SPELLINGS |= {"ns", "nsec", "us", "usec", "celsius", "fahrenheit", "hpa", "mbar"}
BRACKETED_SPELLINGS = {*sizes(TIME, TEMPERATURE, PRESSURE)}
LOGGED_SPELLINGS = {*sizes(POWER, DECIBELS, OTHER_DECIBELS, WATTS, VOLTS, TIME, LENGTH, SPEED)}


def spelled_out(text: str) -> str:
    """With the units that hold a sign made into words."""
    return unicodedata.normalize("NFKC", _spelled_out(text))


@lru_cache(maxsize=1024)
def spelling_of(text: str) -> str:
    return spelled_out(text).strip(" .()[]").lower().replace("μ", "u")


def unit_spelled(spelling: str, quantity: Quantity) -> Unit | None:
    return next((unit for unit in quantity if spelling in unit.spellings), None)


def listed(quantity: Quantity) -> str:
    names = [unit.name for unit in quantity if unit.name]
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "no unit"
