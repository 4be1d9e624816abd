"""Work that lasts, and a population that stays with its area."""

import re
import sqlite3
from contextlib import closing

from playwright.sync_api import expect

from tests.browser import driver, steps
from tests.browser.student import Student
from tests.reading.mocks import LABELS, MEN, PEOPLE, WOMEN, lines
from tests.workers.tasks import until


def drop(page, name, text, which="first"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    getattr(page.locator("input[type=file]"), which).set_input_files(file)
    driver.wait_idle(page)


def test_a_fit_outlasts_a_dropped_connection_a_reload_a_closed_tab_and_a_killed_server(page, tmp_path):
    environment = {"RCBAYES_DATA": str(tmp_path), "RCBAYES_WORKERS": "1"}
    environment["STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL"] = "1"
    page.add_init_script(driver.EXPOSE_SOCKET)
    with driver.serve(environment=environment) as server:
        student = Student(page, 5)
        student.upload(server.url)
        student.fit_button.click()
        page.get_by_text("Fitting: ").wait_for()
        for worker in (workers := server.workers()):
            worker.suspend()
        try:
            page.context.set_offline(True)
            page.evaluate("window.socket.close()")
            page.wait_for_timeout(3000)
            page.context.set_offline(False)
            driver.wait_idle(page, 50)
            page.get_by_text("Fitting: ").wait_for()
            page.reload()
            page.get_by_text("Fitting: ").wait_for()
            expect(page.get_by_text("homework.csv")).to_be_visible()
            second = page.context.new_page()
            second.goto(f"{server.url}/workspace")
            second.get_by_text("Fitting: ").wait_for()
            second.close()
            page.goto("about:blank")
        finally:
            for worker in workers:
                worker.resume()
        (index,) = tmp_path.glob("workspaces/*/index.sqlite")
        with closing(sqlite3.connect(index, timeout=60)) as stored:
            until(lambda: stored.execute("SELECT * FROM parts WHERE name LIKE 'result/%'").fetchall(), 180)
        server.process.kill()

    with driver.serve(environment=environment) as server:
        driver.visit(page, f"{server.url}/fit")
        expect(student.verdict).to_contain_text("Converged")
        expect(page.get_by_text("Out of date")).to_have_count(0)
        assert student.has_own_fit()
        driver.go_to(page, "workspace")
        expect(page.get_by_text(str(tmp_path))).to_be_visible()
        page.get_by_role("button", name="Delete everything").click()
        page.get_by_role("button", name="Yes, delete everything").click()
        page.get_by_text("It holds nothing").wait_for()
        driver.wait_idle(page)
        assert not list(tmp_path.glob("workspaces/*")) and "Traceback" not in server.log.read_text(encoding="utf-8")


def test_a_population_is_added_and_does_not_follow_to_another_area(page, app_url):
    driver.visit(page, f"{app_url}/fit")
    drop(page, "moves.csv", "area,age,migrants\n" + lines("North", LABELS, MEN) + lines("South", LABELS, WOMEN))
    steps.choose(page, "area", "North")
    page.get_by_role("button", name="Add a population").click()
    page.get_by_text("A table of the population by age").wait_for()
    drop(page, "north.csv", "age,population\n" + lines([*LABELS[:16], "80+"], PEOPLE[:17]), "last")
    steps.press(page, "Merge the age groups")
    with_population = page.get_by_text(re.compile(f"Read as .*{sum(MEN):,} migrants and a population"))
    expect(with_population).to_be_visible()

    steps.choose(page, "area", "South")
    expect(page.get_by_text("The one in north.csv was given for area North, and is set aside")).to_be_visible()
    expect(page.get_by_text(f"{sum(WOMEN):,} migrants and no population")).to_be_visible()
    page.reload()
    steps.choose(page, "area", "North")
    expect(with_population).to_be_visible()


def test_a_term_is_in_view_when_its_link_opens_and_a_message_covers_no_button(page, app_url, florida_fit, tmp_path):
    florida_fit.save(tmp_path / "mine.rcfit")
    driver.visit(page, f"{app_url}/fit")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "mine.rcfit")
    expect(toast := page.get_by_test_id("stToast")).to_be_visible()
    assert toast.bounding_box()["y"] > page.viewport_size["height"] / 2
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="credible band").first.click()
    (term := opened.value.locator("#credible-band")).wait_for()
    driver.wait_idle(opened.value, 1000)
    assert 0 < term.bounding_box()["y"] < 100
