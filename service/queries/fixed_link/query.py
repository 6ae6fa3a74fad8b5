"""`fixed-link`, for one request."""

import math
from typing import Any

from api_schemas.fixed_link import FixedLinkAnswer, FixedLinkRequest, ModeAvailability
from api_schemas.status import Limits
from service.queries.budget import Budget
from service.queries.fixed_link.ends import completed
from service.queries.fixed_link.results import FixedLink, ModeResult
from service.queries.verdicts import verdict_fields
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report

_WORK, _WORK_FOR_TARGET, _WORK_PER_MODE = 200, 600, 40

EXAMPLE = {
    "frequency_mhz": 11000,
    "distance_m": 30000,
    "polarization": "vertical",
    "tx_power_dbm": 24,
    "tx_gain_dbi": 40,
    "rx_gain_dbi": 40,
    "sensitivity_dbm": -70,
    "rain_rate_mm_h": 32,
    "multipath": {"method": "vigants", "climate_factor": 1},
    "dispersive_fade_margin_db": 50,
    "target_availability": 0.9999,
}


def fixed_link(request: FixedLinkRequest, limits: Limits) -> Plan:
    report = Report()
    link = FixedLink(completed(request, report), report)

    def finish() -> FixedLinkAnswer:
        return answer_of(request, link.results(), link.modes, link.budget, report)

    has_target = request.target_availability is not None
    return Plan(finish, own_work=_WORK + _WORK_FOR_TARGET * has_target + _WORK_PER_MODE * len(link.modes))


def answer_of(
    request: FixedLinkRequest, results: dict[str, float], of_modes: list[ModeResult], budget: Budget, report: Report
) -> FixedLinkAnswer:
    fields: dict[str, Any] = {name: None if math.isnan(value) else value for name, value in results.items()}
    fields |= verdict_fields(results["meets_target"], results["spare_db"], report, request.accept)
    path = [("Free-space loss", -fields["free_space_loss_db"]), ("Gas loss", -fields["gas_loss_db"])]
    if fields["diffraction_loss_db"]:
        path.append(("Diffraction loss", -fields["diffraction_loss_db"]))
    modes = [
        ModeAvailability(name=mode.name, margin_db=margin_db, outage=outage, availability=1 - outage)
        for mode, (margin_db, outage) in zip(request.modes or (), of_modes, strict=True)
    ]
    line_items = budget.line_items(path, fields["required_margin_db"])
    return FixedLinkAnswer(**fields, modes=modes or None, line_items=line_items)


OPERATIONS = [
    Operation(
        "fixed-link",
        "planning",
        "A point-to-point link's availability under rain and multipath, and its longest hop",
        FixedLinkRequest,
        FixedLinkAnswer,
        fixed_link,
        EXAMPLE,
    ),
]
