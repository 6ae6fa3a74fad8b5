"""From a reading of an output's curve to the fields of an answer."""

import math
from typing import Any

import numpy as np

from api_schemas.base import Values
from service.numerics.arrays import Floats, exp, log
from service.numerics.columns import Column
from service.queries.channel.output import Output
from service.requests.plans import Reading
from service.requests.report import Report, worst_of
from service.requests.rows import RowReport

_FEW_LEVELS = 16


def outages(reading: Reading) -> list[float]:
    return [math.exp(log) for log in reading.log_outage]


def lcr_and_afd(log_outage: Floats, log_rate: Floats, doppler_hz: Column) -> dict[str, Floats]:
    """The columns lcr_hz and afd_s, at the output's Doppler frequency.

    A value is inf where it is infinite or overflows, and NaN where it does not exist.
    """
    log_doppler = log(doppler_hz)
    # A rate of -inf stands for one too small to tabulate: the duration is finite, but overflows.
    # Below an output's floor there are no fades, and so no duration.
    log_duration = np.where(log_outage > -1e299, log_outage - np.maximum(log_rate, -1e300), np.nan)
    return {"lcr_hz": exp(log_rate + log_doppler), "afd_s": exp(log_duration - log_doppler)}


def warn_of_nulls(timing: dict[str, Floats], doppler_hz: Column, report: Report, shown_as: str = "null") -> None:
    """Says why values of `lcr_and_afd` are not finite. A row whose Doppler frequency is NaN has no motion."""
    for field, values in timing.items():
        if np.isfinite(values).all():
            continue
        for rows, code, cause in (
            (np.isnan(values) & (doppler_hz >= 0), "undefined_value", "it does not exist"),
            (np.isinf(values) & (doppler_hz == 0), "infinite_value", "it is infinite"),
            (np.isinf(values) & (doppler_hz > 0), "overflow", "it overflows: it is above 1e308"),
        ):
            mask = rows if isinstance(report, RowReport) else rows.any()
            report.warn_where(mask, code, None, f"{field} is {shown_as} where {cause}.")


def with_nulls(values: Floats) -> Values:
    listed: Values = values.tolist()
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        listed[index] = None
    return listed


def fade_timing(reading: Reading, output: Output, report: Report) -> dict[str, Any]:
    """The fields lcr_hz and afd_s."""
    report.note_error(worst_of(reading.error), output.promised_error)
    if output.doppler_hz is None:
        return {"lcr_hz": None, "afd_s": None}
    if output.doppler_hz and len(reading.log_rate) <= _FEW_LEVELS:  # NumPy would be most of the cost of such an answer
        log_doppler, lcr_hz, afd_s = math.log(output.doppler_hz), [], []
        for at, log_outage in enumerate(reading.log_outage):
            if not (-700 < (log_rate := reading.log_rate[at] + log_doppler) < 700 and log_outage > -1e299):
                break
            lcr_hz.append(math.exp(log_rate))
            afd_s.append(math.exp(log_outage - log_rate))
        else:
            return {"lcr_hz": lcr_hz, "afd_s": afd_s}
    timing = lcr_and_afd(np.array(reading.log_outage), np.array(reading.log_rate), output.doppler_hz)
    warn_of_nulls(timing, output.doppler_hz, report)
    return {field: with_nulls(values) for field, values in timing.items()}
