"""The explorer in headless Chromium: the page as a whole, and its views of statistics."""

import csv
import math
import re

import pytest
from playwright.sync_api import expect
from scipy import optimize, special

from tests.asking import close, nakagami, spaced, weibull
from tests.browser import asked, choose, downloaded, fill, settle, trace
from tests.servers import Server

pytest_plugins = ["tests.browser"]

PAIR = {"branches": [weibull(2.5), weibull(2.5, -3)], "doppler_hz": 50}


@pytest.mark.slow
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
    assert {(item["op"], item["request"]["combiner"]) for item in asked(page)["items"]} == {
        ("fade-margin", combiner) for combiner in ("mrc", "egc", "sc")
    }, "the curl command gives the savings"
    for plot in page.locator(".plot").all():
        labels = [
            re.sub("^10\u200b?−", "1e-", text).strip("\u200b") for text in plot.locator(".ytick").all_text_contents()
        ]
        assert len(labels) > 2
        assert list(map(float, labels)) == sorted(map(float, labels)), "a bare digit would break the order"


@pytest.mark.parametrize(("spread_deg", "wavelengths"), [(10, 1.85), pytest.param(3, 6.0, marks=pytest.mark.slow)])
def test_the_spacing_at_a_mast_is_solved_against_independent_antennas_beyond_the_plot(page, spread_deg, wavelengths):
    mast = f"scattering=spread&angle_spread_deg={spread_deg}&antennas_at=base&frequency_mhz=1.8+GHz"
    settle(page, f"/#diversity?model=rayleigh&power2=0&against=spacing&widest=1.2&{mast}")
    saving_db = 10 * math.log10(special.gammaincinv(2, 1e-3) / -math.log1p(-1e-3))
    headline = page.inner_text("#headline")
    assert f"independent antennas saves {saving_db:.1f} dB" in headline
    found, metres, unit = re.search(r"A spacing of (\S+) λ \((\S+) (c?m) at 1800 MHz\)", headline).groups()
    assert float(found) == close(wavelengths, 0.01)
    assert float(metres) / (100 if unit == "cm" else 1) == close(float(found) * 299.79 / 1800, 0.01)
    rows = csv.DictReader(downloaded(page).path().read_text("utf-8-sig").splitlines())
    savings = [float(row["y"]) for row in rows if row["y_quantity"] == "Saving (dB)"]
    assert savings == close([saving_db, saving_db - 1, saving_db - 1], 1e-5)


def test_correlations_headline_is_of_both_laws(page):
    def above_half(wavelengths):  # of Weibull envelopes with α of 1 and 8
        moments = [(math.gamma(1 + 1 / alpha), math.gamma(1 + 2 / alpha)) for alpha in (1, 8)]
        scale = math.prod(mean / math.sqrt(square - mean**2) for mean, square in moments)
        return scale * (special.hyp2f1(-1, -1 / 8, 1, special.j0(2 * math.pi * wavelengths) ** 2) - 1) - 0.5

    settle(page, "/#correlation?alpha1=1&alpha2=8")
    expect(page.locator("#headline")).to_contain_text(f"at {optimize.brentq(above_half, 0.01, 0.38):.2f} λ apart")
    expect(page.locator("#assumptions")).to_contain_text("α = 8 on the others")
    assert page.inner_text("#warnings") == ""


@pytest.mark.slow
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


@pytest.mark.slow
def test_phase_takes_every_law_and_a_second_antenna(page):
    settle(page, "/#phase?model=rice&direct_phase_deg=90")
    curve, k = trace(page, 0, "Rice"), 10**0.6
    cosines = [math.cos(math.radians(phase - 90)) for phase in curve["x"]]
    rice = [50 / 8**0.5 * math.exp(-k * (1 - c * c)) * math.erfc(-(k**0.5) * c) for c in cosines]
    assert curve["y"] == close(rice, 1e-5)
    laws = page.locator("#field-model option").evaluate_all("options => options.map(({value}) => value)")
    assert len(laws) == 8
    for law in laws:
        fill(page, model=law)
        assert (page.inner_text("#failure"), page.inner_text("#warnings")) == ("", ""), law
    fill(page, model="rayleigh", spacing_wavelengths=0.38274)  # the first zero of J0 leaves a uniform difference
    assert trace(page, 2, f"Rayleigh: {180 / 3**0.5:.0f}° rms")["y"] == close([1 / (2 * math.pi)] * 180, 1e-4)


def test_the_start_page_leads_to_each_job_and_a_job_to_where_it_was_left(page):
    settle(page, "/")
    assert page.locator("#main-jobs h3").all_inner_texts() == ["Mobile link", "Dish link", "Network"]
    page.locator("#start").get_by_text("Throughput").click()
    assert page.locator("#views a:visible").all_inner_texts() == [
        "Link budget",
        "Cell area",
        "Throughput",
        "Long fades",
    ]
    fill(page, mean_snr_db=7)
    page.locator("#jobs").get_by_text("Dish link").click()
    expect(page.locator("#question")).to_contain_text("between dishes")
    page.locator("#jobs").get_by_text("Mobile link").click()
    expect(page.get_by_label("Mean SNR")).to_have_value("7")


@pytest.mark.slow
@pytest.mark.parametrize(
    "view", ["link", "cell", "throughput", "fades", "fixed", "network", "map", "diversity", "correlation", "phase"]
)
def test_every_preset_draws(page, view):
    settle(page, "/")
    choose(page, view)
    assert page.locator("#preset optgroup").first.get_attribute("label") == "From practice"
    labels = page.locator("#preset option:not([hidden])").all_text_contents()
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
    for name, typed in (("target", " 99,90 % "), ("distance_m", "4 000 m"), ("distance_m", "4 km")):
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
        ("distance_m", "4 MHz", "Distance must be a number, in m."),
        ("distance_m", "", "Distance is needed."),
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
    page.fill("#field-base_height_m", "12")
    expect(page.locator("#warnings")).to_contain_text("“Base height” is 12 m")
    page.reload()
    expect(page.locator("#field-base_height_m")).to_have_value("12")


@pytest.mark.parametrize(
    ("typed", "unit", "number"),
    [
        ("3 km", "m", 3000),
        ("2,5km", "m", 2500),
        ("100 ft", "m", 30.48),
        ("500 m", "km", 0.5),
        ("2.4 GHz", "MHz", 2400),
        ("125 kHz", "Hz", 125e3),
        ("1e-3 s", "ms", 1),
        ("1 day", "h", 24),
        ("10 m/s", "km/h", 36),
        ("25 mW", "dBm", 10 * math.log10(25)),
        ("−10 dBW", "dBm", 20),
        ("3 dBd", "dBi", 5.15),
        ("99.9%", "%", 99.9),
        ("1/3", "", 1 / 3),
        ("1/2 λ", "λ", 0.5),
        ("5 Mb/s", "Mbit/s", 5),
        ("1 month", "h", 365.25 * 24 / 12),
        ("\u2013104", "dBm", -104),
        ("5 MB/s", "Mbit/s", None),
        ("1/3", "%", None),
        ("1/0", "", None),
        ("1,500 km", "m", None),
        ("25 MW", "dBm", None),
        ("-1 W", "dBm", None),
        ("3 dB", "dBm", None),
        ("3 km", "λ", None),
        ("3 constructor", "m", None),
        ("km", "m", None),
    ],
)
def test_a_number_may_have_any_unit_of_its_kind(page, typed, unit, number):
    if "#" not in page.url:
        settle(page, "/#start")
    read = """async (given) => {
        try { return (await import("./static/typed.js")).parseNumber(...given); }
        catch (error) { if (error instanceof RangeError) return null; throw error; }
    }"""
    assert page.evaluate(read, [typed, unit]) == (number and close(number, 1e-12))


@pytest.mark.parametrize(
    ("failure", "told"),
    [
        (lambda route: route.abort(), "The server could not be reached."),
        (
            lambda route: route.fulfill(status=502, body="<html>"),
            "The server is not answering properly (HTTP status 502).",
        ),
        (lambda route: route.fulfill(status=500, body="{}"), "The server is not answering properly (HTTP status 500)."),
        (lambda route: route.fulfill(body="<html>Log in"), "The answer did not come from fadestat."),
    ],
)
def test_a_failed_request_is_told_in_plain_words_and_can_be_tried_again(page, failure, told):
    settle(page, "/#start")
    page.route("**/v1/**", failure, times=1)
    settle(page, "/#phase?model=rayleigh")
    assert page.inner_text("#failure").startswith(told)
    page.get_by_text("Try again").click()
    expect(page.locator("#headline")).to_contain_text("The frequency strays")
    expect(page.locator("#retry")).to_be_hidden()


@pytest.mark.slow
@pytest.mark.parametrize(
    "address",
    [
        "link?profile=eva",
        "link?profile=tdl_a&delay_spread_ns=1e7&band_mhz=5",
        "cell?loss=fixed",
        "fades?speed_kmh=",
        "fades?model=hoyt",
        "network?load=50&direction=downlink",
        "link?loss=free_space&frequency_mhz=18000&tx_gain_dbi=38&rx_gain_dbi=38&max_eirp_dbm=30",
        "link?scattering=spread&independent_attempts=3&receiver=noise&bandwidth_hz=9e6",
        "throughput?profile=eva&band_mhz=9&modes=3+1",
        "fades?margin_db=",
        "fixed?method=&rain_rate_mm_h=",
        "fixed?distance_km=150",
    ],
)
def test_messages_name_no_field_of_the_api_and_no_flag(page, address):
    settle(page, f"/#{address}")
    told = page.inner_text("#failure") + page.inner_text("#warnings")
    assert told
    assert not re.search("_|--|null|fixed-link|fade-[a-z]|use coverage|in Hz|in seconds", told)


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
        settle(page, f"{locked.url}/#link?distance_m=1000")
        for key, complaint in (("wrong", ""), ("open-sesame", "That key was refused.")):
            expect(page.get_by_label("API key")).to_be_focused()
            expect(page.locator("#key-error")).to_have_text(complaint)
            page.keyboard.press("Control+A")
            page.keyboard.type(f"{key}\n")
            settle(page)
        expect(page.locator("#headline")).to_contain_text("The link meets")
        page.get_by_role("link", name="Mobile link").focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#headline")).to_contain_text("mostly for rain")
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
        assert "open-sesame" not in page.url
    page.goto("about:blank")  # that server is gone


def test_the_api_docs_render_with_no_cdn_under_a_content_security_policy(page):
    assert "script-src 'self';" in page.goto("/docs").headers["content-security-policy"]
    expect(page.get_by_text("The generalized phase crossing rate")).to_be_visible()
