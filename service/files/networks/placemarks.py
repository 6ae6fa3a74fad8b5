"""KML, KMZ and GPX, as the GeoJSON that holds the same points."""

import html
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from api_schemas.status import Limits
from service.files.formats import Format
from service.files.tables.quantities import is_quantity
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import Refusal, excerpt, over_limit
from service.requests.documents import check_value_count

_SHAPES = {"LineString": "LineString", "LinearRing": "LineString", "Track": "LineString", "Polygon": "Polygon"}
_CELL_END, _LINE_END = re.compile(r"</t[dh]>\s*(?=<td)", re.I), re.compile(r"</tr>|<br ?/?>|</p>|</li>|</div>", re.I)
_TAG, _PAIR = re.compile(r"<[^<>]*>"), re.compile(r"([^\W\d][^:=]{0,60}?)[:=][:= ]*(.+)")
_FEATURES_AT_ONCE = 2000


def xml_in(data: bytes, found: Format, limits: Limits) -> bytes | None:
    """The file itself, or the main document of a KMZ. None for any other kind of file."""
    if not data.startswith(b"PK"):
        return data if found in (Format.KML, Format.XML) else None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
            if members and members[0].file_size > limits.max_body_bytes:
                found_text = f"Unpacked, the KMZ has {members[0].file_size:,} bytes"
                raise over_limit("max_body_bytes", limits.max_body_bytes, found_text, status=413)
            return archive.read(members[0]) if members else None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        if found is Format.KML:
            raise unreadable("The KMZ is damaged or cut short. Save it again.") from None
        return None


def collection_in(xml: bytes, folder: str | None, limits: Limits) -> dict[str, Any]:
    check_value_count(xml.count(b"<") // 2, limits, "file")
    try:
        root = ElementTree.fromstring(xml.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise unreadable(f"The file is not well-formed XML: {excerpt(str(error), 80)}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "gpx"):
        raise unreadable("This file is an XML or HTML document, but neither KML nor GPX. Save it as xlsx or CSV.")
    features = []
    for feature in _waypoints(root) if root.tag == "gpx" else _placemarks(root, folder):
        features.append(feature)
        if len(features) % _FEATURES_AT_ONCE == 0:
            work.checkpoint()
    if root.find(".//NetworkLink") is not None:
        raise unreadable("The KML links to further files, which are not read. Save its placemarks in one file.")
    return {"type": "FeatureCollection", "features": features}


def _feature(kind: str | None, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates} if kind else None
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": {key: each for key, each in properties.items() if each},
    }


def _number(text: str | None) -> float | str | None:
    """Text that is no number is kept, so that its row can say so."""
    return float(text) if text and re.fullmatch(r"\s*[-+]?\d{1,20}\.?\d*(e-\d+)?\s*", text, re.I) else text


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _placemarks(root: Element, folder: str | None) -> Iterator[dict[str, Any]]:
    folders = {each: _text(each, "name") for each in root.iter("Folder")}
    chosen = [each for each, name in folders.items() if name.casefold() == folder.casefold()] if folder else [root]
    if not chosen:
        listed = ", ".join(f"'{excerpt(name, 30)}'" for name in list(dict.fromkeys(folders.values()))[:20]) or "none"
        raise Refusal("invalid_choice", "/sheet", f"The KML has no folder '{excerpt(folder or '')}'. It has {listed}.")
    folder_of = {mark: name for each, name in folders.items() for mark in each.findall("Placemark")}
    for mark in dict.fromkeys(mark for each in chosen for mark in each.iter("Placemark")):
        properties: dict[str, Any] = {
            "name": _text(mark, "name"),
            "folder": folder_of.get(mark),
            **_described(mark, "description"),
        }
        properties |= {each.get("name", ""): _text(each, "value") for each in mark.iter("Data")}
        properties |= {each.get("name", ""): _text(each, ".") for each in mark.iter("SimpleData")}
        points = list(mark.iter("Point"))
        if len(points) != 1:
            shapes = (_SHAPES[each.tag] for each in mark.iter() if each.tag in _SHAPES)
            yield _feature("MultiPoint" if points else next(shapes, None), [], properties)
            continue
        position = [_number(part) for part in _text(points[0], "coordinates").split(",")]
        if _text(points[0], "altitudeMode") == "relativeToGround" and position[2:]:
            properties["Height above ground (m)"] = position[2]
        yield _feature("Point", position[:2], properties)


def _waypoints(root: Element) -> Iterator[dict[str, Any]]:
    """The points of tracks and routes count only where there are no waypoints."""
    waypoints = root.findall("wpt")
    for point in waypoints or [each for each in root.iter() if each.tag in ("trkpt", "rtept")]:
        properties = {"name": _text(point, "name"), "Elevation (m)": _number(_text(point, "ele"))}
        properties |= _described(point, "cmt") | _described(point, "desc")
        yield _feature("Point", [_number(point.get("lon")), _number(point.get("lat"))], properties)
    for line in (root.findall("trk") + root.findall("rte")) if waypoints else ():
        yield _feature("LineString", [], {"name": _text(line, "name")})


def _described(element: Element, tag: str) -> dict[str, str]:
    """The text, and as columns any table in it and any line such as 'Height: 30 m'."""
    text = _text(element, tag)
    is_table = bool(_CELL_END.search(text))
    lines = html.unescape(_TAG.sub("", _LINE_END.sub("\n", _CELL_END.sub(":", text))))
    pairs = [found.groups() for line in re.split(r"[\n;]|, ", lines) if (found := _PAIR.fullmatch(line.strip()))]
    columns = {key.strip(): value for key, value in pairs if is_table or is_quantity(value)}
    return {"comment" if tag == "cmt" else "description": text} | columns
