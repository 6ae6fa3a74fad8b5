"""`network/file` and `network/raster`."""

import io
import zipfile
from functools import partial

from api_schemas.network import NetworkFileOptions, NetworkLink, NetworkRasterOptions, NetworkRasterRequest
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.kinds.points.places import PLACES
from service.files.maps.answers import MEDIA_TYPES, NOT_INSTALLED, MapMaker, map_download, require_maps
from service.files.maps.summary import HEADERS
from service.files.networks.geojson import GEOJSON
from service.files.networks.lists import about
from service.files.networks.places import PlaceSheet
from service.files.networks.request import options_from
from service.files.networks.sites import read_sites
from service.files.networks.summary import SUMMARY_FILE, SUMMARY_HEADER, header_of
from service.files.sheets.options import Instructions, rename_of
from service.files.sheets.routes import COUNT_HEADERS, VERDICT_HEADERS, count_headers
from service.files.sheets.workbook_output import XLSX
from service.files.transfer import Download, FileOperation, FilePart, Upload
from service.numerics import work
from service.problems import Refusal, excerpt

SITES_PART = FilePart("sites", "The sites: a CSV, a workbook, or points in GeoJSON, KML, KMZ or GPX.")
PLACES_PART = FilePart(
    "places",
    "The places, likewise.",
    example="Sensor,Latitude,Longitude,Wall loss (dB)\nPump,47.21,8.51,0\nCellar,47.17,8.56,20\n",
)
_ZIP, _SUFFIXES = "application/zip", {XLSX: "xlsx", GEOJSON: "geojson"}
_EXAMPLE_SITES = "Gateway,Latitude,Longitude,Height (m)\nChurch,47.2,8.5,40\nSilo,47.23,8.54,35\n"


def _answer_places(upload: Upload, limits: Limits, memo: Memo) -> Download:
    work.checkpoint()
    options, findings = options_from(upload.parameters, NetworkFileOptions, NetworkLink, limits)
    listed = read_sites(site_data := upload.file.read(), options, options.request, limits, memo)
    renames = tuple(rename_of(text, PLACES) for text in options.rename or ())
    accepted = frozenset(options.accept or ())
    instructions = Instructions(options.sheet, renames, accepted=accepted)
    with about(PLACES_PART.name):
        data = upload.in_part(PLACES_PART.name)[0].file.read()
        sheet = PlaceSheet(data, instructions, options.request, listed, findings, limits)
        if data == site_data and len(sheet.grid.table.sheets) > 1 and sheet.grid.table.sheet == listed.sheet:
            detail = f"Both lists would be the sheet '{excerpt(listed.sheet or '')}'. Give sheet and site_sheet."
            raise Refusal("missing_field", "/sheet", detail)
        if (
            data == site_data
            and options.sheet == options.site_sheet
            and sheet.points
            and "folder" in sheet.points.headings
        ):
            detail = "Both lists would be the same placemarks. Give their folders as sheet and site_sheet."
            raise Refusal("missing_field", "/sheet", detail)
        result = sheet.answer(options.format, memo, upload.progress)
    summary = sheet.summary(result.summary)
    headers = count_headers(result.summary) | {SUMMARY_HEADER: header_of(summary)}
    if not options.with_summary:
        return Download(io.BytesIO(result.data), result.media_type, headers)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(f"places.{_SUFFIXES.get(result.media_type, 'csv')}", result.data)
        archive.writestr(SUMMARY_FILE, summary.model_dump_json())
    packed.seek(0)
    return Download(packed, _ZIP, headers)


def map_maker(upload: Upload, limits: Limits, memo: Memo) -> tuple[MapMaker, str]:
    """With the format that was asked for."""
    require_maps()
    from service.files.networks.raster import network_map

    options, findings = options_from(upload.parameters, NetworkRasterOptions, NetworkRasterRequest, limits)
    listed = read_sites(upload.file.read(), options, options.request, limits, memo)
    return partial(network_map, options.request, listed, findings, limits, memo), options.format


def _answer_map(upload: Upload, limits: Limits, memo: Memo) -> Download:
    work.checkpoint()
    return map_download(*map_maker(upload, limits, memo), upload.progress)


NETWORK_FILE = FileOperation(
    "network/file",
    "planning",
    "Who is covered, from a file of sites and a file of places",
    "The places come back with their best site, margin, SINR, outage, mode and `verdict` added. A bad place fails "
    f"alone. The header {SUMMARY_HEADER} holds JSON that counts the verdicts, by mode and by site, and gives warnings.",
    _answer_places,
    body_types=(),
    answer_type=("text/csv", XLSX, GEOJSON, _ZIP),
    options=NetworkFileOptions,
    example=_EXAMPLE_SITES,
    headers=(*COUNT_HEADERS, *VERDICT_HEADERS, SUMMARY_HEADER),
    parts=(SITES_PART, PLACES_PART),
)
NETWORK_RASTER = FileOperation(
    "network/raster",
    "planning",
    "A coverage map from a file of sites and a path-loss model, with no terrain",
    "The GeoTIFF has the float32 bands `outage`, `location_probability`, `margin_db`, `meets_target`, `mode`, "
    "`best_site`, `sinr_db` and `rate_mbps`, as far as the request gives them. The headers are those of "
    "coverage/raster.",
    _answer_map,
    body_types=(),
    answer_type=tuple(MEDIA_TYPES.values()),
    options=NetworkRasterOptions,
    example=_EXAMPLE_SITES,
    headers=tuple(HEADERS.values()),
    problems=NOT_INSTALLED,
    parts=(SITES_PART,),
)
