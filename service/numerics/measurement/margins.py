"""Fade margins of fitted laws, in nepers under the mean power."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics.arrays import Floats
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.shadowing import level_for_availability
from service.numerics.fading.laws import AlphaMu, KappaMu, OneSetLaw
from service.numerics.measurement.likelihood import FittedLaw


def curve_of(law: OneSetLaw) -> FadeCurve:
    """About the law's own scale."""
    return law.table() if isinstance(law, KappaMu) else AlphaMu(law.alpha, law.mu)


def margin(law: OneSetLaw, availability: float) -> float:
    if isinstance(law, KappaMu):
        return -math.log(special.chndtrix(1 - availability, 2, 2 * law.k_factor) / (2 + 2 * law.k_factor)) / 2
    return law.log_moment(2) / 2 - float(law.level_at(np.log(special.gammaincinv(law.mu, 1 - availability))))


class Case(NamedTuple):
    law: OneSetLaw
    availability: float
    sigma: float


def shadowed_margins(cases: Iterable[Case]) -> dict[Case, float]:
    """Those of one law are found together."""
    found, by_law = {}, defaultdict(list)
    for case in dict.fromkeys(cases):
        if case.sigma:
            by_law[case.law].append(case)
        else:
            found[case] = margin(case.law, case.availability)
    for law, its in by_law.items():
        levels = level_for_availability(curve_of(law), *np.array([case[1:] for case in its]).T)
        found.update(zip(its, law.at_scale(0).log_moment(2) / 2 - levels, strict=True))
    return found


def edge_laws(estimate: FittedLaw, availability: float) -> list[OneSetLaw]:
    """The laws at the two ends of the 95 % interval of this margin."""
    family, parameters = estimate.family, estimate.parameters
    if len(family.shapes) < 2:
        return [family.law(np.append(ends[:-1], 0.0)) for ends in estimate.limits.T]
    # Two shapes trade off along a ridge: follow their joint error in the direction that moves the margin most.
    low, high = np.array(family.bounds[:2]).T
    shapes, covariance = parameters[:2], estimate.covariance[:2, :2]

    def law_at(at: Floats) -> OneSetLaw:
        return family.law(np.append(at, 0.0))

    slope = np.array([margin(law_at(shapes + h), availability) for h in 1e-4 * np.eye(2)])
    slope = (slope - margin(law_at(shapes), availability)) / 1e-4
    moves = [np.array([sign * min(estimate.ridge_half_width, 1), 0.0]) for sign in (-1, 1)]
    if (variance := slope @ covariance @ slope) > 0:
        for move in np.outer([-1, 1], covariance @ slope / math.sqrt(variance)):
            room = np.where(move > 0, high - shapes, shapes - low) / np.maximum(np.abs(move), 1e-300)
            moves.append(move * min(room.min(), 1))
    return [law_at(shapes + move) for move in moves]
