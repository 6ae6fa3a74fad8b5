"""One site's outage at a mean SINR, when the interferers fade too.

Let Y be the noise and the interference together, over their mean. Rayleigh interferers with the shares p_i of that mean
give Y the variance d² = Σp_i² and the third cumulant 2·Σp_i³. The table has a row for each d, and for each skew
g = Σp_i³/d³, which is half the skewness: 1 for one interferer, and 1/√n for n equal ones. A shifted gamma variable,
Y = 1 − d/g + d·g·Gamma(1/g²), has the same three cumulants.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from service.numerics.arrays import Floats
from service.numerics.diversity.sites.losses import Fading

STEP_DB = 0.1
MARGINS_DB = STEP_DB * np.arange(-500, 1300)  # of the mean SINR over the required SNR
DEVIATIONS, SKEWS = np.linspace(0, 1, 33), np.linspace(0.25, 1, 4)
DRAWN_INRS_DB = (0.0, 30.0)  # one interferer of each gives Y the standard deviation 0.5 and 1
LEAST_OUTAGE = 1e-30  # keeps single precision clear of denormal numbers, which are slow

_DEPTHS_DB = STEP_DB * np.arange(-400, 171)  # of Y: all that has any weight
_LOGITS = np.linspace(-69, 14, 831)  # of the outage
# The table's error, from a comparison with exact curves: so many dB, and a share of what one interferer costs beside
# noise of its power.
_FLAT_ERROR, _WIDE_ERROR = (0.025, 0.015), (0.1, 0.1)


class OutageTable(NamedTuple):
    """Each table has the shape (deviations × skews, MARGINS_DB)."""

    outages: Floats | None  # None with no fast fading
    errors_db: Floats
    required_db: Floats  # for each row, the margin that the target availability needs; else 0
    required_error_db: float

    def shifted(self, gain_db: float, *, of_locations: bool, is_cautious: bool) -> NDArray[np.float32]:
        """With so much more margin: the outage, or the share of each cell that lacks the required margin."""
        if self.outages is None or of_locations:
            lacks_db = self.required_db[:, None] + is_cautious * self.required_error_db - gain_db - MARGINS_DB
            return np.asarray((lacks_db / STEP_DB + 0.5).clip(0, 1), np.float32)
        rows = zip(MARGINS_DB + gain_db - is_cautious * self.errors_db, self.outages, strict=True)
        return np.array([np.interp(margins_db, MARGINS_DB, row) for margins_db, row in rows], np.float32)


UNFADED = OutageTable(None, np.zeros(0), np.zeros(len(DEVIATIONS) * len(SKEWS)), _FLAT_ERROR[0])


def _logits(outages: Floats) -> Floats:
    return np.asarray(special.logit(outages.clip(LEAST_OUTAGE, 1 - 1e-7)))


def _margins_db(logits: Floats, wanted: Floats) -> Floats:
    """At which a curve has the wanted logits."""
    return np.asarray(np.interp(-wanted, np.maximum.accumulate(-logits), MARGINS_DB))


def _table(outages: Floats, availability: float | None, error: tuple[float, float]) -> OutageTable:
    logits, target = _logits(outages), special.logit(1 - (availability or 0.5))
    costs_db = np.abs(_margins_db(logits[-1], _LOGITS) - _margins_db(logits[0], _LOGITS))
    # The cost passes through 0, but the error does not.
    errors_db = error[0] + error[1] * np.maximum(costs_db, np.interp(special.logit(0.3), _LOGITS, costs_db))
    required_db = np.array([_margins_db(row, target) for row in logits]) if availability else UNFADED.required_db
    of_cells, of_target = (np.interp(each, _LOGITS, errors_db) for each in (logits, target))
    return OutageTable(outages.clip(LEAST_OUTAGE, 1), of_cells, required_db, float(of_target))


def flat_table(fading: Fading, attempts: int, availability: float | None) -> OutageTable:
    """The mean of F(margin − 10·lg Y), with Y a constant plus a gamma variable that has those cumulants."""
    deviations = DEVIATIONS[1:, None, None]
    skews = np.maximum(SKEWS[:, None], deviations)  # no interferers have less
    constants, scales = 1 - deviations / skews, deviations * skews
    edges = 10 ** ((_DEPTHS_DB[:-1] + STEP_DB / 2) / 10)
    above = special.gammaincc(skews**-2, np.maximum(edges - constants, 0) / scales).reshape(-1, len(edges))
    weights = -np.diff(np.vstack([np.tile(edges < 1, (len(SKEWS), 1)), above]), prepend=1, append=0)
    # The interferers fade anew at each attempt.
    reach_db = MARGINS_DB[0] - _DEPTHS_DB[-1] + STEP_DB * np.arange(len(MARGINS_DB) + len(_DEPTHS_DB) - 1)
    once = np.exp(fading.log_exceeds(reach_db) / attempts).clip(LEAST_OUTAGE)
    shifted = np.lib.stride_tricks.sliding_window_view(once, len(MARGINS_DB))[::-1].copy()
    return _table((weights @ shifted) ** attempts, availability, _FLAT_ERROR)


def wide_table(fadings: Sequence[Fading], availability: float | None) -> OutageTable:
    """From the curves under noise alone and under DRAWN_INRS_DB. At each outage, the margin is taken as a parabola in
    the standard deviation. Across a band the skew matters little."""
    inrs = np.append(0, 10 ** (np.array(DRAWN_INRS_DB) / 10))
    margins_db = [
        _margins_db(_logits(np.exp(fading.log_exceeds(MARGINS_DB + 10 * np.log10(1 + inr)))), _LOGITS)
        for fading, inr in zip(fadings, inrs, strict=True)
    ]
    rows_db = np.vander(DEVIATIONS, 3) @ np.linalg.solve(np.vander(inrs / (1 + inrs)), margins_db)
    logits = [np.interp(MARGINS_DB, np.maximum.accumulate(row[::-1]), _LOGITS[::-1]) for row in rows_db]
    return _table(special.expit(logits).repeat(len(SKEWS), axis=0), availability, _WIDE_ERROR)
