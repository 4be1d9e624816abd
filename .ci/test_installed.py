"""Uses an installed copy from an empty folder. ``RCBAYES_COMMAND`` is the path of its ``rcbayes`` command."""

import json
import os
import subprocess

import pytest

from rcbayes_core import example
from rcbayes_ui.navigation import PAGES
from tests.browser import driver


@pytest.fixture
def command():
    return os.environ["RCBAYES_COMMAND"]


def test_fit(command, tmp_path):
    example("florida").to_frame().to_csv(tmp_path / "florida.csv", index=False)
    arguments = [command, "fit", "florida.csv", "--json", "--out", "out"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["converged"] and list((tmp_path / "out").glob("*.html"))


def test_app(command, tmp_path):
    environment = {"STREAMLIT_CLIENT_SHOW_ERROR_DETAILS": "full"}
    with driver.serve([command, "app", "--no-browser", "--port"], environment, tmp_path) as server:
        with driver.chromium() as browser:
            page = browser.new_page()
            page.set_default_timeout(120_000)
            driver.visit(page, f"{server.url}/results")
            assert page.get_by_test_id("stSidebarNavLink").count() == len(PAGES)
            assert page.get_by_test_id("stAppDeployButton").count() == 0, "the bundled settings were not read"
            page.get_by_role("button", name="Fit the Florida example").click()
            page.get_by_role("tab", name="Indices").wait_for()
            for address in driver.addresses(page):
                driver.go_to(page, address)
        assert "Traceback" not in server.log.read_text(encoding="utf-8")
