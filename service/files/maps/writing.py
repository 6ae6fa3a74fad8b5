"""A map's results worked out and written piece by piece, in memory that does not grow with its size."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from api_schemas.coverage import MapSummary
from service.files.maps.frame import Frame, Window
from service.files.maps.grid import Flags, Stored
from service.files.maps.legends import drawn_band
from service.files.maps.result_file import create_geotiff, keys_for
from service.files.transfer import Progress
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import Refusal
from service.queries.places import Results, judge_places, report_places
from service.queries.verdicts import CHECK, Judged
from service.requests.findings import Tally
from service.requests.report import Report
from service.requests.rows import RowReport

_MOST_THREADS = 16  # one thread reads and writes, and cannot keep more busy
_LEAST_SPAN_DEG = 1e-7  # a centimetre
_JUDGED = ("meets_target", "mode", "rate_mbps")  # these are no data where a doubt stands
_Piece = TypeVar("_Piece")


class Job(NamedTuple):
    result: Path
    formats: Sequence[str]  # what will be made of the result
    progress: Progress
    threads: int = 1
    can_have_side_file: bool = False


class Marker(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float


class WrittenMap(NamedTuple):
    path: Path
    frame: Frame
    summary: MapSummary
    markers: Sequence[Marker] = ()
    measured: Sequence[tuple[float, float]] = ()  # the longitude and the latitude of places along a log


class Pixels(NamedTuple):
    """The results of one piece."""

    window: Window
    has_data: Flags
    results: Results  # of the pixels with data; with `meets_target` as 1 or 0 and `spare_db`, if there is a target
    report: RowReport  # likewise
    keep_notes: Callable[[], None] = lambda: None  # called in order, and in the thread that writes


class _Packed(NamedTuple):
    pixels: Pixels
    judged: Judged
    bands: Stored
    sums: dict[str, float]  # over the area
    gaps: set[str]  # the bands that lack a value where the map has one


def _is_on_earth(frame: Frame) -> bool:
    outline = frame.degrees_at(*frame.outline())
    return outline is not None and np.abs(outline).max() <= 720 and np.ptp(outline, axis=1).min() > _LEAST_SPAN_DEG


def check_formats(job: Job, frame: Frame, report: Report) -> None:
    if "kmz" in job.formats and not _is_on_earth(frame):
        detail = (
            "A KMZ needs the map's place on the earth, but it has no coordinate system that gives one. "
            "If it has coordinates, name their system with epsg_code."
        )
        raise Refusal("not_georeferenced", "/epsg_code", detail)
    if "geotiff" in job.formats and not job.can_have_side_file and keys_for(frame.crs) is None:
        message = "A GeoTIFF cannot hold the map's coordinate system. The result has the map's coordinates without it."
        report.warn("not_georeferenced", message, "/file")


class MapWriter:
    """It judges the pixels, by their own findings and by those in `report`."""

    def __init__(
        self, job: Job, frame: Frame, names: Sequence[str], report: Report, accepted: Collection[str] | None
    ) -> None:
        self._job, self._frame, self._report, self._accepted = job, frame, report, accepted
        self._names = names if "geotiff" in job.formats else [drawn_band(names)]
        self._pixels, self._sums, self._tally = 0, dict[str, float](), Tally(rows_named=1)

    def write(self, pieces: Iterable[_Piece], work_on: Callable[[_Piece], Pixels], promised_error: float) -> None:
        report = self._report
        frame, threads, gaps = self._frame, min(self._job.threads, _MOST_THREADS), set[str]()
        with create_geotiff(self._job.result, frame, self._names, threads) as write:
            for packed in _in_order(lambda piece: self._packed(work_on(piece)), pieces, threads):
                work.checkpoint()
                write(packed.pixels.window, packed.bands)
                packed.pixels.keep_notes()
                self._count(packed)
                gaps |= packed.gaps
                report.note_error(packed.pixels.results.error, promised_error)
                self._job.progress(packed.pixels.has_data.size, frame.height * frame.width)
        report_places(self._tally, self._pixels, "pixels", self._name_of, report)
        for name in sorted(gaps):
            message = f"{name} is no data where it is above 3e38, the most that a pixel holds, or has no value."
            report.warn("overflow", message)

    def _count(self, packed: _Packed) -> None:
        pixels = packed.pixels
        self._pixels += pixels.report.count
        self._sums = {name: self._sums.get(name, 0) + value for name, value in packed.sums.items()}
        for words in pixels.report.assumed:
            self._report.assume(words)
        if packed.judged.findings:
            rows, columns = np.ogrid[pixels.window.toslices()]
            self._tally.add(packed.judged.findings, (rows * self._frame.width + columns)[pixels.has_data])

    def _name_of(self, pixel: int) -> str:
        row, column = divmod(pixel, self._frame.width)
        degrees = self._frame.degrees_at(np.array([column + 0.5]), np.array([row + 0.5]))
        if degrees is None:
            return f"row {row + 1}, column {column + 1}"
        return f"{degrees[1].item():.5f}, {degrees[0].item():.5f}"

    def written(self, markers: Sequence[Marker] = ()) -> WrittenMap:
        shares = {name: min(value / self._sums["area"], 1) for name, value in self._sums.items() if self._pixels}
        is_held_back = shares.get("held_back") and not shares["pass"]  # a share of 0 would say that all fail
        summary = MapSummary(
            pixels=self._pixels,
            share_meeting_target=None if is_held_back else shares.get("pass"),
            share_to_check=shares.get("check") or None,
            area_probability=shares.get("location_probability"),
            assumed=self._report.assumed,
            **self._report.closing(),
        )
        return WrittenMap(self._job.result, self._frame, summary, markers)

    def _packed(self, pixels: Pixels) -> _Packed:
        fields, has_data = pixels.results.fields, pixels.has_data
        judged = judge_places(fields, pixels.report, self._report, self._accepted)
        bands, gaps = np.full((len(self._names), *has_data.shape), np.nan, dtype=np.float32), set()
        for name, band in zip(self._names, bands, strict=True):
            with np.errstate(over="ignore"):
                band[has_data] = single = fields[name].astype(np.float32)
            if name not in _JUDGED and not np.isfinite(single).all():
                band[np.isinf(band)] = np.nan
                gaps.add(name)
        areas = self._frame.areas(pixels.window)
        weights: Floats = np.ones(len(fields["outage"])) if areas is None else areas[has_data]
        sums = {"area": float(weights.sum())}
        if "location_probability" in fields:
            sums["location_probability"] = float((fields["location_probability"] * weights).sum())
        if "meets_target" in fields:
            meets = judged.meets_target
            masks = {"pass": meets == 1, "held_back": np.isnan(meets), "check": judged.verdicts == CHECK}
            sums |= {name: float((weights * mask).sum()) for name, mask in masks.items()}
        return _Packed(pixels, judged, bands, sums, gaps)


def _in_order(work_on: Callable[[_Piece], _Packed], pieces: Iterable[_Piece], threads: int) -> Iterator[_Packed]:
    """NumPy and GDAL release the interpreter's lock, so threads are enough. Each has one piece in hand, at most."""
    if threads == 1:
        yield from map(work_on, pieces)
        return
    with ThreadPoolExecutor(threads) as pool:
        underway: deque[Future[_Packed]] = deque()
        for piece in pieces:
            underway.append(pool.submit(work_on, piece))
            if len(underway) > threads:
                yield underway.popleft().result()
        while underway:
            yield underway.popleft().result()
