"""Headings, units and names as planners write them: each is read right, or the row says that it was not read."""

import json
import math

import pytest

from api_schemas.path_loss import Tr38901Loss
from api_schemas.planning import LinkBudgetRequest
from service.files.kinds.links.kind import KIND
from service.files.kinds.operations import LINK_BUDGET_PREVIEW
from service.problems import Refusal
from service.requests.validation import variants
from tests.asking import close
from tests.manual_tables import with_tables
from tests.servers import ROOT
from tests.sheets import MARGIN_DB, answer, free_space_db, one_row, run, sheet_with

COLUMNS = KIND.vocabulary.columns


def choices_of(name):
    return list(COLUMNS[name].choices.values)


def gained_db(row):
    assert row["error"] == ""
    return pytest.approx(float(row["margin_db"]) - MARGIN_DB, abs=1e-9)


def test_the_manual_has_todays_tables_and_their_examples_are_read():
    page = (ROOT / "docs/spreadsheets.md").read_text(encoding="utf-8")
    assert with_tables(page) == page, "run python -m tests.manual_tables"
    for column in COLUMNS.values():
        for heading in [column.name, *filter(None, column.examples.split(", "))]:
            assert column.name in KIND.vocabulary.inputs_for(heading), heading


def test_every_scalar_field_and_model_of_the_request_has_its_column():
    fields = LinkBudgetRequest.model_fields
    models = variants(fields["path_loss"]) | variants(fields["branches"])
    names = {*fields, *(name for model in models.values() for name in model.model_fields)}
    composed = {"branches", "separation", "interferers_inr_db", "wideband", "fast_fading", "accept"}
    assert names - set(COLUMNS) == composed | {"model", "mean_power_db", "scale"}
    assert {*choices_of("path_loss"), *choices_of("fading")} == {*models, "none"}
    assert choices_of("scenario") == Tr38901Loss.model_json_schema()["properties"]["scenario"]["enum"]


LOSSES = """Feeder Loss (dB); CABLE LOSS; Loss, connector [dB]; Jumper losses; Body loss; Building penetration (dB);
Penetration Loss; In-car loss dB; Foliage attenuation; Polarisation loss; Polarization mismatch (dB); Other losses;
Interference margin (dB); Cable & connector loss; (dB) Loss Rx feeder; TxCableLoss_dB; Misc. losses; Loss (body);
Clutter loss (dB); Transmission line loss; BS feeder loss""".replace("\n", " ").split("; ")
GAINS = ["Tx Antenna Gain (dBi)", "gain_rx", "Antenna gain (TX) [dBi]", "tx_gain_db", "Receive ant. gain", "Grx (dBi)"]


@pytest.mark.parametrize(("heading", "db"), [(each, -3) for each in LOSSES] + [(each, 3) for each in GAINS])
def test_a_loss_or_a_gain_counts_quietly(heading, db):
    row = one_row(**{heading: "3"})
    assert (gained_db(row), row["warnings"]) == (db, "")


def test_losses_add_up_each_at_its_own_end():
    row = one_row(tx_loss_db="1", other_losses_db="2", **{"Tx jumper": "4 dB", "Rx cable loss": "8", "Body loss": "16"})
    assert (gained_db(row), row["eirp_dbm"]) == (-31, "9")


def test_a_negative_loss_is_named_even_where_the_sum_hides_it():
    row = one_row(**{"Body loss": "-3", "Cable loss": "5"})
    assert gained_db(row) == -2
    assert "negative_loss: 'Body loss' is -3 dB" in row["warnings"]


@pytest.mark.parametrize(
    "heading",
    """Total loss; Antenna gain; Gain (dBi);
    Losses; Cable loss (dB/100m); Tx/Rx loss; Потери, дБ; 馈线损耗dB;
    Diversity gain; Speed; Shadowing (dB); Transmission loss; Antenna height (m); Extra (dB);
    tx_gian_dbi; Tx loss (%); Cable length (m);
    Splitter; TMA; Walls; Потери; Antennen; FM; Pout""".replace("\n   ", "").split("; "),
)
def test_what_is_in_doubt_is_not_used_and_says_how_to_map_or_ignore_it(heading):
    data = sheet_with(**{heading: "3"})
    (row,) = run(data)
    assert gained_db(row) == 0
    assert f"Column '{heading}' was not used" in row["warnings"]
    assert f"rename '{heading}='" in row["warnings"]
    assert run(data, rename=[f"{heading}="])[0]["warnings"] == ""
    assert gained_db(run(data, rename=[f"{heading}=other_losses_db"])[0]) == -3


@pytest.mark.parametrize("heading", ["Outage (%)", "Target outage", "Unavailability", "Max downtime (%)"])
def test_an_outage_is_never_offered_as_the_availability(heading):
    data = sheet_with(**{heading: "2%"})
    (row,) = run(data)
    assert "for an outage of 1 %, give a column with 99 %" in row["warnings"]
    assert "target_availability" not in row["warnings"]
    (row,) = run(data, rename=[f"{heading}=target_availability"])
    assert "low_target: " in row["warnings"]
    assert "the availability is 98 %" in row["warnings"]


@pytest.mark.parametrize(
    ("heading", "wrong"),
    [
        ("Processing gain (dB)", "other_losses_db"),
        ("Diversity gain (dB)", "rx_gain_dbi"),
        ("Noise level (dBm)", "sensitivity_dbm"),
        ("Frame loss (%)", "other_losses_db"),
        ("Non-availability (%)", "target_availability"),
    ],
)
def test_no_advice_leads_to_a_wrong_verdict(heading, wrong):
    warnings = one_row(**{heading: "3"})["warnings"]
    assert f"'{heading}' was not used" in warnings
    assert wrong not in warnings


@pytest.mark.parametrize("heading", ["n_rx", "No. of Rx", "Rx count", "Rx chains", "Number of Rx antennas"])
def test_a_count_of_receivers_is_the_antennas(heading):
    row = one_row(**{heading: "3"}, combiner="sc", power_correlation="0")
    assert float(row["outage"]) == close((-math.expm1(-(10 ** (-MARGIN_DB / 10)))) ** 3, 1e-6)


def test_plain_columns_stay_quiet():
    cells = {"Owner": "Ops", "Ticket number": "4411", "Model": "AF-5XHD", "Power": "solar", "Polarisation": "V"}
    cells |= {"ETA": "2026-03-01", "SF": "12", "Channel": "36", "Cost": "120", "Battery (%)": "80", "Site lat": "47.1"}
    cells |= {"Antenna": "Yagi 900", "Elevation (m)": "410", "Rx no.": "3", "Band": "B20", "Frequency": "weekly"}
    cells |= {"Nr": "7", "Outage ticket": "5120"}
    row = one_row(**cells)
    assert (gained_db(row), row["warnings"]) == (0, "")


@pytest.mark.parametrize(
    ("replaced", "heading", "cell", "db"),
    [
        ("distance_m", "Distance (km)", "2", -20 * math.log10(2)),
        ("distance_m", "Path length [ft]", "1000", -20 * math.log10(0.3048)),
        ("distance_m", "distance in miles", "1 mi", -20 * math.log10(1.609344)),
        ("distance_m", "Distance", "0.1km", 20),
        ("frequency_mhz", "Frequency, GHz", "9", -20),
        ("frequency_mhz", "freq_hz", "9e7", 20),
        ("frequency_mhz", "Freq", "90000 kHz", 20),
        ("tx_power_dbm", "Tx power (W)", "10", 26),
        ("tx_power_dbm", "Tx power", "100 mW", 6),
        ("tx_power_dbm", "Power Tx (dBW)", "-10", 6),
        ("tx_power_dbm", "EIRP (W)", "1", 16),
        ("tx_power_dbm", "ERP (dBm)", "14", 2.15),
        ("sensitivity_dbm", "Rx sensitivity", "−103 dBm", 3),
        ("site", "Rx gain (dBd)", "0", 2.15),
        ("path_loss", "Path loss (dB)", "100", free_space_db(1000, 900) - 100),
        ("path_loss", "Path loss", "100", free_space_db(1000, 900) - 100),
    ],
)
def test_units_are_converted(replaced, heading, cell, db):
    row = one_row(**{replaced: None, heading: cell})
    assert (gained_db(row), row["warnings"]) == (db, "")


@pytest.mark.parametrize(
    ("heading", "cell", "mps"), [("Speed (mph)", "10", 4.4704), ("Speed", "3 m/s", 3), ("v [km/h]", "36", 10)]
)
def test_speeds_are_converted(heading, cell, mps):
    assert float(one_row(**{heading: cell})["doppler_hz"]) == close(mps * 9e8 / 299792458, 1e-12)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Availability (%)", "99.9"),
        ("Target availability (%)", "0.999"),
        ("Availability", "99.9"),
        ("Uptime", "99.9 %"),
    ],
)
def test_an_availability_is_a_fraction_or_a_percentage(heading, cell):
    assert float(one_row(**{heading: cell})["required_margin_db"]) == close(-10 * math.log10(-math.log(0.999)), 1e-9)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"distance_m": None, "Distance (furlongs)": "5"}, "column distance_m: distance_m is needed"),
        ({"distance_m": None, "Distance (km)": "500 m"}, "'500 m' is not a number of km"),
        ({"distance_m": "5 leagues"}, "a unit that is not known here. Use m, km,"),
        ({"tx_power_dbm": None, "Tx power (dB)": "5"}, "column tx_power_dbm: tx_power_dbm is required"),
        ({"tx_power_dbm": None, "Tx power (W)": "0"}, "must be above 0"),
        ({"tx_power_dbm": None, "Tx power (W)": "20", "Tx pwr (dBm)": "40"}, "disagree"),
        ({"Body loss": "#REF!"}, "column Body loss: '#REF!' is not a number"),
        ({"Availability (%)": "100"}, "column Availability (%): Must be"),
        ({"distance_m": None, "Lat A": "95", "Lon A": "0", "Lat B": "0", "Lon B": "0"}, "'95' is not a latitude"),
    ],
)
def test_a_doubtful_value_is_an_error_in_its_row(cells, words):
    row = one_row(**cells)
    assert (words in row["error"], row["margin_db"]) == (True, ""), row["error"]


def test_a_number_that_may_be_in_two_units_leads_to_the_rename():
    data = sheet_with(distance_m=None, Distance="1")
    (row,) = run(data)
    assert (row["margin_db"], "'Distance=distance_m' or 'Distance=distance_km'" in row["warnings"]) == ("", True)
    assert gained_db(run(data, rename=["Distance=distance_km"])[0]) == 0


@pytest.mark.parametrize("heading", ["Frequency", "Speed", "K", "Tower height", "Bandwidth"])
def test_each_name_that_is_suggested_with_a_unit_is_taken(heading):
    data = sheet_with(frequency_mhz=None, tx_power_dbm=None, **{heading: "3"})
    suggestions = json.loads(answer(data, LINK_BUDGET_PREVIEW))["columns"][-1]["suggestions"]
    assert len(suggestions) > 1
    for name in suggestions:
        assert run(data, rename=[f"{heading}={name}"])[0]["warnings"] == ""


def test_one_value_may_be_given_in_two_units():
    row = one_row(tx_power_dbm=None, **{"Tx power (mW)": "25", "Tx pwr (dBm)": "14"})
    assert (gained_db(row), row["warnings"]) == (0, "")


@pytest.mark.parametrize(
    "cells",
    [
        {"distance_km": "3"},
        {"Path loss (dB)": "130"},
        {"EIRP (dBm)": "30"},
        {"BW (MHz)": "20"},
        {"K (dB)": "9"},
        {"Antennas": "2"},
    ],
)
def test_a_column_under_its_own_name_is_ahead_of_any_other(cells):
    row = one_row(**cells)
    assert gained_db(row) == 0
    assert row["warnings"].startswith("ignored_field")
    assert next(iter(cells)) in row["warnings"]


@pytest.mark.parametrize(
    "places", [("0", "1E+01", "0", "10.1"), ("0.05 S", "3W", "0°03'00\"N", "-3"), ("0", "179.95", "0", "-179.95")]
)
def test_coordinates_give_the_distance(places):
    headings = ("Tx latitude", "tx_longitude_deg", "Rx Lat (°)", "Long. Rx")
    row = one_row(distance_m=None, **dict(zip(headings, places, strict=True)))
    assert float(row["path_loss_db"]) == close(free_space_db(6_371_008.8 * math.pi / 1800, 900), 1e-9)


def test_a_heading_may_give_the_hemisphere():
    row = one_row(distance_m=None, **{"Lat A (S)": "0.05", "Lon A (°W)": "3", "Lat B (N)": "0.05", "Lon B": "-3"})
    assert float(row["path_loss_db"]) == close(free_space_db(6_371_008.8 * math.pi / 1800, 900), 1e-9)


def test_the_higher_end_is_the_base_and_heights_give_any_model_its_horizon():
    ends = {"Tx height (m)": "1.5", "Rx height (m)": "30"}
    named = one_row(path_loss="hata", base_height_m="30", terminal_height_m="1.5")
    assert one_row(path_loss="hata", **ends)["path_loss_db"] == named["path_loss_db"]
    assert one_row(distance_m="30000", **ends)["warnings"].startswith("beyond_horizon")


def test_the_other_directions_receiver_is_not_used():
    row = one_row(
        tx_power_dbm=None,
        sensitivity_dbm=None,
        **{"UE power (dBm)": "14", "UE sensitivity": "-90", "BS sensitivity": "-100"},
    )
    assert gained_db(row) == 0
    assert "'UE sensitivity' was not used, since it belongs to the link in the other direction" in row["warnings"]


@pytest.mark.parametrize(
    ("column", "cell", "settings"),
    [
        ("path_loss", "Okumura–Hata", {"path_loss": "hata"}),
        ("path_loss", "Free-space path loss", {"path_loss": "free_space"}),
        ("path_loss", "COST-231 Hata", {"path_loss": "cost231"}),
        ("path_loss", "Hata (rural)", {"path_loss": "hata", "environment": "open"}),
        ("path_loss", "UMa NLOS", {"path_loss": "tr38901", "scenario": "uma", "los": False}),
        ("environment", "Dense urban", {"environment": "urban", "large_city": True}),
        ("fading", "Nakagami-m fading", {"fading": "nakagami"}),
        ("combiner", "Maximal ratio combining", {"combiner": "mrc"}),
        ("path_loss", "Extended Hata", None),
        ("path_loss", "COST 231 Walfisch-Ikegami", None),
        ("path_loss", "Hata FSPL", None),
        ("fading", "Rice 10 dB", None),
        ("los", "-1", None),
    ],
)
def test_names_are_read_whole_or_not_at_all(column, cell, settings):
    assert COLUMNS[column].choices.settings_in(cell) == settings


def test_a_value_that_is_set_fills_only_empty_cells():
    data = "Distance (km),Tx gain,Body loss\n1,,1\n1,5,\n"
    settings = {"path_loss": "FSPL", "frequency_ghz": "0.9", "tx_power_dbm": "14", "sensitivity_dbm": "-100"}
    rows = run(data, **settings, tx_gain_dbi="2", other_losses_db="10", body_loss="3")
    assert [gained_db(row) for row in rows] == [2 - 10 - 1, 5 - 10 - 3]


def test_a_rename_keeps_the_headings_unit_and_can_go_by_number():
    data = sheet_with(distance_m=None, **{"Strecke [km]": "1", "Gain": "3", " Gain": "4"})
    assert "rename 'Gain#2=tx_gain_dbi'" in run(data)[0]["warnings"]
    assert gained_db(run(data, rename=["strecke km=distance_m", "#7=tx_gain_dbi", "Gain#2=rx_gain_dbi"])[0]) == 7
    (row,) = run(sheet_with(distance_m=None, **{"Strecke (Meilen)": "1"}), rename=["Strecke (Meilen)=distance_m"])
    assert "unit_assumed: 'Meilen'" in row["warnings"]


def test_values_above_the_header_are_not_passed_over_in_silence():
    assert "unused_cells" in run("Body loss (dB),3\n" + sheet_with())[0]["warnings"]


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"tx_gian_dbi": "3"}, "Did you mean tx_gain_dbi"),
        ({"distance": "3"}, "needs a unit"),
        ({"antenna_gain": "3"}, "not a column"),
        ({"renames": "a=b"}, "not a column"),
        ({"path_loss": "okumura"}, "not one of"),
        ({"rename": ["site"]}, "HEADING=COLUMN"),
        ({"rename": ["place=distance_m"]}, "The headings are: site, frequency_mhz"),
        ({"rename": ["site=colour"]}, "'colour' is not a column"),
        ({"sheet": "Links"}, "no sheets"),
        ({"distance_m": "1", "distance_km": "1"}, "duplicate"),
    ],
)
def test_bad_options_are_refused_with_the_cause(parameters, words):
    with pytest.raises(Refusal, match=words):
        run(sheet_with(), **parameters)


def test_parameters_that_are_like_no_column_are_passed_over_as_the_first_release_did():
    plain = {"_": "1734", "token": "abc", "api-version": "2", "job_id": "7", "nocache": "1", "t": "5", "source": "etl"}
    assert run(sheet_with(), **plain) == run(sheet_with())


def test_a_preview_tells_how_each_column_was_read():
    data = sheet_with(distance_m=None, **{"Range (km)": "1", "Gain": "3", "Body loss": "-1", "Sigma": "4"})
    preview = json.loads(answer(data, LINK_BUDGET_PREVIEW, rename=["Sigma="]))
    assert [(each["status"], each["column"], each["unit"]) for each in preview["columns"][-4:]] == [
        ("read", "distance_m", "km"),
        ("unused", None, None),
        ("read", "other_losses_db", "dB"),
        ("ignored", None, None),
    ]
    (row,) = preview["rows"]
    assert (row["margin_db"], row["cells"][0]) == (close(MARGIN_DB + 1, 1e-12), "A")
    assert [each["code"] for each in preview["warnings"]] == ["similar_column"]
    assert {each["code"] for each in row["warnings"]} == {"negative_loss"}
    assert [each["heading"] for each in json.loads(answer("a,b\n1,2\n", LINK_BUDGET_PREVIEW))["columns"]] == ["a", "b"]
