from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import streamlit as st

import rcbayes_core as rc
from rcbayes_core.api.fit import fit
from rcbayes_core.examples.schedules import example, example_people
from rcbayes_core.figures import style
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.reading import read_schedule
from rcbayes_ui.explore import controls
from rcbayes_ui.fit import data
from tests.pages.harness import checked, explorer, go_to, open_page, press, space, traces, words


def upload(at, name, table):
    return checked(at.file_uploader[0].set_value((name, table.to_csv(index=False).encode(), "text/csv")).run())


def florida_table():
    return example("florida").to_frame().rename(columns={"age_from": "age"})[["age", "migrants", "population"]]


def test_an_example_is_plotted_at_once_and_its_fit_outlasts_a_change_of_page(finish_jobs):
    at = open_page("fit")
    np.testing.assert_allclose(traces(at)["Data"]["y"], example("florida").rate)
    at.selectbox("fit_example").set_value("five-year-groups").run()
    at.selectbox("fit_family").set_value(11).run()
    go_to(finish_jobs(go_to(press(at, "Fit"), "glossary")), "fit")

    assert "Converged" in words(at.success) and not at.warning
    assert at.selectbox("fit_family").value == 11
    assert space(at).fit.components == ["pre_working", "working", "retirement"]
    groups, years = (frame.value for frame in at.dataframe)
    assert list(groups["Age"][[0, 17]]) == ["0-4", "85+"]
    assert list(years["Age"]) == [str(age) for age in range(101)]


def test_a_fit_that_ends_while_the_page_is_being_drawn_is_still_shown(monkeypatch):
    at = press(open_page("fit"), "Fit")
    job, choose = space(at).jobs["fit"].job, data.choose
    monkeypatch.setattr(data, "choose", lambda: job.wait(300) and choose())
    assert checked(at.run()).success or at.get("progress")  # the progress bar asks for the next run
    assert "Converged" in words(at.run().success)


def test_the_result_shows_the_fit_and_what_was_chosen(florida_fit):
    at = open_page("fit", fit=florida_fit)
    band = florida_fit.predict()
    np.testing.assert_allclose(traces(at)["Fitted rates"]["y"], band["median"])
    np.testing.assert_allclose(traces(at)[style.CREDIBLE]["y"][:81], band["upper"])
    assert style.PREDICTIVE not in traces(at)
    assert style.PREDICTIVE in traces(at.toggle("fit_predictive").set_value(True).run())
    assert next(remark.text for remark in florida_fit.remarks if remark.topic == "choice") in words(at.markdown)
    np.testing.assert_allclose(
        at.table[0].value["Estimate"][:11].astype(float), florida_fit.parameters["median"], rtol=6e-3
    )

    press(at, "Open in Explore")
    np.testing.assert_allclose(np.array(explorer(at)["points"])[:, 3], florida_fit.schedule.rate)
    np.testing.assert_allclose(rc.mig_calculate_rc(range(81), explorer(at)["values"]), band["median"], rtol=0.1)


def test_a_result_is_out_of_date_while_its_settings_or_data_differ(florida_fit):
    at = open_page("fit", fit=florida_fit)
    at.number_input("fit_seed").set_value(2).run()
    assert "Out of date" in words(at.warning) and "seed 2" in words(at.caption)
    assert not press(at, "Restore the defaults").warning
    at.selectbox("fit_example").set_value("small-area").run()
    assert "Fitted rates" not in traces(at)
    assert any("Out of date" in block.label for block in [*at.expander, *at.status])


def test_each_control_sets_its_own_setting_and_a_bad_value_changes_nothing():
    at = open_page("fit")
    at.selectbox("fit_family").set_value("own").run()
    at.checkbox("fit_with_pre_working").uncheck().run()
    assert "No component" in words(at.checkbox("fit_with_working").uncheck().run().error)
    at.checkbox("fit_with_student").check().run()
    at.selectbox("fit_likelihood").set_value("normal").run()
    at.selectbox("fit_priors").set_value("rcbayes")
    at.selectbox("fit_engine").set_value("cmdstan")
    at.number_input("fit_sigma").set_value(0.002)
    at.number_input("fit_draws").set_value(2000).run()
    wanted = FitSettings("working,student", "normal", "rcbayes", 0.002, "cmdstan", sampler=Sampler(draws=2000))
    assert space(at).settings == wanted

    assert "between 0 and 1" in words(at.number_input("fit_adapt_delta").set_value(1.5).run().error)
    assert space(go_to(go_to(at, "glossary"), "fit")).settings == wanted
    at.selectbox("fit_likelihood").set_value("poisson").run()
    assert space(at).settings == replace(wanted, likelihood="poisson", sigma=None)


def test_an_unconverged_fit_with_gaps_is_marked_everywhere():
    failed = fit(example("missing-ages"), components=9, sampler=Sampler(draws=20, warmup=30, ladder=False))
    at = open_page("fit", fit=failed)
    assert "do not rely" in words(at.error) and not at.success
    assert "Not converged" in at.get("plotly_chart")[0].proto.spec
    gaps = [*range(5), *range(33, 41)]
    assert list(traces(at)["Estimated (no data)"]["x"]) == gaps
    assert list(np.flatnonzero(at.dataframe[0].value["Note"] != "")) == gaps
    assert "Not converged" in words(press(at, "Open in Explore").markdown)


def test_a_rival_mode_takes_away_the_green_verdict_and_names_stay_text(florida_fit):
    name = "<b>x</b> [a](b) $x$"
    remarks = (Remark("rival", "Another curve fits as well."), Remark("misfit", "At age 19 the data lie far above."))
    at = open_page("fit", fit=replace(florida_fit, remarks=remarks, schedule=replace(florida_fit.schedule, name=name)))
    assert not at.success
    assert all(remark.text in words(at.warning) for remark in remarks)
    assert name in words(at.markdown)
    assert not any(part in text.value for text in at.markdown for part in name.split())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda table: table.assign(migrants=0), "zero"), (lambda table: table[::20], "fewer than")],
)
def test_a_table_that_cannot_be_fitted_gets_a_remedy_and_is_kept(finish_jobs, spoil, message):
    at = upload(open_page("fit"), "mine.csv", spoil(florida_table()))
    if not at.button("fit_button").disabled:
        finish_jobs(press(at, "Fit"))
    assert message in words([*at.error, *at.warning])
    assert at.selectbox("fit_example").value is None
    assert not upload(at, "mended.csv", florida_table()).error


def test_trying_an_example_does_not_lose_the_upload():
    at = upload(open_page("fit"), "mine.csv", florida_table().head(60))
    assert len(traces(at)["Data"]["y"]) == 60
    assert len(traces(at.selectbox("fit_example").set_value("florida").run())["Data"]["y"]) == 81
    assert len(traces(press(at, "Back to your own table"))["Data"]["y"]) == 60


def test_the_template_is_read_once_filled_in():
    schedule = read_schedule(data.template().assign(migrants=range(1, 92), population=1000))
    assert schedule.labels[-1] == "90+" and schedule.migrants.sum() == 91 * 46


def test_a_fault_in_the_app_gives_words_and_no_traceback(florida_fit, monkeypatch):
    at = open_page("explore", fit=florida_fit)
    monkeypatch.setattr(controls, "caption", lambda bench: 1 / 0)
    st.set_option("client.showErrorDetails", "none")
    assert "fault in rcbayes itself" in words(checked(at.run()).error)
    assert space(at).fit is florida_fit


def test_a_census_question_in_three_bands_takes_two_buttons(finish_jobs):
    table = pd.DataFrame({"age": ["5-14", "15-64", "65+"], "migrants": [900, 9000, 400]})
    at = upload(open_page("fit"), "bands.csv", table.assign(population=[10_000, 52_000, 15_000]))
    finish_jobs(press(press(at, "They lived elsewhere 5 years before"), "Fit with a standard"))
    assert space(at).fit.schedule.interval == 5 and space(at).fit.age_range[0] == 0
    assert "lower bound" in words(at.info) and "From the standard" in words(at.info)
    assert space(at).settings.standard is None


def test_a_crude_rate_is_spread_with_no_fit():
    at = open_page("total")
    checked(at.selectbox("total_kind").set_value("Migrants per 1,000 people").run())
    assert at.dataframe[0].value["Migrants"].astype(int).sum() == round(0.03 * example_people()["population"].sum())
