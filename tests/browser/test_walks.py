"""A newcomer's ways through the app."""

import re

import numpy as np
import openpyxl
import pandas as pd
from playwright.sync_api import expect

from rcbayes_core.examples.schedules import example
from rcbayes_ui.navigation import PAGES
from tests.browser import driver, steps

ODD_NAME = "=1+1 <b>x<b> [a](b) $x$ www.a.org"


def test_direct_links_work_on_a_fresh_server(page):
    with driver.serve(driver.STREAMLIT_RUN) as fresh:
        for name in sorted(PAGES, reverse=True):
            page.goto(f"{fresh.url}/{name}")
            expect(page.locator('[data-testid="stSidebarNavLink"][aria-current="page"]')).to_contain_text(
                PAGES[name].title
            )
            expect(page.get_by_role("heading", level=1)).to_be_visible()
            driver.wait_idle(page, 100)
            driver.assert_no_exception(page)
            expect(page.get_by_role("dialog")).to_have_count(0)


def test_an_upload_is_fitted_while_its_owner_is_on_another_page(page, app_url):
    florida = example("florida").to_frame().rename(columns={"age_from": "age"})[["age", "migrants", "population"]]
    file = {"name": f"{ODD_NAME}.csv", "mimeType": "text/csv", "buffer": florida[:76].to_csv(index=False).encode()}
    driver.visit(page, f"{app_url}/fit")
    page.locator("input[type=file]").first.set_input_files(file)
    summary = page.locator("p", has_text="76 ages from 0 to 75, migrants and population").first
    expect(summary).to_be_visible()
    assert ODD_NAME in summary.inner_text().replace("\u2060", "")
    expect(summary.locator("a, b, .katex")).to_have_count(0)

    steps.press(page, "More settings")
    draws = page.get_by_role("spinbutton", name="Draws a chain")
    expect(draws).to_have_value("1000")
    draws.fill("1500")
    draws.press("Enter")
    page.keyboard.press("Escape")
    expect(page.get_by_text("draws a chain 1500")).to_be_visible()
    steps.button(page, "Fit").click()
    expect(steps.button(page, "Cancel")).to_be_visible()
    driver.go_to(page, "glossary")
    driver.go_to(page, "fit")

    expect(page.get_by_text("Converged.")).to_be_visible()
    expect(summary).to_be_visible()
    expect(page.get_by_text("Out of date")).to_have_count(0)
    assert 55 < pd.read_csv(steps.download(page, "Parameters (CSV)"), index_col="name").loc["mu3", "median"] < 70


def untidy_workbook(path, schedule):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (
        ["Table 4. Moves out of the district (simulated)"],
        [],
        [None, "Age group", "Moved out", "Moved in", "Population"],
    ):
        sheet.append(row)
    for label, moved, people in zip(schedule.labels, schedule.migrants, schedule.population, strict=True):
        sheet.append([None, label.replace("-", " to ").replace("+", " and over"), moved, moved // 2, people])
    sheet.append([None, "Total", schedule.migrants.sum(), (schedule.migrants // 2).sum(), schedule.population.sum()])
    sheet.append([])
    sheet.append(["Source: the planning office"])
    book.save(path)
    return path


def test_a_planner_gets_single_years_and_a_report_from_an_untidy_workbook(page, app_url, tmp_path):
    schedule = example("five-year-groups")
    driver.visit(page, app_url)
    page.get_by_role("link", name="Fit your own data").click()
    page.locator("input[type=file]").first.set_input_files(untidy_workbook(tmp_path / "district.xlsx", schedule))
    expect(steps.button(page, "Fit")).to_be_disabled()
    steps.choose(page, "Migrants or rates", "Moved out")
    expect(page.get_by_text("18 age groups from 0-4 to 85+, migrants and population")).to_be_visible()
    steps.fit(page)
    expect(page.get_by_text("Converged.")).to_be_in_viewport()
    expect(page.get_by_test_id("stPlotlyChart")).to_be_in_viewport(ratio=0.9)

    page.get_by_role("tab", name="Single years of age").click()
    years = pd.read_csv(steps.download(page, "Single-year rates (CSV)"))
    np.testing.assert_allclose(
        years["median"][:85].to_numpy().reshape(17, 5).mean(axis=1), schedule.rate[:17], rtol=0.25
    )
    page.get_by_role("link", name="Results and report").click()
    expect(page.get_by_role("heading", name="Results", level=1)).to_be_in_viewport(ratio=1)
    steps.press(page, "Title and source")
    page.get_by_role("textbox", name="Title of the report").fill("Moves <out>, 2021")
    page.keyboard.press("Enter")
    driver.wait_idle(page)
    page.keyboard.press("Escape")
    assert "<h1>Moves &lt;out&gt;, 2021</h1>" in steps.download(page, "Report").read_text(encoding="utf-8")


def test_a_teacher_shows_mu2_and_then_sample_size_with_the_keyboard_alone(page, new_page, app_url):
    driver.visit(page, app_url)
    steps.tab_to(page, steps.button(page, "Pin to compare"))
    page.keyboard.press("Enter")
    expect(steps.button(page, "Unpin")).to_be_visible()
    history = page.evaluate("history.length")
    steps.tab_to(page, page.get_by_role("slider", name="Working-age position"))
    for _ in range(10):
        page.keyboard.press("ArrowRight")
    expect(page.get_by_text("Peak 24.3")).to_be_visible()  # a year after the fundamental schedule's 23.3
    expect(page).to_have_url(re.compile("mu2=21&"))
    assert page.evaluate("history.length") == history
    steps.tab_to(page, page.get_by_role("slider", name="Maximum age"))
    expect(page.locator(".rc-chart")).to_be_in_viewport(ratio=1)
    link = page.url

    page.get_by_test_id("stSidebarNavLink").filter(has_text="How much data").press("Enter")
    steps.tab_to(page, steps.button(page, "Fit this sample"))
    page.keyboard.press("Enter")
    band = page.locator("strong", has_text="±")
    wide = float(band.inner_text().strip("±%"))
    page.get_by_role("slider", name="Population").press("End")
    expect(page.get_by_text("among 10,000,000 people")).to_be_visible()
    expect(band).to_have_count(0)
    steps.tab_to(page, steps.button(page, "Fit this sample"))
    page.keyboard.press("Enter")
    assert float(band.inner_text().strip("±%")) < wide / 10
    expect(page.get_by_text("The truth is 21.0")).to_be_visible()

    student = new_page(viewport={"width": 390, "height": 844}, color_scheme="dark", has_touch=True, is_mobile=True)
    driver.visit(student, link)
    expect(student.get_by_text("Peak 24.3")).to_be_in_viewport()
    expect(student.get_by_role("slider").first).to_be_in_viewport()
    expect(steps.button(student, "Download")).to_be_in_viewport(ratio=1)
    main = student.get_by_test_id("stMain")
    assert main.evaluate("main => main.scrollWidth <= main.clientWidth")
    assert student.get_by_test_id("stApp").evaluate("app => getComputedStyle(app).colorScheme") == "dark"
    steps.swipe_up(student, student.locator(".rc-chart"))
    student.wait_for_function("main => main.scrollTop > 50", arg=main.element_handle())


def test_an_r_user_finds_the_explorer_and_gets_the_vignettes_estimates(page, app_url, florida_in_r):
    driver.visit(page, app_url)
    steps.choose(page, "Start from", "Opening curve of R's explorer")
    expect(page.get_by_text("13-parameter curve")).to_be_visible()

    driver.go_to(page, "fit")
    steps.choose(page, "Components", "11: with retirement")
    steps.press(page, "More settings")
    steps.choose(page, "Priors", "rcbayes")
    page.keyboard.press("Escape")
    expect(page.get_by_text("priors rcbayes.")).to_be_visible()
    steps.fit(page)
    ours = pd.read_csv(steps.download(page, "Parameters (CSV)"), index_col="name")
    from_r = florida_in_r.set_index("parameter").query(
        "schedule == 'rcbayes-florida' and components == 11 and likelihood == 'poisson'"
    )
    gaps = (ours["median"] - from_r["median"]).abs() / (from_r["upper"] - from_r["lower"])
    assert len(gaps) == 11 and (gaps < 0.05).all()

    driver.go_to(page, "results")
    page.get_by_role("tab", name="Show the code").click()
    expect(page.get_by_test_id("stCode")).to_contain_text('priors="rcbayes"')
