"""The trend of a series with distance, and the path-loss model that it gives."""

import math

import numpy as np

from api_schemas.fitting import FitOptions, Trend
from api_schemas.path_loss import LogDistanceLoss
from service.numerics.arrays import NEPERS_PER_DB, Flags, Floats, Indices
from service.numerics.measurement import trend
from service.numerics.measurement.trend import Levels, Line
from service.queries.budget import unbounded_where
from service.queries.fit.ground import Ground
from service.queries.fit.log import Log
from service.queries.fit.series import Series
from service.requests.report import Report

_EXPONENT_RANGE = (0.1, 20)  # that requests accept
_WIDE_EXPONENT = 0.5  # 5 dB a decade
_PARTS, _WIDE_RINGS, _PARTS_A_SIDE = 12, 8, 4


def is_uncorrectable(report: Report) -> bool:
    return any(each.code in ("strongest_cell_only", "mixed_cells") for each in report.findings)


def half_widths(series: Series, ground: Ground | None) -> tuple[float, float]:
    """Shadowing is shared by rows that are near in time, at one distance, or on one patch of ground."""
    if series.plain_line is None:
        return 0.0, 0.0
    rows, line = series.rows, series.plain_line
    weights = np.abs(line.terms(rows)[3]) + 1e-12  # a packet that was sure to be lost tells nothing

    def parts(values: Floats | Indices, count: int, among: Flags | slice = slice(None)) -> Indices:
        order = np.argsort(values[among], kind="stable")
        before = np.append(0, weights[among][order].cumsum())
        return np.asarray((before[:-1] / (before[-1] or 1) * count).astype(np.intp)[np.argsort(order)])

    partitions = [parts(np.arange(len(weights)), _PARTS)] if rows.site_count == 1 else []
    if ground is None:
        is_cautious = _revisits(rows, line)
        partitions.append(parts(rows.log_distances, _WIDE_RINGS if is_cautious else _PARTS))
        return trend.half_widths(rows, line, partitions, is_cautious=is_cautious)
    columns = parts(ground.points.real, _PARTS_A_SIDE)
    blocks = columns * _PARTS_A_SIDE
    for is_own in columns == np.unique(columns)[:, None]:
        blocks[is_own] += parts(ground.points.imag, _PARTS_A_SIDE, is_own)
    partitions += [parts(rows.log_distances, _PARTS), blocks]
    return trend.half_widths(rows, line, partitions, ground.shared_variance)


def _revisits(rows: Levels, line: Line) -> bool:
    """Whether the log comes back to its distances, and meets the same shadows there. Its streets are then unknown."""
    in_rings = rows.at(np.argsort(rows.log_distances, kind="stable"))
    passes = np.abs(np.diff(rows.log_distances)).sum() / (np.ptp(rows.log_distances) + 1e-9)
    return bool(passes > 1.5 and trend.samples_per_residual(in_rings, line) > 1.2)


def trend_of(
    series: Series, mean_level: float, half_width: float, options: FitOptions, report: Report
) -> tuple[Trend | None, LogDistanceLoss | None]:
    track, line = series.track, series.line
    pointer, eirp_dbm = f"/{track.log.distance_field}", _eirp_of_readings_dbm(track.log, options, report)
    if track.log_distances is None or is_uncorrectable(report):
        return None, None
    if line is None or not series.has_trend:
        report.warn("trend_unavailable", "trend is null: all the readings are from one distance.", pointer)
        return None, None
    nearest_m, furthest_m = math.exp(series.rows.log_distances.min()), math.exp(series.rows.log_distances.max())

    def level_db(distance_m: float) -> float:
        return float(mean_level + line.rise(math.log(distance_m))) / NEPERS_PER_DB

    found = Trend(
        exponent=line.exponent,
        exponent_low=line.exponent - half_width,
        exponent_high=line.exponent + half_width,
        level_at_1km_db=level_db(1000),
        measured_to_m=float(f"{furthest_m:.4g}"),
        gas_db_per_km=None if options.frequency_mhz is None else 1000 * track.gas_db_per_m,
    )
    if half_width > _WIDE_EXPONENT:
        message = f"From {nearest_m:.4g} m to {furthest_m:.4g} m the exponent is known only to ±{half_width:.2g}."
        # It is a doubt where the line's own error at the end of the log outgrows the scatter, which margins allow for.
        is_doubt = half_width / 2 * (math.log(furthest_m) - line.centre) > line.scatter
        advice = "Measure at more places, over a wider range of distances."
        report.warn("uncertain_trend", f"{message} {advice}", pointer, worse_db=unbounded_where(is_doubt))
    if not _EXPONENT_RANGE[0] <= line.exponent <= _EXPONENT_RANGE[1]:
        message = f"No path loss has the exponent {line.exponent:.3g}, so path_loss is null."
        report.warn("uncertain_trend", f"{message} {_exponent_advice(line.exponent, track.log)}", pointer)
        return found, None
    if eirp_dbm is None:
        return found, None
    # Nearer than the log went, a link budget then warns that the model is out of its range.
    reference_m = max(float(f"{nearest_m * 0.95:.2g}"), 1e-6)
    loss_db = eirp_dbm - level_db(reference_m)
    if not 0 <= loss_db <= 1000:
        message = f"path_loss is null: the loss at {reference_m:g} m would be {loss_db:.4g} dB."
        if track.log.is_loss:
            report.warn("uncertain_trend", f"{message} Check that the values are whole path losses in dB.", "/quantity")
        else:
            report.warn("uncertain_trend", f"{message} Check the EIRP, and that the levels are in dBm.", "/eirp_dbm")
        return found, None
    found.loss_at_1km_db = eirp_dbm - found.level_at_1km_db
    return found, LogDistanceLoss(
        model="log_distance", exponent=line.exponent, reference_distance_m=reference_m, reference_loss_db=loss_db
    )


def _exponent_advice(exponent: float, log: Log) -> str:
    advice = "Check that the distances are from the transmitter."
    if exponent >= 0:
        return advice
    if log.is_loss:
        return f"The losses fall with distance. If they are received levels, set quantity to level. {advice}"
    return f"The levels rise with distance. If they are path losses, set quantity to path_loss. {advice}"


def _eirp_of_readings_dbm(log: Log, options: FitOptions, report: Report) -> float | None:
    """The EIRP of the signal that was measured, which for an RSRP is one subcarrier, in the unit of the levels."""

    def ignore(reason: str, *fields: str) -> None:
        for field in fields:
            if getattr(options, field) is not None:
                report.warn("ignored_field", f"{field} is not used {reason}.", f"/{field}")

    if log.distances_m is None:
        ignore(f"without {log.distance_field} or site", "eirp_dbm", "subcarriers")
        return None
    if log.is_loss:
        ignore("with path losses", "eirp_dbm", "subcarriers")
        return 0.0
    if options.eirp_dbm is None:
        ignore("without eirp_dbm", "subcarriers")
        return None
    if log.is_rsrp and options.subcarriers is None:
        message = (
            "path_loss is null: the column looks like an RSRP, which is the power of one subcarrier. Give subcarriers: "
            "12 for each resource block, or 1 if eirp_dbm is already that of the reference signal."
        )
        report.warn("rsrp_per_subcarrier", message, "/subcarriers")
        return None
    if log.to_dbm_db is None:
        report.warn(
            "uncertain_trend", "path_loss is null: the levels are not powers. Convert them to dBm.", "/eirp_dbm"
        )
        return None
    return options.eirp_dbm - log.to_dbm_db - 10 * math.log10(options.subcarriers or 1)
