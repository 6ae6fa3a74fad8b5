"""The share of a round cell that is covered under log-normal shadowing, and the radius that gives a wanted share."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from service.numerics.arrays import LOG_SQRT_2PI, Floats, Indices, log
from service.numerics.calculus.quadrature import Panels, integrate
from service.numerics.columns import Column, maximum, where
from service.numerics.propagation.path_loss import RuralMacro
from service.numerics.propagation.whole_path import LONGEST_M, SHORTEST_M, WholePath

_TOLERANCE = 1e-9
TIE_DB = 1e-9  # so that a place at exactly the greatest distance is covered
_NEGLIGIBLE_SIGMA_DB = 1e-6  # narrower than this, rounding in the loss would decide the integral's error
# The disc is integrated in depth, ln(distance/radius). The area inside the deepest cut, e^−768, underflows.
_DEPTHS = [-0.375 * 2**doubling for doubling in range(10, -1, -1)] + [0.0]
_SMALLEST_M = 1e-300  # stands in for 0, where the laws have no value
_SHADOWS = (-8, -3, 0, 3, 8)  # in σ: cuts that frame the fall of Φ, however steep
_LAST_SHADOW = 40  # in σ: Φ(−40) underflows
_BEYOND_ANY_ODDS = 800.0  # the logarithm of odds that no float can hold


def location_probability(spare_db: Floats, sigma_db: float) -> Floats:
    """The chance that the shadowing loss is within the spare margin: Φ(spare/σ)."""
    if not sigma_db:
        return (spare_db >= -TIE_DB).astype(float)
    with np.errstate(over="ignore"):
        return np.asarray(special.ndtr(spare_db / sigma_db))


def location_error(spare_db: float, sigma_db: float, margin_error_db: float) -> float:
    """The relative error that an error in the margin gives a location probability. It grows as that falls."""
    if abs(spare_db) >= _LAST_SHADOW * sigma_db:
        return 0.0
    shadow = spare_db / sigma_db
    slope = math.exp(-(shadow**2) / 2 - LOG_SQRT_2PI - special.log_ndtr(shadow))
    return min(slope * margin_error_db / sigma_db, 1.0)


class Area(NamedTuple):
    log_covered: float
    log_uncovered: float  # kept apart, since 1 − covered loses a target such as 0.999999
    error: float  # relative


class Cell(NamedTuple):
    loss: WholePath
    allowed_db: float  # the largest loss that the link allows
    sigma_db: float
    far_sigma_db: float  # past the model's breakpoint

    @property
    def _breakpoint_m(self) -> float:
        return self.loss.model.breakpoint_m if isinstance(self.loss.model, RuralMacro) else math.inf

    def spare_db(self, distance_m: Column) -> Column:
        return self.allowed_db - self.loss.at(maximum(distance_m, _SMALLEST_M))

    def area(self, radius_m: float) -> Area:
        """The mean location probability over the disc."""
        cuts = self._cuts(radius_m)

        def spare_db(depths: Floats) -> Floats:
            return np.asarray(self.spare_db(radius_m * np.exp(depths)))

        if self.sigma_db < _NEGLIGIBLE_SIGMA_DB:
            rings = np.exp(2 * cuts[1:]) * -np.expm1(-2 * np.diff(cuts))
            is_covered = spare_db((cuts[:-1] + cuts[1:]) / 2) >= 0
            return Area(float(log(rings[is_covered].sum())), float(log(rings[~is_covered].sum())), _TOLERANCE)

        def integrand(rows: Indices, depths: Floats) -> Floats:
            sigma_db = where(radius_m * np.exp(depths) > self._breakpoint_m, self.far_sigma_db, self.sigma_db)
            shadows = np.clip(spare_db(depths) / sigma_db, -_LAST_SHADOW, _LAST_SHADOW)
            return np.asarray(special.log_ndtr(np.stack([shadows, -shadows])) + 2 * depths)

        logs, errors = integrate(integrand, Panels.between(cuts[:, None]), _TOLERANCE, 1)
        covered, uncovered = (logs[:, 0] - np.logaddexp(*logs[:, 0])).tolist()
        return Area(covered, uncovered, float(errors[0, 0]) if math.exp(covered) else 0.0)

    def _cuts(self, radius_m: float) -> Floats:
        """Rising depths, between which the loss does not step and Φ is gentle."""

        def excess_db(depth: float, spare_db: float) -> float:
            return float(self.spare_db(radius_m * math.exp(depth))) - spare_db

        ends = [_DEPTHS[0], 0.0]
        if radius_m * math.exp(_DEPTHS[0]) < (step_m := self._breakpoint_m) < radius_m * (1 - 1e-11):
            ends[1:1] = [math.log(step_m / radius_m) + side for side in (-1e-12, 1e-12)]
        crossings = [
            optimize.brentq(excess_db, inner, outer, args=(spare_db,), xtol=1e-14, disp=False)
            for inner, outer in pairwise(ends)
            for spare_db in {shadow * self.sigma_db for shadow in _SHADOWS}
            if excess_db(inner, spare_db) > 0 > excess_db(outer, spare_db)
        ]
        return np.unique([*_DEPTHS, *ends, *crossings])

    def longest_radius_m(self, area_probability: float) -> float | None:
        """The greatest radius with this share covered: None if there is none, inf if beyond LONGEST_M."""
        wanted = float(special.logit(area_probability))

        def surplus(log_radius: float) -> float:
            covered, uncovered, _ = self.area(math.exp(log_radius))
            return min(max(covered - uncovered, -_BEYOND_ANY_ODDS), _BEYOND_ANY_ODDS) - wanted

        # The area is better covered than its edge, so the search starts where the edge itself meets the target.
        edge_m = self.loss.longest_distance_m(self.allowed_db - self.sigma_db * float(special.ndtri(area_probability)))
        shortest, longest = math.log(SHORTEST_M), math.log(LONGEST_M)
        low = high = shortest if math.isnan(edge_m) else min(math.log(edge_m), longest)
        stride = 0.5
        while surplus(low) < 0:
            if low == shortest:
                return None
            low, high, stride = max(low - stride, shortest), low, 2 * stride
        while surplus(high) >= 0:
            if high == longest:
                return math.inf
            low, high, stride = high, min(high + stride, longest), 2 * stride
        return math.exp(optimize.brentq(surplus, low, high, xtol=1e-12, disp=False))
