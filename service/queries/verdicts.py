"""The one policy for verdicts: which warnings could turn one, and in which way."""

import math
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.columns import Column, Mask, isnan, where
from service.requests.findings import Finding
from service.requests.report import Report

NONE, FAIL, PASS, CHECK = range(4)
VERDICTS = np.array(["", "fail", "pass", "check"], dtype=object)


class Doubt(NamedTuple):
    may_be_worse: bool  # than our numbers, so that it holds back a pass
    may_be_better: bool  # so that it holds back a fail
    remedy: str  # where the warning's own message has none


def _worse(remedy: str = "") -> Doubt:
    return Doubt(True, False, remedy)


def _better(remedy: str = "") -> Doubt:
    return Doubt(False, True, remedy)


def _either(remedy: str = "") -> Doubt:
    return Doubt(True, True, remedy)


# Each of these warnings of a fit means that its model is not to be trusted, unless the fit has marked it as no doubt.
FIT_DOUBTS = (
    "rsrp_per_subcarrier",
    "strongest_cell_only",
    "mixed_cells",
    "lost_packets",
    "uncertain_trend",
    "distant_site",
    "varying_tx_power",
    "linear_values",
    "possible_path_loss",
    "nearly_constant",
    "few_independent_samples",
    "drifting_mean",
    "poor_fit",
    "lognormal_levels",
    "interleaved_sources",
    "mean_mismatch",
    "short_window",
    "assumed_unit",
    "header_mismatch",
)

# Any other code is a plain warning.
DOUBTS = {
    # The model does not hold, or leaves something out.
    "rain_not_modelled": _worse(),
    "gases_not_modelled": _worse(),
    "beyond_horizon": _worse("Give the loss that a terrain model finds."),
    "path_blocked": _worse(),
    "below_free_space": _worse("Correct one of them."),
    "interference_not_modelled": _worse(),
    "shadowing_not_set": _worse(),
    "model_simplified": _worse(),
    "selective_fading_not_modelled": _worse(),
    "extrapolated": _either(),
    "uncertain_margin": _either(),
    "ground_assumed": _better(),
    "altitude_assumed": _better(),
    "outside_model_range": _either("Choose a model that holds there."),
    "shallow_fade": _worse(),
    "missing_climate": _worse(),
    "flat_fading_assumed": _better(),
    "fixed_link": _better(),
    # A value is probably a slip.
    "negative_loss": _worse(),
    "low_target": _worse(),
    "positive_sensitivity": _better(),
    "low_frequency": _either(),
    "near_field": _either(),
    "terrain_differs": _either(),
    "identical_branches": _better("Give their spacing."),
    "ignored_field": _either(),
    # A sheet may have been misread.
    "model_assumed": _worse(),
    "polarization_assumed": _better(),
    "missing_gain": _better(),
    "groups_added": _better(),
    "margins_added": _either(),
    "rain_region_assumed": _worse(),
    "own_loss": _worse(),
    "own_result_differs": _either(),
    "heading_guessed": _either(),
    "unit_assumed": _either(),
    "direction_assumed": _either(),
    "direction_incomplete": _worse(),
    "unused_column": _either(),
    "similar_column": _either(),
    "unused_cells": _either(),
    "second_header": _either(),
    "short_row": _either(),
    "edited_result": _either(),
    # A network's sites or places may be wrong.
    "degrees_assumed": _either(),
    "zero_coordinates": _either(),
    "swapped_coordinates": _either(),
    "unlikely_height": _worse(),
    "close_sites": _worse(),
    "site_eirp_unchecked": _worse(),
    "service_assumed": _worse(),
    "indoors_assumed": _better(),
    "indoor_loss_not_set": _worse(),
    "within_sampling_error": _either(),
    # A fit is not to be trusted.
    **dict.fromkeys(FIT_DOUBTS, _either()),
    "uncalibrated": _either(),
    "pattern_counted_twice": _either(),
    "gases_counted_twice": _better(),
    "beyond_measurements": _worse("Measure further out."),
}
# Each of these is bounded by all that fast fading costs, so their bounds do not add up.
_OF_FAST_FADING = ("flat_fading_assumed", "fixed_link")


class Judged(NamedTuple):
    verdicts: Indices  # NONE, FAIL, PASS or CHECK
    meets_target: Floats  # 1 only with a pass, 0 where the numbers miss, and else NaN
    findings: list[Finding]  # with the doubts first


def judge(meets: Floats, spare_db: Floats, findings: Iterable[Finding], accepted: Collection[str]) -> Judged:
    """`meets` is what the numbers say: 1, 0, or NaN without a target. `spare_db` is the margin over the required one.

    A finding with a bound is a doubt only where the bounds, added up, could turn the verdict.
    """
    passes, fails = meets == 1, meets == 0
    total_db, fading_db = np.zeros((2, len(meets)))
    effects = []
    for finding in findings:
        rows = slice(None) if len(finding.rows) == len(meets) else finding.rows  # a slice copies nothing
        effect_db = _effect_db(finding, passes[rows], fails[rows]) if _may_turn(finding, accepted) else None
        effects.append((finding, rows, effect_db))
        if effect_db is not None and finding.code in _OF_FAST_FADING:
            fading_db[rows] = np.maximum(fading_db[rows], _bounded(effect_db))
        elif effect_db is not None:
            total_db[rows] += _bounded(effect_db)
    could_turn = _could_turn(passes, total_db + fading_db, spare_db)

    verdicts, doubts, plain = FAIL * fails + PASS * passes, [], []
    for finding, rows, effect_db in effects:
        if effect_db is None:
            plain.append(finding)
            continue
        holds_back = _holds_back(effect_db, could_turn[rows])
        if holds_back.any():
            doubts.append(_as_doubt(finding.where(holds_back)))
            verdicts[doubts[-1].rows] = CHECK
        if not holds_back.all():
            plain.append(finding.where(~holds_back))
    return Judged(verdicts, np.where(passes & (verdicts == CHECK), np.nan, meets), doubts + plain)


def verdict_fields(meets: float, spare_db: float, report: Report, accepted: Collection[str] | None) -> dict[str, Any]:
    """`judge` for one request, without the cost of arrays. It gives the answer's fields, its warnings among them."""
    passes, fails, findings = bool(meets == 1), bool(meets == 0), report.findings
    effects_db = [_effect_db(each, passes, fails) if _may_turn(each, accepted or ()) else 0.0 for each in findings]
    verdict = "pass" if passes else "fail" if fails else None
    if any(effects_db):
        bounds_db = [
            (each.code in _OF_FAST_FADING, _bounded(db)) for each, db in zip(findings, effects_db, strict=True)
        ]
        fading_db = max([db for is_of_fading, db in bounds_db if is_of_fading], default=0.0)
        total_db = fading_db + sum([db for is_of_fading, db in bounds_db if not is_of_fading])
        could_turn = _could_turn(passes, total_db, spare_db)
        held = [(each, _holds_back(db, could_turn)) for each, db in zip(findings, effects_db, strict=True)]
        if doubts := [_as_doubt(each) for each, holds_back in held if holds_back]:
            verdict, findings = "check", doubts + [each for each, holds_back in held if not holds_back]
    return {
        "verdict": verdict,
        "meets_target": True if verdict == "pass" else False if fails else None,
        "assumed": report.assumed,
        "warnings": [each.as_warning() for each in findings],
    }


def _may_turn(finding: Finding, accepted: Collection[str]) -> bool:
    return finding.code in DOUBTS and finding.code not in accepted


def _effect_db(finding: Finding, passes: Mask, fails: Mask) -> Column:
    """How far it could move each of its rows towards the other verdict."""
    doubt = DOUBTS[finding.code]
    worse_db = where(passes & doubt.may_be_worse, finding.worse_db, 0.0)
    return where(fails & doubt.may_be_better, finding.better_db, worse_db)


def _bounded(effect_db: Column) -> Column:
    return where(effect_db < math.inf, effect_db, 0.0)


def _could_turn(passes: Mask, total_db: Column, spare_db: Column) -> Mask:
    # A link may also fail with margin to spare, as by its EIRP. More margin does not help that one.
    return where(passes, (total_db > spare_db) | isnan(spare_db), (total_db >= -spare_db) & (spare_db < 0))


def _holds_back(effect_db: Column, could_turn: Mask) -> Mask:
    return (effect_db == math.inf) | ((effect_db > 0) & could_turn)


def _as_doubt(finding: Finding) -> Finding:
    parts = finding.text, DOUBTS[finding.code].remedy, f"To let it stand, accept {finding.code}."
    return finding._replace(text=" ".join(filter(None, parts)), is_doubt=True)
