"""What a planner worked out for a hop. It is never counted beside ours, and is a doubt where it could matter."""

from collections.abc import Mapping

import numpy as np

from service.files.headings.columns import YES
from service.files.headings.words import GASES
from service.files.kinds.radios import ROUNDED_DB
from service.files.sheets.inputs import RowInputs
from service.numerics.columns import Column, Mask, maximum, where
from service.requests.findings import NO_EFFECT

_CLEAR = [*YES.split(), "los", "clear", "ok", "confirmed"]
_ROUNDED_FOUR_THIRDS = 1.3


def refuse_losses_counted_twice(inputs: RowInputs, has_rain: Mask) -> None:
    """A column of rain or gas loss can be a loss only by being renamed to one."""
    text = "'{}' would count twice, since that loss is computed here. Ignore the column{}."
    for causes, is_computed, advice in ((GASES, True, ""), (["rain"], has_rain, ", or give a rain rate of 0")):
        for source, _ in inputs.losses_of(causes):
            inputs.report.refuse_where(
                is_computed, "conflicting_fields", "/other_losses_db", text, source.label, advice
            )


def compare(inputs: RowInputs, results: Mapping[str, Column], has_rain: Mask) -> None:
    warn_where, gas_db = inputs.report.warn_where, results["gas_loss_db"]
    path_db = results["free_space_loss_db"] + gas_db + results["diffraction_loss_db"]
    for source, own_db in inputs.parts("own_rain_loss_db"):
        text = (
            "Column '{0}' was not counted, and the row has no rain. Give its rain rate, "
            "or rename '{0}=other_losses_db'."
        )
        warn_where(np.logical_not(has_rain) & (own_db != 0), "own_loss", None, text, source.label, worse_db=abs(own_db))
        # Where the link cannot bear it, our rain is lighter than the planner's.
        text = (
            "Column '{}' was not counted, since that loss is computed here. It has {:g} dB, "
            "and the margin is {:.1f} dB."
        )
        worse_db = where(abs(own_db) > results["margin_db"], np.inf, 0.0)
        warn_where(has_rain, "own_loss", None, text, source.label, own_db, results["margin_db"], worse_db=worse_db)
    for name, ours_db, advice in (
        ("own_gas_loss_db", gas_db, ""),
        ("own_path_loss_db", path_db, " If the rest is an obstruction's, give it as 'Obstruction loss (dB)'."),
    ):
        for source, own_db in inputs.parts(name):
            text = (
                "Column '{}' was not counted, since that loss is computed here. It has {:g} dB, "
                "and ours is {:.1f} dB.{}"
            )
            excess_db = abs(own_db) - ours_db
            warn_where(
                excess_db > ROUNDED_DB,
                "own_loss",
                None,
                text,
                source.label,
                own_db,
                ours_db,
                advice,
                worse_db=maximum(excess_db, 0.0),
            )
    _check_other_models(inputs)


def _check_other_models(inputs: RowInputs) -> None:
    """Inputs of models that are not ours."""
    warn_where = inputs.report.warn_where
    if (sight := inputs.peek("line_of_sight")) is not None:
        is_clear = np.isin(np.strings.lower(np.asarray(sight, str)), _CLEAR)
        warn_where(~is_clear, "path_blocked", None, "The row's line of sight is '{:.40}', not a plain yes.", sight)
    for source, factor in inputs.parts("earth_radius_factor"):
        text = "Column '{}' was not used. It has {:g}, and the clearance here is that of a 4/3 earth."
        warn_where(factor < _ROUNDED_FOUR_THIRDS, "unused_column", None, text, source.label, factor, better_db=0)
    for source, _ in inputs.parts("terrain_factor"):
        text = (
            "Column '{}' was not used. If it and the climate factor are Barnett's a and b, "
            "give 4·a·b as climate_factor, and ignore both."
        )
        warn_where("climate_factor" in inputs, "unused_column", None, text, source.label)
    if laws := [f"'{inputs.source(name).label}'" for name in ("fading_law", "rice_factor_db") if name in inputs]:
        text = f"A fixed link fades by rain and multipath, so it has no use for {' or '.join(laws)}."
        warn_where(True, "ignored_field", None, text, **NO_EFFECT)
