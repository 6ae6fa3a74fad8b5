"""Guesses, a sheet's own results, what stands under a table, and the user's corrections."""

import csv
import io
import json

import fadestat
import pytest

from service.files.kinds.hops.columns import VOCABULARY as HOPS
from service.files.kinds.links.columns import VOCABULARY as LINKS
from service.files.kinds.operations import FIXED_LINK_CSV, LINK_BUDGET_CSV, LINK_BUDGET_PREVIEW
from service.files.kinds.points.places import PLACES
from service.files.kinds.points.sites import SITES
from service.problems import Refusal
from tests.asking import ask, close
from tests.references import DATA
from tests.servers import ROOT
from tests.sheets import MARGIN_DB, answer, free_space_db, one_row, run, sheet_with, with_mapping
from tests.workbooks import KINDS

HOP_SETTINGS = {"rain_rate_mm_h": "30", "climate_factor": "1", "target_margin_db": "25"}


def outcomes(rows):
    margins = [row.get("result_margin_db", row.get("margin_db")) for row in rows]
    return [(margin and round(float(margin), 1), row["verdict"]) for margin, row in zip(margins, rows, strict=True)]


def doubts(data, **parameters):
    return [row["doubts"] for row in json.loads(answer(data, LINK_BUDGET_PREVIEW, **parameters))["rows"]]


def field_file(name):
    return (DATA / "field" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "parameters", "right"),
    [
        ("two-candidates", {}, [(-10, "check")]),
        ("two-candidates", {"rename": ["Current antenna (dBi)=rx_gain_dbi", "Proposed antenna (dBi)="]}, [(2, "fail")]),
        ("heater", {}, [(21, "check")]),
        ("heater", {"rename": ["Heater power (W)="]}, [("", "")]),
        ("alarm", {}, [(20, "check")]),
        ("no-model", {}, [(21.5, "pass"), (34.7, "check"), (14.7, "fail")]),
        ("no-model", {"path_loss": "free_space"}, [(21.5, "pass"), (34.7, "pass"), (14.7, "fail")]),
        ("signed", {}, [(19, "pass"), (19, "check")]),
        ("total-row", {}, [(4, "fail"), (2, "fail"), ("", ""), ("", "")]),
        ("budget-side-sum", {"target_margin_db": "10"}, [(14.7, "pass")]),
        ("zero-gas", {}, [(-2.8, "fail")]),
    ],
)
def test_sheets_with_the_faults_of_real_ones(name, parameters, right):
    assert outcomes(run(field_file(f"sheets/{name}.csv"), **parameters)) == right


@pytest.mark.parametrize(
    ("name", "margin_db", "other_db"),
    [("hop-two-ends", 20.1, 20.1), ("hops-s1-s2", 22.1, 25.1), ("hops-licence", 21.1, ""), ("line-loss", 20.1, "")],
)
def test_hops_with_the_faults_of_real_ones(name, margin_db, other_db):
    first = answer(field_file(f"hops/{name}.csv"), FIXED_LINK_CSV, **HOP_SETTINGS)
    for data in field_file(f"hops/{name}.csv"), first:
        (row,) = run(data, operation=FIXED_LINK_CSV, **HOP_SETTINGS)
        assert outcomes([row]) == [(margin_db, "fail")]
        assert (row["other_margin_db"] and round(float(row["other_margin_db"]), 1)) == other_db


def test_a_diversity_gain_in_dbi_is_a_second_dish():
    (row,) = run(
        field_file("hops/hops-licence.csv"), operation=FIXED_LINK_CSV, diversity_spacing_m="10", **HOP_SETTINGS
    )
    want = ask(
        "fixed-link", frequency_mhz=6700, distance_m=42_000, polarization="vertical", tx_power_dbm=58, rx_gain_dbi=39,
        sensitivity_dbm=-66, rain_rate_mm_h=30, multipath={"method": "vigants", "climate_factor": 1},
        diversity_spacing_m=10, diversity_imbalance_db=2.5,
    )  # fmt: skip
    assert float(row["diversity_improvement"]) == close(want["diversity_improvement"], 1e-9)


TWO_COLUMNS = (
    ",Elm,Fir\nAntenna gain (dBi),40,34\nFrequency (MHz),15000,{}\nPath length (km),12,{}\n"
    "TX power (dBm),21,21\nThreshold (dBm),-68,-68\n"
)


@pytest.mark.parametrize(
    ("data", "rename", "right"),
    [
        (TWO_COLUMNS.format("", ""), [], [(25.1, "check")]),
        (TWO_COLUMNS.format(15000, 12), [], [(31.1, "check"), (19.1, "check")]),
        (TWO_COLUMNS.format(15000, 12), ["Antenna gain (dBi)=antenna_gain_dbi"], [(31.1, "pass"), (19.1, "fail")]),
        (TWO_COLUMNS.format(15000, 12).replace("Elm,Fir", "Site A,Site B"), [], [(25.1, "pass")]),
        (TWO_COLUMNS.format(15000, 6).replace("Elm,Fir", "Site A,Site B"), [], [(31.1, "pass"), (25.3, "pass")]),
    ],
)
def test_two_columns_with_one_path_get_no_verdict_until_they_are_ends_or_links(data, rename, right):
    assert outcomes(run(data, operation=FIXED_LINK_CSV, rename=rename, target_margin_db="22")) == right


GUESSES = [
    ({"tx_power_dbm": None, "Beacon power (dBm)": "14"}, 0),
    ({"tx_power_dbm": None, "Tx power": "14"}, 0),
    ({"Omni (dBi)": "2", "Panel gain (dBi)": "9"}, 11),
    ({"Gateway gain (dBi)": "2", "Wagon antenna (dBi)": "9"}, 11),
    ({"distance_m": None, "Max range (km)": "1"}, 0),
    ({"path_loss": None}, 0),
    ({"path_loss": None, "Path loss (dB)": "-91.53", "Body loss": "-3"}, -3),
]


@pytest.mark.parametrize("own", ["Link margin (dB)", "Calc. RSL (dBm)"])
@pytest.mark.parametrize(("cells", "gained_db"), GUESSES)
def test_a_guess_is_a_doubt_until_the_sheets_own_result_confirms_it(cells, gained_db, own):
    margin_db, cells = MARGIN_DB + gained_db, cells | {"target_margin_db": "10"}
    figure = margin_db if "margin" in own else margin_db - 100
    assert outcomes([one_row(**cells)]) == [(round(margin_db, 1), "check")]
    assert one_row(**cells, **{own: f"{figure + 0.4:.2f}"})["verdict"] == "pass"
    assert one_row(**cells, **{own: f"{figure + 0.7:.2f}"})["verdict"] == "check"
    assert one_row(**cells, **{"RSSI (dBm)": f"{margin_db - 100:.2f}"})["verdict"] == "check"


def test_a_received_level_does_not_confirm_a_sensitivity_nor_a_margin_a_target():
    guessed = {"sensitivity_dbm": None, "Alarm threshold (dBm)": "-100", "target_margin_db": "10"}
    assert one_row(**guessed, **{"Rx level (dBm)": "-77.5"})["verdict"] == "check"
    assert one_row(**guessed, **{"Margin (dB)": "22.5"})["verdict"] == "pass"
    assert one_row(**{"Objective (dB)": "10", "Link margin (dB)": "22.5"})["verdict"] == "check"


@pytest.mark.parametrize(
    ("own_db", "least_db", "verdict"), [(18, 10, "check"), (18, 30, "fail"), (28, 10, "pass"), (28, 30, "check")]
)
def test_an_own_result_that_differs_holds_back_only_the_verdict_that_it_could_turn(own_db, least_db, verdict):
    for heading, cell in (("Link margin (dB)", own_db), ("Rx level (dBm)", own_db - 100)):
        assert one_row(**{heading: cell}, target_margin_db=least_db)["verdict"] == verdict


@pytest.mark.parametrize(("least_db", "verdict"), [(10, "pass"), (20, "check"), (25, "fail")])
def test_a_loss_of_unknown_cause_is_counted_and_is_a_doubt_only_where_it_decides(least_db, verdict):
    assert outcomes([one_row(**{"Zork loss (dB)": "4"}, target_margin_db=least_db)]) == [(18.5, verdict)]


@pytest.mark.parametrize("heading", ["Loss (dB)", "Zork loss (dB)", "Fade margin (dB)", "Zork", "Required (dBm)"])
def test_no_column_takes_its_meaning_from_the_size_of_its_values(heading):
    def use(cell):
        column = json.loads(answer(sheet_with(**{heading: cell}), LINK_BUDGET_PREVIEW))["columns"][-1]
        return column["status"], column["column"]

    assert len({use(cell) for cell in ("3", "20", "120", "-90", "4411")}) == 1


@pytest.mark.parametrize(
    ("cells", "has_doubt"),
    [
        ({}, True),
        ({"tx_gain_dbi": "10", "rx_gain_dbi": "10"}, False),
        ({"tx_gain_dbi": "30", "rx_gain_dbi": "9"}, True),
        ({"LOS": "yes"}, False),
        ({"tx_gain_dbi": "10", "rx_gain_dbi": "10", "Model": "Longley-Rice"}, True),
    ],
)
def test_free_space_is_assumed_and_is_a_doubt_unless_the_row_has_a_line_of_sight(cells, has_doubt):
    row = one_row(path_loss=None, target_margin_db="10", **cells)
    assert (float(row["path_loss_db"]), row["verdict"]) == (
        close(free_space_db(1000, 900), 1e-12),
        "check" if has_doubt else "pass",
    )


def test_a_free_space_loss_that_is_given_still_ends_at_the_horizon():
    cells = {"path_loss": None, "distance_m": "40000", "Height A (m)": "2", "Height B (m)": "2", "Min margin": "3"}
    assert one_row(**cells, tx_power_dbm="40", **{"FSPL (dB)": "123.6"})["verdict"] == "check"
    assert one_row(**cells, tx_power_dbm="40", **{"Path loss (dB)": "123.6"})["verdict"] == "pass"


@pytest.mark.parametrize(
    ("heading", "near", "far"),
    [
        ("Coordinates", "47.2, 8.5", "47.3, 8.5"),
        ("Lon/Lat", "8.5 47.2", "8.5 47.3"),
        ("WKT", "POINT (8.5 47.2)", "POINT (8.5 47.3)"),
        ("Position", "47-12-00 N 8-30-00 E", "47°17'60.0\"N 8°29'60.0\"E"),
    ],
)
def test_both_coordinates_in_one_cell(heading, near, far):
    row = one_row(distance_m=None, **{f"{heading} A": near, f"{heading} B": far})
    assert (float(row["path_loss_db"]), row["warnings"]) == (close(free_space_db(11_119.508, 900), 1e-7), "")


TABLE = "Site,Path loss (dB),Tx power (dBm),Sensitivity (dBm),Min margin (dB)\nA,100,20,-100,10\nB,118,20,-100,10\n"


@pytest.mark.parametrize(
    ("more", "verdicts", "errors"),
    [
        ("Average,109,20,-100,10\n", ["pass", "fail", ""], 0),
        ("Mean:,109,,,\nSource: the spring survey\n", ["pass", "fail", "", ""], 0),
        ("Subtotal,218,40,-200,20\nC,100,20,-100,10\n", ["pass", "fail", "", "pass"], 0),
        ("Average,109,20,-100,10\nC,100,20,-100,10\n", ["pass", "fail", "pass", "pass"], 0),
        ("Total Garage,100,20,-100,10\n", ["pass", "fail", "pass"], 0),
        ("C,,,,\n", ["pass", "fail", ""], 1),
        ("* Add 12 dB for foliage in summer\n", ["check", "check", ""], 0),
    ],
)
def test_totals_and_footnotes_are_carried_through_and_are_no_links(more, verdicts, errors):
    rows = run(TABLE + more)
    assert ([row["verdict"] for row in rows], sum(bool(row["error"]) for row in rows)) == (verdicts, errors)
    assert [row["Site"] for row in rows[2:]] == [line.split(",")[0] for line in more.splitlines()]
    assert answer(answer(TABLE + more)) == answer(TABLE + more)


def test_the_first_row_is_no_total():
    assert outcomes(run(TABLE.partition("A,")[0] + "Total,100,20,-100,10\n")) == [(20, "pass")]


def test_a_workbooks_other_sheets_of_links_are_named():
    rows = [line.split(",") for line in TABLE.splitlines()]
    book = KINDS[0](North=rows, Notes=[["Checked", "yes"]], South=rows)
    assert run(book)[0]["warnings"].endswith("to read it too: 'South'.")
    assert "'B'" in run(KINDS[0](A=[row[:3] for row in rows], B=[row[:3] for row in rows]))[0]["warnings"]
    assert run(book, sheet="South")[0]["warnings"] == run(answer(book))[0]["warnings"] == ""


@pytest.mark.parametrize("heading", ["Mast's zork (dB)", "Zork\n(dB)", "Z" * 90 + " (dB)", "a=b (dB)"])
def test_a_saved_correction_follows_its_heading(heading):
    cells = {heading: "15", "Spare parts": "0", "target_margin_db": "10"}
    key = json.loads(answer(sheet_with(**cells), LINK_BUDGET_PREVIEW))["columns"][-3]["key"]
    mapping = json.dumps({"rename": {key: "other_losses_db", "Spare parts": ""}})
    moved = sheet_with(**dict(reversed(cells.items())))
    assert with_mapping(moved, mapping).headers["Fadestat-Verdict-Fail"] == "1"


def test_a_saved_place_that_now_holds_a_plain_heading_is_a_doubt():
    data = sheet_with(**{"Body loss": "15", "target_margin_db": "10"})
    assert with_mapping(data, '{"rename": {"#7": ""}}').headers["Fadestat-Verdict-Check"] == "1"


def test_a_correction_of_a_unit_is_used_or_refused():
    data = sheet_with(distance_m=None, **{"Distance (km)": "1000"})
    assert outcomes(run(data, rename=["Distance (km)=distance_m (m)"])) == [(22.5, "")]
    assert outcomes(run(data, rename=["Distance (km)=distance_m"])) == [(-37.5, "")]
    with pytest.raises(Refusal, match=r"names another unit .*=distance_m \(ft\)'"):
        run(data, rename=["Distance (km)=distance_ft"])
    with pytest.raises(Refusal, match=r"rename 'Distance \(km\)=distance_m \(mi\)'"):
        run(data, rename=["Distance=distance_m (mi)"])


def test_a_bare_loss_is_the_paths_where_the_model_is_fixed():
    cells = {"Loss (dB)": "100", "target_margin_db": "10"}
    rows = [one_row(path_loss="fixed", **cells), *run(sheet_with(path_loss=None, **cells), path_loss="fixed")]
    assert outcomes(rows) == [(14, "pass")] * 2


SOUND = {"frequency_mhz": 900, "distance_m": 2000, "tx_power_dbm": 40, "sensitivity_dbm": -100, "target_margin_db": 10}
HATA = {"model": "hata", "base_height_m": 30, "terminal_height_m": 1.5}


@pytest.mark.filterwarnings("ignore::fadestat.ModelWarning")
@pytest.mark.parametrize(
    ("slip", "model", "verdict"),
    [
        ({}, HATA, "fail"),
        ({"tx_power_dbm": 60}, HATA, "pass"),
        ({"frequency_mhz": 2.4}, {"model": "free_space"}, "check"),
        ({"frequency_mhz": 3500, "tx_power_dbm": 80}, HATA, "check"),
        ({"frequency_mhz": 60_000, "tx_power_dbm": 90}, {"model": "free_space"}, "check"),
        ({"tx_loss_db": -8}, HATA, "check"),
        ({"sensitivity_dbm": 100}, {"model": "free_space"}, "check"),
        ({"distance_m": 40_000, "tx_power_dbm": 99}, HATA, "check"),
        ({"target_availability": 0.01}, {"model": "free_space"}, "check"),
    ],
)
def test_the_same_slip_gets_the_same_verdict_in_json_in_a_sheet_and_in_the_library(slip, model, verdict):
    link = SOUND | slip
    cells = link | {"path_loss": model["model"]} | {name: value for name, value in model.items() if name != "model"}
    want = ask("link-budget", link, path_loss=model)
    assert want["verdict"] == one_row(**cells)["verdict"] == fadestat.link_budgets(cells)["verdict"] == verdict
    assert doubts(sheet_with(**cells)) == [list(dict.fromkeys(w["code"] for w in want["warnings"] if w["is_doubt"]))]
    assert set(want["assumed"]) == set(one_row(**cells)["assumed"].split("; "))


@pytest.mark.parametrize("vocabulary", [LINKS, HOPS, SITES, PLACES])
def test_every_word_of_a_phrase_can_be_reached(vocabulary):
    """One that is a synonym of another would never match."""
    words = {word for phrase in vocabulary._phrases for word in phrase if not word.isupper()}
    assert [word for word in words if vocabulary._lexicon.meanings([word]) != {word}] == []


@pytest.mark.parametrize("name", ["sites.csv", "own-words.csv", "hops.csv"])
def test_a_row_with_one_unreadable_cell_has_results_or_an_error(name):
    header, first, *_ = csv.reader((ROOT / "docs/examples" / name).read_text(encoding="utf-8").splitlines())
    spoilt = [[*first[:index], "about 3", *first[index + 1 :]] for index in range(len(first))]
    csv.writer(data := io.StringIO()).writerows([header, first, *spoilt])
    rows = run(data.getvalue(), operation=FIXED_LINK_CSV if name == "hops.csv" else LINK_BUDGET_CSV)
    assert [bool(row["margin_db"]) for row in rows] == [not row["error"] for row in rows]
