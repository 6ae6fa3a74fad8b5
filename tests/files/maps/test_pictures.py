"""A result as PNG and as KMZ."""

import io
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from rasterio import Affine, warp

from service.problems import Refusal
from tests.maps import MARGINS, PLACE, download, geotiff, value_at

QUARTERS = np.array([[60, -5], [15, np.nan]])  # outages of 1e-6, 0.96 and 0.031
PLACES = {
    "UTM": PLACE | {"transform": Affine(5000, 0, 700_000, 0, -5000, 5_400_000)},
    "rows run north": {"crs": "EPSG:4326", "transform": Affine(0.1, 0, -70, 0, 0.1, -33)},
    "past 180° as 0 to 360": {"crs": "EPSG:4326", "transform": Affine(0.1, 0, 290, 0, -0.1, -33)},
    "rotated": PLACE | {"transform": Affine(3000, 4000, 500_000, 4000, -3000, 5_400_000)},
}


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
@pytest.mark.slow
def test_gdal_finds_each_colour_of_the_kmz_at_its_place(place, tmp_path):
    data, _ = download(geotiff(QUARTERS, place=place), MARGINS, format="kmz")
    (path := tmp_path / "map.kmz").write_bytes(data)
    with zipfile.ZipFile(path) as archive:
        ElementTree.fromstring(archive.read("doc.kml"))
        overlay = Image.open(archive.open("map.png"))
    a, b, c, d, e, f = place["transform"][:6]
    columns, rows = np.array([0.9, 1.1, 0.9, 1.1]), np.array([0.9, 0.9, 1.1, 1.1])
    points = warp.transform(place["crs"], "EPSG:4326", a * columns + b * rows + c, d * columns + e * rows + f)
    classes = [int(value_at(path, (x + 180) % 360 - 180, y)[0]) for x, y in zip(*points, strict=True)]
    assert classes == [0, 6, 4, 7]
    assert overlay.info["transparency"][7] == 0


def test_a_kmz_needs_a_coordinate_system_which_the_request_can_give():
    grid = b"ncols 1\nnrows 1\nxllcorner 10\nyllcorner 50\ncellsize 1\n20\n"
    with pytest.raises(Refusal) as caught:
        download(grid, MARGINS, format="kmz")
    assert (caught.value.errors[0].code, caught.value.errors[0].pointer) == ("not_georeferenced", "/epsg_code")
    data, _ = download(grid, MARGINS | {"epsg_code": 4326}, format="kmz")
    box = b"<north>51.0</north><south>50.0</south><east>11.0</east><west>10.0</west>"
    assert box in zipfile.ZipFile(io.BytesIO(data)).read("doc.kml")


@pytest.mark.parametrize(
    "transform", [Affine(0, 0, 1, 0, 0, 1), Affine(25, 0, 5e5, 0, -25, 54e5)], ids=["flat", "metres"]
)
def test_coordinates_that_are_nowhere_give_a_png_but_no_kmz(transform):
    data = geotiff(QUARTERS, place={"crs": "EPSG:4326", "transform": transform})
    assert download(data, MARGINS, format="png")[0].startswith(b"\x89PNG")
    with pytest.raises(Refusal, match="place on the earth"):
        download(data, MARGINS, format="kmz")


def test_the_scale_bar_has_the_length_on_the_ground():
    """At 60° north, 20 km of Web Mercator are 10 km, and so a bar of 2 km is a fifth of the map."""
    place = {"crs": "EPSG:3857", "transform": Affine(10_000, 0, 0, 0, -10_000, 8_409_738)}
    picture = Image.open(io.BytesIO(download(geotiff(QUARTERS, place=place), MARGINS, format="png")[0]))
    is_dark = np.array(picture.convert("L"))[859, 20:] < 60
    assert is_dark.argmin() == pytest.approx(800 / 5, abs=1.5)
