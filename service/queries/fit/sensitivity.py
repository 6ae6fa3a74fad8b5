"""Whether a log's readings stop at a sensitivity, where that lies, and whether the packets under it left rows."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from api_schemas.fitting import FitOptions
from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.measurement import trend
from service.numerics.measurement.trend import Levels, Line, fit_line
from service.queries.fit.log import Log
from service.queries.fit.packets import Packets
from service.queries.fit.readings import Readings, levels_of
from service.queries.fit.track import Track
from service.requests.report import Report

_VISITS_OF_CLIFF = 10  # to the lowest readings; a tail that thins out by itself has two or so
_SOFT_EDGE = 0.03  # of the readings: a receiver that hears so many under a level hears nearly all above it
_MOST_HEARD = 0.25  # of the packets under that level
_MOST_UNDER_GIVEN = 0.1  # of the readings
_LEAST_SENSITIVE_DBM = -70  # no receiver's readings stop above this for want of signal
MANY_MISSING = 0.05  # for each reading: the log then records its losses


class Sensitivity(NamedTuple):
    levels_db: Floats  # of each site, in the unit of the readings
    leaves_rows: bool  # or else the lost packets are simply absent


def given_sensitivity_db(log: Log, levels_db: Floats, options: FitOptions, report: Report) -> float | None:
    if options.sensitivity_dbm is None:
        return None
    if (offset_db := to_sensitivity_db(log, options)) is None:
        cause = "the values are no received powers"
    elif (share := np.mean(levels_db < options.sensitivity_dbm - offset_db)) > _MOST_UNDER_GIVEN:
        cause = f"{share:.0%} of the readings lie under it"
    else:
        return options.sensitivity_dbm - offset_db
    message = f"sensitivity_dbm is not used: {cause}. Where the log shows losses, it is estimated."
    report.warn("ignored_field", message, "/sensitivity_dbm")
    return None


def to_sensitivity_db(log: Log, options: FitOptions) -> float | None:
    """What to add to a reading for the whole signal's power in dBm. An RSRP is one subcarrier's share of that."""
    return None if log.is_loss or log.to_dbm_db is None else log.to_dbm_db + 10 * math.log10(options.subcarriers or 1)


def sensitivity_of(
    track: Track, readings: Readings, packets: Packets, step_db: float, given_db: float | None
) -> Sensitivity | None:
    """None unless the log shows packets to have been lost for being weak."""
    (heard,) = (~np.isnan(readings.levels_db)).nonzero()
    levels_db, rows = readings.levels_db[heard], levels_of(readings, track.log, track, heard, 0.0)
    lowest_db = np.full(rows.site_count, levels_db.min() - step_db / 2)
    whole = packets.levels(track, readings, lowest_db)[0]
    missing = max(len(whole.levels) / len(heard) - 1, 0)
    if (rows.sides < 0).any():  # a floor, which stands for the weak packets that were heard
        return Sensitivity(lowest_db + step_db, True) if missing else None
    is_fixed = track.log_distances is None and given_db is None
    if np.ptp(levels_db) <= 2 * step_db or (is_fixed and lowest_db[0] > _LEAST_SENSITIVE_DBM):
        return None

    plain = fit_line(rows.sampled())
    scatter_db = plain.scatter / NEPERS_PER_DB
    cliffs_db = np.array(
        [_cliff_db(levels_db[rows.sites == site], step_db, scatter_db) for site in range(len(lowest_db))]
    )
    has_cliff = bool(np.isfinite(cliffs_db).any() or np.isfinite(_cliff_db(levels_db, step_db, scatter_db)))
    if given_db is not None and given_db > lowest_db[0] - scatter_db / 4:
        common_db = levels_db[levels_db >= given_db].min() - step_db / 2 if step_db else given_db
    else:
        common_db = lowest_db[0] if has_cliff else np.quantile(levels_db, _SOFT_EDGE, method="lower") - step_db / 2
    # A site whose readings stop plainly higher has more noise.
    found_db = np.where(cliffs_db > common_db + scatter_db / 8, cliffs_db, common_db)
    limits = rows.levels + (found_db[rows.sites] - levels_db) * NEPERS_PER_DB
    evidence, absent = _thinning(rows._replace(limits=limits).sampled(), plain)
    # By simulation, under one sound log in a hundred passes this. A given sensitivity needs less.
    is_likely = evidence > (math.log(len(rows.sampled().levels)) if given_db is None else 2)

    if missing > absent / 3 or (missing > MANY_MISSING and not _are_missing_anywhere(whole, plain)):
        is_shown = has_cliff or is_likely or _weakness_over_chance(whole.sampled(), plain) > 2
        return Sensitivity(found_db, True) if is_shown else None
    # Without distances, a wandering mean could give the levels any shape, so it takes both signs.
    # So it does where the clock or the counter never skips, which speaks against losses.
    is_shown = has_cliff and is_likely if is_fixed or _is_unbroken(track) else has_cliff or is_likely
    return Sensitivity(found_db, False) if is_shown else None


def _is_unbroken(track: Track) -> bool:
    log = track.log
    is_counted = log.packet_numbers is not None and bool((np.diff(log.packet_numbers) == 1).all())
    return is_counted or (track.is_even and bool((track.steps == 1).all()))


def _cliff_db(levels_db: Floats, step_db: float, scatter_db: float) -> float:
    """Where the signal often comes down to its lowest readings, and those are about as dense as the next. Else −inf."""
    lowest_db = levels_db.min(initial=np.inf) - step_db / 2
    width_db = step_db * max(round(scatter_db / 4 / step_db), 1) if step_db else scatter_db / 4
    bands = np.floor((levels_db - lowest_db) / width_db)
    is_low = (bands == 0)[(bands == 0) | (bands > 2)]
    is_steep = np.count_nonzero(bands == 0) >= 0.65 * np.count_nonzero(bands == 1)
    return lowest_db if is_steep and np.count_nonzero(is_low[1:] > is_low[:-1]) >= _VISITS_OF_CLIFF else -math.inf


def _best_line(rows: Levels, plain: Line) -> Line:
    """With Rayleigh fading, or with none."""
    return trend.likeliest(fit_line(rows, plain._replace(m=m)) for m in (1, math.inf))


def _thinning(rows: Levels, plain: Line) -> tuple[float, float]:
    """The log likelihood ratio that most readings under the limits are absent; and those, for each that is there."""
    is_under = rows.levels < rows.limits
    levels, sides = np.maximum(rows.levels, rows.limits), np.where(is_under, -1, rows.sides)
    whole = rows._replace(levels=levels, sides=sides, limits=np.full(len(levels), -np.inf))
    without, line = _best_line(whole, plain), _best_line(rows.at(np.flatnonzero(~is_under)), plain)
    odds = line.odds_of_absence(rows)
    heard_odds = odds * min(is_under.sum() / (odds.sum() + 1e-9), _MOST_HEARD)
    of_sides = np.log(heard_odds[is_under] + 1e-300).sum() - np.log1p(heard_odds).sum()
    gain = line.log_likelihood + of_sides - without.log_likelihood
    return gain / trend.samples_per_residual(whole, without, power=2), float(odds.mean())


def _are_missing_anywhere(rows: Levels, plain: Line) -> bool:
    """Whether the line is as high where packets are missing as where they are not."""
    mean, is_lost = plain.mean(rows), rows.sides < 0
    return bool(mean[~is_lost].mean() - mean[is_lost].mean() < 0.1 * mean.std() - 1e-9)


def _weakness_over_chance(rows: Levels, plain: Line) -> float:
    """The log likelihood ratio that the missing packets were all too weak, against all being lost by chance."""
    is_lost = rows.sides < 0
    by_chance = _best_line(rows.at(np.flatnonzero(~is_lost)), plain).log_likelihood
    by_chance += special.xlogy(counts := np.bincount(is_lost), counts / len(is_lost)).sum()
    return float(_best_line(rows, plain).log_likelihood - by_chance)
