"""The statistics of two branches follow antennas at the base, and cross-polar pairs."""

import math

import pytest
from mpmath import mp

from tests.asking import RAYLEIGH, ask, close, codes, correlated, spaced

BEAM = {"kind": "von_mises", "kappa": 100, "mean_angle_deg": 20}
POINTS = {
    "joint-pdf": {"r1": [0.4], "r2": [1.1], "phase1_deg": [10], "phase2_deg": [70]},
    "correlation": {},
    "phase-difference": {"phases_deg": [60]},
}


def beam_correlation(wavelengths):
    """Across azimuth 0, by plain quadrature."""

    def mean(phase):
        def wave(angle):
            return mp.exp(100 * (mp.cos(angle - mp.radians(20)) - 1) - 1j * phase * mp.sin(angle))

        return mp.quad(wave, mp.linspace(-1, 1.7, 10))

    return complex(mean(2 * mp.pi * wavelengths) / mean(0))


@pytest.mark.parametrize("statistic", ["envelope", "phase"])
def test_at_the_base_the_beam_sets_the_coherence_distance_and_the_terminal_the_time(statistic):
    request = {"fading": RAYLEIGH, "statistic": statistic, "doppler_hz": 10}
    at_base = ask("coherence", request, scattering=BEAM, antennas_at="base")
    moving, isotropic = ask("coherence", request, scattering=BEAM), ask("coherence", request)
    assert at_base["time_s"] == close(isotropic["time_s"], 1e-12)
    assert moving["time_s"] > 10 * isotropic["time_s"]
    bessel = float(mp.j0(2 * mp.pi * isotropic["distance_wavelengths"]))
    assert abs(beam_correlation(at_base["distance_wavelengths"])) == close(bessel, 1e-9)


@pytest.mark.parametrize("op", POINTS)
def test_antennas_at_the_base_are_correlated_by_the_beam(op):
    request = POINTS[op] | {"branches": [RAYLEIGH] * 2, "scattering": BEAM, "antennas_at": "base"}
    answer, rho = ask(op, request, separation=spaced(1.2)), beam_correlation(1.2)
    assert answer["power_correlation"] == close(abs(rho) ** 2, 1e-9)
    assert answer["warnings"] == []
    if op == "phase-difference":
        assert answer["mean_deg"] == close(math.degrees(math.atan2(rho.imag, rho.real)), 1e-9)


@pytest.mark.parametrize("op", POINTS)
@pytest.mark.parametrize(
    "pair",
    [
        {"kind": "geometry", "cross_polar": True},
        spaced(0.1, cross_polar=True),
        {"kind": "array", "x_wavelengths": [0], "y_wavelengths": [0], "cross_polar": True},
    ],
)
def test_a_cross_polar_pair_fades_independently(op, pair):
    request = POINTS[op] | {"branches": [RAYLEIGH] * 2}
    got, want = ask(op, request, separation=pair), ask(op, request, separation=correlated(0))
    assert got | {"warnings": []} == want | {"warnings": []}
    assert codes(got) - {"ignored_field"} == codes(want)
