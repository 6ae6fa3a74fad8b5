"""Timestamps as loggers write them, in seconds. Only their differences matter."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np

from service.files.tables.numbers import tidy
from service.numerics.arrays import Floats
from service.problems import excerpt

DAY_S = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:(?P<date>.{5,30}?)(?:t|_|,? +|-|:))??"
    r"(?P<hours>\d{1,3})(?P<mark>[:.-])(?P<minutes>[0-5]\d)"
    r"(?:(?P=mark)(?P<seconds>[0-6]\d)(?:[.,:_](?P<part>\d{1,12}))?)?"
    r" ?(?P<half>[ap]m)? ?(?:[a-z]{1,5})? ?"
    r"(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?(?: [a-z]{1,5})?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)[t_ -]?([0-2]\d)([0-5]\d)([0-6]\d)(\.\d+)?(z?)")
_YEAR_LAST = re.compile(r"(.*) (\d\d:\d\d:[\d.]+)(?: [a-z]+)? (\d{4})")  # as C's ctime writes it
_STOPWATCH = re.compile(r"(\d{1,3}):([0-5]\d)[.,](\d+)")  # also what a spreadsheet leaves of a time with decimals
_EPOCH_S = (6e8, 4e9)  # 1989 to 2096
_SPREADSHEET_DAYS = (36_526, 60_000)  # 2000 to 2064


def _text(cell: str) -> str:
    text = tidy(cell[:100]).strip("[]").lower()
    if compact := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}{}".format(*compact.groups(""))
    if year_last := _YEAR_LAST.fullmatch(text):
        return "{0} {2} {1}".format(*year_last.groups())
    return text


def is_stamp(cell: str) -> bool:
    """Whether it is a date with a time, or a clock time, and not a bare number."""
    for day_first in (True, False):
        with suppress(ValueError):
            _seconds(cell, day_first=day_first)
            return True
    return False


@lru_cache(maxsize=256)
def _day(text: str, day_first: bool) -> int:
    numbers = [int(part) for part in re.findall(r"\d+", text)]
    named = [index for index, name in enumerate(_MONTHS, start=1) if name in text]
    if len(numbers) + len(named) == 2:  # as Android and syslog leave the year out
        numbers, day_first = [*numbers, 2000], False
    if named and len(numbers) == 2:
        (day, year), month = sorted(numbers) if numbers[0] > 31 else numbers, named[0]
    elif numbers and numbers[0] > 31:
        year, month, day = numbers
    else:
        first, second, year = numbers
        day, month = (first, second) if day_first else (second, first)
    if year > 9999:
        raise ValueError
    return date(year if year > 99 else 2000 + year, min(month, 13), min(day, 32)).toordinal()


def _seconds(cell: str, *, day_first: bool) -> float:
    """From a recent origin, so that microseconds survive."""
    text = _text(cell)
    if watch := _STOPWATCH.fullmatch(text):
        return 60 * int(watch[1]) + float(f"{watch[2]}.{watch[3]}")
    match = _STAMP.fullmatch(text) if len(text) < 80 else None
    if not match or (match["mark"] != ":" and not match["seconds"]):
        raise ValueError
    hours = int(match["hours"]) % 12 + 12 * (match["half"] == "pm") if match["half"] else int(match["hours"])
    minutes = 60 * hours + int(match["minutes"])
    if match["sign"]:
        minutes -= int(f"{match['sign']}1") * (60 * int(match["zone_hours"]) + int(match["zone_minutes"] or 0))
    days = _day(match["date"], day_first) - date(2025, 1, 1).toordinal() if match["date"] else 0
    # After a colon the fraction is a count of milliseconds.
    part = match["part"] or "0"
    fraction = int(part) / 1000 if f":{match['seconds']}:{part}" in text and len(part) < 3 else float(f"0.{part}")
    return days * DAY_S + 60 * minutes + int(match["seconds"] or 0) + fraction


def stamp_reader(cells: Iterable[str]) -> Callable[[str], float]:
    """It raises ValueError with the cause. 01/02 is read the way that makes the log the shorter."""
    dates = {match["date"] for cell in cells if (match := _STAMP.fullmatch(_text(cell))) and match["date"]}

    def misfit(day_first: bool) -> tuple[int, int]:
        days = []
        for text in dates:
            with suppress(ValueError):
                days.append(_day(text, day_first))
        return -len(days), max(days, default=0) - min(days, default=0)

    day_first = min((True, False), key=misfit)

    def read(cell: str) -> float:
        try:
            return _seconds(cell, day_first=day_first)
        except ValueError:
            raise ValueError(f"'{excerpt(cell)}' is not a time.") from None

    return read


def unwrapped(times_s: Floats) -> Floats:
    """Clock times start again at midnight, or each hour where only minutes are shown."""
    known = np.flatnonzero(~np.isnan(times_s))
    if not len(known) or times_s[known].min() < 0 or times_s[known].max() > DAY_S:
        return times_s
    period, result = 3600 if times_s[known].max() < 3600 else DAY_S, times_s.copy()
    result[known] = np.unwrap(times_s[known], discont=0.75 * period, period=period)
    return result


def implied_unit_s(numbers: Floats) -> float | None:
    """The unit that the size of bare numbers gives away: Unix time, or a spreadsheet's days."""
    middle, steps = float(np.nanmedian(numbers)), np.abs(np.diff(numbers[~np.isnan(numbers)]))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0
    # A counter of microseconds passes through the same sizes, but in steps that as seconds would be hours.
    for unit_s in (1, 1e-3, 1e-6, 1e-9):
        if _EPOCH_S[0] < middle * unit_s < _EPOCH_S[1] and step * unit_s < 1000:
            return unit_s
    is_decimal = abs(math.remainder(step * 1e4, 1)) < 1e-3 and step > 5e-5  # as seconds of the day would be
    return DAY_S if _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1] and step < 1e-3 and not is_decimal else None
