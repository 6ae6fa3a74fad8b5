"""`fadestat coverage`, in this process."""

import json
import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image

from service.cli.commands import coverage
from service.cli.main import main
from tests.maps import assert_margins, geotiff, opened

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
    monkeypatch.setattr(coverage, "core_count", lambda: 3)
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
    assert run(source="grid.asc", output="-") == 0
    result = opened(capsysbinary.readouterr().out)
    assert_margins(result, [[3, 30]])
    assert result.profile["crs"].to_epsg() == 32633
    assert run("--url", server.url, source="grid.asc") == 0
    assert b"grid.prj is not sent" in capsysbinary.readouterr().err


def test_warnings_are_printed(run, capsys):
    Path("map #1.tif").write_bytes(geotiff([[-80.0, -90]]))
    assert run() == 0
    assert "warning: Every margin is negative" in capsys.readouterr().err


def test_an_interrupted_run_leaves_the_earlier_result_alone(run, monkeypatch):
    @contextmanager
    def interrupting(unit):
        def progress(done, total):
            assert any(name.endswith(".part") for name in files_here())
            raise KeyboardInterrupt

        yield progress

    Path("out.tif").write_text("earlier")
    monkeypatch.setattr(coverage, "progress_bar", interrupting)
    assert run("--png", "out.png") == 130
    assert (files_here(), Path("out.tif").read_text()) == ({"out.tif"}, "earlier")


@pytest.mark.parametrize("cores", [1, 3])
def test_a_full_disk_is_told_and_leaves_nothing(run, cores, capsys, monkeypatch):
    monkeypatch.setattr(coverage, "core_count", lambda: cores)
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
