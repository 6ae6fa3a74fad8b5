"""How long the transform takes, in microseconds. It is told from the channel alone, before any matrix is made."""

import math

import numpy as np

from service.numerics.fading.band import Band
from service.numerics.fading.laws import KappaMu
from service.numerics.fading.reception import Reception
from service.numerics.fading.scattering import Rays

_RULE_MODES = 95  # that `reduced` leaves
# Of Φ, for a table: without the rate, and with it where the slopes are apart from the values, or are not.
_STILL_VALUES, _REVERSIBLE_VALUES, _DRIFTING_VALUES = 25_000, 550_000, 1_000_000
_LATTICE_POINTS = 220
_CLOSE_WAVELENGTHS, _MOST_REFINEMENT = 0.22, 15.0
_STRONG_DIRECT = 3000.0


def work_per_value(modes: float, logarithms: float, has_direct_path: bool) -> float:
    return 0.02 + modes * (0.011 if has_direct_path else 0.004) + 0.032 * logarithms


def work_per_lattice_point(sets: float, modes: float) -> float:
    return 12 * sets + 1.2 * modes**2 / sets


def estimated_work(reception: Reception, band: Band | None, with_rate: bool) -> float:
    laws, antennas = reception.laws, reception.antennas
    has_direct_path, is_whole = KappaMu in map(type, laws), all(law.mu % 1 == 0 for law in laws)
    if antennas.are_independent:
        sets, rank = len({clusters for law in laws for clusters in law.clusters}), 1
    else:
        sets, rank = len(laws[0].clusters) * len(set(reception.polarisations())), _rank(reception.polarisations()[0])
    values = _STILL_VALUES
    if with_rate:
        drifts = (rank > 1 and any(antennas.x)) or reception.direct_offset
        values = _DRIFTING_VALUES if drifts and not reception.at_base else _REVERSIBLE_VALUES
    if band is not None:
        parted = not with_rate or reception.at_base
        sets, rank, copies = (1, 1, sets * rank * band.mode_count()) if parted else (sets, rank, band.mode_count())
        if copies > _RULE_MODES * ((3 if is_whole else 1) + has_direct_path):
            copies, is_whole = _RULE_MODES * (1 + has_direct_path), False
        sets *= copies
    modes = sets * rank
    total = 10_000 + values * work_per_value(modes, 1 if is_whole else modes, has_direct_path)
    total += with_rate * _LATTICE_POINTS * work_per_lattice_point(sets, modes)
    if has_direct_path and with_rate and reception.direct_offset:
        total *= _beating(reception)
    if has_direct_path and band is None and antennas.is_geometry:
        total *= _refinement(reception.polarisations()[0])
    return total + (band.work(band.node_count) if band else 0)


def _beating(reception: Reception) -> float:
    """Against a few rays, or where it is strong, a direct path off their Doppler shift gives the slope a narrow law."""
    is_strong = any(law.mu * law.clusters[0].k_factor > _STRONG_DIRECT for law in reception.laws)
    return 3.0 ** (is_strong + isinstance(reception.scattering, Rays))


def _refinement(reception: Reception) -> float:
    """A direct path on close antennas has power in very weak modes, and each gives the curve a cliff to resolve."""
    count = len(reception.laws)
    if count < 4 or _wavelengths(reception) > _CLOSE_WAVELENGTHS * (count - 1):
        return 1.0
    direct = max(law.mu * law.clusters[0].k_factor for law in reception.laws)
    return min(1 + float(direct**0.4) * min(count, 16) / 16, _MOST_REFINEMENT)


def _wavelengths(reception: Reception) -> float:
    return math.hypot(np.ptp(reception.antennas.x), np.ptp(reception.antennas.y))


def _rank(reception: Reception) -> int:
    """About how many modes the correlated antennas have."""
    antennas = reception.antennas
    if not antennas.is_geometry or antennas.delay_phase:
        return (
            1 if antennas.power_correlation == 1 and not (antennas.matrix or antennas.delay_phase) else len(antennas.x)
        )
    length = _wavelengths(reception)
    return min(len(antennas.x), math.ceil(min(12 + 2.5 * length, 1 + 30 / math.log1p(3 / (length + 1e-30)))))
