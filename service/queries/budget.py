"""The arithmetic of a link budget, for any request with a transmitter and a receiver. Its numbers may be columns."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from api_schemas.path_loss import BuildingEntry
from service.numerics.columns import Column, Mask, anywhere, log10, where
from service.numerics.propagation import building_entry
from service.numerics.propagation.great_circle import great_circle_m
from service.problems import Refusal
from service.requests.report import Report

if TYPE_CHECKING:  # so that a query with no radios starts sooner
    from api_schemas.planning import Radios, Receiver

_THERMAL_NOISE_DBM_HZ = 10 * math.log10(1.380649e-23 * 290) + 30
_NOISE_FIELDS = ("bandwidth_hz", "noise_figure_db", "required_snr_db")
_LOSS_FIELDS = ("tx_loss_db", "rx_loss_db", "other_losses_db")
_RANGE_TOLERANCE = 1.2  # a model does not fail at the very end of its stated range
ROUNDING_DB = 1e-9  # so that a link at exactly its limit meets it
COORDINATES = ("tx_latitude_deg", "tx_longitude_deg", "rx_latitude_deg", "rx_longitude_deg")
_SURVEY_SHARE = 0.05  # a distance may be rounded by this much before it is said to contradict the coordinates

Line = tuple[str, Column]  # a label, and what the line adds in dB


class Budget(NamedTuple):
    """All but the path loss."""

    eirp_dbm: Column
    sensitivity_dbm: Column
    before_path: Sequence[Line]
    after_path: Sequence[Line]
    entry_loss_db: Column  # None outdoors
    entry_sigma_db: float

    def rx_power_dbm(self, path_loss_db: Column) -> Column:
        power_dbm = self.eirp_dbm - path_loss_db
        for _, gain_db in self.after_path:
            power_dbm = power_dbm + gain_db
        return power_dbm

    def margin_db(self, path_loss_db: Column) -> Column:
        return self.rx_power_dbm(path_loss_db) - self.sensitivity_dbm

    def line_items(self, path: Sequence[Line], required_margin_db: Column) -> list[Any]:
        """As plain dicts: nine `LineItem` models would be most of a batch item's cost."""
        margins = [("Less the sensitivity", -self.sensitivity_dbm)]
        if required_margin_db is not None:
            margins.append(("Less the required margin", -required_margin_db))
        total, items = 0.0, []
        for unit, lines in (("dBm", (*self.before_path, *path, *self.after_path)), ("dB", margins)):
            for label, value_db in lines:
                total = total + value_db
                items.append({"label": label, "value_db": value_db + 0.0, "running_total": total, "unit": unit})
        return items


def budget_of(radios: "Radios", report: Report) -> Budget:
    """With the request's `building_entry`, where it has one."""
    fields = radios.__dict__
    if anywhere((radios.tx_loss_db < 0) | (radios.rx_loss_db < 0) | (radios.other_losses_db < 0)):
        for name in _LOSS_FIELDS:
            check_loss(name, fields[name], report, f"/{name}")
    given = radios.model_fields_set
    report.assume("0 dBi at the transmitter", "tx_gain_dbi" not in given)
    report.assume("0 dBi at the receiver", "rx_gain_dbi" not in given)
    before = [
        ("Transmit power", radios.tx_power_dbm),
        ("Transmit antenna gain", radios.tx_gain_dbi),
        ("Transmit losses", -radios.tx_loss_db),
    ]
    after = [
        ("Other losses", -radios.other_losses_db),
        ("Receive antenna gain", radios.rx_gain_dbi),
        ("Receive losses", -radios.rx_loss_db),
    ]
    entry_db, entry_sigma_db = None, 0.0
    if (entry := fields.get("building_entry")) is not None:
        entry_db, entry_sigma_db = _entry_of(entry, fields["frequency_mhz"], report)
        after.insert(0, ("Building entry loss", -entry_db))
    eirp_dbm = radios.tx_power_dbm + radios.tx_gain_dbi - radios.tx_loss_db
    return Budget(eirp_dbm, sensitivity_of(radios, report), before, after, entry_db, entry_sigma_db)


def _entry_of(entry: BuildingEntry, frequency_mhz: Column, report: Report) -> tuple[Column, float]:
    """The loss, and the σ that joins the shadowing's, in dB."""
    if frequency_mhz is None:
        raise Refusal("missing_field", "/frequency_mhz", "building_entry needs frequency_mhz.")
    if entry.model == "p2109":
        check_frequency(report, "P.2109", frequency_mhz, building_entry.P2109_FREQUENCIES_MHZ)
        return building_entry.p2109_db(frequency_mhz, entry.building, entry.probability, entry.elevation_deg), 0.0
    name = "TR 38.901's building entry loss"
    check_frequency(report, name, frequency_mhz, building_entry.TR38901_FREQUENCIES_MHZ)
    loss_db = building_entry.tr38901_db(frequency_mhz, entry.loss, entry.indoor_distance_m, entry.release)
    return loss_db, building_entry.TR38901_SIGMAS_DB[entry.loss]


def distance_between(coordinates: Sequence[Column], stated_m: Column, report: Report) -> Column:
    """The stated distance, or without one that of the COORDINATES."""
    apart_m = great_circle_m(*coordinates)
    if stated_m is None:
        report.refuse_where(apart_m == 0, "degenerate_input", "/rx_latitude_deg", "Both ends are at the same place.")
        return apart_m + (apart_m == 0)  # so that those rows have only the one error
    differs = abs(apart_m - stated_m) > _SURVEY_SHARE * np.maximum(apart_m, stated_m)
    text = "The distance of {:.6g} m was used, but the coordinates are {:.6g} m apart. Correct one, or ignore it."
    report.warn_where(differs, "ignored_field", "/distance_m", text, stated_m, apart_m)
    return stated_m


def unbounded_where(mask: Mask) -> Column:
    """The bound of a finding that could turn any verdict in these rows, and none in the others."""
    return where(mask, math.inf, 0.0)


def is_far_over(value: Column, limit: Column) -> Mask:
    return value > _RANGE_TOLERANCE * limit


def check_range(
    report: Report,
    model: str,
    field: str,
    value: Column,
    span: Sequence[Column],
    unit: str,
    pointer: str,
    *,
    worse_db: Column = 0.0,
    better_db: Column = 0.0,
) -> None:
    """Warns where a value is outside a model's stated range. Without bounds, it is a plain warning."""
    low, high = span
    if anywhere(is_outside := (value < low) | (value > high)):
        stated = "from {1:g} {3} up" if high == math.inf else "{1:g} {3}" if low == high else "{1:g} to {2:g} {3}"
        text, values = f"{field} is {{0:.6g}} {unit}, outside the range of {model}: {stated}.", (value, low, high, unit)
        report.warn_where(
            is_outside, "outside_model_range", pointer, text, *values, worse_db=worse_db, better_db=better_db
        )


def check_frequency(report: Report, model: str, frequency_mhz: Column, span: Sequence[float]) -> None:
    if anywhere((frequency_mhz < span[0]) | (frequency_mhz > span[1])):
        bound_db = unbounded_where(is_far_over(frequency_mhz, span[1]) | is_far_over(span[0], frequency_mhz))
        field = "frequency_mhz"
        check_range(
            report, model, field, frequency_mhz, span, "MHz", f"/{field}", worse_db=bound_db, better_db=bound_db
        )


def check_loss(name: str, loss_db: Column, report: Report, pointer: str | None, *, may_be_gain: bool = True) -> None:
    text = "{} is {:g} dB, which counts as a gain. A loss is written without a minus sign."
    worse_db = -2 * loss_db if may_be_gain else math.inf
    report.warn_where(loss_db < 0, "negative_loss", pointer, text, name, loss_db, worse_db=worse_db)


def check_target(availability: Column, report: Report, field: str = "target_availability") -> None:
    if availability is not None and anywhere(is_low := availability < 0.5):
        text = (
            "The target is to be up only {:g} % of the time. "
            "If that is the outage allowed, the availability is {:.12g} %."
        )
        report.warn_where(is_low, "low_target", f"/{field}", text, 100 * availability, 100 - 100 * availability)


def within_eirp_limit(eirp_dbm: Column, max_eirp_dbm: Column, report: Report, whose: str = "") -> Mask:
    """True where there is no limit, or it is kept."""
    if max_eirp_dbm is None:
        return True
    excess_db = eirp_dbm - max_eirp_dbm
    text = "The EIRP of {:.4g} dBm{} is {:.3g} dB over the limit of {:g} dBm, so the link does not meet its target."
    values = eirp_dbm, whose, excess_db, max_eirp_dbm
    report.warn_where(excess_db > ROUNDING_DB, "over_eirp_limit", "/max_eirp_dbm", text, *values)
    return excess_db <= ROUNDING_DB


def sensitivity_of(receiver: "Receiver", report: Report) -> Column:
    """In dBm: as given, or from the noise."""
    bandwidth_hz, figure_db, snr_db = receiver.bandwidth_hz, receiver.noise_figure_db, receiver.required_snr_db
    if receiver.sensitivity_dbm is None:
        if bandwidth_hz is not None and figure_db is not None and snr_db is not None:
            return _THERMAL_NOISE_DBM_HZ + 10 * log10(bandwidth_hz) + figure_db + snr_db
    elif bandwidth_hz is None and figure_db is None and snr_db is None:
        dbm, text = receiver.sensitivity_dbm, "The sensitivity is {:g} dBm. Perhaps its minus sign is missing."
        report.warn_where(dbm > 0, "positive_sensitivity", "/sensitivity_dbm", text, dbm, better_db=2 * dbm)
        return dbm
    given = [name for name in _NOISE_FIELDS if getattr(receiver, name) is not None]
    choice = "Give sensitivity_dbm, or all of bandwidth_hz, noise_figure_db and required_snr_db"
    if receiver.sensitivity_dbm is not None:
        raise Refusal("conflicting_fields", f"/{given[0]}", f"{choice}; not both.")
    absent = next(name for name in _NOISE_FIELDS if name not in given) if given else "sensitivity_dbm"
    raise Refusal("missing_field", f"/{absent}", f"{choice}.")
