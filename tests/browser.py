"""The explorer in headless Chromium: fixtures, and what tests, benchmarks and release records all do with a page.

Test modules both import this and name it as a plugin, hence PYTEST_DONT_REWRITE.
"""

from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def launched(path):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture(scope="module")
def browser(program):
    with launched(program(*CHROMIUM)) as running:
        yield running


@pytest.fixture(scope="module")
def context(browser, server):
    """Shared, so that Plotly is fetched and compiled once."""
    return browser.new_context(base_url=server.url)


@pytest.fixture
def page(context):
    """Fails its test on a script error, a breach of the page's policy, or a request to another host."""
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("http://127.0.0.1:", "data:", "blob:")) or faults.append(request.url),
    )
    yield page
    page.close()
    assert faults == []


def settle(page, address=None):
    if address:
        page.goto("about:blank")  # a change of the fragment alone would return before the page has seen it
        page.goto(address)
    page.wait_for_selector("#output[aria-busy=false]", timeout=90_000)


def field_texts(page):
    """What the fields that apply hold, whether folded away or not."""
    return page.evaluate("""() => Object.fromEntries(
        [...document.querySelectorAll("#fields [name]:not([type=file])")]
            .filter((input) => !input.closest("[hidden]"))
            .map((input) => [input.name, input.type === "checkbox" ? String(input.checked) : input.value]))""")
