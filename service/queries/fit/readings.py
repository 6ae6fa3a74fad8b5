"""One branch's readings: what is no reading is left out, and what is censored is marked. Each gets a warning."""

from typing import NamedTuple

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES
from service.numerics.arrays import NEPERS_PER_DB, Floats, Indices
from service.numerics.measurement import measurements, screening
from service.numerics.measurement.trend import Levels
from service.problems import Refusal
from service.queries.fit.log import Log
from service.queries.fit.track import Track
from service.requests.report import Report

_MOST_NAMED = 5
_SNR_RANGE_DB = (-40, 90)  # beyond it stand markers


class Readings(NamedTuple):
    levels_db: Floats  # NaN where there is none, which keeps its place in time
    sides: Floats  # −1 at a floor, +1 at a ceiling, and otherwise 0
    limits_db: Floats  # under which the packet would have left no row, or −inf. NaN keeps a row out of the trend


def known_gains_db(log: Log, track: Track) -> Floats:
    """What a budget adds to the fitted model, and so must not be fitted: patterns, powers and the air."""
    gains_db = sum((each for each in (log.site_gains_db, log.tx_gains_db) if each is not None), np.zeros(len(log)))
    if track.gas_db_per_m and log.distances_m is not None:
        gains_db -= track.gas_db_per_m * np.nan_to_num(log.distances_m)
    return gains_db


def levels_of(readings: Readings, log: Log, track: Track, rows: Indices, step_db: float) -> Levels:
    """These rows, for the trend. A censored reading stands for all beyond its rounding."""
    gains_db, sides = known_gains_db(log, track)[rows], readings.sides[rows]
    levels_db = readings.levels_db[rows] - sides * step_db / 2 - gains_db
    limits_db = readings.limits_db[rows] - gains_db
    distances_m = None if track.log_distances is None else log.distances_m
    log_distances = np.zeros(len(rows)) if distances_m is None else np.log(distances_m[rows])
    sites = log.site_numbers[rows]
    return Levels(levels_db * NEPERS_PER_DB, sides, log_distances, sites, limits_db * NEPERS_PER_DB, log.site_count)


def readings_of(pointer: str, track: Track, report: Report) -> Readings:
    log = track.log
    levels_db, left_out = log.sign * log.values_db[pointer], []
    if not log.names_unit and screening.looks_linear(log.values_db[pointer]):
        remedy = "set unit to power or envelope (--unit power)"
        remedy = remedy if log.is_file else "convert them to dB, or send them to fit/csv with its unit"
        left_out.append(f"The values look like linear powers or envelopes, but were read as dB. If so, {remedy}.")
        report.warn("linear_values", left_out[0], "/unit" if log.is_file else pointer)

    markers = _markers(levels_db, pointer, track)
    if (marked := np.isin(levels_db, markers)).any():
        left_out.append(f"{_counted(levels_db[marked], len(levels_db), log)} were taken to mean no reading.")
        report.warn("outliers", f"{left_out[-1]} They were left out.", pointer)
    levels_db = _check_enough(np.where(marked | ~track.usable, np.nan, levels_db), pointer, left_out)

    was_heard = ~np.isnan(levels_db)
    if (impossible := _impossible(levels_db, track)).any():
        left_out.append(f"{_counted(levels_db[impossible], len(levels_db), log)} are beyond what a receiver can see.")
        report.warn("outliers", f"{left_out[-1]} They were left out.", pointer)
        levels_db = _check_enough(np.where(impossible, np.nan, levels_db), pointer, left_out)
    outliers = screening.outliers(levels_db)
    if outliers.any() and track.log_distances is not None:  # near the mast, a strong reading is no outlier
        outliers &= screening.outliers(levels_db - _line_db(levels_db, track.log_distances))
    if outliers.any():
        left_out.append(f"{_counted(levels_db[outliers], len(levels_db), log)} are implausible, and were left out.")
        report.warn("outliers", f"{left_out[-1]} They may mean no reading, or another transmitter.", pointer)
        levels_db = _check_enough(np.where(outliers, np.nan, levels_db), pointer, left_out)
    if (spiked := np.isin(levels_db, screening.spikes(levels_db))).any():
        message = f"{_counted(levels_db[spiked], len(levels_db), log)} are far commoner than their neighbours, but were"
        remedy = "name them in missing" if log.is_file else "leave them out"
        report.warn("repeated_value", f"{message} fitted. If they mean no reading, {remedy}.", pointer)
    if log.snrs_db is not None and pointer == next(iter(log.values_db)):
        levels_db = _without_noise_db(levels_db, log.snrs_db)
    limits_db = np.where(was_heard & np.isnan(levels_db), np.nan, -np.inf)  # an outlier is no lost packet
    return Readings(levels_db, _sides(levels_db, pointer, track, report), limits_db)


def _without_noise_db(rssis_db: Floats, snrs_db: Floats) -> Floats:
    """An RSSI is signal plus noise. The signal keeps to the RSSI's rounding, so that a floor or a ceiling shows."""
    is_known = (snrs_db > _SNR_RANGE_DB[0]) & (snrs_db < _SNR_RANGE_DB[1])
    noise_db = 10 * np.log10(1 + 10 ** (-np.where(is_known, snrs_db, np.inf) / 10))
    step_db = measurements.rounding_step_db(rssis_db[~np.isnan(rssis_db)])
    return np.asarray(rssis_db - (step_db * np.rint(noise_db / step_db) if step_db else noise_db))


def _line_db(levels_db: Floats, log_distances: Floats) -> Floats:
    """The least-squares line through the levels that are present, at every distance."""
    present = ~np.isnan(levels_db)
    x = log_distances - log_distances[present].mean()
    slope = x[present] @ levels_db[present] / (x[present] @ x[present] + 1e-12)
    return np.asarray(levels_db[present].mean() + slope * x)


def _impossible(levels_db: Floats, track: Track) -> screening.Mask:
    found = screening.impossible(levels_db, is_dbm=track.log.is_dbm)
    if found.any() and track.log_distances is not None:  # beside the mast, a level may pass 0 dBm
        residuals_db = levels_db - _line_db(np.where(found, np.nan, levels_db), track.log_distances)
        found &= np.abs(residuals_db) > max(3 * np.nanstd(residuals_db[~found]), 10)
    return found


def _markers(levels_db: Floats, pointer: str, track: Track) -> Floats:
    try:
        return screening.markers(
            levels_db, varies_by_place=track.log_distances is not None or track.log.site_count > 1, sign=track.log.sign
        )
    except screening.AmbiguousReadings as unclear:
        first, second = (
            f"{len(group)} are {group[0]:.10g}" if group[0] == group[-1] else
            f"{len(group)} lie from {group[0]:.10g} to {group[-1]:.10g}"
            for group in (np.sort(track.log.sign * each) for each in unclear.groups)
        )  # fmt: skip
        remedy = "Name those that mean no reading in missing, or choose rows with filter"
        remedy = remedy if track.log.is_file else "Leave out those that are not"
        detail = f"It is unclear which values are the readings: {first}, and {second}, with none between. {remedy}."
        raise Refusal("unclear_readings", pointer, detail) from None


def _counted(levels_db: Floats, total: int, log: Log) -> str:
    values, counts = np.unique(log.sign * levels_db, return_counts=True)
    named = ", ".join(f"{value:.10g}" for value in values[np.sort(np.argsort(-counts, kind="stable")[:_MOST_NAMED])])
    unit = " dB" if log.is_converted else ""
    more = ", …" if len(values) > _MOST_NAMED else ""
    return f"{len(levels_db)} of the {total} values ({named}{unit}{more})"


def _check_enough(levels_db: Floats, pointer: str, causes: list[str]) -> Floats:
    if (count := int(np.count_nonzero(~np.isnan(levels_db)))) < FEWEST_SAMPLES:
        detail = f"Only {count} values are usable levels; a fit needs at least {FEWEST_SAMPLES}."
        raise Refusal("wrong_length", pointer, " ".join([detail, *causes]))
    return levels_db


def _sides(levels_db: Floats, pointer: str, track: Track, report: Report) -> Floats:
    sides, total = np.zeros(len(levels_db)), np.count_nonzero(~np.isnan(levels_db))
    (floor_db, ceiling_db), sign = screening.limits(levels_db), track.log.sign
    if floor_db is not None and track.log_distances is not None:
        # Over many distances, readings grow denser all the way down to a sensitivity. A floor stands out from that.
        at_floor, next_up = np.diff([0, *(np.count_nonzero(levels_db <= floor_db + db) for db in (0, 1.01))])
        floor_db = None if next_up / 2 < at_floor < 2 * next_up else floor_db
    for side, limit_db in ((-1, floor_db), (1, ceiling_db)):
        if limit_db is not None:
            sides[levels_db == limit_db] = side
            name, beyond = ("floor", "lower") if sign * side < 0 else ("ceiling", "higher")
            share = 100 * np.count_nonzero(sides == side) / total
            message = f"{share:.3g} % of the readings are piled at a {name} of {sign * limit_db:.6g} dB."
            report.warn("censored", f"{message} They were fitted as censored: that value or {beyond}.", pointer)
    return sides
