"""The columns that a fit needs, from a measurement log."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES, FitCsvOptions
from api_schemas.status import Limits
from service.files.logs.columns import Column
from service.files.logs.formats import check_is_table
from service.files.logs.layout import Layout, is_position, layout_of, names_a_level
from service.files.logs.quantities import is_unit
from service.files.tables.numbers import tidy
from service.files.tables.reader import SPACES, Row, name_key, read_table
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import Refusal, over_limit
from service.queries.fit.track import Log
from service.requests.report import Report

_COLUMN_OPTIONS = ("column", "second_column", "time_column", "distance_column", "speed_column", "filter_column")


class LogFile(NamedTuple):
    log: Log  # of the rows that pass the filter
    layout: Layout
    column: str
    rows: int


def read_log(data: bytes, options: FitCsvOptions, limits: Limits, report: Report) -> LogFile:
    check_is_table(data)
    chosen = {option: value for option in _COLUMN_OPTIONS if (value := getattr(options, option))}
    keys = {name_key(value) for value in chosen.values() if not is_position(value)}

    def is_column_name(cell: str) -> bool:
        # Under the wrong separator a whole header is one cell, which must not pass for a name.
        is_whole = len(cell) < 60 and not set(cell) & set("\t;,|") and len(cell.split()) == 1
        return name_key(cell) in keys or (not options.column and is_whole and names_a_level(cell) and not is_unit(cell))

    table = read_table(data, is_column_name, allow_spaces=True, sheet=options.sheet, limits=limits)
    layout = layout_of(table, keys, options.column)
    indices = {option: layout.index_of(option, value) for option, value in chosen.items()}
    if not options.column:
        indices = {"column": layout.level_index(set(indices.values()))} | indices
    filter_index, rows = indices.pop("filter_column", None), 0
    row_numbers: list[int] = []
    separator, wanted = layout.table.separator, tidy(options.filter_value or "").casefold()
    columns = {
        option: Column(option, layout.label(index), layout.heading(index), separator, row_numbers)
        for option, index in indices.items()
    }
    for row in _data_rows(layout, limits.max_samples):
        rows += 1
        if filter_index is None or tidy(row.cell(filter_index)).casefold() == wanted:
            row_numbers.append(row.number)
            # Between spaces, a missing cell shifts all the others.
            shifted = len(row.cells) != layout.width if separator == SPACES else row.overflows(layout.width)
            for option, index in indices.items():
                columns[option].cells.append(None if shifted else row.cell(index))
    if filter_index is not None and not row_numbers:
        raise Refusal("invalid_value", "/filter_value", "No row holds this value in filter_column.")
    return LogFile(_log_of(columns, options, report), layout, columns["column"].label, rows)


def _data_rows(layout: Layout, max_samples: int) -> Iterator[Row]:
    for count, row in enumerate(layout.table.rows(after=layout.after), start=1):
        if count > max_samples:
            raise over_limit("max_samples", max_samples, "The file has too many rows", status=413)
        if count % 1000 == 0:
            work.checkpoint()
        yield row


def _log_of(columns: dict[str, Column], options: FitCsvOptions, report: Report) -> Log:
    values: dict[str, Floats] = {}
    for option, column in columns.items():
        if option == "time_column":
            values[option] = column.times_s(report)
        elif option == "distance_column":
            values[option] = column.distances_m(report)
        else:
            values[option] = column.speeds_kmh() if option == "speed_column" else column.levels_db(options)
        if (count := int(np.count_nonzero(~np.isnan(values[option])))) < FEWEST_SAMPLES:
            kind = "times" if option == "time_column" else "numbers"
            detail = f"The column has {count} usable {kind}; a fit needs at least {FEWEST_SAMPLES}."
            raise Refusal("wrong_length", f"/{option}", " ".join([detail, *column.faults]))
    if count := sum(column.fault_count for column in columns.values()):
        faults = " ".join([fault for column in columns.values() for fault in column.faults][:3])
        report.warn("unreadable_rows", f"{count} cells could not be read and were skipped. {faults}")
    return Log(
        {f"/{option}": values[option] for option in ("column", "second_column") if option in values},
        values.get("time_column"),
        values.get("distance_column"),
        values.get("speed_column"),
        is_file=True,
        is_converted=columns["column"].is_converted,
        names_unit=columns["column"].names_unit,
    )
