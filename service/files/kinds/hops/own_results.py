"""What a planner worked out in the sheet. It is never counted beside ours, and is a doubt where it could matter."""

from collections.abc import Mapping

import numpy as np

from service.files.fixed_links.columns import GAS_WORDS, RAIN_WORDS
from service.files.sheets import radios
from service.files.sheets.columns import YES
from service.files.sheets.given import Given
from service.files.sheets.kind import EarlierResults
from service.numerics.arrays import Floats
from service.numerics.columns import Mask
from service.requests.rows import RowReport

_NOT_COUNTED = "Column '{}' was not counted, since that loss is computed here."
_CLEAR = [*YES.split(), "los", "clear", "ok", "confirmed"]
_ROUNDED_FOUR_THIRDS = 1.3
# Results that look like inputs, each with the rounding of a cell that was saved as it is shown.
_EDITABLE = {"path_length_m": 1.0, "eirp_dbm": 0.02, "sensitivity_dbm": 0.02, "availability": 1e-6}
_TO_SETTLE = " If that is as you meant, accept own_loss."


def refuse_losses_counted_twice(given: Given, has_rain: Mask) -> None:
    """A column of rain or gas loss can be a loss only by being renamed to one."""
    for source, _ in given.numbers_of("other_losses_db"):
        text = "'{}' would count twice, since that loss is computed here. Ignore the column{}."
        if source.words.intersection(GAS_WORDS):
            given.report.refuse_where(True, "conflicting_fields", "/other_losses_db", text, source.label, "")
        elif source.words.intersection(RAIN_WORDS):
            advice = ", or give a rain rate of 0"
            given.report.refuse_where(has_rain, "conflicting_fields", "/other_losses_db", text, source.label, advice)


def compare(given: Given, results: Mapping[str, Floats], has_rain: Mask) -> None:
    margin_db, passes = results["margin_db"], results["meets_target"] == 1
    spare_db, gas_db = margin_db - results["required_margin_db"], results["gas_loss_db"]

    for source, own_db in given.numbers_of("own_rain_loss_db"):
        is_lost = np.logical_not(has_rain) & (own_db != 0)
        text = "Column '{0}' was not counted, and the row has no rain. Give its rain rate, or rename '{0}={1}'."
        given.doubts.warn_where(is_lost, "own_loss", None, text + _TO_SETTLE, source.label, "other_losses_db")
        # A verdict on a margin alone holds no rain.
        matters = has_rain & passes & (abs(own_db) > margin_db)
        text = _NOT_COUNTED + " Its {:g} dB is more than the margin of {:.1f} dB, so check the rain rate." + _TO_SETTLE
        given.doubts.warn_where(matters, "own_loss", None, text, source.label, own_db, margin_db)
        given.report.warn_where(has_rain & ~matters, "own_loss", None, _NOT_COUNTED, source.label)

    for source, own_db in given.numbers_of("own_gas_loss_db"):
        matters = passes & (abs(own_db) - gas_db > spare_db)
        text = _NOT_COUNTED + " With its {:g} dB in place of {:.1f} dB, the link would fail." + _TO_SETTLE
        given.doubts.warn_where(matters, "own_loss", None, text, source.label, own_db, gas_db)
        given.report.warn_where(~matters, "own_loss", None, _NOT_COUNTED, source.label)

    path_db = results["free_space_loss_db"] + gas_db
    for source, own_db in given.numbers_of("own_path_loss_db"):
        text = (
            "Column '{}' was not counted. It has {:g} dB, and free space and the gases take {:.1f} dB. "
            "If the rest is an obstruction's, give it a column such as 'Obstruction loss (dB)'." + _TO_SETTLE
        )
        matters = abs(own_db) - path_db > radios.ROUNDED_DB
        given.doubts.warn_where(matters, "own_loss", None, text, source.label, own_db, path_db)

    radios.compare_own_results(given, results, path_db)
    _check_other_models(given)


def _check_other_models(given: Given) -> None:
    """Inputs of models that are not ours."""
    if (sight := given.peek("line_of_sight")) is not None:
        text = (
            "The row's line of sight is '{:.40}', not a plain yes. If its losses allow for that, accept path_blocked."
        )
        is_clear = np.isin(np.strings.lower(np.asarray(sight, str)), _CLEAR)
        given.doubts.warn_where(~is_clear, "path_blocked", None, text, sight)
    for source, factor in given.numbers_of("earth_radius_factor"):
        text = "Column '{}' was not used. It has {:g}, and the clearance here is that of a 4/3 earth."
        given.doubts.warn_where(factor < _ROUNDED_FOUR_THIRDS, "unused_column", None, text, source.label, factor)
    for source, _ in given.numbers_of("terrain_factor") if "climate_factor" in given.sources else ():
        message = (
            f"Column '{source.label}' was not used. If it and the climate factor are Barnett's a and b, give 4·a·b as "
            "climate_factor, and ignore both."
        )
        given.doubts.warn("unused_column", message)
    if laws := [f"'{given.label(name)}'" for name in ("fading_law", "rice_factor_db") if name in given.sources]:
        message = f"A fixed link fades by rain and multipath, so it has no use for {' or '.join(laws)}."
        given.report.warn("ignored_field", message)


def check_edits(earlier: EarlierResults, new: Mapping[str, Floats], warnings: RowReport, doubts: RowReport) -> None:
    """Where a result has changed though the margin and the outage have not, its cell was typed over."""
    if not earlier.headings.keys() >= _EDITABLE.keys():  # they are a link budget's
        return
    has_same_margin = abs(earlier.numbers("margin_db") - new["margin_db"]) <= 0.02
    is_same_link = has_same_margin & (abs(earlier.numbers("outage") - new["outage"]) <= new["outage"] / 100)
    for name, rounding in _EDITABLE.items():
        allowed = rounding + new["outage"] / 100 * (name == "availability")
        is_edited = is_same_link & (abs(earlier.numbers(name) - new[name]) > allowed)
        text = "The value in {} was not used, since that column is a result. Change a column before the results."
        doubts.warn_where(is_edited, "edited_result", None, text, earlier.headings[name])
