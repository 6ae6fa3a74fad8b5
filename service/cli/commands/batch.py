"""`fadestat batch`: tells a file's format, and answers it in kind."""

import argparse
import json
import math
import re
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import IO

from pydantic_core import from_json

from service.cli.backends import Backend, Local, backend_for
from service.cli.commands.batch_sheet import KINDS, answer_sheet, terrain_of
from service.cli.cores import core_count, shared_out
from service.cli.files import check_files, identity_of, open_input, open_output
from service.cli.running import SOME_FAILED, SUCCESS, add_output_flag, add_url_flag, progress_bar, say
from service.files.formats import HEAD_BYTES, Format, format_of_text
from service.problems import Refusal
from service.queries.batch import items_of, lines_of
from service.requests.documents import check_structure, parse_json
from service.settings import Settings

_TRIAL_S, _WORTH_SHARING_S = 0.5, 1.5  # workers start with no tables, which costs about a second
_TASK_S, _MOST_ITEMS_A_TASK = 2, 1000  # so that progress shows, and memory stays small
# What is written before the first result, between two, and after the last.
_SEPARATORS = {"ndjson": (b"", b"\n", b"\n"), "json": (b'{"warnings":[],"results":[\n', b",\n", b"\n]}\n")}
_SHEET_FLAGS = ("op", "sheet", "set", "rename", "accept", "mapping", "write_mapping", "strict", "terrain")
_SHEET_SUFFIXES, _JSON_SUFFIXES = (".xlsx", ".csv", ".tsv"), (".json", ".ndjson", ".jsonl")
_OTHER_SUFFIXES = (
    *(".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".parquet", ".feather", ".h5", ".mat", ".db", ".sqlite"),
    *(".kml", ".kmz", ".geojson", ".gpkg", ".gpx", ".shp", ".asc", ".tif", ".tiff", ".png", ".jpg", ".jpeg", ".svg"),
    *(".pdf", ".doc", ".docx", ".odt", ".html", ".htm", ".xml", ".md", ".yaml", ".yml", ".zip", ".gz"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_url_flag(parser)
    add_output_flag(parser)
    parser.add_argument("file", metavar="FILE", help="the input, or - for standard input")
    sheets = parser.add_argument_group("spreadsheets")
    sheets.add_argument(
        "--op", choices=KINDS, help="what each row is; link-budget unless given, or fixed-link with --terrain"
    )
    sheets.add_argument("--sheet", metavar="NAME", help="the workbook's sheet; else the first that has the columns")
    for flag, form, meaning in (
        ("--set", "COLUMN=VALUE", "the value for rows that leave this column empty"),
        ("--rename", "HEADING=COLUMN", "read a heading as this column, such as distance_km; HEADING= ignores it"),
        ("--accept", "CODE", "let doubts of this kind stand as warnings, so that their rows pass or fail"),
    ):
        sheets.add_argument(flag, metavar=form, action="append", default=[], help=f"{meaning}; may be repeated")
    sheets.add_argument("--terrain", metavar="FILE", help="elevations under the hops: a GeoTIFF or an SRTM .hgt")
    sheets.add_argument("--mapping", metavar="FILE", help="take renames, settings and accepted doubts from this file")
    sheets.add_argument("--write-mapping", metavar="FILE", help="write those of this run to a file, for --mapping")
    sheets.add_argument("--strict", action="store_true", help="exit with 1 if any row has a doubt")


def run(options: argparse.Namespace, settings: Settings) -> int:
    backend = backend_for(options.url, settings)
    with open_input(options.file) as source:
        kind, target = _kind_of(options.file, source), options.output or "-"
        # A result sheet may be run again in place. That is judged by its contents.
        is_in_place = kind == "sheet" and target != "-" and Path(target).is_file()
        is_in_place &= identity_of(target) == identity_of(options.file)
        result = ("-o" if options.output else "the result", None if is_in_place else target)
        inputs = [("FILE", options.file), ("--mapping", options.mapping), ("--terrain", options.terrain)]
        check_files(inputs, [result, ("--write-mapping", options.write_mapping)])
        _check_output_name(options.output, kind)
        if kind == "sheet":
            with terrain_of(options) as terrain, open_output(options.output) as output:
                return answer_sheet(backend, options, source, terrain, output, is_in_place=is_in_place)
        if flag := next((name for name in _SHEET_FLAGS if getattr(options, name)), None):
            raise Refusal("conflicting_fields", "", f"--{flag.replace('_', '-')} is for spreadsheets, not JSON.")
        with open_output(options.output) as output:
            count, failed = _answer_items(backend, kind, source, output)
    say(f"{count} items, {failed} failed")
    return SOME_FAILED if failed else SUCCESS


def _check_output_name(name: str | None, kind: str) -> None:
    suffix, is_sheet = Path(name or "").suffix.lower(), kind == "sheet"
    if suffix in _OTHER_SUFFIXES + (_JSON_SUFFIXES if is_sheet else _SHEET_SUFFIXES):
        wanted = ".xlsx or .csv" if is_sheet else f".{kind}"
        raise Refusal("invalid_value", "", f"The results cannot be written as {suffix}. Give -o a name in {wanted}.")


def _kind_of(name: str, source: IO[bytes]) -> str:
    """sheet, json or ndjson. A file that is none of them is left to the sheet's reader, which says what it is."""
    suffix, head = Path(name).suffix.lower(), source.read(HEAD_BYTES)
    source.seek(0)
    text = head.decode(json.detect_encoding(head), "ignore").lstrip()  # JSON may be UTF-16 without a BOM
    found = format_of_text(text)
    if suffix in (".csv", ".tsv") or found is Format.GEOJSON or not (found is Format.JSON or suffix in _JSON_SUFFIXES):
        return "sheet"
    is_one_document = re.match(r'\[\s*\{|\{\s*"items"|\{\s*\n', text)
    return "json" if is_one_document or (suffix == ".json" and not text.startswith("{")) else "ndjson"


def _answer_items(backend: Backend, kind: str, source: IO[bytes], output: IO[bytes]) -> tuple[int, int]:
    """The counts of items, and of those that failed."""
    lines: Iterable[bytes | Refusal]
    if kind == "ndjson":
        count = sum(1 for _ in lines_of(source, backend.limits))
        source.seek(0)
        lines = lines_of(source, backend.limits)
    else:
        document = parse_json(source.read(), backend.limits)
        items = document if isinstance(document, list) else items_of(document)
        count, lines = len(items), _as_lines(items, backend)
    start, between, end = _SEPARATORS[kind]
    if not count:
        raise Refusal("wrong_length", "", "The file holds no items.")
    failed = 0
    with progress_bar("items") as progress:
        for index, result in enumerate(_results(backend, lines, count)):
            output.write((between if index else start) + result)
            failed += _status_of(result) != 200
            progress(1, count)
    output.write(end)
    return count, failed


def _status_of(result: bytes) -> object:
    try:
        return from_json(result)["status"]
    except ValueError:  # the quicker parser refuses a label with a lone surrogate
        return json.loads(result)["status"]


def _as_lines(items: list[object], backend: Backend) -> Iterator[bytes]:
    for index, item in enumerate(items):
        check_structure(item, backend.limits, f"/items/{index}")  # writing it again would hide a duplicate key
        yield json.dumps(item).encode()


def _results(backend: Backend, lines: Iterable[bytes | Refusal], count: int) -> Iterator[bytes]:
    """Items take from microseconds to minutes, so the first few are timed, and the rest shared out if that pays."""
    if not isinstance(backend, Local) or core_count() == 1:
        yield from backend.results(lines)
        return
    rest, done, start = iter(lines), 0, time.perf_counter()
    while (spent_s := time.perf_counter() - start) < _TRIAL_S or spent_s * (count - done) < _WORTH_SHARING_S * done:
        if not (some := list(islice(rest, done + 1))):
            return
        yield from backend.results(some)
        done += len(some)
    size = min(_MOST_ITEMS_A_TASK, (count - done) // (4 * core_count()) + 1, math.ceil(_TASK_S * done / spent_s))
    tasks = iter(lambda: list(islice(rest, size)), [])
    for results in shared_out(_results_of, tasks, backend.limits):
        yield from results


def _results_of(backend: Local, lines: list[bytes | Refusal]) -> list[bytes]:
    return list(backend.results(lines))
