"""What needs all of a network's places at once: the choice of sites, and what the failure of each would cost."""

from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Indices
from service.problems import Refusal, over_limit
from service.queries.network.choice import choose
from service.queries.network.layout import Locations, Paths
from service.queries.network.results import Network
from service.queries.network.sectors import site_name
from service.requests.findings import NO_EFFECT

_WORK_PER_HELD_PATH = 10  # more than its time, to bound the memory
_SERVES_WITHIN_SIGMAS = 6.5  # of one mast's own shadowing: a weaker mast serves in under 3 of a million draws
_FAILURES_TRIED = 3  # at a place, on average


class Study(NamedTuple):
    chosen: Indices | None
    is_proven: bool | None
    places_lost: Indices  # for each site


def is_studied(network: Network) -> bool:
    """Whether the request asks for `study`. Refuses it if it cannot be done."""
    link, sites = network.link, network.layout.sites
    field = "choose_for_share" if link.choose_for_share else "site_failures" if link.site_failures else None
    if field and not network.has_verdict:
        detail = f"{field} counts the places that pass, so give target_availability, or another target."
        raise Refusal("missing_field", "/target_availability", detail)
    if field and not network.layout.radios.is_allowed:
        detail = f"A transmitter is over this limit, so no place passes, and {field} has nothing to count."
        raise Refusal("conflicting_fields", "/max_eirp_dbm", detail)
    for index in (at for at, site in enumerate(sites) if site.required and not site.active and link.choose_for_share):
        detail = f"The required {site_name(sites, index)} is not in service. Correct one of the two."
        raise Refusal("conflicting_fields", f"/sites/{index}/required", detail)
    for name in () if link.choose_for_share else ("cost", "required"):
        if any(name in site.model_fields_set for site in sites):
            message = f"The sites' {name} is not used without choose_for_share."
            network.report.warn("ignored_field", message, "/choose_for_share", **NO_EFFECT)
    return field is not None


def study(network: Network, locations: Locations, max_work: int) -> Study:
    """Leaves the network with the chosen sites alone in service."""
    sites, pairs = network.layout.sites, locations.size * len(network.layout.sites_in_use)
    tried = len(network.layout.sites_in_use) if network.channels.cells else _FAILURES_TRIED
    needed = (1 + tried) * network.work(locations, locations.size, verdicts_only=True) / 2
    if (needed := needed + _WORK_PER_HELD_PATH * pairs * bool(network.link.choose_for_share)) > max_work:
        found = f"Trying {len(sites)} sites at {locations.size:,} places needs {needed:.3g} units of work"
        raise over_limit("max_work", max_work, found)
    work.expect(needed)
    chosen, is_proven = None, None
    if network.link.choose_for_share and locations.size:
        chosen, is_proven = choose(network, locations, max_work)
        network.use([site.model_copy(update={"active": index in chosen}) for index, site in enumerate(sites)])
    lost = np.zeros(len(sites), np.intp)
    for rows in network.groups(locations):
        lost += np.bincount(_needed_sites(network, network.layout.paths(locations.at(rows))), minlength=len(sites))
    return Study(chosen, is_proven, lost)


def _needed_sites(network: Network, paths: Paths) -> Indices:
    """A site appears once for each place that passes, and would not without it. The strongest are tried first."""
    channels, needed = network.channels, [np.zeros(0, np.intp)]
    paths = paths.at(channels.meet_target(paths))
    order = np.argsort(-paths.margins_db, axis=0, kind="stable")
    for rank in range(len(order)):
        work.checkpoint()
        is_off = np.arange(len(order))[:, None] == order[rank]
        fails = ~channels.meet_target(paths.without(is_off))
        needed.append(paths.sites[order[rank, fails]])
        # A weaker site matters less, unless this was a second sector. Under load, any that may serve can matter.
        goes_on = fails | (paths.masts[order[:rank]] == paths.masts[order[rank]]).any(axis=0)
        if loaded := channels.all[0].loaded:
            best_db, own_db = np.take_along_axis(paths.margins_db, order[[0, rank]], axis=0)
            goes_on = best_db - own_db <= _SERVES_WITHIN_SIGMAS * loaded.own_db
        paths, order = paths.at(goes_on), order[:, goes_on]
        if not goes_on.any():
            break
    return np.concatenate(needed)
