"""A signal with no fast fading, which only shadowing moves."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from service.numerics.arrays import EPSILON, LOG_SQRT_2PI, Floats
from service.numerics.curves.curve import Statistics

_LEAST_SIGMA = 1e-12  # nepers. Below it the level is constant, and one this near to it counts as reached


@dataclass(frozen=True)
class LogNormal:
    sigma: float = 0.0  # in nepers

    def statistics(self, levels: Floats) -> Statistics:
        return normal_statistics(levels, np.array(self.sigma))

    @property
    def landmarks(self) -> Floats:
        return np.multiply([-4.0, 0, 6], max(self.sigma, _LEAST_SIGMA))


def normal_statistics(levels: Floats, sigmas: Floats) -> Statistics:
    """Shadowing has no time scale here, so the rate is 0."""
    varies, sigmas = sigmas > _LEAST_SIGMA, np.maximum(sigmas, _LEAST_SIGMA)
    z = np.where(varies, levels / sigmas, np.where(levels > _LEAST_SIGMA, np.inf, -np.inf))
    return Statistics(
        log_outage=special.log_ndtr(z),
        log_availability=special.log_ndtr(-z),
        log_rate=np.full(z.shape, -np.inf),
        log_density=-(z**2) / 2 - LOG_SQRT_2PI - np.log(sigmas),
        error=4 * EPSILON * (1 + np.minimum(z**2, 1500)),
    )
