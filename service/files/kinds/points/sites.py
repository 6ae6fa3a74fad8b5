"""The columns of a list of sites, and a row's numbers."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from api_schemas.fitting import FitOptions
from api_schemas.network import NetworkLink, Site
from service.files.headings import words as lists
from service.files.headings.columns import NO, YES, YES_OR_NO, Choices, Column, label
from service.files.headings.entries import CARRIED, Entry, Use
from service.files.headings.match import Vocabulary
from service.files.headings.sources import Source
from service.files.headings.unread import explained
from service.files.kinds.points.bands import frequency_of_band
from service.files.kinds.points.columns import ESSENTIALS, POINT_COLUMNS, SYNONYMS, coordinates_of, prepared
from service.files.sheets.inputs import RowInputs
from service.files.tables import units
from service.files.tables.rewriting import rewriter
from service.numerics.arrays import Floats

SITE_NUMBERS = [name for name in Site.model_fields if name != "name"]
SITE_FLAGS = ("active", "required")

_SYNONYMS = SYNONYMS | {
    "azimuth": "az azi azimute azimut bearing heading orientation direction",
    "beamwidth": "beam+width hpbw hbw",
    "horizontal": "hor horiz",
    "vertical": "vert ver",
    "tilt": "downtilt down+tilt inclinacao inclinacion neigung",
    "active": "enabled on+air onair online operational live aktiv actif activo ativo",
}
_COMPASS = {point: 45.0 * step for step, point in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}
_OMNIDIRECTIONAL = math.inf  # as an azimuth
_OMNI, _SECTOR = re.compile(r"omni|col+inear", re.I), re.compile(r"sector|panel|(?<!non-)directional|yagi", re.I)
_STATES: dict[Any, str] = {
    True: f"{YES} on active onair inservice live operational enabled existing built up online",
    False: f"{NO} off inactive offair outofservice disabled decommissioned dismantled retired down offline locked",
    "planned": "proposed candidate pending future underconstruction",
}
# Beside these, anything in a list of sites may be a radio's setting.
_LABELS = lists.LABELS | lists.words_in(
    "code pci tac lac mcc mnc eui mac ip feature fid objectid altitude amsl asl easting northing latitude longitude "
    "street town city village county region district country zip postcode operator description label title folder"
)
_rewritten = rewriter(
    (r"\belev(ation)?[\W_]*(?=deg|°)", "elevation angle "),  # with no unit or a length, it is the ground's
    (r"\b(in|en)[ _-]?(service|use|operation|betrieb|servicio)\b", "active"),
    (r".*(?<![a-z])(costs?|price|capex|kosten|preis|coût|coste|custo)(?![a-z]).*", "cost"),
)

# fmt: off
SITES = Vocabulary(
    [
        *POINT_COLUMNS,
        Column("height_m", "The antenna's height over the ground", units.LENGTH, "the model's",
               "height base|mounting? antenna? ground? above?, ~base LENGTH", needs_unit=True),
        Column("gain_db", "What the site adds to the link's gains", units.GAIN, "0", "gain DB base|other?"),
        Column("antenna_gain_dbi", "Its antenna's gain", units.GAIN, "the request's",
               "gain antenna base? max?, ~gain|DBI base? antenna? max?"),
        Column("tx_power_dbm", "Its transmit power", units.POWER, "the request's",
               "power tx? output? base|cell|carrier? max|total?", needs_unit=True),
        Column("eirp_dbm", "In place of its power, gain and loss", units.POWER, None, "eirp tx? base?",
               needs_unit=True),
        Column("erp_dbm", "Likewise, over a dipole", units.POWER, None, "erp tx? base?", needs_unit=True),
        Column("frequency_mhz", "Its frequency", units.MEGAHERTZ, "the request's",
               "frequency carrier|channel? tx?, ~carrier, ~MHZ", needs_unit=True),
        Column("rx_frequency_mhz", "That of its uplink, if it is another", units.MEGAHERTZ, None,
               "frequency carrier|channel? rx", needs_unit=True),
        Column("band", "In place of those, a band's name", phrases="band|banda|bande frequency?"),
        Column("band_mhz", "Likewise", units.MEGAHERTZ, None, "band frequency?", needs_unit=True),
        Column("azimuth_deg", "Where a sector points", units.ANGLE, None, "azimuth base? antenna? angle?",
               named_numbers=_COMPASS | dict.fromkeys(("omni", "omnidirectional", "nd"), _OMNIDIRECTIONAL)),
        # The H of `H beamwidth` is read as height.
        Column("beamwidth_deg", "Its horizontal beamwidth", units.ANGLE, "65",
               "beamwidth horizontal|azimuth|height? base|antenna?"),
        Column("vertical_beamwidth_deg", "Its vertical beamwidth", units.ANGLE, None,
               "beamwidth vertical|elevation|v antenna?, vbw"),
        Column("tilt_deg", "Its downtilt", units.ANGLE, "0", "tilt total|electrical|mechanical? antenna?",
               adds_up=True),
        Column("elevation_angle_deg", "Likewise, but upwards", units.ANGLE, None, "elevation|elev angle antenna?"),
        Column("antenna_type", "Whether it is an omni or a sector", phrases="antenna type|model|pattern, pattern"),
        Column("active", "Whether it is in service", None, "true", "active is|base|cell?, ~status|state base|cell?",
               choices=Choices.of("active", _STATES)),
        Column("cost", "What it costs to build", units.NUMBER, "1", "cost", adds_up=True, is_lenient=True),
        Column("required", "Whether it must be chosen", None, "false", "~required|existing|mandatory|keep|built is?",
               choices=Choices.of("required", YES_OR_NO)),
        label("elevation|elev ground|base? LENGTH?"),
    ],
    ESSENTIALS,
    synonyms=_SYNONYMS,
    prepare=lambda text: prepared(_rewritten(text), "tx", "rx"),
)
# fmt: on


def use_of_unread_in_sites(entry: Entry, read: Sequence[Source]) -> Use:
    words = entry.heading.words
    is_name = words <= {*lists.STATIONS, "tx", "cell", "number", "nr"} and (
        entry.index == 0 or (bool(entry.label) and not entry.has_numbers) or bool(words & {"cell", "number", "nr"})
    )
    is_label = is_name or words & _LABELS or (entry.index == 0 and not entry.has_numbers and not words & lists.CLERICAL)
    if entry.is_empty or (is_label and not entry.heading.has_decibels):
        return CARRIED
    return explained(entry, {source.name for source in read})


def sites_of(inputs: RowInputs, request: NetworkLink | FitOptions) -> dict[str, Floats]:
    """By the fields of a site, with NaN for one that it lacks, and 1 or 0 for a flag."""
    found, chooses = coordinates_of(inputs), bool(getattr(request, "choose_for_share", None))
    inputs.skip(*(unused := () if chooses else ("cost", "required")))
    numbers = inputs.pick(*(name for name in SITE_NUMBERS if name not in unused))
    numbers |= _radio_of(inputs, request) | _pattern_of(inputs)
    if numbers.get("active") == "planned":
        text = "A site that is only planned was counted as in service."
        inputs.report.warn_where(not chooses, "service_assumed", "/active", text)
        numbers["active"] = True
    for name, given in numbers.items():
        values = np.broadcast_to(given, inputs.count).astype(float)
        is_absent = np.isnan(values) | (values == _OMNIDIRECTIONAL if name == "azimuth_deg" else False)
        if name not in (*found, *SITE_FLAGS):
            values = inputs.checked(Site, name, np.where(is_absent, 1, values))
        found.setdefault(name, np.where(is_absent, np.nan, values))
    return found


def _radio_of(inputs: RowInputs, request: NetworkLink | FitOptions) -> dict[str, Any]:
    found = {"gain_db": inputs.get("gain_db", 0.0) - inputs.get("other_losses_db", 0.0)}
    eirp_dbm = inputs.get("eirp_dbm", inputs.get("erp_dbm", math.nan) + units.DIPOLE_DBI)
    # An EIRP is what the feeder leaves, so that loss must not come off again.
    feeder_db = sum(part.value for part in inputs.parts("other_losses_db") if part.source.heading.is_of_hardware)
    found["eirp_dbm"] = eirp_dbm + feeder_db

    inputs.skip("band", "band_mhz", "rx_frequency_mhz")
    if "rx_frequency_mhz" in inputs and request.direction != "downlink":
        detail = "The frequency depends on the direction. Give the request a direction: downlink or uplink."
        inputs.report.refuse_where(request.direction is None, "invalid_value", "/rx_frequency_mhz", detail)
        found["frequency_mhz"] = inputs["rx_frequency_mhz"]
    elif "frequency_mhz" not in inputs and (bands := inputs.pick("band", "band_mhz")):
        names = np.broadcast_to(next(iter(bands.values())), inputs.count).astype(str)
        found["frequency_mhz"] = np.array([frequency_of_band(name, request.frequency_mhz) for name in names])
        text = "The band '{}' is not known, so the request's frequency was used. Give a column 'Frequency (MHz)'."
        inputs.report.warn_where(np.isnan(found["frequency_mhz"]), "unused_column", "/band", text, names.astype(object))
    return found


def _pattern_of(inputs: RowInputs) -> dict[str, Any]:
    found = {}
    if "elevation_angle_deg" in inputs:
        found["tilt_deg"] = inputs.get("tilt_deg", 0.0) - inputs["elevation_angle_deg"]
    if "antenna_type" in inputs:
        names, report = inputs["antenna_type"], inputs.report
        is_omni, is_sector = (np.array([bool(kind.search(name)) for name in names]) for kind in (_OMNI, _SECTOR))
        found |= {name: np.where(is_omni, np.nan, inputs[name]) for name in inputs.pick("azimuth_deg", "beamwidth_deg")}
        text = "The antenna '{}' is a sector, so it needs an azimuth."
        report.refuse_where(
            is_sector & ~is_omni & ("azimuth_deg" not in inputs), "invalid_value", "/antenna_type", text, names
        )
        text = "The antenna '{}' is not known, so its pattern was taken from the other columns. To let that stand, "
        text += f"rename '{inputs.source('antenna_type').key}='.".replace("{", "{{").replace("}", "}}")
        report.warn_where(
            ~is_omni & ~is_sector & ("beamwidth_deg" not in inputs), "unused_column", "/antenna_type", text, names
        )
    return found
