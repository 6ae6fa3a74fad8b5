"""The columns that a fit needs, from a measurement log."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from sys import intern
from typing import NamedTuple

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES, FitCsvOptions
from api_schemas.network import Site
from api_schemas.status import Limits
from service.files.logs.columns import LoggedColumn
from service.files.logs.filters import RowFilter, conditions_of
from service.files.logs.header import layout_of
from service.files.logs.headings import VOCABULARY, kinds_of
from service.files.logs.layout import Layout
from service.files.logs.rows import DataRows
from service.files.logs.sites import SiteColumns
from service.files.tables.coordinates import AXES, position_of
from service.numerics.arrays import Floats
from service.problems import Refusal, excerpt
from service.queries.fit.log import Log
from service.queries.fit.positions import with_paths
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_WIDEST_POWER_CONTROL_DB = 60  # further off stands a marker
_LEVEL_OPTIONS = ("column", "second_column")
_COLUMN_OPTIONS = tuple(
    name for name in FitCsvOptions.model_fields if name.endswith("column") and name != "filter_column"
)


class LogFile(NamedTuple):
    log: Log  # of the rows that pass the filters
    layout: Layout
    column: str
    rows: int


def read_log(
    data: bytes, options: FitCsvOptions, limits: Limits, report: Report, sites: Sequence[Site] = ()
) -> LogFile:
    conditions = conditions_of(options)
    chosen = {option: value for option in _COLUMN_OPTIONS if (value := getattr(options, option))}
    layout = layout_of(data, [*chosen.values(), *(each.column for each in conditions)], options, limits, report)
    indices = {option: layout.index_of(option, value) for option, value in chosen.items()}
    row_filter = RowFilter(conditions, layout)
    if options.site or sites:
        for axis, other in (AXES, AXES[::-1]):
            named = indices.get(f"{axis}_column")
            indices[f"{axis}_column"] = layout.coordinate_index(axis, named, indices.get(f"{other}_column"))
    if not options.column:
        taken = {*indices.values(), *row_filter.wanted}
        indices = {"column": layout.level_index(taken, wants_loss=options.quantity == "path_loss")} | indices
    has_trend = bool(options.site or sites or options.distance_column)
    indices |= {option: index for option, index in _plainly_headed(layout, indices).items() if option not in indices}

    site_columns = SiteColumns(layout, indices, sites, has_trend=has_trend)
    read = {*indices.values(), *site_columns.indices}
    cells: dict[int, list[str]] = {index: [] for index in read}
    row_numbers, is_used, rows = [], [], DataRows(layout, indices["column"])
    for row, fits in rows.read(limits.max_samples):
        row_numbers.append(row.number)
        is_used.append(row_filter.passes(row))
        for index, own in cells.items():
            cell = row.cell(index) if fits else ""
            own.append(intern(cell) if type(cell) is str else cell)  # most cells repeat
    row_filter.check_some_pass(sum(is_used))

    def log_of(kept: list[bool], report: Report) -> Log:
        numbers = list(compress(row_numbers, kept))
        columns = {
            option: LoggedColumn(option, layout, index, numbers, list(compress(cells[index], kept)))
            for option, index in indices.items()
            if option != "site_column"
        }
        return replace(_log_of(columns, rows.fault(), options, report), is_rsrp=_is_rsrp(layout, indices["column"]))

    is_measured = ~np.isin(row_numbers, rows.events())
    log = log_of(is_kept := (is_measured & np.array(is_used, dtype=bool)).tolist(), report)
    if has_trend and (of_cells := site_columns.index_of_cells(cells)) is not None:
        whole = log if all(is_used) else log_of(is_measured.tolist(), Report())
        site_columns.check_strongest(whole, of_cells, cells, is_measured, report)
    kept_cells = {index: list(compress(cells[index], is_kept)) for index in site_columns.indices}
    log = site_columns.with_sites(log, kept_cells, report)
    return LogFile(with_paths(log, report), layout, layout.label(indices["column"]), rows.count)


def _plainly_headed(layout: Layout, indices: dict[str, int]) -> dict[str, int]:
    """A phone's SNR and transmit power are not those of the level that it logs."""
    kinds = {"counter_column": "counter"}
    if not (layout.headed("cellular") or layout.headed("rsrp")):
        kinds["tx_power"] = "tx_power"
        if "rssi" in layout.kinds(indices["column"]) and "second_column" not in indices:
            kinds["snr_column"] = "snr"
    found = {option: [at for at in layout.headed(kind) if at not in indices.values()] for option, kind in kinds.items()}
    return {option: each[0] for option, each in found.items() if len(each) == 1}


def _is_rsrp(layout: Layout, index: int) -> bool:
    """Some phone apps head it only Level, beside the other measurements of LTE."""
    kinds = layout.kinds(index)
    is_unspecific = not kinds & {"rssi", "rxlev", "snr"} and not layout.headed("rsrp")
    return "rsrp" in kinds or (is_unspecific and bool(layout.headed("cellular")))


def _site_of(text: str) -> Site:
    try:
        latitude_deg, longitude_deg = position_of(text)
    except ValueError:
        advice = "Give the site as LAT,LON in degrees, such as 47.2,8.5. South and west are negative."
        raise Refusal(
            "invalid_value", "/site", f"'{excerpt(text)}' is not a latitude and a longitude. {advice}"
        ) from None
    return Site(latitude_deg=latitude_deg, longitude_deg=longitude_deg)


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
    column.check_single_numbers()
    return column.levels_db(options)


def _log_of(columns: dict[str, LoggedColumn], row_fault: str, options: FitCsvOptions, report: Report) -> Log:
    counter, snr, tx_power = (columns.pop(option, None) for option in ("counter_column", "snr_column", "tx_power"))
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
    first = columns["column"]
    is_loss = _is_loss(first, options, report)
    snrs_db, numbers = snr.decibels() if snr and not is_loss else None, counter.whole_numbers() if counter else None
    for option, found in (("snr_column", snrs_db), ("counter_column", numbers)):
        if getattr(options, option) and (found is None or np.isnan(found).all()):
            raise Refusal("invalid_choice", f"/{option}", "The column holds no numbers that go with received levels.")
    return Log(
        {f"/{option}": values[option] for option in _LEVEL_OPTIONS if option in values},
        np.zeros(len(first.cells), dtype=np.intp),
        values.get("time_column"),
        values.get("distance_column"),
        values.get("speed_column"),
        numbers,
        snrs_db if options.snr_column or _varies(snrs_db) else None,  # a logger that knows none writes a constant
        values.get("latitude_column"),
        values.get("longitude_column"),
        tx_gains_db=_tx_gains_db(tx_power, report) if tx_power and not is_loss else None,
        sites=[_site_of(options.site)] if options.site else [],
        is_loss=is_loss,
        is_file=True,
        is_converted=first.is_converted,
        names_unit=first.names_unit,
        to_dbm_db=first.to_dbm_db,
        is_dbm=bool(kinds_of(first.heading) & {"rssi", "rsrp"}) or VOCABULARY.heading(first.heading).unit == "dbm",
    )


def _varies(values: Floats | None) -> bool:
    return values is not None and len(np.unique(values[~np.isnan(values)])) > 1


def _tx_gains_db(column: LoggedColumn, report: Report) -> Floats | None:
    if not _varies(powers_db := column.decibels()):
        return None
    powers_db[np.abs(powers_db - (usual_db := np.nanmedian(powers_db))) > _WIDEST_POWER_CONTROL_DB] = np.nan
    message = f"Column {excerpt(column.label)} varies. The levels were fitted as if sent at its highest power,"
    report.warn("varying_tx_power", f"{message} which eirp_dbm must be for.", "/eirp_dbm", **NO_EFFECT)
    return np.asarray(np.nan_to_num(powers_db, nan=usual_db) - np.nanmax(powers_db))


def _is_loss(column: LoggedColumn, options: FitCsvOptions, report: Report) -> bool:
    if options.quantity is None and "path_loss" in kinds_of(column.heading):
        message = f"Column {excerpt(column.label)} was read as path losses, as its heading says."
        report.warn("read_as_path_loss", f"{message} If it holds received levels, set quantity to level.", "/quantity")
        return True
    return options.quantity == "path_loss"
