"""`fadestat batch`: tells a file's format, and answers it in kind."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from tqdm import tqdm

from service.cli.backends import Backend
from service.problems import Refusal
from service.queries.batch import items_of, lines_of
from service.requests.documents import check_structure, parse_json

_SUCCEEDED = re.compile(rb'\{"op":"[\w-]+","id":(?:"(?:[^"\\]|\\.)*"|[^,"]+),"status":200,')


class Summary(NamedTuple):
    noun: str
    total: int
    failed: int
    warned: int = 0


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


def _progress_bar(unit: str, total: int | None = None) -> "tqdm[None]":
    """Shown only on a terminal, and only once the work has taken a while."""
    return tqdm(total=total, unit=f" {unit}", disable=None, delay=0.5, leave=False)  # type: ignore[return-value]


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
    with _progress_bar("items", count) as bar:
        for index, result in enumerate(backend.results(lines)):
            output.write((between if index else start) + result)
            failed += not _SUCCEEDED.match(result)
            bar.update()
    output.write(end)
    return Summary("items", count, failed)


def _as_lines(items: list[object], backend: Backend) -> Iterator[bytes]:
    for index, item in enumerate(items):
        check_structure(item, backend.limits, f"/items/{index}")  # writing it again would hide a duplicate key
        yield json.dumps(item).encode()


def _run_sheet(backend: Backend, source: IO[bytes], output: IO[bytes]) -> Summary:
    with _progress_bar("rows") as bar:

        def progress(count: int, total: int) -> None:
            bar.total = total
            bar.update(count)

        result = backend.sheet(source.read(), progress)
    output.write(result.data)
    return Summary("rows", result.rows, result.failed_rows, result.warned_rows)
