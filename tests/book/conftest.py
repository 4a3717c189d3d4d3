import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

BROWSERS = ("chromium", "google-chrome", "chromium-browser")


# Not for the session: Playwright keeps an event loop running, which would disturb later tests.
@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("FBMC_CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        reason = "no Chromium: put it on PATH, or set FBMC_CHROMIUM to its executable"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A tab that fails the test if it asks for anything outside this machine."""
    outside = []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    context = browser.new_context(viewport={"width": 1300, "height": 900})
    context.route(lambda url: not url.startswith(("file:", "http://127.0.0.1:")), refuse)
    yield context.new_page()
    context.close()
    assert outside == []
