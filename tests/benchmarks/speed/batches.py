"""Many link budgets with diversity, shadowing and a target, on a cold server: as a batch, and as a sheet."""

import csv
import io
import random
import statistics

from service.queries.operations import OPERATIONS
from tests.benchmarks.speed import link_items
from tests.benchmarks.timing import REPEATS, post, post_seconds
from tests.servers import Server


def sheet_row(item):
    link = dict(item["request"])
    (first, second), separation, path_loss = (link.pop(field) for field in ("branches", "separation", "path_loss"))
    return link | {
        "site": f"site {item['id']}",
        "fading": first["model"],
        "alpha": first["alpha"],
        "imbalance_db": first["mean_power_db"] - second["mean_power_db"],
        "spacing_wavelengths": separation["spacing_wavelengths"],
        "axis_angle_deg": separation["axis_angle_deg"],
        "path_loss": path_loss["model"],
        "base_height_m": round(path_loss["base_height_m"], 1),
        "terminal_height_m": path_loss["terminal_height_m"],
        "speed_kmh": round(link["speed_kmh"], 1),
        "distance_m": round(link["distance_m"], 1),
    }


def sheet_of(count):
    rows, text = [sheet_row(item) for item in link_items(count)], io.StringIO()
    writer = csv.DictWriter(text, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def sheet_seconds(server, sheet):
    answer, seconds = post(server, "link-budget/csv", sheet, "text/csv")
    rows = list(csv.DictReader(io.StringIO(answer.decode("utf-8-sig"))))
    assert len(rows) == sheet.count(b"\n") - 1
    assert all(row["required_margin_db"] and not row["error"] for row in rows)
    return seconds


def cold_seconds(measure, *arguments):
    times = []
    for _ in range(REPEATS):
        with Server() as server:
            times.append(measure(server, *arguments))
    return statistics.median(times)


def varied_items(op, count):
    """The route's example, with its own distance and power in each item."""
    draw, example = random.Random(1), OPERATIONS[op].example
    for _ in range(count):
        own = {"distance_m": example["distance_m"] * draw.uniform(0.3, 1.5), "tx_power_dbm": draw.uniform(20, 45)}
        yield {"op": op, "request": example | own}


def run(unit_s):
    for op, target in (("cell-coverage", 0.03), ("fixed-link", 0.011)):
        seconds = cold_seconds(post_seconds, "batch", {"items": list(varied_items(op, 2000))}) / 2000
        print(f"a batch's {op} item: {seconds * 1e3:.2f} ms = {seconds / unit_s:.3f} B (target {target})")
    seconds = cold_seconds(post_seconds, "batch", {"items": list(link_items(10_000))})
    print(f"batch of 10,000 link budgets, cold: {seconds:.2f} s = {seconds / unit_s:.1f} B (target 15)")
    seconds = cold_seconds(sheet_seconds, sheet_of(100_000))
    print(f"sheet of 100,000 link budgets on 10 channels, cold: {seconds:.2f} s = {seconds / unit_s:.1f} B (target 75)")
