from playwright.sync_api import expect

import rcbayes_core as rc
from tests.browser import driver, steps


def test_a_class_sees_a_fit_fail_and_mends_it(page, app_url):
    driver.visit(page, f"{app_url}/diagnostics")
    page.get_by_role("button", name="See a fit that fails to converge").click()
    expect(page.get_by_text("Do not rely on this fit.")).to_be_visible()
    expect(page.get_by_role("cell", name="✗ Fails", exact=True).first).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    steps.press(page, "Use the standard sampler settings")
    expect(page.get_by_text("The 4 chains agree")).to_be_visible()
    expect(page.get_by_role("heading", name="The chains, before and after")).to_be_visible()
    expect(page.locator('[class*="st-key-example_"] .js-plotly-plot')).to_have_count(4)
    page.get_by_role("tab", name="Fit to the data").click()
    expect(page.get_by_role("heading", name="Residuals by age")).to_be_visible()


def test_a_prior_is_edited_saved_and_compared_in_the_dark_theme(new_page, app_url):
    page = new_page(color_scheme="dark")
    driver.visit(page, f"{app_url}/priors")
    page.get_by_role("spinbutton", name="Mean").fill("30")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Changed: peak2")).to_be_visible()
    driver.wait_idle(page)
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save as a file").click()
    assert rc.get_priors(saved.value.path())["peak2"].first == 30

    steps.press(page, "Fit the Florida example")
    page.get_by_role("tab", name="Edit the priors").click()
    steps.press(page, "Compare with my fit")
    expect(page.get_by_text("Under “custom” the fit")).to_be_visible()
    expect(page.get_by_role("tab", name="Refit")).to_have_attribute("aria-selected", "true")
