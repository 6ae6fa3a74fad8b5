"""Clear-air multipath fading and space diversity by Vigants and Barnett. lg is the logarithm to base 10."""

from typing import NamedTuple

from service.numerics.columns import Column, log10, maximum, minimum, where
from service.numerics.propagation.multipath import LG_LARGEST_OCCURRENCE, lg_fade_share

YEAR_S = 31_557_600

_MILE_M, _FOOT_M = 1609.344, 0.3048
_LG_LARGEST_IMPROVEMENT = log10(200)


class Vigants(NamedTuple):
    frequency_mhz: Column
    climate_factor: Column
    mean_temperature_c: Column
    spacing_m: Column | None = None  # of a second dish
    imbalance_db: Column = 0.0

    def fading(self, distance_m: Column, depth_db: Column, worst_month: bool = False) -> tuple[Column, Column]:
        """lg of the share of time in which one dish fades deeper than this, and lg of the diversity improvement."""
        ghz, miles = self.frequency_mhz / 1000, distance_m / _MILE_M
        lg_p0, lg_season = log10(2.5e-4 * self.climate_factor * ghz * miles**3), 0.0  # p0 is in percent
        if not worst_month:
            fahrenheit = minimum(maximum(32 + 1.8 * self.mean_temperature_c, 35.0), 75.0)
            lg_season = log10(8e6 * fahrenheit / 50 / YEAR_S)
        lg_deep = minimum(lg_p0 - 2 - depth_db / 10, 0.0) + lg_season
        # It is a law of deep fades, and far too hopeful for shallow ones. P.530's law takes over there.
        lg_joined = maximum(lg_deep, lg_fade_share(lg_p0, depth_db, lg_season))
        lg_share = where(lg_p0 <= LG_LARGEST_OCCURRENCE, lg_joined, lg_deep)
        if self.spacing_m is None:
            return lg_share, 0.0
        feet = self.spacing_m / _FOOT_M
        lg_improvement = log10(7e-5 * ghz * feet**2 / miles) + (depth_db - self.imbalance_db) / 10
        return lg_share, minimum(maximum(lg_improvement, 0.0), _LG_LARGEST_IMPROVEMENT)
