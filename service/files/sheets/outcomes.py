"""The results of some rows, with their warnings and errors, which stay values until they are written."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from api_schemas.sheets import SheetWarning, VerdictCounts
from service.files.sheets.kind import TEXT
from service.files.sheets.sources import Places, Texts
from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.columns import Column, rows_of
from service.requests.rows import Finding

_VERDICTS = np.array(["", "fail", "pass", "check"], dtype=object)
_ROWS_NAMED = 10


class Note(NamedTuple):
    """A warning, an error or an assumption, and the rows that have it."""

    code: str
    rows: Places
    text: str  # the message, or a format for `values`
    values: tuple[Column, ...] = ()
    is_doubt: bool = False
    column: str = ""  # that it is about, as the file calls it
    is_general: bool = False  # it is about the file's layout, and not one row's values

    @classmethod
    def of(cls, finding: Finding, rows: Places, **fields: Any) -> "Note":
        return cls(finding.code, rows, finding.text, finding.values, **fields).where(finding.rows)

    def where(self, mask: NDArray[np.bool_]) -> "Note":
        """The mask follows `rows`."""
        if mask.all():
            return self
        return self._replace(rows=self.rows[mask], values=tuple(rows_of(value, mask) for value in self.values))

    def messages(self) -> str | list[str]:
        """One for all the rows, or one for each."""
        if not any(isinstance(value, np.ndarray) for value in self.values):
            return self.text.format(*self.values) if self.values else self.text
        columns = [value.tolist() if isinstance(value, np.ndarray) else repeat(value) for value in self.values]
        return list(map(self.text.format, *columns))

    def by_row(self) -> Iterator[tuple[int, str]]:
        messages = self.messages()
        return zip(self.rows.tolist(), repeat(messages) if isinstance(messages, str) else messages, strict=False)

    def first_message(self) -> str:
        return self.text.format(*[rows_of(value, 0) for value in self.values]) if self.values else self.text


def among(notes: Iterable[Note], mask: NDArray[np.bool_]) -> list[Note]:
    """As far as they concern the rows in the mask."""
    return [kept for note in notes if len((kept := note.where(mask[note.rows])).rows)]


def _joined(count: int, parts: Iterable[tuple[Places, str | list[str]]], separator: str) -> Texts:
    """Rows with the same parts share one text, so that a million of them take no more memory than one."""
    texts = np.full(count, "", dtype=object)
    for rows, more in parts:
        work.checkpoint()
        before = texts[rows].tolist()
        if isinstance(more, str):
            longer = {text: text + separator + more if text else more for text in set(before)}
            texts[rows] = list(map(longer.get, before)) if len(longer) > 1 else next(iter(longer.values()), "")
        else:
            texts[rows] = [text + separator + each if text else each for text, each in zip(before, more, strict=True)]
    return texts


@dataclass
class Outcomes:
    numbers: Places  # of the rows, as a spreadsheet shows them
    row_word: str  # what messages call a row
    values: dict[str, NDArray[Any]]  # numbers with NaN for none, flags as 1 or 0, and texts
    warnings: list[Note] = field(default_factory=list)
    errors: list[Note] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)

    @classmethod
    def empty(cls, numbers: Places, row_word: str, results: Mapping[str, str]) -> "Outcomes":
        count = len(numbers)
        values = {
            name: np.full(count, "", object) if form == TEXT else np.full(count, np.nan)
            for name, form in results.items()
        }
        return cls(numbers, row_word, values)

    def __len__(self) -> int:
        return len(self.numbers)

    def at(self, places: Places) -> "Outcomes":
        """Those of some rows, in rising order."""
        mask = np.zeros(len(self), bool)
        mask[places] = True
        warnings, errors, assumptions = (
            [note._replace(rows=np.searchsorted(places, note.rows)) for note in among(notes, mask)]
            for notes in (self.warnings, self.errors, self.assumptions)
        )
        values = {name: column[places] for name, column in self.values.items()}
        return Outcomes(self.numbers[places], self.row_word, values, warnings, errors, assumptions)

    def having(self, notes: Iterable[Note]) -> NDArray[np.bool_]:
        mask = np.zeros(len(self), bool)
        for note in notes:
            mask[note.rows] = True
        return mask

    def spare_db(self) -> Floats:
        spare_db: Floats = self.values["margin_db"] - self.values["required_margin_db"]
        return spare_db

    def verdicts(self) -> Texts:
        return _VERDICTS[self.verdict_codes()]

    def verdict_codes(self) -> Places:
        meets = self.values.get("meets_target", np.full(len(self), np.nan))
        is_in_doubt = self.having(note for note in self.warnings if note.is_doubt)
        return np.where(np.isnan(meets), 0, np.where(is_in_doubt, 3, 1 + (meets == 1)))

    def error_messages(self, note: Note) -> list[str]:
        place = f", column {note.column}" * bool(note.column)
        return [f"{self.row_word} {self.numbers[row]}{place}: {message}" for row, message in note.by_row()]

    def column(self, name: str) -> NDArray[Any]:
        """A result, with those that are made of notes written out."""
        if name == "verdict":
            return self.verdicts()
        if name == "assumed":
            return _joined(len(self), ((note.rows, note.messages()) for note in self.assumptions), "; ")
        if name == "error":
            return _joined(len(self), ((note.rows, self.error_messages(note)) for note in self.errors), " | ")
        if name == "warnings":
            notes = sorted(self.warnings, key=lambda note: not note.is_doubt)
            coded = (note._replace(text=f"{note.code}: {note.text}") for note in notes)
            return _joined(len(self), ((note.rows, note.messages()) for note in coded), " | ")
        return self.values[name]


class Summary:
    """Of all of a sheet's rows."""

    def __init__(self) -> None:
        self.rows = self.failed_rows = self.warned_rows = 0
        self.assumptions: Counter[str] = Counter()
        self._verdicts = np.zeros(len(_VERDICTS), int)
        self._warnings: dict[object, SheetWarning] = {}
        self._errors: dict[object, SheetWarning] = {}

    def add(self, outcomes: Outcomes) -> None:
        self.rows += len(outcomes)
        self.failed_rows += int(outcomes.having(outcomes.errors).sum())
        self.warned_rows += int(outcomes.having(outcomes.warnings).sum())
        self._verdicts += np.bincount(outcomes.verdict_codes(), minlength=len(_VERDICTS))
        for note in outcomes.assumptions:
            self.assumptions[note.first_message()] += len(note.rows)
        _count(outcomes.warnings, outcomes, self._warnings)
        _count(outcomes.errors, outcomes, self._errors)

    @property
    def verdicts(self) -> VerdictCounts:
        none, failing, passing, to_check = self._verdicts.tolist()
        return VerdictCounts(
            passing=passing,
            failing=failing,
            to_check=to_check,
            no_target=none - self.failed_rows,
            errors=self.failed_rows,
        )

    @property
    def warnings(self) -> list[SheetWarning]:
        """The doubts first, and then the commonest."""
        return sorted(self._warnings.values(), key=lambda kind: (not kind.is_doubt, -kind.count))

    @property
    def errors(self) -> list[SheetWarning]:
        return sorted(self._errors.values(), key=lambda kind: -kind.count)


def _count(notes: list[Note], outcomes: Outcomes, kinds: dict[object, SheetWarning]) -> None:
    alike: dict[object, list[Note]] = {}
    for note in notes:
        about = note.first_message() if note.is_general or (note.code == "ignored_field" and not note.column) else ""
        alike.setdefault((note.code, note.is_doubt, note.column, about), []).append(note)
    for key, some in alike.items():
        first, numbers = min(some, key=lambda note: note.rows[0]), outcomes.numbers[outcomes.having(some)]
        if key not in kinds:
            message, column = first.first_message(), first.column or None
            kinds[key] = SheetWarning(
                code=first.code, message=message, is_doubt=first.is_doubt, column=column, count=0, rows=[]
            )
        kinds[key].count += len(numbers)
        kinds[key].rows = [*kinds[key].rows, *numbers[:_ROWS_NAMED].tolist()][:_ROWS_NAMED]
