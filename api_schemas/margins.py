"""The channel of a planning request, and the fade margin that it needs."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import ChannelAnswer, EstimatedAnswer, Some, Values, WholeNumber
from api_schemas.channel import Branches, CombinerName, Scattered, Separation
from api_schemas.wideband import Wideband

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
    fast_fading: bool = True
    """False leaves fast fading out, so that only shadowing moves the level."""
    tx_antennas: Annotated[int, Field(ge=1, le=8), WholeNumber] = 1
    """The count of transmit antennas that share the power and fade independently, as under Alamouti's code."""
    independent_attempts: Annotated[int, Field(ge=1, le=64), WholeNumber] = 1
    """The count of tries that fade independently under one shadowing. The outage is the chance that all fail."""
    wideband: Wideband | None = None
    """The delay profile and receiver of a wideband signal. Unless given, the whole band fades as one."""


class FadeMarginRequest(Channel):
    """The margin that a channel needs."""

    target_availabilities: Some[Share]
    """Availabilities as fractions: 0.999 for 99.9 %."""


class FadeMarginAnswer(EstimatedAnswer, ChannelAnswer):
    """Lists follow `target_availabilities`."""

    margin_db: list[float]
    """Branch 1's mean power over the sensitivity, in dB."""
    lcr_hz: Values | None
    """Outages per second (Hz) at that margin. Null without motion."""
    afd_s: Values | None
    """The average length of an outage at that margin, in seconds. Null without motion."""
    diversity_gain_db: list[float] | None
    """The margin saved over one antenna at each end, with all else the same, in dB. Null under OFDM where one
    antenna's μ is not whole."""
    frequency_diversity_gain_db: list[float] | None = None
    """The margin saved over flat fading on the same antennas, in dB. Null without `wideband`."""
