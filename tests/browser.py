"""Real Chromium for tests. Import both fixtures: `from tests.browser import browser, page`.

A test fails if its page logs an error, throws, or asks for anything beyond files and localhost.
"""

import shutil
from urllib.parse import urlsplit

import pytest

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]


def launch(playwright):
    return playwright.chromium.launch(executable_path=_chromium(), args=_QUIET)


def _chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def browser():
    """One for each module, since Playwright's event loop must not outlive the tests that use it."""
    api = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright")
    if not _chromium():
        pytest.skip("browser tests need `chromium` on PATH")
    api.expect.set_options(timeout=30_000)
    with api.sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A test that expects a complaint takes it out of the list `page.complaints`."""
    context = browser.new_context(viewport=DESKTOP)
    tab = context.new_page()
    tab.complaints = complaints = []

    def note_message(message):
        if message.type == "error":
            complaints.append(f"console: {message.text}")

    def note_request(request):
        if urlsplit(request.url).hostname not in (None, "localhost", "127.0.0.1"):
            complaints.append(f"outside request: {request.url}")

    tab.on("console", note_message)
    tab.on("pageerror", lambda error: complaints.append(f"exception: {error}"))
    context.on("request", note_request)
    yield tab
    context.close()
    assert not complaints, complaints


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")
