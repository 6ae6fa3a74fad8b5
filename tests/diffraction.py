"""Diffraction over a smooth earth and over a profile, as ITU-R P.526 and P.452 print it, in km, m and GHz."""

from itertools import pairwise
from math import acos, cos, exp, log10, pi, sqrt

RADIUS_KM = 8495


def _first_term_db(d, f, h1, h2, a):
    s = (0.054 / f) ** 2
    k = 0.036 * (a * f) ** (-1 / 3) * (441 + s) ** -0.25 * (484 + s) ** 0.5
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (f / a**2) ** (1 / 3) * d

    def gain_db(h):
        b = 0.9575 * beta**2 * (f**2 / a) ** (1 / 3) * h
        g = 17.6 * sqrt(b - 1.1) - 5 * log10(b - 1.1) - 8 if b > 2 else 20 * log10(b + 0.1 * b**3)
        return max(g, 2 + 20 * log10(k))

    distance_db = 11 + 10 * log10(x) - 17.6 * x if x >= 1.6 else -20 * log10(x) - 5.6488 * x**1.425
    return -distance_db - gain_db(h1) - gain_db(h2)


def smooth_earth_db(distance_m, frequency_mhz, h1, h2):
    d, f, a = distance_m / 1000, frequency_mhz / 1000, RADIUS_KM
    if d >= sqrt(0.002 * a) * (sqrt(h1) + sqrt(h2)):
        return _first_term_db(d, f, h1, h2, a)
    c, m = (h1 - h2) / (h1 + h2), 250 * d**2 / (a * (h1 + h2))
    b = 2 * sqrt((m + 1) / (3 * m)) * cos(pi / 3 + acos(1.5 * c * sqrt(3 * m / (m + 1) ** 3)) / 3)
    d1 = d * (1 + b) / 2
    d2 = d - d1
    h = ((h1 - 500 * d1**2 / a) * d2 + (h2 - 500 * d2**2 / a) * d1) / d
    needed_m = 17.456 * sqrt(d1 * d2 * 0.2998 / f / d)
    return max(1 - h / needed_m, 0) * max(_first_term_db(d, f, h1, h2, 500 * (d / (sqrt(h1) + sqrt(h2))) ** 2), 0)


def _bullington_db(d, f, inner, h1, h2):
    def v_at(x, y):
        return (y - (h1 * (d - x) + h2 * x) / d) * sqrt(0.002 * d * f / (0.2998 * x * (d - x)))

    bulged = [(x, g + 500 * x * (d - x) / RADIUS_KM) for x, g in inner]
    s1, s2 = max((e - h1) / x for x, e in bulged), max((e - h2) / (d - x) for x, e in bulged)
    if s1 < (h2 - h1) / d:
        v = max(v_at(x, e) for x, e in bulged)
    else:
        x = (h2 - h1 + s2 * d) / (s1 + s2)
        v = v_at(x, h1 + s1 * x)
    j = 6.9 + 20 * log10(sqrt((v - 0.1) ** 2 + 1) + v - 0.1) if v > -0.78 else 0
    return j + (1 - exp(-j / 6)) * (10 + 0.02 * d)


def profile_db(distance_m, frequency_mhz, elevations, mast1, mast2):
    d, f, h1, h2 = distance_m / 1000, frequency_mhz / 1000, elevations[0] + mast1, elevations[-1] + mast2
    points = [(d * i / (len(elevations) - 1), g) for i, g in enumerate(elevations)]
    v1 = sum((x - x0) * (g + g0) for (x0, g0), (x, g) in pairwise(points))
    v2 = sum((x - x0) * (g * (2 * x + x0) + g0 * (x + 2 * x0)) for (x0, g0), (x, g) in pairwise(points))
    low1, low2, inner = (2 * v1 * d - v2) / d**2, (v2 - v1 * d) / d**2, points[1:-1]
    over = [(x, g - (h1 * (d - x) + h2 * x) / d) for x, g in inner]
    if (highest := max(o for _, o in over)) > 0:
        p1, p2 = max(o / x for x, o in over), max(o / (d - x) for x, o in over)
        low1, low2 = low1 - highest * p1 / (p1 + p2), low2 - highest * p2 / (p1 + p2)
    heights = h1 - min(low1, elevations[0]), h2 - min(low2, elevations[-1])
    level_db = _bullington_db(d, f, [(x, 0) for x, _ in inner], *heights)
    return _bullington_db(d, f, inner, h1, h2) + max(smooth_earth_db(distance_m, frequency_mhz, *heights) - level_db, 0)
