"""A result as a KMZ for Google Earth: the picture as an overlay on the ground, its legend, and the sites."""

import io
import math
import zipfile
from html import escape
from typing import Any

import numpy as np
import rasterio
from PIL import Image, ImageOps
from rasterio.transform import from_bounds
from rasterio.vrt import WarpedVRT

from service.files.maps.frame import WGS84, Frame, transformed
from service.files.maps.gdal import gdal_errors
from service.files.maps.legends import LEGENDS, PAPER, drawn_band
from service.files.maps.summary import caption_of
from service.files.maps.writing import WrittenMap
from service.problems import Refusal

_LEAST_SIDE, _MOST_SIDE = 1024, 4096  # pixels: so that a coarse map keeps its edges, and any viewer takes it
_OPACITY = 180  # of 255, so that the ground shows through

_DOCUMENT = """\
<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2">
<Document>
<name>{title}</name>
<description>{caption}</description>
<Folder>
<name>Map</name>
<GroundOverlay>
<name>{title}</name>
<Icon><href>map.png</href></Icon>
<LatLonBox><north>{north!r}</north><south>{south!r}</south><east>{east!r}</east><west>{west!r}</west></LatLonBox>
</GroundOverlay>
</Folder>
<ScreenOverlay>
<name>Legend</name>
<Icon><href>legend.png</href></Icon>
<overlayXY x="0" y="1" xunits="fraction" yunits="fraction"/>
<screenXY x="0.01" y="0.98" xunits="fraction" yunits="fraction"/>
<size x="0" y="0" xunits="pixels" yunits="pixels"/>
</ScreenOverlay>
{sites}{log}</Document>
</kml>
"""
_LOG = (
    "<Placemark><name>Log</name><Style><IconStyle><scale>0.2</scale></IconStyle><LabelStyle><scale>0</scale>"
    "</LabelStyle></Style><MultiGeometry>{}</MultiGeometry></Placemark>\n"
)
_SITE = "<Placemark><name>{}</name><Point><coordinates>{!r},{!r}</coordinates></Point></Placemark>\n"


def draw_kmz(written: WrittenMap) -> bytes:
    frame = written.frame
    west, south, east, north = _bounds_deg(frame)
    across, down = (east - west) * math.cos(math.radians((south + north) / 2)), north - south
    longer = min(max(2 * frame.width, 2 * frame.height, _LEAST_SIDE), _MOST_SIDE)
    width, height = (max(round(longer * side / max(across, down)), 1) for side in (across, down))
    overlay = {"width": width, "height": height, "transform": from_bounds(west, south, east, north, width, height)}
    with rasterio.open(written.path, driver="GTiff") as dataset:
        name = drawn_band(dataset.descriptions)
        detail = "A KMZ needs the map in degrees, and its coordinates or control points cannot be converted."
        unplaced = Refusal("not_georeferenced", "/file", detail)
        with gdal_errors(unplaced), WarpedVRT(dataset, src_crs=frame.crs, crs=WGS84, **overlay) as in_degrees:
            values = in_degrees.read(dataset.descriptions.index(name) + 1)
    legend = LEGENDS[name]
    turns = 360 * math.floor((west + 180) / 360)
    points = "".join(
        f"<Point><coordinates>{x - 360 * (x > 180)},{y}</coordinates></Point>" for x, y in written.measured
    )
    document = _DOCUMENT.format(
        title=legend.title,
        caption=escape(" ".join(f"{line.removesuffix('.')}." for line in caption_of(written.summary))),
        north=north,
        south=south,
        east=east - turns,
        west=west - turns,
        sites="".join(_SITE.format(escape(name), x - 360 * (x > 180), y) for name, y, x in written.markers),
        log=_LOG.format(points) if points else "",
    )
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        archive.writestr("doc.kml", document, zipfile.ZIP_DEFLATED)
        archive.writestr(
            "map.png", _png(legend.painted(values), transparency=bytes([_OPACITY] * len(legend.colours) + [0]))
        )
        archive.writestr("legend.png", _png(ImageOps.expand(legend.drawn(with_no_data=False), 10, PAPER)))
    return output.getvalue()


def _bounds_deg(frame: Frame) -> tuple[float, float, float, float]:
    """West, south, east and north. East is beyond 180° for a map that crosses that meridian."""
    outline = frame.degrees_at(*frame.outline())
    centre = frame.degrees_at(np.array([frame.width / 2]), np.array([frame.height / 2]))
    assert outline and centre, "check_formats refuses such a map"  # noqa: PT018
    longitudes, latitudes = outline
    if not frame.crs.is_geographic:
        longitudes = centre[0] + (longitudes - centre[0] + 180) % 360 - 180
        pole = math.copysign(90, centre[1][0])
        if (point := transformed(WGS84, frame.crs, np.zeros(1), np.array([pole]))) is not None:
            column, row = ~frame.affine @ point
            if 0 < column[0] < frame.width and 0 < row[0] < frame.height:
                longitudes, latitudes = np.array([-180.0, 180]), np.append(latitudes, pole)
    return float(longitudes.min()), float(latitudes.min()), float(longitudes.max()), float(latitudes.max())


def _png(image: Image.Image, **options: Any) -> bytes:
    output = io.BytesIO()
    image.save(output, "PNG", **options)
    return output.getvalue()
