"""What a pixel holds, and what is said of the whole map."""

import io

import numpy as np
import pytest
from PIL import Image
from rasterio import Affine
from scipy import stats

from service.files.maps import answers
from service.files.maps.summary import sentences_of
from tests.asking import RAYLEIGH, ask, close, spaced
from tests.maps import MARGINS, PLACE, ask_map, assert_margins, download, geotiff, map_refusal, opened

LINK = {
    "branches": [RAYLEIGH, RAYLEIGH],
    "separation": spaced(0.3),
    "combiner": "mrc",
    "shadowing_sigma_db": 6,
    "frequency_mhz": 900,
    "speed_kmh": 50,
    "target_availability": 0.999,
    "tx_power_dbm": 40,
    "tx_gain_dbi": 12,
    "tx_loss_db": 2,
    "rx_gain_dbi": 1,
    "rx_loss_db": 0.5,
    "other_losses_db": 7,
    "bandwidth_hz": 2e5,
    "noise_figure_db": 7,
    "required_snr_db": 9,
}


@pytest.mark.parametrize("side", [5, 300], ids=["read directly", "looked up"])
@pytest.mark.parametrize("more", [{}, {"location_probability": 0.9}])
def test_a_pixel_equals_link_budget_at_the_same_loss(side, more):
    random = np.random.default_rng(1)
    losses_db = random.uniform(60, 160, 25).astype(np.float32)
    which = random.integers(25, size=(side, side))
    result = ask_map(geotiff(losses_db[which]), LINK | more, quantity="path_loss_db")
    links = [ask("link-budget", LINK | more, path_loss={"model": "fixed", "loss_db": x}) for x in losses_db.tolist()]

    def of_links(name):
        return np.array([link[name] for link in links])[which]

    assert list(result.bands) == ["outage", "location_probability", "lcr_hz", "afd_s"]
    for name in ("outage", "lcr_hz", "afd_s"):
        np.testing.assert_allclose(result.bands[name], of_links(name), rtol=2e-7)
    still = ask("link-budget", LINK, shadowing_sigma_db=0, path_loss={"model": "fixed", "loss_db": 100})
    probabilities = stats.norm.cdf(of_links("margin_db"), still["required_margin_db"], 6)
    np.testing.assert_allclose(result.bands["location_probability"], probabilities, rtol=2e-7)
    assert result.summary.share_meeting_target == of_links("meets_target").mean()
    assert result.summary.area_probability == close(probabilities.mean(), 1e-9)


def test_the_result_lies_where_the_map_does_and_keeps_its_gaps():
    result = ask_map(
        geotiff([[-80.0, -9999], [np.nan, -95]], nodata=-9999), quantity="rx_power_dbm", sensitivity_dbm=-100
    )
    assert_margins(result, [[20, np.nan], [np.nan, 5]])
    assert {name: result.profile[name] for name in PLACE} == PLACE
    assert (result.profile["dtype"], result.profile["compress"]) == ("float32", "deflate")
    assert np.isnan(result.profile["nodata"])
    assert (result.summary.pixels, result.summary.share_meeting_target, result.warnings) == (2, None, {})


def test_a_duration_that_no_pixel_can_hold_is_no_data_with_a_warning():
    result = ask_map(geotiff([[-25.0, 0]]), doppler_hz=10)
    assert np.isnan(result.bands["afd_s"][0, 0])
    assert result.bands["afd_s"][0, 1] == close((np.e - 1) / (10 * np.sqrt(2 * np.pi)), 2e-7)
    assert "afd_s" in result.warnings["overflow"]


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        ({}, "missing_field", "/quantity"),
        ({"quantity": "rx_power_dbm"}, "missing_field", "/sensitivity_dbm"),
        ({"quantity": "path_loss_db", "sensitivity_dbm": -100}, "missing_field", "/tx_power_dbm"),
        (MARGINS | {"band": 2}, "out_of_range", "/band"),
        (MARGINS | {"scale": 0}, "invalid_value", "/scale"),
        (MARGINS | {"nodata": -200}, "out_of_range", "/nodata"),
    ],
)
def test_a_request_that_does_not_fit_the_map_is_refused(fields, code, pointer):
    error = map_refusal(geotiff(np.uint8([[1, 2]])), fields)
    assert (error.code, error.pointer) == (code, pointer)


def test_a_gain_that_the_quantity_already_holds_is_not_dropped_silently():
    result = ask_map(geotiff([[-80.0]]), quantity="rx_power_dbm", sensitivity_dbm=-100, rx_gain_dbi=3)
    assert_margins(result, [[20]])
    assert "rx_gain_dbi" in result.warnings["ignored_field"]


def test_nearly_all_is_not_printed_as_all():
    margins_db = np.full((100, 100), 35.0)
    margins_db[0, 0] = 0
    summary = ask_map(geotiff(margins_db), target_availability=0.99).summary
    assert sentences_of(summary)[0].startswith("99.99 % of 10,000 pixels")


@pytest.mark.parametrize("rows_run_north", [False, True])
def test_the_picture_has_north_up_and_the_colours_of_its_legend(rows_run_north):
    margins_db = np.array([[60, -5], [15, np.nan]])
    place = PLACE | {"transform": Affine(25, 0, 0, 0, 25, 0)} if rows_run_north else PLACE
    data, _ = download(geotiff(margins_db[:: -1 if rows_run_north else 1], place=place), MARGINS, format="png")
    picture = Image.open(io.BytesIO(data))
    swatches = [picture.getpixel((850, 59 + 26 * row)) for row in range(8)]
    assert len(set(swatches)) == 8
    # The outages are 1e-6, 0.96 and 0.031: the first class, the last, and that from 1 to 10 %.
    assert [picture.getpixel((x, y)) for y in (200, 600) for x in (200, 600)] == [swatches[i] for i in (0, 6, 4, 7)]


def test_without_the_extra_the_route_says_how_to_install_it(monkeypatch):
    data = geotiff([[1.0]])
    monkeypatch.setattr(answers, "find_spec", lambda name: None)
    assert "fadestat[maps]" in map_refusal(data).detail


def test_over_http_the_warnings_come_in_a_header(server):
    request = '{"quantity": "rx_power_dbm", "sensitivity_dbm": 100, "target_availability": 0.9}'
    files = {"file": ("splat.tif", geotiff(np.uint8([[105, 120]])))}
    refused = server.client.post("/v1/coverage/raster", files=files, data={"request": request})
    assert (refused.status_code, refused.json()["errors"][0]["code"]) == (422, "implausible_values")

    request = request.replace("}", ', "accept": ["implausible_values"]}')
    response = server.client.post("/v1/coverage/raster", files=files, data={"request": request})
    assert response.headers["content-type"] == "image/tiff"
    assert_margins(opened(response.content), [[5, 20]])
    assert response.headers["Fadestat-Share-Meeting-Target"] == "0.5"
    assert "offset = -200" in response.headers["Fadestat-Warnings"]

    broken = server.client.post("/v1/coverage/raster", files=files, data={"request": "{"})
    assert (broken.status_code, broken.json()["errors"][0]["pointer"]) == (422, "/request")


def test_a_location_probability_alone_gives_a_verdict_and_a_last_band():
    margins_db = np.array([[8.0, 8.96, 8.98, 30]])  # 7 dB × Φ⁻¹(0.9) = 8.97 dB
    result = ask_map(geotiff(margins_db), shadowing_sigma_db=7, location_probability=0.9, doppler_hz=10)
    assert list(result.bands) == ["outage", "lcr_hz", "afd_s", "location_probability"]
    assert_margins(result, margins_db - 7 * stats.norm.ppf(0.9))
    np.testing.assert_allclose(result.bands["location_probability"], stats.norm.cdf(margins_db / 7), rtol=2e-7)
    assert (result.summary.share_meeting_target, set(result.warnings)) == (0.5, {"shadow_margin_only"})


def test_a_building_adds_its_loss_and_its_shadowing():
    link = LINK | {"building_entry": {"model": "tr38901", "loss": "low"}}
    result = ask_map(geotiff([[110.0]]), link, quantity="path_loss_db")
    alone = ask("link-budget", link, path_loss={"model": "fixed", "loss_db": 110})
    assert alone["shadowing_sigma_db"] == close(np.hypot(6, 4.4), 1e-12)
    assert result.bands["outage"][0, 0] == close(alone["outage"], 2e-7)
    assert map_refusal(geotiff([[-80.0]]), link, quantity="rx_power_dbm").pointer == "/building_entry"


def test_the_shares_of_a_map_in_degrees_are_of_its_area():
    """Between the equator and the pole, half of the area lies south of 30°."""
    margins_db = np.repeat([[0.0], [40]], [60, 30], axis=0)
    place = {"crs": "EPSG:4326", "transform": Affine(1, 0, 10, 0, -1, 90)}
    summary = ask_map(geotiff(margins_db, place=place), target_availability=0.99).summary
    assert [summary.share_meeting_target, summary.area_probability] == close([0.5, 0.5], 1e-12)


@pytest.mark.parametrize("shape", [(70_000, 1), (1, 70_000), (17, 4200), (300, 255)], ids=str)
def test_a_thin_map_is_not_padded_to_square_tiles(shape):
    margins_db = np.random.default_rng(5).uniform(0, 30, shape)
    result = ask_map(geotiff(margins_db))
    assert_margins(result, margins_db)
    block = np.array([result.profile["blockysize"], result.profile["blockxsize"]])
    assert np.prod(np.ceil(shape / block) * block) < 2.1 * margins_db.size
