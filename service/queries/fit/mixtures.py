"""Logs that cannot give a path loss: of several sites under one position, or of the strongest cell alone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from service.numerics.arrays import Floats, Indices
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, unit_vectors
from service.queries.fit.log import Log
from service.requests.report import Report

_RARE = 0.02  # of the rows
_FEWEST_ROWS, _SAMPLED_ROWS = 20, 5000  # of one site; and of all
_HYSTERESIS_DB = 3.0


class Sightings(NamedTuple):
    """Readings in the order of their log."""

    sites: Indices
    levels_db: Floats
    points_m: Floats | None  # from the earth's centre

    @classmethod
    def of(cls, log: Log, sites: Indices) -> tuple["Sightings", Indices]:
        """With the rows that they are."""
        levels_db, points_m = log.sign * next(iter(log.values_db.values())), None
        is_known = ~np.isnan(levels_db) & (sites >= 0)
        is_known &= np.abs(levels_db - np.median(levels_db[is_known] if is_known.any() else 0)) < 80  # no marker
        if log.latitudes_deg is not None and log.longitudes_deg is not None:
            is_known &= np.abs(log.latitudes_deg) + np.abs(log.longitudes_deg) > 0
            points_m = EARTH_RADIUS_M * unit_vectors(log.latitudes_deg[is_known], log.longitudes_deg[is_known])
        return cls(sites[is_known], levels_db[is_known], points_m), np.flatnonzero(is_known)


def common_sites(sites: Indices) -> Indices:
    """The commonest first."""
    counts = np.bincount(sites[sites >= 0])
    order = np.argsort(-counts, kind="stable")
    return order[: max(np.count_nonzero(counts > _RARE * counts.sum()), np.count_nonzero(counts >= 5 * _FEWEST_ROWS))]


def warn_of_strongest_cell(sign: str, pointer: str, report: Report) -> None:
    message = (
        "A cell is then logged far out only where its shadowing is favourable, which cannot be corrected, so trend and "
        "path_loss are null. Lock the phone to one cell, or use a scanner."
    )
    report.warn("strongest_cell_only", f"{sign} {message}", pointer)


def is_strongest_only(log: Log, sites: Indices, *, is_cellular: bool) -> bool:
    """Whether each row is of the site that was strongest there. `sites` has −1 for none."""
    (sites, levels_db, points_m), rows = Sightings.of(log, sites)
    if len(common_sites(sites)) < 2 or np.ptp(np.bincount(sites)[common_sites(sites)]) <= 1:  # a scanner's even turns
        return False
    (switches,) = np.diff(sites).nonzero()
    moments = [each[rows] for each in (log.times_s, log.packet_numbers) if each is not None]
    moments += [] if points_m is None else [points_m @ [1, math.e, math.pi]]  # one number for each position
    if any(_are_shared(each, sites, len(switches)) for each in moments):
        return False
    in_runs, in_blocks = len(switches) < len(sites) / 4, len(switches) < len(np.unique(sites))
    if points_m is None:
        return is_cellular or (in_runs and not in_blocks)
    moves_m = np.linalg.norm(np.diff(points_m, axis=0), axis=1)
    usual_m = np.quantile(moves_m, 0.9)
    is_track = usual_m < np.linalg.norm(points_m.std(axis=0)) / 4
    if in_runs and is_track:  # a phone changes cell on its way, and separate drives start somewhere else
        return bool(np.median(moves_m[switches]) <= 3 * usual_m)
    # Where the strongest cell changes, the level does not jump.
    nearest = KDTree(points_m).query(points_m, [2])[1][:, 0]
    squares, is_border = (levels_db - levels_db[nearest]) ** 2, sites != sites[nearest]
    if not _RARE < is_border.mean() < 1 - _RARE:
        return False
    agreement = 1 - is_border.mean() / (1 - np.sum((np.bincount(sites) / len(sites)) ** 2))
    return bool(agreement > 0.15 and squares[is_border].mean() < 1.2 * squares[~is_border].mean() + _HYSTERESIS_DB**2)


def _are_shared(values: Floats, sites: Indices, switches: int) -> bool:
    """Whether several sites are logged at one moment, more often than a handover within it would explain."""
    moments, count = np.unique(values, return_inverse=True)[1], sites.max() + 1
    sightings = np.unique(moments * count + sites)
    if len(sightings) < len(values) / 8:  # too coarse to be moments, as a date or a stale fix is
        return False
    shared = np.count_nonzero(np.bincount(sightings // count) > 1)
    by_handovers = max(switches / 3 / math.sqrt(count), _RARE * moments.max(), 10)
    return bool(shared > min(by_handovers, moments.max() / 3))


def have_own_sites(log: Log, groups: Indices) -> bool:
    """Whether the levels of these groups of rows fall away from different places, as those of several sites do."""
    (groups, levels_db, points_m), _ = Sightings.of(log, groups)
    assert points_m is not None
    kept = np.random.default_rng(0).permutation(len(groups))[:_SAMPLED_ROWS]
    members = [kept[groups[kept] == group] for group in common_sites(groups)]
    members = [rows for rows in members if len(rows) >= _FEWEST_ROWS]
    if len(members) < 2:
        return False
    site_m = EARTH_RADIUS_M * unit_vectors(log.sites[0].latitude_deg, log.sites[0].longitude_deg)
    strongest = [rows[np.argsort(-levels_db[rows])[:count]] for rows in members for count in (3, len(rows) // 10)]
    centres_m = np.array([site_m, *(points_m[rows].mean(axis=0) for rows in strongest)])

    def unexplained(rows: Indices) -> Floats:
        """By a line that falls at least as in free space, from each of the centres."""
        x = np.log10(np.linalg.norm(points_m[rows] - centres_m[:, None], axis=2) + 1)
        x, y = x - x.mean(axis=1, keepdims=True), levels_db[rows] - levels_db[rows].mean()
        slopes = np.minimum(x @ y / ((x**2).sum(axis=1) + 1e-9), -20)
        return np.asarray(((y - slopes[:, None] * x) ** 2).sum(axis=1))

    squares = np.array([unexplained(rows) for rows in members])
    return bool(squares.min(axis=1).sum() < 0.7 * squares.sum(axis=0).min())
