"""Results of an earlier run that were typed over as if they were inputs."""

from collections.abc import Mapping

import numpy as np

from service.files.sheets.kind import EarlierResults
from service.files.sheets.sources import distinct
from service.numerics.arrays import Floats
from service.problems import excerpt
from service.requests.rows import RowReport

_ROUNDING_DB = 0.02  # of a sum of cells that were saved as they are shown
_INPUTS = {
    "eirp_dbm": "tx_power_dbm",
    "path_loss_db": "loss_db",
    "sensitivity_dbm": "sensitivity_dbm",
    "availability": "target_availability",
    "doppler_hz": "speed_kmh",
    "shadowing_sigma_db": "shadowing_sigma_db",
}


def _gains_db(row: Mapping[str, Floats]) -> Floats:
    return row["rx_power_dbm"] - row["eirp_dbm"] + row["path_loss_db"]


@np.errstate(invalid="ignore")
def check_edits(earlier: EarlierResults, new: Mapping[str, Floats], warnings: RowReport, doubts: RowReport) -> None:
    """A result also differs when an input was edited, so the other results must show that the cell itself was."""
    names = (*_INPUTS, "rx_power_dbm", "margin_db", "outage", "lcr_hz")
    old = {name: earlier.numbers(name) for name in names}
    other_gains = abs(_gains_db(old) - _gains_db(new)) > _ROUNDING_DB
    evidence = {
        "eirp_dbm": other_gains,
        "path_loss_db": other_gains,
        "sensitivity_dbm": abs(old["rx_power_dbm"] - old["sensitivity_dbm"] - old["margin_db"]) > _ROUNDING_DB,
        "availability": abs(old["availability"] + old["outage"] - 1) > 1e-6 + old["outage"] / 100,
        "doppler_hz": abs(old["lcr_hz"] - new["lcr_hz"]) <= 1e-3 * new["lcr_hz"],
        "shadowing_sigma_db": abs(old["outage"] - new["outage"]) <= 1e-3 * new["outage"],
    }
    has_results, same_margin = ~np.isnan(new["margin_db"]), abs(old["margin_db"] - new["margin_db"]) <= _ROUNDING_DB
    for name, input_name in _INPUTS.items():
        heading = earlier.headings[name]
        differs = ~np.isnan(old[name]) & ~(
            abs(old[name] - new[name]) <= (1e-6 if name == "availability" else _ROUNDING_DB)
        )
        had_none = np.isinf(old[name]) | np.isnan(old["margin_db"]) | (has_results & np.isnan(new[name]))
        # Under an input's very name, a cell is told of even where other edits hide the evidence.
        is_input_name = has_results & (heading in ("doppler_hz", "shadowing_sigma_db"))
        is_edited = differs & (evidence[name] | had_none | is_input_name)
        if is_edited.any():
            texts, places = distinct(earlier.cells[name])
            cells, is_certain = np.array(list(map(excerpt, texts)), object)[places], evidence[name] & same_margin
            text = (
                f"The {{}} in {heading} was not used, since that column is a result. "
                f"To change the link, give {input_name} in a column before the results."
            )
            doubts.warn_where(is_edited & is_certain, "edited_result", None, text, cells)
            warnings.warn_where(is_edited & ~is_certain, "edited_result", None, text, cells)
