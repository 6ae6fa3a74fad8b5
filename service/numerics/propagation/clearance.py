"""The first Fresnel zone, and how much of it clears the ground, on an earth of 4/3 the true radius."""

from typing import NamedTuple

import numpy as np

from service.numerics.arrays import SPEED_OF_LIGHT_M_S, Floats
from service.numerics.calculus.bracketed import Point, root_between
from service.numerics.columns import Column, arcsin, maximum, minimum, sin, sqrt

USUAL_CLEARANCE = 0.6  # of the first zone's radius; with less, diffraction adds to the free-space loss
EFFECTIVE_EARTH_RADIUS_M = 8_495_000
_NEAR_END = 1e-12  # of the path; at an antenna itself the zone has no width


class Obstacle(NamedTuple):
    """Where the ray has the least clearance."""

    clearance: Column  # in radii of the zone there
    distance_m: Column  # from the transmitter
    extra_height_m: Column  # with which at both ends the whole path has the usual clearance


def fresnel_radius_m(distance_m: Column, frequency_mhz: Column) -> Column:
    """At mid-path, where the zone is widest."""
    return sqrt(SPEED_OF_LIGHT_M_S / (1e6 * frequency_mhz)) * sqrt(distance_m) / 2


def fresnel_clearance(distance_m: Column, frequency_mhz: Column, tx_height_m: Column, rx_height_m: Column) -> Column:
    """The least height of the ray over level ground, in radii of the zone there. Negative beyond the horizon."""
    along = _tightest_point(distance_m, tx_height_m, rx_height_m)
    height_m = tx_height_m * (1 - along) + rx_height_m * along - bulge_m(distance_m, along)
    return height_m / _radius_m(distance_m, frequency_mhz, along)


def bulge_m(distance_m: Column, along: Column) -> Column:
    """Of the earth, at this share of the path."""
    return distance_m**2 / (2 * EFFECTIVE_EARTH_RADIUS_M) * along * (1 - along)


def level_obstacle(distance_m: Column, frequency_mhz: Column, tx_height_m: Column, rx_height_m: Column) -> Obstacle:
    def spare(extra_m: Column, distance_m: Column, frequency_mhz: Column, *heights_m: Column) -> Column:
        return fresnel_clearance(distance_m, frequency_mhz, *(each + extra_m for each in heights_m)) - USUAL_CLEARANCE

    given = (distance_m, frequency_mhz, tx_height_m, rx_height_m)
    ample_m = bulge_m(distance_m, 0.5) + fresnel_radius_m(distance_m, frequency_mhz)
    none, ample = (Point(extra_m, spare(extra_m, *given)) for extra_m in (0.0, ample_m))
    extra_m = root_between(spare, given, (none, ample), ample_m / 2, none.value < 0)
    along = _tightest_point(distance_m, tx_height_m, rx_height_m)
    return Obstacle(none.value + USUAL_CLEARANCE, along * distance_m, extra_m)


def over_ray(profile_m: Floats, tx_altitude_m: float, rx_altitude_m: float) -> tuple[Floats, Floats]:
    """For a profile's inner points, their shares of the path, and their heights over the ray without the bulge."""
    along = np.arange(1, len(profile_m) - 1) / (len(profile_m) - 1)
    return along, profile_m[1:-1] - tx_altitude_m - (rx_altitude_m - tx_altitude_m) * along


def profile_obstacle(distance_m: float, frequency_mhz: float, profile_m: Floats, *altitudes_m: float) -> Obstacle:
    along, over_m = over_ray(profile_m, *altitudes_m)
    gap_m, radius_m = -over_m - bulge_m(distance_m, along), _radius_m(distance_m, frequency_mhz, along)
    worst, extra_m = np.argmin(gap_m / radius_m), (USUAL_CLEARANCE * radius_m - gap_m).max()
    return Obstacle(gap_m[worst] / radius_m[worst], along[worst] * distance_m, max(extra_m, 0.0))


def _radius_m(distance_m: Column, frequency_mhz: Column, along: Column) -> Column:
    return 2 * fresnel_radius_m(distance_m, frequency_mhz) * sqrt(along * (1 - along))


def _tightest_point(distance_m: Column, tx_height_m: Column, rx_height_m: Column) -> Column:
    """As a share of the path. Its offset v from mid-path is the middle root of the cubic v³ − p·v − q."""
    drop_m = maximum(distance_m**2 / (2 * EFFECTIVE_EARTH_RADIUS_M), 1e-30)
    p = 1 / 4 + (tx_height_m + rx_height_m) / (2 * drop_m)
    q = (rx_height_m - tx_height_m) / (4 * drop_m)
    scale = 2 * sqrt(p / 3)
    offset = -scale * sin(arcsin(_within(-1, 3 * q / (p * scale), 1)) / 3)
    return _within(_NEAR_END, 1 / 2 + offset, 1 - _NEAR_END)


def _within(low: float, value: Column, high: float) -> Column:
    return minimum(maximum(value, low), high)
