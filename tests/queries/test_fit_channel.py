"""From a log to a channel: the ranking, the margins, censoring, and whole drives."""

import math
import re
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from tests.asking import ask, close, codes, refusal
from tests.drives import clarke, drive, fading_db, shadowing_db
from tests.logs import csv_of, fit, fit_file, law, said

LINK = {"frequency_mhz": 450, "distance_m": 1000, "tx_power_dbm": 30, "sensitivity_dbm": -120}
MOTION = {"speed_kmh": 36, "frequency_mhz": 450}  # those of `drive`


def logged(seed, periods, per_period, **fading):
    return np.rint(fading_db(np.random.default_rng(seed), periods * per_period, per_period, **fading) - 80)


def true_margin_db(availability, alpha=2, mu=1, k_factor=0):
    if k_factor:
        return -10 * math.log10(stats.ncx2.ppf(1 - availability, 2, 2 * k_factor) / (2 + 2 * k_factor))
    power = stats.gengamma(mu, alpha / 2)
    return 10 * math.log10(power.mean() / power.ppf(1 - availability))


def merged(answer):
    """The margins of the channel in a `fade-margin` request, once both planning routes have taken it in silence."""
    margin = ask("fade-margin", answer["channel"], target_availabilities=[0.9, 0.99, 0.999, 0.9999])
    budget = ask("link-budget", LINK | answer["channel"], path_loss=answer["path_loss"] or {"model": "free_space"})
    assert margin["warnings"] == budget["warnings"] == []
    return margin["margin_db"], budget


def tally(runs, periods, per_period, **fading):
    firsts, covered, widths = Counter(), np.zeros(4), []
    for seed in range(runs):
        answer = fit(logged(seed, periods, per_period, **fading))
        firsts[answer["fits"][0]["fading"]["model"]] += 1
        for index, each in enumerate(answer["margins"]):
            covered[index] += each["low_db"] <= true_margin_db(each["availability"], **fading) <= each["high_db"]
        widths.append(each["high_db"] - each["low_db"])
    return firsts, covered.min(), np.median(widths)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "periods", "per_period", "fading"),
    [("rayleigh", 200, 100, {}), ("weibull", 500, 20, {"alpha": 2.5}), ("nakagami", 500, 20, {"mu": 1.5}),
     ("rice", 500, 20, {"k_factor": 3})],
)  # fmt: skip
def test_the_true_law_ranks_first_in_80_and_margins_cover_in_85_of_100_logs(model, periods, per_period, fading):
    firsts, covered, width_db = tally(100, periods, per_period, **fading)
    assert firsts[model] >= 80
    assert model == "rayleigh" or not firsts["rayleigh"]
    assert covered >= 85
    assert width_db < 12  # at 99.99 %


@pytest.mark.slow
def test_oversampled_rayleigh_is_rayleigh_and_its_neighbours_are_not():
    assert tally(5, 200, 100)[0] == {"rayleigh": 5}
    assert not (tally(2, 200, 100, alpha=2.5)[0] + tally(2, 200, 100, mu=1.5)[0])["rayleigh"]


@pytest.mark.slow
@pytest.mark.parametrize("fading", [{}, {"alpha": 3}, {"mu": 2.5}, {"k_factor": 6}, {"alpha": 1, "mu": 2}])
def test_margins_are_those_that_the_channel_gets_from_fade_margin(fading):
    answer = fit(logged(1, 2000, 8, **fading), sample_rate_hz=80)
    assert [each["margin_db"] for each in answer["margins"]] == close(merged(answer)[0], 1e-6)
    assert answer["margins"][1]["margin_db"] == close(true_margin_db(0.99, **fading), 0.05)
    assert answer["channel"].keys() == {"branches", "doppler_hz"}


@pytest.mark.slow
def test_availabilities_beyond_the_data_are_told():
    levels = 10 * np.log10(np.random.default_rng(1).exponential(size=50_000))
    assert fit(levels)["warnings"] == []
    assert "of 0.999 or more:" in said(fit(levels[:1000]), "beyond_data")
    assert [each["extrapolated"] for each in fit(np.maximum(levels, -15))["margins"]] == [False, True, True, True]


@pytest.mark.slow
@pytest.mark.parametrize(("k_factor", "delta", "model"), [(5, 0.5, "rice"), (5, 0, "rice"), (0, 0.7, "rayleigh")])
def test_two_branches_merge_and_may_be_rice(k_factor, delta, model):
    random = np.random.default_rng(1)
    first, other = (clarke(random, 16_000, 4) for _ in range(2))
    gains = np.array([first, math.sqrt(delta) * first + math.sqrt(1 - delta) * other]) + math.sqrt(k_factor)
    powers = np.abs(gains) ** 2 / (1 + k_factor) * [[1], [0.5]]
    levels = np.rint(10 * np.log10(powers) - 80)
    answer = fit(levels[0], second_samples_db=levels[1])
    assert [branch["model"] for branch in answer["branches"]] == [model] * 2
    assert abs(answer["separation"]["coefficient"] - delta) < 0.05
    assert abs(merged(answer)[0][1] + 10 * math.log10(np.quantile(powers.sum(axis=0), 0.01))) < 0.5


def test_censored_samples_match_scipys_maximum_likelihood():
    r = stats.weibull_min.rvs(2.7, size=2000, random_state=1)
    data = stats.CensoredData(
        r[(r > 0.6) & (r < 1.1)], left=np.full(sum(r <= 0.6), 0.6), right=np.full(sum(r >= 1.1), 1.1)
    )
    answer = fit(20 * np.log10(np.clip(r, 0.6, 1.1)))
    assert law(answer, "weibull")["fading"]["alpha"] == close(stats.weibull_min.fit(data, floc=0)[0], 1e-3)
    b, _, scale = stats.rice.fit(data, 1.5, floc=0, scale=0.5)
    assert law(answer, "rice")["fading"]["k_factor_db"] == close(10 * math.log10(b**2 / 2), 2e-3)
    assert law(answer, "rice")["fading"]["mean_power_db"] == close(10 * math.log10(scale**2 * (2 + b**2)), 2e-3)
    assert answer["measured"]["outage"][-1] == close(np.mean(r < 1.1), 1e-9)
    assert codes(answer) == {"censored", "beyond_data"}


@pytest.mark.slow
@pytest.mark.parametrize("limits_db", [(-78, 0), (-200, -80)])
def test_heavy_censoring_under_a_window_leaves_the_law_the_mean_and_the_doppler(limits_db):
    answer = fit(np.clip(logged(1, 1000, 20), *limits_db), sample_rate_hz=200, local_mean_window=800)
    assert answer["fits"][0]["fading"] == {"model": "rayleigh", "mean_power_db": close(-80, 0.005)}
    assert answer["doppler_hz"] == close(10, 0.1)
    assert codes(answer) - {"mean_mismatch"} == {"censored", "beyond_data"}


def test_unclear_readings_are_refused():
    error = refusal("fit", samples_db=[-55, -90] * 20)
    assert (error.code, "20 are -90, and 20 are -55" in error.detail) == ("unclear_readings", True)


def check_drive(answer, doppler_hz, exponent=3.5, sigma_db=6):
    assert abs(answer["trend"]["exponent"] - exponent) < 0.2
    assert abs(answer["shadowing_sigma_db"] - sigma_db) < 1
    assert answer["doppler_hz"] == (doppler_hz and close(doppler_hz, 0.1))
    assert abs(answer["trend"]["level_at_1km_db"] + 90) < 1


@pytest.mark.slow
def test_a_drive_gives_back_its_exponent_shadowing_and_doppler():
    times_s, distances_m, levels_db, doppler_hz = drive(1, rate_hz=180, duration_s=1000, decorrelation_m=15)
    answer = fit(levels_db, times_s=times_s, distances_m=distances_m, eirp_dbm=30, **MOTION)
    check_drive(answer, doppler_hz)
    assert answer["channel"]["branches"] == [{"model": "rayleigh"}]
    assert answer["local_mean_window"] == round(40 * 180 / doppler_hz)
    assert codes(answer) <= {"beyond_data"}
    margins_db, budget = merged(answer)
    assert [each["margin_db"] for each in answer["margins"]] == close(margins_db, 1e-6)
    assert budget["rx_power_dbm"] == close(answer["trend"]["level_at_1km_db"], 1e-9)


@pytest.mark.slow
def test_drives_from_files_with_timestamps_with_or_without_a_speed_or_a_floor():
    for seed, options, floor_db in [(2, MOTION, -200), (3, {}, -200), (4, MOTION, -102)]:
        times_s, distances_m, levels_db, doppler_hz = drive(seed, rate_hz=125, duration_s=2000, decorrelation_m=20)
        stamps = np.datetime64("2026-03-01T23:50") + np.rint(1000 * times_s).astype("timedelta64[ms]")
        text = csv_of("time;km;rssi", stamps, np.round(distances_m / 1000, 4), np.maximum(levels_db, floor_db))
        check_drive(fit_file(text, time_column="time", distance_column="km", **options), doppler_hz)


@pytest.mark.slow
def test_the_exponents_interval_covers_in_85_of_100_single_runs_outward():
    trends = []
    for seed in range(100):
        _, distances_m, levels_db, _ = drive(seed, rate_hz=1, duration_s=400, legs=1, decorrelation_m=50)
        trends.append(fit(levels_db, distances_m=distances_m)["trend"])
    assert sum(each["exponent_low"] <= 3.5 <= each["exponent_high"] for each in trends) >= 85


@pytest.mark.slow
@pytest.mark.parametrize(("mu", "decorrelation_m", "floor_db"), [(1, 30, -200), (1, 0.1, -200), (math.inf, 30, -100)])
def test_a_slow_log_still_gives_the_trend_and_the_shadowing(mu, decorrelation_m, floor_db):
    times_s, distances_m, levels_db, _ = drive(
        1, rate_hz=1, duration_s=3000, legs=20, mu=mu, decorrelation_m=decorrelation_m
    )
    answer = fit(np.maximum(levels_db, floor_db), times_s=times_s, distances_m=distances_m, **MOTION)
    check_drive(answer, None)
    assert "too slow to see fast fading at all" in said(answer, "sampling_too_slow")
    assert codes(answer) & {"fading_unresolved", "lost_packets"} == {"fading_unresolved"}
    assert [each["margin_db"] for each in answer["margins"]] == close(merged(answer)[0], 1e-6)


def test_a_trend_that_cannot_be_is_no_path_loss():
    _, distances_m, levels_db, _ = drive(1, rate_hz=1, duration_s=200)
    losses = fit(-levels_db, distances_m=distances_m, eirp_dbm=30)
    assert (losses["path_loss"], "set quantity to path_loss" in said(losses, "uncertain_trend")) == (None, True)
    parked = fit(levels_db, distances_m=[50] * 200)
    assert (parked["trend"], "trend_unavailable" in codes(parked)) == (None, True)


def test_lost_rows_and_rows_in_reverse_leave_the_doppler():
    levels = logged(1, 1000, 20)
    kept = np.flatnonzero(np.random.default_rng(1).random(len(levels)) > 0.3)[::-1]
    answer = fit(levels[kept], times_s=kept / 200)
    assert (answer["sample_rate_hz"], answer["doppler_hz"]) == (close(200, 1e-9), close(10, 0.05))
    assert codes(answer) == {"time_gaps", "beyond_data"}
    assert "rate_mismatch" in codes(fit(levels[:500], times_s=np.arange(500) / 200, sample_rate_hz=100))


@pytest.mark.slow
def test_a_speed_column_leaves_out_the_stops_and_checks_the_doppler():
    speeds_kmh = np.tile(np.repeat([36, 0, 18], 2000), 4)
    travel = np.cumsum(speeds_kmh) // 18  # in 1/40 wavelength, at 300 Hz and 450 MHz
    text = csv_of("rssi;speed", logged(1, 601, 40)[travel], speeds_kmh)
    answer = fit_file(text, speed_column="speed", frequency_mhz=450, sample_rate_hz=300)
    assert (answer["rows_used"], answer["doppler_hz"]) == (16_000, close(11.25, 0.1))
    assert codes(answer) == {"standing_still", "beyond_data"}
    assert "doppler_mismatch" in codes(fit_file(text, speed_column="speed", frequency_mhz=900, sample_rate_hz=300))


@pytest.mark.slow
def test_warnings_about_the_window_suggest_40_wavelengths():
    levels = np.rint(logged(1, 2000, 20) + shadowing_db(np.random.default_rng(1), 40_000, 6, 3000))
    for options, code in [({}, "drifting_mean"), ({"local_mean_window": 50}, "short_window")]:
        assert int(re.search(r"window to about (\d+)", said(fit(levels, **options), code))[1]) == close(800, 0.2)


@pytest.mark.slow
def test_wild_times_distances_and_speeds_get_a_sound_answer():
    random = np.random.default_rng(1)
    for _ in range(12):
        count = int(random.integers(12, 300))
        times_s = random.choice([1e-9, 1, 1e6]) * np.cumsum(random.choice([-3, 0, 1, 1, 1, 1, 1, 500], count))
        answer = fit(
            np.rint(random.normal(-80, random.choice([0, 0.5, 20]), count)),
            times_s=times_s,
            distances_m=random.choice([0, 1e-3, 1, 1, 40, 1e9], count),
            speed_kmh=float(random.choice([0, 1e-6, 5, 1e6])),
            frequency_mhz=900,
            eirp_dbm=14,
        )
        assert all(each["low_db"] <= each["margin_db"] <= each["high_db"] for each in answer["margins"])
        assert ask("fade-margin", answer["channel"], target_availabilities=[0.99])["warnings"] == []
