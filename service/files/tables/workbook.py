"""The sheets of an xlsx, xls or ods workbook."""

import contextlib
import io
import json
import logging
import re
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterator
from subprocess import PIPE
from typing import Any, NamedTuple

from api_schemas.status import Limits
from service.files.tables import unpack
from service.files.tables.cells import StoredFlag, StoredNumber, StoredTime
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import Refusal, excerpt

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML_PER_CSV = 4  # a sheet's XML is about this many times its CSV
_MOST_COMPRESSION = 100  # real workbooks reach 50 times
_MEMORY_PER_XML = 6  # measured: the XML, calamine's cells and Python's
_SPARE_BYTES = 256 * 2**20  # for the interpreter, and for any small workbook
_SHEET_START = re.compile(r"^(\{.*)\n", re.MULTILINE)
_DECODER = json.JSONDecoder(parse_float=StoredNumber, parse_int=StoredNumber, parse_constant=str)
_KILLED = -9  # as the kernel does when memory runs out
_NO_MEMORY = re.compile(rb"^(memory allocation of|MemoryError)", re.MULTILINE)  # Rust's last words, and Python's
_TRACEBACK_END = re.compile(r'([\w.]+)", line (\d+).*\n(?: .*\n)*([\w.]+)')

logger = logging.getLogger("fadestat.workbook")
logger.addHandler(logging.NullHandler())  # outside the server, the exception says it all


class Worksheet(NamedTuple):
    name: str
    is_hidden: bool
    content: str  # for `records`
    hidden_rows: list[int]  # counted from 1
    hidden_columns: list[int]
    width: int  # of its longest row
    # The texts that may be numbers with a point or a comma: their column from 0, their shape, and its last row.
    typed_numbers: list[tuple[int, str, int]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def worksheets(data: bytes, name: str | None, limits: Limits) -> tuple[list[Worksheet], tuple[str, ...]]:
    """The one that is named, or else all, with the hidden ones last; and the names of all."""
    most_bytes = min(_XML_PER_CSV * limits.max_body_bytes, max(_SPARE_BYTES, _MOST_COMPRESSION * len(data)))
    unpacked_bytes = _unpacked_bytes(data) if data.startswith(_ZIP) else _XML_PER_CSV * len(data)
    if unpacked_bytes > most_bytes:
        limit = f"{_XML_PER_CSV} times max_body_bytes, and {_MOST_COMPRESSION} times its own size"
        raise _too_large(f"The workbook unpacks to {unpacked_bytes} bytes, but may reach only {most_bytes} ({limit}).")
    options = {
        "sheet": name and name.strip().casefold(),
        "memory_bytes": _SPARE_BYTES + _MEMORY_PER_XML * unpacked_bytes,
        "text_bytes": most_bytes,
    }
    work.expect(unpacked_bytes * 0.05)
    _, *parts, last, _ = _SHEET_START.split(_run_unpack(options, data))
    sheets = [Worksheet(content=rows, **json.loads(head)) for head, rows in zip(parts[::2], parts[1::2], strict=True)]
    names = tuple(json.loads(last)["sheets"])
    if name and not sheets:
        listing = ", ".join(map(excerpt, names[:100]))
        raise Refusal("invalid_choice", "/sheet", f"No such sheet. The workbook has: {listing}.")
    return sorted(sheets, key=lambda sheet: sheet.is_hidden), names


def _too_large(cause: str) -> Refusal:
    return Refusal("limit_exceeded", "", f"{cause} Save the one sheet as CSV.", 413)


def _unpacked_bytes(data: bytes) -> int:
    """As declared. The ceiling on memory follows from this, so an archive gains nothing by declaring less."""
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise unreadable("This workbook or archive is damaged or cut short.") from None
    if not {"xl/workbook.xml", "content.xml"} & {member.filename for member in members}:
        raise unreadable("This archive is not an xlsx or ods workbook. Unpack it, or save it as xlsx or CSV.")
    return sum(member.file_size for member in members)


def _run_unpack(options: dict[str, Any], data: bytes) -> str:
    """Through pipes, so that a workbook needs no temporary directory."""
    command, output = [sys.executable, "-P", unpack.__file__], None
    started = time.monotonic()
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE) as process:
        try:
            assert process.stdin
            with contextlib.suppress(BrokenPipeError):  # it has died, and its exit code says why
                process.stdin.writelines([json.dumps(options).encode(), b"\n", data])  # it reads all before it writes
            while output is None:
                work.expect(1e6 * (time.monotonic() - started))  # the scheduler cannot see another process's CPU time
                with contextlib.suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=0.05)
        finally:
            process.kill()
    if process.returncode == unpack.LOCKED:
        raise unreadable("The workbook has a password. Save a copy without one.")
    if process.returncode in (unpack.TOO_LARGE, _KILLED) or _NO_MEMORY.search(errors):
        raise _too_large("The workbook needs too much memory. Is there a stray cell far from the others?")
    if process.returncode == unpack.DAMAGED:
        raise unreadable("This file is damaged, or is no xlsx, xls or ods workbook. Save it again, or as CSV.")
    if process.returncode:
        failure = f"The workbook reader failed: {_cause_of(process.returncode, errors)}"
        logger.error(failure)
        raise RuntimeError(failure)
    return output.decode("ascii")


def _cause_of(exit_code: int, errors: bytes) -> str:
    """The exception's class and place. Its message may quote the user's cells, which no log may hold."""
    if found := _TRACEBACK_END.findall(errors.decode(errors="replace")):
        file, line, exception = found[-1]
        return f"{exception} at {file}:{line}"
    return f"exit code {exit_code}"


def records(content: str) -> Iterator[list[str]]:
    for line in re.finditer(r".+", content):
        yield [cell if isinstance(cell, str) else _typed(cell) for cell in _DECODER.decode(line[0])]


def _typed(cell: bool | list[str]) -> str:
    if isinstance(cell, bool):
        return StoredFlag(str(cell).upper())
    kind, value = cell
    return StoredNumber(f"{float(value) * 100:.15g}%") if kind == "%" else StoredTime(value)
