"""A log's table and its header, which must fit its rows."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from statistics import median

from api_schemas.fitting import FitCsvOptions
from api_schemas.status import Limits
from service.files.formats import Format, format_of
from service.files.logs.headings import SAMPLES, VOCABULARY, kinds_of, names_samples
from service.files.logs.layout import Layout, is_column_number, looks_like_dbm, looks_like_times, numbers_in
from service.files.tables.header import MOST_COLUMNS, NO_ROW, find_header, has_units, split_at_data
from service.files.tables.numbers import tidy
from service.files.tables.quantities import is_logged_unit, is_quantity
from service.files.tables.reader import CELLS, SPACES, Row, Table, name_key, read_table, usual_length
from service.files.tables.text import unreadable
from service.problems import excerpt
from service.requests.report import Report

_EXPORT = "Export the levels as a column of a CSV file"
_JSON_START = re.compile(r'\s*(?=\{\s*"[^"\n]*"\s*:)')
_MOST_JSON_LINES = 20  # above a table
_ONE_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?( ?dBm?)?")
_USUAL_LOSS_DB = (30, 250)


def layout_of(data: bytes, names: list[str], options: FitCsvOptions, limits: Limits, report: Report) -> Layout:
    """`names` are those that the user gave to columns."""
    keys = {name_key(name) for name in names if not is_column_number(name)}
    table = _as_one_column(_table_in(data, keys, options, limits), options.column)
    head, width = table.head(), table.usual_width()[0]
    header = _header_of(head, keys)
    if header is NO_ROW:
        sample = split_at_data(head)[1] or head
        return Layout(table, [], [], width, sample[0].number - 1 if sample else 0, sample)
    sample = [row for row in head if row.number > header.number]
    units = sample.pop(0) if sample and has_units(sample[0]) else NO_ROW
    layout = Layout(table, header.cells, units.cells, len(header.cells), max(header.number, units.number), sample)
    if table.separator == SPACES and layout.width != width:
        if layout.width > width and keys:
            raise unreadable(
                "The header has more space-separated words than the rows have cells. Give columns by number."
            )
        if layout.width > width or not (keys or any(map(names_samples, header.cells))):
            return replace(layout, names=[], units=[], width=width)
    if not sample:
        return layout
    layout = _with_width_of_rows(layout)
    try:
        return _placed(layout, keys, report)
    except _HeaderMisfit as cause:
        if keys or not options.column:
            raise unreadable(f"{cause} Correct the header, or give every column by its number in the rows.") from None
        report.warn("header_mismatch", f"{cause} The header was not used, nor any unit that it names.")
        return replace(layout, names=[], units=[], width=_usual_length(layout))


def _table_in(data: bytes, keys: set[str], options: FitCsvOptions, limits: Limits) -> Table:
    found = format_of(data)
    is_json = found in (Format.JSON, Format.GEOJSON)
    if not is_json and found not in (Format.TEXT, Format.WORKBOOK):
        advice = "Unpack it first" if found is Format.ARCHIVE else _EXPORT
        raise unreadable(f"This file is {found.value}, not a table. {advice}.")

    def is_column_name(cell: str) -> bool:
        # Under the wrong separator a whole header is one cell, which must not pass for a name.
        name = cell.partition(",")[0]  # as in `RSSI, dBm`
        is_whole = len(cell) < 60 and not set(cell) & set("\t;|") and len(name.split()) == 1
        is_word = not options.column and is_whole and any(map(str.isalpha, name)) and not is_logged_unit(name)
        return name_key(cell) in keys or (is_word and names_samples(name))

    skip = _without_json if is_json else str
    return read_table(
        data, is_column_name, allow_spaces=True, sheet=options.sheet, limits=limits, without_preamble=skip
    )


def _without_json(content: str) -> str:
    """With empty lines in its place, so that the rows keep their numbers."""
    end = 0
    with suppress(ValueError, RecursionError):
        for _ in range(_MOST_JSON_LINES):
            if start := _JSON_START.match(content, end):
                end = json.JSONDecoder().raw_decode(content, start.end())[1]
    rest = content[end:].partition("\n")[2]
    if not end or rest.lstrip()[:1] in ("", "{"):
        raise unreadable(f"This file is JSON, not a table. {_EXPORT}, or send them to fit as samples_db.")
    return "\n" * content.count("\n", 0, len(content) - len(rest)) + rest


def _as_one_column(table: Table, column: str | None) -> Table:
    """A lone column of `-80,5` looks like two."""
    lines = [",".join(tidy(cell) for cell in row.cells) for row in table.head()]
    numeric = [line for line in lines if _ONE_DECIMAL_COMMA.fullmatch(line)]
    if table.separator != "," or len(numeric) < 0.7 * len(lines) or not any("," in line for line in numeric):
        return table
    titles = lines[: lines.index(numeric[0])]
    if (titles and "," not in titles[-1]) or not all("," in line for line in numeric):
        return replace(table, separator=";")
    if not titles and (column or "1").strip() == "1":
        raise unreadable(f"Rows such as '{numeric[0]}' may be one number or two columns. Add a header row to tell.")
    return table


def _header_of(head: list[Row], keys: set[str]) -> Row:
    above, nearest = split_at_data(head)[0], find_header(head, lambda row: 0)

    def count_known(row: Row) -> int:
        """A preamble may use a column's name too, as in `RSSI,on`, so the row of words nearest the data counts more."""
        cells = row.cells[:MOST_COLUMNS]
        count = 2 * len(keys.intersection(map(name_key, cells)))
        if not count and row is nearest:
            count = any(map(names_samples, cells))
        elif not count and row in above and nearest is NO_ROW:  # a short header, but no title
            count = row.overflows(1) and any(map(names_samples, cells))
        elif not count and row in above and len(cells) == len(nearest.cells):  # the nearest is a bad reading
            count = all(cells) and any(VOCABULARY.inputs_for(cell) & SAMPLES for cell in cells)
        return count + 1 if count and row is nearest else count

    return find_header(head, count_known)


def _usual_length(layout: Layout) -> int:
    """Of the rows: the width, if several have that."""
    count = sum(len(row.cells) == layout.width for row in layout.sample)
    return layout.width if layout.table.separator == CELLS or count > 1 else usual_length(layout.sample)


def _with_width_of_rows(layout: Layout) -> Layout:
    names, length = list(layout.names), _usual_length(layout)
    for at in reversed(range(1, len(names))):  # a last separator, or `Level, dBm` without quotation marks
        if len(names) > length and (is_logged_unit(names[at]) or not "".join(names[at:]).strip()):
            names[at - 1 : at + 1] = [f"{names[at - 1]}, {names[at]}".rstrip(", ")]
    # Cells beyond the header in only a few rows are those rows' fault.
    if 3 * sum(row.overflows(len(names)) for row in layout.sample) <= len(layout.sample):
        return replace(layout, names=names, width=len(names))
    lengths = sorted(max(len(row.cells), len(names)) for row in layout.sample)
    width = lengths[len(lengths) // 5]
    return replace(layout, names=names, width=width, is_ragged=lengths[-len(lengths) // 5] > width)


class _HeaderMisfit(Exception):
    pass


def _placed(layout: Layout, keys: set[str], report: Report) -> Layout:
    """Names go to the first columns, or else to those after a row's label. Those of levels must stand over levels."""
    names, length = layout.names, _usual_length(layout)
    rows = [row for row in layout.sample if len(row.cells) == length] or layout.sample
    extra = length - len(names)
    if extra > 0 and not any(row.cells[-1].strip() for row in rows):  # each row ends with a separator
        extra -= 1
    confirmed = _confirmed(layout, 0)
    levels = [at for at, name in enumerate(names[:MOST_COLUMNS]) if kinds_of(name) & {*SAMPLES, "noise"}]
    wanted = {at for at in levels if at >= length or layout.cells(at)}
    if not extra:
        if wanted - confirmed:
            _check_beside(layout, confirmed, report)
        is_doubtful = layout.is_ragged and _may_be_decimals(layout)
    elif misfits := wanted - confirmed:
        if extra > 0 and _has_row_labels(rows, extra) and wanted | confirmed <= _confirmed(layout, extra):
            return replace(layout, names=[""] * extra + names, units=[""] * extra + layout.units)
        raise _HeaderMisfit(
            f"The header and row {rows[0].number} have {len(names)} and {length} cells, and the column under "
            f"'{excerpt(names[min(misfits)])}' does not hold what that heading says."
        )
    else:  # the names are sound as far as the last one that its cells confirm
        sound = set(map(name_key, names[: max(confirmed, default=-1) + 1]))
        is_sure = extra > 0 and keys <= sound and not confirmed <= _confirmed(layout, extra)
        is_doubtful = not is_sure or _may_be_decimals(layout)
    if is_doubtful:
        message = f"The header has {len(names)} names, but the rows have {'fewer' if extra < 0 else 'more'} cells."
        advice = "The names were given to the columns from the left. Check that no cell is missing or split in two."
        report.warn("header_mismatch", f"{message} {advice}")
    return layout


def _check_beside(layout: Layout, confirmed: set[int], report: Report) -> None:
    """Whether the cells would suit their headings better one column to the side."""
    beside = max(_confirmed(layout, 1), _confirmed(layout, -1), key=len)
    if len(beside) <= len(confirmed) or not any(names_samples(layout.names[at]) for at in beside - confirmed):
        return
    message = "A column that is headed as levels or losses does not seem to hold them, but one beside it does."
    # A logger that ends its line before the last cell leaves the first row short, and shifts all the others.
    if len(beside) > len(confirmed) + 1 or len(layout.sample[0].cells) == layout.width - 1:
        raise _HeaderMisfit(f"{message} The rows seem shifted from the header.")
    report.warn("header_mismatch", f"{message} If the rows are shifted from the header, give columns by number.")


def _confirmed(layout: Layout, offset: int) -> set[int]:
    """The headings that plainly describe the cells so many columns to their right, counting round the row's end."""
    found = set()
    for at, name in enumerate(layout.names[:MOST_COLUMNS]):
        kinds = kinds_of(name)
        cells = layout.cells((at + offset) % layout.width) if kinds else []
        if "path_loss" in kinds:
            losses = numbers_in(cells)
            is_plain = len(set(losses)) > 1 and _USUAL_LOSS_DB[0] < abs(median(losses)) < _USUAL_LOSS_DB[1]
        elif kinds & {"level", "noise"}:
            is_plain = looks_like_dbm(cells)
        elif kinds & {"latitude", "longitude"}:
            is_plain = any(re.search(r"[.,][0-9]{4}", cell) for cell in cells)
        else:
            is_plain = "time" in kinds and looks_like_times(cells)
        if is_plain:
            found.add(at)
    return found


def _may_be_decimals(layout: Layout) -> bool:
    """Whether the last named cell and the next could be one number, as in -80,5."""
    at = len(layout.names) - 1
    pairs = [f"{row.cell(at)},{row.cell(at + 1)}" for row in layout.sample if row.overflows(at + 1)]
    return layout.table.separator == "," and bool(pairs) and all(map(_ONE_DECIMAL_COMMA.fullmatch, pairs))


def _has_row_labels(rows: list[Row], count: int) -> bool:
    """R numbers its rows, and a serial monitor stamps them, without a heading for that."""
    if count == 1 and all(row.cells[0].isdecimal() and len(row.cells[0]) < 20 for row in rows):
        return all(int(after.cells[0]) - int(before.cells[0]) == 1 for before, after in pairwise(rows))
    return not any(is_quantity(cell) for row in rows for cell in row.cells[:count])
