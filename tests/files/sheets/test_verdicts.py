"""What holds up a verdict, what does not, and what the answer says of all its rows."""

import json
import math

import pytest
from scipy.stats import norm

from service.files.kinds.operations import LINK_BUDGET_PREVIEW
from service.files.tables.reader import name_key
from service.problems import Refusal
from tests.asking import close
from tests.sheets import LINK, MARGIN_DB, answer, one_row, run, sheet_with, with_mapping

TARGET = {"target_availability": "0.99"}  # which LINK meets, with 2.5 dB to spare


def pairs(text):
    return [tuple(part.strip() for part in each.split("=")) for each in text.split(";")]


@pytest.mark.parametrize(
    ("heading", "cell"),
    pairs("""Ticket=4411; SF=12; Channel=36; Elevation=410; Elev (ft)=90; Battery=3.6; Latitude=47.1; Easting (m)=512;
    Return loss=18; Return loss (dB)=18; RSSI=-80; RSSI (dBm)=-80; Rx level (dBm)=-78; Predicted RSL=-77.5; VSWR=1.5;
    Link margin (dB)=22; Fade margin (dB)=22.4; Max path loss=140; MAPL (dB)=140; System gain (dB)=114; Pass?=yes;
    Max range (km)=3; Azimuth (deg)=120; Tilt=2; Data rate (kbps)=50; MCS=7; Dish A (m)=0.6; Monthly $=40; Year=2025;
    Pole no.=17; Priority=1; Approved=yes; Installed?=N; Floor=3; Work order=88; Cost (€)=300; Lead time (wks)=6;
    EIRP (dBm)=14; Path loss (dB)=91.5; Total loss (dB)=91.5; Thermal noise (dBm)=-123; Empfangspegel (dBm)=-77;
    Direction=NE; Modulation=LoRa; Modulation=QPSK; Code rate=4/5; X-pol=yes; Scenario=Summer; Rx antennas=1;
    Target BLER (%)=10; Target date=2027;
    LOS=yes; Tower height (m)=30; Outage (%)=0.5; Achieved availability (%)=99.4; Availability (%)=99.4"""),
)
def test_a_clerical_column_or_an_own_result_leaves_a_plain_pass(heading, cell):
    row = one_row(**TARGET, **{heading: cell})
    assert (row["verdict"], row["warnings"], float(row["margin_db"])) == ("pass", "", close(MARGIN_DB, 1e-12))


@pytest.mark.parametrize(
    ("heading", "cell"),
    pairs("""Rain=10; Xyzzy=6; Indoor=yes; Walls=2; No. of walls=2; Rx (dB)=3; Antenna=12; Value=3; Retries=3;
    Measured clutter (dB m)=4; Predicted rain fade=8; Availability per year=99.99; Licensed ERP (W)=1; Fade margin=25;
    Shadow margin (dB)=8; Safety margin=5; Total loss=6; Path loss (dB)=120; EIRP (dBm)=30; K (dB)=9; LOS=no;
    Noise floor (dBm)=-90; Noise temperature (K)=900; Obstruction=trees; Antenna=Yagi 12 dBi; Channel model=CDL-C;
    SLA (%)=99.999; Worst month target (%)=99.999; Target RSL (dBm)=-60;
    Body loss=-3; Cable length (m)=30; Delay spread (ns)=300; Building type=traditional; Diversity gain (dB)=3"""),
)
def test_what_may_be_an_input_holds_up_the_verdict_until_it_is_ignored(heading, cell):
    data = sheet_with(**TARGET, **{heading: cell})
    (row,) = run(data)
    keys = name_key(row["warnings"])
    assert (row["verdict"], row["meets_target"], name_key(heading) in keys) == ("check", "", True)
    assert run(data, rename=[f"{heading}="])[0]["verdict"] == "pass"


def test_a_doubt_is_of_the_rows_that_have_a_value_however_far_down():
    header, line = sheet_with(**TARGET, Xyzzy="").splitlines()
    rows = run("\n".join([header, *[line] * 150, line + "6"]))
    assert [row["verdict"] for row in rows] == ["pass"] * 150 + ["check"]


@pytest.mark.parametrize(
    ("cells", "gained_db"),
    [
        ({"Cabinet loss (dB)": "3", "Airframe blockage (dB)": "4"}, -7),
        ({"System losses (dB)": "3"}, -3),
        ({"Total Tx loss (dB)": "3", "Rx cable loss": "1"}, -4),
        ({"Body loss": "3", "Cable loss": "1", "Total loss (dB)": "4"}, -4),
        ({"Walls": "3", "Loss per wall (dB)": "2.5"}, -7.5),
        ({"Walls": "3", "Loss per wall (dB)": "2.5", "Penetration loss (dB)": "7.5"}, -7.5),
        ({"No. of floors": "2", "dB per floor": "9"}, -18),
        ({"Steel hull (dB)": "4"}, -4),
        ({"Body loss": "3", "Cable loss": "1", "Hardware loss (dB)": "4"}, -4),
        ({"Body loss": "3", "Total cable loss (dB)": "3"}, -6),
        ({"path_loss": None, "Zork": "Free space", "Rx Yagi (dBi)": "3"}, 3),
        ({"Brick walls": "2", "Brick loss (dB each)": "4", "Excess path loss (dB)": "1"}, -9),
        ({"Lt (dB)": "1", "Lr (dB)": "2", "Pr (dBm)": "-80", "LNA gain (dB)": "0"}, -3),
        ({"path_loss": None, "Predicted loss (dB)": "100"}, 14 - MARGIN_DB),
        ({"Cable loss (dB/100 ft)": "4", "Tx coax length (m)": "30.48", "Rx coax length (ft)": "50"}, -6),
        ({"Foliage depth (m)": "20", "Foliage loss (dB/m)": "0.3"}, -6),
        ({"Cable length (m)": "20", "Cable loss (dB/m)": "0.1", "Cable loss (dB)": "2"}, -2),
        ({"Antenna gain, each end (dBi)": "5", "Feeder loss per end (dB)": "1"}, 8),
        ({"(4) Body loss (dB)": "3", "b) Tx gain": "1", "Handover gain (dB)": "3"}, 1),
        ({"sensitivity_dbm": None, "Sensitivity @MCS7 (dBm)": "-90"}, -10),
        ({"sensitivity_dbm": None, "Rx threshold (dBm, 1e-6 BER)": "-90"}, -10),
        ({"sensitivity_dbm": None, "Rx sens (µV)": "1"}, -100 - 10 * math.log10(1e-12 / 50 / 1e-3)),
        ({"sensitivity_dbm": None, "Sensitivity": "0.5 uV"}, -100 - 10 * math.log10(0.25e-12 / 50 / 1e-3)),
    ],
)
def test_what_only_the_other_columns_can_settle_is_counted_once(cells, gained_db):
    row = one_row(**cells)
    assert (float(row["margin_db"]), row["warnings"]) == (close(MARGIN_DB + gained_db, 1e-9), "")


@pytest.mark.parametrize(
    "cells",
    [
        {"Body loss": "3", "Cable loss": "1", "Hardware loss (dB)": "5"},
        {"Body loss": "3", "Total loss (dB)": "2"},
        {"Summer foliage loss (dB)": "6", "Winter foliage loss (dB)": "2"},
        {"Connector loss x2 (dB)": "1"},
        {"Old antenna (dBi)": "2", "New antenna (dBi)": "9"},
        {"Tx gain (dBi)": "2", "Total gain (dBi)": "2"},
        {"Filter rejection (dB)": "40"},
        {"Line amplifier (dB)": "12"},
        {"Gain (dBi)": "2.15", "Gain (dBd)": "1"},
        {"DL gain (dBi)": "2", "UL gain (dBi)": "9"},
        {"Okumura loss (dB)": "120"},
        {"Cable loss, both ends (dB)": "2"},
        {"Wall loss (dB)": "1", "Walls": "3"},
    ],
)
def test_a_loss_that_may_be_a_sum_a_rate_or_the_paths_is_a_doubt(cells):
    row = one_row(**cells, target_margin_db="10")
    assert (row["verdict"], f"'{list(cells)[-1]}' was not used" in row["warnings"]) == ("check", True)


def test_a_path_loss_with_a_minus_sign_makes_all_such_losses_losses_or_is_an_error():
    signed = {"path_loss": None, "frequency_mhz": None, "Path loss (dB)": "-100", "Radome loss": "-1"}
    row = one_row(**signed, target_margin_db="10")
    assert (row["margin_db"], row["verdict"], "accept negative_loss" in row["warnings"]) == ("13", "check", True)
    (row,) = run(sheet_with(**signed, **{"Body loss": "3"}), accept="negative_loss")
    assert "A path loss with a minus sign" in row["error"]


def test_a_given_loss_needs_a_frequency_only_for_what_depends_on_it():
    cells = {"path_loss": None, "frequency_mhz": None, "Path loss (dB)": "100"}
    assert one_row(**cells)["margin_db"] == "14"
    assert "column frequency_mhz" in one_row(**cells, speed_kmh="30")["error"]


@pytest.mark.parametrize("heading", ["Rx power (dBm)", "DC power (W)", "Power consumption (W)", "Max EIRP (dBm)"])
def test_another_power_does_not_stand_in_for_a_missing_one(heading):
    assert "column tx_power_dbm" in one_row(tx_power_dbm=None, **{heading: "14"})["error"]


@pytest.mark.parametrize(("limit_dbm", "verdict"), [("14", "pass"), ("13.5", "check"), ("12", "fail")])
def test_a_feeder_of_no_end_is_a_doubt_where_it_decides_the_eirp_limit(limit_dbm, verdict):
    assert one_row(**TARGET, **{"Pigtail loss": "1", "EIRP limit (dBm)": limit_dbm})["verdict"] == verdict


def test_two_antennas_of_unknown_ends_add_up_unless_an_eirp_has_one_already():
    gains = {"Omni (dBi)": "2", "Big Yagi gain (dBi)": "9"}
    assert float(one_row(**gains)["margin_db"]) == close(MARGIN_DB + 11, 1e-12)
    assert one_row(**gains, **TARGET, tx_power_dbm=None, eirp_dbm="14")["verdict"] == "check"


def test_a_target_level_does_not_overrule_a_threshold():
    row = one_row(sensitivity_dbm=None, **{"Threshold (dBm)": "-100", "Target RSL (dBm)": "-60"})
    assert float(row["margin_db"]) == close(MARGIN_DB, 1e-12)


def test_a_rename_of_a_heading_in_another_unit_is_a_doubt():
    (row,) = run(sheet_with(**TARGET, **{"Feeder (dB/100 m)": "1"}), rename=["Feeder (dB/100 m)=tx_loss_db"])
    assert (row["verdict"], row["warnings"].partition(":")[0]) == ("check", "unit_assumed")


def test_fast_fading_may_be_set_as_in_a_request():
    assert run(sheet_with(**TARGET), fast_fading="false")[0]["required_margin_db"] == "0"


def test_a_sensitivity_without_its_minus_sign_is_no_plain_fail():
    assert one_row(**TARGET, sensitivity_dbm="100")["verdict"] == "check"


@pytest.mark.parametrize(
    ("cells", "required_db"),
    [
        ({"Required fade margin (dB)": "12"}, 12),
        ({"Min margin": "12", "Availability (%)": "99"}, -10 * math.log10(-math.log(0.99))),
        ({"Log-normal margin": "8", "Fast fading margin": "3", "Safety margin": "2"}, 13),
        ({"Shadow margin": "8", "Fast fading margin": "3", "Required margin": "11"}, 11),
        (
            {"Sigma": "8", "Edge probability": "90%", "Shadow margin": "10", "Fast fading margin": "3"},
            8 * norm.ppf(0.9) + 3,
        ),
        ({"Fading": "none", "Sigma": "8", "Availability (%)": "95", "Speed (km/h)": "3"}, 8 * norm.ppf(0.95)),
    ],
)
def test_a_planners_own_rules_set_the_margin_needed(cells, required_db):
    row = one_row(**cells)
    assert (float(row["spare_db"]), row["verdict"]) == (close(MARGIN_DB - required_db, 1e-6), "pass")


def test_a_required_margin_that_may_include_the_others_is_a_doubt():
    row = one_row(**{"Shadow margin": "8", "Required margin": "11"})
    assert (row["verdict"], row["required_margin_db"], "margins_added" in row["warnings"]) == ("check", "19", True)


@pytest.mark.parametrize("margins", ["20 20 20", "22 16 13"])
def test_a_fade_margin_is_the_target_only_by_a_rename_whatever_its_values(margins):
    lines = [f"900,{km},FSPL,14,-100,{margin}\n" for km, margin in enumerate(margins.split(), start=1)]
    data = "Freq (MHz),Distance (km),Model,Power (dBm),Sensitivity (dBm),Fade margin (dB)\n" + "".join(lines)
    rename = "Fade margin (dB)=target_margin_db"
    assert [(row["verdict"], rename in row["warnings"]) for row in run(data)] == [("", margins == "20 20 20")] * 3
    assert run(data, rename=[rename])[0]["verdict"] == "pass"


def test_a_noise_floor_and_an_snr_give_the_sensitivity_and_further_gains_add_up():
    data = sheet_with(sensitivity_dbm=None, **{"Noise floor (dBm)": "-110", "Required SNR": "10", "Handover gain": "2"})
    (row,) = run(data, rename=["Handover gain=other_gains_db"])
    assert (float(row["margin_db"]), row["warnings"]) == (close(MARGIN_DB + 2, 1e-12), "")


def test_a_reach_beyond_the_models_range_is_an_assumption_and_no_warning():
    row = one_row(**TARGET, path_loss="hata", base_height_m="30", terminal_height_m="1.5")
    assert float(row["max_distance_m"]) < 1000
    assert (row["warnings"], "the model extended to max_distance_m" in row["assumed"]) == ("", True)


@pytest.mark.parametrize(
    ("heading", "suggestions"),
    [
        ("Span (MHz)", []),
        ("Knob (dBm)", []),
        ("Walls", []),
        ("Rain", ["other_losses_db"]),
        ("Antenna gain", ["tx_gain_dbi", "rx_gain_dbi"]),
        ("Speed", ["speed_kmh", "speed_mph", "speed_mps", "speed_knots"]),
    ],
)
def test_a_hint_rests_on_the_words_and_names_no_flag(heading, suggestions):
    column = json.loads(answer(sheet_with(**{heading: "3"}), LINK_BUDGET_PREVIEW))["columns"][-1]
    assert (column["suggestions"], column["is_doubt"], "--" in column["note"]) == (suggestions, True, False)


def test_a_second_antenna_is_not_offered_as_the_transmitters():
    data = sheet_with(**{"Antenna gain": "3", "Antenna gain 2": "4"})
    first, second = json.loads(answer(data, LINK_BUDGET_PREVIEW))["columns"][-2:]
    assert (first["suggestions"], second["column"]) == (["tx_gain_dbi"], "rx_gain_dbi")


def test_a_preview_sums_up_all_rows_with_the_doubts_first():
    header = ",".join([*LINK, "target_availability", "Xyzzy", "BW (MHz)"])
    ends = ["14,-100,0.99,,1"] * 30 + ["0,-100,0.99,,", "14,-100,0.99,5,", "14,-100,,,", "x,-100,,,"]
    data = "\n".join([header, *(f"A,900,1000,FSPL,{end}" for end in ends)])
    preview = json.loads(answer(data, LINK_BUDGET_PREVIEW, first_rows="2"))
    assert preview["verdicts"] == {"passing": 30, "failing": 1, "to_check": 1, "no_target": 1, "errors": 1}
    kinds = [(each["code"], each["is_doubt"], each["count"], each["rows"][0]) for each in preview["warning_kinds"]]
    assert kinds == [("unused_column", True, 1, 33), ("ignored_field", False, 30, 2)]
    assert [(each["column"], each["rows"]) for each in preview["error_kinds"]] == [("tx_power_dbm", [35])]
    assert ([row["number"] for row in preview["rows"]], preview["row_count"]) == ([2, 3], 34)
    rows = json.loads(answer(data, LINK_BUDGET_PREVIEW, first_rows="2", skip_passing="true"))["rows"]
    assert [(row["number"], row["verdict"], row["doubts"]) for row in rows] == [
        *((32, "fail", []), (33, "check", ["unused_column"]))
    ]


def test_a_mapping_serves_a_file_that_lacks_some_of_its_headings_and_yields_to_parameters():
    mapping = json.dumps(
        {"rename": {"Weg": "distance_m (km)", "Absent": "", "Later": None}, "set": {"target_margin_db": 30}}
    )
    data = sheet_with(distance_m=None, Weg="1")
    counts = [with_mapping(data, mapping, **given).headers for given in ({}, {"target_margin_db": "22"})]
    assert [(each["Fadestat-Verdict-Fail"], each["Fadestat-Verdict-Pass"]) for each in counts] == [
        ("1", "0"),
        ("0", "1"),
    ]


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("{", "JSON"),
        ('{"renames": {}}', "Did you mean rename"),
        ('{"rename": {"site": "distance_m (MHz)"}}', "no unit of"),
    ],
)
def test_a_bad_mapping_is_refused_with_the_cause(mapping, words):
    with pytest.raises(Refusal, match=words):
        with_mapping(sheet_with(), mapping)


@pytest.mark.parametrize(
    "header",
    [
        "Frequência (MHz);Distância (km);Modelo de propagação;Potência de transmissão (dBm);"
        "Ganho da antena receptora (dBi);Perda no cabo (dB);"
        "Sensibilidade do receptor (dBm);Margem mínima (dB)|Espaço livre",
        "Frecuencia (MHz);Distancia (km);Modelo;Potencia Tx (dBm);Ganancia antena Rx (dBi);Pérdidas en cables (dB);"
        "Umbral de recepción (dBm);Margen requerido (dB)|Espacio libre",
        "Fréquence (MHz);Distance (km);Modèle de propagation;Puissance d'émission (dBm);Gain d'antenne réception (dBi);"
        "Pertes câbles (dB);Seuil de réception (dBm);Marge minimale (dB)|Espace libre",
        "Frequenz [MHz];Streckenlänge [km];Ausbreitungsmodell;Sendeleistung [dBm];Gewinn Empfangsantenne [dBi];"
        "Kabeldämpfung [dB];Empfängerempfindlichkeit [dBm];Geforderte Reserve [dB]|Freiraum",
    ],
    ids=["Portuguese", "Spanish", "French", "German"],
)
def test_headings_and_models_in_other_languages(header):
    headings, model = header.split("|")
    (row,) = run(f"{headings}\n900;1;{model};14;3;1,5;-100;20\n", ";")
    assert (float(row["spare_db"].replace(",", ".")), row["warnings"]) == (close(MARGIN_DB + 1.5 - 20, 1e-9), "")
