"""The arithmetic of a link budget, for any request that has the transmitter's and receiver's fields."""

import math
from typing import NamedTuple, Protocol, TypeVar

from service.numerics.arrays import Floats
from service.problems import Refusal
from service.requests.report import Report

Decibels = TypeVar("Decibels", float, Floats)

_THERMAL_NOISE_DBM_HZ = 10 * math.log10(1.380649e-23 * 290) + 30
_NOISE_FIELDS = ("bandwidth_hz", "noise_figure_db", "required_snr_db")
_LOSS_FIELDS = ("tx_loss_db", "rx_loss_db", "other_losses_db")


class Receiver(Protocol):
    sensitivity_dbm: float | None
    bandwidth_hz: float | None
    noise_figure_db: float | None
    required_snr_db: float | None


class Radios(Receiver, Protocol):
    tx_power_dbm: float
    tx_gain_dbi: float
    tx_loss_db: float
    rx_gain_dbi: float
    rx_loss_db: float
    other_losses_db: float


class Budget(NamedTuple):
    """All but the path loss."""

    eirp_dbm: float
    other_losses_db: float
    rx_gain_dbi: float
    rx_loss_db: float
    sensitivity_dbm: float

    def rx_power_dbm(self, path_loss_db: Decibels) -> Decibels:
        return self.eirp_dbm - path_loss_db - self.other_losses_db + self.rx_gain_dbi - self.rx_loss_db

    def margin_db(self, path_loss_db: Decibels) -> Decibels:
        return self.rx_power_dbm(path_loss_db) - self.sensitivity_dbm


def budget_of(radios: Radios, report: Report) -> Budget:
    if radios.tx_loss_db < 0 or radios.rx_loss_db < 0 or radios.other_losses_db < 0:
        for field in _LOSS_FIELDS:
            check_loss(field, getattr(radios, field), report, f"/{field}")
    eirp_dbm = radios.tx_power_dbm + radios.tx_gain_dbi - radios.tx_loss_db
    return Budget(eirp_dbm, radios.other_losses_db, radios.rx_gain_dbi, radios.rx_loss_db, sensitivity_of(radios))


def check_loss(name: str, loss_db: float, report: Report, pointer: str | None) -> None:
    if loss_db < 0:
        message = f"{name} is {loss_db:g} dB, which counts as a gain. A loss is written without a minus sign."
        report.warn("negative_loss", message, pointer)


def check_target(availability: float | None, report: Report, field: str = "target_availability") -> None:
    if availability is not None and availability < 0.5:
        message = (
            f"The target is to be up only {100 * availability:g} % of the time. "
            f"If that is the outage allowed, the availability is {100 - 100 * availability:.12g} %."
        )
        report.warn("low_target", message, f"/{field}")


def sensitivity_of(receiver: Receiver) -> float:
    """In dBm: as given, or from the noise."""
    bandwidth_hz, figure_db, snr_db = receiver.bandwidth_hz, receiver.noise_figure_db, receiver.required_snr_db
    if receiver.sensitivity_dbm is None:
        if bandwidth_hz is not None and figure_db is not None and snr_db is not None:
            return _THERMAL_NOISE_DBM_HZ + 10 * math.log10(bandwidth_hz) + figure_db + snr_db
    elif bandwidth_hz is None and figure_db is None and snr_db is None:
        return receiver.sensitivity_dbm
    given = [name for name in _NOISE_FIELDS if getattr(receiver, name) is not None]
    choice = "Give sensitivity_dbm, or all of bandwidth_hz, noise_figure_db and required_snr_db"
    if receiver.sensitivity_dbm is not None:
        raise Refusal("conflicting_fields", f"/{given[0]}", f"{choice}; not both.")
    absent = next(name for name in _NOISE_FIELDS if name not in given) if given else "sensitivity_dbm"
    raise Refusal("missing_field", f"/{absent}", f"{choice}.")
