"""A row's path: its loss model, and any building at its end."""

from typing import Any

import numpy as np

from api_schemas.planning import LinkBudgetRequest
from service.files.headings.match import Fit
from service.files.headings.words import BUILDINGS, DIFFRACTION, GASES
from service.files.kinds.radios import ROUNDED_DB, with_own_loss
from service.files.sheets.inputs import RowInputs
from service.numerics.columns import Column, maximum, minimum, where
from service.numerics.propagation.diffraction import smooth_earth_db
from service.numerics.propagation.path_loss import ground_m
from service.queries.path_models import RMA_FAR_SIGMA_DB, SCENARIOS
from service.queries.propagation import SPACE_FROM_M
from service.requests.validation import variants

_MODELS = variants(LinkBudgetRequest.model_fields["path_loss"])
_HEIGHTS, _END_HEIGHTS = ("base_height_m", "terminal_height_m"), ("tx_height_m", "rx_height_m")
_ENTRY = ("building_entry", "indoor_distance_m", "entry_probability")
_ANY_FREQUENCY_MHZ = 100  # at which neither rain nor the air is warned of
_OVERHEAD_M = 1e-3  # a distance cannot be 0
_DIRECTIVE_DBI = 10  # two such antennas are aimed at each other, and so have a line of sight


def model_of(inputs: RowInputs) -> str:
    if "path_loss" in inputs:
        return str(inputs["path_loss"])
    if "loss_db" in inputs:
        return "fixed"
    if "exponent" in inputs:
        inputs.report.assume("the log-distance model")
        return "log_distance"
    inputs.report.assume("free space")
    is_aimed = minimum(inputs.peek("tx_gain_dbi", 0), inputs.peek("rx_gain_dbi", 0)) >= _DIRECTIVE_DBI
    text = (
        "The row names no path-loss model, so free space was taken, which needs a clear line of sight. If it has one, "
        f"set path_loss=free_space. The other models are {', '.join(list(_MODELS)[2:])}."
    )
    inputs.report.warn_where(
        np.logical_not(is_aimed | (inputs.peek("los") is True)), "model_assumed", "/path_loss", text
    )
    return "free_space"


def path_loss_of(inputs: RowInputs, model: str) -> dict[str, Any]:
    known = _MODELS[model].model_fields
    fields = {"model": model, **inputs.pick(*known.keys() - {"model", *_HEIGHTS})}
    if "base_height_m" in known:
        fields |= heights_of(inputs, model)
    if model == "fixed" and "loss_db" in fields:
        detail = "A path loss with a minus sign would be a gain. Write all the row's losses with one, or all without."
        inputs.report.refuse_where(fields["loss_db"] < 0, "out_of_range", "/loss_db", detail)
    reason = f"its model is {model}"
    is_same = model == "cost231" and inputs.peek("environment") in ("urban", "suburban")  # which share its formula
    is_reported = model == "cost231" or (model != "fixed" and inputs.rank("environment", "large_city") > Fit.AMBIGUOUS)
    for name in (each for each in ("environment", "large_city") if each not in known):
        inputs.pass_over([name], reason, where=is_reported and not is_same, matters=model == "cost231")
    for name in (each for each in ("los", "building_height_m", "street_width_m") if each not in known):
        is_reported = model != "fixed" and inputs.peek(name) is not True
        inputs.pass_over([name], reason, where=is_reported, matters=model in ("free_space", "two_ray"))
    if model != "fixed":
        inputs.skip("loss_db")  # until it is compared with the model's
    return {"path_loss": fields}


def heights_of(inputs: RowInputs, model: str) -> dict[str, Column]:
    """Of two ends, the higher is the base. Where the model needs none, both still give the horizon."""
    has_ends = min(map(inputs.rank, _END_HEIGHTS)) > inputs.rank(*_HEIGHTS)
    names, others = (_END_HEIGHTS, _HEIGHTS) if has_ends else (_HEIGHTS, _END_HEIGHTS)
    field = _MODELS[model].model_fields.get("base_height_m")
    if field and field.is_required():
        inputs.pass_over(others, "it gives the heights otherwise")
    else:
        inputs.skip(*names, *others)
        # A loss from a terrain model or a measurement has the earth's bulge in it.
        is_own_loss = model == "fixed" and not (
            "loss_db" in inputs and "free" in inputs.source("loss_db").heading.words
        )
        if is_own_loss or not all(np.all(inputs.peek(name, 0) > 0) for name in names):
            return {}
    if has_ends:
        ends_m = [inputs[name] for name in names]
        return {"base_height_m": maximum(*ends_m), "terminal_height_m": minimum(*ends_m)}
    return inputs.pick(*names)


def frequency_of(inputs: RowInputs, model: str) -> dict[str, Any]:
    """A request must have one, but with a given loss nothing may depend on it."""
    is_needed = model != "fixed" or any(name in inputs for name in ("speed_kmh", "spacing_m", "building_entry"))
    return ({} if is_needed else {"frequency_mhz": _ANY_FREQUENCY_MHZ}) | inputs.pick("frequency_mhz")


def with_own_losses(inputs: RowInputs, fields: dict[str, Any]) -> dict[str, Any]:
    """A further loss that is headed as the gases' or as diffraction is held against ours, and not added to it."""
    of_ground = [part for part in inputs.losses_of(DIFFRACTION) if GASES.isdisjoint(part.source.heading.words)]
    for name, parts in (("gas_loss_db", inputs.losses_of(GASES)), ("diffraction_loss_db", of_ground)):
        if parts or name in inputs:
            fields = with_own_loss(fields, name, parts, inputs.get(name, 0.0))
    return fields


def with_ground_distance(inputs: RowInputs, fields: dict[str, Any]) -> dict[str, Any]:
    """A slant range has the difference in height in it already."""
    model = fields["path_loss"]
    is_slant = "distance_m" in inputs and "slant" in inputs.source("distance_m").heading.words
    if not is_slant or model["model"] not in ("free_space", "two_ray", "tr38901") or not model.keys() >= set(_HEIGHTS):
        return fields
    slant_m, (base_m, terminal_m) = fields["distance_m"], (model[name] for name in _HEIGHTS)
    text = "The slant range of {:g} m is less than the difference in height."
    inputs.report.refuse_where(slant_m < abs(base_m - terminal_m), "out_of_range", "/distance_m", text, slant_m)
    along_m = maximum(ground_m(slant_m, base_m - terminal_m), _OVERHEAD_M)
    return fields | {"distance_m": where(maximum(base_m, terminal_m) > SPACE_FROM_M, slant_m, along_m)}


def scenario_sigmas_db(inputs: RowInputs) -> tuple[float, ...]:
    """Those that the row's model has by itself, in rising order."""
    if inputs.peek("path_loss") != "tr38901" or (scenario := inputs.peek("scenario")) is None:
        return ()
    sigma_db = SCENARIOS[scenario].sigmas_db[los := inputs.peek("los", False)]
    return (sigma_db, RMA_FAR_SIGMA_DB) if scenario == "rma" and los else (sigma_db,)


def check_earlier_sigma(inputs: RowInputs) -> None:
    """A σ among earlier results is read, but may be that of the scenario which the row had then."""
    own_db, sigma_db = scenario_sigmas_db(inputs), inputs.peek("shadowing_sigma_db")
    if own_db and sigma_db is not None and inputs.source("shadowing_sigma_db").is_earlier_result:
        others_db = list({db for each in SCENARIOS.values() for db in each.sigmas_db} - set(own_db))
        text = (
            "The result shadowing_sigma_db was used, but {:g} dB is another scenario's. Clear that cell, or give "
            "shadowing_sigma_db in a column before the results."
        )
        inputs.report.warn_where(np.isin(sigma_db, others_db), "edited_result", "/shadowing_sigma_db", text, sigma_db)


def check_given_free_space(inputs: RowInputs, link: LinkBudgetRequest) -> None:
    """A given loss has heights only if it is that of free space, which leaves the ground out."""
    if (heights_m := heights_of(inputs, "fixed")) and link.distance_m is not None:
        lost_db = smooth_earth_db(link.distance_m, link.frequency_mhz, *heights_m.values())
        own_db = 0.0 if link.diffraction_loss_db is None else link.diffraction_loss_db
        text = (
            "The given loss is that of free space, and the ground adds to it. Set path_loss=free_space to count that."
        )
        inputs.report.warn_where(lost_db > own_db, "path_blocked", "/loss_db", text, worse_db=lost_db - own_db)


def compare_given_loss(inputs: RowInputs, model: str, loss_db: Column) -> None:
    """Beside a model, a path loss is the planner's own result if the two agree."""
    for source, own_db in inputs.parts("loss_db")[:1]:
        if model == "free_space" or (model != "fixed" and "free" not in source.heading.words):
            text = (
                "'{}' was not used. It has {:g} dB, and the row's model, {}, gives {:.1f} dB. Correct one, "
                "or ignore it."
            )
            excess_db = abs(own_db) - loss_db
            inputs.report.warn_where(
                abs(excess_db) > ROUNDED_DB, "ignored_field", "/loss_db", text, source.label, own_db, model, loss_db,
                worse_db=maximum(excess_db, 0.0), better_db=maximum(-excess_db, 0.0),
            )  # fmt: skip


def building_entry_of(inputs: RowInputs) -> dict[str, Any]:
    kind = inputs.get("building_entry")
    if kind == "none":
        inputs.skip(*_ENTRY)
    elif kind and inputs.losses_of(BUILDINGS):
        inputs.pass_over(_ENTRY, "it gives a building loss of its own", matters=False)
    elif kind in ("low", "high"):
        return {"building_entry": {"model": "tr38901", "loss": kind, **inputs.pick("indoor_distance_m")}}
    elif kind and "entry_probability" in inputs:
        return {"building_entry": {"model": "p2109", "building": kind, "probability": inputs["entry_probability"]}}
    elif kind:
        inputs.pass_over(_ENTRY, "P.2109 also needs entry_probability, such as 0.5 for the median loss")
    return {}
