"""Many adaptive integrals at once, of positive functions given by their logarithms.

Each integral is a "row". An integrand takes the row of each panel, shape (panels,), and nodes, shape
(nodes, panels), and returns logarithms of shape (components, nodes, panels). A row's result does not
depend on the other rows of the call.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from service.numerics import work
from service.numerics.arrays import Floats, Indices, log
from service.numerics.calculus import gauss

LogIntegrand = Callable[[Indices, Floats], Floats]

NEGLIGIBLE = 30.0  # nepers below the peak: 1e-13, four digits under the tolerance of a table
_FLOOR = -1e300  # stands in for -inf, which cannot be subtracted from itself
_NODES_PER_CALL = 40_000  # keeps temporaries in the processor's cache

# glibc returns freed memory to the system, and takes a page fault for each page when it is next wanted, until it has
# once seen a larger block freed (mallopt(3), M_MMAP_THRESHOLD). These 4 MB are never touched.
np.empty(2**19)


@dataclass(frozen=True)
class Panels:
    rows: Indices
    low: Floats
    high: Floats

    @classmethod
    def between(cls, breakpoints: Floats, rows: Indices | None = None) -> "Panels":
        """The non-empty intervals of each column of breakpoints, which need not be sorted."""
        ordered = np.sort(breakpoints, axis=0)
        step, column = np.nonzero(ordered[1:] > ordered[:-1])
        return cls(column if rows is None else rows[column], ordered[step, column], ordered[step + 1, column])

    def halved(self, chosen: Indices) -> "Panels":
        rows, low, high = self.rows[chosen], self.low[chosen], self.high[chosen]
        middle = (low + high) / 2
        return Panels(np.concatenate([rows, rows]), np.concatenate([low, middle]), np.concatenate([middle, high]))


def integrate(
    integrand: LogIntegrand,
    panels: Panels,
    tolerance: Floats | float,
    row_count: int,
    *,
    nodes: int = 20,
    most_splits: int = 60,
    power_at_zero: float = 0.0,
    least_decay: float = 1e-2,
) -> tuple[Floats, Floats]:
    """The logarithm of each integral and its relative error, both of shape (components, rows).

    `tolerance` is relative and broadcasts to that shape. A row stops after `most_splits` bisections, met
    or not. With `power_at_zero`, panels that end at 0 expect a factor |x|**power_at_zero. For `least_decay`
    see gauss.sum_and_error. By default, the splits suffice to close in on one point to a double's 53 bits.
    """
    value, error, shift = _apply_rules(integrand, panels, nodes, power_at_zero, least_decay)
    shape = (len(value), row_count)
    offsets = np.arange(len(value))[:, None] * row_count
    scale, total, total_error = np.full(shape, _FLOOR), np.zeros(shape), np.zeros(shape)
    splits = np.zeros(row_count, dtype=np.intp)

    def by_row(values: Floats) -> Floats:
        return np.asarray(np.bincount(slots, values.ravel(), total.size), dtype=float).reshape(shape)

    while True:
        slots = (offsets + panels.rows).ravel()
        previous, scale = scale, np.where(total > 0, scale, _FLOOR)
        np.maximum.at(scale.reshape(-1), slots, shift.ravel())
        rescale = np.exp(np.minimum(previous - scale, 0.0))
        total *= rescale
        total_error *= rescale
        factor = np.exp(shift - scale.take(panels.rows, axis=1))
        value, error = value * factor, error * factor

        whole = total + by_row(value)
        allowed = tolerance * (whole + 1e-300)
        rough = (error > allowed.take(panels.rows, axis=1)).any(axis=0) & (splits[panels.rows] < most_splits)
        (chosen,) = rough.nonzero()
        if not len(chosen):
            return log(whole) + scale, (total_error + by_row(error)) / (whole + 1e-300)
        total += by_row(value * ~rough)
        total_error += by_row(error * ~rough)
        splits += np.bincount(panels.rows[chosen], minlength=row_count)
        panels = panels.halved(chosen)
        value, error, shift = _apply_rules(integrand, panels, nodes, power_at_zero, least_decay)


def _apply_rules(
    integrand: LogIntegrand, panels: Panels, nodes: int, power: float, least_decay: float
) -> tuple[Floats, Floats, Floats]:
    """Each panel's sum and error, both divided by exp(shift), and that shift."""
    regular = gauss.lobatto(nodes)
    step = _NODES_PER_CALL // nodes
    parts = []
    for start in range(0, len(panels.rows), step):
        work.checkpoint()
        part = slice(start, start + step)
        rows, low, high = panels.rows[part], panels.low[part], panels.high[part]
        width = high - low
        x = low + regular.nodes[:, None] * width
        if power:
            singular, at_zero = gauss.jacobi(nodes, power), np.flatnonzero((low == 0) | (high == 0))
            x[:, at_zero] = singular.nodes[:, None] * (low + high)[at_zero]
        log_values = integrand(rows, x)
        shift = np.maximum(log_values.max(axis=1), _FLOOR)
        values = log_values - shift[:, None]
        np.exp(values, out=values)
        projected = regular.projection @ values
        if power:
            projected[:, :, at_zero] = singular.projection @ values[:, :, at_zero]
        parts.append((*gauss.sum_and_error(projected * width, least_decay), shift))
    if len(parts) == 1:
        return parts[0]
    value, error, shift = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
    return value, error, shift


@dataclass(frozen=True)
class Support:
    """For each row, the interval outside which an integrand is negligible."""

    low: Floats
    high: Floats
    peak_at: Floats  # of the first component
    peak: Floats  # (components, rows)

    def panels(self, *breakpoints: Floats) -> Panels:
        """That cover it, split at those of the breakpoints that lie inside."""
        return Panels.between(np.clip(np.vstack([self.low, self.high, *breakpoints]), self.low, self.high))


def find_support(integrand: LogIntegrand, low: Floats, high: Floats, hint: Floats, samples: int = 20) -> Support:
    """Zoom each row in on the interval outside which every component is negligible.

    `hint` is always among the samples: a place where a peak too narrow for the grid may stand.
    """
    low, high, peak_at = low.astype(float), high.astype(float), low.astype(float)
    peak = np.empty((0, len(low)))
    grid = (np.arange(samples) / (samples - 1))[:, None]
    rows = np.arange(len(low))
    for zoom in range(40):  # each narrows by about 3 or more, so these exhaust a double
        work.checkpoint()
        start, column = low[rows], np.arange(len(rows))
        span = high[rows] - start
        x = start + grid * span
        position = (hint[rows] - start) / (span + 1e-300) * (samples - 1)
        (inside,) = ((position > 0) & (position < samples - 1)).nonzero()
        nearest = np.minimum(np.maximum(np.rint(position[inside]), 1.0), samples - 2.0)
        x[nearest.astype(np.intp), inside] = hint[rows[inside]]
        values = np.maximum(integrand(rows, x), _FLOOR)
        highest = values.max(axis=1)
        wanted = np.logical_or.reduce(_may_matter(values, highest[:, None] - NEGLIGIBLE))
        first = np.maximum(wanted.argmax(axis=0) - 1, 0)
        last = np.minimum(samples - wanted[::-1].argmax(axis=0), samples - 1)
        low[rows], high[rows], peak_at[rows] = x[first, column], x[last, column], x[values[0].argmax(axis=0), column]
        if zoom == 0:
            peak = highest
        peak[:, rows] = highest
        rows = rows[last - first < 0.3 * samples]  # a wider share has half a dozen samples on the peak
        if not len(rows):
            break
    return Support(low, high, peak_at, peak)


def _may_matter(values: Floats, threshold: Floats) -> np.ndarray:
    """Samples above the threshold, and local maxima steep enough that their true peak could be."""
    padded = np.concatenate([values[:, 1:2], values, values[:, -2:-1]], axis=1)
    before, after = padded[:, :-2], padded[:, 2:]
    summit = values >= np.maximum(before, after)
    reach: np.ndarray = values + summit * (values - np.minimum(before, after)) >= threshold
    return np.asarray(reach & ((values > _FLOOR) | (threshold <= _FLOOR)))
