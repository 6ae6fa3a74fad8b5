"""A million margins over HTTP, and large maps from the command: cold, with diversity, shadowing, motion, a target."""

import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio

from tests.benchmarks.timing import REPEATS, post
from tests.servers import FADESTAT, ROOT, Server, environment

CHANNEL = {
    "branches": [{"model": "weibull", "alpha": 2.5}, {"model": "weibull", "alpha": 2.5, "mean_power_db": -3}],
    "separation": {"kind": "geometry", "spacing_wavelengths": 0.3},
    "combiner": "mrc",
    "shadowing_sigma_db": 6,
    "doppler_hz": 40,
    "target_availability": 0.999,
}
MAP_REQUEST = CHANNEL | {"quantity": "path_loss_db", "tx_power_dbm": 58, "sensitivity_dbm": -104}


def margins_seconds(body):
    with Server() as server:
        answer, seconds = post(server, "coverage", body)
    assert len(json.loads(answer)["afd_s"]) == 1_000_000
    return seconds


def write_map(path, height, width):
    """Striped, as most tools write it, and with noise in every pixel, which is the slowest to compress."""
    random, down_km, across_km = np.random.default_rng(1), np.linspace(-10, 10, height), np.linspace(-10, 10, width)
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(20_000 / width, 0, 5e5, 0, -20_000 / height, 54e5)}
    shape = {"width": width, "height": height, "count": 1, "dtype": "float32", "compress": "deflate", "zlevel": 1}
    with rasterio.Env(GDAL_CACHEMAX=2**23), rasterio.open(path, "w", driver="GTiff", **shape, **place) as dataset:
        for row in range(0, height, 50):
            distances_km = np.hypot(down_km[row : row + 50, None], across_km) + 0.05
            losses_db = 117 + 35 * np.log10(distances_km) + random.normal(0, 3, distances_km.shape)
            dataset.write(losses_db.astype(np.float32), 1, window=((row, row + len(losses_db)), (0, width)))


def cost_of_command(*arguments):
    """Seconds, the count of cores that were kept busy, the peak memory in MB, and what it printed."""
    started, peak_kb = time.perf_counter(), 0
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([*FADESTAT, *arguments], cwd=ROOT, env=environment(), **streams) as command:
        # The peak that wait4 reports would include this process's own, from before the exec.
        while not (ended := os.wait4(command.pid, os.WNOHANG))[0]:
            lines = Path(f"/proc/{command.pid}/status").read_text().splitlines()
            peak_kb = next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), peak_kb)
            time.sleep(0.02)
        seconds, printed = time.perf_counter() - started, command.stdout.read()
    return seconds, (ended[2].ru_utime + ended[2].ru_stime) / seconds, peak_kb / 1024, printed


def map_cost(height, width):
    with tempfile.TemporaryDirectory() as folder:
        source, request, result = (Path(folder, name) for name in ("map.tif", "request.json", "result.tif"))
        write_map(source, height, width)
        request.write_text(json.dumps(MAP_REQUEST))
        *cost, printed = cost_of_command("coverage", source, "--request", request, "-o", result)
    assert f"of {height * width:,} pixels" in printed
    return cost


def run(unit_s):
    margins_db = np.random.default_rng(1).uniform(-10, 60, 1_000_000)
    body = json.dumps(CHANNEL | {"margins_db": margins_db.tolist()}).encode()
    seconds = statistics.median(margins_seconds(body) for _ in range(REPEATS))
    print(f"1,000,000 margins, cold: {seconds:.2f} s = {seconds / unit_s:.1f} B (target 25)", flush=True)

    thin, square = map_cost(1_000_000, 1)[0], map_cost(1000, 1000)[0]
    print(f"map of a million pixels in one column: {thin / square:.1f} times as long as a square one", flush=True)

    seconds, cores, peak_mb = map_cost(5000, 5000)
    print(f"map of 25 million pixels: {seconds:.1f} s = {seconds / unit_s:.0f} B on {cores:.1f} cores, peak "
          f"{peak_mb:.0f} MB (target 150 B, 600 MB)", flush=True)  # fmt: skip
    longer, cores, peak_mb = map_cost(15_811, 15_811)
    print(f"map of 250 million pixels: {longer:.0f} s on {cores:.1f} cores, {longer / seconds:.1f} times as long, "
          f"peak {peak_mb:.0f} MB (target 12 times, no more memory)")  # fmt: skip
