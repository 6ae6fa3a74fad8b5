"""A coverage map from a network's sites and a path-loss model alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio import CRS, Affine
from scipy.spatial import KDTree

from api_schemas.network import NetworkRasterRequest
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.maps.frame import WGS84, Frame, Window, transformed
from service.files.maps.writing import Job, MapWriter, Marker, Pixels, WrittenMap
from service.files.networks.sites import SiteList
from service.numerics import work
from service.numerics.arrays import Flags, Floats
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, degrees_of, distances_m, unit_vectors
from service.problems import Refusal, over_limit
from service.queries.network.layout import Locations, masts_of
from service.queries.network.results import Network
from service.requests.estimates import WorkEstimate
from service.requests.findings import Finding
from service.requests.plans import finished
from service.requests.report import Report
from service.requests.rows import RowReport

_UTM_REACH_M, _UTM_LATITUDES_DEG = 300_000, (-80, 84)  # within which a zone's scale is true to 0.4 %
_WIDEST_REACH_M = 3_000_000
_SCALE_ALLOWANCE = 1.01  # for that scale, and for the sphere on which distances are taken
_WORK_PER_PIXEL = 1.5  # measured: its coordinates, and writing it
_WORK_PER_EMPTY_PIXEL = 0.01
_SAMPLED_PIXELS = 400
_BANDS = ("outage", "location_probability", "margin_db", "meets_target", "mode", "best_site", "sinr_db", "rate_mbps")
_NO_TERRAIN = "knows no terrain, buildings or trees: only the distance to each site. Expect holes behind hills."


class _Discs(NamedTuple):
    """On the map, a circle about each mast that holds all of its pixels."""

    columns: Floats
    rows: Floats
    radius: float  # in pixels

    def pixels_in(self, window: Window) -> Flags:
        is_inside, (columns, rows) = np.zeros((window.height, window.width), bool), window.centres
        aside, down = (columns[0] - self.columns[:, None]) ** 2, (rows[:, 0] - self.rows[:, None]) ** 2
        for mast in np.flatnonzero(aside.min(axis=1) + down.min(axis=1) <= self.radius**2):
            is_inside |= aside[mast] <= self.radius**2 - down[mast, :, None]
        return is_inside

    def sample(self) -> tuple[Floats, Floats, float]:
        """The columns and rows of some points in them, and about how many pixels they hold."""
        random = np.random.default_rng(0)
        centres = self.columns + 1j * self.rows
        offsets = (
            self.radius * np.sqrt(random.random(_SAMPLED_PIXELS)) * np.exp(2j * np.pi * random.random(_SAMPLED_PIXELS))
        )
        points = random.choice(centres, _SAMPLED_PIXELS) + offsets
        overlaps = (np.abs(points[:, None] - centres) <= self.radius).sum(axis=1).clip(1)
        return points.real, points.imag, len(centres) * np.pi * self.radius**2 * (1 / overlaps).mean()


def _frame_around(latitudes_deg: Floats, longitudes_deg: Floats, request: NetworkRasterRequest) -> tuple[Frame, _Discs]:
    """In the zone of UTM, or for a wide or polar map in an equidistant projection about its centre."""
    latitude, longitude = map(float, degrees_of(unit_vectors(latitudes_deg, longitudes_deg).mean(axis=0)))
    reach_m = distances_m(latitude, longitude, latitudes_deg, longitudes_deg).max() + request.radius_m
    if reach_m > _WIDEST_REACH_M:
        detail = (
            f"The map would reach {reach_m / 1000:,.0f} km from its centre, and {_WIDEST_REACH_M // 1000:,} km is the "
            "most. Is a site at 0, 0, or are its latitude and longitude swapped?"
        )
        raise Refusal("out_of_range", "/sites", detail)
    if reach_m <= _UTM_REACH_M and _UTM_LATITUDES_DEG[0] < latitude < _UTM_LATITUDES_DEG[1]:
        crs, scale = CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60), 1.0
    else:
        crs = CRS.from_dict(proj="aeqd", lat_0=round(latitude, 4), lon_0=round(longitude, 4), datum="WGS84")
        scale = reach_m / EARTH_RADIUS_M / math.sin(reach_m / EARTH_RADIUS_M)
    points = transformed(WGS84, crs, longitudes_deg, latitudes_deg)
    assert points is not None
    pixel_m, border_m = request.pixel_m, request.radius_m * scale * _SCALE_ALLOWANCE
    left, bottom = (math.floor((each.min() - border_m) / pixel_m) for each in points)
    right, top = (math.ceil((each.max() + border_m) / pixel_m) for each in points)
    frame = Frame(top - bottom, right - left, crs, Affine(pixel_m, 0, left * pixel_m, 0, -pixel_m, top * pixel_m))
    return frame, _Discs(points[0] / pixel_m - left, top - points[1] / pixel_m, border_m / pixel_m)


def _locations_at(frame: Frame, columns: Floats, rows: Floats) -> Locations:
    found = frame.degrees_at(columns, rows)
    assert found is not None, "the frame's projection holds all of it"
    return Locations(found[1].ravel(), found[0].ravel())


def network_map(
    request: NetworkRasterRequest, listed: SiteList, findings: Sequence[Finding], limits: Limits, memo: Memo, job: Job
) -> WrittenMap:
    report = Report()
    report.warn("no_terrain", f"{'Away from the log, this' if request.corrections else 'This'} map {_NO_TERRAIN}")
    report.findings += [each.for_all() for each in (*findings, *listed.findings)]
    if request.pixel_m > request.radius_m:
        raise Refusal("out_of_range", "/pixel_m", "A pixel must be no larger than radius_m. Both are in metres.")
    for field in ("choose_for_share", "site_failures"):
        if getattr(request, field):
            detail = f"{field} needs a list of places. For a map of some of the sites, give their list a column active."
            raise Refusal("conflicting_fields", f"/{field}", detail)
    in_use = [site for site in listed.sites if site.active] or listed.sites
    masts = [in_use[index] for index in sorted(masts_of(in_use)[0])]
    markers = [Marker(site.name or "", site.latitude_deg, site.longitude_deg) for site in masts]
    positions = np.array([marker[1:] for marker in markers]).T
    (frame, discs), nearest = _frame_around(positions[0], positions[1], request), KDTree(unit_vectors(*positions))
    size, chord = frame.height * frame.width, 2 * math.sin(request.radius_m / EARTH_RADIUS_M / 2)
    if size > limits.max_map_pixels:
        found = f"With pixels of {request.pixel_m:g} m, the map has {frame.width} × {frame.height}"
        raise over_limit("max_map_pixels", limits.max_map_pixels, found, "/pixel_m")
    *sample, count = discs.sample()
    network = Network(request, listed.sites, round(count), report)
    network.tell_of_sites()

    def work_on(piece: tuple[Window, Flags]) -> Pixels:
        window, has_data = piece
        locations = _locations_at(frame, *(each[has_data] for each in np.broadcast_arrays(*window.centres)))
        is_near = nearest.query(locations.vectors, distance_upper_bound=chord)[0] <= chord
        has_data[has_data.copy()], own = is_near, RowReport(int(is_near.sum()))
        return Pixels(window, has_data, network.results(locations.at(is_near), own), own)

    def finish() -> WrittenMap:
        writer = MapWriter(
            job, frame, [name for name in _BANDS if name in network.result_names], report, request.accept
        )
        pieces = ((window, discs.pixels_in(window)) for window in frame.windows())
        writer.write((each for each in pieces if each[1].any()), work_on, network.promised_error)
        log = request.corrections
        measured = list(zip(log.longitudes_deg, log.latitudes_deg, strict=True)) if log else []
        return writer.written(markers)._replace(measured=measured)

    own_work = (
        network.work(_locations_at(frame, *sample), count) + _WORK_PER_PIXEL * count + _WORK_PER_EMPTY_PIXEL * size
    )
    plan = network.channels.plan(finish)._replace(
        own_work=own_work, own_work_is="the paths from its sites to its pixels"
    )
    WorkEstimate().add(plan).check(limits.max_work)
    work.expect(own_work)
    with rasterio.Env():
        written: WrittenMap = finished(plan, memo)
    return written
