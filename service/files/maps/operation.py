"""`coverage/raster`. This module loads without the extra `maps`, so that the route can say how to install it."""

import io
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

from api_schemas.coverage import CoverageRasterOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.maps.request import request_from
from service.files.maps.summary import HEADERS, headers_of
from service.files.transfer import Download, FileOperation, Parameters, Upload
from service.numerics import work
from service.problems import Refusal
from service.requests.documents import step
from service.requests.validation import validate

GEOTIFF, PNG = "image/tiff", "image/png"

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


def require_maps() -> None:
    if not (find_spec("rasterio") and find_spec("PIL")):
        detail = (
            "Maps need rasterio and Pillow, which come as an extra. Install them with: pip install 'fadestat[maps]'"
        )
        raise Refusal("maps_not_installed", "", detail, 501)


def _options_from(parameters: Parameters, limits: Limits) -> CoverageRasterOptions:
    given: dict[str, object] = {}
    for name, text in parameters:
        if name in given:
            raise Refusal("duplicate_key", step("", name), "This field is a duplicate; give it once.")
        given[name] = request_from(text.encode(errors="surrogateescape"), limits) if name == "request" else text
    return validate(CoverageRasterOptions, given)


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    work.checkpoint()
    require_maps()
    from service.files.maps.convert import Job, convert
    from service.files.maps.picture import draw

    options = _options_from(upload.parameters, limits)
    # GDAL looks for side files beside a map. In a folder of its own, under a name of ours, an upload has none.
    with tempfile.TemporaryDirectory(prefix="fadestat-", ignore_cleanup_errors=True) as folder:
        source, result = Path(folder, "upload"), Path(folder, "result")
        with source.open("wb") as copy:
            shutil.copyfileobj(upload.file, copy)
        job = Job(options.request, source, result, upload.progress, is_for_picture=options.format == "png")
        summary = convert(job, limits, memo)
        if not job.is_for_picture:
            return Download(result.open("rb"), GEOTIFF, headers_of(summary))  # it outlives its name
        return Download(io.BytesIO(draw(result, summary)), PNG, headers_of(summary))


COVERAGE_RASTER = FileOperation(
    "coverage/raster",
    "planning",
    "Outage and location probability in each pixel of a map",
    "`file` is a GeoTIFF or an ESRI ASCII grid of median levels. The answer is a GeoTIFF on the same grid, with the "
    "float32 bands `outage`, then `location_probability` with a target, then `lcr_hz` and `afd_s` with motion. "
    "Read the header Fadestat-Warnings, a JSON list that is sent when the map may have been misread. "
    "Fadestat-Share-Meeting-Target is the share of the pixels with data that meet the target.",
    _answer,
    body_types=(),
    answer_type=(GEOTIFF, PNG),
    options=CoverageRasterOptions,
    example=_EXAMPLE_MAP,
    headers=tuple(HEADERS.values()),
    size_limit="max_map_bytes",
    problems={501: "The server was installed without the extra maps."},
)
