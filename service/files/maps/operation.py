"""`coverage/raster`."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from api_schemas.coverage import MOST_SITES, CoverageRasterOptions, CoverageRasterRequest
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.maps.answers import MEDIA_TYPES, NOT_INSTALLED, map_download, require_maps
from service.files.maps.request import request_from
from service.files.maps.summary import HEADERS
from service.files.paths import path_to_read
from service.files.transfer import FILE, Attachment, Download, FileOperation, FilePart, Parameters, Upload, fields_of
from service.numerics import work
from service.requests.validation import validate

if TYPE_CHECKING:
    from service.files.maps.writing import Job, WrittenMap

_EXAMPLE_MAP = """\
ncols 3
nrows 2
xllcorner 500000
yllcorner 5400000
cellsize 100
NODATA_value -9999
-71.5 -80.2 -88.9
-76.0 -9999 -97.4
"""


def _options_from(parameters: Parameters, limits: Limits) -> CoverageRasterOptions:
    given = fields_of(parameters)
    if "request" in given:
        given["request"] = request_from(given["request"].encode(errors="surrogateescape"), limits)
    return validate(CoverageRasterOptions, given)


def convert_attachments(
    request: CoverageRasterRequest, maps: Sequence[Attachment], limits: Limits, memo: Memo, job: "Job"
) -> "WrittenMap":
    from service.files.maps.convert import Source, convert

    with ExitStack() as stack:
        sources = [Source(stack.enter_context(path_to_read(each.file)), each.file_name) for each in maps]
        return convert(request, sources, job, limits, memo)


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    work.checkpoint()
    require_maps()
    options = _options_from(upload.parameters, limits)
    make = partial(convert_attachments, options.request, upload.in_part(FILE), limits, memo)
    return map_download(make, options.format, upload.progress)


COVERAGE_RASTER = FileOperation(
    "coverage/raster",
    "planning",
    "Outage and location probability in each pixel of a map",
    "`file` is a GeoTIFF or an ESRI ASCII grid of median levels. The answer is a GeoTIFF on the same grid, with the "
    "float32 bands `outage`, then `location_probability` with a target, then `lcr_hz` and `afd_s` with motion. "
    "Several files, or `bands`, are several sites; the grid then holds them all, and the last band is `best_site`. "
    "A map that seems to be misread is refused, unless `accept` lists the error's code. "
    "Warnings come in the header Fadestat-Warnings, as a JSON list. "
    "Fadestat-Share-Meeting-Target is the share of the pixels with data whose verdict is pass, and "
    "Fadestat-Share-To-Check of those whose verdict is check.",
    _answer,
    body_types=(),
    answer_type=tuple(MEDIA_TYPES.values()),
    options=CoverageRasterOptions,
    example=_EXAMPLE_MAP,
    headers=tuple(HEADERS.values()),
    size_limit="max_map_bytes",
    problems=NOT_INSTALLED,
    parts=(FilePart(FILE, "A map of one site's median levels.", most=MOST_SITES),),
)
