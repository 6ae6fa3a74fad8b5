"""The columns that a fit needs, from a measurement log."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES, FitCsvOptions, TransmitterSite
from api_schemas.status import Limits
from service.files.logs.columns import LoggedColumn
from service.files.logs.filters import RowFilter, conditions_of
from service.files.logs.header import layout_of
from service.files.logs.headings import VOCABULARY, kinds_of
from service.files.logs.layout import Layout
from service.files.logs.rows import DataRows
from service.files.logs.serving_cell import CellCheck
from service.files.tables.coordinates import AXES, position_of
from service.files.tables.quantities import is_quantity
from service.numerics.arrays import Floats
from service.problems import Refusal, excerpt
from service.queries.fit.positions import distances_from
from service.queries.fit.track import Log
from service.requests.report import Report

_LEVEL_OPTIONS = ("column", "second_column")
_COLUMN_OPTIONS = (
    *_LEVEL_OPTIONS,
    "time_column",
    "distance_column",
    "speed_column",
    "latitude_column",
    "longitude_column",
)


class LogFile(NamedTuple):
    log: Log  # of the rows that pass the filters
    layout: Layout
    column: str
    rows: int


def read_log(data: bytes, options: FitCsvOptions, limits: Limits, report: Report) -> LogFile:
    conditions = conditions_of(options)
    chosen = {option: value for option in _COLUMN_OPTIONS if (value := getattr(options, option))}
    layout = layout_of(data, [*chosen.values(), *(each.column for each in conditions)], options, limits, report)
    indices = {option: layout.index_of(option, value) for option, value in chosen.items()}
    row_filter = RowFilter(conditions, layout)
    if options.site:
        for axis, other in (AXES, AXES[::-1]):
            named = indices.get(f"{axis}_column")
            indices[f"{axis}_column"] = layout.coordinate_index(axis, named, indices.get(f"{other}_column"))
    if not options.column:
        taken = {*indices.values(), *row_filter.wanted}
        indices = {"column": layout.level_index(taken, wants_loss=options.quantity == "path_loss")} | indices

    has_trend = bool(options.site or options.distance_column)
    cell_check = CellCheck(layout, indices, list(row_filter.wanted)) if has_trend else None
    read = indices | {
        kind: found[0] for kind in ("counter", "tx_power") if has_trend and (found := layout.headed(kind))
    }
    row_numbers: list[int] = []
    columns = {option: LoggedColumn(option, layout, index, row_numbers) for option, index in read.items()}
    rows = DataRows(layout, indices["column"])
    for row, fits in rows.read(limits.max_samples):
        is_used = row_filter.passes(row)
        if cell_check and fits:
            cell_check.add(row, is_used=is_used)
        if is_used:
            row_numbers.append(row.number)
            for option, index in read.items():
                columns[option].cells.append(row.cell(index) if fits else "")
    row_filter.check_some_pass(len(row_numbers))

    log = _log_of(columns, rows.fault(), options, report)
    log = replace(log, is_rsrp=_is_rsrp(layout, indices["column"]))
    if events := rows.events():
        log = log.rows(np.flatnonzero(~np.isin(row_numbers, events)))
    if cell_check:
        cell_check.warn(report)
    return LogFile(log, layout, columns["column"].label, rows.count)


def _is_rsrp(layout: Layout, index: int) -> bool:
    """Some phone apps head it only Level, beside the other measurements of LTE."""
    kinds = layout.kinds(index)
    is_unspecific = not kinds & {"rssi", "rxlev", "snr"} and not layout.headed("rsrp")
    return "rsrp" in kinds or (is_unspecific and bool(layout.headed("cellular")))


def _site_of(text: str) -> TransmitterSite:
    try:
        latitude_deg, longitude_deg = position_of(text)
    except ValueError:
        advice = "Give the site as LAT,LON in degrees, such as 47.2,8.5. South and west are negative."
        raise Refusal(
            "invalid_value", "/site", f"'{excerpt(text)}' is not a latitude and a longitude. {advice}"
        ) from None
    return TransmitterSite(latitude_deg=latitude_deg, longitude_deg=longitude_deg)


def _values(column: LoggedColumn, options: FitCsvOptions, report: Report) -> Floats:
    match column.option:
        case "time_column":
            return column.times_s(report)
        case "distance_column":
            return column.distances_m(options.distance_unit, report)
        case "speed_column":
            return column.speeds_kmh()
        case "latitude_column" | "longitude_column":
            return column.degrees(column.option.removesuffix("_column"))
    return column.levels_db(options)


def _log_of(columns: dict[str, LoggedColumn], row_fault: str, options: FitCsvOptions, report: Report) -> Log:
    counter, tx_power = columns.pop("counter", None), columns.pop("tx_power", None)
    values = {option: _values(column, options, report) for option, column in columns.items()}
    for option, column in columns.items():
        if (count := int(np.count_nonzero(~np.isnan(values[option])))) < FEWEST_SAMPLES:
            kind = "times" if option == "time_column" else "numbers"
            detail = f"The column has {count} usable {kind}; a fit needs at least {FEWEST_SAMPLES}."
            raise Refusal("wrong_length", f"/{option}", " ".join([detail, *column.faults, row_fault]).strip())
    if count := sum(column.fault_count for column in columns.values()):
        faults = " ".join([fault for column in columns.values() for fault in column.faults][:3])
        report.warn("unreadable_rows", f"{count} cells could not be read and were skipped. {faults}")
    if row_fault:
        report.warn("unreadable_rows", row_fault)
    distances_m = values.get("distance_column")
    if options.site:
        site = _site_of(options.site)
        distances_m = distances_from(site, values["latitude_column"], values["longitude_column"], report)
    first = columns["column"]
    is_loss = _is_loss(first, options, report)
    if tx_power and not is_loss and len({cell.strip() for cell in tx_power.cells if is_quantity(cell)}) > 1:
        message = (
            f"Column {excerpt(tx_power.label)} varies, but the trend takes the transmit power to be constant. If it is "
            "that of the signal measured, filter on one value, or fit path losses."
        )
        report.warn("varying_tx_power", message, "/filter")
    return Log(
        {f"/{option}": values[option] for option in _LEVEL_OPTIONS if option in values},
        values.get("time_column"),
        distances_m,
        values.get("speed_column"),
        counter.whole_numbers() if counter else None,
        is_loss=is_loss,
        has_positions=bool(options.site),
        is_file=True,
        is_converted=first.is_converted,
        names_unit=first.names_unit,
        to_dbm_db=first.to_dbm_db,
        is_dbm=bool(kinds_of(first.heading) & {"rssi", "rsrp"}) or VOCABULARY.heading(first.heading).unit == "dbm",
    )


def _is_loss(column: LoggedColumn, options: FitCsvOptions, report: Report) -> bool:
    if options.quantity is None and "path_loss" in kinds_of(column.heading):
        message = f"Column {excerpt(column.label)} was read as path losses, as its heading says."
        report.warn("read_as_path_loss", f"{message} If it holds received levels, set quantity to level.", "/quantity")
        return True
    return options.quantity == "path_loss"
