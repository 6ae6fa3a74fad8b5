"""`make accuracy`: the combiner's true error, against the reference cases, and other methods on random channels."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests import references
from tests.asking import ask
from tests.draws import Draw
from tests.numerics.diversity.sampled import test_histogram
from tests.numerics.diversity.sampled.test_curves import random_channel, true_and_stated_errors
from tests.oracle import Oracle

SMALLEST_VALUE = 1e-30


def errors_of_reference(case):
    answer = ask(case["route"].removeprefix("/v1/"), case["request"])
    curves = zip(answer.get("curves", [answer]), case["expect"].get("curves", [case["expect"]]), strict=True)
    pairs = [
        pair
        for got, want in curves
        for key in ("outage", "lcr_hz")
        if want.get(key)
        for pair in zip(got[key], want[key], strict=True)
    ]
    return [(abs(got / want - 1), answer["relative_error"], case["name"]) for got, want in pairs]


def errors_of_draw(task):
    domain, seed = task
    draw = Draw(f"{domain} {seed}")
    request = draw.pair() if domain == "ordinary" else draw.hard_pair()
    if domain == "hard, directional":
        request["branches"] = [branch | {"mu": 1} for branch in request["branches"]]
        rays = {
            "kind": "rays",
            "angles_deg": [draw.uniform(0, 360) for _ in range(6)],
            "powers_db": [draw.uniform(-12, 0) for _ in range(6)],
        }
        von_mises = {"kind": "von_mises", "kappa": draw.between(0.3, 30), "mean_angle_deg": draw.uniform(0, 360)}
        request["scattering"] = draw.choice([rays, von_mises])
    combiner, found = draw.choice(["sc", "egc", "mrc"]), []
    for level_db in (draw.uniform(-60, -10), draw.uniform(-10, 10)):
        answer = ask("combiner", request, combiners=[combiner], levels_db=[level_db], doppler_hz=1)
        oracle, curve = Oracle(request, combiner, level_db), answer["curves"][0]
        for got, compute in ((curve["outage"][0], oracle.outage), (curve["lcr_hz"][0], oracle.rate)):
            want, doubt = compute()
            if max(got, want) > SMALLEST_VALUE:
                assert doubt < 1e-9, f"the oracle did not converge for {task}"
                found.append((abs(got / want - 1), answer["relative_error"], f"seed {seed}"))
    return found


def errors_of_sampling(seed):
    """The worst level of a whole curve."""
    true, stated = true_and_stated_errors(*random_channel(seed))
    return [(true.max(), stated[true.argmax()], f"seed {seed}")]


def errors_of_directions(seed):
    """Likewise, of the levels that the quick curve answers itself."""
    true, stated = test_histogram.good_errors(*test_histogram.random_channel(seed))
    return [(true.max(), stated[true.argmax()], f"seed {seed}")]


def summarise(title, groups, rounding=1e-10):
    rows = [row for group in groups for row in group]
    error, _, where = max(rows)
    ratio = max((error / estimate for error, estimate, _ in rows if error > rounding), default=0)
    print(
        f"{title}: {len(rows)} values, worst error {error:.1e} ({where}), at most {ratio:.2f} times relative_error",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=200, help="random channels in each domain")
    channels = parser.parse_args().channels
    with ProcessPoolExecutor() as pool:
        for name in ("combiner", "combiner-hard", "combiner-scattering"):
            summarise(f"{name}.jsonl", pool.map(errors_of_reference, references.named(name)))
        for name in ("laws", "many-exact", "many-sampled"):  # printed to ten digits
            curves = [case for case in references.named(name) if "levels_db" in case["request"]]
            summarise(f"{name}.jsonl", pool.map(errors_of_reference, curves), rounding=5e-10)
        summarise("sampled, against an exact method", pool.map(errors_of_sampling, range(channels // 2)))
        summarise("sampled directions, likewise", pool.map(errors_of_directions, range(channels // 2)))
        for domain in ("ordinary", "hard", "hard, directional"):
            summarise(domain, pool.map(errors_of_draw, [(domain, seed) for seed in range(channels)]))
