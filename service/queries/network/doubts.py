"""Where a network's paths are beyond its model."""

import numpy as np

from service.numerics.arrays import Flags, Floats, Indices
from service.queries.budget import is_far_over
from service.queries.network.layout import Layout, Locations, Paths
from service.queries.network.sectors import distinct_names
from service.queries.verdicts import DOUBTS
from service.requests.rows import RowReport

_HIGHEST_USUAL_PLACE_M = 100
_FAR_BEYOND = 2  # times the longest distance of a log
_ADDED_LOSSES = ("gas_loss_db", "diffraction_loss_db")


def check_paths(
    layout: Layout, locations: Locations, sites: Indices, distances_m: Floats, report: RowReport
) -> dict[str, Floats]:
    """The added losses of the path from one site to each place, with every warning of a link budget."""
    link = layout.link
    _, *added_db = layout.propagation(sites, locations.heights_m, report).losses(
        distances_m, link.target_availability, report
    )
    if layout.heights_m is None:
        text = "The site is {:.3g} km away, which is beyond the radio horizon unless it stands high over the land."
        is_hidden = distances_m > layout.horizons_m(sites, locations.heights_m)
        report.warn_where(is_hidden, "beyond_horizon", "/path_loss", text, distances_m / 1000)
    if getattr(link.path_loss, "reference_loss_db", None) is not None:
        own_mhz, usual_mhz = layout.radios.frequencies_mhz, link.frequency_mhz
        if (is_off_band := is_far_over(own_mhz, usual_mhz) | is_far_over(usual_mhz, own_mhz)).any():
            is_off_band &= ~np.isin(distinct_names(layout.sites), list(link.site_gains_db or ()))  # a fit measured it
            text = "The site is on {:g} MHz, but the model's reference loss is for {:g} MHz."
            report.warn_where(is_off_band[sites], "outside_model_range", "/sites", text, own_mhz[sites], usual_mhz)
    if measured_m := link.measured_to_m:
        text = f"The log reached {measured_m:,.0f} m from its site, and the place needs a path over twice as long."
        report.warn_where(distances_m > _FAR_BEYOND * measured_m, "beyond_measurements", "/measured_to_m", text)
    if (own_m := locations.heights_m) is not None:
        text = "The place's height is {:g} m. It must be over the ground, and not over the sea."
        report.warn_where(own_m > _HIGHEST_USUAL_PLACE_M, "unlikely_height", None, text, own_m)
    if locations.indoors is not None and not link.building_entry:
        has_no_wall = locations.indoors & (locations.losses_db is None or locations.losses_db <= 0)
        text = "The place is indoors, but no loss stands for its walls. Give building_entry, or a loss of its own."
        report.warn_where(has_no_wall, "indoor_loss_not_set", "/building_entry", text)
    return {name: np.broadcast_to(db, len(sites)) for name, db in zip(_ADDED_LOSSES, added_db, strict=True)}


def doubtful_paths(layout: Layout, locations: Locations, paths: Paths) -> dict[str, Flags]:
    """By the doubt's code, the paths over which no margin gives a pass."""
    shape, found = paths.margins_db.shape, dict[str, Flags]()
    sites, places = np.indices(shape).reshape(2, -1)
    check_paths(
        layout, locations.at(places), paths.sites[sites], paths.distances_m.ravel(), report := RowReport(len(sites))
    )
    for finding in report.findings:
        if (
            finding.code in DOUBTS
            and DOUBTS[finding.code].may_be_worse
            and np.any(is_unbounded := finding.worse_db == np.inf)
        ):
            found.setdefault(finding.code, np.zeros(shape, bool)).ravel()[finding.rows] |= is_unbounded
    return found
