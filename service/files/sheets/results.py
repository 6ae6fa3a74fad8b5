"""The columns that are appended to a sheet, and what becomes of them when an output is edited and run again."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from service.files.sheets.sources import is_blank
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import name_key
from service.numerics.arrays import Floats
from service.problems import excerpt


class Results(NamedTuple):
    """Users' formulas and scripts count on these names and their order."""

    eirp_dbm: float | None = None
    path_loss_db: float | None = None
    rx_power_dbm: float | None = None
    sensitivity_dbm: float | None = None
    margin_db: float | None = None
    doppler_hz: float | None = None
    shadowing_sigma_db: float | None = None
    outage: float | None = None
    availability: float | None = None
    lcr_hz: float | None = None
    afd_s: float | None = None
    required_margin_db: float | None = None
    meets_target: bool | None = None
    max_path_loss_db: float | None = None
    max_distance_m: float | None = None
    relative_error: float | None = None


class Outcomes(NamedTuple):
    """Of some rows."""

    values: Floats  # a row of Results for each, with NaN for none, and 1 or 0 for the verdict
    warnings: list[list[str]]  # each as `code: message`
    errors: list[str]

    def results(self) -> Iterator[Results]:
        for values in self.values.tolist():
            results = Results._make(None if math.isnan(value) else value for value in values)
            yield results if results.meets_target is None else results._replace(meets_target=bool(results.meets_target))


class Answered(NamedTuple):
    """Some rows, with their outcomes."""

    cells: list[list[str]]  # one for each of the user's headings
    surplus: dict[int, list[str]]  # the cells beyond the header, by the row's place
    outcomes: Outcomes


APPENDED = [*Results._fields, "warnings", "error"]
_CLASH_PREFIX = "result_"
_DISPLAY_ROUNDING_DB = 0.02  # of a sum of cells that were saved as they are shown

Numbers = dict[str, float]


def appended_headings(headings: list[str]) -> list[str]:
    taken = set(map(name_key, headings))
    return [_CLASH_PREFIX * (name_key(name) in taken) + name for name in APPENDED]


def _bare(headings: list[str]) -> list[str]:
    return [heading.strip().removeprefix(_CLASH_PREFIX) for heading in headings]


def earlier_results(headings: list[str]) -> slice:
    """The columns that an earlier run appended, which this one replaces."""
    names = _bare(headings)
    for start in reversed(range(len(names))):
        if names[start : start + len(APPENDED)] == APPENDED:
            return slice(start, start + len(APPENDED))
    return slice(0, 0)


def leftover_results(headings: list[str]) -> set[int]:
    """Earlier results of which some were removed or moved. They are the user's now, but are no inputs."""
    found = {index: name for index, name in enumerate(_bare(headings)) if name in APPENDED}
    is_output = {"margin_db", "meets_target"} <= set(found.values()) or len(found) > len(APPENDED) / 2
    return set(found) if is_output else set()


def _gains_db(row: Numbers) -> float:
    return row["rx_power_dbm"] - row["eirp_dbm"] + row["path_loss_db"]


def _is_same(name: str) -> Callable[[Numbers, Numbers], bool]:
    return lambda old, new: abs(old[name] - new[name]) <= 1e-3 * new[name]


class _Edit(NamedTuple):
    input_name: str
    # A result also differs when an input was edited. This tells from the other results that the cell itself was.
    is_evident: Callable[[Numbers, Numbers], bool]
    tolerance: float = _DISPLAY_ROUNDING_DB


_EDITS = {
    "eirp_dbm": _Edit("tx_power_dbm", lambda old, new: abs(_gains_db(old) - _gains_db(new)) > _DISPLAY_ROUNDING_DB),
    "path_loss_db": _Edit("loss_db", lambda old, new: abs(_gains_db(old) - _gains_db(new)) > _DISPLAY_ROUNDING_DB),
    "sensitivity_dbm": _Edit(
        "sensitivity_dbm",
        lambda old, _: abs(old["rx_power_dbm"] - old["sensitivity_dbm"] - old["margin_db"]) > _DISPLAY_ROUNDING_DB,
    ),
    "availability": _Edit(
        "target_availability",
        lambda old, _: abs(old["availability"] + old["outage"] - 1) > 1e-6 + old["outage"] / 100,
        1e-6,
    ),
    "doppler_hz": _Edit("speed_kmh", _is_same("lcr_hz")),
    "shadowing_sigma_db": _Edit("shadowing_sigma_db", _is_same("outage")),
}


def lost_edits(headings: list[str], cells: list[str], results: Results, number_format: NumberFormat) -> list[str]:
    """A warning for each of a row's earlier results that was typed over as if it were an input, and was not used."""
    old: Numbers = {}
    for name, cell in zip(Results._fields, cells, strict=False):
        try:
            old[name] = number_format.read(cell, is_fraction=True)
        except ValueError:
            continue
    new = {name: value for name, value in zip(Results._fields, results, strict=True) if value is not None}
    warnings = []
    for name, edit in _EDITS.items():
        heading, cell = headings[APPENDED.index(name)].strip(), cells[APPENDED.index(name)]
        if is_blank(cell) or (name in old and name in new and abs(old[name] - new[name]) <= edit.tolerance):
            continue
        try:
            # Under an input's very name, a cell is doubted even where other edits hide the evidence.
            is_edited = (heading in ("doppler_hz", "shadowing_sigma_db") and bool(new)) or edit.is_evident(old, new)
        except KeyError:  # it was typed where there was no result, or else the row now has none
            is_edited = name not in old or "margin_db" not in old or (bool(new) and name not in new)
        if is_edited:
            warnings.append(
                f"edited_result: The {excerpt(cell)} in {heading} was not used, since that column is a result. "
                f"To change the link, give {edit.input_name} in a column before the results."
            )
    return warnings
