"""`link-budget`. The budget is written once, over columns: one request is the case in which each is a single number."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from api_schemas.coverage import CoverageRasterRequest
from api_schemas.planning import LinkBudgetAnswer, LinkBudgetRequest
from api_schemas.status import Limits
from service.numerics.columns import Column, Mask, anywhere, exp, maximum, minimum, ndtri, where
from service.queries.budget import ROUNDING_DB, budget_of, check_target, within_eirp_limit
from service.queries.channel.link import Link, assume_fading, assume_shadowing, link_of
from service.queries.channel.readings import fade_timing, lcr_and_afd, warn_of_nulls
from service.queries.examples import REQUESTS
from service.queries.path_models import RMA_FAR_SIGMA_DB, with_shadowing
from service.queries.propagation import propagation_of, reach_m
from service.queries.verdicts import verdict_fields
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading, joined
from service.requests.report import Report

_LARGEST_MARGIN_DB = 4000  # beyond any outage that a float can hold
_DISH_GAIN_DBI, _FIXED_LINKS_M = 20, (1000, 200_000)
_WIDE_BAND_HZ = 1e6
_DB_PER_RELATIVE_ERROR = 20  # of an outage; Rayleigh fading has 4.3, and shadowing flattens the curve
ADDED_LOSSES = ("Gas loss", "Diffraction loss")  # each is a line only of a budget that has it


class Fading(NamedTuple):
    """What the channel makes of a margin. A value that is not asked for, or does not exist, is NaN."""

    doppler_hz: Column
    shadowing_sigma_db: Column
    outage: Column
    availability: Column
    lcr_hz: Column
    afd_s: Column
    needed_margin_db: Column  # for the target availability
    noise_rise_db: Column
    relative_error: Column


def note_margin_error(relative_error: Column, link: Link, report: Report) -> None:
    """Of the outage at which the margin for a target was read."""
    report.note_error(relative_error, promised := link.output.promised_error)
    if anywhere(is_rough := where(relative_error <= promised, False, True)):
        bound_db = where(relative_error < 1, _DB_PER_RELATIVE_ERROR * relative_error, math.inf)
        text = "The required margin may be off by {:.2g} dB, since this channel is beyond the usual accuracy."
        report.warn_where(is_rough, "uncertain_margin", None, text, bound_db, worse_db=bound_db, better_db=bound_db)


def fading_of(link: Link, report: Report, reading: Reading, target: Reading | None = None) -> Fading:
    doppler_hz, timing = link.output.doppler_hz, [math.nan, math.nan]
    if isinstance(reading.levels, np.ndarray):
        report.note_error(reading.error, link.output.promised_error)
        if doppler_hz is not None:
            columns = lcr_and_afd(reading.log_outage, reading.log_rate, doppler_hz)
            warn_of_nulls(columns, doppler_hz, report)
            timing = [where(np.isinf(column), math.nan, column) for column in columns.values()]
    else:
        lists, reading = fade_timing(reading, link.output, report), reading.only()
        if doppler_hz is not None:
            timing = [math.nan if value is None else value for (value,) in lists.values()]
    if target:
        target = target if isinstance(target.levels, np.ndarray) else target.only()
        note_margin_error(target.error, link, report)
    return Fading(
        math.nan if link.channel.doppler_hz is None else link.channel.doppler_hz,
        link.sigma_db,
        exp(reading.log_outage),
        exp(reading.log_availability),
        timing[0],
        timing[1],
        link.margin_db(target.levels) if target else math.nan,
        link.noise_rise_db,
        report.relative_error(),
    )


class LinkBudget:
    """A link from its transmit power to its margin, and then to its verdict."""

    def __init__(self, request: LinkBudgetRequest, report: Report, *, lies_on_ground: bool = False) -> None:
        self._report, self.budget = report, budget_of(request, report)
        self.propagation = propagation_of(request, report, lies_on_ground=lies_on_ground)
        self.losses = self.propagation.losses(request.distance_m, request.target_availability, report)
        request, across_db = with_shadowing(request, self.propagation.model, request.distance_m, report)
        self.request = request  # with the σ that its channel is to have
        # The reach may lie across a breakpoint at which σ changes, and then rests on the margin that this link needs.
        self.across = None if across_db is None else request.model_copy(update={"shadowing_sigma_db": across_db})
        self.loss_db = self.losses.total_db
        self.rx_power_dbm = self.budget.rx_power_dbm(self.loss_db)
        self.margin_db = self.rx_power_dbm - self.budget.sensitivity_dbm
        if anywhere(is_absurd := abs(self.margin_db) > _LARGEST_MARGIN_DB):
            text = "A path loss of {:.6g} dB leaves a margin beyond ±{} dB. Check the units."
            report.refuse_where(is_absurd, "out_of_range", "/path_loss", text, self.loss_db, _LARGEST_MARGIN_DB)
            self.margin_db = where(is_absurd, 0.0, self.margin_db)
        assume_shadowing(request, self.budget.entry_sigma_db, report)
        check_target(request.target_availability, report)

    def line_items(self, required_db: Column) -> list[Any]:
        model_db, *added_db = self.losses
        added = [(label, -db) for label, db in zip(ADDED_LOSSES, added_db, strict=True) if anywhere(db > 0)]
        return self.budget.line_items([("Path loss", -model_db), *added], required_db)

    def _reach_m(self, required_db: Column, across_db: Column) -> Column:
        lossless_db, far_db = self.budget.margin_db(0.0), None
        if across_db is not None:
            is_far = self.request.shadowing_sigma_db == RMA_FAR_SIGMA_DB
            required_db, far_db = where(is_far, across_db, required_db), where(is_far, required_db, across_db)
        far_allowed_db = None if far_db is None else lossless_db - far_db
        return reach_m(self.propagation, lossless_db - required_db, far_allowed_db, self._report)

    def results(self, fading: Fading, required_across_db: Column = None) -> dict[str, Column]:
        """By the answer's field names, with NaN for null. `meets_target` is 1 or 0 as the numbers say, unjudged."""
        request, report, budget, nan = self.request, self._report, self.budget, math.nan
        required_db = required_margin_db(request, fading.needed_margin_db, fading.shadowing_sigma_db, report)
        is_allowed = within_eirp_limit(budget.eirp_dbm, request.max_eirp_dbm, report)
        meets_target, max_loss_db, longest_m = nan, nan, nan
        if required_db is not None:
            meets_target = 1.0 * (self.margin_db >= required_db - ROUNDING_DB)
            max_loss_db = self.losses.model_db + self.margin_db - required_db
            if not self.propagation.model.is_fixed:
                longest_m = self._reach_m(required_db, required_across_db)
        assume_fading(request, report)
        if may_fade_less(request):
            cost_db = fading_cost_db(request, required_db, fading.shadowing_sigma_db, fading.noise_rise_db)
            check_fading(request, request.distance_m, where(is_allowed, cost_db, 0.0), report)
        return {
            "eirp_dbm": budget.eirp_dbm,
            "path_loss_db": self.losses.model_db,
            "rx_power_dbm": self.rx_power_dbm,
            "sensitivity_dbm": budget.sensitivity_dbm,
            "margin_db": self.margin_db,
            "snr_db": nan if request.required_snr_db is None else self.margin_db + request.required_snr_db,
            "doppler_hz": fading.doppler_hz,
            "shadowing_sigma_db": fading.shadowing_sigma_db,
            "outage": fading.outage,
            "availability": fading.availability,
            "lcr_hz": fading.lcr_hz,
            "afd_s": fading.afd_s,
            "required_margin_db": nan if required_db is None else required_db,
            "meets_target": where(is_allowed, meets_target, 0.0),
            "spare_db": nan if required_db is None else self.margin_db - required_db,
            "max_path_loss_db": max_loss_db,
            "max_distance_m": longest_m,
            "building_entry_loss_db": nan if budget.entry_loss_db is None else budget.entry_loss_db,
            "gas_loss_db": self.losses.gas_db,
            "diffraction_loss_db": self.losses.diffraction_db,
            "relative_error": fading.relative_error,
        }


def required_margin_db(request: Any, needed_db: Column, sigma_db: Column, report: Report) -> Column:
    """The largest that any of a request's targets needs, or None. `needed_db` is that of `target_availability`."""
    least_db = request.__dict__.get("target_margin_db")
    if request.location_probability is not None and request.shadowing_sigma_db is None:
        message = "Without shadowing, location_probability asks for no margin. Give shadowing_sigma_db, or 0 for none."
        report.warn_where(sigma_db == 0, "shadowing_not_set", "/shadowing_sigma_db", message)
    if request.target_availability is None:
        if request.location_probability is None:
            return least_db
        needed_db = sigma_db * ndtri(request.location_probability)
        if request.fast_fading:
            message = (
                "The verdict rests on the shadow margin alone, and leaves out fast fading, which the availability "
                "still counts. Give target_availability to add a fast-fading margin."
            )
            report.warn("shadow_margin_only", message, "/target_availability")
    return needed_db if least_db is None else maximum(needed_db, least_db)


def fading_cost_db(request: Any, required_db: Column, sigma_db: Column, noise_rise_db: Column) -> Column:
    """How much less margin a request's targets would need with no fast fading."""
    if request.target_availability is None or not request.fast_fading:
        return 0.0
    share = request.target_availability if request.location_probability is None else request.location_probability
    unfaded_db = noise_rise_db + sigma_db * ndtri(share)
    if (least_db := request.__dict__.get("target_margin_db")) is not None:
        unfaded_db = maximum(unfaded_db, least_db)
    return maximum(required_db - unfaded_db, 0.0)


def _is_wide_and_flat(request: LinkBudgetRequest | CoverageRasterRequest) -> Mask:
    if request.target_availability is None or request.bandwidth_hz is None:
        return False
    return request.fast_fading and request.wideband is None and request.bandwidth_hz >= _WIDE_BAND_HZ


def _has_dishes(request: LinkBudgetRequest | CoverageRasterRequest) -> Mask:
    return minimum(request.tx_gain_dbi, request.rx_gain_dbi) >= _DISH_GAIN_DBI


def may_fade_less(request: LinkBudgetRequest | CoverageRasterRequest) -> bool:
    """Whether `check_fading` may have anything to say."""
    return anywhere(_is_wide_and_flat(request) | _has_dishes(request))


def check_fading(
    request: LinkBudgetRequest | CoverageRasterRequest, distance_m: Column, cost_db: Column, report: Report
) -> None:
    """Warns where the link probably fades less than its channel says. At best, it saves all that fading costs."""
    if request.bandwidth_hz is not None:
        text = (
            "All {:g} MHz are taken to fade as one. A signal this wide, such as LTE, NR or Wi-Fi, usually needs far "
            "less margin: give wideband, with a delay profile."
        )
        is_flat, mhz = _is_wide_and_flat(request), request.bandwidth_hz / 1e6
        report.warn_where(is_flat, "flat_fading_assumed", "/wideband", text, mhz, better_db=cost_db)
    if distance_m is not None:
        message = (
            "Both antennas have 20 dBi or more, so this looks like a fixed link, whose outage comes from rain and "
            "multipath in the air and not from this fading model. Use fixed-link."
        )
        is_hop = _has_dishes(request) & (distance_m >= _FIXED_LINKS_M[0]) & (distance_m <= _FIXED_LINKS_M[1])
        report.warn_where(is_hop, "fixed_link", "/branches", message, better_db=cost_db)


class _Answer(LinkBudgetAnswer):
    line_items: list[Any]


def answer_of(results: Iterable[tuple[str, Any]], items: Sequence[Any], verdict: dict[str, Any]) -> LinkBudgetAnswer:
    fields = {name: None if value != value else value for name, value in results}  # only NaN differs from itself
    fields.update(verdict, line_items=items)
    return _Answer.model_validate(fields)


def link_budget(request: LinkBudgetRequest, limits: Limits) -> Plan:
    report = Report()
    one = LinkBudget(request, report)
    link = link_of(one.request, report, one.budget.entry_sigma_db)

    def finish(fading: Fading, across: LinkBudgetAnswer | None = None) -> LinkBudgetAnswer:
        results = one.results(fading, across.required_margin_db if across else None)
        required_db = results["required_margin_db"]
        items = one.line_items(None if math.isnan(required_db) else required_db)
        verdict = verdict_fields(results["meets_target"], results["spare_db"], report, request.accept)
        return answer_of(results.items(), items, verdict)

    demands = [Demand(link.output.signal, [link.level_at(one.margin_db)], link.sigma)]
    if request.target_availability is not None:
        demands.append(Demand(link.output.signal, [request.target_availability], link.sigma, are_availabilities=True))
    plans = [Plan(partial(fading_of, link, report), demands)]
    if one.across:
        plans.append(link_budget(one.across, limits))
    return joined(plans, finish, own_work=150)


OPERATIONS = [
    Operation(
        "link-budget",
        "planning",
        "A link's budget, availability and reach",
        LinkBudgetRequest,
        LinkBudgetAnswer,
        link_budget,
        REQUESTS["link-budget"],
    ),
]
