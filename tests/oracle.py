"""Combiner statistics by brute force, straight from the formulas. It shares no code or method with the service.

The outage integrates the non-central chi-square cdf. The LCR takes (4.14) and (4.16) as printed, on a mesh
graded towards each hard place in θ, under SciPy's adaptive rule in y.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, special

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_GRADING = np.concatenate([2.0 ** -np.arange(1, 34), 2.0 ** -np.arange(1, 12, 0.25), np.linspace(0, 1, 25)[1:]])
_ORDER = {"sc": math.inf, "egc": 1, "mrc": 2}


def correlation_terms(request):
    """ρ, ρ′, ρ″ and b for a Doppler of 1 Hz, with ρ made real."""
    separation, scattering = request["separation"], request.get("scattering") or {}
    azimuths = np.arange(4096) * (2 * math.pi / 4096)
    weights = np.exp(scattering.get("kappa", 0) * np.cos(azimuths - math.radians(scattering.get("mean_angle_deg", 0))))
    if "angles_deg" in scattering:
        azimuths, weights = np.radians(scattering["angles_deg"]), 10 ** (np.array(scattering["powers_db"]) / 10)
    weights /= weights.sum()
    shifts = 2 * math.pi * (np.cos(azimuths) - weights @ np.cos(azimuths))
    b = weights @ shifts**2
    if separation["kind"] == "power_correlation":
        rho = math.sqrt(separation["coefficient"])
        return rho, 0j, -b * rho + 0j, b
    paths = separation["spacing_wavelengths"] * np.cos(azimuths - math.radians(separation["axis_angle_deg"]))
    phases = np.exp(-2j * math.pi * paths)
    phases /= np.exp(1j * np.angle(weights @ phases))
    return (weights @ phases).real, weights @ (1j * shifts * phases), -weights @ (shifts**2 * phases), b


class Oracle:
    def __init__(self, request, combiner, level_db):
        branches = request["branches"]
        self.mu = mu = branches[0].get("mu", branches[0].get("m", 1))
        self.alphas = [branch.get("alpha", 2) for branch in branches]
        self.log_scales = [
            branch.get("mean_power_db", 0) * math.log(10) / 20
            - (math.log(special.poch(mu, 2 / alpha)) / 2 - math.log(mu) / alpha)
            for branch, alpha in zip(branches, self.alphas, strict=True)
        ]
        self.rho, self.first, self.second, self.b = correlation_terms(request)
        self.s, self.order = 1 - self.rho**2, _ORDER[combiner]
        self.log_r = level_db * math.log(10) / 20 + (combiner == "egc") * math.log(2) / 2

    def _u(self, branch, log_r):
        return math.sqrt(self.mu) * np.exp(
            np.clip(self.alphas[branch] / 2 * (log_r - self.log_scales[branch]), -300, 100)
        )

    def _contour(self, y):
        if math.isinf(self.order):
            log_r1, w1, w2 = self.log_r - np.maximum(y, 0), 1.0 * (y < 0), 1.0 * (y >= 0)
        else:
            log_r1 = self.log_r - np.logaddexp(0, self.order * y) / self.order
            w1, w2 = special.expit(-self.order * y), special.expit(self.order * y)
        return self._u(0, log_r1), self._u(1, log_r1 + y), w1, w2

    def _log_gamma_density(self, u):
        return 2 * self.mu * np.log(u) - u * u - math.lgamma(self.mu)

    def outage(self):
        def integrand(y):
            u1, u2, _, w2 = self._contour(y)
            centrality = np.minimum(2 * self.rho**2 * u1**2 / self.s, 1e7)
            below = special.chndtr(np.minimum(2 * u2**2 / self.s, 1e8), 2 * self.mu, centrality)
            return self.alphas[0] * w2 * np.exp(self._log_gamma_density(u1)) * below

        return _integrate(integrand, integrand)

    def rate(self):
        def sketch(y):
            u1, u2, w1, w2 = self._contour(y)
            kappa = 2 * self.rho * u1 * u2 / self.s
            logs = 2 * self.mu * np.log(u1 * u2) - (u1 - u2) ** 2 / self.s - 2 * u1 * u2 / (1 + self.rho)
            logs += np.log(w1 / u1 + w2 / u2) - (self.mu - 0.5) * np.log(self.mu + kappa)
            return np.exp(logs - logs.max())

        return _integrate(self._over_theta, sketch)

    def _over_theta(self, y):
        (u1, u2, w1, w2), (alpha1, alpha2), rho, s, mu = self._contour(y), self.alphas, self.rho, self.s, self.mu
        a1, a2 = 2 * w1 / (alpha1 * u1), 2 * w2 / (alpha2 * u2)
        scale = max(a1, a2)
        a1, a2 = a1 / scale, a2 / scale

        def mean(theta):
            turn = np.exp(1j * theta)
            m1 = (-self.first.conjugate() * (u2 * turn - rho * u1)).real / s
            return a1 * m1 + a2 * (self.first * (u1 / turn - rho * u2)).real / s

        def upward(theta):
            variance = (self.b - abs(self.first) ** 2 / s) / 2
            covariance = ((-self.second - self.first**2 * rho / s) * np.exp(-1j * theta)).real / 2
            deviation = np.sqrt(np.maximum((a1 * a1 + a2 * a2) * variance + 2 * a1 * a2 * covariance, 1e-200))
            z = np.clip(mean(theta) / deviation, -50, 50)
            value = deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi) + mean(theta) * special.ndtr(z)
            return value * np.exp(-4 * rho * u1 * u2 * np.sin(theta / 2) ** 2 / s)

        ends = upward(np.array([0, math.pi])).sum()
        if mu == 0.5:
            inner = ends / 2 * math.sqrt(math.pi)
        else:
            at_0, at_90, at_180 = mean(np.array([0, math.pi / 2, math.pi]))
            centre = (at_0 + at_180) / 2
            swing = complex(at_0 - centre, at_90 - centre)
            kinks = []
            if abs(swing) > abs(centre):
                kinks = [
                    abs(math.remainder(np.angle(swing) + sign * math.acos(-centre / abs(swing)), 2 * math.pi))
                    for sign in (1, -1)
                ]
            inner = 0
            for start, direction in ((0, 1), (math.pi, -1)):  # each half from its own zero of sin θ
                near = [abs(kink - start) + sign * _GRADING[:22] for kink in kinks for sign in (1, -1)]
                edges = np.unique(
                    np.clip(np.concatenate([[0], _GRADING * math.pi / 2, *near]), _GRADING.min(), math.pi / 2)
                )
                half_widths = np.diff(edges)[:, None] / 2
                offsets = edges[:-1, None] + half_widths * (1 + _NODES)
                theta = start + direction * offsets
                values = (upward(theta) + upward(-theta)) / 2 * np.sin(offsets) ** (2 * mu - 2)
                inner += (values * half_widths * _WEIGHTS).sum()
            inner = (inner + ends * edges[0] ** (2 * mu - 1) / (2 * mu - 1)) / math.gamma(mu - 0.5)
        log_density = 2 * mu * math.log(u1 * u2) - (u1 - u2) ** 2 / s - 2 * u1 * u2 / (1 + rho) - mu * math.log(s)
        return alpha1 * alpha2 * math.exp(log_density - math.lgamma(mu) + math.log(scale)) / math.sqrt(math.pi) * inner


def _integrate(integrand, sketch):
    """The integral over y and its relative error. A dense scan finds where the integrand lives and bends."""
    grid = np.sinh(np.linspace(-6.2, 6.2, 40_001))
    values = sketch(grid)
    alive = np.flatnonzero(values > 1e-15 * values.max())
    if not len(alive):
        return 0.0, 0.0
    low, high = max(alive[0] - 1, 0), min(alive[-1] + 1, len(grid) - 1)
    variation = np.cumsum(np.abs(np.diff(values, prepend=0)))
    quantiles = np.searchsorted(variation, variation[-1] * special.expit(np.linspace(-20, 20, 21)))
    cuts = np.unique(np.clip([*np.linspace(low, high, 12).astype(int), *quantiles, len(grid) // 2], low, high))
    rough = sum((b - a) * integrand((a + b) / 2) for a, b in pairwise(grid[cuts]))
    parts = [
        integrate.quad(integrand, a, b, epsabs=1e-12 * rough, epsrel=1e-11, limit=60, full_output=True)[:2]
        for a, b in pairwise(grid[cuts])
    ]
    total, error = np.sum(parts, axis=0)
    return total, error / (total or 1)
