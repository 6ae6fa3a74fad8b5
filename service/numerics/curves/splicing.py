"""One curve from two methods, where the better one gives no crossing rate."""

from dataclasses import dataclass

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.signals import Blend, Signal


@dataclass(frozen=True, eq=False)
class Spliced(Blend):
    for_outage: Signal
    for_rate: Signal

    @property
    def parts(self) -> tuple[Signal, ...]:
        return self.for_outage, self.for_rate

    def blend(self, *parts: FadeCurve) -> FadeCurve:
        return _SplicedCurve(*parts)


@dataclass(frozen=True)
class _SplicedCurve:
    for_outage: FadeCurve
    for_rate: FadeCurve

    def statistics(self, levels: Floats) -> Statistics:
        first, second = self.for_outage.statistics(levels), self.for_rate.statistics(levels)
        return first._replace(log_rate=second.log_rate, error=np.maximum(first.error, second.error))

    @property
    def landmarks(self) -> Floats:
        return self.for_outage.landmarks
