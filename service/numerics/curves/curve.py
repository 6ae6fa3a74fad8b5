"""What every fading signal offers: its statistics as functions of the level."""

from typing import NamedTuple, Protocol

from service.numerics.arrays import Floats


class Statistics(NamedTuple):
    log_outage: Floats
    log_availability: Floats  # kept apart, since 1 − outage loses the upper tail
    log_rate: Floats  # upward crossings per period of the effective Doppler frequency
    log_density: Floats  # of the level, not of the linear envelope
    error: Floats  # relative


class FadeCurve(Protocol):
    def __hash__(self) -> int: ...

    def statistics(self, levels: Floats) -> Statistics: ...

    @property
    def landmarks(self) -> Floats:
        """Three rising levels: in the lower tail, in the bulk, and in the upper tail."""
