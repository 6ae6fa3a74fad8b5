"""A map as the answer of a route. This module loads without the extra `maps`, so that it can say how to install it."""

import io
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from importlib.util import find_spec
from typing import TYPE_CHECKING

from service.files.maps.summary import headers_of
from service.files.paths import path_to_write
from service.files.transfer import Download, Progress
from service.problems import Refusal

if TYPE_CHECKING:
    from service.files.maps.writing import Job, WrittenMap

MEDIA_TYPES = {"geotiff": "image/tiff", "png": "image/png", "kmz": "application/vnd.google-earth.kmz"}
NOT_INSTALLED = {501: "The server was installed without the extra maps."}

MapMaker = Callable[["Job"], "WrittenMap"]


def require_maps() -> None:
    if not (find_spec("rasterio") and find_spec("PIL")):
        detail = (
            "Maps need rasterio and Pillow, which come as an extra. Install them with: pip install 'fadestat[maps]'"
        )
        raise Refusal("maps_not_installed", "", detail, 501)


def picture_of(written: "WrittenMap", kind: str) -> bytes:
    from service.files.maps.kmz import draw_kmz
    from service.files.maps.picture import draw_png

    return draw_png(written) if kind == "png" else draw_kmz(written)


def map_download(make: MapMaker, kind: str, progress: Progress) -> Download:
    from service.files.maps.writing import Job

    with ExitStack() as unless_sent:
        output = unless_sent.enter_context(tempfile.TemporaryFile())
        with path_to_write(output) as result:
            written = make(Job(result, [kind], progress))
            if kind != "geotiff":
                return Download(io.BytesIO(picture_of(written, kind)), MEDIA_TYPES[kind], headers_of(written.summary))
        output.seek(0)
        unless_sent.pop_all()
        return Download(output, MEDIA_TYPES[kind], headers_of(written.summary))
