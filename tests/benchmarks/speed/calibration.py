"""A packet log of 100,000 rows under 20 sites, fitted by the command; and what its corrections cost a network."""

import json
import statistics
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.speed.coverage import cost_of_command
from tests.benchmarks.speed.networks import REQUEST
from tests.benchmarks.timing import REPEATS, post
from tests.drives import degrees_of, streets, survey
from tests.logs import packet_log, site_list, sites_csv
from tests.networks import places_at
from tests.servers import Server

SIDE_M = 4000


def scattered_m(random, count):
    return SIDE_M * (random.random((count, 2)) - 0.5) @ [1, 1j]


def network_seconds(request):
    with Server() as server:
        return post(server, "network", json.dumps(request).encode())[1]


def run(unit_s):
    random = np.random.default_rng(1)
    sites_m, points_m = scattered_m(random, 20), streets(random, 5000, step_m=20, blocks=SIDE_M // 200)
    levels_dbm = survey(random, points_m, sites_m, gains_db=random.normal(0, 4, 20), correlation=0.3)[1]
    with tempfile.TemporaryDirectory() as folder:
        log, sites, result = (Path(folder, name) for name in ("log.csv", "sites.csv", "fit.json"))
        log.write_text(packet_log(points_m, np.where(levels_dbm > -125, levels_dbm, np.nan)))
        sites.write_text(sites_csv(site_list(sites_m)))
        seconds, _, peak_mb, _ = cost_of_command("fit", log, "--sites", sites, "--eirp-dbm", "14", "-o", result)
        answer, size = json.loads(result.read_text()), result.stat().st_size
    print(f"a log of 100,000 rows under 20 sites: {seconds:.1f} s = {seconds / unit_s:.0f} B, peak {peak_mb:.0f} MB "
          f"(target 300 B, 1,000 MB); its answer has {size / 1000:.0f} kB", flush=True)  # fmt: skip

    request = (
        REQUEST
        | answer["channel"]
        | {name: answer[name] for name in ("path_loss", "site_gains_db", "site_correlation")}
    )
    for count in (1000, 100_000):
        request |= places_at(*degrees_of(scattered_m(random, count))) | {"sites": site_list(sites_m)}
        plain, corrected = (
            statistics.median(network_seconds(request | more) for _ in range(REPEATS))
            for more in ({}, {"corrections": answer["corrections"]})
        )
        print(f"{count:,} places amid that log, cold: {corrected:.2f} s with its corrections, "
              f"{corrected / plain:.1f} times as long as without (target 3)", flush=True)  # fmt: skip
