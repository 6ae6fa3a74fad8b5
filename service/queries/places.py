"""One channel read at many places, each with a margin to one site or to several. Lists, maps and networks share it."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from api_schemas.coverage import PlacesRequest
from api_schemas.margins import Channel
from api_schemas.network import NetworkLink
from service.numerics.arrays import NEPERS_PER_DB, Flags, Floats, exp
from service.numerics.columns import ndtri
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.lookup import Lookup, read_directly
from service.numerics.propagation.area import TIE_DB, location_error, location_probability
from service.problems import Refusal
from service.queries.budget import check_target
from service.queries.channel.link import Link, assume_fading, assume_shadowing, link_of
from service.queries.channel.readings import lcr_and_afd
from service.queries.link_budget import fading_cost_db, note_margin_error, required_margin_db
from service.queries.sites import SeveralSites, SiteShadowing, site_shadowing
from service.queries.verdicts import CHECK, DOUBTS, NONE, Judged, judge
from service.requests.findings import Finding, Tally
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report, worst_of
from service.requests.rows import RowReport

_LOOKUP_FROM_PLACES = 50_000  # twice the readings that it takes to make one
_LOOKUP_MARGINS_DB = (200, -150)  # holds all of a real map but its deepest shadows
_CHOICES_TRIED = 20  # at least, by a search for the cheapest sites
_WIDEST_TAIL = 100.0  # nepers for a factor e in the outage; far wider than any law's, and so only a guard


def refuse_sites(request: Channel, subject: str) -> None:
    if request.shadowing_correlation < 1:
        detail = f"{subject} needs one shadow that all branches share, so this must be 1: not separate sites."
        raise Refusal("conflicting_fields", "/shadowing_correlation", detail)


def margin_error_db(unshadowed: FadeCurve, reading: Reading) -> float:
    """How far the curve's error may have moved the margin for a target."""
    found = unshadowed.statistics(np.array(reading.levels))
    per_density = exp(np.minimum(found.log_outage, found.log_availability) - np.maximum(found.log_density, -1e300))
    return float(reading.error[0] * min(float(per_density[0]), _WIDEST_TAIL) / NEPERS_PER_DB)


class Target(NamedTuple):
    required_margin_db: float  # of one site, as in link-budget
    fast_fade_margin_db: float | None  # None where the target is a least margin alone
    fast_fade_error_db: float
    availability: float | None
    location_probability: float | None
    least_margin_db: float
    fading_cost_db: float  # how much less one site would need with no fast fading


class Results(NamedTuple):
    """Results for each place, keyed by the answer's field names, and the relative error of the worst."""

    fields: dict[str, Floats]
    error: float  # always finite


class Places:
    """It may be read from any thread. Margins have a row for each place, and −inf for a site that is not heard."""

    def __init__(
        self, link: Link, curve: FadeCurve, target: Target | None, sites: SeveralSites | None, count: int
    ) -> None:
        self.link, self.target, self.sites = link, target, sites
        self._fast_fade_db = target.fast_fade_margin_db if target else None
        with_rate = link.output.doppler_hz is not None
        self.names = ["outage"] + ["lcr_hz", "afd_s"] * with_rate
        if target and self._fast_fade_db is not None:
            self.names.insert(1 if target.availability else len(self.names), "location_probability")
        low, high = map(link.level_at, _LOOKUP_MARGINS_DB)
        self._read = (
            Lookup(curve, low, high, with_rate)
            if count >= _LOOKUP_FROM_PLACES and not (sites and sites.outage)
            else partial(read_directly, curve, with_rate=with_rate)
        )

    def at(self, margins_db: Floats) -> Results:
        """A value is inf where it is infinite or overflows, and NaN where it does not exist."""
        best_db = margins_db.max(axis=1)
        fields, error = self._outage(margins_db, best_db)
        own_error = 0.0
        if self._fast_fade_db is not None:
            fields["location_probability"], own_error = self._location_probability(margins_db, best_db)
        return Results(fields, worst_of([error, own_error]))

    def meet_target(self, margins_db: Floats, found: Results | None = None) -> Flags:
        """`found` spares working out again what `at` gave for these margins."""
        target, best_db = self.target, margins_db.max(axis=1)
        assert target is not None
        meets: Flags = best_db >= target.required_margin_db - TIE_DB
        if self.sites is None or self._fast_fade_db is None:
            return meets
        # The other sites can only help, so they decide only where the best is not enough by itself.
        rows = np.flatnonzero(~meets & (best_db >= target.least_margin_db - TIE_DB))
        undecided = margins_db[rows], best_db[rows]
        if target.location_probability is not None and self.sites.covered:
            shares = found.fields["location_probability"][rows] if found else self._location_probability(*undecided)[0]
            meets[rows] = shares >= target.location_probability
        elif target.location_probability is None and target.availability and self.sites.outage:
            outages = found.fields["outage"][rows] if found else self.sites.outage(*undecided).values
            meets[rows] = outages <= 1 - target.availability
        return meets

    def spare_db(self, best_db: Floats, meets: Flags) -> Floats:
        """That of the best site. A place that passes only with the help of others has nothing to spare."""
        assert self.target is not None
        spare_db = best_db - self.target.required_margin_db
        return np.where(meets, np.maximum(spare_db, 0), spare_db) if self.sites else spare_db

    def fading_cost_db(self, margins_db: Floats, meets: Flags) -> Floats:
        """What each place would gain with no fast fading: at least what it lacks, where its sites would then do."""
        target, sigma_db = self.target, self.link.sigma_db
        assert target is not None
        cost_db = np.full(len(meets), target.fading_cost_db)
        if not (target.fading_cost_db and self.sites and self.sites.covered):
            return cost_db
        share, best_db = target.location_probability or target.availability or 1, margins_db.max(axis=1)
        lack_db = target.required_margin_db - best_db
        (rows,) = (~meets & (lack_db > cost_db) & (best_db >= target.least_margin_db - TIE_DB)).nonzero()
        unfaded_db = margins_db[rows] - self.link.noise_rise_db
        # Sites with independent shadows would do better still, and that is quick to rule out.
        may_do = special.ndtr(-unfaded_db / sigma_db).prod(axis=1) <= 1 - share
        rows, unfaded_db = rows[may_do], unfaded_db[may_do]
        rows = rows[self.sites.location_probability(unfaded_db, unfaded_db.max(axis=1))[0] >= share]
        cost_db[rows] = lack_db[rows]
        return cost_db

    def effect_of(self, margins_db: Floats, least_best_db: float) -> Floats:
        """The most that sites with these margins can change a result, relatively, beside a site at least so good."""
        if self.sites is None:
            return np.zeros_like(margins_db)
        return self.sites.effect_of(margins_db, least_best_db, self._fast_fade_db)

    def _outage(self, margins_db: Floats, best_db: Floats) -> Results:
        if self.sites and self.sites.outage:
            outages, errors = self.sites.outage(margins_db, best_db)
            return Results({"outage": outages}, float(errors.max(initial=0)))
        log_outage, log_rate, error = self._read(self.link.level_at(best_db))
        timing = {} if log_rate is None else lcr_and_afd(log_outage, log_rate, self.link.output.doppler_hz)
        return Results({"outage": exp(log_outage), **timing}, error)

    def _location_probability(self, margins_db: Floats, best_db: Floats) -> tuple[Floats, float]:
        assert self.target is not None and self._fast_fade_db is not None  # noqa: PT018
        spare_db, sigma_db, error = best_db - self._fast_fade_db, self.link.sigma_db, 0.0
        if self.sites and self.sites.covered:
            shares, error = self.sites.location_probability(margins_db - self._fast_fade_db, spare_db)
        else:
            shares = location_probability(spare_db, sigma_db)
        least_db = float(spare_db.min(initial=np.inf, where=shares > 0))
        return shares, worst_of([error, location_error(least_db, sigma_db, self.target.fast_fade_error_db)])


def judge_places(fields: dict[str, Floats], rows: RowReport, whole: Report, accepted: Collection[str] | None) -> Judged:
    """By their own findings, and by those of the whole request that could turn a verdict.

    In `fields`, it sets `meets_target`, `mode` and its rate to NaN where a doubt holds back a pass.
    """
    for finding in whole.findings:
        rows.add(rows.findings, finding.code in DOUBTS, finding._replace(is_of_file=True))
    if "meets_target" not in fields:
        return Judged(np.full(rows.count, NONE), np.full(rows.count, np.nan), rows.findings)
    judged = judge(fields["meets_target"], fields["spare_db"], rows.findings, accepted or ())
    fields["meets_target"] = judged.meets_target
    if "mode" in fields:
        is_held_back = modes_held_back(judged.meets_target, fields["mode"] > 0, rows.findings, accepted or ())
        for name in fields.keys() & {"mode", "rate_mbps"}:
            fields[name] = np.where(is_held_back, np.nan, fields[name])
    return judged


def modes_held_back(meets: Floats, has_mode: Flags, findings: list[Finding], accepted: Collection[str]) -> Flags:
    """`meets` is judged. A slower mode may pass where the link fails, and what that one has to spare is not known."""
    is_held_back: Flags = np.isnan(meets)
    if (is_slower := (meets == 0) & has_mode).any():
        of_modes = judge(np.where(is_slower, 1, np.nan), np.full(len(meets), np.nan), findings, accepted)
        is_held_back |= of_modes.verdicts == CHECK
    return is_held_back


def report_places(tally: Tally, total: int, plural: str, name_of: Callable[[int], str], report: Report) -> None:
    """Says each kind of finding of `judge_places` once. `name_of` says which place a number is."""
    said = []
    for kind in tally.kinds:
        first, message = kind.first, kind.first.message()
        if total > 1 and (kind.count < total or (first.values and not first.is_of_file)):
            message = f"At {kind.count:,} of {total:,} {plural}, such as {name_of(kind.rows[0])}: {message}"
        pointer = "/path_loss" if first.pointer == "/distance_m" else first.pointer  # places have no such field
        said.append(Finding(first.code, message, pointer=pointer, is_doubt=first.is_doubt))
    if total:
        report.findings = said + [each for each in report.findings if each.code not in DOUBTS]


class PlacesPlan:
    """A request's channel and targets, checked, for about `count` places under `site_count` sites."""

    def __init__(
        self,
        request: PlacesRequest | NetworkLink,
        count: int,
        site_count: int,
        report: Report,
        entry_sigma_db: float = 0.0,
    ) -> None:
        self._request, self._count, self._site_count, self._report = request, count, site_count, report
        self.shadowing: SiteShadowing | None = site_shadowing(request, site_count, entry_sigma_db, report)
        is_averaged = site_count > 1 or isinstance(request, NetworkLink)
        channel = request.model_copy(update={"location_probability": None}) if is_averaged else request
        self.link = link_of(channel, report, entry_sigma_db, with_rate=not is_averaged)
        if is_averaged and self.link.channel.doppler_hz is not None:
            message = "The motion gives no crossing rate or fade duration here. For one link, link-budget has them."
            report.warn("rate_unavailable", message, "/speed_kmh" if request.doppler_hz is None else "/doppler_hz")
        for field in ("target_availability", "location_probability"):
            if getattr(request, field) is not None:
                refuse_sites(request, field)
        check_target(request.target_availability, report)
        assume_shadowing(request, entry_sigma_db, report)
        assume_fading(request, report)

    def work(self, pairs: float, further_verdicts: float = 0) -> float:
        """What several sites add, for so many pairs of a place and a site."""
        if self.shadowing is None:
            return 0
        has_target = (self._request.target_availability or self._request.location_probability) is not None
        return self.shadowing.work(pairs) * (1 + has_target * (1 + further_verdicts))

    def plan(self, finish: Callable[[Places], Any], with_verdict: bool = True) -> Plan:
        """Without a verdict, `target_availability` is the only target."""
        link, availability = self.link, self._request.target_availability
        demands, curves = [], [link.averaged]
        if self.shadowing:
            curves.append(self.shadowing.signal_of_one_site(link))
        if availability is not None:
            curves.append(link.output.signal)
            demands = [Demand(link.output.signal, [availability], sigma, True) for sigma in (0.0, link.sigma)]

        def with_curves(*found: Any) -> Any:
            readings, (curve, *others) = found[: len(demands)], found[len(demands) :]
            target = self._target(others[-1], *readings) if readings else self._target() if with_verdict else None
            readings_count = self._count * (_CHOICES_TRIED if self._request.__dict__.get("choose_for_share") else 1)
            sites = self.shadowing and SeveralSites(self.shadowing, link, others[0], self._site_count, readings_count)
            return finish(Places(link, curve, target, sites, self._count))

        return Plan(with_curves, demands, curves=curves)

    def _target(self, unshadowed: FadeCurve | None = None, *readings: Reading) -> Target | None:
        request, link = self._request, self.link
        fast_fade_db = None if request.location_probability is None else 0.0
        needed_db, error_db = math.nan, 0.0
        if unshadowed:
            plain, shadowed = readings
            note_margin_error(plain.error[0], link, self._report)
            fast_fade_db = link.margin_db(plain.levels[0]) - link.shadow_margin_db
            needed_db, error_db = link.margin_db(shadowed.levels[0]), margin_error_db(unshadowed, plain)
            if request.location_probability is not None:
                needed_db = fast_fade_db + link.sigma_db * ndtri(request.location_probability)
        required_db = required_margin_db(request, needed_db, link.sigma_db, self._report)
        if required_db is None:
            return None
        least_db = request.target_margin_db if isinstance(request, NetworkLink) else None
        return Target(
            required_db,
            fast_fade_db,
            error_db,
            request.target_availability,
            request.location_probability,
            -math.inf if least_db is None else least_db,
            fading_cost_db(request, required_db, link.sigma_db, link.noise_rise_db),
        )
