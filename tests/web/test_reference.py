"""Independent answers, against the running service."""

import csv
import math
from functools import cache

import pytest

from tests import references
from tests.asking import spaced, weibull

CASES = references.cases(*sorted(references.DATA.glob("*.jsonl")))
SLOW = ("many-sampled", "wideband-ofdm")
needs_public = pytest.mark.skipif(not references.PUBLIC.exists(), reason="other people's figures are not at hand")


def check(server, case):
    response = server.client.post(case["route"], json=case["request"])
    answer = response.json()
    assert response.status_code == case.get("status", 200), answer
    if "pointers" in case:
        assert any(error["pointer"].startswith(tuple(case["pointers"])) for error in answer["errors"]), answer
        return answer
    expected = case["expect"]
    if case["route"] == "/v1/fixed-link" and "multipath" not in case["request"] and "max_distance_m" in expected:
        # The reference gives the reach under rain alone. Ours ends where the multipath climate is required.
        expected = expected | {"max_distance_m": min(expected["max_distance_m"], 5000)}
    assert references.differences(answer, expected, case.get("rtol", 0), case.get("atol", 0)) == [], case["name"]
    assert answer["warnings"] or not case.get("warns")
    return answer


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, id=case["name"], marks=[pytest.mark.slow] * case["name"].startswith(SLOW)) for case in CASES],
)
def test_reference_case(server, case):
    answer = check(server, case)
    if case["route"] == "/v1/combiner" and "expect" in case:
        is_sampled = case["name"].startswith("many-sampled")
        assert answer["relative_error"] < (0.01 if is_sampled else 1e-6)
        # The cases of many branches are printed to ten digits.
        rounding = 5e-10 if case["name"].startswith(("many", "laws")) else 1e-10
        assert references.differences(answer, case["expect"], max(10 * answer["relative_error"], rounding)) == []


@needs_public
@pytest.mark.parametrize("name", ["published", "published-planning"])
def test_published_figures(server, name):
    cases = references.cases(references.PUBLIC / f"{name}.jsonl")
    assert len(cases) >= 10
    for case in cases:
        check(server, case)


@needs_public
def test_orderings_of_the_dissertations_tables(server):
    @cache
    def value(alpha, angle_deg, level_db, metric, powers, combiner):
        shares = (1, 1) if combiner == "nd" else {"balanced": (0.5, 0.5), "unbalanced": (0.1, 0.9)}[powers]
        request = {
            "branches": [weibull(float(alpha), 10 * math.log10(share)) for share in shares],
            "separation": spaced(0.2, float(angle_deg)),
            "doppler_hz": 1,
            "levels_db": [float(level_db)],
            "combiners": [combiner.replace("nd", "none")],
        }
        return server.ask("combiner", request)["curves"][0][metric][0]

    rows = list(csv.DictReader((references.PUBLIC / "dissertation_tables.csv").read_text().splitlines()))
    assert len(rows) == 145
    for row in rows:
        where = row["alpha"], row["angle_deg"], row["level_db"], row["metric"]
        smaller, larger = (
            value(*where, row[f"{side}_powers"], row[f"{side}_combiner"]) for side in ("smaller", "larger")
        )
        assert smaller < larger, row
