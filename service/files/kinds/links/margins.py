"""A planner's own margins for shadowing, fast fading and safety, which add up to the least margin."""

from typing import Any

from service.files.kinds.links.path import scenario_sigmas_db
from service.files.kinds.radios import ROUNDED_DB
from service.files.sheets.inputs import RowInputs
from service.numerics.columns import minimum, ndtri, where

_MARGINS = ("shadow_margin_db", "fast_fading_margin_db", "safety_margin_db")


def least_margin_of(inputs: RowInputs) -> dict[str, Any]:
    """Where the row's targets give such a margin, the planner's own is a result, and ours counts."""
    sigma_db, probability = inputs.peek("shadowing_sigma_db"), inputs.peek("location_probability")
    if sigma_db is None and "shadow_margin_db" not in inputs:
        sigma_db = max(scenario_sigmas_db(inputs), default=None)
    has_availability = "target_availability" in inputs
    has_shadow_margin = sigma_db is not None and (has_availability or probability is not None)
    results = {"shadow_margin_db": has_shadow_margin, "fast_fading_margin_db": has_availability}
    names = [name for name in _MARGINS if name in inputs and not results.get(name)]
    if has_availability:
        remedy = "To have it on top of the margin for that availability, rename it to other_losses_db"
        inputs.pass_over(names, "its target is an availability", remedy=remedy)
    inputs.skip(*_MARGINS)
    if has_availability or not names:
        return {}
    least_db = sum(inputs[name] for name in names)
    text = "A margin is written without a minus sign, but this row's come to {:g} dB."
    inputs.report.warn_where(least_db < 0, "negative_loss", None, text, least_db)
    if has_shadow_margin:
        least_db = least_db + sigma_db * ndtri(probability)
    if "target_margin_db" not in inputs:
        return {"target_margin_db": least_db}
    own_db, label = inputs["target_margin_db"], inputs.source("target_margin_db").label
    differs = abs(own_db - least_db) > ROUNDED_DB
    text = "'{}' may include the row's other margins, but was added to them. If it includes them, ignore their columns."
    inputs.report.warn_where(differs, "margins_added", None, text, label, better_db=minimum(own_db, least_db))
    return {"target_margin_db": where(differs, own_db + least_db, own_db)}
