"""`fadestat serve` installed away from the checkout, with its run-time dependencies alone."""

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


def test_it_serves_from_a_wheel_and_from_a_git_url(tmp_path, program):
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
        with Server(command=(bin_folder / "fadestat", "serve"), cwd=tmp_path) as server:
            assert not differences(
                server.ask("combiner", combiner())["curves"], ask("combiner", combiner())["curves"], 1e-8
            )
            assert {server.client.get(path).status_code for path in [*page_files(), "/openapi.json"]} == {200}
