"""What a fit adds to a network: each site's gain, and near the log the kriged shadowing towards each mast."""

import math
from collections.abc import Sequence

import numpy as np

from api_schemas.corrections import Corrections
from api_schemas.network import NetworkLink, Site
from service.numerics.arrays import Floats, Indices
from service.numerics.measurement.kriging import Field
from service.numerics.measurement.plane import Plane
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, unit_vectors
from service.problems import Refusal
from service.queries.network.sectors import ONE_MAST_M, Sectors, distinct_names
from service.requests.report import Report
from service.requests.validation import check_paired

_WIDEST_STEP, _LEAST_SHARE = 0.22, 0.35  # of the plain model's σ


def fitted_gains_db(sites: Sequence[Site], link: NetworkLink, report: Report) -> Floats:
    gains_db, names = link.site_gains_db or {}, distinct_names(sites)
    report.assume("the mean gain for sites that were not measured", bool(gains_db) and not gains_db.keys() >= {*names})
    if gains_db and gains_db.keys().isdisjoint(names):
        message = "site_gains_db is not used: no site has any of its names."
        worse_db, better_db = max(-min(gains_db.values()), 0), max(*gains_db.values(), 0)
        report.warn("ignored_field", message, "/site_gains_db", worse_db=worse_db, better_db=better_db)
    return np.array([gains_db.get(name, 0.0) for name in names])


class Shadows:
    """A mast's corrections go to the sites that have their names and still stand where they were measured."""

    def __init__(self, corrections: Corrections, sites: Sequence[Site], mast_of_site: Indices, report: Report) -> None:
        check_paired(
            {name: getattr(corrections, name) for name in ("latitudes_deg", "longitudes_deg")}, "", "/corrections"
        )
        self._variance_db2, count = corrections.sigma_db**2, len(corrections.latitudes_deg)
        means_db, explained = np.zeros((2, count, mast_of_site.max() + 1))
        names, is_sector = np.array(distinct_names(sites)), Sectors(sites).is_sector
        vectors = unit_vectors(*np.array([(site.latitude_deg, site.longitude_deg) for site in sites]).T)
        for index, mast in enumerate(corrections.masts):
            pointer = f"/corrections/masts/{index}"
            check_paired({name: getattr(mast, name) or [] for name in ("cells", "gains_db", "explained")}, "", pointer)
            if max(cells := mast.cells or [], default=0) > count:
                raise Refusal("out_of_range", f"{pointer}/cells", f"There are only {count} cells.")
            chords = np.linalg.norm(vectors - unit_vectors(mast.latitude_deg, mast.longitude_deg), axis=1)
            is_own = (EARTH_RADIUS_M * chords < ONE_MAST_M) & (mast.sites is None or np.isin(names, mast.sites))
            if mast.sites is None and is_sector[is_own].any():
                message = (
                    "The log was fitted without its site's sector, so the pattern is in the model, and counts twice. "
                    "Fit the log again with the list of sites."
                )
                report.warn("pattern_counted_twice", message, "/sites")
            for own in np.unique(mast_of_site[is_own & (mast_of_site >= 0)]) if cells else ():
                means_db[np.subtract(cells, 1), own], explained[np.subtract(cells, 1), own] = (
                    mast.gains_db,
                    mast.explained,
                )
        self.greatest_db, self.corrects = means_db.max(axis=0).clip(0), bool(means_db.any() or explained.any())
        self._explained_on_log_db2 = self._variance_db2 * np.quantile(explained.max(axis=1), 0.9)
        self._plane = Plane(
            centres := unit_vectors(np.array(corrections.latitudes_deg), np.array(corrections.longitudes_deg))
        )
        self._field = Field(self._plane.points(centres), corrections.decorrelation_m, means_db, explained)

    def at(self, places: Floats, masts: Indices) -> tuple[Floats, Floats]:
        """Places × masts: what the level gains, and by how much the variance of the shadowing falls."""
        means_db, explained = self._field.at(self._plane.points(places), masts)
        return means_db, self._variance_db2 * explained

    def sigmas_db(self, sigma_db: float) -> Floats:
        """Each σ needs tables of its own, so a place takes the nearest of these: from the plain σ to the log's."""
        if not sigma_db:
            return np.zeros(1)
        least = math.sqrt(max(1 - self._explained_on_log_db2 / sigma_db**2, _LEAST_SHARE**2))
        return np.asarray(sigma_db * np.linspace(1, least, 1 + math.ceil((1 - least) / _WIDEST_STEP)))
