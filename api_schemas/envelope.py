"""Statistics of one envelope, and of two."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.base import ChannelAnswer, Degrees, EstimatedAnswer, Level, Magnitude, Reply, Some, Values
from api_schemas.channel import MOST_BRANCHES, BranchPair, CombinerName, DelaySpread, Fading, Scattered

Order = Annotated[float, Field(ge=0.01, le=100)]


class EnvelopeRequest(Scattered):
    """One branch at a list of levels."""

    fading: Fading
    """The fading law."""
    levels_db: Some[Level]
    """Levels in dB, on the same reference as the mean power."""
    moment_orders: Some[Annotated[float, Field(ge=-100, le=100)]] | None = None
    """Orders k (no unit) of the moments E[R^k] to give."""


class FadeStatistics(Reply):
    outage: list[float]
    """The share of time below each level, as a fraction."""
    lcr_hz: Values | None
    """The level crossing rate: fades per second (Hz). Null without motion."""
    afd_s: Values | None
    """The average fade duration in seconds. Null without motion."""


class EnvelopeAnswer(EstimatedAnswer, ChannelAnswer, FadeStatistics):
    """Lists follow `levels_db`, but for `moments`."""

    levels_db: list[float]
    """The levels asked for, in dB."""
    pdf: Values
    """The probability density, per unit of linear envelope."""
    moments: Values | None
    """E[R^k] for each of `moment_orders`, in units of linear envelope to the k."""


class JointPdfRequest(BranchPair):
    """Two branches at pairs of envelope values, or on a grid."""

    r1: Some[Magnitude]
    """Linear envelopes of branch 1."""
    r2: Some[Magnitude]
    """Linear envelopes of branch 2."""
    grid: bool = False
    """True takes every r1 with every r2, r1 slowest. False pairs the lists up."""
    phase1_deg: Some[Degrees] | None = None
    """Phases of branch 1's Gaussian in degrees, one for each r1. Needs μ = 1."""
    phase2_deg: Some[Degrees] | None = None
    """Phases of branch 2's Gaussian in degrees, one for each r2."""


class PairAnswer(ChannelAnswer):
    power_correlation: float
    """δ = |ρ|² between the scattered parts of branches 1 and 2, as a fraction."""


class JointPdfAnswer(PairAnswer, EstimatedAnswer):
    """One value for each pair or grid point."""

    pdf: Values
    """The joint density, per unit of each linear envelope."""
    cdf: list[float]
    """The probability that both envelopes are at or below their values, as a fraction."""
    envelope_phase_pdf: Values | None
    """The joint density of envelopes and phases, per unit of each envelope and per radian of each phase."""


class CorrelationRequest(BranchPair):
    """The correlation of R1^p with R2^q."""

    p: Order = 1
    """The power of branch 1's envelope (no unit)."""
    q: Order = 1
    """The power of branch 2's envelope (no unit)."""


class CorrelationAnswer(PairAnswer):
    """How alike the two branches are."""

    coefficient: float
    """The correlation coefficient of R1^p and R2^q, as a fraction."""
    joint_moment: float | None
    """E[R1^p R2^q], in units of linear envelope to the p + q."""


class CoherenceRequest(Scattered):
    """How far apart two branches of the same fading must be."""

    fading: Fading
    """The fading law: rayleigh, weibull, nakagami or alpha_mu. For the phase, rayleigh or nakagami."""
    threshold: float = Field(default=0.5, ge=1e-6, le=0.999999)
    """The correlation to fall to, as a fraction."""
    delay_spread_s: DelaySpread | None = None
    """The rms delay spread in seconds, for `bandwidth_hz`."""
    axis_angle_deg: Degrees = 90
    """Angle between the antenna axis and the motion, in degrees. At the base, between the axis and azimuth 0."""
    statistic: Literal["envelope", "phase"] = "envelope"
    """What is correlated: the envelopes, or the phases, as in the `correlation` of `phase-difference`."""


class CoherenceAnswer(ChannelAnswer):
    """The least separations at which the correlation falls to the threshold; null where it never does."""

    distance_wavelengths: float | None
    """The coherence distance in wavelengths."""
    distance_m: float | None
    """The coherence distance in metres. Needs `frequency_mhz`."""
    time_s: float | None
    """The coherence time in seconds. Needs motion."""
    bandwidth_hz: float | None
    """The coherence bandwidth in Hz. Needs `delay_spread_s`."""


class CombinerRequest(BranchPair):
    """Diversity combiners at a list of levels."""

    branches: list[Fading] = Field(min_length=2, max_length=MOST_BRANCHES, fail_fast=True)
    """The fading of each branch, one for each antenna."""
    levels_db: Some[Level]
    """Levels in dB, on the same reference as the mean powers."""
    combiners: list[CombinerName] = Field(
        default=["none", "sc", "egc", "mrc"], min_length=1, max_length=16, fail_fast=True
    )
    """Any of none (branch 1 alone), sc (selection), egc (equal gain) and mrc (maximal ratio)."""


class OfCombiner(Reply):
    combiner: CombinerName
    """The combiner."""


class CombinerCurve(FadeStatistics, OfCombiner):
    """One combiner's output. Lists follow `levels_db`."""


class CombinerAnswer(PairAnswer, EstimatedAnswer):
    """A curve for each combiner."""

    levels_db: list[float]
    """The levels asked for, in dB."""
    curves: list[CombinerCurve]
    """In the order asked."""
