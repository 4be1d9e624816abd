import zipfile

from playwright.sync_api import expect

import rcbayes_core as rc
from tests.areas.samples import HOSTILE, SCHEDULES, long_table
from tests.browser import driver, steps
from tests.rates.shown import COAST, frame


def test_from_a_table_to_an_areas_diagnostics(page, app_url, tmp_path):
    long_table({name: SCHEDULES[name] for name in (HOSTILE, "Huge")}).to_csv(
        table := tmp_path / "areas.csv", index=False
    )
    driver.visit(page, f"{app_url}/areas")
    page.get_by_text("Separate or pooled").click()
    page.get_by_text("Try eight simulated regions").wait_for()
    page.locator("input[type=file]").first.set_input_files(table)
    steps.press(page, "Fit separately")
    page.get_by_text("All 2 areas converged").wait_for()
    expect(page.locator(".legendtext").first).to_have_text(HOSTILE)

    with zipfile.ZipFile(steps.download(page, "Download everything")) as archive:
        assert archive.read("separate/summary.csv").decode().count(",converged,") == 2

    page.get_by_role("tab", name="One area").click()
    steps.press(page, "Open in Diagnostics")
    page.get_by_role("heading", name="Diagnostics").wait_for()
    expect(page.get_by_text(HOSTILE).first).to_be_visible()
    driver.go_to(page, "areas")
    expect(page.get_by_text("All 2 areas converged")).to_be_visible()
    expect(page.get_by_text("Out of date")).to_have_count(0)


def test_a_table_of_one_year_is_fitted_jointly_in_place_of_the_example(page, app_url, tmp_path):
    rows = frame().query("year == 2011").drop(columns="out_migrants")
    rows.to_csv(table := tmp_path / "moves.csv", index=False)
    page.goto(f"{app_url}/areas")
    page.get_by_text("Australia's overseas migration").wait_for()
    page.locator("input[type=file]").first.set_input_files(table)
    page.get_by_text("In-migrants in 12 areas, 2011").wait_for()
    steps.button(page, "Fit jointly").click()
    page.get_by_text(f"had {rows['in_migrants'].sum():,.0f} in-migrants in 2011").wait_for()
    expect(page.get_by_text("too short to show a trend").first).to_be_visible()
    page.get_by_role("tab", name="Ranked").click()
    expect(page.locator(".ytick").filter(has_text=COAST)).to_have_count(1)
    assert rc.open_rates(steps.download(page, "Save this result")).last_year == 2011
