"""A row's transmitter, receiver and distance, as the fields of a request."""

from typing import Any

import numpy as np

from service.files.headings.agreement import Part
from service.files.headings.match import Fit
from service.files.headings.sources import SET_RANK
from service.files.sheets.inputs import ABSENT_RANK, RowInputs
from service.files.tables.units import DIPOLE_DBI
from service.numerics.columns import Column, Mask, maximum
from service.queries.budget import COORDINATES, distance_between

ROUNDED_DB = 0.55  # how far a planner's own figure may be from ours, when it is written in whole decibels
NOISE = ("bandwidth_hz", "noise_figure_db", "required_snr_db")

_RADIATED = ("eirp_dbm", "erp_dbm")
_TRANSMITTER = ("tx_power_dbm", "tx_gain_dbi", "tx_loss_db")
_THERMAL_NOISE_DBM_HZ = -174  # as planners round it


def gains_and_targets(inputs: RowInputs) -> dict[str, Any]:
    fields = inputs.pick("rx_gain_dbi", "rx_loss_db", "other_losses_db")
    if "other_gains_db" in inputs:
        fields["rx_gain_dbi"] = fields.get("rx_gain_dbi", 0) + inputs["other_gains_db"]
    return fields | inputs.pick("target_availability", "target_margin_db", "max_eirp_dbm")


def feeders_db(inputs: RowInputs) -> dict[str, Column]:
    """The losses in hardware that name no end, by their headings."""
    parts = inputs.parts("other_losses_db")
    return {source.label: value for source, value in parts if source.heading.is_of_hardware and source.fit < Fit.NAMED}


def is_radiated(inputs: RowInputs) -> bool:
    """Whether the EIRP or the ERP stands for the transmitter."""
    return inputs.rank("tx_power_dbm") <= SET_RANK and inputs.rank("tx_power_dbm") < inputs.rank(*_RADIATED)


def transmitter_of(inputs: RowInputs) -> dict[str, Any]:
    eirp_dbm, erp_dbm = inputs.peek("eirp_dbm"), inputs.peek("erp_dbm")
    if not is_radiated(inputs):
        own_dbm = eirp_dbm if eirp_dbm is not None or erp_dbm is None else erp_dbm + DIPOLE_DBI
        reason = "it gives the transmit power, which with its gain and loss makes another EIRP"
        inputs.pass_over(_RADIATED, reason, where=np.logical_not(_is_own_eirp(inputs, own_dbm)))
        return inputs.pick(*_TRANSMITTER)

    inputs.skip(*_TRANSMITTER)  # the EIRP has them
    eirp_dbm = inputs["eirp_dbm"] if "eirp_dbm" in inputs else inputs["erp_dbm"] + DIPOLE_DBI
    differs = erp_dbm is None or abs(erp_dbm + DIPOLE_DBI - eirp_dbm) > ROUNDED_DB
    inputs.pass_over(["erp_dbm"], "it gives the EIRP", where=differs)
    for label, loss_db in feeders_db(inputs).items():
        text = (
            "'{0}' names no end, and was counted. If the EIRP has it already, rename '{0}=tx_loss_db'; if it is the "
            "receiver's, '{0}=rx_loss_db'."
        )
        inputs.report.warn_where(
            loss_db > 0, "direction_assumed", "/other_losses_db", text, label, worse_db=0, better_db=loss_db
        )
    return {"tx_power_dbm": eirp_dbm, "tx_gain_dbi": 0.0}


def _is_own_eirp(inputs: RowInputs, eirp_dbm: Column | None) -> Mask:
    """Whether it follows from the other columns. A body loss, or a feeder's that names no end, may be in it or not."""
    if eirp_dbm is None:
        return False
    power_dbm, gain_dbi, loss_db = (inputs.peek(name, 0) for name in _TRANSMITTER)
    feeders, body_db = list(feeders_db(inputs).values()), sum(value for _, value in inputs.losses_of(["body"]))
    is_same: Mask = False
    for feeder_db in (0, *feeders, sum(feeders), sum(feeders) / 2):
        missing_db = power_dbm + gain_dbi - loss_db - feeder_db - eirp_dbm
        is_same = is_same | (abs(missing_db) <= ROUNDED_DB) | (abs(missing_db - body_db) <= ROUNDED_DB)
    return is_same


def receiver_of(inputs: RowInputs, bandwidth_hz: Column | None) -> dict[str, Any]:
    """The sensitivity, or the noise. Whichever is not used must agree with the other."""
    figure_db, snr_db, own_dbm = map(inputs.peek, ("noise_figure_db", "required_snr_db", "sensitivity_dbm"))
    noise_dbm = None
    if bandwidth_hz is not None and figure_db is not None:
        noise_dbm = _THERMAL_NOISE_DBM_HZ + 10 * np.log10(np.maximum(bandwidth_hz, 1e-9)) + figure_db
    if "sensitivity_dbm" not in inputs and noise_dbm is None and "noise_floor_dbm" in inputs and snr_db is not None:
        inputs.pass_over(["noise_figure_db"], "it gives the noise floor", remedy="Give the bandwidth too")
        inputs.skip("bandwidth_hz")
        return {"sensitivity_dbm": inputs["noise_floor_dbm"] + inputs["required_snr_db"]}

    has_both = noise_dbm is not None and snr_db is not None and own_dbm is not None
    differs = abs(noise_dbm + snr_db - own_dbm) > ROUNDED_DB if has_both else True
    if noise_dbm is None and snr_db is not None and own_dbm is not None:
        noise_dbm = own_dbm - snr_db
    _compare_noise_floor(inputs, noise_dbm)
    own_rank, noise_rank = inputs.rank("sensitivity_dbm"), min(map(inputs.rank, NOISE[1:]))
    if own_rank == ABSENT_RANK or (
        has_both and noise_rank > own_rank and (noise_rank == Fit.NAMED or own_rank == SET_RANK)
    ):
        inputs.pass_over(["sensitivity_dbm"], "it gives the noise, and the two disagree", where=differs)
        return inputs.pick(*NOISE) | ({} if bandwidth_hz is None else {"bandwidth_hz": bandwidth_hz})

    reason = "it gives the sensitivity, and the two disagree" if has_both else "it gives the sensitivity"
    inputs.pass_over(NOISE, reason, where=differs, matters=has_both)
    return inputs.pick("sensitivity_dbm")


def _compare_noise_floor(inputs: RowInputs, noise_dbm: Column | None) -> None:
    """Beside a sensitivity or a noise figure it is a result, unless it is higher, as interference would make it."""
    rise_db = sum(value for _, value in inputs.losses_of(["interference", "noise"]))
    floor_dbm = inputs.peek("noise_floor_dbm")
    is_higher = noise_dbm is None or floor_dbm is None or floor_dbm > noise_dbm + rise_db + ROUNDED_DB
    remedy = "If it is a measured one, give it with the required SNR in place of the sensitivity"
    inputs.pass_over(["noise_floor_dbm"], "it gives the sensitivity otherwise", where=is_higher, remedy=remedy)


def distance_of(inputs: RowInputs) -> dict[str, Any]:
    """The field `distance_m`, as given or from the coordinates; or nothing."""
    is_stated = inputs.rank("distance_m") > SET_RANK
    if not all(inputs.peek(name) is not None if is_stated else name in inputs for name in COORDINATES):
        inputs.skip(*COORDINATES)  # one end's place is only a label
        return inputs.pick("distance_m")
    stated_m = inputs["distance_m"] if is_stated else None
    return {"distance_m": distance_between([inputs[name] for name in COORDINATES], stated_m, inputs.report)}


def with_own_loss(fields: dict[str, Any], name: str, parts: list[Part], more_db: Column = 0.0) -> dict[str, Any]:
    """Moves these of the further losses to a field that is held against our own figure, and not added to it."""
    own_db = maximum(sum(value for _, value in parts), 0.0)  # one with a minus sign stays a doubt
    return (
        fields | {name: own_db + more_db} | ({"other_losses_db": fields["other_losses_db"] - own_db} if parts else {})
    )
