"""Any link that the schema takes gets a sane answer, the same alone as in a column. NumPy warnings are errors."""

import json
import math
import os
from collections import defaultdict

import numpy as np
import pytest

from api_schemas.fixed_link import FixedLinkRequest
from service.problems import Refusal
from service.queries.batch import answer_batch
from service.queries.fixed_link.batch import plans_together
from service.queries.fixed_link.links import FixedLinks
from service.queries.verdicts import DOUBTS
from tests.asking import LIMITS, MEMO, ask, close, codes, refusal
from tests.fixed_links import HOP, LinkDraw, without
from tests.references import differences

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


ENDS = {"tx_latitude_deg": 47.3, "tx_longitude_deg": 8.4, "rx_latitude_deg": 47.4, "rx_longitude_deg": 8.5}
EXTRAS = [
    {},
    {"tx_height_m": 25, "rx_height_m": 12, "max_eirp_dbm": 58, "accept": ["path_blocked"]},
    ENDS | {"tx_dish_diameter_m": 0.6, "atmosphere": {"temperature_c": 30}},
    {"modes": [{"sensitivity_dbm": -80, "rate_mbps": 50}, {"name": "fast", "sensitivity_dbm": -62, "rate_mbps": 300}]},
]


def jittered(value, draw):
    if isinstance(value, dict):
        return {name: jittered(each, draw) for name, each in value.items()}
    return value * draw.uniform(0.995, 1) if isinstance(value, int | float) else value


@pytest.mark.parametrize("seed", range(24))
def test_fixed_links_in_a_batch_are_answered_as_they_are_alone(seed):
    draw, extra = LinkDraw(seed), EXTRAS[seed % 4]
    base = without(draw.link(), *["tx_gain_dbi"] * ("tx_dish_diameter_m" in extra)) | extra
    links = [
        jittered(without(base, "atmosphere"), draw)
        | {"distance_m": draw.uniform(500, 60_000), "tx_power_dbm": draw.uniform(-10, 30)}
        | {name: base[name] for name in ("atmosphere", "target_availability") if name in base}
        for _ in range(12)
    ]
    body = json.dumps({"items": [{"op": "fixed-link", "request": link} for link in links]})
    results = json.loads(answer_batch(body.encode(), LIMITS, MEMO))["results"]
    sound = [FixedLinkRequest(**link) for link, each in zip(links, results, strict=True) if "result" in each]
    assert len(plans_together(sound, LIMITS)) == len(sound) * (len(sound) >= 8)
    for link, each in zip(links, results, strict=True):
        if "error" in each:
            assert each["error"]["errors"][0]["detail"] == refusal("fixed-link", link).detail
        else:
            assert differences(each["result"], ask("fixed-link", link), rtol=1e-9) == []
