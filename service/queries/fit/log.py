"""A log, however it came: as a file, or as lists in JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from api_schemas.network import Site
from service.numerics.arrays import Flags, Floats, Indices


@dataclass(frozen=True)
class Log:
    """Columns of one length, with NaN for what is missing."""

    values_db: dict[str, Floats]  # as logged: one branch or two, each under the pointer that its warnings carry
    site_numbers: Indices  # from 0
    times_s: Floats | None = None
    distances_m: Floats | None = None
    speeds_kmh: Floats | None = None
    packet_numbers: Floats | None = None
    snrs_db: Floats | None = None
    latitudes_deg: Floats | None = None
    longitudes_deg: Floats | None = None
    site_gains_db: Floats | None = None  # what the list of sites says of the row's path, its sector's pattern included
    tx_gains_db: Floats | None = None  # the transmit power over its highest
    site_names: Sequence[str] = ()  # by number; empty for one site that has no name
    sites: Sequence[Site] = ()  # likewise, where there are positions
    is_loss: bool = False  # the values are path losses
    is_file: bool = False
    is_converted: bool = False  # to dB, from linear units
    names_unit: bool = False  # so that there is no doubt of it
    to_dbm_db: float | None = 0.0  # what to add to the levels for dBm; None for a unit that is no power
    is_dbm: bool = False  # as the file says
    is_rsrp: bool = False  # likewise

    def __len__(self) -> int:
        return len(self.site_numbers)

    @property
    def site_count(self) -> int:
        return max(len(self.site_names), 1)

    @property
    def has_reading(self) -> Flags:
        return np.asarray(~np.isnan(list(self.values_db.values())).all(axis=0))

    @cached_property
    def sign(self) -> int:
        """What turns a value into a level. Losses may be written with a minus sign already, as a path gain is."""
        values = np.unique(next(iter(self.values_db.values())))  # each once, however common a marker is
        return -1 if self.is_loss and np.count_nonzero(values > 0) > np.count_nonzero(values < 0) else 1

    @property
    def time_field(self) -> str:
        return "time_column" if self.is_file else "times_s"

    @property
    def distance_field(self) -> str:
        if self.sites:
            return "sites" if self.site_names else "site"
        return "distance_column" if self.is_file else "distances_m"

    def rows(self, chosen: Indices) -> "Log":
        columns: dict[str, Any] = {
            name: values[chosen] for name, values in vars(self).items() if isinstance(values, np.ndarray)
        }
        return replace(self, values_db={name: values[chosen] for name, values in self.values_db.items()}, **columns)
