"""Distances from a site to the positions in a log."""

import numpy as np

from api_schemas.fitting import TransmitterSite
from service.numerics.arrays import Floats
from service.numerics.propagation import great_circle
from service.requests.report import Report

_WILD_FIX = 20  # times the distance that nine tenths of the log keep within
_NEAREST_M = 1
_DISTANT_M = 100_000  # beyond the horizon of nearly any mast


def distances_from(site: TransmitterSite, latitudes_deg: Floats, longitudes_deg: Floats, report: Report) -> Floats:
    """In metres, and NaN where there is no position. A GPS receiver without a fix writes 0, 0."""
    has_fix = ~np.isnan(latitudes_deg + longitudes_deg) & ((latitudes_deg != 0) | (longitudes_deg != 0))
    distances_m = np.full(len(has_fix), np.nan)
    if not has_fix.any():
        return distances_m
    fixes = latitudes_deg[has_fix], longitudes_deg[has_fix]
    known_m = great_circle.distances_m(site.latitude_deg, site.longitude_deg, *fixes)
    # One false fix far away, or one at the site itself, would decide the slope.
    is_wild = (known_m > max(_WILD_FIX * np.quantile(known_m, 0.9), _DISTANT_M / 10)) | (known_m < _NEAREST_M)
    distances_m[has_fix] = np.where(is_wild, np.nan, known_m)
    nearest = int(np.argmin(known_m))
    if known_m[nearest] > _DISTANT_M:
        message = (
            f"The nearest position, {fixes[0][nearest]:.6g}, {fixes[1][nearest]:.6g}, is {known_m[nearest] / 1000:.0f} "
            f"km from the site at {site.latitude_deg:.6g}, {site.longitude_deg:.6g}. Check that the latitude comes "
            "first, and that south and west are negative."
        )
        report.warn("distant_site", message, "/site")
    return distances_m
