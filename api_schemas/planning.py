"""Link budgets."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import Codes, Decibels, EstimatedAnswer, Reply, Request
from api_schemas.channel import Frequency
from api_schemas.margins import Channel, Share
from api_schemas.path_loss import BuildingEntry, PathLoss

OwnLoss = Annotated[float, Field(ge=0, le=1000)]


class Receiver(Request):
    sensitivity_dbm: Decibels | None = None
    """The least power that the receiver can use, in dBm."""
    bandwidth_hz: Annotated[float, Field(ge=1e-6, le=1e13)] | None = None
    """The noise bandwidth in Hz."""
    noise_figure_db: Annotated[float, Field(ge=0, le=500)] | None = None
    """The receiver's noise figure in dB."""
    required_snr_db: Decibels | None = None
    """The signal-to-noise ratio that the receiver needs, in dB."""


class Radios(Receiver):
    tx_power_dbm: Decibels
    """Transmit power in dBm."""
    tx_gain_dbi: Decibels = 0
    """Transmit antenna gain in dBi."""
    tx_loss_db: Decibels = 0
    """Transmit feeder loss in dB."""
    rx_gain_dbi: Decibels = 0
    """Receive antenna gain in dBi."""
    rx_loss_db: Decibels = 0
    """Receive feeder loss in dB."""
    other_losses_db: Decibels = 0
    """Body, building and other losses in dB."""


class LinkBudgetRequest(Radios, Channel):
    """One link. Give `sensitivity_dbm`, or the bandwidth, noise figure and required SNR."""

    frequency_mhz: Frequency
    """The carrier frequency in MHz."""
    distance_m: Annotated[float, Field(gt=0, le=1e15)] | None = None
    """The ground distance in metres, or the slant range to an end over 20 km high. Optional with a fixed loss."""
    path_loss: PathLoss
    """The path-loss model."""
    gas_loss_db: OwnLoss | None = None
    """Your own figure for oxygen and water vapour, in dB. Of this and the computed one, the larger counts."""
    diffraction_loss_db: OwnLoss | None = None
    """Your own figure for diffraction, in dB. Of this and the one computed for level ground, the larger counts."""
    target_availability: Share | None = None
    """The availability wanted, as a fraction: 0.999 for 99.9 %."""
    target_margin_db: Decibels | None = None
    """The least margin wanted, in dB. It gives a verdict by itself; beside another target the larger need counts."""
    max_eirp_dbm: Decibels | None = None
    """The greatest EIRP allowed, in dBm. A link above it does not meet its target."""
    building_entry: BuildingEntry | None = None
    """The loss into a building, for a terminal indoors."""
    accept: Codes | None = None
    """The codes of doubts that you have looked into. They stay plain warnings, and do not make a verdict check."""


class LineItem(Reply):
    """One line of a link budget."""

    label: str
    """The line's name, for people."""
    value_db: float
    """What the line adds to the total, in dB; a loss is negative."""
    running_total: float
    """The total after this line, in `unit`."""
    unit: str
    """dBm down to the received power, then dB of margin."""


class LinkBudgetAnswer(EstimatedAnswer):
    """The budget. The fields from `required_margin_db` to `max_distance_m` need a target."""

    eirp_dbm: float
    """Effective isotropic radiated power in dBm."""
    path_loss_db: float
    """The model's median path loss in dB, without the gases and diffraction."""
    rx_power_dbm: float
    """Branch 1's mean received power in dBm."""
    sensitivity_dbm: float
    """The receiver's sensitivity in dBm."""
    margin_db: float
    """Received power over sensitivity, in dB."""
    snr_db: float | None = None
    """Branch 1's mean power over the noise, in dB. Null unless the noise is given."""
    doppler_hz: float | None
    """The maximum Doppler shift in Hz. Null without motion."""
    shadowing_sigma_db: float
    """The shadowing that was used, with that of any building entry, in dB."""
    outage: float
    """The share of time below the sensitivity, as a fraction."""
    availability: float
    """The share of time above the sensitivity, as a fraction."""
    lcr_hz: float | None
    """Outages per second (Hz). Null without motion."""
    afd_s: float | None
    """The average length of an outage in seconds. Null without motion."""
    required_margin_db: float | None
    """The margin that the target needs, in dB."""
    meets_target: bool | None
    """Whether the margin is at least the required margin, and the EIRP within any limit. Null where they are, but a
    doubt stands."""
    max_path_loss_db: float | None
    """The greatest `path_loss_db` that meets the target, in dB."""
    max_distance_m: float | None
    """The greatest distance that meets the target, in metres. Null with a fixed loss."""
    line_items: list[LineItem]
    """The budget line by line, from transmit power to the margin left."""
    building_entry_loss_db: float | None = None
    """The building entry loss in dB. Null without `building_entry`."""
    gas_loss_db: float = 0
    """The loss in oxygen and water vapour that was counted, in dB."""
    diffraction_loss_db: float = 0
    """The diffraction loss that was counted, in dB."""
    verdict: str | None = None
    """pass or fail; or check, while a warning with `is_doubt` could turn it. Null without a target."""
    assumed: list[str] = Field(default_factory=list)
    """The defaults that the answer rests on, in words."""
