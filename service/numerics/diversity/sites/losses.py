"""Random losses in dB, from fading and from shadowing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from service.numerics.arrays import LOG_SQRT_2PI, NEPERS_PER_DB, Floats
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.refinement import for_outages

LOG_UNDERFLOW = -750.0  # the logarithm of a probability that no float can hold
_DEEPEST_DB = 8000.0  # within every fade curve's table


class Loss(Protocol):
    def log_exceeds(self, margins_db: Floats) -> Floats:
        """The logarithm of the chance that the loss is more than the margin."""

    def log_density(self, losses_db: Floats) -> Floats:
        """Per dB."""

    def error(self, losses_db: Floats) -> Floats:
        """The relative error of both."""

    @property
    def landmarks_db(self) -> Floats:
        """Five rising losses: the least that occurs, a low one, a usual one, a high one, and the most."""


@dataclass(frozen=True)
class Shadowing:
    sigma_db: float

    def log_exceeds(self, margins_db: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-margins_db / self.sigma_db))

    def log_density(self, losses_db: Floats) -> Floats:
        return np.asarray(-((losses_db / self.sigma_db) ** 2) / 2 - LOG_SQRT_2PI - np.log(self.sigma_db))

    def error(self, losses_db: Floats) -> Floats:
        return np.zeros_like(losses_db)

    @property
    def landmarks_db(self) -> Floats:
        return np.multiply(self.sigma_db, [-39.0, -5, 0, 5, 39])


@dataclass(frozen=True)
class Fading:
    """The depth of a fade curve's fades, with whatever shadowing is averaged into that curve."""

    curve: FadeCurve
    zero_margin_level: float

    def _statistics(self, losses_db: Floats) -> Statistics:
        found = for_outages(self.curve).statistics(self.zero_margin_level - losses_db.ravel() * NEPERS_PER_DB)
        return Statistics(*(each.reshape(losses_db.shape) for each in found))

    def log_exceeds(self, margins_db: Floats) -> Floats:
        return self._statistics(margins_db).log_outage

    def log_density(self, losses_db: Floats) -> Floats:
        return np.asarray(self._statistics(losses_db).log_density + np.log(NEPERS_PER_DB))

    def error(self, losses_db: Floats) -> Floats:
        return self._statistics(losses_db).error

    @cached_property
    def landmarks_db(self) -> Floats:
        low, usual, high = (self.zero_margin_level - self.curve.landmarks[::-1]) / NEPERS_PER_DB
        ends = []
        for inner in (low, high):
            outwards = np.clip(usual + (inner - usual) * 1.25 ** np.arange(60), -_DEEPEST_DB, _DEEPEST_DB)
            is_beyond = self.log_density(outwards) < LOG_UNDERFLOW
            ends.append(outwards[is_beyond.argmax() if is_beyond.any() else -1])
        return np.array([ends[0], low, usual, high, ends[1]])
