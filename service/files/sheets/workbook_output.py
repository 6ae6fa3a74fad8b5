"""A sheet's answer as xlsx: numbers as numbers, text as text, and a verdict that shows."""

import datetime
import io
import math
import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from service.files.sheets.results import APPENDED, Answered, Results
from service.files.tables.cells import StoredFlag, StoredNumber, StoredTime
from service.files.tables.numbers import NumberFormat, is_number, tidy
from service.numerics import work
from service.problems import Refusal

_NUMBER_FORMATS = dict.fromkeys(Results._fields, "0.00") | {
    "outage": "0.00E+00",
    "availability": "0.00000%",
    "lcr_hz": "0.00E+00",
    "afd_s": "0.00E+00",
    "max_distance_m": "#,##0",
    "relative_error": "0.0E+00",
}
# The fills and fonts of a spreadsheet's own Good, Bad and Neutral styles.
_GOOD, _BAD, _DOUBTFUL = (
    {"bg_color": fill, "font_color": font}
    for fill, font in (("#C6EFCE", "#006100"), ("#FFC7CE", "#9C0006"), ("#FFEB9C", "#9C5700"))
)
_LAST_ROW = 2**20 - 1
_SURELY_A_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{0,5}[1-9])?")  # unlike 007, 1.10 or a long serial


class WorkbookOutput(NamedTuple):
    name: str
    number_format: NumberFormat
    numeric: frozenset[int]  # the places of the columns that were read as numbers
    is_from_text: bool

    def piece(self, rows: Answered) -> Answered:
        return rows

    def file(self, headings: list[str], pieces: Iterable[Answered]) -> bytes:
        import xlsxwriter

        output = io.BytesIO()
        with tempfile.TemporaryDirectory() as folder:  # so that nothing stays behind if the work is stopped
            book = xlsxwriter.Workbook(output, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
            writer = _Writer(book, self, headings)
            for cells, surplus, outcomes in pieces:
                rows = zip(cells, outcomes.results(), outcomes.warnings, outcomes.errors, strict=True)
                for place, row in enumerate(rows):
                    work.checkpoint()
                    writer.add(*row, surplus.get(place, []))
            writer.close()
        return output.getvalue()

    def value_of(self, cell: str, place: int) -> Any:
        """What one of the user's cells is to hold."""
        with suppress(ValueError):
            if isinstance(cell, StoredFlag):
                return cell == "TRUE"
            if isinstance(cell, StoredTime):
                return (datetime.datetime if "-" in cell else datetime.time).fromisoformat(cell)
            is_plain = self.is_from_text and self.number_format.decimal_mark == "." and _SURELY_A_NUMBER.fullmatch(cell)
            if is_plain or isinstance(cell, StoredNumber) or (place in self.numeric and is_number(cell)):
                number = self.number_format.read(cell, is_fraction=True)
                return number if math.isfinite(number) else cell
        return cell


class _Writer:
    def __init__(self, book: Any, output: WorkbookOutput, headings: list[str]) -> None:
        self._book, self._output, self._row, self._width = book, output, 0, len(headings)
        self._sheet = book.add_worksheet(re.sub(r"[][:*?/\\']", " ", output.name)[:31].strip() or None)
        self._results = [book.add_format({"num_format": code}) for code in _NUMBER_FORMATS.values()]
        self._verdicts = {True: book.add_format(_GOOD | {"bold": True}), False: book.add_format(_BAD | {"bold": True})}
        self._warning, self._error = book.add_format(_DOUBTFUL), book.add_format(_BAD)
        self._percent, self._date, self._moment, self._time = (
            book.add_format({"num_format": code})
            for code in ("0.0#####%", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss")
        )
        bold = book.add_format({"bold": True, "bottom": 1})
        for place, heading in enumerate(headings):
            self._text(place, heading, bold)
            is_note = place >= len(headings) - 2
            self._sheet.set_column(place, place, 70 if is_note else min(max(len(heading) + 4, 12), 40))
        self._sheet.freeze_panes(1, 1)

    def add(self, cells: list[str], results: Results, warnings: list[str], error: str, surplus: list[str]) -> None:
        self._row += 1
        if self._row > _LAST_ROW:
            raise Refusal("limit_exceeded", "/format", f"An xlsx sheet holds at most {_LAST_ROW} links. Ask for CSV.")
        for place, cell in enumerate(cells):
            self._own(place, cell)
        for place, (value, style) in enumerate(zip(results, self._results, strict=True), start=len(cells)):
            if isinstance(value, bool):
                self._sheet.write_boolean(self._row, place, value, self._verdicts[value])
            elif value is not None:
                self._sheet.write_number(self._row, place, value, style)
        end = len(cells) + len(APPENDED)
        self._text(end - 2, " | ".join(warnings), self._warning)
        self._text(end - 1, error, self._error)
        for place, cell in enumerate(surplus, start=end):
            self._text(place, cell)

    def _own(self, place: int, cell: str) -> None:
        value = self._output.value_of(cell, place)
        if isinstance(value, str):
            self._text(place, value)
        elif isinstance(value, bool):
            self._sheet.write_boolean(self._row, place, value)
        elif isinstance(value, float):
            self._sheet.write_number(self._row, place, value, self._percent if tidy(cell).endswith("%") else None)
        else:
            style = self._time if isinstance(value, datetime.time) else self._moment if ":" in cell else self._date
            self._sheet.write_datetime(self._row, place, value.replace(tzinfo=None), style)

    def _text(self, place: int, text: str, style: Any = None) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
            self._sheet.write_rich_string(self._row, place, text[0], text[1], text[2:])
        elif text:
            self._sheet.write_string(self._row, place, text, style)

    def close(self) -> None:
        self._sheet.autofilter(0, 0, self._row, self._width - 1)
        self._book.close()
