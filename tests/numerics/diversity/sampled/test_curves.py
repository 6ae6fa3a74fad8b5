"""Sampled curves against the exact methods wherever one applies, and against plain draws where none does."""

import math

import numpy as np
import pytest

from api_schemas.margins import Channel
from service.cache.memo import Memo
from service.numerics import work
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.curves.tabulation import LOWEST_LEVEL
from service.numerics.diversity.combiners import COMBINERS
from service.numerics.diversity.sampled.recipe import SampledRecipe, rate_is_known
from service.queries.channel.methods import method_for
from service.queries.channel.resolve import channel_of
from service.requests.report import EXACT, Report
from tests.asking import RAYLEIGH, ask, close, correlated, nakagami, spaced, weibull
from tests.draws import Draw, WildDraw
from tests.singular_channels import errors_against_draws, plain_levels, singular_channel

slow = pytest.mark.slow
MAST = {"scattering": {"kind": "von_mises", "kappa": 80, "mean_angle_deg": 0}}
FROM_THE_SIDE = MAST | {"direct_path_angle_deg": 90}
NARROWEST_BEAM = {"scattering": {"kind": "von_mises", "kappa": 1e4, "mean_angle_deg": 90}, "direct_path_angle_deg": 0}
LEVELS = np.concatenate([np.linspace(-40, -5, 36), np.linspace(-5, 3, 400)])


def rice(k_factor_db, power_db=0, mu=1):
    return {"model": "kappa_mu", "k_factor_db": k_factor_db, "mu": mu, "mean_power_db": power_db}


def reception_of(branches, separation, **more):
    return channel_of(Channel(branches=branches, separation=separation, **more), Report()).reception


def sampled(reception, combiner):
    return SampledRecipe(reception, COMBINERS[combiner]).tabulate()


def true_and_stated_errors(reception, combiner, sampled=sampled):
    """The worst of the outage, the availability, the rate and the density, from an outage of 1e-30 up."""
    method = method_for(reception, combiner, True)
    assert method.promised_error == EXACT
    exact, found = Memo().curves([method.signal])[0].statistics(LEVELS), sampled(reception, combiner).statistics(LEVELS)
    wanted = (exact.log_outage > math.log(1e-30)) & (exact.log_availability > math.log(1e-9))
    assert wanted.sum() > 10
    return np.abs(np.array(found[:4])[:, wanted] - np.array(exact[:4])[:, wanted]).max(axis=0), found.error[wanted]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("combiner", "branches", "separation", "more"),
    [
        ("sc", [weibull(3), weibull(1.5, -4)], spaced(0.2, 0), {}),
        ("sc", [nakagami(40)] * 2, spaced(0.01, 30), {}),
        ("sc", [RAYLEIGH] * 2, correlated(1), {}),
        ("sc", [nakagami(0.5), weibull(3, -2), rice(8, 1, 2.5)], correlated(0), {}),
        ("sc", [rice(5), rice(9, -3)], correlated(0), {"direct_path_angle_deg": 20}),
        ("egc", [nakagami(3), nakagami(3, -6)], correlated(0.8), {}),
        ("egc", [weibull(2.5), weibull(4)], correlated(1), {}),
        ("mrc", [weibull(1.2)] * 2, spaced(0.4), {}),
        ("mrc", [rice(3), rice(7.5)], correlated(1), {}),
        ("mrc", [nakagami(0.7), rice(6, -2, 0.6), nakagami(2.5)], correlated(0), {}),
        pytest.param("mrc", [rice(6)] * 4, spaced(0.5), MAST, marks=slow),
        pytest.param("mrc", [rice(6)] * 4, spaced(0.5), FROM_THE_SIDE, marks=slow),
        pytest.param("mrc", [rice(0, mu=12)] * 4, spaced(0.3, 40), {"direct_path_angle_deg": 10}, marks=slow),
        pytest.param("mrc", [RAYLEIGH] * 8, spaced(0.1, 0), {}, marks=slow),
    ],
)
def test_against_an_exact_method(combiner, branches, separation, more):
    true, stated = true_and_stated_errors(reception_of(branches, separation, **more), combiner)
    assert true.max() < 0.01
    assert np.median(stated) < 0.01
    assert np.mean(true <= stated) > 0.9


def random_channel(seed):
    """With a combiner for which an exact method exists."""
    draw = Draw(seed)
    mu, count, powers = draw.choice([1, 1, 2, 5]), draw.choice([2, 2, 3]), [0, -draw.uniform(0, 9), -2]
    separation = draw.pair(spacings=(0.03, 2), smallest_gap=0.01)["separation"]
    if seed % 4 == 0:
        more = {
            "scattering": {"kind": "von_mises", "kappa": draw.between(1, 50), "mean_angle_deg": draw.uniform(0, 99)}
        }
        return reception_of(
            [rice(draw.uniform(-5, 12), power, mu) for power in powers[:count]], separation, **more
        ), "mrc"
    if seed % 10 == 1:
        branches = [nakagami(draw.between(0.5, 5)), rice(draw.uniform(0, 15), -2), weibull(draw.between(1, 5), 1)]
        return reception_of(branches, correlated(0)), "sc"
    branches = [weibull(draw.between(1, 5), power) | {"model": "alpha_mu", "mu": mu} for power in powers[:2]]
    return reception_of(branches, separation), draw.choice(["sc", "sc", "egc", "mrc"])


@slow
def test_the_stated_error_holds_in_95_of_100_channels():
    """Each as a request for three levels would see it."""
    held = 0
    for seed in range(100):
        true, stated = true_and_stated_errors(*random_channel(seed))
        levels = np.random.default_rng(seed).choice(len(true), 3)
        held += true[levels].max() <= stated[levels].max()
    assert held >= 95


@pytest.mark.slow
@pytest.mark.parametrize(
    ("combiner", "branches", "separation", "more"),
    [
        ("sc", [rice(3), rice(7.5)], correlated(1), {}),
        pytest.param("egc", [rice(3), rice(7.5)], correlated(1), {}, marks=slow),
        pytest.param("egc", [rice(6)] * 4, spaced(0.5), FROM_THE_SIDE, marks=slow),
    ],
)
def test_a_floor_or_a_cliff_is_where_plain_draws_find_it(combiner, branches, separation, more):
    reception = reception_of(branches, separation, **more)
    table, drawn = sampled(reception, combiner), plain_levels(reception, combiner, 200_000)
    shares = np.array([0.02, 0.3, 0.9])
    outages = np.exp(table.statistics(np.quantile(drawn, shares)).log_outage)
    assert (np.abs(outages / shares - 1) < 0.01 + 3 / np.sqrt(len(drawn) * shares)).all()
    assert 1e-8 < math.exp(table.statistics_at(drawn.min())[0]) < 1e-4
    assert math.exp(table.statistics_at(drawn.min() - 0.5)[0]) == 0


@slow
@pytest.mark.parametrize(
    ("branches", "separation", "more", "margin_db"),
    [
        ([rice(10), rice(0), RAYLEIGH], correlated(1), {}, 0.4),
        ([rice(3)] * 2, spaced(0.5), NARROWEST_BEAM, -1.24536),
    ],
)
def test_egc_just_above_a_floor(branches, separation, more, margin_db):
    """The outputs below such a level fill a needle between the points where two branches vanish."""
    request = {"branches": branches, "separation": separation, "combiner": "egc", **more}
    answer = ask("coverage", request, margins_db=[margin_db])
    drawn = plain_levels(reception_of(branches, separation, **more), "egc", 4_000_000)
    assert answer["outage"] == close([np.mean(drawn < -margin_db * NEPERS_PER_DB)], 0.05)  # three standard errors
    assert answer["relative_error"] < 0.01


@slow
@pytest.mark.parametrize(
    ("seed", "draws"),
    [(2, 3e6), (15, 3e6), (31, 3e6), *(pytest.param(seed, 2e7, marks=pytest.mark.slow) for seed in (45, 243))],
)
def test_the_stated_error_holds_on_antennas_that_fade_as_one(seed, draws):
    """`python -m tests.singular_channels` tries hundreds. These have a cliff, a floor, two basins or a narrow bend."""
    errors, stated, noise = errors_against_draws(singular_channel(seed), int(draws))
    assert (np.abs(errors) < stated + 3.5 * noise).all()
    assert np.median(stated) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("seed", [145, 2002], ids=["a jump in the far tail", "a shared onset"])
def test_two_basins_spoil_neither_the_curve_nor_its_stated_error(seed):
    errors, stated, noise = errors_against_draws(singular_channel(seed), 4_000_000)
    assert (np.abs(errors) < stated + 3.5 * noise).all()
    assert 0.002 <= stated.min() <= np.median(stated) < 0.05


@pytest.mark.slow
def test_order_an_extra_antenna_and_a_vanishing_direct_path():
    def log_outages(*antennas):
        branches, x, y = map(list, zip(*antennas, strict=True))
        reception = reception_of(branches, {"kind": "array", "x_wavelengths": x, "y_wavelengths": y})
        return sampled(reception, "sc").statistics(np.linspace(-6, 0.5, 30)).log_outage

    first, second, third = (RAYLEIGH, 0, 0), (weibull(3, -2), 0.3, 0.2), (RAYLEIGH, -0.1, 0.5)
    all_three = log_outages(first, second, third)
    assert np.exp(log_outages((rice(-50), 0, 0), third, second) - all_three) == close(np.ones(30), 0.005)
    assert (all_three < log_outages(first, second)).all()


@pytest.mark.slow
def test_every_run_gives_the_same_table_and_can_be_stopped():
    reception, calls = reception_of([rice(4)] * 2, spaced(0.5)), []
    with work.watched_by(lambda: calls.append(None)):
        first = sampled(reception, "sc").to_numbers()
    assert np.array_equal(first, sampled(reception, "sc").to_numbers())
    assert len(calls) > 100


def test_a_direct_path_with_its_own_doppler_shift_needs_a_whole_mu_for_the_rate():
    def is_known(mu, angle_deg):
        branches = [rice(3, mu=mu), nakagami(1.5)]
        return rate_is_known(reception_of(branches, correlated(0), direct_path_angle_deg=angle_deg))

    assert [is_known(1.5, 90), is_known(2, 30), is_known(1.5, 30)] == [True, True, False]


def wild_channel(seed):
    draw = WildDraw(seed)
    mu, are_independent = draw.choice([1, 1, 3, 1000]), seed % 4 == 0

    def branch():
        law = draw.choice([rice(draw.uniform(-50, 50)), {"model": "alpha_mu", "alpha": draw.wild(0.1, 100, (1, 5))}])
        return law | {
            "mu": draw.wild(0.5, 1000) if are_independent else mu,
            "mean_power_db": draw.signed(500, (0.1, 20)),
        }

    separation = draw.choice(
        [correlated(1 - draw.wild(0, 1, (1e-4, 1))), spaced(draw.wild(0, 1e6, (0.01, 2)), draw.angle())]
    )
    branches = [branch() for _ in range(draw.choice([2, 3]))]
    reception = reception_of(branches, correlated(0) if are_independent else separation, **draw.scattering())
    return reception, draw.choice(["sc", "egc", "mrc"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(2), *(pytest.param(seed, marks=slow) for seed in (*range(2, 8), 18, 29))])
def test_a_wild_channel_has_a_sane_table_from_end_to_end(seed):
    table = sampled(*wild_channel(seed))
    edges = table.pieces.edges
    found = table.statistics(np.linspace(edges[:-1], edges[1:], 5, endpoint=False).T.ravel())
    assert np.isfinite(found).all()
    assert (np.diff(found.log_outage) >= -1e-9).all()
    assert edges[0] == LOWEST_LEVEL or found.log_outage[0] < -10
    assert found.log_availability[-1] < -700
