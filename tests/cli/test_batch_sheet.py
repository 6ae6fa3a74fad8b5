"""What the command says of a sheet, and its mappings, here and on a server."""

import csv
import json

import pytest

from tests.asking import close
from tests.servers import fadestat
from tests.sheets import MARGIN_DB
from tests.sheets import run as run_sheet

SHEET = "Site,Weg,Freq (MHz),Tx power (dBm),Sensitivity (dBm),Availability (%),Xyzzy\n"
SHEET += "A,1,900,14,-100,99,\nB,1,900,14,-100,99,6\n"


@pytest.mark.parametrize("is_remote", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_run_is_kept_as_a_mapping_that_serves_a_revised_file(is_remote, request, tmp_path):
    where = ["--url", request.getfixturevalue("server").url] if is_remote else []
    mapping = tmp_path / "mapping.json"
    flags = ["--rename", "#2=distance_km", "--set", "path_loss=FSPL", "--write-mapping", mapping, "--strict"]
    run = fadestat("batch", "-", *flags, *where, stdin=SHEET.encode())
    assert run.returncode == 1
    assert b"doubt unused_column, row 3: Column 'Xyzzy'" in run.stderr
    assert run.stderr.endswith(b"verdicts: 1 pass, 0 fail, 1 check\n")
    kept = json.loads(mapping.read_text())
    assert (kept["rename"], kept["set"]) == ({"Xyzzy": None, "Weg": "distance_km"}, {"path_loss": "FSPL"})

    revised = "".join(f"x,{line}\n" for line in SHEET.splitlines()).encode()
    run = fadestat("batch", "-", "--mapping", mapping, "--accept", "unused_column", "--strict", *where, stdin=revised)
    rows = list(csv.DictReader(run.stdout.decode().splitlines()))
    assert run.returncode == 0
    assert [(float(row["margin_db"]), row["verdict"]) for row in rows] == [(close(MARGIN_DB, 1e-12), "pass")] * 2


def test_an_output_name_in_another_format_is_refused(tmp_path):
    run = fadestat("batch", "-", "-o", tmp_path / "x.kmz", stdin=SHEET.encode())
    assert (run.returncode, b"cannot be written as .kmz" in run.stderr, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.slow
@pytest.mark.slow
def test_a_sheet_of_several_ofdm_channels_is_answered():
    header = "frequency_mhz,loss_db,tx_power_dbm,bandwidth_hz,noise_figure_db,required_snr_db,delay_profile\n"
    sheet = header + "".join(f"900,110,14,9e6,5,8,{profile}\n" for profile in ("epa", "eva", "etu"))
    rows = csv.DictReader(fadestat("batch", "-", stdin=sheet.encode()).stdout.decode().splitlines())
    assert [float(row["outage"]) for row in rows] == close([float(row["outage"]) for row in run_sheet(sheet)], 1e-9)


def test_tables_that_are_shared_among_cores_give_the_same_results():
    header = "frequency_mhz,loss_db,tx_power_dbm,sensitivity_dbm,combiner,antennas,spacing_wavelengths\n"
    sheet = header + "".join(f"900,100,14,-100,egc,4,{0.2 + step / 20}\n" for step in range(2))
    rows = csv.DictReader(fadestat("batch", "-", stdin=sheet.encode()).stdout.decode().splitlines())
    assert [float(row["outage"]) for row in rows] == close([float(row["outage"]) for row in run_sheet(sheet)], 1e-9)
