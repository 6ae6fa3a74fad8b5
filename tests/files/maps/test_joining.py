"""The maps of several sites."""

import numpy as np
import pytest
from rasterio import Affine, warp

from service.problems import Refusal
from tests.asking import ask, close
from tests.maps import PLACE, ask_map, ask_maps, geotiff, map_refusal, rayleigh_outage

ANY = {"quantity": "margin_db", "site_selection": "any"}


def moved(columns, rows, pixel_m=25):
    return PLACE | {"transform": Affine(pixel_m, 0, 500_000 + 25 * columns, 0, -pixel_m, 5_400_000 - 25 * rows)}


def test_maps_of_different_extents_join_and_a_gap_is_a_site_not_heard():
    random = np.random.default_rng(1)
    first, second = random.uniform(-5, 35, (300, 600)), random.uniform(-5, 35, (280, 290))
    first[::3] = np.nan
    ascii_grid = "ncols 2\nnrows 1\nxllcorner 515500\nyllcorner 5399975\ncellsize 25\n7 9\n"
    maps = [geotiff(first), geotiff(second, place=moved(-100, 250)), ascii_grid.encode()]
    result = ask_maps(maps, ANY, epsg_code=32633)

    layers = np.full((3, 530, 722), -np.inf)
    layers[0, :300, 100:700], layers[1, 250:, :290], layers[2, 0, 720:] = (
        np.nan_to_num(first, nan=-np.inf),
        second,
        [7, 9],
    )
    is_heard = layers.max(axis=0) > -np.inf
    assert result.profile["transform"] == moved(-100, 0)["transform"]
    assert list(result.bands) == ["outage", "best_site"]
    expected = np.where(is_heard, rayleigh_outage(layers).prod(axis=0), np.nan)
    np.testing.assert_allclose(result.bands["outage"], expected, rtol=1e-6)
    np.testing.assert_array_equal(result.bands["best_site"], np.where(is_heard, layers.argmax(axis=0) + 1, np.nan))
    assert (result.summary.pixels, result.warnings) == (is_heard.sum(), {})


@pytest.mark.parametrize("selection", ["any", "best"])
def test_bands_are_sites_and_a_pixel_equals_coverage(selection):
    margins_db = np.random.default_rng(2).uniform(0, 30, (3, 4, 5))
    channel = {"site_selection": selection, "shadowing_sigma_db": 7, "target_availability": 0.99, "doppler_hz": 9}
    result = ask_map(geotiff(margins_db), quantity="margin_db", bands=[3, 1], **channel)
    listed = ask("coverage", channel, site_margins_db=margins_db[[2, 0]].reshape(2, -1).tolist())
    assert list(result.bands) == ["outage", "location_probability", "best_site"]
    for name, band in result.bands.items():
        assert band.ravel() == close(listed[name], 1e-6)
    assert result.summary.share_meeting_target == np.mean(np.array(listed["outage"]) <= 0.01)
    assert set(result.warnings) == {"rate_unavailable"}


def test_a_coarser_map_is_resampled_with_a_warning():
    result = ask_maps([geotiff(np.full((4, 4), 5.0)), geotiff([[10.0, 20]], place=moved(2, 0, pixel_m=50))], ANY)
    one, second = rayleigh_outage(5), rayleigh_outage([10, 20])
    assert result.bands["outage"][1] == close([one, one, *[one * second[0]] * 2, *[second[1]] * 2], 1e-6)
    assert "Map 2 (site2.tif) was resampled" in result.warnings["map_resampled"]


def test_a_map_in_another_system_lands_at_its_place():
    (longitude,), (latitude,) = warp.transform(PLACE["crs"], "EPSG:4326", [500_512.5], [5_399_737.5])
    in_degrees = {"crs": "EPSG:4326", "transform": Affine(2e-4, 0, longitude - 1e-4, 0, -2e-4, latitude + 1e-4)}
    result = ask_maps([geotiff(np.full((30, 30), 5.0)), geotiff([[30.0]], place=in_degrees)], ANY)
    assert np.argwhere(result.bands["best_site"] == 2).tolist() == [[10, 20]]
    assert "coordinate system" in result.warnings["map_resampled"]


@pytest.mark.parametrize(
    ("second", "fields", "code", "told"),
    [
        (geotiff([[1.0]]), {"site_selection": None}, "missing_field", "site_selection"),
        (geotiff([[1.0]], place=moved(1, 1) | {"crs": None}), {}, "maps_do_not_join", "epsg_code"),
        (geotiff([[1.0]], place=moved(10**5, 10**5)), {}, "limit_exceeded", "holds all the maps"),
        (geotiff([[-80.0, -90]]), {}, "implausible_values", "Map 2 (site2.tif)"),
        (geotiff([[1.0, 2]]), {}, "identical_maps", "Map 1 (site1.tif) and Map 2 (site2.tif)"),
        (geotiff(np.int16([[1, 2]]), compress="lzw"), {}, "identical_maps", "the same map"),
        (b"x,y\n", {}, "unreadable_map", "Map 2 (site2.tif)"),
    ],
    ids=["no selection", "no system", "far apart", "misread", "twice", "saved anew", "no map"],
)
def test_maps_that_cannot_join_are_refused_with_the_reason(second, fields, code, told):
    with pytest.raises(Refusal) as caught:
        ask_maps([geotiff([[1.0, 2]]), second], ANY, **fields)
    assert caught.value.errors[0].code == code
    assert told in caught.value.errors[0].detail


def test_a_band_cannot_count_twice():
    assert map_refusal(geotiff([[1.0]]), ANY, bands=[1, 1]).pointer == "/bands"


def test_a_warning_names_its_map():
    result = ask_maps([geotiff([[5.0, 9]]), geotiff([[-80.0, -90]])], ANY, accept=["implausible_values"])
    assert result.warnings["implausible_values"].startswith("Map 2 (site2.tif): The margins look like received")


def test_maps_on_either_side_of_180_degrees_are_refused():
    east, west = ({"crs": "EPSG:4326", "transform": Affine(0.01, 0, x, 0, -0.01, -17)} for x in (179.98, -180))
    with pytest.raises(Refusal, match="180° meridian"):
        ask_maps([geotiff([[1.0, 2]], place=east), geotiff([[1.0, 2]], place=west)], ANY)


def test_the_same_values_at_another_place_or_mirrored_are_another_site():
    for other in (geotiff([[1.0, 2]], place=moved(1, 0)), geotiff([[2.0, 1]])):
        assert ask_maps([geotiff([[1.0, 2]]), other], ANY).warnings == {}


@pytest.mark.parametrize(("apart", "is_one_mast"), [(1, True), (12, False)])
def test_maps_that_peak_at_one_place_pass_only_where_one_is_enough(apart, is_one_mast):
    rows, columns = np.ogrid[:50, :50]
    margins_db = [60 - 35 * np.log10(np.hypot(rows - 25, columns - column) + 1) for column in (20, 20 + apart)]
    summary = ask_maps(map(geotiff, margins_db), ANY, target_availability=0.99).summary
    by_one, by_both = (np.mean(each(rayleigh_outage(margins_db), axis=0) <= 0.01) for each in (np.min, np.prod))
    assert by_one < by_both
    assert summary.share_meeting_target == close(by_one if is_one_mast else by_both, 1e-9)
    assert [each.code for each in summary.warnings if each.is_doubt] == ["close_sites"] * is_one_mast
