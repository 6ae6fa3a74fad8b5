"""Collects an answer's warnings, and turns logarithms into numbers that JSON can hold."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from api_schemas.base import AnswerWarning, Values
from service.numerics.columns import Column, Mask, maximum, to_two_digits, where
from service.problems import Refusal
from service.requests.findings import Finding

_LOG_LARGEST = math.log(1.797e308)
EXACT, SAMPLED = 1e-6, 1e-2  # the relative errors that the two kinds of method promise
_UNKNOWN = 1.0  # stands for an error that is NaN or infinite: no digit can be trusted


def _stated(error: Column) -> Column:
    return where(error < math.inf, error, _UNKNOWN)


@lru_cache(maxsize=256)
def _assumption(words: str) -> Finding:
    return Finding("", words)


def worst_of(errors: Sequence[float]) -> float:
    """The largest relative error. `max` alone would drop a NaN, which loses every comparison."""
    return max(errors if sum(errors) < math.inf else map(_stated, errors))


class Report:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.assumptions: list[Finding] = []
        self._error: Column = 1e-15
        self._is_beyond_promise: Mask = False

    @property
    def warnings(self) -> list[AnswerWarning]:
        return [finding.as_warning() for finding in self.findings]

    @property
    def assumed(self) -> list[str]:
        return list(dict.fromkeys([each.message() for each in self.assumptions]))

    def add(self, findings: list[Finding], mask: Mask, finding: Finding) -> None:
        if mask and finding not in findings:
            findings.append(finding)

    def warn(
        self,
        code: str,
        message: str,
        pointer: str | None = None,
        *,
        worse_db: Column = math.inf,
        better_db: Column = math.inf,
    ) -> None:
        self.warn_where(True, code, pointer, message, worse_db=worse_db, better_db=better_db)

    def warn_where(
        self,
        mask: Mask,
        code: str,
        pointer: str | None,
        text: str,
        *values: Column,
        worse_db: Column = math.inf,
        better_db: Column = math.inf,
    ) -> None:
        """Of the rows in the mask. `text` is a format for the values, and is filled only for a row that is shown."""
        if mask is not False:
            self.add(self.findings, mask, Finding(code, text, values, pointer, worse_db=worse_db, better_db=better_db))

    def assume(self, words: str, mask: Mask = True) -> None:
        if mask:
            self.assumptions.append(_assumption(words))

    def assume_values(self, text: str, *values: Column) -> None:
        self.add(self.assumptions, True, Finding("", text, values))

    def refuse_where(self, mask: Mask, code: str, pointer: str, text: str, *values: Column) -> None:
        if mask:
            raise Refusal(code, pointer, text.format(*values) if values else text)

    def values(self, field: str, logs: Iterable[float], shift: float = 0.0) -> Values:
        """exp(log + shift) for each; null, with a warning that says why, where that is no finite number."""
        return [math.exp(total) if (total := log + shift) <= _LOG_LARGEST else self._null(field, total) for log in logs]

    def value(self, field: str, log: float) -> float | None:
        return self.values(field, [log])[0]

    def _null(self, field: str, log: float) -> Any:
        if math.isnan(log):
            self.warn("undefined_value", f"{field} is null where it does not exist.")
        elif math.isinf(log):
            self.warn("infinite_value", f"{field} is null where it is infinite.")
        else:
            self.warn("overflow", f"{field} is null where it overflows: it is above 1e308.")

    def note_error(self, relative_error: Column, promised: float = EXACT) -> None:
        relative_error = _stated(relative_error)
        self._is_beyond_promise = self._is_beyond_promise | (relative_error > promised)
        self._error = maximum(self._error, relative_error)

    def relative_error(self) -> Column:
        """The worst that was noted, with a warning where it is beyond the promise."""
        text = "This input is beyond the usual accuracy: the relative error may be {:.1g}."
        self.warn_where(self._is_beyond_promise, "reduced_accuracy", None, text, self._error)
        return to_two_digits(self._error)

    def closing(self) -> dict[str, Any]:
        """The fields that end an answer with an error estimate."""
        return {"relative_error": self.relative_error(), "warnings": self.warnings}
