"""From the margins of a network's paths to each place's outage, verdict and mode."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from api_schemas.network import NetworkLink, NetworkMode
from service.numerics.arrays import Flags, Floats
from service.numerics.columns import Column
from service.numerics.diversity.sites.loaded import FEWEST_DRAWS, USUAL_DRAWS, Goal, Loaded, LoadedSites, Misses
from service.numerics.diversity.sites.outage_table import OutageTable
from service.numerics.diversity.sites.shadow_draws import DRAWN_MASTS, Cells
from service.numerics.propagation.area import TIE_DB
from service.queries.link_budget import may_fade_less
from service.queries.network.layout import Layout, Paths
from service.queries.network.load import tables_plan
from service.queries.network.modes import first_modes, links_of_modes
from service.queries.places import Places, PlacesPlan, Results
from service.requests.plans import Plan, joined
from service.requests.report import Report

_FEWER_DRAWS_FROM_PLACES = 5000
_WORK_PER_DRAW, _WORK_PER_SHADOW = 0.08, 0.002  # measured, with the further draws of places near their target


class Channel(NamedTuple):
    """For the places that share one σ."""

    places: Places
    of_modes: Sequence[Places]  # where the modes do not fade alike
    loaded: LoadedSites | None


class Channels:
    """A channel for each σ that corrections leave, indoors and outdoors. `plan` makes them ready to read."""

    def __init__(
        self,
        link: NetworkLink,
        layout: Layout,
        modes: Sequence[NetworkMode],
        cells: Cells | None,
        count: int,
        report: Report,
        *,
        has_outdoors: bool,
    ) -> None:
        self._link, self._layout, self.cells = link, layout, cells
        sigma_db, entry_db = link.shadowing_sigma_db or 0.0, layout.radios.entry_sigma_db
        self.sigmas_db = layout.shadows.sigmas_db(sigma_db) if layout.shadows else np.array([sigma_db])
        self._entry_sigmas_db = [entry_db, 0.0] if has_outdoors and entry_db else [entry_db]
        self.first = PlacesPlan(link, count, layout.mast_count, report, entry_db)
        # What each mode adds to the link's margin.
        self.mode_gains_db = np.array([layout.radios.sensitivity_dbm - (mode.sensitivity_dbm or 0) for mode in modes])
        self._links = [link, *links_of_modes(link, self.first.link, self.mode_gains_db)]
        report.assume("for each further mode, the modulation that suits its sensitivity", len(self._links) > 1)
        self._plans = [
            PlacesPlan(each.model_copy(update={"shadowing_sigma_db": db}), count, layout.mast_count, Report(), entry)
            for db in self.sigmas_db.tolist()
            for entry in self._entry_sigmas_db
            for each in self._links
        ]
        self._plans[0] = self.first
        self._draws = FEWEST_DRAWS if count >= _FEWER_DRAWS_FROM_PLACES else USUAL_DRAWS
        self.all: list[Channel] = []

    def plan(self, finish: Callable[[], Any]) -> Plan:
        def with_channels(tables: list[OutageTable], *found: Places) -> Any:
            remaining, misses = iter(found), self._misses(tables) if tables else None
            for plan in self._plans[:: len(self._links)]:
                (places, *of_modes), shadowing = islice(remaining, len(self._links)), plan.shadowing
                own_db, common_db = shadowing[:2] if shadowing else (0.0, plan.link.sigma_db)
                loaded = LoadedSites(misses, own_db, common_db, self._layout.mast_count) if misses else None
                self.all.append(Channel(places, of_modes, loaded))
            return finish()

        tables = tables_plan(self._links) if self.cells else Plan(list)
        return joined([tables, *(each.plan(lambda places: places) for each in self._plans)], with_channels)

    def _misses(self, tables: list[OutageTable]) -> Misses:
        link, gains_db = self._link, self.mode_gains_db.tolist()
        share = link.location_probability or link.target_availability
        goal = Goal(1 - share if share else math.nan, link.location_probability is not None)
        return Misses(tables[0], list(zip(tables[1:] or tables * len(gains_db), gains_db, strict=True)), goal)

    def work(self, count: float, masts: float, *, verdicts_only: bool = False) -> float:
        further = 0 if verdicts_only else math.log2(1 + len(self.mode_gains_db)) / 2
        return self.first.work(count * masts, further) + self.work_of_load(count, verdicts_only=verdicts_only)

    def work_of_load(self, count: float, *, verdicts_only: bool) -> float:
        if not self.cells:
            return 0
        shadows = min(self._layout.mast_count, DRAWN_MASTS) * len(self.cells.overlaps)
        return count * (FEWEST_DRAWS if verdicts_only else self._draws) * (_WORK_PER_DRAW + _WORK_PER_SHADOW * shadows)

    def _parts(self, paths: Paths) -> Iterator[tuple[int, Any, Paths]]:
        """The places of each channel, by its number."""
        numbers = ~paths.indoors * (len(self._entry_sigmas_db) - 1)
        if len(self.sigmas_db) > 1:
            left_db = np.sqrt(np.maximum(self.sigmas_db[0] ** 2 - paths.of_best(paths.explained_db2)[0], 0))
            numbers += len(self._entry_sigmas_db) * np.abs(left_db.reshape(-1, 1) - self.sigmas_db).argmin(axis=1)
        for number in np.unique(numbers).tolist():
            rows = np.flatnonzero(numbers == number) if numbers.any() else slice(None)
            yield number, rows, paths.at(rows)

    def _snrs_db(self, paths: Paths) -> tuple[Cells, Floats]:
        assert self.cells is not None
        cells = self.cells._replace(masts=paths.masts, carriers=self.cells.carriers[paths.sites])
        return cells, paths.margins_db.T + cells.required_snr_db

    def sinr_db(self, paths: Paths) -> Floats:
        if self.cells:
            return Cells.sinr_db(*self._snrs_db(paths))
        snr_db = (self._link.required_snr_db or 0.0) - self.first.link.noise_rise_db
        return np.asarray(paths.margins_db.max(axis=0) + snr_db)

    def _over_least_margin_db(self, paths: Paths) -> Column:
        """Under load, `target_margin_db` is asked of the SINR."""
        least_db, snr_db = self._link.target_margin_db, self._link.required_snr_db or 0.0
        return math.inf if least_db is None else self.sinr_db(paths) - snr_db - least_db

    def meet_target(self, paths: Paths, *, is_loaded: bool = True, is_rough: bool = False) -> Flags:
        """As the numbers say, and under load beyond their error, unless `is_rough`. A place with no site fails."""
        meets = np.zeros(len(paths.indoors), bool)
        (served,) = (paths.margins_db.max(axis=0, initial=-np.inf) > -np.inf).nonzero()
        if not len(served):
            return meets
        for number, rows, own in self._parts(paths if len(served) == len(meets) else paths.at(served)):
            places, _, loaded = self.all[number]
            found = places.meet_target(own.mast_margins_db)
            if loaded and is_loaded:
                found &= self._over_least_margin_db(own) >= -TIE_DB
            if loaded and is_loaded and loaded.goal.allowed >= 0 and found.any():
                found[found.copy()] = loaded.meet_goal(*self._snrs_db(own.at(found)), is_rough=is_rough)
            meets[served[rows]] = found
        return meets

    def results(self, paths: Paths) -> Results:
        fields, error = dict[str, Floats](), 0.0
        for number, rows, own in self._parts(paths):
            found, own_error = self._results_of(self.all[number], own)
            found["shadowing_sigma_db"] = self.sigmas_db[number // len(self._entry_sigmas_db)]
            error = max(error, own_error)
            for name, values in found.items():
                fields.setdefault(name, np.zeros(len(paths.indoors)))[rows] = values
        return Results(fields, error)

    def _results_of(self, channel: Channel, paths: Paths) -> Results:
        (places, of_modes, loaded), margins_db = channel, paths.mast_margins_db
        fields, error = results = places.at(margins_db)
        if places.target:
            meets = places.meet_target(margins_db, results)
            fields["meets_target"] = meets.astype(float)
            fields["spare_db"] = places.spare_db(margins_db.max(axis=1), meets)
            if may_fade_less(self._link):
                fields["fading_cost_db"] = places.fading_cost_db(margins_db, meets)
            if len(self.mode_gains_db):
                fields["mode"] = first_modes(places, of_modes, self.mode_gains_db, margins_db, meets)
        return Results(fields, max(error, self._add_load(loaded, paths, fields)) if loaded else error)

    def _add_load(self, loaded: LoadedSites, paths: Paths, fields: dict[str, Floats]) -> float:
        """Gives the relative error. Interference only does harm, so the exact results without it stay as bounds."""
        over_least_db = self._over_least_margin_db(paths)
        may_pass = (fields.get("meets_target", 0 * fields["outage"]) == 1) & (over_least_db >= -TIE_DB)
        found = loaded.at(*self._snrs_db(paths), may_pass, self._draws)
        fields["outage"] = np.maximum(fields["outage"], found.misses[0])
        errors = [found.errors[0] / fields["outage"].clip(1e-300)]
        if "location_probability" in fields:
            fields["location_probability"] = np.minimum(fields["location_probability"], 1 - found.misses[1])
            errors.append(found.errors[1] / fields["location_probability"].clip(1e-300))
        fields["sampling_error"] = found.errors[int(loaded.goal.is_of_locations)]
        if "meets_target" in fields:
            self._judge_load(found, loaded.goal, may_pass, over_least_db, fields)
        return float(np.max(errors).clip(0, 1))

    def _judge_load(
        self, found: Loaded, goal: Goal, may_pass: Flags, over_least_db: Column, fields: dict[str, Floats]
    ) -> None:
        # With a least margin alone, `allowed` is NaN, and nothing misses it.
        miss, allowed = found.misses[int(goal.is_of_locations)], goal.allowed
        fields["meets_target"] = 1.0 * (meets := may_pass & ~(miss > allowed))
        fields["is_uncertain"] = 1.0 * (may_pass & (np.abs(miss - allowed) < fields["sampling_error"]))
        of_draws_db = np.where(miss > allowed, np.minimum(found.spare_db, -0.1), found.spare_db.clip(0))
        spare_db = np.minimum(np.minimum(fields["spare_db"], over_least_db), of_draws_db if allowed >= 0 else np.inf)
        if "fading_cost_db" in fields:
            would_pass = (found.unfaded <= allowed) & (fields["fading_cost_db"] >= -fields["spare_db"])
            fields["fading_cost_db"] = -spare_db * (would_pass & (over_least_db >= 0))
        fields["spare_db"] = spare_db
        if "mode" in fields:  # the first that holds whatever the error, and that agrees with the link's own verdict
            gains_db, numbers = self.mode_gains_db[:, None], np.arange(1, len(self.mode_gains_db) + 1)[:, None]
            is_sure = ~(found.mode_misses > allowed) & (over_least_db + gains_db >= -TIE_DB)
            holds = np.where(meets, is_sure | (gains_db >= 0), is_sure & (gains_db > 0)) & (numbers >= fields["mode"])
            fields["mode"] = np.where(holds.any(axis=0) & (fields["mode"] > 0), holds.argmax(axis=0) + 1.0, 0)
