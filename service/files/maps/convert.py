"""From a user's maps of median levels, one for each site, to a map of outage and location probability."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.errors import CRSError
from rasterio.windows import intersect

from api_schemas.coverage import MOST_SITES, CoverageRasterRequest
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.maps.formats import open_map
from service.files.maps.frame import Window
from service.files.maps.grid import Piece, check_pixels
from service.files.maps.joining import joint_frame, on_joint_grid
from service.files.maps.request import MarginRule, bands_of, margin_rule
from service.files.maps.site_maps import SiteMap, about, check_clipping, check_separate
from service.files.maps.writing import Job, MapWriter, Pixels, WrittenMap, check_formats
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import Refusal, excerpt, over_limit
from service.queries.link_budget import check_fading, may_fade_less
from service.queries.places import Places, PlacesPlan, Results
from service.requests.estimates import WorkEstimate
from service.requests.findings import NO_EFFECT
from service.requests.plans import finished
from service.requests.report import Report
from service.requests.rows import RowReport

_PAIRS_PER_PASS = 2**17  # of a pixel and a site
_WORK_PER_PIXEL = 0.2  # measured; for the scheduler, since max_map_pixels is the limit on it

_Heard = tuple[Window, dict[int, Floats]]  # the values of each site whose map reaches the window


class Source(NamedTuple):
    path: Path
    name: str = ""


def convert(
    request: CoverageRasterRequest, sources: Sequence[Source], job: Job, limits: Limits, memo: Memo
) -> WrittenMap:
    report = Report()
    margins_of, entry_sigma_db = margin_rule(request, report)
    with rasterio.Env(), ExitStack() as stack:
        maps = _open_all(request, sources, limits, stack, report)
        frames = [each.grid.frame for each in maps]
        frame, placements = joint_frame(frames, [each.label for each in maps], report)
        check_pixels(frame, limits.max_map_pixels, "One grid that holds all the maps has")
        check_formats(job, frame, report)
        if (pairs := sum(each.height * each.width for each in frames)) > limits.max_map_pixels:
            raise over_limit("max_map_pixels", limits.max_map_pixels, f"The maps have {pairs} pixels in all", "/file")

        def of_one_site(places: Places, piece: Piece) -> Pixels:
            has_data, values, notes = maps[0].decoder.values_of(piece)
            results = _results(request, places, margins_of(values)[:, None], np.ones(1))
            return Pixels(
                piece.window, has_data, results, _report_of(request, results), partial(maps[0].decoder.keep, notes)
            )

        def heard(reads: list[Callable[[Window], Floats]]) -> Iterator[_Heard]:
            for window in frame.windows():
                reaching = [site for site, placement in enumerate(placements) if intersect(window, placement.window)]
                yield window, {site: reads[site](window) for site in reaching}

        def finish(places: Places) -> WrittenMap:
            names = [*places.names, "best_site"] if len(maps) > 1 or request.bands else places.names
            writer = MapWriter(job, frame, names, report, request.accept)
            promised_error = places.link.output.promised_error
            if len(maps) == 1:
                writer.write(maps[0].grid.pieces(), partial(of_one_site, places), promised_error)
                maps[0].decoder.check_values(report)
            else:
                reads = [
                    stack.enter_context(on_joint_grid(each.values(report), each.grid.frame, frame, placement))
                    for each, placement in zip(maps, placements, strict=True)
                ]
                check_separate(maps, placements, frame, request.accept, report)
                writer.write(heard(reads), partial(_of_several_sites, request, places, margins_of), promised_error)
            check_clipping(maps, places, margins_of, request.accept, report)
            return writer.written()

        channel = PlacesPlan(request, frame.height * frame.width, len(maps), report, entry_sigma_db)
        plan = channel.plan(finish)._replace(own_work=channel.work(pairs), own_work_is="the pixels of its maps")
        WorkEstimate().add(plan).check(limits.max_work)
        work.expect(plan.own_work + _WORK_PER_PIXEL * pairs)
        written: WrittenMap = finished(plan, memo)
        return written


def _open_all(
    request: CoverageRasterRequest, sources: Sequence[Source], limits: Limits, stack: ExitStack, report: Report
) -> list[SiteMap]:
    bands, maps = bands_of(request), list[SiteMap]()
    if (count := len(sources) * len(bands)) > MOST_SITES:
        raise Refusal("wrong_length", "/file", f"The maps and bands make {count} sites, and {MOST_SITES} is the most.")
    try:
        given_crs = request.epsg_code and rasterio.CRS.from_epsg(request.epsg_code)
    except CRSError:
        raise Refusal("invalid_value", "/epsg_code", f"EPSG:{request.epsg_code} is no known system.") from None
    for number, source in enumerate(sources, start=1):
        name = f"Map {number}" + (f" ({excerpt(source.name, 40)})" if source.name else "")
        for band in bands:
            label = ""
            if count > 1:
                label = f"{name}, band {band}" if len(bands) > 1 else name
            with about(label, report) as own:
                grid = stack.enter_context(open_map(source.path, band, request.quantity))
                grid.check_size(limits.max_map_pixels)
                if given_crs and not grid.frame.crs:
                    grid = grid._replace(frame=grid.frame._replace(crs=given_crs))
                if grid.band_choice:
                    own.warn("band_chosen", f"{grid.band_choice} Give band to read another.", "/band")
                maps.append(SiteMap(grid, request, label))
                maps[-1].decoder.check_labels(own)
    if given_crs and all(each.grid.frame.crs != given_crs for each in maps):
        report.warn(
            "ignored_field",
            "epsg_code is not used: the map names its own coordinate system.",
            "/epsg_code",
            **NO_EFFECT,
        )
    return maps


def _of_several_sites(request: CoverageRasterRequest, places: Places, margins_of: MarginRule, piece: _Heard) -> Pixels:
    window, by_site = piece
    by_site = by_site or {0: np.full((window.height, window.width), np.nan)}
    has_data = np.logical_or.reduce([~np.isnan(values) for values in by_site.values()])
    (pixels,), step, parts = has_data.ravel().nonzero(), _PAIRS_PER_PASS // len(by_site), []
    for start in range(0, max(len(pixels), 1), step):
        work.checkpoint()
        margins_db = margins_of(np.column_stack([each.take(pixels[start : start + step]) for each in by_site.values()]))
        parts.append(_results(request, places, np.nan_to_num(margins_db, nan=-np.inf), np.array(list(by_site)) + 1.0))
    fields = {name: np.concatenate([part.fields[name] for part in parts]) for name in parts[0].fields}
    results = Results(fields, max(part.error for part in parts))
    return Pixels(window, has_data, results, _report_of(request, results))


def _report_of(request: CoverageRasterRequest, results: Results) -> RowReport:
    report = RowReport(len(results.fields["outage"]))
    check_fading(request, None, results.fields.get("fading_cost_db", 0.0), report)
    return report


def _results(request: CoverageRasterRequest, places: Places, margins_db: Floats, site_numbers: Floats) -> Results:
    results = places.at(margins_db)
    if places.target:
        meets = places.meet_target(margins_db, results)
        results.fields["meets_target"] = meets.astype(float)
        results.fields["spare_db"] = places.spare_db(margins_db.max(axis=1), meets)
        if may_fade_less(request):
            results.fields["fading_cost_db"] = places.fading_cost_db(margins_db, meets)
    best = margins_db.argmax(axis=1) if len(site_numbers) > 1 else 0
    results.fields["best_site"] = np.broadcast_to(site_numbers[best], len(margins_db))
    return results
