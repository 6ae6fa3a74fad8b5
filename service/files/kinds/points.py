"""The columns of a list of sites, and of a list of places."""

import math

from service.files.sheets.columns import Column
from service.files.sheets.vocabulary import Vocabulary
from service.files.tables import units

_WHOSE = "base|terminal|place|antenna? gps|wgs84? decimal?"
_SYNONYMS = {
    "azimuth": "az azi azimute azimut bearing heading orientation direction",
    "beamwidth": "beam+width hpbw hbw",
    "horizontal": "hor horiz",
    "vertical": "vert ver",
    "tilt": "downtilt down+tilt inclinacao inclinacion neigung",
    "place": "point position location",
    "wgs84": "wgs+84",
    "decimal": "dd",
}
_ESSENTIALS = {"latitude_deg": (), "longitude_deg": ()}
_CLERICAL = "distance feature fid objectid geometry"

_COMPASS = {point: 45.0 * step for step, point in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}
OMNIDIRECTIONAL = math.inf  # as an azimuth

_POSITION = [
    Column(f"{axis}_deg", f"The {axis}, in WGS 84", units.COORDINATE, "required", f"{axis} {_WHOSE}")
    for axis in ("latitude", "longitude")
]
_NAME = Column("name", "What to call it")
_LOSSES = [
    Column("other_losses_db", "A loss of its own", units.DECIBELS, "0", "loss place|own|local?", adds_up=True),
    Column("tx_loss_db", "Likewise", units.DECIBELS, "0", adds_up=True),
    Column("rx_loss_db", "Likewise", units.DECIBELS, "0", adds_up=True),
]
LOSS_NAMES = [column.name for column in _LOSSES]

SITES = Vocabulary(
    [
        _NAME,
        *_POSITION,
        Column(
            "height_m",
            "The antenna's height over the ground",
            units.LENGTH,
            "the model's",
            "height base? antenna? ground? above?",
            needs_unit=True,
        ),
        Column("gain_db", "What the site adds to the link's gains", units.GAIN, "0", "gain base? antenna? max?"),
        *_LOSSES,
        Column(
            "azimuth_deg",
            "Where a sector points",
            units.ANGLE,
            None,
            "azimuth base? antenna? angle?",
            named_numbers=_COMPASS | {"omni": OMNIDIRECTIONAL},
        ),
        Column(
            "beamwidth_deg",
            "Its horizontal beamwidth",
            units.ANGLE,
            "65",
            "beamwidth horizontal|azimuth|height? base|antenna?",  # the H of H beamwidth is read as height
        ),
        Column(
            "vertical_beamwidth_deg",
            "Its vertical beamwidth",
            units.ANGLE,
            None,
            "beamwidth vertical|elevation|v antenna?, vbw",
        ),
        Column(
            "tilt_deg", "Its downtilt", units.ANGLE, "0", "tilt total|electrical|mechanical? antenna?", adds_up=True
        ),
    ],
    _ESSENTIALS,
    synonyms=_SYNONYMS,
    clerical=_CLERICAL,
)
PLACES = Vocabulary(
    [
        _NAME,
        *_POSITION,
        Column(
            "terminal_height_m",
            "The antenna's height over the ground",
            units.LENGTH,
            "the model's",
            "height terminal? antenna? ground? above?",
            needs_unit=True,
        ),
        Column("gain_db", "What the place adds to the link's gains", units.GAIN, "0", is_exact_only=True),
        *_LOSSES,
    ],
    _ESSENTIALS,
    synonyms=_SYNONYMS,
    clerical=_CLERICAL,
)
