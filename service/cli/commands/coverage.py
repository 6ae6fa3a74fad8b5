"""`fadestat coverage`."""

import argparse
import json
import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from service.cli.backends import backend_for
from service.cli.files import open_input
from service.cli.maps import add_picture_flags, check_names, compute_map, fetch_map, local_for_maps, output_names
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
    check_names([*options.map, options.request], names.values())
    if len({Path(name).resolve() for name in options.map}) < len(options.map):
        raise Refusal("conflicting_fields", "", "A map is named twice, and would count as two sites.")
    with open_input(options.request) as file:
        body = file.read()
    with ExitStack() as stack:
        maps = [Attachment(FILE, stack.enter_context(open_input(name)), Path(name).name) for name in options.map]
        if options.url:
            for name in options.map:
                _warn_of_side_files(name)
            upload = Upload.of(maps, [("request", body.decode(json.detect_encoding(body), "replace"))])
            fetch_map(backend_for(options.url, settings), COVERAGE_RASTER, upload, names)
        else:
            local = local_for_maps(settings)
            request = request_from(body, local.limits)
            compute_map(partial(convert_attachments, request, maps, local.limits, local.memo), names)
    return SUCCESS


def _warn_of_side_files(name: str) -> None:
    stem = os.path.splitext(name)[0]
    for side_file in filter(os.path.isfile, (f"{name}.aux.xml", f"{name}.msk", f"{stem}.prj", f"{stem}.tfw")):
        say(f"warning: {side_file} is not sent to the server, so what it says of the map is not used.")
