import fadestat
import mpmath
import numpy as np
import pytest

from service.numerics.diversity.gamma_series import mrc_outage
from tests.asking import RAYLEIGH, nakagami, spaced
from tests.numerics.diversity.sampled.test_curves import reception_of

MARGINS_DB = np.linspace(-10, 40, 11)


def true_outages(count, spacing, powers):
    """Of Rayleigh branches: partial fractions over the eigenvalues, with the digits that their cancellation takes."""
    with mpmath.workdps(150):
        bessels = [mpmath.besselj(0, 2 * mpmath.pi * spacing * step) for step in range(count)]
        matrix = mpmath.matrix([[bessels[abs(row - column)] for column in range(count)] for row in range(count)])
        modes = list(mpmath.eigsy(matrix, eigvals_only=True))
        terms = [(mode, mpmath.fprod(mode / (mode - other) for other in modes if other != mode)) for mode in modes]
        return np.array([float(1 - sum(weight * mpmath.exp(-q / mode) for mode, weight in terms)) for q in powers])


@pytest.mark.parametrize(("count", "spacing", "rtol"), [(2, 0.2, 1e-12), (8, 0.5, 1e-12), (4, 0.05, 1e-6)])
def test_the_library_gives_the_outage_of_mrc_by_the_series_or_else_by_a_table(count, spacing, rtol):
    channel = fadestat.Channel(branches=[RAYLEIGH] * count, separation=spaced(spacing), combiner="mrc")
    true = true_outages(count, spacing, 10 ** (-MARGINS_DB / 10))
    np.testing.assert_allclose(channel.outage(MARGINS_DB), true, rtol=rtol)


def test_unequal_nakagami_branches_against_a_convolution():
    reception = reception_of([nakagami(1.5), nakagami(1.5, -6)], {"kind": "independent"})

    def outage(power):
        def integrand(x):
            return mpmath.sqrt(x) * mpmath.exp(-x) * mpmath.gammainc(1.5, 0, (1.5 * power - x) * 10**0.6, True)

        return float(mpmath.quad(integrand, [0, 1.5 * power]) / mpmath.gamma(1.5))

    powers = np.array([1e-3, 0.3, 4])
    np.testing.assert_allclose(mrc_outage(reception, np.log(powers) / 2), list(map(outage, powers)), rtol=1e-11)
