"""What a cell may hold beside a bare number: nothing, a unit, a number with its unit, a time or a list."""

import re

from service.files.tables import units
from service.files.tables.numbers import is_number, tidy
from service.files.tables.times import is_stamp

_BLANKS = {"", "-", "--", "---", "n/a", "na"}
_NO_READING = _BLANKS | {"?", "#n/a", "nan", "-nan", "null", "none"}
_WITH_UNIT = re.compile(r"([-+]?[\d.,][\d.,'’ ]*(?:[eE][-+]?\d+)?)\s*([^\d\s.,+-][^\d]{0,20})")
_LIST = re.compile(r"[\[({]?\s*(?:[+-]?[0-9]++(?:\.[0-9]++)?(?:\s*dBm?)?(?:[\s,;|/]++|(?=[\])}]|$)))+[\])}]?")


def is_blank(cell: str) -> bool:
    return tidy(cell).lower() in _BLANKS


def is_missing(cell: str) -> bool:
    """Blank, or what a program writes for no reading. In a budget, NaN or #N/A is a fault and not a blank."""
    return tidy(cell).lower() in _NO_READING


def is_unit(cell: str) -> bool:
    return len(cell) < 20 and units.spelling_of(cell) in units.SPELLINGS


def is_logged_unit(cell: str) -> bool:
    """Also one such as s or V, which among a budget's words may mean something else."""
    return len(cell) < 20 and units.spelling_of(cell) in units.LOGGED_SPELLINGS


def number_and_unit(cell: str) -> tuple[str, str | None]:
    """The number's text and the unit's spelling; the whole cell if it has no such parts."""
    parts = _WITH_UNIT.fullmatch(tidy(cell)) if len(cell) < 100 and not cell[-1:].isdigit() else None
    return (parts[1].strip(), units.spelling_of(parts[2])) if parts else (cell, None)


def is_quantity(cell: str) -> bool:
    return is_number(number_and_unit(cell)[0])


def count_of_numbers(cell: str) -> int:
    """0 unless the cell holds only numbers. Any unit must be a known one, so `5G RSRP` holds none."""
    number, unit = number_and_unit(cell)
    if is_number(number) and (unit is None or unit in units.SPELLINGS or unit in units.LOGGED_SPELLINGS):
        return 1
    is_list = len(cell) < 10_000 and _LIST.fullmatch(tidy(cell))
    return len(re.findall(r"[0-9]+(?:\.[0-9]+)?", cell)) if is_list else 0


def is_value(cell: str) -> bool:
    """Numbers or a time, and so no heading."""
    return count_of_numbers(cell) > 0 or is_stamp(cell)
