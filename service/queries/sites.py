"""Several sites that each have the whole channel, and whose shadowing is partly shared."""

import math
from typing import NamedTuple

import numpy as np

from api_schemas.coverage import PlacesRequest
from api_schemas.network import NetworkLink
from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.shadowing import averaged
from service.numerics.curves.signals import Signal
from service.numerics.diversity.sites.adaptive import Event
from service.numerics.diversity.sites.losses import Fading, Loss, Shadowing
from service.numerics.diversity.sites.probability import LATTICE_FROM_PAIRS, Probability
from service.problems import Refusal
from service.queries.budget import unbounded_where
from service.queries.channel.link import Link
from service.requests.findings import NO_EFFECT
from service.requests.report import Report, worst_of

_NEGLIGIBLE_SIGMA_DB = 1e-9
# Measured, for one probability. A site's own shadowing under about 0.3 dB is too narrow for the lattice's tables.
_WORK_OF_TABLES, _WORK_PER_PAIR, _WORK_PER_ADAPTIVE_PAIR, _LEAST_LATTICE_SIGMA_DB = 150_000, 0.1, 15, 0.3


class SiteShadowing(NamedTuple):
    """How the shadowing divides, and how a site is selected."""

    own_db: float
    common_db: float
    selection: str
    has_fast_fading: bool

    @property
    def fades_apart(self) -> bool:
        """Whether each site's fast fading counts, and not only that of the site that serves."""
        return self.selection == "any" and self.has_fast_fading

    def signal_of_one_site(self, link: Link) -> Signal:
        """With the part of the shadowing that goes with the fast fading."""
        return averaged(link.output.signal, NEPERS_PER_DB * (self.own_db if self.fades_apart else self.common_db))

    def work(self, pairs: float) -> float:
        """Of one probability, for so many pairs of a place and a site."""
        if pairs < LATTICE_FROM_PAIRS or 0 < self.own_db < _LEAST_LATTICE_SIGMA_DB:
            return _WORK_PER_ADAPTIVE_PAIR * pairs
        return _WORK_OF_TABLES + _WORK_PER_PAIR * pairs


def site_shadowing(
    request: PlacesRequest | NetworkLink, site_count: int, entry_sigma_db: float, report: Report
) -> SiteShadowing | None:
    """None for one site."""
    has_correlation = request.site_correlation != type(request).model_fields["site_correlation"].default
    if site_count == 1:
        for field, is_given in (("site_selection", request.site_selection), ("site_correlation", has_correlation)):
            if is_given:
                report.warn("ignored_field", f"{field} is not used with only one site.", f"/{field}", **NO_EFFECT)
        return None
    if request.site_selection is None:
        detail = (
            "With several sites, give site_selection: any, if each site may carry the signal (as LoRaWAN gateways "
            "do), or best, if the strongest site serves alone (as after a handover)."
        )
        raise Refusal("missing_field", "/site_selection", detail)
    if request.shadowing_correlation < 1:
        detail = "The channel describes one site, so this must be 1. Between the sites, give site_correlation."
        raise Refusal("conflicting_fields", "/shadowing_correlation", detail)
    sigma_db, correlation = request.shadowing_sigma_db or 0, request.site_correlation
    if has_correlation and not sigma_db:
        message = "site_correlation is not used without shadowing_sigma_db."
        has_probability = (request.target_availability or request.location_probability) is not None
        worse_db = unbounded_where(request.shadowing_sigma_db is None and has_probability)  # σ was probably forgotten
        report.warn("ignored_field", message, "/site_correlation", worse_db=worse_db, better_db=0.0)
    parts_db = sigma_db * math.sqrt(1 - correlation), math.hypot(sigma_db * math.sqrt(correlation), entry_sigma_db)
    own_db, common_db = (part_db if part_db > _NEGLIGIBLE_SIGMA_DB else 0.0 for part_db in parts_db)
    return SiteShadowing(own_db, common_db, request.site_selection, request.fast_fading)


class SeveralSites:
    """Each probability is None where it is simply that of the best site."""

    def __init__(self, shadowing: SiteShadowing, link: Link, curve: FadeCurve, site_count: int, count: int) -> None:
        """`curve` is that of `signal_of_one_site`."""
        own, common = (Shadowing(each) if each else None for each in (shadowing.own_db, shadowing.common_db))
        fading = Fading(curve, link.zero_margin_level) if shadowing.has_fast_fading else common

        def probability(own: Loss | None, common: Loss | None, is_complement: bool = False) -> Probability | None:
            return Probability(Event(own, common, is_complement), site_count, count) if own else None

        self.outage = probability(fading, common) if shadowing.fades_apart else probability(own, fading)
        # Of the two, the smaller is worked out, so that neither is lost in rounding.
        self.uncovered, self.covered = probability(own, common), probability(own, common, is_complement=True)

    def location_probability(self, spare_db: Floats, best_spare_db: Floats) -> tuple[Floats, float]:
        """From the margins over the fast-fading margin. With the relative error of the worst."""
        assert self.covered and self.uncovered  # noqa: PT018
        shares, is_likely = np.empty(len(spare_db)), best_spare_db >= 0
        misses, miss_errors = self.uncovered(spare_db[is_likely], best_spare_db[is_likely])
        shares[is_likely] = 1 - misses
        shares[~is_likely], errors = self.covered(spare_db[~is_likely], best_spare_db[~is_likely])
        return shares, float(worst_of([errors.max(initial=0), (miss_errors * misses / (1 - misses)).max(initial=0)]))

    def effect_of(self, margins_db: Floats, least_best_db: float, fast_fade_db: float | None) -> Floats:
        effects = self.outage.effect_of(margins_db, least_best_db) if self.outage else np.zeros_like(margins_db)
        if fast_fade_db is not None and (found := self.uncovered if least_best_db >= fast_fade_db else self.covered):
            effects = np.maximum(effects, found.effect_of(margins_db - fast_fade_db, least_best_db - fast_fade_db))
        return effects
