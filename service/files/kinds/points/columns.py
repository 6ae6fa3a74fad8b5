"""What a list of sites and a list of places share: a name, a position, and losses."""

import re

from api_schemas.network import Site
from service.files.headings.columns import Column, label
from service.files.kinds.radio_columns import LOSS_PHRASES
from service.files.sheets.inputs import RowInputs, Unanswerable
from service.files.tables import units
from service.numerics.arrays import Floats

COORDINATES = ("latitude_deg", "longitude_deg")
ESSENTIALS: dict[str, tuple[str, ...]] = dict.fromkeys(COORDINATES, ())
SYNONYMS = {"place": "point location", "wgs84": "wgs+84", "decimal": "dd"}

_WHOSE = "base|terminal|place|antenna? position|wgs84? decimal?"
_AXIS = re.compile(r"^\s*(?:point_)?([xy])(?:[ _-]?coord\w*)?\s*$", re.IGNORECASE)
_LINK = re.compile(r"(?<![a-z])(?:(dl|down ?link)|ul|up ?link)(?![a-z])", re.IGNORECASE)

# fmt: off
POINT_COLUMNS = [
    Column("name", "What to call it"),
    Column("latitude_deg", "The latitude, in WGS 84", units.COORDINATE, "required",
           f"latitude {_WHOSE}, ~northing|breite"),
    Column("longitude_deg", "The longitude, in WGS 84", units.COORDINATE, "required",
           f"longitude {_WHOSE}, ~easting|length"),
    Column("position", "In place of those, both in one cell", units.COORDINATE, None,
           "~position|place base|terminal|place|wgs84?, latitude longitude position?", is_literal=True),
    Column("other_losses_db", "A loss of its own", units.DECIBELS, "0",
           f"loss place|own|near|STATION? HARDWARE?, DB HARDWARE STATION, {LOSS_PHRASES['other_losses_db']}",
           hints="loss, CAUSE, HARDWARE", adds_up=True),
    Column("tx_loss_db", "Its loss as it transmits", units.DECIBELS, None,
           f"{LOSS_PHRASES['tx_loss_db']}, loss transmission total?", adds_up=True),
    Column("rx_loss_db", "Its loss as it receives", units.DECIBELS, None, LOSS_PHRASES["rx_loss_db"], adds_up=True),
    label("northing|easting, position|place, distance, feature"),
]
# fmt: on


def prepared(text: str, on_downlink: str, on_uplink: str) -> str:
    """A heading with its axis named, and with what this end does in place of a direction."""
    text = _AXIS.sub(lambda axis: "easting" if axis[1] in "xX" else "northing", text)
    return _LINK.sub(lambda link: on_downlink if link[1] else on_uplink, text)


def coordinates_of(inputs: RowInputs) -> dict[str, Floats]:
    for name in COORDINATES:
        detail = f"The {name.removesuffix('_deg')} is missing."
        inputs.report.refuse_where(name not in inputs, "invalid_value", f"/{name}", detail)
    if inputs.report.failed.all():
        raise Unanswerable
    inputs.skip("name")
    return {name: inputs.checked(Site, name) for name in COORDINATES}
