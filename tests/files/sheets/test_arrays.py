import numpy as np
import pytest

from service.files.kinds.links.kind import KIND
from service.files.sheets import arrays, grid
from service.problems import Refusal
from tests.asking import MEMO, close
from tests.sheets import free_space_db, run

SETTINGS = {"frequency_ghz": 0.9, "tx_power_dbm": 14, "sensitivity_dbm": -100, "target_margin_db": 20}
TABLE = [
    ("Site", np.array(["A", "B", "C", "D", "E"])),
    ("Distance (km)", np.array([1, 2, np.nan, -1, 0.5])),
    ("Model", np.array(["FSPL", "FSPL", None, "FSPL", "FSPL"], dtype=object)),
    ("Path loss (dB)", np.array([np.nan, np.nan, 90, np.nan, np.nan])),
    ("Rx gain", np.broadcast_to(1, 5)),
    ("Xyzzy", np.array([np.nan] * 4 + [3])),
]


def test_arrays_give_a_sheets_results_however_they_are_cut_into_blocks(monkeypatch):
    monkeypatch.setattr(arrays, "_ROWS_A_BLOCK", 2)
    results, summary = arrays.answer_arrays(KIND, TABLE, MEMO, SETTINGS)
    losses_db = [free_space_db(1000, 900), free_space_db(2000, 900), 90, np.nan, free_space_db(500, 900)]
    np.testing.assert_allclose(results["margin_db"], 115 - np.array(losses_db), rtol=1e-12)
    assert list(results["verdict"]) == ["pass", "fail", "pass", "", "check"]
    assert list(results["meets_target"]) == [True, False, True, None, None]
    assert results["error"][3].startswith("Row 3, column Distance (km): Must be above 0")
    assert [(each.column, each.rows) for each in summary.warnings] == [("Xyzzy", [4])]
    assert arrays.answer_arrays(KIND, TABLE, MEMO, SETTINGS, rename={"Xyzzy": None}).results["verdict"][4] == "pass"


def test_a_bad_setting_is_refused_with_the_cause():
    with pytest.raises(Refusal, match="'colour' is not a column"):
        arrays.answer_arrays(KIND, TABLE, MEMO, {"colour": 3})


def test_a_file_of_several_blocks_keeps_its_rows_and_its_decimal_mark(monkeypatch):
    monkeypatch.setattr(grid, "_CELLS_A_BLOCK", 1500)
    distances = ["1,125"] + [str(km) for km in range(2, 4001)] + ["0,5"]
    data = "Distance (km);Model\n" + "".join(f"{km};FSPL\n" for km in distances)
    rows = run(data, ";", **{name: str(value) for name, value in SETTINGS.items()})
    right_db = [free_space_db(1000 * float(km.replace(",", ".")), 900) for km in distances]
    assert [float(row["path_loss_db"].replace(",", ".")) for row in rows] == close(right_db, 1e-12)
