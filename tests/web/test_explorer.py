"""The explorer in headless Chromium: the page as a whole, and its views of statistics."""

import math
import re

import pytest
from playwright.sync_api import expect
from scipy import special

from tests.asking import close, nakagami, spaced, weibull
from tests.browser import choose, settle, trace
from tests.servers import Server

pytest_plugins = ["tests.browser"]

PAIR = {"branches": [weibull(2.5), weibull(2.5, -3)], "doppler_hz": 50}


def test_diversity_draws_the_apis_curves_and_simulated_points(page, server):
    settle(page, "/#diversity?simulate=true")
    want = server.ask("combiner", PAIR | {"separation": spaced(0.3), "levels_db": trace(page, 0, "MRC")["x"]})
    for chart, field in enumerate(("outage", "lcr_hz", "afd_s")):
        for name, curve in zip(("No diversity", "SC", "EGC", "MRC"), want["curves"], strict=True):
            assert trace(page, chart, name)["y"] == close(curve[field], 1e-12)
    counted = trace(page, 1, "SC, simulated")
    assert counted["y"][counted["x"].index(0)] == close(want["curves"][1]["lcr_hz"][want["levels_db"].index(0)], 0.1)

    page.get_by_label("Overlay").uncheck()
    settle(page)
    page.evaluate("""() => {
        const bar = document.getElementById("progress");
        window.shares = [];
        new MutationObserver(() => bar.hidden || window.shares.push(bar.value)).observe(bar, {attributes: true});
    }""")
    page.get_by_label("Against").select_option("spacing")
    settle(page)
    sweep = trace(page, 1, "EGC")
    want = server.ask(
        "combiner", PAIR | {"separation": spaced(sweep["x"][20]), "levels_db": [-15], "combiners": ["egc"]}
    )
    assert [sweep["y"][20]] == close(want["curves"][0]["lcr_hz"], 1e-12)
    assert sweep["x"] == sorted(set(sweep["x"]))
    shares = page.evaluate("window.shares")
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.2
    expect(page.locator("#progress")).to_be_hidden()


def test_diversity_says_what_the_antennas_save_and_its_log_axes_have_whole_numbers(page):
    settle(page, "/#diversity?model=rayleigh&power2=0&related=independent&antennas=3&from=-1&to=1")
    alone, selected = (-10 * math.log10(-math.log1p(-(1e-3 ** (1 / count)))) for count in (1, 3))
    summed = -10 * math.log10(special.gammaincinv(3, 1e-3))
    saved = f"{alone - summed:.1f} dB with MRC, .* dB with EGC and {alone - selected:.1f} dB with SC"
    expect(page.locator("#headline")).to_have_text(re.compile(f"At 99.9 %, 3 antennas save {saved}"))
    for plot in page.locator(".plot").all():
        labels = [
            re.sub("^10\u200b?−", "1e-", text).strip("\u200b") for text in plot.locator(".ytick").all_text_contents()
        ]
        assert len(labels) > 2
        assert list(map(float, labels)) == sorted(map(float, labels)), "a bare digit would break the order"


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
    distance = server.ask("coherence", {"fading": weibull(2.5)})["distance_wavelengths"]
    expect(page.locator("#headline")).to_contain_text(f"falls to 0.5 at {distance:.2f} λ apart")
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
    beyond = 2 * special.stdtr(2, -2)  # Student's t for m = 1, at the Doppler shift
    expect(page.locator("#headline")).to_contain_text(f"±50 Hz for {100 * beyond:.1f} % of the time at m = 1")


@pytest.mark.toolchain
@pytest.mark.parametrize("view", ["link", "cell", "throughput", "fades", "diversity", "map", "correlation", "phase"])
def test_every_preset_draws(page, view):
    settle(page, "/")
    choose(page, view)
    assert page.locator("#preset optgroup").first.get_attribute("label") == "From practice"
    labels = page.locator("#preset optgroup option").all_text_contents()
    assert page.input_value("#preset") == labels[0]
    sweeps = [label for label in labels if "–" in label]
    for label in labels:
        if label in sweeps[1:]:
            continue  # one of the dissertation's sweeps over spacing stands for all four
        choose(page, view, label)
        assert page.locator(".error:not(:empty), .stale").all_inner_texts() == [], label
        assert page.input_value("#preset") == label
        assert page.locator("#credit").is_visible() == label.startswith("Fig")
        assert not re.search("undefined|NaN|null|_", page.inner_text("#answer") + page.inner_text("#output")), label
        drawn = "each => each.naturalWidth > 0 || each.data.every(({y}) => y.some((value) => value > 0))"
        assert page.locator(".plot, #summary img").first.evaluate(drawn), label


def test_numbers_are_read_as_people_type_them_and_errors_speak_in_the_fields_own_terms(page):
    settle(page, "/#link")
    verdict = page.inner_text("#headline")
    for name, typed in (("target", "99,9"), ("target", "99.9%"), ("target", " 99,90 % "), ("distance_m", "4 000 m")):
        page.fill(f"#field-{name}", typed)
        settle(page)
        assert (page.inner_text("#failure"), page.locator("#verdict:not(.stale) #headline").inner_text()) == (
            "",
            verdict,
        )
    for name, typed, error in (
        ("distance_m", "0", "Distance must be above 0 m."),
        ("distance_m", "1e20", "Distance must be above 0 m and at most 10¹⁵ m."),
        ("distance_m", "1,500", "Distance could be 1500 or 1.500: enter the one that you mean."),
        ("distance_m", "4 km", "Distance must be a number, in m."),
        ("target", "100", "Target availability must be above 0 % and below 100 %."),
        ("antennas", "2.5", "Antennas must be a whole number."),
        ("interferers", "3,6", "Interferers over the noise takes up to 8 numbers with spaces between, such as 1.5 3."),
        ("rx_loss_db", "900", "Rx loss must be at least −500 dB and at most 500 dB."),
    ):
        field = page.locator(f"#field-{name}")
        before = field.input_value()
        field.evaluate("(input, text) => { input.value = text; input.form.dispatchEvent(new Event('input')); }", typed)
        expect(page.locator("#failure")).to_have_text(error)
        expect(page.locator(f"#error-{name}")).to_be_visible()  # even in a folded field
        expect(page.locator("#download")).to_be_disabled()
        field.fill(before)
    page.get_by_label("Base height").fill("12")
    expect(page.locator("#warnings")).to_contain_text("“Base height” is 12 m")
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
        expect(page.locator("#headline")).to_contain_text("The link meets")
        page.get_by_role("link", name="Correlation").focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#headline")).to_contain_text("The frequency strays")
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
        assert "open-sesame" not in page.url
    page.goto("about:blank")  # that server is gone


def test_the_api_docs_render_with_no_cdn_under_a_content_security_policy(page):
    assert "script-src 'self';" in page.goto("/docs").headers["content-security-policy"]
    expect(page.get_by_text("The generalized phase crossing rate")).to_be_visible()
