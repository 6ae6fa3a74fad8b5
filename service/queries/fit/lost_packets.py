"""Packets that were too weak to arrive, put back into a log as readings that lie under the sensitivity."""

from typing import NamedTuple

import numpy as np

from api_schemas.fitting import FitOptions
from service.numerics.arrays import Floats
from service.numerics.measurement import measurements, trend
from service.queries.fit.packets import Packets, as_logged, with_unlogged
from service.queries.fit.readings import Readings
from service.queries.fit.sensitivity import MANY_MISSING, given_sensitivity_db, sensitivity_of
from service.queries.fit.track import Track
from service.requests.report import Report

_MOST_INFERRED, _MOST_INFERRED_ROWS = 3, 200_000  # for each reading and site; and in all


class Losses(NamedTuple):
    readings: list[Readings]  # for the track's rows as they now are
    rows_used: int  # of those that were logged
    sensitivities_db: Floats | None = None  # of each site, in the unit of the levels
    packets_lost: int = 0


def count_losses(track: Track, readings: list[Readings], options: FitOptions, report: Report) -> Losses:
    """Rows are added to the track for the lost packets that have none. The first branch decides."""
    levels_db = readings[0].levels_db[~np.isnan(readings[0].levels_db)]
    step_db = measurements.rounding_step_db(levels_db) if options.resolution_db is None else options.resolution_db
    given_db = given_sensitivity_db(track.log, levels_db, options, report)
    has_blanks = bool(np.count_nonzero(track.usable) > (1 + MANY_MISSING) * len(levels_db))
    packets = with_unlogged(track, has_blanks=has_blanks) or as_logged(track.log, is_witnessed=True)
    if (sensitivity := sensitivity_of(track, readings[0], packets, step_db, given_db)) is None:
        return Losses(readings, len(levels_db))
    packets = packets if sensitivity.leaves_rows else as_logged(track.log, is_witnessed=False)
    return _with_losses(track, readings, packets, sensitivity.levels_db, step_db, report)


def _with_losses(
    track: Track, readings: list[Readings], packets: Packets, sensitivities_db: Floats, step_db: float, report: Report
) -> Losses:
    random, (rows, used) = np.random.default_rng(0), packets.levels(track, readings[0], sensitivities_db)
    line, chance = trend.line_with_chance_loss(rows.sampled())
    levels_db, limits_db = packets.column(readings[0].levels_db), sensitivities_db[packets.log.site_numbers]
    is_weak, is_missing = levels_db < limits_db, np.isnan(levels_db)
    # A missing packet stays as often as weakness, and not chance, is what lost it.
    below = (1 - chance) * line.share_below(rows, rows.levels) + 1e-300
    shares = below / (chance + below)
    shares *= 1 - (1 - shares) @ is_weak[used] / (shares @ is_missing[used] + 1e-9)  # some weak ones were heard
    is_weak[used] |= is_missing[used] & (random.random(len(used)) < shares)

    # The laws are fitted with the packets that left no trace put back, as many as the line expects.
    odds, copies = line.odds_of_absence(rows), np.ones(len(levels_db), dtype=np.intp)
    expected = max(odds.sum() - np.count_nonzero(is_weak & ~packets.is_witnessed), 0)
    if expected > (most := _MOST_INFERRED * len(used) * rows.site_count):
        message = "The readings crowd at their lower end: most packets left no row, or the receiver read its noise. "
        message += "So they do not show the law. Log the lost packets, a counter or the SNR."
        report.warn("lost_packets", message, "/sensitivity_dbm")
    copies[used] += random.poisson(odds * min(expected, most, _MOST_INFERRED_ROWS) / (odds.sum() + 1e-9))
    at = np.repeat(np.arange(len(copies)), copies)
    is_inferred = np.append(False, np.diff(at) == 0)
    is_lost, is_added, limits_db = is_weak[at] | is_inferred, packets.is_added[at] | is_inferred, limits_db[at]
    is_witnessed = packets.is_witnessed[at] & ~is_inferred
    row_limits_db = np.where(is_witnessed, -np.inf, np.where(is_lost, np.nan, limits_db))

    def with_lost(branch: Readings) -> Readings:
        own_db, sides = (np.where(is_inferred, np.nan, packets.column(each)[at]) for each in branch[:2])
        is_under = is_lost & ~(own_db >= limits_db)
        own_db[is_under], sides[is_under] = limits_db[is_under] - step_db / 2, -1
        return Readings(own_db, np.nan_to_num(sides), row_limits_db)

    found = list(map(with_lost, readings))
    track.add_rows(packets.log.rows(at), packets.sources[at], is_added, is_inferred)
    rows_used = int(np.count_nonzero(~np.isnan(found[0].levels_db) & ~is_added))
    return Losses(found, rows_used, sensitivities_db, int(np.count_nonzero(is_weak & is_missing)) + round(expected))
