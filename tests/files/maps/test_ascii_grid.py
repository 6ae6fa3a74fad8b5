"""ESRI ASCII grids as they are written and retyped."""

import numpy as np
import pytest
import rasterio

from tests.maps import ask_map, assert_margins, map_refusal

GRID = "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 2000\ncellsize 10\nNODATA_value -9999\n1 2.5 -9999\n14 25 36.25\n"


@pytest.mark.parametrize(
    "data",
    [
        GRID.encode(),
        GRID.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        GRID.encode("utf-16"),
        GRID.replace(" ", "\t").replace("\n", "\r").rstrip().encode(),
        GRID.replace(".", ",").encode(),
        GRID.replace("1 2.5 -9999\n14 ", "1e0\n2.5\n\n-9999.000 +14 ").encode() + b"\x1a",
        GRID.replace("corner 1000", "center 1005").replace("corner 2000", "center 2005").encode(),
        GRID.replace("cellsize 10", "dx 10\ndy 10").encode(),
        GRID.replace("-9999", "nan").encode(),
        GRID.replace("-9999", "NA").encode(),
        GRID.replace("ncols 3\nnrows 2", "nrows 2\nncols 3").encode(),
    ],
    ids=range(11),
)
def test_spellings_of_one_grid(data):
    result = ask_map(data)
    assert_margins(result, [[1, 2.5, np.nan], [14, 25, 36.25]])
    assert result.profile["transform"] == rasterio.Affine(10, 0, 1000, 0, -10, 2020)
    assert result.warnings == {}


def test_a_large_grid_that_gdal_wrote_is_read_as_gdal_reads_it(tmp_path):
    place = rasterio.Affine(30, 0, -500, 0, -30, 9000)
    shape = {"width": 280, "height": 300, "count": 1, "dtype": "float64", "transform": place}
    with rasterio.open(path := tmp_path / "map.asc", "w", driver="AAIGrid", **shape) as dataset:
        dataset.write(margins_db := np.random.default_rng(5).uniform(-10, 50, (300, 280)), 1)
    result = ask_map(path.read_bytes())
    assert_margins(result, margins_db)
    assert result.profile["transform"] == place


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (" 25 ", " #N/A ", "Line 8 of the ASCII grid has '#N/A'"),
        ("14 25 36.25", "14,25,36.25", "Line 8"),
        (" 36.25", "", "holds 5 values"),
        ("ncols 3", "ncols 2", "holds 6 values"),
        ("ncols 3", "ncols 2.5", "whole number"),
        ("cellsize 10\n", "", "lacks cellsize"),
        ("cellsize 10", "cellsize ten", "not 'ten'"),
        ("cellsize 10", "cellsize 0", "above 0"),
        ("nrows 2", "nrows 2\nnrows 1", "twice"),
        ("nrows 2", "nrows 2000000000", "max_map_pixels"),
    ],
)
def test_a_faulty_grid_is_refused_with_the_fault(old, new, told):
    assert told in map_refusal(GRID.replace(old, new).encode()).detail
