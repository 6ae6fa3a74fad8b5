"""Finding a table's separator, and reading its rows."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from statistics import mode
from typing import NamedTuple

from api_schemas.status import Limits
from service.files.tables import numbers, text, workbook
from service.files.tables.quantities import is_logged_unit
from service.problems import Refusal

SPACES = " "
CELLS = ""  # the separator of a workbook's sheet, which needs none
_SEPARATORS = ("\t", ";", ",", "|")
_SEPARATOR_HINT = re.compile(r'"?sep=([,;\t|])"?[ \t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLED_ROWS = 100
_USUAL_LIMITS = Limits()


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def overflows(self, width: int) -> bool:
        return bool("".join(self.cells[width:]).strip())


def usual_length(rows: Sequence[Row]) -> int:
    """The commonest count of cells; of equally common ones, that of the last row."""
    return mode(len(row.cells) for row in reversed(rows)) if rows else 1


@lru_cache(maxsize=1024)
def _key_of(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def name_key(name: str) -> str:
    """What two spellings of one name share: `Frequency (MHz)` is `frequency_mhz`."""
    return _key_of(name[:200])


def _between_spaces(line: str) -> list[str]:
    """A unit belongs to the number before it, and one in brackets to any cell."""
    cells: list[str] = []
    for word in line.lstrip("#% ").split():
        is_unit = cells and not word[-1].isdigit() and is_logged_unit(word)
        if is_unit and (word[0] in "([" or numbers.is_number(cells[-1])):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


@dataclass(frozen=True)
class Table:
    content: str
    encoding: str
    separator: str
    strict: bool = True
    has_separator_hint: bool = False  # a first line such as sep=;
    worksheet: workbook.Worksheet | None = None
    sheets: tuple[str, ...] = ()  # the names of all of a workbook's
    other_tables: tuple["Table", ...] = ()  # the sheets that were passed over in choosing this one

    @property
    def sheet(self) -> str | None:
        return self.worksheet.name if self.worksheet else None

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Those that are not empty. They are parsed anew each time, so that none is held."""
        number = 0
        try:
            for number, cells in enumerate(self._records(), start=1):
                if not self.strict and any("\n" in cell or "\r" in cell for cell in cells):
                    raise csv.Error
                if number > after and cells and (cells[0].strip() or "".join(cells).strip()):
                    yield Row(number, cells)
        except csv.Error:
            where = f"Row {number + 1}" if self.strict else f"Row {number} or the next"
            raise text.unreadable(f'{where} has a quotation mark (") that is never closed, or a huge cell.') from None

    def _records(self) -> Iterator[list[str]]:
        if self.separator == CELLS:
            return workbook.records(self.content)
        lines = text.lines(self.content)
        if self.separator == SPACES:
            return map(_between_spaces, lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=self.strict)

    def head(self) -> list[Row]:
        """The first rows, as far as they can be read."""
        rows: list[Row] = []
        try:
            rows.extend(islice(self.rows(), _SAMPLED_ROWS))
        except Refusal:
            if self.strict:
                return max(rows, replace(self, strict=False).head(), key=len)
        return rows

    def usual_width(self) -> tuple[int, float]:
        """The commonest count of cells among the first rows, and the share of rows that have it."""
        head = self.head()
        width = usual_length(head)
        return width, sum(len(row.cells) == width for row in head) / max(len(head), 1)


def read_table(
    data: bytes,
    is_column_name: Callable[[str], bool],
    *,
    allow_spaces: bool = False,
    sheet: str | None = None,
    limits: Limits = _USUAL_LIMITS,
    rank: Callable[[Table], int] | None = None,
    without_preamble: Callable[[str], str] = str,
) -> Table:
    """Text, or a workbook's sheet: the one named, or else the first of the highest rank, or with the most names."""
    if not workbook.is_workbook(data):
        if sheet:
            raise Refusal("conflicting_fields", "/sheet", "This file is text, so it has no sheets to choose from.")
        content, encoding = text.decode(data)
        encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else encoding  # for the answer to have that mark too
        return _read_text(without_preamble(content), encoding, is_column_name, allow_spaces)
    found, names = workbook.worksheets(data, sheet, limits)
    sheets = [Table(each.content, "utf-8", CELLS, worksheet=each, sheets=names) for each in found]
    if not (filled := [table for table in sheets if table.head()]):
        raise text.unreadable(f"The {'sheet' if sheet else 'workbook'} is empty.")
    best = max(filled, key=rank or (lambda table: _names_found(table, is_column_name)))
    return replace(best, other_tables=tuple(table for table in filled if table is not best))


def _read_text(content: str, encoding: str, is_column_name: Callable[[str], bool], allow_spaces: bool) -> Table:
    content = content.rstrip("\x1a\0")  # DOS ends a file with the first, and a power cut leaves the second
    if not content.strip():
        raise text.unreadable("The file is empty.")
    if hint := _SEPARATOR_HINT.match(content):
        table = Table(content[hint.end() :], encoding, hint[1], has_separator_hint=True)
    else:
        tables = [Table(content, encoding, separator) for separator in _SEPARATORS]
        table = max(tables, key=lambda each: _score(each, is_column_name))
        if allow_spaces and _is_space_separated(spaced := Table(content, encoding, SPACES), table, is_column_name):
            table = spaced
    if '"' not in content:
        return table
    try:
        for _ in table.rows():
            pass
    except Refusal:  # text after a closing quote is harmless, as long as no cell then swallows a line
        return replace(table, strict=False)
    return table


def _names_found(table: Table, is_column_name: Callable[[str], bool]) -> int:
    return max((sum(map(is_column_name, row.cells[:2000])) for row in table.head()), default=0)


def _score(table: Table, is_column_name: Callable[[str], bool]) -> tuple[int, bool, bool]:
    width, share = table.usual_width()
    return _names_found(table, is_column_name), width > 1 and share > 0.7, width > 1


def _is_space_separated(spaced: Table, best: Table, is_column_name: Callable[[str], bool]) -> bool:
    if spaced.usual_width()[0] == 1 or _names_found(spaced, is_column_name) < _names_found(best, is_column_name):
        return False
    if best.usual_width()[0] == 1:
        return not _names_found(best, is_column_name)
    # Commas that only ever stand inside numbers are decimal marks.
    cells = [cell for row in spaced.head()[-3:] for cell in row.cells if "," in cell]
    return best.separator == "," and bool(cells) and all(map(numbers.is_number, cells))
