"""A network's results at any places: the best site, the outage over all sites, the verdict and the mode."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from api_schemas.network import NetworkLink, Site
from service.numerics import work
from service.numerics.arrays import Flags, Floats, Indices
from service.numerics.columns import Column
from service.numerics.diversity.sites.lattice import SKIPPED
from service.numerics.propagation.area import TIE_DB
from service.numerics.propagation.great_circle import unit_vectors
from service.numerics.propagation.path_loss import radio_horizon_m
from service.problems import Refusal
from service.queries.budget import budget_of, within_eirp_limit
from service.queries.link_budget import check_fading, may_fade_less
from service.queries.network.coordinates import check_masts
from service.queries.network.layout import Layout, Paths
from service.queries.network.modes import first_modes, links_of_modes, with_sensitivity
from service.queries.path_models import with_shadowing
from service.queries.places import Places, PlacesPlan, Results
from service.requests.findings import NO_EFFECT
from service.requests.plans import Plan, joined
from service.requests.report import Report
from service.requests.rows import RowReport

_PAIRS_PER_GROUP = 2**17  # of a place and a site; keeps the temporaries in the processor's cache
_SKIPPING_FROM_MASTS = 32
_PLACES_PER_GROUP = 1024  # when skipping: a smaller group skips more sites, but costs more to set up
_NEAREST_MASTS = 8  # the best of these is a lower bound on the best of all
_SAMPLED_PLACES = 200
_HIGHEST_USUAL_PLACE_M = 100
_FOR_WARNINGS = ("fading_cost_db", "needs_hidden_site", "needs_far_site")
_ADDED_LOSSES = ("gas_loss_db", "diffraction_loss_db")
_WORK_PER_PLACE, _WORK_PER_PATH = 1.0, 0.04  # measured
_SLOWER_WITH_CORRECTIONS = 2
_FAR_BEYOND = 2  # times the longest distance of a log
_HEARD_SIGMAS, _HEARD_DB = 10, 20  # for the estimate of work: a site this far under the best still counts


class Locations(NamedTuple):
    """The places to answer."""

    latitudes_deg: Floats
    longitudes_deg: Floats
    losses_db: Floats | None = None
    heights_m: Floats | None = None  # in place of the model's terminal height

    def at(self, rows: Any) -> "Locations":
        return Locations(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]


class Network:
    """A link and its sites, checked, for about `count` places. What holds for all places goes into `report`."""

    def __init__(self, link: NetworkLink, sites: Sequence[Site], count: int, report: Report) -> None:
        if link.distance_m is not None:
            detail = "A network's distances follow from the coordinates, so leave distance_m out."
            raise Refusal("conflicting_fields", "/distance_m", detail)
        self.layout = Layout(sites, link, report)
        propagation = self.layout.propagation(None, None)
        self._counts_diffraction = propagation.loss.ground is not None
        # All paths have one σ, so RMa has the larger of its two.
        self.link = link = with_shadowing(link, propagation.model, math.inf, report)[0]
        check_masts(self.layout, report)
        self._budget = budget_of(with_sensitivity(link), report)
        self._is_allowed = within_eirp_limit(self._budget.eirp_dbm, link.max_eirp_dbm, report)
        self._check_site_gains(report)
        self._channel = PlacesPlan(link, count, self.layout.mast_count, report, self._budget.entry_sigma_db)
        sigma_db, shadows = link.shadowing_sigma_db or 0.0, self.layout.shadows
        self._sigmas_db = shadows.sigmas_db(sigma_db) if shadows else np.array([sigma_db])
        self._check_interference(report)
        report.assume("no terrain")
        targets = link.target_availability, link.location_probability, link.target_margin_db
        self.has_verdict = any(target is not None for target in targets) or not self._is_allowed
        if link.modes and not self.has_verdict:
            message = (
                "A mode is chosen by a target: give target_availability, location_probability or target_margin_db."
            )
            report.warn("ignored_field", message, "/modes", **NO_EFFECT)
        self.modes = link.modes if link.modes and self.has_verdict else []
        # What each mode adds to the link's margin.
        self._mode_gains_db = np.array([self._budget.sensitivity_dbm - mode.sensitivity_dbm for mode in self.modes])
        of_modes = links_of_modes(link, self._channel.link, self._mode_gains_db)
        report.assume("for each further mode, the modulation that suits its sensitivity", bool(of_modes))

        def channel_of(link: NetworkLink, sigma_db: float) -> PlacesPlan:
            link = link.model_copy(update={"shadowing_sigma_db": sigma_db})
            return PlacesPlan(link, count, self.layout.mast_count, Report(), self._budget.entry_sigma_db)

        # For each σ, the link's own channel and then those of its modes.
        first_db, *narrower_db = self._sigmas_db.tolist()
        self._plans = [[self._channel, *(channel_of(each, first_db) for each in of_modes)]]
        self._plans += [[channel_of(each, db) for each in (link, *of_modes)] for db in narrower_db]
        self._channels: list[list[Places]] = []

    def _check_interference(self, report: Report) -> None:
        if self.link.cell_load:
            detail = "Interference between sites is not computed, so this must be 0. Give it as interferers_inr_db."
            raise Refusal("unsupported_model", "/cell_load", detail)
        is_stated = self.link.cell_load is not None or self.link.interferers_inr_db is not None
        if self.link.site_selection == "best" and len(self.layout.sites) > 1 and not is_stated:
            message = (
                "Sites that share a frequency disturb each other, and that is left out. Give interferers_inr_db, or "
                "a cell_load of 0 if they do not, or if your losses allow for it."
            )
            report.warn("interference_not_modelled", message, "/cell_load")

    def _check_site_gains(self, report: Report) -> None:
        limit_dbm, eirp_dbm = self.link.max_eirp_dbm, self._budget.eirp_dbm + self.layout.gains_db.max()
        if self._is_allowed and limit_dbm is not None and eirp_dbm > limit_dbm + TIE_DB:
            message = (
                f"The EIRP was checked without the sites' own gains. If it is the sites that transmit, one has "
                f"{eirp_dbm:.4g} dBm, over the limit of {limit_dbm:g} dBm."
            )
            report.warn("site_eirp_unchecked", message, "/max_eirp_dbm")

    def plan(self, finish: Callable[[Places], Any]) -> Plan:
        """`finish` is given the channel, for `results`."""

        def with_channels(*found: Places) -> Any:
            channels = iter(found)
            self._channels = [list(islice(channels, len(of_sigma))) for of_sigma in self._plans]
            return finish(found[0])

        return joined(
            [each.plan(lambda channel: channel) for of_sigma in self._plans for each in of_sigma], with_channels
        )

    def work(self, sample: Locations, count: float) -> float:
        """Of so many places, which are spread like the sample."""
        layout, shadowing, masts = self.layout, self._channel.shadowing, float(self.layout.mast_count)
        if masts >= _SKIPPING_FROM_MASTS and shadowing and count > _PLACES_PER_GROUP and len(sample.latitudes_deg):
            sample = sample.at(slice(None, None, 1 + len(sample.latitudes_deg) // _SAMPLED_PLACES))
            gains_db = layout.paths(unit_vectors(*sample[:2]), np.arange(layout.mast_count)).gains_db
            weakest_db = gains_db.max(axis=1, keepdims=True) - _HEARD_SIGMAS * shadowing.own_db - _HEARD_DB
            masts = (gains_db > weakest_db).sum(axis=1).mean()
        per_place = _WORK_PER_PLACE + _WORK_PER_PATH * masts * len(layout.sites) / layout.mast_count
        of_channel = self._channel.work(count * masts, math.log2(1 + len(self.modes)) / 2)
        return (count * per_place + of_channel) * (_SLOWER_WITH_CORRECTIONS if layout.shadows else 1)

    def result_names(self, channel: Places) -> list[str]:
        verdicts = ["meets_target", "spare_db"] if self.has_verdict else []
        if self.modes:
            verdicts.append("mode")
        corrections = ["correction_db", "shadowing_sigma_db"] if self.layout.shadows else []
        return ["best_site", "distance_m", "margin_db", *channel.names, *verdicts, *corrections]

    def results(
        self,
        channel: Places,
        locations: Locations,
        report: RowReport,
        progress: Callable[[int], None] = lambda done: None,
    ) -> Results:
        """`meets_target` and `mode` are as the numbers say, unjudged. It may be called from any thread."""
        count, vectors = len(locations.latitudes_deg), unit_vectors(locations.latitudes_deg, locations.longitudes_deg)
        found = {name: np.zeros(count) for name in (*self.result_names(channel), *_FOR_WARNINGS)}
        error = 0.0
        for rows in self._groups(vectors):
            work.checkpoint()
            group = locations.at(rows)
            masts = self._masts_that_matter(channel, vectors[rows], group)
            paths = self.layout.paths(vectors[rows], masts, group.heights_m)
            sigmas_db = np.sqrt(np.maximum(self._sigmas_db[0] ** 2 - paths.explained_db2, 0))
            steps = np.abs(sigmas_db[:, None] - self._sigmas_db).argmin(axis=1)
            for step in np.unique(steps).tolist():
                own: Any = np.flatnonzero(steps == step) if steps.any() else slice(None)
                fields, own_error = self._results_of(self._channels[step], paths.at(own), masts, group.at(own))
                fields["shadowing_sigma_db"], error = self._sigmas_db[step], max(error, own_error)
                for name in fields.keys() & found.keys():
                    found[name][rows[own]] = fields[name]
            progress(len(rows))
        fading_cost_db, needs_hidden_site, needs_far_site = (found.pop(name) for name in _FOR_WARNINGS)
        found |= self._check_paths(locations, found, report)
        check_fading(self.link, found["distance_m"], fading_cost_db, report)
        text = "The place meets its target only with a site beyond the radio horizon, where the model does not hold."
        report.warn_where(needs_hidden_site > 0, "beyond_horizon", "/sites", text)
        if measured_m := self.link.measured_to_m:
            text = f"The log reached {measured_m:,.0f} m from its site, and the place needs a path over twice as long."
            is_far = (found["distance_m"] > _FAR_BEYOND * measured_m) | (needs_far_site > 0)
            report.warn_where(is_far, "beyond_measurements", "/measured_to_m", text)
        return Results(found, error)

    def _results_of(self, channels: list[Places], paths: Paths, masts: Indices, group: Locations) -> Results:
        """For places that share one σ."""
        (channel, *of_modes), margins_db = channels, self._margins_db(paths, group)
        results, best_db = channel.at(margins_db), margins_db.max(axis=1)
        fields: dict[str, Any] = results.fields | {
            "best_site": paths.best_site + 1.0,
            "distance_m": paths.best_distance_m,
            "margin_db": best_db,
            "correction_db": paths.correction_db,
        }
        if channel.target and self._is_allowed:
            meets = channel.meet_target(margins_db, results)
            fields["meets_target"], fields["spare_db"] = 1.0 * meets, channel.spare_db(best_db, meets)
            if self.layout.mast_heights_m is not None and not self._counts_diffraction:
                terminal_m = self.layout.terminal_height_m if group.heights_m is None else group.heights_m[:, None]
                horizons_m = radio_horizon_m(self.layout.mast_heights_m[masts], terminal_m)
                fields["needs_hidden_site"] = _needs_site_beyond(horizons_m, channel, margins_db, meets, paths)
            if measured_m := self.link.measured_to_m:
                fields["needs_far_site"] = _needs_site_beyond(
                    _FAR_BEYOND * measured_m, channel, margins_db, meets, paths
                )
            if may_fade_less(self.link):
                fields["fading_cost_db"] = channel.fading_cost_db(margins_db, meets)
            if self.modes:
                fields["mode"] = first_modes(channel, of_modes, self._mode_gains_db, margins_db, meets)
        elif self.has_verdict:  # the EIRP is over its limit
            fields["spare_db"] = best_db - (channel.target.required_margin_db if channel.target else np.nan)
        return Results(fields, results.error)

    def _margins_db(self, paths: Paths, group: Locations) -> Floats:
        margins_db = paths.gains_db + self._budget.margin_db(0.0)
        return np.asarray(margins_db if group.losses_db is None else margins_db - group.losses_db[:, None])

    def _groups(self, vectors: Floats) -> Iterator[Indices]:
        """Rows to work at once. Under many sites they lie close together, so that they need the same few."""
        if self.layout.mast_count < _SKIPPING_FROM_MASTS:
            step = _PAIRS_PER_GROUP // max(len(self.layout.sites), 4) * len(self._sigmas_db)
            yield from (np.arange(start, min(start + step, len(vectors))) for start in range(0, len(vectors), step))
            return
        pending = [np.arange(len(vectors))] if len(vectors) else []
        while pending:
            if len(rows := pending.pop()) <= _PLACES_PER_GROUP:
                yield rows
            else:
                along = vectors[rows, np.ptp(vectors[rows[:: len(rows) // 100]], axis=0).argmax()]
                pending += np.split(rows[np.argpartition(along, len(rows) // 2)], [len(rows) // 2])

    def _masts_that_matter(self, channel: Places, vectors: Floats, group: Locations) -> Indices:
        """All but the weakest, which together could not change a result by more than SKIPPED."""
        layout = self.layout
        if layout.mast_count < _SKIPPING_FROM_MASTS:
            return np.arange(layout.mast_count)
        greatest_db = layout.greatest_gains_db(vectors, group.heights_m)
        order = np.argsort(greatest_db)
        nearest = layout.paths(vectors, np.sort(order[-_NEAREST_MASTS:]), group.heights_m)
        least_best_db, greatest_db = nearest.gains_db.max(axis=1).min(), greatest_db[order]
        # A place's own loss, and a mode, move all of its margins alike.
        losses_db = np.zeros(1) if group.losses_db is None else group.losses_db
        shifts_db = self._budget.margin_db(0.0) + np.linspace(
            self._mode_gains_db.min(initial=0) - losses_db.max(), -losses_db.min(), 3
        )
        effects = np.max([channel.effect_of(greatest_db + db, least_best_db + db) for db in set(shifts_db)], axis=0)
        return np.sort(order[(effects.cumsum() > SKIPPED) | (greatest_db >= least_best_db)])

    def _check_paths(self, locations: Locations, found: dict[str, Floats], report: RowReport) -> dict[str, Floats]:
        """The added losses of the path from each place's best site, with every warning of a link budget."""
        heights_m, distances_m, sites = self.layout.heights_m, found["distance_m"], found["best_site"].astype(int) - 1
        propagation = self.layout.propagation(
            None if heights_m is None else heights_m[sites], locations.heights_m, report
        )
        _, *added_db = propagation.losses(distances_m, self.link.target_availability, report)
        if heights_m is None:
            text = "The site is {:.3g} km away, which is beyond the radio horizon unless it stands high over the land."
            is_hidden = distances_m > self.layout.horizons_m(sites, locations.heights_m)
            report.warn_where(is_hidden, "beyond_horizon", "/path_loss", text, distances_m / 1000)
        if (own_m := locations.heights_m) is not None:
            text = "The place's height is {:g} m. It must be over the ground, and not over the sea."
            report.warn_where(own_m > _HIGHEST_USUAL_PLACE_M, "unlikely_height", None, text, own_m)
        return {name: np.broadcast_to(db, len(sites)) for name, db in zip(_ADDED_LOSSES, added_db, strict=True)}


def _needs_site_beyond(limits_m: Column, channel: Places, margins_db: Floats, meets: Flags, paths: Paths) -> Floats:
    """1 where a place passes only with the help of such a site. The best site has a warning of its own."""
    needs = np.zeros(len(meets))
    if channel.sites is None or channel.target is None:
        return needs
    (rows,) = (meets & ((best_db := margins_db.max(axis=1)) < channel.target.required_margin_db)).nonzero()
    is_beyond = paths.distances_m[rows] > np.broadcast_to(limits_m, margins_db.shape)[rows]
    is_beyond &= margins_db[rows] < best_db[rows, None]
    rows, is_beyond = rows[is_beyond.any(axis=1)], is_beyond[is_beyond.any(axis=1)]
    needs[rows] = ~channel.meet_target(np.where(is_beyond, -np.inf, margins_db[rows]))
    return needs
