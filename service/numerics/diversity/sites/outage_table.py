"""One site's outage at a mean SINR, when the interferers fade too.

Let Y be the noise and the interference together, over their mean. Interferers with the shares p_i of that mean give Y
the variance Σp_i² and the third cumulant 2·Σp_i³. The table has a row for each standard deviation of Y, and for each
skew Σp_i³/(Σp_i²)^1.5: that is 1 for one interferer, and 1/√n for n equal ones.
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

_DEPTHS_DB = STEP_DB * np.arange(-400, 171)  # of Y: all that has any weight
_LOGITS = np.linspace(-69, 14, 831)  # of the outage
_LEAST = 1e-30  # keeps single precision clear of denormal numbers, which are slow
# Measured against direct draws. In a wide band it grows with what one interferer costs beside noise.
_FLAT_ERROR_DB, _WIDE_ERROR_DB, _WIDE_ERROR_SHARE = 0.02, 0.1, 0.1


class OutageTable(NamedTuple):
    outages: Floats | None  # (deviations × skews, MARGINS_DB); None with no fast fading
    required_db: Floats  # for each row, the margin that the target availability needs; else 0
    error_db: float

    def shifted(self, gain_db: float, is_of_locations: bool) -> NDArray[np.float32]:
        """With so much more margin: the outage, or the share of each cell that lacks the required margin."""
        if self.outages is None or is_of_locations:
            return ((self.required_db[:, None] - gain_db - MARGINS_DB) / STEP_DB + 0.5).clip(0, 1).astype(np.float32)
        return np.array([np.interp(MARGINS_DB + gain_db, MARGINS_DB, row) for row in self.outages], np.float32)


UNFADED = OutageTable(None, np.zeros(len(DEVIATIONS) * len(SKEWS)), _FLAT_ERROR_DB)


def _table(outages: Floats, availability: float | None, error_db: float) -> OutageTable:
    outages, required_db = outages.clip(_LEAST, 1), UNFADED.required_db
    if availability is not None:
        required_db = np.array([np.interp(-np.log1p(-availability), -row, MARGINS_DB) for row in np.log(outages)])
    return OutageTable(outages, required_db, error_db)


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
    once = np.exp(fading.log_exceeds(reach_db) / attempts).clip(_LEAST)
    shifted = np.lib.stride_tricks.sliding_window_view(once, len(MARGINS_DB))[::-1].copy()
    return _table((weights @ shifted) ** attempts, availability, _FLAT_ERROR_DB)


def wide_table(fadings: Sequence[Fading], availability: float | None) -> OutageTable:
    """From the curves under noise alone and under DRAWN_INRS_DB. At each outage, the margin is taken as a parabola in
    the standard deviation. Across a band the skew matters little."""
    inrs, margins_db = np.append(0, 10 ** (np.array(DRAWN_INRS_DB) / 10)), []
    for fading, inr in zip(fadings, inrs, strict=True):
        outages = np.exp(fading.log_exceeds(MARGINS_DB + 10 * np.log10(1 + inr))).clip(_LEAST, 1 - 1e-7)
        margins_db.append(np.interp(-_LOGITS, np.maximum.accumulate(-special.logit(outages)), MARGINS_DB))
    rows_db = np.vander(DEVIATIONS, 3) @ np.linalg.solve(np.vander(inrs / (1 + inrs)), margins_db)
    logits = [np.interp(MARGINS_DB, np.maximum.accumulate(row[::-1]), _LOGITS[::-1]) for row in rows_db]
    cost_db = np.interp(special.logit(1 - (availability or 0.9)), _LOGITS, rows_db[-1] - rows_db[0])
    error_db = _WIDE_ERROR_DB + _WIDE_ERROR_SHARE * abs(cost_db)
    return _table(special.expit(logits).repeat(len(SKEWS), axis=0), availability, error_db)
