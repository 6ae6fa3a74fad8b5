"""Small invented logs with the faults of real ones, and real logs where they are at hand."""

import json

import numpy as np
import pytest

from service.problems import Refusal
from tests import references
from tests.asking import ask, close, codes
from tests.logs import fit_file, law, said
from tests.servers import ROOT, fadestat

LOGS = ROOT / "tests" / "data" / "logs"
FIELD = ROOT / "tests" / "data" / "field" / "logs"


def fit(name, **options):
    return fit_file((LOGS / name).read_bytes(), **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "mean_db", "m", "rows", "marker"),
    [
        ("sentinel_127.csv", {"column": "rssi"}, -80.5, 2.1, 42, "(127)"),
        ("sentinel_majority.csv", {"column": "rssi"}, -80.5, None, 12, "(-200)"),
        ("maxint_majority.csv", {"column": "rsrp"}, -80.3, None, 12, "(2147483647)"),
        ("two_sentinels.csv", {}, -81.6, None, 20, "(-200, -198)"),
        ("unit_in_cell.csv", {"column": "RSSI"}, -80.6, 2.1, 60, None),
        ("preamble.csv", {"column": 5}, -80.2, None, 40, None),
        ("preamble.csv", {"time_column": 1}, -80.2, None, 40, None),
        ("linear_watts.txt", {"column": "rsrp", "unit": "power"}, -130.5, None, 60, None),
    ],
)
def test_the_readings_are_found(name, options, mean_db, m, rows, marker):
    answer = fit(name, **options)
    nakagami = law(answer, "nakagami")["fading"]
    assert (round(nakagami["mean_power_db"], 1), answer["rows_used"]) == (mean_db, rows)
    assert abs(answer["fits"][0]["fading"]["mean_power_db"] - mean_db) < 0.1
    assert m in (None, round(nakagami["m"], 1))
    assert marker in said(answer, "outliers") if marker else "outliers" not in codes(answer)
    assert not codes(answer) & {"linear_values", "lognormal_levels", "unreadable_rows", "censored"}


def test_the_command_takes_negative_markers_and_says_which_column_it_chose():
    run = fadestat("fit", str(LOGS / "two_sentinels.csv"), "--missing", "-200,-198")
    answer = json.loads(run.stdout)
    assert (round(answer["fits"][0]["fading"]["mean_power_db"], 1), answer["rows_used"]) == (-81.6, 20)
    assert "outliers" not in codes(answer)
    assert b"fitted the column rssi" in run.stderr


def test_path_losses_give_a_model_without_an_eirp():
    answer = fit("path_losses.csv", distance_column=2)
    assert (round(answer["path_loss"]["exponent"], 2), round(answer["shadowing_sigma_db"], 1)) == (3.12, 4.2)
    assert "read_as_path_loss" in codes(answer)


@pytest.mark.parametrize(
    ("name", "options", "rows"),
    [
        ("true_127.csv", {"column": 2}, 600),
        ("true_127.csv", {"column": 2, "quantity": "level"}, 600),
        ("json_first_line.csv", {}, 200),
        ("short_header.txt", {"column": "left_dbm"}, 200),
    ],
)
def test_every_row_is_used(name, options, rows):
    answer = fit(name, **options)
    assert (answer["rows_used"], answer["rows_skipped"], "header_mismatch" in codes(answer)) == (rows, 0, False)


def test_impossible_levels_go():
    answer = fit("wild_values.csv")
    levels_dbm = np.loadtxt(LOGS / "wild_values.csv", delimiter=",", skiprows=1)[:, 1]
    mean_dbm = 10 * np.log10(np.mean(10 ** (levels_dbm[levels_dbm < 0] / 10)))
    assert (answer["rows_used"], round(mean_dbm, 1)) == (792, -34.8)
    assert abs(law(answer, "nakagami")["fading"]["mean_power_db"] - mean_dbm) < 0.1


def test_rows_that_lost_a_comma_are_named():
    answer = fit("short_rows.csv", column=6)
    assert (answer["rows_used"], answer["fits"][0]["fading"]["model"]) == (380, "rayleigh")
    assert f"20 rows ({', '.join(map(str, range(8, 400, 20)))})" in said(answer, "unreadable_rows")


def test_rows_shifted_from_their_header_are_refused():
    with pytest.raises(Refusal, match="seem shifted"):
        fit("shifted_rows.csv", distance_column="distance")


def test_events_do_not_hide_the_doppler():
    answer = fit("event_rows.tsv", time_column=1)
    assert (answer["sample_rate_hz"], answer["doppler_hz"]) == (close(20, 1e-6), close(2, 0.1))


@pytest.mark.slow
def test_an_rsrp_needs_its_subcarriers():
    options = {"latitude_column": 1, "longitude_column": 2, "site": "47.2,8.5", "eirp_dbm": 55}
    answer = fit("rsrp_positions.csv", subcarriers=1272, **options)
    budget = ask("link-budget", answer["channel"], path_loss=answer["path_loss"], distance_m=1000, frequency_mhz=1800,
                 tx_power_dbm=0, sensitivity_dbm=-150)  # fmt: skip
    assert (round(answer["path_loss"]["exponent"], 2), round(budget["rx_power_dbm"], 1)) == (3.54, -127.9)
    assert not codes(answer) & {"rsrp_per_subcarrier", "lost_packets", "strongest_cell_only"}
    without = fit("rsrp_positions.csv", **options)
    assert (without["path_loss"], "rsrp_per_subcarrier" in codes(without)) == (None, True)


def test_a_log_of_the_strongest_cell_gives_no_path_loss():
    answer = fit("serving_cell.csv", column="RSRP", distance_column=1, filter_column="PCI", filter_value=101)
    assert (answer["trend"], answer["path_loss"], "strongest_cell_only" in codes(answer)) == (None, None, True)


def test_watts_read_as_db_are_suspected():
    assert "--unit power" in said(fit("linear_watts.txt", column="rsrp"), "linear_values")


def test_a_ceiling_is_named_and_fitted_as_censored():
    answer = fit("clipped_snr.csv", column="rx snr")
    assert "37.5 % of the readings are piled at a ceiling of 10 dB" in said(answer, "censored")
    assert answer["fits"][0]["fading"]["model"] == "rayleigh"
    assert law(answer, "nakagami")["fading"]["m"] == close(1, 0.1)
    assert "poor_fit" not in codes(answer)


def test_a_fitted_mean_far_from_the_measured_one_is_told():
    assert "the measured mean power is -65.3 dB" in said(fit("wide_drive.csv", column="rsrp"), "mean_mismatch")


def test_the_peak_of_a_ramp_is_kept():
    assert fit("pass_by.csv", column="rssi")["rows_used"] == 97


@pytest.mark.parametrize(
    ("name", "column", "cause"),
    [
        ("tshark_chains.tsv", "radiotap.dbm_antsignal", "several numbers, such as '-58,-64,-59'"),
        ("uplinks.ndjson", "rssi", "is JSON"),
    ],
)
def test_refusals_name_the_real_cause(name, column, cause):
    for options in ({"column": column}, {}):
        with pytest.raises(Refusal, match=cause):
            fit(name, **options)


def model_of(answer):
    return answer["trend"]["exponent"], answer["trend"]["loss_at_1km_db"], answer["shadowing_sigma_db"]


@pytest.mark.parametrize(("name", "error"), [("lost-packets.csv", 1), ("heard-only.csv", 2)])
def test_lost_packets_count_whether_or_not_they_left_a_row(name, error):
    answer = fit(FIELD / name, distance_column=1, eirp_dbm=14)
    assert (np.abs(np.subtract(model_of(answer), [3.5, 128, 6])) < error * np.array([0.1, 0.5, 0.3])).all()
    assert (answer["channel"]["branches"], answer["sensitivity_dbm"]) == ([{"model": "rayleigh"}], -124.5)
    assert answer["packets_lost"] == (1052 if error == 1 else close(1052, 0.3))
    assert not any(each["is_doubt"] for each in answer["warnings"])


def test_an_rssi_under_the_noise_is_corrected_by_its_snr():
    assert fit(FIELD / "lora-under-noise.csv", distance_column=1)["trend"]["exponent"] == close(3.2, 0.02)


@pytest.mark.slow
def test_a_sectors_pattern_is_taken_out_and_the_scatter_counts_once():
    answer = fit(FIELD / "sector.csv", sites=(FIELD / "sector-site.csv").read_bytes(), eirp_dbm=58)
    assert model_of(answer) == (close(3.5, 0.02), close(128, 0.003), close(6, 0.03))
    assert answer["channel"]["branches"] == [{"model": "nakagami", "m": 1000}]


@pytest.mark.slow
@pytest.mark.parametrize("heading", ["gwaddr", "x7"])
def test_several_gateways_are_never_fitted_as_one(heading):
    text, options = (FIELD / "several-gateways.csv").read_text().replace("gwaddr", heading), {"site": "51.3,10.2"}
    mixed = fit_file(text, eirp_dbm=14, **options)
    assert (mixed["trend"], mixed["path_loss"], heading in said(mixed, "mixed_cells")) == (None, None, True)
    assert fit_file(text, filter=f"{heading}=AA01F3", **options)["trend"]["exponent"] == close(2.94, 0.002)


def test_whole_rows_are_never_dropped_as_shifted():
    answer = fit(FIELD / "merged-towns.csv", distance_column="distance_m", filter="town=second")
    assert (answer["rows_used"], *model_of(answer)[:2]) == (400, close(3.38, 0.002), close(127.9, 0.001))


def test_noise_in_the_readings_does_not_double_the_doppler():
    assert fit(FIELD / "noisy-readings.csv", sample_rate_hz=120)["doppler_hz"] == close(2, 0.15)


@pytest.mark.slow
@pytest.mark.skipif(not references.PUBLIC.exists(), reason="other people's logs are not at hand")
@pytest.mark.parametrize(
    ("name", "options", "rate_hz", "rows", "causes"),
    [
        ("ucc5g_drive_gnettrack",
         {"column": "RSRP", "time_column": "Timestamp", "speed_column": "Speed", "frequency_mhz": 1800},
         2138 / 2270, 2139, {"held_values", "lognormal_levels", "sampling_too_slow"}),
        ("ble_moving_12rx", {"time_column": 1}, 1364 / 58.72, 1365, {"lognormal_levels", "uneven_times"}),
        ("ble_moving_12rx", {"time_column": 1, "filter_column": 2, "filter_value": "b827eb4521b4"},
         2.2, 113, {"few_independent_samples", "time_gaps"}),
        ("esp32_wifi_100hz", {"time_column": "real_timestamp"}, 100, 604, {"outliers", "nearly_constant"}),
    ],
)  # fmt: skip
def test_real_logs_get_their_rate_and_warnings_that_name_the_cause(name, options, rate_hz, rows, causes):
    answer = fit_file((references.PUBLIC / "traces" / f"{name}.csv").read_bytes(), **options)
    assert (answer["sample_rate_hz"], answer["rows_used"]) == (close(rate_hz, 0.01), rows)
    assert causes <= codes(answer)
    assert not codes(answer) & {"unreadable_rows", "header_mismatch", "possible_path_loss", "read_as_path_loss"}
    assert answer["doppler_hz"] is None
