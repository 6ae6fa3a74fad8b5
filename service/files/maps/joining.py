"""The maps of several sites, brought onto one grid: the first map's, extended to hold them all."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio import CRS, Affine
from rasterio.vrt import WarpedVRT
from rasterio.windows import union

from service.files.maps.frame import Frame, Window, transformed
from service.files.maps.result_file import FOR_SCRATCH, create_geotiff
from service.files.paths import path_to_read, path_to_write
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import Refusal
from service.requests.report import Report

_SAME_PLACE_PIXELS = 0.01  # headers round their corners and cell sizes
_ANY_SYSTEM = CRS.from_epsg(3857)  # stands in on both sides where the maps name none


class Placement(NamedTuple):
    """Where one map lies on the joint grid."""

    window: Window
    is_aligned: bool


def joint_frame(frames: Sequence[Frame], labels: Sequence[str], report: Report) -> tuple[Frame, list[Placement]]:
    first, boxes, aligned = frames[0], [], []
    for frame, label in zip(frames, labels, strict=True):
        outline = np.array(frame.outline())
        on_first = outline if _is_same_grid(frame, first) else _on_grid_of(first, frame, labels[0], label)
        shifts = on_first - outline
        aligned.append(bool(np.abs(shifts - np.rint(shifts[:, :1])).max() <= _SAME_PLACE_PIXELS))
        boxes.append(
            [np.floor(on_first.min(axis=1) + _SAME_PLACE_PIXELS), np.ceil(on_first.max(axis=1) - _SAME_PLACE_PIXELS)]
        )
        if not aligned[-1]:
            cause = (
                "Its pixels do not line up with" if frame.crs == first.crs else "Its coordinate system is not that of"
            )
            message = f"{label} was resampled to the nearest pixel. {cause} the first map."
            report.warn("map_resampled", message, "/file")
    origin = np.min(boxes, axis=(0, 1))
    corners = [[[int(value) for value in corner - origin] for corner in box] for box in boxes]
    windows = [Window(left, top, right - left, bottom - top) for (left, top), (right, bottom) in corners]
    whole, transform = union(windows), first.transform and first.transform @ Affine.translation(*origin)
    joint = first._replace(height=whole.height, width=whole.width, transform=transform)
    return joint, list(map(Placement, windows, aligned))


def _is_same_grid(one: Frame, other: Frame) -> bool:
    return (one.height, one.width, one.crs, one.affine) == (other.height, other.width, other.crs, other.affine)


def _on_grid_of(first: Frame, frame: Frame, first_label: str, label: str) -> Floats:
    """The frame's outline, as columns and rows of the first."""

    def refusal(cause: str) -> Refusal:
        return Refusal("maps_do_not_join", "/file", f"{label} cannot be joined to {first_label}: {cause}")

    if not (first.transform and first.affine and frame.transform and frame.affine):
        raise refusal("their grids differ, and one has no coordinates, or only control points. Use gdalwarp first.")
    if bool(first.crs) != bool(frame.crs):
        raise refusal("only one of them names its coordinate system. Give the other's as epsg_code.")
    points = transformed(frame.crs, first.crs, *(frame.transform @ frame.outline()))
    if points is None or not math.isfinite((on_first := np.array(~first.transform @ points)).sum()):
        raise refusal("it has no coordinates in the first map's system.")
    if first.crs and first.crs.is_geographic and _is_across_180(points[0], (first.transform @ first.outline())[0]):
        raise refusal("they lie on either side of the 180° meridian. Use gdalwarp to give both a projected system.")
    return on_first


def _is_across_180(longitudes_deg: Floats, others_deg: Floats) -> bool:
    """Whether the short way between two maps is the other way round the earth."""
    return bool(max(longitudes_deg.min() - others_deg.max(), others_deg.min() - longitudes_deg.max()) > 180)


@contextmanager
def on_joint_grid(
    pieces: Iterable[tuple[Window, Floats]], frame: Frame, joint: Frame, placement: Placement
) -> Iterator[Callable[[Window], Floats]]:
    """Gives the function that reads a map's values in any window of the joint grid, with NaN where it has none.

    The values go through a scratch file, since a user's file may only be readable from the top down.
    """
    with ExitStack() as stack:
        scratch = stack.enter_context(TemporaryFile())
        bare = Frame(frame.height, frame.width, transform=frame.transform)
        with path_to_write(scratch) as path, create_geotiff(path, bare, ["values"], packing=FOR_SCRATCH) as write:
            for window, values in pieces:
                work.checkpoint()
                write(window, values[None])
        scratch.seek(0)
        dataset = stack.enter_context(rasterio.open(stack.enter_context(path_to_read(scratch)), driver="GTiff"))
        if not placement.is_aligned:
            source = {"src_crs": frame.crs or _ANY_SYSTEM, "src_transform": frame.transform}
            size = {"height": joint.height, "width": joint.width, "transform": joint.transform}
            dataset = stack.enter_context(WarpedVRT(dataset, crs=joint.crs or _ANY_SYSTEM, **source, **size))

        def read(window: Window) -> Floats:
            values = np.full((window.height, window.width), np.nan)
            shared = Window(*window.intersection(placement.window).flatten())
            inside = shared.relative_to(placement.window) if placement.is_aligned else shared
            values[shared.relative_to(window).toslices()] = dataset.read(1, window=inside)
            return values

        yield read
