"""How two branches are related: ρ(τ) near τ = 0, in the form that does not cancel as δ → 1."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from service.numerics.fading.scattering import ISOTROPIC, Scattering, VonMises, Waves


class Coupling(NamedTuple):
    """Time is scaled so that b = −ρ11″(0) = 1, and a common phase is removed so that ρ ≥ 0."""

    rho: float
    gap: float  # s = 1 − δ
    slope: complex  # ρ′
    residual_variance: float  # b − |ρ′|²/s: of a branch's slope, given both branches
    residual_covariance: complex  # −ρ″ − ρ′²ρ/s
    phase: float = 0.0  # the phase that was removed, in radians

    @classmethod
    def of_power_correlation(cls, delta: float) -> "Coupling":
        return cls(math.sqrt(delta), 1 - delta, 0, 1, math.sqrt(delta))

    @property
    def delta(self) -> float:
        return 1 - self.gap if self.gap <= 0.5 else float(f"{self.rho**2:.15g}")  # a given δ comes back as it was

    @property
    def is_real(self) -> bool:
        return not (self.slope.imag or self.residual_covariance.imag)

    def outage_only(self) -> "Coupling":
        """The same δ with the plainest dynamics."""
        return Coupling(self.rho, self.gap, 0, 1, self.rho)


def couple(scattering: Scattering, dx: float, dy: float, delay_phase: float = 0.0) -> Coupling:
    """Branches displaced by (dx, dy) wavelengths, whose frequency offset is delay_phase/(2π σ) (3.19)."""
    phase_span = 2 * math.pi * math.hypot(dx, dy)
    if isinstance(scattering, VonMises) and not scattering.sums_are_practical(phase_span):
        rho, gap, slope, variance, covariance = _from_bessel_functions(scattering, dx, dy)
    else:
        rho, gap, slope, variance, covariance = _from_waves(scattering.waves(phase_span), dx, dy)

    phase = cmath.phase(rho)
    slope, covariance = slope * cmath.rect(1, -phase), covariance * cmath.rect(1, -phase)
    if scattering == ISOTROPIC:
        slope, covariance = slope.real if dx else 0.0, covariance.real
    size = abs(rho)
    if isinstance(scattering, VonMises) and size < 1e-4:  # a sum over azimuth would leave only rounding
        size = float(abs(scattering.correlation(np.array(dx), np.array(dy))))

    # A frequency offset blends branch 2 with an independent copy of the same Doppler spectrum.
    kept = 1 / (1 + delay_phase**2)
    total_gap = delay_phase**2 * kept + kept * gap
    if total_gap < 1e-28:
        return Coupling(1, 0, 0, 1, 1, phase)
    spatial = kept * gap / total_gap
    curvature = covariance + (slope**2 * size / gap if gap else 0)
    gain = math.sqrt(kept)
    return Coupling(
        rho=min(gain * size, 1),
        gap=min(total_gap, 1),
        slope=gain * slope,
        residual_variance=spatial * variance + delay_phase**2 * kept / total_gap,
        residual_covariance=gain * (spatial * covariance + delay_phase**2 * kept / total_gap * curvature),
        phase=phase - math.atan(delay_phase),
    )


_Parts = tuple[complex, float, complex, float, complex]


def _from_waves(waves: Waves, dx: float, dy: float) -> _Parts:
    """Regress the slopes on both branches, and take moments of the residuals instead of differences."""
    shares = waves.shares
    paths, mean_path = waves.centred_projection(dx, dy)
    common = cmath.rect(1, -2 * math.pi * mean_path)
    change = np.expm1(-2j * np.pi * paths)
    mean_change = complex(shares @ change)
    novel = change - mean_change
    rho, gap = (1 + mean_change) * common, float(shares @ np.abs(novel) ** 2)

    shifts = waves.centred_projection(1, 0)[0]
    spread = math.sqrt(shares @ shifts**2)
    if spread == 0 or gap < 1e-28:
        return rho, gap, 0, 1, rho
    shifts = shifts / spread
    drift = complex(shares @ (shifts * novel))
    first = shifts - novel * (drift.conjugate() / gap)
    second = shifts * (1 + change) - drift
    second -= novel * (shares @ (novel.conj() * second) / gap)
    variance = float(shares @ np.abs(first) ** 2)
    if variance < 1e-27:  # two rays: both branches together fix every slope
        return rho, gap, 1j * drift * common, 0, 0
    return rho, gap, 1j * drift * common, variance, complex(shares @ (first.conj() * second)) * common


def _from_bessel_functions(scattering: VonMises, dx: float, dy: float) -> _Parts:
    """(3.20) and (4.46)-(4.49), for any κ."""
    rho, first, second = scattering.doppler_moments(dx, dy)
    mean = scattering.doppler_moments(0, 0)[1].real
    spread = scattering.doppler_spread / math.sqrt(2)
    gap = 1 - abs(rho) ** 2
    slope = 1j * (first - mean * rho) / spread
    curvature = (second - 2 * mean * first + mean**2 * rho) / spread**2
    return rho, gap, slope, 1 - abs(slope) ** 2 / gap, curvature - slope**2 * rho.conjugate() / gap
