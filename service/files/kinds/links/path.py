"""A row's path: its loss model, and any building at its end."""

from typing import Any

import numpy as np

from api_schemas.planning import LinkBudgetRequest
from service.files.sheets.given import LEAST_PATH_LOSS_DB, Given, one
from service.files.sheets.radios import ROUNDED_DB
from service.files.sheets.sources import Rank
from service.numerics import columns
from service.problems import Refusal
from service.requests.validation import variants

_MODELS = variants(LinkBudgetRequest.model_fields["path_loss"])
_HEIGHTS, _END_HEIGHTS = ("base_height_m", "terminal_height_m"), ("tx_height_m", "rx_height_m")
_ANY_FREQUENCY_MHZ = 100  # at which neither rain nor the air is warned of
_WORDS = ("environment", "large_city", "scenario", "los")
_ENTRY = ("building_entry", "indoor_distance_m", "entry_probability")


def path_loss_of(given: Given) -> dict[str, Any]:
    is_vague = (
        "loss_db" in given and given.rank("loss_db") == Rank.STRONG and given.sources["loss_db"][0].words == {"loss"}
    )
    if "path_loss" not in given and ("loss_db" not in given or is_vague):
        detail = f"Name a model: {', '.join(_MODELS)}. To have one in all rows, set path_loss=MODEL."
        raise Refusal("missing_field", "/path_loss", detail)
    name = given.value("path_loss") if "path_loss" in given else "fixed"
    known = _MODELS[name].model_fields
    if name == "fixed" and (loss_db := given.peek("loss_db")) is not None and one(loss_db < -LEAST_PATH_LOSS_DB):
        detail = "A path loss with a minus sign would be a gain. Write all the row's losses with one, or all without."
        raise Refusal("out_of_range", "/loss_db", detail)
    if name == "hata" and "environment" not in given:
        given.assume("urban area")
    model = {"model": name, **given.values(*[each for each in _WORDS if each in known])}
    heights = _heights(given, are_needed="base_height_m" in known and known["base_height_m"].is_required())
    model |= given.fields(
        *[each for each in known if each not in _HEIGHTS], **heights if "base_height_m" in known else {}
    )
    if "base_height_m" not in known:  # they still give the horizon
        given.columns |= {height: np.broadcast_to(value, given.count) for height, value in heights.items()}
    if name == "cost231" and given.peek("environment") in ("urban", "suburban"):  # which share its formula
        given.forget("environment")
    is_told = name == "cost231" or (name != "fixed" and given.rank("environment", "large_city") > Rank.WEAK)
    if name == "fixed" or given.peek("los") is True:
        given.forget("los")
    given.drop(("environment", "large_city"), f"its model is {name}", is_doubt=name == "cost231", is_told=is_told)
    given.drop(["los"], f"its model is {name}", is_doubt=name in ("free_space", "two_ray"))
    given.drop(
        ("building_height_m", "street_width_m"), f"its model is {name}", is_doubt=name in ("free_space", "two_ray")
    )
    return {"path_loss": model}


def frequency_if_unneeded(given: Given) -> dict[str, Any]:
    """A request must have one, but with a given loss nothing may depend on it."""
    is_given_loss = "loss_db" in given and given.peek("path_loss") in (None, "fixed")
    is_needed = given.rank("frequency_mhz", "speed_kmh", "spacing_m", "building_entry") >= 0
    return {"frequency_mhz": _ANY_FREQUENCY_MHZ} if is_given_loss and not is_needed else {}


def _heights(given: Given, *, are_needed: bool) -> dict[str, columns.Column]:
    """Both or none. Of two ends, the higher is the base."""
    has_ends = min(map(given.rank, _END_HEIGHTS)) > given.rank(*_HEIGHTS)
    names, others = (_END_HEIGHTS, _HEIGHTS) if has_ends else (_HEIGHTS, _END_HEIGHTS)
    values = [given.peek(name) for name in names]
    if are_needed:
        given.drop(others, "it gives the heights otherwise")
        values = [given.column(name) for name in names if name in given]
        if len(values) < 2:
            return {name: values[0] for name in names if name in given.sources}
    else:
        given.forget(*names, *others)
        if any(value is None for value in values) or not one((values[0] > 0) & (values[1] > 0)):
            return {}
    return dict(
        zip(_HEIGHTS, (columns.maximum(*values), columns.minimum(*values)) if has_ends else values, strict=True)
    )


def compare_given_loss(given: Given, model: str, loss_db: columns.Column) -> None:
    """Beside a model, a path loss is the planner's own result if the two agree."""
    if (own_db := given.peek("loss_db")) is None or (
        "free" in given.sources["loss_db"][0].words and model != "free_space"
    ):
        return given.forget("loss_db")
    differs = abs(abs(own_db) - loss_db) > ROUNDED_DB
    return given.drop(["loss_db"], f"its model is {model}, which gives another loss", is_told=differs)


def building_entry_of(given: Given) -> dict[str, Any]:
    kind = given.peek("building_entry")
    if kind == "none":
        given.forget(*_ENTRY)
    elif kind and given.has_loss_for("building", "penetration", "entry", "o2i", "bpl", "indoor", "wall"):
        given.drop(_ENTRY, "it gives a building loss of its own", is_doubt=False)
    elif kind in ("traditional", "thermally_efficient") and "entry_probability" not in given:
        given.drop(_ENTRY, "P.2109 also needs entry_probability, such as 0.5 for the median loss")
    if "building_entry" not in given:
        return {}
    if (kind := given.value("building_entry")) in ("low", "high"):
        return {"building_entry": {"model": "tr38901", "loss": kind, **given.values("indoor_distance_m")}}
    return {"building_entry": {"model": "p2109", "building": kind, "probability": given.value("entry_probability")}}
