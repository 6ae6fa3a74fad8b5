"""Fixed line-of-sight links: gases, diffraction, rain, multipath and a second dish."""

from typing import Annotated, Any, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from api_schemas.base import Answer, Codes, Decibels, Reply, Request, generated_model
from api_schemas.margins import Share
from api_schemas.planning import LineItem, OwnLoss, Radios
from api_schemas.sheets import PreviewRow, SheetPreviewAnswer

Polarization = Literal["horizontal", "vertical", "circular"]
RainZone = Literal["A", "B", "C", "D", "E", "F", "G", "H", "J", "K", "L", "M", "N", "P", "Q"]
HopLength = Annotated[float, Field(ge=0.001, le=200_000)]
Altitude = Annotated[float, Field(ge=-500, le=10_000)]
AntennaHeight = Annotated[float, Field(ge=0.01, le=10_000)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-360, le=360)]
DishDiameter = Annotated[float, Field(ge=0.05, le=15)]
Profile = Annotated[
    list[Annotated[float, Field(ge=-11_000, le=9000)]], Field(min_length=3, max_length=10_000, fail_fast=True)
]
AirTemperature = Annotated[float, Field(ge=-90, le=60)]


class VigantsMultipath(Request):
    """The method of Vigants and Barnett, which needs no maps. It holds for deep fades, from about 20 dB."""

    method: Literal["vigants"]
    """The multipath method."""
    climate_factor: float = Field(ge=0.001, le=1000)
    """The factor c (no unit): 4 over water or flat and humid land, 1 on average, 0.25 in mountains or dry air."""
    mean_temperature_c: AirTemperature = 10
    """The year's mean temperature in °C, which sets the length of the fading season."""


class P530Path(Request):
    method: str
    latitude_deg: Latitude | None = None
    """The path's latitude in degrees. The ends' coordinates may give it."""
    tx_altitude_m: Altitude | None = None
    """The transmitting antenna's height over the sea in metres. The ground's elevation and the mast may give it."""
    rx_altitude_m: Altitude | None = None
    """The receiving antenna's height over the sea in metres. The ground's elevation and the mast may give it."""


class P530Edition17Multipath(P530Path):
    """ITU-R P.530-17: the detailed method with the terrain's roughness, and else the quick one."""

    method: Literal["p530_17"]
    """The multipath method."""
    dn1: Annotated[float, Field(ge=-3000, le=0)] | None = None
    """The refractivity gradient in the lowest 65 m that is not exceeded for 1 % of the year, in N-units per km. It is
    negative, and comes from the maps of ITU-R P.453."""
    terrain_roughness_m: Annotated[float, Field(ge=0, le=5000)] | None = None
    """The standard deviation of the terrain's heights in the area, in metres."""


class P530Edition18Multipath(P530Path):
    """ITU-R P.530-18."""

    method: Literal["p530_18"]
    """The multipath method."""
    geoclimatic_factor: float = Field(ge=1e-12, le=1)
    """K itself (no unit), not its logarithm, from the maps of ITU-R P.530-18. The K of older editions differs."""
    dn75: float = Field(ge=0, le=1000)
    """The refractivity difference in the lowest 75 m, in N-units, from the maps of ITU-R P.530-18."""
    terrain_altitude_m: Altitude | None = None
    """The mean height of the terrain along the path, in metres over the sea. A profile may give it."""


Multipath = TypeAliasType(
    "Multipath",
    Annotated[VigantsMultipath | P530Edition17Multipath | P530Edition18Multipath, Field(discriminator="method")],
)


class Atmosphere(Request):
    """The air along the path. The defaults are the standard atmosphere at sea level."""

    temperature_c: AirTemperature = 15
    """The temperature in °C."""
    dry_pressure_hpa: float = Field(default=1013.25, ge=200, le=1200)
    """The pressure of the dry air in hPa."""
    water_vapour_g_m3: float = Field(default=7.5, ge=0, le=50)
    """The density of water vapour in g/m³."""


class AdaptiveMode(Request):
    """One step of a radio's adaptive coding and modulation."""

    name: Annotated[str, Field(max_length=200)] | None = None
    """Your own label, returned with the mode."""
    sensitivity_dbm: Decibels
    """The receiver's threshold in this mode, in dBm."""
    tx_power_dbm: Decibels | None = None
    """The transmit power in this mode, in dBm. The link's unless given."""
    rate_mbps: float = Field(ge=0, le=1e12)
    """The data rate in Mbit/s."""


class FixedLinkRequest(Radios):
    """One direction of a point-to-point link. Give `sensitivity_dbm`, or the bandwidth, noise figure and required SNR,
    or `modes`. With coordinates and the extra `climate`, the ITU's maps give the climate that is left out."""

    frequency_mhz: float = Field(ge=1000, le=100_000)
    """The carrier frequency in MHz."""
    distance_m: HopLength | None = None
    """The length of the hop in metres. Required without the coordinates of both ends."""
    polarization: Polarization
    """The polarization, on which the loss in rain depends."""
    rain_rate_mm_h: Annotated[float, Field(ge=0, le=500)] | None = None
    """The rain rate that is exceeded for 0.01 % of the year, in mm/h. From 5 GHz, rain is required."""
    rain_zone: RainZone | None = None
    """The rain zone of ITU-R P.837-1, in place of a rate. Crane's regions have like letters and other rates."""
    multipath: Multipath | None = None
    """The method and the climate for clear-air multipath fading. Required from 5 km, and with a second dish."""
    diversity_spacing_m: Annotated[float, Field(ge=1, le=200)] | None = None
    """How far a second receiving dish is above or below the first, in metres."""
    diversity_imbalance_db: float = Field(default=0, ge=0, le=100)
    """How much weaker the second dish's signal is, in dB."""
    dispersive_fade_margin_db: Annotated[float, Field(gt=0, le=500)] | None = None
    """The radio's dispersive fade margin in dB, from its data sheet. Without it, selective fading is left out."""
    tx_height_m: AntennaHeight | None = None
    """The transmitting antenna's height over the ground in metres, for the clearance."""
    rx_height_m: AntennaHeight | None = None
    """The receiving antenna's height over the ground in metres, for the clearance."""
    atmosphere: Atmosphere | None = None
    """The air, for the loss in oxygen and water vapour. The standard atmosphere unless given."""
    modes: Annotated[list[AdaptiveMode], Field(min_length=1, max_length=64, fail_fast=True)] | None = None
    """Adaptive modes, with rising rates and falling margins. A link with no sensitivity of its own is the first."""
    target_availability: Share | None = None
    """The availability wanted, of the year and one way, as a fraction: 0.9999 for 99.99 %."""
    target_margin_db: Decibels | None = None
    """The least margin wanted, in dB. It gives a verdict by itself; beside another target the larger need counts."""
    max_eirp_dbm: Decibels | None = None
    """The greatest EIRP allowed, in dBm. A link above it, in any mode, does not meet its target."""
    accept: Codes | None = None
    """The codes of doubts that you have looked into. They stay plain warnings, and do not make a verdict check."""
    tx_latitude_deg: Latitude | None = None
    """The transmitter's latitude in degrees north."""
    tx_longitude_deg: Longitude | None = None
    """The transmitter's longitude in degrees east."""
    rx_latitude_deg: Latitude | None = None
    """The receiver's latitude in degrees north."""
    rx_longitude_deg: Longitude | None = None
    """The receiver's longitude in degrees east."""
    tx_ground_m: Altitude | None = None
    """The ground's elevation at the transmitter, in metres over the sea."""
    rx_ground_m: Altitude | None = None
    """The ground's elevation at the receiver, in metres over the sea."""
    terrain_elevations_m: Profile | None = None
    """The ground in metres over the sea, at even steps from the transmitter to the receiver. It needs both masts'
    heights, and gives the altitudes."""
    clutter_height_m: float = Field(default=0, ge=0, le=500)
    """The height of trees or roofs in metres, which is added to the profile from 50 m off each end."""
    diffraction_loss_db: OwnLoss | None = None
    """Your own figure for diffraction, in dB. Of this and the computed one, the larger counts."""
    tx_dish_diameter_m: DishDiameter | None = None
    """The transmitting dish's diameter in metres, in place of its gain."""
    rx_dish_diameter_m: DishDiameter | None = None
    """The receiving dish's diameter in metres, in place of its gain."""
    dish_efficiency: Annotated[float, Field(ge=0.1, le=1)] | None = None
    """The aperture efficiency of a dish that is given by its diameter, as a fraction. 0.55 unless given."""


class ModeAvailability(Reply):
    """How one adaptive mode fares."""

    name: str | None
    """The mode's label."""
    margin_db: float
    """Its fade margin in dB."""
    outage: float
    """The share of the year in which it does not work, as a fraction."""
    availability: float
    """The share of the year in which this mode or a faster one works, as a fraction."""


class FixedLinkAnswer(Answer):
    """Outages are one way. That of a cause which is left out is 0; with no margin, those of the causes are null."""

    eirp_dbm: float
    """Effective isotropic radiated power in dBm."""
    free_space_loss_db: float
    """The free-space loss in dB."""
    gas_loss_db: float
    """The loss in oxygen and water vapour, in dB."""
    rx_power_dbm: float
    """The received power in clear air, in dBm."""
    sensitivity_dbm: float
    """The receiver's sensitivity in dBm."""
    margin_db: float
    """The flat fade margin: received power over sensitivity, in dB."""
    rain_outage: float | None
    """The share of the year that is lost to rain, as a fraction."""
    multipath_outage: float | None
    """The share of the year that is lost to multipath fading, as a fraction."""
    multipath_outage_worst_month: float | None
    """The share of the worst month that is lost to multipath fading, as a fraction."""
    diversity_improvement: float | None
    """The factor (no unit) by which the second dish has divided both multipath outages; 1 without one."""
    outage: float
    """The share of the year that is lost to both causes, as a fraction."""
    availability: float
    """The share of the year in which the link works, as a fraction."""
    downtime_s_per_year: float
    """The outage in seconds a year."""
    fresnel_radius_m: float
    """The radius of the first Fresnel zone at mid-path, in metres."""
    fresnel_clearance: float | None
    """The least clearance on a 4/3 earth, as a fraction of the zone's radius. Null without heights or altitudes."""
    required_margin_db: float | None
    """The margin that the target needs, in dB. Null without a target, or if no margin is enough."""
    meets_target: bool | None
    """Whether the margin is at least the required margin, and the EIRP within any limit. Null without a target,
    and where they are but a doubt stands."""
    max_distance_m: float | None
    """The least distance at which the margin misses the target with all else held, in metres. Null without a target,
    with a profile, or if there is none up to 200 km. Without `multipath` it is at most 5 km."""
    modes: list[ModeAvailability] | None
    """In the order of the request. Needs `modes`."""
    mean_rate_mbps: float | None
    """The year's mean data rate in Mbit/s, with 0 below the first mode. Needs `modes`."""
    line_items: list[LineItem]
    """The budget line by line, from transmit power to the margin left."""
    path_length_m: float | None = None
    """The hop's length in metres, as given or from the coordinates."""
    diffraction_loss_db: float = 0
    """The diffraction loss that was counted, in dB."""
    obstacle_distance_m: float | None = None
    """Where the clearance is least, in metres from the transmitter."""
    extra_mast_height_m: float | None = None
    """How many metres higher both masts must be for a clearance of 0.6 all along the path. 0 if it has that."""
    verdict: str | None = None
    """pass or fail; or check, while a warning with `is_doubt` could turn it. Null without a target."""
    assumed: list[str] = Field(default_factory=list)
    """The defaults that the answer rests on, in words."""


_SHEET_RESULTS: dict[str, Any] = {
    name: (field.annotation | None, Field(... if field.is_required() else None, description=field.description))
    for name, field in FixedLinkAnswer.model_fields.items()
    if field.annotation and name not in ("warnings", "modes", "line_items", "verdict", "assumed")
}
_RowWithResults: Any = generated_model("RowWithResults", PreviewRow, **_SHEET_RESULTS)


class FixedLinkRow(_RowWithResults):  # type: ignore[misc]
    """One link of a sheet. The results are those of fixed-link, and all are null in a row with an error."""

    mode_availabilities: str | None = Field(description="Each adaptive mode's availability, in words.")


class FixedLinkPreviewAnswer(SheetPreviewAnswer):
    """How a spreadsheet of fixed links was read, and its first links."""

    rows: list[FixedLinkRow]
    """The first links."""
