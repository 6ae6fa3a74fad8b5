"""The explorer in headless Chromium: fixtures, and what tests, benchmarks and release records all do with a page.

Test modules both import this and name it as a plugin, hence PYTEST_DONT_REWRITE.
"""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=60_000)  # on a busy machine an answer can take far longer than the usual 5 s


@contextmanager
def launched(path):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture(scope="module")
def browser(program):
    with launched(program(*CHROMIUM)) as running:
        yield running


@pytest.fixture(scope="module")
def watched_page(browser, server):
    """Shared by a module's tests, since loading Plotly takes about a second."""
    page, faults = browser.new_page(base_url=server.url), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("http://127.0.0.1:", "data:", "blob:")) or faults.append(request.url),
    )
    return page, faults


@pytest.fixture
def page(watched_page):
    """Fails its test on a script error, a breach of the page's policy, or a request to another host."""
    page, faults = watched_page
    faults.clear()
    page.set_viewport_size({"width": 1280, "height": 720})
    yield page
    assert faults == []


_FOLLOW = """(hash) => new Promise((resolve) => {
    addEventListener("hashchange", () => resolve(), {once: true});
    history.replaceState(null, "", "#");
    location.hash = hash;
})"""


def settle(page, address=None):
    """An address with a fragment is followed within the page where it can be. Any other loads the page anew."""
    if address and address.startswith("/#") and "#" in page.url:
        page.evaluate(_FOLLOW, address[1:])
    elif address:
        page.goto(address)
    page.wait_for_selector("#output[aria-busy=false]", timeout=90_000)


def field_texts(page):
    """What the fields that apply hold, whether folded away or not."""
    return page.evaluate("""() => Object.fromEntries(
        [...document.querySelectorAll("#fields [name]:not([type=file])")]
            .filter((input) => !input.closest("[hidden]"))
            .map((input) => [input.name, input.type === "checkbox" ? String(input.checked) : input.value]))""")


def choose(page, view, preset=None):
    """Goes to a view as a user would, and perhaps to its first preset whose label holds this text."""
    page.click(f"#tab-{view}")
    page.wait_for_selector(f"#tab-{view}[aria-current]")
    if preset:
        page.select_option("#preset", label=page.locator("#preset option", has_text=preset).first.text_content())
    settle(page)


def trace(page, chart, name):
    traces = page.locator(".plot").nth(chart).evaluate("plot => plot.data.map(({name, x, y, z}) => ({name, x, y, z}))")
    return next(each for each in traces if each["name"] == name)


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return download.value


def curl_command(page):
    page.click("#copy-curl")
    return page.input_value("#curl")
