"""The explorer's planning views, held to the worked requests of the manual."""

import csv
import json
import math
import shlex
import subprocess

import pytest
from playwright.sync_api import expect

from tests.asking import close
from tests.browser import choose, curl_command, downloaded, settle, trace
from tests.references import differences
from tests.servers import ROOT

pytest_plugins = ["tests.browser"]


def example(name):
    return json.loads((ROOT / "docs" / "examples" / f"{name}.json").read_text())


def asked(page):
    return json.loads(shlex.split(curl_command(page))[-1])


def results(page):
    return dict(row.split("\t") for row in page.locator("table:has-text('Result') tbody tr").all_inner_texts())


def test_it_opens_on_a_link_and_its_presets_are_the_worked_questions(page, server):
    settle(page, "/")
    assert page.input_value("#preset").startswith("LTE uplink")
    for preset, name, assumption in (
        ("LTE uplink", "lte-uplink", "MRC of 4 antennas 4 λ apart"),
        ("LoRa gateways", "lora-gateways", "the best of 3 sites, the others 3 and 6 dB weaker"),
        ("Line of sight", "line-of-sight", "Rice fading (K = 8.0 dB)"),
        ("Suburban", "link", "one antenna"),
    ):
        choose(page, "link", preset)
        assert differences(asked(page), example(name), rtol=1e-4) == []
        want = server.ask("link-budget", example(name))
        spare = f"{abs(want['margin_db'] - want['required_margin_db']):.1f} dB"
        expect(page.locator("#headline")).to_contain_text(
            f"{spare} to spare" if want["meets_target"] else f"by {spare}"
        )
        expect(page.locator("#verdict")).to_have_class("good" if want["meets_target"] else "bad")
        expect(page.locator("#assumptions")).to_contain_text(assumption)
        assert ("Time lost" in results(page)) == (name == "line-of-sight"), "an average over places is no time"


def test_a_link_gives_its_time_lost_a_curl_command_and_a_csv(page, server, program):
    # A Rayleigh link with 30 dB of margin is out for 1 − exp(−0.001) of the time.
    settle(page, "/#link?loss=fixed&loss_db=130&combiner=none&shadowing_sigma_db=")
    assert results(page)["Time lost"] == "3.6 s an hour"
    curve = trace(page, 0, "No diversity")
    assert curve["y"] == close([-math.expm1(-(10 ** ((loss - 160) / 10))) for loss in curve["x"]], 1e-9)
    rows = list(csv.DictReader(downloaded(page).path().read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["y"]) for row in rows if row["series"] == "No diversity"] == curve["y"]
    found = {(row["chart"], row["series"]): float(row["y"]) for row in rows}
    assert (found["Result", "Margin"], found["Budget", "Path loss"]) == (30, -74)
    program("curl")
    assert json.loads(subprocess.check_output(curl_command(page), shell=True))["margin_db"] == 30


@pytest.mark.parametrize("size", [(1280, 640), (360, 640)])
def test_the_verdict_stays_in_sight_and_hides_no_field(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    settle(page, "/#link?receiver=noise&interferers=6")
    for name in ("required_snr_db", "frequency_mhz"):
        page.focus(f"#field-{name}")
        expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)
        assert page.locator(f"#field-{name}").evaluate("""input => {
            const {x, y} = input.getBoundingClientRect();
            return document.elementFromPoint(x + 9, y + 9) === input;
        }""")


def test_a_link_leads_to_its_cell(page, server):
    settle(page, "/#link?combiner=none&tx_loss_db=0&target=99")
    page.locator("#actions").get_by_text("Cell area").click()
    want = server.ask("cell-coverage", example("cell"))
    expect(page.locator("#headline")).to_contain_text(f"{100 * want['area_probability']:.3g} % of the cell's area")
    settle(page)
    assert page.input_value("#preset").startswith("Suburban")
    assert results(page)["Greatest radius for 95 %"] == f"{want['max_radius_m'] / 1000:.3g} km"
    edge = trace(page, 0, "On the edge")
    want = server.ask("cell-coverage", example("cell") | {"distance_m": edge["x"][9]})
    assert edge["y"][9] == close(100 * want["edge_probability"], 1e-9)


def test_throughput_has_the_worked_modes_and_says_what_the_antennas_are_worth(page, server):
    settle(page, "/#link")
    choose(page, "throughput", "LoRa")
    assert differences(asked(page), example("lora-modes")) == []
    choose(page, "throughput", "CQI")
    request = example("cqi-modes")
    assert differences(asked(page), request) == []
    (rate,) = server.ask("throughput", request)["mean_rate_mbps"]
    *_, more_db, _, _ = page.inner_text("#headline").split()
    expect(page.locator("#headline")).to_contain_text(f"carries {rate:.3g} Mbit/s")
    alone = server.ask("throughput", {"modes": request["modes"], "mean_snr_db": [10 + float(more_db)]})
    assert alone["mean_rate_mbps"] == close([rate], 0.005)
    page.get_by_label("Modes").fill("slow 3 1\nfast")
    expect(page.locator("#error-modes")).to_contain_text("on line 2")


def test_long_fades_answer_the_factory_robots_question(page, server):
    settle(page, "/#link")
    choose(page, "fades", "Factory robot")
    request = example("factory-robot") | {"durations_s": [0.005]}
    assert differences(asked(page), request) == []
    (rate_hz,) = server.ask("fade-duration", request)["rate_hz"]
    expect(page.locator("#headline")).to_contain_text(f"longer than 5 ms comes once in {1 / rate_hz / 60:.2g} min")
    assert trace(page, 0, "This link")["y"] == close([3600 * rate_hz], 1e-9)
    assert trace(page, 0, "No diversity")["y"][0] > 5 * trace(page, 0, "MRC")["y"][0]
    page.get_by_label("Fade margin").fill("-20")
    expect(page.locator("#headline")).to_contain_text("the link is out 100 % of the time")
