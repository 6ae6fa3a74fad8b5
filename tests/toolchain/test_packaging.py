"""The package, installed away from the checkout with the newest versions of its run-time dependencies alone.

Everything else runs on the versions in constraints.txt, so this is where a coming break shows first.
"""

import json
import shutil
import subprocess
import sys
import venv
import zipfile

import openpyxl
import pytest
import rasterio.shutil
from PIL import Image

from service.web.pages import page_files
from tests.asking import ask
from tests.cache.test_memo import combiner
from tests.references import DATA, differences
from tests.servers import ROOT, Server

pytestmark = pytest.mark.toolchain
SCRIPT = """
import importlib.resources, math, sys
import fadestat

assert math.isclose(fadestat.channel().outage(20), -math.expm1(-0.01))
link = {"frequency_mhz": 60_000, "distance_m": 500, "tx_power_dbm": 60, "sensitivity_dbm": -70, "rain_zone": "K"}
assert 7 < fadestat.query("fixed-link", link | {"polarization": "vertical"}).gas_loss_db < 8  # the tables are shipped
assert fadestat.link_budgets({"loss_db": [100]}, frequency_mhz=900, eirp_dbm=30, sensitivity_dbm=-90)["margin_db"] == 20
assert all(importlib.resources.files(name).joinpath("py.typed").is_file() for name in ("fadestat", "service"))
assert not {"fastapi", "starlette", "uvicorn", "pandas"} & set(sys.modules)
"""
# As a .pth file this reaches each process of the installation. The workbook reader's module is __main__. Libraries
# derive their deprecations from any class of warning, so all are errors.
STRICT = r"import warnings; warnings.filterwarnings('error', module=r'(service|api_schemas|fadestat|__main__)\b')"
EXAMPLES, BOOKS = ROOT / "docs" / "examples", DATA / "libreoffice"


@pytest.fixture(scope="module")
def source(tmp_path_factory, program):
    """A git repository, with its wheel in `dist`."""
    source = tmp_path_factory.mktemp("packaging") / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    git = [program("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Snapshot"]):
        subprocess.run([*git, *arguments], check=True)
    subprocess.run([sys.executable, "-m", "build", source], check=True, capture_output=True)
    return source


def installed(target, folder):
    """The folder of the programs of a new environment."""
    venv.create(folder, with_pip=True)
    subprocess.run([folder / "bin" / "pip", "install", "-q", target], check=True)
    (next(folder.glob("lib/*/site-packages")) / "strict.pth").write_text(STRICT)
    return folder / "bin"


def test_it_serves_and_imports_from_a_git_url(source, tmp_path):
    programs = installed(f"git+{source.as_uri()}", tmp_path / "venv")
    subprocess.run([programs / "python", "-c", SCRIPT], cwd=tmp_path, check=True)
    with Server(command=(programs / "fadestat", "serve"), cwd=tmp_path) as server:
        assert not differences(
            server.ask("combiner", combiner())["curves"], ask("combiner", combiner())["curves"], 1e-8
        )
        assert {server.client.get(path).status_code for path in [*page_files(), "/openapi.json"]} == {200}
        refused = server.client.post("/v1/antennas/file", content=(EXAMPLES / "dipoles.s2p").read_bytes())
        assert (refused.status_code, "fadestat[antennas]" in refused.text) == (501, True)


@pytest.fixture(scope="module")
def programs(source, tmp_path_factory):
    return installed(f"{next(source.glob('dist/*.whl'))}[antennas,climate,maps]", tmp_path_factory.mktemp("venv"))


@pytest.fixture
def command(programs, tmp_path, monkeypatch):
    def run(*arguments):
        done = subprocess.run([programs / "fadestat", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    monkeypatch.chdir(tmp_path)
    return run


def test_the_wheel_serves_and_imports(programs, tmp_path):
    subprocess.run([programs / "python", "-c", SCRIPT], cwd=tmp_path, check=True)
    with Server(command=(programs / "fadestat", "serve"), cwd=tmp_path) as server:
        assert {server.client.get(path).status_code for path in [*page_files(), "/openapi.json"]} == {200}
        response = server.client.post("/v1/link-budget/csv", files={"file": (BOOKS / "links.csv").read_bytes()})
        assert (response.status_code, response.headers["fadestat-failed-rows"]) == (200, "0")


@pytest.mark.parametrize("kind", ["ods", "xls", "xlsx"])
def test_sheets_and_logs(command, kind, tmp_path):
    command("batch", BOOKS / "links.csv", "-o", "expected.csv")
    for name in ("results.csv", "results.xlsx"):
        command("batch", BOOKS / f"plan.{kind}", "--sheet", "links", "-o", name)
    lines = [(tmp_path / name).read_text("utf-8-sig").splitlines() for name in ("results.csv", "expected.csv")]
    assert lines[0] == lines[1]
    assert {"Harbour", "Ridge", "Quarry"} <= {
        cell for row in openpyxl.load_workbook("results.xlsx").active.values for cell in row
    }
    fits = [command("fit", BOOKS / f"plan.{kind}", "--sheet", "log"), command("fit", BOOKS / "log.csv")]
    assert json.loads(fits[0])["fits"] == json.loads(fits[1])["fits"]


def test_geojson(command, tmp_path):
    network = ["network", EXAMPLES / "gateways.csv"]
    request = ["--request", EXAMPLES / "lora-network.json"]
    command(*network, EXAMPLES / "sensors.csv", *request, "-o", "first.geojson")
    command(*network, "first.geojson", *request, "-o", "second.geojson")
    first, second = (json.loads((tmp_path / f"{name}.geojson").read_text())["features"] for name in ("first", "second"))
    assert len(first) == 12
    assert second == first


def test_touchstone(command):
    (pair,) = json.loads(command("antennas", EXAMPLES / "dipoles.s2p", "--frequency-mhz", "2440"))["frequencies"]
    assert pair["ecc"][0][1] == pytest.approx(0.125, abs=1e-3)


def test_maps(command):
    pictures = ["--png", "map.png", "--kmz", "map.kmz"]
    request = ["--request", EXAMPLES / "lora-network.json", "--set", "pixel_m=400", "--set", "radius_m=4000"]
    command("network", EXAMPLES / "gateways.csv", *request, "-o", "map.tif", *pictures)
    with Image.open("map.png") as picture, zipfile.ZipFile("map.kmz") as overlay:
        assert (picture.format, overlay.namelist()[0]) == ("PNG", "doc.kml")
    rasterio.shutil.copy(EXAMPLES / "valley.asc", "valley.tif", driver="GTiff")
    for losses in (EXAMPLES / "valley.asc", "valley.tif"):
        command(
            "coverage", losses, "--request", EXAMPLES / "valley.json", "-o", "coverage.tif", "--png", "coverage.png"
        )
        with rasterio.open("coverage.tif") as result:
            assert result.shape == (80, 120)


def test_a_deprecation_in_the_workbook_reader_would_be_noticed(programs, command):
    reader = next(programs.parent.glob("lib/*/site-packages/service/files/tables/unpack.py"))
    text = reader.read_text()
    reader.write_text(text.replace("sys.exit(main())", "__import__('warnings').warn('', DeprecationWarning)"))
    try:
        with pytest.raises(AssertionError, match=r"DeprecationWarning at unpack\.py"):
            command("batch", BOOKS / "plan.xlsx", "-o", "results.csv")
    finally:
        reader.write_text(text)
