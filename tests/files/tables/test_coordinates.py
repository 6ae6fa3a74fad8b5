import pytest

from service.files.tables.coordinates import degrees_of, is_position, position_of
from tests.asking import close

# 13 minutes and 12 seconds are 792 of a degree's 3600 seconds, or 0.22.
NORTH = [
    "47.22", "+47.22", "47,22", "4.722E+01", "47.22 N", "N47.22", "47.22°", "47.22º N", "47.22 deg", "47°13'12\"",
    "47° 13′ 12″ N", "47o13'12''N", "47-13-12 N", "47:13:12", "47 13 12", "N 47 13.2", "47d13m12s", "47D13M12S",
    "47d13m12sN", "47.22n",
]  # fmt: skip
SOUTH = [
    "-47.22",
    "−47.22",
    "47.22S",
    "s 47.22",
    "-47.22 S",
    "-47:13:12",
    "47-13-12 S",
    "47-13-12-S",
    "47d13m12s S",
    "47d13m12S",
]


@pytest.mark.parametrize(("cells", "degrees"), [(NORTH, 47.22), (SOUTH, -47.22)])
def test_latitudes(cells, degrees):
    assert {cell: degrees_of(cell, "latitude") for cell in cells} == dict.fromkeys(cells, close(degrees, 1e-14))


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [("8°29'60.0\"E", 8.5), ("-0 30", -0.5), ("0:30 W", -0.5), ("008-30-00 W", -8.5),
     ("289.75", 289.75), ("190 W", 170)],
)  # fmt: skip
def test_longitudes(cell, degrees):
    assert degrees_of(cell, "longitude") == close(degrees, 1e-14)


def test_a_heading_gives_the_hemisphere_only_to_a_cell_that_has_none():
    found = [degrees_of(cell, "longitude", is_south_or_west=True) for cell in ("8.5", "8.5 E", "+8.5", "-8.5")]
    assert found == [-8.5, 8.5, 8.5, -8.5]


@pytest.mark.parametrize(
    ("cell", "axis", "words"),
    [
        ("4713.2", "latitude", "NMEA"),
        ("120.5", "latitude", "swapped"),
        ("47.22 E", "latitude", "Write one as"),
        ("-47.22 N", "latitude", "not a latitude"),
        ("47.22-", "latitude", "not a latitude"),
        ("47 61", "latitude", "not a latitude"),
        ("47.22 8.5", "latitude", "not a latitude"),
        ("70.25 O", "longitude", "not a longitude"),
        ("", "longitude", "not a longitude"),
        ("nan", "longitude", "not a longitude"),
    ],
)
def test_what_is_no_coordinate_is_refused_with_the_cause(cell, axis, words):
    with pytest.raises(ValueError, match=words):
        degrees_of(cell, axis)


@pytest.mark.parametrize(
    "cell",
    ["47.22, -8.5", "47.22,-8.5", "47.22 -8.5", "47,22; -8,5", "47,22, -8,5", "47,22 -8,5", "(47.22, -8.5)",
     "47.22/-8.5",
     "47.22N 8.5W", "47.22 N 8.5 W", "N 47.22 W 8.5", "8.5W 47.22N", "47°13'12\"N 8°30'W", "47-13-12 N, 8-30-00 W",
     "N47 13.2 W8 30.0", "POINT (-8.5 47.22)", "Point(-8.5 47.22)", "POINT Z (-8.5 47.22 410)",
     "SRID=4326;POINT(-8.5 47.22)"],
)  # fmt: skip
def test_both_in_one_cell(cell):
    assert (position_of(cell), is_position(cell)) == (close((47.22, -8.5), 1e-14), True)


def test_a_heading_gives_the_order_unless_the_cell_does():
    for cell in ("8.5, 47.22", "47.22N, 8.5E", "POINT (8.5 47.22)"):
        assert position_of(cell, is_longitude_first=True) == (47.22, 8.5)


@pytest.mark.parametrize("cell", ["47.22", "47,2215", "47.22, 8.5, 410", "POINT EMPTY", "147.2, 8.5", "Hill", ""])
def test_what_is_no_position_is_refused(cell):
    with pytest.raises(ValueError, match="not a latitude and a longitude"):
        position_of(cell)


@pytest.mark.parametrize("cell", ["47,22", "47 13", "47 13.2", "47 13 N", "Hill"])
def test_a_cell_that_may_be_one_coordinate_is_not_taken_for_two(cell):
    assert not is_position(cell)
