"""Estimates of work against the CPU time taken, on random cold requests. `python -m tests.benchmarks.estimates`."""

import argparse
import os
import statistics
import time
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from service.cache.memo import Memo
from service.numerics import work
from service.problems import Refusal
from service.queries.operations import OPERATIONS
from service.requests.plans import WorkEstimate, finished
from tests.asking import LIMITS
from tests.benchmarks.speed.__main__ import baseline_seconds
from tests.draws import ManyDraw, PlannerDraw, RadioDraw
from tests.singular_channels import singular_channel

SHORT = 250_000  # units: under this a request is short to the scheduler, whatever its estimate
UNIT_IN_B = 1e-6 / 0.08  # a unit of work is a microsecond where B is 80 ms
OPS = ("fade-margin", "fade-margin", "fade-margin", "throughput", "fade-duration", "cell-coverage")


def drawn_by(draw_type):
    return lambda seed: (OPS[seed % len(OPS)], draw_type(seed).request(OPS[seed % len(OPS)]))


def singular(seed):
    motion = {"doppler_hz": 50} if seed % 2 else {}
    return "fade-margin", singular_channel(seed) | motion | {"target_availabilities": [0.999]}


KINDS = {
    "planned": drawn_by(PlannerDraw),
    "singular": singular,
    "extreme": lambda seed: drawn_by(ManyDraw if seed // len(OPS) % 2 else RadioDraw)(seed),
}


class Timing(NamedTuple):
    units: float
    taken_s: float
    longest_gap_s: float  # between two checkpoints


def timing_of(op, request):
    """None if it is refused."""
    checkpoints = [time.process_time()]
    try:
        with work.watched_by(lambda: checkpoints.append(time.process_time())):
            plan = OPERATIONS[op].plan(request, LIMITS)
            estimate = WorkEstimate().add(plan)
            estimate.check(LIMITS.max_work)
            finished(plan, Memo())
    except Refusal:
        return None
    checkpoints.append(time.process_time())
    gaps = map(float.__sub__, checkpoints[1:], checkpoints)
    return Timing(estimate.total, checkpoints[-1] - checkpoints[0], max(gaps))


def report(kind, count, first_seed):
    unit_s = UNIT_IN_B * baseline_seconds()
    timings = {seed: timing_of(*KINDS[kind](seed)) for seed in range(first_seed, first_seed + count)}
    long = {seed: each for seed, each in timings.items() if each and max(each.units, each.taken_s / unit_s) > SHORT}
    ratios = {seed: each.taken_s / unit_s / each.units for seed, each in long.items()}
    misses = {seed: ratio for seed, ratio in ratios.items() if not 1 / 3 <= ratio <= 3}
    print(
        f"{kind}: of {len(long)} long requests, {len(long) - len(misses)} are within a factor of 3. "
        f"They take {min(ratios.values()):.2f} to {max(ratios.values()):.2f} times the estimate, "
        f"{statistics.median(ratios.values()):.2f} at the median, "
        f"and run for at most {max(each.longest_gap_s for each in long.values()):.2f} s without a pause."
    )
    for seed in misses:
        print(f"  seed {seed}: {long[seed].taken_s:.2f} s, estimated at {long[seed].units * unit_s:.2f} s", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--count", type=int, default=200, help="requests of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    timing_of(*singular(0))  # the first imports are no request's own work
    for name in options.only:
        report(name, options.count, options.first_seed)
