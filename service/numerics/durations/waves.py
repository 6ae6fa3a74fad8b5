"""The scattered part of each branch as a sum of plane waves: G_i(t) = Σ_k A_ik·a_k·exp(j·ν_k·t), with white a.

Time is in periods of the maximum Doppler shift, and shifts are in radians per period, relative to the direct path's.
"""

import math

import numpy as np

from service.numerics.arrays import Complexes, Floats
from service.numerics.fading.reception import Reception

WIDEST_ARRAY = 500.0  # wavelengths: each takes about seven plane waves
_NEGLIGIBLE_SHARE = 1e-26  # of the power: an amplitude that not even the weakest mode feels


def width_of(reception: Reception) -> float:
    """Of an array that moves through the waves, in wavelengths."""
    return 0.0 if reception.at_base else reception.antennas.width


def fast_shift_of(reception: Reception) -> float:
    """The fourth root of the mean fourth power of the Doppler shifts, which sets the step in time."""
    waves = reception.terminal_scattering.waves()
    return math.pow(max(float(waves.shares @ _shifts(reception, waves.cos) ** 4), 1e-300), 0.25)


def plane_waves(reception: Reception, duration: float) -> tuple[Complexes, Floats]:
    """A of the shape (branches, waves) and the Doppler shifts ν, with enough waves for this duration."""
    rough = reception.terminal_scattering.waves()
    travel = duration * np.abs(rough.sin[rough.shares > _NEGLIGIBLE_SHARE]).max()
    waves = reception.terminal_scattering.waves(2 * math.pi * (width_of(reception) + travel))
    kept = waves.shares > _NEGLIGIBLE_SHARE
    phasors = np.sqrt(waves.shares[kept])[None]
    if reception.at_base:  # each mode of the antennas' correlation then fades by itself, as the terminal moves
        modes = reception.factors().values
    else:
        phasors = phasors * reception.antennas.phasors(waves.cos[kept], waves.sin[kept])
        powers, modes = np.linalg.eigh(reception.antennas.mixing())
        is_mode = powers > 1e-14 * powers[-1]
        modes = modes[:, is_mode] * np.sqrt(powers[is_mode])
    amplitudes = (phasors[:, :, None] * modes[:, None]).reshape(len(modes), -1)
    return amplitudes, np.repeat(_shifts(reception, waves.cos[kept]), modes.shape[1])


def _shifts(reception: Reception, cosines: Floats) -> Floats:
    return 2 * math.pi * (cosines - (reception.terminal_scattering.mean_shift - reception.direct_offset))
