"""Distances and bearings between points on a spherical earth."""

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.columns import Column

EARTH_RADIUS_M = 6_371_008.8  # the mean radius of WGS 84


def unit_vectors(latitudes_deg: Floats | float, longitudes_deg: Floats | float) -> Floats:
    """Points as vectors from the earth's centre, with x, y and z along a new last axis."""
    latitudes, longitudes = np.broadcast_arrays(np.radians(latitudes_deg), np.radians(longitudes_deg))
    from_axis = np.cos(latitudes)
    return np.stack([from_axis * np.cos(longitudes), from_axis * np.sin(longitudes), np.sin(latitudes)], axis=-1)


def degrees_of(vectors: Floats) -> tuple[Floats, Floats]:
    """The latitudes and the longitudes of vectors of any length, with x, y and z along the last axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def local_axes(latitudes_deg: Floats | float, longitudes_deg: Floats | float) -> Floats:
    """The unit vectors east, north and up at each point, along a new first axis."""
    up = unit_vectors(latitudes_deg, longitudes_deg)
    east = unit_vectors(np.zeros(up.shape[:-1]), np.add(longitudes_deg, 90))
    return np.stack([east, np.cross(up, east), up])


def arc_m(east: Floats, north: Floats, up: Floats) -> Floats:
    """The great-circle distance to a unit vector that has these components along a point's `local_axes`."""
    return np.asarray(EARTH_RADIUS_M * np.arctan2(np.sqrt(east * east + north * north), up))


def distances_m(latitude_deg: float, longitude_deg: float, latitudes_deg: Floats, longitudes_deg: Floats) -> Floats:
    """From one point to each of many."""
    return arc_m(*local_axes(latitude_deg, longitude_deg) @ unit_vectors(latitudes_deg, longitudes_deg).T)


def great_circle_m(
    latitude_deg: Column, longitude_deg: Column, to_latitude_deg: Column, to_longitude_deg: Column
) -> Column:
    """Between the two ends of each link. The sphere is within 0.6 % of the ellipsoid's distance."""
    start, end, turn = map(np.radians, (latitude_deg, to_latitude_deg, to_longitude_deg - longitude_deg))
    haversine = np.sin((end - start) / 2) ** 2 + np.cos(start) * np.cos(end) * np.sin(turn / 2) ** 2
    distance_m = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance_m if distance_m.ndim else float(distance_m)
