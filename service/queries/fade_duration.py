"""`fade-duration`: how many fades outlast a given time."""

import math
from typing import Any

import numpy as np

from api_schemas.durations import FadeDurationAnswer, FadeDurationRequest
from api_schemas.status import Limits
from service.numerics.arrays import exp, log
from service.numerics.diversity.combiners import COMBINERS, Combiner
from service.numerics.diversity.sampled import fades
from service.numerics.diversity.sampled.lengths import Lengths
from service.numerics.diversity.sampled.paths import WIDEST_ARRAY, width_of
from service.numerics.fading.laws import EtaMu
from service.numerics.fading.reception import Reception
from service.problems import Refusal
from service.queries.channel.link import link_of
from service.queries.channel.motion import required_doppler_of
from service.queries.channel.readings import fade_timing, outages
from service.queries.channel.resolve import Channel, channel_of
from service.requests.operation import Operation
from service.requests.plans import WORK_PER_VALUE, Demand, Plan, Reading
from service.requests.report import Report

_CUT_MATTERS = 1e-3  # of the fades or of their time: a tenth of the promised accuracy
_PROMISED_STDERR = 0.01 / 3


def fade_duration(request: FadeDurationRequest, limits: Limits) -> Plan:
    doppler_hz = required_doppler_of(request, "fade-duration")
    _check_fast_fading_alone(request)
    reception, combiner = _followed(channel_of(request, Report()), request)
    report = Report()
    link = link_of(request, report)
    level = link.level_at(request.margin_db)

    def finish(reading: Reading) -> FadeDurationAnswer:
        timing = {field: values[0] for field, values in fade_timing(reading, link.output, report).items()}
        (outage,), effective_hz = outages(reading), link.output.doppler_hz or 0.0
        log_rate_hz = reading.log_rate[0] + float(log(effective_hz))
        logs = reading.log_outage[0], reading.log_availability[0], log_rate_hz - math.log(doppler_hz)
        lengths = fades.lengths_of_fades(reception, combiner, level, fades.Timing(*logs))
        if lengths is None:
            fields = _without_fades(request, outage, effective_hz > 0 and outage == 1, report)
        else:
            fields = _longer_fades(request, lengths, doppler_hz, (outage, log_rate_hz), report)
        return FadeDurationAnswer(outage=outage, **timing, **fields, **report.closing())

    own_work = fades.work_for(reception) + 4 * WORK_PER_VALUE * len(request.durations_s)
    return Plan(finish, [Demand(link.output.signal, [level])], own_work)


def _longer_fades(
    request: FadeDurationRequest, lengths: Lengths, doppler_hz: float, totals: tuple[float, float], report: Report
) -> dict[str, Any]:
    """`totals` are the outage and the logarithm of the LCR in Hz."""
    (outage, log_rate_hz), log_unit_s = totals, lengths.log_unit - math.log(doppler_hz)
    durations = np.minimum(exp(log(np.array(request.durations_s, dtype=float)) - log_unit_s), 1e200)
    exceedance, stderr, share = lengths.beyond(durations)
    followed_s = report.value("followed_s", math.log(lengths.horizon) + log_unit_s)
    if durations.max() > lengths.horizon and max(lengths.unfinished) > _CUT_MATTERS:
        message = (
            f"Fades were followed for {followed_s or math.inf:.3g} s, and {100 * lengths.unfinished[0]:.3g} % had not "
            "ended by then. For longer durations the values are those of an exponential tail with the right mean."
        )
        report.warn("fades_cut_short", message, f"/durations_s/{np.argmax(durations > lengths.horizon)}")
    if stderr.max() > _PROMISED_STDERR:
        report.warn("few_fades", f"Too few fades count here: exceedance may be off by {3 * stderr.max():.1g}.")
    return {
        "exceedance": exceedance.tolist(),
        "exceedance_stderr": stderr.tolist(),
        "rate_hz": report.values("rate_hz", log(exceedance).tolist(), log_rate_hz),
        "time_share": (outage * share).tolist(),
        "followed_s": followed_s,
    }


def _without_fades(request: FadeDurationRequest, outage: float, is_endless: bool, report: Report) -> dict[str, Any]:
    """The level is never crossed, or so far up that a fade outlasts any duration. All outage is then in such fades."""
    count = len(request.durations_s)
    exceedance = report.values("exceedance", [0.0 if is_endless else math.nan] * count)
    return {
        "exceedance": exceedance,
        "exceedance_stderr": [0.0 if is_endless else None] * count,
        "rate_hz": [0.0] * count,
        "time_share": [outage] * count,
        "followed_s": None,
    }


def _check_fast_fading_alone(request: FadeDurationRequest) -> None:
    if request.shadowing_sigma_db:
        detail = "fade-duration is for one place, so it takes no shadowing. Take the shadow margin off margin_db."
        raise Refusal("conflicting_fields", "/shadowing_sigma_db", detail)
    if request.interferers_inr_db:
        detail = "fade-duration takes no interferers: how long their outages last is not modelled."
        raise Refusal("conflicting_fields", "/interferers_inr_db", detail)


def _followed(channel: Channel, request: FadeDurationRequest) -> tuple[Reception, Combiner]:
    """The branches whose paths are followed. One alone is a selection of one."""
    name = channel.combiner(request.combiner, "/combiner")
    reception = channel.reception.branch(0) if name == "none" else channel.reception
    if len(reception.laws) > fades.MOST_BRANCHES:
        detail = f"fade-duration takes at most {fades.MOST_BRANCHES} branches, not {len(reception.laws)}."
        raise Refusal("wrong_length", "/branches", detail)
    for law, branch in zip(reception.laws, channel.branches, strict=False):
        if isinstance(law, EtaMu):
            detail = "fade-duration is not available for eta_mu and hoyt. fade-margin gives their average duration."
            raise Refusal("unsupported_model", f"{branch.pointer}/model", detail)
        if law.mu % 1:
            detail = f"fade-duration needs a whole μ (m), not {law.mu:g}. fade-margin gives the average duration."
            raise Refusal("unsupported_model", branch.pointer, detail)
    if name != "none":
        channel.check_shared_mu()
    if width_of(reception) > WIDEST_ARRAY:
        detail = (
            f"fade-duration takes antennas within {WIDEST_ARRAY:g} wavelengths, counting the way that is covered in "
            "any time lag. Use less, or the kind independent."
        )
        raise Refusal("out_of_range", "/separation", detail)
    return reception, COMBINERS.get(name, Combiner.SC)


OPERATIONS = [
    Operation(
        "fade-duration",
        "planning",
        "How many fades last longer than a given time",
        FadeDurationRequest,
        FadeDurationAnswer,
        fade_duration,
        {"doppler_hz": 20, "margin_db": 20, "durations_s": [0.001, 0.005, 0.01]},
    ),
]
