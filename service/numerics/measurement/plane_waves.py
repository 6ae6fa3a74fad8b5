"""Gaussian fading processes made of plane waves. Nothing here knows a correlation formula.

All branches receive the same waves, each wave with its own phase shift at each antenna. Waves are drawn afresh for
each block and summed by an inverse FFT. Blocks overlap under a sine window, whose squares add up to 1, so
the process is smooth and stationary, and time averages converge even for a few rays.
With the antennas at the base, a wave leaves the terminal in a direction of its own, which sets its Doppler shift.
A wave has a complex Gaussian amplitude, an azimuth and a delay; a direct path is one more wave, of fixed amplitude.
A cluster is one complex process, and half a cluster is the real part of one. Each polarisation has its own waves.
Time is in periods of the maximum Doppler frequency.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np
from scipy import fft, special

from service.numerics import work
from service.numerics.arrays import Complexes, Floats
from service.numerics.fading.laws import Law
from service.numerics.fading.reception import Reception
from service.numerics.fading.scattering import Rays

_BASE_SAMPLES_PER_CYCLE = 8  # of the largest Doppler shift; faster rates are interpolated
_TAPS = 10  # see _lagrange_weights
_MOST_UPSAMPLING = 2**18  # the table of weights then takes 20 MB
_VALUES_PER_CHUNK = 2**16  # fits a core's cache
_RAY_PADDING = 16  # a few rays need their Doppler shifts placed more finely than a block resolves


def _gains_of(law: Law) -> list[float]:
    """Of each real part, beside the first. A set of clusters starts on a complex process of its own."""
    count, gains = round(2 * law.mu), list[float]()
    for clusters in law.clusters:
        gains += [0.0] * (len(gains) % 2) + [math.exp((clusters.log_power - law.clusters[0].log_power) / 2)] * count
    return gains


@dataclass(frozen=True)
class PlaneWaves:
    """Every law's 2μ is whole, and a law with a direct path has a μ of at least 1."""

    reception: Reception
    samples_per_period: float

    @cached_property
    def _gains(self) -> Floats:
        """Shape (branches, real parts); 0 where a branch has no use for a part."""
        return np.array(list(zip_longest(*map(_gains_of, self.reception.laws), fillvalue=0.0))).T

    @property
    def _real_parts(self) -> int:
        return int(self._gains.shape[1])

    @property
    def processes(self) -> int:
        """The real Gaussian processes of all branches together."""
        return self._gains.size

    @cached_property
    def mean_shift(self) -> float:
        """It turns the phase but moves no envelope, so it is left out of the samples."""
        waves = self.reception.terminal_scattering.waves()
        return float(waves.shares @ waves.cos)

    @cached_property
    def _half_width(self) -> float:
        waves = self.reception.terminal_scattering.waves()
        return float(np.abs(waves.cos - self.mean_shift)[waves.shares > 1e-14].max()) or 1.0

    @cached_property
    def _upsampling(self) -> int:
        return max(
            1, min(int(self.samples_per_period / (_BASE_SAMPLES_PER_CYCLE * self._half_width)), _MOST_UPSAMPLING)
        )

    @cached_property
    def block_samples(self) -> int:
        """Long enough that the window widens the Doppler spectrum by under 0.1 %."""
        periods = 32 / self.reception.terminal_scattering.doppler_spread
        if not isinstance(self.reception.terminal_scattering, Rays):
            periods = max(periods, (1024 if self._real_parts <= 32 else 128) / self._half_width)
        return 1 << max(5, math.ceil(math.log2(periods * self.samples_per_period / self._upsampling)))

    def cost(self, samples: int) -> float:
        """Roughly in microseconds."""
        blocks = 2 + 2 * samples / self._upsampling / self.block_samples
        per_block = 100 + self.fft_samples * 0.01 + self._wave_count * 0.05
        return self.processes * (blocks * per_block + samples * 0.003)

    @property
    def fft_samples(self) -> int:
        return self.block_samples * (_RAY_PADDING if isinstance(self.reception.terminal_scattering, Rays) else 1)

    @property
    def _wave_count(self) -> int:
        if not isinstance(self.reception.scattering, Rays):
            return 4096 if self._real_parts <= 32 else 1024
        rays = len(self.reception.scattering.angles_deg)
        if self.reception.at_base:  # each ray then needs a whole Doppler spectrum
            return rays * math.ceil(min(4096, 65_536 / rays))
        # Each ray needs many delays for its sum to be Gaussian at every frequency.
        return rays * (math.ceil(2048 / rays) if self.reception.antennas.delay_phase else 1)

    def _directions(self, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Cosines, sines and shares of the power."""
        scattering, count = self.reception.scattering, self._wave_count
        if isinstance(scattering, Rays):
            rays = scattering.waves()
            copies = count // len(rays.cos)
            return np.repeat(rays.cos, copies), np.repeat(rays.sin, copies), np.repeat(rays.shares / copies, copies)
        reach = 2 * math.asin(min(1, math.sqrt(15 / scattering.kappa))) if scattering.kappa else math.pi
        offsets = (np.arange(count) + random.random(count)) * (2 * reach / count) - reach
        angles = offsets + math.radians(scattering.mean_angle_deg)
        shares = np.exp(scattering.kappa * (np.cos(offsets) - 1)) if scattering.kappa else np.ones(count)
        return np.cos(angles), np.sin(angles), shares / shares.sum()

    def _doppler_shifts(self, cos: Floats, random: np.random.Generator) -> Floats:
        """Of the waves that reach the antennas from these directions, about the mean."""
        if not self.reception.at_base:
            return cos - self.mean_shift
        # Steps of the golden angle spread every run of neighbouring waves evenly around the terminal.
        return np.cos(2 * np.pi * (random.random() + np.arange(len(cos)) * (math.sqrt(5) - 1) / 2))

    def _phase_shifts(self, cos: Floats, sin: Floats, random: np.random.Generator) -> Complexes:
        """What each wave gains on its way to each branch, beside branch 1: shape (branches, waves)."""
        antennas = self.reception.antennas
        phases = 2 * np.pi * (np.outer(antennas.x, cos) + np.outer(antennas.y, sin))
        if antennas.delay_phase:
            phases -= np.outer(antennas.carriers * antennas.delay_phase, random.standard_exponential(len(cos)))
        shifts, apart = np.ones(phases.shape, dtype=complex), phases.any(axis=1)
        shifts[apart] = np.exp(1j * phases[apart])
        return shifts

    @cached_property
    def _mixing(self) -> Complexes:
        """Shape (branches, sources): a given correlation mixes independent sets of waves.

        It is triangular, so branch 1 has the first set alone.
        """
        if self.reception.antennas.cross_polar:
            return np.tile(np.eye(2, dtype=complex), (len(self.reception.laws) // 2, 1))
        powers, modes = np.linalg.eigh(self.reception.antennas._replace(delay_phase=0.0).mixing())
        kept = powers > 1e-14 * powers[-1]  # the rest is rounding
        root = np.asarray(np.linalg.qr((modes[:, kept] * np.sqrt(powers[kept])).T, mode="r")).T
        return np.asarray(root * np.exp(-1j * np.angle(root.diagonal())))

    @cached_property
    def _half_cluster(self) -> tuple[Complexes, float]:
        """A lone real part holds only real correlations. Gives the turn of each branch that makes them most nearly
        so, which changes no envelope, and the largest imaginary correlation of values and slopes that is left.
        """
        if all(law.mu.is_integer() for law in self.reception.laws):
            return np.ones(len(self._gains), dtype=complex), 0.0
        random = np.random.default_rng(0)
        cos, sin, shares = self._directions(random)
        values = self._phase_shifts(cos, sin, random) * np.sqrt(shares)
        spread = self.reception.terminal_scattering.doppler_spread
        slopes = values * (1j * math.sqrt(2) * self._doppler_shifts(cos, random) / spread)
        both, count = np.vstack([values, slopes]), len(values)
        found = both @ both.conj().T * np.tile(self._mixing @ self._mixing.conj().T, (2, 2))
        # Squaring removes the signs, and the leading eigenvector then has twice each branch's phase.
        squares, doubled = found[:count, :count] ** 2 + found[count:, count:] ** 2, np.empty(count)
        stride = len(self.reception.polarisations())
        for first in range(stride):
            angles = np.angle(np.linalg.eigh(squares[first::stride, first::stride])[1][:, -1])
            doubled[first::stride] = angles - angles[0]
        turns = np.tile(np.exp(-0.5j * doubled), 2)
        return turns[:count], float(np.abs((found * np.outer(turns, turns.conj())).imag).max())

    @property
    def lost_correlation(self) -> float:
        return self._half_cluster[1]

    @cached_property
    def _direct_shift(self) -> float:
        angle_deg = self.reception.direct_angle_deg
        return 0.0 if angle_deg is None or self.reception.at_base else float(special.cosdg(angle_deg)) - self.mean_shift

    @cached_property
    def _direct(self) -> Complexes:
        """Each branch's direct path at time 0. One cluster takes that of all μ, which leaves their sum as it is."""
        antennas, angle = self.reception.antennas, math.radians(self.reception.direct_angle_deg or 0)
        paths = np.multiply(antennas.x, math.cos(angle)) + np.multiply(antennas.y, math.sin(angle))
        sizes = np.sqrt([law.mu * law.clusters[0].k_factor for law in self.reception.laws])
        return np.asarray(sizes * np.exp(2j * np.pi * paths) * self._half_cluster[0])

    def _block(self, random: np.random.Generator) -> Complexes:
        """Shape (branches, complex processes, block samples)."""
        cos, sin, shares = self._directions(random)
        processes, length = (self._real_parts + 1) // 2, self.fft_samples
        mixing = self._mixing * self._half_cluster[0][:, None]
        sources = random.standard_normal((mixing.shape[1], processes * 2 * len(cos))).view(complex)
        amplitudes = np.dot(mixing, sources).reshape(len(mixing), processes, -1)
        amplitudes *= (self._phase_shifts(cos, sin, random) * np.sqrt(shares / 2))[:, None]

        cycles = self._doppler_shifts(cos, random) * (length * self._upsampling / self.samples_per_period)
        bins = np.floor(cycles + random.random()).astype(np.intp) % length
        spectrum = np.zeros((len(amplitudes) * processes, length), dtype=complex)
        slots = np.arange(len(spectrum))[:, None] * length + bins
        np.add.at(spectrum.reshape(-1), slots.ravel(), amplitudes.ravel())
        block = fft.ifft(spectrum, norm="forward", overwrite_x=True)[:, : self.block_samples]
        return np.asarray(block.reshape(len(amplitudes), processes, -1))

    def _base_chunks(self, random: np.random.Generator) -> Iterator[Floats]:
        half = self.block_samples // 2
        window = np.sin((np.arange(2 * half) + 0.5) * (np.pi / (2 * half)))
        carried = (self._block(random) * window)[..., half:]
        while True:
            work.checkpoint()
            block = self._block(random) * window
            joined, carried = carried + block[..., :half], block[..., half:]
            parts = np.stack([joined.real, joined.imag], axis=2).reshape(len(joined), -1, half)
            yield parts[:, : self._real_parts] * self._gains[..., None]

    def chunks(self, random: np.random.Generator) -> Iterator[Floats]:
        """Endless pieces of shape (branches, real parts, samples), in which each branch's first part scatters ½."""
        done = 0
        for chunk in self._scattered_chunks(random):
            if self.reception.direct_angle_deg is not None:
                direct = self._direct[:, None]
                if abs(self._direct_shift) > 1e-15:
                    periods = (done + np.arange(chunk.shape[2])) / self.samples_per_period
                    direct = direct * np.exp(2j * np.pi * self._direct_shift * periods)
                chunk[:, 0] += direct.real
                chunk[:, 1] += direct.imag
            done += chunk.shape[2]
            yield chunk

    def _scattered_chunks(self, random: np.random.Generator) -> Iterator[Floats]:
        if self._upsampling == 1:
            yield from self._base_chunks(random)
        weights = _lagrange_weights(self._upsampling)
        left_over = None
        for base in self._base_chunks(random):
            base = base if left_over is None else np.concatenate([left_over, base], axis=2)
            left_over = base[..., 1 - _TAPS :]
            windows = np.lib.stride_tricks.sliding_window_view(base, _TAPS, axis=2)
            budget = max(_VALUES_PER_CHUNK // self.processes, 256)
            step = max(budget // self._upsampling, 1)
            for start in range(0, windows.shape[2], step):
                part = np.ascontiguousarray(windows[:, :, start : start + step]).reshape(-1, _TAPS)
                width = self._upsampling if step > 1 else budget
                for first in range(0, self._upsampling, width):
                    work.checkpoint()
                    yield (part @ weights[:, first : first + width]).reshape(*base.shape[:2], -1)


def _lagrange_weights(factor: int) -> Floats:
    """Interpolates between the two middle taps, to about 1e-5 at eight samples a cycle."""
    position = _TAPS / 2 - 1 + np.arange(factor) / factor
    weights = np.ones((_TAPS, factor))
    for tap in range(_TAPS):
        for other in range(_TAPS):
            if other != tap:
                weights[tap] *= (position - other) / (tap - other)
    return weights
