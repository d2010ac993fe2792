"""A real browser. LIFESIGN_SCREENSHOTS names a folder that keeps a picture of each page."""

import os
import shutil
from pathlib import Path

import pytest

SIZES = {"phone": {"width": 360, "height": 740}, "desktop": {"width": 1280, "height": 800}}
# The least size of any text as it is shown, and whether the page is wider than the window.
_LEGIBILITY = """() => {
  const shown = (each) => each.textContent.trim() && each.getBoundingClientRect().width;
  const size = (each) => parseFloat(getComputedStyle(each).fontSize) * (each.getScreenCTM?.().a ?? 1);
  const sizes = [...document.querySelectorAll("text, p, small, dd, button")].filter(shown).map(size);
  return [Math.min(...sizes), document.documentElement.scrollWidth > innerWidth];
}"""


@pytest.fixture(scope="session")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """It fails the test on a script's error, a breach of the page's policy, or a request to anyone else."""
    context, faults = browser.new_context(viewport=SIZES["phone"], ignore_https_errors=True), []
    page = context.new_page()
    page.set_default_timeout(60_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    ours = ("http://127.0.0.1:", "https://127.0.0.1:", "file:", "data:")
    page.on("request", lambda request: request.url.startswith(ours) or faults.append(request.url))
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def look(page):
    """Checks that the page can be read at both sizes, and ends at the phone's."""

    def check(name, also=lambda: None):
        for size in ("desktop", "phone"):
            page.set_viewport_size(SIZES[size])
            page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
            if folder := os.environ.get("LIFESIGN_SCREENSHOTS"):
                page.screenshot(path=Path(folder) / f"{name}-{size}.png", full_page=True)
            least_px, overflows = page.evaluate(_LEGIBILITY)
            assert (least_px >= 12, overflows) == (True, False), (size, least_px)
            also()

    return check
