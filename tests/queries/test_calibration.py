"""From a log of several sites, through `fit`, to what `network` predicts."""

import csv
import io
import json
import math

import numpy as np
import pytest
from scipy import special

from service.files.networks.operation import NETWORK_FILE
from service.problems import Refusal
from tests import campus, references
from tests.asking import ask, close, codes, refusal
from tests.drives import degrees_of, streets, survey
from tests.logs import csv_of, fit, fit_file, packet_log, said, site_list, sites_csv
from tests.networks import answer_files, places_at
from tests.servers import ROOT, fadestat

SITES_M, GAINS_DB = [900, 900j, -900, -900j], [-6, -2, 2, 6]
SITES = site_list(SITES_M)
POINTS_M = streets(np.random.default_rng(1), 2500)
MEANS_DBM, LEVELS_DBM = survey(np.random.default_rng(1), POINTS_M, SITES_M, gains_db=GAINS_DB, correlation=0.3)
# 128 dB at 1 km, and the mean of the shadowing that this drive happened to meet.
LOSS_DB = np.mean(14 - MEANS_DBM - 35 * np.log10(np.abs(POINTS_M - np.array(SITES_M)[:, None]) / 1000))
HEARD = LEVELS_DBM > -120.5
RADIOS = {"frequency_mhz": 868, "tx_power_dbm": 14, "sensitivity_dbm": -120.5}


def check_sites(answer):
    assert answer["trend"]["exponent"] == close(3.5, 0.08)
    assert (answer["trend"]["loss_at_1km_db"], answer["shadowing_sigma_db"]) == (close(LOSS_DB, 0.005), close(6, 0.1))
    assert np.abs(np.subtract(list(map(answer["site_gains_db"].get, "ABCD")), GAINS_DB)).max() < 1.5
    assert abs(answer["site_correlation"] - 0.3) < 0.12
    assert not any(each["is_doubt"] for each in answer["warnings"])


@pytest.fixture(scope="module")
def fitted():
    return fit_file(packet_log(POINTS_M, np.where(HEARD, LEVELS_DBM, np.nan)), sites_csv(SITES), eirp_dbm=14)


def request_of(answer):
    fields = ("path_loss", "site_gains_db", "site_correlation", "corrections")
    return RADIOS | answer["channel"] | {name: answer[name] for name in fields if answer[name] is not None}


def verdicts(documents, sites, points_m):
    places = csv_of("lat;lon", *degrees_of(np.array(points_m, dtype=complex)))
    text = answer_files(NETWORK_FILE, documents, sites=sites_csv(sites), places=places)[0].decode("utf-8-sig")
    return [(row["verdict"], row["warnings"]) for row in csv.DictReader(io.StringIO(text), delimiter=";")]


@pytest.mark.slow
def test_one_log_gives_one_model_the_gains_and_the_correlation(fitted):
    check_sites(fitted)
    assert (fitted["corrections"]["sigma_db"], fitted["corrections"]["decorrelation_m"]) == (
        close(6, 0.15),
        close(80, 0.4),
    )
    validation = fitted["validation"]
    assert (validation["measured_loss"], validation["predicted_loss"]) == (
        close(1 - HEARD.mean(), 1e-9),
        close(1 - HEARD.mean(), 0.05),
    )
    assert validation["rms_db"] < validation["rms_without_corrections_db"]
    assert f"{validation['rms_db']:.1f} dB rms" in validation["summary"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("field", "offset_db", "options"),
    [("antenna_gain_dbi", 6, {"direction": "uplink", "eirp_dbm": 8}), ("eirp_dbm", 14, {"direction": "downlink"})],
)
def test_the_sites_own_radios_are_not_fitted(field, offset_db, options):
    log = packet_log(POINTS_M, np.where(HEARD, LEVELS_DBM, np.nan))
    sites = sites_csv([site | {field: offset_db + db} for site, db in zip(SITES, GAINS_DB, strict=True)])
    answer = fit_file(log, sites, **options)
    assert answer["trend"]["loss_at_1km_db"] == close(LOSS_DB, 0.005)
    assert np.abs(list(answer["site_gains_db"].values())).max() < 1.5
    with pytest.raises(Refusal, match="direction"):
        fit_file(log, sites, eirp_dbm=14)


@pytest.mark.slow
def test_packets_that_left_no_row_count_under_any_heading():
    check_sites(fit_file(packet_log(POINTS_M, LEVELS_DBM, HEARD, heading="x7"), sites_csv(SITES), eirp_dbm=14))


@pytest.mark.slow
def test_a_noisier_site_has_a_sensitivity_of_its_own():
    levels_dbm = np.where(LEVELS_DBM > [[-120], [-120], [-112], [-108]], LEVELS_DBM, np.nan)
    check_sites(fit_file(packet_log(POINTS_M, levels_dbm), sites_csv(SITES), eirp_dbm=14))


@pytest.mark.slow
def test_corrections_find_the_local_means_and_state_their_own_error(fitted):
    request = request_of(fitted) | places_at(*degrees_of(POINTS_M[::5]))
    found = ask("network", request, sites=SITES[3:])
    errors_db = np.array(found["margin_db"]) - 120.5 - MEANS_DBM[3, ::5]
    assert np.std(errors_db) < 0.6 * np.std(errors_db - found["correction_db"])
    assert np.std(errors_db / found["shadowing_sigma_db"]) == close(1, 0.25)


@pytest.mark.slow
def test_a_log_of_the_strongest_site_alone_gives_no_path_loss():
    is_strongest = MEANS_DBM.max(axis=0) == MEANS_DBM
    order = np.random.default_rng(1).permutation(len(POINTS_M))
    for rows in (slice(None), order):
        text = packet_log(POINTS_M[rows], LEVELS_DBM[:, rows], is_strongest[:, rows])
        answer = fit_file(text, sites_csv(SITES), eirp_dbm=14)
        assert (answer["path_loss"], answer["corrections"], "strongest_cell_only" in codes(answer)) == (
            None,
            None,
            True,
        )
    with pytest.raises(Refusal, match=r"no path_loss.*Lock the phone"):
        verdicts([answer, RADIOS], SITES, [100])


@pytest.mark.slow
def test_sites_that_were_measured_in_turn_or_on_drives_of_their_own_are_sound():
    in_turn = np.random.default_rng(1).integers(4, size=len(POINTS_M)) == np.arange(4)[:, None]
    drives = np.concatenate([site_m + streets(np.random.default_rng(1), 500, blocks=8) for site_m in SITES_M])
    own = survey(np.random.default_rng(1), drives, SITES_M)[1], np.arange(2000) // 500 == np.arange(4)[:, None]
    for log in (packet_log(POINTS_M, LEVELS_DBM, in_turn), packet_log(drives, *own)):
        trend = fit_file(log, sites_csv(SITES), eirp_dbm=14)["trend"]
        assert trend["exponent_low"] < 3.5 < trend["exponent_high"]


@pytest.mark.slow
def test_a_column_that_is_no_site_does_not_hold_back_one_sites_log():
    rows = np.arange(len(POINTS_M))
    others = rows // 500, np.clip((-LEVELS_DBM[3] - 90) // 5, 0, 5), POINTS_M.real > 0, rows % 3
    text = csv_of("lat;lon;rssi;day;sf;district;channel", *degrees_of(POINTS_M), LEVELS_DBM[3], *others)
    assert fit_file(text, site=f"{SITES[3]['latitude_deg']},30")["trend"]["exponent"] == close(3.5, 0.15)


@pytest.mark.slow
def test_a_sectors_pattern_counts_once():
    (site,) = site_list([0], azimuth_deg=[90], height_m=[41.5], vertical_beamwidth_deg=[10], tilt_deg=[4], gain_db=[3])
    aside, under = np.degrees(np.angle(POINTS_M)), np.degrees(np.arctan(40 / np.abs(POINTS_M)))
    means_dbm = (
        -67
        - 30 * np.log10(np.abs(POINTS_M) / 1000)
        - np.minimum(12 * (aside / 65) ** 2 + 12 * ((under - 4) / 10) ** 2, 30)
    )
    levels_dbm, positions = (
        means_dbm + np.random.default_rng(1).normal(0, 4, len(means_dbm)),
        places_at(*degrees_of(POINTS_M)),
    )
    answer = fit(levels_dbm, sites=[site], eirp_dbm=14, **positions)
    assert (answer["trend"]["loss_at_1km_db"], answer["shadowing_sigma_db"]) == (close(84, 0.003), close(4, 0.04))
    found = ask("network", request_of(answer) | positions, sites=[site], measured_to_m=answer["trend"]["measured_to_m"])
    assert np.abs(np.array(found["margin_db"]) - 120.5 - means_dbm).max() < 1
    without = fit(levels_dbm, site={"latitude_deg": 0, "longitude_deg": 30}, eirp_dbm=14, **positions)
    ((verdict, warnings),) = verdicts([without, RADIOS | {"target_margin_db": 0}], [site], [500])
    assert (verdict, "counts twice" in warnings) == ("check", True)


@pytest.mark.slow
@pytest.mark.parametrize(("blocks", "decorrelation_m", "has_positions"), [(5, 100, True), (8, 50, False)])
def test_the_exponents_interval_covers_in_54_of_60_drives_that_revisit_their_streets(
    blocks, decorrelation_m, has_positions
):
    covered = 0
    for random in map(np.random.default_rng, range(60)):
        points_m = streets(random, 1500, step_m=20, blocks=blocks)
        levels_dbm = survey(random, points_m, decorrelation_m=decorrelation_m)[1][0]
        positions = places_at(*degrees_of(points_m)) | {"sites": site_list([0])}
        trend = fit(levels_dbm, **positions if has_positions else {"distances_m": np.abs(points_m)})["trend"]
        covered += trend["exponent_low"] <= 3.5 <= trend["exponent_high"]
    assert covered >= 54


@pytest.mark.slow
@pytest.mark.skipif(not references.PUBLIC.exists(), reason="other people's logs are not at hand")
def test_on_a_real_campus_the_losses_and_the_levels_of_unseen_ground_are_predicted():
    found = campus.figures()
    for predicted, measured in found.losses.values():
        assert predicted == close(measured, 0.25)
    assert found.rms_db < found.plain_rms_db - 0.8


@pytest.mark.slow
def test_the_command_sends_the_sites_and_its_answer_is_a_request(server, tmp_path):
    (tmp_path / "log.csv").write_text(packet_log(POINTS_M[:600], LEVELS_DBM[:, :600], HEARD[:, :600]))
    (tmp_path / "sites.csv").write_text(sites_csv(SITES))
    arguments = "fit", str(tmp_path / "log.csv"), "--sites", str(tmp_path / "sites.csv"), "--eirp-dbm", "14"
    local, remote = fadestat(*arguments), fadestat(*arguments, "--url", server.url)
    answer = json.loads(local.stdout)
    assert json.loads(remote.stdout)["site_gains_db"] == close(answer["site_gains_db"], 1e-3)
    assert answer["validation"]["summary"] in local.stderr.decode()
    assert verdicts([answer, RADIOS | {"site_selection": "any", "target_margin_db": 0}], SITES, [800]) == [("pass", "")]


# One cell, 500 m east of the site A, in which 27 of the 36 dB² of shadowing are explained.
(SITE,) = site_list([0])
MAST = {"sites": ["A"], "latitude_deg": 0, "longitude_deg": 30, "cells": [1], "gains_db": [-8], "explained": [0.75]}
CORRECTIONS = places_at(*degrees_of(np.array([500]))) | {"sigma_db": 6, "decorrelation_m": 100, "masts": [MAST]}
PLAIN = RADIOS | {
    "path_loss": {"model": "log_distance", "exponent": 3, "reference_distance_m": 1000, "reference_loss_db": 128},
    "shadowing_sigma_db": 6,
}
CORRECTED = PLAIN | {"site_gains_db": {"A": 2}, "corrections": CORRECTIONS, "measured_to_m": 1500}


def test_a_place_has_the_kriged_mean_and_sigma_near_the_log_and_the_plain_model_away_from_it():
    distances_m = np.array([500, 600, 2000])
    request = CORRECTED | places_at(*degrees_of(distances_m)) | {"fast_fading": False}
    found = ask("network", request, sites=[SITE])
    margins_db = 8.5 - 30 * np.log10(distances_m / 1000) + [-8, -8 / math.e, 0]
    assert found["margin_db"] == pytest.approx(margins_db, abs=1e-3)
    assert found["shadowing_sigma_db"] == [close(3, 1e-9), close(math.sqrt(36 - 27 / math.e**2), 0.1), 6]
    assert found["outage"] == close(special.ndtr(-margins_db / found["shadowing_sigma_db"]), 2e-3)


def test_several_sites_near_the_log_have_the_outage_of_their_corrected_margins():
    sites, place = site_list([0, 1500]), places_at(*degrees_of(np.array([500]))) | {"site_selection": "any"}
    by_hand = ask("network", PLAIN | place, sites=site_list([0, 1500], gain_db=[-6, 0]), shadowing_sigma_db=3)
    found = ask("network", CORRECTED | place, sites=sites)
    assert found["outage"] == close(by_hand["outage"], 1e-3)
    assert "the mean gain for sites that were not measured" in found["assumed"]


@pytest.mark.parametrize("other", [{"name": "B"}, {"latitude_deg": 0.001}])
def test_a_site_of_another_name_or_in_another_place_is_not_corrected(other):
    assert ask("network", CORRECTED | places_at([0], [30.0045]), sites=[SITE | other])["correction_db"] is None


def test_among_many_masts_one_that_a_correction_lifts_is_not_skipped():
    sites = site_list([0, *(500 + 30_000 * 1j ** np.linspace(0, 3.9, 40))])
    lifted = (
        MAST | {key: sites[9][key] for key in ("latitude_deg", "longitude_deg")} | {"sites": ["J"], "gains_db": [90]}
    )
    request = PLAIN | {"corrections": CORRECTIONS | {"masts": [lifted]}, "site_selection": "any"}
    assert ask("network", request | places_at(*degrees_of(np.array([500]))), sites=sites)["best_site"] == [10]


def test_a_pass_far_beyond_the_logs_distances_is_a_doubt():
    request = CORRECTED | places_at(*degrees_of(np.array([2900, 3100, 9000]))) | {"target_margin_db": -10}
    found = ask("network", request, sites=[SITE])
    assert (found["verdict"], "twice" in said(found, "beyond_measurements")) == (["pass", "check", "fail"], True)


def test_corrections_that_do_not_pair_up_are_refused():
    request = PLAIN | places_at([0], [30.01]) | {"sites": [SITE]}
    for mast, field in (({"cells": [2]}, "cells"), ({"explained": None}, "explained")):
        error = refusal("network", request, corrections=CORRECTIONS | {"masts": [MAST | mast]})
        assert error.pointer == f"/corrections/masts/0/{field}"


SAVED = json.loads((ROOT / "tests" / "release" / "1.2.0" / "fit.json").read_text())
STRONG = RADIOS | {"tx_power_dbm": 60, "target_margin_db": 0}


@pytest.mark.parametrize(
    ("warning", "verdict"),
    [
        ({"code": "lost_packets"}, "check"),
        ({"code": "varying_tx_power"}, "check"),
        ({"code": "strongest_cell_only"}, "check"),
        ({"code": "few_independent_samples", "is_doubt": False}, "pass"),
    ],
)
def test_a_saved_fit_that_warned_of_a_bias_gives_no_pass(warning, verdict):
    assert verdicts([SAVED | {"warnings": [warning]}, STRONG], [SITE], [500])[0][0] == verdict


def test_another_path_loss_drops_the_corrections_to_the_fitted_one():
    saved = SAVED | {"corrections": CORRECTIONS | {"masts": [MAST | {"gains_db": [-100]}]}}
    assert verdicts([saved, STRONG], [SITE], [500])[0][0] == "fail"
    assert verdicts([saved, STRONG, {"path_loss.exponent": 3}], [SITE], [500])[0][0] == "pass"


def test_gases_that_a_fit_holds_already_hold_back_a_fail():
    request = STRONG | {"frequency_mhz": 60_000, "target_margin_db": 45}
    ((verdict, warnings),) = verdicts([SAVED, request], [SITE], [1000])
    assert (verdict, "adds them again" in warnings) == ("check", True)


@pytest.mark.parametrize(
    ("more", "pointer"),
    [({}, "/site_names"), ({"site_names": ["Z"] * 8}, "/site_names"), ({"site_names": ["A"] * 9}, "/site_names"),
     ({"site": {"latitude_deg": 0, "longitude_deg": 30}}, "/site")],
)  # fmt: skip
def test_samples_must_name_their_sites(more, pointer):
    assert refusal("fit", places_at([1] * 8, [1] * 8) | more, samples_db=[-80] * 8, sites=SITES).pointer == pointer
