"""Refusing files that are no table, with a word on what they are."""

import json
import re
from contextlib import suppress

from service.files.tables import text, workbook
from service.problems import Refusal

_HEAD_LENGTH = 4096
_MOST_JSON_LINES = 20  # above a table
_SIGNATURES = {
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n"): "a packet capture",
    (b"SQLite format 3",): "an SQLite database",
    (b"MATLAB 5.0", b"MATLAB 7.3"): "a MATLAB file",
    (b"\x93NUMPY",): "a NumPy array",
    (b"\x89HDF",): "an HDF5 file",
    (b"PAR1\x15",): "a Parquet file",
    (b"%PDF-",): "a PDF",
    (b"\x89PNG", b"\xff\xd8\xff"): "an image",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_JSON_START = re.compile(r'\s*(?:\[\s*)*\{\s*"[^"\n]*"\s*:')
_XML_START = re.compile(r"\s*<(?:\?xml|!doctype|html|kml|gpx)", re.IGNORECASE)
_EXPORT = "Export the levels as a column of a CSV file"


def _binary(kind: str = "") -> Refusal:
    return text.unreadable(f"This is a binary file{kind}, not text. {_EXPORT}.")


def table_in(data: bytes) -> bytes:
    """The file, less any JSON above its table."""
    if workbook.is_workbook(data):
        return data
    for signatures, kind in _SIGNATURES.items():
        if data.startswith(signatures):
            raise _binary(f" ({kind})")
    try:
        content, encoding = text.decode(data)
    except Refusal:
        if data[:400].count(0) > 100 and not data.startswith((b"\xff\xfe", b"\xfe\xff")):  # taken for UTF-16
            raise _binary() from None
        raise
    head = content[:_HEAD_LENGTH]
    # A serial capture may hold a few bytes of noise, or a run of NULs where the power failed.
    noise = len(_CONTROL.findall(re.sub("\0{8,}", "\0", head)))
    is_guessed = encoding == "windows-1252" or encoding.startswith("utf-16-")
    is_misread = is_guessed and sum(map(str.isascii, head)) < len(head) / 3
    if noise > max(len(head) / 25, 3) or is_misread or (not content and data.count(0) > 8):
        raise _binary()
    if (table := _after_json(content)) is not None:
        return table.encode()
    if _JSON_START.match(head) or _is_json_list(content):
        raise text.unreadable(f"This is JSON, not a table. {_EXPORT}, or send them to fit as samples_db.")
    if _XML_START.match(head):
        raise text.unreadable(f"This is XML or HTML, not a table. {_EXPORT}.")
    return data


def _after_json(content: str) -> str | None:
    """With empty lines for the JSON, so that the rows keep their numbers. None unless a table follows some."""
    end = 0
    with suppress(ValueError, RecursionError):
        for _ in range(_MOST_JSON_LINES):
            start = _JSON_START.match(content, end)
            if not start:
                break
            end = json.JSONDecoder().raw_decode(content, end + len(start[0]) - len(start[0].lstrip()))[1]
    rest = content[end:].partition("\n")[2]
    if not end or not rest.strip() or rest.lstrip().startswith("{") or _JSON_START.match(rest):
        return None
    return "\n" * content.count("\n", 0, len(content) - len(rest)) + rest


def _is_json_list(content: str) -> bool:
    """A log's line may start with a time in brackets, but goes on after it."""
    if content.lstrip().startswith("["):
        with suppress(ValueError, RecursionError):
            return isinstance(json.loads(content), list)
        with suppress(ValueError, RecursionError):
            return isinstance(json.loads(content.lstrip().partition("\n")[0]), list)
    return False
