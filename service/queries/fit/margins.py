"""The margins that a fitted channel needs, and how well the data pin them down."""

import math

import numpy as np

from api_schemas.fitting import Margin
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.fading.laws import AlphaMu, OneSetLaw
from service.numerics.measurement.margins import edge_laws, margin, shadowed_margins
from service.queries.fit.laws import Ranking
from service.queries.fit.series import Series
from service.queries.fit.shadowing import Shadowing
from service.requests.report import Report

_AVAILABILITIES = (0.9, 0.99, 0.999, 0.9999)
_FEWEST_FADES = 3  # the rule of three: N trials without an outage show only that its chance is under 3/N
_NO_FADING_M = 1000.0


def margins_of(series: Series, ranking: Ranking, shadowing: Shadowing | None, report: Report) -> list[Margin]:
    sigmas = [shadowing.sigma, shadowing.low, shadowing.high] if shadowing else [0.0] * 3
    floor_share = float(np.mean(series.sides < 0))
    least_outage = max(_FEWEST_FADES / series.independent_samples, floor_share)
    margins = []
    for availability in _AVAILABILITIES:
        if shadowing and shadowing.m:
            best, *edges = [AlphaMu(2, min(m, _NO_FADING_M)) for m in shadowing.m]
            laws: list[OneSetLaw] = [best, *edges]
        else:
            laws = [ranking.estimates[0].law]
            laws += [law for estimate in ranking.plausible for law in edge_laws(estimate, availability)]
        fast = [margin(law, availability) for law in laws]
        value, *by_sigma = shadowed_margins(laws[0], availability, sigmas)
        by_law = [
            shadowed_margins(laws[int(at)], availability, sigmas[:1])[0] for at in (np.argmin(fast), np.argmax(fast))
        ]
        # The errors of the law and of σ are independent, so they add in squares.
        below, above = (
            math.hypot(*(max(0, *(sign * (end - value) for end in ends)) for ends in (by_law, by_sigma)))
            for sign in (-1, 1)
        )
        margins.append(
            Margin(
                availability=availability,
                margin_db=value / NEPERS_PER_DB,
                low_db=(value - below) / NEPERS_PER_DB,
                high_db=(value + above) / NEPERS_PER_DB,
                fast_fade_margin_db=fast[0] / NEPERS_PER_DB,
                extrapolated=bool(1 - availability < least_outage),
            )
        )
    if beyond := [f"{each.availability:g}" for each in margins if each.extrapolated]:
        cause = f"About {series.independent_samples:.0f} independent samples"
        cause = "Readings that stop at a floor" if floor_share == least_outage else cause
        message = f"{cause} cannot show an availability of {' or '.join(beyond)}: margins there rest on the law's tail."
        report.warn("beyond_data", message, series.pointer)
    return margins
