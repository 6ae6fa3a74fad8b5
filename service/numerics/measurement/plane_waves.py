"""Gaussian fading processes made of plane waves. Nothing here knows a correlation formula.

Both branches receive the same waves, branch 2 with each wave's own phase shift. Waves are drawn afresh for
each block and summed by an inverse FFT. Blocks overlap under a sine window, whose squares add up to 1, so
the process is smooth and stationary, and time averages converge even for a few rays.
Time is in periods of the maximum Doppler frequency.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.fading.scattering import Rays, Scattering

_BASE_SAMPLES_PER_CYCLE = 8  # of the largest Doppler shift; faster rates are interpolated
_TAPS = 10
_VALUES_PER_CHUNK = 2**16
_RAY_PADDING = 16  # a few rays need their Doppler shifts placed more finely than a block resolves


@dataclass(frozen=True)
class Offset:
    """Branch 2, as seen from branch 1."""

    dx: float = 0.0  # wavelengths
    dy: float = 0.0
    delay_phase: float = 0.0  # 2π·Δf·σ
    shared_power: float = 1.0  # the rest comes from waves of its own


@dataclass(frozen=True)
class Field:
    scattering: Scattering
    offset: Offset | None  # None for one branch
    real_parts: int  # 2μ
    samples_per_period: float

    @cached_property
    def mean_shift(self) -> float:
        """It turns the phase but moves no envelope, so it is left out of the samples."""
        waves = self.scattering.waves()
        return float(waves.shares @ waves.cos)

    @cached_property
    def _half_width(self) -> float:
        waves = self.scattering.waves()
        return float(np.abs(waves.cos - self.mean_shift)[waves.shares > 1e-14].max()) or 1.0

    @cached_property
    def _upsampling(self) -> int:
        return max(1, int(self.samples_per_period / (_BASE_SAMPLES_PER_CYCLE * self._half_width)))

    @cached_property
    def block_samples(self) -> int:
        """Long enough that the window widens the Doppler spectrum by under 0.1 %."""
        periods = 32 / self.scattering.doppler_spread
        if not isinstance(self.scattering, Rays):
            periods = max(periods, (1024 if self.real_parts <= 32 else 128) / self._half_width)
        return 1 << max(5, math.ceil(math.log2(periods * self.samples_per_period / self._upsampling)))

    def cost(self, samples: int) -> float:
        """Roughly in microseconds."""
        blocks = 2 + 2 * samples / self._upsampling / self.block_samples
        rows = self.real_parts * (2 if self.offset else 1)
        return rows * (blocks * (100 + self.fft_samples * 0.01 + self._wave_count * 0.05) + samples * 0.003)

    @property
    def fft_samples(self) -> int:
        return self.block_samples * (_RAY_PADDING if isinstance(self.scattering, Rays) else 1)

    @property
    def _wave_count(self) -> int:
        if not isinstance(self.scattering, Rays):
            return 4096 if self.real_parts <= 32 else 1024
        rays = len(self.scattering.angles_deg)
        # Each ray needs many delays for its sum to be Gaussian at both frequencies.
        return rays * (math.ceil(2048 / rays) if self.offset and self.offset.delay_phase else 1)

    def _directions(self, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Cosines, sines and shares of the power."""
        scattering, count = self.scattering, self._wave_count
        if isinstance(scattering, Rays):
            rays = scattering.waves()
            copies = count // len(rays.cos)
            return np.repeat(rays.cos, copies), np.repeat(rays.sin, copies), np.repeat(rays.shares / copies, copies)
        reach = 2 * math.asin(min(1, math.sqrt(15 / scattering.kappa))) if scattering.kappa else math.pi
        offsets = (np.arange(count) + random.random(count)) * (2 * reach / count) - reach
        angles = offsets + math.radians(scattering.mean_angle_deg)
        shares = np.exp(scattering.kappa * (np.cos(offsets) - 1)) if scattering.kappa else np.ones(count)
        return np.cos(angles), np.sin(angles), shares / shares.sum()

    def _block(self, random: np.random.Generator) -> NDArray[np.complex128]:
        """Shape (branches, complex processes, block samples)."""
        cos, sin, shares = self._directions(random)
        processes, length = (self.real_parts + 1) // 2, self.fft_samples

        def draw() -> NDArray[np.complex128]:
            return np.asarray(random.standard_normal((processes, 2 * len(cos))).view(complex) * np.sqrt(shares / 2))

        amplitudes = [draw()]
        if offset := self.offset:
            phases = 2 * np.pi * (offset.dx * cos + offset.dy * sin)
            if offset.delay_phase:
                phases += offset.delay_phase * random.standard_exponential(len(cos))
            shifts = np.exp(-1j * phases)
            if self.real_parts % 2:  # a lone real part would lose whatever correlation a common phase turns away
                shifts *= np.exp(-1j * np.angle(shares @ shifts))
            amplitudes.append(math.sqrt(offset.shared_power) * shifts * amplitudes[0])
            if offset.shared_power < 1:
                amplitudes[1] += math.sqrt(1 - offset.shared_power) * draw()

        cycles = (cos - self.mean_shift) * (length * self._upsampling / self.samples_per_period)
        bins = np.floor(cycles + random.random()).astype(np.intp) % length
        spectrum = np.zeros((len(amplitudes) * processes, length), dtype=complex)
        slots = np.arange(len(spectrum))[:, None] * length + bins
        np.add.at(spectrum.reshape(-1), slots.ravel(), np.array(amplitudes).ravel())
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
            yield parts[:, : self.real_parts]

    def chunks(self, random: np.random.Generator) -> Iterator[Floats]:
        """Endless pieces of shape (branches, real parts, samples). Each part has variance ½."""
        if self._upsampling == 1:
            yield from self._base_chunks(random)
        weights = _lagrange_weights(self._upsampling)
        left_over = None
        for base in self._base_chunks(random):
            base = base if left_over is None else np.concatenate([left_over, base], axis=2)
            left_over = base[..., 1 - _TAPS :]
            windows = np.lib.stride_tricks.sliding_window_view(base, _TAPS, axis=2)
            budget = max(_VALUES_PER_CHUNK // (len(base) * self.real_parts), 256)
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
