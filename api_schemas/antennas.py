"""Real antennas, by their S-parameters or their far fields."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import EstimatedAnswer, Reply, Request
from api_schemas.channel import CombinerName, Fading, Frequency, Matrix, Separation
from api_schemas.margins import Share

MOST_PORTS = 16
Efficiencies = Annotated[
    list[Annotated[float, Field(ge=1e-6, le=1)]], Field(min_length=1, max_length=MOST_PORTS, fail_fast=True)
]


class SMatrix(Request):
    """The S-parameters of 2 to 16 ports at one frequency, referred to the receivers' impedance."""

    real: Matrix
    """The real parts, row by row (no unit)."""
    imag: Matrix
    """The imaginary parts, row by row (no unit)."""


class AntennaOptions(Request):
    radiation_efficiencies: Efficiencies | None = None
    """With S-parameters: the share of its accepted power that each port radiates, as a fraction. 1 unless given."""
    combiners: list[CombinerName] = Field(default=["sc", "mrc"], min_length=1, max_length=4, fail_fast=True)
    """Any of none (port 1 alone), sc, egc and mrc. The last one goes into `channel`."""
    availability: Share = 0.99
    """The availability at which the gains are read, as a fraction."""


class AntennasRequest(AntennaOptions):
    """The diversity that coupled antennas give."""

    s_matrix: SMatrix
    """The S-parameters of the antennas' ports."""


class AntennasFileOptions(AntennaOptions):
    frequency_mhz: Frequency | None = None
    """Answer only the file's frequency nearest to this one, in MHz."""
    xpr_db: float = Field(default=0, ge=-50, le=50)
    """With far fields: the power that arrives in θ (vertical) over that in φ (horizontal) polarisation, in dB."""
    mean_elevation_deg: float = Field(default=0, ge=-90, le=90)
    """With `elevation_spread_deg`: the elevation about which the waves arrive, in degrees above the horizon."""
    elevation_spread_deg: Annotated[float, Field(ge=1, le=1000)] | None = None
    """With far fields: the standard deviation of the waves' elevation in degrees. A uniform field unless given."""


class AntennaChannel(Reply):
    """Fields of a `fade-margin`, `link-budget` or `network` request."""

    branches: list[Fading]
    """A Rayleigh branch for each port, with its power relative to port 1."""
    separation: Separation
    """The correlation matrix of the ports."""
    combiner: CombinerName
    """The last of `combiners`."""


class AntennaDiversity(Reply):
    total_efficiency: list[float]
    """The share of the power offered to each port that is radiated, as a fraction."""
    meg_db: list[float]
    """Each port's mean effective gain in dB. An ideal antenna has −3 dB in a uniform field."""
    ecc: list[list[float]]
    """The envelope correlation coefficient |ρ|² of each pair of ports, as a fraction."""
    ecc_upper: list[list[float]] | None
    """The most that the ECC can be if the losses are correlated, as a fraction. Null without
    `radiation_efficiencies`."""
    effective_gain_db: list[float] | None
    """For each combiner, the margin saved over one ideal antenna, in dB. Null if far fields leave out coupling."""
    apparent_gain_db: list[float]
    """For each combiner, the margin saved over the strongest port alone, in dB. It hides the loss to coupling."""
    channel: AntennaChannel
    """The ports as a channel, to merge into a planning request."""
    rx_gain_dbi: float
    """Port 1's mean effective gain in dBi. It goes with `channel` in a budget, in place of the antenna's own gain."""


class AntennasAnswer(AntennaDiversity, EstimatedAnswer):
    """What the antennas give in Rayleigh fading."""

    assumed: list[str]
    """What the answer rests on, in words."""


class AtFrequency(Reply):
    frequency_mhz: float | None
    """The frequency in MHz. Null for far fields in CSV, which name none, unless it is given."""


class AntennasAtFrequency(AntennaDiversity, AtFrequency):
    """What the antennas give at one frequency."""


class AntennasFileAnswer(EstimatedAnswer):
    """What the antennas give in Rayleigh fading, across the band."""

    frequencies: list[AntennasAtFrequency]
    """Each frequency of the files, or the one that was asked for."""
    assumed: list[str]
    """What the answer rests on, in words."""
