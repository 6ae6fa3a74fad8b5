"""Median path loss in dB against the ground distance in metres. Any number here may be a column."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, hypot, log10, maximum, minimum, sqrt, where

SHORTEST_M, LONGEST_M = 1e-6, 1e15
_HORIZON_M_PER_ROOT_M = 4122  # √(2·R) for an earth of 4/3 its radius
_MOST_DECADES = 20  # beyond LONGEST_M, and short of an overflow


class PathLoss(NamedTuple):
    at: Callable[[Column], Column]
    inverse: Callable[[Column], Column]
    breakpoint_m: Column = None  # where the loss may step

    def longest_distance_m(self, loss_db: Column) -> Column:
        """The greatest distance with at most this loss: NaN if there is none, inf if beyond LONGEST_M."""
        reach_m = self.inverse(loss_db)
        return where(reach_m >= LONGEST_M, math.inf, where(reach_m >= SHORTEST_M, reach_m, math.nan))


class _Line(NamedTuple):
    """A loss that is straight in the logarithm of the distance."""

    at_one_metre_db: Column
    db_per_decade: Column

    def at(self, distance_m: Column) -> Column:
        return self.at_one_metre_db + self.db_per_decade * log10(distance_m)

    def inverse(self, loss_db: Column) -> Column:
        return 10.0 ** minimum((loss_db - self.at_one_metre_db) / self.db_per_decade, _MOST_DECADES)


def _ground_m(slant_m: Column, rise_m: Column) -> Column:
    return sqrt(maximum((slant_m - rise_m) * (slant_m + rise_m), 0.0))


def _highest_of(lines: list[_Line], rise_m: Column = 0.0) -> PathLoss:
    """Of lines in the slant distance."""

    def at(distance_m: Column) -> Column:
        slant_m = hypot(distance_m, rise_m)
        return reduce(maximum, [line.at(slant_m) for line in lines])

    return PathLoss(at, lambda loss_db: _ground_m(reduce(minimum, [line.inverse(loss_db) for line in lines]), rise_m))


def fixed(loss_db: Column) -> PathLoss:
    return PathLoss(lambda _: loss_db, lambda _: math.nan)


def free_space_db(distance_m: Column, frequency_mhz: Column) -> Column:
    return 20 * (log10(distance_m) + log10(4e6 * math.pi * frequency_mhz / SPEED_OF_LIGHT_M_S))


def log_distance(exponent: Column, reference_distance_m: Column, reference_loss_db: Column) -> PathLoss:
    line = _Line(reference_loss_db - 10 * exponent * log10(reference_distance_m), 10 * exponent)
    return PathLoss(line.at, line.inverse)


def free_space(frequency_mhz: Column) -> PathLoss:
    return log_distance(2, 1, free_space_db(1, frequency_mhz))


def two_ray(frequency_mhz: Column, base_m: Column, terminal_m: Column) -> PathLoss:
    """Free space up to the crossover at 4π·hb·ht/λ, where the fourth-power law overtakes it."""
    return _highest_of([_Line(free_space_db(1, frequency_mhz), 20), _Line(-20 * log10(base_m * terminal_m), 40)])


def _hata_form(constant_db: Column, frequency_mhz: Column, base_m: Column, terminal_m: Column, large: bool) -> PathLoss:
    log_f, log_base = log10(frequency_mhz), log10(base_m)
    if large:
        at_vhf_db = 8.29 * log10(1.54 * terminal_m) ** 2 - 1.1
        correction_db = where(frequency_mhz <= 300, at_vhf_db, _large_city_correction_db(terminal_m))
    else:
        correction_db = (1.1 * log_f - 0.7) * terminal_m - (1.56 * log_f - 0.8)
    return log_distance((44.9 - 6.55 * log_base) / 10, 1000, constant_db - 13.82 * log_base - correction_db)


def _large_city_correction_db(terminal_m: Column) -> Column:
    return 3.2 * log10(11.75 * terminal_m) ** 2 - 4.97


def hata(frequency_mhz: Column, base_m: Column, terminal_m: Column, environment: str, large_city: bool) -> PathLoss:
    log_f = log10(frequency_mhz)
    if environment == "urban":
        relief_db = 0.0
    elif environment == "suburban":
        relief_db = 2 * log10(frequency_mhz / 28) ** 2 + 5.4
    elif environment == "open":
        relief_db = 4.78 * log_f**2 - 18.33 * log_f + 40.94
    else:
        raise ValueError(f"Hata's environment is urban, suburban or open, not {environment!r}.")
    return _hata_form(69.55 + 26.16 * log_f - relief_db, frequency_mhz, base_m, terminal_m, large_city)


def cost231(frequency_mhz: Column, base_m: Column, terminal_m: Column, large_city: bool) -> PathLoss:
    constant_db = 46.3 + 33.9 * log10(frequency_mhz) + 3 * large_city
    return _hata_form(constant_db, frequency_mhz, base_m, terminal_m, large_city)


def rural_macro(
    frequency_mhz: Column, base_m: Column, terminal_m: Column, los: bool, building_m: Column, street_m: Column
) -> PathLoss:
    ghz, rise_m, clutter = frequency_mhz / 1000, base_m - terminal_m, building_m**1.72
    knee_m = 2e6 * math.pi * base_m * terminal_m * frequency_mhz / SPEED_OF_LIGHT_M_S
    # Up to the breakpoint the loss is a line, and so much for each metre.
    constant_db = 20 * log10(40 * math.pi * ghz / 3) - minimum(0.044 * clutter, 14.77)
    near, db_per_m = _Line(constant_db, 20 + minimum(0.03 * clutter, 10)), 0.002 * log10(building_m)
    far = _Line(near.at(knee_m) + db_per_m * knee_m - 40 * log10(knee_m), 40)

    town_db = 161.04 - 7.1 * log10(street_m) + 7.5 * log10(building_m) + 20 * log10(ghz)
    mast_db, slope = (24.37 - 3.7 * (building_m / base_m) ** 2) * log10(base_m), 43.42 - 3.1 * log10(base_m)
    blocked = _Line(-math.inf if los else town_db - mast_db - 3 * slope - _large_city_correction_db(terminal_m), slope)

    def at(distance_m: Column) -> Column:
        slant_m = hypot(distance_m, rise_m)
        clear_db = where(distance_m <= knee_m, near.at(slant_m) + db_per_m * slant_m, far.at(slant_m))
        return maximum(clear_db, blocked.at(slant_m))

    def inverse(loss_db: Column) -> Column:
        # ln d + k·d = z has the root exp(z − ω(z + ln k)), with Wright's ω.
        db_per_neper = near.db_per_decade / math.log(10)
        z, k = (loss_db - constant_db) / db_per_neper, maximum(db_per_m / db_per_neper, 1e-300)
        near_m = math.e ** minimum(z - special.wrightomega(z + np.log(k)), 50.0)
        within_m, beyond_m = (
            _ground_m(minimum(slant_m, blocked.inverse(loss_db)), rise_m) for slant_m in (near_m, far.inverse(loss_db))
        )
        return where(beyond_m > knee_m, beyond_m, minimum(within_m, knee_m))

    return PathLoss(at, inverse, knee_m)


def urban(frequency_mhz: Column, base_m: Column, terminal_m: Column, los: bool, macro: bool) -> PathLoss:
    """UMa or UMi, with an effective environment height of 1 m."""
    log_f, rise_m = log10(frequency_mhz / 1000), base_m - terminal_m
    knee_m = 4e6 * (base_m - 1) * (terminal_m - 1) * frequency_mhz / SPEED_OF_LIGHT_M_S
    near_db, slope = (28 + 20 * log_f, 22) if macro else (32.4 + 20 * log_f, 21)
    # The two lines cross at the breakpoint. An antenna below 1 m makes that negative, so all is beyond it.
    near = _Line(where(knee_m >= 0, near_db, -math.inf), slope)
    far = _Line(near_db - (40 - slope) * log10(maximum(hypot(knee_m, rise_m), 1e-300)), 40)
    if macro:
        blocked = _Line(13.54 + 20 * log_f - 0.6 * (terminal_m - 1.5), 39.08)
    else:
        blocked = _Line(22.4 + 21.3 * log_f - 0.3 * (terminal_m - 1.5), 35.3)
    return _highest_of([near, far] if los else [near, far, blocked], rise_m)


def indoor_hotspot(frequency_mhz: Column, base_m: Column, terminal_m: Column, los: bool) -> PathLoss:
    log_f = log10(frequency_mhz / 1000)
    clear, blocked = _Line(32.4 + 20 * log_f, 17.3), _Line(17.3 + 24.9 * log_f, 38.3)
    return _highest_of([clear] if los else [clear, blocked], base_m - terminal_m)


# Without line of sight: the loss at 1 m and 1 GHz, and the dB per decade. Dense-low is never below sparse-low.
_FACTORY_LINES = {"sl": [(33.0, 25.5)], "dl": [(33.0, 25.5), (18.6, 35.7)], "sh": [(32.4, 23.0)], "dh": [(33.63, 21.9)]}


def indoor_factory(frequency_mhz: Column, base_m: Column, terminal_m: Column, los: bool, layout: str) -> PathLoss:
    if layout not in _FACTORY_LINES:
        raise ValueError(f"A factory's layout is one of {', '.join(_FACTORY_LINES)}, not {layout!r}.")
    log_f = log10(frequency_mhz / 1000)
    blocked = [_Line(constant + 20 * log_f, slope) for constant, slope in _FACTORY_LINES[layout]]
    return _highest_of([_Line(31.84 + 19 * log_f, 21.5), *([] if los else blocked)], base_m - terminal_m)


def radio_horizon_m(base_m: Column, terminal_m: Column) -> Column:
    return _HORIZON_M_PER_ROOT_M * (sqrt(base_m) + sqrt(terminal_m))
