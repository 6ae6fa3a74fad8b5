"""Lost packets: as blanks, as skips of a counter, as gaps in time, or simply absent. And logs that lost none."""

import math

import numpy as np
import pytest

from tests.asking import ask, close, codes
from tests.drives import drive, fading_db
from tests.logs import csv_of, fit, fit_file

COUNT = 4000
RANDOM = np.random.default_rng(1)
DISTANCES_M = np.abs(np.arange(COUNT) * 10.0 % 5000 - 2500) + 100  # out and back
MEANS_DBM = -112 - 28 * np.log10(DISTANCES_M / 1000)  # from 14 dBm, a loss of 126 dB at 1 km
FADES_DB = 10 * np.log10(RANDOM.exponential(size=COUNT))
LEVELS_DBM = np.rint(MEANS_DBM + RANDOM.normal(0, 5, COUNT) + FADES_DB)
CHANCES, NOISES_DB = RANDOM.random(COUNT), RANDOM.normal(0, 1.5, COUNT)


def logged(levels_dbm, heard, form, **columns):
    """`form` says what a lost packet leaves."""
    if form == "blank":
        return fit(np.where(heard, levels_dbm, np.nan), **columns)
    columns |= {"counters": np.arange(COUNT) % 1500} if form == "counter" else {}
    columns |= {"times_s": 60.0 * np.arange(COUNT)} if form == "time" else {}
    kept = {name: each[heard] if isinstance(each, np.ndarray) else each for name, each in columns.items()}
    return fit(levels_dbm[heard], **kept)


def check_model(answer, error=1):
    found = answer["trend"]["exponent"], answer["trend"]["loss_at_1km_db"], answer["shadowing_sigma_db"]
    assert (np.abs(np.subtract(found, [2.8, 126, 5])) < error * np.array([0.12, 0.5, 0.4])).all(), found
    assert answer["channel"]["branches"] == [{"model": "rayleigh"}]
    assert not any(each["is_doubt"] for each in answer["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(("form", "error"), [("blank", 1), ("counter", 1), ("absent", 2)])
@pytest.mark.parametrize("given", [{}, {"sensitivity_dbm": -123.5}, {"sensitivity_dbm": -140}])
def test_a_drive_gives_its_model_however_its_losses_show(form, error, given):
    heard = LEVELS_DBM > -123.5
    answer = logged(LEVELS_DBM, heard, form, distances_m=DISTANCES_M, eirp_dbm=14, **given)
    check_model(answer, error)
    skipped = (np.diff(np.flatnonzero(heard) % 1500) - 1).clip(0).sum()  # not those at either end, or at a restart
    lost = {"blank": np.sum(~heard), "counter": skipped, "absent": close(np.sum(~heard), 0.2)}[form]
    assert (answer["sensitivity_dbm"], answer["packets_lost"]) == (-123.5, lost)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["blank", "counter", "absent"])
def test_collisions_are_no_weakness_and_a_soft_edge_is_still_an_edge(form):
    for heard in ((LEVELS_DBM > -123.5) & (CHANCES > 0.2), LEVELS_DBM > -123.5 + NOISES_DB):
        check_model(logged(LEVELS_DBM, heard, form, distances_m=DISTANCES_M, eirp_dbm=14), 3)
    answer = logged(LEVELS_DBM, CHANCES > 0.2, form, distances_m=DISTANCES_M, eirp_dbm=14)
    check_model(answer)
    assert (answer["sensitivity_dbm"], answer["packets_lost"]) == (None, 0)


@pytest.mark.slow
def test_readings_that_crowd_down_to_the_sensitivity_are_no_floor():
    random = np.random.default_rng(1)
    distances_m = 2500 * np.sqrt(random.uniform(0.001, 1, 60_000))
    levels_dbm = np.rint(-112 - 28 * np.log10(distances_m / 1000) + random.normal(0, 7, 60_000))
    for sensitivity_dbm in (-114.5, -112.5):
        heard = levels_dbm > sensitivity_dbm
        answer = fit(levels_dbm[heard], distances_m=distances_m[heard])
        assert (answer["trend"]["exponent"], "censored" in codes(answer)) == (close(2.8, 0.05), False)


@pytest.mark.slow
def test_markers_here_and_there_do_not_hide_that_the_weak_packets_are_absent():
    heard = LEVELS_DBM > -123.5
    check_model(fit(np.where(CHANCES > 0.08, LEVELS_DBM, 127)[heard], distances_m=DISTANCES_M[heard], eirp_dbm=14), 2)


@pytest.mark.slow
def test_a_counter_places_no_packets_between_rows_that_are_far_apart():
    order = np.argsort(CHANCES)
    check_model(logged(LEVELS_DBM[order], LEVELS_DBM[order] > -123.5, "counter", distances_m=DISTANCES_M[order],
                       eirp_dbm=14), 2)  # fmt: skip


@pytest.mark.parametrize(
    "form", ["blank", *(pytest.param(each, marks=pytest.mark.slow) for each in ("counter", "time", "absent"))]
)
def test_a_fixed_sensor_gives_its_law(form):
    levels_dbm = np.rint(FADES_DB - 115)
    answer = logged(levels_dbm, levels_dbm > -120.5, form)
    assert answer["fits"][0]["fading"] == {"model": "rayleigh", "mean_power_db": close(-115, 0.002)}
    assert answer["packets_lost"] == close(COUNT * -math.expm1(-(10**-0.55)), 0.1)


@pytest.mark.slow
def test_a_fast_trace_keeps_its_doppler_where_the_times_show_its_losses():
    levels_dbm = np.rint(fading_db(np.random.default_rng(1), 20_000, 20) - 90)
    (heard,) = (levels_dbm > -95.5).nonzero()
    assert fit(levels_dbm[heard], times_s=heard / 200)["doppler_hz"] == close(10, 0.05)
    assert fit(levels_dbm[heard], sample_rate_hz=200)["doppler_hz"] is None


def test_a_sensitivity_above_the_readings_is_not_used():
    answer = fit(np.rint(FADES_DB - 115), sensitivity_dbm=-110)
    assert (answer["packets_lost"], "ignored_field" in codes(answer)) == (0, True)


@pytest.mark.slow
def test_a_file_gives_its_counter_its_snr_and_its_transmit_power_by_their_headings():
    powers_dbm = np.where(DISTANCES_M < 800, 8, 14)
    signals_dbm, heard = LEVELS_DBM + powers_dbm - 14, LEVELS_DBM + powers_dbm - 14 > -123.5
    rssis_dbm = np.rint(10 * np.log10(10 ** (signals_dbm / 10) + 10**-11.0))
    columns = np.arange(COUNT), DISTANCES_M, rssis_dbm, signals_dbm + 110, powers_dbm
    text = csv_of("fcnt;distance_m;rssi;snr;tx power (dBm)", *(each[heard] for each in columns))
    answer = fit_file(text, distance_column=2, eirp_dbm=14)
    check_model(answer)
    assert answer["packets_lost"] == close(np.sum(~heard), 0.01)


@pytest.mark.slow
def test_losses_are_found_in_90_and_imagined_in_3_of_100_short_drives():
    found = np.zeros(2)
    for seed in range(100):
        _, distances_m, levels_db, _ = drive(seed, rate_hz=1, duration_s=600, legs=2, decorrelation_m=50)
        for index, kept in enumerate([levels_db > -300, levels_db >= np.quantile(levels_db, 0.15)]):
            found[index] += fit(levels_db[kept], distances_m=distances_m[kept])["packets_lost"] > 0
    assert found[0] <= 3
    assert found[1] >= 90


@pytest.mark.slow
def test_the_gases_count_once():
    """15 dB/km at 60 GHz would otherwise bend the exponent, and then be added again."""
    link = {"frequency_mhz": 60_000, "tx_power_dbm": 40, "sensitivity_dbm": -90, "distance_m": 1000}
    truth = ask("link-budget", link, path_loss={"model": "log_distance", "exponent": 2.2})
    distances_m = np.geomspace(20, 1000, COUNT)
    levels_dbm = (
        truth["rx_power_dbm"] - 22 * np.log10(distances_m / 1000) + truth["gas_loss_db"] * (1 - distances_m / 1000)
    )
    answer = fit(levels_dbm + NOISES_DB, distances_m=distances_m, eirp_dbm=40, frequency_mhz=60_000)
    assert (truth["gas_loss_db"], answer["trend"]["exponent"]) == (close(15, 0.05), close(2.2, 0.01))
    assert ask("link-budget", link, path_loss=answer["path_loss"])["rx_power_dbm"] == close(
        truth["rx_power_dbm"], 0.002
    )
