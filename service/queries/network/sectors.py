"""Sites' names, and what their sectors lose off the beam."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from api_schemas.network import Site
from service.numerics.arrays import Floats, Indices
from service.numerics.columns import Column
from service.problems import excerpt

_BEAM_DB, BACK_LOBE_DB = 12, 30  # TR 38.901 table 7.3-1
ALL_ROUND_DEG = 360
ONE_MAST_M = 30  # antennas this close share their shadowing
LOGGING_HEIGHT_M = 1.5  # of the terminal, under a fitted model, which has no heights


def distinct_names(sites: Sequence[Site]) -> list[str]:
    """Sectors often share their mast's name, and are then told apart by their azimuths, or else by their numbers."""
    names = [site.name or str(number) for number, site in enumerate(sites, start=1)]
    for suffixes in (
        [f" ({site.azimuth_deg:g}°)" if site.azimuth_deg is not None else "" for site in sites],
        [f" #{number}" for number in range(1, len(sites) + 1)],
    ):
        counts = Counter(names)
        names = [name + suffix if counts[name] > 1 else name for name, suffix in zip(names, suffixes, strict=True)]
    return names


def site_name(sites: Sequence[Site], index: int) -> str:
    name = sites[index].name
    return f"site {index + 1}" + (f" ({excerpt(name, 30)})" if name else "")


def column_of(sites: Sequence[Site], field: str, default: float) -> Floats:
    return np.array([default if (value := getattr(site, field)) is None else value for site in sites], dtype=float)


class Sectors:
    def __init__(self, sites: Sequence[Site]) -> None:
        self.is_sector = np.array(
            [site.azimuth_deg is not None and site.beamwidth_deg < ALL_ROUND_DEG for site in sites]
        )
        self._azimuths = np.radians(column_of(sites, "azimuth_deg", 0))
        self._beamwidths = np.where(self.is_sector, np.radians(column_of(sites, "beamwidth_deg", 0)), np.inf)
        self._tilts = np.radians(column_of(sites, "tilt_deg", 0))
        self._vertical_beamwidths = np.radians(column_of(sites, "vertical_beamwidth_deg", np.inf))
        self._heights_m = column_of(sites, "height_m", 0)

    def loss_db(
        self, sites: Indices, bearings: Floats, distances_m: Floats, base_m: Column = None, terminal_m: Column = None
    ) -> Floats:
        """Bearings are in radians. Both they and the distances have a row for each of these sites."""
        off_beam = np.zeros((1, 1))  # in beamwidths, squared
        if self.is_sector[sites].any():
            aside = bearings - self._azimuths[sites, None]
            aside -= 2 * np.pi * np.rint(aside / (2 * np.pi))
            off_beam = (aside / self._beamwidths[sites, None]) ** 2
        if np.isfinite(self._vertical_beamwidths[sites]).any():
            rise_m = self._heights_m[sites, None] - LOGGING_HEIGHT_M if base_m is None else base_m - terminal_m
            under = np.arctan(rise_m / distances_m) - self._tilts[sites, None]
            off_beam = off_beam + (under / self._vertical_beamwidths[sites, None]) ** 2
        return np.minimum(_BEAM_DB * off_beam, BACK_LOBE_DB)
