import codecs
import csv
import io

import pytest

from service.files.sheets.sheet import link_budget_csv
from service.problems import Refusal
from tests.asking import LIMITS, MEMO, ask, close, spaced, weibull

HEADER = "site,frequency_mhz,distance_m,path_loss,exponent,tx_power_dbm,sensitivity_dbm,target_availability"
CLEAN = f"{HEADER}\nZürich,868.5,900,log_distance,3.1,14,-130,0.999\nHill,868.5,4200,free_space,,14,-130.5,0.9999\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def run(data, separator=","):
    result = link_budget_csv(data.encode() if isinstance(data, str) else data, LIMITS, MEMO)
    return list(csv.DictReader(io.StringIO(result.data.decode("utf-8-sig"), newline=""), delimiter=separator))


def one_row(**cells):
    row = dict(zip(HEADER.split(","), ["A", "900", "1000", "free_space", "", "14", "-100", ""], strict=True)) | cells
    text = io.StringIO()
    csv.writer(text).writerows([row, row.values()])
    (result,) = run(text.getvalue())
    return result


def test_a_row_gives_what_the_json_route_gives():
    row = one_row(
        path_loss="TR 38.901", scenario="UMa", los="No", base_height_m="25", terminal_height_m="1.5", fading="Weibull",
        alpha="2.4", combiner="MRC", imbalance_db="3", spacing_wavelengths="0.3", axis_angle_deg="10", speed_kmh="30",
        shadowing_sigma_db="6", target_availability="99.9 %",
    )  # fmt: skip
    want = ask(
        "link-budget", frequency_mhz=900, distance_m=1000, tx_power_dbm=14, sensitivity_dbm=-100, speed_kmh=30,
        path_loss={"model": "tr38901", "scenario": "uma", "los": False, "base_height_m": 25, "terminal_height_m": 1.5},
        branches=[weibull(2.4), weibull(2.4, -3)], separation=spaced(0.3, 10), combiner="mrc", shadowing_sigma_db=6,
        target_availability=0.999,
    )  # fmt: skip
    for field in ("path_loss_db", "outage", "lcr_hz", "afd_s", "required_margin_db", "max_distance_m"):
        assert float(row[field]) == close(want[field], 1e-12)
    assert (row["meets_target"], row["result_sensitivity_dbm"], row["warnings"], row["error"]) == (
        "false",
        "-100",
        "",
        "",
    )


@pytest.mark.parametrize(
    ("data", "separator"),
    [
        (codecs.BOM_UTF8 + CLEAN.encode(), ","),
        (CLEAN.encode("utf-16"), ","),
        (CLEAN.replace(",", "\t").encode("utf-16-be"), "\t"),
        (CLEAN.encode("cp1252"), ","),
        (b"caf\xe9\n" + CLEAN.encode(), ","),
        (EUROPEAN, ";"),
        ("sep=;\r\n" + EUROPEAN.replace("\n", "\r\n"), ";"),
        (EUROPEAN.replace(";", "\t"), "\t"),
        (CLEAN.replace("\n", "\r"), ","),
        ('Sites, north "ring"\n\n' + CLEAN, ","),
        (CLEAN.replace("\n", ",,\n,,,\n\n"), ","),
        (CLEAN.replace(",", " , "), ","),
        (CLEAN.replace("frequency_mhz", "Frequency (MHz)").replace("tx_power_dbm", " TX Power dBm "), ","),
        (CLEAN.replace("-", "−").replace("0.9999", "99.99%").replace("4200", "4\u202f200"), ","),
        (CLEAN.replace("4200", '"4,200.0"').replace("868.5", "8.685E+2"), ","),
    ],
)
def test_files_as_people_save_them_give_the_clean_result(data, separator):
    for row, clean in zip(run(data, separator), run(CLEAN), strict=True):
        assert next(iter(row.values())).strip() == clean["site"]
        for field in ("margin_db", "outage", "max_distance_m", "warnings", "error"):
            assert row[field].replace(",", ".") == clean[field]


def test_another_scripts_code_page_is_flagged():
    assert "encoding_guessed" in run(CLEAN.replace("Zürich", "Самара").encode("cp1251"))[0]["warnings"]


def test_the_output_keeps_the_decimal_mark():
    assert "," in run(EUROPEAN, ";")[0]["margin_db"]
    assert "." in run(CLEAN.replace(",", ";"), ";")[0]["margin_db"]


@pytest.mark.parametrize(
    ("data", "separator"), [(CLEAN.replace("4200", '"1,500"'), ","), (EUROPEAN.replace("4200", "1.500"), ";")]
)
def test_an_ambiguous_number_names_its_row_and_column(data, separator):
    good, bad = run(data, separator)
    assert (good["error"], bad["margin_db"]) == ("", "")
    assert bad["error"].startswith("Row 3, column distance_m: ")
    assert "ambiguous" in bad["error"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"distance_m": "1 km"}, "column distance_m: '1 km' is not a number"),
        ({"distance_m": "1e999"}, "column distance_m: Must be a finite"),
        ({"tx_power_dbm": "50%"}, "column tx_power_dbm"),
        ({"tx_power_dbm": ""}, "column tx_power_dbm: tx_power_dbm is required"),
        ({"target_availability": "99.9"}, "column target_availability: Must be"),
        ({"path_loss": "okumura"}, "column path_loss: 'okumura' is not one of"),
        ({"path_loss": "hata"}, "column base_height_m"),
        ({"alpha": "3"}, "column fading: alpha needs"),
        ({"fading": "nakagami", "m": "0.1"}, "column m: Must be"),
        ({"combiner": "sc"}, "column combiner: A second branch needs"),
        ({"spacing_m": "1"}, "column combiner: Two or more branches need"),
        ({"combiner": "sc", "power_correlation": "2"}, "column power_correlation"),
    ],
)
def test_a_bad_row_says_where_and_why(cells, words):
    assert f"Row 2, {words}" in one_row(**cells)["error"]


def test_no_row_or_cell_is_dropped():
    short, long, last = run(
        f"{HEADER}\nonly a name\nB,868,1,500,free_space,,14,-130,0.9\nC,868,9,free_space,,14,-130,0.9\n"
    )
    assert short["site"] == "only a name"
    assert "has 9 cells" in long["error"]
    assert long[None] == ["0.9"]
    assert last["meets_target"] == "true"


@pytest.mark.parametrize("heading", ["tx_gain_db", "TX gain", "shadowing_sigma", "distance_km", "speed_kph"])
def test_a_column_close_to_a_known_one_is_flagged(heading):
    assert f"similar_column: Column '{heading}' was not used" in one_row(**{heading: "3"})["warnings"]


def test_other_columns_are_carried_quietly_and_unused_parameters_are_not():
    row = one_row(latitude="47.1", lon="8", notes="two\nlines", id="007", height="12")
    assert (row["notes"], row["id"], row["warnings"]) == ("two\nlines", "007", "")
    assert "no use for exponent" in one_row(exponent="3")["warnings"]


@pytest.mark.parametrize("text", ["=1+1", "+49 30 123", "-x", "@SUM(A1)", "\t=1"])
def test_text_stays_text_and_negative_numbers_stay_numbers(text):
    row = one_row(site=text)
    assert (row["site"], row["sensitivity_dbm"]) == (f"'{text}", "-100")
    assert float(row["rx_power_dbm"]) < 0


def test_an_output_can_be_run_again():
    first = link_budget_csv(CLEAN.encode(), LIMITS, MEMO).data
    assert link_budget_csv(first, LIMITS, MEMO).data == first


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n", "No header row"),
        (b"PK\x03\x04...", "workbook"),
        (codecs.BOM_UTF16_LE + b"a", "utf-16"),
        (CLEAN.replace("exponent", "Distance m"), "columns 3 and 5 are both distance_m"),
        (CLEAN.replace("Zürich", '"Zürich'), "never closed"),
    ],
)
def test_an_unreadable_file_is_refused_with_the_cause(data, words):
    with pytest.raises(Refusal, match=words):
        run(data)
