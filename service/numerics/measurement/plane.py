"""Positions near each other as points of a plane."""

import numpy as np

from service.numerics.arrays import Complexes, Floats
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, degrees_of, local_axes


class Plane:
    """The plane that touches the earth amid some points. A point in it is metres east, plus i times metres north."""

    def __init__(self, vectors: Floats) -> None:
        self._axes = local_axes(*map(float, degrees_of(vectors.mean(axis=0))))

    def points(self, vectors: Floats) -> Complexes:
        """Those on the far side of the earth are put beyond its rim."""
        east, north, up = self._axes @ vectors.T
        return np.asarray(EARTH_RADIUS_M * np.where(up > 0, east + 1j * north, 2))

    def degrees(self, points: Complexes) -> tuple[Floats, Floats]:
        """The latitudes and the longitudes."""
        units = points / EARTH_RADIUS_M
        up = np.sqrt(np.maximum(1 - np.abs(units) ** 2, 0))
        return degrees_of(np.column_stack([units.real, units.imag, up]) @ self._axes)
