"""The columns of a list of sites and of a list of places, and a row's numbers."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from api_schemas.network import Site
from api_schemas.path_loss import HataLoss
from api_schemas.planning import Radios
from service.files.headings import words as lists
from service.files.headings.columns import Column, label
from service.files.headings.entries import CARRIED, Entry, Use
from service.files.headings.match import Vocabulary
from service.files.headings.sources import Source
from service.files.headings.unread import explained
from service.files.kinds.radio_columns import LOSS_PHRASES
from service.files.sheets.inputs import RowInputs, Unanswerable
from service.files.tables import units
from service.numerics.arrays import Floats
from service.requests.validation import checked_column

COORDINATES = ("latitude_deg", "longitude_deg")
SITE_NUMBERS = [name for name in Site.model_fields if name != "name"]

_WHOSE = "base|terminal|place|antenna? position|wgs84? decimal?"
_SYNONYMS = {
    "azimuth": "az azi azimute azimut bearing heading orientation direction",
    "beamwidth": "beam+width hpbw hbw",
    "horizontal": "hor horiz",
    "vertical": "vert ver",
    "tilt": "downtilt down+tilt inclinacao inclinacion neigung",
    "place": "point location",
    "wgs84": "wgs+84",
    "decimal": "dd",
}
_ESSENTIALS: dict[str, tuple[str, ...]] = dict.fromkeys(COORDINATES, ())
_COMPASS = {point: 45.0 * step for step, point in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}
_OMNIDIRECTIONAL = math.inf  # as an azimuth
# Beside these, anything in a list of sites may be a radio's setting, such as a band or whether it is in service.
_SITE_LABELS = lists.LABELS | lists.words_in(
    "code pci tac lac mcc mnc eui mac ip feature fid objectid altitude amsl asl easting northing latitude longitude "
    "street town city village county region district country zip postcode operator description label title"
)

_AXIS = re.compile(r"^\s*(?:point_)?([xy])(?:[ _-]?coord\w*)?\s*$", re.IGNORECASE)


def _with_axes_named(text: str) -> str:
    return _AXIS.sub(lambda axis: "easting" if axis[1] in "xX" else "northing", text)


# fmt: off
_POINT = [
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
    Column("tx_loss_db", "Likewise", units.DECIBELS, "0", LOSS_PHRASES["tx_loss_db"], adds_up=True),
    Column("rx_loss_db", "Likewise", units.DECIBELS, "0", LOSS_PHRASES["rx_loss_db"], adds_up=True),
    label("northing|easting, position|place, distance, feature"),
]
SITES = Vocabulary(
    [
        *_POINT,
        Column("height_m", "The antenna's height over the ground", units.LENGTH, "the model's",
               "height base? antenna? ground? above?, ~base LENGTH", needs_unit=True),
        Column("gain_db", "What the site adds to the link's gains", units.GAIN, "0", "gain|DBI base? antenna? max?"),
        Column("azimuth_deg", "Where a sector points", units.ANGLE, None, "azimuth base? antenna? angle?",
               named_numbers=_COMPASS | {"omni": _OMNIDIRECTIONAL}),
        # The H of `H beamwidth` is read as height.
        Column("beamwidth_deg", "Its horizontal beamwidth", units.ANGLE, "65",
               "beamwidth horizontal|azimuth|height? base|antenna?"),
        Column("vertical_beamwidth_deg", "Its vertical beamwidth", units.ANGLE, None,
               "beamwidth vertical|elevation|v antenna?, vbw"),
        Column("tilt_deg", "Its downtilt", units.ANGLE, "0", "tilt total|electrical|mechanical? antenna?",
               adds_up=True),
        label("elevation|elev ground|base? LENGTH?"),
    ],
    _ESSENTIALS,
    synonyms=_SYNONYMS,
    prepare=_with_axes_named,
)
PLACES = Vocabulary(
    [
        *_POINT,
        Column("terminal_height_m", "The antenna's height over the ground", units.LENGTH, "the model's",
               "height terminal? antenna? ground? above?", needs_unit=True),
        Column("gain_db", "What the place adds to the link's gains", units.GAIN, "0", is_literal=True),
        label("floor"),
    ],
    _ESSENTIALS,
    synonyms=_SYNONYMS,
    prepare=_with_axes_named,
)
# fmt: on


def use_of_unread_in_sites(entry: Entry, read: Sequence[Source]) -> Use:
    words = entry.heading.words
    is_name = words <= {*lists.STATIONS, "cell", "number", "nr"} and (
        entry.index == 0 or (bool(entry.label) and not entry.has_numbers) or bool(words & {"cell", "number", "nr"})
    )
    is_label = (
        is_name or words & _SITE_LABELS or (entry.index == 0 and not entry.has_numbers and not words & lists.CLERICAL)
    )
    if entry.is_empty or (is_label and not entry.heading.has_decibels):
        return CARRIED
    return explained(entry, {source.name for source in read})


def _checked(inputs: RowInputs, name: str, column: Any, field: Any) -> Floats:
    return checked_column(np.broadcast_to(column, inputs.count).astype(float), field, f"/{name}", inputs.report)


def _coordinates_of(inputs: RowInputs) -> dict[str, Floats]:
    for name in COORDINATES:
        detail = f"The {name.removesuffix('_deg')} is missing."
        inputs.report.refuse_where(name not in inputs, "invalid_value", f"/{name}", detail)
    if inputs.report.failed.all():
        raise Unanswerable
    inputs.skip("name")
    return {name: _checked(inputs, name, inputs[name], Site.model_fields[name]) for name in COORDINATES}


def _net_loss_db(inputs: RowInputs) -> Any:
    return sum(inputs.pick("other_losses_db", "tx_loss_db", "rx_loss_db").values()) - inputs.get("gain_db", 0.0)


def sites_of(inputs: RowInputs) -> dict[str, Floats]:
    """By the fields of a site, with NaN for one that it lacks."""
    found, numbers = _coordinates_of(inputs), inputs.pick(*SITE_NUMBERS) | {"gain_db": -_net_loss_db(inputs)}
    for name in numbers.keys() - found.keys():
        is_omni = numbers[name] == _OMNIDIRECTIONAL if name == "azimuth_deg" else False
        checked = _checked(inputs, name, np.where(is_omni, 0, numbers[name]), Site.model_fields[name])
        found[name] = np.where(is_omni, np.nan, checked)
    return found


def places_of(inputs: RowInputs, *, has_heights: bool) -> tuple[Floats, Floats, Floats, Floats | None]:
    """The latitudes, longitudes, losses and heights."""
    latitudes_deg, longitudes_deg = _coordinates_of(inputs).values()
    losses_db = _checked(inputs, "other_losses_db", _net_loss_db(inputs), Radios.model_fields["other_losses_db"])
    heights_m, name = None, "terminal_height_m"
    if not has_heights:
        inputs.pass_over([name], "the path-loss model has no heights", matters=False)
    elif name in inputs:
        heights_m = _checked(inputs, name, inputs[name], HataLoss.model_fields[name])
    return latitudes_deg, longitudes_deg, losses_db, heights_m
