"""The outage of MRC on Nakagami branches at a few levels, in less time than a table takes to make.

The output power is Σ λ_k·Gamma(μ) over the eigenvalues of the covariance, which is a mixture of gamma laws of the scale
min λ (Moschopoulos, 1985). With x = power/min λ and the shape D = Σμ, all terms of this series are positive:

    outage = Σ_j P(K ≤ j)·exp(−x)·x^(D+j)/Γ(D+j+1),   K a sum of negative binomials (μ, min λ/λ_k)
"""

import math
from functools import reduce

import numpy as np
from scipy import special

from service.numerics.arrays import Floats
from service.numerics.fading.laws import AlphaMu
from service.numerics.fading.reception import Reception

_MOST_TERMS, _MOST_VALUES = 500, 200_000  # beyond, a table is the quicker
_MOST_CLUSTERS = 100  # over all branches. Beyond, the terms lose digits


def mrc_outage(reception: Reception, levels: Floats) -> Floats | None:
    """To 1e-12. None for other laws, and where close antennas or many levels make the series slow."""
    laws, mu = reception.laws, reception.laws[0].mu
    if mu * len(laws) > _MOST_CLUSTERS or any(not isinstance(law, AlphaMu) or law[:2] != (2, mu) for law in laws):
        return None
    gains = np.exp([law.clusters[0].log_power / 2 for law in laws])
    powers = np.linalg.eigvalsh(gains[:, None] * reception.correlation() * gains)
    if powers[0] < powers[-1] / _MOST_TERMS:
        return None
    log_x = 2 * levels - math.log(powers[0])
    highest = math.exp(min(log_x.max(), 10))
    terms = np.arange(highest + 10 * math.sqrt(highest) + 25)
    if len(terms) > min(_MOST_TERMS, _MOST_VALUES / len(levels)):
        return None
    chances = powers[0] / powers[:, None]
    binomials = special.binom(terms + mu - 1, terms) * chances**mu * (1 - chances) ** terms
    weights = np.cumsum(reduce(lambda total, each: np.convolve(total, each)[: len(terms)], binomials))
    shapes = terms + mu * len(laws)
    logs = np.multiply.outer(log_x, shapes) - np.exp(log_x)[:, None] - special.gammaln(shapes + 1)
    return np.asarray(np.minimum(np.exp(logs) @ weights, 1))
