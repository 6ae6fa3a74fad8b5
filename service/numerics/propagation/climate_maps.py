"""The ITU's climate maps, from the files of the package itur.

It is never imported: that takes seconds and changes NumPy's handling of errors, and its models keep global state.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.columns import Column


class ClimateMap(NamedTuple):
    """An even grid from pole to pole and all the way round, with both its edges."""

    file_name: str
    first_latitude_deg: float
    first_longitude_deg: float

    def at(self, latitude_deg: Column, longitude_deg: Column) -> Column:
        """By bilinear interpolation, as ITU-R P.1144 has it."""
        work.checkpoint()  # the first look-up is slow
        from scipy.ndimage import map_coordinates

        grid = _grid(self.file_name)
        degrees = abs(latitude_deg - self.first_latitude_deg), (longitude_deg - self.first_longitude_deg) % 360
        places = np.reshape(degrees, (2, -1)) * (len(grid) - 1) / 180
        values = map_coordinates(grid, places, order=1, mode="nearest")
        return values if np.ndim(latitude_deg) else float(values[0])


RAIN_RATE_MM_H = ClimateMap("837/v7_r001.npz", -90, -180)  # P.837-7, for 0.01 % of the year
DN1 = ClimateMap("453/v12_dn65m_01d00_v1.npz", 90, 0)  # P.453
ROUGHNESS_M = ClimateMap("530/v16_gtopo_30.npz", 90, 0)  # P.530


@cache
def folder() -> Path | None:
    """None without the extra `climate`."""
    spec = find_spec("itur")
    return Path(spec.origin).with_name("data") if spec and spec.origin else None


@cache
def _grid(file_name: str) -> Floats:
    with np.load(Path(folder() or "", file_name)) as file:
        return np.asarray(file["arr_0"])
