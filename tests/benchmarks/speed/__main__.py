"""`make bench`: each speed target, measured beside its yardstick in one run."""

import argparse
import importlib
import pkgutil
import statistics

from tests.benchmarks import baseline, speed
from tests.benchmarks.speed import CHANNELS, LEVELS_DB
from tests.benchmarks.timing import timed


def baseline_seconds():
    """The mean time of one level, over the eight channels at every fifth level of the curve."""
    times = []
    for channel in CHANNELS:
        branches = [value for branch in channel["branches"] for value in (branch["alpha"], branch["mean_power_db"])]
        geometry = channel["separation"]["spacing_wavelengths"], channel["separation"]["axis_angle_deg"]
        times += [timed(baseline.mrc, *branches, *geometry, level) for level in LEVELS_DB[::5]]
    return statistics.mean(times)


if __name__ == "__main__":
    names = [module.name for module in pkgutil.iter_modules(speed.__path__) if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    chosen, unit_s = parser.parse_args().only, baseline_seconds()
    print(f"B = {unit_s * 1e3:.1f} ms", flush=True)
    for name in chosen:
        importlib.import_module(f"{speed.__name__}.{name}").run(unit_s)
