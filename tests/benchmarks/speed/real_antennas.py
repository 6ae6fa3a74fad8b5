"""A Touchstone sweep of 1,001 frequencies, each with a covariance of its own."""

import numpy as np

from tests.antenna_files import coupled, touchstone
from tests.benchmarks.timing import post
from tests.servers import Server


def run(unit_s):
    frequencies_mhz = np.linspace(2000, 3000, 1001)
    for count, combiners in ((2, "sc,mrc"), (4, "mrc")):
        text = touchstone(frequencies_mhz, [coupled(count, seed) for seed in range(len(frequencies_mhz))])
        with Server() as server:
            _, seconds = post(server, f"antennas/file?combiners={combiners}", text.encode(), "text/plain")
        print(f"{count} ports at 1,001 frequencies, {combiners}: {seconds / unit_s:.0f} B (target 300)")
