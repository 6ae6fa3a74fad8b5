"""A result as a PNG with a legend, coordinates, a scale bar and the sites, for a report or a quick look."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import rasterio
from PIL import Image, ImageDraw, ImageFont
from rasterio import Affine

from service.files.maps import legends
from service.files.maps.frame import WGS84, Frame, transformed
from service.files.maps.legends import FAINT_INK, INK, LEGENDS, LINE, PAPER, drawn_band
from service.files.maps.summary import caption_of
from service.files.maps.writing import Marker, WrittenMap
from service.numerics.arrays import Floats
from service.numerics.propagation.great_circle import distances_m

_LONGER_SIDE = 800  # pixels: the width of a page of text
_PADDING, _TICK, _MARKER = 20, 6, 6
_LEAST_TICK_SPACING, _LONGEST_BAR = 110, 200
_CAPTION_CHARACTERS = 125
_MOST_NAMED_SITES = 40


def draw_png(written: WrittenMap) -> bytes:
    view, flips = _view_of(written.frame)
    with rasterio.open(written.path, driver="GTiff") as dataset:
        name = drawn_band(dataset.descriptions)
        values = dataset.read(dataset.descriptions.index(name) + 1, out_shape=(view.height, view.width))
    legend, font = LEGENDS[name].drawn(with_no_data=True), ImageFont.load_default(15)
    caption = [line for text in caption_of(written.summary) for line in textwrap.wrap(text, _CAPTION_CHARACTERS)]
    caption += ["The dots show where the log ran."] if written.measured else []

    legend_left = view.width + 2 * _PADDING
    bottom = _PADDING + max(view.height + (2 * LINE if view.transform else 0), legend.height)
    width = max(legend_left + legends.WIDTH, *(2 * _PADDING + round(font.getlength(line)) for line in caption))
    page = Image.new("RGB", (width, bottom + _PADDING + LINE * len(caption)), PAPER)
    page.paste(LEGENDS[name].painted(values[flips]).convert("RGB"), (_PADDING, _PADDING))
    page.paste(legend, (legend_left, _PADDING))
    pen = ImageDraw.Draw(page)
    for row, line in enumerate(caption):
        pen.text((_PADDING, bottom + 12 + LINE * row), line, FAINT_INK, font)
    if view.transform:
        pen.font = ImageFont.load_default(13)
        _draw_coordinates(pen, view)
        _draw_scale_bar(pen, view, bottom - LINE // 2)
        _draw_log(pen, view, written.measured)
        _draw_sites(pen, view, written.markers)
    output = io.BytesIO()
    page.save(output, "PNG")
    return output.getvalue()


def _view_of(frame: Frame) -> tuple[Frame, tuple[slice, slice]]:
    """The picture's own frame, in the ground's proportions and with north up unless the grid is rotated; and how the
    result's rows and columns run in it."""
    transform = frame.affine
    across, down = float(frame.width), float(frame.height)
    if transform:
        across, down = across * math.hypot(transform.a, transform.d), down * math.hypot(transform.b, transform.e)
        if frame.crs and frame.crs.is_geographic:
            latitude = (transform @ (frame.width / 2, frame.height / 2))[1]
            across *= abs(np.cos(latitude * frame.crs.units_factor[1]))
    if not 0 < across * down < math.inf:
        transform, across, down = None, frame.width, frame.height
    height, width = (max(round(_LONGER_SIDE * (side / max(across, down))), 1) for side in (down, across))
    if not transform:
        return Frame(height, width), (slice(None), slice(None))
    rightwards, downwards = -1 if transform.a < 0 else 1, -1 if transform.e > 0 else 1
    to_corner = Affine.translation(frame.width * (rightwards < 0), frame.height * (downwards < 0))
    to_size = Affine.scale(rightwards * frame.width / width, downwards * frame.height / height)
    transform = transform @ to_corner @ to_size
    return Frame(height, width, frame.crs, transform), (slice(None, None, downwards), slice(None, None, rightwards))


def _round_number(value: float, upwards: bool) -> float:
    """The nearest of 1, 2 or 5 times a power of ten, on one side."""
    options = 10.0 ** math.floor(math.log10(value)) * np.array([0.5, 1, 2, 5, 10])
    return float(options[options >= value][0] if upwards else options[options <= value][-1])


def _ticks(along: Floats) -> Iterator[tuple[float, float, int]]:
    """Round values among the coordinates of an edge's pixels: where each lies, its value, and its decimals."""
    changes = np.diff(along)
    if not (np.isfinite(along).all() and ((changes > 0).all() or (changes < 0).all())):
        return
    step = _round_number(np.ptp(along) / len(changes) * min(_LEAST_TICK_SPACING, len(changes)), upwards=True)
    order = np.argsort(along)
    for count in range(math.ceil(along.min() / step), math.floor(along.max() / step) + 1):
        yield float(np.interp(count * step, along[order], order)), count * step, max(-math.floor(math.log10(step)), 0)


def _draw_coordinates(pen: ImageDraw.ImageDraw, view: Frame) -> None:
    """Along the bottom and the left edge: in degrees, or else in the map's own coordinates."""
    lower = np.arange(view.width + 1.0), np.full(view.width + 1, float(view.height))
    left = np.zeros(view.height + 1), np.arange(view.height + 1.0)
    below, beside = view.degrees_at(*lower), view.degrees_at(*left)

    def label(value: float, decimals: int, sides: str) -> str:
        if not (below and beside):
            return f"{value:.{decimals}f}"
        value = (value + 180) % 360 - 180
        return f"{abs(value):.{decimals}f}° {sides[value < 0]}"

    if below and beside:
        xs, ys = np.unwrap(below[0], period=360), beside[1]
    else:
        xs, ys = (view.transform @ lower)[0], (view.transform @ left)[1]
    for position, value, decimals in _ticks(xs):
        x, y = _PADDING + position, float(_PADDING + view.height)
        pen.line((x, y, x, y + _TICK), INK)
        text = label(value, decimals, "EW")
        pen.text((max(x, pen.textlength(text) / 2 + 2), y + _TICK + 3), text, INK, anchor="mt")
    for position, value, decimals in _ticks(ys):
        x, y = _PADDING, _PADDING + position
        pen.line((x - _TICK, y, x, y), INK)
        _write_over_map(pen, x + 4, y, label(value, decimals, "NS"))


def _draw_scale_bar(pen: ImageDraw.ImageDraw, view: Frame, y: float) -> None:
    """It is true at the middle of the map."""
    per_pixel, unit = math.hypot(view.transform.a, view.transform.d), "map units"
    if ends := view.degrees_at(view.width / 2 + np.array([-0.5, 0.5]), np.full(2, view.height / 2)):
        longitudes, latitudes = ends
        per_pixel, unit = float(distances_m(latitudes[0], longitudes[0], latitudes, longitudes)[1]), "m"
    if not 0 < per_pixel < math.inf:
        return
    length = _round_number(_LONGEST_BAR * per_pixel, upwards=False)
    end = _PADDING + length / per_pixel
    pen.rectangle((_PADDING, y - 2, end, y + 2), INK)
    text = f"{length / 1000:g} km" if unit == "m" and length >= 1000 else f"{length:g} {unit}"
    pen.text((end + 8, y), text, INK, anchor="lm")


def _draw_log(pen: ImageDraw.ImageDraw, view: Frame, measured: Sequence[tuple[float, float]]) -> None:
    if measured and (points := transformed(WGS84, view.crs, *np.array(measured).T)) is not None:
        xs, ys = np.array(~view.transform @ points)
        is_inside = (xs > 0) & (xs < view.width) & (ys > 0) & (ys < view.height)
        for x, y in zip(_PADDING + xs[is_inside], _PADDING + ys[is_inside], strict=True):
            pen.ellipse((x - 1, y - 1, x + 1, y + 1), INK)


def _draw_sites(pen: ImageDraw.ImageDraw, view: Frame, markers: Sequence[Marker]) -> None:
    positions = np.array([(each.longitude_deg, each.latitude_deg) for each in markers]).T
    if not markers or (points := transformed(WGS84, view.crs, *positions)) is None:
        return
    xs, ys = _PADDING + np.array(~view.transform @ points)
    for marker, x, y in zip(markers, xs.tolist(), ys.tolist(), strict=True):
        pen.regular_polygon((x, y, _MARKER + 2), 3, fill=PAPER, outline=INK)
        if len(markers) <= _MOST_NAMED_SITES:
            _write_over_map(pen, x + _MARKER + 5, y, marker.name)


def _write_over_map(pen: Any, x: float, y: float, text: str) -> None:
    pen.text((x, y), text, INK, anchor="lm", stroke_width=2, stroke_fill=PAPER)
