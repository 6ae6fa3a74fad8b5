"""A sheet's answer as xlsx: numbers as numbers, text as text, a first view for a reader, and a sheet of assumptions."""

import datetime
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cache, lru_cache
from itertools import zip_longest
from typing import Any

from api_schemas.sheets import SheetColumn
from service.files.headings.parse import ENDS
from service.files.scratch import scratch_folder
from service.files.sheets.grid import Block
from service.files.sheets.kind import FLAG, TEXT, Kind
from service.files.sheets.outcomes import Outcomes, Summary
from service.files.sheets.workbook_rows import LONGEST_TEXT, RowWriter
from service.files.tables.cells import StoredFlag, StoredNumber, StoredTime
from service.files.tables.numbers import NumberFormat, is_number, tidy
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import Refusal
from service.requests.findings import Counted

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ASSUMPTIONS = "Assumptions"

# The fills and fonts of a spreadsheet's own Good, Bad and Neutral styles.
_GOOD, _BAD, _DOUBTFUL = (
    {"bg_color": fill, "font_color": font}
    for fill, font in (("#C6EFCE", "#006100"), ("#FFC7CE", "#9C0006"), ("#FFEB9C", "#9C5700"))
)
_SHOWN_IF_FILLED = ("limiting_direction", "error", "to_check")
_WIDTHS = {"warnings": 70, "error": 70, "assumed": 50, "to_check": 30}
_OF_A_SITE = {"name", "nome", "nom", "number", "id", "code", "station", "location"}
_ACCOUNT_WIDTHS, _LINE_POINTS = (60, 18, 26, 90, 24), 15
_MOST_ROWS, _ROWS_AT_ONCE = 2**20 - 1, 2000
_SURELY_A_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{0,5}[1-9])?")  # unlike 007, 1.10 or a long serial
_USES = {"read": "Read", "unused": "Not used", "ignored": "Ignored", "carried": "Carried through"}


class WorkbookOutput:
    """The links stay the first and the active sheet, with all their columns, since programs look for them there."""

    media_type = XLSX

    def __init__(
        self,
        name: str | None,
        number_format: NumberFormat,
        columns: Sequence[SheetColumn],
        headings: list[str],
        kind: Kind,
        settings: Sequence[str],
    ) -> None:
        """`name` is that of the sheet that was read, or None for text. `settings` are what the user set, in words."""
        import xlsxwriter

        results, self._rows_name = kind.results, f"{kind.row_name}s"
        self._number_format, self._is_from_text = number_format, name is None
        self._columns, self._headings, self._results, self._settings = columns, headings, results, settings
        self._held, self._data = ExitStack(), io.BytesIO()
        options = {"constant_memory": True, "tmpdir": self._held.enter_context(scratch_folder()), "use_zip64": True}
        self._book = book = xlsxwriter.Workbook(self._data, options)
        title = re.sub(r"[][:*?/\\']", " ", name or "")[:31].strip()
        self._sheet = book.add_worksheet(
            self._rows_name.capitalize() if title.lower() in ("", ASSUMPTIONS.lower()) else title
        )
        self._rows, self._kind, self._shown = RowWriter(self._sheet), kind, set(kind.first_view)
        self._forms = {form: book.add_format({"num_format": form}) for form in set(results.values()) - {FLAG, TEXT}}
        tones = {"pass": _GOOD, "fail": _BAD, "check": _DOUBTFUL}
        self._verdicts = {
            verdict: book.add_format(tone | {"bold": True, "indent": 1}) for verdict, tone in tones.items()
        }
        self._notes = {"warnings": book.add_format(_DOUBTFUL), "error": book.add_format(_BAD)}
        self._percent, self._date, self._moment, self._time = (
            book.add_format({"num_format": code})
            for code in ("0.0#####%", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss")
        )
        self._bold = book.add_format({"bold": True, "bottom": 1})
        over_numbers = book.add_format({"bold": True, "bottom": 1, "align": "right", "indent": 2})
        is_numeric = [bool(column.unit) for column in columns] + [form != TEXT for form in results.values()]
        styles = [over_numbers if each else self._bold for each in is_numeric]
        self._rows.append([[self._rows.cell(place, text, styles[place])] for place, text in enumerate(headings)])

    def add(self, block: Block, own: Sequence[Sequence[str]], outcomes: Outcomes) -> None:
        results, verdicts = {name: outcomes.column(name) for name in self._results}, outcomes.column("verdict").tolist()
        self._shown.update(name for name in _SHOWN_IF_FILLED if any(results.get(name, ())))
        self._shown.update(name for name in self._kind.shown_if_filled if (outcomes.column(name) > 0).any())
        if "check" in verdicts and "to_check" not in results:
            self._shown.add("warnings")
        if self._rows.count - 1 + len(outcomes) > _MOST_ROWS:
            raise Refusal(
                "limit_exceeded", "/format", f"An xlsx sheet holds at most {_MOST_ROWS} {self._rows_name}. Ask for CSV."
            )
        for start in range(0, len(outcomes), _ROWS_AT_ONCE):
            work.checkpoint()
            rows = slice(start, start + _ROWS_AT_ONCE)
            columns = [self._own(place, cells[rows]) for place, cells in enumerate(own)]
            for place, (name, values) in enumerate(results.items(), start=len(own)):
                columns.append(self._result(place, name, values[rows], verdicts[rows]))
            surplus = [block.surplus.get(at, ()) for at in range(len(outcomes))[rows]]
            for place, cells in enumerate(zip_longest(*surplus, fillvalue=""), start=len(self._headings)):
                columns.append([self._rows.cell(place, cell) for cell in cells])
            self._rows.append(columns)

    def _result(self, place: int, name: str, values: Floats, verdicts: list[str]) -> list[str]:
        if (form := self._results[name]) not in (TEXT, FLAG):
            return self._rows.numbers(place, values, self._forms[form])

        @cache
        def cell(value: Any, verdict: str) -> str:
            style = self._verdicts.get(verdict) if name == "verdict" or form == FLAG else self._notes.get(name)
            return self._rows.cell(place, value if form == TEXT else bool(value) if value == value else "", style)

        return list(map(cell, values.tolist(), verdicts))

    def _own(self, place: int, cells: Sequence[str]) -> list[str]:
        @lru_cache(maxsize=None, typed=True)  # a workbook's cells differ in type too
        def cell(text: str) -> str:
            value, style = self._value_of(text, is_numeric=bool(self._columns[place].unit)), None
            if isinstance(value, float):
                style = self._percent if tidy(text).endswith("%") else None
            elif not isinstance(value, str | bool):
                style = self._time if isinstance(value, datetime.time) else self._moment if ":" in text else self._date
            return self._rows.cell(place, value, style)

        return list(map(cell, cells))

    def _value_of(self, cell: str, *, is_numeric: bool) -> Any:
        """What one of the user's cells is to hold."""
        with suppress(ValueError):
            if isinstance(cell, StoredFlag):
                return cell == "TRUE"
            if isinstance(cell, StoredTime):
                return (datetime.datetime if "-" in cell else datetime.time).fromisoformat(cell)
            is_plain = (
                self._is_from_text and self._number_format.decimal_mark == "." and _SURELY_A_NUMBER.fullmatch(cell)
            )
            if is_plain or isinstance(cell, StoredNumber) or (is_numeric and is_number(cell)):
                number = self._number_format.read(cell, is_fraction=True)
                return number if math.isfinite(number) else cell
        return cell

    def file(self, summary: Summary) -> bytes:
        self._set_first_view(summary)
        self._sheet.freeze_panes(1, 1)
        self._sheet.repeat_rows(0)
        self._sheet.autofilter(0, 0, self._rows.count - 1, len(self._headings) - 1)
        sheet = self._book.add_worksheet(ASSUMPTIONS)
        wrapped = self._book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
        for place, width in enumerate(_ACCOUNT_WIDTHS):
            sheet.set_column(place, place, width, wrapped)
        row = 0
        for header, *lines in [table for table in self._account(summary) if len(table) > 1]:
            for style, cells in [(self._bold, header), *((None, line) for line in lines)]:
                # LibreOffice does not fit a row to its wrapped text.
                fills = (len(str(cell)) / width for cell, width in zip(cells, _ACCOUNT_WIDTHS, strict=False))
                sheet.set_row(row, _LINE_POINTS * math.ceil(max(fills)))
                for place, cell in enumerate(cells):
                    if isinstance(cell, int):
                        sheet.write_number(row, place, cell)
                    else:
                        _write_text(sheet, row, place, cell or "", style)
                row += 1
            row += 1
        for each in self._book.worksheets():
            each.set_landscape()
            each.fit_to_pages(1, 0)
        self._book.close()
        return self._data.getvalue()

    def _set_first_view(self, summary: Summary) -> None:
        """All but the names and the chief results are folded into groups, unless a row's inputs need correcting."""
        names = [
            place for place, column in enumerate(self._columns) if column.status == "carried" and column.heading.strip()
        ]
        words = {place: self._kind.vocabulary.heading(self._columns[place].heading).words for place in names}
        sites = [place for place in names if words[place] & ENDS and words[place] <= ENDS | _OF_A_SITE]
        leading = [place for place, name in enumerate(names[:3]) if place == name]  # in words that are not known
        labels = {0, *names[:1], *(sites or leading)}
        shown = labels | {
            place for place, each in enumerate(self._columns) if each.column in ("direction", *self._shown)
        }
        own_count, results = len(self._columns), list(self._results)
        shown |= {own_count + results.index(name) for name in self._shown if name in results}
        is_folded = summary.failed_rows < summary.rows
        for place, heading in enumerate(self._headings):
            width = _WIDTHS.get(results[place - own_count]) if place >= own_count else 24 if place in labels else None
            folding = (
                {"level": 1, "hidden": True}
                if is_folded and place not in shown
                else {"collapsed": is_folded and place - 1 not in shown and place > 0}
            )
            self._sheet.set_column(place, place, width or min(max(len(heading) + 4, 12), 40), None, folding)

    def _account(self, summary: Summary) -> Iterator[list[Sequence[Any]]]:
        """The tables of the sheet of assumptions, each with its header."""
        counts = summary.verdicts
        verdicts = [("pass", counts.passing), ("fail", counts.failing), ("check", counts.to_check)]
        verdicts += [("No target", counts.no_target), ("Error", counts.errors)]
        yield [("Verdict", "Rows"), *(line for line in verdicts if line[1])]
        assumed = [
            (each.first.message(), each.count, f"The figures are row {each.rows[0]}'s" if each.first.values else "")
            for each in summary.assumptions.kinds
        ]
        yield [("Assumed", "Rows"), *assumed]
        yield [("Set for all rows",), *((setting,) for setting in self._settings)]
        yield [("Warning", "Rows", "Needs a check", "In the first such row", "Which rows"), *_warning_lines(summary)]
        uses = [(c.heading, _USES[c.status], c.column, c.reason or (c.unit and f"In {c.unit}")) for c in self._columns]
        yield [("Heading", "Use", "Read as", "Remark"), *uses]

    def close(self) -> None:
        """Also when the work is stopped, so that nothing stays behind."""
        for sheet in self._book.worksheets():
            with suppress(OSError):  # on a full disk, what is still buffered cannot be written
                sheet.row_data_fh.close()
        self._held.close()


def _warning_lines(summary: Summary) -> Iterator[Sequence[Any]]:
    """One for each warning, though it may be a doubt in only some of its rows."""
    alike: dict[object, list[Counted]] = {}
    for each in summary.findings.kinds:
        key = each.first.code, each.first.heading, each.first.pointer, each.first.text[:40]
        alike.setdefault(key, []).append(each)
    for kinds in alike.values():
        first, count = kinds[0].first, sum(each.count for each in kinds)
        needs_check = f"in {kinds[0].count} of them" if len(kinds) > 1 else "yes" if first.is_doubt else "no"
        rows = sorted(row for each in kinds for row in each.rows)
        listing = ", ".join(map(str, rows)) + (" and more" if count > len(rows) else "")
        yield first.code, count, needs_check, first.message(), listing


def _write_text(sheet: Any, row: int, place: int, text: str, style: Any = None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, place, text[0], text[1], text[2:LONGEST_TEXT])
    elif text:
        sheet.write_string(row, place, text[:LONGEST_TEXT], style)
