"""A line-of-sight hop: its outage by cause, the margin that a target needs, and the distance at which it fails.

Outages are carried as lg, their logarithm to base 10, which is smooth for the solvers and cannot underflow.
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics.calculus.bracketed import Point, at_rows, root_between
from service.numerics.columns import Column, anywhere, exp10, log10, maximum, minimum, where
from service.numerics.propagation.multipath import P530
from service.numerics.propagation.rain import LONGEST_PATH_M, RISES_WITH_DISTANCE_TO_M, Rain
from service.numerics.propagation.vigants import Vigants
from service.numerics.propagation.whole_path import WholePath

SHORTEST_HOP_M, LONGEST_HOP_M = 1e-3, 200_000.0

_LEAST_MARGIN_DB = 1e-12  # stands for a margin just above 0, where the laws begin
_AMPLE_MARGIN_DB = 1e6  # a target that this misses is missed at any margin
_LG_NEGLIGIBLE = -1e9
_USUAL_MARGIN_DB = 25  # where the search starts
# Where rain eases with distance, a hop can fail and then work again. So these distances are tried too.
_LOG_TRIALS_M = np.log(np.linspace(RISES_WITH_DISTANCE_TO_M, LONGEST_PATH_M, 13))


class Hop(NamedTuple):
    """All but the distance. A cause of fading that is left out is None."""

    path: WholePath
    lossless_margin_db: Column  # with no loss on the path
    rain: Rain | None = None
    multipath: P530 | Vigants | None = None
    dispersive_margin_db: Column | None = None

    def margin_db(self, distance_m: Column) -> Column:
        return self.lossless_margin_db - self.path.at(distance_m)

    def lg_rain_outage(self, distance_m: Column, margin_db: Column) -> Column:
        if self.rain is None:
            return -math.inf
        return self.rain.lg_outage(distance_m, maximum(margin_db, _LEAST_MARGIN_DB))

    def lg_multipath(self, distance_m: Column, margin_db: Column, worst_month: bool = False) -> tuple[Column, Column]:
        """The outage, and the diversity improvement that it includes."""
        if self.multipath is None:
            return -math.inf, 0.0
        depth_db = maximum(margin_db, _LEAST_MARGIN_DB)
        if self.dispersive_margin_db is not None:
            depth_db = -10 * _lg_sum(-depth_db / 10, -self.dispersive_margin_db / 10)
        lg_one_dish, lg_improvement = self.multipath.fading(distance_m, depth_db, worst_month)
        return lg_one_dish - lg_improvement, lg_improvement

    def lg_outage(self, distance_m: Column, margin_db: Column) -> Column:
        """The sum of both causes, which may pass 1. A margin of 0 or less counts as one just above 0."""
        return _lg_sum(self.lg_rain_outage(distance_m, margin_db), self.lg_multipath(distance_m, margin_db)[0])

    def outage(self, distance_m: Column, margin_db: Column) -> Column:
        return where(margin_db > 0, 10 ** minimum(self.lg_outage(distance_m, margin_db), 0.0), 1.0)

    def required_margin_db(self, distance_m: Column, allowed_outage: Column) -> Column:
        """Infinite where selective fading alone takes more than is allowed."""

        def excess(log1p_margin: Column, hop: Hop, distance_m: Column, lg_allowed: Column) -> Column:
            return _excess(hop.lg_outage(distance_m, np.expm1(log1p_margin)), lg_allowed)

        given = (self, distance_m, np.log10(allowed_outage))
        none, ample = (Point(x, excess(x, *given)) for x in (0.0, math.log1p(_AMPLE_MARGIN_DB)))
        is_bracketed = (none.value > 0) & (ample.value <= 0)
        margin_db = np.expm1(root_between(excess, given, (none, ample), math.log1p(_USUAL_MARGIN_DB), is_bracketed))
        return where(ample.value > 0, math.inf, margin_db)

    def distance_at_margin_m(self, margin_db: Column) -> Column:
        """0 if there is none, and infinite if beyond LONGEST_HOP_M."""
        distance_m = self.path.longest_distance_m(self.lossless_margin_db - margin_db)
        return where(distance_m > LONGEST_HOP_M, math.inf, where(distance_m >= SHORTEST_HOP_M, distance_m, 0.0))

    def failing_distance_m(self, allowed_outage: Column, known_m: Column) -> Column:
        """The least distance with more outage than is allowed, or no margin: infinite if beyond LONGEST_HOP_M.

        The search starts at `known_m`, so a hop that fails there is never said to reach further.
        """
        given = (self, np.log10(allowed_outage))
        no_margin_m = self._replace(path=self.path._replace(ground=None)).distance_at_margin_m(0.0)  # at the most
        log_last_m = np.log(minimum(maximum(no_margin_m, SHORTEST_HOP_M), LONGEST_HOP_M))
        log_last_m = minimum(log_last_m, self._log_failing_in_light_rain_m(allowed_outage, no_margin_m))
        first, last = (Point(x, _excess_at(x, *given)) for x in (math.log(SHORTEST_HOP_M), log_last_m))
        never_works = (first.value > 0) | (no_margin_m < SHORTEST_HOP_M)
        start = where(np.log(known_m) < last.x, np.log(known_m), (first.x + last.x) / 2)
        # A known distance that differs by row makes every row a search of its own.
        is_bracketed = (last.value > 0) & (first.value <= 0) & (known_m > 0)
        log_reach_m = root_between(_excess_at, given, (first, last), start, is_bracketed)
        return where(never_works, 0.0, where(is_bracketed, np.exp(log_reach_m), no_margin_m))

    def _log_failing_in_light_rain_m(self, allowed_outage: Column, no_margin_m: Column) -> Column:
        """The first of the trial distances that fails; infinite if none does, or if rain cannot ease."""
        if self.rain is None or not anywhere(may_ease := self.rain.may_ease & (no_margin_m > RISES_WITH_DISTANCE_TO_M)):
            return math.inf
        given = (self, np.log10(allowed_outage))
        is_tried = may_ease & (_excess_at(_LOG_TRIALS_M[0], *given) <= 0)
        rows, log_failing_m = np.flatnonzero(is_tried), np.full(np.shape(is_tried), math.inf)
        trials = _LOG_TRIALS_M[:, None]
        fails = _excess_at(trials, *at_rows(given, rows)) > 0
        log_failing_m.flat[rows] = np.where(fails, trials, math.inf).min(axis=0)
        return log_failing_m[()]


def _excess_at(log_m: Column, hop: Hop, lg_allowed: Column) -> Column:
    distance_m = np.exp(log_m)
    margin_db = hop.margin_db(distance_m)
    excess = _excess(hop.lg_outage(distance_m, margin_db), lg_allowed)
    return excess if hop.path.ground is None else maximum(excess, np.arcsinh(-margin_db))


def _lg_sum(first: Column, second: Column) -> Column:
    """Twice as quick as `logaddexp`."""
    larger = maximum(first, second)
    return larger + log10(1 + exp10(minimum(first, second) - maximum(larger, _LG_NEGLIGIBLE)))


def _excess(lg_outage: Column, lg_allowed: Column) -> Column:
    """Above 0 where the outage is too high. It is compressed, since the solvers are slow on steep functions."""
    return np.arcsinh(maximum(lg_outage, _LG_NEGLIGIBLE) - lg_allowed)
