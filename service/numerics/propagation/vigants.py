"""Clear-air multipath fading and space diversity by Vigants and Barnett. lg is the logarithm to base 10."""

from typing import NamedTuple

from service.numerics.columns import Column, log10, maximum, minimum

YEAR_S = 31_557_600
SHALLOWEST_FADE_DB = 15  # it is a law of deep fades, and under this it is far too optimistic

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
        lg_share = minimum(log10(2.5e-6 * self.climate_factor * ghz * miles**3) - depth_db / 10, 0.0)
        if not worst_month:
            fahrenheit = minimum(maximum(32 + 1.8 * self.mean_temperature_c, 35.0), 75.0)
            fading_season_s = 8e6 * fahrenheit / 50
            lg_share = lg_share + log10(fading_season_s / YEAR_S)
        if self.spacing_m is None:
            return lg_share, 0.0
        feet = self.spacing_m / _FOOT_M
        lg_improvement = log10(7e-5 * ghz * feet**2 / miles) + (depth_db - self.imbalance_db) / 10
        return lg_share, minimum(maximum(lg_improvement, 0.0), _LG_LARGEST_IMPROVEMENT)
