"""Newton interpolation of noisy values at uneven nodes, with an adaptive stencil and an error for each interval."""

from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Floats, Indices

_MOST_NODES = 8  # of one polynomial: with more, the noise grows faster than the fit improves


class Stencils(NamedTuple):
    """For each interval, the run of nodes around it whose polynomial errs least."""

    nodes: Floats
    differences: Floats  # (order, first node): the divided differences
    starts: Indices
    counts: Indices
    truncation: Floats  # as the next node on either side would change it
    noise: Floats  # a standard error

    @classmethod
    def through(cls, nodes: Floats, values: Floats, errors: Floats) -> "Stencils":
        total = len(nodes)
        differences = np.zeros((_MOST_NODES + 1, total))
        differences[0] = values
        for order in range(1, min(_MOST_NODES + 1, total)):
            differences[order, :-order] = np.diff(differences[order - 1])[: total - order] / (
                nodes[order:] - nodes[:-order]
            )
        middles, intervals = (nodes[1:] + nodes[:-1]) / 2, np.arange(total - 1)
        options = []
        for count in range(2, min(_MOST_NODES, total - 1) + 1):
            starts = np.clip(intervals - np.arange(count - 1)[:, None], 0, total - count)
            members = np.arange(total - count + 1)[:, None] + np.arange(count)
            gaps = (nodes[members, None] - nodes[members][:, None] + np.eye(count)).prod(axis=2)
            offsets = middles[:, None] - nodes[members[starts]]
            product = offsets.prod(axis=2)
            noise = np.linalg.norm(product[..., None] / offsets / gaps[starts] * errors[members[starts]], axis=2)
            beyond = np.abs(differences[count, np.stack([np.maximum(starts - 1, 0), starts])]).max(axis=0)
            if count > 3:  # one small term may be luck, so the last that was used counts too
                beyond = np.maximum(beyond, np.abs(differences[count - 1, starts]) / np.abs(offsets).max(axis=2) / 3)
            options.append(np.stack([starts, np.full(starts.shape, count), beyond * np.abs(product), noise]))
        choices = np.concatenate(options, axis=1)
        starts, counts, truncation, noise = choices[:, (choices[2] + choices[3]).argmin(axis=0), intervals]
        # All nodes share their random numbers, so their errors need not average out.
        noise = np.maximum(noise, (errors[1:] + errors[:-1]) / 2)
        return cls(nodes, differences, starts.astype(np.intp), counts.astype(np.intp), truncation, noise)

    def interval_of(self, points: Floats) -> Indices:
        """Of each column of points, which lies within one."""
        return np.asarray(np.searchsorted(self.nodes[1:-1], points.mean(axis=0)))

    def __call__(self, points: Floats) -> Floats:
        intervals = self.interval_of(points)
        starts, counts = self.starts[intervals], self.counts[intervals]
        result = np.zeros_like(points)
        for order in reversed(range(_MOST_NODES)):
            offsets = points - self.nodes.take(starts + order, mode="clip")
            result = result * offsets + np.where(order < counts, self.differences[order, starts], 0)
        return result
