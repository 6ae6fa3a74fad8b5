"""The explorer's sites, modes, terrain and load; and how it behaves on a phone and in slow work."""

import json
import math
import re
from itertools import pairwise

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

from tests.asking import close
from tests.browser import asked, choose, choose_file, example, fill, paste_modes, settle, table, tone, trace
from tests.references import differences
from tests.servers import ROOT

pytest_plugins = ["tests.browser"]

EXAMPLES = ROOT / "docs" / "examples"


def required_db(page):
    return float(dict(table(page, "Result"))["Required margin"].split()[0].replace("−", "-"))


@pytest.mark.parametrize(
    ("channel", "one_site_db"),
    [
        ("model=none&shadowing_sigma_db=8", lambda outage: 8 * stats.norm.isf(outage)),
        ("related=independent&shadowing_sigma_db=", lambda outage: -10 * math.log10(stats.gamma.ppf(outage, 2))),
    ],
)
def test_each_of_several_sites_has_the_whole_channel(page, channel, one_site_db):
    # Three independent sites are all out for the cube of the time that one is.
    settle(page, f"/#link?site_count=3&shadowing_correlation=0&target=99.9&{channel}")
    assert required_db(page) == pytest.approx(one_site_db(0.1), abs=0.06)
    assert tone(page) == "good"


@pytest.mark.slow
@pytest.mark.parametrize(
    "channel",
    [
        "interferers=6",
        "building=low&loss=tr38901&shadowing_sigma_db=",
        "profile=epa&receiver=noise&coded_modulation=by_snr",
    ],
)
def test_a_site_that_is_out_of_reach_changes_nothing(page, channel):
    settle(page, f"/#link?{channel}")
    alone = required_db(page), tone(page)
    fill(page, site_count=2, site_imbalance_db=150)
    assert (required_db(page), tone(page)) == (pytest.approx(alone[0], abs=0.11), alone[1])


def test_an_address_with_sites_as_its_combiner_asks_the_same_question(page):
    radios = "tx_power_dbm=14&tx_gain_dbi=0&tx_loss_db=0&rx_gain_dbi=5&sensitivity_dbm=-137&frequency_mhz=868"
    settle(page, f"/#link?{radios}&target=99&combiner=sites&imbalance_db=3+6&shadowing_sigma_db=8")
    assert differences(asked(page), example("lora-gateways")) == []


def test_modes_have_a_column_for_each_value_and_a_value_in_the_wrong_one_is_refused(page):
    settle(page, "/#throughput?combiner=none&modes=SF7+-123+5.47+kbps")
    expect(page.locator("#error-modes")).to_contain_text("Modes, row 1: SNR must be at least −50 dB")
    page.get_by_label("SNR (dB), row 1").fill("-7.5")
    page.get_by_label("Name, row 2").fill("QAM 64")
    expect(page.locator("#error-modes")).to_have_text("Modes, row 2: SNR is needed.")
    page.get_by_label("SNR (dB), row 2").fill("18")
    page.get_by_label("Rate (Mbit/s), row 2").fill("150 Mb/s")
    settle(page)
    page.reload()
    settle(page)
    slow, fast = (
        {"name": "SF7", "snr_db": -7.5, "rate_mbps": 0.00547},
        {"name": "QAM 64", "snr_db": 18, "rate_mbps": 150},
    )
    assert asked(page)["modes"] == [slow, fast]
    page.get_by_label("Remove this row").first.click()
    settle(page)
    assert asked(page)["modes"] == [fast]
    paste_modes(page, [("QAM", 64, 18, 150)])  # a cell too many
    expect(page.locator("#error-modes")).to_contain_text("Modes, row 1: Rate must be a number")


def test_a_hops_slowest_mode_can_decide(page):
    settle(page, "/#fixed?modes=QAM+64+-72+150")
    expect(page.locator("#error-modes")).to_contain_text("Sensitivity must be at least −200 dBm and at most 0 dBm")
    paste_modes(page, [("QAM 64", -60, "", 150), ("QPSK", -80, 20, 50)])
    before_db = float(dict(table(page, "Result"))["Margin"].split()[0])
    fill(page, receiver="modes")
    assert dict(table(page, "Result"))["Margin"] == f"{before_db + (80 - 72) + (20 - 18):.1f} dB"


def test_a_hops_profile_is_drawn_with_its_fresnel_zone(page):
    settle(page, "/#fixed?frequency_ghz=6&distance_km=10&tx_height_m=30&rx_height_m=50")
    fill(page, terrain="0\t100\n3\t125,5\n10\t110\n")
    ray_m, bulge_m = 130 + 0.3 * (160 - 130), 3000 * 7000 / (2 * 8_495_000)
    radius_m = math.sqrt(299.792458 / 6000 * 3000 * 7000 / 10_000)
    least, zone = trace(page, 0, "Least clearance"), trace(page, 0, "60 % of it")
    assert (least["x"], least["y"]) == (close([3], 1e-9), close([125.5 + bulge_m], 1e-9))
    assert np.interp(3, zone["x"], zone["y"]) == close(ray_m - 0.6 * radius_m, 1e-9)
    assert max(trace(page, 0, "Ground")["y"]) == close(125.5 + bulge_m, 1e-9)
    clearance = (ray_m - 125.5 - bulge_m) / radius_m
    assert dict(table(page, "Result"))["Clearance, of that radius"] == f"{100 * clearance:.3g} %"
    for text, error in (
        ("0 100\n3 125\n9 110", "must rise from 0 to the hop's 10 km"),
        ("km m\n0 100\n3 125\n10 110", "cannot be read on line 1"),
        ("0,10\n3,8\n10,11", "could have one number or two"),
        ("0\n3\n10", "has the distances alone"),
        ("100\n3 125\n110", "each with an elevation"),
    ):
        fill(page, terrain=text)
        assert error in page.inner_text("#error-terrain")


def test_a_mast_starts_broadside_and_with_its_antennas_on_it(page):
    settle(page, "/#diversity?model=rayleigh")
    fill(page, scattering="spread")
    request = asked(page)["items"][0]["request"]
    assert (request["scattering"]["mean_angle_deg"], request["antennas_at"]) == (0, "base")


@pytest.mark.slow
def test_long_fades_never_contradict_their_target(page):
    settle(page, "/#fades?combiner=none&speed_kmh=5&margin_db=&once_in_h=1+day")
    assert dict(table(page, "Result"))["Fades longer than 5 ms"] == "about once in 24 hours"
    needed_db = required_db(page)
    for offset_db in (-0.2, -0.1, -0.05, 0, 0.1):
        fill(page, margin_db=f"{needed_db + offset_db:.2f}")
        hours = float(re.search(r"comes (?:about )?once in (\S+) hours", page.inner_text("#headline"))[1])
        assert {"good": hours >= 24, "bad": hours <= 24 and offset_db < 0, "check": hours == 24}[tone(page)]


@pytest.mark.slow
def test_a_network_takes_a_load_with_rates_and_chooses_its_sites(page, server):
    def summary_of(sites, places, request):
        files = {"sites": (EXAMPLES / sites).read_bytes(), "places": (EXAMPLES / places).read_bytes()}
        for name, field in ((sites, "site_file"), (places, "place_file")):
            choose_file(page, name, (EXAMPLES / name).read_bytes(), field)
        answer = server.client.post("/v1/network/file", files=files, data={"request": json.dumps(request)})
        return json.loads(answer.headers["Fadestat-Summary"])

    settle(page, "/#network")
    choose(page, "network", "spreading factors")
    want = summary_of("city-roofs.kml", "city-meters.csv", example("lora-network") | {"choose_for_share": 0.95})
    fill(page, share=95)
    assert table(page, "The sites to build") == [[each["name"], str(each["places_lost"])] for each in want["losses"]]
    assert (tone(page), len(trace(page, 0, "Site not in use")["x"])) == ("good", 14 - want["choice"]["count"])

    path = "loss=tr38901&scenario=umi&base_height_m=10&building=low&shadowing_sigma_db=&frequency_mhz=3750"
    radios = "tx_gain_dbi=0&tx_loss_db=0&receiver=noise&bandwidth_hz=40+MHz&noise_figure_db=9&related=independent"
    modes = "a||14|110%0Ab||8|68%0Ac||2|28%0Ad||-2|14"
    settle(
        page, f"/#network?{path}&{radios}&modes={modes}&target=90&direction=downlink&load=50&radius_m=100&pixel_m=50"
    )
    request = {name: value for name, value in example("campus").items() if name != "wideband"}
    want = summary_of("campus-cells.csv", "campus-places.csv", request)
    expect(page.locator("#headline")).to_contain_text(f"Of 60 places, {want['passed']} pass")
    expect(page.locator("#headline")).to_contain_text(f"{want['median_rate_mbps']:g} Mbit/s for half")


@pytest.mark.slow
def test_a_name_that_the_user_must_type_is_not_put_into_words(page):
    settle(page, "/#network")
    choose_file(page, "sites.csv", "site_no,Foo\nA,1\n", "site_file")
    expect(page.locator("#failure")).to_contain_text("The headings are: site_no, Foo.")
    expect(page.locator("#failure")).to_contain_text("'HEADING=latitude_deg' under “Headings of the sites”")


def test_slow_work_can_be_cancelled_and_tried_again(page):
    settle(page, "/#start")
    page.route("**/v1/**", lambda route: None, times=1)  # which is never answered
    page.evaluate("location.hash = '#phase?model=rayleigh'")
    with page.expect_event("requestfailed"):
        page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#status")).to_have_text("Cancelled.")
    page.get_by_text("Try again").click()
    expect(page.locator("#headline")).to_contain_text("The frequency strays")
    expect(page.locator("#cancel")).to_be_hidden()


def test_on_a_phone_the_corrections_fit_and_ticks_stay_apart(page):
    page.set_viewport_size({"width": 360, "height": 740})
    settle(page, "/#link?distance_m=30000&loss=free_space")
    ticks = sorted((tick.bounding_box() for tick in page.locator(".xtick text").all()), key=lambda box: box["x"])
    assert len(ticks) > 1
    assert all(left["x"] + left["width"] < right["x"] for left, right in pairwise(ticks))
    settle(page, "/#sheet")
    assert page.locator("#columns").evaluate("card => card.scrollWidth <= card.clientWidth")
