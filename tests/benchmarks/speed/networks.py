"""A network's places over HTTP, and its map from the command: cold, with sectors, shadowing, a target and six modes."""

import json
import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.speed.coverage import cost_of_command
from tests.benchmarks.timing import REPEATS, post
from tests.networks import LINK, MODES, places_at, scattered, sites_at
from tests.servers import Server

REQUEST = LINK | {"modes": MODES, "site_selection": "any", "target_availability": 0.95}
SPACING_M = 4000


def places_seconds(site_count, count):
    side_m = SPACING_M * site_count**0.5
    sites = [site | {"azimuth_deg": 17 * n % 360} for n, site in enumerate(sites_at(*scattered(site_count, side_m, 1)))]
    body = json.dumps(REQUEST | places_at(*scattered(count, side_m, 2)) | {"sites": sites}).encode()
    with Server() as server:
        answer, seconds = post(server, "network", body)
    assert len(json.loads(answer)["mode"]) == count
    return seconds


def map_cost():
    with tempfile.TemporaryDirectory() as folder:
        sites, request, result = (Path(folder, name) for name in ("sites.csv", "request.json", "map.tif"))
        rows = (f"{y},{x},{17 * n % 360}" for n, (y, x) in enumerate(scattered(20, SPACING_M * 20**0.5, 1).T))
        sites.write_text("\n".join(["lat,lon,azimuth", *rows]))
        request.write_text(json.dumps(REQUEST | {"pixel_m": 23, "radius_m": 5000}))
        *cost, printed = cost_of_command("network", sites, "--request", request, "-o", result)
    return *cost, int(printed.split()[3].replace(",", ""))


def run(unit_s):
    seconds = statistics.median(places_seconds(20, 100_000) for _ in range(REPEATS))
    print(f"100,000 places under 20 sites, cold: {seconds:.2f} s = {seconds / unit_s:.0f} B (target 60)", flush=True)
    seconds = places_seconds(1000, 100_000)
    print(f"100,000 places under 1,000 sites as far apart: {seconds:.1f} s = {seconds / unit_s:.0f} B", flush=True)

    seconds, cores, peak_mb, pixels = map_cost()
    assert pixels >= 1_000_000
    print(f"map of {pixels:,} pixels under 20 sites: {seconds:.1f} s = {seconds / unit_s:.0f} B on {cores:.1f} cores, "
          f"peak {peak_mb:.0f} MB (target 300 B, 500 MB)")  # fmt: skip
