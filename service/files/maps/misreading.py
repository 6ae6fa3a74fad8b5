"""Telling from the levels of a map that they are not what the request says, or that some stand for gaps."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.problems import Refusal
from service.requests.report import Report


class Quantity(NamedTuple):
    unit: str
    sign: int  # 1 where a larger value is a stronger signal
    weakest_mean: float  # beyond the far side of a mountain range
    strongest: float  # beyond all but the foot of a mast
    from_linear: str  # the formula for a linear value A
    advice: str


QUANTITIES = {
    "rx_power_dbm": Quantity(
        "dBm",
        1,
        -300,
        40,
        "10*log10(A) for mW, and 30 more for W",
        "A path loss or a margin needs that quantity. A map of dBm + 200 needs offset = -200, and one of −dBm needs "
        "scale = -1. One in dBµV/m needs offset = −77.2 − 20·log10(f in MHz) + the receiver's gain in dBi.",
    ),
    "path_loss_db": Quantity(
        "dB",
        -1,
        400,
        10,
        "-10*log10(A) for a power gain",
        "A map of path gain needs scale = -1. A received power or a field strength needs the quantity rx_power_dbm.",
    ),
    "margin_db": Quantity(
        "dB", 1, -250, 200, "10*log10(A) for a power ratio", "A margin is the received power less the sensitivity."
    ),
}

_USUAL_FILLS = {0, -1, 99, -99, 127, -127, -128, 255, 999, -999, 9999, -9999, 32767, -32767, -32768, 65535}
_LEAST_PILE, _FILL_SHARE, _CLIP_SHARE = 3, 0.01, 0.05  # under that share, a pile may be the masts' own pixels
_RATIO = 3  # by which a pile outnumbers the values next to it, or lies further from them than they do from each other
_NEAR_DB, _APART_DB, _FAR_DB = 10, 5, 20
_MANY = 100  # places, which then show the shape of their distribution
_BESIDE_A_MAST_M, _WIDE_M = 200, 2000  # across a map


def refuse_unless_accepted(
    code: str, pointer: str, message: str, accepted: Collection[str] | None, report: Report
) -> None:
    if code not in (accepted or ()):
        raise Refusal(code, pointer, f'{message} If it is right as it is, add "accept": ["{code}"] to the request.')
    report.warn(code, message, pointer)


class Counts(NamedTuple):
    """Of finite stored numbers."""

    sums: Counter[str]
    marks: Counter[float]  # the three lowest, the three highest, and 0 with its two neighbours


def _marked(distinct: NDArray[Any]) -> list[int]:
    """The places of the marks among rising numbers."""
    count, zero = len(distinct), int(distinct.searchsorted(distinct.dtype.type(0)))
    return [each for each in {0, 1, 2, zero - 1, zero, zero + 1, count - 3, count - 2, count - 1} if 0 <= each < count]


class Survey:
    """It takes the stored numbers piece by piece, and keeps only a few counts."""

    def __init__(self, name: str, scale: float, offset: float) -> None:
        self._name, self.quantity, self._scale, self._offset = name, QUANTITIES[name], scale, offset
        self._sums, self._marks = Counter[str](), Counter[float]()

    def counts_of(self, stored: NDArray[Any]) -> Counts:
        """It changes nothing, so any thread may call it."""
        numbers = stored.astype(np.promote_types(stored.dtype, np.float32))  # narrower types sort far more slowly
        distinct, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
        distinct, sign = distinct.astype(float), self.quantity.sign
        sums: dict[str, Any] = {
            "count": counts.sum(),
            "total": (distinct * counts).sum(),
            "near_zero": counts.sum(where=np.abs(distinct * self._scale) <= _NEAR_DB),
            "too_strong": counts.sum(where=sign * self.value(distinct) > sign * self.quantity.strongest),
        }
        return Counts(Counter(sums), Counter({distinct[each].item(): int(counts[each]) for each in _marked(distinct)}))

    def add(self, counts: Counts) -> None:
        self._sums.update(counts.sums)
        marks = self._marks + counts.marks
        distinct = sorted(marks)
        self._marks = Counter({distinct[each]: marks[distinct[each]] for each in _marked(np.array(distinct, float))})

    def value(self, stored: Any) -> Any:
        return stored * self._scale + self._offset

    @property
    def is_empty(self) -> bool:
        return not self._marks

    @property
    def mean(self) -> float:
        """Without the two extreme values, where a floor or a fill may lie."""
        ends = (min(self._marks), max(self._marks)) if len(self._marks) > 2 else ()
        total = self._sums["total"] - sum(end * self._marks[end] for end in ends)
        return float(self.value(total / (self._sums["count"] - sum(self._marks[end] for end in ends))))

    def share_of(self, stored: float) -> float:
        return float(self._marks[stored] / self._sums["count"])

    def clipped_at(self, is_floor: bool) -> float | None:
        """The stored number at which the weakest values are cut off, or the strongest."""
        if len(self._marks) < 6:  # a few classes, of which any may be the largest
            return None
        end, beside, *_ = self._rising()[:: 1 if is_floor else -1]
        return end if self.share_of(end) >= _CLIP_SHARE and self._outnumbers(end, [beside]) else None

    def fills(self) -> Iterator[float]:
        """The stored numbers that seem to stand for gaps. The values of a clipped map run up to its pile."""
        rising = self._rising()
        if self._is_zero_a_fill(rising):
            yield 0
        for (end, beside, third), is_strong in ((rising[:3], False), (rising[:-4:-1], True)) if len(rising) > 2 else ():
            gap_db, step_db = abs((end - beside) * self._scale), abs((beside - third) * self._scale)
            if self._marks[end] < _LEAST_PILE or (end != 0 and self.share_of(end) < _FILL_SHARE):
                continue
            is_far = gap_db > max(_FAR_DB, 1.5 * step_db)  # and not just the next class
            is_apart = gap_db > max(_APART_DB, _RATIO * step_db) and self._outnumbers(end, [beside])
            is_dense = self._sums["count"] - self._marks[end] >= _MANY  # or the gap may be there by chance
            # Any other number at the weak end, such as −200 dBm, is a way to write that there is no signal.
            if (is_far or (is_apart and is_dense)) if end in _USUAL_FILLS else (is_strong and is_far and is_apart):
                yield end

    def _is_zero_a_fill(self, rising: list[float]) -> bool:
        """Where it is not the weakest value. It may lie among the others, as in a map of margins."""
        count = self._marks[0]
        if count < _LEAST_PILE or (rising[0] == 0 and len(rising) > 1):
            return False
        place = rising.index(0)
        beside = [each for each in rising[max(place - 1, 0) : place + 2] if each]
        is_alone = _RATIO * (self._sums["near_zero"] - count) <= min(count, self._sums["count"] - count)
        is_spike = len(beside) == 2 and self.share_of(0) >= _FILL_SHARE and self._outnumbers(0, beside, by_chance=10)
        return is_spike or (is_alone and self._outnumbers(0, beside))

    def _rising(self) -> list[float]:
        """The marks, from the weakest signal."""
        return sorted(self._marks, reverse=self.quantity.sign * self._scale < 0)

    def _outnumbers(self, stored: float, others: list[float], by_chance: int = 0) -> bool:
        return all(self._marks[stored] > _RATIO * self._marks[other] + by_chance for other in others)

    @property
    def span(self) -> list[float]:
        return sorted(self.value(end(self._marks)) for end in (min, max))

    @property
    def seems_linear(self) -> bool:
        mean = (self.mean - self._offset) * math.copysign(1, self._scale)
        return min(self._marks) >= 0 and mean <= 1 and (len(self._marks) > 2 or 0 < np.ptp(self.span) <= 1)

    def why_implausible(self, across_m: float | None) -> str | None:
        """`across_m` is the size of the area, if it is known. Only beside a mast is every signal strong."""
        (low, high), mean, count = self.span, self.mean, self._sums["count"]
        unit, sign, weakest_mean, strongest, *_ = self.quantity
        is_tiny = across_m is not None and across_m <= _BESIDE_A_MAST_M
        if self._name == "margin_db":
            # The few pixels near a mast make a long tail: upwards in margins, and downwards in losses.
            has_pit = count >= _MANY and low > 20 and mean > 60 and mean - low > max(1.5 * (high - mean), 15)
            if (has_pit and self.clipped_at(is_floor=False) is None) or mean > (120 if is_tiny else 100):
                return "The margins look like path losses."
            if high < 10 and mean < -50:
                return "The margins look like received powers in dBm."
        elif self._name == "rx_power_dbm" and mean > (strongest / 2 if is_tiny else 0):
            return "The mean received power is above 0 dBm."
        elif self._name == "path_loss_db" and mean < (60 if (across_m or 0) > _WIDE_M else 20):
            return "The path losses are too small for an area of this size."
        if sign * mean < sign * weakest_mean:
            return "The signal is too weak for any map, as if a scale were missing."
        if (strong := self._sums["too_strong"]) > max(count / 1000, 4) and not is_tiny:
            return f"{strong:,} values are {'over' if sign > 0 else 'under'} {strongest:g} {unit}."
        return None

    def described(self) -> str:
        return "The values run from {:.6g} to {:.6g}.".format(*self.span)
