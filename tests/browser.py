"""The explorer in headless Chromium: fixtures, and what tests, benchmarks and release records all do with a page.

Test modules both import this and name it as a plugin, hence PYTEST_DONT_REWRITE.
"""

import json
import re
import shlex
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import ROOT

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
    page.wait_for_selector("#output[aria-busy=false]", state="attached", timeout=90_000)


def field_texts(page):
    """What the fields that apply hold, whether folded away or not."""
    return page.evaluate("""() => Object.fromEntries(
        [...document.querySelectorAll("#fields [name]:not([type=file])")]
            .filter((input) => !input.closest("[hidden]"))
            .map((input) => [input.name, input.type === "checkbox" ? String(input.checked) : input.value]))""")


def choose(page, view, preset=None):
    """Goes to a view as a user would, and perhaps to its first preset whose label holds this text."""
    tab = page.locator(f"#tab-{view}")
    if not tab.is_visible():
        job = tab.evaluate("tab => [...document.getElementById('views').children].indexOf(tab.parentElement)")
        page.locator("#jobs a").nth(job).click()
    tab.click()
    page.wait_for_selector(f"#tab-{view}[aria-current]")
    if preset:
        page.select_option("#preset", label=page.locator("#preset option", has_text=preset).first.text_content())
    settle(page)


def choose_file(page, name, data, field="file"):
    data = data.encode() if isinstance(data, str) else data
    page.set_input_files(f"#field-{field}", {"name": name, "mimeType": "application/octet-stream", "buffer": data})
    settle(page)


def fill(page, **texts):
    for name, text in texts.items():
        field = page.locator(f"#field-{name}")
        (field.select_option if field.evaluate("field => field.tagName") == "SELECT" else field.fill)(str(text))
    settle(page)


def paste_modes(page, rows):
    """As from a spreadsheet, into the first cell."""
    paste = """(input, text) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", text);
        input.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
    }"""
    page.locator("#grid-modes input").first.evaluate(paste, "".join("\t".join(map(str, row)) + "\r\n" for row in rows))
    settle(page)


def follow(page, text):
    """A link to another view."""
    link = page.locator("#actions a", has_text=text)
    view = link.get_attribute("href")[1:].partition("?")[0]
    link.click()
    page.wait_for_selector(f"#tab-{view}[aria-current]", state="attached")
    settle(page)


def tone(page):
    settle(page)
    return page.get_attribute("#verdict", "class")


def asked(page):
    """The request that the view is about."""
    return json.loads(shlex.split(curl_command(page))[-1])


def example(name):
    return json.loads((ROOT / "docs" / "examples" / f"{name}.json").read_text())


def table(page, caption):
    """The rows of the table whose caption starts so, as lists of texts."""
    found = page.locator("table", has=page.locator("caption", has_text=re.compile(f"^{caption}")))
    return [row.split("\t") for row in found.locator("tbody tr").all_inner_texts()]


def trace(page, chart, name):
    traces = page.locator(".plot").nth(chart).evaluate("plot => plot.data.map(({name, x, y, z}) => ({name, x, y, z}))")
    return next(each for each in traces if each["name"] == name)


def downloaded(page, label=""):
    with page.expect_download() as download:
        page.locator("#downloads button", has_text=label).first.click()
    return download.value


def curl_command(page):
    page.click("#copy-curl")
    return page.input_value("#curl")
