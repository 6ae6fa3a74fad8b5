"""A network's results at any places: the best site, the outage over all sites, the verdict and the mode."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from api_schemas.network import NetworkLink, Site
from service.numerics import work
from service.numerics.arrays import Flags, Floats, Indices
from service.numerics.diversity.sites.lattice import SKIPPED
from service.problems import Refusal
from service.queries.link_budget import check_fading
from service.queries.network.channels import Channels
from service.queries.network.coordinates import check_masts
from service.queries.network.doubts import check_paths, doubtful_paths
from service.queries.network.layout import Layout, Locations, Paths
from service.queries.network.load import cells_of, check_load
from service.queries.network.modes import with_sensitivities
from service.queries.path_models import with_shadowing
from service.queries.places import Results
from service.requests.findings import NO_EFFECT
from service.requests.report import Report
from service.requests.rows import RowReport

_PAIRS_PER_GROUP = 2**17  # of a place and a site; keeps the temporaries in the processor's cache
_SKIPPING_FROM_MASTS = 32
_PLACES_PER_GROUP = 1024  # when skipping: a smaller group skips more sites, but costs more to set up
_NEAREST_MASTS = 8  # the best of these is a lower bound on the best of all
_SAMPLED_PLACES = 200
_FOR_WARNINGS = ("fading_cost_db", "is_uncertain")
_WORK_PER_PLACE, _WORK_PER_PATH = 1.0, 0.04  # measured
_SLOWER_WITH_CORRECTIONS = 2
_HEARD_SIGMAS, _HEARD_DB = 10, 20  # for the estimate of work: a site this far under the best still counts


class Network:
    """A link and its sites, checked, for about `count` places. What holds for all places goes into `report`.

    Carry out `channels.plan`, make any choice of sites, and call `tell_of_sites`. Then it gives results.
    """

    def __init__(
        self, link: NetworkLink, sites: Sequence[Site], count: int, report: Report, *, has_outdoors: bool = False
    ) -> None:
        if link.distance_m is not None:
            detail = "A network's distances follow from the coordinates, so leave distance_m out."
            raise Refusal("conflicting_fields", "/distance_m", detail)
        self.link, self.report = with_sensitivities(link), report
        check_load(self.link)
        self.use(sites)
        layout = self.layout
        # All paths have one σ, so RMa has the larger of its two.
        self.link = link = with_shadowing(self.link, layout.usual.model, math.inf, report)[0]
        report.assume("no terrain")
        targets = link.target_availability, link.location_probability, link.target_margin_db
        self.has_verdict = any(target is not None for target in targets) or not layout.radios.is_allowed
        if link.modes and not self.has_verdict:
            message = (
                "A mode is chosen by a target: give target_availability, location_probability or target_margin_db."
            )
            report.warn("ignored_field", message, "/modes", **NO_EFFECT)
        self.modes = link.modes if link.modes and self.has_verdict else []
        self.channels = Channels(link, layout, self.modes, self._cells, count, report, has_outdoors=has_outdoors)

    def use(self, sites: Sequence[Site]) -> None:
        """The same sites again, with fewer of them in service."""
        self._of_sites = Report()
        self.layout = Layout(sites, self.link, self._of_sites)
        check_masts(self.layout, self._of_sites)
        self._cells = cells_of(self.link, self.layout, self._of_sites)

    def tell_of_sites(self) -> None:
        """What there is to say of those that are in service in the end."""
        self.report.findings[:0] = self._of_sites.findings
        self.report.assumptions[:0] = self._of_sites.assumptions

    @property
    def promised_error(self) -> float:
        """Under load each place has an error of its own, which its verdict allows for."""
        return math.inf if self.channels.cells else self.channels.first.link.output.promised_error

    def work(self, sample: Locations, count: float, *, verdicts_only: bool = False) -> float:
        """Of so many places, which are spread like the sample."""
        layout, shadowing, masts = self.layout, self.channels.first.shadowing, float(self.layout.mast_count)
        if self._skips and shadowing and count > _PLACES_PER_GROUP and sample.size:
            margins_db = layout.paths(sample.at(slice(None, None, 1 + sample.size // _SAMPLED_PLACES))).mast_margins_db
            weakest_db = margins_db.max(axis=1, keepdims=True) - _HEARD_SIGMAS * shadowing.own_db - _HEARD_DB
            masts = (margins_db > weakest_db).sum(axis=1).mean()
        per_place = _WORK_PER_PLACE + _WORK_PER_PATH * masts * len(layout.sites_in_use) / layout.mast_count
        of_channels = self.channels.work(count, masts, verdicts_only=verdicts_only)
        return (count * per_place + of_channels) * (_SLOWER_WITH_CORRECTIONS if layout.shadows else 1)

    @property
    def result_names(self) -> list[str]:
        link, layout = self.link, self.layout
        knows_interference = link.cell_load is not None or link.interferers_inr_db or len(layout.sites_in_use) == 1
        names = {
            ("best_site", "distance_m", "margin_db", *self.channels.all[0].places.names): True,
            ("meets_target", "spare_db"): self.has_verdict,
            ("mode",): self.modes,
            ("rate_mbps",): self.modes and self.modes[0].rate_mbps,
            ("correction_db", "shadowing_sigma_db"): layout.shadows,
            ("sinr_db",): link.required_snr_db is not None and knows_interference,
            ("sampling_error",): self.channels.cells,
        }
        return [name for some, is_given in names.items() if is_given for name in some]

    def results(
        self, locations: Locations, report: RowReport, progress: Callable[[int], None] = lambda done: None
    ) -> Results:
        """`meets_target` and `mode` are as the numbers say, unjudged. It may be called from any thread."""
        found, error = {name: np.zeros(locations.size) for name in (*self.result_names, *_FOR_WARNINGS)}, 0.0
        needs: dict[str, Flags] = {}
        for rows in self.groups(locations):
            group = locations.at(rows)
            paths = self.layout.paths(group, self._masts_that_matter(group) if self._skips else None)
            fields, own_error = self.channels.results(paths)
            tables = paths.sites + 1.0, paths.distances_m, paths.margins_db, paths.corrections_db
            fields |= zip(
                ("best_site", "distance_m", "margin_db", "correction_db"), paths.of_best(*tables), strict=True
            )
            if "sinr_db" in found:
                fields["sinr_db"] = self.channels.sinr_db(paths)
            if "meets_target" in fields:
                for code, needing in self._needs_of(paths, group, fields):
                    needs.setdefault(code, np.zeros(locations.size, bool))[rows[needing]] = True
            for name in fields.keys() & found.keys():
                found[name][rows] = fields[name]
            error = max(error, own_error)
            progress(len(rows))
        if not self.layout.radios.is_allowed:
            for name in {"meets_target", "mode", *_FOR_WARNINGS} & found.keys():
                found[name][:] = 0
        if "rate_mbps" in found:
            found["rate_mbps"] = np.array([0, *(mode.rate_mbps for mode in self.modes)])[found["mode"].astype(int)]
        check_fading(self.link, found["distance_m"], found.pop("fading_cost_db"), report)
        text = "The target lies within the sampling error of the result, so the place is on the edge of coverage."
        report.warn_where(found.pop("is_uncertain") > 0, "within_sampling_error", "/cell_load", text)
        for code, is_needing in needs.items():
            text = "The place meets its target only with a further site, on whose path the model does not hold."
            report.warn_where(is_needing, code, "/sites", text)
        sites = found["best_site"].astype(int) - 1
        return Results(found | check_paths(self.layout, locations, sites, found["distance_m"], report), error)

    @property
    def _skips(self) -> bool:
        """Whether weak sites are left out. Under load they all interfere."""
        return self.layout.mast_count >= _SKIPPING_FROM_MASTS and not self.channels.cells

    def groups(self, locations: Locations) -> Iterator[Indices]:
        """Rows to work at once. Under many sites they lie close together, so that they need the same few."""
        cells, count = self.channels.cells, locations.size
        if not self._skips:
            pairs = max(len(self.layout.sites_in_use), 4) * (len(cells.overlaps) if cells else 1)
            for start in range(0, count, step := max(_PAIRS_PER_GROUP // pairs, 1) * len(self.channels.all)):
                work.checkpoint()
                yield np.arange(start, min(start + step, count))
            return
        pending, vectors = [np.arange(count)] if count else [], locations.vectors
        while pending:
            work.checkpoint()
            if len(rows := pending.pop()) <= _PLACES_PER_GROUP:
                yield rows
            else:
                along = vectors[rows, np.ptp(vectors[rows[:: len(rows) // 100]], axis=0).argmax()]
                pending += np.split(rows[np.argpartition(along, len(rows) // 2)], [len(rows) // 2])

    def _masts_that_matter(self, group: Locations) -> Indices:
        """All but the weakest, which together could not change a result by more than SKIPPED."""
        order = np.argsort(greatest_db := self.layout.greatest_margins_db(group))
        nearest = self.layout.paths(group._replace(losses_db=None), np.sort(order[-_NEAREST_MASTS:]))
        least_best_db, greatest_db = nearest.margins_db.max(axis=0).min(), greatest_db[order]
        # A place's own loss, and a mode, move all of its margins alike.
        losses_db = np.zeros(1) if group.losses_db is None else group.losses_db
        shifts_db = np.linspace(self.channels.mode_gains_db.min(initial=0) - losses_db.max(), -losses_db.min(), 3)
        effect_of = self.channels.all[0].places.effect_of
        effects = np.max([effect_of(greatest_db + db, least_best_db + db) for db in set(shifts_db)], axis=0)
        return np.sort(order[(effects.cumsum() > SKIPPED) | (greatest_db >= least_best_db)])

    def _needs_of(self, paths: Paths, group: Locations, fields: dict[str, Floats]) -> Iterator[tuple[str, Indices]]:
        """By a doubt's code, the places that pass only with a further site whose path has it."""
        may_need = (fields["spare_db"] <= 0) | bool(self.channels.cells)
        if len(rows := np.flatnonzero((fields["meets_target"] == 1) & may_need)):
            paths = paths.at(rows)
            for code, is_doubtful in doubtful_paths(self.layout, group.at(rows), paths).items():
                (some,) = (is_doubtful.any(axis=0) & ~paths.of_best(is_doubtful)[0]).nonzero()
                yield code, rows[some[~self.channels.meet_target(paths.at(some).without(is_doubtful[:, some]))]]
