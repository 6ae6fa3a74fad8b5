"""The explorer in headless Chromium."""

import csv
import json
import math
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.asking import close, nakagami, spaced, weibull
from tests.servers import Server

PAIR = {"branches": [weibull(2.5), weibull(2.5, -3)], "doppler_hz": 50}
LINK = {
    "frequency_mhz": 900,
    "distance_m": 4000,
    "tx_power_dbm": 43,
    "tx_gain_dbi": 15,
    "tx_loss_db": 2,
    "sensitivity_dbm": -104,
    "path_loss": {"model": "hata", "environment": "suburban", "base_height_m": 30, "terminal_height_m": 1.5},
    "branches": [{"model": "rayleigh"}] * 2,
    "separation": spaced(0.3),
    "combiner": "mrc",
    "shadowing_sigma_db": 6,
    "target_availability": 0.999,
}


@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def page(browser, server):
    context, faults = browser.new_context(base_url=server.url), []
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("http://127.0.0.1:", "data:", "blob:")) or faults.append(request.url),
    )
    yield page
    context.close()
    assert faults == []


def settle(page, address=None):
    if address:
        page.goto(address)
    page.wait_for_selector("#output[aria-busy=false]", timeout=90_000)


def trace(page, chart, name):
    traces = page.locator(".plot").nth(chart).evaluate("plot => plot.data.map(({name, x, y, z}) => ({name, x, y, z}))")
    return next(each for each in traces if each["name"] == name)


def test_diversity_draws_the_apis_curves_and_simulated_points(page, server):
    settle(page, "/#diversity?simulate=true")
    want = server.ask("combiner", PAIR | {"separation": spaced(0.3), "levels_db": trace(page, 0, "MRC")["x"]})
    for chart, field in enumerate(("outage", "lcr_hz", "afd_s")):
        for name, curve in zip(("No diversity", "SC", "EGC", "MRC"), want["curves"], strict=True):
            assert trace(page, chart, name)["y"] == close(curve[field], 1e-12)
    counted = trace(page, 1, "SC, simulated")
    assert counted["y"][counted["x"].index(0)] == close(want["curves"][1]["lcr_hz"][want["levels_db"].index(0)], 0.1)

    page.get_by_label("Overlay").uncheck()
    page.get_by_label("Against").select_option("spacing")
    settle(page)
    sweep = trace(page, 1, "EGC")
    want = server.ask(
        "combiner", PAIR | {"separation": spaced(sweep["x"][20]), "levels_db": [-15], "combiners": ["egc"]}
    )
    assert [sweep["y"][20]] == close(want["curves"][0]["lcr_hz"], 1e-12)


def test_correlation_draws_the_apis_numbers(page, server):
    settle(page, "/#correlation")
    for chart, field, scale in (
        (0, "spacing_wavelengths", 1),
        (1, "time_lag_s", 1e-3),
        (2, "frequency_offset_hz", 1e3),
    ):
        curve = trace(page, chart, "α = 2.5")
        separation = {"kind": "geometry", field: curve["x"][7] * scale, "delay_spread_s": 1e-6}
        assert curve["y"][7] == close(
            server.ask("correlation", PAIR | {"separation": separation})["coefficient"], 1e-12
        )
    contour = trace(page, 3, "Joint PDF")
    want = server.ask(
        "joint-pdf", PAIR | {"separation": spaced(0.15), "r1": [contour["x"][9]], "r2": [contour["y"][25]]}
    )
    assert [contour["z"][25][9]] == close(want["pdf"], 1e-12)


def test_phase_draws_the_apis_numbers(page, server):
    settle(page, "/#phase")
    rate, noise, setting = trace(page, 0, "m = 2"), trace(page, 1, "m = 2"), {"fading": nakagami(2), "doppler_hz": 50}
    assert rate["y"] == close(server.ask("gpcr", setting | {"phases_deg": rate["x"]})["rate_hz"], 1e-12)
    assert noise["y"] == close(server.ask("fm-noise", setting | {"phase_rates_rad_s": noise["x"]})["pdf"], 1e-12)


def test_link_budget_gives_the_verdict_a_curl_command_and_a_csv(page, server, program):
    settle(page, "/#link")
    want, curve = server.ask("link-budget", LINK), trace(page, 0, "MRC")
    expect(page.locator(".banner")).to_have_text(
        f"The link meets 99.9 % with {want['line_items'][-1]['running_total']:.1f} dB to spare."
    )
    assert curve["y"][9] == close(server.ask("link-budget", LINK | {"distance_m": curve["x"][9]})["outage"], 1e-12)
    with page.expect_download() as download:
        page.get_by_text("Download CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["y"]) for row in rows if row["series"] == "MRC"] == curve["y"]
    page.get_by_text("Copy as curl").click()
    program("curl")
    assert json.loads(subprocess.check_output(page.input_value("#curl"), shell=True))["outage"] == want["outage"]


def test_fit_takes_a_file_and_carries_the_best_law_into_the_link_budget(page, server):
    settle(page, "/#fit")
    expect(page.locator(".banner")).to_contain_text("example.csv")
    levels = np.rint(10 * np.log10(np.random.default_rng(3).gamma(4, size=3000)) - 90).tolist()
    text = "<img src=x>,RSRP\n" + "".join(f"a,{level}\n" for level in levels)
    page.set_input_files("#field-file", {"name": "<b>drive.csv", "mimeType": "text/csv", "buffer": text.encode()})
    expect(page.locator(".banner")).to_contain_text("<b>drive.csv: Nakagami-m fits best")
    settle(page)
    want, law = server.ask("fit", {"samples_db": levels}), trace(page, 0, "Nakagami-m")
    assert trace(page, 0, "Measured")["y"] == want["measured"]["outage"]
    assert law["y"] == close(
        server.ask("envelope", {"fading": want["fits"][0]["fading"], "levels_db": law["x"]})["outage"], 1e-12
    )
    page.get_by_text("Use in link budget").click()
    expect(page.locator("#field-m")).to_be_visible()
    assert float(page.input_value("#field-m")) == close(want["fits"][0]["fading"]["m"], 1e-3)

    page.get_by_role("link", name="Fit").click()
    page.get_by_label("Column", exact=True).fill("nothing")
    expect(page.locator("#error-column")).to_contain_text("The columns are: <img src=x>, RSRP")
    assert page.locator("main img, main b").count() == 0


@pytest.mark.parametrize(("view", "count"), [("diversity", 8), ("correlation", 1), ("phase", 4)])
def test_every_preset_draws(page, view, count):
    settle(page, f"/#{view}")
    assert page.locator("#preset option").count() == count + 1
    for index in range(1, count + 1):
        if "–" in page.locator("#preset option").nth(index).inner_text() and index > 3:
            continue  # one sweep over spacing stands for all four: each takes 300 quadratures
        page.select_option("#preset", index=index)
        settle(page)
        assert page.locator(".error:not(:empty), .stale").count() == 0
        assert page.locator(".plot").first.evaluate("plot => plot.data.every(({y}) => y.some((value) => value > 0))")


def test_errors_stand_by_their_field_warnings_show_and_the_url_keeps_the_state(page):
    settle(page, "/#link")
    page.get_by_label("Base height").fill("-3")
    expect(page.locator("#error-base_height_m")).to_contain_text("Must be at least 0.01")
    expect(page.get_by_text("Download CSV")).to_be_disabled()
    page.get_by_label("Base height").fill("1,5")
    expect(page.locator("#error-base_height_m")).to_contain_text("Enter a number")
    page.get_by_label("Base height").fill("12")
    expect(page.locator("#warnings")).to_contain_text("30 to 200 m")
    page.reload()
    expect(page.get_by_label("Base height")).to_have_value("12")


def test_a_late_answer_never_overwrites_a_newer_one(page):
    settle(page, "/#phase?model=rayleigh")
    # The first answer is held back, and ignores the page's attempt to abort it.
    page.evaluate("""() => {
        const real = window.fetch;
        window.fetch = (path, options) => {
            window.fetch = real;
            return real(path, {...options, signal: null}).then((response) => new Promise((resolve) => {
                window.release = () => resolve(response);
                document.body.dataset.held = "yes";
            }));
        };
    }""")
    page.get_by_label("Doppler").fill("10")
    page.wait_for_selector("body[data-held]")
    page.get_by_label("Doppler").fill("20")
    settle(page)
    page.evaluate("() => { window.release(); return new Promise((resolve) => setTimeout(resolve, 400)); }")
    assert trace(page, 0, "Rayleigh")["y"][0] == close(20 / (2 * math.sqrt(2)), 1e-12)


def test_it_works_by_keyboard_on_a_narrow_screen_and_asks_for_a_key(page):
    page.set_viewport_size({"width": 360, "height": 700})
    with Server(api_keys="open-sesame") as locked:
        settle(page, locked.url)
        for key, complaint in (("wrong", ""), ("open-sesame", "That key was refused.")):
            expect(page.get_by_label("API key")).to_be_focused()
            expect(page.locator("#key-error")).to_have_text(complaint)
            page.keyboard.press("Control+A")
            page.keyboard.type(f"{key}\n")
            settle(page)
        page.get_by_role("link", name="Phase").focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator(".banner")).to_contain_text("The link meets")
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
        assert "open-sesame" not in page.url


def test_the_api_docs_render_with_no_cdn_under_a_content_security_policy(page):
    assert "script-src 'self';" in page.goto("/docs").headers["content-security-policy"]
    expect(page.get_by_text("The generalized phase crossing rate")).to_be_visible()
