"""A log's rows of data, less those that do not fit its header and those that are no measurements."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice

from service.files.logs.layout import Layout
from service.files.tables.header import MOST_COLUMNS, names_a_statistic, value_columns
from service.files.tables.numbers import tidy
from service.files.tables.quantities import is_missing, is_value
from service.files.tables.reader import CELLS, Row, usual_length
from service.files.tables.times import is_stamp
from service.numerics import work
from service.problems import over_limit

_LOST_PACKET = re.compile(r"lost|loss|miss|time ?out|fail|err|crc|bad|drop|no ?s", re.IGNORECASE)
_WORD = re.compile(r"[\W_]*[^\W\d_]{2}")
_ZEROED = str.maketrans("123456789", "000000000")
_NAMED_ROWS = 20
_LONGEST_FOOT = 20  # rows


@lru_cache(maxsize=4096)
def _form(cell: str) -> str:
    if is_missing(cell):
        return ""
    if not is_value(cell):
        return "time" if re.search("0[:./-]00[:./-]0", cell) else "text"
    sign = "negative" if tidy(cell).startswith("-") else "positive"
    return "time" if is_stamp(cell) else f"{sign} degrees" if re.search("[.,]0000", cell) else sign


def _form_of(cell: str) -> str:
    return _form(cell[:60].translate(_ZEROED))


class DataRows:
    def __init__(self, layout: Layout, level_index: int) -> None:
        self.count = 0
        self._layout, self._level_index = layout, level_index
        self._type_index = next(iter(layout.headed("message_type")), None)
        self._value_columns = set(value_columns(layout.sample[: len(layout.sample) // 2 + 1]))
        self._usual_length = usual_length(layout.sample)
        self._misfits: list[int] = []
        self._summaries: list[int] = []
        self._measured_types: set[str] = set()
        self._empty_by_type: dict[str, list[int]] = {}

    def read(self, max_samples: int) -> Iterator[tuple[Row, bool]]:
        """Each row, and whether its count of cells fits."""
        for row in self._measurements(max_samples):
            if not (fits := len(row.cells) == self._layout.width or self._fits(row)):
                self._misfits.append(row.number)
            if self._type_index is not None:
                if is_missing(row.cell(self._level_index)):
                    self._empty_by_type.setdefault(row.cell(self._type_index), []).append(row.number)
                elif fits:
                    self._measured_types.add(row.cell(self._type_index))
            yield row, fits

    def _measurements(self, max_samples: int) -> Iterator[Row]:
        """Without the table's foot, and without any subtotal."""
        foot: list[tuple[Row, str]] = []  # with their labels; held back until a reading follows
        labels: Counter[str] = Counter()
        for row in self._layout.table.rows(after=self._layout.after):
            self.count += 1
            if self.count > max_samples:
                raise over_limit("max_samples", max_samples, "The file has too many rows", status=413)
            if self.count % 1000 == 0:
                work.checkpoint()
            at = self._label_index(row)
            if at in self._value_columns and at != self._level_index and names_a_statistic(row.cells[at]):
                self._leave_out(row)
                continue
            if foot and (at is None or len(foot) == _LONGEST_FOOT):
                yield from (each for each, _ in foot)
                foot.clear()
            if at is None:
                yield row
            else:
                foot.append((row, row.cells[at]))
                labels[row.cells[at]] += 1
        for row, label in foot:
            if labels[label] > 1:  # no two totals share a label, so it is a name
                yield row
            else:
                self._leave_out(row)

    def _label_index(self, row: Row) -> int | None:
        """That of the words that would make it a total or a note: a statistic, or any in place of its first number."""
        for count, cell in enumerate(islice(filter(None, row.cells), 2)):
            if _WORD.match(cell):
                at = row.cells.index(cell)
                is_note = not count and (at in self._value_columns or not row.overflows(at + 1))
                if names_a_statistic(cell) or (is_note and not is_missing(cell) and not is_value(cell)):
                    return at
        return None

    def _leave_out(self, row: Row) -> None:
        if is_value(row.cell(self._level_index)):
            self._summaries.append(row.number)

    @cached_property
    def _forms(self) -> list[set[str]]:
        """Those that each column has in the first rows of full length."""
        width, sample = self._layout.width, self._layout.sample
        length = max((len(row.cells) for row in sample if len(row.cells) <= width), default=width)
        whole = [row for row in sample if len(row.cells) == length]
        return [{_form_of(row.cell(at)) for row in whole} - {""} for at in range(min(width, MOST_COLUMNS))]

    def _fits(self, row: Row) -> bool:
        """Whether a row of another length has only lost or gained cells at its end."""
        layout, last = self._layout, len(row.cells) - 1
        if row.overflows(layout.width):
            forms = zip(map(_form_of, row.cells), self._forms, strict=False)
            return layout.is_ragged and all(form in usual or not form for form, usual in forms)
        if last >= layout.width or layout.table.separator == CELLS:  # a workbook's row ends with its last filled cell
            return True
        # Had it lost an earlier cell, its last would be that of a later column.
        form = _form_of(row.cells[last])
        is_own = len(row.cells) == self._usual_length or any(form in usual for usual in self._forms[last : last + 1])
        return is_own and not any(form in usual for usual in self._forms[last + 1 :])

    def events(self) -> list[int]:
        """The rows of those message types that never have a reading, and do not tell of a lost packet."""
        return [
            number
            for name, numbers in self._empty_by_type.items()
            if name.strip() and name not in self._measured_types and not _LOST_PACKET.search(name)
            for number in numbers
        ]

    def fault(self) -> str:
        causes = ((self._misfits, "for cells that are missing or extra"), (self._summaries, "as a total or a note"))
        return " ".join(f"{_rows_were(numbers)} left out {cause}." for numbers, cause in causes if numbers)


def _rows_were(numbers: list[int]) -> str:
    listing = ", ".join(map(str, numbers[:_NAMED_ROWS]))
    if len(numbers) > _NAMED_ROWS:
        listing += ", …"
    return f"Row {listing} was" if len(numbers) == 1 else f"{len(numbers)} rows ({listing}) were"
