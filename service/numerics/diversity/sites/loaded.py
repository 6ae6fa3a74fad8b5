"""The outage and location probability under inter-cell interference, as weighted means over draws of the shadowing.

    outage = E[F(SINR)]        1 − location probability = P(F(SINR) > the target outage)

F is the `outage_table`. The stated error is 3.5 standard errors of eight blocks of draws, plus the change that the
table's error makes. A place gets four times the draws, up to 65,536, for as long as its target lies within that error.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import Flags, Floats, Indices, in_passes
from service.numerics.diversity.sites.outage_table import LEAST_OUTAGE, MARGINS_DB, STEP_DB, UNFADED, OutageTable
from service.numerics.diversity.sites.shadow_draws import BLOCKS, Cells, Received, ShadowDraws, Singles

FEWEST_DRAWS, USUAL_DRAWS = 1024, 4096

_MOST_DRAWS, _DRAWS_FOR_SPARE = 65_536, 256
_STRICT_BELOW = 0.005  # of the time or the locations that may miss
_STANDARD_ERRORS = 3.5  # from the blocks' scatter, which is wider than that of the whole sequence
_UNSEEN_COLUMNS = round(6 / STEP_DB)  # how far under its worst draw a place is taken to fall, in what no draw shows
_SPARE_STEPS = 5 * 2 ** np.arange(5, -1, -1)  # in columns: from 16 dB to 0.5 dB
_DRAWS_PER_PASS = 2**15  # keeps the temporaries in the processor's cache


class Goal(NamedTuple):
    allowed: float  # the share that may miss; NaN for no target
    is_of_locations: bool  # and not of the time


class Misses:
    """All that is averaged over the draws, as one array (table cells, columns), so that one look-up reads it all.

    The columns are the outage and whether the location is uncovered; the upper bounds of those two under the table's
    error (`is_cautious`); the outage with no fast fading; and for each mode the upper bound of what the goal is about.
    """

    def __init__(self, table: OutageTable, modes: Sequence[tuple[OutageTable, float]], goal: Goal) -> None:
        """Each mode comes with what it adds to the link's margin."""
        flags = False, True
        columns = [table.shifted(0, of_locations=kind, is_cautious=end) for end in flags for kind in flags]
        columns.append(UNFADED.shifted(0, of_locations=True, is_cautious=False))
        columns += [each.shifted(db, of_locations=goal.is_of_locations, is_cautious=True) for each, db in modes]
        self.goal, self.all = goal, np.stack(columns, axis=-1).reshape(-1, len(columns))
        self.steps = (0, 1) if table.outages is None else (1,)  # the columns that are 0 or 1, but in one cell
        self.of_goal = self.all[:, int(goal.is_of_locations) : 4 : 2].copy()  # with its upper bound
        self.plain = self.of_goal[:, 0].copy()


class Loaded(NamedTuple):
    """With a column for each place."""

    misses: Floats  # the outage, and the share of locations that are not covered
    errors: Floats  # of those two
    unfaded: Floats  # the outage with no fast fading
    spare_db: Floats  # to within 0.5 dB, up to 32 dB: by how much the SINR could fall before the goal is missed
    mode_misses: Floats


_Estimate = Callable[[ShadowDraws, Indices, Indices], list[Floats]]


class LoadedSites:
    """It may be called from any thread. SNRs have a row for each place, with −inf for a site that is off."""

    def __init__(self, misses: Misses, own_db: float, common_db: float, mast_count: int) -> None:
        self.goal, self.own_db, self._misses, self._is_shadowed = misses.goal, own_db, misses, bool(own_db or common_db)
        is_strict = self.goal.allowed < _STRICT_BELOW
        self._draws = cache(partial(ShadowDraws, own_db, common_db, mast_count, is_strict=is_strict))

    def meet_goal(self, cells: Cells, snrs_db: Floats, *, is_rough: bool = False) -> Flags:
        """Whatever the error. If `is_rough`, as the first draws say."""
        found = self._refined(self._of_goal, cells.received(snrs_db), np.full(len(snrs_db), not is_rough), FEWEST_DRAWS)
        return np.asarray((found[0] if is_rough else found.sum(axis=0)) <= self.goal.allowed)

    def at(self, cells: Cells, snrs_db: Floats, may_pass: Flags, count: int) -> Loaded:
        """Every place has at least `count` draws, and only those that `may_pass` get more."""
        found = self._refined(self._of_all, heard := cells.received(snrs_db), may_pass, count)[3:]
        misses, errors = found[:2], found[2:4] + 2 * LEAST_OUTAGE
        if self.own_db:  # the masts that were not drawn might have served
            errors += misses * special.ndtr(heard.far_levels_db / (2**0.5 * self.own_db)).sum(axis=1).clip(0, 1)
        return Loaded(misses, errors, found[4], found[5], found[6:])

    def _refined(self, estimate: _Estimate, heard: Received, may_pass: Flags, count: int) -> Floats:
        """The first rows of an estimate are the goal's miss, and its errors from the draws and from the table."""

        def of_places(rows: Indices, count: int) -> Floats:
            draws, some = self._draws(count), heard.at(rows)

            def one_pass(part: slice) -> list[Floats]:
                work.checkpoint()
                return estimate(draws, *draws.cells_of_table(some.at(part)))

            return in_passes(one_pass, len(rows), max(_DRAWS_PER_PASS // count, 1))

        found = of_places(np.arange(len(may_pass)), count)
        while (count := 4 * count) <= _MOST_DRAWS:
            miss, sampling, of_table = found[:3]
            is_open = (np.abs(miss - self.goal.allowed) < sampling + of_table) & (sampling > of_table)
            if len(rows := np.flatnonzero(may_pass & is_open)):
                found[:, rows] = of_places(rows, count)
        return found

    def _means(self, table: Singles, draws: ShadowDraws, starts: Indices, columns: Indices) -> tuple[Floats, Floats]:
        """Of each of the table's columns at each place, with their sampling errors."""
        blocks = draws.weights @ table.take(starts + columns, axis=0)
        means = blocks.sum(axis=1, dtype=float)
        scatter = ((blocks - means[:, None] * draws.block_weights[:, None]) ** 2).sum(axis=1)
        errors = _STANDARD_ERRORS * np.sqrt(scatter * BLOCKS / (BLOCKS - 1))
        if self._is_shadowed:
            errors += draws.unseen * table[starts.max(axis=1) + (columns.min(axis=1) - _UNSEEN_COLUMNS).clip(0)]
        return means.T.clip(0, 1), errors.T

    def _of_goal(self, draws: ShadowDraws, starts: Indices, columns: Indices) -> list[Floats]:
        (miss, cautious), sampling = self._means(self._misses.of_goal, draws, starts, columns)
        return [miss, sampling[0], np.abs(cautious - miss)]

    def _of_all(self, draws: ShadowDraws, starts: Indices, columns: Indices) -> list[Floats]:
        (means, sampling), goal = self._means(self._misses.all, draws, starts, columns), int(self.goal.is_of_locations)
        of_table, spare_db = np.abs(means[2:4] - means[:2]), self._spare_db(draws, starts, columns)
        deciding, errors = np.array([means[goal], sampling[goal], of_table[goal]]), sampling[:2] + of_table
        for row in () if self._is_shadowed else self._misses.steps:  # with no shadowing each is 0 or 1
            errors[row, np.abs(means[row] - 0.5) < 0.499], means[row] = 1, means[row].round()
        return [*deciding, *means[:2], *errors, means[4], spare_db, *(means + sampling)[5:]]

    def _spare_db(self, draws: ShadowDraws, starts: Indices, columns: Indices) -> Floats:
        """By bisection on the first draws only, since it is only compared with the dB by which a model may be off."""
        first, reach = slice(_DRAWS_FOR_SPARE), int(_SPARE_STEPS.sum())
        cells = starts[:, first] + columns[:, first].clip(reach, len(MARGINS_DB) - 1 - reach)
        weights, spare = draws.weights[:, first].sum(axis=0), np.zeros(len(cells), np.intp)
        for step in _SPARE_STEPS:
            misses = self._misses.plain.take(cells - spare[:, None]) @ weights
            spare += np.where(misses <= self.goal.allowed * weights.sum(), step, -step)
        return np.asarray(STEP_DB * spare)
