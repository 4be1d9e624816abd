import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.browser import driver

TIMEOUT_MS = 1000 * int(os.environ.get("RCBAYES_TEST_TIMEOUT", "120"))
expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(scope="module")
def browser():
    """For one module at a time: Playwright keeps an event loop running in this thread, which upsets other tests."""
    with ExitStack() as stack:
        try:
            yield stack.enter_context(driver.chromium())
        except driver.NoBrowserError as error:
            pytest.skip(str(error))


@pytest.fixture(scope="session")
def server():
    """As a host that stores work, so that no test is offered another's."""
    environment = {"STREAMLIT_CLIENT_SHOW_ERROR_DETAILS": "full", "RCBAYES_KEEP_WORK": "disk"}
    with driver.serve(environment=environment) as started:
        yield started


@pytest.fixture
def app_url(browser, server):
    return server.url


@pytest.fixture
def new_page(browser):
    """Opens a page for a new visitor. Takes Playwright's context options, such as ``color_scheme`` and ``viewport``."""
    contexts = []

    def open_page(**options):
        contexts.append(browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **options}))
        contexts[-1].set_default_timeout(TIMEOUT_MS)
        return contexts[-1].new_page()

    yield open_page
    try:
        for page in [page for context in contexts for page in context.pages]:
            driver.assert_no_exception(page)
    finally:
        for context in contexts:
            context.close()


@pytest.fixture
def page(new_page):
    return new_page()
