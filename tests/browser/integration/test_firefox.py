"""The main path in Firefox, as it is installed. Playwright drives only a build of its own."""

import pandas as pd
import pytest

from rcbayes_core.api.fit import open_fit
from tests.browser.integration.programs import find
from tests.browser.student import Student
from tests.workers.tasks import until

SECONDS = 120


@pytest.fixture
def firefox(tmp_path):
    binary, geckodriver = find("firefox-esr", "firefox"), find("geckodriver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.FirefoxOptions()
    options.binary_location = binary
    for argument in ("--headless", "--width=1366", "--height=900"):
        options.add_argument(argument)
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(tmp_path))
    with webdriver.Firefox(options, webdriver.FirefoxService(geckodriver)) as started:
        started.implicitly_wait(SECONDS)
        yield started


def showing(firefox, text):
    return firefox.find_element("xpath", f'//*[text()[contains(., "{text}")]]')


def click(firefox, path):
    firefox.find_element("xpath", path)
    firefox.find_element("css selector", '[data-test-script-state="notRunning"]')
    next(each for each in firefox.find_elements("xpath", path) if each.is_displayed()).click()


def test_explore_upload_fit_download_and_come_back(firefox, server, tmp_path):
    firefox.get(server.url)
    firefox.find_element("css selector", 'input[type=range][aria-label^="Working-age position"]').send_keys("\ue014")
    until(lambda: "mu2=20.1" in firefox.current_url, SECONDS)
    firefox.save_screenshot(tmp_path / "explore.png")

    table = Student(None, 2).table
    table.to_csv(tmp_path / "homework.csv", index=False)
    click(firefox, '//a[@data-testid="stSidebarNavLink"][contains(@href, "/fit")]')
    firefox.find_element("css selector", "input[type=file]").send_keys(str(tmp_path / "homework.csv"))
    showing(firefox, "from 0 to 90")
    click(firefox, '//button[normalize-space()="Fit"]')
    showing(firefox, "Converged.")
    firefox.find_element("css selector", ".st-key-fit_chart .scatterlayer path")
    firefox.save_screenshot(tmp_path / "fit.png")

    firefox.get(f"{server.url}/diagnostics")  # a new session, which only the cookie leads back to the work
    showing(firefox, "Did the sampler converge?")
    firefox.get(f"{server.url}/results")
    click(firefox, '//button[contains(., "Save this fit")]')
    saved = tmp_path / "homework-fit.rcfit"
    until(lambda: saved.exists() and saved.stat().st_size and not list(tmp_path.glob("*.part")), SECONDS)
    pd.testing.assert_series_equal(
        pd.Series(open_fit(saved).schedule.migrants, name="migrants"), table["migrants"] * 1.0
    )
    assert "Traceback" not in server.log.read_text(encoding="utf-8")
