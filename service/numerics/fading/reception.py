"""Any number of branches: their laws, where they stand, and the Gaussian processes behind them.

In each of μ clusters, branch i is √p_i·(√K_i·d_i + G_i), with G_i a unit-power complex Gaussian process and d_i the
direct path. R_i^α_i is the sum of their powers. Time runs in periods of the effective Doppler frequency, in the frame
in which the direct path stands still, or else the mean Doppler shift.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import cosdg, sindg

from service.numerics import work
from service.numerics.arrays import Complexes, Floats, Indices
from service.numerics.fading.coupling import Coupling, couple
from service.numerics.fading.laws import KappaMu, Law, with_mu
from service.numerics.fading.scattering import ISOTROPIC, Scattering, VonMises

SLOPE_POWER = 2 * math.pi**2  # E|Ġ|², which is what defines the effective Doppler frequency
_LARGEST_WAVE_MATRIX = 2e6  # entries: about a second of SVD
_NEGLIGIBLE_AMPLITUDE = 1e-13  # of a mode beside the strongest: an SVD resolves no less
_NEGLIGIBLE_POWER = 1e-14  # the same, where only a covariance is at hand


class Antennas(NamedTuple):
    """Places in wavelengths, with x along the motion, and whatever else tells the branches apart."""

    x: tuple[float, ...] = (0.0,)
    y: tuple[float, ...] = (0.0,)
    delay_phase: float = 0.0  # 2π·Δf·σ from each branch to the next
    power_correlation: float = 1.0  # a given δ for every pair
    matrix: tuple[tuple[complex, ...], ...] | None = None  # a given E[G_i G_k*]
    is_geometry: bool = False
    cross_polar: bool = False  # odd and even branches are then independent, and each pair shares a place

    @classmethod
    def with_correlation(cls, count: int, delta: float) -> "Antennas":
        return cls((0.0,) * count, (0.0,) * count, power_correlation=delta)

    @property
    def are_independent(self) -> bool:
        return len(self.x) == 1 or self.power_correlation == 0

    @property
    def width(self) -> float:
        """The diagonal of the box that holds the places."""
        return math.hypot(np.ptp(self.x), np.ptp(self.y))

    def mixing(self) -> Complexes:
        """The factor of E[G_i G_k*] that does not come from the places."""
        if self.matrix:
            return np.array(self.matrix, dtype=complex)
        steps = np.subtract.outer(self.carriers, self.carriers)
        mixing = np.where(steps, math.sqrt(self.power_correlation), 1) / (1 + 1j * self.delay_phase * steps)
        if self.cross_polar:
            mixing[::2, 1::2] = mixing[1::2, ::2] = 0
        return np.asarray(mixing)

    @property
    def carriers(self) -> Indices:
        """Each branch's count of frequency offsets from branch 1."""
        return np.arange(len(self.x)) // (2 if self.cross_polar else 1)

    def phasors(self, cos: Floats, sin: Floats) -> Complexes:
        """What each antenna makes of a unit wave from each direction."""
        return np.asarray(np.exp(2j * np.pi * (np.multiply.outer(self.x, cos) + np.multiply.outer(self.y, sin))))


class Factors(NamedTuple):
    """G = values·z and Ġ = slopes·z + a part of covariance `residual`, where z is white and that part is apart from it.

    Close antennas make E[G Gᴴ] singular to rounding, so z may be shorter than G. The columns of `values` are
    orthogonal, strongest first. Rows are for unit power.
    """

    values: Complexes  # (branches, rank)
    slopes: Complexes  # (branches, rank)
    residual: Complexes  # (branches, branches)
    direct: Complexes  # (branches,): d_i, of size 1


class Reception(NamedTuple):
    """All that decides a combiner's fade curve. Laws are about branch 1's scale."""

    laws: tuple[Law, ...]
    antennas: Antennas = Antennas()
    scattering: Scattering = ISOTROPIC  # at the antennas: it sets their correlation
    direct_angle_deg: float | None = None  # at the antennas. None where no branch has a direct path
    at_base: bool = False  # the antennas stand still, so E[G_i(t) G_k*(0)] is their correlation times J0(2π f_m t)

    @property
    def terminal_scattering(self) -> Scattering:
        """At the moving terminal: it sets the Doppler spectrum."""
        return ISOTROPIC if self.at_base else self.scattering

    @property
    def direct_offset(self) -> float:
        """The mean Doppler shift of the scattered waves less the direct path's, in units of the maximum."""
        if self.direct_angle_deg is None or self.at_base:
            return 0.0
        offset = self.scattering.mean_shift - float(cosdg(self.direct_angle_deg))
        return offset if abs(offset) > 1e-15 else 0.0

    @property
    def doppler_spread(self) -> float:
        """The effective Doppler frequency over the maximum. At 0 nothing ever changes."""
        return math.hypot(self.terminal_scattering.doppler_spread, math.sqrt(2) * self.direct_offset)

    def mode_count(self) -> int:
        """The rank of the branches' correlation matrix. Independent branches of one law count once."""
        if self.antennas.are_independent:
            return len(set(self.laws))
        return int(np.linalg.matrix_rank(self.correlation(), hermitian=True))

    def correlation(self) -> Complexes:
        """E[G_i G_k*]."""
        x, y = (np.subtract.outer(places, places) for places in (self.antennas.x, self.antennas.y))
        return np.asarray(self.scattering.correlation(-x, -y) * self.antennas.mixing())

    def branch(self, index: int) -> "Reception":
        """One branch alone, about its own scale. Its unit of time is its own too."""
        law = self.laws[index].at_scale(0.0)
        if isinstance(law, KappaMu) and self.direct_offset:
            return Reception((law,), Antennas(), self.scattering, self.direct_angle_deg)
        return Reception((law,), Antennas(), self.terminal_scattering)

    def polarisations(self) -> tuple["Reception", ...]:
        """The odd and the even branches of cross-polar pairs, which keep this scale and unit of time. Or else all."""
        if not self.antennas.cross_polar:
            return (self,)
        antennas = self.antennas._replace(x=self.antennas.x[::2], y=self.antennas.y[::2], cross_polar=False)
        return tuple(self._replace(laws=self.laws[first::2], antennas=antennas) for first in (0, 1))

    def with_transmit_antennas(self, count: int) -> "Reception":
        """Each cluster becomes `count` clusters that share its power. For α = 2, where the scale is the rms."""
        return self._replace(laws=tuple(with_mu(law, count * law.mu) for law in self.laws)) if count > 1 else self

    def coupling(self) -> Coupling:
        """Of the scattered parts of branches 1 and 2."""
        coupling = _coupling(self.antennas, self.scattering)
        return coupling.outage_only()._replace(phase=coupling.phase) if self.at_base else coupling

    def factors(self) -> Factors:
        """Where nothing changes, the slopes are those of some channel that does."""
        antennas, spread = self.antennas, self.doppler_spread
        angle_deg = self.direct_angle_deg or 0.0
        direct = antennas.phasors(cosdg([angle_deg]), sindg([angle_deg]))[:, 0]
        mixing = antennas.mixing()
        shares = _root_of(mixing)
        rate = 2 * math.pi / (spread or 1)  # from a Doppler shift to radians in a period
        if not (any(antennas.x) or any(antennas.y)):
            variance = (rate * self.terminal_scattering.doppler_spread) ** 2 / 2 if spread else SLOPE_POWER
            return Factors(shares, 1j * rate * self.direct_offset * shares, variance * mixing, direct)
        work.checkpoint()
        span = 2 * math.pi * antennas.width
        frame = self.scattering.mean_shift - self.direct_offset
        if isinstance(self.scattering, VonMises) and span * shares.size > _LARGEST_WAVE_MATRIX:
            values, slopes, residual = _from_moments(antennas, self.scattering, mixing, frame)
        else:
            values, slopes, residual = _from_waves(antennas, self.scattering, shares, frame, span)
        if self.at_base:
            return Factors(values, np.zeros_like(values), SLOPE_POWER * values @ values.conj().T, direct)
        return Factors(values, rate * slopes, rate**2 * residual if spread else SLOPE_POWER * mixing, direct)


@lru_cache(maxsize=256)
def _coupling(antennas: Antennas, scattering: Scattering) -> Coupling:
    if antennas.cross_polar:
        return Coupling.of_power_correlation(0.0)
    if antennas.is_geometry:
        return couple(scattering, antennas.x[0] - antennas.x[1], antennas.y[0] - antennas.y[1], antennas.delay_phase)
    if antennas.matrix:
        size, phase = cmath.polar(antennas.matrix[1][0])
        return Coupling.of_power_correlation(min(size, 1) ** 2)._replace(phase=phase)
    return Coupling.of_power_correlation(antennas.power_correlation)


def _root_of(covariance: Complexes) -> Complexes:
    powers, modes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(powers > _NEGLIGIBLE_POWER * powers[-1])[::-1]
    return np.asarray(modes[:, kept] * np.sqrt(powers[kept]))


def _from_waves(
    antennas: Antennas, scattering: Scattering, shares: Complexes, frame: float, span: float
) -> tuple[Complexes, Complexes, Complexes]:
    """An SVD of the weighted waves, which takes no difference of covariances."""
    waves = scattering.waves(span)
    phasors = antennas.phasors(waves.cos, waves.sin) * np.sqrt(waves.shares)
    count = len(phasors)
    # Values and slopes are compressed together first, which keeps their products and bounds the sizes below.
    both = np.asarray(np.linalg.qr(np.vstack([phasors, 1j * (waves.cos - frame) * phasors]).T, mode="r")).T
    amplitudes, changes = (both.reshape(2, count, -1, 1) * shares[:, None]).reshape(2, count, -1)
    modes, sizes, rows = np.linalg.svd(amplitudes, full_matrices=False)
    rank = int(np.count_nonzero(sizes > _NEGLIGIBLE_AMPLITUDE * sizes[0]))
    slopes = changes @ rows[:rank].conj().T
    rest = changes - slopes @ rows[:rank]
    rest *= np.abs(rest).max() > _NEGLIGIBLE_AMPLITUDE  # no more rays than antennas: the values fix every slope
    return modes[:, :rank] * sizes[:rank], slopes, rest @ rest.conj().T


def _from_moments(
    antennas: Antennas, scattering: VonMises, mixing: Complexes, frame: float
) -> tuple[Complexes, Complexes, Complexes]:
    """From Bessel functions, for an array too wide for a sum over azimuth."""
    steps = [np.subtract.outer(places, places).ravel() for places in (antennas.x, antennas.y)]
    moments = np.array([scattering.doppler_moments(-dx, -dy) for dx, dy in zip(*steps, strict=True)])
    plain, first, second = moments.T.reshape(3, *mixing.shape) * mixing
    values = _root_of(plain)
    slopes = 1j * (first - frame * plain) @ (values / (np.abs(values) ** 2).sum(axis=0))
    powers, modes = np.linalg.eigh(second - 2 * frame * first + frame**2 * plain - slopes @ slopes.conj().T)
    return values, slopes, (modes * np.maximum(powers, 0)) @ modes.conj().T
