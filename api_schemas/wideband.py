"""A signal that is wide enough to see several fades at once."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from api_schemas.base import Decibels, Request
from api_schemas.channel import DelaySpread

_OnePerTap = Field(min_length=1, max_length=64, fail_fast=True)
CodeRate = Annotated[float, Field(ge=0.05, le=0.95)]
CodedModulation = TypeAliasType("CodedModulation", Literal["qpsk", "qam16", "qam64", "qam256", "qam1024", "ideal"])


class ExponentialProfile(Request):
    """Power that falls exponentially with delay."""

    kind: Literal["exponential"]
    """How the delay profile is given."""
    delay_spread_s: DelaySpread
    """The rms delay spread in seconds: 5e-8 for 50 ns."""


class StandardProfile(Request):
    """A profile of 3GPP TS 36.104 (EPA, EVA, ETU) or TR 38.901 (TDL-A, TDL-B, TDL-C)."""

    kind: Literal["standard"]
    """How the delay profile is given."""
    name: Literal["epa", "eva", "etu", "tdl_a", "tdl_b", "tdl_c"]
    """The profile. The three TDL profiles need `delay_spread_s`."""
    delay_spread_s: DelaySpread | None = None
    """The rms delay spread of a TDL profile in seconds: 3e-7 for 300 ns."""


class TapsProfile(Request):
    """Taps that fade independently. A direct path arrives with the earliest."""

    kind: Literal["taps"]
    """How the delay profile is given."""
    delays_s: Annotated[list[Annotated[float, Field(ge=0, le=1000)]], _OnePerTap]
    """Each tap's delay in seconds."""
    powers_db: Annotated[list[Decibels], _OnePerTap]
    """Each tap's mean power in dB. Only differences matter."""


DelayProfile = TypeAliasType(
    "DelayProfile", Annotated[ExponentialProfile | StandardProfile | TapsProfile, Field(discriminator="kind")]
)


class Wideband(Request):
    """Frequency-selective fading. Each branch's law is then its law at one frequency, and needs α = 2."""

    delay_profile: DelayProfile
    """How the scattered power is spread over delay."""
    bandwidth_hz: Annotated[float, Field(ge=1e-6, le=1e13)] | None = None
    """The band that the signal occupies, in Hz. A link budget's own `bandwidth_hz` unless given."""
    receiver: Literal["ofdm", "matched_filter"] = "ofdm"
    """Coded OFDM, as in LTE, NR and Wi-Fi, or a matched filter (a rake receiver), which collects all the power."""
    modulation: CodedModulation | None = None
    """The modulation of OFDM's subcarriers. Needs `code_rate`, but for ideal, which carries log2(1 + SNR). Unless
    given, it is the QAM that works at the required SNR at a code rate of 0.75."""
    code_rate: CodeRate | None = None
    """The code rate, as a fraction. Needs `modulation`."""
    required_snr_db: Decibels | None = None
    """For OFDM with no `code_rate`: the SNR needed, in dB. The request's own, or each mode's, unless given."""
