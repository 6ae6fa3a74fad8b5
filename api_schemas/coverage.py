"""Coverage: of a round cell, at a list of margins, and over a map."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.base import (
    ChannelAnswer,
    Codes,
    Decibels,
    EstimatedAnswer,
    Level,
    Request,
    Signed,
    Some,
    Values,
    WholeNumber,
)
from api_schemas.margins import Channel, Share
from api_schemas.path_loss import BuildingEntry
from api_schemas.planning import LinkBudgetRequest, Radios

MOST_SITES = 64
Band = Annotated[int, Field(ge=1, le=65535), WholeNumber]
MapFormat = Literal["geotiff", "png", "kmz"]


class CellCoverageRequest(LinkBudgetRequest):
    """A round cell about the transmitter: a link budget for its edge, with a loss that depends on distance."""

    distance_m: Annotated[float, Field(gt=0, le=1e15)]
    """The cell's radius in metres."""
    target_availability: Share | None = None
    """The share of time that a place needs to count as covered, as a fraction. Unless given, fading is left out."""
    location_probability: Share | None = None
    """Refused here, where this fraction is the answer `edge_probability`. See `target_area_probability`."""
    target_area_probability: Share | None = None
    """The share of the cell's area to cover, as a fraction: 0.95 for 95 %."""


class CellCoverageAnswer(EstimatedAnswer):
    """`max_radius_m` and `shadow_margin_db` need `target_area_probability`."""

    path_loss_db: float
    """The median path loss at the edge, in dB."""
    gas_loss_db: float = 0
    """The loss in oxygen and water vapour that was counted at the edge, in dB."""
    diffraction_loss_db: float = 0
    """The diffraction loss that was counted at the edge, in dB."""
    margin_db: float
    """Received power over sensitivity at the edge, in dB."""
    fast_fade_margin_db: float
    """The margin that `target_availability` needs with no shadowing, in dB. 0 without that target."""
    edge_probability: float
    """The share of places on the edge that are covered, as a fraction."""
    area_probability: float
    """The share of the cell's area that is covered, as a fraction."""
    max_radius_m: float | None
    """The greatest radius that meets the area target, in metres. An empirical model's ends at the radio horizon."""
    shadow_margin_db: float | None
    """The margin over the fast-fade margin at the edge of that radius, in dB."""
    meets_target: bool | None = None
    """Whether `target_area_probability` is reached. Null without it, and where it is reached but a doubt stands."""
    verdict: str | None = None
    """pass or fail; or check, while a warning with `is_doubt` could turn it. Null without a target."""
    assumed: list[str] = Field(default_factory=list)
    """The defaults that the answer rests on, in words."""


class SiteDiversity(Request):
    site_correlation: float = Field(default=0.5, ge=0, le=1)
    """The correlation of the shadowing towards two sites, as a fraction."""
    site_selection: Literal["any", "best"] | None = None
    """Required with several sites. any: each site may carry the signal, as LoRaWAN gateways do. best: the site that
    is strongest after shadowing serves, as after a handover."""


class PlacesRequest(SiteDiversity, Channel):
    target_availability: Share | None = None
    """The share of time that a place needs to count as covered, as a fraction: 0.999 for 99.9 %."""


class CoverageRequest(PlacesRequest):
    """One channel at many places. Give `margins_db` for one site, or `site_margins_db` for several."""

    margins_db: Some[Level] | None = None
    """Branch 1's median received power over the sensitivity at each place, in dB."""
    site_margins_db: Annotated[list[Some[Level]], Field(min_length=1, max_length=MOST_SITES, fail_fast=True)] | None = (
        None
    )
    """For each site, its margin at each place, in dB. The channel describes one site."""


class CoverageAnswer(EstimatedAnswer, ChannelAnswer):
    """Lists have a value for each place."""

    outage: list[float]
    """The share of time below the sensitivity, as a fraction, with shadowing as in `link-budget`."""
    lcr_hz: Values | None
    """Outages per second (Hz). Null without motion, and for several sites."""
    afd_s: Values | None
    """The average length of an outage in seconds. Null without motion, and for several sites."""
    location_probability: list[float] | None
    """The chance that shadowing leaves the place its target availability, as a fraction. Null without a target."""
    fast_fade_margin_db: float | None
    """The margin that the target needs with no shadowing, in dB. Null without a target."""
    best_site: list[int] | None = None
    """The site with the largest margin, as a count from 1. Null without `site_margins_db`."""


class CoverageRasterRequest(Radios, PlacesRequest):
    """How to read a map of median levels, and the channel in each of its pixels."""

    quantity: Literal["rx_power_dbm", "path_loss_db", "margin_db"]
    """What the map holds: rx_power_dbm (give the sensitivity), path_loss_db (and `tx_power_dbm`) or margin_db."""
    tx_power_dbm: Decibels | None = None  # type: ignore[assignment]
    """Transmit power in dBm, for a map of path loss."""
    building_entry: BuildingEntry | None = None
    """The loss into a building, for terminals indoors, on a map of path loss. Needs `frequency_mhz`."""
    band: Band = 1
    """The band to read, as a count from 1. Left out, it is the one band that plainly holds the levels."""
    bands: Annotated[list[Band], Field(min_length=1, max_length=MOST_SITES, fail_fast=True)] | None = None
    """In place of `band`, the bands that each hold one site's levels, as counts from 1."""
    epsg_code: Annotated[int, Field(ge=1, le=999_999), WholeNumber] | None = None
    """The EPSG code (no unit) of the coordinate system of a map that names none: 4326 for degrees in WGS 84."""
    scale: Signed | None = None
    """A pixel's value in dB is the stored number × scale + offset. The file's own unless given, else 1."""
    offset: Signed | None = None
    """Added after scaling, in dB. The file's own unless given, else 0."""
    nodata: float | None = None
    """The stored number (no unit) that marks a pixel with no data. The file's own unless given."""
    accept: Codes | None = None
    """The codes of doubts, and of errors about a map that seems misread, that you have looked into. They stay plain
    warnings, and do not make a verdict check."""


class CoverageRasterOptions(Request):
    request: CoverageRasterRequest = Field(
        examples=[
            {"quantity": "rx_power_dbm", "sensitivity_dbm": -104, "shadowing_sigma_db": 6, "target_availability": 0.99}
        ]
    )
    """How to read the map, and the channel, as JSON."""
    format: MapFormat = "geotiff"
    """The GeoTIFF; or a picture with a legend, as PNG or as KMZ for Google Earth. A picture shows the location
    probability with a target, and else the outage."""


class MapSummary(EstimatedAnswer):
    """What the headers of a map's answer say."""

    pixels: int
    """The count of pixels with data."""
    share_meeting_target: float | None = None
    """The share of their area where the verdict is pass, as a fraction. Null without a target, and if a doubt holds
    back every pixel that would pass."""
    area_probability: float | None = None
    """The mean of their location probabilities, as a fraction. A pixel counts by the share of it that is covered."""
    share_to_check: float | None = None
    """The share of their area where the verdict is check, as a fraction. Null where there is none."""
    assumed: list[str] = Field(default_factory=list)
    """The defaults that the answer rests on, in words."""
