"""`/docs` in headless Chromium, behind a proxy that puts the service under a prefix."""

import re

from playwright.sync_api import expect

from tests.browser import CHROMIUM, launched
from tests.servers import ROOT, listening, relay


def without_prefix(data):
    """Anything outside the prefix is sent where there is no route."""
    return re.sub(rb"\A(GET|POST) (/radio)?/", lambda line: line[1] + (b" /" if line[2] else b" /outside/"), data)


def test_a_file_can_be_picked_and_tried_under_a_prefix(server, program):
    path = program(*CHROMIUM)
    with listening(lambda client: relay(client, server.port, without_prefix)) as port, launched(path) as browser:
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{port}/radio/docs")
        expect(page.locator(".opblock-tag").first).to_have_attribute("data-tag", "planning", timeout=30_000)
        route = page.locator("#operations-planning-link_budget_csv")
        route.locator(".opblock-summary-control").click()
        route.get_by_role("button", name="Try it out").click()
        route.locator("input[type=file]").set_input_files(ROOT / "docs" / "examples" / "sites.csv")
        with page.expect_response(lambda response: response.request.method == "POST") as answered:
            route.get_by_role("button", name="Execute").click()
        assert answered.value.url == f"http://127.0.0.1:{port}/radio/v1/link-budget/csv"
        assert (answered.value.status, answered.value.headers["fadestat-failed-rows"]) == (200, "0")
