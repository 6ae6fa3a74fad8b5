"""The trend of a series with distance, and the path-loss model that it gives."""

import math

from api_schemas.fitting import FitOptions, Trend
from api_schemas.path_loss import LogDistanceLoss
from service.numerics.arrays import NEPERS_PER_DB
from service.queries.fit.lost_packets import check_lost_packets
from service.queries.fit.series import Series
from service.queries.fit.track import Log
from service.requests.report import Report

_EXPONENT_RANGE = (0.1, 20)  # that requests accept
_WIDE_EXPONENT = 0.5  # 5 dB a decade


def trend_of(
    series: Series, mean_level: float, options: FitOptions, report: Report
) -> tuple[Trend | None, LogDistanceLoss | None]:
    track, line = series.track, series.line
    pointer, eirp_dbm = f"/{track.log.distance_field}", _eirp_of_readings_dbm(track.log, options, report)
    if track.log_distances is None:
        return None, None
    if line is None:
        report.warn("trend_unavailable", "trend is null: all the readings are from one distance.", pointer)
        return None, None
    log_distances = track.log_distances[series.present]
    nearest_m, furthest_m = math.exp(log_distances.min()), math.exp(log_distances.max())

    def level_db(distance_m: float) -> float:
        return float(mean_level + line.rise(math.log(distance_m) - log_distances.mean())) / NEPERS_PER_DB

    low, high = line.exponent - line.half_width, line.exponent + line.half_width
    found = Trend(exponent=line.exponent, exponent_low=low, exponent_high=high, level_at_1km_db=level_db(1000))
    if line.half_width > _WIDE_EXPONENT:
        message = f"From {nearest_m:.4g} m to {furthest_m:.4g} m the exponent is known only to ±{line.half_width:.2g}."
        report.warn("uncertain_trend", f"{message} Measure at more places, over a wider range of distances.", pointer)
    if not _EXPONENT_RANGE[0] <= line.exponent <= _EXPONENT_RANGE[1]:
        message = f"No path loss has the exponent {line.exponent:.3g}, so path_loss is null."
        report.warn("uncertain_trend", f"{message} {_exponent_advice(line.exponent, track.log)}", pointer)
        return found, None
    check_lost_packets(series, track.log_distances, report)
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
            "The column looks like an RSRP, which is the power of one subcarrier. If eirp_dbm is that of the whole "
            "carrier, path_loss is too high: by 31 dB for 20 MHz of LTE. Give subcarriers: 12 for each resource "
            "block, or 1 if eirp_dbm is already that of the reference signal."
        )
        report.warn("rsrp_per_subcarrier", message, "/subcarriers")
    if log.to_dbm_db is None:
        message = "The levels are not powers, so path_loss is off by a constant. Convert them to dBm."
        report.warn("uncertain_trend", message, "/eirp_dbm")
    return options.eirp_dbm - (log.to_dbm_db or 0) - 10 * math.log10(options.subcarriers or 1)
