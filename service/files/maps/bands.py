"""Which band of a GeoTIFF holds the levels, when the request names none."""

import re
from typing import Any

from rasterio.enums import ColorInterp

from service.problems import Refusal, excerpt

NOT_COLOURS = (ColorInterp.undefined, ColorInterp.gray)

_WORDS = {
    "rx_power_dbm": re.compile(r"dbm|rssi|rsrp|receiv|signal|\brx", re.IGNORECASE),
    "path_loss_db": re.compile(r"loss|attenuation", re.IGNORECASE),
    "margin_db": re.compile(r"margin", re.IGNORECASE),
}
_NOT_THE_SIGNAL = re.compile(r"interfer|noise|si?nr|rsrq|c/[in]|clutter|threshold|sensitivity|sigma", re.IGNORECASE)
_NO_QUANTITY = re.compile(r"db ?\(?[uµμ]|v/m|field.?strength|path.?gain", re.IGNORECASE)  # without a conversion
_IN_DECIBELS = re.compile(r"(?<![a-z])dbm?(?![a-z])", re.IGNORECASE)
_BANDS_LISTED = 8


def names_another_quantity(label: str, quantity: str) -> bool:
    """A map may keep the name of the layer that it was made from, so a power is told from a loss by its values."""
    named = {name for name, words in _WORDS.items() if words.search(label)}
    return bool(_NO_QUANTITY.search(label) or (named and quantity not in named and "margin_db" in {quantity, *named}))


def band_of_levels(dataset: Any, quantity: str) -> tuple[int, str]:
    """The band, and why it was chosen unless that is obvious. Values are no guide: a colour can look like a loss."""
    labels = {
        band: " ".join(filter(None, (description, unit)))
        for band, description, unit, meaning in zip(
            dataset.indexes, dataset.descriptions, dataset.units, dataset.colorinterp, strict=True
        )
        if meaning in NOT_COLOURS
    }
    if len(labels) <= 1:
        band = next(iter(labels), 1)
        return band, "" if band == 1 else f"Band {band} was read, since the others hold colours."
    wanted = {band: label for band, label in labels.items() if not _NOT_THE_SIGNAL.search(label)}
    named = [band for band, label in wanted.items() if _WORDS[quantity].search(label)]
    if len(found := named or [band for band, label in wanted.items() if _IN_DECIBELS.search(label)]) == 1:
        return found[0], f"Band {found[0]} of {dataset.count} was read, for its label '{excerpt(labels[found[0]])}'."
    listed = [f"{band} '{excerpt(label, 30)}'" for band, label in labels.items() if label][:_BANDS_LISTED]
    detail = (
        f"The map has {dataset.count} bands, and does not say which one holds {quantity}. Give band, or bands if "
        "each is a site's." + (f" Their labels: {', '.join(listed)}." if listed else "")
    )
    raise Refusal("ambiguous_band", "/band", detail)
