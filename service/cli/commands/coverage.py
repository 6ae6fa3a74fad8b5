"""`fadestat coverage`."""

import argparse
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from api_schemas.coverage import MapSummary
from service.cli.backends import Backend, Local, backend_for
from service.cli.cores import core_count
from service.cli.files import open_input, open_output
from service.cli.running import SUCCESS, add_url_flag, progress_bar, say
from service.files.maps.operation import COVERAGE_RASTER, require_maps
from service.files.maps.request import request_from
from service.files.maps.summary import sentence_of, summary_from
from service.files.transfer import Upload
from service.problems import Refusal
from service.settings import Settings

_MOST_PIXELS = 2**32  # unless the user sets the limit: a result of 50 GB, which no planner means to ask for


class _Files(NamedTuple):
    request: bytes
    source: IO[bytes]
    output: IO[bytes]
    picture: IO[bytes] | None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="a GeoTIFF or ESRI ASCII grid of median levels")
    parser.add_argument(
        "--request", metavar="FILE", required=True, help="JSON: the map's quantity, the sensitivity and the channel"
    )
    parser.add_argument("-o", "--output", metavar="OUT.tif", required=True, help="the GeoTIFF to write")
    parser.add_argument("--png", metavar="OUT.png", help="also draw the result, with a legend")
    add_url_flag(parser)


def run(options: argparse.Namespace, settings: Settings) -> int:
    _check_names(options)
    with open_input(options.request) as file:
        body = file.read()
    with ExitStack() as stack:
        source = stack.enter_context(open_input(options.map))
        picture = stack.enter_context(open_output(options.png)) if options.png else None
        files = _Files(body, source, stack.enter_context(open_output(options.output)), picture)
        if options.url:
            _warn_of_side_files(options.map)
            summary = _ask_server(files, backend_for(options.url, settings))
        else:
            summary = _compute(files, settings)
    for warning in summary.warnings:
        say(f"warning: {warning.message}")
    print(sentence_of(summary), file=sys.stderr if "-" in (options.output, options.png) else sys.stdout)
    return SUCCESS


def _check_names(options: argparse.Namespace) -> None:
    if options.map == options.request == "-":
        raise Refusal("conflicting_fields", "", "Only one of MAP and --request can be standard input.")
    if Path(options.output).suffix.lower() in (".png", ".asc"):
        raise Refusal("invalid_value", "", "-o writes a GeoTIFF, so name it .tif. For a picture, add --png OUT.png.")
    taken = [Path(name).resolve() for name in (options.map, options.request) if name != "-"]
    for name in filter(None, (options.output, options.png)):
        if Path(name).resolve() in taken:
            raise Refusal("conflicting_fields", "", f"{name} is named twice, and would be overwritten.")
        taken.append(Path(name).resolve())


def _compute(files: _Files, settings: Settings) -> MapSummary:
    """The map is opened where it lies, so that its .prj, .tfw and .aux.xml count."""
    require_maps()
    from service.files.maps.convert import Job, convert
    from service.files.maps.picture import draw

    local = Local(settings)
    limits = local.limits
    if "max_map_pixels" not in settings.model_fields_set:
        limits = limits.model_copy(update={"max_map_pixels": _MOST_PIXELS})
    request = request_from(files.request, limits)
    with (
        _path_to_read(files.source) as map_path,
        _path_to_write(files.output) as result,
        progress_bar("pixels") as progress,
    ):
        summary = convert(Job(request, map_path, result, progress, threads=core_count()), limits, local.memo)
        if files.picture:
            files.picture.write(draw(result, summary))
    return summary


def _own_path(file: IO[bytes]) -> Path | None:
    """GDAL works on named files. A pipe has no such name, and goes through a temporary file."""
    name = getattr(file, "name", None)
    return Path(name).absolute() if isinstance(name, str) and Path(name).is_file() else None


@contextmanager
def _path_to_read(source: IO[bytes]) -> Iterator[Path]:
    if path := _own_path(source):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "map").open("wb") as copy:
            shutil.copyfileobj(source, copy)
        yield Path(copy.name)


@contextmanager
def _path_to_write(output: IO[bytes]) -> Iterator[Path]:
    if path := _own_path(output):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        yield (path := Path(folder, "result"))
        with path.open("rb") as written:
            shutil.copyfileobj(written, output)


def _warn_of_side_files(name: str) -> None:
    stem = os.path.splitext(name)[0]
    for side_file in filter(os.path.isfile, (f"{name}.aux.xml", f"{name}.msk", f"{stem}.prj", f"{stem}.tfw")):
        say(f"warning: {side_file} is not sent to the server, so what it says of the map is not used.")


def _ask_server(files: _Files, backend: Backend) -> MapSummary:
    text = files.request.decode(json.detect_encoding(files.request), "replace")

    def fetch(kind: str, target: IO[bytes]) -> MapSummary:
        files.source.seek(0)
        download = backend.file(COVERAGE_RASTER, Upload(files.source, [("request", text), ("format", kind)]))
        with download.file as answer:
            shutil.copyfileobj(answer, target)
        return summary_from(download.headers)

    if files.picture:
        fetch("png", files.picture)
    return fetch("geotiff", files.output)
