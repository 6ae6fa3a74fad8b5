"""The integral over the common loss, by adaptive quadrature for each place. It takes any losses, however narrow."""

from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Floats, Indices, in_passes, log
from service.numerics.calculus.quadrature import find_support, integrate
from service.numerics.diversity.sites.losses import LOG_UNDERFLOW, Loss

TOLERANCE = 1e-8
_PAIRS_PER_PASS = 2000  # of a place and a site


class Probabilities(NamedTuple):
    """A probability at each place, and its relative error."""

    values: Floats
    errors: Floats


class Event(NamedTuple):
    """That all sites fail, or with `is_complement` that one at least does not."""

    own: Loss
    common: Loss | None
    is_complement: bool = False

    def log_given_common(self, log_all_fail: Floats) -> Floats:
        return log(-np.expm1(np.minimum(log_all_fail, 0))) if self.is_complement else log_all_fail

    def inherited_error(self, margins_db: Floats) -> Floats:
        """What one site's error adds to the logarithm of the product. A site that surely fails adds none."""
        return np.asarray(self.own.error(margins_db) * -np.expm1(self.own.log_exceeds(margins_db)))

    @property
    def tolerance(self) -> float:
        """A sampled curve is rough at a hundredth of its error, and no rule can do better."""
        losses = filter(None, (self.own, self.common))
        return TOLERANCE + sum(float(loss.error(loss.landmarks_db[2:3])[0]) for loss in losses) / 100


def integrated(event: Event, margins_db: Floats) -> Probabilities:
    """`margins_db` has a row for each place and a column for each site, and is −inf where a site is not heard."""
    step = max(_PAIRS_PER_PASS // margins_db.shape[1], 1)
    return Probabilities(*in_passes(lambda part: _integrated(event, margins_db[part]), len(margins_db), step))


def _integrated(event: Event, margins_db: Floats) -> tuple[Floats, Floats]:
    own, common, count = event.own, event.common, len(margins_db)
    is_heard = margins_db > -np.inf
    best_db, margins_db = margins_db.max(axis=1), np.where(is_heard, margins_db, 0)

    def log_given(rows: Indices, common_db: Floats) -> Floats:
        logs = own.log_exceeds(margins_db[rows] - common_db[..., None])
        return event.log_given_common(logs.sum(axis=-1, where=is_heard[rows]))

    if common is None:
        logs, peak_db, errors = log_given(np.arange(count), np.zeros(count)), np.zeros(count), np.zeros(count)
    else:

        def integrand(rows: Indices, common_db: Floats) -> Floats:
            return np.asarray(log_given(rows, common_db) + common.log_density(common_db))[None]

        least, *inner, most = common.landmarks_db[:, None] + np.zeros(count)
        edges = best_db - own.landmarks_db[1:-1, None]  # the product rises from 0 to 1 between these
        support = find_support(integrand, least, most, hint=edges[2 if event.is_complement else 0])
        tolerance = event.tolerance + 1e-15 * np.minimum(np.abs(support.peak), 1e9)
        (logs,), (errors,) = integrate(integrand, support.panels(support.peak_at, *inner, edges), tolerance, count)
        peak_db = support.peak_at
        errors = errors + common.error(peak_db)
    errors += event.inherited_error(margins_db - peak_db[:, None]).sum(axis=1, where=is_heard)
    return np.exp(np.minimum(logs, 0)), np.where(logs > LOG_UNDERFLOW, errors, 0)
