"""Adaptive modes that stand side by side in a row, each with its modulation in the headings of its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from service.files.fixed_links.columns import MODULATIONS, VOCABULARY
from service.files.sheets.given import Given
from service.files.sheets.radios import NOISE
from service.files.sheets.sources import Rank, Texts
from service.numerics.columns import Column
from service.problems import Refusal, excerpt

_FIELDS = ("sensitivity_dbm", "tx_power_dbm", "rate_mbps")


def modes_of(given: Given) -> list[dict[str, Any]]:
    """From the slowest to the fastest. A modulation with no sensitivity is one that the row's radio lacks."""
    found: dict[str, dict[str, Any]] = {name: {"name": name.upper()} for name in MODULATIONS}
    for field in _FIELDS:
        if (column := f"mode_{field}") not in given:
            continue
        for source, value in zip(given.sources[column], given.peek_or_fail(column), strict=True):
            mode = next((found[word] for word in source.words if word in found), None)
            if mode is None or mode.setdefault(field, value) != value:
                detail = f"'{source.label}' needs a modulation of its own in its heading, as in 'Threshold 256QAM'."
                raise Refusal("invalid_value", f"/{column}", detail)
    for mode in found.values():
        if len(mode) > 1 and "sensitivity_dbm" not in mode:
            given.doubts.warn("ignored_field", f"{mode['name']} was not used, since the row has no threshold for it.")
    return [mode for mode in found.values() if "sensitivity_dbm" in mode]


def has_rates(modes: Sequence[dict[str, Any]]) -> bool:
    return all("rate_mbps" in mode for mode in modes)


def fields_of(modes: Sequence[dict[str, Any]], given: Given) -> dict[str, Any]:
    """The request's `modes`. Call it before `radios_of`, to which it may hand a mode's sensitivity and power."""
    if modes and given.rank("sensitivity_dbm", "noise_figure_db") <= Rank.SET:
        chosen = _chosen(modes, given)
        given.forget("sensitivity_dbm", *NOISE)
        given.replace("mode_sensitivity_dbm", "sensitivity_dbm", chosen["sensitivity_dbm"])
        if "tx_power_dbm" in chosen:
            usual_power = given.values("tx_power_dbm")
            modes = [usual_power | mode for mode in modes]
            given.replace("mode_tx_power_dbm", "tx_power_dbm", chosen["tx_power_dbm"])
    if any("tx_power_dbm" in mode for mode in modes) and "tx_power_dbm" not in given:
        raise Refusal(
            "missing_field", "/tx_power_dbm", "Beside the modes' powers, the link needs its own, not an EIRP."
        )
    for name in [f"mode_{field}" for field in _FIELDS if f"mode_{field}" in given]:
        given.column(name)
    given.forget("modulation")
    # Without rates the modes still have availabilities, so their places stand in.
    rated = [mode if has_rates(modes) else mode | {"rate_mbps": place} for place, mode in enumerate(modes)]
    return {"modes": rated or None}


def _chosen(modes: Sequence[dict[str, Any]], given: Given) -> dict[str, Any]:
    """The mode that the verdict is for."""
    if "modulation" not in given:
        given.assume(f"the link is its slowest mode, {modes[0]['name']}")
        return modes[0]
    wanted = given.value("modulation")
    words = VOCABULARY.heading(f"mode {wanted}").words  # which knows the spellings, and passes over a code rate
    named = [mode for mode in modes if mode["name"].lower() in words]
    if len(named) != 1:
        listing = ", ".join(mode["name"] for mode in modes)
        detail = f"'{excerpt(wanted)}' must name one of the modes for which the row has a threshold: {listing}."
        raise Refusal("invalid_choice", "/modulation", detail)
    return named[0]


def availabilities_in_words(modes: Sequence[dict[str, Any]], outages: Sequence[Column], count: int) -> Texts:
    text = "; ".join(mode["name"] + " {:.5f} %" for mode in modes)
    percentages = [np.broadcast_to(100 * (1 - outage), count).tolist() for outage in outages]
    return np.array(list(map(text.format, *percentages)), dtype=object)
