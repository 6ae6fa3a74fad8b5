"""Distances and bearings between points on a spherical earth."""

import numpy as np

from service.numerics.arrays import Floats

EARTH_RADIUS_M = 6_371_008.8  # the mean radius of WGS 84


def unit_vectors(latitudes_deg: Floats | float, longitudes_deg: Floats | float) -> Floats:
    """Points as vectors from the earth's centre, with x, y and z along a new last axis."""
    latitudes, longitudes = np.broadcast_arrays(np.radians(latitudes_deg), np.radians(longitudes_deg))
    from_axis = np.cos(latitudes)
    return np.stack([from_axis * np.cos(longitudes), from_axis * np.sin(longitudes), np.sin(latitudes)], axis=-1)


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
