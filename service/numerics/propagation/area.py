"""The share of a round cell that is covered under log-normal shadowing, and the radius that gives a wanted share."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from service.numerics.arrays import LOG_SQRT_2PI, Floats, Indices, log
from service.numerics.calculus.quadrature import Panels, integrate
from service.numerics.calculus.roots import solve_increasing
from service.numerics.columns import Column, maximum, ndtri, where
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
_BEYOND_ANY_ODDS = 700.0  # the logarithm of odds near the end of what a float can hold
_USUAL_EDGE_SHORTFALL = 0.55  # in σ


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


@dataclass(frozen=True)
class Cell:
    loss: WholePath
    allowed_db: float  # the largest loss that the link allows
    sigma_db: float
    far_sigma_db: float  # past the model's breakpoint

    @property
    def _breakpoint_m(self) -> float:
        return self.loss.model.breakpoint_m if isinstance(self.loss.model, RuralMacro) else math.inf

    def _sigma_db(self, distance_m: Column) -> Column:
        return where(distance_m > self._breakpoint_m, self.far_sigma_db, self.sigma_db)

    def spare_db(self, distance_m: Column) -> Column:
        return self.allowed_db - self.loss.at(maximum(distance_m, _SMALLEST_M))

    def area(self, radius_m: float) -> Area:
        """The mean location probability over the disc."""
        cuts = self._cuts(radius_m)
        if self.sigma_db < _NEGLIGIBLE_SIGMA_DB:
            rings = np.exp(2 * cuts[1:]) * -np.expm1(-2 * np.diff(cuts))
            is_covered = self.spare_db(radius_m * np.exp((cuts[:-1] + cuts[1:]) / 2)) >= 0
            return Area(float(log(rings[is_covered].sum())), float(log(rings[~is_covered].sum())), _TOLERANCE)

        def integrand(rows: Indices, depths: Floats) -> Floats:
            distances_m = radius_m * np.exp(depths)
            shadows = (self.spare_db(distances_m) / self._sigma_db(distances_m)).clip(-_LAST_SHADOW, _LAST_SHADOW)
            return np.asarray(special.log_ndtr(np.stack([shadows, -shadows])) + 2 * depths)

        logs, errors = integrate(
            integrand, Panels(np.zeros(len(cuts) - 1, np.intp), cuts[:-1], cuts[1:]), _TOLERANCE, 1
        )
        covered, uncovered = (logs[:, 0] - np.logaddexp(*logs[:, 0])).tolist()
        return Area(covered, uncovered, float(errors[0, 0]) if math.exp(covered) else 0.0)

    def _cuts(self, radius_m: float) -> Floats:
        """Rising depths, between which the loss does not step and Φ is gentle."""
        depths = [mark - math.log(radius_m) for mark in self._log_marks_m]
        return np.array(sorted({*_DEPTHS, *(depth for depth in depths if _DEPTHS[0] < depth < 0)}))

    @cached_property
    def _log_marks_m(self) -> list[float]:
        """Where the loss steps, and where the spare margin is each of _SHADOWS. They serve every radius."""

        def excess_db(log_m: float, spare_db: float) -> float:
            return float(self.spare_db(math.exp(log_m))) - spare_db

        def crossing(inner: float, outer: float, spare_db: float) -> float:
            of_model = float(log(self.loss.model.inverse(self.allowed_db - spare_db)))  # right where nothing adds to it
            if inner < of_model < outer and abs(excess_db(of_model, spare_db)) < 1e-12:
                return of_model
            return float(optimize.brentq(excess_db, inner, outer, (spare_db,), xtol=1e-14, maxiter=200, disp=False))

        ends = [math.log(SHORTEST_M) + _DEPTHS[0], math.log(LONGEST_M)]
        if self._breakpoint_m < LONGEST_M:
            ends[1:1] = [math.log(self._breakpoint_m) + side for side in (-1e-12, 1e-12)]
        crossings = [
            crossing(inner, outer, spare_db)
            for (inner, most_db), (outer, least_db) in pairwise((end, excess_db(end, 0)) for end in ends)
            for spare_db in {shadow * self.sigma_db for shadow in _SHADOWS}
            if most_db > spare_db > least_db
        ]
        return [*ends[1:-1], *crossings]

    def longest_radius_m(self, area_probability: float) -> float | None:
        """The greatest radius with this share covered: None if there is none, inf if beyond LONGEST_M.

        With the share C of the area and p of its edge, Newton's method has the slope dC/d(ln radius) = 2·(p − C).
        """
        wanted = float(special.logit(area_probability))

        def shortfall(rows: Indices, log_radii_m: Floats) -> tuple[Floats, Floats]:
            covered, uncovered, _ = self.area(radius_m := math.exp(log_radii_m[0]))
            if abs(covered - uncovered) > _BEYOND_ANY_ODDS:
                return np.array([math.copysign(_BEYOND_ANY_ODDS, uncovered - covered)]), np.full(1, np.inf)
            spare_db, sigma_db = self.spare_db(radius_m), self._sigma_db(radius_m)
            inside, outside = log(location_probability(np.array([spare_db, -spare_db]), sigma_db))
            slope = 2 * (math.exp(outside - uncovered) - math.exp(inside - covered))
            return np.array([wanted - (covered - uncovered)]), np.array([slope])

        # The area is better covered than its edge, so the search starts where the edge is a little short of the target.
        edge_db = self.sigma_db * (ndtri(area_probability) - _USUAL_EDGE_SHORTFALL)
        edge_m = self.loss.longest_distance_m(self.allowed_db - edge_db)
        shortest, longest = math.log(SHORTEST_M), math.log(LONGEST_M)
        start = shortest if math.isnan(edge_m) else min(math.log(edge_m), longest)
        (found,) = solve_increasing(shortfall, *np.array([[shortest], [longest], [start]]))
        return None if found < shortest + 1e-9 else math.inf if found > longest - 1e-9 else math.exp(found)
