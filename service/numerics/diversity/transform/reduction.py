"""Model reduction: thousands of modes as about a hundred that have the same transform.

ln Φ(s, 0) = −Σ μ_k·ln(1 + s·λ_k) is the integral of a function that is smooth in logit λ, over a discrete measure with
the masses μ_k. The nodes and weights of that measure's Gauss rule are the new λ and μ. Direct powers get a second rule.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import Floats

_FEW_MODES = 64
_NODES_PER_LOGIT = 2.2  # the singularities lie π from the axis, so the rule errs by about e^(−4π·this)
_TOP_SHARE = 0.9999  # of the logit's unit, for the strongest mode: the upper tail ends before its pole is that near
NO_CLUSTERS = 1e-13  # a μ for a mode that only carries direct power


class IndependentModes(NamedTuple):
    """Independent modes."""

    powers: Floats  # scattered, in one cluster
    mus: Floats
    direct_powers: Floats  # in one cluster


def reduced(modes: IndependentModes) -> IndependentModes:
    if len(modes.powers) <= _FEW_MODES:
        return modes
    top = int(modes.powers.argmax())
    unit = modes.powers[top] / _TOP_SHARE
    powers, mus, direct_powers = (np.delete(each, top) for each in modes)
    logits = special.logit(powers / unit)
    count = 8 + math.ceil(_NODES_PER_LOGIT * np.ptp(logits))
    # The rule's μ are not whole, which makes a mode three times the work.
    if count * ((1 if (mus % 1).any() else 3) + direct_powers.any()) > len(powers):
        return modes
    nodes, weights = _gauss_rule(logits, mus, count)
    parts = [tuple(each[[top]] for each in modes), (unit * special.expit(nodes), weights, np.zeros(len(nodes)))]
    if direct_powers.any():
        nodes, weights = _gauss_rule(logits, mus * direct_powers, count)
        parts.append((unit * special.expit(nodes), np.full(len(nodes), NO_CLUSTERS), weights / NO_CLUSTERS))
    return IndependentModes._make(map(np.concatenate, zip(*parts, strict=True)))


def _gauss_rule(points: Floats, masses: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights, by Lanczos's method. They are fewer than `count` if the distinct points are."""
    basis = np.zeros((count, len(points)))
    basis[0] = np.sqrt(masses / masses.sum())
    for size in range(1, count):
        work.checkpoint()
        vector = points * basis[size - 1]
        for _ in range(2):  # once is not enough where the rule has all but found a point
            vector -= basis[:size] @ vector @ basis[:size]
        if (length := np.linalg.norm(vector)) < 1e-10:
            basis = basis[:size]
            break
        basis[size] = vector / length
    nodes, vectors = np.linalg.eigh(basis * points @ basis.T)
    kept = np.abs(vectors[0]) > 1e-15
    return nodes[kept], masses.sum() * vectors[0, kept] ** 2
