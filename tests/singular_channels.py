"""Random channels whose antennas fade as one or nearly so, and their outputs by plain draws."""

import sys

import numpy as np

from api_schemas.margins import Channel
from service.numerics.diversity.combiners import COMBINERS
from service.numerics.diversity.sampled.recipe import SampledRecipe
from service.queries.channel.resolve import channel_of
from service.requests.report import Report
from tests.asking import correlated, spaced
from tests.draws import Draw

SHARES = np.array([1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.5, 0.9, 0.999])


def singular_channel(seed):
    """The fields of a request. At least one branch has a direct path, without which there is no floor."""
    draw = Draw(seed)
    count, mu, is_even = draw.choice([2, 2, 3, 3, 4, 6]), draw.choice([1, 1, 1, 2, 3]), draw.choice([True, False])
    k_factor_db, combiner = draw.uniform(-5, 15), draw.choice(["egc", "egc", "egc", "sc", "mrc"])

    def branch(index):
        power = {"mu": mu, "mean_power_db": 0 if is_even or not index else draw.uniform(-8, 3)}
        if index == 1 and (combiner == "mrc" or seed % 5 == 0):  # MRC with α = 2 is not sampled
            return {"model": "alpha_mu", "alpha": draw.between(1, 6)} | power
        if index and not is_even and draw.uniform(0, 1) < 0.3:
            return {"model": "alpha_mu", "alpha": 2} | power
        return {"model": "kappa_mu", "k_factor_db": k_factor_db if is_even else draw.uniform(-10, 15)} | power

    beam = {"kind": "von_mises", "kappa": draw.between(30, 1e4), "mean_angle_deg": draw.uniform(0, 180)}
    rays = draw.choice([1, 2, 2, 3])
    few = {"kind": "rays", "angles_deg": [draw.uniform(0, 360) for _ in range(rays)], "powers_db": [0, -3, -20][:rays]}
    apart = spaced(draw.between(0.1, 2), draw.choice([0, 90, draw.uniform(0, 180)]))
    places = draw.choice(
        [
            {"separation": correlated(1)},
            {"separation": correlated(1 - draw.between(1e-9, 0.02))},
            {"separation": spaced(draw.between(1e-4, 0.05), draw.uniform(0, 180))},
            {"separation": apart, "scattering": beam},
            {"separation": apart, "scattering": beam},
            {"separation": apart, "scattering": few},
        ]
    )
    direct = {"direct_path_angle_deg": draw.uniform(0, 180)}
    return {"branches": [branch(index) for index in range(count)], "combiner": combiner, **places, **direct}


def reception_of(fields):
    return channel_of(Channel(**fields), Report()).reception


def plain_levels(reception, combiner, count):
    """From the antennas' covariance, with every cluster drawn in full."""
    random, factors, laws = np.random.default_rng(1), reception.factors(), reception.laws
    log_powers, k_factors, alphas = np.array([(*law.clusters[0], law.alpha) for law in laws]).T[..., None]
    levels = []
    for _ in range(count // 50_000):
        whites = random.normal(scale=0.5**0.5, size=(int(laws[0].mu), factors.values.shape[1], 100_000)).view(complex)
        clusters = k_factors**0.5 * factors.direct[:, None] + factors.values @ whites
        envelopes = (np.exp(log_powers) * (clusters.real**2 + clusters.imag**2).sum(axis=0)) ** (1 / alphas)
        if combiner == "egc":
            levels.append(np.log(envelopes.sum(axis=0) / len(laws) ** 0.5))
        else:
            levels.append(np.log(envelopes.max(axis=0) if combiner == "sc" else np.linalg.norm(envelopes, axis=0)))
    return np.concatenate(levels)


def errors_against_draws(fields, count=10_000_000):
    """At each of SHARES: the relative error of the smaller tail, the stated one, and the draws' standard error."""
    reception, tails = reception_of(fields), np.minimum(SHARES, 1 - SHARES)
    table = SampledRecipe(reception, COMBINERS[fields["combiner"]], with_rate=False).tabulate()
    found = table.statistics(np.quantile(plain_levels(reception, fields["combiner"], count), SHARES))
    errors = np.exp(np.minimum(found.log_outage, found.log_availability)) / tails - 1
    return errors, found.error, np.sqrt((1 - tails) / tails / count)


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:] or [300])):
        errors, stated, noise = errors_against_draws(singular_channel(seed))
        verdict = "holds" if (np.abs(errors) < stated + 3.5 * noise).all() else "FAILS"
        print(f"Channel {seed}: the stated error, at most {stated.max():.3f}, {verdict}", flush=True)
