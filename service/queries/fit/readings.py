"""One branch's readings: what is no reading is left out, and what is censored is marked. Each gets a warning."""

from typing import NamedTuple

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES
from service.numerics.arrays import Floats
from service.numerics.measurement import screening
from service.problems import Refusal
from service.queries.fit.track import Log, Track
from service.requests.report import Report

_MOST_NAMED = 5


class Readings(NamedTuple):
    levels_db: Floats  # NaN where there is none, which keeps its place in time
    sides: Floats  # −1 at a floor, +1 at a ceiling, and otherwise 0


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
    return Readings(levels_db, _sides(levels_db, pointer, log.sign, report))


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
        return screening.markers(levels_db, varies_by_place=track.log_distances is not None, sign=track.log.sign)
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


def _sides(levels_db: Floats, pointer: str, sign: int, report: Report) -> Floats:
    sides, total = np.zeros(len(levels_db)), np.count_nonzero(~np.isnan(levels_db))
    for side, limit_db in zip((-1, 1), screening.limits(levels_db), strict=True):
        if limit_db is not None:
            sides[levels_db == limit_db] = side
            name, beyond = ("floor", "lower") if sign * side < 0 else ("ceiling", "higher")
            share = 100 * np.count_nonzero(sides == side) / total
            message = f"{share:.3g} % of the readings are piled at a {name} of {sign * limit_db:.6g} dB."
            report.warn("censored", f"{message} They were fitted as censored: that value or {beyond}.", pointer)
    return sides
