"""The numbers of a link budget that may be columns, and where each stands in a request."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from api_schemas.path_loss import FreeSpaceLoss
from api_schemas.planning import LinkBudgetRequest, Radios
from service.numerics.arrays import Floats
from service.problems import Refusal
from service.requests.rows import RowReport
from service.requests.validation import checked_column

# The request's own. Every number of its path-loss model and of its building entry may be a column too.
NUMBERS = (
    *Radios.model_fields,
    *("frequency_mhz", "distance_m", "speed_kmh", "doppler_hz", "shadowing_sigma_db", "location_probability"),
    *("target_availability", "target_margin_db", "max_eirp_dbm", "gas_loss_db", "diffraction_loss_db"),
)
LAW_NUMBERS = ("k_factor_db", "m", "alpha", "mu", "eta", "q")  # of every branch that has them
INR = "interferer_inr_db"
_ENTRY_NUMBERS = ("indoor_distance_m", "probability")


def inr_name(index: int) -> str:
    """Of an interferer, counted from 0."""
    return f"{INR}/{index}" if index else INR


def with_columns(
    request: LinkBudgetRequest, columns: Mapping[str, Floats], report: RowReport
) -> tuple[LinkBudgetRequest, dict[str, Floats]]:
    """A copy that holds the columns in place of its numbers, and apart from it those of the laws and interferers.

    Each is held to its field's limits.
    """
    found: dict[str, dict[str, Any]] = {"": {}, "path_loss": {}, "building_entry": {}, "curve": {}}
    for name, values in columns.items():
        part, field, pointer = _place_of(name, request)
        found[part][name] = checked_column(values, field, pointer, report)
    for part in ("path_loss", "building_entry"):
        if found[part]:
            found[""][part] = getattr(request, part).model_copy(update=found[part])
    return request.model_copy(update=found[""]), found["curve"]


def _place_of(name: str, request: LinkBudgetRequest) -> tuple[str, Any, str]:
    """The part of the request that a column belongs to, its field, and its pointer."""
    if name in NUMBERS:
        return "", LinkBudgetRequest.model_fields[name], f"/{name}"
    if name.startswith(INR):
        if not request.interferers_inr_db:
            raise Refusal("conflicting_fields", f"/{INR}", "The link has no interferers_inr_db for this to replace.")
        return "curve", LinkBudgetRequest.model_fields["interferers_inr_db"], f"/{INR}"
    holders: list[BaseModel | None]
    if name in LAW_NUMBERS:
        part, pointer, holders, lack = "curve", "", [*(request.branches or ())], "No law of the link's branches has"
    elif name in _ENTRY_NUMBERS:
        part, pointer, holders = "building_entry", "/building_entry", [request.building_entry]
        lack = "The link has no building_entry with"
    else:  # any model takes the two heights, for the horizon
        part, pointer, holders = "path_loss", "/path_loss", [request.path_loss, FreeSpaceLoss(model="free_space")]
        lack = f"The path-loss model {request.path_loss.model} has no"
    for holder in holders:
        if holder and (field := type(holder).model_fields.get(name)):
            return part, field, f"{pointer}/{name}"
    raise Refusal("conflicting_fields", f"{pointer}/{name}", f"{lack} {name}.")


def with_numbers(request: LinkBudgetRequest, numbers: Mapping[str, float | None]) -> LinkBudgetRequest:
    """By their columns' names: the request's own, and those of its laws and interferers."""
    fields: dict[str, Any] = {name: value for name, value in numbers.items() if name in NUMBERS}
    if of_laws := {name: value for name, value in numbers.items() if name in LAW_NUMBERS}:
        fields["branches"] = [
            law.model_copy(update={name: of_laws[name] for name in of_laws.keys() & type(law).model_fields})
            for law in request.branches or ()
        ]
    if inrs_db := request.interferers_inr_db:
        fields["interferers_inr_db"] = [numbers.get(inr_name(index), inr_db) for index, inr_db in enumerate(inrs_db)]
    return request.model_copy(update=fields)
