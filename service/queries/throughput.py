"""`throughput`: ergodic capacity, error rates, and the time spent in each mode of adaptive modulation."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from api_schemas.status import Limits
from api_schemas.throughput import Mode, ModeUse, ThroughputAnswer, ThroughputRequest
from api_schemas.wideband import Wideband
from service.numerics.arrays import NEPERS_PER_DB, Floats, log
from service.numerics.curves import rates
from service.numerics.curves.curve import FadeCurve, Statistics
from service.problems import Refusal
from service.queries.channel.link import Link, assume_fading, link_of
from service.queries.channel.output import Output
from service.queries.channel.wideband import codes_of
from service.queries.examples import REQUESTS
from service.requests.estimates import WORK_PER_VALUE
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import SAMPLED, Report

_POINTS = {"bpsk": 2, "qpsk": 4, "qam16": 16, "qam64": 64, "qam256": 256}
_WORK_PER_MEAN = 100
_LISTS_ERROR = 1e-5  # what is promised of shares where the curve is exact
_LOG_LEAST_OFDM_SHARE = math.log(1e-3)  # the error of a smaller share is left out: it moves no mean rate
_NOTHING = -1e300  # stands in for -inf, which cannot be subtracted from itself


def throughput(request: ThroughputRequest, limits: Limits) -> Plan:
    report, modes = Report(), request.modes or []
    if request.independent_attempts > 1:
        detail = "throughput is that of one try, so this must be 1. fade-margin and link-budget take several attempts."
        raise Refusal("conflicting_fields", "/independent_attempts", detail)
    link = link_of(request, report, with_rate=bool(modes) and not _ofdm_of(request))
    assume_fading(request, report)
    _check_order(modes, report)
    of_means, of_modes = _links(request, link, report)
    output = of_modes[0].output if modes else link.output

    def finish(curve: FadeCurve, *mode_curves: FadeCurve) -> ThroughputAnswer:
        mean_snr_db = np.array(request.mean_snr_db)
        unit_levels = of_means.level_at(mean_snr_db)  # where the SINR is 1

        def values(mean: rates.Mean) -> list[float]:
            report.note_error(float(mean[1].max()), of_means.output.promised_error)
            return list(map(math.exp, mean[0]))

        bits = symbols = None
        if request.modulation:
            points = _POINTS[request.modulation]
            bits, symbols = (values(rates.log_error_rate(curve, unit_levels, points, each)) for each in (True, False))
        return ThroughputAnswer(
            capacity_bps_hz=values(rates.log_capacity(curve, unit_levels)),
            bit_error_rate=bits,
            symbol_error_rate=symbols,
            **_use_of(modes, mode_curves, link.level_at(mean_snr_db), output, report),
            assumed=report.assumed,
            **report.closing(),
        )

    each_snr = _WORK_PER_MEAN * (3 if request.modulation else 1) + 3 * WORK_PER_VALUE * len(modes)
    curves = [each.averaged for each in (of_means, *of_modes)]
    return Plan(
        finish,
        own_work=3000 + each_snr * len(request.mean_snr_db),
        curves=curves,
        own_work_is="its modes at each mean SNR",
    )


def _ofdm_of(request: ThroughputRequest) -> Wideband | None:
    return request.wideband if request.wideband and request.wideband.receiver == "ofdm" else None


def _links(request: ThroughputRequest, link: Link, report: Report) -> tuple[Link, list[Link]]:
    """For the capacity and the error rates, and for each mode. They differ under OFDM, whose subcarriers are flat."""
    modes = request.modes or []
    if not (ofdm := _ofdm_of(request)):
        for index, mode in enumerate(modes):
            if mode.modulation or mode.code_rate:
                message = "The modes' modulation and code_rate are not used: they are for wideband with ofdm."
                report.warn(
                    "ignored_field", message, f"/modes/{index}/{'modulation' if mode.modulation else 'code_rate'}"
                )
                break
        return link, [link] * len(modes)
    if modes and link.channel.doppler_hz is not None:
        report.warn("rate_unavailable", "dwell_s is null: it is not known for ofdm, but is for matched_filter.")
    codes = codes_of(modes, ofdm, report)
    of_modes = [link.with_fading(link.fading.with_code(code)) for code in codes]
    return link.with_fading(link.fading.flat), of_modes


def _check_order(modes: list[Mode], report: Report) -> None:
    for index, (lower, higher) in enumerate(pairwise(modes), 1):
        if higher.snr_db <= lower.snr_db:
            detail = f"List the modes by rising snr_db: this one's {higher.snr_db:g} dB follows {lower.snr_db:g} dB."
            raise Refusal("invalid_value", f"/modes/{index}/snr_db", detail)
        if higher.rate_mbps < lower.rate_mbps:
            message = "This mode needs more SNR than the one before and is slower, yet it is taken whenever it works."
            report.warn("slower_mode", message, f"/modes/{index}/rate_mbps")


def _use_of(
    modes: list[Mode], curves: Sequence[FadeCurve], unit_levels: Floats, output: Output, report: Report
) -> dict[str, Any]:
    """The fields modes and mean_rate_mbps. Arrays have a row for each mode."""
    if not modes:
        return {"modes": None, "mean_rate_mbps": None}
    each = [
        curve.statistics(mode.snr_db * NEPERS_PER_DB + unit_levels) for mode, curve in zip(modes, curves, strict=True)
    ]
    for index in reversed(range(len(modes) - 1)):
        # Under OFDM a higher mode with a stronger code can work more often than this one, which is then never used.
        own, higher = each[index : index + 2]
        is_dominated = higher.log_outage - higher.log_availability < own.log_outage - own.log_availability
        each[index] = Statistics(*np.where(is_dominated, higher, own))
    found = Statistics(*np.stack(each, axis=1))

    def and_next(values: Floats, beyond_the_top: float) -> tuple[Floats, Floats]:
        values = np.maximum(values, _NOTHING)
        return values, np.vstack([values[1:], np.full_like(values[:1], beyond_the_top)])

    # A share is a difference within whichever tail is smaller, so that it keeps its digits.
    (down, next_down), (up, next_up) = and_next(found.log_outage, 0), and_next(found.log_availability, _NOTHING)
    larger, smaller = np.where(next_down < up, [next_down, down], [up, next_up])
    kept = -np.expm1(np.minimum(smaller - larger, 0))
    log_shares = larger + log(kept)
    # A table's error is smooth in the level, so close thresholds do not magnify it without bound.
    error = np.maximum(*and_next(found.error, 0)) / np.maximum(kept, 0.3)
    counted = log_shares > (-700 if output.promised_error <= SAMPLED else _LOG_LEAST_OFDM_SHARE)
    report.note_error(float(error[counted].max(initial=0)), max(output.promised_error, _LISTS_ERROR))

    dwells: list[Any] = [None] * len(modes)
    if output.doppler_hz is not None:
        # A mode that lies beyond the end of the curve is never entered, and has no dwell time.
        log_dwells = np.where(larger > _NOTHING, log_shares - np.logaddexp(*and_next(found.log_rate, _NOTHING)), np.nan)
        dwells = [report.values("dwell_s", row, -float(log(output.doppler_hz))) for row in log_dwells.tolist()]
    shares, availabilities = np.exp(log_shares), np.exp(up)
    return {
        "modes": [
            ModeUse(name=mode.name, availability=availability.tolist(), share=share.tolist(), dwell_s=dwell)
            for mode, availability, share, dwell in zip(modes, availabilities, shares, dwells, strict=True)
        ],
        "mean_rate_mbps": (np.array([mode.rate_mbps for mode in modes]) @ shares).tolist(),
    }


OPERATIONS = [
    Operation(
        "throughput",
        "planning",
        "Capacity, error rates, and the time spent in each of a link's modes",
        ThroughputRequest,
        ThroughputAnswer,
        throughput,
        REQUESTS["throughput"],
    ),
]
