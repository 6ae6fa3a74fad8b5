"""Phase crossings, FM noise and the densities of a signal with its slopes."""

from api_schemas.base import Answer, Degrees, EstimatedAnswer, Magnitude, Signed, Some, Values
from api_schemas.channel import Fading, Moving


class PhaseRequest(Moving):
    fading: Fading
    """The fading law: Rayleigh, Weibull or Nakagami."""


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


class FmNoiseAnswer(Answer):
    """Lists follow `phase_rates_rad_s`."""

    pdf: Values
    """The density, per rad/s."""
    cdf: list[float]
    """The probability of a lower rate, as a fraction."""
    pdf_at_upcrossing: Values | None
    """The density at upward crossings of a phase, per rad/s. Null at m = 0.5."""
    cdf_at_upcrossing: list[float] | None
    """The probability of a lower rate at upward crossings, as a fraction. Null at m = 0.5."""
    variance_rad2_s2: float | None
    """The variance in rad²/s². Infinite, so null, unless m > 1."""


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
