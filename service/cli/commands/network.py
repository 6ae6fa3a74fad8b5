"""`fadestat network`."""

import argparse
import json
import shutil
import sys
import zipfile
from contextlib import ExitStack
from pathlib import Path

from api_schemas.network import NetworkSummary
from service.cli.backends import backend_for
from service.cli.files import check_files, open_input, open_output
from service.cli.maps import add_picture_flags, compute_map, fetch_map, files_written, local_for_maps, output_names
from service.cli.running import SOME_FAILED, SUCCESS, add_url_flag, progress_bar, say
from service.files.networks.operation import NETWORK_FILE, NETWORK_RASTER, PLACES_PART, SITES_PART, map_maker
from service.files.networks.summary import SUMMARY_FILE, lines_of
from service.files.transfer import Attachment, Parameters, Upload
from service.problems import Refusal, excerpt
from service.settings import Settings

_LIST_FORMATS = {
    ".csv": "csv",
    ".tsv": "csv",
    ".txt": "csv",
    ".xlsx": "xlsx",
    ".geojson": "geojson",
    ".json": "geojson",
}
_MAP_SUFFIXES = (".tif", ".tiff", ".png", ".kmz")
_OF_BOTH, _OF_PLACES = ("site_sheet", "site_rename", "accept"), ("sheet", "rename")


def configure(parser: argparse.ArgumentParser) -> None:
    def repeated(flag: str, metavar: str, meaning: str) -> None:
        parser.add_argument(flag, metavar=metavar, action="append", default=[], help=meaning)

    parser.add_argument("sites", metavar="SITES", help="the sites: CSV, a workbook, GeoJSON, KML, KMZ or GPX")
    parser.add_argument("places", metavar="PLACES", nargs="?", help="the places, likewise; without them, draw a map")
    repeated("--request", "FILE", "JSON: the link, or the answer of fit or antennas; later fields replace earlier ones")
    repeated("--set", "FIELD=VALUE", "a field of the request, such as site_selection=any or path_loss.exponent=3")
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="the places as .csv, .xlsx or .geojson; or the map as .tif, .png or .kmz"
    )
    add_picture_flags(parser)
    repeated("--rename", "HEADING=COLUMN", "read a heading of the places as that column; HEADING= ignores it")
    repeated("--site-rename", "HEADING=COLUMN", "likewise for the sites")
    repeated("--sheet", "NAME", "the sheet of a workbook, or the folder of a KML, that holds the places")
    repeated("--site-sheet", "NAME", "likewise for the sites")
    repeated("--accept", "CODE", "a warning that shall not turn a verdict into check")
    add_url_flag(parser)


def run(options: argparse.Namespace, settings: Settings) -> int:
    if not (options.request or options.set):
        raise Refusal("missing_field", "", "Give the link as --request FILE, in JSON.")
    files = {SITES_PART.name: options.sites} | ({PLACES_PART.name: options.places} if options.places else {})
    inputs = [("SITES", options.sites), ("PLACES", options.places), *(("--request", name) for name in options.request)]
    check_files(inputs, [("-o", options.output)] if options.places else files_written(options))
    parameters = [("request", _text_of(name)) for name in options.request]
    parameters += [("request", _setting(text)) for text in options.set]
    parameters += [(name, value) for name in _OF_BOTH for value in getattr(options, name)]
    with ExitStack() as stack:
        attachments = [
            Attachment(part, stack.enter_context(open_input(name)), Path(name).name) for part, name in files.items()
        ]
        return (_answer_places if options.places else _draw_map)(attachments, parameters, options, settings)


def _text_of(name: str) -> str:
    with open_input(name) as file:
        data = file.read()
    return data.decode(json.detect_encoding(data), "replace")


def _setting(text: str) -> str:
    """As a request of one field. A value that is no JSON is a word."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise Refusal("invalid_value", "", f"--set takes FIELD=VALUE, not '{excerpt(text)}'.")
    try:
        return json.dumps({name: json.loads(value)})
    except ValueError:
        return json.dumps({name: value})


def _answer_places(
    files: list[Attachment], parameters: Parameters, options: argparse.Namespace, settings: Settings
) -> int:
    suffix = Path(options.output or "").suffix.lower()
    if suffix in _MAP_SUFFIXES or options.png or options.kmz:
        detail = "With PLACES the answer is a list, as .csv, .xlsx or .geojson. For a map, leave PLACES out."
        raise Refusal("conflicting_fields", "", detail)
    if suffix in (".xls", ".ods", ".kml", ".gpx", ".shp", ".gpkg"):
        raise Refusal("invalid_value", "", f"A {suffix} file cannot be written. Name it .csv, .xlsx or .geojson.")
    parameters += [(name, value) for name in _OF_PLACES for value in getattr(options, name)]
    parameters += [("format", _LIST_FORMATS[suffix])] if suffix in _LIST_FORMATS else []
    with open_output(options.output) as output, progress_bar("places") as progress:
        upload = Upload.of(files, [*parameters, ("with_summary", "true")], progress)
        download = backend_for(options.url, settings).file(NETWORK_FILE, upload)
        with download.file as answer, zipfile.ZipFile(answer) as archive:
            shutil.copyfileobj(archive.open(archive.namelist()[0]), output)
            summary = NetworkSummary.model_validate_json(archive.read(SUMMARY_FILE))
    for subject, columns in (("sites", summary.site_columns), ("places", summary.place_columns)):
        if columns:
            say(f"in the {subject}, read {', '.join(columns)}")
    for word, kinds in (("error", summary.error_kinds), ("warning", summary.warnings)):
        for kind in kinds:
            say(f"{'doubt' if kind.is_doubt else word} {kind.code}: {kind.message}")
    if summary.to_check:
        say("to settle a check, use --rename, --site-rename or --accept CODE")
    print(*lines_of(summary), sep="\n", file=sys.stderr if options.output in (None, "-") else sys.stdout)
    return SOME_FAILED if summary.errors else SUCCESS


def _draw_map(files: list[Attachment], parameters: Parameters, options: argparse.Namespace, settings: Settings) -> int:
    if options.output is None or Path(options.output).suffix.lower() in _LIST_FORMATS:
        detail = "Without PLACES the answer is a map: give -o as .tif, .png or .kmz. For a list of places, give PLACES."
        raise Refusal("missing_field", "", detail)
    if unused := next((name for name in _OF_PLACES if getattr(options, name)), None):
        detail = f"--{unused} is about PLACES, and there are none. The sites have --site-rename and --site-sheet."
        raise Refusal("conflicting_fields", "", detail)
    upload, names = Upload.of(files, parameters), output_names(options)
    if options.url:
        fetch_map(backend_for(options.url, settings), NETWORK_RASTER, upload, names)
    else:
        local = local_for_maps(settings)
        compute_map(map_maker(upload, local.limits, local.memo)[0], names)
    return SUCCESS
