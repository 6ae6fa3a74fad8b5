"""`fadestat batch`: tells a file's format, and answers it in kind."""

import argparse
import json
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from service.cli.backends import Backend, backend_for
from service.cli.files import open_input, open_output
from service.cli.running import SOME_FAILED, SUCCESS, add_output_flag, add_url_flag, progress_bar, say
from service.files.sheets.operation import COUNT_HEADERS, LINK_BUDGET_CSV
from service.files.transfer import Upload
from service.problems import Refusal
from service.queries.batch import items_of, lines_of
from service.requests.documents import check_structure, parse_json
from service.settings import Settings

_SUCCEEDED = re.compile(rb'\{"op":"[\w-]+","id":(?:"(?:[^"\\]|\\.)*"|[^,"]+),"status":200,')


class Summary(NamedTuple):
    noun: str
    total: int
    failed: int
    warned: int = 0


def configure(parser: argparse.ArgumentParser) -> None:
    add_url_flag(parser)
    add_output_flag(parser)
    parser.add_argument("file", metavar="FILE", help="the input, or - for standard input")


def run(options: argparse.Namespace, settings: Settings) -> int:
    backend = backend_for(options.url, settings)
    with open_input(options.file) as source, open_output(options.output) as output:
        summary = run_batch(backend, options.file, source, output)
    warned = f", {summary.warned} with warnings" if summary.warned else ""
    say(f"{summary.total} {summary.noun}, {summary.failed} failed{warned}")
    return SOME_FAILED if summary.failed else SUCCESS


def _format_of(name: str, source: IO[bytes]) -> str:
    suffix = Path(name).suffix.lower()
    head = source.read(4096)
    source.seek(0)
    text = head.decode(json.detect_encoding(head), "ignore").lstrip()
    if suffix in (".csv", ".tsv"):
        return "csv"
    if re.match(r'\[\s*\{|\{\s*"items"|\{\s*\n', text):
        return "json"
    if text.startswith("{") or suffix in (".ndjson", ".jsonl"):
        return "ndjson"
    return "json" if suffix == ".json" else "csv"


def run_batch(backend: Backend, name: str, source: IO[bytes], output: IO[bytes]) -> Summary:
    kind = _format_of(name, source)
    if kind == "csv":
        return _run_sheet(backend, source, output)
    lines: Iterable[bytes | Refusal]
    if kind == "ndjson":
        count = sum(1 for _ in lines_of(source, backend.limits))
        source.seek(0)
        lines = lines_of(source, backend.limits)
    else:
        document = parse_json(source.read(), backend.limits)
        items = document if isinstance(document, list) else items_of(document)
        count, lines = len(items), _as_lines(items, backend)

    start, between, end = (
        (b"", b"\n", b"\n") if kind == "ndjson" else (b'{"warnings":[],"results":[\n', b",\n", b"\n]}\n")
    )
    if not count:
        raise Refusal("wrong_length", "", "The file holds no items.")
    failed = 0
    with progress_bar("items") as progress:
        for index, result in enumerate(backend.results(lines)):
            output.write((between if index else start) + result)
            failed += not _SUCCEEDED.match(result)
            progress(1, count)
    output.write(end)
    return Summary("items", count, failed)


def _as_lines(items: list[object], backend: Backend) -> Iterator[bytes]:
    for index, item in enumerate(items):
        check_structure(item, backend.limits, f"/items/{index}")  # writing it again would hide a duplicate key
        yield json.dumps(item).encode()


def _run_sheet(backend: Backend, source: IO[bytes], output: IO[bytes]) -> Summary:
    with progress_bar("rows") as progress:
        result = backend.file(LINK_BUDGET_CSV, Upload(source, [], progress))
    shutil.copyfileobj(result.file, output)
    return Summary("rows", *(int(result.headers[name]) for name in COUNT_HEADERS))
