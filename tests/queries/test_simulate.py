import math
import tracemalloc

import numpy as np
import pytest
from scipy import special

from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull

UNEQUAL = [weibull(3, 0), weibull(1.6, -4)]
VON_MISES = {"kind": "von_mises", "kappa": 4, "mean_angle_deg": 50}
RAYS = {"kind": "rays", "angles_deg": [10, 75, 140, 220, 300], "powers_db": [0, -2, -5, -3, -7]}
OFFSET = {"frequency_offset_hz": 1.2e5, "delay_spread_s": 1e-6}
RICE = {"model": "rice", "k_factor_db": 4}
HOYT = {"model": "hoyt", "q": 0.4}
INDEPENDENT = {"kind": "independent"}
RUN = {"doppler_hz": 20, "duration_s": 250, "seed": 1}


def assert_within_four_errors(counted, theory):
    for field, error in (("outage", "outage_stderr"), ("lcr_hz", "lcr_stderr_hz"), ("afd_s", "afd_stderr_s")):
        if theory[field]:
            assert (np.abs(np.subtract(counted[field], theory[field])) < 4 * np.array(counted[error])).all(), field
            assert (np.divide(counted[error], theory[field]) < 0.12).all(), "errors this wide would hide anything"


@pytest.mark.slow
@pytest.mark.parametrize(
    "channel",
    [
        {"branches": UNEQUAL, "separation": spaced(0.2, 0)},
        {"branches": UNEQUAL, "separation": spaced(0.2, 90)},
        {"branches": [nakagami(2), nakagami(2, -2)], "separation": spaced(0.15, 30)},
        {"branches": [nakagami(1.5)] * 2, "separation": spaced(0.1, 0, **OFFSET)},
        {"branches": [nakagami(0.5)] * 2, "separation": correlated(0.6)},
        {"branches": UNEQUAL, "separation": spaced(0.1, 60, time_lag_s=0.012)},
        {"branches": UNEQUAL, "separation": {"kind": "envelope_correlation", "coefficient": 0.5}},
        {"branches": UNEQUAL, "separation": {"kind": "independent"}},
        {"branches": UNEQUAL, "separation": spaced(0.4, 25), "scattering": VON_MISES},
        {"branches": [nakagami(2)] * 2, "separation": spaced(0.4, 25), "scattering": VON_MISES},
        {
            "branches": UNEQUAL,
            "separation": spaced(0.3, 140, **OFFSET),
            "scattering": RAYS,
            "duration_s": 900,
            "sample_rate_hz": 6000,
        },
    ],
)
def test_two_branches_agree_with_the_combiner(channel):
    request = RUN | channel | {"levels_db": [-4, 1]}
    theory = ask(
        "combiner",
        {key: value for key, value in request.items() if key not in ("duration_s", "seed", "sample_rate_hz")},
    )
    for counted, curve in zip(ask("simulate", request)["curves"], theory["curves"], strict=True):
        assert counted["combiner"] == curve["combiner"]
        assert_within_four_errors(counted, curve)


MAST = {"antennas_at": "base", "scattering": VON_MISES | {"kappa": 40}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "combiner"),
    [
        (MAST | {"branches": UNEQUAL, "separation": spaced(1.2, 130)}, "egc"),
        (MAST | {"branches": [nakagami(1.5)] * 2, "separation": spaced(1, 0)}, "sc"),
        (MAST | {"branches": [RICE] * 3, "separation": spaced(0.5), "direct_path_angle_deg": 40}, "mrc"),
        (MAST | {"branches": [RAYLEIGH] * 3, "separation": spaced(0.3, **OFFSET), "scattering": RAYS}, "mrc"),
        (MAST | {"branches": [RICE, nakagami(2, -3)] * 2, "separation": spaced(1, cross_polar=True)}, "mrc"),
        ({"branches": [RICE, RAYLEIGH] * 2, "separation": spaced(0.1, 30, cross_polar=True, **OFFSET)}, "mrc"),
        ({"branches": UNEQUAL * 2, "separation": spaced(0.15, 0, cross_polar=True)}, "sc"),
        pytest.param(
            MAST | {"branches": UNEQUAL * 2, "separation": spaced(1, cross_polar=True)},
            "egc",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_fades_counted_at_a_mast_and_on_cross_polar_pairs_agree_with_the_combiner(channel, combiner):
    request = channel | {"levels_db": [0, 4], "combiners": [combiner], "doppler_hz": 20}
    assert_within_four_errors(ask("simulate", RUN | request)["curves"][0], ask("combiner", request)["curves"][0])


@pytest.mark.parametrize(
    ("fading", "scattering"),
    [
        (weibull(1.4, -70), None),
        ({"model": "rice", "k_factor_db": 6, "mean_power_db": -70}, None),
        ({"model": "alpha_mu", "alpha": 1.2, "mu": 3.5, "mean_power_db": -70}, VON_MISES),
        (nakagami(1, -70), VON_MISES | {"kappa": 2000, "mean_angle_deg": 0}),
    ],
)
def test_one_branch_agrees_with_the_envelope(fading, scattering):
    setting = {"levels_db": [-78, -68], "scattering": scattering, "doppler_hz": 20}
    slow = scattering and scattering["kappa"] > 100
    counted = ask("simulate", RUN | setting, branches=[fading], duration_s=3e5 if slow else 500)["curves"][0]
    assert_within_four_errors(counted, ask("envelope", setting, fading=fading))


@pytest.mark.slow
def test_independent_branches_of_different_laws_multiply_under_selection():
    branches = [nakagami(1.5, -1), RICE, weibull(3, 1), nakagami(0.5)]
    setting = {"levels_db": [-1, 2], "doppler_hz": 20}
    alone = [ask("envelope", setting, fading=fading) for fading in branches]
    outages, rates = (np.array([each[field] for each in alone]) for field in ("outage", "lcr_hz"))
    outage, lcr_hz = outages.prod(axis=0), outages.prod(axis=0) * (rates / outages).sum(axis=0)
    (counted,) = ask("simulate", RUN | setting, branches=branches, separation=INDEPENDENT, combiners=["sc"])["curves"]
    assert_within_four_errors(counted, {"outage": list(outage), "lcr_hz": list(lcr_hz), "afd_s": list(outage / lcr_hz)})


def test_a_trace_has_the_given_matrix_and_the_direct_paths_doppler_shift():
    def gains(**fields):
        run = {"levels_db": [0], "doppler_hz": 1, "sample_rate_hz": 4, "duration_s": 5000, "seed": 3, "trace": True}
        traces = ask("simulate", run | fields)["trace"]["branches"]
        return np.array(
            [10 ** np.divide(t["envelope_db"], 20) * np.exp(1j * np.radians(t["phases_deg"])) for t in traces]
        )

    matrix = np.array([[1, 0.6j, -0.3], [-0.6j, 1, 0.2 + 0.4j], [-0.3, 0.2 - 0.4j, 1]])
    separation = {"kind": "matrix", "real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
    found = gains(branches=[RAYLEIGH] * 3, separation=separation)
    assert np.abs(found @ found.conj().T / found.shape[1] - matrix).max() < 0.04

    # From 60°, the direct path turns at half the maximum Doppler, and reaches an antenna λ/2 ahead 90° earlier.
    separation = {"kind": "array", "x_wavelengths": [0, 0.5], "y_wavelengths": [0, 0]}
    found = gains(branches=[RICE] * 2, separation=separation, scattering=VON_MISES, direct_path_angle_deg=60)
    direct = (found * np.exp(-2j * np.pi * 0.5 * np.arange(found.shape[1]) / 4)).mean(axis=1)
    assert np.abs(direct - np.array([1, 1j]) / math.sqrt(1 + 10**-0.4)).max() < 0.03


def test_a_half_cluster_that_cannot_hold_the_correlation_is_refused():
    request = RUN | {"branches": [nakagami(1.5)] * 3, "levels_db": [3], "duration_s": 20, "combiners": ["mrc"]}
    in_beam = {"separation": spaced(0.3), "scattering": VON_MISES}
    assert "whole μ" in refusal("simulate", request | in_beam).detail
    for channel in (
        {"separation": spaced(0.383, 30)},  # neighbours are uncorrelated, and the next ones are not
        in_beam | {"branches": [nakagami(2)] * 3},
        in_beam | {"separation": INDEPENDENT},
        in_beam | {"combiners": ["none"]},
    ):
        assert codes(ask("simulate", request | channel)) == set()


def test_many_beats_against_nearly_still_waves_get_a_warning():
    narrow = {"scattering": VON_MISES | {"kappa": 500, "mean_angle_deg": 0}, "direct_path_angle_deg": 90}
    assert codes(ask("simulate", RUN | narrow, branches=[RICE], levels_db=[0], duration_s=50)) == {"short_run"}


@pytest.mark.parametrize("fading", [RAYLEIGH, weibull(3), weibull(1.2), nakagami(2), nakagami(3)])
def test_phase_crossings_agree_with_the_gpcr(fading):
    phases_deg = [-100, 15, 45, 170]
    counted = ask("simulate", RUN, branches=[fading], levels_db=[0], phases_deg=phases_deg)
    theory = np.array(ask("gpcr", fading=fading, doppler_hz=20, phases_deg=phases_deg)["rate_hz"])
    assert (
        np.abs(counted["phase_crossing_rate_hz"] - theory) <= 4 * np.array(counted["phase_crossing_stderr_hz"])
    ).all()
    assert counted["phase_crossing_rate_hz"] == close(theory, 0.08)


@pytest.mark.slow
def test_mean_power_and_autocorrelation():
    request = {"branches": [weibull(2, -3)], "levels_db": [0], "doppler_hz": 5, "sample_rate_hz": 100, "trace": True}
    (branch,) = ask("simulate", request, duration_s=4000, seed=2)["trace"]["branches"]
    signal = 10 ** (np.array(branch["envelope_db"]) / 20) * np.exp(1j * np.radians(branch["phases_deg"]))
    power, lags = np.mean(np.abs(signal) ** 2), np.arange(1, 100)
    assert power == close(10**-0.3, 0.035)
    found = np.array([np.vdot(signal[:-lag], signal[lag:]) / len(signal) / power for lag in lags])
    assert np.abs(found - special.j0(2 * np.pi * 5 * lags / 100)).max() < 0.035


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_rayleigh_rate_is_within_two_percent_at_20000_periods(seed):
    answer = ask("simulate", branches=[RAYLEIGH], doppler_hz=1, duration_s=20_000, levels_db=[-10, 0], seed=seed)
    assert answer["curves"][0]["lcr_hz"] == close([math.sqrt(2 * math.pi * x) * math.exp(-x) for x in (0.1, 1)], 0.02)
    assert answer["warnings"] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("branches", "level_db"),
    [
        ([RAYLEIGH] * 2, -10),
        ([weibull(4)] * 2, -4),
        ([nakagami(0.5)] * 2, -10),
        ([nakagami(3)] * 2, -2),
        ([RAYLEIGH], -25),
        ([RICE, RAYLEIGH, RICE, RAYLEIGH], -1),
    ],
)
def test_default_sampling_misses_under_one_percent(branches, level_db):
    # A rate that is 4 times higher samples the same waves, so the difference is all missed fades.
    request = RUN | {"branches": branches, "levels_db": [level_db], "duration_s": 200}
    request |= {"separation": spaced(0.5)} if len(branches) > 1 else {}
    rate_hz = 160 * math.floor(ask("simulate", request, duration_s=20)["sample_rate_hz"] / 160)
    usual, dense = (ask("simulate", request, sample_rate_hz=factor * rate_hz)["curves"] for factor in (1, 4))
    for ours, nearly_all in zip(usual, dense, strict=True):
        assert ours["lcr_hz"] == close(nearly_all["lcr_hz"], 0.0075)


def test_coarse_sampling_and_rare_fades_get_warnings():
    assert codes(ask("simulate", RUN, branches=[RAYLEIGH], levels_db=[-15], sample_rate_hz=400)) == {"coarse_sampling"}
    rare = ask("simulate", RUN, branches=[RAYLEIGH], levels_db=[-150])
    assert (rare["curves"][0]["afd_s"], codes(rare)) == ([None], {"few_fades", "undefined_value"})


def test_a_seed_repeats_the_run_and_the_counts_are_those_of_the_trace():
    branches = [*UNEQUAL, RICE | {"mean_power_db": -5}]
    request = {"branches": branches, "separation": spaced(0.3), "doppler_hz": 10, "duration_s": 9, "levels_db": [-1]}
    first = ask("simulate", request, trace=True)
    assert ask("simulate", request, seed=first["seed"]) == first | {"trace": None}
    assert ask("simulate", request, seed=first["seed"] + 1)["curves"] != first["curves"]
    r = 10 ** (np.array([branch["envelope_db"] for branch in first["trace"]["branches"]]) / 20)
    outputs = (r[0], r.max(axis=0), r.sum(axis=0) / math.sqrt(3), np.linalg.norm(r, axis=0))
    for curve, output in zip(first["curves"], outputs, strict=True):
        faded = 20 * np.log10(output) < -1
        assert curve["outage"] == close([faded.mean()], 1e-12)
        assert curve["lcr_hz"] == close([np.sum(faded[:-1] > faded[1:]) / len(faded) * first["sample_rate_hz"]], 1e-12)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_duration():
    def peak_bytes(duration_s):
        tracemalloc.start()
        ask("simulate", RUN, branches=[RAYLEIGH], levels_db=[0], duration_s=duration_s)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(8000) < 1.2 * peak_bytes(800)


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"branches": [nakagami(1.3)]}, "/branches/0/m"),
        ({"branches": [RAYLEIGH, nakagami(1.3)], "separation": INDEPENDENT}, "/branches/1/m"),
        ({"branches": [RICE | {"model": "kappa_mu", "mu": 0.5}]}, "/branches/0/mu"),
        ({"branches": [RAYLEIGH] * 17, "separation": INDEPENDENT}, "/branches"),
        ({"branches": [nakagami(1000)] * 16, "separation": INDEPENDENT}, "/branches"),
        ({"branches": [RAYLEIGH, nakagami(2)], "separation": spaced(0.5)}, "/branches/1"),
        ({"branches": [HOYT, nakagami(0.5)], "separation": spaced(0.5)}, "/branches/1"),
        ({"branches": [RAYLEIGH] * 16, "separation": INDEPENDENT, "trace": True}, "/duration_s"),
        ({"branches": [HOYT], "phases_deg": [3]}, "/phases_deg"),
        ({"branches": [nakagami(1.5)], "phases_deg": [3]}, "/phases_deg"),
        ({"combiners": ["none", "sc"]}, "/combiners/1"),
        ({"doppler_hz": 0}, "/doppler_hz"),
        ({"scattering": {"kind": "rays", "angles_deg": [3], "powers_db": [0]}}, "/scattering"),
        ({"duration_s": 1e5, "trace": True}, "/duration_s"),
        ({"duration_s": 1e12}, ""),
    ],
)
def test_refusals(fields, pointer):
    assert refusal("simulate", RUN | {"branches": [RAYLEIGH], "levels_db": [0]} | fields).pointer == pointer
