import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import driver, steps
from tests.net.samples import net_only


def test_a_planner_projects_the_example_then_starts_and_cancels_many_areas(page, app_url, tmp_path):
    driver.visit(page, f"{app_url}/net")
    page.get_by_text("retirement hump: inflow").wait_for()
    driver.wait_idle(page)
    box = page.get_by_role("spinbutton", name="Future net total")
    box.fill("-1200")
    box.press("Enter")
    page.get_by_text("-1,200 net migrants").wait_for()
    driver.wait_idle(page)
    grid = page.get_by_test_id("stDataFrame").first
    grid.scroll_into_view_if_needed()
    place = {"x": grid.bounding_box()["width"] - 40, "y": 52}  # the first period's total
    grid.click(position=place)
    driver.wait_idle(page)
    page.keyboard.press("Enter")
    cell = page.locator("#portal textarea")
    cell.fill("-1,900")
    driver.wait_idle(page)
    cell.press("Enter")
    page.get_by_text("-1,900 net migrants").wait_for()
    driver.go_to(page, "glossary")
    driver.go_to(page, "net")
    page.get_by_text("-1,900 net migrants").wait_for()
    driver.wait_idle(page)
    with page.expect_download() as started:
        page.get_by_role("button", name="Projection by age and sex").click()
    table = pd.read_csv(started.value.path())
    assert table["net_migrants"].sum() == pytest.approx(-1900 - 2 * 1200) and set(table["method"]) == {"bayesian"}

    net_only(names=[f"Area {letter}" for letter in "ABCDEFGHIJKLMNOP"]).to_csv(path := tmp_path / "a.csv", index=False)
    page.get_by_test_id("stMain").locator('input[type="file"]').first.set_input_files(path)
    page.get_by_text("Area (16 in all)").wait_for()
    driver.wait_idle(page)
    steps.button(page, "Fit the Bayesian method").click()
    page.get_by_text(" of 16 done").wait_for()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text(" of 16 done")).to_have_count(0)
    expect(page.locator(".st-key-net_fit button")).to_be_enabled()
