"""GeoJSON points: read as the rows of a table, and written with their results."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from api_schemas.status import Limits
from service.files.kinds.points.columns import COORDINATES
from service.files.networks.systems import doubt_about_system
from service.files.tables.cells import StoredNumber
from service.files.tables.header import MOST_COLUMNS
from service.files.tables.reader import Row
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import excerpt
from service.requests.documents import check_value_count

GEOJSON = "application/geo+json"
NUMBER_HEADING, ID_HEADING = "feature", "feature_id"

Feature = dict[str, Any]

_KEY_OF_A_NUMBER = re.compile(r'"([^"]{1,100})": ?\[?"?[-+]?\d')
_FEATURES_AT_ONCE = 2000
_ENCODER = json.JSONEncoder(ensure_ascii=False, check_circular=False)


class Points(NamedTuple):
    collection: dict[str, Any]
    faults: dict[int, str]  # why a feature is no point, by its number from 1
    shapes: set[int]  # those of them that are lines or areas
    headings: list[str]
    rows: list[Row]  # one for each feature: its number, its coordinates, any id, and its properties
    inner_keys: dict[int, set[str]]  # of the numbers that are nested in the cells of a column, by its index
    system_doubt: str | None


class _Fault(NamedTuple):
    """Stands for a value that is refused, until its place is known."""

    cause: str


def points_in(collection: dict[str, Any], limits: Limits) -> Points:
    features: list[Feature] = collection["features"]
    keys = list(dict.fromkeys(key for feature in features for key in feature.get("properties") or ()))
    keys = [key for key in keys if key not in COORDINATES]
    if len(keys) + 4 > MOST_COLUMNS or len(keys) * len(features) > 10 * limits.max_json_values:
        raise unreadable(f"The {len(features):,} features have {len(keys):,} different properties, which is too many.")
    rows, faults, inner_keys = [], {}, defaultdict[int, set[str]](set)
    in_degrees, is_beyond_degrees = None, False
    has_ids = any("id" in feature for feature in features)
    headings = [NUMBER_HEADING, *COORDINATES, *([ID_HEADING] if has_ids else []), *map(_cell, keys)]
    for number, feature in enumerate(features, start=1):
        if number % _FEATURES_AT_ONCE == 0:
            work.checkpoint()
        position, properties = _position_of(feature.get("geometry")), feature.get("properties") or {}
        if isinstance(position, str):
            faults[number], position = position, [None, None]
        elif in_degrees is None and {type(position[0]), type(position[1])} <= {int, float}:
            is_beyond_degrees = abs(position[0]) > 360 or abs(position[1]) > 90
            in_degrees = None if is_beyond_degrees else (position[0], position[1])
        values = number, position[1], position[0], *([feature.get("id")] if has_ids else []), *map(properties.get, keys)
        rows.append(Row(number, cells := list(map(_cell, values))))
        for index, cell in enumerate(cells):
            if cell.startswith(("{", "[")):
                inner_keys[index].update(_KEY_OF_A_NUMBER.findall(cell))
    doubt = doubt_about_system(collection.get("crs"), in_degrees, is_beyond_degrees)
    shapes = {number for number in faults if _is_shape(features[number - 1].get("geometry"))}
    return Points(collection, faults, shapes, headings, rows, inner_keys, doubt)


def _parsed(data: bytes) -> Any:
    """NaN is an empty value. A repeated key or an infinity is refused, since the answer could not give it back."""
    faults: list[_Fault] = []

    def fault(cause: str) -> _Fault:
        faults.append(_Fault(cause))
        return faults[-1]

    def number(text: str) -> float | _Fault | None:
        if math.isfinite(value := float(text)):
            return value
        return None if math.isnan(value) else fault("is infinite. Give a finite number, or null")

    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            found[key] = fault("is a duplicate. Give each key once")
        return found

    document = json.loads(data, parse_float=number, parse_constant=number, object_pairs_hook=members)
    if faults:
        _refuse_fault(document, [])
    return document


def _refuse_fault(value: Any, path: list[Any]) -> None:
    if isinstance(value, _Fault):
        place = "the GeoJSON"
        if path[0] == "features" and len(path) > 2 and isinstance(path[1], int):
            place, path = f"feature {path[1] + 1} of the GeoJSON", path[2:]
        raise unreadable(f"In {place}, '{excerpt('/'.join(map(str, path)), 80)}' {value.cause}.")
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_fault(child, [*path, key])


def collection_in(data: bytes, limits: Limits) -> dict[str, Any]:
    check_value_count(sum(map(data.count, (b",", b"[", b"{"))), limits, "file")
    try:
        document = _parsed(data)
    except json.JSONDecodeError as error:
        raise unreadable(f"The GeoJSON is not valid JSON at line {error.lineno}, column {error.colno}.") from None
    except UnicodeDecodeError:
        raise unreadable("The GeoJSON is not in UTF-8. Save it so.") from None
    except (ValueError, RecursionError):
        raise unreadable("The GeoJSON is nested too deeply, or holds a number of thousands of digits.") from None
    if isinstance(document, dict) and document.get("type") == "Feature":
        document = {"type": "FeatureCollection", "features": [document]}
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise unreadable("The file is JSON, but no GeoJSON FeatureCollection. Give that, or a CSV or a workbook.")
    for number, feature in enumerate(document["features"], start=1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise unreadable(f"Entry {number} of the GeoJSON's features is no Feature with an object of properties.")
    return document


def _is_shape(geometry: Any) -> bool:
    return isinstance(geometry, dict) and str(geometry.get("type")).endswith(("LineString", "Polygon"))


def _position_of(geometry: Any) -> list[Any] | str:
    """The longitude and the latitude, or why there are none."""
    if not isinstance(geometry, dict):
        return "It has no geometry."
    kind, position = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:  # as a GIS may export a point
        kind, position = "Point", position[0]
    if kind != "Point":
        return f"Its geometry is a {excerpt(str(kind), 30)}, not a Point."
    if not isinstance(position, list) or len(position) < 2 or None in position[:2]:
        return "Its coordinates are not a longitude and a latitude."
    return position


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value.replace("\0", "") if value.isascii() else value.encode(errors="replace").decode()
    if type(value) in (int, float):
        return StoredNumber(value)
    return "" if value is None else encoded(value).decode()


def point_feature(latitude_deg: float, longitude_deg: float, properties: dict[str, Any]) -> Feature:
    position = [longitude_deg - 360 * (longitude_deg > 180), latitude_deg]
    geometry = {"type": "Point", "coordinates": position} if math.isfinite(sum(position)) else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def encoded(value: Any) -> bytes:
    return _ENCODER.encode(value).encode(errors="backslashreplace")


def collection_of(members: dict[str, Any], features: Iterable[Sequence[bytes]]) -> bytes:
    """`features` are encoded, and come a block at a time. Each gets a line."""
    head = encoded(
        {"type": "FeatureCollection"} | {name: value for name, value in members.items() if name != "features"}
    )
    return b"".join([head[:-1], b', "features": [\n', b",\n".join(map(b",\n".join, features)), b"\n]}\n"])
