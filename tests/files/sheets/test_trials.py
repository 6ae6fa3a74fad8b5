"""Model-written sheets, made without a look at the vocabulary. Their margins were worked out before they were run."""

import json

import pytest

from service.files.kinds.operations import LINK_BUDGET_PREVIEW
from tests.servers import ROOT
from tests.sheets import answer

FOLDER = ROOT / "tests/data/trials"
RIGHT = json.loads((FOLDER / "right.json").read_text())
DOUBTS = {"mw_signed.csv": "negative_loss", "drone.csv": "heading_guessed", "telemetry_symbols.csv": "heading_guessed"}


@pytest.mark.parametrize("name", RIGHT)
def test_one_run_gives_each_margin_and_verdict(name):
    accepted = {"accept": DOUBTS[name]} if name in DOUBTS else {}
    rows = json.loads(answer((FOLDER / name).read_bytes(), LINK_BUDGET_PREVIEW, **accepted))["rows"]
    right = [(pytest.approx(margin_db, abs=0.04), verdict) for margin_db, verdict in RIGHT[name]]
    assert [(row["margin_db"], row["verdict"]) for row in rows] == right
