import pandas as pd
from playwright.sync_api import expect

from rcbayes_core.examples.simulate import simulate_schedule
from tests.analysis.samples import TRUTH
from tests.browser import driver, steps

COUNT_CLICKS = "addEventListener('pointerdown', () => { window.clicks = (window.clicks ?? 0) + 1 }, true)"


def test_two_sexes_are_compared_from_one_upload_in_at_most_six_clicks(page, app_url, tmp_path):
    curves = {"Male": {**TRUTH, "mu2": TRUTH["mu2"] + 3}, "Female": TRUTH}
    tables = [
        simulate_schedule(values, 300_000, seed=len(sex), last_age=49).to_frame().assign(sex=sex)
        for sex, values in curves.items()
    ]
    table = pd.concat(tables).rename(columns={"age_from": "age"})[["sex", "age", "migrants", "population"]]
    table.to_csv(file := tmp_path / "moves.csv", index=False)

    driver.visit(page, app_url)
    page.evaluate(COUNT_CLICKS)
    driver.go_to(page, "fit")
    with page.expect_file_chooser() as chooser:
        page.get_by_test_id("stFileUploaderDropzone").first.locator("button").click()
    chooser.value.set_files(file)
    steps.button(page, "Compare by sex").click()

    answer = page.locator(".st-key-compare_answer")
    expect(answer).to_contain_text("rate is clearly higher for Female at ages 1")
    expect(answer).to_contain_text("years later for Male")
    expect(page.locator(".js-plotly-plot")).to_have_count(2)
    expect(answer).to_be_in_viewport()
    assert 3 <= page.evaluate("window.clicks") <= 6
    assert "years later for Male" in steps.download(page, "Report").read_text(encoding="utf-8")
    page.reload()
    expect(answer).to_contain_text("years later for Male")
