"""Any link that the schema takes gets a sane answer, the same alone as in a column. NumPy warnings are errors."""

import math
import os
from collections import defaultdict

import numpy as np
import pytest

from api_schemas.fixed_link import FixedLinkRequest
from service.problems import Refusal
from service.queries.fixed_link.links import FixedLinks
from service.queries.verdicts import DOUBTS
from tests.asking import ask, close, codes, refusal
from tests.fixed_links import HOP, LinkDraw

SEEDS = 5 * int(os.environ.get("WHOLE_RANGE_SEEDS", "40"))
OUTAGES = "rain_outage", "multipath_outage", "multipath_outage_worst_month"


def check(link, answer):
    assert 0 <= answer["outage"] <= 1
    if answer["margin_db"] > 0:
        assert all(0 <= answer[name] <= 1 for name in OUTAGES)
        assert answer["multipath_outage"] <= answer["multipath_outage_worst_month"] * (1 + 1e-12)
        assert answer["diversity_improvement"] >= 1
    else:
        assert answer["outage"] == 1
    assert (answer["required_margin_db"] is None) == ("target_unreachable" in codes(answer))
    assert (answer["max_distance_m"] is None) == ("beyond_longest_hop" in codes(answer))

    has_margin = answer["margin_db"] >= link.get("target_margin_db", -1e9)
    misses = answer["meets_target"] is False
    assert misses != (answer["outage"] <= 1 - link["target_availability"] and has_margin)
    if misses:
        assert answer["max_distance_m"] <= link["distance_m"] * (1 + 1e-9)


@pytest.mark.parametrize("is_wild", [False, True])
def test_every_link_gets_a_sane_answer(is_wild):
    answered = 0
    for seed in range(SEEDS):
        link = LinkDraw(seed, is_wild).link()
        try:
            check(link, ask("fixed-link", link))
            answered += 1
        except Refusal as refused:
            assert "Check the units" in refused.errors[0].detail, link  # noqa: PT017
        except Exception as error:
            error.add_note(f"seed {seed}: {link}")
            raise
    assert answered > 0.9 * SEEDS


def leaves(value, pointer=""):
    if not isinstance(value, dict):
        return {pointer: value}
    return {at: leaf for key, part in value.items() for at, leaf in leaves(part, f"{pointer}/{key}").items()}


def in_columns(links):
    rows = [leaves(link) for link in links]
    numbers = [pointer for pointer, value in rows[0].items() if not isinstance(value, str | list)]
    columns = {pointer: np.array([row[pointer] for row in rows], dtype=float) for pointer in numbers}
    together = FixedLinks(FixedLinkRequest(**links[0]), columns, len(links))
    return together.results(), together.report


def found_in(findings, row):
    return {(finding.code, finding.pointer) for finding in findings if row in finding.rows}


@pytest.mark.parametrize("is_wild", [False, True])
def test_a_row_of_a_column_is_the_link_alone(is_wild):
    alike = defaultdict(list)
    for seed in range(SEEDS):
        link = LinkDraw(seed, is_wild).link() | {"polarization": "vertical", "atmosphere": {}}
        link["modes"] = [
            {"sensitivity_dbm": -80, "rate_mbps": 50},
            {"sensitivity_dbm": -60, "rate_mbps": 90},
        ]
        alike[tuple(leaves(link))].append(link)
    for links in sorted(alike.values(), key=len)[-SEEDS // 20 :]:
        results, report = in_columns(links)
        del results["spare_db"]
        for row, link in enumerate(links):
            if report.failed[row]:
                assert found_in(report.errors, row) == {("out_of_range", refusal("fixed-link", link).pointer)}
                continue
            alone = ask("fixed-link", link, accept=list(DOUBTS))
            expected = {name: math.nan if alone[name] is None else float(alone[name]) for name in results}
            together = {name: column[row] for name, column in results.items()}
            for each in (expected, together):
                each["required_margin_db"] += 1  # it may be millionths of a dB, which are found to 1e-13 dB
            assert together == pytest.approx(expected, rel=1e-8, abs=0, nan_ok=True), link
            assert found_in(report.findings, row) == {(w["code"], w.get("pointer")) for w in alone["warnings"]}


def test_a_bad_row_fails_alone():
    links = [HOP, HOP | {"distance_m": -1}, HOP | {"multipath": HOP["multipath"] | {"dn1": math.nan}}]
    results, report = in_columns(links)
    assert [found_in(report.errors, row) for row in range(3)] == [
        set(),
        {("out_of_range", "/distance_m")},
        {("not_finite", "/multipath/dn1")},
    ]
    assert results["outage"][0] == close(ask("fixed-link", HOP)["outage"], 1e-12)
    assert np.isnan(results["outage"][1:]).all()
