"""A sheet that is a program's arrays: columns in, and columns out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from api_schemas.sheets import SheetOptions
from service.cache.memo import Memo
from service.files.headings.sources import POINT_DECIMALS, Cells, distinct
from service.files.sheets.calculation import Calculation
from service.files.sheets.grid import Block
from service.files.sheets.kind import FLAG, Kind
from service.files.sheets.layout import Layout
from service.files.sheets.options import instructions_from, setting_of
from service.files.sheets.outcomes import Outcomes, Summary

_ROWS_A_BLOCK = 200_000
_SAMPLED_ROWS = 100
_NO_LIMIT = 2**62
_MISSING = ("nan", "<NA>", "NaT")  # as NumPy and pandas print what is not there. The text "None" is a choice
_FLAGS = np.array([False, True, None], dtype=object)


class Answered(NamedTuple):
    results: dict[str, NDArray[Any]]  # by the kind's names: floats with NaN, texts with "", and True, False or None
    summary: Summary


def answer_arrays(
    kind: Kind,
    table: Sequence[tuple[str, NDArray[Any]]],
    memo: Memo,
    settings: Mapping[str, Any] | None = None,
    *,
    rename: Mapping[str, str | None] | None = None,
    accept: Iterable[str] = (),
) -> Answered:
    """`table` has each heading with its flat array, all of one length. Messages count its rows from 0."""
    parameters = [(name, str(value)) for name, value in (settings or {}).items() if value is not None]
    for name, text in parameters:
        setting_of(name, text, kind.vocabulary)  # a route passes over a name that is like no column
    parameters += [("rename", f"{heading}={column or ''}") for heading, column in (rename or {}).items()]
    parameters += [("accept", code) for code in ([accept] if isinstance(accept, str) else accept)]
    instructions = instructions_from(parameters, SheetOptions, kind.vocabulary)[1]

    headings, columns = [heading for heading, _ in table], [column for _, column in table]
    count = len(columns[0]) if columns else 1
    layout = Layout(kind, headings, [_sample(column) for column in columns], instructions)
    kind = layout.kind
    calculation = Calculation(kind, layout, POINT_DECIMALS, "Row", most_rows=count, max_work=_NO_LIMIT)
    needed = {entry.index for entry, use in layout.uses.items() if use.status in ("read", "unused") or use.may_matter}
    needed |= set(layout.earlier.values())
    empty, summary = Outcomes.empty(np.arange(count), "", kind.results), Summary()
    results = {name: empty.values[name] for name in kind.results}
    for start in range(0, count, _ROWS_A_BLOCK):
        rows = slice(start, min(start + _ROWS_A_BLOCK, count))
        cells = [_cells(column[rows]) if index in needed else () for index, column in enumerate(columns)]
        block = Block(np.arange(rows.start, rows.stop), cells)
        outcomes = calculation.outcomes(block, memo).judged(instructions.accepted)
        summary.add(outcomes)
        for name, column in results.items():
            column[rows] = outcomes.column(name)
    flags = {
        name: _FLAGS[np.nan_to_num(results[name], nan=2).astype(int)] for name in results if kind.results[name] == FLAG
    }
    return Answered(results | flags, summary)


def _cells(values: NDArray[Any]) -> Cells:
    if values.dtype.kind in "iuf":
        return values.astype(float)
    if len(values) > 1 and values.strides == (0,):  # one value for all rows
        return list(_cells(values[:1])) * len(values)
    texts = (
        values.tolist() if values.dtype.kind == "U" else ["" if each is None else str(each) for each in values.tolist()]
    )
    return ["" if text in _MISSING else text for text in texts] if not set(texts).isdisjoint(_MISSING) else texts


def _sample(values: NDArray[Any]) -> list[str]:
    texts, places = distinct(_cells(values[:_SAMPLED_ROWS]))
    return [texts[place] for place in places]
