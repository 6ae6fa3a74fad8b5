"""Anywhere that the schemas accept: an answer that makes sense. NumPy warnings are errors."""

import os
from itertools import pairwise

import pytest

from service.problems import Refusal
from service.queries.operations import OPERATIONS
from tests.asking import ask
from tests.draws import ManyDraw, RadioDraw, WildDraw

SEEDS = int(os.environ.get("WHOLE_RANGE_SEEDS", "40"))
PLANNING = ("fade-margin", "link-budget", "link-budget/columns", "cell-coverage", "coverage", "network", "throughput")
SLOW = ("fade-duration", "network", "link-budget/columns")
FORESEEN = ("out_of_range", "wrong_length", "degenerate_input", "limit_exceeded")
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


def check_answers(draw, op, seeds, promised_error=1e-6):
    """A request may be refused for a value that is out of range with the others, but few are, and for nothing else."""
    refused = []
    for seed in range(seeds):
        request = draw(f"{op} {seed}").request(op)
        try:
            check(ask(op, request), promised_error)
        except Refusal as refusal:
            refused.append((seed, refusal.errors[0]))
        except Exception as error:
            error.add_note(f"seed {seed}: {request}")
            raise
    unforeseen = [each for each in refused if each[1].code not in FORESEEN]
    assert not unforeseen
    assert len(refused) <= seeds / 5, refused


@pytest.mark.slow
@pytest.mark.parametrize(
    "op",
    [
        pytest.param(op, marks=[pytest.mark.slow] * (op == "fade-duration"))
        for op in OPERATIONS
        if op != "fixed-link"  # which has a test of its own
    ],
)
def test_a_request_from_anywhere_in_the_schemas_gets_a_sane_answer(op):
    check_answers(WildDraw, op, SEEDS // 4 if op in SLOW else SEEDS, 1e-5 if op == "throughput" else 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("op", ["combiner", "fade-margin"])
def test_so_it_does_on_many_branches_of_any_laws(op):
    check_answers(ManyDraw, op, SEEDS // 8, promised_error=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("op", [*PLANNING, "fade-duration", "simulate", "envelope", "combiner", "coherence"])
def test_so_it_does_at_a_mast_and_across_a_band(op):
    check_answers(RadioDraw, op, SEEDS // 8, promised_error=0.5)
