"""The results of some rows, with their warnings and errors, which stay values until they are written."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from api_schemas.sheets import SheetWarning, VerdictCounts
from service.files.headings.sources import Texts
from service.files.sheets.kind import TEXT
from service.numerics import work
from service.numerics.arrays import Flags, Indices
from service.queries.verdicts import VERDICTS, judge
from service.requests.findings import Counted, Finding, Tally, among, rows_having


def _joined(count: int, parts: Iterable[tuple[Indices, str | list[str]]], separator: str) -> Texts:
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
    numbers: Indices  # of the rows, as a spreadsheet shows them
    row_word: str  # what messages call a row
    values: dict[str, NDArray[Any]]  # numbers with NaN for none, flags as 1 or 0, and texts
    verdicts: Indices  # once they are judged
    is_link: Flags  # and not a total or a note, which is only carried through
    warnings: list[Finding] = field(default_factory=list)
    errors: list[Finding] = field(default_factory=list)
    assumptions: list[Finding] = field(default_factory=list)

    @classmethod
    def empty(cls, numbers: Indices, row_word: str, results: Mapping[str, str]) -> "Outcomes":
        count, forms = len(numbers), dict.fromkeys(("meets_target", "spare_db", "is_confirmed"), "") | dict(results)
        values = {
            name: np.full(count, "", object) if form == TEXT else np.full(count, np.nan) for name, form in forms.items()
        }
        return cls(numbers, row_word, values, np.zeros(count, np.intp), np.ones(count, bool))

    def __len__(self) -> int:
        return len(self.numbers)

    def having(self, findings: Iterable[Finding]) -> Flags:
        return rows_having(findings, len(self))

    def set_aside(self, rows: Flags, row_name: str) -> None:
        """Takes their results away."""
        if rows.any():
            for column in self.values.values():
                column[rows] = "" if column.dtype == object else np.nan
            self.is_link = ~rows
            self.warnings, self.errors, self.assumptions = (among(each, ~rows) for each in self._findings)
            text = (
                f"This row was taken for a total or a note, and carried through. If it is a {row_name}, "
                "give it another name."
            )
            self.warnings.append(Finding("row_passed_over", text, rows=np.flatnonzero(rows)))

    def judged(self, accepted: Collection[str]) -> "Outcomes":
        verdicts, meets, warnings = judge(self.values["meets_target"], self.values["spare_db"], self.warnings, accepted)
        return replace(self, values=self.values | {"meets_target": meets}, verdicts=verdicts, warnings=warnings)

    def at(self, places: Indices) -> "Outcomes":
        """Those of some rows, in rising order."""
        mask = np.isin(np.arange(len(self)), places)
        findings = (
            [finding._replace(rows=np.searchsorted(places, finding.rows)) for finding in among(each, mask)]
            for each in self._findings
        )
        values = {name: column[places] for name, column in self.values.items()}
        return Outcomes(
            self.numbers[places], self.row_word, values, self.verdicts[places], self.is_link[places], *findings
        )

    @property
    def _findings(self) -> tuple[list[Finding], ...]:
        return self.warnings, self.errors, self.assumptions

    def error_messages(self, error: Finding) -> list[str]:
        place = f", column {error.heading}" if error.heading else ""
        return [f"{self.row_word} {self.numbers[row]}{place}: {message}" for row, message in error.by_row()]

    def column(self, name: str) -> NDArray[Any]:
        """A result, with those that are made of findings written out."""
        if name == "verdict":
            return VERDICTS[self.verdicts]
        if name == "assumed":
            return _joined(len(self), ((each.rows, each.messages()) for each in self.assumptions), "; ")
        if name == "error":
            return _joined(len(self), ((each.rows, self.error_messages(each)) for each in self.errors), " | ")
        if name == "to_check":
            doubts = [each for each in self.warnings if each.is_doubt]
            codes = dict.fromkeys(each.code for each in doubts)
            rows = (np.flatnonzero(self.having(each for each in doubts if each.code == code)) for code in codes)
            return _joined(len(self), zip(rows, codes, strict=True), ", ")
        if name == "warnings":
            coded = (each._replace(text=f"{each.code}: {each.text}") for each in self.warnings)
            return _joined(len(self), ((each.rows, each.messages()) for each in coded), " | ")
        return self.values[name]


class Summary:
    """Of all of a sheet's rows."""

    def __init__(self) -> None:
        self.rows = self.failed_rows = self.warned_rows = 0
        self.assumptions, self.findings, self._errors = Tally(), Tally(), Tally()
        self._verdicts = np.zeros(len(VERDICTS), int)

    def add(self, outcomes: Outcomes) -> None:
        self.rows += int(outcomes.is_link.sum())
        self.failed_rows += int(outcomes.having(outcomes.errors).sum())
        self.warned_rows += int((outcomes.having(outcomes.warnings) & outcomes.is_link).sum())
        self._verdicts += np.bincount(outcomes.verdicts[outcomes.is_link], minlength=len(VERDICTS))
        self.assumptions.add(outcomes.assumptions, outcomes.numbers)
        self.findings.add(outcomes.warnings, outcomes.numbers)
        self._errors.add(outcomes.errors, outcomes.numbers)

    @property
    def verdicts(self) -> VerdictCounts:
        (none, failing, passing, to_check), errors = self._verdicts.tolist(), self.failed_rows
        return VerdictCounts(
            passing=passing, failing=failing, to_check=to_check, no_target=none - errors, errors=errors
        )

    @property
    def warnings(self) -> list[SheetWarning]:
        return list(map(_described, self.findings.kinds))

    @property
    def errors(self) -> list[SheetWarning]:
        return list(map(_described, self._errors.kinds))


def _described(kind: Counted) -> SheetWarning:
    first = kind.first
    message, column = first.message(), first.heading or None
    return SheetWarning(
        code=first.code, message=message, is_doubt=first.is_doubt, column=column, count=kind.count, rows=kind.rows
    )
