"""Pages in a real browser. One that is opened also fails on a console message or a request for anything else."""

import shutil
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from published import missing_tool

QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]
_READ_AT = """async (addresses) => {
    const found = [];
    for (const address of addresses) {
        const shown = new Promise((done) => addEventListener("hashchange", done, { once: true }));
        location.hash = address;
        await shown;
        found.push((READ)());
    }
    return found;
}"""
_COLOURS = """(map, [x, y, width]) => {
    const sharpness = map.width / map.clientWidth;
    const copy = new OffscreenCanvas(map.width, map.height).getContext("2d");
    copy.drawImage(map, 0, 0);
    const strip = copy.getImageData(x * sharpness, y * sharpness, width * sharpness, 1);
    return [...new Uint32Array(strip.data.buffer)];
}"""


@contextmanager
def launched():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        missing_tool("no Chromium on the PATH to open the report in")
    with sync_playwright() as playwright:
        options = ["--no-first-run", *(f"--disable-{feature}" for feature in QUIET)]
        yield playwright.chromium.launch(executable_path=chromium, args=options)


@contextmanager
def opened(browser, folder, name="report.html", **device):
    page, faults, address = browser.new_page(**device), [], (folder / name).as_uri()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert faults == []


def visit(page, address):
    page.goto(f"{page.url.partition('#')[0]}#{address}")


def read_at(page, addresses, read):
    """What the JavaScript function `read` returns at each address. No address may be the same as the one before."""
    return page.evaluate(_READ_AT.replace("READ", read), addresses)


def colours(page, x, y, width=1):
    """Those of a strip of the map, as 0xAABBGGRR."""
    page.evaluate("new Promise(requestAnimationFrame)")
    return set(page.locator("#map").evaluate(_COLOURS, [x, y, width]))


def choose(page, text):
    page.fill("#search", text)
    page.keyboard.press("Enter")


def interval(row, value="life_expectancy", decimals=1):
    text = "{0:.{3}f} ({1:.{3}f} to {2:.{3}f})".format(getattr(row, value), row.lower, row.upper, decimals)
    return text.replace("-", "−")


def violations(page):
    return [(found["id"], found["nodes"][0]["html"]) for found in Axe().run(page).response["violations"]]
