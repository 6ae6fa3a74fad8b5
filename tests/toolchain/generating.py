"""Runs the steps that docs/clients.md gives."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from service.web.openapi import openapi_text
from tests.manual import blocks_of
from tests.references import DATA
from tests.servers import ROOT

BLOCKS = blocks_of(ROOT / "docs" / "clients.md")
FAR_FIELDS = [DATA / "field" / "antennas" / f"pair-{port}.csv" for port in (1, 2)]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
}


def block_with(words):
    """Without its pip line: the generators are installed with the tests."""
    return re.sub(r"^pip install .*", "", next(block.text for block in BLOCKS if words in block.text), flags=re.M)


def form_example(route):
    body = json.loads(openapi_text())["paths"][f"/v1/{route}"]["post"]["requestBody"]
    return body["content"]["multipart/form-data"]["example"]


def shell(script, folder):
    (folder / "openapi.json").write_text(openapi_text(), encoding="utf-8")
    run = subprocess.run(["bash", "-ec", script], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert run.returncode == 0, (run.stdout + run.stderr)[-6000:]
    return run.stdout + run.stderr
