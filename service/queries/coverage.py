"""`coverage`, and the reading of one channel at many margins that maps share with it."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from api_schemas.base import Answer, Values
from api_schemas.coverage import CoverageAnswer, CoverageRequest, PlacesRequest
from api_schemas.planning import Channel
from api_schemas.status import Limits
from service.numerics import work
from service.numerics.arrays import NEPERS_PER_DB, Floats, exp
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.lookup import Lookup, read_directly
from service.numerics.propagation.area import location_error, location_probability
from service.problems import Refusal
from service.queries.budget import check_target
from service.queries.channel.link import Link, link_of
from service.requests.operation import Operation
from service.requests.plans import WORK_PER_VALUE, Demand, Plan, Reading
from service.requests.report import Report

_LOOKUP_FROM_PLACES = 50_000  # twice the readings that it takes to make one
_LOOKUP_MARGINS_DB = (200, -150)  # holds all of a real map but its deepest shadows
_WIDEST_TAIL = 100.0  # nepers for a factor e in the outage; far wider than any law's, and so only a guard
_PLACES_PER_PASS = 2**16  # keeps the temporaries in the processor's cache


def refuse_sites(request: Channel, subject: str) -> None:
    if request.shadowing_correlation < 1:
        detail = f"{subject} needs one shadow that all branches share, so this must be 1: not separate sites."
        raise Refusal("conflicting_fields", "/shadowing_correlation", detail)


def margin_error_db(unshadowed: FadeCurve, reading: Reading) -> float:
    """How far the curve's error may have moved the margin for a target."""
    found = unshadowed.statistics(np.array(reading.levels))
    per_density = exp(np.minimum(found.log_outage, found.log_availability) - np.maximum(found.log_density, -1e300))
    return reading.error[0] * min(float(per_density[0]), _WIDEST_TAIL) / NEPERS_PER_DB


class Target(NamedTuple):
    fast_fade_margin_db: float
    fast_fade_error_db: float
    required_margin_db: float  # as in link-budget, with the shadowing


class Statistics(NamedTuple):
    """What there is to say of some places, by the answer's names."""

    fields: dict[str, Floats]
    error: float


class Places:
    """One channel, ready to be read at any margins, from any thread."""

    def __init__(self, link: Link, curve: FadeCurve, sigma_db: float, target: Target | None, count: int) -> None:
        self.target, self.promised_error = target, link.output.promised_error
        self.is_still = link.output.doppler_hz == 0
        self._link, self._sigma_db = link, sigma_db
        with_rate = link.output.doppler_hz is not None
        self.names = ["outage"] + ["location_probability"] * (target is not None) + ["lcr_hz", "afd_s"] * with_rate
        low, high = map(link.level_at, _LOOKUP_MARGINS_DB)
        self._read = (
            Lookup(curve, low, high, with_rate)
            if count >= _LOOKUP_FROM_PLACES
            else partial(read_directly, curve, with_rate=with_rate)
        )

    def at(self, margins_db: Floats) -> Statistics:
        """A value is inf where it is infinite or overflows, and NaN where it does not exist."""
        log_outage, log_rate, error = self._read(self._link.zero_margin_level - margins_db * NEPERS_PER_DB)
        fields = {"outage": exp(log_outage)}
        if self.target:
            spare_db = margins_db - self.target.fast_fade_margin_db
            fields["location_probability"] = shares = location_probability(spare_db, self._sigma_db)
            least_db = float(spare_db.min(initial=np.inf, where=shares > 0))
            error = max(error, location_error(least_db, self._sigma_db, self.target.fast_fade_error_db))
        if log_rate is not None:
            doppler_hz = self._link.output.doppler_hz
            log_rate = log_rate + (math.log(doppler_hz) if doppler_hz else -math.inf)
            with np.errstate(invalid="ignore"):  # below an output's floor there are no fades, and so no duration
                fields |= {"lcr_hz": exp(log_rate), "afd_s": exp(log_outage - log_rate)}
        return Statistics(fields, error)


def plan_places(request: PlacesRequest, count: int, report: Report, finish: Callable[[Places], Answer]) -> Plan:
    """`finish` is given the channel, to read at about `count` margins."""
    link, sigma_db = link_of(request, report), request.shadowing_sigma_db or 0
    if request.target_availability is None:
        return Plan(lambda curve: finish(Places(link, curve, sigma_db, None, count)), curves=[link.averaged])
    refuse_sites(request, "target_availability")
    check_target(request.target_availability, report)

    def with_target(unshadowed: Reading, shadowed: Reading, plain: FadeCurve, curve: FadeCurve) -> Answer:
        report.note_error(unshadowed.error[0], link.output.promised_error)
        # A link with a location probability has taken that shadow margin out of its levels.
        taken_db = sigma_db * float(special.ndtri(request.location_probability or 0.5))
        target = Target(
            link.margin_db(unshadowed.levels[0]) - taken_db,
            margin_error_db(plain, unshadowed),
            link.margin_db(shadowed.levels[0]),
        )
        return finish(Places(link, curve, sigma_db, target, count))

    wanted = [request.target_availability]
    demands = [Demand(link.output.signal, wanted, sigma, are_availabilities=True) for sigma in (0.0, link.sigma)]
    return Plan(with_target, demands, curves=[link.output.signal, link.averaged])


def _nullable(name: str, values: Floats, is_still: bool, report: Report) -> Values:
    listed: Values = values.tolist()
    for is_null, log in ((np.isnan(values), math.nan), (np.isinf(values), math.inf if is_still else 1e300)):
        if is_null.any():
            report.value(name, log)  # warns why
            for index in np.flatnonzero(is_null).tolist():
                listed[index] = None
    return listed


def coverage(request: CoverageRequest, limits: Limits) -> Plan:
    report, count = Report(), len(request.margins_db)

    def finish(places: Places) -> CoverageAnswer:
        lists: dict[str, Values] = {name: [] for name in places.names}
        for start in range(0, count, _PLACES_PER_PASS):
            if start:
                work.checkpoint()
            fields, error = places.at(np.array(request.margins_db[start : start + _PLACES_PER_PASS]))
            report.note_error(error, places.promised_error)
            for name, values in fields.items():
                lists[name] += _nullable(name, values, places.is_still, report)
        absent = dict.fromkeys(("lcr_hz", "afd_s", "location_probability"))
        fast_fade_margin_db = places.target.fast_fade_margin_db if places.target else None
        # `_nullable` has checked the numbers, and validation would copy every list.
        return CoverageAnswer.model_construct(
            None, **(absent | lists), fast_fade_margin_db=fast_fade_margin_db, **report.closing()
        )

    return plan_places(request, count, report, finish)._replace(own_work=WORK_PER_VALUE * count)


OPERATIONS = [
    Operation(
        "coverage",
        "planning",
        "Outage and location probability at a long list of margins",
        CoverageRequest,
        CoverageAnswer,
        coverage,
        {
            "branches": [{"model": "nakagami", "m": 2}],
            "doppler_hz": 40,
            "shadowing_sigma_db": 7,
            "margins_db": [5, 15, 25],
            "target_availability": 0.99,
        },
    ),
]
