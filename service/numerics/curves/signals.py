"""Names for fade curves, with Doppler and the common power taken out, so that many requests share one.

Levels are in nepers about branch 1's scale.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.tabulation import TabulatedCurve


class Derived:
    """A curve that is still to be made. Subclasses are frozen dataclasses with eq=False, told apart by their repr."""

    @property
    def parts(self) -> tuple["Signal", ...]:
        """The signals whose curves this one is made from."""
        return ()

    @cached_property
    def identity(self) -> str:
        return repr(self)

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Derived) and self.identity == other.identity


class Recipe(Derived):
    """Slow to make, so its table is memoized."""

    @property
    def work(self) -> float:
        """Roughly in microseconds, without the parts."""
        return 30_000

    @property
    def shared_steps(self) -> tuple["Recipe", ...]:
        """Work that several recipes do only once between them. Such a step has no table."""
        return ()

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        raise NotImplementedError


class Blend(Derived):
    """A formula in its parts, which is cheap enough to work out at each reading."""

    def blend(self, *parts: FadeCurve) -> FadeCurve:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Refined(Derived):
    """The slow curve is made only if a level is asked for at which the quick one is rough."""

    quick: "Signal"
    slow: "Signal"

    @property
    def parts(self) -> tuple["Signal", ...]:
        return (self.quick,)


Signal = FadeCurve | Recipe | Blend | Refined  # a closed form is its own name


def derived(make: Callable[[Signal], Signal], part: Signal) -> Signal:
    """A curve that reads its part at all levels is made of the quick curve first, and refined as a whole."""
    return Refined(make(part.quick), make(part.slow)) if isinstance(part, Refined) else make(part)


def recipes_in(signal: Signal) -> Iterator[Recipe]:
    if isinstance(signal, Recipe):
        yield signal
    if isinstance(signal, Derived):
        for part in signal.parts:
            yield from recipes_in(part)
