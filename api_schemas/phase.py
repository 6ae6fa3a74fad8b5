"""Phase crossings, FM noise, the densities of a signal with its slopes, and the phase difference of two branches."""

from pydantic import Field

from api_schemas.base import Answer, Degrees, EstimatedAnswer, Magnitude, Signed, Some, Values
from api_schemas.channel import BranchPair, Fading, Moving
from api_schemas.envelope import PairAnswer


class PhaseRequest(Moving):
    fading: Fading
    """The fading law. Scattering is isotropic, and a direct path has no Doppler shift."""
    direct_phase_deg: Degrees = 0
    """The phase of the direct path in degrees, for rice and kappa_mu."""


class GpcrRequest(PhaseRequest):
    """The generalized phase crossing rate. Needs motion."""

    phases_deg: Some[Degrees]
    """Phases in degrees."""
    r_min: Magnitude = 0
    """The lower edge of the band, as a linear envelope."""
    r_max: Magnitude | None = None
    """The upper edge of the band, as a linear envelope above `r_min`. Unbounded unless given."""


class GpcrAnswer(EstimatedAnswer):
    """Lists follow `phases_deg`."""

    rate_hz: Values
    """Upward crossings of the phase per second that the envelope spends inside the band (Hz)."""
    phase_pdf: Values
    """The density of the phase, per radian."""
    band_probability: float
    """The share of time inside the band, as a fraction."""


class FmNoiseRequest(PhaseRequest):
    """Random FM: the law of the phase's rate of change. Needs motion."""

    phase_rates_rad_s: Some[Signed]
    """Phase rates in rad/s."""
    phase_deg: Degrees | None = None
    """The phase in degrees whose upward crossings are meant. It matters for rice, kappa_mu, hoyt and eta_mu."""


class FmNoiseAnswer(Answer):
    """Lists follow `phase_rates_rad_s`."""

    pdf: Values
    """The density, per rad/s."""
    cdf: list[float]
    """The probability of a lower rate, as a fraction."""
    pdf_at_upcrossing: Values | None
    """The density at upward crossings of a phase, per rad/s. Null at μ = 0.5, or if it needs `phase_deg`."""
    cdf_at_upcrossing: list[float] | None
    """The probability of a lower rate at upward crossings, as a fraction. Null where their density is."""
    variance_rad2_s2: float | None
    """The variance in rad²/s². Infinite, so null, unless μ (or m) is above 1; for eta_mu, above 0.5."""
    relative_error: float | None = None
    """An estimate of the relative error of the worst value, as a fraction."""


class SignalDensityRequest(PhaseRequest):
    """The joint density of the variables given: polar or Cartesian ones, in lists that pair up. Slopes need motion."""

    r: Some[Magnitude] | None = None
    """Linear envelopes."""
    r_dot: Some[Signed] | None = None
    """Slopes of the envelope, in linear envelope per second. Needs `r`."""
    phases_deg: Some[Degrees] | None = None
    """Phases in degrees."""
    phase_rates_rad_s: Some[Signed] | None = None
    """Phase rates in rad/s."""
    at_upcrossing: bool = False
    """True takes the density at upward crossings of a phase, and allows only `r` and `phase_rates_rad_s`."""
    phase_deg: Degrees | None = None
    """For `at_upcrossing`: the phase that is crossed, in degrees. Needed for rice, kappa_mu, hoyt and eta_mu."""
    x: Some[Signed] | None = None
    """In-phase parts, in units of linear envelope. The Cartesian variables need α = 2."""
    y: Some[Signed] | None = None
    """Quadrature parts, in units of linear envelope."""
    x_dot: Some[Signed] | None = None
    """Slopes of the in-phase part, in linear envelope per second."""
    y_dot: Some[Signed] | None = None
    """Slopes of the quadrature part, in linear envelope per second."""


class SignalDensityAnswer(Answer):
    """One value for each point."""

    pdf: Values
    """The joint density, per unit of each variable given; per radian for a phase."""
    relative_error: float | None = None
    """An estimate of the relative error of the worst value, as a fraction."""


class PhaseDifferenceRequest(BranchPair):
    """The phase of branch 2 less that of branch 1."""

    branches: list[Fading] = Field(min_length=2, max_length=2, fail_fast=True)
    """Two Rayleigh branches, or two Nakagami branches of the same m. Their powers do not matter."""
    phases_deg: Some[Degrees] | None = None
    """Phase differences in degrees at which to give the density."""


class PhaseDifferenceAnswer(PairAnswer, EstimatedAnswer):
    """The law of the phase difference."""

    pdf: Values | None
    """The density at each of `phases_deg`, per radian. Fully correlated branches have none."""
    mean_deg: float | None
    """The mean direction in degrees, above -180 and up to 180. Null for uncorrelated branches."""
    rms_deg: float
    """The rms deviation from the mean direction in degrees, taken within ±180."""
    correlation: float
    """The mean cosine of that deviation, as a fraction."""
