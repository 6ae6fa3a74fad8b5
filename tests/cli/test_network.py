"""`fadestat network`, in this process."""

import csv
import io
import json
import shutil
import signal
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image

from service.cli.commands import network
from service.cli.main import main
from tests.maps import opened
from tests.servers import ROOT

MAP = ["--set", "pixel_m=500", "--set", "radius_m=3000"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    for name in ("gateways.csv", "sensors.csv", "lora-network.json"):
        shutil.copy(ROOT / "docs" / "examples" / name, name)
    return lambda *more: main(["network", "gateways.csv", *more, "--request", "lora-network.json"])


def test_a_server_gives_the_same_places_and_the_same_summary(run, server, capsys):
    told = []
    for name, flags in (("here.geojson", []), ("there.geojson", ["--url", server.url])):
        assert run("sensors.csv", "-o", name, "--set", "site_selection=best", *flags) == 0
        told.append(capsys.readouterr())
    assert Path("here.geojson").read_bytes() == Path("there.geojson").read_bytes()
    assert told[0] == told[1]
    verdicts = [each["properties"]["verdict"] for each in json.loads(Path("here.geojson").read_text())["features"]]
    assert told[0].out.startswith(f"{verdicts.count('pass')} of 12 places pass")
    assert "'Lid loss (dB)' as other_losses_db" in told[0].err


def test_every_warning_is_printed_whole(run, server, capsys):
    headings = [f"Setting {letter}" for letter in "CDEFGHIJ"]
    Path("gateways.csv").write_text(f"Site,lat,lon,{','.join(headings)}\nChurch,47.2,8.5{',7' * 8}\n")
    assert run("sensors.csv", "-o", "out.csv", "--url", server.url) == 0
    told = capsys.readouterr().err
    assert all(f"site_rename '{heading}='" in told for heading in headings)


def test_a_name_that_the_terminal_cannot_show_is_escaped(run, monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    Path("gateways.csv").write_text("Site,lat,lon\nZoë,47.2,8.5\n", encoding="utf-8")
    assert run("sensors.csv", "-o", "out.csv") == 0
    assert rb"Zo\xeb" in terminal.buffer.getvalue()


def test_a_bad_place_is_told_and_sets_the_exit_code(run, capsysbinary, monkeypatch):
    @contextmanager
    def counting(unit):
        yield lambda done, total: steps.append(done)

    steps = []
    monkeypatch.setattr(network, "progress_bar", counting)
    with open("sensors.csv", "a") as file:
        file.write("Lost,north,8.5,,\n")
    assert run("sensors.csv") == 1
    out, err = capsysbinary.readouterr()
    assert (out.count(b"\n"), sum(steps)) == (14, 12)
    assert b"row 14, column Latitude" in err


@pytest.mark.parametrize("is_remote", [False, True])
def test_without_places_it_draws_a_map(run, is_remote, server, capsys):
    assert run(*MAP, "-o", "map.tif", "--png", "map.png", "--kmz", "map.kmz", *["--url", server.url] * is_remote) == 0
    assert opened(Path("map.tif").read_bytes()).profile["crs"] == "EPSG:32632"
    assert (Image.open("map.png").format, zipfile.is_zipfile("map.kmz")) == ("PNG", True)
    assert "knows no terrain" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["sensors.csv", "-o", "map.tif"], "leave PLACES out"),
        (["sensors.csv", "-o", "sensors.csv"], "overwritten"),
        (["-o", "places.csv"], "give PLACES"),
        (["-o", "map.tif"], "pixel_m is required"),
        (["sensors.csv", "--set", "site_selektion=any"], "Did you mean site_selection?"),
    ],
)
def test_bad_usage_is_explained(run, arguments, told, capsys):
    assert run(*arguments) == 2
    assert told in capsys.readouterr().err
    assert len(list(Path().iterdir())) == 3


def test_the_answer_of_antennas_brings_its_channel_and_its_gain(run, capsys):
    """Two uncoupled ideal antennas are independent branches at −3 dBi, whatever gain a later request names."""
    Path("ideal.s2p").write_text("# MHz S RI\n433 0.5 0 0 0 0 0 0.5 0\n868 0 0 0 0 0 0 0 0\n")
    assert main(["antennas", "ideal.s2p", "-o", "ideal.json"]) == 0
    pair = ['branches=[{"model": "rayleigh"}, {"model": "rayleigh"}]', "separation.kind=independent", "combiner=mrc"]
    assert run("sensors.csv", "-o", "ideal.csv", *(f"--set={each}" for each in [*pair, "rx_gain_dbi=-3.0103"])) == 0
    assert run("sensors.csv", "-o", "real.csv", "--request", "ideal.json", "--set", "rx_gain_dbi=9") == 0
    assert "rx_gain_dbi is not used" in capsys.readouterr().err
    real, ideal = (list(csv.DictReader(Path(name).read_text().splitlines())) for name in ("real.csv", "ideal.csv"))
    assert [float(row["outage"]) for row in real] == pytest.approx([float(row["outage"]) for row in ideal], rel=1e-4)
    assert [row["verdict"] for row in real] == [row["verdict"] for row in ideal]
