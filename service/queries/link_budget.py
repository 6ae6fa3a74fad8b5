"""`link-budget`."""

import math
from typing import Any, NamedTuple

from api_schemas.planning import LinkBudgetAnswer, LinkBudgetRequest
from api_schemas.status import Limits
from service.problems import Refusal
from service.queries.budget import Budget, budget_of, check_target
from service.queries.channel.link import link_of
from service.queries.channel.readings import fade_timing
from service.queries.examples import REQUESTS
from service.queries.propagation import Propagation, propagation_of, suggest_shadowing
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report

_LARGEST_MARGIN_DB = 4000  # beyond any outage that a float can hold
_ROUNDING_DB = 1e-9  # so that a link at max_distance_m meets its target


class Verdict(NamedTuple):
    """The answer's fields that need a target."""

    required_margin_db: float | None = None
    meets_target: bool | None = None
    max_path_loss_db: float | None = None
    max_distance_m: float | None = None


_NO_VERDICT = Verdict()


class _Answer(LinkBudgetAnswer):
    line_items: list[Any]  # plain dicts give the same JSON, and nine models would be most of a batch item's cost


def checked_margin_db(budget: Budget, loss_db: float) -> float:
    margin_db = budget.margin_db(loss_db)
    if abs(margin_db) > _LARGEST_MARGIN_DB:
        detail = f"A path loss of {loss_db:.6g} dB leaves a margin beyond ±{_LARGEST_MARGIN_DB} dB. Check the units."
        raise Refusal("out_of_range", "/path_loss", detail)
    return margin_db


def verdict_of(
    propagation: Propagation, loss_db: float, margin_db: float, required_db: float, report: Report
) -> Verdict:
    max_loss_db = loss_db + margin_db - required_db
    reach_m = None if propagation.is_fixed else propagation.reach_m("max_distance_m", max_loss_db, report)
    return Verdict(required_db, margin_db >= required_db - _ROUNDING_DB, max_loss_db, reach_m)


def link_budget(request: LinkBudgetRequest, limits: Limits) -> Plan:
    report = Report()
    link, budget = link_of(request, report), budget_of(request, report)
    propagation = propagation_of(request.path_loss, request.frequency_mhz, report)
    loss_db = propagation.loss_db(request.distance_m, report)
    if request.shadowing_sigma_db is None:
        suggest_shadowing(request.path_loss, report)
    margin_db = checked_margin_db(budget, loss_db)
    check_target(request.target_availability, report)

    def finish(reading: Reading, target: "Reading | None" = None) -> LinkBudgetAnswer:
        timing, verdict = fade_timing(reading, link.output, report), _NO_VERDICT
        if target:
            report.note_error(target.error[0], link.output.promised_error)
            verdict = verdict_of(propagation, loss_db, margin_db, link.margin_db(target.levels[0]), report)
        return _Answer(
            eirp_dbm=budget.eirp_dbm,
            path_loss_db=loss_db,
            rx_power_dbm=budget.rx_power_dbm(loss_db),
            sensitivity_dbm=budget.sensitivity_dbm,
            margin_db=margin_db,
            snr_db=None if request.required_snr_db is None else margin_db + request.required_snr_db,
            doppler_hz=link.channel.doppler_hz,
            shadowing_sigma_db=request.shadowing_sigma_db or 0,
            outage=math.exp(reading.log_outage[0]),
            availability=math.exp(reading.log_availability[0]),
            lcr_hz=timing["lcr_hz"] and timing["lcr_hz"][0],
            afd_s=timing["afd_s"] and timing["afd_s"][0],
            required_margin_db=verdict.required_margin_db,
            meets_target=verdict.meets_target,
            max_path_loss_db=verdict.max_path_loss_db,
            max_distance_m=verdict.max_distance_m,
            line_items=_line_items(request, loss_db, budget.sensitivity_dbm, verdict.required_margin_db),
            **report.closing(),
        )

    demands = [Demand(link.output.signal, [link.level_at(margin_db)], link.sigma)]
    if request.target_availability is not None:
        demands.append(Demand(link.output.signal, [request.target_availability], link.sigma, are_availabilities=True))
    return Plan(finish, demands, own_work=150)


def _line_items(
    request: LinkBudgetRequest, loss_db: float, sensitivity_dbm: float, required_db: float | None
) -> list[Any]:
    lines = [
        ("Transmit power", request.tx_power_dbm, "dBm"),
        ("Transmit antenna gain", request.tx_gain_dbi, "dBm"),
        ("Transmit losses", -request.tx_loss_db, "dBm"),
        ("Path loss", -loss_db, "dBm"),
        ("Other losses", -request.other_losses_db, "dBm"),
        ("Receive antenna gain", request.rx_gain_dbi, "dBm"),
        ("Receive losses", -request.rx_loss_db, "dBm"),
        ("Less the sensitivity", -sensitivity_dbm, "dB"),
    ]
    if required_db is not None:
        lines.append(("Less the required margin", -required_db, "dB"))
    total, items = 0.0, []
    for label, value_db, unit in lines:
        total += value_db
        items.append({"label": label, "value_db": value_db + 0.0, "running_total": total, "unit": unit})
    return items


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
