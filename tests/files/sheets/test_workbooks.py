import datetime
import io
import math

import openpyxl
import pytest

from tests.asking import close
from tests.sheets import LINK, MARGIN_DB, answer, run, sheet_with
from tests.workbooks import KINDS, Error, Percent, xlsx

HEADER = [*LINK, "Availability (%)", "Body loss (dB)", "Surveyed"]
SURVEYED = datetime.datetime(2026, 3, 1, 14, 30)


def link(site, power_dbm=14, body_loss=1.125):
    return [site, 900, 1000, "FSPL", power_dbm, -100, Percent(0.99), body_loss, SURVEYED]


def opened(data):
    sheet = openpyxl.load_workbook(io.BytesIO(data)).active
    header, *rows = sheet.iter_rows()
    return sheet, [{heading.value: cell for heading, cell in zip(header, row, strict=True)} for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_workbook_comes_back_as_one_that_a_planner_can_read(kind):
    notes = [["Frequency (MHz)", "Distance (km)"], [1, 2]]
    links = [["North ring"], HEADER, link("007"), link("<r>x</r>", 0), link("C", body_loss=Error("#REF!"))]
    sheet, (good, bad, broken) = opened(answer(kind(Notes=notes, Links=links)))
    assert (sheet.title, sheet.freeze_panes) == ("Links", "B2")
    assert (good["margin_db"].value, good["margin_db"].number_format) == (close(MARGIN_DB - 1.125, 1e-12), "0.00")
    assert good["required_margin_db"].value == close(-10 * math.log10(-math.log(0.99)), 1e-9)
    assert [good[name].value for name in ("site", "distance_m", "Availability (%)", "Surveyed", "warnings")] == [
        *("007", 1000, 0.99, SURVEYED, None)
    ]
    assert (good["meets_target"].value, bad["meets_target"].value, bad["site"].value) == (True, False, "<r>x</r>")
    assert good["meets_target"].fill.fgColor.rgb != bad["meets_target"].fill.fgColor.rgb
    assert broken["error"].value.startswith("Row 5, column Body loss (dB): '#REF!'")


def test_text_becomes_a_workbook_whose_text_stays_text_and_that_runs_again():
    data = answer(sheet_with(site="=1+1", id="007", count="12", target_availability="99%"), format="xlsx")
    (row,) = opened(data)[1]
    assert [(row[name].value, row[name].data_type) for name in ("site", "id", "count", "sensitivity_dbm")] == [
        *(("=1+1", "s"), ("007", "s"), (12, "n"), (-100, "n"))
    ]
    (again,) = run(data)
    assert (list(again), float(again["margin_db"]), again["warnings"]) == (list(row), close(MARGIN_DB, 1e-12), "")


def test_the_first_sheet_with_the_columns_is_read_unless_another_is_named():
    data = xlsx(North=[list(LINK), link("n")[:6]], South=[HEADER, link("s")])
    assert (run(data)[0]["site"], run(data, sheet="South")[0]["site"]) == ("n", "s")


def test_a_formula_with_no_stored_value_is_not_taken_for_zero():
    assert "has no stored value" in run(xlsx(Links=[HEADER, link("A", body_loss="=1+2")]))[0]["error"]


def test_a_workbook_opens_on_its_verdicts_and_lists_what_they_rest_on():
    links = [[*HEADER, "Xyzzy"], link("A"), link("B", 0), [*link("C"), 6]]
    data = answer(xlsx(Links=links), shadowing_sigma_db="1")
    sheet, rows = opened(data)
    hidden = {at for each in sheet.column_dimensions.values() if each.hidden for at in range(each.min, each.max + 1)}
    shown = [cell.value for cell in sheet[1] if cell.column not in hidden]
    assert shown == ["site", "margin_db", "required_margin_db", "warnings", "verdict", "spare_db"]
    assert [row["verdict"].value for row in rows] == ["pass", "fail", "check"]
    assert len({row["verdict"].fill.fgColor.rgb for row in rows}) == 3
    lines = {line[:3] for line in openpyxl.load_workbook(io.BytesIO(data))["Assumptions"].values}
    assert lines >= {
        ("check", 1, None),
        ("Rayleigh fading", 3, None),
        ("shadowing_sigma_db = 1", None, None),
        ("unused_column", 1, "yes"),
        ("Body loss (dB)", "Read", "other_losses_db"),
    }
    assert [row["verdict"] for row in run(data)] == ["pass", "fail", "check"]
