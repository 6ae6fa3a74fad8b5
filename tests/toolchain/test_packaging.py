"""`fadestat serve` and `import fadestat`, installed away from the checkout, with its run-time dependencies alone."""

import shutil
import subprocess
import sys
import venv

import pytest

from service.web.pages import page_files
from tests.asking import ask
from tests.cache.test_memo import combiner
from tests.references import differences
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


def test_it_serves_and_imports_from_a_wheel_and_from_a_git_url(tmp_path, program):
    source, bin_folder = tmp_path / "source", tmp_path / "venv" / "bin"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    git = [program("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Snapshot"]):
        subprocess.run([*git, *arguments], check=True)
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, source], check=True, capture_output=True)
    venv.create(tmp_path / "venv", with_pip=True)

    for target in (next(tmp_path.glob("*.whl")), f"git+{source.as_uri()}"):
        subprocess.run([bin_folder / "pip", "uninstall", "-qy", "fadestat"], check=True)
        subprocess.run([bin_folder / "pip", "install", "-q", target], check=True)
        subprocess.run([bin_folder / "python", "-c", SCRIPT], cwd=tmp_path, check=True)
        with Server(command=(bin_folder / "fadestat", "serve"), cwd=tmp_path) as server:
            assert not differences(
                server.ask("combiner", combiner())["curves"], ask("combiner", combiner())["curves"], 1e-8
            )
            assert {server.client.get(path).status_code for path in [*page_files(), "/openapi.json"]} == {200}
