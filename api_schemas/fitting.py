"""From measured levels to a fading model."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.base import Answer, Reply, Request, WholeNumber
from api_schemas.channel import Fading, Separation

FEWEST_SAMPLES = 8
Samples = Annotated[list[Annotated[float, Field(ge=-1e12, le=1e12)]], Field(min_length=FEWEST_SAMPLES, fail_fast=True)]


class FitOptions(Request):
    sample_rate_hz: Annotated[float, Field(ge=1e-9, le=1e9)] | None = None
    """Samples per second (Hz), for the Doppler estimate."""
    local_mean_window: Annotated[int, Field(ge=3, le=10**9), WholeNumber] | None = None
    """Remove the mean power over a sliding window of this many samples, and report its spread as shadowing."""
    resolution_db: Annotated[float, Field(ge=0, le=20)] | None = None
    """The step in dB that readings were rounded to; 0 for none. Detected unless given."""


class FitRequest(FitOptions):
    """Levels measured at even intervals."""

    samples_db: Samples
    """Received levels in dB or dBm, in time order."""
    second_samples_db: Samples | None = None
    """A second branch's levels at the same instants, in dB or dBm."""


class FitCsvOptions(FitOptions):
    """Which numbers of a log file to fit."""

    column: str = Field(min_length=1, max_length=200, examples=["rssi"])
    """The column of levels: its name, or its number counted from 1."""
    second_column: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The column of a second branch, by name or number."""
    unit: Literal["db", "dbm", "power", "envelope"] = "db"
    """What the numbers are: dB (or dBm), linear power, or linear envelope."""
    missing: Annotated[str, Field(max_length=200)] | None = None
    """Values that mean no reading, such as 127, separated by commas. Blanks, -, NA and NaN always do."""
    filter_column: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """Use only the rows in which this column, by name or number, holds `filter_value`."""
    filter_value: Annotated[str, Field(max_length=200)] | None = None
    """The text that `filter_column` must hold."""


class Interval(Reply):
    """A 95 % confidence interval that allows for correlated samples."""

    parameter: str
    """The field of `fading` that it is for."""
    low: float
    """The lower end, in the parameter's unit."""
    high: float
    """The upper end, in the parameter's unit."""


class Fit(Reply):
    """One law, fitted by maximum likelihood."""

    fading: Fading
    """The fitted law, ready to paste into another request."""
    log_likelihood: float
    """In natural units: of the intervals for rounded readings, else of the density per dB."""
    aic: float
    """Akaike's criterion (no unit): twice the parameter count less twice the log likelihood. Lower is better."""
    ks_distance: float
    """The largest gap between the measured and the fitted cdf, as a fraction."""
    intervals: list[Interval]
    """One for each fitted parameter."""


class Distribution(Reply):
    """The cdf of the samples that were fitted, for plotting beside the laws."""

    levels_db: list[float]
    """Levels in dB."""
    outage: list[float]
    """The share of samples below each level, as a fraction."""


class FitAnswer(Answer):
    """Fitted laws, and what else the samples tell."""

    fits: list[Fit]
    """The laws of the first branch, best first."""
    doppler_hz: float | None
    """The maximum Doppler shift in Hz, from the crossing rate. Needs `sample_rate_hz`."""
    shadowing_sigma_db: float | None
    """The standard deviation of the local mean in dB. Needs `local_mean_window`."""
    branches: list[Fading] | None
    """Both branches, fitted with a common μ. Needs a second branch."""
    separation: Separation | None
    """The branches' power correlation. Needs a second branch."""
    samples_used: int
    """The count of samples fitted, outliers left out."""
    independent_samples: float
    """The count of independent samples that these are worth."""
    resolution_db: float
    """The rounding step that was assumed, in dB."""
    measured: Distribution
    """The first branch's measured cdf, after any local mean is removed."""


class FitCsvAnswer(FitAnswer):
    """A fit, with an account of the file's rows."""

    rows_used: int
    """The count of rows fitted."""
    rows_skipped: int
    """The count of rows filtered out, missing, unreadable or implausible."""
