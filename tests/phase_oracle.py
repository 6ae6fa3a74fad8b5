"""The phase of the laws with α = 2 in mpmath, straight from the densities of the in-phase and quadrature parts.

The mean power is 1 and the maximum Doppler shift 1 Hz. Call it within `mp.workdps`.
"""

from itertools import pairwise

from mpmath import mp
from mpmath.calculus.quadrature import GaussLegendre

_RULE = GaussLegendre(mp)


def peaked_integral(function, low, high):
    """Of a function with one peak, which is found first, since it may be far narrower than the range."""
    left, right = low, high = mp.mpf(low), mp.mpf(high)
    for _ in range(45):
        first, second = left + (right - left) * 0.45, left + (right - left) * 0.55
        left, right = (first, right) if function(first) < function(second) else (left, second)
    peak = (left + right) / 2
    top, cuts = function(peak), {peak}
    for end in (low, high):
        step = end - peak
        while abs(step) > 1e-13 * (high - low) and (abs(step) > 1 or function(peak + step) < 0.5 * top):
            if function(peak + step / 2) > 1e-18 * top:
                cuts.add(peak + step)
            step /= 2
        cuts.add(peak + step)
    return sum(_refined(function, a, b, 1e-14 * top) for a, b in pairwise(sorted(cuts)))


def _refined(function, low, high, tolerance):
    """Away from the peak, nothing is much narrower than a unit."""
    whole, middle = _gauss(function, low, high), (low + high) / 2
    if high - low < 2 or abs(_gauss(function, low, middle) + _gauss(function, middle, high) - whole) < tolerance:
        return whole
    return _refined(function, low, middle, tolerance) + _refined(function, middle, high, tolerance)


def _gauss(function, low, high):
    nodes = _RULE.get_nodes(-1, 1, 4, 80)  # 24 of them
    half = (high - low) / 2
    return half * mp.fsum(weight * function(low + half * (1 + node)) for node, weight in nodes)


class Signal:
    def __init__(self, fading, direct_phase_deg=0):
        self.means = (0, 0)
        if "k_factor_db" in fading:
            k, self.n = 10 ** (mp.mpf(fading["k_factor_db"]) / 10), mp.mpf(fading.get("mu", 1))
            self.variances = (1 / (2 * self.n * (1 + k)),) * 2
            self.means = [mp.sqrt(k / (1 + k)) * part for part in self.direction(direct_phase_deg)]
        else:
            eta = mp.mpf(fading["q"]) ** 2 if "q" in fading else mp.mpf(fading["eta"])
            self.n = 2 * mp.mpf(fading.get("mu", 0.5))
            self.variances = eta / (self.n * (1 + eta)), 1 / (self.n * (1 + eta))

    @staticmethod
    def direction(phase_deg):
        return mp.cospi(mp.mpf(phase_deg) / 180), mp.sinpi(mp.mpf(phase_deg) / 180)

    def part(self, index, x):
        n, mean, variance = self.n, self.means[index], self.variances[index]
        kappa = mean * x / variance
        gaussian = abs(x) ** (n - 1) * mp.exp(-(x * x + mean**2) / (2 * variance))
        bessel = mp.cosh(kappa) if n == 1 else mp.hyp0f1(n / 2, kappa**2 / 4, maxterms=10**6)
        return gaussian * bessel * 2 / (1 + mp.exp(-2 * kappa)) / ((2 * variance) ** (n / 2) * mp.gamma(n / 2))

    def polar(self, r, phase_deg):
        cos, sin = self.direction(phase_deg)
        return r * self.part(0, r * cos) * self.part(1, r * sin)

    def envelope(self, r):
        """The textbook κ-μ and η-μ densities."""
        n, (vx, vy), direct = self.n, self.variances, self.means[0] ** 2 + self.means[1] ** 2
        if direct:
            rest = mp.exp(-(r * r + direct) / (2 * vx)) * mp.hyp0f1(n, direct * (r / (2 * vx)) ** 2, maxterms=10**6)
        else:
            rest = mp.exp(-r * r * (1 / vx + 1 / vy) / 4) * mp.hyp0f1((n + 1) / 2, (r * r * (1 / vx - 1 / vy) / 8) ** 2)
        return 2 * r ** (2 * n - 1) * rest / ((4 * vx * vy) ** (n / 2) * mp.gamma(n))

    def across(self, phase_deg):
        """The deviation of r·θ̇."""
        cos, sin = self.direction(phase_deg)
        return mp.pi * mp.sqrt(2 * (self.variances[0] * sin**2 + self.variances[1] * cos**2))

    def over_envelope(self, function, r_min=0, r_max=None):
        high = mp.log(r_max or r_min + 12)
        low = mp.log(r_min) if r_min else min(high, -40) - 45 / (2 * self.n - 1)
        return peaked_integral(lambda t: mp.exp(t) * function(mp.exp(t)), low, high)

    def gpcr(self, phase_deg, r_min=0, r_max=None):
        band = self.over_envelope(self.envelope, r_min, r_max)
        crossings = self.over_envelope(lambda r: self.polar(r, phase_deg) / r, r_min, r_max)
        return {
            "rate_hz": [self.across(phase_deg) / mp.sqrt(2 * mp.pi) * crossings / band],
            "phase_pdf": [self.over_envelope(lambda r: self.polar(r, phase_deg))],
            "band_probability": band,
        }

    def fm_noise(self, rate, phase_deg):
        """The density at `rate` and the cdf at its negative; and both at `rate` for upward crossings."""
        s, rate = self.across(phase_deg), mp.mpf(rate)

        def at_crossings(weight):
            return self.over_envelope(lambda r: self.polar(r, phase_deg) / r * weight(r / s))

        total = at_crossings(lambda _: 1)
        pdf, tail = (self._circular_noise if self.variances[0] == self.variances[1] else self._elliptic_noise)(rate)
        return {
            "pdf": pdf,
            "tail": tail,
            "pdf_at_upcrossing": at_crossings(lambda w: rate * w * w * mp.exp(-((rate * w) ** 2) / 2)) / total,
            "cdf_at_upcrossing": at_crossings(lambda w: -mp.expm1(-((rate * w) ** 2) / 2)) / total,
        }

    def _circular_noise(self, rate):
        s = self.across(0)
        pdf = self.over_envelope(lambda r: self.envelope(r) * mp.npdf(rate, 0, s / r))
        return pdf, self.over_envelope(lambda r: self.envelope(r) * mp.ncdf(-rate * r / s))

    def _elliptic_noise(self, rate):
        """At each phase r² is a gamma variable, which is integrated in closed form."""
        n, (vx, vy) = self.n, self.variances

        def at(log_tan, is_tail):
            angle = mp.atan(mp.exp(log_tan))
            cos, sin = 1 / mp.hypot(1, mp.exp(log_tan)), mp.sin(angle)
            decay = (cos**2 / vx + sin**2 / vy) / 2
            weight = 2 * (cos * sin / decay) ** n * mp.gamma(n) / ((4 * vx * vy) ** (n / 2) * mp.gamma(n / 2) ** 2)
            unit = 2 * mp.pi * mp.sqrt(decay * (vx * sin**2 + vy * cos**2))
            x = 1 / (1 + (rate / unit) ** 2)
            if is_tail:
                return weight * mp.betainc(n, 0.5, 0, x, regularized=True) / 2
            return weight * x ** (n + 0.5) / (unit * mp.beta(n, 0.5))

        cuts = [-50, -30, -20, -14, *(step / 2 for step in range(-20, 21)), 14, 20, 30, 50]
        return [
            sum(_gauss(lambda t, is_tail=is_tail: at(t, is_tail), mp.mpf(a), mp.mpf(b)) for a, b in pairwise(cuts))
            for is_tail in (False, True)
        ]
