import math

import mpmath
import pytest

from service.numerics.fading.coupling import Coupling, couple
from service.numerics.fading.scattering import ISOTROPIC, Rays, VonMises
from tests.asking import close

SIX_RAYS = Rays((5, 70, 130, 200, 250, 310), (0, -3, -1, -9, -4, -6))


def correlation(scattering, dx, dy):
    """In closed form."""
    x, y = -2j * mpmath.pi * dx, -2j * mpmath.pi * dy
    if isinstance(scattering, Rays):
        powers = [mpmath.mpf(10) ** (mpmath.mpf(power_db) / 10) for power_db in scattering.powers_db]
        phases = [mpmath.exp(x * mpmath.cos(a) + y * mpmath.sin(a)) for a in map(mpmath.radians, scattering.angles_deg)]
        return mpmath.fdot(powers, phases) / sum(powers)
    kappa, angle = scattering.kappa, mpmath.radians(scattering.mean_angle_deg)
    square = (kappa * mpmath.cos(angle) + x) ** 2 + (kappa * mpmath.sin(angle) + y) ** 2
    return mpmath.hyp0f1(1, square / 4) / mpmath.besseli(0, kappa)


def by_definition(scattering, dx, dy, delay_phase=0.0):
    """From ρ(τ) and its derivatives, with digits to spare for all that cancels. Motion shortens dx."""
    with mpmath.workdps(80):
        _, drift, bend = mpmath.diffs(lambda t: correlation(scattering, -t, 0), 0, 2)
        unit = mpmath.sqrt((drift**2 - bend).real)

        def cross(time):
            turn = mpmath.exp(-drift * time / unit) / (1 + 1j * mpmath.mpf(delay_phase))
            return correlation(scattering, dx - time / unit, mpmath.mpf(dy)) * turn

        rho, first, second = mpmath.diffs(cross, 0, 2)
        size, gap = abs(rho), 1 - abs(rho) ** 2
        first, second = first * size / rho, second * size / rho
        reals = map(float, (size, gap, 1 - abs(first) ** 2 / gap))
        return *reals, complex(first), complex(-second - first**2 * size / gap), complex(rho / size)


@pytest.mark.slow
@pytest.mark.parametrize("scattering", [ISOTROPIC, VonMises(3, 50), VonMises(200, 100), SIX_RAYS])
@pytest.mark.parametrize(
    ("dx", "dy", "delay_phase"),
    [
        (0.2, 0, 0),
        (0.1, -0.3, 0),
        (3, 1, 0),
        (30, 21, 0),
        (1e-4, 0, 0),
        (1e-7, 2e-7, 0),
        (0.2, 0.1, 0.7),
        (1e-3, 0, 1e-4),
    ],
)
def test_every_term_matches_its_definition(scattering, dx, dy, delay_phase):
    rho, gap, variance, slope, covariance, turn = by_definition(scattering, dx, dy, delay_phase)
    got = couple(scattering, dx, dy, delay_phase)
    assert (got.rho, got.gap, got.residual_variance) == close((rho, gap, variance), 1e-9)
    if rho > 1e-4:  # below, the phase is lost in rounding, and nothing depends on it
        assert (got.slope, got.residual_covariance) == close((slope, covariance), 1e-8)
        assert complex(math.cos(got.phase), math.sin(got.phase)) == close(turn, 1e-9)


def test_isotropic_scattering_is_real_and_has_no_slope_across_the_motion():
    assert couple(ISOTROPIC, 0.3, 0.4).is_real
    assert couple(ISOTROPIC, 0, 0.4).slope == 0
    assert not couple(SIX_RAYS, 0.3, 0.4).is_real


def test_two_rays_leave_no_variance():
    coupling = couple(Rays((20, 140), (0, -3)), 0.2, 0.1)
    assert (coupling.residual_variance, coupling.residual_covariance) == (0, 0)
    assert abs(coupling.slope) ** 2 == close(coupling.gap, 1e-14)


def test_no_displacement_or_one_ray_is_full_correlation():
    assert couple(ISOTROPIC, 0, 0)[:2] == couple(Rays((40,), (0,)), 0.7, 0.1)[:2] == (1, 0)


@pytest.mark.parametrize("delta", [0, 1e-30, 0.1, 0.3, 0.5, 0.7, 0.999999, 1])
def test_a_given_power_correlation_comes_back_as_it_was(delta):
    coupling = Coupling.of_power_correlation(delta)
    assert coupling.delta == coupling.outage_only().delta == delta
