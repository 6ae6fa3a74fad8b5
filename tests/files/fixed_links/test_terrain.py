"""Profiles from a raster of elevations, against GDAL's own samples and hills made by hand."""

import csv
import io
import tracemalloc

import numpy as np
import pytest
import rasterio
from pyproj import Geod
from rasterio import Affine, warp

from service.files.kinds.hops.terrain import open_terrain
from service.files.kinds.operations import FIXED_LINK_CSV
from service.files.transfer import Attachment, Upload
from service.library.calls import InputError
from service.library.tables import fixed_links
from service.problems import Refusal
from service.requests.rows import RowReport
from tests.asking import LIMITS, MEMO, close
from tests.diffraction import profile_db
from tests.servers import ROOT, fadestat

SPHERE = Geod(a=6_371_008.8, f=0)
DEGREES = Affine(0.001, 0, 8, 0, -0.001, 47.2)
ROW = {"Lat A": 47.1005, "Lon A": 8.0005, "Lat B": 47.1005, "Lon B": 8.1995, "Mast A (m)": 20, "Mast B (m)": 30}
RADIOS = {"frequency_ghz": 8, "eirp_dbm": 65, "rx_gain_dbi": 38, "sensitivity_dbm": -70, "target_margin_db": 20}
RIDGE = np.full((200, 200), 400, "float32")
RIDGE[:, 120] = 450
LENGTH_M = SPHERE.inv(8.0005, 47.1005, 8.1995, 47.1005)[2]
RIDGE_DB = profile_db(LENGTH_M, 8000, RIDGE[0].tolist(), 20, 30)


def written(path, values, crs="EPSG:4326", transform=DEGREES, band=(), **options):
    values = np.array(values, ndmin=3)
    shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", dtype=values.dtype, crs=crs, transform=transform, **shape, **options
    ) as file:
        file.write(values)
        for name, value in dict(band).items():
            setattr(file, name, [value])
    return path


def run(path, *changes):
    """A row for each change to ROW."""
    rows, text = [ROW | RADIOS | change for change in changes or [{}]], io.StringIO()
    writer = csv.DictWriter(text, list({heading: None for row in rows for heading in row}))
    writer.writeheader()
    writer.writerows(rows)
    with path.open("rb") as file:
        parts = [Attachment("file", io.BytesIO(text.getvalue().encode())), Attachment("terrain", file, path.name)]
        answer = FIXED_LINK_CSV.answer(Upload.of(parts, []), LIMITS, MEMO)
    return list(csv.DictReader(answer.file.read().decode("utf-8-sig").splitlines()))


def check_against_gdal(path, ends, pixel_m):
    report = RowReport(1)
    with path.open("rb") as file, open_terrain(Attachment("terrain", file, path.name)) as terrain:
        (profile_m,) = terrain.profiles(ends, report)
    assert report.errors == []
    line = ends[1], ends[0], ends[3], ends[2]
    points = np.array(SPHERE.npts(*line, len(profile_m), initial_idx=0, terminus_idx=0)).T
    with rasterio.open(path) as raster:
        xs, ys = warp.transform("EPSG:4326", raster.crs, *points)
        xs = np.mod(xs, 360) if raster.crs.is_geographic and raster.bounds.right > 180 else xs
        assert profile_m.tolist() == [value for (value,) in raster.sample(zip(xs, ys, strict=True))]
    assert pixel_m / 2 < SPHERE.inv(*line)[2] / len(profile_m) < pixel_m


@pytest.mark.parametrize(
    ("crs", "transform", "ends", "options"),
    [
        ("EPSG:4326", Affine(0.0005, 0, 8, 0, -0.0003, 47.2), (47.1912, 8.0131, 47.0123, 8.3377), {}),
        ("EPSG:4326", Affine(0.0003, 0, 179.9, 0, -0.0003, -16), (-16.01113, 179.91123, -16.19134, -179.90134), {}),
        ("EPSG:32632", Affine(36, 0, 424e3, 0, -36, 5228e3), (47.0123, 8.3077, 47.1912, 8.0131), {"tiled": True}),
        ("EPSG:2056", Affine(35, 3, 2642e3, 3, -35, 1227e3), (47.0323, 8.2877, 47.1812, 8.0331), {"compress": "lzw"}),
    ],
)
def test_a_profile_is_gdals_own_samples_along_the_great_circle(tmp_path, crs, transform, ends, options):
    values = np.random.default_rng(1).integers(0, 3000, (700, 700), "int16")
    check_against_gdal(written(tmp_path / "a.tif", values, crs, transform, **options), ends, 38)


def test_an_srtm_tile_is_placed_by_its_name(tmp_path):
    values = np.random.default_rng(1).integers(0, 3000, (1201, 1201)).astype(">i2")
    values[:, 1000] = -32768
    values.tofile(path := tmp_path / "S34W071.hgt")
    check_against_gdal(path, (-33.9012, -70.9034, -33.2056, -70.3078), 93)
    across = {"Lat A": -33.5, "Lon A": -70.2, "Lat B": -33.5, "Lon B": -70.1}
    assert "a void on the path, at -33.5000" in run(path.rename(tmp_path / "s34w071.SRTMGL3.HGT"), across)[0]["error"]


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (RIDGE, {}),
        ((RIDGE - 300).astype("uint16") * 10, {"band": {"scales": 0.1, "offsets": 300}}),
        (RIDGE / 0.3048, {"band": {"units": "ft"}}),
        (RIDGE / 0.3048, {"crs": "EPSG:4326+6360"}),
        (RIDGE, {"crs": "EPSG:4326+5773"}),
    ],
)
def test_a_ridge_one_pixel_wide(tmp_path, values, options):
    (row,) = run(written(tmp_path / "a.tif", values, **options))
    assert float(row["diffraction_loss_db"]) == close(RIDGE_DB, 1e-4)
    assert float(row["obstacle_distance_m"]) == close(LENGTH_M * 120 / 199, 1e-9)
    assert (row["verdict"], row["max_distance_m"]) == ("fail", "")


def test_each_fault_fails_its_own_row(tmp_path):
    values = RIDGE.copy()
    values[[10, 20, 30, 40], 50] = -1, -32768, np.nan, 29_000
    faults = [
        *(({"Lat A": north, "Lat B": north}, "a void") for north in (47.1895, 47.1795, 47.1695)),
        ({"Lat A": 47.1595, "Lat B": 47.1595}, "29000 m, which is no elevation"),
        ({"Lon B": 8.21}, "outside the terrain file. Check"),
        ({"Lat A": 8.05, "Lon A": 47.1, "Lat B": 8.15, "Lon B": 47.1}, "swapped"),
        ({"Lat A": 47.19999, "Lat B": 47.19999}, "leaves the terrain file between its ends"),
        ({"Lat B": None, "Distance (km)": 15}, "needs the coordinates"),
        ({"Mast B (m)": None}, "needs rx_height_m"),
        ({"Mast B (m)": None, "rx_altitude_m": 390}, "not above the terrain"),
    ]
    changes = [change for change, _ in faults]
    *failed, sound, by_altitude = run(
        written(tmp_path / "a.tif", values, nodata=-1), *changes, {}, {"Mast B (m)": None, "rx_altitude_m": 430}
    )
    for row, (_, words) in zip(failed, faults, strict=True):
        assert words in row["error"]
        assert row["margin_db"] == row["verdict"] == ""
    assert [float(row["diffraction_loss_db"]) for row in (sound, by_altitude)] == close([RIDGE_DB] * 2, 1e-4)


def test_what_disagrees_with_the_terrain_is_a_doubt(tmp_path):
    changes = {"Elevation A (m)": 402}, {"Elevation A (m)": 1312}, {"Distance (km)": 10}
    rows = run(written(tmp_path / "a.tif", RIDGE), *changes)
    assert [row["to_check"] for row in rows] == ["", "terrain_differs", "ignored_field"]
    assert run(written(tmp_path / "dbm.tif", RIDGE * 0 - 80))[0]["to_check"] == "terrain_differs"
    in_feet = written(tmp_path / "feet.tif", RIDGE, "EPSG:2263", Affine(300, 0, 970e3, 0, -300, 230e3))
    ends = {"Lat A": 40.7, "Lon A": -74, "Lat B": 40.75, "Lon B": -73.98}
    assert run(in_feet, ends)[0]["to_check"] == "unit_assumed"


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (np.zeros((3, 9, 9), "uint8"), {}, "colours"),
        (np.zeros((9, 9), "uint8"), {}, "shaded relief"),
        (RIDGE, {"band": {"units": "dBm"}}, "'dbm'"),
        (RIDGE, {"crs": None}, "no known place"),
    ],
)
def test_a_raster_of_something_else_is_refused(tmp_path, values, options, words):
    with pytest.raises(Refusal, match=words) as caught:
        run(written(tmp_path / "a.tif", values, **options))
    assert caught.value.errors[0].pointer == "/terrain"


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("tile.hgt", bytes(2 * 1201**2), "its own name"),
        ("N47E008.hgt", bytes(5000), "size of an SRTM tile"),
        ("a.tif", b'<VRTDataset rasterXSize="9" rasterYSize="9"/>', "Give a GeoTIFF"),
        ("a.tif", b"II*\0damaged", "damaged"),
    ],
    ids=["nameless", "short", "virtual", "damaged"],
)
def test_a_file_of_another_kind_is_refused(tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(Refusal, match=words):
        run(tmp_path / name)


def test_a_huge_raster_is_not_loaded(tmp_path):
    size = {"height": 60_000, "width": 60_000, "count": 1, "tiled": True, "sparse_ok": True}  # 7 GB of zeros
    rasterio.open(tmp_path / "a.tif", "w", "GTiff", dtype="int16", crs="EPSG:4326", transform=DEGREES, **size).close()
    run(tmp_path / "a.tif")  # for the imports
    tracemalloc.start()
    (row,), peak_bytes = run(tmp_path / "a.tif"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (row["verdict"], peak_bytes < 2**25) == ("pass", True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_library_takes_a_path(tmp_path):
    results = fixed_links(ROW, terrain=written(tmp_path / "a.tif", RIDGE), **RADIOS)
    assert results["diffraction_loss_db"] == close(RIDGE_DB, 1e-4)
    with pytest.raises(InputError, match="path of a file"):
        fixed_links(ROW, terrain=RIDGE, **RADIOS)


@pytest.mark.slow
def test_the_command_gives_the_same_here_and_on_a_server(tmp_path, server):
    np.resize(np.arange(300, 400), (1201, 1201)).astype(">i2").tofile(tile := tmp_path / "N46E002.hgt")
    command = "batch", ROOT / "docs/examples/hop-ends.csv", "--terrain", tile
    here, there = fadestat(*command), fadestat(*command, "--url", server.url)
    assert (here.returncode, there.stdout) == (0, here.stdout)
    assert b"no trees or buildings" in here.stdout


@pytest.mark.slow
def test_the_command_neither_overwrites_the_terrain_nor_sends_only_a_part_of_it(tmp_path, server):
    command = "batch", ROOT / "docs/examples/hop-ends.csv", "--terrain", written(tmp_path / "a", RIDGE)
    assert b"same file" in fadestat(*command, "-o", tmp_path / "a").stderr
    (tmp_path / "a.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>'
    )
    assert b"would not read" in fadestat(*command, "--url", server.url).stderr
