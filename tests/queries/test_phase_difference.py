"""The phase difference of two branches, and the coherence of the phase."""

import math

import numpy as np
import pytest

from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull

BEAM = {"kind": "von_mises", "kappa": 30, "mean_angle_deg": 60}


def difference(separation, fading=RAYLEIGH, **fields):
    return ask("phase-difference", branches=[fading] * 2, separation=separation, **fields)


@pytest.mark.parametrize("m", [0.5, 1, 4.4, 300])
def test_the_density_gives_1_the_mean_direction_the_rms_and_the_correlation(m):
    setting = {"separation": spaced(0.7, 40), "fading": nakagami(m), "scattering": BEAM}
    nodes, weights = np.polynomial.legendre.leggauss(12)
    offsets = (np.arange(-180, 180)[:, None] + (1 + nodes) / 2).ravel()
    answer = difference(**setting, phases_deg=(difference(**setting)["mean_deg"] + offsets).tolist())
    shares = np.tile(weights / 2, 360) * np.radians(answer["pdf"])
    assert shares.sum() == close(1, 1e-9)
    assert shares @ np.exp(1j * np.radians(offsets)) == close(answer["correlation"], 1e-9)
    assert math.sqrt(shares @ offsets**2) == close(answer["rms_deg"], 1e-9)


@pytest.mark.parametrize("m", [1, 3])
def test_it_is_the_angle_of_the_product_of_drawn_gains(m):
    rho, count = 0.7 * np.exp(1j * math.radians(50)), 100_000
    first, noise = np.random.default_rng(1).normal(size=(2, m, count, 2)) @ np.array([1, 1j])
    angles = np.angle((first.conj() * (rho * first + math.sqrt(0.51) * noise)).sum(axis=0))
    matrix = {"kind": "matrix", "real": [[1, rho.real], [rho.real, 1]], "imag": [[0, -rho.imag], [rho.imag, 0]]}
    answer, resultant = difference(matrix, nakagami(m)), np.exp(1j * angles).mean()
    assert answer["mean_deg"] == close(np.angle(resultant, deg=True), 0.01)
    assert answer["correlation"] == close(abs(resultant), 0.01)
    assert answer["rms_deg"] == close(np.angle(np.exp(1j * angles) / resultant, deg=True).std(), 0.01)


def test_the_mean_direction_follows_the_path_difference():
    ahead = {"kind": "rays", "angles_deg": [0], "powers_db": [0]}
    assert difference(spaced(0.1, 0), scattering=ahead)["mean_deg"] == close(-36, 1e-12)  # branch 2 trails
    assert difference(spaced(0.6))["mean_deg"] == close(180, 1e-12)  # J0 is negative there
    offset = spaced(0, frequency_offset_hz=1 / (2 * math.pi), delay_spread_s=1)
    assert difference(offset)["mean_deg"] == close(-45, 1e-12)


def test_independent_branches_have_no_mean_and_identical_ones_no_density():
    apart = difference({"kind": "independent"}, nakagami(2), phases_deg=[0, 77])
    assert (apart["mean_deg"], apart["correlation"], codes(apart)) == (None, 0, {"undefined_value"})
    assert [*apart["pdf"], apart["rms_deg"]] == close([1 / (2 * math.pi)] * 2 + [180 / math.sqrt(3)], 1e-12)
    alike = difference(correlated(1), phases_deg=[0, 77])
    assert (alike["pdf"], alike["mean_deg"], alike["rms_deg"], alike["correlation"]) == ([None, None], 0, 0, 1)
    assert codes(alike) == {"undefined_value"}


def test_a_correlation_that_is_only_rounding_says_so():
    assert "reduced_accuracy" in codes(difference(spaced(2.404825557695773 / (2 * math.pi))))


def test_phase_coherence_is_where_that_correlation_falls_to_the_threshold():
    setting = {"fading": nakagami(2.5), "scattering": BEAM, "doppler_hz": 10}
    answer = ask("coherence", setting, statistic="phase", threshold=0.8, axis_angle_deg=20, delay_spread_s=1e-6)
    for separation in (
        spaced(answer["distance_wavelengths"], 20),
        spaced(0, time_lag_s=answer["time_s"]),
        spaced(0, frequency_offset_hz=answer["bandwidth_hz"], delay_spread_s=1e-6),
    ):
        assert difference(separation, **setting)["correlation"] == close(0.8, 1e-9)


@pytest.mark.parametrize("fading", [weibull(3), {"model": "rice", "k_factor_db": 3}, {"model": "hoyt", "q": 0.5}])
def test_other_laws_are_refused(fading):
    pair = {"branches": [RAYLEIGH, fading], "separation": spaced(0.1)}
    assert refusal("phase-difference", pair).pointer == "/branches/1/model"
    assert refusal("coherence", fading=fading, statistic="phase").pointer == "/fading/model"


def test_branches_must_share_m():
    pair = {"branches": [RAYLEIGH, nakagami(2)], "separation": spaced(0.1)}
    assert refusal("phase-difference", pair).code == "mismatched_branches"
