"""Coordinates that are valid numbers, but probably not what was meant."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from service.numerics.arrays import Floats
from service.numerics.propagation.area import TIE_DB
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, unit_vectors
from service.queries.network.layout import Layout
from service.queries.network.sectors import ONE_MAST_M, site_name
from service.requests.report import Report
from service.requests.rows import RowReport

_FAR_M = 30_000  # nearer to a site than this, coordinates are taken as they are
_MUCH_NEARER = 0.1
_ZERO = "at latitude 0 and longitude 0, which usually means that the position is missing."


def _slips(latitudes_deg: Floats, longitudes_deg: Floats) -> Iterator[tuple[str, Floats]]:
    """Each usual mistake, and the points that would have been meant."""
    yield "with latitude and longitude swapped", unit_vectors(longitudes_deg, latitudes_deg)
    yield "with the other sign of the longitude (west is negative)", unit_vectors(latitudes_deg, -longitudes_deg)
    yield "with the other sign of the latitude (south is negative)", unit_vectors(-latitudes_deg, longitudes_deg)


def check_places(
    layout: Layout, latitudes_deg: Floats, longitudes_deg: Floats, distances_m: Floats, report: RowReport
) -> None:
    is_zero = (latitudes_deg == 0) & (longitudes_deg == 0) & (distances_m > _FAR_M)
    report.warn_where(is_zero, "zero_coordinates", "/latitudes_deg", f"The place is {_ZERO}")
    (far,) = (distances_m > _FAR_M).nonzero()
    if not len(far):
        return
    masts, would_be_m = KDTree(layout.mast_vectors), np.full(len(distances_m), np.inf)
    for slip, points in _slips(latitudes_deg[far], longitudes_deg[far]):
        would_be_m = would_be_m.copy()
        would_be_m[far] = EARTH_RADIUS_M * masts.query(points)[0]
        text = (
            f"The place is {{:,.0f}} km from its best site, but would be {{:.3g}} km from a site {slip}. "
            "Check its coordinates, and those of the sites."
        )
        is_slip = would_be_m < _MUCH_NEARER * distances_m
        report.warn_where(is_slip, "swapped_coordinates", "/latitudes_deg", text, distances_m / 1000, would_be_m / 1000)


def check_masts(layout: Layout, report: Report) -> None:
    def warn(code: str, is_odd: Floats, message: str, worse_db: float = np.inf) -> None:
        for mast in np.flatnonzero(is_odd)[:1].tolist():
            index = int(layout.first_sites[mast])
            name = site_name(layout.sites, index).replace("s", "S", 1)
            report.warn(code, f"{name} is {message}", f"/sites/{index}", worse_db=worse_db)

    if layout.mast_count == 1:
        return
    masts = KDTree(layout.mast_vectors)
    neighbour_m = EARTH_RADIUS_M * masts.query(layout.mast_vectors, k=2)[0][:, 1]
    is_far = neighbour_m > _FAR_M
    warn("zero_coordinates", is_far & (layout.latitudes_deg == 0) & (layout.longitudes_deg == 0), _ZERO)
    for slip, points in _slips(layout.latitudes_deg, layout.longitudes_deg):
        chords, nearest = masts.query(points)
        is_slip = (EARTH_RADIUS_M * chords < _MUCH_NEARER * neighbour_m) & (nearest != np.arange(layout.mast_count))
        warn("swapped_coordinates", is_far & is_slip, f"far from all the others, but would be among them {slip}.")
    message = (
        f"within {ONE_MAST_M} m of another site, and the two count as having separate shadowing and fading. "
        "If they are sectors of one mast, give them exactly the same coordinates."
    )
    # The best site's margin stands. So this holds back only the places that need a second site, and have none to spare.
    warn("close_sites", neighbour_m < ONE_MAST_M, message, worse_db=TIE_DB)
