"""Where the waves come from, and what that makes of two points a displacement apart.

Lengths are in wavelengths, the terminal moves along +x, and Doppler shifts are in units of the maximum.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from service.numerics.arrays import Floats

_MOST_NODES_PHASE = 2e4  # radians; beyond, sums over azimuth give way to Bessel functions


@dataclass(frozen=True)
class Waves:
    """Plane waves by direction, with shares of the power that add up to 1."""

    cos: Floats
    sin: Floats
    shares: Floats

    def centred_projection(self, dx: float, dy: float) -> tuple[Floats, float]:
        """Each wave's path difference about the mean, and that mean."""
        projection = dx * self.cos + dy * self.sin
        anchor = projection[self.shares.argmax()]  # so that equal projections give exactly 0
        mean = float(self.shares @ (projection - anchor))
        return projection - anchor - mean, mean + float(anchor)


@dataclass(frozen=True)
class VonMises:
    """Power ∝ exp(κ cos(φ − φ0)). κ = 0 is isotropic."""

    kappa: float = 0.0
    mean_angle_deg: float = 0.0

    def waves(self, phase_span: float = 0.0) -> Waves:
        """A trapezoid rule, exact to rounding for phases that vary by up to `phase_span` radians."""
        count = 4 * math.ceil((1.1 * phase_span + 10 * math.sqrt(self.kappa) + 60) / 4)
        offsets_deg = np.arange(count) * (360 / count)
        shares = np.exp(-2 * self.kappa * special.sindg(offsets_deg / 2) ** 2)
        angles_deg = self.mean_angle_deg + offsets_deg
        return Waves(special.cosdg(angles_deg), special.sindg(angles_deg), shares / shares.sum())

    def correlation(self, dx: Floats, dy: Floats) -> NDArray[np.complex128]:
        return self._bessel_terms(dx, dy, orders=1)[1][0]

    def doppler_moments(self, dx: float, dy: float) -> tuple[complex, complex, complex]:
        """E[e], E[e cos φ] and E[e cos² φ], for the phase factor e(φ)."""
        along, terms = self._bessel_terms(np.array(dx), np.array(dy), orders=3)
        return complex(terms[0]), complex(along * terms[1]), complex(terms[1] + along**2 * terms[2])

    def _bessel_terms(
        self, dx: Floats, dy: Floats, orders: int
    ) -> tuple[NDArray[np.complex128], list[NDArray[np.complex128]]]:
        """E[e] is I0(w)/I0(κ) with w² = A² + B². Gives A, and I_n(w)/(wⁿ I0(κ)) for its derivatives in A."""
        mean = cmath.rect(self.kappa, math.radians(self.mean_angle_deg))
        along, across = mean.real - 2j * np.pi * dx, mean.imag - 2j * np.pi * dy
        w = np.sqrt(along**2 + across**2)
        w = np.where(np.abs(w) < 1e-30, 1e-30, w)
        scale = np.exp(w.real - self.kappa) / special.i0e(self.kappa)
        return along, [special.ive(order, w) / w**order * scale for order in range(orders)]

    def sums_are_practical(self, phase_span: float) -> bool:
        """Sums over azimuth avoid the cancellation of closed forms wherever the branches can be nearly alike."""
        return phase_span < min(2 + 50 * self.kappa, _MOST_NODES_PHASE)

    @cached_property
    def mean_shift(self) -> float:
        return self.waves().centred_projection(1, 0)[1] if self.kappa else 0.0

    @cached_property
    def doppler_spread(self) -> float:
        return _doppler_spread(self.waves()) if self.kappa else 1.0

    @property
    def angular_spread_deg(self) -> float:
        """The rms spread that a narrow beam has."""
        return math.degrees(1 / math.sqrt(self.kappa)) if self.kappa else math.inf


@dataclass(frozen=True)
class Rays:
    angles_deg: tuple[float, ...]
    powers_db: tuple[float, ...]

    def waves(self, phase_span: float = 0.0) -> Waves:
        return self._waves

    @cached_property
    def _waves(self) -> Waves:
        shares = 10 ** ((np.array(self.powers_db) - max(self.powers_db)) / 10)
        # Rounding after the fold makes 30.1° and 329.9° share a Doppler shift exactly.
        angles_deg = np.round((np.array(self.angles_deg) + 180) % 360 - 180, 11)
        return Waves(special.cosdg(angles_deg), special.sindg(angles_deg), shares / shares.sum())

    def correlation(self, dx: Floats, dy: Floats) -> NDArray[np.complex128]:
        waves = self._waves
        paths = np.multiply.outer(dx, waves.cos) + np.multiply.outer(dy, waves.sin)
        return np.asarray(np.exp(-2j * np.pi * paths) @ waves.shares)

    @cached_property
    def mean_shift(self) -> float:
        return self._waves.centred_projection(1, 0)[1]

    @cached_property
    def doppler_spread(self) -> float:
        return _doppler_spread(self._waves)

    @property
    def angular_spread_deg(self) -> float:
        """The circular standard deviation."""
        waves = self._waves
        length = math.hypot(waves.shares @ waves.cos, waves.shares @ waves.sin)
        return math.degrees(math.sqrt(-2 * math.log(min(length, 1)))) if length else math.inf


Scattering = VonMises | Rays
ISOTROPIC = VonMises()


def _doppler_spread(waves: Waves) -> float:
    """The effective Doppler frequency over the maximum: √(b/2)/(π f_m), which is 1 when isotropic."""
    return math.sqrt(2 * float(waves.shares @ waves.centred_projection(1, 0)[0] ** 2))
