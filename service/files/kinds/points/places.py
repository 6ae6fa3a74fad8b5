"""The columns of a list of places, and a row's location."""

from functools import partial

import numpy as np

from api_schemas.network import Direction
from api_schemas.path_loss import HataLoss
from api_schemas.planning import Radios
from service.files.headings.columns import NO, YES, Choices, Column, label
from service.files.headings.match import Vocabulary
from service.files.kinds.points.columns import ESSENTIALS, POINT_COLUMNS, SYNONYMS, coordinates_of, prepared
from service.files.sheets.inputs import RowInputs
from service.files.tables import units
from service.queries.network.layout import Locations

INDOOR_COLUMNS = {"indoors", "placement"}

_INSIDE = "indoor indoors inside innen interior interieur"
_OUTSIDE = "outdoor outdoors outside aussen exterior exterieur"

# fmt: off
PLACES = Vocabulary(
    [
        *POINT_COLUMNS,
        Column("terminal_height_m", "The antenna's height over the ground", units.LENGTH, "the model's",
               "height terminal? antenna? ground? above?", needs_unit=True),
        Column("gain_db", "What the place adds to the link's gains", units.GAIN, "0", is_literal=True),
        Column("indoors", "Whether it has the request's building entry loss", None, "as the request says",
               "~indoor|indoors|inside is|outdoor?",
               choices=Choices.of("indoors", {True: f"{YES} {_INSIDE} in", False: f"{NO} {_OUTSIDE} out"})),
        Column("placement", "Likewise, in words", None, None, is_known_by_cells=True, is_label_too=True,
               choices=Choices.of("placement", {"indoors": _INSIDE, "outdoors": _OUTSIDE})),
        label("floor"),
    ],
    ESSENTIALS,
    synonyms=SYNONYMS,
    prepare=partial(prepared, on_downlink="rx", on_uplink="tx"),
)
# fmt: on


def locations_of(inputs: RowInputs, direction: Direction | None, *, has_heights: bool) -> Locations:
    latitudes_deg, longitudes_deg = coordinates_of(inputs).values()
    unused = {"downlink": ["tx_loss_db"], "uplink": ["rx_loss_db"], None: []}[direction]
    inputs.skip(*unused)
    losses = inputs.pick(*{"other_losses_db", "tx_loss_db", "rx_loss_db"}.difference(unused))
    loss_db = sum(losses.values()) - inputs.get("gain_db", 0.0)
    heights_m, name = None, "terminal_height_m"
    if not has_heights:
        inputs.pass_over([name], "the path-loss model has no heights", matters=False)
    else:
        heights_m = inputs.checked(HataLoss, name)
    said = [each in (True, "indoors") for each in inputs.pick(*INDOOR_COLUMNS).values()]
    indoors = np.full(inputs.count, any(said)) if said else None
    return Locations(
        latitudes_deg, longitudes_deg, inputs.checked(Radios, "other_losses_db", loss_db), indoors, heights_m
    )
