"""Sheets in which one more number differs from row to row, and workbooks, on a cold server."""

import numpy as np

from tests.benchmarks.speed.batches import cold_seconds, sheet_of, sheet_seconds
from tests.benchmarks.timing import post

_SHARED = {"frequency_mhz": 900, "tx_power_dbm": 43, "sensitivity_dbm": -104, "path_loss": "hata"}
_SHARED |= {"base_height_m": 30, "terminal_height_m": 1.5, "shadowing_sigma_db": 6, "target_availability": 0.999}
# Each column has its range, what else its rows need, and the target in B.
COLUMNS = {
    "k_factor_db": ((0, 20), {"fading": "rice"}, 30),
    "m": ((0.6, 8), {"fading": "nakagami"}, 30),
    "interferer_inr_db": ((0, 20), {}, 30),
    "location_probability": ((0.5, 0.99), {}, 6),
    "indoor_distance_m": ((0, 25), {"building_entry": "low"}, 6),
    "shadowing_sigma_db": ((3, 12), {}, 6),
}


def sheet_with(name, count):
    (span, shared, _), draw = COLUMNS[name], np.random.default_rng(1)
    shared = {key: value for key, value in (_SHARED | shared).items() if key != name}
    pairs = zip(draw.uniform(1000, 15_000, count), draw.uniform(*span, count), strict=True)
    rest = ",".join(map(str, shared.values()))
    return "\n".join(
        [",".join(["distance_m", name, *shared]), *(f"{d:.1f},{x:.5f},{rest}" for d, x in pairs), ""]
    ).encode()


def _workbook_seconds(server, sheet, written):
    workbook, seconds = post(server, "link-budget/csv?format=xlsx", sheet, "text/csv")
    written.append(workbook)
    return seconds


def _read_back_seconds(server, workbook):
    return post(server, "link-budget/csv?format=csv", workbook, "application/octet-stream")[1]


def run(unit_s):
    for name, (*_, target) in COLUMNS.items():
        seconds = cold_seconds(sheet_seconds, sheet_with(name, 5000))
        print(f"5,000 rows, each with its own {name}: {seconds:.2f} s = {seconds / unit_s:.1f} B (target {target})")
    written = []
    to_s = cold_seconds(_workbook_seconds, sheet_of(100_000), written)
    back_s = cold_seconds(_read_back_seconds, written[0])
    print(f"100,000 rows to xlsx: {to_s:.1f} s = {to_s / unit_s:.0f} B (target 340)")
    print(f"that workbook read back: {back_s:.1f} s = {back_s / unit_s:.0f} B (target 225)")
