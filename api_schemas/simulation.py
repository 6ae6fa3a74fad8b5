"""Simulated time series, and what is counted on them."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import ChannelAnswer, Degrees, Level, Reply, Some, Values, WholeNumber
from api_schemas.channel import CombinerName, Fading, Scattered, Separation
from api_schemas.envelope import OfCombiner


class SimulateRequest(Scattered):
    """A seeded time series built from plane waves. Needs motion."""

    branches: list[Fading] = Field(min_length=1, max_length=16, fail_fast=True)
    """The fading of up to 16 branches. 2μ (or 2m) must be whole, and the same unless the branches are independent."""
    separation: Separation | None = None
    """How the branches are related."""
    combiners: Annotated[list[CombinerName], Field(min_length=1, max_length=16, fail_fast=True)] | None = None
    """The combiners to count on. Unless given: all four for several branches, none for one."""
    levels_db: Some[Level]
    """Levels in dB, on the same reference as the mean powers."""
    duration_s: float = Field(ge=1e-12, le=1e12)
    """The length of the series in seconds."""
    sample_rate_hz: Annotated[float, Field(ge=1e-12, le=1e15)] | None = None
    """Samples per second (Hz). Unless given, fast enough to miss under 1 % of the fades at these levels."""
    seed: Annotated[int, Field(ge=0, le=2**53), WholeNumber] | None = None
    """The random seed (no unit). Drawn and returned unless given."""
    phases_deg: Some[Degrees] | None = None
    """Phases in degrees whose upward crossings to count on branch 1, under isotropic scattering."""
    trace: bool = False
    """True returns the samples too."""


class SimulatedCurve(OfCombiner):
    """Counts on one combiner's output. Lists follow `levels_db`."""

    outage: list[float]
    """The share of samples below each level, as a fraction."""
    lcr_hz: list[float]
    """Upward crossings per second (Hz)."""
    afd_s: Values
    """The average fade duration in seconds. Null where no fade ended."""
    outage_stderr: list[float]
    """The standard error of `outage`, as a fraction."""
    lcr_stderr_hz: list[float]
    """The standard error of `lcr_hz`, in Hz."""
    afd_stderr_s: Values
    """The standard error of `afd_s`, in seconds."""


class BranchTrace(Reply):
    """The samples of one branch."""

    envelope_db: list[float]
    """The envelope in dB."""
    phases_deg: list[float] | None
    """The phase in degrees; for a whole m above 1, in the first quadrant. Null where the model defines none."""


class Trace(Reply):
    """Evenly spaced samples, from time 0."""

    sample_rate_hz: float
    """Samples per second (Hz)."""
    branches: list[BranchTrace]
    """In the order of the request."""


class SimulateAnswer(ChannelAnswer):
    """What was counted."""

    seed: int
    """The seed (no unit) that repeats this run."""
    sample_rate_hz: float
    """The sample rate used, in Hz."""
    levels_db: list[float]
    """The levels asked for, in dB."""
    curves: list[SimulatedCurve]
    """In the order asked."""
    phase_crossing_rate_hz: list[float] | None
    """Upward crossings per second (Hz) of each of `phases_deg`."""
    phase_crossing_stderr_hz: list[float] | None
    """The standard error of `phase_crossing_rate_hz`, in Hz."""
    trace: Trace | None
    """The samples, when asked for."""
