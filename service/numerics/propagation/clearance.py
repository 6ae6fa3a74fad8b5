"""The first Fresnel zone, and how much of it clears a smooth earth of 4/3 the true radius."""

from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, arcsin, maximum, minimum, sin, sqrt

USUAL_CLEARANCE = 0.6  # of the first zone's radius; with less, diffraction adds to the free-space loss
EFFECTIVE_EARTH_RADIUS_M = 8_495_000
_NEAR_END = 1e-12  # of the path; at an antenna itself the zone has no width


def fresnel_radius_m(distance_m: Column, frequency_mhz: Column) -> Column:
    """At mid-path, where the zone is widest."""
    return sqrt(SPEED_OF_LIGHT_M_S / (1e6 * frequency_mhz)) * sqrt(distance_m) / 2


def fresnel_clearance(distance_m: Column, frequency_mhz: Column, tx_height_m: Column, rx_height_m: Column) -> Column:
    """The least height of the ray over the earth, in radii of the zone at that point. Negative beyond the horizon."""
    drop_m = distance_m**2 / (2 * EFFECTIVE_EARTH_RADIUS_M)
    along = _tightest_point(maximum(drop_m, 1e-30), tx_height_m, rx_height_m)
    height_m = tx_height_m * (1 - along) + rx_height_m * along - drop_m * along * (1 - along)
    return height_m / (2 * fresnel_radius_m(distance_m, frequency_mhz) * sqrt(along * (1 - along)))


def _tightest_point(drop_m: Column, tx_height_m: Column, rx_height_m: Column) -> Column:
    """As a share of the path. Its offset v from mid-path is the middle root of the cubic v³ − p·v − q."""
    p = 1 / 4 + (tx_height_m + rx_height_m) / (2 * drop_m)
    q = (rx_height_m - tx_height_m) / (4 * drop_m)
    scale = 2 * sqrt(p / 3)
    offset = -scale * sin(arcsin(_within(-1, 3 * q / (p * scale), 1)) / 3)
    return _within(_NEAR_END, 1 / 2 + offset, 1 - _NEAR_END)


def _within(low: float, value: Column, high: float) -> Column:
    return minimum(maximum(value, low), high)
