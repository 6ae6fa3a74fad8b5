"""From measured levels to a fading model."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.base import Answer, Decibels, Reply, Request, WholeNumber, is_none
from api_schemas.channel import CombinerName, Fading, Frequency, Separation
from api_schemas.corrections import Corrections, Latitude, Longitude, Name
from api_schemas.network import MOST_SITES, Direction, Site, SiteListOptions
from api_schemas.path_loss import LogDistanceLoss

FEWEST_SAMPLES = 8
Samples = Annotated[list[Annotated[float, Field(ge=-1e12, le=1e12)]], Field(min_length=FEWEST_SAMPLES, fail_fast=True)]
Readings = Annotated[
    list[Annotated[float, Field(ge=-1e12, le=1e12)] | None], Field(min_length=FEWEST_SAMPLES, fail_fast=True)
]
Distances = Annotated[list[Annotated[float, Field(ge=0, le=1e12)]], Field(min_length=FEWEST_SAMPLES, fail_fast=True)]
ColumnName = Annotated[str, Field(min_length=1, max_length=200)]


class TransmitterSite(Request):
    """Where the transmitter stands, or the fixed receiver of an uplink."""

    latitude_deg: Latitude
    """The latitude in degrees, north positive."""
    longitude_deg: Longitude
    """The longitude in degrees, east positive."""


class FitOptions(Request):
    sample_rate_hz: Annotated[float, Field(ge=1e-9, le=1e9)] | None = None
    """Samples per second (Hz), for the Doppler estimate. Taken from the times unless given."""
    local_mean_window: Annotated[int, Field(ge=3, le=10**9), WholeNumber] | None = None
    """Remove the mean power over a sliding window of this many samples, and report its spread as shadowing."""
    resolution_db: Annotated[float, Field(ge=0, le=20)] | None = None
    """The step in dB that readings were rounded to; 0 for none. Detected unless given."""
    speed_kmh: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """The terminal's speed in km/h. With `frequency_mhz` it sets the window to 40 wavelengths, unless one is given."""
    frequency_mhz: Frequency | None = None
    """The carrier frequency in MHz. From 10 GHz the gases are left out of `path_loss`, since a budget adds them."""
    eirp_dbm: Decibels | None = None
    """The transmitter's EIRP in dBm, plus the logging antenna's gain. With distances it gives `path_loss`."""
    direction: Direction | None = None
    """downlink, where the sites transmit, or uplink. Required where the sites have radios of their own."""
    subcarriers: Annotated[int, Field(ge=1, le=100_000), WholeNumber] | None = None
    """For an RSRP, which is the power of one subcarrier: the count that share `eirp_dbm`, 12 to a resource block."""
    sensitivity_dbm: Decibels | None = None
    """The level in dBm under which a packet is lost. Unless given, it is estimated where the log shows losses."""


class FitRequest(FitOptions):
    """Measured levels: at even intervals, or with their times."""

    samples_db: Readings
    """Received levels in dB or dBm, or path losses in dB, in time order. Null stands for a lost packet."""
    quantity: Literal["level", "path_loss"] = "level"
    """What the samples are: received levels, or path losses, which are fitted as the levels from an EIRP of 0 dBm."""
    second_samples_db: Readings | None = None
    """A second branch's levels at the same instants, in dB or dBm."""
    times_s: Samples | None = None
    """When each sample was taken, in seconds from any origin. Gives the sample rate and the gaps."""
    distances_m: Distances | None = None
    """Each sample's distance from the transmitter, in metres. Gives `trend`, and the shadowing about it."""
    latitudes_deg: Annotated[list[Latitude], Field(min_length=FEWEST_SAMPLES, fail_fast=True)] | None = None
    """Each sample's latitude in degrees. With `longitudes_deg` and `site`, in place of `distances_m`."""
    longitudes_deg: Annotated[list[Longitude], Field(min_length=FEWEST_SAMPLES, fail_fast=True)] | None = None
    """Each sample's longitude in degrees."""
    site: TransmitterSite | None = None
    """The place from which the distances to those positions are measured."""
    sites: Annotated[list[Site], Field(min_length=1, max_length=MOST_SITES, fail_fast=True)] | None = None
    """In place of `site`: the sites of a network, with their sectors, as `network` takes them."""
    site_names: Annotated[list[Name], Field(min_length=FEWEST_SAMPLES, fail_fast=True)] | None = None
    """The name of each sample's site. Each site gets a gain of its own."""
    snrs_db: Readings | None = None
    """Each sample's SNR in dB, where the levels are an RSSI. It takes the noise out of them."""
    counters: Samples | None = None
    """Each packet's number, as a count. Those that are skipped were lost."""


class FitCsvOptions(SiteListOptions, FitOptions):
    """Which numbers of a log file to fit."""

    column: ColumnName | None = Field(default=None, examples=["rssi"])
    """The column of levels: its name, or its number counted from 1. Unless given, the one that plainly holds levels."""
    second_column: ColumnName | None = None
    """The column of a second branch, by name or number."""
    unit: Literal["db", "dbm", "power", "envelope"] = "db"
    """What the numbers are: dB (or dBm), linear power, or linear envelope."""
    missing: Annotated[str, Field(max_length=200)] | None = None
    """Values that mean no reading, such as 127, separated by commas. Blanks, -, NA and NaN always do."""
    filter_column: ColumnName | None = None
    """Use only the rows in which this column, by name or number, holds `filter_value`."""
    filter_value: Annotated[str, Field(max_length=200)] | None = None
    """The text that `filter_column` must hold."""
    time_column: ColumnName | None = None
    """The column of timestamps: dates, clock times or numbers. Seconds, unless it names another unit."""
    distance_column: ColumnName | None = None
    """The column of distances from the transmitter. Metres, unless it names another unit."""
    speed_column: ColumnName | None = None
    """The column of speeds, instead of `speed_kmh`. In km/h, unless it names another unit."""
    sheet: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The sheet of a workbook. Unless given, the first that has the columns."""
    quantity: Literal["level", "path_loss"] | None = None
    """What the column holds: received levels, or path losses. Unless given, losses if its heading says so."""
    site: Annotated[str, Field(max_length=200)] | None = None
    """The transmitter's place as LAT,LON in degrees. With each row's position, in place of `distance_column`."""
    latitude_column: ColumnName | None = None
    """The column of latitudes in degrees. Unless given, `site` takes the one that is headed so."""
    longitude_column: ColumnName | None = None
    """The column of longitudes in degrees. Unless given, `site` takes the one that is headed so."""
    distance_unit: Literal["m", "km", "ft", "mi", "nmi", "yd", "cm", "mm"] | None = None
    """The unit of a `distance_column` that names none: m, km, ft, mi, nmi, yd, cm or mm."""
    filter: Annotated[list[Annotated[str, Field(max_length=400)]], Field(max_length=100)] | None = None
    """COLUMN=VALUE: use only such rows. When repeated, each column named must hold one of the values given for it."""
    site_column: ColumnName | None = None
    """The column that says which site each row is of. Unless given, the one that plainly does."""
    counter_column: ColumnName | None = None
    """The column of packet numbers, whose skips are lost packets. Unless given, the one that is headed so."""
    snr_column: ColumnName | None = None
    """The column of SNRs in dB, which takes the noise out of an RSSI. Unless given, the one that is headed so."""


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
    bic: float | None = None
    """What laws are ranked by (no unit): Schwarz's criterion for the independent samples, less the best law's."""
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


class FittedChannel(Reply):
    """Fields of a `fade-margin` or `link-budget` request. Those that were not found are left out."""

    branches: list[Fading]
    """The best law of each branch, with its power relative to branch 1."""
    separation: Separation | None = Field(default=None, exclude_if=is_none)
    """The power correlation of two branches."""
    combiner: CombinerName | None = Field(default=None, exclude_if=is_none)
    """With two branches, mrc. A log cannot tell this: change it to the receiver's."""
    doppler_hz: float | None = Field(default=None, exclude_if=is_none)
    """The maximum Doppler shift in Hz."""
    shadowing_sigma_db: float | None = Field(default=None, exclude_if=is_none)
    """The standard deviation of the shadowing in dB."""


class Margin(Reply):
    """What one antenna needs on `channel`, with a 95 % interval that spans every law that the data allow."""

    availability: float
    """The availability, as a fraction."""
    margin_db: float
    """The mean power over the sensitivity, in dB, with any shadowing averaged as `fade-margin` does."""
    low_db: float
    """The interval's lower end in dB."""
    high_db: float
    """The interval's upper end in dB."""
    fast_fade_margin_db: float
    """The margin in dB for the fading alone, over the local mean."""
    extrapolated: bool
    """True where the data hold too few such fades, so that the margin rests on the law's tail."""


class Trend(Reply):
    """The mean power as a straight line in dB against log distance."""

    exponent: float
    """The path-loss exponent (no unit); 2 in free space."""
    exponent_low: float
    """The lower end of its 95 % interval (no unit)."""
    exponent_high: float
    """The upper end of its 95 % interval (no unit)."""
    level_at_1km_db: float
    """The line at 1 km, in the samples' dB or dBm. For path losses, the loss with a minus sign."""
    loss_at_1km_db: float | None = None
    """The path loss at 1 km in dB. Null where `path_loss` is."""
    measured_to_m: float | None = None
    """The longest distance in the log, in metres."""
    gas_db_per_km: float | None = None
    """The loss in the air that the line leaves out, in dB/km. Null without `frequency_mhz`."""


class Validation(Reply):
    """How well the fit predicts blocks of ground that it did not see."""

    rms_db: float
    """The rms error of single readings in dB, with the corrections."""
    rms_without_corrections_db: float
    """The same for the plain model with the sites' gains, in dB."""
    bias_db: float
    """The mean of the predicted level less the measured one, in dB."""
    predicted_loss: float | None
    """The share of packets that one site was predicted to lose, as a fraction. Null where `measured_loss` is."""
    measured_loss: float | None
    """The share that was too weak to arrive, as a fraction. Null unless the log shows which packets were lost."""
    block_m: float
    """The side of a block in metres."""
    summary: str
    """All of this in one sentence."""


class FitAnswer(Answer):
    """Fitted laws, and what else the samples tell."""

    fits: list[Fit]
    """The laws of the first branch, best first."""
    doppler_hz: float | None
    """The maximum Doppler shift in Hz, from the crossing rate. Needs `sample_rate_hz` or times."""
    shadowing_sigma_db: float | None
    """The standard deviation of the shadowing in dB, about any trend. Needs a window or distances."""
    branches: list[Fading] | None
    """Both branches, fitted with a common μ. Needs a second branch."""
    separation: Separation | None
    """The branches' power correlation. Needs a second branch."""
    samples_used: int
    """The count of samples fitted, with lost packets and without outliers."""
    independent_samples: float
    """The count of independent samples that these are worth."""
    resolution_db: float
    """The rounding step that was assumed, in dB."""
    measured: Distribution
    """The first branch's measured cdf, after any trend and local mean are removed."""
    channel: FittedChannel | None = None
    """The best law with what else was found, to merge into a `fade-margin` or `link-budget` request."""
    margins: list[Margin] = Field(default_factory=list)
    """For the availabilities 0.9, 0.99, 0.999 and 0.9999."""
    trend: Trend | None = None
    """The first branch's line. Needs distances, or positions and a site."""
    path_loss: LogDistanceLoss | None = None
    """The trend as the `path_loss` of a `link-budget` request. Received levels need `eirp_dbm` too. Null where it
    would be wrong, as from a log of the strongest cell alone."""
    sample_rate_hz: float | None = None
    """The sample rate in Hz that was given, or found from the times."""
    local_mean_window: int | None = None
    """The count of samples in the window that was given or chosen. Null without one."""
    quantity: str = "level"
    """What the samples were taken to be: level or path_loss."""
    sensitivity_dbm: float | None = None
    """The level in dBm under which the most sensitive site lost packets. Null where the log shows no such losses."""
    packets_lost: int = 0
    """The count of packets that were too weak to arrive. It is an estimate where they left no trace."""
    site_gains_db: dict[str, float] | None = None
    """By name, what each site adds to `path_loss` and to its own listed gain, in dB. Their mean is 0."""
    site_correlation: float | None = None
    """The correlation of the shadowing towards two masts, as a fraction. Needs places that several were heard at."""
    validation: Validation | None = None
    """Needs positions."""
    corrections: Corrections | None = None
    """For `network`, which corrects its levels near the log with them. Needs positions."""


class LogColumn(Reply):
    """A column of a log file."""

    name: str
    """What to give as `column`: its heading, or its number where it has no heading of its own."""
    looks_like: str | None
    """What it seems to hold: level, path_loss, time, distance, speed, latitude, longitude or cell. Otherwise null."""


class FitCsvAnswer(FitAnswer):
    """A fit, with an account of the file's rows."""

    rows_used: int
    """The count of rows fitted."""
    rows_skipped: int
    """The count of rows filtered out, missing, unreadable or implausible."""
    column: str | None = None
    """The name of the column that was fitted, as in `columns`."""
    columns: list[LogColumn] = Field(default_factory=list)
    """The file's columns in order, up to 1000."""
    sheet: str | None = None
    """The sheet that was read. Null unless the file is a workbook."""
