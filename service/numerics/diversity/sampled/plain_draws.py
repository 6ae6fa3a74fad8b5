"""A check on a table of EGC or MRC by plain Monte Carlo, for where importance sampling can miss a basin."""

from dataclasses import replace

import numpy as np

from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.diversity.sampled.branches import squared
from service.numerics.diversity.sampled.chain import apply
from service.numerics.diversity.sampled.estimate import Sampler

_POINTS = 2**16  # of each replicate
_RANKS = 60  # in each tail, at which the table is compared
_SAME_ONSET = 1e-3  # nepers
_SPIKE_ERROR = 0.015  # where two basins join, the density is infinite, and polynomials lose up to this. Measured
_STANDARD_ERRORS = 3  # those of independent draws, which Sobol points stay well within


def checked_by_plain_draws(table: TabulatedCurve, sampler: Sampler) -> TabulatedCurve:
    """Where the draws show the table's stated error to be too small, it is raised to what they show."""
    levels = np.sort(_levels(sampler))
    counts = np.geomspace(10, len(levels) / 2, _RANKS).astype(int)
    tails = np.concatenate([counts, counts[::-1]])
    quantiles = np.concatenate([levels[counts], levels[-counts[::-1]]])
    found = table.statistics(quantiles)
    ratios = np.exp(np.minimum(found.log_outage, found.log_availability)) * len(levels) / tails
    misses, noise = np.abs(ratios - 1), _STANDARD_ERRORS / np.sqrt(tails)
    edges, errors = table.pieces.edges, table.pieces.errors.copy()
    deepest, other = (basin.onset for basin in sampler.basins)
    if other - deepest > _SAME_ONSET:
        errors[edges[1:] > other] += _SPIKE_ERROR
    neighbours = np.concatenate([[-np.inf], quantiles, [np.inf]])
    for index in np.flatnonzero(misses > found.error / 2 + noise):
        is_near = (edges[1:] > neighbours[index]) & (edges[:-1] < neighbours[index + 2])
        errors[is_near] = np.maximum(errors[is_near], (misses[index] + noise[index]) / np.clip(ratios[index], 0.1, 1))
    return replace(table, pieces=replace(table.pieces, errors=errors))


def _levels(sampler: Sampler) -> Floats:
    branches, order = sampler.branches, sampler.combiner.value
    parts = []
    for noise in sampler.noise.blocks(0, branches.mus, 0, _POINTS):
        work.checkpoint()
        values = apply(branches.values, noise.vectors)
        values[:, 0] += branches.direct[:, None]
        levels = (branches.log_powers[:, None] + np.log(squared(values).sum(axis=1))) / branches.alphas[:, None]
        parts.append(np.logaddexp.reduce(order * levels) / order)
    return np.asarray(np.concatenate(parts) + branches.log_gain(sampler.combiner))
