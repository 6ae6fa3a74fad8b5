"""Writing a table so that a spreadsheet opens it as it opened the input."""

import codecs
import csv
import io
from collections.abc import Iterable

from service.files.tables.numbers import is_number
from service.files.tables.reader import Table

_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    bare = cell.strip()
    return f"'{cell}" if bare.startswith(_FORMULA_STARTS) and bare != "-" and not is_number(bare) else cell


def write_like(source: Table, rows: Iterable[list[str]]) -> bytes:
    buffer = io.BytesIO()
    stream = io.TextIOWrapper(buffer, "utf-8", newline="")
    # Under a plain \n the csv module would leave a \r inside a cell unquoted.
    writer = csv.writer(stream, delimiter=source.separator, lineterminator="\r\n" if "\r" in source.content else "\n")
    for row in rows:
        writer.writerow(map(_as_text, row))
    stream.flush()
    data = buffer.getvalue()
    # Whatever saved another encoding, or a BOM, needs a BOM to recognise UTF-8.
    return data if source.encoding == "utf-8" or data.isascii() else codecs.BOM_UTF8 + data
