"""The colours in which a result is drawn."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from service.files.maps.grid import Stored

INK, FAINT_INK, PAPER = "#1c1c1c", "#5c5c5c", "#ffffff"
LINE, WIDTH = 26, 190  # pixels
# From bad to good. Red to blue, with no green, stays apart for colour-blind readers.
_COLOURS = ("#9e1b32", "#e0603f", "#f6b26b", "#fbeeb8", "#a9d3e8", "#5599cc", "#24508f")
_NO_DATA = "#d4d4d4"
_SWATCH = 18


class Legend(NamedTuple):
    title: str
    bounds: tuple[float, ...]  # rising
    colours: tuple[str, ...]

    def painted(self, values: Stored) -> Image.Image:
        """With a palette, whose last colour is for no data."""
        classes = np.where(np.isnan(values), len(self.colours), np.digitize(values, self.bounds))
        image = Image.fromarray(classes.astype(np.uint8))
        image.putpalette(bytes.fromhex("".join(colour[1:] for colour in (*self.colours, _NO_DATA))))
        return image

    def drawn(self, with_no_data: bool) -> Image.Image:
        shown = [f"{100 * bound:g}" for bound in self.bounds]
        between = [f"{low} to {high} %" for low, high in pairwise(shown)]
        labels = [f"under {shown[0]} %", *between, f"{shown[-1]} % or more"]
        entries = sorted(zip(self.colours, labels, strict=True), key=lambda entry: -_COLOURS.index(entry[0]))
        entries += [(_NO_DATA, "no data")] * with_no_data
        image = Image.new("RGB", (WIDTH, LINE * (len(entries) + 1)), PAPER)
        pen, font = ImageDraw.Draw(image), ImageFont.load_default(15)
        pen.text((0, 0), self.title, INK, ImageFont.load_default(17))
        for row, (colour, label) in enumerate(entries, start=1):
            top = LINE * row + 4
            pen.rectangle((0, top, _SWATCH, top + _SWATCH), colour)
            pen.text((_SWATCH + 8, top + _SWATCH / 2), label, INK, font, "lm")
        return image


LEGENDS = {
    "location_probability": Legend("Location probability", (0.1, 0.5, 0.75, 0.9, 0.95, 0.99), _COLOURS),
    "outage": Legend("Outage", (1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.5), _COLOURS[::-1]),
}


def drawn_band(names: Sequence[str]) -> str:
    return next(name for name in LEGENDS if name in names)
