"""A map's results worked out and written piece by piece, in memory that does not grow with its size."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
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
from service.queries.places import Results
from service.requests.report import Report

_MOST_THREADS = 16  # one thread reads and writes, and cannot keep more busy
_LEAST_SPAN_DEG = 1e-7  # a centimetre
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


class Pixels(NamedTuple):
    """The results of one piece."""

    window: Window
    has_data: Flags
    results: Results  # of the pixels with data; with `meets_target` as 1 or 0, if there is a verdict
    keep_notes: Callable[[], None] = lambda: None  # called in order, and in the thread that writes


class _Packed(NamedTuple):
    pixels: Pixels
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
    def __init__(self, job: Job, frame: Frame, names: Sequence[str]) -> None:
        self._job, self._frame = job, frame
        self._names = names if "geotiff" in job.formats else [drawn_band(names)]
        self.pixels, self._sums = 0, dict[str, float]()

    def write(
        self, pieces: Iterable[_Piece], work_on: Callable[[_Piece], Pixels], report: Report, promised_error: float
    ) -> None:
        frame, threads, gaps = self._frame, min(self._job.threads, _MOST_THREADS), set[str]()
        with create_geotiff(self._job.result, frame, self._names, threads) as write:
            for packed in _in_order(lambda piece: self._packed(work_on(piece)), pieces, threads):
                work.checkpoint()
                write(packed.pixels.window, packed.bands)
                packed.pixels.keep_notes()
                self.pixels += int(np.count_nonzero(packed.pixels.has_data))
                self._sums = {name: self._sums.get(name, 0) + value for name, value in packed.sums.items()}
                gaps |= packed.gaps
                report.note_error(packed.pixels.results.error, promised_error)
                self._job.progress(packed.pixels.has_data.size, frame.height * frame.width)
        for name in sorted(gaps):
            message = f"{name} is no data where it is above 3e38, the most that a pixel holds, or has no value."
            report.warn("overflow", message)

    def written(self, report: Report, markers: Sequence[Marker] = ()) -> WrittenMap:
        shares = {name: min(value / self._sums["area"], 1) for name, value in self._sums.items() if self.pixels}
        summary = MapSummary(
            pixels=self.pixels,
            share_meeting_target=shares.get("meets_target"),
            area_probability=shares.get("location_probability"),
            **report.closing(),
        )
        return WrittenMap(self._job.result, self._frame, summary, markers)

    def _packed(self, pixels: Pixels) -> _Packed:
        fields, has_data = pixels.results.fields, pixels.has_data
        bands, gaps = np.full((len(self._names), *has_data.shape), np.nan, dtype=np.float32), set()
        for name, band in zip(self._names, bands, strict=True):
            with np.errstate(over="ignore"):
                band[has_data] = single = fields[name].astype(np.float32)
            if not np.isfinite(single).all():
                band[np.isinf(band)] = np.nan
                gaps.add(name)
        areas = self._frame.areas(pixels.window)
        weights: Floats = np.ones(len(fields["outage"])) if areas is None else areas[has_data]
        summed = [name for name in ("meets_target", "location_probability") if name in fields]
        sums = {name: float((fields[name] * weights).sum()) for name in summed}
        return _Packed(pixels, bands, sums | {"area": float(weights.sum())}, gaps)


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
