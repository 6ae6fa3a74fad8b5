"""The report of many rows at once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from service.numerics.arrays import Flags, Indices
from service.numerics.columns import Column, Mask, anywhere, rows_of
from service.requests.findings import Finding, among, rows_having
from service.requests.report import Report


class RowReport(Report):
    """Takes a Report's place when the numbers are columns. A bad row is then noted, and the others go on."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self.errors: list[Finding] = []

    @cached_property
    def _all_rows(self) -> Indices:
        return np.arange(self.count)

    def add(self, findings: list[Finding], mask: Mask, finding: Finding) -> None:
        """Its columns have a value for every row of the report."""
        if self.count and anywhere(mask):
            whole = finding._replace(rows=self._all_rows)
            findings.append(whole.where(mask) if isinstance(mask, np.ndarray) else whole)

    def assume(self, words: str, mask: Mask = True) -> None:
        self.add(self.assumptions, mask, Finding("", words))

    def share_out(self, reports: Sequence[Report]) -> None:
        """Adds to each row's own report what was found and assumed of it."""
        for finding in self.findings:
            for at, (row, message) in enumerate(finding.by_row()):
                bounds = {name: rows_of(getattr(finding, name), at) for name in ("worse_db", "better_db")}
                reports[row].warn(finding.code, message, finding.pointer, **bounds)
        for finding in self.assumptions:
            for row, message in finding.by_row():
                reports[row].assume(message)

    def drop_failed(self) -> None:
        """A row with an error has no results, and so nothing else is said of it."""
        if self.errors:
            is_sound = ~self.failed
            self.findings, self.assumptions = among(self.findings, is_sound), among(self.assumptions, is_sound)

    def refuse_where(self, mask: Mask, code: str, pointer: str, text: str, *values: Column) -> None:
        self.add(self.errors, mask, Finding(code, text, values, pointer))

    @property
    def failed(self) -> Flags:
        return rows_having(self.errors, self.count)
