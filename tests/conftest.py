"""The built site and a browser, for the tests of its pages and of their live cells."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from fbmc_book.site.pictures import find_chromium
from fbmc_lib import book

# A pattern, because a function would bring every request through Python.
OUTSIDE = re.compile(r"^(?!file:|http://127\.0\.0\.1:)")


@pytest.fixture(scope="session")
def site():
    """One build for all workers, unless ``FBMC_TEST_SITE`` names the folder of one, as in CI."""
    if built := os.environ.get("FBMC_TEST_SITE"):
        return Path(built).resolve()
    shared = Path(os.environ["FBMC_TEST_SCRATCH"])
    # A transaction is the standard library's one lock between processes that every system has.
    with closing(sqlite3.connect(shared / "site.lock", timeout=3600)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        if not (shared / "html/index.html").exists():
            book(preset="stored", out=shared)
    return shared / "html"


# Not for the session: Playwright keeps an event loop running, which would disturb later tests.
@pytest.fixture(scope="module")
def browser():
    path = find_chromium()
    if path is None:
        reason = "no Chromium: put it on PATH, or set FBMC_CHROMIUM to its executable"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def tab(browser):
    """One for all pages, so that the theme's scripts and MathJax are compiled only once."""
    return browser.new_context().new_page()


@pytest.fixture
def page(tab):
    """A blank tab that fails the test if it asks for anything outside this machine."""
    outside = []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    tab.context.route(OUTSIDE, refuse)
    tab.set_viewport_size({"width": 1300, "height": 900})
    tab.emulate_media(media="screen", color_scheme="light")
    yield tab
    tab.evaluate("() => { try { localStorage.clear(); sessionStorage.clear(); } catch {} }")
    tab.goto("about:blank")
    tab.context.unroute_all()
    assert outside == []


@pytest.fixture
def failures(page):
    """The page's script errors and failed requests."""
    found = []
    listeners = {
        "pageerror": lambda error: found.append(str(error)),
        "requestfailed": lambda request: found.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield found
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
