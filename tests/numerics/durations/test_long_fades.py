"""The sampler of rare fades against fades that are followed from their start, and against independent antennas."""

import math

import numpy as np
import pytest

from api_schemas.margins import Channel
from service.numerics.diversity.combiners import COMBINERS, Combiner
from service.numerics.durations import common_fades
from service.numerics.durations.long_fades import LongFadeSampler
from service.queries.channel.link import link_of
from service.queries.channel.resolve import channel_of
from service.requests.report import Report
from tests.asking import MEMO, RAYLEIGH, close, correlated, spaced
from tests.draws import Draw


def random_channel(seed):
    draw = Draw(seed)
    count, mu = draw.choice([1, 2, 2, 3, 4]), draw.choice([1, 1, 1, 2, 6])
    law = draw.choice(
        [
            {"model": "alpha_mu", "alpha": draw.choice([2, draw.between(1, 5)])},
            {"model": "kappa_mu", "k_factor_db": draw.uniform(-5, 15)},
        ]
    )
    fields = {"branches": [law | {"mu": mu, "mean_power_db": -index * (seed % 3)} for index in range(count)]}
    if law["model"] == "kappa_mu":
        fields["direct_path_angle_deg"] = draw.uniform(0, 180)
    if count > 1:
        fields["combiner"] = draw.choice(["sc", "egc", "mrc"])
        fields["separation"] = draw.choice([correlated(0), *[spaced(draw.between(0.1, 2), draw.uniform(0, 90))] * 2])
    if draw.choice([True, False]):
        fields["scattering"] = {
            "kind": "von_mises",
            "kappa": draw.between(1, 30),
            "mean_angle_deg": draw.uniform(0, 99),
        }
        fields["antennas_at"] = draw.choice(["base", "terminal"])
    return fields, draw.between(1e-5, 0.5)


@pytest.mark.parametrize("seed", range(1, 9))
@pytest.mark.slow
def test_the_two_methods_agree_where_both_reach(seed):
    fields, outage = random_channel(seed)
    link = link_of(Channel(doppler_hz=1, **fields), Report())
    reception, combiner = link.channel.reception, COMBINERS.get(fields.get("combiner"), Combiner.SC)
    levels = np.linspace(-8, 2, 2000)
    found = MEMO.curves([link.output.signal])[0].statistics(levels)
    at = found.log_outage.searchsorted(math.log(outage))
    log_rate = found.log_rate[at] + math.log(link.output.doppler_hz)
    timing = common_fades.Timing(found.log_outage[at], found.log_availability[at], log_rate)
    lengths = common_fades.lengths_of_fades(reception, combiner, levels[at], timing)
    duration = min(lengths.times[lengths.weights.cumsum().searchsorted(0.95)], lengths.horizon / 2)
    (share,), (stderr,), _ = lengths.beyond(np.array([duration]))

    mean = math.exp(timing.log_outage - log_rate)
    sampler = LongFadeSampler(reception, combiner, levels[at], duration * math.exp(lengths.log_unit), mean)
    rare = sampler.estimate(0.012, 1e6)
    assert math.exp(rare.log_rate - log_rate) == close(share, 0.01 + 3.5 * math.hypot(rare.error, stderr / share))
    assert rare.error < 0.04


@pytest.mark.slow
def test_selection_of_independent_antennas_stays_down_as_the_product_of_each():
    def estimate(**fields):
        reception = channel_of(Channel(**fields), Report()).reception
        return LongFadeSampler(reception, Combiner.SC, -0.5, 0.5, 0.1).estimate(0.008, 3e5)

    one, five = estimate(), estimate(branches=[RAYLEIGH] * 5, separation=correlated(0))
    assert math.exp(five.log_stay - 5 * one.log_stay) == close(1, 0.15)
    assert math.exp(five.log_rate - one.log_rate - 4 * one.log_stay) == close(5, 0.15)
