"""The warnings of many places, said once for each kind."""

from collections.abc import Callable
from dataclasses import dataclass

from service.requests.report import Report
from service.requests.rows import RowReport

# A network has no such fields: its distances and heights come from the sites.
_POINTERS = {"/distance_m": "/path_loss"}


@dataclass
class _Kind:
    message: str
    first: str
    count: int = 0


class PlaceWarnings:
    def __init__(self) -> None:
        self._kinds: dict[tuple[str, str | None, str], _Kind] = {}

    def add(self, rows: RowReport, name_of: Callable[[int], str]) -> None:
        """`name_of` says which place a row is."""
        for finding in rows.findings:
            first = int(finding.rows[0])
            key = finding.code, finding.pointer, finding.text
            self._kinds.setdefault(key, _Kind(finding.message(), name_of(first))).count += len(finding.rows)

    def write(self, report: Report, total: int, plural: str) -> None:
        for (code, pointer, _), kind in self._kinds.items():
            which = f"At {kind.count:,} of {total:,} {plural}, such as {kind.first}: " if total > 1 else ""
            report.warn(code, which + kind.message, _POINTERS.get(pointer or "", pointer))
