"""`fadestat coverage`."""

import argparse
import json
import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from service.cli.backends import backend_for
from service.cli.files import check_files, identity_of, open_input
from service.cli.maps import add_picture_flags, compute_map, fetch_map, files_written, local_for_maps, output_names
from service.cli.running import SUCCESS, add_url_flag, say
from service.files.maps.operation import COVERAGE_RASTER, convert_attachments
from service.files.maps.request import request_from
from service.files.transfer import FILE, Attachment, Upload
from service.problems import Refusal
from service.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "map", metavar="MAP", nargs="+", help="a GeoTIFF or ESRI ASCII grid of median levels; one for each site"
    )
    parser.add_argument(
        "--request", metavar="FILE", required=True, help="JSON: the map's quantity, the sensitivity and the channel"
    )
    parser.add_argument("-o", "--output", metavar="OUT.tif", required=True, help="the GeoTIFF to write")
    add_picture_flags(parser)
    add_url_flag(parser)


def run(options: argparse.Namespace, settings: Settings) -> int:
    if Path(options.output).suffix.lower() in (".png", ".asc"):
        raise Refusal("invalid_value", "", "-o writes a GeoTIFF, so name it .tif. For a picture, add --png OUT.png.")
    names = output_names(options)
    sides = [side_file for name in options.map for side_file in _side_files(name)]
    inputs = [("MAP", name) for name in options.map] + [("the map's side file", name) for name in sides]
    check_files([*inputs, ("--request", options.request)], files_written(options))
    if len(set(map(identity_of, options.map))) < len(options.map):
        raise Refusal("conflicting_fields", "", "A map is named twice, and would count as two sites.")
    with open_input(options.request) as file:
        body = file.read()
    with ExitStack() as stack:
        maps = [Attachment(FILE, stack.enter_context(open_input(name)), Path(name).name) for name in options.map]
        if options.url:
            for name in sides:
                say(f"warning: {name} is not sent to the server, so what it says of the map is not used.")
            upload = Upload.of(maps, [("request", body.decode(json.detect_encoding(body), "replace"))])
            fetch_map(backend_for(options.url, settings), COVERAGE_RASTER, upload, names)
        else:
            local = local_for_maps(settings)
            request = request_from(body, local.limits)
            compute_map(partial(convert_attachments, request, maps, local.limits, local.memo), names)
    return SUCCESS


def _side_files(name: str) -> list[str]:
    """Those that are there, each under one name, though a file system may ignore case."""
    stem = os.path.splitext(name)[0]
    kinds = [(name, ".aux.xml"), (name, ".msk"), (name, "w"), (stem, ".prj"), (stem, ".tfw"), (stem, ".wld")]
    found = filter(os.path.isfile, (start + each for start, end in kinds for each in (end.upper(), end)))
    return list({identity_of(each): each for each in found}.values())
