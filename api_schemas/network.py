"""Networks: sites and places by their coordinates."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from api_schemas.base import Answer, AnswerWarning, Decibels, EstimatedAnswer, Reply, Request, Some
from api_schemas.channel import Frequency
from api_schemas.corrections import Corrections, Latitude, Longitude, Name
from api_schemas.coverage import MapFormat, SiteDiversity
from api_schemas.path_loss import Height
from api_schemas.planning import LinkBudgetRequest

MOST_SITES = 1000
Direction = TypeAliasType("Direction", Literal["downlink", "uplink"])


class Site(Request):
    """A gateway, a base station, or one of its sectors. Sites at the same coordinates are sectors of one mast."""

    name: Name | None = None
    """A name, for people."""
    latitude_deg: Latitude
    """The latitude in degrees north (WGS 84)."""
    longitude_deg: Longitude
    """The longitude in degrees east (WGS 84)."""
    height_m: Height | None = None
    """The antenna's height over the ground in metres, in place of the path-loss model's `base_height_m`."""
    gain_db: Decibels = 0
    """What this site adds to the link's own gains, in dB."""
    azimuth_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """Where a sector points, in degrees clockwise from north. Unless given, the site is omnidirectional."""
    beamwidth_deg: float = Field(default=65, ge=0.1, le=360)
    """A sector's horizontal half-power beamwidth in degrees."""
    vertical_beamwidth_deg: Annotated[float, Field(ge=0.1, le=180)] | None = None
    """The vertical half-power beamwidth in degrees. Needs a path-loss model with heights."""
    tilt_deg: float = Field(default=0, ge=-90, le=90)
    """The downtilt in degrees. Needs `vertical_beamwidth_deg`."""
    frequency_mhz: Frequency | None = None
    """Its carrier frequency in MHz, in place of the request's."""
    tx_power_dbm: Decibels | None = None
    """Its transmit power in dBm, in place of the request's on the downlink."""
    antenna_gain_dbi: Decibels | None = None
    """Its antenna's gain in dBi, in place of the request's for the site's end."""
    tx_loss_db: Decibels | None = None
    """Its transmit feeder loss in dB, in place of the request's on the downlink."""
    rx_loss_db: Decibels | None = None
    """Its receive feeder loss in dB, in place of the request's on the uplink."""
    eirp_dbm: Decibels | None = None
    """Its EIRP in dBm, in place of the power, gain and loss on the downlink."""
    active: bool = True
    """A site that is not in service serves nobody, and disturbs nobody."""
    cost: float = Field(default=1, ge=0, le=1e15)
    """What it costs to build, as a number in any one currency. For `choose_for_share`."""
    required: bool = False
    """Whether `choose_for_share` must keep it, as a site that stands already."""


class NetworkMode(Request):
    """A data rate, such as a LoRa spreading factor."""

    name: Name | None = None
    """A name, for people."""
    sensitivity_dbm: Decibels | None = None
    """The least power at which the mode works, in dBm."""
    snr_db: Decibels | None = None
    """In place of that, the SNR that it needs, in dB. Needs the link's `bandwidth_hz` and `noise_figure_db`."""
    rate_mbps: Annotated[float, Field(gt=0, le=1e12)] | None = None
    """Its data rate in Mbit/s. Give it for all modes, or for none."""


class NetworkLink(SiteDiversity, LinkBudgetRequest):
    """The link between a place and one site: a `link-budget` request without its distance."""

    distance_m: Annotated[float, Field(gt=0, le=1e15)] | None = None
    """Refused here, where the distances in metres follow from the coordinates."""
    modes: Annotated[list[NetworkMode], Field(min_length=1, max_length=64, fail_fast=True)] | None = None
    """The modes to choose from, the fastest first. Without a sensitivity of its own, the link has the last one's."""
    direction: Direction | None = None
    """downlink, where the sites transmit, or uplink. Required where the answer depends on it."""
    cell_load: Annotated[float, Field(ge=0, le=1)] | None = None
    """The mean share of its power that each other site sends on the same frequency, as a fraction. Above 0 it needs
    downlink, best and `required_snr_db`. 0 says that the sites do not disturb each other. Where they might, leaving
    it out is a doubt."""
    choose_for_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """Choose the cheapest sites with which this share of the places passes, as a fraction. The results are then those
    of the chosen sites."""
    site_failures: bool = False
    """Whether to count, for each site, the passing places that would fail without it."""
    site_gains_db: Annotated[dict[Name, Decibels], Field(max_length=MOST_SITES)] | None = None
    """From a fit: what the sites of these names add to their own gains, in dB."""
    corrections: Corrections | None = None
    """From a fit: the shadowing along its log. Near it, places get the kriged level and a smaller σ."""
    measured_to_m: Annotated[float, Field(gt=0, le=1e15)] | None = None
    """From a fit's `trend`: the longest distance in its log, in metres. A pass beyond twice that is a doubt."""


class NetworkRequest(NetworkLink):
    """Who is covered: places under a list of sites. It knows no terrain."""

    sites: Annotated[list[Site], Field(min_length=1, max_length=MOST_SITES, fail_fast=True)]
    """The sites."""
    latitudes_deg: Some[Latitude]
    """Each place's latitude in degrees north (WGS 84)."""
    longitudes_deg: Some[Longitude]
    """Each place's longitude in degrees east (WGS 84)."""
    losses_db: Some[Decibels] | None = None
    """Each place's own loss in dB, such as that of a wall or a manhole cover."""
    indoors: Some[bool] | None = None
    """Whether each place is indoors. Only those then have the `building_entry`; unless given, all have it."""


class NetworkAnswer(EstimatedAnswer):
    """Lists have a value for each place."""

    best_site: list[int]
    """The site with the largest margin, as a count from 1."""
    distance_m: list[float]
    """The distance to that site in metres."""
    margin_db: list[float]
    """That site's median received power over the sensitivity, in dB."""
    outage: list[float]
    """The share of time that no site carries the signal, as a fraction. Shadowing is always averaged."""
    location_probability: list[float] | None = None
    """The chance that a site has the fast-fading margin after shadowing, as a fraction. Null without
    `target_availability` or `location_probability`."""
    meets_target: list[bool | None] | None = None
    """Whether the outage is low enough, or a given `location_probability` is reached. Null without a target. A place's
    is null where it would be true, but a doubt stands."""
    mode: list[int | None] | None = None
    """The first of `modes` that meets the target, as a count from 1, or 0 for none. Null without modes or a target.
    A place's is null where it would have one, but a doubt stands."""
    gas_loss_db: list[float] | None = None
    """The loss in oxygen and water vapour that was counted on the path to the best site, in dB."""
    diffraction_loss_db: list[float] | None = None
    """The diffraction loss that was counted on that path, in dB."""
    correction_db: list[float] | None = None
    """What `corrections` added to the margin, in dB. Null where they correct no site."""
    shadowing_sigma_db: list[float] | None = None
    """The standard deviation of the shadowing that they left, in dB. Null likewise."""
    fast_fade_margin_db: float | None = None
    """The margin that `target_availability` needs at one site with no shadowing, in dB. Null without that target."""
    verdict: list[str] | None = None
    """pass or fail; or check, while a warning with `is_doubt` could turn it. Null without a target."""
    assumed: list[str] = Field(default_factory=list)
    """The defaults that the answer rests on, in words."""
    sinr_db: list[float] | None = None
    """The best site's median power over the noise and the mean interference, in dB. Needs `required_snr_db`, and with
    several sites `cell_load`."""
    rate_mbps: list[float | None] | None = None
    """The rate of the place's mode in Mbit/s, or 0 for none. Null where the modes have no rates, or the mode is."""
    sampling_error: list[float] | None = None
    """Under a `cell_load` above 0, how far the outage may be off, as a fraction; or the location probability, if the
    request has a target for that."""
    chosen_sites: list[int] | None = None
    """With `choose_for_share`: the sites to build, as counts from 1."""
    choice_is_proven: bool | None = None
    """With `choose_for_share`: whether the search has shown that no cheaper sites will do."""
    places_lost_without: list[int] | None = None
    """For each site, the count of places that meet the target and would not without it. Needs `choose_for_share` or
    `site_failures`."""


class NetworkRasterRequest(NetworkLink):
    """The link, and the map to draw around the sites."""

    pixel_m: float = Field(ge=0.01, le=100_000)
    """The side of a pixel in metres."""
    radius_m: float = Field(ge=0.01, le=2_000_000)
    """The map holds the pixels within this distance of a site, in metres."""


_LINK_EXAMPLE = {
    "frequency_mhz": 868,
    "path_loss": {"model": "hata", "base_height_m": 30, "terminal_height_m": 1.5},
    "tx_power_dbm": 14,
    "sensitivity_dbm": -137,
    "shadowing_sigma_db": 8,
    "site_selection": "any",
    "target_availability": 0.9,
}


class SiteListOptions(Request):
    site_sheet: str | None = None
    """The name of the sites' sheet in a workbook, or of their folder in KML. Unless given, the first sheet that has
    the columns, or all folders."""
    site_rename: list[str] | None = None
    """HEADING=COLUMN reads a heading of the sites as that column, and HEADING= ignores it."""


class NetworkFileOptions(SiteListOptions):
    request: NetworkLink = Field(examples=[_LINK_EXAMPLE])
    """The link, as JSON. It may be repeated, with later fields over earlier ones, and may be the answer of a fit."""
    format: Literal["csv", "xlsx", "geojson"] | None = None
    """The kind of file to answer with. That of the places unless given."""
    sheet: str | None = None
    """The name of the places' sheet or folder, as `site_sheet` is of the sites'."""
    rename: list[str] | None = None
    """HEADING=COLUMN reads a heading of the places as that column, and HEADING= ignores it."""
    accept: list[str] | None = None
    """The code of a warning that shall not turn a verdict into check."""
    with_summary: bool = False
    """Answer with a zip archive of the places and `summary.json`, which holds all that the header has no room for."""


class NetworkRasterOptions(SiteListOptions):
    request: NetworkRasterRequest = Field(examples=[_LINK_EXAMPLE | {"pixel_m": 200, "radius_m": 4000}])
    """The link and the map, as JSON. It may be repeated, with later fields over earlier ones, and may be the answer
    of a fit."""
    format: MapFormat = "geotiff"
    """The GeoTIFF; or a picture with a legend and the sites, as PNG or as KMZ for Google Earth."""
    accept: list[str] | None = None
    """The code of a warning that shall not turn a verdict into check."""


class PlaceCount(Reply):
    """The places that have one mode, or one best site."""

    name: str
    """The mode's or the site's name, or else its number."""
    places: int
    """The count of places."""
    passed: int
    """The count of those whose verdict is pass."""


class PlaceAtRisk(Reply):
    """A place that does not meet its target."""

    name: str
    """Its name in the file, or else its row."""
    best_site: str
    """The name of its best site."""
    margin_db: float
    """The margin to that site, in dB."""
    outage: float
    """Its outage over all sites, as a fraction."""


class SiteLoss(Reply):
    """What the failure of one site would cost."""

    name: str
    """The site's name, or else its number."""
    places_lost: int
    """The count of places that meet the target, and would not without it."""


class SiteChoice(Reply):
    """The outcome of `choose_for_share`."""

    count: int
    """The count of sites that were chosen."""
    cost: float
    """What they cost together, as a number."""
    is_proven: bool
    """Whether the search has shown that no cheaper sites will do."""


class NetworkSummary(Answer):
    """How the places of a `network/file` answer fare. In the header Fadestat-Summary its long lists are cut."""

    places: int
    """The count of places in the file."""
    passed: int
    """The count whose verdict is pass."""
    failed: int
    """The count whose verdict is fail."""
    to_check: int
    """The count whose verdict is check."""
    errors: int
    """The count that could not be answered."""
    by_mode: list[PlaceCount]
    """Each mode, the fastest first, and then none. Empty without modes or a target."""
    by_site: list[PlaceCount]
    """The sites in use, those with the most places that do not pass first."""
    site_count: int
    """The count of those sites."""
    most_at_risk: list[PlaceAtRisk]
    """Of the places that do not meet the target, the five with the highest outage."""
    site_columns: list[str]
    """How the sites' headings were read, in words."""
    place_columns: list[str]
    """How the places' headings were read, in words."""
    doubts: list[str]
    """The codes of the warnings that turn a verdict into check, unless they are given as `accept`."""
    error_kinds: list[AnswerWarning]
    """The causes of the errors, the commonest first."""
    assumed: list[str] = Field(default_factory=list)
    """The defaults that the results rest on, in words."""
    edge_rate_mbps: float | None = None
    """The rate that 95 % of the places get, in Mbit/s. Null without rates, or where doubts leave it open."""
    median_rate_mbps: float | None = None
    """The rate that half of the places get, in Mbit/s. Null likewise."""
    choice: SiteChoice | None = None
    """With `choose_for_share`. `losses` then names the chosen sites."""
    losses: list[SiteLoss] = Field(default_factory=list)
    """With `choose_for_share` or `site_failures`: the sites in use, the most needed first."""
    left_out: int = 0
    """The count of entries that were cut from these lists to fit in a header. `with_summary` gives them all."""
