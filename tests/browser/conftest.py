"""Playwright on the system's Chromium. Use `page` with pytest-django's `live_server`."""

import shutil
from urllib.parse import urlsplit

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
LOOPBACK = {"localhost", "127.0.0.1"}


@pytest.fixture(scope="module")
def browser():
    """By module: while Playwright's event loop runs, Django must be told that synchronous queries are safe."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("no Chromium is on PATH")
    from playwright.sync_api import sync_playwright

    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """Fails the test if a page raises an error, breaks its content security policy or asks another host."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, locale="en-AU")
    context.set_default_timeout(30_000)
    page, faults = context.new_page(), []

    def is_elsewhere(url):
        return url.startswith("http") and urlsplit(url).hostname not in LOOPBACK

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    context.route(is_elsewhere, refuse)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    yield page
    context.close()
    assert faults == []
