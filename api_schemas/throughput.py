"""What rate a link holds, and for how much of the time."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from api_schemas.base import ChannelAnswer, Decibels, EstimatedAnswer, Reply, Request, Some, Values
from api_schemas.margins import Channel
from api_schemas.wideband import CodedModulation, CodeRate

Modulation = TypeAliasType("Modulation", Literal["bpsk", "qpsk", "qam16", "qam64", "qam256"])


class Mode(Request):
    """One row of an adaptive link's table, such as a CQI or a spreading factor."""

    name: Annotated[str, Field(max_length=200)] | None = None
    """Your own label, returned with the mode."""
    snr_db: Decibels
    """The least SINR at which the mode works, in dB."""
    rate_mbps: float = Field(ge=0, le=1e12)
    """Its data rate in Mbit/s."""
    modulation: CodedModulation | None = None
    """Its modulation, for wideband OFDM. Needs `code_rate`, but for ideal."""
    code_rate: CodeRate | None = None
    """Its code rate as a fraction, for wideband OFDM. Needs `modulation`."""


class ThroughputRequest(Channel):
    """A channel at a list of mean signal-to-noise ratios."""

    mean_snr_db: Some[Decibels]
    """Branch 1's mean power over the noise, per symbol, in dB. Under shadowing, its median."""
    modes: Annotated[list[Mode], Field(min_length=1, max_length=256, fail_fast=True)] | None = None
    """The link's modes, by rising `snr_db`. The highest that works is in use."""
    modulation: Modulation | None = None
    """The modulation to give error rates for: uncoded, Gray mapped and coherently detected."""


class ModeUse(Reply):
    """How one mode fares. Lists follow `mean_snr_db`."""

    name: str | None
    """The mode's label."""
    availability: list[float]
    """The share of time in which this mode or a higher one works, as a fraction."""
    share: list[float]
    """The share of time in which this mode is in use, as a fraction."""
    dwell_s: Values | None
    """The average time in this mode before a change, in seconds. Null without motion."""


class ThroughputAnswer(EstimatedAnswer, ChannelAnswer):
    """Lists follow `mean_snr_db`, but for `modes`."""

    capacity_bps_hz: list[float]
    """The ergodic Shannon capacity in bit/s/Hz."""
    mean_rate_mbps: list[float] | None
    """The mean data rate in Mbit/s, with 0 below the lowest mode. Needs `modes`."""
    modes: list[ModeUse] | None
    """In the order of the request. Needs `modes`."""
    bit_error_rate: list[float] | None
    """The mean share of wrong bits, as a fraction. Needs `modulation`."""
    symbol_error_rate: list[float] | None
    """The mean share of wrong symbols, as a fraction. Needs `modulation`."""
