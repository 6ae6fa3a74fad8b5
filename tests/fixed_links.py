"""Fixed links for tests: an example, random draws, and the laws written again, one link at a time, in mpmath."""

import csv
import math
import random
from pathlib import Path

import mpmath as mp

import service.numerics.propagation.coefficients as coefficients

YEAR_S = 365.25 * 86400
VIGANTS = {"method": "vigants", "climate_factor": 1}
P530_17 = {"method": "p530_17", "dn1": -350, "latitude_deg": 47, "tx_altitude_m": 420, "rx_altitude_m": 510}
P530_18 = {
    "method": "p530_18",
    "geoclimatic_factor": 3e-5,
    "dn75": 35,
    "terrain_altitude_m": 350,
    "latitude_deg": 47,
    "tx_altitude_m": 420,
    "rx_altitude_m": 510,
}
HOP = {
    "frequency_mhz": 11000,
    "distance_m": 15000,
    "polarization": "horizontal",
    "tx_power_dbm": 20,
    "tx_gain_dbi": 36,
    "rx_gain_dbi": 36,
    "sensitivity_dbm": -68,
    "rain_rate_mm_h": 60,
    "multipath": P530_17,
}
_P838 = list(csv.DictReader((Path(coefficients.__file__).parent / "p838.csv").read_text().splitlines()[1:]))


def without(request, *names):
    return {name: value for name, value in request.items() if name not in names}


def _p838(quantity, ghz):
    rows = [
        {key: float(row[key]) for key in ("a", "b", "c", "m", "c0")} for row in _P838 if row["quantity"] == quantity
    ]
    bells = sum(row["a"] * mp.exp(-(((mp.log10(ghz) - row["b"]) / row["c"]) ** 2)) for row in rows)
    return bells + rows[0]["m"] * mp.log10(ghz) + rows[0]["c0"]


def rain_loss_db(link, percent):
    """The loss that is exceeded for this share of the year, which the product inverts."""
    ghz, km, rate = link["frequency_mhz"] / 1000, min(link["distance_m"] / 1000, 60), link["rain_rate_mm_h"]
    tilt = {"horizontal": 1, "vertical": -1, "circular": 0}[link["polarization"]]
    kh, kv, ah, av = 10 ** _p838("kH", ghz), 10 ** _p838("kV", ghz), _p838("alphaH", ghz), _p838("alphaV", ghz)
    k = (kh + kv + (kh - kv) * tilt) / 2
    alpha = (kh * ah + kv * av + (kh * ah - kv * av) * tilt) / (2 * k)
    divisor = 0.477 * km**0.633 * rate ** (0.073 * alpha) * ghz**0.123 - 10.579 * (1 - mp.exp(-0.024 * km))
    c0 = 0.12 + 0.4 * mp.log10(ghz / 10) ** 0.8 if ghz >= 10 else 0.12
    c1, c2, c3 = 0.07**c0 * 0.12 ** (1 - c0), 0.855 * c0 + 0.546 * (1 - c0), 0.139 * c0 + 0.043 * (1 - c0)

    def lg_loss(x):
        return mp.log10(k * rate**alpha * km / max(divisor, 0.4) * c1) - x * (c2 + c3 * x)

    x = mp.log10(percent)
    return float(10 ** (lg_loss(x) if x >= -3 else lg_loss(-3) + mp.diff(lg_loss, -3) * (x + 3)))


def multipath_outages(link, margin_db):
    """Of the year and of the worst month, and the diversity improvement."""
    climate, depth = link["multipath"], mp.mpf(margin_db)
    if "dispersive_fade_margin_db" in link:
        depth = -10 * mp.log10(10 ** (-depth / 10) + mp.mpf(10) ** (-link["dispersive_fade_margin_db"] / 10))
    gain = 10 ** ((depth - link.get("diversity_imbalance_db", 0)) / 10)
    law = _vigants if climate["method"] == "vigants" else _p530
    ghz, km = mp.mpf(link["frequency_mhz"]) / 1000, mp.mpf(link["distance_m"]) / 1000
    year, month, improvement = law(climate, ghz, km, depth, link.get("diversity_spacing_m", 0), gain)
    return float(year / improvement), float(month / improvement), float(improvement)


def _share(p0, depth, factor):
    transition = 25 + 1.2 * mp.log10(p0)
    if depth >= transition or p0 > 2000:
        return min(1, factor * p0 * 10 ** (-depth / 10) / 100)
    u = [(1 + 0.3 * 10 ** (-a / 20)) * 10 ** (-0.016 * a) for a in (depth, transition)]
    w = [4.3 * (10 ** (-a / 20) + a / 800) for a in (depth, transition)]
    q_there = -20 * mp.log10(-mp.log1p(-factor * p0 * 10 ** (-transition / 10) / 100)) / transition
    q = 2 + u[0] * ((q_there - 2) / u[1] - w[1] + w[0])
    return -mp.expm1(-(10 ** (-q * depth / 20)))


def _vigants(climate, ghz, km, depth, spacing_m, gain):
    miles, fahrenheit = km / 1.609344, min(max(climate.get("mean_temperature_c", 10) * 9 / 5 + 32, 35), 75)
    p0 = 2.5e-4 * climate["climate_factor"] * ghz * miles**3
    improvement = min(max(7e-5 * ghz * (spacing_m / 0.3048) ** 2 * gain / miles, 1), 200)

    def share(factor):
        return max(min(1, p0 / 100 * 10 ** (-depth / 10)) * factor, _share(p0, depth, factor) if p0 <= 2000 else 0)

    return share(8e6 * fahrenheit / 50 / YEAR_S), share(1), improvement


def _p530(climate, ghz, km, depth, spacing_m, gain):
    ends = climate["tx_altitude_m"], climate["rx_altitude_m"]
    low, slope, ten = min(ends), abs(ends[0] - ends[1]) / km, mp.mpf(10)
    if climate["method"] == "p530_18":
        height = sum(ends) / 2 - km**2 / 102 - climate["terrain_altitude_m"]
        dn75 = climate["dn75"]
        v = min((dn75 / 50) ** 1.8 * mp.exp(-height / (2.5 * km**0.5)), dn75 * km**1.5 * ghz**0.5 / 24730)
        power = -0.376 * mp.tanh((height - 147) / 125) - 0.334 * slope**0.39 - 0.00027 * low + 17.85 * v
        p0 = climate["geoclimatic_factor"] * km**3.51 * (ghz**2 + 13) ** 0.447 * 10**power
    elif "terrain_roughness_m" in climate:
        k = ten ** (-4.4 - 0.0027 * climate["dn1"]) * (10 + climate["terrain_roughness_m"]) ** -0.46
        p0 = k * km**3.4 * (1 + slope) ** -1.03 * ghz**0.8 * ten ** (-0.00076 * low)
    else:
        p0 = ten ** (-4.6 - 0.0027 * climate["dn1"] - 0.00089 * low) * km**3.1 * (1 + slope) ** -1.29 * ghz**0.8
    swing = abs(mp.cos(mp.radians(2 * climate["latitude_deg"]))) ** 0.7 * (
        1 if abs(climate["latitude_deg"]) <= 45 else -1
    )
    to_year_db = min(10.8, 10.5 - 5.6 * mp.log10(1.1 + swing) - 2.7 * mp.log10(km) + 1.7 * mp.log10(1 + slope))
    improvement = max(1, -mp.expm1(-0.04 * spacing_m**0.87 * ghz**-0.12 * km**0.48 * p0**-1.04) * gain)
    return _share(p0, depth, ten ** (-to_year_db / 10)), _share(p0, depth, 1), improvement


class LinkDraw(random.Random):
    """Links that a planner might have, or with `is_wild` any that the schema takes, its very limits included."""

    def __new__(cls, seed, is_wild=False):
        return super().__new__(cls, seed)

    def __init__(self, seed, is_wild=False):
        super().__init__(seed)
        self.is_wild = is_wild

    def number(self, usual, limits):
        low, high = limits if self.is_wild and self.random() < 0.3 else usual
        if self.is_wild and self.random() < 0.3:
            return self.choice((low, high))
        drawn = math.exp(self.uniform(math.log(low), math.log(high))) if low > 0 else self.uniform(low, high)
        return min(max(drawn, low), high)

    def perhaps(self, share, **fields):
        return fields if self.random() < share else {}

    def decibels(self, low, high):
        return self.number((low, high), (-500, 500))

    def multipath(self):
        path = {name: self.number((100, 600), (-500, 1e4)) for name in ("tx_altitude_m", "rx_altitude_m")}
        path["latitude_deg"] = self.number((-70, 70), (-90, 90))
        vigants = {
            "method": "vigants",
            "climate_factor": self.number((0.25, 4), (1e-3, 1e3)),
            "mean_temperature_c": self.number((-5, 30), (-90, 60)),
        }
        edition_17 = {"method": "p530_17", "dn1": self.number((-860, -150), (-3000, 0)), **path}
        edition_17 |= self.perhaps(0.5, terrain_roughness_m=self.number((5, 400), (0, 5000)))
        edition_18 = {
            "method": "p530_18",
            "geoclimatic_factor": self.number((1e-6, 1e-3), (1e-12, 1)),
            "dn75": self.number((10, 60), (0, 1000)),
            "terrain_altitude_m": self.number((0, 80), (-500, 1e4)),
            **path,
        }
        return self.choice([vigants, edition_17, edition_18])

    def link(self):
        frequency_mhz = self.number((2000, 80_000), (1000, 100_000))
        link = {
            "frequency_mhz": frequency_mhz,
            "distance_m": self.number((2e7 / frequency_mhz, min(4e8 / frequency_mhz, 9e4)), (1e-3, 200_000)),
            "polarization": self.choice(["horizontal", "vertical", "circular"]),
            "tx_power_dbm": self.decibels(10, 30),
            "tx_gain_dbi": self.decibels(30, 45),
            "rx_gain_dbi": self.decibels(30, 45),
            "sensitivity_dbm": self.decibels(-85, -55),
            "rain_rate_mm_h": self.number((5, 150), self.choice([(0, 500), (1e-300, 1)])),
            "target_availability": 1 - self.number((1e-6, 1e-2), (1.1e-12, 1 - 2e-9)),
        }
        if link["distance_m"] >= 5000 or self.random() < 0.5:
            link["multipath"] = self.multipath()
            link |= self.perhaps(0.3, dispersive_fade_margin_db=self.number((30, 60), (1e-300, 500)))
            spacing_m, imbalance_db = self.number((3, 23), (1, 200)), self.number((0, 5), (0, 100))
            link |= self.perhaps(0.3, diversity_spacing_m=spacing_m, diversity_imbalance_db=imbalance_db)
        link |= self.perhaps(0.3, **{f"{end}_height_m": self.number((10, 90), (0.01, 1e4)) for end in ("tx", "rx")})
        link |= self.perhaps(0.2, target_margin_db=self.decibels(5, 35))
        air = {
            "temperature_c": self.number((-10, 35), (-90, 60)),
            "dry_pressure_hpa": self.number((700, 1030), (200, 1200)),
            "water_vapour_g_m3": self.number((1, 25), (0, 50)),
        }
        return link | self.perhaps(0.2, atmosphere=air)
