"""Path-loss models. Outside a model's stated range the answer is still given, with a warning."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from api_schemas.base import Request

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
    """3GPP TR 38.901 table 7.4.1-1."""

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
