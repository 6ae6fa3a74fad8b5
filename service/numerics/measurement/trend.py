"""The line of level against log distance, with a gain for each site, by maximum likelihood. Levels are in nepers."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from service.numerics import work
from service.numerics.arrays import NEPERS_PER_DB, Floats, Indices
from service.numerics.measurement.measurements import autocorrelation, samples_per_independent
from service.numerics.measurement.scatter import LEAST_SCATTER, Scatter, fading_variance

_GAIN_SPREAD = 15 * NEPERS_PER_DB  # a weak prior: it gives the gains a mean of 0, and a site that heard nothing a gain
_FINEST_SCATTER = 1e-4
_MOST_STEPS = 60
_FADING_M = (1, 1.2, 1.5, 2, 2.7, 4, 6, 10, 20, 50)
_SIGNIFICANT = 5.0  # twice the log likelihood ratio, at about 1 % on one side
_QUANTILE_OF_FIELD = 2.5  # in place of 1.96, by simulation: a short log shows too little of its own field
_SAMPLED_ROWS = 8000  # enough to tell the shape of the scatter


class Levels(NamedTuple):
    """Readings in their order, site by site. None is missing."""

    levels: Floats  # of a censored reading, its limit
    sides: Floats  # −1 where the level is under that limit, +1 where it is over it, and else 0
    log_distances: Floats
    sites: Indices  # from 0
    limits: Floats  # under which the reading would have left no row at all, or −inf
    site_count: int = 1

    def at(self, rows: Indices) -> "Levels":
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[:-1]})

    def sampled(self) -> "Levels":
        if (count := len(self.levels)) <= _SAMPLED_ROWS:
            return self
        return self.at(np.sort(np.random.default_rng(0).choice(count, _SAMPLED_ROWS, replace=False)))

    @property
    def is_complete(self) -> bool:
        return not (self.sides.any() or np.isfinite(self.limits).any())


class Line(NamedTuple):
    level: float  # the mean level at `centre`
    exponent: float
    gains: Floats
    scatter: float  # the standard deviation about the line
    centre: float  # a log distance
    m: float = math.inf  # of the fading in the scatter
    log_likelihood: float = 0.0

    def rise(self, log_distances: Floats | float) -> Floats:
        return np.asarray(-self.exponent / 2 * (log_distances - self.centre))

    def mean(self, rows: Levels) -> Floats:
        return np.asarray(self.level + self.rise(rows.log_distances) + self.gains[rows.sites])

    def terms(self, rows: Levels, chance_loss: float = 0.0) -> Floats:
        """Those of `Scatter`, for each row. A row that had to pass a limit counts given that it did."""
        law, mean = Scatter(self.scatter, self.m, chance_loss), self.mean(rows)
        terms = law.terms(rows.levels - mean, rows.sides)
        if len(cut := np.flatnonzero(rows.limits > -np.inf)):
            terms[:, cut] -= law.terms(rows.limits[cut] - mean[cut], 1)
        return terms

    def share_below(self, rows: Levels, levels: Floats) -> Floats:
        return Scatter(self.scatter, self.m).share_below(levels - self.mean(rows))

    def odds_of_absence(self, rows: Levels) -> Floats:
        """For each row, the packets that fell under its limit."""
        shares = self.share_below(rows, rows.limits) * np.isfinite(rows.limits)
        return np.asarray(shares / np.maximum(1 - shares, 0.02))

    def residuals(self, rows: Levels) -> Floats:
        """With a mean of 0 at every distance, whatever is censored. On a complete log they are the plain ones."""
        return np.asarray(self.terms(rows)[1] * self.scatter**2)


def _design(rows: Levels, centre: float) -> sparse.csr_array:
    """A column for the level, the exponent and each gain."""
    ones = np.ones(len(rows.levels), dtype=np.intp)
    values = np.column_stack([ones, (centre - rows.log_distances) / 2, ones]).ravel()
    columns = np.column_stack([0 * ones, ones, 2 + rows.sites]).ravel()
    return sparse.csr_array((values, columns, 3 * np.arange(len(ones) + 1)), shape=(len(ones), 2 + rows.site_count))


def _score_and_information(design: sparse.csr_array, terms: Floats) -> tuple[Floats, Floats]:
    """In the design's parameters, and then ln(scatter)."""
    columns = design.T
    inner, mixed = (columns @ design.multiply(terms[3][:, None])).toarray(), columns @ terms[4]
    information = -np.block([[inner, mixed[:, None]], [mixed, terms[5].sum()]])
    return np.append(columns @ terms[1], terms[2].sum()), information


def _prior(site_count: int) -> Floats:
    return np.diag([0, 1e-6, *[_GAIN_SPREAD**-2] * site_count, 0])  # a level line where all distances are one


def _inverse(information: Floats) -> Floats:
    """Positive definite, so that a step climbs even where the likelihood is not concave."""
    scales = 1 / np.sqrt(np.abs(information.diagonal()) + 1e-12)
    values, vectors = np.linalg.eigh(information * np.outer(scales, scales))
    vectors *= scales[:, None]
    return np.asarray(vectors / np.maximum(np.abs(values), 1e-12) @ vectors.T)


def _least_squares(rows: Levels) -> Line:
    centre, known = float(rows.log_distances.mean()), rows.sides == 0
    design = _design(rows, centre)
    normal = (design.T @ design).toarray() + _prior(rows.site_count)[:-1, :-1] * (rows.levels.var() + 1e-6)
    level, exponent, *gains = found = _inverse(normal) @ (design.T @ rows.levels)
    residuals = (rows.levels - design @ found)[known if known.any() else slice(None)]
    return Line(float(level), float(exponent), np.array(gains), math.sqrt(np.mean(residuals**2)), centre)


def fit_line(rows: Levels, start: Line | None = None, chance_loss: float = 0.0) -> Line:
    """By Newton's method, with the fading of `start`. With no fading it is least squares, or Tobit's model."""
    line = start or _least_squares(rows)
    design, prior = _design(rows, line.centre), _prior(rows.site_count)
    least = max(LEAST_SCATTER * math.sqrt(fading_variance(line.m)), _FINEST_SCATTER)

    def tried(parameters: Floats) -> tuple[Line, Floats, Floats]:
        work.checkpoint()
        parameters[-1] = max(parameters[-1], math.log(least))
        level, exponent, *gains, log_scatter = parameters.tolist()
        found = Line(level, exponent, np.array(gains), math.exp(log_scatter), line.centre, line.m)
        terms = found.terms(rows, chance_loss)
        return found._replace(log_likelihood=terms[0].sum() - parameters @ prior @ parameters / 2), parameters, terms

    line, parameters, terms = tried(np.array([line.level, line.exponent, *line.gains, math.log(line.scatter + 1e-9)]))
    for _ in range(_MOST_STEPS):
        score, information = _score_and_information(design, terms)
        score, information = score - prior @ parameters, information + prior
        if line.scatter < 1.0001 * least and score[-1] < 0:  # held at its bound
            score[-1], information[-1, :-1], information[:-1, -1] = 0, 0, 0
        step = _inverse(information) @ score
        if step @ score < 1e-4:
            break
        step /= max(2 * abs(step[-1]), 1)
        trials = (tried(parameters + step / 3**cuts) for cuts in range(6))
        if not (better := next((each for each in trials if each[0].log_likelihood > line.log_likelihood), None)):
            break
        line, parameters, terms = better
    return line


def lines_by_fading(rows: Levels) -> list[Line]:
    """One for each depth of fading that the scatter may hold, from Rayleigh's to none."""
    plain, lines = fit_line(rows), list[Line]()
    for m in _FADING_M:
        if fading_variance(m) < (1.5 if rows.is_complete else 4) * plain.scatter**2:
            lines.append(fit_line(rows, (lines[-1] if lines else plain)._replace(m=m)))
    return [*lines, plain]


def likeliest(lines: Iterable[Line]) -> Line:
    return max(lines, key=lambda line: line.log_likelihood)


def samples_per_residual(rows: Levels, line: Line, power: int = 1) -> float:
    """How many rows are worth one independent row, for this moment of the scatter."""
    return samples_per_independent(autocorrelation(line.residuals(rows)) ** power)


def chosen_fading(rows: Levels, lines: list[Line]) -> tuple[Line, float, float]:
    """Of `lines_by_fading`: Rayleigh's where the readings allow it, and else none where they allow that.

    With the limits of m. Only its skew shows fading that no window can separate from shadowing.
    """
    best = likeliest(lines)
    least = best.log_likelihood - _SIGNIFICANT / 2 * samples_per_residual(rows, lines[-1], power=3)
    low, *_, high = [line for line in lines if line.log_likelihood >= least] * 2
    return low if low.m == 1 else high if high.m == math.inf else best, low.m, high.m


def line_with_chance_loss(rows: Levels) -> tuple[Line, float]:
    """With the share of packets that are lost whatever their level, as by collisions: 0 unless the rows show it."""
    lines, lost = lines_by_fading(rows), float(np.mean(rows.sides < 0))
    shares: dict[float, float] = {}

    def with_chance(start: Line) -> Line:
        def loss(share: float) -> float:
            return -fit_line(rows, start, share).log_likelihood

        shares[start.m] = optimize.minimize_scalar(loss, bounds=(0, lost), options={"xatol": lost / 30}).x
        return fit_line(rows, start, shares[start.m])

    if lost:
        line = chosen_fading(rows, [with_chance(each) for each in (*lines[:-1:3], lines[-1])])[0]
        gain = line.log_likelihood - likeliest(lines).log_likelihood
        if 2 * gain > 1.5 * _SIGNIFICANT * samples_per_residual(rows, line, power=2):
            return line, shares[line.m]
    return chosen_fading(rows, lines)[0], 0.0


def half_widths(
    rows: Levels,
    line: Line,
    partitions: Iterable[Indices],
    shared_variance: Callable[[Floats], float] | None = None,
    *,
    is_cautious: bool = False,
) -> tuple[float, float]:
    """Of the 95 % intervals of the exponent and of ln(scatter).

    Rows in one part of a partition may share their shadowing. The jackknife leaves out each part in turn, by one
    step of Newton's method, and the partition that gives the widest interval counts.

    `shared_variance` gives what a known field of shadowing adds to the variance of a weighted sum of the rows.
    `is_cautious` counts only as many parts as decide the result, which may be the few nearest the mast.
    """
    design, terms, prior = _design(rows, line.centre), line.terms(rows), _prior(rows.site_count)
    information = _score_and_information(design, terms)[1] + prior
    covariance, wanted = _inverse(information), [1, -1]
    widest = 1.96 * np.sqrt(covariance.diagonal()[wanted])
    if shared_variance:
        influence = terms[3] * (design @ covariance[1, :-1]) + terms[4] * covariance[1, -1]
        widest[0] = _QUANTILE_OF_FIELD * math.sqrt(covariance[1, 1] + max(shared_variance(influence), 0))
    for labels in partitions:
        work.checkpoint()
        members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        if (count := len(members)) > 2:
            shifts, weights = np.empty((2, count, 2))
            for index, each in enumerate(members):
                score, own = _score_and_information(design[each], terms[:, each])
                shifts[index] = (_inverse(information - own) @ score)[wanted]
                weights[index] = np.abs(np.sum(covariance[wanted] @ own * covariance[wanted], axis=1)) + 1e-100
            effective = weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0) if is_cautious else count
            freedom = np.clip(effective, 2, count - 1)
            widest = np.maximum(widest, special.stdtrit(freedom, 0.975) * np.sqrt((count - 1) * shifts.var(axis=0)))
    return float(widest[0]), float(widest[1])
