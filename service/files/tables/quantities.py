"""What a cell may hold beside a bare number: nothing, a unit, or a number with its unit."""

import re

from service.files.tables import units
from service.files.tables.numbers import is_number, tidy

_BLANKS = {"", "-", "--", "---", "n/a", "na"}
_WITH_UNIT = re.compile(r"([-+]?[\d.,][\d.,'’ ]*(?:[eE][-+]?\d+)?)\s*([^\d\s.,+-][^\d]{0,20})")


def is_blank(cell: str) -> bool:
    return tidy(cell).lower() in _BLANKS


def is_unit(cell: str) -> bool:
    return len(cell) < 20 and units.spelling_of(cell) in units.SPELLINGS


def number_and_unit(cell: str) -> tuple[str, str | None]:
    """The number's text and the unit's spelling; the whole cell if it has no such parts."""
    parts = _WITH_UNIT.fullmatch(tidy(cell)) if len(cell) < 100 else None
    return (parts[1].strip(), units.spelling_of(parts[2])) if parts else (cell, None)


def is_quantity(cell: str) -> bool:
    return is_number(number_and_unit(cell)[0])
