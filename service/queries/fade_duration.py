"""`fade-duration`: how many fades outlast a given time, and the margin that makes them rare enough."""

import math
from typing import Any

import numpy as np

from api_schemas.base import Values
from api_schemas.durations import FadeDurationAnswer, FadeDurationRequest
from api_schemas.status import Limits
from service.numerics.arrays import Flags, Floats, log
from service.numerics.curves.curve import FadeCurve
from service.numerics.diversity.combiners import COMBINERS, Combiner
from service.numerics.durations import common_fades
from service.numerics.durations.exceedance import (
    LEAST_PROMISED_SHARE,
    PROMISED_ERROR,
    Exceedance,
    MovingOutput,
    exceedance_at,
    required_levels,
    work_for,
)
from service.numerics.durations.long_fades import longest_duration
from service.numerics.durations.waves import WIDEST_ARRAY, width_of
from service.numerics.fading.laws import EtaMu
from service.numerics.fading.reception import Reception
from service.problems import Refusal
from service.queries.channel.link import Link, assume_fading, link_of
from service.queries.channel.motion import required_doppler_of
from service.queries.channel.readings import fade_timing, outages
from service.queries.channel.resolve import ResolvedChannel, channel_of
from service.queries.channel.steps import WHERE_ANTENNAS_STAND
from service.requests.estimates import WORK_PER_VALUE
from service.requests.operation import Operation
from service.requests.plans import Plan, Reading
from service.requests.report import Report

_CUT_MATTERS = 1e-9  # of the fades or of their time
_FURTHEST_DECAY = 0.01  # of an extrapolated tail. Beyond it, counted fades were several times as many
_PROMISED_STDERR = 0.01 / 3
_LARGEST_MARGIN_DB = 500.0


def fade_duration(request: FadeDurationRequest, limits: Limits) -> Plan:
    _check_flat_fast_fading(request)
    doppler_hz = required_doppler_of(request, "fade-duration")
    if request.margin_db is None and request.target_rate_hz is None:
        detail = "Give margin_db, or target_rate_hz to get the margin that each duration needs."
        raise Refusal("missing_field", "/margin_db", detail)
    reception, combiner = _followed(channel_of(request, Report()), request)
    report = Report()
    link = link_of(request, report)
    assume_fading(request, report)
    periods = np.array(request.durations_s, dtype=float) * doppler_hz

    def finish(curve: FadeCurve) -> FadeDurationAnswer:
        output = MovingOutput(reception, combiner, curve, (link.output.doppler_hz or 0.0) / doppler_hz)
        margin_db, required_db = request.margin_db, None
        if request.target_rate_hz is not None:
            log_target = math.log(request.target_rate_hz) - math.log(doppler_hz)
            required_db = _required_margins_db(output, link, periods, log_target, report)
        if margin_db is None:
            margin_db = max((each for each in required_db or () if each is not None), default=0.0)
        fields = _fades_at(link.level_at(margin_db), output, link, periods, doppler_hz, report)
        return FadeDurationAnswer(
            margin_db=margin_db, required_margin_db=required_db, **fields, assumed=report.assumed, **report.closing()
        )

    own_work = work_for(reception, periods, request.target_rate_hz is not None)
    return Plan(
        finish,
        own_work=own_work + 4 * WORK_PER_VALUE * len(periods),
        curves=[link.output.signal],
        own_work_is="following the fades over its longest duration",
    )


def _required_margins_db(
    output: MovingOutput, link: Link, periods: Floats, log_target: float, report: Report
) -> Values:
    levels, errors = required_levels(output, periods, log_target, link.level_at(_LARGEST_MARGIN_DB))
    if levels.min() == -math.inf:
        detail = f"This rate needs a margin of over {_LARGEST_MARGIN_DB:g} dB. Allow a higher rate, or longer fades."
        raise Refusal("out_of_range", "/target_rate_hz", detail)
    is_needed = levels < math.inf
    if not is_needed.all():
        message = (
            "required_margin_db is null where fades that long never come as often as the target, at any margin. "
            "A link that is out all the time has few fades too, so choose the margin by its outage."
        )
        report.warn("target_met_at_any_margin", message, f"/durations_s/{is_needed.argmin()}")
    if (is_beyond := is_needed & (periods > longest_duration(output.reception))).any():
        message = "Fades were not followed for this long, so the required margin is that of an exponential tail."
        report.warn("fades_cut_short", message, f"/durations_s/{is_beyond.argmax()}")
    if (errors := errors * ~is_beyond).max() > 2 * PROMISED_ERROR:
        message = "Too few long fades were drawn: at the required margin, their rate may miss the target by over 20 %."
        report.warn("few_fades", message, f"/durations_s/{errors.argmax()}")
    return [link.margin_db(level) if level < math.inf else None for level in levels.tolist()]


def _fades_at(
    level: float, output: MovingOutput, link: Link, periods: Floats, doppler_hz: float, report: Report
) -> dict[str, Any]:
    found = output.curve.statistics(np.array([level]))
    reading = Reading([level], *(each.tolist() for each in (*found[:3], found.error)))
    (outage,), log_rate = outages(reading), reading.log_rate[0] + float(log(output.doppler_spread))
    fields: dict[str, Any] = {"outage": outage}
    fields |= {name: each[0] for name, each in fade_timing(reading, link.output, report).items()}
    timing = common_fades.Timing(reading.log_outage[0], reading.log_availability[0], log_rate)
    lengths = common_fades.lengths_of_fades(output.reception, output.combiner, level, timing)
    if lengths is None:
        return fields | _without_fades(len(periods), outage, output.doppler_spread > 0 and outage == 1, report)
    longer = exceedance_at(output, level, lengths, periods)
    followed_s = report.value("followed_s", longer.log_followed - math.log(doppler_hz))
    is_cut = (log(periods) > longer.log_followed) & (longer.unfinished > _CUT_MATTERS)
    is_unknown = is_cut & (np.maximum(longer.shares, longer.time_shares) < _FURTHEST_DECAY * longer.unfinished)
    if is_unknown.any():
        message = (
            f"Fades were followed for {followed_s or math.inf:.3g} s. The values are null for durations too far beyond "
            f"that: under {_FURTHEST_DECAY * longer.unfinished:.1g} of the fades last so long."
        )
        report.warn("fades_cut_short", message, f"/durations_s/{is_unknown.argmax()}")
    _warn_of_few_fades(longer, is_cut, report)
    lists = {
        "exceedance": longer.shares.tolist(),
        "exceedance_stderr": longer.stderr.tolist(),
        "rate_hz": report.values("rate_hz", log(longer.shares).tolist(), log_rate + math.log(doppler_hz)),
        "time_share": (outage * longer.time_shares).tolist(),
    }
    for name, values in lists.items():
        fields[name] = [None if unknown else value for value, unknown in zip(values, is_unknown, strict=True)]
    return fields | {"followed_s": followed_s}


def _warn_of_few_fades(longer: Exceedance, is_cut: Flags, report: Report) -> None:
    allowed = np.minimum(1.5 * PROMISED_ERROR * np.maximum(longer.shares, LEAST_PROMISED_SHARE), _PROMISED_STDERR)
    excess = np.where(is_cut, 0, longer.stderr / allowed)
    if excess.max() > 1:
        worst = excess.argmax()
        share, error = longer.shares[worst], 3 * longer.stderr[worst]
        message = f"Too few fades were drawn here: an exceedance of {share:.2g} may be off by {error:.1g}."
        report.warn("few_fades", message, f"/durations_s/{worst}")


def _without_fades(count: int, outage: float, is_endless: bool, report: Report) -> dict[str, Any]:
    """The level is never crossed, or so far up that a fade outlasts any duration. All outage is then in such fades."""
    exceedance = report.values("exceedance", [0.0 if is_endless else math.nan] * count)
    return {
        "exceedance": exceedance,
        "exceedance_stderr": [0.0 if is_endless else None] * count,
        "rate_hz": [0.0] * count,
        "time_share": [outage] * count,
        "followed_s": None,
    }


def _check_flat_fast_fading(request: FadeDurationRequest) -> None:
    if not request.fast_fading:
        detail = "fade-duration gives the lengths of fast fades, so fast_fading must be true."
        raise Refusal("conflicting_fields", "/fast_fading", detail)
    if request.wideband:
        detail = (
            "fade-duration takes no wideband signal. Leave wideband out for flat fading, "
            "or ask fade-margin for the matched filter's average fade duration."
        )
        raise Refusal("conflicting_fields", "/wideband", detail)
    if request.independent_attempts > 1:
        detail = (
            "fade-duration takes one attempt, since independent attempts have no order in time. "
            "For retries on one channel, give the time that they span as the duration."
        )
        raise Refusal("conflicting_fields", "/independent_attempts", detail)
    if request.shadowing_sigma_db:
        detail = "fade-duration is for one place, so it takes no shadowing. Take the shadow margin off margin_db."
        raise Refusal("conflicting_fields", "/shadowing_sigma_db", detail)
    if request.interferers_inr_db:
        detail = "fade-duration takes no interferers: how long their outages last is not modelled."
        raise Refusal("conflicting_fields", "/interferers_inr_db", detail)


def _followed(channel: ResolvedChannel, request: FadeDurationRequest) -> tuple[Reception, Combiner]:
    """The branches whose paths are followed. One alone is a selection of one."""
    if channel.may_be_at_base:
        raise Refusal("missing_field", "/antennas_at", f"The place of the antennas is needed: {WHERE_ANTENNAS_STAND}.")
    name = channel.combiner(request.combiner, "/combiner")
    reception = channel.reception.branch(0) if name == "none" else channel.reception
    reception = reception.with_transmit_antennas(request.tx_antennas)
    if len(reception.laws) > common_fades.MOST_BRANCHES:
        detail = f"fade-duration takes at most {common_fades.MOST_BRANCHES} branches, not {len(reception.laws)}."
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
        keeps_answers=True,
    ),
]
