"""A log's rows of data."""

import re
from collections.abc import Iterator

from service.files.logs import headings
from service.files.logs.alignment import RowCheck
from service.files.logs.layout import Layout
from service.files.logs.quantities import is_missing
from service.files.tables.reader import SPACES, Row
from service.numerics import work
from service.problems import over_limit

_LOST_PACKET = re.compile(r"lost|loss|miss|time ?out|fail|err|crc|bad|drop|no ?s", re.IGNORECASE)
_NAMED_ROWS = 20


class DataRows:
    """Keeps an account of the rows that are out of line or are no measurements."""

    def __init__(self, layout: Layout, last_read: int, level_index: int) -> None:
        self.count = 0
        self._layout, self._level_index = layout, level_index
        self._check = RowCheck(layout.usual_rows, last_read) if layout.usual_rows else None
        self._type_index = layout.find(headings.MESSAGE_TYPE)
        self._misaligned: list[int] = []
        self._measured_types: set[str] = set()
        self._empty_by_type: dict[str, list[int]] = {}

    def read(self, max_samples: int) -> Iterator[tuple[Row, bool]]:
        """Each row, and whether its cells stand under their headings."""
        for row in map(self._layout.padded, self._layout.table.rows(after=self._layout.after)):
            self.count += 1
            if self.count > max_samples:
                raise over_limit("max_samples", max_samples, "The file has too many rows", status=413)
            if self.count % 1000 == 0:
                work.checkpoint()
            if not (is_aligned := self._is_aligned(row)):
                self._misaligned.append(row.number)
            if self._type_index is not None:
                if is_missing(row.cell(self._level_index)):
                    self._empty_by_type.setdefault(row.cell(self._type_index), []).append(row.number)
                elif is_aligned:
                    self._measured_types.add(row.cell(self._type_index))
            yield row, is_aligned

    def _is_aligned(self, row: Row) -> bool:
        layout = self._layout
        if len(row.cells) != layout.width and not layout.is_ragged:
            is_spaced = layout.table.separator == SPACES  # so that an empty cell cannot be written
            if is_spaced or row.overflows(layout.width):
                return False
        return not self._check or self._check.is_aligned(row)

    def events(self) -> list[int]:
        """The rows of those message types that never have a reading, and do not tell of a lost packet."""
        return [
            number
            for name, numbers in self._empty_by_type.items()
            if name.strip() and name not in self._measured_types and not _LOST_PACKET.search(name)
            for number in numbers
        ]

    def fault(self) -> str:
        numbers = self._misaligned
        if not numbers:
            return ""
        listing = ", ".join(map(str, numbers[:_NAMED_ROWS])) + ", …" * (len(numbers) > _NAMED_ROWS)
        rows = f"Row {listing} was" if len(numbers) == 1 else f"{len(numbers)} rows ({listing}) were"
        return f"{rows} left out for cells that are missing, extra or shifted into another column."
