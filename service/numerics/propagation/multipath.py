"""Clear-air multipath fading and space diversity by ITU-R P.530, §2.3, in editions 17 and 18.

lg is the logarithm to base 10. p0, the multipath occurrence factor, is in percent of the worst month.
"""

from typing import NamedTuple

import numpy as np

from service.numerics.columns import Column, computed_where, exp10, log10, maximum, minimum, sqrt, where

# What the laws were fitted to.
DN1_RANGE = (-860, -150)
ROUGHNESS_RANGE_M = (0, 850)
LOWER_ALTITUDE_RANGE_M = (17, 2300)
INCLINATION_RANGE_MRAD = (0, 37)
SPACING_RANGE_M = (3, 23)
LARGEST_OCCURRENCE_PERCENT = 2000  # above it the law of shallow fades is not monotonic
LG_LARGEST_OCCURRENCE = log10(LARGEST_OCCURRENCE_PERCENT)

_LEAST_TRANSITION_DB = 1e-3  # the transition depth is a divisor, and reaches 0 on a path of centimetres


def season_db(latitude_deg: Column) -> Column:
    """The part of ΔG, the worst month's excess over the year, that does not depend on the distance."""
    swing = abs(np.cos(np.radians(2 * latitude_deg))) ** 0.7
    return 10.5 - 5.6 * log10(1.1 + where(abs(latitude_deg) <= 45, swing, -swing))


class Path(NamedTuple):
    """The antennas' altitudes are over the sea."""

    frequency_mhz: Column
    season_db: Column  # from `season_db`, for its latitude
    tx_altitude_m: Column
    rx_altitude_m: Column

    @property
    def lower_altitude_m(self) -> Column:
        return minimum(self.tx_altitude_m, self.rx_altitude_m)

    def inclination_mrad(self, distance_m: Column) -> Column:
        return 1000 * abs(self.rx_altitude_m - self.tx_altitude_m) / distance_m

    def lg_year_over_worst_month(self, distance_m: Column) -> Column:
        """−ΔG/10."""
        tilt = log10(1 + self.inclination_mrad(distance_m))
        return -minimum(self.season_db - 2.7 * log10(distance_m / 1000) + 1.7 * tilt, 10.8) / 10


class Edition17(NamedTuple):
    """The detailed method with the terrain's roughness, and else the quick one."""

    dn1: Column
    terrain_roughness_m: Column | None

    def lg_occurrence(self, path: Path, distance_m: Column) -> Column:
        lg_km, tilt = log10(distance_m / 1000), log10(1 + path.inclination_mrad(distance_m))
        common = 0.8 * log10(path.frequency_mhz / 1000) - 0.0027 * self.dn1
        if self.terrain_roughness_m is None:
            return common - 4.6 - 0.00089 * path.lower_altitude_m + 3.1 * lg_km - 1.29 * tilt
        terrain = 0.46 * log10(10 + self.terrain_roughness_m)
        return common - 4.4 - 0.00076 * path.lower_altitude_m - terrain + 3.4 * lg_km - 1.03 * tilt


class Edition18(NamedTuple):
    geoclimatic_factor: Column
    dn75: Column
    terrain_altitude_m: Column

    def height_over_terrain_m(self, path: Path, distance_m: Column) -> Column:
        """Of the ray at mid-path."""
        return (path.tx_altitude_m + path.rx_altitude_m) / 2 - (distance_m / 1000) ** 2 / 102 - self.terrain_altitude_m

    def lg_occurrence(self, path: Path, distance_m: Column) -> Column:
        km, ghz = distance_m / 1000, path.frequency_mhz / 1000
        height_m = self.height_over_terrain_m(path, distance_m)
        lowness = np.exp(minimum(-height_m / (2.5 * sqrt(km)), 600.0))  # held short of overflow
        subrefraction = minimum((self.dn75 / 50) ** 1.8 * lowness, self.dn75 * km**1.5 * sqrt(ghz) / 24730)
        return (
            log10(self.geoclimatic_factor)
            + 3.51 * log10(km)
            + 0.447 * log10(ghz**2 + 13)
            - 0.376 * np.tanh((height_m - 147) / 125)
            - 0.334 * path.inclination_mrad(distance_m) ** 0.39
            - 0.00027 * path.lower_altitude_m
            + 17.85 * subrefraction
        )


class P530(NamedTuple):
    path: Path
    edition: Edition17 | Edition18
    spacing_m: Column | None = None  # of a second dish
    imbalance_db: Column = 0.0

    def lg_occurrence(self, distance_m: Column) -> Column:
        return self.edition.lg_occurrence(self.path, distance_m)

    def fading(self, distance_m: Column, depth_db: Column, worst_month: bool = False) -> tuple[Column, Column]:
        """lg of the share of time in which one dish fades deeper than this, and lg of the diversity improvement."""
        lg_p0 = self.lg_occurrence(distance_m)
        lg_share = lg_fade_share(
            lg_p0, depth_db, 0.0 if worst_month else self.path.lg_year_over_worst_month(distance_m)
        )
        if self.spacing_m is None:
            return lg_share, 0.0
        frequency_mhz, net_db = self.path.frequency_mhz, depth_db - self.imbalance_db
        return lg_share, lg_diversity_improvement(frequency_mhz, distance_m, lg_p0, self.spacing_m, net_db)


def lg_fade_share(lg_p0: Column, depth_db: Column, lg_period_factor: Column = 0.0) -> Column:
    """Of the time in which the fade is deeper than this: of the worst month, or with the factor of the year."""
    lg_deep = minimum(lg_period_factor + lg_p0 - 2 - depth_db / 10, 0.0)
    transition_db = maximum(25 + 1.2 * lg_p0, _LEAST_TRANSITION_DB)
    is_shallow = (depth_db < transition_db) & (lg_p0 <= LG_LARGEST_OCCURRENCE)
    lg_at_transition = maximum(lg_period_factor + lg_p0 - 2 - transition_db / 10, -300.0)
    return computed_where(
        is_shallow, _lg_shallow_share, (maximum(depth_db, 0.0), transition_db, lg_at_transition), lg_deep
    )


def _lg_shallow_share(depth_db: Column, transition_db: Column, lg_at_transition: Column) -> Column:
    """The interpolation from 63 % at 0 dB to the deep-fade law at the transition depth."""
    q_at_transition = -20 * log10(-np.log1p(-exp10(lg_at_transition))) / transition_db
    (scale, offset), (scale_there, offset_there) = _shape_terms(depth_db), _shape_terms(transition_db)
    q = 2 + scale * ((q_at_transition - 2) / scale_there - offset_there + offset)
    return log10(-np.expm1(-exp10(-q * depth_db / 20)))


def _shape_terms(depth_db: Column) -> tuple[Column, Column]:
    amplitude = exp10(-depth_db / 20)
    return (1 + 0.3 * amplitude) * exp10(-0.016 * depth_db), 4.3 * (amplitude + depth_db / 800)


def lg_diversity_improvement(
    frequency_mhz: Column, distance_m: Column, lg_p0: Column, spacing_m: Column, net_depth_db: Column
) -> Column:
    """Of a second dish, in the form of edition 8. The depth is less the dishes' imbalance."""
    geometry = 0.04 * spacing_m**0.87 * (frequency_mhz / 1000) ** -0.12 * (distance_m / 1000) ** 0.48
    lg_exponent = log10(geometry) - 1.04 * lg_p0
    # 1 − exp(−x) is x below 1e-20 and 1 above 100, so no power need leave the range of a float.
    held = minimum(maximum(lg_exponent, -20.0), 2.0)
    lg_decorrelation = log10(-np.expm1(-exp10(held))) + minimum(lg_exponent + 20, 0.0)
    return maximum(lg_decorrelation + net_depth_db / 10, 0.0)
