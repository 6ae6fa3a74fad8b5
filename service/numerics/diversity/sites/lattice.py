"""The integral over the common loss for many places at once, by the trapezoid rule on nodes that they share.

Places whose best margins lie in one band share a rule. A table holds the logarithm of one site's chance to fail, with
a row for each margin and a column for each node. The sum over a place's sites is then a sparse matrix of interpolation
weights times that table. The integrand of any place in the band lies between that of one site and that of many equal
sites, at the band's two ends, so those extreme cases decide the nodes and the rows.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from service.numerics import work
from service.numerics.arrays import Floats, Indices
from service.numerics.calculus.quadrature import find_support
from service.numerics.diversity.sites.adaptive import Event, Probabilities
from service.numerics.diversity.sites.losses import LOG_UNDERFLOW

BAND_DB = 8.0
SKIPPED = 2e-7  # the most, as a relative error, that leaving out weak sites may cost a place
_ALLOWANCE = 3  # of the event's tolerance, for each of the trapezoid rule, its two ends and the interpolation
_SAMPLES = 2048  # across the support; the nodes are some of these
_MOST_NODES, _MOST_CELLS = 400, 400_000  # beyond these, a loss has a corner or is very narrow
_FIRST_ROWS = 100
_DENSE_FROM_SHARE = 0.15  # of weights that are not 0; a dense product is then the faster
_WEAKER_CASES = 8
_LEAST_LOG = 10 * LOG_UNDERFLOW  # stands in for −inf in a table
_TERMS_PER_PASS = 2**16  # keeps the temporaries in the processor's cache
# Turns 1, t, t² and t³ into the weights of a cubic through −1, 0, 1 and 2.
_TO_WEIGHTS = np.linalg.inv(np.vander(np.arange(-1.0, 3), increasing=True))
_CUBIC_MISFIT = 2 * 3 / 128  # of the fourth difference; doubled, for the places between the extreme cases


class TrapezoidRule(NamedTuple):
    event: Event
    log_weights: Floats  # of the nodes
    first_db: float  # the margin of the table's first row
    step_db: float
    table: Floats  # with one more column, for the relative error that a site with this margin brings
    effects: Floats  # for each row, the most that a site with this margin changes the result, relatively
    error: float

    def effect_of(self, margins_db: Floats) -> Floats:
        """An upper bound. Sites below the table count as its first row, which is negligible."""
        rows = np.clip(np.ceil((margins_db - self.first_db) / self.step_db), 0, len(self.effects) - 1)
        return self.effects[rows.astype(np.intp)]

    def __call__(self, margins_db: Floats) -> Probabilities:
        found, step = np.empty((2, len(margins_db))), _TERMS_PER_PASS // max(self.table.shape[1], margins_db.shape[1])
        for start in range(0, len(margins_db), step):
            work.checkpoint()
            weights = self._interpolation(margins_db[start : start + step])
            is_dense = weights.nnz > _DENSE_FROM_SHARE * weights.shape[0] * weights.shape[1]
            sums = (weights.toarray() if is_dense else weights) @ self.table
            logs = sums[:, :-1]
            if self.event.is_complement:
                values = -np.expm1(logs) @ np.exp(self.log_weights)
            else:
                logs += self.log_weights
                values = np.exp(logs).sum(axis=1)
            found[:, start : start + step] = values.clip(0, 1), np.where(values > 0, sums[:, -1] + self.error, 0)
        return Probabilities(*found)

    def _interpolation(self, margins_db: Floats) -> sparse.csr_array:
        matters = margins_db > self.first_db + self.step_db
        within = (margins_db[matters] - self.first_db) / self.step_db
        rows = within.astype(np.int32)
        within -= rows
        powers = np.empty((4, len(rows)))
        powers[0], powers[1] = 1, within
        np.multiply(within, within, out=powers[2])
        np.multiply(powers[2], within, out=powers[3])
        columns = np.empty((len(rows), 4), dtype=np.int32)
        for offset in range(4):
            columns[:, offset] = rows + (offset - 1)
        starts = np.zeros(len(margins_db) + 1, dtype=np.int32)
        np.cumsum(4 * np.count_nonzero(matters, axis=1), out=starts[1:])
        parts = (powers.T @ _TO_WEIGHTS).ravel(), columns.ravel(), starts
        return sparse.csr_array(parts, shape=(len(margins_db), len(self.table)))


class _Extremes(NamedTuple):
    """One site, a few, and all of them, with equal margins at either end of a band."""

    event: Event
    ends_db: Floats
    counts: Floats

    def log_all_fail(self, common_db: Floats) -> Floats:
        """A row for each case."""
        one = self.event.own.log_exceeds(np.subtract.outer(self.ends_db, common_db)).clip(_LEAST_LOG)
        return np.asarray(np.multiply.outer(self.counts, one).reshape(-1, *common_db.shape))

    def log_given(self, common_db: Floats) -> Floats:
        return self.event.log_given_common(self.log_all_fail(common_db)).clip(_LEAST_LOG * self.counts[-1])


def rule_for(event: Event, band: int, site_count: int) -> TrapezoidRule | None:
    """For the places whose best margin is in this band. None where no small table will do."""
    work.checkpoint()
    counts = np.unique([1.0, round(math.sqrt(site_count)), site_count])
    extremes = _Extremes(event, BAND_DB * np.array([band, band + 1.0]), counts)
    allowed = _ALLOWANCE * event.tolerance
    if (found := _nodes(extremes, allowed)) is None:
        return None
    nodes_db, log_weights, error = found
    if log_weights[0] == -np.inf:  # no place in the band has a probability that a float can hold
        return TrapezoidRule(event, log_weights, math.inf, 1, np.zeros((1, 2)), np.ones(1), 0)
    log_values = np.logaddexp.reduce(extremes.log_given(nodes_db) + log_weights, axis=1, keepdims=True)
    # How much each case's result moves, relatively, with the logarithm of the product at each node.
    influence = np.exp(np.minimum(extremes.log_all_fail(nodes_db) + log_weights - log_values, 600))
    if event.common:
        error += float((influence @ event.common.error(nodes_db)).max())

    top_db, bottom_db = extremes.ends_db[1], min(nodes_db[0] + event.own.landmarks_db[0], extremes.ends_db[0])
    step_db, allowed_misfit = (top_db - bottom_db) / _FIRST_ROWS, 10 * allowed / min(max(site_count, 10), 200)
    while (rows := math.ceil((top_db - bottom_db) / step_db) + 6) * len(nodes_db) <= _MOST_CELLS:
        margins_db = top_db + step_db * np.arange(4 - rows, 4)
        table = event.own.log_exceeds(margins_db[:, None] - nodes_db).clip(_LEAST_LOG)
        effects = np.maximum.accumulate((-np.expm1(table) @ influence.T).max(axis=1))
        misfits = _CUBIC_MISFIT * _worst(np.abs(np.diff(table, 4, axis=0)), margins_db[2:-2], influence, extremes)
        if misfits.max() <= allowed_misfit:
            inherited = _worst(event.inherited_error(margins_db[:, None] - nodes_db), margins_db, influence, extremes)
            table = np.column_stack([table, np.pad(misfits, 2, "edge") + inherited])
            return TrapezoidRule(event, log_weights, margins_db[0], step_db, table, effects, error + SKIPPED)
        negligible = margins_db[effects < SKIPPED / 10 / site_count]
        bottom_db = min(negligible.max(initial=bottom_db), extremes.ends_db[0])
        step_db *= max(0.9 * (allowed_misfit / misfits.max()) ** 0.25, 0.1)
    return None


def _worst(changes: Floats, margins_db: Floats, influence: Floats, extremes: _Extremes) -> Floats:
    """For each row of changes to the table, the largest relative change of a result that can use that row."""
    of_cases = changes @ influence.T
    at_low_end, at_high_end = of_cases[:, 0::2].max(axis=1), of_cases[:, 1::2].max(axis=1)
    # A site is no stronger than the best, so within the band the best lies between this row and the high end.
    share = np.clip((margins_db - extremes.ends_db[0]) / BAND_DB, 0, 1)
    return np.asarray(np.maximum(at_low_end ** (1 - share) * at_high_end**share, at_high_end))


def _nodes(extremes: _Extremes, allowed: float) -> tuple[Floats, Floats, float] | None:
    """The common losses to sum over, the logarithms of their weights, and the relative error."""
    common = extremes.event.common
    if common is None:
        return np.zeros(1), np.zeros(1), 0.0

    def integrand(rows: Indices, common_db: Floats) -> Floats:
        return np.asarray(extremes.log_given(common_db) + common.log_density(common_db).clip(_LEAST_LOG))

    least, _, usual, _, most = common.landmarks_db[:, None]
    support = find_support(integrand, least, most, hint=usual, samples=200)
    if support.peak.max() < LOG_UNDERFLOW:
        return np.zeros(1), np.array([-np.inf]), 0.0
    samples_db, spacing_db = np.linspace(support.low[0], support.high[0], _SAMPLES, retstep=True)
    logs = integrand(np.zeros(1, dtype=np.intp), samples_db)
    if not extremes.event.is_complement:
        # Many weaker sites beside the best can make a sharper integrand than equal ones do.
        own = extremes.event.own
        weaker_db = np.linspace(samples_db[0] + own.landmarks_db[2], extremes.ends_db[0], _WEAKER_CASES)
        weaker = own.log_exceeds(weaker_db[:, None] - samples_db).clip(_LEAST_LOG)
        logs = np.vstack([logs, logs[1] + (extremes.counts[-1] - 1) * weaker[weaker_db <= extremes.ends_db[0]]])
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    # The trapezoid rule errs by twice the integrand's Fourier transform at the frequency of its nodes.
    aliased = 2 * np.abs(np.fft.rfft(shares[logs.max(axis=1) > LOG_UNDERFLOW - 1])).max(axis=0)
    stride = _SAMPLES // (np.flatnonzero(aliased > allowed)[-1] + 1)
    if stride < 3:
        return None
    before = shares.cumsum(axis=1)
    (inside,) = ((before.max(axis=0) > allowed / 10) & (before.min(axis=0) < 1 - allowed / 10)).nonzero()
    nodes_db = samples_db[inside[0] : inside[-1] + stride : stride]
    log_weights = common.log_density(nodes_db) + math.log(stride * spacing_db)
    # Where the event is certain for every place, one node can carry the weight of all.
    (certain,) = (extremes.log_given(nodes_db).min(axis=0) > -allowed / 10).nonzero()
    if len(certain):
        kept = certain[-1 if extremes.event.is_complement else 0]
        log_weights[kept] = np.logaddexp.reduce(log_weights[certain])
        nodes_db, log_weights = (np.delete(each, certain[certain != kept]) for each in (nodes_db, log_weights))
    return (nodes_db, log_weights, 1.5 * allowed) if len(nodes_db) <= _MOST_NODES else None
