"""An event's probability at many places, by whichever method suits them."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.diversity.sites.adaptive import Event, Probabilities, integrated
from service.numerics.diversity.sites.lattice import BAND_DB, TrapezoidRule, rule_for

LATTICE_FROM_PAIRS = 2000  # of a place and a site; fewer cost less than the lattice's tables
_USUAL_BANDS = 30  # margins beyond ±240 dB are no real places, and are mostly too spread out to share rules
_RULES_KEPT = 64


class Probability:
    """It may be called from any thread. Margins have a row for each place, with −inf for a site that is not heard."""

    def __init__(self, event: Event, site_count: int, place_count: int) -> None:
        self._event = event
        self._has_lattice = site_count * place_count >= LATTICE_FROM_PAIRS
        self._cached_rule: Callable[[int], TrapezoidRule | None] = lru_cache(_RULES_KEPT)(
            partial(rule_for, event, site_count=site_count)
        )

    def _rule(self, band: float, pairs: int = 0) -> TrapezoidRule | None:
        pays = self._has_lattice and (abs(band) <= _USUAL_BANDS or pairs >= LATTICE_FROM_PAIRS)
        return self._cached_rule(int(band)) if pays else None

    def __call__(self, margins_db: Floats, best_db: Floats) -> Probabilities:
        found = np.empty((2, len(best_db)))
        bands = np.floor(best_db / BAND_DB)
        for band in np.unique(bands).tolist():
            rows = np.flatnonzero(bands == band)
            rule = self._rule(band, len(rows) * margins_db.shape[1])
            found[:, rows] = rule(margins_db[rows]) if rule else integrated(self._event, margins_db[rows])
        return Probabilities(*np.minimum(found, 1))

    def effect_of(self, margins_db: Floats, least_best_db: float) -> Floats:
        """The most that sites with these margins can change the result, relatively, beside a site at least so good."""
        rule = self._rule(np.floor(least_best_db / BAND_DB))
        return rule.effect_of(margins_db) if rule else np.ones_like(margins_db)
