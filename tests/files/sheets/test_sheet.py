import codecs
import csv
import io
import math

import pytest

from service.problems import Refusal
from tests.asking import RAYLEIGH, ask, close, correlated, spaced, weibull
from tests.sheets import answer, one_row, run

HEADER = "site,frequency_mhz,distance_m,path_loss,exponent,tx_power_dbm,sensitivity_dbm,target_availability"
CLEAN = f"{HEADER}\nZürich,868.5,900,log_distance,3.1,14,-130,0.999\nHill,868.5,4200,free_space,,14,-130.5,0.9999\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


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


RICE = {"model": "rice", "k_factor_db": 6}
MRC = {"combiner": "mrc", "spacing_wavelengths": "0.5"}
PAIR = {"combiner": "mrc", "branches": [RAYLEIGH] * 2, "separation": spaced(0.5)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "fields"),
    [
        (
            MRC | {"antennas": "4", "imbalance_db": "2"},
            PAIR | {"branches": [RAYLEIGH] + [RAYLEIGH | {"mean_power_db": -2}] * 3},
        ),
        (MRC | {"antennas": "1"}, {}),
        (
            {"combiner": "sc", "power_correlation": "0"},
            PAIR | {"combiner": "sc", "separation": correlated(0)},
        ),
        (
            MRC | {"angle_spread_deg": "10", "mean_angle_deg": "30"},
            PAIR | {"scattering": {"kind": "von_mises", "kappa": (18 / math.pi) ** 2, "mean_angle_deg": 30}},
        ),
        ({"interferer_inr_db": "3", "Interferer 2 INR (dB)": "-1"}, {"interferers_inr_db": [3, -1]}),
        (
            {"fading": "Rician", "K (dB)": "6", "direct_path_angle_deg": "20"},
            {"branches": [RICE], "direct_path_angle_deg": 20},
        ),
        (
            {"combiner": "sc", "antennas": "3", "shadowing_sigma_db": "6", "shadowing_correlation": "0.5"},
            {"combiner": "sc", "branches": [RAYLEIGH] * 3, "separation": {"kind": "independent"}}
            | {"shadowing_sigma_db": 6, "shadowing_correlation": 0.5},
        ),
        ({"fading": "κ-μ", "k_factor_db": "6", "mu": "2"}, {"branches": [RICE | {"model": "kappa_mu", "mu": 2}]}),
        ({"fading": "eta-mu", "eta": "0.3", "mu": "1"}, {"branches": [{"model": "eta_mu", "eta": 0.3, "mu": 1}]}),
        ({"fading": "Hoyt", "q": "0.4"}, {"branches": [{"model": "hoyt", "q": 0.4}]}),
        ({"speed_kmh": "0"}, {"speed_kmh": 0}),
        ({"tx_power_dbm": "-150"}, {"tx_power_dbm": -150}),
    ],
)
def test_each_kind_of_channel_gives_what_the_json_route_gives(cells, fields):
    row = one_row(**{"speed_kmh": "30", "target_availability": "0.99"} | cells)
    link = {"frequency_mhz": 900, "distance_m": 1000, "path_loss": {"model": "free_space"}, "tx_power_dbm": 14}
    want = ask("link-budget", link | {"sensitivity_dbm": -100, "speed_kmh": 30, "target_availability": 0.99} | fields)
    for field in ("doppler_hz", "outage", "availability", "lcr_hz", "afd_s", "required_margin_db", "max_distance_m"):
        assert row[field] == "" if want[field] is None else float(row[field]) == close(want[field], 1e-9)
    assert all(
        f"{each['code']}: {each['message']}" in row["warnings"]
        for each in want["warnings"]
        if "max_dist" not in each["message"]
    )


NOISE = {"bandwidth_hz": 5e6, "noise_figure_db": 5, "required_snr_db": 2}
WITH_NOISE = {"sensitivity_dbm": None, "BW (MHz)": "5", "NF": "5", "Required SNR": "2"}
RAKE = {"Waveform": "Rake", "BW (MHz)": "5"}
MATCHED = {"receiver": "matched_filter", "bandwidth_hz": 5e6}
TDL_C = {"kind": "standard", "name": "tdl_c", "delay_spread_s": 3e-7}
EXPONENTIAL = {"kind": "exponential", "delay_spread_s": 3e-7}
X_POL = {"kind": "geometry", "cross_polar": True}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "fields"),
    [
        (RAKE | {"Delay spread (µs)": "0.3"}, {"wideband": MATCHED | {"delay_profile": EXPONENTIAL}}),
        (
            RAKE | {"Channel model": "TDL-C", "Delay spread (ns)": "300"},
            {"wideband": MATCHED | {"delay_profile": TDL_C}},
        ),
        (RAKE | {"Channel model": "TDL-C 300 ns"}, {"wideband": MATCHED | {"delay_profile": TDL_C}}),
        (
            WITH_NOISE | {"Channel model": "EVA"},
            NOISE | {"sensitivity_dbm": None, "wideband": {"delay_profile": {"kind": "standard", "name": "eva"}}},
        ),
        pytest.param(
            {"BW (MHz)": "5", "Delay spread": "300 ns", "Modulation": "16-QAM", "Code rate": "1/2"},
            {"wideband": {"delay_profile": EXPONENTIAL, "bandwidth_hz": 5e6, "modulation": "qam16", "code_rate": 0.5}},
            marks=pytest.mark.slow,
        ),
        (
            RAKE | {"Delay spread (ns)": "300", "PRBs": "1", "SCS (kHz)": "15"},
            {"wideband": MATCHED | {"delay_profile": EXPONENTIAL, "bandwidth_hz": 180e3}},
        ),
        ({"Channel model": "Rician", "K (dB)": "6"}, {"branches": [RICE]}),
        ({"Tx antennas": "2"}, {"tx_antennas": 2}),
        ({"Independent attempts": "3"}, {"independent_attempts": 3}),
        ({"combiner": "mrc", "X-pol": "yes"}, PAIR | {"separation": X_POL}),
        (
            MRC | {"antennas": "4", "X-pol": "±45", "Antennas at base": "yes", "angle_spread_deg": "10"},
            {"combiner": "mrc", "branches": [RAYLEIGH] * 4, "separation": X_POL | {"spacing_wavelengths": 0.5}}
            | {
                "antennas_at": "base",
                "scattering": {"kind": "von_mises", "kappa": (18 / math.pi) ** 2, "mean_angle_deg": 0},
            },
        ),
        (
            MRC | {"Antennas at base": "yes"},
            PAIR | {"separation": spaced(0.5), "antennas_at": "base"},
        ),
        (
            MRC | {"Antennas at base": "yes", "scattering": "isotropic"},
            PAIR | {"separation": spaced(0.5), "antennas_at": "base", "scattering": {"kind": "isotropic"}},
        ),
        (
            {"O2I model": "High loss", "Indoor depth (m)": "10"},
            {"building_entry": {"model": "tr38901", "loss": "high", "indoor_distance_m": 10}},
        ),
        (
            {"Building type": "Thermally efficient", "BEL probability": "90%"},
            {"building_entry": {"model": "p2109", "building": "thermally_efficient", "probability": 0.9}},
        ),
    ],
)
def test_wideband_masts_and_buildings_give_what_the_json_route_gives(cells, fields):
    row = one_row(**cells, speed_kmh="30", target_availability="0.99")
    link = {"frequency_mhz": 900, "distance_m": 1000, "path_loss": {"model": "free_space"}, "tx_power_dbm": 14}
    want = ask("link-budget", link | {"sensitivity_dbm": -100, "speed_kmh": 30, "target_availability": 0.99} | fields)
    assert row["verdict"] == ("pass" if want["meets_target"] else "fail")
    for field in ("margin_db", "outage", "lcr_hz", "required_margin_db", "shadowing_sigma_db"):
        assert row[field] == "" if want[field] is None else float(row[field]) == close(want[field], 1e-9)


def test_rows_that_differ_in_their_channel_or_have_a_fault_do_not_touch_the_others():
    lines = [
        f"900,{metres},FSPL,14,-100,rice,{k_db}\n" for metres, k_db in ((0, 3), (500, 3), (600, 99), (700, 9), (800, 3))
    ]
    rows = run("frequency_mhz,distance_m,path_loss,tx_power_dbm,sensitivity_dbm,fading,k_factor_db\n" + "".join(lines))
    assert [row["error"].partition(":")[0] for row in rows] == [
        "Row 2, column distance_m",
        "",
        "Row 4, column k_factor_db",
        "",
        "",
    ]
    for row in rows[1], rows[3], rows[4]:
        alone = one_row(distance_m=row["distance_m"], fading="rice", k_factor_db=row["k_factor_db"])
        assert float(row["outage"]) == close(float(alone["outage"]), 1e-9)


def test_many_rows_on_one_channel_agree_with_the_json_route():
    header = f"{HEADER},shadowing_sigma_db,speed_kmh,tx_gain_dbi\n"
    lines = [f"s,900,{40 * n},log_distance,3.5,14,-110,0.99,6,{n / 7:.1f},{n % 9}\n" for n in range(1, 700)]
    for row in run(header + "".join(lines))[::97]:
        want = ask(
            "link-budget",
            {
                name: float(row[name])
                for name in header.strip().split(",")
                if name not in ("site", "path_loss", "exponent")
            },
            path_loss={"model": "log_distance", "exponent": 3.5},
        )
        for field in ("margin_db", "outage", "availability", "lcr_hz", "afd_s", "max_distance_m"):
            assert float(row[field]) == close(want[field], 1e-7)


@pytest.mark.parametrize(
    ("data", "separator"),
    [
        (codecs.BOM_UTF8 + CLEAN.encode(), ","),
        (CLEAN.encode("utf-16"), ","),
        (CLEAN.replace(",", "\t").encode("utf-16"), "\t"),
        (CLEAN.encode("cp1252"), ","),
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
        ({"combiner": "sc", "antennas": "2.5"}, "column antennas: Must be a whole"),
        ({"scattering": "von_mises"}, "column scattering: von_mises needs"),
        ({"interferer_inr_db": "500"}, "column interferer_inr_db: Must be"),
        ({"distance_m": "0"}, "column distance_m: Must be above 0"),
        ({"distance_m": ""}, "column distance_m: distance_m is needed"),
        ({"frequency_mhz": "x"}, "column frequency_mhz: 'x' is not a number"),
        ({"path_loss": "Hata urban", "environment": "open"}, "column environment: 'environment' and 'path_loss' dis"),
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


def test_other_columns_are_carried_quietly_and_unused_parameters_are_not():
    row = one_row(latitude="47.1", lon="8", notes="two\nlines", id="007", height="12")
    assert (row["notes"], row["id"], row["warnings"]) == ("two\nlines", "007", "")
    assert "no use for exponent" in one_row(exponent="3")["warnings"]


@pytest.mark.parametrize("text", ["=1+1", "+49 30 123", "-x", "@SUM(A1)", "\t=1"])
def test_text_stays_text_and_negative_numbers_stay_numbers(text):
    row = one_row(site=text)
    assert (row["site"], row["sensitivity_dbm"]) == (f"'{text}", "-100")
    assert float(row["rx_power_dbm"]) < 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_output_opens_as_the_input_did(encoding):
    data = answer(("sep=;\r\n" + EUROPEAN.replace("Hill", "x,=2+2")).encode(encoding))
    text = data.decode(encoding)
    assert text.startswith("sep=;\r\nsite;")
    assert "Zürich;868,5;" in text
    assert '\n"x,=2+2";' in text


def test_an_output_can_be_run_again():
    first = answer(CLEAN)
    assert answer(first) == first


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n", "No header row"),
        (b"PK\x03\x04...", "workbook"),
        (CLEAN.encode("utf-16-be"), "binary"),
        (CLEAN.partition("\n")[2], "header is missing"),
        (CLEAN.replace("exponent", "Distance m"), "columns 3 and 5 are both distance_m"),
        (CLEAN.replace("Zürich", '"Zürich'), "never closed"),
    ],
)
def test_an_unreadable_file_is_refused_with_the_cause(data, words):
    with pytest.raises(Refusal, match=words):
        run(data)


def edited(heading, cell, data=CLEAN):
    rows = run(data)[:1]
    text = io.StringIO()
    csv.writer(text).writerows([rows[0], (rows[0] | {heading: cell}).values()])
    return run(text.getvalue())[0]


def test_a_sigma_typed_into_the_results_is_used():
    row = edited("shadowing_sigma_db", "8")
    want = ask("fade-margin", shadowing_sigma_db=8, target_availabilities=[0.999])["margin_db"][0]
    assert (float(row["required_margin_db"]), row["shadowing_sigma_db"], row["warnings"]) == (
        close(want, 1e-9),
        "8",
        "",
    )


WITH_SIGMA = CLEAN.replace("site", "Sigma (dB)").replace("Zürich", "4")
WITH_SPEED = CLEAN.replace("site", "speed_kmh").replace("Zürich", "4")


@pytest.mark.parametrize(
    ("heading", "cell", "data"),
    [
        ("shadowing_sigma_db", "8", WITH_SIGMA),
        ("result_shadowing_sigma_db", "8", WITH_SIGMA.replace("Sigma (dB)", "shadowing_sigma_db")),
        ("doppler_hz", "50", WITH_SPEED),
        ("result_sensitivity_dbm", "-120", CLEAN),
        ("path_loss_db", "140", CLEAN),
        ("eirp_dbm", "20", CLEAN),
        ("availability", "0.9", CLEAN),
    ],
    ids=lambda value: value[:25],
)
def test_any_other_edit_to_a_result_is_said_to_be_unused(heading, cell, data):
    assert f"edited_result: The value in {heading} was not used" in edited(heading, cell, data)["warnings"]


@pytest.mark.parametrize(
    ("heading", "cell"), [("distance_m", "1200"), ("tx_power_dbm", "20"), ("sensitivity_dbm", "-120")]
)
def test_an_edit_to_an_input_is_quiet(heading, cell):
    assert edited(heading, cell)["warnings"] == ""


def test_an_edit_to_the_speed_is_no_edit_to_the_doppler_shift():
    assert edited("speed_kmh", "90", WITH_SPEED)["warnings"] == ""


def test_results_left_over_from_an_earlier_run_are_no_inputs():
    row = one_row(eirp_dbm="50", margin_db="3", availability="0.5", meets_target="false")
    assert (row["result_eirp_dbm"], row["required_margin_db"]) == ("14", "")
    assert "'availability' was not used, since it seems to be a result" in row["warnings"]
