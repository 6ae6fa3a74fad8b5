"""From a reading of an output's curve to the fields of an answer."""

import math
from typing import Any

from service.queries.channel.output import Output
from service.requests.plans import Reading
from service.requests.report import Report


def outages(reading: Reading) -> list[float]:
    return [math.exp(log) for log in reading.log_outage]


def fade_timing(reading: Reading, output: Output, report: Report) -> dict[str, Any]:
    """The fields lcr_hz and afd_s."""
    report.note_error(max(reading.error), output.promised_error)
    if output.doppler_hz is None:
        return {"lcr_hz": None, "afd_s": None}
    log_doppler = math.log(output.doppler_hz) if output.doppler_hz else -math.inf
    if len(reading.log_rate) == 1:  # the usual case, made quick
        log_outage, log_rate = reading.log_outage[0], reading.log_rate[0] + log_doppler
        if -700 < log_rate < 700 and log_outage > -1e299:
            return {"lcr_hz": [math.exp(log_rate)], "afd_s": [math.exp(log_outage - log_rate)]}
    # A rate of -inf stands for one too small to tabulate: the duration is finite, but overflows.
    # Below an output's floor there are no fades, and so no duration.
    log_durations = [
        outage - max(rate, -1e300) if outage > -1e299 else math.nan
        for outage, rate in zip(reading.log_outage, reading.log_rate, strict=True)
    ]
    return {
        "lcr_hz": report.values("lcr_hz", reading.log_rate, log_doppler),
        "afd_s": report.values("afd_s", log_durations, -log_doppler),
    }
