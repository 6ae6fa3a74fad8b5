"""`fadestat coverage`."""

import argparse
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from service.cli.backends import backend_for
from service.cli.files import check_files, identity_of, open_input, side_files, side_files_to_read
from service.cli.maps import add_picture_flags, compute_map, fetch_map, files_written, local_for_maps, output_names
from service.cli.running import SUCCESS, add_url_flag
from service.files.maps.operation import COVERAGE_RASTER, convert_attachments
from service.files.maps.request import request_from
from service.files.scratch import scratch_folder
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
    sides = [side_file for name in options.map for side_file in side_files(name)]
    inputs = [("MAP", name) for name in options.map] + [("the map's side file", name) for name in sides]
    check_files([*inputs, ("--request", options.request)], files_written(options))
    if len(set(map(identity_of, options.map))) < len(options.map):
        raise Refusal("conflicting_fields", "", "A map is named twice, and would count as two sites.")
    with open_input(options.request) as file:
        body = file.read()
    with ExitStack() as stack:
        maps = [Attachment(FILE, stack.enter_context(open_input(name)), Path(name).name) for name in options.map]
        if options.url:
            for place, name in enumerate(options.map):
                if telling := side_files_to_read(name):
                    maps[place] = maps[place]._replace(file=stack.enter_context(_packed(name, telling, body, settings)))
            upload = Upload.of(maps, [("request", body.decode(json.detect_encoding(body), "replace"))])
            fetch_map(backend_for(options.url, settings), COVERAGE_RASTER, upload, names)
        else:
            local = local_for_maps(settings)
            request = request_from(body, local.limits)
            compute_map(partial(convert_attachments, request, maps, local.limits, local.memo), names)
    return SUCCESS


@contextmanager
def _packed(name: str, beside: list[str], body: bytes, settings: Settings) -> Iterator[IO[bytes]]:
    try:
        limits = local_for_maps(settings).limits
    except Refusal as refusal:
        detail = f"A server reads only the map, so {beside[0]} must be packed into it here. {refusal}"
        raise Refusal("maps_not_installed", "", f"{detail}, or send a GeoTIFF that holds all it says.") from None
    from service.files.maps.packing import pack

    with scratch_folder() as folder:
        pack(Path(name), packed := Path(folder, "map.tif"), request_from(body, limits), limits.max_map_pixels)
        with packed.open("rb") as file:
            yield file
