"""`cell-coverage`."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from api_schemas.coverage import CellCoverageAnswer, CellCoverageRequest
from api_schemas.status import Limits
from service.numerics.curves.curve import FadeCurve
from service.numerics.propagation.area import Cell, location_error, location_probability
from service.problems import Refusal
from service.queries.budget import unbounded_where
from service.queries.channel.link import assume_fading, link_of
from service.queries.examples import REQUESTS
from service.queries.link_budget import LinkBudget, check_fading, note_margin_error
from service.queries.places import margin_error_db, refuse_sites
from service.queries.propagation import Propagation
from service.queries.verdicts import verdict_fields
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report, worst_of

_WORK_PER_AREA = 200  # measured
_AREAS_PER_RADIUS = 5  # the search's usual steps
_ROUNDING = 1e-8  # of the odds' logarithm, so that a cell of exactly the greatest radius meets its target
_LINK_RULES = {
    "target_margin_db": "Add a margin of your own to other_losses_db.",
    "max_eirp_dbm": "Check the limit with link-budget.",
}
_FADING_FIELDS = ("branches", "interferers_inr_db", "wideband", "tx_antennas", "independent_attempts")


def _check(request: CellCoverageRequest, report: Report) -> None:
    if request.location_probability is not None:
        detail = "A cell's location probability is an answer. To size the cell, give target_area_probability."
        raise Refusal("conflicting_fields", "/location_probability", detail)
    if request.path_loss.model == "fixed":
        detail = (
            "A cell needs a loss that depends on distance, such as log_distance. For your own losses, use coverage."
        )
        raise Refusal("unsupported_model", "/path_loss/model", detail)
    refuse_sites(request, "A cell's coverage")
    for field in _LINK_RULES:
        if getattr(request, field) is not None:
            detail = f"A cell's target is target_area_probability, so it takes no {field}. {_LINK_RULES[field]}"
            raise Refusal("conflicting_fields", f"/{field}", detail)
    if request.target_availability is None:
        for field in _FADING_FIELDS:
            if getattr(request, field) != CellCoverageRequest.model_fields[field].default:
                message = f"{field} is not used: without target_availability, a cell has no fast-fade margin."
                worse_db = unbounded_where(field == "interferers_inr_db")
                report.warn("ignored_field", message, f"/{field}", worse_db=worse_db, better_db=0.0)
    else:
        assume_fading(request, report)
    if request.shadowing_sigma_db is None and request.path_loss.model != "tr38901":
        message = "The path has no shadowing, so the cell's edge is too sharp. Give shadowing_sigma_db, or 0 for none."
        report.warn("shadowing_not_set", message, "/shadowing_sigma_db")


def _for_target(
    cell: Cell, radius_m: float, area_probability: float, propagation: Propagation, report: Report
) -> tuple[float | None, float]:
    """The greatest radius, and how much more loss the edge has at the model's greatest radius than at this one."""
    longest_m = cell.longest_radius_m(area_probability)
    if longest_m is None:
        report.warn("no_distance", "max_radius_m is null: no cell, however small, meets the area target.")
        return None, -math.inf
    spare_db = math.inf if longest_m == math.inf else cell.spare_db(radius_m) - cell.spare_db(longest_m)
    longest_m = propagation.limited_reach_m("max_radius_m", longest_m, report)
    return None if math.isnan(longest_m) else longest_m, spare_db


def cell_coverage(request: CellCoverageRequest, limits: Limits) -> Plan:
    report = Report()
    _check(request, report)
    edge = LinkBudget(request, report, lies_on_ground=True)
    link = link_of(edge.request, report, edge.budget.entry_sigma_db, with_rate=False)
    propagation, loss_db, margin_db, sigma_db = edge.propagation, edge.loss_db, edge.margin_db, link.sigma_db
    sigmas_db = [sigma_db] * 2  # within a breakpoint, and past it
    if edge.across:
        sigmas_db = sorted([sigma_db, math.hypot(edge.across.shadowing_sigma_db or 0, edge.budget.entry_sigma_db)])

    def finish(target: Reading | None = None, curve: FadeCurve | None = None) -> CellCoverageAnswer:
        fast_fade_db = link.margin_db(target.levels[0]) if target else 0.0
        spare_db = margin_db - fast_fade_db
        cell = Cell(propagation.loss, loss_db + spare_db, *sigmas_db)
        area = cell.area(request.distance_m)
        report.note_error(area.error)
        if target and curve:  # the fast-fade margin's error moves both probabilities
            error_db = margin_error_db(curve, target)
            of_area = of_edge = location_error(spare_db, sigma_db, error_db)
            if edge.across or not of_edge:  # or else no place moves more than the edge
                moved = replace(cell, allowed_db=cell.allowed_db + error_db).area(request.distance_m)
                of_area = abs(moved.log_covered - area.log_covered) if math.exp(area.log_covered) else 0.0
            note_margin_error(target.error[0], link, report)
            report.note_error(worst_of([of_edge, min(of_area, 1)]), link.output.promised_error)
        cost_db = max(fast_fade_db - link.noise_rise_db, 0.0)
        check_fading(request, request.distance_m, cost_db, report)
        radius_m, meets, over_target_db = None, math.nan, math.nan
        if (wanted := request.target_area_probability) is not None:
            radius_m, over_target_db = _for_target(cell, request.distance_m, wanted, propagation, report)
            meets = area.log_covered - area.log_uncovered >= special.logit(wanted) - _ROUNDING
        return CellCoverageAnswer(
            path_loss_db=edge.losses.model_db,
            gas_loss_db=edge.losses.gas_db,
            diffraction_loss_db=edge.losses.diffraction_db,
            margin_db=margin_db,
            fast_fade_margin_db=fast_fade_db,
            edge_probability=float(location_probability(np.array(spare_db), sigma_db)),
            area_probability=math.exp(area.log_covered),
            max_radius_m=radius_m,
            shadow_margin_db=None if radius_m is None else cell.spare_db(radius_m),
            relative_error=report.relative_error(),
            **verdict_fields(meets, over_target_db, report, request.accept),
        )

    own_work = _WORK_PER_AREA * (2 + _AREAS_PER_RADIUS * (request.target_area_probability is not None))
    if request.target_availability is None:
        return Plan(finish, own_work=own_work)
    demand = Demand(link.output.signal, [request.target_availability], are_availabilities=True)
    return Plan(finish, [demand], own_work, curves=[link.output.signal])


OPERATIONS = [
    Operation(
        "cell-coverage",
        "planning",
        "A cell's edge and area probabilities, and its radius for a target",
        CellCoverageRequest,
        CellCoverageAnswer,
        cell_coverage,
        REQUESTS["link-budget"] | {"distance_m": 6000, "target_area_probability": 0.95},
    ),
]
