"""Integrals over the envelope and over the phase, for the laws whose phase has no closed form."""

import math
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from service.numerics.arrays import EPSILON, Floats, Indices, in_passes, log
from service.numerics.calculus.quadrature import Panels, find_support, integrate
from service.numerics.fading.phase.model import LogValues

LogFactor = Callable[[Indices, Floats], Floats]  # of rows (panels,) and nodes (nodes, panels)
_Function = TypeVar("_Function", bound=Callable[..., Any])

_TOLERANCE = 1e-10
_ROWS_PER_PASS = 1024  # bounds the memory of a long list
_LONGEST_MEMOIZED = 1024
_FAR_CUTS = -(4.0 ** np.arange(30))[:, None]  # at n = ½ + ε the integrand falls by one neper in 1/2ε
_LOGIT_CUTS = np.array([3, 6, 9, 12, 18, 26, 36, 50, 90, 160.0])


def memoized(function: _Function) -> _Function:
    """Keeps recent results in the process. Arguments are positional, and arrays count by their values."""

    @lru_cache(maxsize=256)
    def by_value(*arguments: Any) -> Any:
        return function(*(np.frombuffer(each) if isinstance(each, bytes) else each for each in arguments))

    @wraps(function)
    def wrapper(*arguments: Any) -> Any:
        if any(isinstance(each, np.ndarray) and each.size > _LONGEST_MEMOIZED for each in arguments):
            return function(*arguments)
        return by_value(*(each.astype(float).tobytes() if isinstance(each, np.ndarray) else each for each in arguments))

    return cast(_Function, wrapper)


class EnvelopeRange(NamedTuple):
    """A range of ln u under the radial part u^2n·exp(−(u − p)²/2), as offsets from an anchor at its likeliest point."""

    n: float
    direct: float
    log_anchor: float
    below: float
    above: float

    @classmethod
    def between(cls, r_min: float, r_max: float, log_sigma: float, n: float, direct: float) -> "EnvelopeRange":
        low, high = (log(np.array([r_min, r_max])) - log_sigma).tolist()
        log_anchor = min(max(math.log(2 * n + direct**2) / 2, low), high)
        below, above = low - log_anchor, high - log_anchor
        if r_max < 2 * r_min:  # a difference of logarithms would lose a narrow band's width
            above = below + math.log1p((r_max - r_min) / r_min)
        # Every integrand falls at least as a unit Gaussian from here on, and is followed for 50 nepers.
        beyond = math.exp(log_anchor) - (direct + math.sqrt(2 * n + 2) + 1)
        reach = 10 - beyond if beyond < 0 else 100 / (beyond + math.hypot(beyond, 10))
        return cls(n, direct, log_anchor, below, min(above, float(np.logaddexp(0, math.log(reach) - log_anchor))))

    @property
    def log_radial_at_anchor(self) -> float:
        return 2 * self.n * self.log_anchor - (math.exp(self.log_anchor) - self.direct) ** 2 / 2


def over_envelope(
    band: EnvelopeRange, log_factor: LogFactor, count: int, power: int = 0, log_rates: Floats | None = None
) -> LogValues:
    """For each row, ∫ radial part · u^power · factor d(ln u), over the radial part at the anchor.

    The integrand must have one peak. With `log_rates`, the factor may turn as low as u = 1/rate.
    """
    anchor, slope = math.exp(band.log_anchor), 2 * band.n + power
    # Below u = e^−12 nothing is left but the power of u.
    flat = -12 - band.log_anchor - np.maximum(np.zeros(count) if log_rates is None else log_rates, 0)
    lowest = np.maximum(np.minimum(flat, 0) - (45 / slope if slope else math.inf), band.below)

    def one_pass(part: slice) -> tuple[Floats, Floats]:
        def integrand(rows: Indices, offset: Floats) -> Floats:
            step = anchor * np.expm1(offset)
            radial = slope * offset - step * (step / 2 + (anchor - band.direct))
            return (radial + log_factor(part.start + rows, band.log_anchor + offset))[None]

        low = lowest[part]
        support = find_support(integrand, low, np.full(len(low), band.above), hint=np.zeros(len(low)))
        start = low if slope < 0.5 else support.low  # a tail that is long enough counts however low it is
        even = support.low + (support.high - support.low) * np.linspace(0, 1, 5)[:, None]
        cuts = np.clip(np.vstack([start, even, np.repeat(_FAR_CUTS, len(low), axis=1)]), start, support.high)
        rounding = np.minimum(16 * EPSILON * (np.abs(support.peak[0]) + band.direct), 1)
        (logs,), (errors,) = integrate(integrand, Panels.between(cuts), _TOLERANCE + rounding, len(low))
        return logs, errors + rounding

    return LogValues(*in_passes(one_pass, count, _ROWS_PER_PASS)).times(power * band.log_anchor)


def over_quadrant(log_pdf: Callable[[Indices, Floats, Floats], Floats], count: int) -> LogValues:
    """For each row, ∫ pdf(rows, cos θ, sin θ) dθ from 0 to π/2.

    The variable is ln tan²θ, in which a peak beside an axis is as wide as any other.
    """
    cuts = np.concatenate([-_LOGIT_CUTS, [0], _LOGIT_CUTS])[:, None]

    def one_pass(part: slice) -> tuple[Floats, Floats]:
        def integrand(rows: Indices, logit: Floats) -> Floats:
            log_cos = -np.logaddexp(0, logit) / 2
            log_sin = log_cos + logit / 2
            log_values = log_pdf(part.start + rows, np.exp(log_cos), np.exp(log_sin))
            return (log_values + log_cos + log_sin - math.log(2))[None]

        size = min(part.stop, count) - part.start
        (logs,), (errors,) = integrate(integrand, Panels.between(np.repeat(cuts, size, axis=1)), _TOLERANCE, size)
        return logs, errors

    return LogValues(*in_passes(one_pass, count, _ROWS_PER_PASS))
