"""`network/raster`."""

import io
import zipfile

import numpy as np
import pytest
from PIL import Image
from rasterio import warp

from api_schemas.status import Limits
from service.files.maps.summary import summary_from
from service.files.networks.operation import NETWORK_RASTER
from service.problems import Refusal
from tests.asking import ask, close
from tests.fixed_links import without
from tests.loaded import CELLS
from tests.maps import opened, value_at
from tests.networks import LINK, MODES, answer_files, places_at

REQUEST = LINK | {"site_selection": "best", "cell_load": 0, "target_availability": 0.9, "modes": MODES}
MAP = {"pixel_m": 400, "radius_m": 5000}
PAIRS = {
    "south and west": [(-33.45, -70.66), (-33.40, -70.60)],
    "across 180°": [(-16.8, 179.97), (-16.78, -179.96)],
    "at a pole": [(-89.99, 0.0), (-89.96, 100.0)],
}


def answered(positions, request, kind="geotiff", **options):
    sites = "Site,Lat,Lon\n" + "".join(f"A & <{number}>,{y},{x}\n" for number, (y, x) in enumerate(positions))
    data, headers = answer_files(NETWORK_RASTER, request, [("format", kind)], sites=sites, **options)
    return data, summary_from(headers)


@pytest.mark.slow
def test_a_map_is_corrected_along_a_log_and_its_pictures_show_where_that_ran():
    mast = {"latitude_deg": 0, "longitude_deg": 30, "cells": [1], "gains_db": [-20], "explained": [1]}
    log = {"latitudes_deg": [0.02], "longitudes_deg": [30], "sigma_db": 6, "decorrelation_m": 3000, "masts": [mast]}
    plain = LINK | MAP | {"target_availability": 0.9}
    before, after = (opened(*answered([(0, 30)], each)) for each in (plain, plain | {"corrections": log}))
    assert np.nanmin(after.bands["margin_db"] - before.bands["margin_db"]) == close(-20, 0.1)
    marked = plain | {"corrections": log | {"masts": [{"latitude_deg": 0, "longitude_deg": 30}]}}
    pictures = [
        np.array(Image.open(io.BytesIO(answered([(0, 30)], each, "png")[0])))[:800, :800] for each in (plain, marked)
    ]
    assert np.argwhere(pictures[0] != pictures[1])[:, :2].mean(axis=0) == pytest.approx([250, 420], abs=20)
    assert b"<coordinates>30.0,0.02<" in zipfile.ZipFile(io.BytesIO(answered([(0, 30)], marked, "kmz")[0])).read(
        "doc.kml"
    )


@pytest.mark.slow
@pytest.mark.parametrize("positions", PAIRS.values(), ids=PAIRS)
def test_each_pixel_is_the_place_at_its_centre(positions):
    result = opened(*answered(positions, REQUEST | MAP))
    rows, columns = np.indices(result.bands["outage"].shape).reshape(2, -1) + 0.5
    transform = result.profile["transform"]
    assert (transform.a, transform.e) == (400, -400)
    points = transform.c + 400 * columns, transform.f - 400 * rows
    longitudes_deg, latitudes_deg = warp.transform(result.profile["crs"], "EPSG:4326", *points)
    sites = [{"latitude_deg": y, "longitude_deg": x} for y, x in positions]
    listed = ask("network", REQUEST, sites=sites, **places_at(latitudes_deg, longitudes_deg))
    is_inside = np.array(listed["distance_m"]) <= 5000
    assert list(result.bands) == ["outage", "location_probability", "margin_db", "meets_target", "mode", "best_site"]
    for name, band in result.bands.items():
        np.testing.assert_allclose(band.ravel(), np.where(is_inside, listed[name], np.nan), rtol=2e-6)
    assert result.summary.share_meeting_target == np.mean(np.array(listed["meets_target"])[is_inside])
    assert "knows no terrain" in result.warnings["no_terrain"]


@pytest.mark.slow
def test_two_far_sites_cost_only_their_own_pixels():
    """The frame has 90 million pixels, and 157 about each site hold data."""
    request = REQUEST | {"pixel_m": 70, "radius_m": 495}
    _, summary = answered([(47.2, 8.5), (52.7, 17.9)], request, limits=Limits(max_work=2_000_000))
    assert summary.pixels == close(2 * 157, 0.05)


@pytest.mark.slow
def test_a_loaded_map_has_the_sinr_and_the_rate_of_its_places():
    positions, modes = [(0, 30), (0.003, 30)], [{"snr_db": 5, "rate_mbps": 50}, {"snr_db": -3, "rate_mbps": 10}]
    result = opened(*answered(positions, CELLS | {"modes": modes, "pixel_m": 40, "radius_m": 300}))
    rows, columns = np.nonzero(np.isfinite(result.bands["outage"]))
    points = result.profile["transform"] * (columns + 0.5, rows + 0.5)
    places = places_at(*warp.transform(result.profile["crs"], "EPSG:4326", *points)[::-1])
    listed = ask(
        "network", CELLS | places, modes=modes, sites=[{"latitude_deg": y, "longitude_deg": x} for y, x in positions]
    )
    for name in ("outage", "sinr_db", "rate_mbps"):
        np.testing.assert_allclose(result.bands[name][rows, columns], np.array(listed[name], float), rtol=1e-4)
    assert {0, 10, 50} <= set(listed["rate_mbps"])


def test_one_site_covers_what_a_round_cell_does():
    request = LINK | {"target_availability": 0.9}
    _, summary = answered([(47.2, 8.5)], request | {"pixel_m": 25, "radius_m": 4000})
    assert summary.pixels == close(np.pi * 160**2, 0.005)
    assert summary.area_probability == close(ask("cell-coverage", request, distance_m=4000)["area_probability"], 5e-4)


@pytest.mark.parametrize("positions", PAIRS.values(), ids=PAIRS)
@pytest.mark.slow
def test_gdal_finds_the_sites_in_the_geotiff_and_the_kmz(positions, tmp_path):
    for kind, name in (("geotiff", "map.tif"), ("kmz", "map.kmz")):
        (tmp_path / name).write_bytes(answered(positions, REQUEST | MAP, kind)[0])
    (latitude_deg, longitude_deg), second = positions
    assert value_at(tmp_path / "map.tif", *second[::-1])[-1] == 2
    assert value_at(tmp_path / "map.kmz", longitude_deg, latitude_deg) == [6]  # the class of 99 % or more
    document = zipfile.ZipFile(tmp_path / "map.kmz").read("doc.kml").decode()
    assert f"<name>A &amp; &lt;0&gt;</name><Point><coordinates>{longitude_deg},{latitude_deg}<" in document
    assert "knows no terrain" in document


def test_the_picture_marks_the_site():
    picture = Image.open(io.BytesIO(answered([(47.2, 8.5)], LINK | {"pixel_m": 20, "radius_m": 2000}, "png")[0]))
    assert (picture.getpixel((420, 420)), picture.getpixel((400, 420))) == ((255, 255, 255), (0x24, 0x50, 0x8F))


@pytest.mark.parametrize(
    ("positions", "fields", "pointer", "told"),
    [
        ([(47.2, 8.5)], {"pixel_m": 0.1}, "/pixel_m", "max_map_pixels"),
        ([(47.2, 8.5)], {"pixel_m": 0.7}, "", "max_work"),
        ([(47.2, 8.5)], {"choose_for_share": 0.9}, "/choose_for_share", "places"),
        ([(47.2, 8.5)], {"radius_m": 5}, "/pixel_m", "metres"),
        ([(47.2, 8.5), (47.3, 8.5), (0, 0)], {}, "/sites", "0, 0"),
    ],
)
def test_a_map_that_is_too_large_or_not_meant_is_refused_at_once(positions, fields, pointer, told):
    with pytest.raises(Refusal) as caught:
        answered(positions, REQUEST | MAP | fields, limits=Limits())
    assert caught.value.errors[0].pointer == pointer
    assert told in caught.value.errors[0].detail


def test_a_doubt_leaves_no_data_where_a_pixel_would_pass():
    positions, slip = [(47.2, 8.5)], without(REQUEST, "site_selection") | MAP | {"frequency_mhz": 2400}
    sites = "Site,Lat,Lon\nA,47.2,8.5\n"
    data, headers = answer_files(NETWORK_RASTER, slip, [("accept", "outside_model_range")], sites=sites)
    accepted, held = opened(data, summary_from(headers)), opened(*answered(positions, slip))
    passes, fails = (accepted.bands["meets_target"] == each for each in (1, 0))
    assert passes.any()
    assert np.isnan([held.bands["meets_target"][passes], held.bands["mode"][passes]]).all()
    assert fails.any()
    assert (held.bands["meets_target"][fails] == 0).all()
    assert (held.summary.share_meeting_target, held.summary.share_to_check) == (None, 1)
    assert accepted.summary.share_meeting_target == close(passes.sum() / accepted.summary.pixels, 1e-12)
    assert [each.code for each in held.summary.warnings if each.is_doubt] == ["outside_model_range"]
    assert "overflow" not in held.warnings
