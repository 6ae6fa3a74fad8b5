"""What a GeoJSON file may hold besides its points."""

import json
import sys

import pytest

from service.files.networks.operation import NETWORK_FILE
from service.problems import Refusal
from tests.networks import LINK, answer_files, geojson_of

REQUEST = LINK | {"target_margin_db": 0}


def answered(places, sites="Lat,Lon\n47.2,8.5\n", parameters=()):
    text = places if isinstance(places, str) else json.dumps(places)
    data, _ = answer_files(NETWORK_FILE, REQUEST, parameters, sites=sites, places=text)
    return [feature["properties"] for feature in json.loads(data)["features"]]


def refused(places, **more):
    with pytest.raises(Refusal) as caught:
        answered(places, **more)
    return caught.value.errors[0]


def in_system(name, x, y):
    return geojson_of((x, y, {"name": "A"})) | {"crs": {"type": "name", "properties": {"name": name}}}


def place_in(name, x, y, parameters=()):
    """It is 0.01° north of its site, which is 1,112 m."""
    return answered(in_system(name, x, y), f"Lat,Lon\n{y - 0.01},{x}\n", parameters)[0]


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("urn:ogc:def:crs:EPSG::4283", 151.2, -33.9),
        ("EPSG:4674", -46.6, -23.5),
        ("http://www.opengis.net/def/crs/EPSG/0/7844", 151.2, -33.9),
        ("http://www.opengis.net/def/crs/OGC/0/CRS84h", 8.5, 47.2),
        ("urn:ogc:def:crs:EPSG:9.8.15:6668", 139.7, 35.7),  # JGD2011
        ("EPSG:4167", 174.8, -41.3),  # NZGD2000
        ("EPSG:4490", 116.4, 39.9),  # CGCS2000
        ("EPSG:4937", 8.5, 47.2),  # ETRS89 with heights
        ("EPSG:4283+5711", 151.2, -33.9),
    ],
)
def test_a_modern_system_of_degrees_is_read_as_it_is(name, x, y):
    place = place_in(name, x, y)
    assert (place["verdict"], round(place["distance_m"])) == ("pass", 1112)


@pytest.mark.parametrize(
    ("name", "x", "y", "words"),
    [
        ("EPSG:4301", 139.7, 35.7, "by about 4"),  # the Tokyo datum is some 450 m off
        ("EPSG:4807", 0.1, 54.3, "moves them"),  # grads from Paris
        ("EPSG:99999", 8.5, 47.2, "not known"),
        ("Site grid", 8.5, 47.2, "not known"),
    ],
)
def test_an_old_or_unknown_system_is_a_doubt(name, x, y, words):
    place = place_in(name, x, y)
    assert place["verdict"] == "check"
    assert words in place["warnings"]
    assert place_in(name, x, y, [("accept", "degrees_assumed")])["verdict"] == "pass"


def test_the_system_of_the_sites_is_doubted_too():
    sites = json.dumps(in_system("EPSG:4301", 139.7, 35.7))
    assert answered(geojson_of((139.7, 35.71, {})), sites)[0]["verdict"] == "check"


@pytest.mark.parametrize(("name", "x", "y"), [("EPSG:32632", 462e3, 5227e3), ("EPSG:3857", 8, 47), ("Grid", 900, 900)])
def test_a_projected_system_is_refused(name, x, y):
    assert "looks projected" in refused(in_system(name, x, y)).detail


def test_systems_without_the_maps_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert [place_in(f"EPSG:{code}", 151.2, -33.9)["verdict"] for code in (4283, 4167)] == ["pass", "check"]
    assert "looks projected" in refused(in_system("EPSG:32632", 462e3, 5227e3)).detail


@pytest.mark.parametrize(
    "nested",
    [{"wall_loss_db": 20}, {"a": {"wall_loss_db": -2}}, [{"wall_loss_db": 20}], {"wall_loss_db": "20"}, '{"loss": 20}'],
)
def test_a_nested_loss_is_a_doubt_in_any_feature(nested):
    places = geojson_of(*[(8.5, 47.21, {"extra": {"floor": 2}})] * 300, (8.5, 47.21, {"extra": nested}))
    last = answered(places)[-1]
    assert last["verdict"] == "check"
    assert "stands inside the property 'extra'" in last["warnings"]
    assert answered(places, parameters=[("rename", "extra=")])[-1]["verdict"] == "pass"


def with_second_properties(text):
    return json.dumps(geojson_of((8.5, 47.21, {"loss_db": 0}), (8.5, 47.21, "HERE"))).replace('"HERE"', text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"loss_db": 40, "loss_db": 0}', "'properties/loss_db' is a duplicate"),
        ('{"loss_db": 40}, "properties": {}', "'properties' is a duplicate"),
        ('{"loss_db": Infinity}', "'properties/loss_db' is infinite"),
        ('{"loss_db": 1e999}', "'properties/loss_db' is infinite"),
        ('{"a": [{"b": -Infinity}]}', "'properties/a/0/b' is infinite"),
    ],
)
def test_a_value_that_would_be_lost_is_refused(text, words):
    error = refused(with_second_properties(text))
    assert error.pointer == "/places"
    assert f"In feature 2 of the GeoJSON, {words}" in error.detail


def test_a_fault_outside_the_features_is_refused():
    assert "'features' is a duplicate" in refused('{"features": [], "features": []}').detail


def test_nan_is_an_empty_value():
    first, second = answered(with_second_properties('{"loss_db": NaN}'))
    assert (second["loss_db"], second["margin_db"]) == (None, first["margin_db"])
