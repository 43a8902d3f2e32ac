"""A pytest plugin for tests in a real browser.

def test_roles(app, serve, page):
    page.goto(serve(app) + "/roles")
    assert_accessible(page)
"""

import os
import re
import shutil
import threading
from contextlib import ExitStack, contextmanager

import pytest
from werkzeug.serving import WSGIRequestHandler, make_server

CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
CHROMIUM_ARGUMENTS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
PHONE = {"width": 375, "height": 740}
AXE_TAGS = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]
AXE_COLOUR_RULES = ["color-contrast", "link-in-text-block"]

_RUN_AXE = """async (runOnly) =>
    (await axe.run({runOnly, resultTypes: ["violations"], selectors: false})).violations"""
_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    console.error(`CSP: ${event.violatedDirective} blocked ${event.blockedURI}`))"""
# Chromium logs every answer over 399, but this one is a form shown with its errors.
_REFUSED_FORM = "status of 422"
# Chromium fetches the icon when it likes, perhaps after a test has stopped its own server.
_LATE_ICON = r"net::ERR_(CONNECTION_RE(SET|FUSED)|EMPTY_RESPONSE) .*/favicon\.svg"


class _QuietHandler(WSGIRequestHandler):
    def log_request(self, code="-", size="-"):
        pass


@contextmanager
def live_server(app):
    """Serve a WSGI app on a free loopback port, and give its URL."""
    server = make_server("127.0.0.1", 0, app, threaded=True, request_handler=_QuietHandler)
    thread = threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        thread.join()


@pytest.fixture
def serve():
    """``serve(app)`` gives the URL of a server that lasts until the test ends."""
    with ExitStack() as servers:
        yield lambda app: servers.enter_context(live_server(app))


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    found = filter(None, map(shutil.which, CHROMIUM_NAMES))
    executable = os.environ.get("RBAC_TEST_CHROMIUM") or next(found, None)
    if not executable:
        pytest.skip("no Chromium on PATH, and RBAC_TEST_CHROMIUM is not set")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=executable, args=CHROMIUM_ARGUMENTS)
        yield chromium
        chromium.close()


@pytest.fixture
def expected_errors():
    """Add a pattern, such as "status of 403", for each console error that the test provokes."""
    return [_REFUSED_FORM, _LATE_ICON]


@pytest.fixture
def new_page(browser, serve, expected_errors):
    """``new_page(**context_options)`` opens a page with its own cookies.

    A console error, an uncaught exception or a CSP violation on it fails the test. It asks for
    ``serve`` so that the pages close before their servers do.
    """
    contexts, errors = [], []

    def log(message):
        if message.type == "error":
            errors.append(f"{message.text} ({message.location['url']})")

    def open_page(**options):
        defaults = {"viewport": {"width": 1280, "height": 900}, "locale": "en-US"}
        context = browser.new_context(**{**defaults, "timezone_id": "UTC", **options})
        contexts.append(context)
        context.set_default_timeout(15_000)
        context.add_init_script(_REPORT_VIOLATIONS)
        context.on("console", log)
        context.on("weberror", lambda error: errors.append(str(error.error)))
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    unexpected = [e for e in errors if not any(re.search(p, e) for p in expected_errors)]
    if unexpected:
        pytest.fail("The browser reported:\n" + "\n".join(unexpected), pytrace=False)


@pytest.fixture
def page(new_page):
    return new_page()


def assert_accessible(page):
    """Fail on any axe-core violation in the page as it stands, in the light and the dark theme."""
    from axe_playwright_python.base import AXE_SCRIPT

    page.evaluate(AXE_SCRIPT)
    found = []
    # The themes differ in colours alone, so the other rules need to run only once.
    for theme, rules in [("dark", AXE_COLOUR_RULES), ("light", AXE_TAGS)]:
        page.emulate_media(color_scheme=theme)
        for violation in page.evaluate(_RUN_AXE, rules):
            for node in violation["nodes"][:5]:
                found.append(
                    f"{theme}: {violation['id']}: {node['html'][:200]}\n{node['failureSummary']}"
                )
    if found:
        pytest.fail(f"axe-core on {page.url}:\n\n" + "\n\n".join(found), pytrace=False)


def assert_fits_phone(page):
    """Fail if the page as it stands scrolls sideways on a phone."""
    before = page.viewport_size
    page.set_viewport_size(PHONE)
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size(before)
    if width > PHONE["width"]:
        pytest.fail(f"{page.url} is {width} pixels wide on a phone", pytrace=False)
