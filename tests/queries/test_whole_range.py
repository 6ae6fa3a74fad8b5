"""Anywhere that the schemas accept: an answer that makes sense, or a refusal. NumPy warnings are errors."""

import os
from itertools import pairwise

import pytest

from service.problems import Refusal
from service.queries.operations import OPERATIONS
from tests.asking import ask
from tests.draws import ManyDraw, WildDraw

SEEDS = int(os.environ.get("WHOLE_RANGE_SEEDS", "40"))
PROBABILITIES = {
    "outage",
    "availability",
    "cdf",
    "cdf_at_upcrossing",
    "band_probability",
    "coefficient",
    "power_correlation",
    "ks_distance",
}
NOT_NEGATIVE = {
    "lcr_hz",
    "afd_s",
    "rate_hz",
    "pdf",
    "phase_pdf",
    "moments",
    "relative_error",
    "max_distance_m",
    "time_s",
}


def leaves(value, name=""):
    if isinstance(value, dict):
        return [leaf for key, child in value.items() for leaf in leaves(child, key)]
    if isinstance(value, list):
        return [leaf for child in value for leaf in leaves(child, f"{name}[]")]
    return [(name, value)]


def check(answer, promised_error=1e-6):
    for name, value in leaves(answer):
        if value is None:
            assert answer["warnings"] or not name.endswith("[]"), name
        elif name.rstrip("[]") in PROBABILITIES:
            assert 0 <= value <= 1, name
        elif name.rstrip("[]") in NOT_NEGATIVE:
            assert value >= 0, name
    for curve in answer.get("curves", [answer] if "levels_db" in answer else []):
        assert all(lower <= upper for lower, upper in pairwise(curve["outage"]))
    if answer.get("relative_error", 0) > promised_error:
        assert "reduced_accuracy" in {warning["code"] for warning in answer["warnings"]}


def count_answers(draw, op, seeds, promised_error=1e-6):
    answered = 0
    for seed in range(seeds):
        request = draw(f"{op} {seed}").request(op)
        try:
            check(ask(op, request), promised_error)
            answered += 1
        except Refusal:
            pass
        except Exception as error:
            error.add_note(f"seed {seed}: {request}")
            raise
    return answered


@pytest.mark.parametrize("op", OPERATIONS)
def test_every_accepted_request_gets_a_sane_answer_or_a_refusal(op):
    seeds = SEEDS // 3 if op == "fade-duration" else SEEDS
    assert count_answers(WildDraw, op, seeds) > seeds / 4


@pytest.mark.toolchain
@pytest.mark.parametrize("op", ["combiner", "fade-margin", "link-budget", "coverage"])
def test_so_it_does_on_many_branches_of_any_laws(op):
    assert count_answers(ManyDraw, op, SEEDS // 3, promised_error=0.01) > SEEDS / 12
