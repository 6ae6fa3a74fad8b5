"""The ways between the explorer's views: what the user has typed or found goes with them."""

import csv
import io
import json
import math
import re
import subprocess

import openpyxl
import pytest
from playwright.sync_api import expect
from scipy import stats

from tests.asking import close
from tests.browser import asked, choose, choose_file, downloaded, field_texts, fill, follow, settle, table, tone, trace
from tests.references import differences
from tests.servers import ROOT

pytest_plugins = ["tests.browser"]

EXAMPLES = ROOT / "docs" / "examples"
OWN = {"frequency_mhz": "433", "tx_power_dbm": "25 mW", "model": "rice", "k_factor_db": "3", "target": "95"}
PLACES = "Name,Latitude,Longitude\nNear,47.2015,8.5\nMiddle,47.21,8.51\nFar,47.2,8.6\n"


def rows_in(download):
    return list(csv.DictReader(io.StringIO(download.path().read_text("utf-8-sig"))))


def fit_the_drive_test(page, **texts):
    settle(page, "/")
    choose(page, "fit")
    choose_file(page, "drive-test.csv", (EXAMPLES / "drive-test.csv").read_bytes())
    fill(page, site="47.2, 8.5", frequency_mhz=1800, **texts)


def test_the_link_follows_from_tab_to_tab_and_back_undoes_a_preset(page):
    settle(page, "/")
    choose(page, "link")
    fill(page, **OWN, distance_m="700", speed_kmh=3, shadowing_sigma_db=5)
    choose(page, "cell")
    assert differences(field_texts(page), OWN | {"distance_m": "700", "shadowing_sigma_db": "5"}) == []
    fill(page, rx_gain_dbi=4, distance_m=900)
    choose(page, "throughput")
    assert differences(field_texts(page), {"model": "rice", "k_factor_db": "3", "shadowing_sigma_db": "5"}) == []
    choose(page, "link")
    mine = field_texts(page)
    assert (mine["rx_gain_dbi"], mine["distance_m"]) == ("4", "700")

    choose(page, "link", "Factory robot")
    page.go_back()
    expect(page.locator("#field-frequency_mhz")).to_have_value("433")
    settle(page)
    assert field_texts(page) == mine
    choose(page, "cell")
    assert differences(field_texts(page), OWN) == []


@pytest.mark.slow
def test_a_view_neither_guesses_nor_erases_what_it_has_no_room_for(page):
    settle(page, "/")
    settle(page, "/#link?loss=fixed&loss_db=120&combiner=none&site_count=2&interferers=3&target=95")
    mine = field_texts(page)
    choose(page, "cell")
    expect(page.locator("#failure")).to_contain_text("needs a loss that depends on distance")
    choose(page, "fades")
    expect(page.locator("#warnings")).to_contain_text("without your link's shadowing, interferers and further sites")
    choose(page, "map")
    assert field_texts(page)["target"] == "95"
    choose(page, "link")
    assert field_texts(page) == mine
    fill(page, site_count=1, interferers="", shadowing_sigma_db="")
    choose(page, "fades")
    assert (asked(page)["margin_db"], page.inner_text("#warnings")) == (43 + 15 - 2 - 120 + 104, "")


@pytest.mark.parametrize(
    "address",
    [
        "combiner=none&target=99&distance_m=1000",
        pytest.param("target=&area=90&shadowing_sigma_db=10", marks=pytest.mark.slow),
        pytest.param("target=&shadowing_sigma_db=0", marks=pytest.mark.slow),
        pytest.param("target=99&shadowing_sigma_db=0", marks=pytest.mark.slow),
        pytest.param(
            "loss=tr38901&scenario=uma&shadowing_sigma_db=&building=low&distance_m=300", marks=pytest.mark.slow
        ),
    ],
)
def test_a_cell_opens_as_a_link_that_just_holds_at_the_radius_that_it_found(page, server, address):
    settle(page, f"/#cell?{address}")
    found = server.ask("cell-coverage", asked(page))
    shown = re.search(r"radius can be (\S+ k?m)", page.inner_text("#headline"))[1]
    fill(page, distance_m=shown)
    assert tone(page) == "good", "the radius is rounded down"
    follow(page, "Link budget")
    request = asked(page)
    covered_m = found["max_radius_m"] * (math.sqrt(0.95) if address.endswith("sigma_db=0") else 1)  # a sharp edge
    assert 0.99 * covered_m < request["distance_m"] <= covered_m
    assert tone(page) == "good"
    assert float(re.search(r"with (\S+) dB to spare", page.inner_text("#headline"))[1]) < 0.6
    if address.startswith("combiner"):
        assert request["location_probability"] == close(stats.norm.cdf(found["shadow_margin_db"] / 6), 0.005)


@pytest.mark.slow
def test_a_fit_goes_into_the_network_whole_and_shows_its_held_out_error_and_its_ground(page, server):
    fit_the_drive_test(page, eirp_dbm=58, subcarriers=1200)
    fit = downloaded(page, "the fit").path().read_text()
    validation, corrections = (json.loads(fit)[name] for name in ("validation", "corrections"))
    assert table(page, "Held-out error")[0] == ["Rms error", f"{validation['rms_db']:.1f} dB"]
    assert trace(page, 0, "Measured")["y"] == corrections["latitudes_deg"]

    follow(page, "Use in network")
    fill(page, tx_power_dbm=58, sensitivity_dbm=-94)
    choose_file(page, "places.csv", PLACES, "place_file")
    radios = {"frequency_mhz": 1800, "tx_power_dbm": 58, "sensitivity_dbm": -94, "target_availability": 0.9}
    files = {"sites": "lat,lon\n47.2,8.5\n", "places": PLACES}
    answer = server.client.post("/v1/network/file", files=files, data={"request": [fit, json.dumps(radios)]})
    want, got = list(csv.DictReader(io.StringIO(answer.text))), rows_in(downloaded(page, "as CSV"))
    for name in ("margin_db", "outage"):
        assert [float(row[name]) for row in got] == close([float(row[name]) for row in want], 1e-3)
    assert trace(page, 0, "Measured")["y"] == corrections["latitudes_deg"]

    # Someone who is sent the address has no corrections, and is told so.
    page.evaluate("sessionStorage.clear()")
    fill(page, target=91)
    expect(page.locator("#warnings")).to_contain_text("An address cannot hold the corrections")

    choose(page, "link")
    fill(page, distance_m="1 km")
    assert (
        dict(table(page, "Result"))["Received power"] == f"−{json.loads(fit)['trend']['loss_at_1km_db'] - 58:.1f} dBm"
    )
    fill(page, distance_m="6 km", tx_power_dbm=90)  # the log ends at 2.7 km
    assert tone(page) == "check"


@pytest.mark.slow
def test_a_fit_that_is_not_to_be_trusted_gives_no_pass_in_any_view(page):
    fit_the_drive_test(page, eirp_dbm=58)  # an RSRP, with no subcarriers
    expect(page.locator("#headline")).to_contain_text("Do not plan on this fit")
    follow(page, "Use in link budget")
    fill(page, tx_power_dbm=70, loss="cost231", speed_kmh=5)
    assert tone(page) == "check"
    fill(page, model="rice")  # its shadowing is still in use
    for view in ("cell", "map", "network"):
        choose(page, view)
        assert tone(page) == "check", view
    choose_file(page, "places.csv", PLACES, "place_file")
    assert {row["verdict"] for row in rows_in(downloaded(page, "as CSV"))} == {"check"}
    choose(page, "throughput", "spreading factors")  # which leaves the link's shadowing alone
    choose(page, "link")
    assert tone(page) == "check"
    while tone(page) == "check":
        page.get_by_role("button", name="Accept").first.click()
    assert tone(page) == "good"


@pytest.mark.slow
def test_real_antennas_go_into_the_link_with_their_loss(page, server):
    settle(page, "/")
    settle(
        page, "/#link?loss=fixed&loss_db=85&tx_power_dbm=10&tx_gain_dbi=0&tx_loss_db=0&shadowing_sigma_db=&target=99"
    )
    choose(page, "antennas")
    assert len(trace(page, 0, "Ports 1 and 2")["x"]) == 51
    choose_file(page, "dipoles.s2p", (EXAMPLES / "dipoles.s2p").read_bytes())
    fill(page, frequency_mhz="2.44 GHz")
    s11, s21 = (10 ** (db / 20) * 1j ** (deg / 90) for db, deg in ((-14.9901, 142.162), (-3.9292, -9.451)))
    efficiency = 1 - abs(s11) ** 2 - abs(s21) ** 2
    ecc = (2 * (s11.conjugate() * s21).real / efficiency) ** 2  # Blanch's formula
    assert trace(page, 0, "Ports 1 and 2")["y"][1] == close(ecc, 1e-6)
    gain_db = trace(page, 1, "MRC")["y"][1]
    expect(page.locator("#headline")).to_contain_text(f"At 2440 MHz the ECC is {ecc:.2f}")
    follow(page, "receiving antennas")
    # One ideal antenna takes half the power, and in Rayleigh fading it needs 19.98 dB.
    answer = server.ask("link-budget", asked(page))
    ideal_spare_db = 10 - 85 + 104 - 10 * math.log10(2) + 10 * math.log10(-math.log(0.99))
    assert answer["margin_db"] - answer["required_margin_db"] == pytest.approx(ideal_spare_db + gain_db, abs=0.02)


@pytest.mark.parametrize("name", ["plan-results.csv", pytest.param("plan-results (2).csv", marks=pytest.mark.slow)])
def test_corrections_hold_for_our_own_download(page, name):
    settings = "path_loss=free_space&frequency_mhz=868&target=99&others=tx_power_dbm%3D14%0Asensitivity_dbm%3D-110"
    settle(page, f"/#sheet?{settings}")
    choose_file(page, "plan.csv", "Site,Distance (km),Zusatz\nA,1,15\n")
    page.select_option("#column-3", "other_losses_db")
    settle(page)
    choose_file(page, name, downloaded(page).path().read_bytes())
    assert page.locator("#links tbody b").all_inner_texts() == ["✗ Fail: 2.2 dB short"]


@pytest.mark.slow
def test_a_network_downloads_in_each_format_and_takes_each_again(page, program, tmp_path):
    settle(page, "/#network?combiner=none&target=90&rename=Zusatz%3Dother_losses_db&place_file_name=own.csv")
    choose_file(page, "mast.csv", (EXAMPLES / "mast.csv").read_bytes(), "site_file")
    places = "Name,Lat,Lon,Zusatz\nOpen,47.21,8.5,0\nCellar,47.21,8.51,60\nUnknown,0,0,0\n"
    choose_file(page, "own.csv", places, "place_file")
    headline = "Of 3 places, 1 passes, 1 fails and 1 needs a check."
    expect(page.locator("#headline")).to_have_text(headline)
    low, high = page.locator(".plot").first.evaluate("plot => plot.layout.yaxis.range")
    assert 47 < low < high < 47.4, "the place at 0, 0 does not shrink the map"

    paths = [tmp_path / f"own-results.{suffix}" for suffix in ("xlsx", "csv", "geojson")]
    for path, label in zip(paths, ("as workbook", "as CSV", "as GeoJSON"), strict=True):
        download = downloaded(page, label)
        assert download.suggested_filename == path.name
        download.save_as(path)
    header, *rows = openpyxl.load_workbook(paths[0]).worksheets[0].values
    assert [row[header.index("verdict")] for row in rows] == ["pass", "fail", "check"]
    for path in paths:
        choose_file(page, path.name, path.read_bytes(), "place_file")
        assert page.inner_text("#headline") == headline, path.name
    assert "Feature Count: 3" in subprocess.check_output([program("ogrinfo"), "-so", "-al", paths[2]], text=True)
