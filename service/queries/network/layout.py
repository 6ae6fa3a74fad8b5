"""Where a network's sites stand and point, and what the path from each to a place loses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from api_schemas.network import NetworkLink, Site
from service.numerics.arrays import Floats, Indices
from service.numerics.columns import Column
from service.numerics.propagation.great_circle import EARTH_RADIUS_M, arc_m, local_axes
from service.numerics.propagation.path_loss import radio_horizon_m
from service.problems import Refusal, excerpt
from service.queries.network.calibration import Shadows, fitted_gains_db
from service.queries.network.sectors import ALL_ROUND_DEG, BACK_LOBE_DB, Sectors, column_of
from service.queries.path_models import refuse_heights
from service.queries.propagation import Propagation, propagation_of
from service.requests.report import Report

_NEAREST_M = 1.0
_HIGHEST_USUAL_M, _USUAL_TERMINAL_M = 300, 10
_DEFAULT_BEAMWIDTH_DEG = Site.model_fields["beamwidth_deg"].default
_STEP_ALLOWANCE_DB = 0.5  # a path loss grows with distance, but for a small step at a breakpoint


class Paths(NamedTuple):
    """From some masts to some places."""

    gains_db: Floats  # places × masts: of each mast's strongest sector, with the path loss taken off
    distances_m: Floats  # places × masts
    best_site: Indices
    best_distance_m: Floats
    correction_db: Floats  # on the path from the best site
    explained_db2: Floats  # the variance of its shadowing that the correction explains

    def at(self, rows: Indices | slice) -> "Paths":
        return Paths._make(column[rows] for column in self)


class _Silent(Report):
    """For every pair of a site and a place. The model's range and the heights are checked apart, once for each."""

    def add(self, *arguments: object) -> None:
        pass

    def assume(self, *arguments: object) -> None:
        pass

    def refuse_where(self, *arguments: object) -> None:
        pass


def site_name(sites: Sequence[Site], index: int) -> str:
    name = sites[index].name
    return f"site {index + 1}" + (f" ({excerpt(name, 30)})" if name else "")


def _positions(sites: Sequence[Site]) -> Floats:
    return np.array([(site.latitude_deg, site.longitude_deg) for site in sites], dtype=float)


def masts_of(sites: Sequence[Site]) -> tuple[Indices, Indices]:
    """Each mast's first site, and each site's mast."""
    alike = np.round(_positions(sites) % 360, 9)
    _, first_sites, mast_of_site = np.unique(alike, axis=0, return_index=True, return_inverse=True)
    return first_sites, mast_of_site.ravel()


class Layout:
    """Sites at the same coordinates are sectors of one mast, and only the strongest of them counts."""

    def __init__(self, sites: Sequence[Site], link: NetworkLink, report: Report) -> None:
        if link.path_loss.model == "fixed":
            detail = "A network needs a loss that depends on distance, such as hata. For your own losses, use coverage."
            raise Refusal("unsupported_model", "/path_loss/model", detail)
        self.sites, self._link = sites, link
        heights_m = self.propagation(None, None).model.heights_m
        _check_sites(sites, link, heights_m is not None, report)
        self.heights_m = column_of(sites, "height_m", heights_m[0]) if heights_m else None
        self.terminal_height_m: Column = heights_m[1] if heights_m else None
        for index, height_m in enumerate([] if self.heights_m is None else self.heights_m.tolist()):
            pointer = "/path_loss/base_height_m" if sites[index].height_m is None else f"/sites/{index}/height_m"
            refuse_heights(link.path_loss, height_m, self.terminal_height_m, report, pointer)
        self.gains_db = column_of(sites, "gain_db", 0)
        self._sectors, self._all_gains_db = Sectors(sites), self.gains_db + fitted_gains_db(sites, link, report)

        self.first_sites, self.mast_of_site = masts_of(sites)
        self.latitudes_deg, self.longitudes_deg = _positions(sites)[self.first_sites].T
        self.mast_count, self._axes = len(self.first_sites), local_axes(self.latitudes_deg, self.longitudes_deg)
        self.mast_heights_m = None if self.heights_m is None else _strongest(self.heights_m, self.mast_of_site)
        shadows = link.corrections and Shadows(link.corrections, sites, self.mast_of_site, report)
        self.shadows = shadows if shadows and shadows.corrects else None

    @property
    def mast_vectors(self) -> Floats:
        return np.asarray(self._axes[2])

    def propagation(self, base_m: Column, terminal_m: Column, report: Report | None = None) -> Propagation:
        """Heights that are None are the request's own."""
        heights = {"base_height_m": base_m, "terminal_height_m": terminal_m}
        model = self._link.path_loss.model_copy(update={name: m for name, m in heights.items() if m is not None})
        return propagation_of(
            self._link.model_copy(update={"path_loss": model}), report or _Silent(), lies_on_ground=True
        )

    def horizons_m(self, sites: Indices, terminal_heights_m: Floats | None) -> Floats:
        """For a model with no heights. A height that is not given is the highest that is usual."""
        terminal_m = _USUAL_TERMINAL_M if terminal_heights_m is None else terminal_heights_m
        return np.asarray(radio_horizon_m(column_of(self.sites, "height_m", _HIGHEST_USUAL_M)[sites], terminal_m))

    def check_terminals(self, heights_m: Floats, report: Report) -> None:
        """Refuses a place whose own height leaves the path from any site without a value."""
        assert self.heights_m is not None
        for base_m in set(self.heights_m.tolist()):
            refuse_heights(self._link.path_loss, base_m, heights_m, report, "/terminal_height_m")

    def paths(self, places: Floats, masts: Indices, terminal_heights_m: Floats | None = None) -> Paths:
        """`places` are unit vectors, and `masts` rise."""
        (sites,) = np.isin(self.mast_of_site, masts).nonzero()
        mast = masts.searchsorted(self.mast_of_site[sites])
        east, north, up = self._axes[:, masts] @ places.T
        mast_distances_m = np.maximum(arc_m(east, north, up), _NEAREST_M)
        distances_m = mast_distances_m[mast]
        base_m: Column = None if self.heights_m is None else self.heights_m[sites, None]
        gains_db = self._all_gains_db[sites, None] - self.propagation(base_m, terminal_heights_m).loss.at(distances_m)
        bearings = np.arctan2(east, north)[mast] if self._sectors.is_sector[sites].any() else east
        terminal_m = self.terminal_height_m if terminal_heights_m is None else terminal_heights_m
        gains_db -= self._sectors.loss_db(sites, bearings, distances_m, base_m, terminal_m)
        shadows: Sequence[Floats] = [np.zeros((1, 1))] * 2
        if self.shadows:
            gains_db += (shadows := self.shadows.at(places, masts))[0].T[mast]

        best, each = gains_db.argmax(axis=0), np.arange(len(places))
        of_best = (np.broadcast_to(values, (len(places), len(masts)))[each, mast[best]] for values in shadows)
        return Paths(
            _strongest(gains_db, mast).T.copy(), mast_distances_m.T, sites[best], distances_m[best, each], *of_best
        )

    def greatest_gains_db(self, places: Floats, terminal_heights_m: Floats | None = None) -> Floats:
        """For each mast, a gain that none of its `paths` to these places exceeds."""
        centre = places[np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()]
        radius_m = 2 * EARTH_RADIUS_M * np.arcsin(min(np.linalg.norm(places - centre, axis=1).max() / 2, 1))
        distances_m = np.maximum(arc_m(*self._axes @ centre) - radius_m, _NEAREST_M)[self.mast_of_site]
        terminal_m = None
        if terminal_heights_m is not None and self.heights_m is not None:
            low_m, high_m = terminal_heights_m.min(), terminal_heights_m.max()
            terminal_m = np.array(np.broadcast_arrays(low_m, self.heights_m.clip(low_m, high_m), high_m))
        losses_db = np.atleast_2d(self.propagation(self.heights_m, terminal_m).model.law.at(distances_m)).min(axis=0)
        allowance_db = _STEP_ALLOWANCE_DB + (self.shadows.greatest_db if self.shadows else 0)
        return _strongest(self._all_gains_db - losses_db, self.mast_of_site) + allowance_db


def _strongest(gains_db: Floats, mast_of_row: Indices) -> Floats:
    """From a row for each site to a row for each mast."""
    order = np.argsort(mast_of_row)
    starts = np.flatnonzero(np.diff(mast_of_row[order], prepend=-1))
    strongest, ends = gains_db[order[starts]], np.append(starts[1:], len(order))
    for sector in range(1, int((ends - starts).max())):
        (masts,) = (starts + sector < ends).nonzero()
        strongest[masts] = np.maximum(strongest[masts], gains_db[order[starts[masts] + sector]])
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
