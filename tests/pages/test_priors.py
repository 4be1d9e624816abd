import json

import rcbayes_core as rc
from tests.analysis.samples import failing, young
from tests.areas.samples import pooled
from tests.pages.harness import checked, go_to, open_page, press, space, traces, words

EDIT = "Edit the priors"


def show(at, tab):
    at.session_state["priors_tab"] = tab
    return checked(at.run())


def upload(at, contents):
    return checked(at.file_uploader[0].set_value(("priors.json", contents, "application/json")).run())


def test_one_click_refits_under_wider_and_narrower_priors(finish_jobs):
    at = checked(finish_jobs(press(open_page("priors", fit=young()), "Test the priors")))
    answer = words([*at.success, *at.warning])
    assert "Under “default-wide” the fit" in answer and "Under “default-narrow” the fit" in answer
    assert {"Your fit (default)", "default-wide", "default-narrow"} <= set(traces(at))
    assert space(at).fit is young()
    names = list(go_to(go_to(at, "glossary"), "priors").table[0].value["Parameter"])
    assert len(names) == 7 and "Working age: age of the peak :gray[peak2]" in names
    for tab in ("Prior against posterior", "Power-scaling"):
        assert words([*show(at, tab).success, *at.warning, *at.info, *at.error]) == answer
    assert set(names) < set(at.table[0].value["Estimate"])


def test_the_papers_sets_are_offered_with_their_caveat():
    at = open_page("priors", fit=young())
    assert not any("sigma" in name for name in at.multiselect[0].options)
    checked(at.multiselect[0].set_value(["rcbayes-table1", "rcbayes-table3"]).run())
    assert words(at.caption).count("were tuned to its") == 2
    offered = open_page("priors", fit=young(likelihood="normal")).multiselect[0].options
    assert sum("sigma" in name for name in offered) == 3


def test_the_weight_of_the_priors_needs_no_refit():
    at = show(open_page("priors", fit=young()), "Prior against posterior")
    assert set(traces(at)) == {"Prior", "Posterior"} and len(at.get("plotly_chart")) == 7
    shown = show(at, "Power-scaling").table[0].value["Response to the prior"]
    assert list(shown)[-5:] == [f"{value:.3f}" for value in rc.power_scaling(young())["prior"][-5:]]
    assert "have not been tested yet" in words(at.info) and not at.success and not at.warning


def test_priors_are_edited_before_any_fit_and_a_bad_entry_loses_nothing():
    at = open_page("priors")
    assert "Fit the Florida example" in [button.label for button in at.button]
    checked(at.number_input("priors_first").set_value(35.0).run())
    median = traces(at, 1)["Their median"]
    assert 32 <= median["x"][median["y"].argmax()] <= 38
    assert "above 0" in words(checked(at.number_input("priors_second").set_value(0.0).run()).error)
    assert "not JSON" in words(upload(at, b"peak2 = 3").error)
    assert "peak2 ~ normal(mean 35" in words(at.caption)

    checked(at.selectbox("priors_name").set_value("alpha1").run())
    checked(at.selectbox("priors_family").set_value("normal").run())
    assert "outside its range" in words(checked(at.number_input("priors_first").set_value(-50.0).run()).error)
    assert not press(at, "Undo the changes").error and "Changed" not in words(at.caption)


def test_a_loaded_set_is_compared_and_its_name_stays_text(finish_jobs):
    name = "<b>x</b> [a](b) $x$"
    contents = {"name": name, "priors": {"peak2": {"family": "normal", "mean": 25, "sd": 0.1}}}
    at = show(open_page("priors", fit=young()), EDIT)
    at.session_state["priors_tab"] = EDIT
    at = show(upload(at, json.dumps(contents).encode()), EDIT)
    at = checked(finish_jobs(press(at, "Compare with my fit")))
    (verdict,) = [*at.success, *at.warning]
    assert f"Under “{name}” the fit " in words([verdict]) and name not in verdict.value
    assert "Quote “" in words([verdict]) and "Working age: age of the peak" in words([verdict])
    assert "&lt;b&gt;x&lt;/b&gt; [a](b) &#36;x&#36;" in traces(at)
    assert name not in at.table[0].value.columns[-1]


def test_an_unconverged_fit_is_not_tested():
    at = open_page("priors", fit=failing())
    for tab in ("Refit", "Prior against posterior", "Power-scaling"):
        assert "has not converged" in words(show(at, tab).error) and not at.get("plotly_chart")


def test_a_pooled_area_opens_and_says_what_a_refit_means():
    at = open_page("priors", fit=pooled()["Tiny"])
    assert "Each refit fits it alone" in words(at.caption)
    assert "was pooled" in words(show(at, "Power-scaling").info)
    assert "Fit this area alone with these priors" in [button.label for button in show(at, EDIT).button]
