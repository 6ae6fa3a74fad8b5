"""Median path loss in dB, as a function of the ground distance in metres.

A batch holds as many different links as items, so these work on plain floats.
"""

import math
from collections.abc import Callable
from math import log10
from typing import NamedTuple

from service.numerics.arrays import SPEED_OF_LIGHT_M_S

SHORTEST_M, LONGEST_M = 1e-6, 1e15
_MEAN_EARTH_RADIUS_M = 6_371_008.8
_HORIZON_M_PER_ROOT_M = 4122  # √(2·R) for an earth of 4/3 its radius


class PathLoss(NamedTuple):
    at: Callable[[float], float]
    # The loss may step here, so the two sides are searched apart.
    breakpoint_m: float | None = None
    inverse: Callable[[float], float] | None = None  # where a formula spares the search

    def longest_distance_m(self, loss_db: float) -> float | None:
        """The greatest distance with at most this loss: None if there is none, inf if beyond LONGEST_M."""
        if self.inverse:
            try:
                reach_m = self.inverse(loss_db)
            except OverflowError:
                return math.inf
            return math.inf if reach_m >= LONGEST_M else reach_m if reach_m >= SHORTEST_M else None
        if self.at(LONGEST_M) <= loss_db:
            return math.inf
        low, high = SHORTEST_M, LONGEST_M
        if self.breakpoint_m and low < self.breakpoint_m < high:
            beyond = self.breakpoint_m * (1 + 1e-14)
            if self.at(beyond) <= loss_db:
                low = beyond
            elif self.at(self.breakpoint_m) <= loss_db:
                return self.breakpoint_m
            else:
                high = self.breakpoint_m
        if self.at(low) > loss_db:
            return None
        from scipy import optimize  # slow to import, and only RMa needs it

        span = math.log(high / low)

        def distance_m(share: float) -> float:
            return high if share == 1 else low * math.exp(share * span)

        return distance_m(optimize.brentq(lambda share: self.at(distance_m(share)) - loss_db, 0, 1, xtol=1e-15))


class _Line(NamedTuple):
    at_one_metre_db: float
    db_per_decade: float


def _highest_of(lines: list[_Line], rise_m: float = 0.0) -> PathLoss:
    """Of rising lines in the logarithm of the slant distance."""

    def at(distance_m: float) -> float:
        decades = log10(math.hypot(distance_m, rise_m))
        return max([constant + slope * decades for constant, slope in lines])

    def inverse(loss_db: float) -> float:
        slant_m = math.pow(10, min([(loss_db - constant) / slope for constant, slope in lines]))
        return math.sqrt(max((slant_m - rise_m) * (slant_m + rise_m), 0)) if rise_m else slant_m

    return PathLoss(at, inverse=inverse)


def free_space_db(distance_m: float, frequency_mhz: float) -> float:
    return 20 * (log10(distance_m) + log10(4e6 * math.pi * frequency_mhz / SPEED_OF_LIGHT_M_S))


def log_distance(exponent: float, reference_distance_m: float, reference_loss_db: float) -> PathLoss:
    slope_db = 10 * exponent
    at_one_metre_db = reference_loss_db - slope_db * log10(reference_distance_m)
    return PathLoss(
        lambda d: at_one_metre_db + slope_db * log10(d),
        inverse=lambda loss_db: math.pow(10, (loss_db - at_one_metre_db) / slope_db),
    )


def free_space(frequency_mhz: float) -> PathLoss:
    return log_distance(2, 1, free_space_db(1, frequency_mhz))


def two_ray(frequency_mhz: float, base_m: float, terminal_m: float) -> PathLoss:
    """Free space up to the crossover at 4π·hb·ht/λ, where the fourth-power law overtakes it."""
    return _highest_of([_Line(free_space_db(1, frequency_mhz), 20), _Line(-20 * log10(base_m * terminal_m), 40)])


def _hata_form(constant_db: float, frequency_mhz: float, base_m: float, terminal_m: float, large: bool) -> PathLoss:
    log_f = log10(frequency_mhz)
    if not large:
        correction = (1.1 * log_f - 0.7) * terminal_m - (1.56 * log_f - 0.8)
    elif frequency_mhz <= 300:
        correction = 8.29 * log10(1.54 * terminal_m) ** 2 - 1.1
    else:
        correction = _large_city_correction_db(terminal_m)
    return log_distance((44.9 - 6.55 * log10(base_m)) / 10, 1000, constant_db - 13.82 * log10(base_m) - correction)


def _large_city_correction_db(terminal_m: float) -> float:
    return 3.2 * log10(11.75 * terminal_m) ** 2 - 4.97


def hata(frequency_mhz: float, base_m: float, terminal_m: float, environment: str, large_city: bool) -> PathLoss:
    log_f = log10(frequency_mhz)
    relief = 0.0
    if environment == "suburban":
        relief = 2 * log10(frequency_mhz / 28) ** 2 + 5.4
    elif environment == "open":
        relief = 4.78 * log_f**2 - 18.33 * log_f + 40.94
    return _hata_form(69.55 + 26.16 * log_f - relief, frequency_mhz, base_m, terminal_m, large_city)


def cost231(frequency_mhz: float, base_m: float, terminal_m: float, large_city: bool) -> PathLoss:
    constant = 46.3 + 33.9 * log10(frequency_mhz) + 3 * large_city
    return _hata_form(constant, frequency_mhz, base_m, terminal_m, large_city)


def rural_macro(
    frequency_mhz: float, base_m: float, terminal_m: float, los: bool, building_m: float, street_m: float
) -> PathLoss:
    ghz = frequency_mhz / 1000
    knee_m = 2e6 * math.pi * base_m * terminal_m * frequency_mhz / SPEED_OF_LIGHT_M_S
    clutter = building_m**1.72

    def near(d: float) -> float:
        spreading = 20 * log10(40 * math.pi * ghz / 3) + (20 + min(0.03 * clutter, 10)) * log10(d)
        return spreading - min(0.044 * clutter, 14.77) + 0.002 * d * log10(building_m)

    def line_of_sight(ground_m: float, slant_m: float) -> float:
        return near(slant_m) if ground_m <= knee_m else near(knee_m) + 40 * log10(slant_m / knee_m)

    def blocked(log_d: float) -> float:
        town = 161.04 - 7.1 * log10(street_m) + 7.5 * log10(building_m)
        mast = (24.37 - 3.7 * (building_m / base_m) ** 2) * log10(base_m)
        spreading = (43.42 - 3.1 * log10(base_m)) * (log_d - 3) + 20 * log10(ghz)
        return town - mast + spreading - _large_city_correction_db(terminal_m)

    def at(distance_m: float) -> float:
        slant_m = math.hypot(distance_m, base_m - terminal_m)
        clear = line_of_sight(distance_m, slant_m)
        return clear if los else max(clear, blocked(log10(slant_m)))

    return PathLoss(at, knee_m)


def urban(frequency_mhz: float, base_m: float, terminal_m: float, los: bool, macro: bool) -> PathLoss:
    """UMa or UMi, with an effective environment height of 1 m."""
    log_f, rise_m = log10(frequency_mhz / 1000), base_m - terminal_m
    knee_m = 4e6 * (base_m - 1) * (terminal_m - 1) * frequency_mhz / SPEED_OF_LIGHT_M_S
    constant, slope = (28, 22) if macro else (32.4, 21)

    near = _Line(constant + 20 * log_f, slope)
    far = _Line(near.at_one_metre_db - (40 - slope) * log10(math.hypot(knee_m, rise_m)), 40)
    if macro:
        blocked = _Line(13.54 + 20 * log_f - 0.6 * (terminal_m - 1.5), 39.08)
    else:
        blocked = _Line(22.4 + 21.3 * log_f - 0.3 * (terminal_m - 1.5), 35.3)
    # The two lines cross at the breakpoint. An antenna below 1 m makes that negative, so all is beyond it.
    clear = [near, far] if knee_m >= 0 else [far]
    return _highest_of(clear if los else [*clear, blocked], rise_m)


def indoor_hotspot(frequency_mhz: float, base_m: float, terminal_m: float, los: bool) -> PathLoss:
    log_f = log10(frequency_mhz / 1000)
    clear, blocked = _Line(32.4 + 20 * log_f, 17.3), _Line(17.3 + 24.9 * log_f, 38.3)
    return _highest_of([clear] if los else [clear, blocked], base_m - terminal_m)


# Without line of sight: the loss at 1 m and 1 GHz, and the dB per decade. Dense-low is never below sparse-low.
_FACTORY_LINES = {"sl": [(33.0, 25.5)], "dl": [(33.0, 25.5), (18.6, 35.7)], "sh": [(32.4, 23.0)], "dh": [(33.63, 21.9)]}


def indoor_factory(frequency_mhz: float, base_m: float, terminal_m: float, los: bool, layout: str) -> PathLoss:
    log_f = log10(frequency_mhz / 1000)
    blocked = [_Line(constant + 20 * log_f, slope) for constant, slope in _FACTORY_LINES[layout]]
    return _highest_of([_Line(31.84 + 19 * log_f, 21.5), *([] if los else blocked)], base_m - terminal_m)


def radio_horizon_m(base_m: float, terminal_m: float) -> float:
    return _HORIZON_M_PER_ROOT_M * (math.sqrt(base_m) + math.sqrt(terminal_m))


def great_circle_m(latitude_deg: float, longitude_deg: float, to_latitude_deg: float, to_longitude_deg: float) -> float:
    """On a sphere, which is within 0.6 % of the ellipsoid's distance."""
    start, end, turn = map(math.radians, (latitude_deg, to_latitude_deg, to_longitude_deg - longitude_deg))
    haversine = math.sin((end - start) / 2) ** 2 + math.cos(start) * math.cos(end) * math.sin(turn / 2) ** 2
    return 2 * _MEAN_EARTH_RADIUS_M * math.asin(math.sqrt(min(haversine, 1)))
