"""The curve from sampled directions, against the exact methods, plain draws and a closed form."""

import numpy as np
import pytest

from service.cache.memo import Memo
from service.numerics.curves.refinement import GOOD_ERROR
from service.numerics.diversity.combiners import COMBINERS
from service.numerics.diversity.sampled.histogram import HistogramRecipe
from service.numerics.diversity.sampled.recipe import SampledRecipe
from tests.asking import RAYLEIGH, ask, close, correlated, nakagami, spaced, weibull
from tests.draws import Draw
from tests.networks import LINK, north_of
from tests.numerics.diversity.sampled.test_curves import reception_of, true_and_stated_errors
from tests.singular_channels import plain_levels


def quick(reception, combiner):
    return HistogramRecipe(reception, COMBINERS[combiner], True).tabulate()


def random_channel(seed):
    """With one α, slopes that do not follow from the values, and a combiner for which an exact method exists."""
    draw = Draw(seed)
    mu, alpha = draw.choice([1, 1, 2, 4]), draw.between(1, 5)
    separation = draw.choice([spaced(draw.between(0.05, 2)), correlated(draw.uniform(0, 0.95))])
    count, combiner = draw.choice([(2, "sc"), (2, "egc"), (draw.choice([3, 4, 6, 8]), "mrc"), (4, "sc")])
    law = {"model": "alpha_mu", "alpha": 2 if combiner == "mrc" else alpha, "mu": mu}
    branches = [law | {"mean_power_db": -draw.uniform(0, 9) * (index > 0)} for index in range(count)]
    return reception_of(branches, correlated(0) if (count, combiner) == (4, "sc") else separation), combiner


def good_errors(reception, combiner):
    """Elsewhere the slow curve answers."""
    true, stated = true_and_stated_errors(reception, combiner, quick)
    return true[stated <= GOOD_ERROR], stated[stated <= GOOD_ERROR]


@pytest.mark.parametrize("seed", range(12))
def test_against_an_exact_method(seed):
    true, stated = good_errors(*random_channel(seed))
    assert len(true) > 30
    assert true.max() < 0.01
    assert np.mean(true <= stated) > 0.9


@pytest.mark.parametrize("combiner", ["sc", "egc"])
@pytest.mark.parametrize(
    ("branches", "separation"),
    [([RAYLEIGH] * 4, spaced(0.2)), ([weibull(2.6)] * 5, spaced(0.4, 30)), ([nakagami(2)] * 3, correlated(1))],
)
def test_against_plain_draws(combiner, branches, separation):
    reception, shares = reception_of(branches, separation), np.array([0.003, 0.05, 0.5, 0.97])
    levels = np.quantile(plain_levels(reception, combiner, 500_000), shares)
    found = HistogramRecipe(reception, COMBINERS[combiner], False).tabulate().statistics(levels)
    assert (found.error < 0.01).all()
    assert (np.abs(np.exp(found.log_outage) / shares - 1) < found.error + 3 / np.sqrt(500_000 * shares)).all()


def test_a_deep_fade_under_sc_is_the_volume_of_its_polydisc():
    """Near 0 the density is 1/(π⁴·det R), and the four discs have the volume (π·q)⁴."""
    channel = {"branches": [RAYLEIGH] * 4, "separation": spaced(0.3)}
    answer = ask("combiner", channel, combiners=["sc"], levels_db=[-70])
    determinant = np.linalg.det(reception_of(**channel).correlation()).real
    assert answer["curves"][0]["outage"] == [close(1e-28 / determinant, answer["relative_error"])]


def test_the_slow_curve_is_made_only_for_a_level_that_needs_it():
    channel, memo = {"branches": [RAYLEIGH] * 3, "separation": spaced(0.35), "combiner": "egc"}, Memo()
    usual = ask("fade-margin", channel, memo=memo, target_availabilities=[0.9, 0.99999], shadowing_sigma_db=6)
    assert (memo.counts["quadrature"], usual["relative_error"] < 0.01) == (1, True)
    rare = ask("fade-margin", channel, memo=memo, target_availabilities=[1e-9])
    assert memo.counts["quadrature"] == 2
    assert rare["relative_error"] < 0.02


SITE = {"latitude_deg": 0, "longitude_deg": 30}
READERS = {
    "throughput": {"mean_snr_db": [0, 15], "modulation": "qpsk"},
    "fade-margin": {"target_availabilities": [0.99], "interferers_inr_db": [4], "shadowing_sigma_db": 5},
    "network": LINK
    | north_of(SITE, 900, 9000, 30_000)
    | {"sites": [SITE, SITE | {"latitude_deg": 0.1}], "site_selection": "any"},
}


@pytest.mark.parametrize("op", READERS)
def test_what_reads_all_levels_needs_no_slow_curve(op, monkeypatch):
    monkeypatch.delattr(SampledRecipe, "tabulate")
    channel = {"branches": [RAYLEIGH] * 3, "separation": spaced(0.45), "combiner": "sc"}
    answer = ask(op, READERS[op] | channel, memo=Memo())
    assert answer["relative_error"] < 0.02
