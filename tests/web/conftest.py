import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.daemons import daemon_in_thread
from tests.web.pages import FLAGS, Visit

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    """Lasts no longer than a module: Playwright's event loop would break the asyncio tests that follow."""
    path = shutil.which(os.environ.get("CHROMIUM") or "chromium")
    if path is None:
        pytest.skip("there is no chromium on PATH or in the variable CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Open a page. The test fails on a console error that is not `allowed`, or on a request to another origin."""
    visits = []

    def start(url, **options):
        visits.append(Visit(browser, url, **options))
        return visits[-1].page

    yield start
    assert [fault for each in visits for fault in each.close()] == []


@pytest.fixture
def daemon(browser, tmp_path):
    with daemon_in_thread(tmp_path / "data") as running:
        yield running


@pytest.fixture
def page(daemon, visit):
    return visit(daemon.http_url)
