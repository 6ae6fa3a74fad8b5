"""GeoTIFFs as other tools write them, and files that only pose as maps."""

import contextlib
import json
import socket
import threading

import numpy as np
import pytest
import rasterio
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp

from service.problems import Refusal
from tests.asking import LIMITS
from tests.maps import PLACE, ask_map, assert_margins, geotiff, map_refusal
from tests.references import DATA

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

RAMP = np.arange(12).reshape(3, 4) * 3


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_every_numeric_type(dtype):
    assert_margins(ask_map(geotiff(RAMP.astype(dtype), nodata=6), offset=-10), np.where(RAMP == 6, np.nan, RAMP - 10))


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"compress": "lzw", "blockysize": 7, "endianness": "big"},
        {"compress": "deflate", "blockysize": 530, "predictor": 2},
        {"compress": "packbits", "tiled": True, "blockxsize": 48, "blockysize": 80},
        {"compress": "zstd", "tiled": True, "blockxsize": 512, "blockysize": 512, "bigtiff": "yes"},
    ],
    ids=str,
)
def test_every_layout_puts_each_pixel_in_its_place(layout):
    margins_db = np.random.default_rng(2).integers(-10, 60, (530, 600), dtype=np.int16)
    assert_margins(ask_map(geotiff(margins_db, **layout)), margins_db)


def test_scale_offset_and_nodata_are_the_files_own_unless_given():
    def prepare(dataset):
        dataset.scales, dataset.offsets = [0.1], [-5]

    data = geotiff(np.uint8([[0, 100, 255]]), prepare, nodata=255)
    assert_margins(ask_map(data), [[-5, 5, np.nan]])
    assert_margins(ask_map(data, offset=0), [[0, 10, np.nan]])
    assert_margins(ask_map(data, scale=0.2, nodata=0), [[np.nan, 15, 46]])


@pytest.mark.parametrize("nodata", [-99.9, -3.4028235e38])
def test_nodata_is_matched_in_the_maps_own_precision(nodata):
    result = ask_map(geotiff(np.float32([[nodata, 7]])), nodata=nodata)
    assert_margins(result, [[np.nan, 7]])
    assert result.warnings == {}


def test_a_mask_or_an_alpha_band_marks_no_data():
    mask = np.where(RAMP > 10, 255, 0).astype(np.uint8)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        masked = geotiff(RAMP.astype("f4"), lambda dataset: dataset.write_mask(mask))
    for data in (masked, *(geotiff(np.array([RAMP, mask], dtype=dtype), alpha="yes") for dtype in ("u1", "f4"))):
        assert_margins(ask_map(data), np.where(mask, RAMP, np.nan))


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_the_band_is_chosen(interleave):
    data = geotiff(np.float32([RAMP, RAMP + 5]), interleave=interleave)
    assert_margins(ask_map(data, band=2), RAMP + 5)


def test_control_points_and_no_place_at_all_are_kept():
    points = [GroundControlPoint(row, column, 10 + column, 50 - row) for row, column in ((0, 0), (0, 4), (3, 0))]
    kept, crs = ask_map(geotiff(RAMP, place={"gcps": points, "crs": "EPSG:4326"})).profile["gcps"]
    assert ([(point.x, point.y) for point in kept], crs) == ([(10, 50), (14, 50), (10, 47)], "EPSG:4326")
    assert ask_map(geotiff(RAMP, place={})).profile["crs"] is None


def test_colours_are_refused_with_the_reason():
    palette = geotiff(RAMP.astype("u1"), lambda dataset: dataset.write_colormap(1, {0: (255, 0, 0, 255)}))
    rgb = geotiff(np.uint8([RAMP] * 3), photometric="rgb")
    for data, kind in ((palette, "palette"), (rgb, "RGB"), (b"\x89PNG\r\n\x1a\n", "PNG")):
        error = map_refusal(data)
        assert (error.code, error.pointer) == ("colour_map", "/file")
        assert kind in error.detail


def test_what_is_no_map_is_refused_without_naming_the_servers_paths():
    whole = geotiff(np.random.default_rng(3).random((300, 300)), compress="deflate")
    for data in (b"", b"x,y,dbm\n1,2,-80\n", b"PK\x03\x04", whole[:20], whole[:-9000], geotiff(np.complex64([[1j]]))):
        error = map_refusal(data)
        assert error.code == "unreadable_map"
        assert "fadestat-" not in error.detail


def test_a_file_cut_short_in_its_last_tags_does_not_lose_its_scale_silently(tmp_path):
    (path := tmp_path / "map.tif").write_bytes(geotiff(RAMP))
    with rasterio.open(path, "r+") as dataset:
        dataset.scales = [0.5]  # which moves the header to the end
    assert_margins(ask_map(path.read_bytes()), RAMP / 2)
    data = path.read_bytes()
    assert "cannot be read" in map_refusal(data[: data.index(b"</GDALMetadata>")]).detail


@pytest.mark.slow
def test_damage_anywhere_in_the_header_gives_a_refusal_or_a_map():
    whole, random, outcomes = geotiff(RAMP.astype("f4"), compress="lzw"), np.random.default_rng(4), set()
    limits = LIMITS.model_copy(update={"max_map_pixels": 10_000})
    for _ in range(100):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(4, len(data), 3)] = random.integers(256, size=3)
        try:
            outcomes.add(*ask_map(data.tobytes(), limits=limits).bands)
        except Refusal as refusal:
            outcomes.add(refusal.status)
    assert outcomes == {"outage", 422}


@pytest.mark.parametrize(
    "shape",
    [
        {"width": 40_000, "height": 40_000, "tiled": True, "blockxsize": 2048, "blockysize": 2048},
        {"width": 15_000, "height": 15_000, "blockysize": 15_000},
        {"width": 16, "height": 16, "tiled": True, "blockxsize": 16_384, "blockysize": 16_384},
        {"width": 2000, "height": 2000, "count": 2000, "interleave": "pixel"},
        {"width": 1, "height": 200_000_000, "tiled": True, "blockxsize": 16, "blockysize": 2**20},
    ],
    ids=["many pixels", "one strip", "one tile", "many bands", "one column"],
)
def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(shape, tmp_path):
    profile = {"count": 1, "dtype": "float32", "compress": "deflate", "sparse_ok": True} | shape
    rasterio.open(path := tmp_path / "sparse.tif", "w", driver="GTiff", **PLACE, **profile).close()
    assert path.stat().st_size < 100_000
    assert map_refusal(path.read_bytes(), band=1).code == "limit_exceeded"


@pytest.fixture
def listener():
    """A loopback URL, and the connections that were made to it."""
    calls = []

    def hang_up_on_callers():
        with contextlib.suppress(OSError):
            while True:
                connection, caller = listening.accept()
                calls.append(caller)
                connection.close()

    with socket.create_server(("127.0.0.1", 0)) as listening:
        threading.Thread(target=hang_up_on_callers, daemon=True).start()
        yield f"/vsicurl/http://127.0.0.1:{listening.getsockname()[1]}", calls
        listening.shutdown(socket.SHUT_RDWR)


def virtual_map(target):
    source = f"<SimpleSource><SourceFilename>{target}</SourceFilename></SimpleSource>"
    return f'<VRTDataset rasterXSize="4" rasterYSize="3"><VRTRasterBand>{source}</VRTRasterBand></VRTDataset>'.encode()


def with_overview_in(target):
    stand_in = "x" * len(target)  # so that GDAL does not follow the name while the file is made
    data = geotiff(RAMP, lambda dataset: dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=stand_in))
    return data.replace(stand_in.encode(), target.encode())


@pytest.mark.parametrize("pointing_at", [virtual_map, with_overview_in])
def test_an_upload_cannot_make_the_server_read_another_file_or_url(pointing_at, listener, tmp_path):
    url, calls = listener
    (private := tmp_path / "private.tif").write_bytes(geotiff(RAMP))
    with rasterio.Env(GDAL_HTTP_TIMEOUT=1, GDAL_HTTP_PROXY=""):
        for target in (str(private), f"{url}/map.tif"):
            assert map_refusal(pointing_at(target)).code == "unreadable_map"
        assert calls == []

        # The same file, opened unguarded, does call: so the listener would have told.
        (unguarded := tmp_path / "unguarded.tif").write_bytes(pointing_at(f"{url}/map.tif"))
        with contextlib.suppress(rasterio.RasterioIOError), rasterio.open(unguarded) as dataset:
            dataset.read(1, out_shape=(1, 1))
    assert calls


def test_of_several_bands_the_one_that_plainly_holds_the_levels_is_read():
    def label(dataset):
        dataset.descriptions = ["Terrain height (m)", "Margin", "Best server"]

    def colour(dataset):
        dataset.colorinterp = [ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.undefined]

    labelled = geotiff(np.float32([RAMP + 1, RAMP, RAMP + 2]), label)
    for data, told in ((labelled, "Band 2"), (geotiff(np.uint8([RAMP + 1] * 3 + [RAMP]), colour), "Band 4")):
        result = ask_map(data)
        assert_margins(result, RAMP)
        assert result.warnings["band_chosen"].startswith(told)
    assert "1 'Terrain height (m)'" in map_refusal(labelled, quantity="rx_power_dbm", sensitivity_dbm=-90).detail


def test_a_band_of_interference_is_not_taken_for_the_signal():
    def label(dataset):
        dataset.descriptions = ["Best server", "Interference (dBm)"]

    error = map_refusal(geotiff(np.float32([RAMP, RAMP]), label), quantity="rx_power_dbm", sensitivity_dbm=-90)
    assert error.code == "ambiguous_band"


def test_colours_that_look_like_losses_are_not_taken_for_them():
    data, request = ((DATA / "maps" / f"five_bands.{suffix}").read_bytes() for suffix in ("tif", "json"))
    error = map_refusal(data, json.loads(request))
    assert (error.code, error.pointer) == ("ambiguous_band", "/band")
    assert ask_map(data, json.loads(request), band=5).summary.share_meeting_target == pytest.approx(0.131, abs=5e-4)
