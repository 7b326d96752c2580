"""A real Chromium that may reach nothing but the files and servers of these tests."""

import os
import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from pdf import find_chromium
from project import ROOT, build_book

OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1:)")


@pytest.fixture(scope="session")
def chromium():
    if path := find_chromium():
        return path
    message = "The browser tests need Chromium: install it, or set CHROMIUM to its path."
    (pytest.fail if os.environ.get("CI") else pytest.skip)(message)


# Not for the session: Playwright's event loop would get in the way of other tests.
@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@contextmanager
def new_tab(browser):
    """A tab, which lists the `outside_requests` that it was refused, and its other `faults`."""

    def refuse(route):
        tab.outside_requests.append(route.request.url)
        route.abort()

    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(120_000)
        context.route(OUTSIDE, refuse)
        tab = context.new_page()
        tab.outside_requests, tab.faults = [], []
        tab.on("pageerror", lambda error: tab.faults.append(error.message))
        tab.on("requestfailed", lambda request: tab.faults.append(request.url))
        yield tab


@pytest.fixture
def tab(browser):
    with new_tab(browser) as tab:
        yield tab


@pytest.fixture(scope="module")
def shared_tab(browser):
    """For going through many pages, since a new tab must compile the site's scripts again."""
    with new_tab(browser) as tab:
        yield tab


@pytest.fixture(scope="session")
def site(chromium, tmp_path_factory):
    """A fresh build. It runs only those chapters whose outputs nbval has not just left."""
    output = tmp_path_factory.mktemp("site")
    build_book(ROOT, output)
    return output / "_build" / "html"
