"""A coverage map from a network's sites and a path-loss model alone."""

import math
from collections.abc import Sequence
from functools import partial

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
from service.queries.network.layout import masts_of
from service.queries.network.results import Locations, Network
from service.queries.places import Places
from service.requests.findings import Finding
from service.requests.plans import WorkEstimate, finished
from service.requests.report import Report
from service.requests.rows import RowReport

_UTM_REACH_M, _UTM_LATITUDES_DEG = 300_000, (-80, 84)  # within which a zone's scale is true to 0.4 %
_WIDEST_REACH_M = 3_000_000
_SCALE_ALLOWANCE = 1.01  # for that scale, and for the sphere on which distances are taken
_WORK_PER_PIXEL = 1.5  # measured: its coordinates, and writing it
_SAMPLE_SIDE = 20
_BANDS = ("outage", "location_probability", "margin_db", "meets_target", "mode", "best_site")
_NO_TERRAIN = "knows no terrain, buildings or trees: only the distance to each site. Expect holes behind hills."


def _frame_around(latitudes_deg: Floats, longitudes_deg: Floats, request: NetworkRasterRequest) -> Frame:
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
    return Frame(top - bottom, right - left, crs, Affine(pixel_m, 0, left * pixel_m, 0, -pixel_m, top * pixel_m))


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
    masts = [listed.sites[index] for index in sorted(masts_of(listed.sites)[0])]
    markers = [Marker(site.name or "", site.latitude_deg, site.longitude_deg) for site in masts]
    positions = np.array([marker[1:] for marker in markers]).T
    frame, nearest = _frame_around(positions[0], positions[1], request), KDTree(unit_vectors(*positions))
    count, chord = frame.height * frame.width, 2 * math.sin(request.radius_m / EARTH_RADIUS_M / 2)
    if count > limits.max_map_pixels:
        found = f"With pixels of {request.pixel_m:g} m, the map has {frame.width} × {frame.height}"
        raise over_limit("max_map_pixels", limits.max_map_pixels, found, "/pixel_m")
    network = Network(request, listed.sites, count, report)

    def is_on_map(locations: Locations) -> Flags:
        return np.asarray(nearest.query(unit_vectors(*locations[:2]), distance_upper_bound=chord)[0] <= chord)

    def work_on(channel: Places, window: Window) -> Pixels:
        columns, rows = window.centres
        locations = _locations_at(frame, columns, rows)
        locations = locations.at(has_data := is_on_map(locations))
        own = RowReport(len(locations.latitudes_deg))
        return Pixels(window, has_data.reshape(rows.size, columns.size), network.results(channel, locations, own), own)

    def finish(channel: Places) -> WrittenMap:
        names = [name for name in _BANDS if name in network.result_names(channel)]
        writer = MapWriter(job, frame, names, report, request.accept)
        writer.write(frame.windows(), partial(work_on, channel), channel.link.output.promised_error)
        log = request.corrections
        measured = list(zip(log.longitudes_deg, log.latitudes_deg, strict=True)) if log else []
        return writer.written(markers)._replace(measured=measured)

    shares = (np.arange(_SAMPLE_SIDE) + 0.5) / _SAMPLE_SIDE
    sample = _locations_at(frame, frame.width * shares, frame.height * shares[:, None])
    is_inside = is_on_map(sample)
    own_work = network.work(sample.at(is_inside), count * is_inside.mean()) + _WORK_PER_PIXEL * count
    plan = network.plan(finish)._replace(own_work=own_work)
    WorkEstimate().add(plan).check(limits.max_work)
    work.expect(own_work)
    with rasterio.Env():
        written: WrittenMap = finished(plan, memo)
    return written
