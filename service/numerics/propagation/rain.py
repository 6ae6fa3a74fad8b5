"""Rain on a terrestrial path: its specific attenuation by ITU-R P.838-3, and its statistics by P.530-17, §2.4.1."""

from functools import cache
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import log
from service.numerics.columns import Column, Mask, log10, maximum, minimum, sqrt
from service.numerics.propagation.coefficients import coefficients

LONGEST_PATH_M = 60_000  # beyond it the law's loss falls with distance, so a longer path is taken as this long
OUTAGE_RANGE = (1e-5, 1e-2)
RISES_WITH_DISTANCE_TO_M = 36_000  # in light rain the effective length may peak between here and LONGEST_PATH_M

# The rate in mm/h that is exceeded for 0.01 % of the year, in each rain zone of ITU-R P.837-1.
ZONE_RATES_MM_H = {
    "A": 8.0, "B": 12.0, "C": 15.0, "D": 19.0, "E": 22.0, "F": 28.0, "G": 30.0, "H": 32.0,
    "J": 35.0, "K": 42.0, "L": 60.0, "M": 63.0, "N": 95.0, "P": 145.0, "Q": 115.0,
}  # fmt: skip
# cos 2τ, where τ is the polarization's tilt from the horizontal.
TILT_COSINES = {"horizontal": 1.0, "vertical": -1.0, "circular": 0.0}

_LG_LEAST_PERCENT = -3
_EASING_CELL_FACTOR = 0.92


def power_law(frequency_mhz: Column, tilt_cosine: Column) -> tuple[Column, Column]:
    """k and α, for which rain of R mm/h takes k·R^α dB/km."""
    lg_ghz = log10(frequency_mhz / 1000)
    horizontal = 10 ** _fitted("kH", lg_ghz) * (1 + tilt_cosine) / 2
    vertical = 10 ** _fitted("kV", lg_ghz) * (1 - tilt_cosine) / 2
    k = horizontal + vertical
    return k, (horizontal * _fitted("alphaH", lg_ghz) + vertical * _fitted("alphaV", lg_ghz)) / k


def _fitted(quantity: str, lg_ghz: Column) -> Column:
    terms = _terms(quantity)
    *_, slope, constant = terms[0]
    return sum(a * np.exp(-(((lg_ghz - b) / c) ** 2)) for a, b, c, *_ in terms) + slope * lg_ghz + constant


@cache
def _terms(quantity: str) -> list[list[float]]:
    return [numbers for name, *numbers in coefficients("p838").tolist() if name == quantity]


class Rain(NamedTuple):
    """The parts of the law that do not depend on the distance. lg is the logarithm to base 10."""

    lg_db_per_km: Column  # at the rate of 0.01 % of the year, times C1
    cell_factor: Column  # of d^0.633 in the distance factor
    c2: Column
    c3: Column

    @property
    def may_ease(self) -> Mask:
        """Whether the loss can fall with distance, as it does in light rain beyond RISES_WITH_DISTANCE_TO_M."""
        return self.cell_factor < _EASING_CELL_FACTOR

    def lg_outage(self, distance_m: Column, margin_db: Column) -> Column:
        """The share of the year in which rain takes more than a positive margin."""
        # The law is depth = −C2·x − C3·x², where x is lg of the percentage.
        depth = log10(margin_db / self._effective_km(distance_m)) - self.lg_db_per_km
        # Below 0.001 % it would turn back, so we follow its tangent from there.
        deepest = -_LG_LEAST_PERCENT * (self.c2 + self.c3 * _LG_LEAST_PERCENT)
        slope = -self.c2 - 2 * self.c3 * _LG_LEAST_PERCENT
        within = (sqrt(self.c2**2 - 4 * self.c3 * minimum(depth, deepest)) - self.c2) / (2 * self.c3)
        return minimum(within + maximum(depth - deepest, 0.0) / slope - 2, 0.0)

    def loss_db(self, distance_m: Column, outage: Column) -> Column:
        """What rain exceeds for this share of the year. It is the inverse of `lg_outage`."""
        lg_percent = log10(outage) + 2
        within = maximum(lg_percent, _LG_LEAST_PERCENT)
        depth = -within * (self.c2 + self.c3 * within) - (self.c2 + 2 * self.c3 * within) * (lg_percent - within)
        return self._effective_km(distance_m) * 10 ** (self.lg_db_per_km + depth)

    def _effective_km(self, distance_m: Column) -> Column:
        km = minimum(distance_m, LONGEST_PATH_M) / 1000
        return km / maximum(self.cell_factor * km**0.633 + 10.579 * np.expm1(-0.024 * km), 0.4)


def rain_of(frequency_mhz: Column, tilt_cosine: Column, rate_mm_h: Column) -> Rain:
    """For the rate that is exceeded for 0.01 % of the year."""
    k, alpha = power_law(frequency_mhz, tilt_cosine)
    ghz = frequency_mhz / 1000
    c0 = 0.12 + 0.4 * maximum(log10(ghz / 10), 0.0) ** 0.8
    c1 = 0.07**c0 * 0.12 ** (1 - c0)
    return Rain(
        lg_db_per_km=log10(k * c1) + alpha * log(rate_mm_h) / np.log(10),
        cell_factor=0.477 * rate_mm_h ** (0.073 * alpha) * ghz**0.123,
        c2=0.855 * c0 + 0.546 * (1 - c0),
        c3=0.139 * c0 + 0.043 * (1 - c0),
    )
