"""Many link budgets on one channel, as columns."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.base import AnswerWarning, EstimatedAnswer, Reply, Request, Some, is_none
from api_schemas.planning import LinkBudgetRequest

Numbers = Some[float] | None
Results = Annotated[list[float | None] | None, Field(exclude_if=is_none)]
OutputName = Literal[
    "eirp_dbm",
    "path_loss_db",
    "rx_power_dbm",
    "sensitivity_dbm",
    "margin_db",
    "snr_db",
    "doppler_hz",
    "shadowing_sigma_db",
    "outage",
    "availability",
    "lcr_hz",
    "afd_s",
    "required_margin_db",
    "meets_target",
    "max_path_loss_db",
    "max_distance_m",
    "building_entry_loss_db",
    "gas_loss_db",
    "diffraction_loss_db",
    "relative_error",
    "verdict",
]


class LinkColumns(Request):
    """Lists of one length, with a value for each link. Each has the meaning and limits of that field of `link`."""

    distance_m: Numbers = None
    """The ground distance in metres."""
    frequency_mhz: Numbers = None
    """The carrier frequency in MHz."""
    loss_db: Numbers = None
    """The path loss in dB, for the model fixed."""
    base_height_m: Numbers = None
    """The base station's antenna height in metres."""
    terminal_height_m: Numbers = None
    """The terminal's antenna height in metres."""
    tx_power_dbm: Numbers = None
    """Transmit power in dBm."""
    tx_gain_dbi: Numbers = None
    """Transmit antenna gain in dBi."""
    tx_loss_db: Numbers = None
    """Transmit feeder loss in dB."""
    rx_gain_dbi: Numbers = None
    """Receive antenna gain in dBi."""
    rx_loss_db: Numbers = None
    """Receive feeder loss in dB."""
    other_losses_db: Numbers = None
    """Body, building and other losses in dB."""
    gas_loss_db: Numbers = None
    """Your own figure for the gases, in dB."""
    diffraction_loss_db: Numbers = None
    """Your own figure for diffraction, in dB."""
    sensitivity_dbm: Numbers = None
    """The receiver's sensitivity in dBm."""
    shadowing_sigma_db: Numbers = None
    """The standard deviation of shadowing in dB."""
    location_probability: Numbers = None
    """The share of places at which the target is to be met, as a fraction."""
    indoor_distance_m: Numbers = None
    """How far the terminal is from the outer wall in metres, for the building entry model tr38901."""
    k_factor_db: Numbers = None
    """The K-factor in dB, of every branch whose law has one."""
    m: Numbers = None
    """Nakagami's m (a number), of every branch with that law."""
    interferer_inr_db: Numbers = None
    """The first of interferers_inr_db, in dB."""
    speed_kmh: Numbers = None
    """The terminal's speed in km/h."""
    target_availability: Numbers = None
    """The availability wanted, as a fraction."""
    target_margin_db: Numbers = None
    """The least margin wanted, in dB."""
    max_eirp_dbm: Numbers = None
    """The greatest EIRP allowed, in dBm."""


class LinkBudgetColumnsRequest(Request):
    """Many links that differ only in some numbers."""

    link: LinkBudgetRequest
    """A whole link-budget request: all that the links share."""
    columns: LinkColumns
    """The numbers that differ. They replace those of `link`, row by row."""
    outputs: Some[OutputName] | None = None
    """The results wanted. All unless given."""


class ResultColumns(Reply):
    """The results that were asked for, with a value for each link. Each means what it does in link-budget's answer."""

    eirp_dbm: Results = None
    """Effective isotropic radiated power in dBm."""
    path_loss_db: Results = None
    """The median path loss in dB."""
    rx_power_dbm: Results = None
    """Branch 1's mean received power in dBm."""
    sensitivity_dbm: Results = None
    """The receiver's sensitivity in dBm."""
    margin_db: Results = None
    """Received power over sensitivity, in dB."""
    snr_db: Results = None
    """Branch 1's mean power over the noise, in dB."""
    doppler_hz: Results = None
    """The maximum Doppler shift in Hz."""
    shadowing_sigma_db: Results = None
    """The shadowing that was used, in dB."""
    outage: Results = None
    """The share of time below the sensitivity, as a fraction."""
    availability: Results = None
    """The share of time above the sensitivity, as a fraction."""
    lcr_hz: Results = None
    """Outages per second (Hz)."""
    afd_s: Results = None
    """The average length of an outage in seconds."""
    required_margin_db: Results = None
    """The margin that the target needs, in dB."""
    meets_target: list[bool | None] | None = Field(default=None, exclude_if=is_none)
    """Whether the link meets its target. Null where it would, but a doubt stands."""
    max_path_loss_db: Results = None
    """The greatest path loss that meets the target, in dB."""
    max_distance_m: Results = None
    """The greatest distance that meets the target, in metres."""
    building_entry_loss_db: Results = None
    """The building entry loss in dB."""
    gas_loss_db: Results = None
    """The loss in the gases that was counted, in dB."""
    diffraction_loss_db: Results = None
    """The diffraction loss that was counted, in dB."""
    relative_error: Results = None
    """An estimate of the relative error of the link's worst value, as a fraction."""
    verdict: list[str | None] | None = Field(default=None, exclude_if=is_none)
    """pass, fail or check."""


class RowsWarning(AnswerWarning):
    """One kind of warning. The message is that of its first row."""

    count: int
    """The count of rows that have it."""
    rows: list[int]
    """The first 20 of them, each as a count from 0."""


class LinkBudgetColumnsAnswer(EstimatedAnswer):
    """The budgets, by columns."""

    warnings: list[RowsWarning]  # type: ignore[assignment]
    """Each kind once. Empty when all is well."""
    columns: ResultColumns
    """A list for each result."""
    assumed: list[str] = Field(default_factory=list)
    """The defaults that any of the links rests on, in words."""
