"""Links by the million, on a cold memo. Each has its own distance, height and gain."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.speed.batches import cold_seconds, sheet_seconds
from tests.benchmarks.timing import post
from tests.servers import ROOT

_SHARED = {
    "frequency_mhz": 900,
    "tx_power_dbm": 43,
    "sensitivity_dbm": -104,
    "combiner": "mrc",
    "shadowing_sigma_db": 6,
    "target_availability": 0.999,
}
_LINK = _SHARED | {
    "path_loss": {"model": "hata", "base_height_m": 30, "terminal_height_m": 1.5},
    "branches": [{"model": "rayleigh"}] * 2,
    "separation": {"kind": "geometry", "spacing_wavelengths": 0.3},
}
_SETTINGS = _SHARED | {"path_loss": "hata", "terminal_height_m": 1.5, "spacing_wavelengths": 0.3}
_OUTPUTS = ["margin_db", "outage", "meets_target", "max_distance_m"]


def _columns(count):
    draw = np.random.default_rng(1)
    spans = {"distance_m": (1000, 15_000), "base_height_m": (30, 60), "tx_gain_dbi": (10, 18)}
    return {name: draw.uniform(*span, count) for name, span in spans.items()}


def _sheet(count):
    columns, shared = _columns(count), ",".join(map(str, _SETTINGS.values()))
    rows = (
        f"L{row},{d:.1f},{h:.1f},{g:.2f},{shared}" for row, (d, h, g) in enumerate(zip(*columns.values(), strict=True))
    )
    return "\n".join([",".join(["name", *columns, *_SETTINGS]), *rows, ""]).encode()


def _peak_mb(server):
    pids = [
        server.process.pid,
        *Path(f"/proc/{server.process.pid}/task/{server.process.pid}/children").read_text().split(),
    ]
    lines = [line for pid in pids for line in Path(f"/proc/{pid}/status").read_text().splitlines()]
    return max(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000


def _columns_seconds(server, count, peaks_mb):
    columns = {name: values.tolist() for name, values in _columns(count).items()}
    body = json.dumps({"link": _LINK, "columns": columns, "outputs": _OUTPUTS}).encode()
    answer, seconds = post(server, "link-budget/columns", body)
    assert [len(values) for values in json.loads(answer)["columns"].values()] == [count] * len(_OUTPUTS)
    peaks_mb.append(_peak_mb(server))
    return seconds


def _library_seconds(count):
    command = [sys.executable, "-W", "ignore", "-m", __name__, str(count)]
    return np.median([float(subprocess.check_output(command, cwd=ROOT)) for _ in range(3)])


def run(unit_s):
    peaks_mb = []
    for name, count, target, measure in (
        ("sheet", 100_000, 25, lambda count: cold_seconds(sheet_seconds, _sheet(count))),
        ("columns", 1_000_000, 70, lambda count: cold_seconds(_columns_seconds, count, peaks_mb)),
        ("library", 1_000_000, 30, _library_seconds),
    ):
        seconds = {each: measure(each) for each in (100_000, 1_000_000)}
        print(
            f"{name}, {count:,} links: {seconds[count]:.2f} s = {seconds[count] / unit_s:.1f} B (target {target}); "
            f"1,000,000 take {seconds[1_000_000] / seconds[100_000]:.1f} times as long as 100,000 (target 12)"
        )
    print(f"columns, peak memory: {max(peaks_mb):.0f} MB (target 1,000)")


if __name__ == "__main__":
    import fadestat

    table = _columns(int(sys.argv[1]))
    started = time.perf_counter()
    assert np.isfinite(fadestat.link_budgets(table, **_SETTINGS)["max_distance_m"]).all()
    print(time.perf_counter() - started)
