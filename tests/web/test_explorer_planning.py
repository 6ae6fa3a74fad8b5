"""The explorer's planning views, held to the worked requests of the manual."""

import csv
import json
import math
import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.asking import close
from tests.browser import asked, choose, curl_command, downloaded, example, fill, paste_modes, settle, table, trace
from tests.diffraction import smooth_earth_db
from tests.references import differences

pytest_plugins = ["tests.browser"]


def results(page):
    return dict(table(page, "Result"))


def test_a_link_typed_into_the_plain_start_inherits_nothing(page):
    settle(page, "/")
    page.locator("#start").get_by_text("Link budget").click()
    fill(page, frequency_mhz=868, distance_m="5 km", tx_power_dbm="25 mW", sensitivity_dbm=-137)
    request = asked(page)
    assert request["branches"] == [{"model": "rayleigh"}]
    assert {request[name] for name in request if re.search("gain_dbi|_loss(es)?_db", name)} == {0}
    assert (request["distance_m"], request["tx_power_dbm"]) == (5000, close(13.9794, 1e-6))
    expect(page.locator("#verdict")).to_have_class("bad")


def test_only_a_neutral_value_is_ever_folded_away(page):
    in_sight = ["tx_loss_db", "imbalance_db", "scattering", "angle_spread_deg", "interferers", "max_eirp_dbm"]
    settle(page, "/#link?imbalance_db=3&scattering=spread&interferers=6&max_eirp_dbm=60")
    assert [name for name in in_sight if not page.locator(f"#field-{name}").is_visible()] == []
    page.fill("#field-imbalance_db", "0")
    expect(page.locator("#field-imbalance_db")).to_be_visible()  # it does not vanish under the cursor
    expect(page.get_by_label("Transmit antennas")).to_be_hidden()
    page.get_by_role("button", name="Transmit antennas").click()
    expect(page.get_by_label("Transmit antennas")).to_be_visible()


def test_rounding_cannot_contradict_the_verdict(page):
    # Rayleigh fading needs 19.978 dB for 99 %, and these links have 0.004 dB less or more.
    needed_db = -10 * math.log10(-math.log(0.99))
    line = "loss=log_distance&exponent=2&reference_distance_m=1000&distance_m=1000&combiner=none&shadowing_sigma_db="
    for spare_db, verdict, side in ((-0.004, "misses 99 % by 0.004 dB", -1), (0.004, "0.004 dB to spare", 1)):
        settle(page, f"/#link?{line}&target=99&reference_loss_db={160 - needed_db - spare_db}")
        expect(page.locator("#headline")).to_contain_text(verdict)
        shown = {name: text.split() for name, text in results(page).items()}
        reach_m = float(shown["Greatest distance"][0]) * {"m": 1, "km": 1000}[shown["Greatest distance"][1]]
        assert side * (float(shown["Availability"][0]) - 99) > 0
        assert side * (float(shown["Margin"][0]) - float(shown["Required margin"][0])) > 0
        assert side * (reach_m - 1000) > 0


@pytest.mark.slow
def test_a_planners_own_rules_and_a_model_that_does_not_hold_give_no_pass(page):
    settle(page, "/#link?loss=fixed&loss_db=130&model=none&target=&target_margin_db=25")
    expect(page.locator("#headline")).to_have_text("The link meets a margin of 25 dB with 5.0 dB to spare.")
    settle(page, "/#link?loss=fixed&loss_db=100&max_eirp_dbm=30")
    expect(page.locator("#verdict")).to_have_class("bad")
    # The link has about 10 dB to spare, and heavy rain takes more than that over 4 km at 18 GHz.
    settle(page, "/#link?loss=free_space&frequency_mhz=18000&tx_gain_dbi=38&rx_gain_dbi=38&sensitivity_dbm=-44")
    expect(page.locator("#verdict")).to_have_class("check")
    page.get_by_text("Plan it as a dish link").click()
    expect(page.get_by_label("Frequency (GHz)")).to_have_value("18")
    settle(page)
    assert differences(asked(page), {"distance_m": 4000, "tx_power_dbm": 43, "tx_loss_db": 2, "rx_gain_dbi": 38}) == []


@pytest.mark.slow
def test_the_lora_start_takes_another_count_of_sites(page):
    settle(page, "/#link")
    choose(page, "link", "three gateways")
    for count, powers_db in ((4, [-3, -6, -6]), (2, [-3])):
        fill(page, site_count=count)
        assert [branch["mean_power_db"] for branch in asked(page)["branches"][1:]] == powers_db
    expect(page.locator("#assumptions")).to_contain_text("the other 3 dB weaker")


@pytest.mark.slow
def test_a_dish_link_answers_the_worked_hop_and_its_modes(page, server):
    settle(page, "/#link")
    choose(page, "fixed", "11 GHz over 40 km")
    assert differences(asked(page), example("hop")) == []
    expect(page.locator("#headline")).to_contain_text("misses 99.99 % by 6.3 dB. It is down 3.4 hours a year")
    fill(page, diversity_spacing_m="10 m")
    expect(page.locator("#verdict")).to_have_class("good")
    curve = trace(page, 0, "With one dish")
    want = server.ask("fixed-link", example("hop") | {"distance_m": 1000 * curve["x"][20]})
    assert curve["y"][20] == close(want["outage"], 1e-9)
    page.get_by_role("button", name="Adaptive modes").click()
    paste_modes(page, [("fast", -60, "20 dBm", "0.2 Gbit/s"), ("slow", -70, 24, 50)])
    assert [row[:3] for row in table(page, "Modes")] == [
        ["slow", "50 Mbit/s", "26.0 dB"],
        ["fast", "200 Mbit/s", "12.0 dB"],
    ]
    settle(page, "/#fixed?frequency_ghz=7.5&distance_km=35&tx_height_m=20&rx_height_m=20")
    assert results(page)["Diffraction loss"] == f"{smooth_earth_db(35_000, 7500, 20, 20):.1f} dB"


@pytest.mark.slow
def test_the_presets_are_the_worked_questions(page, server):
    settle(page, "/#link")
    for preset, name, assumption in (
        ("LTE uplink", "lte-uplink", "MRC of 2 cross-polar pairs 4 λ apart"),
        ("5G NR", "nr-uplink", "OFDM (QPSK, rate 0.33) over 20 MHz"),
        ("Handset indoors", "indoor", "10 m inside a low-loss building"),
        ("three gateways", "lora-gateways", "the best of 3 sites, the others 3 and 6 dB weaker"),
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
        assert ("Time lost" in results(page)) == (name in ("line-of-sight", "indoor", "nr-uplink")), (
            "an average over places is no time"
        )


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
    for name in ("interferers", "frequency_mhz"):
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
    assert results(page)["Greatest radius for 95 %"] == f"{want['max_radius_m'] // 10 / 100} km"
    edge = trace(page, 0, "On the edge")
    want = server.ask("cell-coverage", example("cell") | {"distance_m": edge["x"][9]})
    assert edge["y"][9] == close(100 * want["edge_probability"], 1e-9)


def test_a_link_leads_to_its_throughput_with_the_users_own_modes(page):
    settle(page, "/#throughput?modes=slow+10+1")
    settle(page, "/#link?receiver=noise&combiner=none&shadowing_sigma_db=")
    page.locator("#actions").get_by_text("Throughput").click()
    expect(page.locator("#headline")).to_contain_text("carries")
    settle(page)
    works = math.exp(-(10 ** (1 - float(page.input_value("#field-mean_snr_db")) / 10)))
    (none, _, unused, _), (name, _, used, _) = table(page, "Modes")
    assert (none, name) == ("No link", "slow")
    assert [float(share[:-2]) / 100 for share in (unused, used)] == close([1 - works, works], 0.005)


@pytest.mark.slow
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
    one_antenna = {name: request[name] for name in ("modes", "wideband")}
    alone = server.ask("throughput", one_antenna | {"mean_snr_db": [10 + float(more_db)]})
    assert alone["mean_rate_mbps"] == close([rate], 0.005)


@pytest.mark.slow
def test_long_fades_answer_the_factory_robots_question(page, server):
    settle(page, "/#link")
    choose(page, "fades", "Factory robot")
    request = example("factory-robot") | {"durations_s": [0.005]}
    assert differences(asked(page), request) == []
    (rate_hz,) = server.ask("fade-duration", request)["rate_hz"]
    expect(page.locator("#headline")).to_contain_text(f"longer than 5 ms comes once in {1 / rate_hz / 60:.2g} min")
    assert trace(page, 0, "This link")["y"] == close([3600 * rate_hz], 1e-9)
    assert trace(page, 0, "No diversity")["y"][0] > 5 * trace(page, 0, "MRC")["y"][0]
    fill(page, once_in_h="1 day")
    expect(page.locator("#verdict")).to_have_class("bad")
    needed_db = float(results(page)["Required margin"].split()[0])
    (rate_hz,) = server.ask("fade-duration", request | {"margin_db": needed_db})["rate_hz"]
    assert rate_hz == close(1 / 86400, 0.3)
    fill(page, once_in_h="")
    page.get_by_label("Fade margin").fill("-20")
    expect(page.locator("#headline")).to_contain_text("the link is out 100 % of the time")
