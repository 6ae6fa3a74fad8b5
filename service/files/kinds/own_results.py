"""A sheet's own results confirm our reading of it, or contradict it."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from service.files.headings.parse import ENDS
from service.files.kinds.radios import NOISE, ROUNDED_DB, feeders_db
from service.files.sheets.inputs import RowInputs
from service.numerics.arrays import Flags
from service.numerics.columns import Column, where
from service.requests.findings import Finding, among

_OF_THE_READING = {
    "heading_guessed",
    "negative_loss",
    "unit_assumed",
    "model_assumed",
    "direction_assumed",
    "groups_added",
}
_LOSSES = ("tx_loss_db", "rx_loss_db", "other_losses_db", "gas_loss_db", "diffraction_loss_db")
_PATH = (
    *("eirp_dbm", "erp_dbm", "tx_power_dbm", "tx_gain_dbi", "rx_gain_dbi", "other_gains_db", "path_loss", "loss_db"),
    *(*_LOSSES, "frequency_mhz", "distance_m"),
)
_RECEIVER = ("sensitivity_dbm", "noise_floor_dbm", *NOISE)
_IF_NO_RESULT = "If it is the least margin wanted, rename '{0}=target_margin_db'."


def compare_own_results(inputs: RowInputs, results: Mapping[str, Column], path_db: Column, *added_db: Column) -> Flags:
    """The rows whose own margin is ours. We count the gases and diffraction, `added_db`, and they may not."""
    margin_db, level_dbm, left_out_db = results["margin_db"], results["rx_power_dbm"], [0.0]
    for loss_db in filter(np.any, added_db):
        left_out_db += [each + loss_db for each in left_out_db]
    # Planners set some losses aside only at the end, as margins.
    reserves_db = sum(value for _, value in inputs.losses_of(["margin", "interference", "noise"]))
    margins_db = [ours + each for ours in (margin_db, results["spare_db"]) for each in left_out_db]
    levels_dbm = [ours + each for ours in (level_dbm, level_dbm + reserves_db) for each in left_out_db]
    nowhere = np.zeros(inputs.count, bool)
    own_margins = [(source, own, nowhere | _is_any(own, margins_db)) for source, own in inputs.parts("own_margin_db")]
    own_levels = [(source, own, nowhere | _is_any(own, levels_dbm)) for source, own in inputs.parts("own_level_dbm")]
    has_margin, has_level = (
        np.any([nowhere, *(same for *_, same in each)], axis=0) for each in (own_margins, own_levels)
    )
    _settle(inputs, has_margin | has_level, _PATH)
    _settle(inputs, has_margin, _RECEIVER)

    is_said = has_level | has_margin  # one difference is enough, and the margin's is the one that counts
    for source, own_db, is_same in own_margins:
        finding = _difference(source.label, own_db, margin_db, "dB")
        if source.heading.words - ENDS <= {"margin", "fading", "system", "total", "other"}:
            # A fade margin may be what the link must have, and is then a doubt wherever the link has less.
            finding = finding._replace(text=f"{finding.text} {_IF_NO_RESULT}", worse_db=math.inf)
            inputs.report.add(inputs.report.findings, ~is_same, finding)
        else:
            inputs.report.add(inputs.report.findings, ~has_margin, finding)
            is_said = ~nowhere
    for source, own_dbm, _ in own_levels:
        inputs.report.add(inputs.report.findings, ~is_said, _difference(source.label, own_dbm, level_dbm, "dBm"))
    _compare_totals(inputs, [path_db + each for each in left_out_db], has_margin)
    _check_feeders_in_eirp(inputs, results["eirp_dbm"])
    return np.asarray(has_margin)


def _difference(label: str, own: Column, ours: Column, unit: str) -> Finding:
    """It holds back a pass where ours is higher, and a fail where it is lower."""
    text = (
        "The sheet's own '{0}' is {1:g} {3}, but ours is {2:.1f} {3}. See whether each of its terms was read rightly."
    )
    worse_db, better_db = where(ours > own, math.inf, 0.0), where(ours < own, math.inf, 0.0)
    return Finding(
        "own_result_differs", text, (label, own, ours, unit), worse_db=worse_db, better_db=better_db, heading=label
    )


def _is_any(own: Column, ours: Iterable[Column]) -> Flags:
    is_same: Flags = np.zeros((), bool)
    for each in ours:
        is_same = is_same | (abs(own - each) <= ROUNDED_DB)
    return is_same


def _settle(inputs: RowInputs, is_confirmed: Flags, names: Sequence[str]) -> None:
    """Drops the doubts about how these columns were read."""
    if is_confirmed.any():
        kept = []
        for finding in inputs.report.findings:
            is_settled = finding.code in _OF_THE_READING and (finding.pointer or "").rpartition("/")[2] in names
            kept += among([finding], ~is_confirmed) if is_settled else [finding]
        inputs.report.findings[:] = kept


def _compare_totals(inputs: RowInputs, paths_db: Sequence[Column], is_confirmed: Flags) -> None:
    """A total must be that of some losses that were read, with or without the path's."""
    parts = [part for name in _LOSSES for part in inputs.parts(name)]
    for source, own_db in inputs.parts("own_total_loss_db"):
        ends = source.heading.words & ENDS
        of_end = [part for part in parts if ends <= part.source.heading.words | {part.source.name[:2]}]
        sums_db = [
            sum(value for each, value in some if is_of_hardware in (None, each.heading.is_of_hardware))
            for some in (parts, of_end)
            for is_of_hardware in (None, True, False)
        ]
        is_sum = _is_any(abs(own_db), [each + path_db for each in sums_db for path_db in (0, *paths_db)])
        text = (
            "Column '{0}' was not used. It has {1:g} dB, and the losses that were read come to {2:.1f} dB beside the "
            "path's {3:.1f} dB. If it is a further loss, rename '{0}=other_losses_db'; if not, rename '{0}='."
        )
        inputs.report.warn_where(
            ~is_sum & ~is_confirmed, "similar_column", None, text, source.label, own_db, sums_db[0], paths_db[0]
        )


def _check_feeders_in_eirp(inputs: RowInputs, eirp_dbm: Column) -> None:
    feeders, limit_dbm = feeders_db(inputs), inputs.peek("max_eirp_dbm")
    if feeders and limit_dbm is not None:
        text = "'{}' names no end, and the EIRP is within its limit if that is the transmitter's. Rename it to {}."
        could_be_within = (eirp_dbm > limit_dbm + 1e-9) & (eirp_dbm - sum(feeders.values()) <= limit_dbm + 1e-9)
        inputs.report.warn_where(
            could_be_within, "direction_assumed", None, text, next(iter(feeders)), "tx_loss_db or rx_loss_db"
        )
