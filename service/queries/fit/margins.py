"""The margins that a fitted channel needs, and how well the data pin them down."""

import math

import numpy as np

from api_schemas.fitting import Margin
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.fading.laws import AlphaMu, OneSetLaw
from service.numerics.measurement.margins import Case, edge_laws, margin, shadowed_margins
from service.queries.fit.laws import Ranking
from service.queries.fit.series import Series
from service.queries.fit.shadowing import FittedShadowing
from service.requests.report import Report

_AVAILABILITIES = (0.9, 0.99, 0.999, 0.9999)
_FEWEST_FADES = 3  # the rule of three: N trials without an outage show only that its chance is under 3/N


def _cases(ranking: Ranking, shadowing: FittedShadowing | None, availability: float) -> list[Case]:
    """The best guess; the two extreme laws; and the two ends of σ."""
    sigma, *sigma_ends = shadowing[:3] if shadowing else (0.0, 0.0, 0.0)
    laws: list[OneSetLaw]
    if shadowing and shadowing.m:
        laws = [AlphaMu(2, m) for m in shadowing.m]
    else:
        laws = [ranking.estimates[0].law]
        laws += [law for estimate in ranking.plausible for law in edge_laws(estimate, availability)]
    ordered = sorted(laws, key=lambda law: margin(law, availability))
    by_law = [Case(law, availability, sigma) for law in (laws[0], ordered[0], ordered[-1])]
    return by_law + [Case(laws[0], availability, end) for end in sigma_ends]


def margins_of(series: Series, ranking: Ranking, shadowing: FittedShadowing | None, report: Report) -> list[Margin]:
    floor_share = float(np.mean(series.sides < 0))
    least_outage = max(_FEWEST_FADES / series.independent_samples, floor_share)
    cases = {availability: _cases(ranking, shadowing, availability) for availability in _AVAILABILITIES}
    found = shadowed_margins(case for each in cases.values() for case in each)
    margins = []
    for availability, (best, *ends) in cases.items():
        # The errors of the law and of σ are independent, so they add in squares.
        errors = np.array([found[end] - found[best] for end in ends]).reshape(2, 2)
        below, above = (math.hypot(*(sign * errors).max(axis=1, initial=0)) for sign in (-1, 1))
        margins.append(
            Margin(
                availability=availability,
                margin_db=found[best] / NEPERS_PER_DB,
                low_db=(found[best] - below) / NEPERS_PER_DB,
                high_db=(found[best] + above) / NEPERS_PER_DB,
                fast_fade_margin_db=margin(best.law, availability) / NEPERS_PER_DB,
                extrapolated=bool(1 - availability < least_outage),
            )
        )
    if beyond := [f"{each.availability:g}" for each in margins if each.extrapolated]:
        cause = f"About {series.independent_samples:.0f} independent samples"
        cause = "Readings that stop at a floor or at the sensitivity" if floor_share == least_outage else cause
        message = f"{cause} cannot show an availability of {beyond[0]} or more: margins there rest on the law's tail."
        report.warn("beyond_data", message, series.pointer)
    return margins
