"""`fadestat coverage`, in this process."""

import json
import resource
import signal
import subprocess
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio import warp

from service.cli import maps
from service.cli.main import main
from tests.asking import close
from tests.maps import PLACE, assert_margins, geotiff, opened, rayleigh_outage, value_at
from tests.references import DATA
from tests.servers import find_program

MARGINS_DB = np.random.default_rng(7).uniform(-5, 45, (520, 1100)).astype(np.float32)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    Path("request.json").write_text(json.dumps({"quantity": "margin_db", "target_availability": 0.99}), "utf-16")
    Path("map #1.tif").write_bytes(geotiff(MARGINS_DB))

    def command(*flags, source="map #1.tif", output="out.tif"):
        return main(["coverage", source, "--request", "request.json", "-o", output, *flags])

    return command


def files_here():
    return {path.name for path in Path().iterdir()} - {"map #1.tif", "request.json"}


@pytest.mark.parametrize("is_remote", [False, True])
def test_it_writes_the_map_and_its_picture_and_prints_the_share(run, is_remote, server, capsys, monkeypatch):
    monkeypatch.setattr(maps, "core_count", lambda: 3)
    assert run("--png", "out.png", *["--url", server.url] * is_remote) == 0
    assert_margins(opened(Path("out.tif").read_bytes()), MARGINS_DB)
    share = np.mean(-10 * np.log10(-np.log(0.99)) <= MARGINS_DB)
    assert capsys.readouterr().out.startswith(f"{100 * share:.1f} % of 572,000 pixels with data meet the target")
    assert Image.open("out.png").width > 800
    assert files_here() == {"out.tif", "out.png"}


@pytest.mark.parametrize(
    "prj",
    [
        rasterio.CRS.from_epsg(32633).to_wkt(version="WKT1_ESRI"),
        "Projection UTM\nZone 33\nDatum WGS84\nUnits METERS\nParameters\n",
    ],
    ids=["WKT", "Arc/Info"],
)
def test_an_ascii_grid_is_placed_by_the_prj_beside_it(run, prj, server, capsysbinary):
    Path("grid.asc").write_text("ncols 2\nnrows 1\nxllcorner 5e5\nyllcorner 54e5\ncellsize 10\n3 30\n")
    Path("grid.prj").write_text(prj)
    for flags in ([], ["--url", server.url]):
        assert run(*flags, source="grid.asc", output="-") == 0
        result = opened(capsysbinary.readouterr().out)
        assert_margins(result, [[3, 30]])
        assert result.profile["crs"].to_epsg() == 32633


@pytest.mark.parametrize("is_remote", [False, True])
@pytest.mark.parametrize(
    ("name", "flags"), [("grid.asc", "-of AAIGrid"), ("grid.tif", "-co PROFILE=BASELINE -co TFW=YES")]
)
def test_all_the_side_files_that_gdal_writes_count(run, name, flags, is_remote, server):
    def prepare(dataset):
        dataset.scales, dataset.offsets = [0.5], [-10]
        dataset.write_mask(np.uint8([[255, 0, 255, 255]]))

    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        Path("whole.tif").write_bytes(geotiff(np.float32([[30, 90, 70, 7]]), prepare, nodata=7))
    outside = ["--config", "GDAL_TIFF_INTERNAL_MASK", "NO"]
    subprocess.run([find_program("gdal_translate"), "-q", *outside, *flags.split(), "whole.tif", name], check=True)
    assert {f"{name}.msk", f"{name}.aux.xml"} < files_here()
    assert run(*["--url", server.url] * is_remote, source=name) == 0
    result = opened(Path("out.tif").read_bytes())
    assert_margins(result, [[5, np.nan, 25, np.nan]])
    assert (result.profile["crs"].to_epsg(), result.profile["transform"]) == (32633, PLACE["transform"])
    Path(f"{name}.msk").write_text("damaged")
    assert run(*["--url", server.url] * is_remote, source=name) == 2


@pytest.mark.parametrize("is_remote", [False, True])
def test_a_misread_map_writes_nothing_unless_it_is_accepted(run, is_remote, server, capsys):
    Path("map #1.tif").write_bytes(geotiff([[-80.0, -90]]))
    flags = ["--png", "out.png", *["--url", server.url] * is_remote]
    assert (run(*flags), files_here()) == (2, set())
    assert 'add "accept": ["implausible_values"]' in capsys.readouterr().err
    Path("request.json").write_text('{"quantity": "margin_db", "accept": ["implausible_values"]}')
    assert run(*flags) == 0
    assert "warning: The margins look like received powers" in capsys.readouterr().err


def test_an_interrupted_run_leaves_the_earlier_result_alone(run, monkeypatch):
    @contextmanager
    def interrupting(unit):
        def progress(done, total):
            assert any(name.endswith(".part") for name in files_here())
            raise KeyboardInterrupt

        yield progress

    Path("out.tif").write_text("earlier")
    monkeypatch.setattr(maps, "progress_bar", interrupting)
    assert run("--png", "out.png") == 130
    assert (files_here(), Path("out.tif").read_text()) == ({"out.tif"}, "earlier")


@pytest.mark.parametrize("cores", [1, 3])
@pytest.mark.slow
def test_a_full_disk_is_told_and_leaves_nothing(run, cores, capsys, monkeypatch):
    monkeypatch.setattr(maps, "core_count", lambda: cores)
    assert run() == 0
    size, before = Path("out.tif").stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    Path("out.tif").unlink()
    for room in (size // 2, size - 10):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
        try:
            code = run()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert (code, files_here()) == (2, set())
        assert "Is the disk full?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("output", "told"), [("map #1.tif", "overwritten"), ("out.png", "--png"), ("no/out.tif", "no/out.tif")]
)
def test_an_output_that_would_do_harm_or_cannot_be_made_is_refused(run, output, told, capsys):
    assert run(output=output) == 2
    assert told in capsys.readouterr().err
    assert files_here() == set()


def test_an_ascii_grid_takes_the_offset_in_its_aux_xml(run):
    Path("request.json").write_text('{"quantity": "path_loss_db", "tx_power_dbm": 40, "sensitivity_dbm": -100}')
    assert run(source=str(DATA / "maps" / "offset.asc")) == 0
    assert_margins(opened(Path("out.tif").read_bytes()), [[20, 10]])


def test_a_prj_in_arc_seconds_places_the_result_in_degrees(run):
    Path("request.json").write_text('{"quantity": "path_loss_db", "tx_power_dbm": 40, "sensitivity_dbm": -110}')
    assert run(source=str(DATA / "maps" / "arc_seconds.asc")) == 0
    assert value_at("out.tif", 10 + 1 / 3600, 50 + 1 / 3600)[0] == close(rayleigh_outage(10), 1e-6)


@pytest.mark.parametrize("is_remote", [False, True])
def test_a_prj_beside_a_tiff_gives_its_system(run, is_remote, server):
    Path("bare.tif").write_bytes(geotiff([[3.0]], place=PLACE | {"crs": None}))
    Path("bare.prj").write_text(rasterio.CRS.from_epsg(32633).to_wkt(version="WKT1_ESRI"))
    assert run(*["--url", server.url] * is_remote, source="bare.tif") == 0
    assert opened(Path("out.tif").read_bytes()).profile["crs"].to_epsg() == 32633


@pytest.mark.parametrize(
    "system",
    ["+proj=eqearth +datum=WGS84", "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84"],
    ids=["Equal Earth", "a rotated pole"],
)
def test_a_system_that_geotiff_has_no_keys_for_is_kept(run, system):
    place = {"crs": rasterio.CRS.from_string(system), "transform": rasterio.Affine(1, 0, 5, 0, -1, 5)}
    with rasterio.open("odd.tif", "w", driver="GTiff", width=1, height=1, count=1, dtype="float32", **place) as dataset:
        dataset.write(np.float32([[[20]]]))
    assert run(source="odd.tif") == 0
    with rasterio.open("out.tif") as result:
        assert warp.transform(result.crs, 4326, [5], [5]) == warp.transform(place["crs"], 4326, [5], [5])
    assert not any(".part" in name for name in files_here())


def test_replacing_a_result_removes_its_overviews_and_statistics(run):
    Path("map #1.tif").write_bytes(geotiff([[3.0]]))
    for name in ("out.tif", "out.tif.ovr", "out.tif.aux.xml"):
        Path(name).write_text("earlier")
    assert run() == 0
    assert files_here() == {"out.tif"}


@pytest.mark.parametrize("is_remote", [False, True])
def test_several_maps_are_several_sites(run, is_remote, server):
    Path("request.json").write_text('{"quantity": "margin_db", "site_selection": "any"}')
    for name, margins_db in (("a.tif", [[3.0, 20]]), ("b.tif", [[9.0, 9]])):
        Path(name).write_bytes(geotiff(margins_db))
    flags = ["--request", "request.json", "-o", "out.tif", "--kmz", "out.kmz", *["--url", server.url] * is_remote]
    assert main(["coverage", "a.tif", "b.tif", *flags]) == 0
    bands = opened(Path("out.tif").read_bytes()).bands
    assert bands["outage"][0] == close(rayleigh_outage([3, 20]) * rayleigh_outage(9), 1e-6)
    assert bands["best_site"].tolist() == [[2, 1]]
    assert zipfile.is_zipfile("out.kmz")
    assert main(["coverage", "a.tif", "./a.tif", *flags]) == 2
