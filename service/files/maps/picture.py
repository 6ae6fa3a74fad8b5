"""A result as a PNG with a legend, for a report or a quick look."""

import io
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from PIL import Image, ImageDraw, ImageFont

from api_schemas.coverage import MapSummary
from service.files.maps.summary import sentence_of

_LONGER_SIDE = 800  # pixels: the width of a page of text
_PADDING, _LINE, _SWATCH, _LEGEND_WIDTH = 20, 26, 18, 190
_INK, _FAINT_INK, _PAPER = "#1c1c1c", "#5c5c5c", "#ffffff"
# From bad to good. Red to blue, with no green, stays apart for colour-blind readers.
_COLOURS = ("#9e1b32", "#e0603f", "#f6b26b", "#fbeeb8", "#a9d3e8", "#5599cc", "#24508f")
_NO_DATA = "#d4d4d4"


class _Legend(NamedTuple):
    title: str
    bounds: tuple[float, ...]  # rising
    colours: tuple[str, ...]

    @property
    def labels(self) -> list[str]:
        shown = [f"{100 * bound:g}" for bound in self.bounds]
        between = [f"{low} to {high} %" for low, high in pairwise(shown)]
        return [f"under {shown[0]} %", *between, f"{shown[-1]} % or more"]


_LEGENDS = {
    "location_probability": _Legend("Location probability", (0.1, 0.5, 0.75, 0.9, 0.95, 0.99), _COLOURS),
    "outage": _Legend("Outage", (1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.5), _COLOURS[::-1]),
}


def drawn_band(names: list[str]) -> str:
    return next(name for name in _LEGENDS if name in names)


def draw(result: Path, summary: MapSummary) -> bytes:
    with rasterio.open(result, driver="GTiff") as dataset:
        name = drawn_band(dataset.descriptions)
        values = _seen_from_above(dataset, dataset.descriptions.index(name) + 1)
    legend = _LEGENDS[name]
    classes = np.where(np.isnan(values), len(legend.colours), np.digitize(values, legend.bounds)).astype(np.uint8)
    area = Image.fromarray(classes)
    area.putpalette(bytes.fromhex("".join(colour[1:] for colour in (*legend.colours, _NO_DATA))))
    entries = list(zip(legend.colours, legend.labels, strict=True))
    entries.sort(key=lambda entry: -_COLOURS.index(entry[0]))
    caption = [sentence_of(summary)]
    if summary.warnings:  # a picture travels without its headers
        caption.append("Warnings: " + ", ".join(dict.fromkeys(warning.code for warning in summary.warnings)))
    output = io.BytesIO()
    _page(area, legend.title, [*entries, (_NO_DATA, "no data")], caption).save(output, "PNG")
    return output.getvalue()


def _seen_from_above(dataset: Any, band: int) -> Any:
    """Resampled to the picture's size, in the ground's proportions, and with north up unless the grid is rotated."""
    transform = dataset.transform
    across, down = dataset.width * dataset.res[0], dataset.height * dataset.res[1]
    if dataset.crs and dataset.crs.is_geographic:
        across *= abs(np.cos(np.radians(transform.f + transform.e * dataset.height / 2)))
    if not 0 < across * down < np.inf:
        across, down = dataset.width, dataset.height
    shape = tuple(max(round(_LONGER_SIDE * (side / max(across, down))), 1) for side in (down, across))
    values = dataset.read(band, out_shape=shape)
    return values if transform.is_identity else values[:: -1 if transform.e > 0 else 1, :: -1 if transform.a < 0 else 1]


def _page(area: Image.Image, title: str, entries: list[tuple[str, str]], caption: list[str]) -> Image.Image:
    font, title_font = ImageFont.load_default(15), ImageFont.load_default(17)
    left = area.width + 2 * _PADDING
    bottom = _PADDING + max(area.height, _LINE * (len(entries) + 1))
    width = max(left + _LEGEND_WIDTH, *(2 * _PADDING + round(font.getlength(line)) for line in caption))
    page = Image.new("RGB", (width, bottom + _PADDING + _LINE * len(caption)), _PAPER)
    page.paste(area.convert("RGB"), (_PADDING, _PADDING))
    pen = ImageDraw.Draw(page)
    pen.text((left, _PADDING), title, _INK, title_font)
    for row, (colour, label) in enumerate(entries, start=1):
        top = _PADDING + _LINE * row + 4
        pen.rectangle((left, top, left + _SWATCH, top + _SWATCH), colour)
        pen.text((left + _SWATCH + 8, top + _SWATCH / 2), label, _INK, font, "lm")
    for row, line in enumerate(caption):
        pen.text((_PADDING, bottom + 12 + _LINE * row), line, _FAINT_INK, font)
    return page
