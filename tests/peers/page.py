"""Uses the decrypt service's page in headless Chromium, and prints what it saw.

page.py URL PLATE_FOLDER SAMPLE_FILE [SCREENSHOT_FOLDER]
"""

import http.server
import json
import shutil
import sys
import threading
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

link, plate, sample, *shots = sys.argv[1:]
url = f"http://{link.split('@')[1]}".rstrip("/")
DROP = """files => {
    const dataTransfer = new DataTransfer();
    files.forEach(([name, text]) => dataTransfer.items.add(new File([text], name)));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
# Each way in which another site's page can send the request that the service's own page sends.
FORGE = """async ([target, text]) => {
    const body = new FormData();
    body.append("file", new File([text], "sample.fa"));
    for (const options of [{ mode: "no-cors" }, { headers: { "Sigdb-Page": "1" } }]) {
        await fetch(target, { method: "POST", body, credentials: "include", ...options })
            .catch(() => {});
    }
    const frame = Object.assign(document.createElement("iframe"), { src: new URL(target).origin });
    await new Promise((loaded) => (document.body.appendChild(frame).onload = loaded));
}"""


class OtherSite(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<body>")


def shoot(page, name):
    for folder in shots:
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def ended(page, searches):
    """What the newest search says once it is the one with this number, and has ended."""
    expect(page.locator(".search progress[hidden]")).to_have_count(searches, timeout=120_000)
    return page.locator(".search").first.inner_text()


def by_keyboard(page):
    press(page, "Tab")
    with page.expect_file_chooser() as chooser:
        press(page, "Space")
    chooser.value.set_files(sample)
    press(page, "Tab", "Tab", "Tab", "Enter")
    seen["unchosen"] = page.inner_text("#refusal")
    press(page, "Shift+Tab", "Space", "Tab", "Enter")
    page.wait_for_selector(".search")
    shoot(page, "running")
    seen["single"] = ended(page, 1)
    with page.context.expect_page() as opened:
        press(page, "Enter")
    seen["report"] = [opened.value.inner_text(part) for part in ["h1", "table.top tbody tr"]]
    shoot(opened.value, "single")


def by_dropping(page):
    files = [[path.name, path.read_text()] for path in sorted(Path(plate).iterdir())]
    page.evaluate(DROP, files)
    page.get_by_role("button", name="Search").click()
    seen["plate"] = ended(page, 2)
    with page.expect_download() as download:
        page.get_by_text("as CSV").first.click()
    seen["csv"] = Path(download.value.path()).read_text()
    with page.context.expect_page() as opened:
        page.get_by_text("Open the report").first.click()
    report = opened.value
    report.wait_for_load_state()
    shoot(report, "plate")
    seen["summary"] = report.locator("table.summary tbody tr").all_inner_texts()
    seen["shaded"] = report.locator("table.heat td[class]").count()
    report.locator("table.summary a").nth(1).press("Enter")
    seen["unfolded"] = report.inner_text("details[open] table.all tbody tr")

    page.evaluate(DROP, [["<b>list.txt", str(Path(sample).resolve())]])
    page.get_by_role("button", name="Search").click()
    seen["list"] = ended(page, 3)


def from_another_site(page):
    site = http.server.HTTPServer(("127.0.0.1", 0), OtherSite)
    threading.Thread(target=site.serve_forever, daemon=True).start()
    # The browser then has the token, and sends it with any site's request.
    page.goto(link)
    page.goto(f"http://127.0.0.1:{site.server_port}")
    target = f"{url}/page/searches?database=db&min_count=1"
    page.evaluate(FORGE, [target, Path(sample).read_text()])
    seen["framed"] = page.frames[1].locator("form").count()


seen = {"requests": [], "complaints": []}
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    context = browser.new_context(viewport={"width": 1100, "height": 750})
    context.set_default_timeout(120_000)
    context.on(
        "request",
        lambda sent: sent.url.startswith((url, link)) or seen["requests"].append(sent.url),
    )
    for event in ["console", "weberror", "dialog"]:
        context.on(event, lambda what: seen["complaints"].append(str(what)))
    page = context.new_page()
    # Listening starts a moment after it is asked for, and could miss a key that is pressed at once.
    page.on("filechooser", lambda _: None)
    page.goto(link)
    shoot(page, "start")
    seen["budgets"] = [page.locator(".budget").first.inner_text()]
    by_keyboard(page)
    by_dropping(page)
    shoot(page, "done")
    seen["budgets"].append(page.locator(".budget").first.inner_text())
    page.reload()
    ended(page, 3)
    seen["budgets"].append(page.locator(".budget").first.inner_text())
    seen["jobs"] = page.locator("table.words td:first-child").all_inner_texts()
    from_another_site(browser.new_page())
    fetch = "path => fetch(path).then((reply) => reply.json())"
    seen["searches"] = len(page.evaluate(fetch, f"{url}/page/searches"))
print(json.dumps(seen))
