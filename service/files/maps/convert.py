"""One map answered piece by piece, in memory that does not grow with its size."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio

from api_schemas.coverage import CoverageRasterRequest, MapSummary
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.maps.formats import open_map
from service.files.maps.geotiff import Bands, create_geotiff
from service.files.maps.grid import Grid, Piece, Window
from service.files.maps.picture import drawn_band
from service.files.maps.request import margin_rule
from service.files.maps.survey import Survey, Tally
from service.files.transfer import Progress
from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.propagation.area import TIE_DB
from service.problems import Refusal
from service.queries.places import Places, PlacesPlan
from service.requests.plans import WorkEstimate, carry_out
from service.requests.report import Report

_MOST_THREADS = 16  # one thread reads and writes, and cannot keep more busy


class Job(NamedTuple):
    request: CoverageRasterRequest
    source: Path
    result: Path
    progress: Progress
    threads: int = 1
    is_for_picture: bool = False  # only the band that is drawn is then written


class _Worked(NamedTuple):
    window: Window
    bands: Bands
    tally: Tally
    meeting_target: int
    probability_sum: float
    error: float
    gaps: set[str]  # the bands that lack a value where the map has one


def convert(job: Job, limits: Limits, memo: Memo) -> MapSummary:
    report = Report()
    margins_of = margin_rule(job.request, report)
    with rasterio.Env(), open_map(job.source, job.request.band) as grid:
        grid.check_size(limits.max_map_pixels)
        survey = Survey(job.request, grid)

        def finish(places: Places) -> MapSummary:
            return _write(job, grid, survey, places, margins_of, report)

        plan = PlacesPlan(job.request, grid.height * grid.width, 1, report).plan(finish)
        WorkEstimate().add(plan).check(limits.max_work)
        (outcome,) = carry_out([plan], memo)
    if isinstance(outcome, Refusal):
        raise outcome
    assert isinstance(outcome, MapSummary)
    return outcome


def _write(
    job: Job, grid: Grid, survey: Survey, places: Places, margins_of: Callable[[Floats], Floats], report: Report
) -> MapSummary:
    names = [drawn_band(places.names)] if job.is_for_picture else places.names

    def work_on(piece: Piece) -> _Worked:
        has_data, values, tally = survey.values_of(piece)
        margins_db = margins_of(values)
        fields, error = places.at(margins_db[:, None])
        bands, gaps = np.full((len(names), *has_data.shape), np.nan, dtype=np.float32), set()
        for name, band in zip(names, bands, strict=True):
            with np.errstate(over="ignore"):
                band[has_data] = single = fields[name].astype(np.float32)
            if not np.isfinite(single).all():
                band[np.isinf(band)] = np.nan
                gaps.add(name)
        meeting = np.count_nonzero(margins_db >= places.target.required_margin_db - TIE_DB) if places.target else 0
        probability_sum = float(np.sum(fields.get("location_probability", 0)))
        return _Worked(piece.window, bands, tally, int(meeting), probability_sum, error, gaps)

    tally, meeting, probability_sum, gaps = Tally(), 0, 0.0, set()
    threads = min(job.threads, _MOST_THREADS)
    with create_geotiff(job.result, grid, names, threads) as write:
        for worked in _in_order(work_on, grid.pieces(), threads):
            work.checkpoint()
            write(worked.window, worked.bands)
            tally.add(worked.tally)
            meeting, probability_sum = meeting + worked.meeting_target, probability_sum + worked.probability_sum
            gaps |= worked.gaps
            report.note_error(worked.error, places.link.output.promised_error)
            job.progress(worked.bands[0].size, grid.height * grid.width)

    survey.warn(tally, report)
    for name in sorted(gaps):
        report.warn(
            "overflow", f"{name} is no data where it is above 3e38, the most that a pixel holds, or has no value."
        )
    summary = MapSummary(pixels=tally.pixels, **report.closing())
    if places.target and tally.pixels:
        summary.share_meeting_target, summary.area_probability = meeting / tally.pixels, probability_sum / tally.pixels
    return summary


def _in_order(work_on: Callable[[Piece], _Worked], pieces: Iterable[Piece], threads: int) -> Iterator[_Worked]:
    """NumPy and GDAL release the interpreter's lock, so threads are enough. Each has one piece in hand, at most."""
    if threads == 1:
        yield from map(work_on, pieces)
        return
    with ThreadPoolExecutor(threads) as pool:
        underway: deque[Future[_Worked]] = deque()
        for piece in pieces:
            underway.append(pool.submit(work_on, piece))
            if len(underway) > threads:
                yield underway.popleft().result()
        while underway:
            yield underway.popleft().result()
