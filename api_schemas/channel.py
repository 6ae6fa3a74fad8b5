"""Fading laws, motion, separation and scattering: the objects that queries share.

Where two fields exclude each other, both default to None: generated clients send declared defaults.
"""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from api_schemas.base import Decibels, Degrees, Request, is_none

ALPHA_RANGE = (0.1, 100.0)
MU_RANGE = (0.5, 1000.0)
K_FACTOR_RANGE_DB = (-50.0, 50.0)
MOST_WAVELENGTHS = 1e6
MOST_BRANCHES = 64

Alpha = Annotated[float, Field(ge=ALPHA_RANGE[0], le=ALPHA_RANGE[1])]
Mu = Annotated[float, Field(ge=MU_RANGE[0], le=MU_RANGE[1])]
Frequency = Annotated[float, Field(ge=1e-6, le=1e7)]
DelaySpread = Annotated[float, Field(ge=0, le=1000)]
CombinerName = TypeAliasType("CombinerName", Literal["none", "sc", "egc", "mrc"])


class _Law(Request):
    model: str
    mean_power_db: Decibels | None = Field(default=None, exclude_if=is_none)
    """Mean power in dB, on the same reference as the levels (dBm will do). 0 unless this or `scale` is given."""
    scale: Annotated[float, Field(ge=1e-25, le=1e25)] | None = Field(default=None, exclude_if=is_none)
    """Instead of `mean_power_db`: E[R^α]^(1/α) as a linear envelope; where α is 2, the rms."""


class RayleighFading(_Law):
    """Many scattered waves and no direct path."""

    model: Literal["rayleigh"]
    """The fading law."""


class WeibullFading(_Law):
    """Rayleigh fading seen through a power law."""

    model: Literal["weibull"]
    """The fading law."""
    alpha: Alpha
    """The shape α (no unit). 2 is Rayleigh, and larger fades less."""


class NakagamiFading(_Law):
    """The sum of the powers of m clusters of waves."""

    model: Literal["nakagami"]
    """The fading law."""
    m: Mu
    """The shape m (no unit). 1 is Rayleigh, and larger fades less."""


class AlphaMuFading(_Law):
    """The family that holds both Weibull (μ = 1) and Nakagami-m (α = 2)."""

    model: Literal["alpha_mu"]
    """The fading law."""
    alpha: Alpha
    """The power-law shape α (no unit)."""
    mu: Mu
    """The cluster count μ (no unit)."""


class RiceFading(_Law):
    """A direct path over Rayleigh fading."""

    model: Literal["rice"]
    """The fading law."""
    k_factor_db: float = Field(ge=K_FACTOR_RANGE_DB[0], le=K_FACTOR_RANGE_DB[1])
    """Direct over scattered power, in dB."""


class KappaMuFading(_Law):
    """μ clusters of waves, each with a direct path. Rice is μ = 1."""

    model: Literal["kappa_mu"]
    """The fading law."""
    k_factor_db: float = Field(ge=K_FACTOR_RANGE_DB[0], le=K_FACTOR_RANGE_DB[1])
    """κ: direct over scattered power, in dB."""
    mu: Mu
    """The cluster count μ (no unit)."""


class EtaMuFading(_Law):
    """Two sets of μ clusters, of unequal power. η = 1 is Nakagami with m = 2μ."""

    model: Literal["eta_mu"]
    """The fading law."""
    eta: float = Field(ge=1e-4, le=1e4)
    """The first set's power over the second's, η (no unit)."""
    mu: Mu
    """The cluster count μ of each set (no unit)."""


class HoytFading(_Law):
    """Nakagami-q: in-phase and quadrature parts of unequal power, which fades more than Rayleigh."""

    model: Literal["hoyt"]
    """The fading law."""
    q: float = Field(ge=0.01, le=1)
    """The weaker part's rms over the stronger's (no unit). 1 is Rayleigh."""


Fading = TypeAliasType(
    "Fading",
    Annotated[
        RayleighFading
        | WeibullFading
        | NakagamiFading
        | AlphaMuFading
        | RiceFading
        | KappaMuFading
        | EtaMuFading
        | HoytFading,
        Field(discriminator="model"),
    ],
)
Branches = Annotated[list[Fading], Field(min_length=1, max_length=MOST_BRANCHES, fail_fast=True)]


class IndependentSeparation(Request):
    """Branches that fade independently."""

    kind: Literal["independent"]
    """How the branches are related."""


class PowerCorrelationSeparation(Request):
    """A given δ between every pair of branches, as in polarisation diversity."""

    kind: Literal["power_correlation"]
    """How the branches are related."""
    coefficient: float = Field(ge=0, le=1)
    """The power correlation δ = |ρ|², as a fraction."""


class EnvelopeCorrelationSeparation(Request):
    """A given correlation of every pair of α-μ envelopes. Two branches may differ in α, and then cannot reach 1."""

    kind: Literal["envelope_correlation"]
    """How the branches are related."""
    coefficient: float = Field(ge=0, le=1)
    """The correlation coefficient of the two linear envelopes, as a fraction."""


class GeometrySeparation(Request):
    """Each branch the same step from the one before, in space, time or frequency: a uniform linear array."""

    kind: Literal["geometry"]
    """How the branches are related."""
    spacing_wavelengths: Annotated[float, Field(ge=0, le=MOST_WAVELENGTHS)] | None = None
    """Antenna spacing in wavelengths. 0 unless this or `spacing_m` is given."""
    spacing_m: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """Antenna spacing in metres. Needs `frequency_mhz`."""
    axis_angle_deg: Degrees = 90
    """Angle between the antenna axis and the motion, in degrees. At 0, branch 2 trails branch 1."""
    time_lag_s: float = Field(default=0, ge=-1e9, le=1e9)
    """How much later branch 2 is sampled, in seconds. Needs motion."""
    frequency_offset_hz: float = Field(default=0, ge=-1e13, le=1e13)
    """Branch 2's carrier less branch 1's, in Hz. Needs `delay_spread_s`."""
    delay_spread_s: DelaySpread | None = None
    """The rms delay spread of an exponential delay profile, in seconds."""
    cross_polar: bool = False
    """True pairs the branches as two polarisations that fade independently. The step is then from pair to pair."""


_OnePerBranch = Field(min_length=1, max_length=MOST_BRANCHES, fail_fast=True)
Places = Annotated[list[Annotated[float, Field(ge=-1e9, le=1e9)]], _OnePerBranch]
Matrix = Annotated[list[Annotated[list[Annotated[float, Field(ge=-1e9, le=1e9)]], _OnePerBranch]], _OnePerBranch]


class ArraySeparation(Request):
    """Each antenna at a place of its own. Give the places in wavelengths, or in metres."""

    kind: Literal["array"]
    """How the branches are related."""
    x_wavelengths: Places | None = None
    """Each antenna's place along the motion, in wavelengths."""
    y_wavelengths: Places | None = None
    """Each antenna's place across the motion, in wavelengths."""
    x_m: Places | None = None
    """Each antenna's place along the motion, in metres. Needs `frequency_mhz`."""
    y_m: Places | None = None
    """Each antenna's place across the motion, in metres."""
    cross_polar: bool = False
    """True pairs the branches as two polarisations that fade independently. List one place for each pair."""


class MatrixSeparation(Request):
    """The correlation E[G_i G_k*] of the complex gains, as 3GPP prints it: Hermitian, with a unit diagonal."""

    kind: Literal["matrix"]
    """How the branches are related."""
    real: Matrix
    """The real parts, row by row (no unit). An entry of 0.9 is a power correlation of 0.81."""
    imag: Matrix | None = None
    """The imaginary parts, row by row (no unit). 0 unless given."""


Separation = TypeAliasType(
    "Separation",
    Annotated[
        IndependentSeparation
        | PowerCorrelationSeparation
        | EnvelopeCorrelationSeparation
        | GeometrySeparation
        | ArraySeparation
        | MatrixSeparation,
        Field(discriminator="kind"),
    ],
)


class IsotropicScattering(Request):
    """Equal power from every azimuth."""

    kind: Literal["isotropic"]
    """Where the waves come from."""


class VonMisesScattering(Request):
    """Power ∝ exp(κ cos(φ − φ0)) over azimuth."""

    kind: Literal["von_mises"]
    """Where the waves come from."""
    kappa: float = Field(ge=0, le=1e4)
    """The concentration κ (no unit). 0 is isotropic, and the rms spread tends to 57.3°/√κ."""
    mean_angle_deg: Degrees
    """The mean azimuth φ0 in degrees from the direction of motion."""


class RaysScattering(Request):
    """Narrow clusters of waves at given azimuths, each with a Rayleigh amplitude."""

    kind: Literal["rays"]
    """Where the waves come from."""
    angles_deg: list[Degrees] = Field(min_length=1, max_length=4096, fail_fast=True)
    """Azimuths in degrees from the direction of motion."""
    powers_db: list[Decibels] = Field(min_length=1, max_length=4096, fail_fast=True)
    """The power at each azimuth in dB, antenna pattern included. Only differences matter."""


Scattering = TypeAliasType(
    "Scattering",
    Annotated[IsotropicScattering | VonMisesScattering | RaysScattering, Field(discriminator="kind")],
)


class Moving(Request):
    doppler_hz: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """The maximum Doppler shift in Hz. Give this or `speed_kmh`."""
    speed_kmh: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """The terminal's speed in km/h. Needs `frequency_mhz`."""
    frequency_mhz: Frequency | None = None
    """The carrier frequency in MHz."""


class Scattered(Moving):
    scattering: Scattering | None = None
    """Where the waves come from. Unless given, isotropic at a terminal, and at the base von Mises with a spread
    of 10°, from broadside to the row of antennas."""
    direct_path_angle_deg: Degrees | None = None
    """The azimuth of a direct path in degrees from the motion. Unless given, `mean_angle_deg` of von_mises, else 90."""
    antennas_at: Literal["terminal", "base"] | None = None
    """Where the antennas stand; terminal unless given. At the base, angles count from any fixed azimuth and say how
    the waves reach the mast, while fades follow a terminal that moves amid isotropic scattering."""


class BranchPair(Scattered):
    branches: list[Fading] = Field(min_length=2, max_length=2, fail_fast=True)
    """The fading of two branches. They must share μ (or m); α and power may differ."""
    separation: Separation
    """How the two branches are related."""
