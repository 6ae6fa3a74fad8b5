"""Warnings and errors of many rows at once, kept as masks and values until somebody reads them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.numerics.columns import Column, Mask, anywhere, rows_of
from service.requests.report import Report


class Finding(NamedTuple):
    """One warning or error, and the rows that have it."""

    code: str
    pointer: str | None
    rows: NDArray[np.bool_]
    text: str  # the message, or a format for `values`
    values: tuple[Column, ...] = ()

    def message(self, row: int) -> str:
        return self.text.format(*[rows_of(value, row) for value in self.values]) if self.values else self.text


class RowReport(Report):
    """Takes a Report's place when the numbers are columns. A bad row is then noted, and the others go on."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self.row_warnings: list[Finding] = []
        self.row_errors: list[Finding] = []

    def warn(self, code: str, message: str, pointer: str | None = None) -> None:
        if not any(each.text == message and each.rows.all() for each in self.row_warnings):
            self.warn_where(True, code, pointer, message)

    def warn_where(self, mask: Mask, code: str, pointer: str | None, text: str, *values: Column) -> None:
        if anywhere(mask):
            self.row_warnings.append(Finding(code, pointer, np.broadcast_to(mask, self.count), text, values))

    def refuse_where(self, mask: Mask, code: str, pointer: str, text: str, *values: Column) -> None:
        if anywhere(mask):
            self.row_errors.append(Finding(code, pointer, np.broadcast_to(mask, self.count), text, values))

    def any_of(self, findings: Iterable[Finding]) -> NDArray[np.bool_]:
        """The rows that have at least one of these."""
        rows = np.zeros(self.count, dtype=bool)
        for finding in findings:
            rows |= finding.rows
        return rows

    def drop_warnings_of(self, rows: NDArray[np.bool_]) -> None:
        if rows.any():
            kept = [finding._replace(rows=finding.rows & ~rows) for finding in self.row_warnings]
            self.row_warnings = [finding for finding in kept if finding.rows.any()]

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.any_of(self.row_errors)
