"""Path loss and building entry loss. Far outside its stated range, a model holds back the verdict."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from api_schemas.base import Request, WholeNumber

Loss = Annotated[float, Field(ge=-1000, le=1000)]
Height = Annotated[float, Field(ge=0.01, le=1e5)]
Clutter = Annotated[float, Field(ge=1, le=1000)]


class FixedLoss(Request):
    """A loss from your own propagation tool."""

    model: Literal["fixed"]
    """The path-loss model."""
    loss_db: Loss
    """The median path loss in dB."""


class FreeSpaceLoss(Request):
    """The Friis loss."""

    model: Literal["free_space"]
    """The path-loss model."""
    base_height_m: Height | None = None
    """One antenna's height in metres. The two heights give the slant distance, and diffraction by the earth."""
    terminal_height_m: Height | None = None
    """The other antenna's height in metres."""


class LogDistanceLoss(Request):
    """A power law beyond a reference distance."""

    model: Literal["log_distance"]
    """The path-loss model."""
    exponent: float = Field(ge=0.1, le=20)
    """The path-loss exponent (no unit); 2 in free space."""
    reference_distance_m: float = Field(default=1, ge=1e-6, le=1e12)
    """The reference distance in metres."""
    reference_loss_db: Loss | None = None
    """The loss at the reference distance in dB. Free space unless given."""


class Elevated(Request):
    model: str
    base_height_m: Height
    """The base station's antenna height in metres."""
    terminal_height_m: Height
    """The terminal's antenna height in metres."""


class TwoRayLoss(Elevated):
    """Free space, then the fourth-power law of a ground reflection."""

    model: Literal["two_ray"]
    """The path-loss model."""


class HataLoss(Elevated):
    """Okumura-Hata, for 150-1500 MHz and 1-20 km."""

    model: Literal["hata"]
    """The path-loss model."""
    environment: Literal["urban", "suburban", "open"] = "urban"
    """The land around the terminal."""
    large_city: bool = False
    """True takes the terminal height correction of a large city."""


class Cost231Loss(Elevated):
    """COST-231 Hata, for 1500-2000 MHz and 1-20 km."""

    model: Literal["cost231"]
    """The path-loss model."""
    large_city: bool = False
    """True takes the terminal height correction of a large city, and adds 3 dB."""


class Tr38901Loss(Elevated):
    """3GPP TR 38.901 table 7.4.1-1. Unless `shadowing_sigma_db` is given, it has the shadowing of that table."""

    model: Literal["tr38901"]
    """The path-loss model."""
    scenario: Literal["rma", "uma", "umi", "inh", "inf_sl", "inf_dl", "inf_sh", "inf_dh"]
    """Rural macro, urban macro, urban micro street canyon, indoor office, or indoor factory: inf, with sparse or
    dense clutter and a low or high base station."""
    los: bool
    """True with line of sight."""
    building_height_m: Clutter | None = None
    """The average building height in metres, for rma. 5 unless given."""
    street_width_m: Clutter | None = None
    """The average street width in metres, for rma. 20 unless given."""


PathLoss = TypeAliasType(
    "PathLoss",
    Annotated[
        FixedLoss | FreeSpaceLoss | LogDistanceLoss | TwoRayLoss | HataLoss | Cost231Loss | Tr38901Loss,
        Field(discriminator="model"),
    ],
)


class Tr38901Entry(Request):
    """3GPP TR 38.901 section 7.4.3: a mean loss, and a spread that joins the shadowing."""

    model: Literal["tr38901"]
    """The model of building entry loss."""
    loss: Literal["low", "high"]
    """low for plain glass and concrete, high for coated glass and concrete."""
    indoor_distance_m: float = Field(default=0, ge=0, le=1000)
    """How far the terminal is from the outer wall, in metres."""
    release: Annotated[int, Field(ge=14, le=19), WholeNumber] = 19
    """The 3GPP release (a number). Release 19 changed the loss of coated glass."""


class P2109Entry(Request):
    """ITU-R P.2109: the loss that is not exceeded with a given probability."""

    model: Literal["p2109"]
    """The model of building entry loss."""
    building: Literal["traditional", "thermally_efficient"]
    """The kind of building."""
    probability: float = Field(ge=1e-9, le=0.999999999)
    """The probability that the loss is not exceeded, as a fraction: 0.9 for nine indoor locations in ten."""
    elevation_deg: float = Field(default=0, ge=-90, le=90)
    """The path's elevation at the wall, in degrees."""


BuildingEntry = TypeAliasType("BuildingEntry", Annotated[Tr38901Entry | P2109Entry, Field(discriminator="model")])
