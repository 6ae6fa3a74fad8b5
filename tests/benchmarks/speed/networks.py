"""A network's places over HTTP, and its map from the command: cold, with sectors, shadowing, a target and six modes."""

import json
import statistics
import tempfile
import time
from pathlib import Path

from tests.benchmarks.speed.coverage import cost_of_command
from tests.benchmarks.timing import REPEATS, post
from tests.loaded import campus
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


def loaded_cost():
    modes = [{"snr_db": 22 - 5 * step, "rate_mbps": 60 - 10 * step} for step in range(6)]
    body = json.dumps(campus(20, 100_000, 1) | {"modes": modes, "required_snr_db": None}).encode()
    with Server() as server:
        answer, seconds = post(server, "network", body)
        assert len(json.loads(answer)["sinr_db"]) == 100_000
        return seconds, server.memory_mb("VmHWM")


def choice_cost():
    side_m = SPACING_M * 50**0.5
    request = REQUEST | places_at(*scattered(10_000, side_m, 2)) | {"sites": sites_at(*scattered(50, side_m, 1))}
    with Server() as server:
        answer, seconds = post(server, "network", json.dumps(request | {"choose_for_share": 0.9}).encode())
    assert json.loads(answer)["verdict"].count("pass") >= 9000
    return seconds, len(json.loads(answer)["chosen_sites"])


def far_sites_seconds():
    """Over HTTP, since the command's start would be most of its time."""
    request = json.dumps(REQUEST | {"pixel_m": 100, "radius_m": 980})
    with Server() as server:
        started = time.perf_counter()
        response = server.client.post(
            "/v1/network/raster", files={"sites": b"lat,lon\n47.2,8.5\n52.7,17.6\n"}, data={"request": request}
        )
        seconds = time.perf_counter() - started
    assert 580 < int(response.headers["Fadestat-Pixels"]) < 620
    return seconds


def run(unit_s):
    seconds = statistics.median(places_seconds(20, 100_000) for _ in range(REPEATS))
    print(f"100,000 places under 20 sites, cold: {seconds:.2f} s = {seconds / unit_s:.0f} B (target 60)", flush=True)
    seconds = places_seconds(1000, 100_000)
    print(f"100,000 places under 1,000 sites as far apart: {seconds:.1f} s = {seconds / unit_s:.0f} B", flush=True)

    seconds, peak_mb = loaded_cost()
    print(f"100,000 places under 20 loaded sites: {seconds:.1f} s = {seconds / unit_s:.0f} B, peak {peak_mb:.0f} MB "
          "(target 400 B, 500 MB)", flush=True)  # fmt: skip
    seconds, chosen = choice_cost()
    print(f"choosing {chosen} of 50 sites for 10,000 places: {seconds:.1f} s = {seconds / unit_s:.0f} B (target 300)")
    seconds = far_sites_seconds()
    print(f"map of two sites 900 km apart, 600 pixels: {seconds:.2f} s = {seconds / unit_s:.0f} B (target 30)")

    seconds, cores, peak_mb, pixels = map_cost()
    assert pixels >= 1_000_000
    print(f"map of {pixels:,} pixels under 20 sites: {seconds:.1f} s = {seconds / unit_s:.0f} B on {cores:.1f} cores, "
          f"peak {peak_mb:.0f} MB (target 300 B, 500 MB)")  # fmt: skip
