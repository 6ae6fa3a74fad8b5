"""Tables of links, answered as a spreadsheet's rows are."""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Literal

import numpy as np

from service.files.kinds.links.kind import KIND as LINK_BUDGETS
from service.files.sheets.arrays import answer_arrays
from service.files.sheets.kind import Kind
from service.files.transfer import Attachment
from service.library.calls import InputError, input_errors, limits_and_memo, warn
from service.library.values import Values

BadRows = Literal["raise", "keep"]


def link_budgets(
    table: Any,
    *,
    rename: Mapping[str, str | None] | None = None,
    accept: Iterable[str] = (),
    bad_rows: BadRows = "raise",
    **settings: float | str | bool,
) -> Any:
    """The budget, availability, verdict and reach of each link in a table.

    Parameters
    ----------
    table
        A pandas DataFrame, or a mapping from headings to numbers or arrays that broadcast together. The headings are
        those of a spreadsheet: names that carry their unit, such as `distance_m`, `frequency_mhz` and `tx_power_dbm`,
        or your own words with a unit, such as "Distance (km)". NaN, None or a masked value is an empty cell.
    rename
        What a heading means, such as `{"Range": "distance_m"}`, or None for a column to ignore.
    accept
        The codes of warnings that should not make a verdict "check".
    bad_rows
        With "keep", a row with a fault gets NaN and a message in `error`, and the others are answered.
    settings
        Values for the rows that do not give them, named as columns: `path_loss="hata"`, `shadowing_sigma_db=6`.

    Returns
    -------
    A spreadsheet's result columns, such as `margin_db` (dB), `outage` (a fraction), `max_distance_m` (metres) and
    `verdict`. A number that does not exist is NaN, and `meets_target` is None in a row with no target, or whose
    pass a doubt holds back. They are a DataFrame with the table's index if the table is one, and otherwise a dict of
    arrays in the table's shape.

    Raises
    ------
    InputError
        If a setting or a row is not valid, a value carries a unit, or two Series have different indexes. Rows are
        counted from 0.

    Warns
    -----
    ModelWarning
        Once for each kind of warning, with the count of its rows.
    """
    return _answered(LINK_BUDGETS, table, rename, accept, bad_rows, settings)


def fixed_links(
    table: Any,
    *,
    terrain: str | os.PathLike[str] | None = None,
    rename: Mapping[str, str | None] | None = None,
    accept: Iterable[str] = (),
    bad_rows: BadRows = "raise",
    **settings: float | str | bool,
) -> Any:
    """The year's availability of each point-to-point hop in a table, under rain, gases, multipath and diffraction.

    The parameters and the form of the result are those of `link_budgets`. The columns and settings are those of a
    sheet of fixed links, such as `polarization="vertical"`, `rain_rate_mm_h=42` and `climate_factor=1`. The results
    include `margin_db` (dB), `availability` (a fraction), `downtime_s_per_year` (seconds) and `verdict`.
    `terrain` is the path of a GeoTIFF or an SRTM .hgt of elevations, from which each row's profile is read.
    """
    from service.files.kinds.hops.kind import KIND  # so that other uses start sooner

    if terrain is not None and not isinstance(terrain, str | os.PathLike):
        raise InputError(f"terrain must be the path of a file, not {type(terrain).__name__}.")
    with input_errors(), ExitStack() as stack:
        kind = KIND
        if terrain is not None and KIND.over_terrain:
            file = Attachment("terrain", stack.enter_context(open(terrain, "rb")), os.path.basename(terrain))
            kind = stack.enter_context(KIND.over_terrain(file))
        return _answered(kind, table, rename, accept, bad_rows, settings)


def _answered(
    kind: Kind, table: Any, rename: Any, accept: Iterable[str], bad_rows: BadRows, settings: Mapping[str, Any]
) -> Any:
    if bad_rows not in ("raise", "keep"):
        raise InputError(f'bad_rows must be "raise" or "keep", not {bad_rows!r}.')
    is_frame = hasattr(table, "iloc") and hasattr(table, "columns")
    if not (is_frame or isinstance(table, Mapping)):
        raise InputError(
            f"The table must be a DataFrame, or a mapping of headings to arrays, not {type(table).__name__}."
        )
    with input_errors():
        settings, accept = Values().as_json(settings), Values().as_json(accept, "/accept") or ()
        for name, value in settings.items():
            if isinstance(value, list):
                raise InputError(f"{name} is a setting for all rows, so it takes one value. Put an array in the table.")
        columns, shape = _flattened(table)
        results, summary = answer_arrays(kind, columns, limits_and_memo()[1], settings, rename=rename, accept=accept)
    if summary.failed_rows:
        first = results["error"][min(error.rows[0] for error in summary.errors)]
        message = f"{summary.failed_rows:,} of {summary.rows:,} rows have no answer. {first}"
        if bad_rows == "raise":
            unread = [each.message for each in summary.warnings if each.code in ("unused_column", "similar_column")]
            raise InputError("\n".join([message, *unread]))
        warn("bad_rows", message, calls_deep=2)
    for each in summary.warnings:
        rows = f"{each.count:,} of {summary.rows:,} rows, the first being row {each.rows[0]}"
        warn(each.code, f"{each.message} ({rows})", calls_deep=2)
    if None not in results["meets_target"]:  # as objects, ~True would be -2
        results["meets_target"] = results["meets_target"].astype(bool)
    if is_frame:
        return type(table)(results, index=table.index)
    return {name: column.reshape(shape)[()] for name, column in results.items()}


def _flattened(table: Any) -> tuple[list[tuple[str, Any]], tuple[int, ...]]:
    """Not as a dict, since two columns of a DataFrame may have one heading."""
    plain = Values(in_table=True)
    try:
        arrays = [(heading, plain.as_array(values, f"/{heading}")) for heading, values in table.items()]
        shape = np.broadcast_shapes(*[values.shape for _, values in arrays])
    except ValueError:
        sizes = ", ".join(f"{heading} has {np.shape(np.asarray(values, object))}" for heading, values in table.items())
        raise InputError(f"The columns must be arrays whose shapes broadcast together, but {sizes}.") from None
    count = math.prod(shape)
    return [(str(heading), np.broadcast_to(values, shape).reshape(count)) for heading, values in arrays], shape
