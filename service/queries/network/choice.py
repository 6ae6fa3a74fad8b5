"""Which of a network's sites to build.

A choice counts no pass that rests on a doubtful path. A doubt about the whole network holds back the verdicts later.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import reduce

import numpy as np

from service.numerics.arrays import Flags, Floats, Indices
from service.numerics.calculus.cheapest_subset import OutOfWork, Problem, Search
from service.queries.network.doubts import doubtful_paths
from service.queries.network.layout import Locations, Paths
from service.queries.network.results import Network
from service.queries.network.sectors import column_of
from service.queries.places import Places

_USUAL_WORK = 2_500_000  # for each of the search and its proof
_LONGER_UNDER_LOAD = 10
_PROVEN_UP_TO_SITES = 16  # so few may take half of max_work
_WORK_PER_COUNT, _WORK_PER_PATH, _WORK_PER_ESTIMATED_PATH = 250, 0.04, 0.001  # measured
_LOADED_SAMPLE = 150  # places
_EQUAL_SITES, _LACKS_DB = (1, 2, 3, 4, 6, 9, 14), np.arange(0, 40, 0.1)


class _Counter:
    """Counts the places that pass, in all or in a sample, and the work that this takes."""

    def __init__(self, network: Network, paths: Paths, is_doubtful: Flags) -> None:
        self._is_doubtful, self._has_doubts = is_doubtful, bool(is_doubtful.any())
        self._channels, self._paths, self._known = network.channels, paths, dict[object, int]()
        self.count, self.work_left = len(paths.indoors), math.inf
        self.sample = np.sort(np.random.default_rng(0).permutation(self.count)[:_LOADED_SAMPLE])

    def spend(self, units: float) -> None:
        if self.work_left < 0:
            raise OutOfWork
        self.work_left -= units

    def passing(self, sites: Flags, *, is_bound: bool = False, in_sample: bool = False) -> int:
        """The bound leaves out all by which a further site could do harm: its load, and being a doubtful best site."""
        is_bound &= bool(self._channels.cells) or self._has_doubts
        places = self.sample if in_sample and len(self.sample) < self.count else slice(None)
        self.spend(_WORK_PER_COUNT / 10)
        if (key := (sites.tobytes(), is_bound, places is self.sample)) not in self._known:
            sound = paths = self._paths.of(sites).at(places)
            if self._has_doubts:
                sound = paths.without(is_doubtful := self._is_doubtful[sites][:, places])
            meets = self._meet_target(sound, is_loaded=not is_bound, is_rough=places is self.sample)
            if self._has_doubts and not is_bound and meets.any():
                meets &= ~paths.of_best(is_doubtful)[0]
                if self._channels.cells:  # a doubtful path still interferes
                    (rows,) = (meets & is_doubtful.any(axis=0)).nonzero()
                    meets[rows] = self._meet_target(paths.at(rows), is_loaded=True)
            self._known[key] = int(meets.sum())
        return self._known[key]

    def _meet_target(self, paths: Paths, *, is_loaded: bool, is_rough: bool = False) -> Flags:
        of_load = self._channels.work_of_load(len(paths.indoors), verdicts_only=True) * is_loaded
        self.spend(_WORK_PER_COUNT + _WORK_PER_PATH * (len(paths.sites) + 10) * len(paths.indoors) + of_load)
        return self._channels.meet_target(paths, is_loaded=is_loaded, is_rough=is_rough)

    def most_passing(self, sites: Flags) -> int:
        """There is no bound where a further site may change the σ that corrections leave."""
        self.spend(_WORK_PER_COUNT / 10)
        return self.count if len(self._channels.sigmas_db) > 1 else self.passing(sites, is_bound=True)


def _all_paths(network: Network, locations: Locations) -> tuple[Paths, Flags]:
    """With only what their verdicts need, and which of them are doubtful."""
    layout, nothing = network.layout, np.zeros(())
    margins_db = np.empty((len(layout.sites_in_use), locations.size))
    explained_db2 = np.empty_like(margins_db) if layout.shadows else nothing
    doubts = defaultdict[str, Flags](lambda: np.zeros(margins_db.shape, bool))
    for rows in network.groups(locations):
        margins_db[:, rows] = (paths := layout.paths(group := locations.at(rows))).margins_db
        if layout.shadows:
            explained_db2[:, rows] = paths.explained_db2
        for code, mask in doubtful_paths(layout, group, paths).items():
            doubts[code][:, rows] = mask
    of_some = [mask for code, mask in doubts.items() if code not in (network.link.accept or ()) and not mask.all()]
    is_doubtful = reduce(np.logical_or, of_some, np.zeros(margins_db.shape, bool))
    paths = Paths(paths.sites, paths.masts, locations.are_indoors, margins_db, nothing, nothing, explained_db2)
    return paths, is_doubtful & ~is_doubtful.all()


def choose(network: Network, locations: Locations, max_work: int) -> tuple[Indices, bool]:
    """The sites, and whether they are proven to be the cheapest."""
    paths, is_doubtful = _all_paths(network, locations)
    share, count, is_loaded = network.link.choose_for_share or 1, locations.size, bool(network.channels.cells)
    sites, report = [network.layout.sites[index] for index in paths.sites], network.report
    report.assume("the same cost for every site", all("cost" not in site.model_fields_set for site in sites))
    costs, required = column_of(sites, "cost", 1), np.array([site.required for site in sites])
    needed = math.ceil(round(share * count, 6))
    counter = _Counter(network, paths, is_doubtful)
    estimate = _loaded_estimate(counter) if is_loaded else _estimate(network, paths.without(is_doubtful), counter)
    search = Search(Problem(costs, required, needed, counter.passing, counter.most_passing, estimate))
    is_small = (~required).sum() <= _PROVEN_UP_TO_SITES
    usual = _USUAL_WORK * (_LONGER_UNDER_LOAD if is_loaded else 1)
    counter.work_left = min(usual / (4 if is_small else 1), max_work / 4)
    search.improve()
    counter.work_left = max_work / 4
    search.prune()
    counter.work_left = max_work / 2 if is_small else min(_USUAL_WORK, max_work / 4)
    is_proven, counter.work_left = search.prove(), math.inf

    if search.passing < needed:
        is_sure = is_proven or search.passing == counter.most_passing(np.ones(len(sites), bool))
        which = "No choice of" if is_sure else "No choice that was tried of"
        message = (
            f"{which} these sites lets {100 * share:g} % of the places pass. The most is {search.passing:,} of "
            f"{count:,}, or {math.floor(1000 * search.passing / count) / 10:g} %, and the sites were chosen for that."
        )
        report.warn("share_not_reached", message, "/choose_for_share")
    if not is_proven:
        message = "These are the cheapest sites that the search found. There were too many choices to try them all."
        report.warn("choice_not_proven", message, "/choose_for_share")
    return paths.sites[search.chosen], is_proven


Estimate = Callable[[Flags], tuple[float, Floats]]


def _shares_of_a_pass(places: Places, margins_db: Floats, mast_count: int) -> Floats:
    """1/n for a margin at which n equal sites pass together."""
    assert places.target is not None
    required_db, counts = places.target.required_margin_db, [each for each in _EQUAL_SITES if each <= mast_count]
    lacks_db = [
        _LACKS_DB[places.meet_target(np.tile(required_db - _LACKS_DB[:, None], count))].max(initial=0)
        for count in counts
    ]
    logs = np.interp(
        required_db - margins_db, [*lacks_db, lacks_db[-1] + 10], [*-np.log(counts), -np.log(counts[-1]) - 4]
    )
    return np.where(margins_db < required_db - lacks_db[-1] - 10, 0, np.exp(logs, dtype=np.float32))


def _estimate(network: Network, paths: Paths, counter: _Counter) -> Estimate:
    """As if a place passed where its sites' shares of a pass add up to 1."""
    shares = _shares_of_a_pass(network.channels.all[0].places, paths.margins_db, network.layout.mast_count)
    shares = shares.T.astype(np.float32, order="C")
    greatest = shares.max(axis=1)

    def worth(sums: Floats) -> Floats:
        return np.where(sums >= 1, np.float32(1), sums * sums / 4)

    def estimate(sites: Flags) -> tuple[float, Floats]:
        sums, changes = shares @ sites.astype(np.float32), np.zeros(len(sites))
        for which, sign, rows in ((~sites, 1, sums < 1), (sites, -1, sums - greatest < 1)):
            own = sums[rows, None]
            changes[which] = (worth(own + sign * shares[rows][:, which]) - worth(own)).sum(axis=0)
        counter.spend(_WORK_PER_COUNT + _WORK_PER_ESTIMATED_PATH * shares.size * 3)
        return float((sums >= 1).sum()), changes

    return estimate


def _loaded_estimate(counter: _Counter) -> Estimate:
    def about(sites: Flags) -> float:
        return counter.passing(sites, in_sample=True) * counter.count / len(counter.sample)

    def estimate(sites: Flags) -> tuple[float, Floats]:
        now = about(sites)
        return now, np.array([about(sites ^ site) - now for site in np.eye(len(sites), dtype=bool)])

    return estimate
