"""The explorer's slowest presets, from choosing one to seeing it, each on a cold server."""

import shutil

from tests.browser import CHROMIUM, launched, settle
from tests.servers import Server

PRESETS = ["Figs. 4.7–4.8: unbalanced, α = 3", "Figs. 4.7–4.8: unbalanced, α = 1.5"]
# Timed in the page, up to the frame that shows the points. The figures' dashed lines tell them from the chart before.
_STOPWATCH = """async (label) => {
    const frame = () => new Promise(requestAnimationFrame);
    const menu = document.getElementById("preset"), started = performance.now();
    async function secondsUntil(isDone) {
        while (!isDone()) await frame();
        await frame();
        return (performance.now() - started) / 1000;
    }
    menu.value = label;
    menu.dispatchEvent(new Event("input"));
    const traces = () => document.querySelector(".plot").data;
    const first = await secondsUntil(() => traces().some(({ line }) => line.dash === "dash"));
    const all = await secondsUntil(() => document.getElementById("output").ariaBusy === "false");
    return [first, all, traces().reduce((count, { y }) => count + y.length, 0)];
}"""


def run(unit_s):
    path = next(filter(None, map(shutil.which, CHROMIUM)), None)
    if not path:
        print("explorer: skipped, since Chromium is not installed")
        return
    with launched(path) as browser:
        for label in PRESETS:
            with Server() as server:
                page = browser.new_page(base_url=server.url)
                settle(page, "/#diversity")
                first_s, all_s, points = page.evaluate(_STOPWATCH, label)
                assert not page.inner_text("#failure")
            print(
                f"explorer, {label}: first points in {first_s:.2f} s (target 1), "
                f"all {points} of each chart in {all_s:.1f} s (target 4), which is {all_s / unit_s:.0f}·B"
            )
