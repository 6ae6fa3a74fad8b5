"""Model-written sheets, made without a look at the vocabulary. Their margins were worked out before they were run."""

import json

import pytest

from service.files.kinds.operations import FIXED_LINK_PREVIEW, LINK_BUDGET_PREVIEW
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


FIRST_RUNS = json.loads((FOLDER.with_name("first_runs") / "right.json").read_text())
# Two name their model only in a title, and one has the target ">= 35".
NOT_READ_WHOLE = {"farm_lora.xlsx", "cobertura_tetra.csv", "island_hops.csv"}


@pytest.mark.parametrize("name", FIRST_RUNS)
def test_with_no_option_the_margins_are_right_and_no_verdict_is_wrong(name):
    kind, right = FIRST_RUNS[name]
    operation = FIXED_LINK_PREVIEW if kind == "fixed-link" else LINK_BUDGET_PREVIEW
    rows = json.loads(answer((FOLDER.with_name("first_runs") / name).read_bytes(), operation))["rows"]
    for row, (margin_db, verdict) in zip(rows, right, strict=True):
        assert row["verdict"] in (verdict, "check", None)
        # The right margins come from the models, where some sheets give a path loss in whole decibels.
        assert name in NOT_READ_WHOLE or row["margin_db"] == pytest.approx(margin_db, abs=0.5)
