"""Searches from the decrypt service's page in headless Chromium, and prints what it saw.

outbreak_page.py URL DATABASE FILE
"""

import json
import shutil
import sys

from playwright.sync_api import expect, sync_playwright

link, database, samples = sys.argv[1:]
url = f"http://{link.split('@')[1]}".rstrip("/")
seen = {"requests": [], "complaints": []}
with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.on(
        "request",
        lambda sent: sent.url.startswith((url, link)) or seen["requests"].append(sent.url),
    )
    for event in ["console", "pageerror"]:
        page.on(event, lambda what: seen["complaints"].append(str(what)))
    page.goto(link)
    page.set_input_files("#files", samples)
    choice = page.locator(f".database:has(input[value={database}])")
    choice.click()
    page.click("form button")
    expect(page.locator(".search progress[hidden]")).to_have_count(1, timeout=120_000)
    seen |= {"choice": choice.inner_text(), "search": page.inner_text(".search")}
    report, csv = (
        page.locator(f"a[data-file='{file}']").first.get_attribute("href")
        for file in ["report.html", "scores.csv"]
    )
    seen["csv"] = page.evaluate("path => fetch(path).then((reply) => reply.text())", csv)
    page.goto(report)
    seen["report"] = page.inner_text("body")
print(json.dumps(seen))
