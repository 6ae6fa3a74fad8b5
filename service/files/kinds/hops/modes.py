"""Adaptive modes that stand side by side in a row, each with its modulation in the headings of its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from service.files.headings.sources import SET_RANK, Source
from service.files.kinds.hops.columns import MODULATION
from service.files.kinds.radios import NOISE
from service.files.sheets.inputs import RowInputs
from service.numerics.columns import Column
from service.problems import Refusal, excerpt

_COLUMNS = ("mode_sensitivity_dbm", "mode_tx_power_dbm", "mode_rate_mbps")

Mode = dict[str, Any]

_NAMES = {2: "BPSK", 4: "QPSK", 8: "8PSK"}


def shared_columns(names: set[str]) -> tuple[str, ...]:
    """The rows of one request have the same modes."""
    return (
        (*_COLUMNS, "modulation", *(["tx_power_dbm"] if "mode_tx_power_dbm" in names else []))
        if names.intersection(_COLUMNS)
        else ()
    )


def _order_in(text: str) -> int | None:
    """The count of points in the constellation that it names."""
    found = MODULATION.search(text)
    return found and ({"b": 2, "q": 4}[found[1].lower()] if found[1] else int(found[2] or found[3]))


def _name_of(order: int | None) -> str:
    return _NAMES.get(order or 0, f"{order}QAM")


def modes_of(inputs: RowInputs) -> list[Mode]:
    """From the slowest to the fastest. A modulation with no sensitivity is one that the row's radio lacks."""
    found: dict[int, Mode] = {}
    for column in inputs.pick(*_COLUMNS):
        for source, value in inputs.parts(column):
            order = _order_in(source.label)
            if not order or found.setdefault(order, {}).setdefault(column.removeprefix("mode_"), value) != value:
                detail = f"'{source.label}' needs a modulation of its own in its heading, as in 'Threshold 256QAM'."
                raise Refusal("invalid_value", f"/{column}", detail)
    modes = [{"name": _name_of(order), **found[order]} for order in sorted(found)]
    for mode in modes:
        text = f"{mode['name']} was not used, since the row has no threshold for it."
        inputs.report.warn_where("sensitivity_dbm" not in mode, "ignored_field", "/mode_sensitivity_dbm", text)
    return [mode for mode in modes if "sensitivity_dbm" in mode]


def has_rates(modes: Sequence[Mode]) -> bool:
    return all("rate_mbps" in mode for mode in modes)


def fields_of(modes: Sequence[Mode], inputs: RowInputs) -> dict[str, Any]:
    """The request's `modes`. Where the row has no sensitivity of its own, the link has that of one, and its power."""
    fields: dict[str, Any] = {}
    if modes and inputs.rank("sensitivity_dbm", "noise_figure_db") <= SET_RANK:
        inputs.skip("sensitivity_dbm", *NOISE)
        fields = {name: value for name, value in _chosen(modes, inputs).items() if name.endswith("_dbm")}
    if "tx_power_dbm" in fields and "tx_power_dbm" in inputs:
        modes = [inputs.pick("tx_power_dbm") | mode for mode in modes]
    if any("tx_power_dbm" in mode for mode in modes) and "tx_power_dbm" not in fields and "tx_power_dbm" not in inputs:
        detail = "Beside the modes' powers, the link needs its own, not an EIRP."
        raise Refusal("missing_field", "/tx_power_dbm", detail)
    # Without rates the modes still have availabilities, so their places stand in.
    rated = [mode if has_rates(modes) else mode | {"rate_mbps": place} for place, mode in enumerate(modes)]
    return fields | {"modes": rated or None}


def _chosen(modes: Sequence[Mode], inputs: RowInputs) -> Mode:
    """The mode that the verdict is for."""
    if "modulation" not in inputs:
        inputs.report.assume(f"the link is its slowest mode, {modes[0]['name']}")
        return modes[0]
    wanted = str(np.ravel(inputs["modulation"])[0])
    if named := [mode for mode in modes if mode["name"] == _name_of(_order_in(wanted))]:
        return named[0]
    listing = ", ".join(mode["name"] for mode in modes)
    detail = f"'{excerpt(wanted)}' must name one of the modes for which the row has a threshold: {listing}."
    raise Refusal("invalid_choice", "/modulation", detail)


def result_names(sources: Sequence[Source]) -> list[str]:
    """A column for each mode that the sheet has a threshold for."""
    orders = {_order_in(source.label) for source in sources if source.name == "mode_sensitivity_dbm"}
    return [_result_name(_name_of(order)) for order in sorted(filter(None, orders))]


def _result_name(mode_name: str) -> str:
    return f"availability_{mode_name.lower()}"


def availabilities(modes: Sequence[Mode], outages: Sequence[Column], count: int) -> dict[str, Column]:
    """Each in its own column, and all in words. They are empty for a row that has no climate."""
    text = "; ".join(mode["name"] + " {:.5f} %" for mode in modes)
    percentages = [np.broadcast_to(100 * (1 - outage), count).tolist() for outage in outages]
    words = np.where(np.isnan(percentages[0]), "", np.array(list(map(text.format, *percentages)), dtype=object))
    columns = {_result_name(mode["name"]): 1 - outage for mode, outage in zip(modes, outages, strict=True)}
    return columns | {"mode_availabilities": words}
