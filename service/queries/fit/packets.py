"""The packets that a log shows to have been sent, but for which a site has no row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Flags, Floats, Indices
from service.numerics.columns import row_keys
from service.numerics.measurement.trend import Levels
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, unit_vectors
from service.queries.fit.log import Log
from service.queries.fit.positions import with_paths
from service.queries.fit.readings import Readings, levels_of
from service.queries.fit.track import Track
from service.requests.report import Report

_LONGEST_SKIP = 1000  # of a packet counter; more is a restart
_MOST_ADDED = 300_000  # rows; so many readings do well without them
_SHARED = 0.1  # of the packets: where fewer reached a second site, the sites were measured apart
_VAGUE, _MOST_VAGUE = 0.3, 0.2  # of its distance, by which a packet's place may be off; and the share of such packets


class Packets(NamedTuple):
    log: Log  # with a row for each packet and site, site by site
    sources: Indices  # the row of the old log that each is, or else that it follows
    is_added: Flags
    is_witnessed: Flags  # it would have a row even if this site had lost it

    def column(self, old: Floats) -> Floats:
        """With NaN in the added rows."""
        return np.where(self.is_added, np.nan, old[self.sources])

    def levels(self, track: Track, readings: Readings, sensitivities_db: Floats) -> tuple[Levels, Indices]:
        """With each packet that is missing, or under its site's sensitivity, as lost. Also which rows they are."""
        levels_db, limits_db = self.column(readings.levels_db), sensitivities_db[self.log.site_numbers]
        is_lost = ~(levels_db >= limits_db)
        is_used = track.usable[self.sources] & (self.is_witnessed | ~is_lost)
        is_used &= self.is_added | ~np.isnan(readings.limits_db[self.sources])
        found = Readings(
            np.where(is_lost, limits_db, levels_db),
            np.where(is_lost, -1, readings.sides[self.sources]),
            np.where(self.is_witnessed, -np.inf, limits_db),
        )
        return levels_of(found, self.log, track, rows := np.flatnonzero(is_used), 0.0), rows


def as_logged(log: Log, *, is_witnessed: bool) -> Packets:
    return Packets(log, np.arange(len(log)), np.zeros(len(log), dtype=bool), np.full(len(log), is_witnessed))


def with_unlogged(track: Track, *, has_blanks: bool) -> Packets | None:
    """From the skips of a counter, a fixed sensor's gaps in time, and the packets that only other sites heard.

    None if there are none, or if their places cannot be told.
    """
    log = track.log
    if log.site_count > 1 and log.distances_m is not None and not log.sites:
        return None
    (usable,) = track.usable.nonzero()
    packets = np.arange(len(usable)) if log.site_count == 1 else _packet_of_each(log.rows(usable), track.order[usable])
    firsts, heard_by = np.unique(packets, return_index=True, return_counts=True)[1:]
    if log.site_count > 1 and np.mean(heard_by > 1) < _SHARED:
        return None
    firsts = usable[firsts]
    steps = None
    if log.packet_numbers is not None:
        # A packet that was heard but has no position is no loss. One that was lost may well have none.
        logged = np.diff((track.usable | log.has_reading).cumsum()[firsts]) if log.site_count == 1 else 1
        steps = _counted_steps(log.packet_numbers[firsts], logged)
    if steps is None and log.distances_m is None and log.site_count == 1:
        steps = np.where(track.steps < _LONGEST_SKIP, track.steps, 1).astype(np.intp)[firsts[:-1]]
    if steps is not None and (steps.max(initial=1) == 1 or not _can_be_placed(log.rows(firsts), steps)):
        steps = None
    if steps is None and (has_blanks or log.site_count == 1):
        return None
    slots = np.arange(len(firsts)) if steps is None else np.append(0, steps.cumsum())
    if (slots[-1] + 1) * log.site_count > len(log) + _MOST_ADDED:
        return None
    every = np.arange(slots[-1] + 1)
    own = np.full((log.site_count, len(every)), -1)
    own[log.site_numbers[usable], slots[packets]] = usable
    sources = np.where(own < 0, firsts[slots.searchsorted(every, "right") - 1], own).ravel()
    added = replace(log.rows(sources), site_numbers=np.repeat(np.arange(log.site_count), len(every)))
    is_added, others = (own < 0).ravel(), ((own >= 0).sum(axis=0) - (own >= 0)).ravel()
    for name in ("distances_m", "latitudes_deg", "longitudes_deg"):
        if (known := getattr(log, name)) is not None:
            known = known[firsts] if name == "distances_m" else np.unwrap(known[firsts], period=360)
            getattr(added, name)[is_added] = np.tile(np.interp(every, slots, known), log.site_count)[is_added]
    added = with_paths(added, Report())
    if added.distances_m is not None and log.distances_m is not None:
        is_new = is_added & (added.distances_m > 0)
        added = replace(added, distances_m=np.where(is_new, added.distances_m, log.distances_m[sources]))
    return Packets(added, sources, is_added, (others > 0) | (steps is not None))


def _packet_of_each(log: Log, order: Indices) -> Indices:
    """Numbered as they were sent. Rows of several sites are of one packet where its number and position agree."""
    columns = [each for each in (log.packet_numbers, log.latitudes_deg, log.longitudes_deg) if each is not None]
    if not columns:
        return np.arange(len(log))
    kinds = np.unique(row_keys(columns), return_inverse=True)[1]
    # A parked terminal sends many from one position: each site's first is one packet, its second the next.
    by_kind = np.argsort(keys := kinds * log.site_count + log.site_numbers, kind="stable")
    repeats = np.empty(len(log), dtype=np.intp)
    repeats[by_kind] = np.arange(len(log)) - keys[by_kind].searchsorted(keys[by_kind])
    in_time = np.argsort(order)
    _, firsts, packets = np.unique((kinds * len(log) + repeats)[in_time], return_index=True, return_inverse=True)
    numbers = firsts if log.packet_numbers is None else log.packet_numbers[in_time[firsts]]
    has_restarts = len(np.unique(numbers)) < 0.99 * len(numbers)
    return np.asarray(np.argsort(np.argsort(firsts if has_restarts else numbers))[packets][np.argsort(in_time)])


def _counted_steps(numbers: Floats, logged: Indices | int) -> Indices | None:
    """From each packet to the next, less those between that were `logged`. None unless it counts by ones."""
    steps = np.nan_to_num(np.diff(numbers))
    steps = steps if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -steps
    is_forward = (steps > 0) & (steps < _LONGEST_SKIP)
    if not len(steps) or is_forward.mean() < 0.8 or np.mean(steps == 1) < 0.05:
        return None
    return np.where(is_forward, np.maximum(steps - logged + 1, 1), 1).astype(np.intp)


def _can_be_placed(log: Log, steps: Indices) -> bool:
    """Whether the terminal can have strayed only a little from a straight line while it was not heard."""
    if log.distances_m is None:
        return True
    moves_m = np.abs(np.diff(log.distances_m))
    if log.latitudes_deg is not None and log.longitudes_deg is not None:
        vectors = unit_vectors(log.latitudes_deg, log.longitudes_deg)
        moves_m = EARTH_RADIUS_M * np.linalg.norm(np.diff(vectors, axis=0), axis=1)
    strays_m = np.quantile(moves_m[steps == 1], 0.75) * steps / 2 if (steps == 1).any() else np.inf
    is_vague = strays_m > _VAGUE * np.minimum(log.distances_m[1:], log.distances_m[:-1])
    return bool((steps - 1) @ is_vague <= _MOST_VAGUE * (steps - 1).sum())
