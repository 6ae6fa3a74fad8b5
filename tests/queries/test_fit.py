import math

import numpy as np
import pytest
from scipy import signal, stats

from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, weibull
from tests.logs import fit, law


def measured(branches, periods, per_period=20, seed=1, **more):
    """Whole-dB readings of each branch, at a Doppler of 10 Hz."""
    request = {"branches": branches, "doppler_hz": 10, "duration_s": periods / 10, "sample_rate_hz": 10 * per_period}
    trace = ask("simulate", request | more, levels_db=[0], seed=seed, trace=True)["trace"]
    return [np.rint(branch["envelope_db"]) for branch in trace["branches"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fading", "shape"),
    [(weibull(1.5, -80), "alpha"), (weibull(5, -80), "alpha"), (nakagami(0.5, -80), "m"), (nakagami(12, -80), "m"),
     ({"model": "rice", "k_factor_db": 7, "mean_power_db": -80}, "k_factor_db")],
)  # fmt: skip
@pytest.mark.parametrize("per_period", [8, 50])
def test_rounded_simulations_give_back_their_parameters(fading, shape, per_period):
    answer = fit(measured([fading], 5000, per_period)[0], sample_rate_hz=10 * per_period)
    assert law(answer, fading["model"])["fading"][shape] == close(fading[shape], 0.05)
    assert answer["fits"][0]["fading"]["model"] == fading["model"]
    assert 10 ** (answer["fits"][0]["fading"]["mean_power_db"] / 10) == close(1e-8, 0.1)
    assert answer["doppler_hz"] == close(10, 0.1)
    assert answer["resolution_db"] == 1
    assert codes(answer) - {"beyond_data"} <= ({"sampling_too_slow"} if per_period < 12 else set())


@pytest.mark.parametrize(
    ("branches", "delta"),
    [([weibull(3, -70), weibull(1.8, -75)], 0.6), ([nakagami(8, -70)] * 2, 0.9), ([RAYLEIGH] * 2, 0)],
)
@pytest.mark.slow
def test_two_branches_give_their_correlation_and_paste_into_other_requests(branches, delta):
    first, second = measured(branches, 5000, separation=correlated(delta))
    answer = fit(first, second_samples_db=second.tolist(), sample_rate_hz=200, local_mean_window=20_000)
    assert abs(answer["separation"]["coefficient"] - delta) < 0.05
    channel = {field: answer[field] for field in ("branches", "separation", "doppler_hz")}
    level = {"levels_db": [branches[0].get("mean_power_db", 0) - 3], "combiners": ["mrc"]}
    truth = ask("combiner", level, branches=branches, separation=correlated(delta), doppler_hz=10)["curves"][0]
    assert ask("combiner", channel | level)["curves"][0]["lcr_hz"] == close(truth["lcr_hz"], 0.25)
    link = {
        "frequency_mhz": 900,
        "tx_power_dbm": 0,
        "sensitivity_dbm": -100,
        "path_loss": {"model": "fixed", "loss_db": 80},
    }
    assert (
        ask("link-budget", link | channel, combiner="sc", shadowing_sigma_db=answer["shadowing_sigma_db"])["outage"]
        < 0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize(("fading", "shape"), [(weibull(2.6, -60), "alpha"), (nakagami(2, -60), "m")])
def test_intervals_cover_the_truth_in_85_of_100_correlated_runs(fading, shape):
    covered, widths = {shape: 0, "mean_power_db": 0}, []
    for seed in range(100):
        for interval in law(fit(measured([fading], 400, seed=seed)[0]), fading["model"])["intervals"]:
            covered[interval["parameter"]] += interval["low"] <= fading[interval["parameter"]] <= interval["high"]
            widths += [interval["high"] / interval["low"]] * (interval["parameter"] == shape)
    assert min(covered.values()) >= 85, covered
    assert np.median(widths) < 1.35


def test_exact_samples_match_scipys_maximum_likelihood():
    r = stats.weibull_min.rvs(2.7, size=5000, random_state=1)
    answer = fit(20 * np.log10(r))
    alpha, _, scale = stats.weibull_min.fit(r, floc=0)
    found = law(answer, "weibull")
    assert found["fading"]["alpha"] == close(alpha, 1e-4)
    assert found["log_likelihood"] == close(
        np.sum(stats.weibull_min.logpdf(r, alpha, 0, scale) + np.log(r * math.log(10) / 20)), 1e-8
    )
    assert found["aic"] == close(4 - 2 * found["log_likelihood"], 1e-12)
    assert found["ks_distance"] == close(stats.kstest(r, stats.weibull_min(alpha, 0, scale).cdf).statistic, 0.01)
    assert law(answer, "nakagami")["fading"]["m"] == close(stats.gamma.fit(r**2, floc=0)[0], 1e-4)
    for each in answer["fits"]:  # of independent samples, it is Schwarz's criterion itself
        extra = len(each["intervals"]) - len(found["intervals"])
        schwarz = extra * math.log(5000) - 2 * (each["log_likelihood"] - found["log_likelihood"])
        assert each["bic"] == close(schwarz, 0.15)
    assert (answer["resolution_db"], answer["doppler_hz"], codes(answer)) == (0, None, {"beyond_data"})


def test_coarse_readings_are_intervals():
    readings = 3 * np.rint(10 * np.log10(stats.gamma.rvs(6, size=40_000, random_state=1) / 6) / 3)
    assert law(fit(readings, resolution_db=3), "nakagami")["fading"]["m"] == close(6, 0.03)
    assert law(fit(readings, resolution_db=0), "nakagami")["fading"]["m"] < 5.2


@pytest.mark.slow
def test_the_local_mean_is_removed_and_reported_as_shadowing():
    (fast,) = measured([nakagami(2, -90)], 20_000)
    slow = signal.sosfiltfilt(
        signal.butter(4, 1e-4, output="sos"), np.random.default_rng(1).normal(size=3 * len(fast))
    )[len(fast) : -len(fast)]
    readings = np.rint(fast + 6 * (slow - slow.mean()) / slow.std())
    assert "drifting_mean" in codes(fit(readings))
    answer = fit(readings, local_mean_window=1500, sample_rate_hz=200)
    assert law(answer, "nakagami")["fading"]["m"] == close(2, 0.05)
    assert answer["shadowing_sigma_db"] == close(6, 0.05)
    assert answer["doppler_hz"] == close(10, 0.1)
    assert codes(answer) <= {"beyond_data"}


@pytest.mark.slow
def test_warnings_name_what_the_data_cannot_support():
    random = np.random.default_rng(1)
    (good,) = measured([weibull(2, -80)], 2000)
    assert "few_independent_samples" in codes(fit(measured([RAYLEIGH], 20, 200)[0]))
    assert "nearly_constant" in codes(fit(np.rint(random.normal(-55, 0.5, 600))))
    assert "nearly_constant" in codes(fit([-55.0] * 50))
    assert "poor_fit" in codes(fit(good + 25 * random.integers(2, size=len(good))))
    assert "held_values" in codes(fit(np.repeat(good[::20], 4)))
    assert "lognormal_levels" in codes(fit(np.rint(random.normal(-80, 8, 3000))))
    assert "interleaved_sources" in codes(fit(good[::20] + 9 * (np.arange(2000) % 3)))
    assert fit(np.repeat(good[::20], 4), sample_rate_hz=1)["doppler_hz"] is None
    assert "short_window" in codes(fit(good, local_mean_window=40))
    slow = fit(good[::15], sample_rate_hz=200 / 15)
    assert (slow["doppler_hz"], codes(slow)) == (None, {"sampling_too_slow", "beyond_data"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fading", "per_period", "noise_db"),
    [(RAYLEIGH, 400, 1), (RAYLEIGH, 30, 2), ({"model": "nakagami", "m": 3}, 60, 0.5)],
)
def test_noise_in_the_readings_leaves_the_doppler(fading, per_period, noise_db):
    (levels_db,) = measured([fading], 500, per_period)
    noisy_db = np.rint(levels_db + np.random.default_rng(1).normal(0, noise_db, len(levels_db)))
    assert fit(noisy_db, sample_rate_hz=10 * per_period)["doppler_hz"] == close(10, 0.1)


def test_outliers_are_flagged_and_left_out():
    (good,) = measured([weibull(2, -80)], 500)
    answer = fit([*good, 127, 0, -999])
    assert (codes(answer), answer["samples_used"]) == ({"outliers", "beyond_data"}, len(good))
    assert answer["fits"] == fit(good)["fits"]


def test_refusals():
    assert refusal("fit", samples_db=[1, 2]).pointer == "/samples_db"
    assert refusal("fit", samples_db=[1] * 9, second_samples_db=[1] * 10).pointer == "/second_samples_db"
    assert refusal("fit", samples_db=[1] * 9, local_mean_window=10).pointer == "/local_mean_window"
    assert refusal("fit", samples_db=[1] * 9, times_s=[1] * 10).pointer == "/times_s"
    assert refusal("fit", samples_db=[1] * 9, distances_m=[-1] * 9).pointer == "/distances_m/0"
