"""Median path loss in dB against the ground distance in metres. Any number here may be a column."""

import math
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, anywhere, hypot, log10, maximum, minimum, sqrt, where

_HORIZON_M_PER_ROOT_M = 4122  # √(2·R) for an earth of 4/3 its radius
_MOST_DECADES = 20  # beyond any distance that is taken, and short of an overflow


class Line(NamedTuple):
    """A loss that is straight in the logarithm of the distance."""

    at_one_metre_db: Column
    db_per_decade: Column

    def at(self, distance_m: Column) -> Column:
        return self.at_one_metre_db + self.db_per_decade * log10(distance_m)

    def inverse(self, loss_db: Column, db_per_m: Column = 0.0) -> Column:
        """The distance at which the line, and so much for each metre, come to this loss."""
        decades = (loss_db - self.at_one_metre_db) / self.db_per_decade
        if anywhere(db_per_m > 0):
            # ln d + k·d = z has the root exp(z − ω(z + ln k)) = ω(z + ln k)/k, with Wright's ω.
            z, k = minimum(decades, 1e300) * math.log(10), maximum(db_per_m * math.log(10) / self.db_per_decade, 1e-300)
            omega = special.wrightomega(z + np.log(k))
            decades = where(omega < 1, (z - omega) / math.log(10), log10(maximum(omega, 1.0)) - log10(k))
        return 10.0 ** minimum(decades, _MOST_DECADES)


def slant_m(distance_m: Column, rise_m: Column) -> Column:
    return hypot(distance_m, rise_m) if anywhere(rise_m != 0) else distance_m


def ground_m(slant_m: Column, rise_m: Column) -> Column:
    return sqrt(maximum((slant_m - rise_m) * (slant_m + rise_m), 0.0)) if anywhere(rise_m != 0) else slant_m


class Lines(NamedTuple):
    """The highest of some lines in the slant distance, and perhaps of one in the ground distance."""

    lines: tuple[Line, ...]
    rise_m: Column = 0.0
    ground_line: Line | None = None

    def at(self, distance_m: Column) -> Column:
        along_m = slant_m(distance_m, self.rise_m)
        loss_db = reduce(maximum, [line.at(along_m) for line in self.lines])
        return loss_db if self.ground_line is None else maximum(loss_db, self.ground_line.at(distance_m))

    def inverse(self, loss_db: Column, db_per_m: Column = 0.0) -> Column:
        reach_m = ground_m(reduce(minimum, [line.inverse(loss_db, db_per_m) for line in self.lines]), self.rise_m)
        return reach_m if self.ground_line is None else minimum(reach_m, self.ground_line.inverse(loss_db, db_per_m))


class RuralMacro(NamedTuple):
    """With a line of sight, it is `near` and so much for each metre up to the breakpoint, and `far` beyond."""

    near: Line
    near_db_per_m: Column
    far: Line
    blocked: Line
    breakpoint_m: Column  # where the loss steps a little
    rise_m: Column

    def at(self, distance_m: Column) -> Column:
        along_m = slant_m(distance_m, self.rise_m)
        near_db = self.near.at(along_m) + self.near_db_per_m * along_m
        return maximum(where(distance_m <= self.breakpoint_m, near_db, self.far.at(along_m)), self.blocked.at(along_m))

    def inverse(self, loss_db: Column, db_per_m: Column = 0.0) -> Column:
        within_m, beyond_m = (
            ground_m(minimum(line.inverse(loss_db, per_m), self.blocked.inverse(loss_db, db_per_m)), self.rise_m)
            for line, per_m in ((self.near, db_per_m + self.near_db_per_m), (self.far, db_per_m))
        )
        return where(beyond_m > self.breakpoint_m, beyond_m, minimum(within_m, self.breakpoint_m))


class Fixed(NamedTuple):
    loss_db: Column
    rise_m: Column = 0.0

    def at(self, distance_m: Column) -> Column:
        return self.loss_db

    def inverse(self, loss_db: Column, db_per_m: Column = 0.0) -> Column:
        return math.nan


PathLoss: TypeAlias = Lines | RuralMacro | Fixed


def free_space_db(distance_m: Column, frequency_mhz: Column) -> Column:
    return 20 * (log10(distance_m) + log10(4e6 * math.pi * frequency_mhz / SPEED_OF_LIGHT_M_S))


def free_space_line(frequency_mhz: Column) -> Line:
    return Line(free_space_db(1, frequency_mhz), 20)


def free_space(frequency_mhz: Column, rise_m: Column) -> Lines:
    return Lines((free_space_line(frequency_mhz),), rise_m)


def log_distance(frequency_mhz: Column, exponent: Column, reference_m: Column, reference_db: Column) -> Lines:
    """Within the reference distance, the loss falls no faster than in free space once it has come down to that."""
    floor_db = minimum(free_space_db(1, frequency_mhz), reference_db - 20 * log10(reference_m))
    line = Line(reference_db - 10 * exponent * log10(reference_m), 10 * exponent)
    return Lines((line, Line(where(exponent > 2, floor_db, -math.inf), 20)))


def two_ray(frequency_mhz: Column, base_m: Column, terminal_m: Column) -> Lines:
    """Free space up to the crossover at 4π·hb·ht/λ, where the fourth-power law overtakes it."""
    return Lines((free_space_line(frequency_mhz),), base_m - terminal_m, Line(-20 * log10(base_m * terminal_m), 40))


def _hata_form(constant_db: Column, frequency_mhz: Column, base_m: Column, terminal_m: Column, large: bool) -> PathLoss:
    log_f, log_base = log10(frequency_mhz), log10(base_m)
    if large:
        at_vhf_db = 8.29 * log10(1.54 * terminal_m) ** 2 - 1.1
        correction_db = where(frequency_mhz <= 300, at_vhf_db, _large_city_correction_db(terminal_m))
    else:
        correction_db = (1.1 * log_f - 0.7) * terminal_m - (1.56 * log_f - 0.8)
    slope, at_one_km_db = 44.9 - 6.55 * log_base, constant_db - 13.82 * log_base - correction_db
    return Lines((Line(at_one_km_db - 3 * slope, slope), free_space_line(frequency_mhz)))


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
    constant_db = 20 * log10(40 * math.pi * ghz / 3) - minimum(0.044 * clutter, 14.77)
    near, db_per_m = Line(constant_db, 20 + minimum(0.03 * clutter, 10)), 0.002 * log10(building_m)
    far = Line(near.at(knee_m) + db_per_m * knee_m - 40 * log10(knee_m), 40)

    town_db = 161.04 - 7.1 * log10(street_m) + 7.5 * log10(building_m) + 20 * log10(ghz)
    mast_db, slope = (24.37 - 3.7 * (building_m / base_m) ** 2) * log10(base_m), 43.42 - 3.1 * log10(base_m)
    blocked = Line(-math.inf if los else town_db - mast_db - 3 * slope - _large_city_correction_db(terminal_m), slope)
    return RuralMacro(near, db_per_m, far, blocked, knee_m, rise_m)


def urban(
    frequency_mhz: Column, base_m: Column, terminal_m: Column, los: bool, macro: bool, environment_m: Column = 1.0
) -> PathLoss:
    """UMa or UMi. The effective environment height is that of the surface which reflects the ray."""
    log_f, rise_m = log10(frequency_mhz / 1000), base_m - terminal_m
    knee_m = 4e6 * (base_m - environment_m) * (terminal_m - environment_m) * frequency_mhz / SPEED_OF_LIGHT_M_S
    near_db, slope = (28 + 20 * log_f, 22) if macro else (32.4 + 20 * log_f, 21)
    # The two lines cross at the breakpoint. An antenna below the surface makes that negative, so all is beyond it.
    near = Line(where(knee_m >= 0, near_db, -math.inf), slope)
    far = Line(near_db - (40 - slope) * log10(maximum(hypot(knee_m, rise_m), 1e-300)), 40)
    if macro:
        blocked = Line(13.54 + 20 * log_f - 0.6 * (terminal_m - 1.5), 39.08)
    else:
        blocked = Line(22.4 + 21.3 * log_f - 0.3 * (terminal_m - 1.5), 35.3)
    return Lines((near, far) if los else (near, far, blocked), rise_m)


def indoor_hotspot(frequency_mhz: Column, base_m: Column, terminal_m: Column, los: bool) -> PathLoss:
    log_f = log10(frequency_mhz / 1000)
    clear, blocked = Line(32.4 + 20 * log_f, 17.3), Line(17.3 + 24.9 * log_f, 38.3)
    return Lines((clear,) if los else (clear, blocked), base_m - terminal_m)


# Without line of sight: the loss at 1 m and 1 GHz, and the dB per decade. Dense-low is never below sparse-low.
_FACTORY_LINES = {"sl": [(33.0, 25.5)], "dl": [(33.0, 25.5), (18.6, 35.7)], "sh": [(32.4, 23.0)], "dh": [(33.63, 21.9)]}


def indoor_factory(frequency_mhz: Column, base_m: Column, terminal_m: Column, los: bool, layout: str) -> PathLoss:
    if layout not in _FACTORY_LINES:
        raise ValueError(f"A factory's layout is one of {', '.join(_FACTORY_LINES)}, not {layout!r}.")
    log_f = log10(frequency_mhz / 1000)
    blocked = [Line(constant + 20 * log_f, slope) for constant, slope in _FACTORY_LINES[layout]]
    return Lines((Line(31.84 + 19 * log_f, 21.5), *([] if los else blocked)), base_m - terminal_m)


def radio_horizon_m(base_m: Column, terminal_m: Column) -> Column:
    return _HORIZON_M_PER_ROOT_M * (sqrt(base_m) + sqrt(terminal_m))
