"""Where a network's sites stand and point, and what margin the path from each leaves at a place."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from api_schemas.network import NetworkLink, Site
from service.numerics.arrays import Flags, Floats, Indices
from service.numerics.columns import Column
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, arc_m, local_axes, unit_vectors
from service.numerics.propagation.path_loss import radio_horizon_m
from service.problems import Refusal
from service.queries.network.calibration import Shadows, fitted_gains_db
from service.queries.network.radios import Radios
from service.queries.network.sectors import ALL_ROUND_DEG, BACK_LOBE_DB, Sectors, column_of, site_name
from service.queries.path_models import refuse_heights
from service.queries.propagation import Propagation, propagation_of
from service.requests.report import Report

_NEAREST_M = 1.0
_HIGHEST_USUAL_M, _USUAL_TERMINAL_M = 300, 10
_DEFAULT_BEAMWIDTH_DEG = Site.model_fields["beamwidth_deg"].default
_STEP_ALLOWANCE_DB = 0.5  # a path loss grows with distance, but for a small step at a breakpoint


class Locations(NamedTuple):
    """The places to answer."""

    latitudes_deg: Floats
    longitudes_deg: Floats
    losses_db: Floats | None = None
    indoors: Flags | None = None  # unless given, all have any building entry loss
    heights_m: Floats | None = None  # in place of the model's terminal height

    @property
    def size(self) -> int:
        return len(self.latitudes_deg)

    @property
    def vectors(self) -> Floats:
        return unit_vectors(self.latitudes_deg, self.longitudes_deg)

    @property
    def are_indoors(self) -> Flags:
        return np.ones(self.size, bool) if self.indoors is None else self.indoors

    def at(self, rows: Any) -> "Locations":
        return Locations(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]


class Paths(NamedTuple):
    """From some sites to some places. Each table has a row for each site, or is one number for all."""

    sites: Indices  # rising
    masts: Indices  # of each
    indoors: Flags  # of each place
    margins_db: Floats  # −inf for a site that is off
    distances_m: Floats
    corrections_db: Floats
    explained_db2: Floats  # the variance of the shadowing that the correction explains

    def at(self, places: Any) -> "Paths":
        return Paths(
            self.sites, self.masts, self.indoors[places], *(each[:, places] if each.ndim else each for each in self[3:])
        )

    def of(self, sites: Flags) -> "Paths":
        return Paths(
            self.sites[sites],
            self.masts[sites],
            self.indoors,
            *(each[sites] if each.ndim else each for each in self[3:]),
        )

    def without(self, is_off: Flags) -> "Paths":
        return self._replace(margins_db=np.where(is_off, -np.inf, self.margins_db))

    def of_best(self, *tables: Any) -> list[Any]:
        """What each table, or column of sites, holds for each place's best site."""
        best, each = self.margins_db.argmax(axis=0), np.arange(len(self.indoors))
        return [table[(best, each)[: table.ndim]] for table in tables]

    @property
    def mast_margins_db(self) -> Floats:
        """Places × masts. Sectors share their mast's shadowing and fading, so only the strongest can serve."""
        return _strongest(self.margins_db, self.masts).T.copy()


class _Silent(Report):
    """For every pair of a site and a place. The model's range and the heights are checked apart, once for each."""

    def add(self, *arguments: object) -> None:
        pass

    def assume(self, *arguments: object) -> None:
        pass

    def refuse_where(self, *arguments: object) -> None:
        pass


def _positions(sites: Sequence[Site]) -> Floats:
    return np.array([(site.latitude_deg, site.longitude_deg) for site in sites], dtype=float)


def masts_of(sites: Sequence[Site]) -> tuple[Indices, Indices]:
    """Each mast's first site, and each site's mast."""
    alike = np.round(_positions(sites) % 360, 9)
    _, first_sites, mast_of_site = np.unique(alike, axis=0, return_index=True, return_inverse=True)
    return first_sites, mast_of_site.ravel()


class Layout:
    """Sites at the same coordinates are sectors of one mast. One out of service keeps its number, but has no mast."""

    def __init__(self, sites: Sequence[Site], link: NetworkLink, report: Report) -> None:
        if link.path_loss.model == "fixed":
            detail = "A network needs a loss that depends on distance, such as hata. For your own losses, use coverage."
            raise Refusal("unsupported_model", "/path_loss/model", detail)
        self.sites, self.link, self.sites_in_use = sites, link, np.flatnonzero([site.active for site in sites])
        if not len(in_use := self.sites_in_use):
            raise Refusal("invalid_value", "/sites", "No site is in service. One at least must be active.")
        self.usual = propagation_of(link, _Silent(), lies_on_ground=True)  # with the request's own heights
        model = self.usual.model
        _check_sites(sites, link, model.heights_m is not None, report)
        self.heights_m = column_of(sites, "height_m", model.heights_m[0]) if model.heights_m else None
        self.terminal_height_m: Column = model.heights_m[1] if model.heights_m else None
        for index, height_m in zip(
            in_use.tolist(), () if self.heights_m is None else self.heights_m[in_use], strict=False
        ):
            pointer = "/path_loss/base_height_m" if sites[index].height_m is None else f"/sites/{index}/height_m"
            refuse_heights(link.path_loss, float(height_m), self.terminal_height_m, report, pointer)
        self.radios, self._sectors = Radios(link, sites, report), Sectors(sites)
        self._margins_db = self.radios.margins_db + fitted_gains_db(sites, link, report)

        first_sites, masts = masts_of([sites[index] for index in in_use.tolist()])
        self.first_sites, self.mast_of_site = in_use[first_sites], np.full(len(sites), -1)
        self.mast_of_site[in_use] = masts
        self.latitudes_deg, self.longitudes_deg = _positions(sites)[self.first_sites].T
        self.mast_count, self._axes = len(first_sites), local_axes(self.latitudes_deg, self.longitudes_deg)
        shadows = link.corrections and Shadows(link.corrections, sites, self.mast_of_site, report)
        self.shadows = shadows if shadows and shadows.corrects else None

    @property
    def mast_vectors(self) -> Floats:
        return np.asarray(self._axes[2])

    def propagation(self, sites: Any, terminal_m: Column = None, report: Report | None = None) -> Propagation:
        """With the heights and frequencies of these sites, in the shape of that index."""
        link, frequencies_mhz = self.link, self.radios.frequencies_mhz
        base_m = None if self.heights_m is None else self.heights_m[sites]
        heights = {"base_height_m": base_m, "terminal_height_m": terminal_m}
        own = {"path_loss": link.path_loss.model_copy(update={name: m for name, m in heights.items() if m is not None})}
        if (frequencies_mhz != link.frequency_mhz).any():
            own["frequency_mhz"] = frequencies_mhz[sites]
        return propagation_of(link.model_copy(update=own), report or _Silent(), lies_on_ground=True)

    def horizons_m(self, sites: Indices, terminal_heights_m: Floats | None) -> Floats:
        """For a model with no heights. A height that is not given is the highest that is usual."""
        terminal_m = _USUAL_TERMINAL_M if terminal_heights_m is None else terminal_heights_m
        return np.asarray(radio_horizon_m(column_of(self.sites, "height_m", _HIGHEST_USUAL_M)[sites], terminal_m))

    def check_terminals(self, heights_m: Floats, report: Report) -> None:
        """Refuses a place whose own height leaves the path from any site without a value."""
        assert self.heights_m is not None
        for base_m in set(self.heights_m[self.sites_in_use].tolist()):
            refuse_heights(self.link.path_loss, base_m, heights_m, report, "/terminal_height_m")

    def paths(self, places: Locations, masts: Indices | None = None) -> Paths:
        """From all masts, or from these, which rise."""
        masts, vectors = np.arange(self.mast_count) if masts is None else masts, places.vectors
        (sites,) = np.isin(self.mast_of_site, masts).nonzero()
        mast = masts.searchsorted(self.mast_of_site[sites])
        east, north, up = self._axes[:, masts] @ vectors.T
        distances_m = np.maximum(arc_m(east, north, up), _NEAREST_M)[mast]
        propagation = self.propagation(sites[:, None], places.heights_m)
        margins_db = self._margins_db[sites, None] - propagation.loss.at(distances_m)
        bearings = np.arctan2(east, north)[mast] if self._sectors.is_sector[sites].any() else east
        margins_db -= self._sectors.loss_db(sites, bearings, distances_m, *propagation.model.heights_m or ())
        indoors = places.are_indoors
        if self.link.building_entry:
            margins_db -= self.radios.entry_losses_db[sites, None] * indoors
        if places.losses_db is not None:
            margins_db -= places.losses_db
        shadows = [np.zeros(())] * 2
        if self.shadows:
            margins_db += (shadows := [each.T[mast] for each in self.shadows.at(vectors, masts)])[0]
        return Paths(sites, self.mast_of_site[sites], indoors, margins_db, distances_m, *shadows)

    def greatest_margins_db(self, places: Locations) -> Floats:
        """For each mast, a margin that none of its `paths` to these places exceeds, before their own losses."""
        vectors, sites, terminal_m = places.vectors, self.sites_in_use, None
        centre, masts = vectors[np.abs(vectors - vectors.mean(axis=0)).sum(axis=1).argmin()], self.mast_of_site[sites]
        radius_m = 2 * EARTH_RADIUS_M * np.arcsin(min(np.linalg.norm(vectors - centre, axis=1).max() / 2, 1))
        distances_m = np.maximum(arc_m(*self._axes @ centre) - radius_m, _NEAREST_M)[masts]
        if places.heights_m is not None and self.heights_m is not None:
            low_m, high_m = places.heights_m.min(), places.heights_m.max()
            terminal_m = np.array(np.broadcast_arrays(low_m, self.heights_m[sites].clip(low_m, high_m), high_m))
        losses_db = np.atleast_2d(self.propagation(sites, terminal_m).model.law.at(distances_m)).min(axis=0)
        if places.are_indoors.all():
            losses_db = losses_db + self.radios.entry_losses_db[sites]
        allowance_db = _STEP_ALLOWANCE_DB + (self.shadows.greatest_db if self.shadows else 0)
        return _strongest(self._margins_db[sites] - losses_db, masts) + allowance_db


def _strongest(margins_db: Floats, mast_of_row: Indices) -> Floats:
    """From a row for each site to a row for each mast."""
    order = np.argsort(mast_of_row)
    starts = np.flatnonzero(np.diff(mast_of_row[order], prepend=-1))
    strongest, ends = margins_db[order[starts]], np.append(starts[1:], len(order))
    for sector in range(1, int((ends - starts).max())):
        (masts,) = (starts + sector < ends).nonzero()
        strongest[masts] = np.maximum(strongest[masts], margins_db[order[starts[masts] + sector]])
    return strongest


def check_pattern(sites: Sequence[Site], index: int, model_without_heights: str | None, *, is_fitted: bool) -> None:
    site = sites[index]
    if site.azimuth_deg is None and site.beamwidth_deg not in (_DEFAULT_BEAMWIDTH_DEG, ALL_ROUND_DEG):
        detail = f"A beamwidth makes {site_name(sites, index)} a sector, so it needs azimuth_deg."
        raise Refusal("missing_field", f"/sites/{index}/azimuth_deg", detail)
    if site.vertical_beamwidth_deg is None or model_without_heights is None:
        return
    if not is_fitted:
        detail = f"A vertical beamwidth needs heights, and the path-loss model {model_without_heights} has none."
        raise Refusal("conflicting_fields", f"/sites/{index}/vertical_beamwidth_deg", detail)
    if site.height_m is None:
        detail = f"With a fitted model, the vertical beamwidth of {site_name(sites, index)} needs its height_m."
        raise Refusal("missing_field", f"/sites/{index}/height_m", detail)


def _check_sites(sites: Sequence[Site], link: NetworkLink, has_heights: bool, report: Report) -> None:
    unused, too_high, is_fitted = dict[str, int](), "", link.measured_to_m is not None
    for index, site in enumerate(sites):
        if not site.active:
            continue
        check_pattern(sites, index, None if has_heights else link.path_loss.model, is_fitted=is_fitted)
        if site.height_m is not None and not has_heights and site.vertical_beamwidth_deg is None:
            unused.setdefault("height_m", index)
        elif (site.height_m or 0) > _HIGHEST_USUAL_M and not too_high:
            too_high = f"The height of {site_name(sites, index)} is {site.height_m:g} m."
            message = f"{too_high} It must be over the ground, and not over the sea."
            report.warn("unlikely_height", message, f"/sites/{index}/height_m")
        if site.tilt_deg and site.vertical_beamwidth_deg is None:
            unused.setdefault("tilt_deg", index)
    causes = {  # each with the most by which it could lower a margin
        "height_m": (f"the path-loss model {link.path_loss.model} has no heights", 0),
        "tilt_deg": ("it needs vertical_beamwidth_deg", 0 if link.site_gains_db else BACK_LOBE_DB),  # a log holds it
    }
    for field, index in unused.items():
        cause, worse_db = causes[field]
        message = f"The sites' {field} is not used: {cause}."
        report.warn("ignored_field", message, f"/sites/{index}/{field}", worse_db=worse_db, better_db=0.0)
