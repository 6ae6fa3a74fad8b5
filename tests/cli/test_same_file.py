"""No command writes over what it reads, or writes two things to one file."""

import csv
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from service.cli.main import main
from tests.asking import close
from tests.servers import FADESTAT, ROOT, environment
from tests.workbooks import xlsx

SHEET = "Site,loss_db,tx_power_dbm,sensitivity_dbm\nSüd,100,14,-100\nNord,110,14,-100\n"
NETWORK = "network gateways.csv sensors.csv --request lora-network.json"
MAP = "coverage valley.asc --request valley.json"


@pytest.fixture(autouse=True)
def _in_a_folder_of_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    Path("jobs.json").write_text(json.dumps([{"op": "link-budget", "request": {}}]))
    Path("mapping.json").write_text('{"accept": ["low_target"]}')
    Path("valley.prj").touch()
    Path("valley.asc.aux.xml").write_text("<PAMDataset/>")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def refusal_of(command, capsys):
    """What it says, once it is seen to have changed nothing."""
    before = contents()
    assert (main(command.split()), contents()) == (2, before)
    return capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("form", ["{}", "./{}", "absent/../{}", "{}/", "soft", "hard"])
@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("fit drive.csv -o", "drive.csv"),
        ("query link-budget link.json -o", "link.json"),
        ("batch jobs.json -o", "jobs.json"),
        ("batch sites.csv -o", "sites.csv"),
        ("batch sites.csv --write-mapping", "sites.csv"),
        ("batch sites.csv --mapping mapping.json -o", "mapping.json"),
        ("batch sites.csv --mapping mapping.json --write-mapping", "mapping.json"),
        (f"{NETWORK} -o", "gateways.csv"),
        (f"{NETWORK} -o", "sensors.csv"),
        (f"{NETWORK} -o", "lora-network.json"),
        ("network gateways.csv --request lora-network.json -o map.tif --kmz", "gateways.csv"),
        (f"{MAP} -o map.tif --png", "valley.asc"),
        (f"{MAP} -o", "valley.json"),
        (f"{MAP} -o", "valley.prj"),
        (f"{MAP} -o", "valley.asc.aux.xml"),
    ],
)
def test_an_output_that_is_an_input_is_refused(command, name, form, capsys):
    os.symlink(name, "soft")
    os.link(name, "hard")
    said = refusal_of(f"{command} {form.format(name)}", capsys)
    assert said.startswith(f"fadestat: {command.split()[-1]} ")
    assert "is the same file as" in said


@pytest.mark.parametrize(
    "command",
    [
        "batch sites.csv -o new --write-mapping here/new",
        "batch sites.csv -o new --write-mapping dangling",
        "batch sites.csv --write-mapping -",
        f"{MAP} -o new --png ./new",
        f"{MAP} -o new --kmz new.ovr",
        "coverage map.tif.ovr --request valley.json -o map.tif",
        "network gateways.csv --request map.tif.ovr -o map.tif",
    ],
)
def test_two_outputs_are_never_one_file_and_no_input_is_removed_as_a_side_file(command, capsys):
    os.symlink(".", "here")
    os.symlink("new", "dangling")
    shutil.copy("valley.asc", "map.tif.ovr")
    assert "is the same file as" in refusal_of(command, capsys)


def test_a_map_under_two_names_is_not_two_sites(capsys):
    os.link("valley.asc", "twin.asc")
    assert "named twice" in refusal_of("coverage valley.asc twin.asc --request valley.json -o map.tif", capsys)


def test_a_device_takes_several_outputs():
    assert main(["batch", "sites.csv", "-o", os.devnull, "--write-mapping", os.devnull]) == 0


@pytest.mark.parametrize(
    ("command", "told"),
    [
        ("fit - -o drive.csv < drive.csv", "is the same file as FILE (standard input)"),
        ("query link-budget link.json >> link.json", "Standard output is the same file as FILE link.json"),
        ("batch - --mapping - < sites.csv", "Only one file can be standard input"),
    ],
)
def test_redirections_are_seen_through(command, told):
    before, variables = contents(), environment() | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(["sh", "-c", f'"$@" {command}', "sh", *FADESTAT], capture_output=True, env=variables)
    assert (run.returncode, contents()) == (2, before)
    assert told in run.stderr.decode()


@pytest.fixture
def results():
    Path("links.csv").write_text(SHEET, "utf-8")
    assert main(["batch", "links.csv", "-o", "results.csv"]) == 0
    return Path("results.csv").read_text("utf-8")


@pytest.mark.parametrize(("encoding", "is_remote"), [("utf-8", False), ("utf-8-sig", True), ("utf-16", False)])
def test_a_result_sheet_is_run_again_in_place_with_its_notes(results, encoding, is_remote, request):
    lines = results.replace("Süd,100,", "Süd,93,").splitlines()
    notes = ("Note", '"mast, new"', "")
    Path("results.csv").write_text("".join(f"{a},{b}\n" for a, b in zip(lines, notes, strict=True)), encoding)
    where = ["--url", request.getfixturevalue("server").url] if is_remote else []
    assert main(["batch", "results.csv", "-o", "./results.csv", *where]) == 0
    rows = csv.DictReader(Path("results.csv").read_text(encoding).splitlines())
    assert [(row["Site"], row["Note"], float(row["margin_db"])) for row in rows] == [
        ("Süd", "mast, new", close(14 - 93 + 100, 1e-12)),
        ("Nord", "", close(14 - 110 + 100, 1e-12)),
    ]


SAVED = [path for name in ("results", "hop-results") for path in sorted(ROOT.glob(f"tests/release/*/{name}.csv"))]


@pytest.mark.parametrize("saved", SAVED, ids=lambda path: path.parent.name)
def test_a_result_sheet_of_any_release_is_run_again_in_place(saved):
    flags = ["--op", "fixed-link"] * saved.name.startswith("hop")
    shutil.copy(saved, "old.csv")
    codes = [main(["batch", "old.csv", "-o", name, *flags]) for name in ("new.csv", "old.csv")]
    assert (codes[1], Path("old.csv").read_bytes()) == (codes[0], Path("new.csv").read_bytes())


def _with_cell(text, row, heading, cell):
    rows = list(csv.reader(text.splitlines()))
    rows[row - 1][rows[0].index(heading)] = cell
    return "".join(",".join(f'"{each}"' for each in cells) + "\n" for cells in rows).encode()


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda text: f"Plan for May\n{text}".encode(), "row 1 would be lost"),
        (lambda text: text.replace("\nNord", "\n\nNord").encode(), "row 3 would be lost"),
        (lambda text: _with_cell(text, 3, "Site", "=A2"), "row 3 would be lost"),
        (lambda text: _with_cell(text, 2, "availability", "0.5"), "typed over in row 2"),
        (lambda text: _with_cell(text, 3, "max_distance_m", "ask Ana"), "row 3 would be lost"),
        (lambda text: f"{text}Mean,,,,,,,,9\n".encode(), "row 4 would be lost"),
        (lambda text: text.encode("cp1252"), "encoding would change"),
        (lambda text: xlsx(Links=list(csv.reader(text.splitlines())), Costs=[["item"]]), "all its sheets"),
    ],
)
def test_a_result_sheet_is_left_alone_if_anything_would_be_lost(results, change, told, capsys):
    Path("results.csv").write_bytes(change(results))
    assert told in refusal_of("batch results.csv -o results.csv --write-mapping new.json", capsys)


def test_a_result_sheet_keeps_its_format(results, capsys):
    os.symlink("results.csv", "results.xlsx")
    assert "with a workbook" in refusal_of("batch results.csv -o results.xlsx", capsys)
