"""Diffraction on an earth of 4/3 the true radius, by ITU-R P.526 in the form that P.452 uses.

The ground is land, and the polarization vertical. lg is the logarithm to base 10.
"""

import numpy as np

from service.numerics.arrays import SPEED_OF_LIGHT_M_S, Floats
from service.numerics.columns import Column, anywhere, cbrt, computed_where, log10, maximum, minimum, sqrt, where
from service.numerics.propagation.clearance import (
    EFFECTIVE_EARTH_RADIUS_M,
    bulge_m,
    fresnel_clearance,
    fresnel_radius_m,
    over_ray,
)

_RADIUS_KM = EFFECTIVE_EARTH_RADIUS_M / 1000
# Of the first Fresnel zone's radius, 0.552: the Recommendation's 17.456·√(d1·d2·λ/d), with its λ of 0.2998/f.
_CLEARANCE_NEEDED = 17.456 * sqrt(0.2998e6 / SPEED_OF_LIGHT_M_S)
_SHORTEST_KM = 1e-9


def smooth_earth_db(distance_m: Column, frequency_mhz: Column, first_m: Column, second_m: Column) -> Column:
    """The loss beside that of free space, between antennas at these heights over level ground. It takes columns."""
    may_lose = minimum(first_m, second_m) < bulge_m(distance_m, 0.5) + fresnel_radius_m(distance_m, frequency_mhz)
    return computed_where(may_lose, _smooth_earth_db, (distance_m, frequency_mhz, first_m, second_m), 0.0)


def _smooth_earth_db(distance_m: Column, frequency_mhz: Column, first_m: Column, second_m: Column) -> Column:
    km, ghz = maximum(distance_m / 1000, _SHORTEST_KM), frequency_mhz / 1000
    # Within the horizon, the first term is that of a smaller earth, whose horizon is at this distance.
    grazing_radius_km = 500 * (km / (sqrt(first_m) + sqrt(second_m))) ** 2
    is_hidden = grazing_radius_km >= _RADIUS_KM
    clearance = fresnel_clearance(1000 * km, frequency_mhz, first_m, second_m)
    share = where(is_hidden, 1.0, maximum(1 - clearance / _CLEARANCE_NEEDED, 0.0))
    if not anywhere(share > 0):
        return share
    first_term_db = _first_term_db(km, ghz, first_m, second_m, minimum(grazing_radius_km, _RADIUS_KM))
    return share * maximum(first_term_db, 0.0)


def profile_db(distance_m: float, frequency_mhz: float, profile_m: Floats, first_m: float, second_m: float) -> float:
    """The delta-Bullington method, for elevations at even steps and antennas at these altitudes."""
    along, over_m = over_ray(profile_m, first_m, second_m)
    # The smooth earth is the profile's line of least squares, lowered by the highest obstacle.
    steps, ends_m = len(profile_m) - 1, profile_m[[0, -1]]
    mean_m = (profile_m.sum() - ends_m.sum() / 2) / steps
    moment_m = (profile_m[1:-1] @ along + ends_m[1] / 2 - (ends_m[1] - ends_m[0]) / (6 * steps)) / steps
    line_m = np.array([4 * mean_m - 6 * moment_m, 6 * moment_m - 2 * mean_m])
    if (highest_m := over_m.max()) > 0:
        slopes = _steepest(along, over_m)
        line_m -= highest_m * slopes / slopes.sum()
    heights_m = ((first_m, second_m) - np.minimum(line_m, ends_m)).tolist()
    real_db, level_db = (
        _bullington_db(distance_m, frequency_mhz, along, each + bulge_m(distance_m, along))
        for each in (over_m, over_ray(0 * profile_m, *heights_m)[1])
    )
    return float(real_db + max(smooth_earth_db(distance_m, frequency_mhz, *heights_m) - level_db, 0.0))


def _steepest(along: Floats, over_m: Floats) -> Floats:
    """The slopes from the two antennas to their horizons, over the ray and for the whole length of the path."""
    return np.array([(over_m / along).max(), (over_m / (1 - along)).max()])


def _bullington_db(distance_m: float, frequency_mhz: float, along: Floats, over_m: Floats) -> float:
    """Of one knife edge: the worst point within sight, or else where the two horizon rays meet."""
    is_in_sight = over_m.max() < 0
    edge_m = (over_m / np.sqrt(along * (1 - along))).max() if is_in_sight else sqrt(_steepest(along, over_m).prod())
    v = edge_m * sqrt(2 * frequency_mhz / (299.8 * distance_m))
    edge_db = 6.9 + 20 * np.arcsinh(v - 0.1) / np.log(10) if v > -0.78 else 0.0
    return float(edge_db - np.expm1(-edge_db / 6) * (10 + 0.02 * distance_m / 1000))


def _first_term_db(km: Column, ghz: Column, first_m: Column, second_m: Column, radius_km: Column) -> Column:
    """Of the residue series: −F(X) − G(Y1) − G(Y2), for the normalized distance X and heights Y."""
    conduction, radius_root, ghz_root = (0.054 / ghz) ** 2, cbrt(radius_km), cbrt(ghz)
    admittance = 0.036 * sqrt((484 + conduction) / sqrt(441 + conduction)) / ghz_root / radius_root  # K
    k2 = admittance * admittance
    beta = (1 + k2 * (1.6 + 0.67 * k2)) / (1 + k2 * (4.5 + 1.53 * k2))
    x = 21.88 * ghz_root * beta * km / (radius_root * radius_root)
    lg_x = log10(x)
    distance_db = where(x >= 1.6, 11 + 10 * lg_x - 17.6 * x, -20 * lg_x - 5.6488 * x**1.425)
    per_m, least_db = 0.9575 * ghz_root * ghz_root * beta * beta / radius_root, 2 + 20 * log10(admittance)
    gains_db = [maximum(_height_gain_db(per_m * height_m), least_db) for height_m in (first_m, second_m)]
    return -distance_db - gains_db[0] - gains_db[1]


def _height_gain_db(b: Column) -> Column:
    over = maximum(b - 1.1, 0.9)
    return where(b > 2, 17.6 * sqrt(over) - 5 * log10(over) - 8, 20 * log10(b * (1 + 0.1 * b * b)))
