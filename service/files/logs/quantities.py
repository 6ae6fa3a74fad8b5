"""Numbers with their units, which may stand in each cell or in the column's heading."""

import math
import re
from collections.abc import Iterable, Mapping

from service.files.tables.numbers import NumberFormat, is_number, tidy
from service.files.tables.units import LENGTH, SPEED, TIME, sizes
from service.problems import excerpt

NO_READING = {"", "-", "--", "---", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}

_PREFIXES = {"": 1, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
MILLIWATTS = {f"{prefix}w": size * 1e3 for prefix, size in _PREFIXES.items()}
MICROVOLTS = {f"{prefix}v": size * 1e6 for prefix, size in _PREFIXES.items()}
DECIBELS = ("db", "dbm", "dbw", "dbuv", "dbuv/m", "dbmv", "dbfs", "dbhz", "db-hz")
SECONDS = sizes(TIME)
# Spellings that are clear only in a column that is known to hold distances or speeds.
METRES = sizes(LENGTH) | {"nm": sizes(LENGTH)["nmi"]}
KMH = sizes(SPEED) | {"ms": sizes(SPEED)["m/s"]}

_UNITS = {*MILLIWATTS, *MICROVOLTS, *DECIBELS, *SECONDS, *METRES, *KMH}
_WITH_UNIT = re.compile(r"(.{0,60}?[0-9.])\s*([a-zμ][a-zμ/-]{0,12})", re.IGNORECASE)
_SEVERAL = re.compile(r"[\[({]?\s*(?:[+-]?[0-9]++(?:\.[0-9]++)?(?:\s*dBm?)?(?:[\s,;|/]++|(?=[\])}]|$)))+[\])}]?")
_COUNTS = dict(enumerate(("two", "three", "four", "five", "six", "seven", "eight"), start=2))


def _plain(text: str) -> str:
    return tidy(text).casefold().replace("μ", "u")


def is_unit(cell: str) -> bool:
    return _plain(cell).strip("[]() ") in _UNITS


def is_missing(cell: str) -> bool:
    return _plain(cell) in NO_READING


def words_of(heading: str) -> list[str]:
    """`rxPower (km/h)` has rx, power and km/h."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(heading[:200]))
    joined = re.sub(r"(?<![a-z])(km|m|mi)[ _]?(?:/|per|_)[ _]?(hr|h|s)(?![a-z])", r"\1/\2", _plain(spaced))
    return re.findall(r"(?:km|m|mi)/(?:hr|h|s)\b|[^\W\d_]+", joined)


def unit_in(heading: str, units: Mapping[str, float]) -> float | None:
    return next((units[word] for word in reversed(words_of(heading)) if word in units), None)


def split_unit(cell: str) -> tuple[str, str]:
    """The number and its unit, which is empty where the cell has none."""
    if cell[-1:].isdigit() or not (match := _WITH_UNIT.fullmatch(tidy(cell))) or _plain(match[2]) not in _UNITS:
        return cell, ""
    return match[1], _plain(match[2])


def is_quantity(cell: str) -> bool:
    return is_number(split_unit(cell)[0])


def several_numbers(cell: str) -> str | None:
    """How many a cell holds, in words, if it is a list of them."""
    if len(cell) > 10_000 or is_quantity(cell) or not _SEVERAL.fullmatch(tidy(cell)):
        return None
    count = len(re.findall(r"[0-9]+(?:\.[0-9]+)?", cell))
    return _COUNTS.get(count, str(count)) if count > 1 else None


class Quantities:
    """The reader of one column's cells."""

    def __init__(self, cells: Iterable[str], separator: str, *, has_thousands: bool) -> None:
        numbers = (split_unit(cell)[0] for cell in cells)
        self.number_format = NumberFormat.of(numbers, separator, has_thousands=has_thousands)

    def read(self, cell: str) -> tuple[float, str]:
        """Raises ValueError with the cause."""
        number, unit = split_unit(cell)
        if is_number(number) and "%" not in number:
            return self.number_format.read(number), unit
        if count := several_numbers(cell):
            raise ValueError(f"'{excerpt(cell)}' holds {count} numbers.")
        raise ValueError(f"'{excerpt(cell)}' is not a number.")

    def measure(self, cell: str, units: Mapping[str, float], usual: float) -> float:
        """In the unit of size 1. `usual` is the size of the unit of a bare number."""
        if is_missing(cell):
            return math.nan
        value, unit = self.read(cell)
        if unit and unit not in units:
            raise ValueError(f"'{excerpt(cell)}' has a unit of something else.")
        return value * units.get(unit, usual)
