"""The weighted empirical distribution of fade lengths, right-censored at a horizon."""

from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Floats

_CURVE_ERROR = 0.01  # of the mean that is known, at worst


class Lengths(NamedTuple):
    """Times are in the unit exp(log_unit)."""

    times: Floats  # rising, and inf for fades that had not ended
    weights: Floats  # which add up to 1
    horizon: float
    log_unit: float
    censored_mean: float  # the part of the mean length that lies beyond the horizon

    @classmethod
    def of(cls, times: Floats, log_weights: Floats, horizon: float, log_unit: float, known_mean: float) -> "Lengths":
        """The censored part is the known mean less the observed one, or in the noise of that, an exponential tail."""
        order = np.argsort(times)
        times, weights = times[order], np.exp(log_weights[order] - log_weights.max())
        weights /= weights.sum()
        seen = np.minimum(times, horizon)
        mean = float(weights @ seen)
        censored_mean = known_mean - mean
        if censored_mean < 4 * np.linalg.norm(weights * (seen - mean)) + _CURVE_ERROR * known_mean:
            late, cut = times > horizon / 2, times > horizon
            decay = weights[late] @ (seen[late] - horizon / 2) / (weights[late & ~cut].sum() + 1e-300)
            censored_mean = weights[cut].sum() * min(float(decay), horizon)
        return cls(times, weights, horizon, log_unit, float(censored_mean))

    @property
    def effective_sample_size(self) -> float:
        """Kish's: (Σw)²/Σw²."""
        return 1 / float(self.weights @ self.weights)

    @property
    def seen_mean(self) -> float:
        return float(self.weights @ np.minimum(self.times, self.horizon))

    @property
    def unfinished(self) -> tuple[float, float]:
        """The shares of the fades, and of their time, that go on beyond the horizon."""
        time_share = self.censored_mean / (self.seen_mean + self.censored_mean)
        return float(self.weights[self.times > self.horizon].sum()), time_share

    def beyond(self, durations: Floats) -> tuple[Floats, Floats, Floats]:
        """The share of the fades that are longer than each, its standard error, and their share of all fading time.

        Past the horizon the tail is exponential. With a few rays, some outage never ends and is in no fade's length.
        """
        first = np.searchsorted(self.times, np.minimum(durations, self.horizon), side="right")
        terms = np.stack([self.weights, self.weights**2, self.weights * np.minimum(self.times, self.horizon)])
        sums = np.pad(terms[:, ::-1].cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])
        (share, squares, time), (whole, all_squares, all_time) = sums[:, first], sums[:, 0]
        share /= whole
        # One fade more or less is the least that a count can be off by.
        variance = squares * (1 - share) ** 2 + (all_squares - squares) * share**2 + all_squares**2

        past, (cut, _) = np.maximum(durations - self.horizon, 0), self.unfinished
        decays = np.minimum(past * (cut / self.censored_mean if self.censored_mean else 0), 1e3)
        kept = np.exp(-decays)
        time = (time + self.censored_mean * (1 + decays)) * kept / (all_time + self.censored_mean)
        return share * kept, np.sqrt(variance), np.minimum(time, 1)
