"""What the commands that write a map share: the GeoTIFF, PNG and KMZ, from this process or from a server."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from api_schemas.coverage import MapSummary
from service.cli.backends import Backend, Local
from service.cli.cores import core_count
from service.cli.files import Named, open_output
from service.cli.running import progress_bar, say
from service.files.maps.answers import MapMaker, picture_of, require_maps
from service.files.maps.summary import sentences_of, summary_from
from service.files.paths import path_to_write
from service.files.transfer import FileOperation, Upload
from service.problems import Refusal
from service.settings import Settings

_MOST_PIXELS = 2**32  # unless the user sets the limit: a result of 50 GB, which no planner means to ask for
_SIDE_FILES = (".aux.xml", ".ovr", ".msk")  # a GIS would take an earlier result's for this one's


def add_picture_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--png", metavar="OUT.png", help="also draw the map, with a legend and a scale bar")
    parser.add_argument("--kmz", metavar="OUT.kmz", help="also draw the map for Google Earth")


def output_names(options: argparse.Namespace) -> dict[str, str]:
    """By format. That of -o follows its suffix."""
    kind = {".png": "png", ".kmz": "kmz"}.get(Path(options.output).suffix.lower(), "geotiff")
    names = {each: name for each in ("png", "kmz") if (name := getattr(options, each))}
    if kind in names:
        raise Refusal("conflicting_fields", "", f"-o and --{kind} both name a {kind.upper()}. Give one of them.")
    return {kind: options.output} | names


def files_written(options: argparse.Namespace) -> list[Named]:
    """With the side files, which are removed or written."""
    named = [("-o", options.output), ("--png", options.png), ("--kmz", options.kmz)]
    sides = [name + suffix for _, name in named if name and _is_file(name) for suffix in _SIDE_FILES]
    return named + [("the output's side file", name) for name in sides]


def local_for_maps(settings: Settings) -> Local:
    require_maps()
    local = Local(settings)
    if "max_map_pixels" not in settings.model_fields_set:
        local.limits = local.limits.model_copy(update={"max_map_pixels": _MOST_PIXELS})
    return local


def compute_map(make: MapMaker, names: Mapping[str, str]) -> None:
    from service.files.maps.result_file import keys_for
    from service.files.maps.side_files import aux_xml_of
    from service.files.maps.writing import Job

    has_file = _is_file(names.get("geotiff", "-"))
    with ExitStack() as stack:
        outputs = {kind: stack.enter_context(open_output(name)) for kind, name in names.items()}
        geotiff = outputs.pop("geotiff", None) or stack.enter_context(tempfile.TemporaryFile())
        result, progress = stack.enter_context(path_to_write(geotiff)), stack.enter_context(progress_bar("pixels"))
        written = make(Job(result, list(names), progress, core_count(), has_file))
        for kind, output in outputs.items():
            output.write(picture_of(written, kind))
    _remove_side_files(names)
    if has_file and keys_for(written.frame.crs) is None:
        Path(side_file := f"{names['geotiff']}.aux.xml").write_bytes(aux_xml_of(written.frame.crs))
        say(f"{side_file} holds the coordinate system, which a GeoTIFF cannot. Keep the two together.")
    _tell(written.summary, names)


def fetch_map(backend: Backend, operation: FileOperation, upload: Upload, names: Mapping[str, str]) -> None:
    summaries = []
    with ExitStack() as stack:
        outputs = {kind: stack.enter_context(open_output(name)) for kind, name in names.items()}
        for kind, output in outputs.items():
            download = backend.file(operation, upload._replace(parameters=[*upload.parameters, ("format", kind)]))
            with download.file as answer:
                shutil.copyfileobj(answer, output)
            summaries.append(summary_from(download.headers))
    _remove_side_files(names)
    _tell(summaries[0], names)


def _is_file(name: str) -> bool:
    return name != "-" and (Path(name).is_file() or not Path(name).exists())


def _remove_side_files(names: Mapping[str, str]) -> None:
    for name in filter(_is_file, names.values()):
        for suffix in _SIDE_FILES:
            Path(name + suffix).unlink(missing_ok=True)


def _tell(summary: MapSummary, names: Mapping[str, str]) -> None:
    for warning in summary.warnings:
        say(f"warning: {warning.message}")
    print(*sentences_of(summary), sep="\n", file=sys.stderr if "-" in names.values() else sys.stdout)
