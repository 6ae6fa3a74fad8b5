"""Which site each row of a log is of, and the path from that site to the row's position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from api_schemas.network import MOST_SITES, Site
from service.numerics.arrays import Floats, Indices
from service.numerics.propagation.great_circle import arc_m, local_axes, unit_vectors
from service.problems import Refusal, excerpt
from service.queries.fit.log import Log
from service.queries.network.layout import check_pattern
from service.queries.network.sectors import Sectors, distinct_names
from service.requests.report import Report

_WILD_FIX = 20  # times the distance that nine tenths of the log keep within
_NEAREST_M = 1
_DISTANT_M = 100_000  # beyond the horizon of nearly any mast
_MOST_NAMED = 5


def name_key(name: str) -> str:
    """A data frame with gaps writes 101 as 101.0."""
    return name.strip().casefold().removesuffix(".0")


def numbered(names: Sequence[str]) -> tuple[Indices, list[str]]:
    """A number for each row, and the name of each number."""
    spellings = {name: name_key(name) for name in dict.fromkeys(names)}
    firsts = {key: name.strip() for name, key in reversed(spellings.items())}
    keys = {key: number for number, key in enumerate(dict.fromkeys(spellings.values()))}
    numbers = {name: keys[key] for name, key in spellings.items()}
    return np.array([numbers[name] for name in names], dtype=np.intp), [firsts[key] for key in keys]


def with_sites(log: Log, names: Sequence[str] | None, sites: Sequence[Site], pointer: str, report: Report) -> Log:
    """`names` has one for each row, and `pointer` is to them. Rows of no known site are left out."""
    for index in range(len(sites)):
        check_pattern(sites, index, "log_distance", is_fitted=True)
    listed = distinct_names(sites)
    if names is None:
        if len(sites) > 1:
            detail = f"With several sites, give {pointer[1:]}, to say which one each row is of."
            raise Refusal("missing_field", pointer, detail)
        return replace(log, sites=sites, site_names=listed)
    numbers, logged = numbered(names)
    index_of = {name_key(name): index for index, name in enumerate(listed if sites else logged) if name}
    indices = np.array([index_of.get(name_key(name), -1) for name in logged])
    if len(unknown := np.flatnonzero(indices < 0)):
        found = f"The rows name {_listing([logged[at] for at in unknown])}"
        found += f", but the sites are {_listing(listed)}." if sites else "."
        if len(unknown) == len(logged):
            raise Refusal("invalid_value", pointer, f"No row is of a known site. {found}")
        count = np.count_nonzero(indices[numbers] < 0)
        report.warn("unplaced_samples", f"{count} rows of no known site were left out. {found}", pointer)
    (rows,) = (indices[numbers] >= 0).nonzero()
    used, numbers = np.unique(indices[numbers[rows]], return_inverse=True)
    if len(used) > MOST_SITES:
        raise Refusal("wrong_length", pointer, f"The rows name {len(used)} sites, and {MOST_SITES} is the most.")
    used_names, used_sites = [(listed or logged)[at] for at in used], [sites[at] for at in used if sites]
    log = replace(log.rows(rows), site_numbers=numbers, site_names=used_names, sites=used_sites)
    if log.tx_gains_db is None:
        return log
    # What a site's own highest power lacks belongs to its gain.
    np.maximum.at(highest_db := np.full(len(used), -np.inf), numbers, log.tx_gains_db)
    return replace(log, tx_gains_db=log.tx_gains_db - highest_db[numbers])


def _listing(names: Sequence[str]) -> str:
    return ", ".join(f"'{excerpt(name, 30)}'" for name in names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)


def with_paths(log: Log, report: Report) -> Log:
    """The distances are NaN where there is no position. A GPS receiver without a fix writes 0, 0."""
    if log.latitudes_deg is None or log.longitudes_deg is None:
        return log
    has_fix = ~np.isnan(log.latitudes_deg + log.longitudes_deg) & ((log.latitudes_deg != 0) | (log.longitudes_deg != 0))
    distances_m, gains_db, sectors = np.full(len(log), np.nan), np.zeros(len(log)), Sectors(log.sites)
    for number, site in enumerate(log.sites):
        if not len(rows := np.flatnonzero(has_fix & (log.site_numbers == number))):
            continue
        fixes = log.latitudes_deg[rows], log.longitudes_deg[rows]
        east, north, up = local_axes(site.latitude_deg, site.longitude_deg) @ unit_vectors(*fixes).T
        known_m = arc_m(east, north, up)
        # One false fix far away, or one at the site itself, would decide the slope.
        is_wild = (known_m > max(_WILD_FIX * np.quantile(known_m, 0.9), _DISTANT_M / 10)) | (known_m < _NEAREST_M)
        distances_m[rows] = np.where(is_wild, np.nan, known_m)
        gains_db[rows] = (
            site.gain_db - sectors.loss_db(np.array([number]), np.arctan2(east, north), known_m.clip(_NEAREST_M))[0]
        )
        _check_distant(site, fixes, known_m, f"/{log.distance_field}", report)
    return replace(log, distances_m=distances_m, site_gains_db=gains_db)


def _check_distant(site: Site, fixes: tuple[Floats, Floats], distances_m: Floats, pointer: str, report: Report) -> None:
    if distances_m[nearest := int(np.argmin(distances_m))] > _DISTANT_M:
        message = (
            f"The nearest position, {fixes[0][nearest]:.6g}, {fixes[1][nearest]:.6g}, is "
            f"{distances_m[nearest] / 1000:.0f} km from the site at {site.latitude_deg:.6g}, {site.longitude_deg:.6g}. "
            "Check that the latitude comes first, and that south and west are negative."
        )
        report.warn("distant_site", message, pointer)
