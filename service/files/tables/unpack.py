"""A workbook's cells as lines of JSON. This is a program of its own, which `workbook.py` runs.

A few bytes of workbook can ask for any amount of memory, and a parser in Rust aborts when it gets none. So the parsing
is kept in a process that has a ceiling and can be stopped.

An object with the fields of `workbook.Worksheet` starts a sheet, and each list after it is a row. A percentage is
`["%", fraction]`, and a date or a time `["t", text]`. The last line is `{"sheets": names}`. A fault of the file has an
exit code, and a fault of ours ends in a traceback.
"""

import contextlib
import datetime
import io
import json
import posixpath
import re
import struct
import sys
import traceback
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
    WorksheetNotFound,
    XmlError,
    ZipError,
)

UNCALCULATED = "#UNCALCULATED!"
SHAPES = str.maketrans("23456789", "11111111")  # the digits do not tell what a number's marks mean
TOO_LARGE, DAMAGED, LOCKED = 3, 4, 5  # exit codes

_PERCENT = "%"
_BUILT_IN_PERCENT_FORMATS = ("9", "10")
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')  # a % within these does not scale the number
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
# By exact class, since calamine's other errors say that it was called wrongly.
_DAMAGE = (CalamineError, WorksheetNotFound, XmlError, ZipError, ElementTree.ParseError, zipfile.BadZipFile, zlib.error)
# The parsers in Python check little, and stumble over bad bytes with these.
_PYTHON_PARSERS = ("xlrd", "xml", "zipfile")
_STUMBLES = (ArithmeticError, AssertionError, EOFError, LookupError, NotImplementedError, ValueError, struct.error)

Grid = list[list[Any]]
Span = tuple[range, range]  # the rows and the columns of merged cells


class DamagedError(Exception):
    """The file breaks its format in a way that the parsers let through."""


class Marks(NamedTuple):
    """What calamine does not tell. It gives an error or an uncalculated formula as an empty cell, which would be 0."""

    cells: dict[tuple[int, int], str]  # _PERCENT, or the text to stand in the cell
    spans: list[Span]
    hidden_rows: list[int]  # counted from 1
    hidden_columns: list[int]


class Worksheet(NamedTuple):
    name: str
    is_hidden: bool
    read: Callable[[], tuple[Grid, Marks]]


def _is_percent_format(code: str) -> bool:
    return "%" in _LITERALS.sub("", code)


def _count(attribute: str) -> int:
    if not re.fullmatch(r"\s*\+?\d{1,20}\s*", attribute):
        raise DamagedError
    return int(attribute)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _elements_in(xml: bytes, tags: tuple[str, ...]) -> Iterator[ElementTree.Element]:
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith(tags):
            yield element
            element.clear()


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    custom = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = [each.get("numFmtId") for each in custom if _is_percent_format(each.get("formatCode", ""))]
    formats += _BUILT_IN_PERCENT_FORMATS
    return {str(i) for i, each in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if each.get("numFmtId") in formats}


def _column_of(reference: str) -> int:
    letters = reversed(reference.rstrip("0123456789").upper())
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters)) - 1


def _span_of(reference: str) -> Span:
    """Of a range such as H2:H4, or of one cell."""
    first, last = reference.split(":")[0], reference.split(":")[-1]
    top, bottom = (_count(re.sub(r"\D", "", corner)) for corner in (first, last))
    return range(top - 1, bottom), range(_column_of(first), _column_of(last) + 1)


def _without_plain_cells(xml: bytes, percent_styles: set[str]) -> bytes:
    """Ten times as fast as parsing them. A cell goes only if the next one states its own place."""
    style = b"".join(b'(?!%b")' % each.encode() for each in percent_styles) + rb'\d++"'
    value = rb"(?:<f[^>]*?(?:/>|>[^<]*+</f>)(?!<v>0<))?<v>[^<]++</v>|<is><t>[^<]*+</t></is>"
    cell = rb'<c r="\w++"(?: s="%b)?+(?: t="(?!e")\w++")?+>(?:%b)</c>(?=<c r=|</row>)' % (style, value)
    return re.sub(b"%b(?:%b)*+" % (cell, cell), b"", xml)


def _xlsx_marks(archive: zipfile.ZipFile, name: str) -> Marks:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    ids = {each.get("name"): _attributes(each).get("id") for each in book.iterfind("{*}sheets/{*}sheet")}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    if not (target := {each.get("Id"): each.get("Target") for each in links}.get(ids.get(name))):
        raise DamagedError
    xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    merged = re.findall(rb"""mergeCell\s+ref=["']([^"']*)""", xml[xml.rfind(b"sheetData") :])
    marks = Marks({}, [_span_of(each.decode("latin-1")) for each in merged], [], [])
    percent_styles = _percent_styles(archive)
    if not percent_styles and not re.search(rb"""[<:]f[ />]|t=["']e["']|hidden=["'][1t]""", xml):
        return marks
    # Libraries that cannot calculate store a 0, and ask the spreadsheet to calculate on opening.
    is_unopened = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    row = -1
    for element in _elements_in(_without_plain_cells(xml, percent_styles), ("}row", "}col")):
        is_hidden = element.get("hidden") in ("1", "true")
        if element.tag.endswith("}col"):
            marks.hidden_columns.extend(
                range(_count(element.get("min", "")), _count(element.get("max", "")) + 1) if is_hidden else ()
            )
            continue
        row, column, namespace = _count(element.get("r", str(row + 2))) - 1, -1, element.tag.removesuffix("row")
        marks.hidden_rows.extend([row + 1] * is_hidden)
        for cell in element:
            column = _column_of(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            value, formula = cell.findtext(namespace + "v"), cell.find(namespace + "f")
            if cell.get("t") == "e":
                marks.cells[row, column] = value or "#N/A"
            elif formula is not None and ((not value and cell.get("t") != "str") or (is_unopened and value == "0")):
                marks.cells[row, column] = UNCALCULATED
                if formula.get("t") == "array":  # it stands in its first cell alone
                    marks.cells.update(dict.fromkeys(product(*_span_of(formula.get("ref", ""))), UNCALCULATED))
            elif value and cell.get("s") in percent_styles:
                marks.cells.setdefault((row, column), _PERCENT)
    return marks


def _ods_mark(cell: ElementTree.Element) -> str | None:
    kinds = {value for name, value in cell.attrib.items() if name.endswith("}value-type")}
    if "formula" in _attributes(cell):
        text = "".join(cell.itertext()).strip()
        if "error" in kinds or text.startswith(("#", "Err:")):
            return text or "#N/A"
        if not kinds and not len(cell):
            return UNCALCULATED
    return _PERCENT if "percentage" in kinds else None


def _ods_span(attributes: dict[str, str], kind: str, row: int, column: int) -> Span:
    height, width = (_count(attributes.get(f"number-{kind}{axis}-spanned", "1")) for axis in ("rows", "columns"))
    return range(row, row + height), range(column, column + width)


def _ods_marks(archive: zipfile.ZipFile, name: str) -> Marks:
    marks, row, is_wanted = Marks({}, [], [], []), 0, False
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            row, is_wanted = 0, _attributes(element).get("name") == name
        elif event == "end" and element.tag.endswith("}table-row"):
            if not is_wanted:
                element.clear()
                continue
            rows, column = range(row, row + _count(_attributes(element).get("number-rows-repeated", "1"))), 0
            for cell in element:
                attributes = _attributes(cell)
                columns = range(column, column + _count(attributes.get("number-columns-repeated", "1")))
                if mark := _ods_mark(cell):
                    marks.cells.update(((down, across), mark) for down in rows for across in columns)
                if mark == UNCALCULATED:
                    marks.cells.update(dict.fromkeys(product(*_ods_span(attributes, "matrix-", row, column)), mark))
                if (span := _ods_span(attributes, "", row, column)) != (range(row, row + 1), range(column, column + 1)):
                    marks.spans.append(span)
                column = columns.stop
            if _attributes(element).get("visibility") in ("collapse", "filter"):
                marks.hidden_rows.extend(each + 1 for each in rows)
            row = rows.stop
            element.clear()
    return marks


def _marked(grid: Grid, marks: Marks) -> tuple[Grid, Marks]:
    for (row, column), mark in marks.cells.items():
        grid.extend([] for _ in range(row + 1 - len(grid)))
        cells = grid[row]
        cells += [""] * (column + 1 - len(cells))
        if mark != _PERCENT:
            cells[column] = mark
        elif type(cells[column]) in (int, float):
            cells[column] = [_PERCENT, cells[column]]
    _spread_merged(grid, marks.spans)
    return grid, marks


def _spread_merged(grid: Grid, spans: list[Span]) -> None:
    """A merged value is each row's and each column's, but for those that were merged in only to make room."""
    is_number = (int, float, list)
    numeric = {at for cells in (grid if spans else ()) for at, cell in enumerate(cells) if isinstance(cell, is_number)}
    for rows, columns in spans:
        if rows.start < len(grid) and columns.start < len(grid[rows.start]):
            value, places = grid[rows.start][columns.start], [columns.start, *filter(columns.__contains__, numeric)]
            for cells in grid[rows.start : rows.stop]:
                if all(cell == "" for cell in cells):
                    continue
                for place in places:
                    cells += [""] * (place + 1 - len(cells))
                    cells[place] = value


def _zipped_sheets(data: bytes) -> Iterator[Worksheet]:
    archive, book = zipfile.ZipFile(io.BytesIO(data)), CalamineWorkbook.from_filelike(io.BytesIO(data))
    marks_of = _ods_marks if "content.xml" in archive.namelist() else _xlsx_marks
    for each in book.sheets_metadata:

        def read(name: str = each.name) -> tuple[Grid, Marks]:
            sheet, marks = book.get_sheet_by_name(name, load_merged_cells=False), marks_of(archive, name)
            return _marked(sheet.to_python(skip_empty_area=False), marks)

        if each.typ == SheetTypeEnum.WorkSheet:
            yield Worksheet(each.name, each.visible != SheetVisibleEnum.Visible, read)


def _xls_sheets(data: bytes) -> Iterator[Worksheet]:
    """calamine reads xls too, but there its marks could not be found."""
    import xlrd  # type: ignore[import-untyped,unused-ignore]

    if _ENCRYPTED in data:
        raise PasswordError
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    codes = {key: each.format_str for key, each in book.format_map.items()}
    is_percent = [_is_percent_format(codes.get(style.format_key) or "") for style in book.xf_list]

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_DATE:
            with contextlib.suppress(OverflowError):
                moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_NUMBER and is_percent[cell.xf_index]:
            return [_PERCENT, cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for each in book.sheets():

        def read(sheet: Any = each) -> tuple[Grid, Marks]:
            spans = [(range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.merged_cells]
            hidden = (
                [at + 1 for at, info in lines.items() if info.hidden]
                for lines in (sheet.rowinfo_map, sheet.colinfo_map)
            )
            return _marked([list(map(value_of, row)) for row in sheet.get_rows()], Marks({}, spans, *hidden))

        yield Worksheet(each.name, bool(each.visibility), read)


def _trimmed(grid: Grid) -> dict[str, Any]:
    """Takes the empty cells off each row's end. What it tells saves the reader two passes over all rows."""
    last_rows: dict[tuple[int, str], int] = {}
    for number, cells in enumerate(grid, start=1):
        while cells and cells[-1] == "":
            cells.pop()
        last_rows.update([(each, number) for each in enumerate(cells) if type(each[1]) is str])
    shapes: dict[tuple[int, str], int] = {}
    for (place, text), number in last_rows.items():
        if ("." in text or "," in text) and not text[0].isalpha():
            key = place, text.translate(SHAPES)
            shapes[key] = max(number, shapes.get(key, 0))
    return {"width": max(map(len, grid), default=0), "typed_numbers": [(*key, row) for key, row in shapes.items()]}


def _time(value: datetime.date | datetime.time | datetime.timedelta) -> list[str]:
    return ["t", str(value)]


def _limit_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError):  # a lower limit stands already
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _is_damage(error: Exception) -> bool:
    if type(error) in (DamagedError, *_DAMAGE) or type(error).__module__.startswith("xlrd."):
        return True
    packages = {frame.f_globals["__name__"].partition(".")[0] for frame, _ in traceback.walk_tb(error.__traceback__)}
    return isinstance(error, _STUMBLES) and not packages.isdisjoint(_PYTHON_PARSERS)


def main() -> int:
    """Standard input is a line of JSON with the options, and then the workbook."""
    options, data = json.loads(sys.stdin.buffer.readline()), sys.stdin.buffer.read()
    _limit_memory(options["memory_bytes"])
    encode, room = json.JSONEncoder(default=_time, separators=(",", ":")).encode, options["text_bytes"]
    try:
        sheets = list(_zipped_sheets(data) if data.startswith(b"PK") else _xls_sheets(data))
        for sheet in sheets:
            if options["sheet"] in (None, sheet.name.strip().casefold()):
                grid, marks = sheet.read()
                head = {"name": sheet.name, "is_hidden": sheet.is_hidden, **_trimmed(grid)}
                print(encode(head | {"hidden_rows": marks.hidden_rows, "hidden_columns": marks.hidden_columns}))
                for cells in grid:
                    line = encode(
                        [int(c) if type(c) is float and c.is_integer() and abs(c) < 1e17 else c for c in cells]
                    )
                    if (room := room - len(line)) < 0:
                        return TOO_LARGE
                    sys.stdout.write(line + "\n")
        print(encode({"sheets": [sheet.name for sheet in sheets]}))
    except MemoryError:
        return TOO_LARGE
    except PasswordError:
        return LOCKED
    except Exception as error:
        if not _is_damage(error):
            raise
        return TOO_LARGE if "limit exceeded" in str(error) else LOCKED if "encrypted" in str(error) else DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(main())
