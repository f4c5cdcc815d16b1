"""Opens a report in headless Chromium, uses it, and prints what it saw.

browser.py PAGE COLUMN_TO_SORT_BY NAME_TO_FIND [SCREENSHOT]
"""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

COLOURS = """canvas => new Set(new Uint32Array(
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""
HISTOGRAM = """svg => {
    const lefts = (name) => [...svg.querySelectorAll(name)].map((part) => part.getBBox().x);
    const [near, far, [line]] = [".near", ".far", "path.threshold"].map(lefts);
    const between = near.every((x) => x < line) && far.every((x) => x > line);
    const threshold = svg.querySelector("text.threshold").textContent;
    return { near: near.length, far: far.length, threshold, between };
}"""

file, column, name, *screenshot = sys.argv[1:]
url = Path(file).resolve().as_uri()
seen = {"requests": [], "complaints": []}
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1220, "height": 850}, offline=True)
    page.set_default_timeout(120_000)
    page.on("request", lambda request: request.url == url or seen["requests"].append(request.url))
    for event in ["console", "pageerror", "dialog"]:
        page.on(event, lambda what: seen["complaints"].append(str(what)))
    page.goto(url)
    for path in screenshot:
        page.screenshot(path=path)

    def first_row(table):
        return page.locator(f"table.{table} tbody tr:first-child td").all_text_contents()

    seen["heading"] = page.text_content("h1")
    seen["top"], seen["first"] = first_row("top"), first_row("all")
    seen["count"] = page.text_content("output")
    seen["elements"] = page.locator("*").count()
    if page.locator("canvas").count():
        seen["colours"] = page.locator("canvas").evaluate(COLOURS)
    else:
        seen["histogram"] = page.locator("svg").evaluate(HISTOGRAM)
    for order in ["sorted", "reversed"]:
        page.get_by_role("button", name=column).click()
        seen[order] = first_row("all")
    page.fill("input", name)
    seen["found"] = first_row("all")
print(json.dumps(seen))
