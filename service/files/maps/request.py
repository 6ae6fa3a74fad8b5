"""The request that comes with a map, and how it turns the map's values into margins."""

from collections.abc import Callable, Sequence
from typing import Any

from api_schemas.coverage import CoverageRasterRequest
from api_schemas.planning import Radios, Receiver
from api_schemas.status import Limits
from service.numerics.arrays import Floats
from service.problems import Refusal
from service.queries.budget import budget_of, sensitivity_of
from service.requests.documents import check_structure, parse_json
from service.requests.report import Report
from service.requests.validation import validate

MarginRule = Callable[[Floats], Floats]

_FIELDS_USED = {"path_loss_db": Radios.model_fields, "rx_power_dbm": Receiver.model_fields, "margin_db": {}}
# A map of levels always includes the transmitter, but may well lack these gains and losses.
_TERMINAL_SIGNS = {"rx_gain_dbi": 1, "rx_loss_db": -1, "other_losses_db": -1}


def document_from(body: bytes, limits: Limits) -> Any:
    """A form's field `request`. Pointers start from this JSON, as they would on its own route."""
    try:
        document = parse_json(body, limits)
    except Refusal as refusal:
        raise Refusal(refusal.errors[0].code, "/request", refusal.errors[0].detail, refusal.status) from None
    check_structure(document, limits)
    return document


def request_from(body: bytes, limits: Limits) -> CoverageRasterRequest:
    return validate(CoverageRasterRequest, document_from(body, limits))


def bands_of(request: CoverageRasterRequest) -> Sequence[int | None]:
    """None stands for the band that holds the levels."""
    if request.bands is None:
        return [request.band if "band" in request.model_fields_set else None]
    if request.band != 1:
        raise Refusal("conflicting_fields", "/bands", "Give band for one site, or bands for several; not both.")
    if len(set(request.bands)) < len(request.bands):
        raise Refusal("invalid_value", "/bands", "A band is listed twice, and would count as two sites.")
    return request.bands


def margin_rule(request: CoverageRasterRequest, report: Report) -> tuple[MarginRule, float]:
    """With the σ that a building's entry adds to the shadowing, in dB."""
    if request.building_entry and request.quantity != "path_loss_db":
        detail = (
            f"building_entry needs a map of path loss. For a map of {request.quantity}, take the loss off by offset."
        )
        raise Refusal("conflicting_fields", "/building_entry", detail)
    for name, field in Radios.model_fields.items():
        if name not in _FIELDS_USED[request.quantity] and getattr(request, name) not in (None, field.default):
            message = f"{name} is not used: a map of {request.quantity} is taken to include it. If not, use offset."
            gain_db = _TERMINAL_SIGNS.get(name, 0) * getattr(request, name)
            report.warn("ignored_field", message, f"/{name}", worse_db=max(-gain_db, 0), better_db=max(gain_db, 0))
    if request.quantity == "margin_db":
        return lambda margins_db: margins_db, 0
    if request.quantity == "rx_power_dbm":
        sensitivity_dbm = sensitivity_of(request, report)
        return lambda powers_dbm: powers_dbm - sensitivity_dbm, 0
    if request.tx_power_dbm is None:
        raise Refusal("missing_field", "/tx_power_dbm", "A map of path_loss_db needs tx_power_dbm, in dBm.")
    budget = budget_of(request, report)
    return budget.margin_db, budget.entry_sigma_db
