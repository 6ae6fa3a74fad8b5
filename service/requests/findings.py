"""The one type for a warning, an error or an assumption, whether of one request or of many rows."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple, TypedDict

import numpy as np

from api_schemas.base import AnswerWarning
from service.numerics.arrays import Flags, Indices
from service.numerics.columns import Column, rows_of

_FIRST_ROW = np.zeros(1, np.intp)


class Bounds(TypedDict):
    worse_db: Column
    better_db: Column


NO_EFFECT = Bounds(worse_db=0.0, better_db=0.0)  # of a finding that cannot turn a verdict, though its code could


class Finding(NamedTuple):
    """Its numbers stay values until somebody reads its message. Each is one for all its rows, or one for each."""

    code: str
    text: str  # the message, or a format for `values`
    values: tuple[Column, ...] = ()
    pointer: str | None = None
    rows: Indices = _FIRST_ROW  # in rising order
    worse_db: Column = math.inf  # the most by which the true margin may lie under ours
    better_db: Column = math.inf  # and over it
    heading: str = ""  # of the file's column that it is about
    is_of_file: bool = False  # it is about a file's layout, and not about one row's values
    is_doubt: bool = False  # it holds back the verdict of its rows, as `verdicts.judge` has found

    def where(self, mask: Flags) -> "Finding":
        """For some of its rows. The mask follows `rows`."""
        if mask.all():
            return self
        kept = np.flatnonzero(mask)  # several times quicker than the mask itself
        return self._replace(
            rows=self.rows[kept],
            values=tuple(rows_of(value, kept) for value in self.values),
            worse_db=rows_of(self.worse_db, kept),
            better_db=rows_of(self.better_db, kept),
        )

    def for_all(self) -> "Finding":
        """As a finding of a whole request, with its first row's message and the widest of its bounds."""
        worse_db, better_db = float(np.max(self.worse_db)), float(np.max(self.better_db))
        return self._replace(text=self.message(), values=(), rows=_FIRST_ROW, worse_db=worse_db, better_db=better_db)

    def message(self) -> str:
        """That of its first row."""
        return self.text.format(*[rows_of(value, 0) for value in self.values]) if self.values else self.text

    def messages(self) -> str | list[str]:
        """One for all its rows, or one for each."""
        varying = [value for value in self.values if isinstance(value, np.ndarray)]
        if not varying:
            return self.message()
        rows: Any = slice(None)
        if is_shared := len(varying) == 1 and varying[0].dtype == float:  # rows with one value share one text
            _, rows, places = np.unique(varying[0], return_index=True, return_inverse=True)
        columns = [value[rows].tolist() if isinstance(value, np.ndarray) else repeat(value) for value in self.values]
        texts = list(map(self.text.format, *columns))
        return np.array(texts, object)[places].tolist() if is_shared else texts

    def by_row(self) -> Iterator[tuple[int, str]]:
        messages = self.messages()
        return zip(self.rows.tolist(), repeat(messages) if isinstance(messages, str) else messages, strict=False)

    def as_warning(self) -> AnswerWarning:
        return AnswerWarning(code=self.code, message=self.message(), pointer=self.pointer, is_doubt=self.is_doubt)


def rows_having(findings: Iterable[Finding], count: int) -> Flags:
    mask = np.zeros(count, bool)
    for finding in findings:
        mask[finding.rows] = True
    return mask


def among(findings: Iterable[Finding], mask: Flags) -> list[Finding]:
    """As far as they concern the rows in the mask."""
    return [kept for finding in findings if len((kept := finding.where(mask[finding.rows])).rows)]


def placed(findings: Iterable[Finding], rows: Indices) -> list[Finding]:
    """Those of a group of rows, as findings of the table in which the group has these rows."""
    return [finding._replace(rows=rows[finding.rows]) for finding in findings]


@dataclass
class Counted:
    """The findings of one kind."""

    first: Finding  # that of the first row
    count: int
    rows: list[int]  # the numbers of the first few


class Tally:
    """Findings by kind, over any number of blocks of rows."""

    def __init__(self, rows_named: int = 10) -> None:
        self._kinds: dict[object, Counted] = {}
        self._rows_named = rows_named

    def add(self, findings: Iterable[Finding], numbers: Indices) -> "Tally":
        """`numbers` are what the user calls the block's rows."""
        alike: dict[object, list[Finding]] = {}
        for each in findings:
            about = each.text if each.is_of_file or not each.code else each.pointer
            alike.setdefault((each.code, each.is_doubt, each.heading, about), []).append(each)
        for key, some in alike.items():
            rows = some[0].rows if len(some) == 1 else np.flatnonzero(rows_having(some, len(numbers)))
            kind = self._kinds.setdefault(key, Counted(min(some, key=lambda each: each.rows[0]), 0, []))
            kind.count += len(rows)
            kind.rows += numbers[rows[: self._rows_named - len(kind.rows)]].tolist()
        return self

    @property
    def kinds(self) -> Sequence[Counted]:
        """The doubts first, and then the commonest."""
        return sorted(self._kinds.values(), key=lambda kind: (not kind.first.is_doubt, -kind.count))
