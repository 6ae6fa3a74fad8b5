"""The parts of a fixed link, against the ITU's validation values, other programs and brute force."""

import math

import numpy as np
import pytest

from service.numerics.propagation import multipath, rain
from service.numerics.propagation.clearance import fresnel_clearance, fresnel_radius_m
from service.numerics.propagation.gases import gas_db_per_km
from service.numerics.propagation.vigants import Vigants
from tests import references
from tests.asking import close

VALUES = references.PUBLIC / "itu-values.jsonl"


def tilt_cosine(tilt, elevation=0):
    return math.cos(math.radians(elevation)) ** 2 * math.cos(math.radians(2 * tilt))


def p838(f, rate, tilt, elevation=0):
    k, alpha = rain.power_law(1000 * f, tilt_cosine(tilt, elevation))
    return k * rate**alpha


def p530_rain(f, d, rate, p, tilt):
    """The product goes from loss to percentage, so the loss is found by bisection."""
    law, low_db, high_db = rain.rain_of(1000 * f, tilt_cosine(tilt), rate), 1e-3, 1e3
    for _ in range(60):
        middle_db = (low_db + high_db) / 2
        is_too_low = 100 * 10 ** law.lg_outage(1000 * d, middle_db) > p
        low_db, high_db = (middle_db, high_db) if is_too_low else (low_db, middle_db)
    return low_db


def occurrence(edition, f, d, he, hr):
    return 10 ** edition.lg_occurrence(multipath.Path(1000 * f, 0, he, hr), 1000 * d)


def p530_space_diversity(f, d, spacing, p0, depth):
    return 10 ** multipath.lg_diversity_improvement(1000 * f, 1000 * d, math.log10(p0), spacing, depth)


def vigants_space_diversity(f, miles, spacing_ft, depth):
    return 10 ** Vigants(1000 * f, 1, 10, 0.3048 * spacing_ft).fading(1609.344 * miles, depth)[1]


PARTS = {
    "p676": lambda f, dry_hpa, kelvin, density: gas_db_per_km(1000 * f, kelvin - 273.15, dry_hpa, density),
    "p838": p838,
    "p530_rain": p530_rain,
    "p530_fade": lambda p0, depth: 100 * 10 ** multipath.lg_fade_share(math.log10(p0), depth),
    "p530_p0_v17": lambda dn1, sa, **path: occurrence(multipath.Edition17(dn1, sa), **path),
    "p530_p0_v18": lambda k, dn75, ht, **path: occurrence(multipath.Edition18(k, dn75, ht), **path),
    "p530_space_diversity": p530_space_diversity,
    "vigants_space_diversity": vigants_space_diversity,
}


@pytest.mark.skipif(not VALUES.exists(), reason="other people's figures are not at hand")
@pytest.mark.parametrize("model", PARTS)
def test_published_values(model):
    cases = [case for case in references.cases(VALUES) if case["model"] == model]
    assert cases
    for case in cases:
        assert abs(PARTS[model](**case["inputs"]) - case["expected"]) <= case["tolerance"], case


def test_gases_of_many_rows_are_those_of_each_alone():
    draw = np.random.default_rng(1)
    frequencies, temperatures = draw.choice(np.linspace(1e3, 1e5, 400), 1500), draw.choice([-5.0, 15.0, 30.0], 1500)
    vapours = draw.choice([0.0, 7.5], 1500)
    alone = [gas_db_per_km(*row, 900, vapour) for *row, vapour in zip(frequencies, temperatures, vapours, strict=True)]
    assert gas_db_per_km(frequencies, temperatures, 900, vapours).tolist() == close(alone, 1e-13)


@pytest.mark.parametrize(
    ("distance_m", "tx_m", "rx_m"), [(20e3, 7, 7), (40e3, 7, 70), (100, 30, 1.5), (200e3, 0.01, 10), (60e3, 900, 12)]
)
def test_clearance_is_the_least_along_the_path(distance_m, tx_m, rx_m):
    x = np.linspace(0, distance_m, 200_001)[1:-1]
    heights_m = tx_m + (rx_m - tx_m) * x / distance_m - x * (distance_m - x) / (2 * 8_495_000)
    radii_m = np.sqrt(299.792458 / 5800 * x * (distance_m - x) / distance_m)
    assert fresnel_clearance(distance_m, 5800, tx_m, rx_m) == close((heights_m / radii_m).min(), 1e-7)
    assert fresnel_radius_m(distance_m, 5800) == close(radii_m.max(), 1e-12)


def test_rain_rises_with_distance_as_far_as_the_search_for_the_longest_hop_assumes():
    frequencies, rates = (grid.ravel() for grid in np.meshgrid(np.geomspace(1e3, 1e5, 40), np.geomspace(0.01, 500, 60)))
    law = rain.rain_of(frequencies, -1.0, rates)
    distances_m = np.linspace(100, 70_000, 400)[:, None]
    rises = np.diff(law.lg_outage(distances_m, 30.0), axis=0) >= 0
    assert (rises | (law.may_ease & (distances_m[1:] > rain.RISES_WITH_DISTANCE_TO_M))).all()
    assert not rises.all()
