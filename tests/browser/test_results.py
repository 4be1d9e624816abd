import zipfile

import pandas as pd
from playwright.sync_api import expect

from rcbayes_core.api.fit import open_fit
from rcbayes_core.export.bundle import FILES
from tests.browser import driver


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    driver.wait_idle(page)


def test_open_a_saved_fit_spread_a_total_and_take_the_files_away(page, new_page, app_url, florida_fit, tmp_path):
    florida_fit.save(tmp_path / "mine.rcfit")
    driver.visit(page, f"{app_url}/results")
    page.locator("input[type=file]").set_input_files(tmp_path / "mine.rcfit")
    expect(page.get_by_text(f"Peak {florida_fit.indices['median'][0]:.1f}")).to_be_visible()

    open_tab(page, "Spread a total")
    page.get_by_label("Total migrants").fill("1234567")
    page.keyboard.press("Enter")
    expect(page.get_by_text("exactly 1,234,567")).to_be_visible()
    driver.wait_idle(page)
    expect(page.get_by_label("Total migrants")).to_have_value("1234567")
    assert pd.read_csv(download(page, "This table", tmp_path))["migrants"].sum() == 1234567

    open_tab(page, "All downloads")
    with zipfile.ZipFile(download(page, "Everything", tmp_path)) as archive:
        assert archive.namelist() == list(FILES)
        assert open_fit(archive.open("fit.rcfit")).to_dict() == florida_fit.to_dict()

    report = download(page, "Report", tmp_path)
    reader, requests = new_page(offline=True), []
    reader.on("request", lambda request: requests.append(request.url))
    reader.goto(report.as_uri())
    assert (report.name, reader.locator("h1").inner_text()) == ("Florida-report.html", "Florida")
    assert reader.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
