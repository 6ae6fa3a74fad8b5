"""The explorer shows the server's verdict and doubts, and keeps a correction with its heading."""

import csv
import io
import re
from urllib.parse import quote

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.asking import close
from tests.browser import asked, choose_file, downloaded, fill, settle, table, tone
from tests.release.record import requests_in

pytest_plugins = ["tests.browser"]

ONE_ANTENNA = "combiner=none&shadowing_sigma_db=&target=99"
# Rayleigh fading needs 19.98 dB for 99 %, and at 868 MHz free space takes 91.22 dB over 1 km.
SHEET = "/#sheet?path_loss=free_space&frequency_mhz=868&target=99&others=tx_power_dbm%3D14%0Asensitivity_dbm%3D-110"
SITES = "Name,Latitude,Longitude\nMast,47.2,8.5\n"


def verdicts(page):
    settle(page)
    return page.locator("#links tbody b").all_inner_texts()


def accept_all(page):
    while tone(page) == "check":
        page.locator("#warnings").get_by_role("button", name="Accept").first.click()


def first_result(page):
    return next(csv.DictReader(io.StringIO(downloaded(page).path().read_text("utf-8-sig"))))


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("address", "code", "accepted_tone"),
    [
        # 2.4 MHz is probably meant as GHz. Free space then takes only 52 dB, of the 160 dB at hand.
        (f"link?loss=free_space&frequency_mhz=2.4&{ONE_ANTENNA}", "low_frequency", "good"),
        (f"cell?loss=free_space&frequency_mhz=2.4&{ONE_ANTENNA}", "low_frequency", "good"),
        # Hata ends at 1,500 MHz. By it, 15 km take 168 dB here, so a doubt holds back a fail too.
        (f"link?frequency_mhz=3500&distance_m=15000&{ONE_ANTENNA}", "outside_model_range", "bad"),
        (f"link?loss=fixed&loss_db=-120&{ONE_ANTENNA}", "negative_loss", "good"),
        (f"cell?tx_power_dbm=90&distance_m=60000&{ONE_ANTENNA}", "beyond_horizon", "good"),
        # Over 10 km the earth bulges by 1.5 m, which is more than these masts.
        ("fixed?tx_height_m=1&rx_height_m=1&tx_power_dbm=30", "ground_assumed", "bad"),
    ],
)
def test_a_doubt_is_amber_until_it_is_accepted_and_the_address_keeps_that(page, address, code, accepted_tone):
    settle(page, f"/#{address}")
    assert tone(page) == "check"
    assert "accept" not in page.inner_text("#warnings")
    accept_all(page)
    page.reload()
    assert tone(page) == accepted_tone
    assert code in asked(page)["accept"]
    expect(page.locator("#assumptions")).to_contain_text(code.replace("_", " "))
    fill(page, accept="")
    assert tone(page) == "check"


def test_a_warning_that_cannot_turn_the_verdict_leaves_it_green(page):
    # Rain of 145 mm/h takes about 1.5 dB over 100 m at 18 GHz, and the link has over 40 dB to spare.
    settle(page, f"/#link?loss=free_space&frequency_mhz=18000&distance_m=100&{ONE_ANTENNA}")
    assert (tone(page), page.locator("#warnings button").count()) == ("good", 0)


def test_what_the_server_assumed_is_said_once_and_in_words(page):
    # The horizon of masts of 30 m and 1.5 m is at 27.6 km.
    settle(page, f"/#link?tx_power_dbm=90&{ONE_ANTENNA}")
    said = page.inner_text("#assumptions")
    assert ("the greatest distance ends at the radio horizon" in said, said.count("one antenna")) == (True, 1)


@pytest.mark.slow
def test_a_network_and_its_map_are_amber_until_their_doubt_is_accepted(page):
    settle(page, f"/#network?loss=free_space&frequency_mhz=2.4&{ONE_ANTENNA}")
    choose_file(page, "sites.csv", SITES, "site_file")
    assert tone(page) == "check"
    choose_file(page, "places.csv", "Name,Latitude,Longitude\nPump,47.21,8.5\n", "place_file")
    expect(page.locator("#headline")).to_have_text("The one place needs a check.")
    accept_all(page)
    assert (tone(page), "accept=low_frequency" in page.url) == ("good", True)
    expect(page.locator("#assumptions")).to_contain_text("no terrain")


@pytest.mark.slow
def test_a_map_is_amber_until_its_doubt_is_accepted(page):
    settle(page, "/#map?target=1")  # which may be meant as an outage
    assert tone(page) == "check"
    expect(page.locator("#summary")).to_contain_text("No pixel passes that test while the doubts stand.")
    accept_all(page)
    assert (tone(page), "accept=low_target" in page.url) == ("", True)


def test_a_guessed_column_needs_a_look(page):
    settle(page, "/#sheet?path_loss=free_space&frequency_mhz=868&target=99")
    choose_file(page, "guess.csv", "Site,Distance (km),Heater power (W),Sensitivity (dBm)\nA,1,1,-110\n")
    assert tone(page) == "check"
    expect(page.locator("#columns .check")).to_contain_text("Needs a look. A guess")
    expect(page.locator("#assumptions")).to_contain_text("Guessed: “Heater power (W)”")
    expect(page.locator("#warnings li", has_text="Heater")).to_contain_text("was taken as “Tx power”")
    accept_all(page)
    assert verdicts(page) == ["✓ Pass: 28.8 dB to spare"]


@pytest.mark.parametrize("heading", ["Joe's extra", "Zusatz\nam Mast", "a=b, " + "long " * 15 + "one"])
def test_a_correction_follows_any_heading(page, heading):
    settle(page, SHEET)
    choose_file(page, "odd.csv", f'Site,Distance (km),"{heading}"\nA,1,15\n')
    assert not re.search("rename|COLUMN", page.inner_text("#columns"))
    page.select_option("#column-3", "other_losses_db")
    assert verdicts(page) == ["✗ Fail: 2.2 dB short"]
    choose_file(page, "odd.csv", f'Site,"{heading}",Ticket,Distance (km)\nA,15,0,1\n')
    assert verdicts(page) == ["✗ Fail: 2.2 dB short"]
    assert float(first_result(page)["margin_db"]) == close(14 - 91.22 - 15 + 110, 1e-3)


def test_a_correction_that_was_saved_by_its_place_is_asked_about_and_then_follows_its_heading(page):
    address = f"{SHEET}&file_name=old.csv&rename={quote('#3=other_losses_db')}"
    settle(page, address)
    choose_file(page, "old.csv", "Site,Distance (km),Joe's ticket,Joe's extra\nA,1,0,15\n")
    expect(page.locator("#headline")).to_contain_text("Is “Joe's ticket” the column")
    assert (tone(page), verdicts(page)) == ("", [])
    page.get_by_role("button", name="No, drop").click()
    assert (tone(page), "rename" in page.url) == ("check", False)

    settle(page, address)
    choose_file(page, "old.csv", "Site,Distance (km),Joe's extra\nA,1,15\n")
    page.get_by_role("button", name="Yes").click()
    assert verdicts(page) == ["✗ Fail: 2.2 dB short"]
    assert page.input_value("#field-rename") == "Joe's extra=other_losses_db"


def test_a_column_with_no_heading_is_corrected_by_its_place(page):
    settle(page, SHEET)
    choose_file(page, "bare.csv", "Site,,Distance (km)\nA,15,1\n")
    page.select_option("#column-2", "other_losses_db")
    assert verdicts(page) == ["✗ Fail: 2.2 dB short"]


def test_a_corrected_unit_overrules_the_headings(page):
    settle(page, SHEET)
    choose_file(page, "unit.csv", "Site,Distance (m)\nA,10\n")
    page.get_by_label("Unit of Distance (m)").select_option("km")
    assert verdicts(page) == ["✗ Fail: 7.2 dB short"]
    assert float(first_result(page)["path_loss_db"]) == close(111.22, 1e-4)


def test_a_sheet_names_its_totals_and_the_other_sheets(page):
    rows = [["Site", "Distance (km)", "Tx power (dBm)", "Sensitivity (dBm)"], ["A", 1, 14, -110], ["B", 1, 14, -110]]
    settle(page, "/#sheet?path_loss=free_space&frequency_mhz=868&target=99")
    choose_file(page, "two.xlsx", workbook(North=[*rows, ["Total", 2], ["* as surveyed in May"]], South=rows))
    expect(page.locator("#headline")).to_have_text("Of 2 links, 2 pass.")
    expect(page.locator("#warnings")).to_contain_text("Rows 4 and 5 were taken for totals or notes")
    expect(page.locator("#warnings")).to_contain_text("'South'")


@pytest.mark.slow
def test_a_network_names_its_totals_and_other_sheets_and_asks_about_a_place(page):
    rows = [["Name", "Latitude", "Longitude", "Joe's extra"], ["A", 47.21, 8.5, 0], ["B", 47.21, 8.5, 90]]
    settle(page, f"/#network?{ONE_ANTENNA}&place_file_name=two.xlsx&rename={quote('#4=other_losses_db')}")
    choose_file(page, "sites.csv", SITES, "site_file")
    choose_file(page, "two.xlsx", workbook(North=[*rows, ["Total", None, None, 90]], South=rows), "place_file")
    expect(page.locator("#headline")).to_contain_text("Is column 4 of two.xlsx")
    page.get_by_role("button", name="Yes").click()
    expect(page.locator("#headline")).to_have_text("Of 2 places, 1 passes and 1 fails.")
    settle(page)
    assert [row[:2] for row in table(page, "Places at risk")] == [["B", "✗ Fail"]]
    expect(page.locator("#warnings")).to_contain_text("Row “Total” was taken for a total")
    expect(page.locator("#warnings")).to_contain_text("'South'")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("address", "names"),
    [
        ("sheet", {"file": "link-budget"}),
        ("sheet?kind=fixed-link", {"file": "fixed-link"}),
        ("network", {"site_file": "sites", "place_file": "places"}),
    ],
)
def test_a_template_can_be_downloaded_and_passes_as_it_is(page, address, names):
    settle(page, f"/#{address}")
    for field, name in names.items():
        with page.expect_download() as download:
            page.locator(f".field:has(#field-{field})").get_by_role("button", name="Template as Excel").click()
        assert download.value.suggested_filename == f"{name}.xlsx"
        choose_file(page, f"{name}.xlsx", download.value.path().read_bytes(), field)
    assert tone(page) == "good"


@pytest.mark.slow
def test_a_scenario_brings_its_own_shadowing_and_the_page_says_so(page):
    settle(page, f"/#link?{ONE_ANTENNA}&loss=tr38901&scenario=umi&frequency_mhz=3500&distance_m=200&base_height_m=10")
    expect(page.locator("#verdict")).to_contain_text("σ = 7.82 dB")
    expect(page.locator("#verdict")).not_to_contain_text("no shadowing")
    expect(page.locator("#output")).to_contain_text("26.7 dB")


@pytest.mark.slow
def test_the_strongest_site_passes_only_once_the_sites_are_said_not_to_disturb_each_other(page):
    settle(page, "/#network?site_selection=best&tx_power_dbm=70")
    assert tone(page) == "check"
    expect(page.locator("#warnings")).to_contain_text("Give “Load of the other cells”")
    page.get_by_label("Load of the other cells").fill("0")
    expect(page.locator("#verdict")).to_have_class("good")


@pytest.mark.slow
@pytest.mark.parametrize(("choice", "sent"), [("", "ideal"), ("by_snr", None)])
def test_ofdm_is_ideal_only_where_that_is_chosen(page, choice, sent):
    with page.expect_request(lambda request: b"wideband" in (request.post_data_buffer or b"")) as request:
        settle(page, f"/#link?{ONE_ANTENNA}&profile=epa&band_mhz=5&coded_modulation={choice}")
    _, fields = next(iter(requests_in(request.value.url, request.value.post_data_buffer)))
    assert (fields["wideband"].get("modulation"), tone(page) in ("good", "bad")) == (sent, True)
