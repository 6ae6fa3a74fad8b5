"""Whether cells stand under their own headings. A cell that is lost or added moves all those after it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from statistics import median
from typing import NamedTuple

from service.files.logs import headings
from service.files.logs.quantities import is_missing, is_quantity, split_unit
from service.files.logs.times import is_stamp
from service.files.tables.numbers import tidy
from service.files.tables.reader import Row

_ZEROED = str.maketrans("123456789", "000000000")
_JOIN = "\x1f\x1e"  # that no cell holds
_USUAL_SHARE = 0.15  # of a column's cells, for a form to count as one of its own
_COLUMNS_AFTER = 4  # the last one that is read; these show a shift too
_MOST_HEADINGS = 300


@lru_cache(maxsize=4096)
def _form(cell: str) -> str:
    """What a number keeps from row to row: its sign, its decimal mark, and whether it is as long as an identifier."""
    if is_missing(cell):
        return ""
    if not is_quantity(cell):
        return "clock" if re.search(r"0[:./-]00[:./-]0", cell) else "text"
    number = tidy(split_unit(cell)[0])
    whole, *decimals = re.split("[.,]", number)
    return "-" * number.startswith("-") + ("long" if len(whole) > 6 else "0") + "." * bool(decimals)


class RowCheck:
    """Tells a shifted row from one that only ends early, by the forms that each column's cells usually have."""

    def __init__(self, usual_rows: Sequence[Row], last_read: int) -> None:
        self._width, self._last_read = len(usual_rows[0].cells), last_read
        self._compared = last_read + 1 + _COLUMNS_AFTER
        self._forms = [self._usual_forms(usual_rows, index) for index in range(min(self._width, 2 * self._compared))]
        whole = [row for row in usual_rows if row.cells[-1].strip()]
        is_usually_whole = 2 * len(whole) > len(usual_rows) and self._width <= self._compared
        self._ranges = [_usual_range(whole, index) for index in range(self._width)] if is_usually_whole else []
        self._is_aligned = lru_cache(maxsize=4096)(self._judge)

    def _usual_forms(self, rows: Sequence[Row], index: int) -> set[str]:
        counts = Counter(form for row in rows if (form := _form(row.cell(index).translate(_ZEROED))))
        # A last column that is seldom filled may hold nothing but what shifted rows push into it.
        total = len(rows) if self._last_read < index == self._width - 1 else counts.total()
        usual = {form for form, count in counts.items() if count >= _USUAL_SHARE * total}
        return {"", *usual, *(form.rstrip(".") for form in usual)}

    def is_aligned(self, row: Row) -> bool:
        if self._ranges and len(row.cells) == self._width and not row.cells[-1] and self._was_padded(row):
            return False
        # Rows that differ only in their digits are judged once.
        return self._is_aligned(_JOIN.join(row.cells[: self._compared]).translate(_ZEROED), len(row.cells))

    def _was_padded(self, row: Row) -> bool:
        """A spreadsheet fills up a row that lost a cell. Its numbers then suit the next columns, and not their own."""
        numbers = [_number(cell) for cell in row.cells[:-1]]
        suit_own, suit_next = (
            [low <= number <= high for number, (low, high) in zip(numbers, ranges, strict=False)]
            for ranges in (self._ranges, self._ranges[1:])
        )
        return any(all(suit_next[at:]) and not all(suit_own[at:]) for at in range(self._last_read + 1))

    def _judge(self, cells: str, length: int) -> bool:
        forms = [_form(cell) for cell in cells.split(_JOIN)]
        in_place, lacking = self._misfits(forms), self._width - length
        read = range(min(self._last_read + 1, len(forms)))
        if lacking > 0:  # it is used only if no cell that is read can have moved
            moved = [self._misfits(_shifted(forms, at, lacking)) for at in range(len(forms))]
            return all(moved[at] > in_place for at in read) and min(moved) >= in_place
        for at, by in product(read, [lacking] if lacking else [-2, -1, 1, 2]) if in_place else ():
            misfits, taken_out = self._misfits(_shifted(forms, at, by)), sum(map(bool, forms[at : at - by]))
            # By chance a shift may suit one odd cell of two, but hardly leave none, or meet a row with many.
            if misfits + taken_out < in_place - (misfits > 0 and in_place == 2 and not lacking):
                return False
        return True

    def _misfits(self, forms: list[str]) -> int:
        beyond = sum(map(bool, forms[self._width :]))
        return beyond + sum(form not in usual for form, usual in zip(forms, self._forms, strict=False))


def _number(cell: str) -> float:
    """NaN unless it is a plain one."""
    text = tidy(split_unit(cell)[0]).replace(",", ".")
    return float(text) if re.fullmatch(r"[+-]?[0-9]{1,30}\.?[0-9]*", text) else math.nan


def _usual_range(rows: Sequence[Row], index: int) -> tuple[float, float]:
    numbers = sorted(number for row in rows if not math.isnan(number := _number(row.cell(index)))) or [math.nan]
    low, high = numbers[len(numbers) // 10], numbers[-1 - len(numbers) // 10]
    allowance = 2 * (high - low) + 2
    return low - allowance, high + allowance


def _shifted(forms: list[str], at: int, by: int) -> list[str]:
    """With so many empty cells put in here, or, if negative, so many taken out."""
    return forms[:at] + [""] * by + forms[at + max(-by, 0) :]


class HeaderShift(NamedTuple):
    first: int  # the first heading that is out of place
    by: int  # how far to the right of it its cells stand
    is_sure: bool = True


class HeaderCheck:
    """Compares what the headings promise, such as times or dBm, with what the columns hold."""

    def __init__(self, names: Sequence[str], usual_rows: Sequence[Row]) -> None:
        self._names = names[:_MOST_HEADINGS]
        self._width = len(usual_rows[0].cells)
        self._cells = [
            [cell for row in usual_rows[-30:] if not is_missing(cell := row.cell(index))]
            for index in range(min(self._width, _MOST_HEADINGS))
        ]
        self._promises = {
            index: kind
            for index, name in enumerate(self._names)
            if (kind := _promise(name)) and (index >= len(self._cells) or self._cells[index])
        }
        self._agreement = lru_cache(maxsize=None)(self._agreement_at)

    def _agreement_at(self, kind: str, index: int) -> int:
        return _agreement(kind, self._cells[index]) if 0 <= index < len(self._cells) else 0

    def _agreements(self, shift: HeaderShift, *, wraps: bool = False) -> list[int]:
        moved = {index: index + shift.by * (index >= shift.first) for index in self._promises}
        lost = range(shift.first + min(shift.by, 0), shift.first)  # headings that the shift leaves without cells
        return [
            0 if index in lost else self._agreement(kind, moved[index] % self._width if wraps else moved[index])
            for index, kind in self._promises.items()
        ]

    def gain(self, shift: HeaderShift) -> int:
        """How much better the headings agree with their cells under this shift."""
        return sum(self._agreements(shift)) - sum(self._agreements(HeaderShift(0, 0)))

    def shift(self, extra_cells: int) -> HeaderShift | None:
        """The one that the cells speak for. Rows have `extra_cells` more than the header, which is evidence too."""
        in_place = self._agreements(HeaderShift(0, 0))
        best, most = None, 0
        for shift in self._candidates(extra_cells):
            moved = self._agreements(shift, wraps=not extra_cells and not shift.first)
            kinds = zip(self._promises.values(), in_place, moved, strict=True)
            found = [kind for kind, before, after in kinds if before < after == 1]
            if moved.count(1) > in_place.count(1) and (gain := sum(moved) - sum(in_place)) > most:
                is_sure = bool(extra_cells) or (gain > 1 and ("dbm" in found or len(found) > 1))
                if is_sure or {"dbm", "level", "loss"} & set(found):
                    best, most = shift._replace(is_sure=is_sure), gain
        return best

    def sound_headings(self, shift: HeaderShift) -> int:
        """How many of the first headings are surely before the shift."""
        return max((index + 1 for index in self._promises if index < shift.first), default=0)

    def lacks_levels(self) -> bool:
        """Whether a column that is headed as dBm holds something else."""
        levels = [index for index, kind in self._promises.items() if kind in ("dbm", "level") and index < self._width]
        return any(self._agreement("dbm", index) < 1 for index in levels)

    def _candidates(self, extra_cells: int) -> Iterator[HeaderShift]:
        for by in dict.fromkeys([extra_cells or 1, 1, -1, 2, -2]):
            if by * extra_cells >= 0 and (not extra_cells or abs(by) <= abs(extra_cells)):
                yield from (HeaderShift(first, by) for first in sorted({0, *self._promises}))


def _promise(heading: str) -> str | None:
    words = headings.words(heading)
    if headings.names_a_level(heading) or "noise" in words:
        return "dbm" if headings.DBM.search(words) else "level"
    return "loss" if headings.names_a_loss(heading) else headings.role_of(heading)


def _agreement(kind: str, cells: list[str]) -> int:
    """1 where the cells are plainly of this kind, −1 where they cannot be, and otherwise 0."""
    numbers = [number for number in map(_number, cells) if not math.isnan(number)]
    if not cells:
        return 0
    if 2 * sum(map(is_quantity, cells)) < len(cells):
        return 1 if kind == "time" and is_stamp(cells[-1]) else -1
    if not numbers:
        return 0
    middle = median(numbers)
    if kind in ("latitude", "longitude"):
        return int(abs(middle) <= 180 and any(re.search(r"[.,][0-9]{4}", cell) for cell in cells))
    if kind in ("dbm", "level"):
        return int(-150 < middle < -20)
    if kind == "loss":
        return int(30 < abs(middle) < 250 and len(set(numbers)) > 1)
    return -1 if middle < 0 else int(kind == "time" and 1e9 < middle < 2e9)
