"""Fade margins and link budgets."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import Decibels, EstimatedAnswer, Reply, Request, Some, Values
from api_schemas.channel import Branches, CombinerName, Frequency, Scattered, Separation
from api_schemas.path_loss import PathLoss

Share = Annotated[float, Field(ge=1e-9, le=0.999999999999)]
Inr = Annotated[float, Field(ge=-100, le=100)]


class Channel(Scattered):
    branches: Branches | None = None
    """One for each antenna; one Rayleigh branch unless given. Only the differences of their powers are used."""
    separation: Separation | None = None
    """How the branches are related."""
    combiner: CombinerName | None = None
    """How the branches are combined."""
    shadowing_sigma_db: Annotated[float, Field(ge=0, le=50)] | None = None
    """The standard deviation of log-normal shadowing in dB. 0 unless given."""
    location_probability: Share | None = None
    """The share of places at which availability is met, as a fraction. Unless given, shadowing is averaged."""
    shadowing_correlation: float = Field(default=1, ge=0, le=1)
    """How alike the branches' shadowing is, as a fraction. Below 1 they are separate sites: independent, under sc."""
    interferers_inr_db: Annotated[list[Inr], Field(min_length=1, max_length=64, fail_fast=True)] | None = None
    """Co-channel interferers with Rayleigh fading, each by its mean power over the noise at one antenna, in dB."""


class FadeMarginRequest(Channel):
    """The margin that a channel needs."""

    target_availabilities: Some[Share]
    """Availabilities as fractions: 0.999 for 99.9 %."""


class FadeMarginAnswer(EstimatedAnswer):
    """Lists follow `target_availabilities`."""

    margin_db: list[float]
    """Branch 1's mean power over the sensitivity, in dB."""
    lcr_hz: Values | None
    """Outages per second (Hz) at that margin. Null without motion."""
    afd_s: Values | None
    """The average length of an outage at that margin, in seconds. Null without motion."""
    diversity_gain_db: list[float]
    """The margin saved over branch 1 alone under the same shadowing and interference, in dB."""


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
    """The ground distance in metres. Optional with a fixed loss."""
    path_loss: PathLoss
    """The path-loss model."""
    target_availability: Share | None = None
    """The availability wanted, as a fraction: 0.999 for 99.9 %."""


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
    """The median path loss in dB."""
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
    """The shadowing that was used, in dB."""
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
    """Whether the margin is at least the required margin."""
    max_path_loss_db: float | None
    """The greatest path loss that meets the target, in dB."""
    max_distance_m: float | None
    """The greatest distance that meets the target, in metres. Null with a fixed loss."""
    line_items: list[LineItem]
    """The budget line by line, from transmit power to the margin left."""
