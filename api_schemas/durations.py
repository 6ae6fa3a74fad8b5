"""How long fades last."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import ChannelAnswer, Decibels, EstimatedAnswer, Some, Values
from api_schemas.margins import Channel


class FadeDurationRequest(Channel):
    """A moving channel of up to 8 branches that share a whole μ, with no shadowing or interferers."""

    margin_db: Decibels | None = None
    """Branch 1's mean power over the sensitivity, in dB. A fade is a time below the sensitivity. Optional with a
    target rate."""
    durations_s: Some[Annotated[float, Field(ge=0, le=1e12)]]
    """Lengths of a fade, in seconds."""
    target_rate_hz: Annotated[float, Field(ge=1e-15, le=1e9)] | None = None
    """How often a fade may outlast each duration, per second (Hz): 1.157e-5 for once a day."""


class FadeDurationAnswer(EstimatedAnswer, ChannelAnswer):
    """Lists follow `durations_s`. `relative_error` is that of `outage`, `lcr_hz` and `afd_s`."""

    outage: float
    """The share of time below the sensitivity, as a fraction."""
    lcr_hz: float | None
    """Fades per second (Hz), of any length."""
    afd_s: float | None
    """The average length of a fade, in seconds."""
    exceedance: Values
    """The share of all fades that are longer than each duration, as a fraction. Null where no fade ever starts."""
    exceedance_stderr: Values
    """The standard error of `exceedance`, as a fraction."""
    rate_hz: Values
    """Fades per second (Hz) that are longer than each duration."""
    time_share: Values
    """The share of all time that is spent in fades longer than each duration, as a fraction."""
    followed_s: float | None
    """How long fades were followed, in seconds. Beyond it the values are extrapolated, and far beyond it they are
    null. Null where none was followed."""
    margin_db: float | None = None
    """The margin that the fields above are for, in dB: the request's, or else the largest required one."""
    required_margin_db: Values | None = None
    """The least margin, in dB, from which on fades longer than each duration come at no more than `target_rate_hz`.
    Null without a target. An entry is null where no margin gives that many."""
