"""Numbers as people type them. Where a mark could be read two ways, the rest of the file decides or nobody does."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from pydantic_core import from_json

from service.files.tables.cells import Stored, StoredNumber
from service.files.tables.unpack import UNCALCULATED
from service.numerics.arrays import Floats
from service.problems import excerpt

_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-") | {"\u200b": "", "\ufeff": ""})
_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([ ,.'’])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]*)?")
_TWO_WAYS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
OBVIOUS = re.compile(r"-?[0-9]{1,20}(?:\.(?:[0-9]{1,2}|[0-9]{4,30}))?")  # most cells, which need no more thought
_NOT_PLAIN = re.compile(r"[^-+0-9.eE ;]")
_ANY_TWO_WAYS = re.compile(r"(?<![0-9])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9])")
_LONGEST = 60
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
_MOST_PLACES = 350
with np.errstate(over="ignore"):  # where a long double is no wider, these are not used
    _WIDE_POWERS_OF_TEN = np.longdouble(10) ** np.arange(-_MOST_PLACES, _MOST_PLACES)


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS)
    return cell.strip().removeprefix("'")


def _ungrouped(text: str) -> str | None:
    """Without thousands marks, but with its own decimal mark; None if it is no number."""
    if len(text) > _LONGEST:
        return None
    if _PLAIN.fullmatch(text):
        return text
    if grouped := _GROUPED.fullmatch(text):
        return grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return None


def is_number(cell: str) -> bool:
    return bool(OBVIOUS.fullmatch(cell)) or _ungrouped(tidy(cell).removesuffix("%").rstrip()) is not None


def rounded(values: Floats, digits: int) -> Floats:
    """To so many significant digits, which are then all that each number's shortest form has."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        is_exact = (places >= 0) & (places <= 22)  # the powers of ten that a float holds exactly
        scales = _POWERS_OF_TEN[np.where(is_exact, places, 0).astype(int)]
        result: Floats = np.rint(values * scales) / scales
    others = ~is_exact & np.isfinite(places)
    if others.any() and np.finfo(np.longdouble).precision > digits:
        wide_scales = _WIDE_POWERS_OF_TEN[places[others].astype(int) + _MOST_PLACES]
        with np.errstate(over="ignore"):
            result[others] = np.rint(values[others] * wide_scales) / wide_scales
    else:
        result[others] = [float(f"{value:.{digits}g}") for value in values[others].tolist()]
    return result


@dataclass(frozen=True)
class NumberFormat:
    decimal_mark: str
    certain: bool  # whether a lone mark before three digits can be taken for the decimal mark

    @classmethod
    def of(cls, cells: Iterable[str], separator: str, *, has_thousands: bool = True) -> "NumberFormat":
        marks: set[str] = set()
        doubtful: set[str] = set()
        for cell in cells:
            if ("," in cell or ("." in cell and "." not in marks)) and not isinstance(cell, Stored):
                text = tidy(cell).removesuffix("%").rstrip()
                found = {mark for mark in ".," if mark in (_ungrouped(text) or "")}
                (doubtful if _TWO_WAYS.fullmatch(text) and has_thousands and "%" not in cell else marks).update(found)
        if len(marks) == 1:
            return cls(marks.pop(), certain=True)
        usual = "," if separator == ";" and "." not in marks and doubtful != {"."} else "."
        return cls(usual, certain=separator == "," and not marks)

    def read(self, cell: str, *, is_fraction: bool = False) -> float:
        """Raises ValueError with the cause. Only a fraction may be written as a percentage."""
        if OBVIOUS.fullmatch(cell):
            return float(cell)
        text = tidy(cell)
        is_percentage = is_fraction and text.endswith("%")
        text = text.removesuffix("%").rstrip() if is_percentage else text
        digits = _ungrouped(text)
        if digits is None and cell == UNCALCULATED:
            raise ValueError("This formula has no stored value. Open the workbook in a spreadsheet, and save it.")
        if digits is None:
            raise ValueError(f"'{excerpt(cell)}' is not a number.")
        is_clear = is_percentage or isinstance(cell, StoredNumber) or (self.certain and self.decimal_mark in text)
        if not is_clear and _TWO_WAYS.fullmatch(text):
            whole, small = re.sub("[.,]", "", text), f"{text[:-4]}{self.decimal_mark}{text[-3:]}0"
            raise ValueError(
                f"'{text}' is ambiguous: the mark may set off thousands or decimals. Write {whole} or {small}."
            )
        digits = digits.replace(",", ".")
        return float(Decimal(digits) / 100) if is_percentage else float(digits)

    def read_all(self, cells: Sequence[str]) -> Floats | None:
        """A whole column at once, with NaN for an empty cell. None if any cell needs the care of `read`."""
        text = ";".join(cells)
        is_clear = self.certain and (self.decimal_mark == "." or "." not in text)
        text = text.replace(self.decimal_mark, ".") if is_clear else text
        if _NOT_PLAIN.search(text) or (not is_clear and _ANY_TWO_WAYS.search(text)):
            return None
        text = f";{text};".replace(";;", ";NaN;").replace(";;", ";NaN;")[1:-1].replace(";", ",")
        try:  # by way of JSON, whose reader is several times as fast as Python's
            numbers = np.array(from_json(f"[{text}]"), float)
        except (ValueError, OverflowError):
            return None
        return numbers if len(numbers) == len(cells) else None
