"""Diffraction over a smooth earth, written out as ITU-R P.526 and P.452 print it, in km, m and GHz."""

from math import acos, cos, log10, pi, sqrt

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
