"""The map of each site, and what can only be told from the maps together or from the target."""

import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from api_schemas.coverage import CoverageRasterRequest
from service.files.maps.decoding import Decoder
from service.files.maps.frame import Frame, Window, transformed
from service.files.maps.grid import Grid
from service.files.maps.joining import Placement
from service.files.maps.misreading import refuse_unless_accepted
from service.files.maps.request import MarginRule
from service.numerics.arrays import Floats
from service.numerics.propagation.area import TIE_DB
from service.problems import refusals_about
from service.queries.places import Places
from service.requests.report import Report

_ONE_MAST_PIXELS = 2.5  # the peaks of two sectors lie on either side of their mast's pixel
_MAST_OVER_MEAN_DB, _LEAST_PIXELS_WITH_MAST = 30, 1000


@contextmanager
def about(label: str, report: Report) -> Iterator[Report]:
    """Gives a report for one map. With several, every warning and refusal says which it is about."""
    own, prefix = Report(), f"{label}: " if label else ""
    with refusals_about(label):
        yield own
    for each in own.findings:
        report.warn(each.code, prefix + each.message(), each.pointer)


class SiteMap:
    """One band of one file."""

    def __init__(self, grid: Grid, request: CoverageRasterRequest, label: str) -> None:
        self.grid, self.label, self.decoder = grid, label, Decoder(request, grid)
        self.checksum = 0  # of its values, in whatever format and order they come
        self._peak = -math.inf, 0, 0  # the strongest value, made to rise with the signal; its column and its row

    def values(self, report: Report) -> Iterator[tuple[Window, Floats]]:
        with about(self.label, report) as own:
            for piece in self.grid.pieces():
                has_data, values, notes = self.decoder.values_of(piece)
                self.decoder.keep(notes)
                filled, window = np.full(has_data.shape, np.nan), piece.window
                filled[has_data] = values
                self.checksum ^= hash((window.col_off, window.row_off, zlib.crc32(filled.astype(np.float32).data)))
                strengths = self.decoder.survey.quantity.sign * values
                if (peak := strengths.max(initial=-math.inf)) > self._peak[0]:
                    row, column = np.argwhere(has_data)[strengths.argmax()]
                    self._peak = peak, window.col_off + column, window.row_off + row
                yield window, filled
            self.decoder.check_values(own)

    def mast_on(self, joint: Frame) -> Floats | None:
        """Its column and row there, if the map has a sharp peak away from its edges."""
        (peak, column, row), frame, survey = self._peak, self.grid.frame, self.decoder.survey
        if self.decoder.pixels < _LEAST_PIXELS_WITH_MAST or survey.is_empty:
            return None
        is_inside = 0 < column < frame.width - 1 and 0 < row < frame.height - 1
        if not is_inside or peak - survey.quantity.sign * survey.mean < _MAST_OVER_MEAN_DB:
            return None
        centre = np.array([[column + 0.5], [row + 0.5]])
        if not (frame.affine and joint.affine):
            return centre
        point = transformed(frame.crs, joint.crs, *(frame.affine @ tuple(centre)))
        return None if point is None else np.array(~joint.affine @ point)


def check_separate(
    maps: Sequence[SiteMap], placements: Sequence[Placement], joint: Frame, accepted: list[str] | None, report: Report
) -> None:
    """Each map counts as a mast with its own shadowing and fading, so one that is no other mast overstates the gain."""
    sites = [(each, placed, each.mast_on(joint)) for each, placed in zip(maps, placements, strict=True)]
    close = []
    for (one, placed, mast), (other, other_placed, other_mast) in itertools.combinations(sites, 2):
        if one.decoder.pixels and (one.checksum, placed) == (other.checksum, other_placed):
            message = f"{one.label} and {other.label} are the same map, and would count as two sites. Leave one out."
            refuse_unless_accepted("identical_maps", "/file", message, accepted, report)
        elif mast is not None and other_mast is not None and np.linalg.norm(mast - other_mast) <= _ONE_MAST_PIXELS:
            close.append(f"{one.label} and {other.label}")
    if close:
        message = (
            f"{close[0]} are strongest at the same place, but count as having separate shadowing and fading. "
            "If they are sectors of one mast, merge them first, by their strongest level."
        )
        # The best site's margin stands, so this holds back only the pixels that need a second site.
        report.warn("close_sites", message, "/file", worse_db=TIE_DB)


def check_clipping(
    maps: Sequence[SiteMap], places: Places, margins_of: MarginRule, accepted: list[str] | None, report: Report
) -> None:
    """A clipped pixel has its true verdict only if the floor fails the target, and the ceiling meets it."""
    for is_floor in (True, False):
        margins_db, said = np.full((1, len(maps)), -np.inf), []
        for site, each in enumerate(maps):
            if (end := (survey := each.decoder.survey).clipped_at(is_floor)) is not None:
                margins_db[:, site] = margins_of(np.array([survey.value(end)]))
                level = f"{survey.value(end):.6g} {survey.quantity.unit}"
                said.append(
                    f"{each.label or 'The map'} is clipped at {level} on {survey.share_of(end):.0%} of its pixels"
                )
                report.assume(f"pixels that are clipped at {level} lie at that level")
        if said and places.target and places.meet_target(margins_db)[0] == is_floor:
            cause = "meet the target, however weak" if is_floor else "fail the target, however strong"
            message = f"{said[0]}. Those would {cause} their signal is. Export a wider range of levels."
            refuse_unless_accepted("clipped_map", "/file", message, accepted, report)
