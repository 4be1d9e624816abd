import pytest

import rcbayes_core as rc
from tests.analysis.samples import failing, spiked, young
from tests.areas.samples import pooled
from tests.fitting.test_outliers import GROUPED, mistyped
from tests.pages.harness import checked, open_page, press, space, traces, words


def show(at, tab):
    at.session_state["diagnostics_tab_3"] = tab
    return checked(at.run())


def test_a_sound_fit_leads_with_the_answer_and_shows_arvizs_figures(florida_fit):
    at = open_page("diagnostics", fit=florida_fit)
    assert "You can rely on this fit." in words(at.success) and not at.error
    table, checks = at.table[0].value, rc.diagnose(florida_fit).parameters
    assert table["R-hat"].astype(float).tolist() == pytest.approx(checks["rhat"].tolist(), abs=1e-3)
    assert all("Passes" in cell for cell in table["Result"])
    checked(at.multiselect[0].set_value(["mu2"]).run())
    assert traces(at)["Chain 1"]["y"][0] == florida_fit.draws["mu2"][0, 0]
    assert "holds 100%" in words(show(at, "Fit to the data").subheader)


def test_failures_are_marked_in_words():
    at = open_page("diagnostics", fit=failing())
    assert "Do not rely on this fit." in words(at.error) and not at.success
    assert any("✗" in cell and "fails" in cell for cell in at.table[0].value["R-hat"])
    assert "has not converged" in words(show(at, "Fit to the data").warning)


def test_one_button_applies_a_remedy(finish_jobs):
    at = open_page("diagnostics", fit=spiked())
    assert "Use this fit with care." in words(at.warning)
    assert "18" in show(at, "Fit to the data").dataframe[0].value["Age"].tolist()
    fit = space(checked(finish_jobs(press(at, "Allow overdispersion")))).fit
    assert (fit.likelihood, fit.components, fit.schedule) == (
        "negative-binomial",
        spiked().components,
        spiked().schedule,
    )


def test_the_unconverged_example_leaves_the_visitors_fit_alone(finish_jobs):
    assert {"Fit the Florida example", "See a fit that fails to converge"} <= {
        button.label for button in open_page("diagnostics").button
    }
    at = checked(finish_jobs(press(open_page("diagnostics", fit=young()), "See a fit that fails to converge")))
    assert "Do not rely on this fit." in words(at.error)
    press(at, "Back to my fit")
    assert space(at).fit is young() and at.success and not at.warning


def test_models_are_compared_and_the_comparison_outlasts_a_switch(finish_jobs):
    at = show(open_page("diagnostics", fit=young()), "Compare models")
    at.session_state["diagnostics_tab_3"] = "Compare models"
    at = show(finish_jobs(press(at, "Compare the models")), "Compare models")
    assert "Keep this model." in words(at.success) and len(at.table[0].value) == 4
    other = "7 parameters (basic), negative binomial"
    at = show(press(at, other), "Compare models")
    assert space(at).fit.likelihood == "negative-binomial"
    assert [name for name in at.table[0].value["Model"] if "In use" in name] == [f"{other} :blue-badge[In use]"]


def test_a_pooled_area_opens_and_says_what_a_refit_means():
    at = open_page("diagnostics", fit=pooled()["Tiny"])
    assert "fits the area alone" in words(at.caption)
    assert "- 7 parameters (basic), negative binomial" in words(show(at, "Compare models").markdown)


def test_a_button_sets_aside_a_mistyped_group_of_a_fit_that_has_no_table(finish_jobs):
    at = open_page("diagnostics", fit=rc.fit(mistyped(GROUPED, _45=2), components=7))
    assert "45-49" in words(at.warning) and "Follow any advice" not in words(at.markdown)
    at = checked(finish_jobs(press(at, "Set aside ages 45-49 and fit again")))
    fit = space(at).fit
    assert "You can rely on this fit." in words(at.success) and not fit.schedule.observed[9]
    assert fit.curve["median"][9] == pytest.approx(GROUPED.rate[9], rel=0.08)
