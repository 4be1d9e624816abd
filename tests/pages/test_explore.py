import numpy as np
import pytest

from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from tests.pages.harness import checked, figure, go_to, open_page, press, traces, words

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]


def assert_shows(at, values, name="Total"):
    trace = traces(at)[name]
    np.testing.assert_allclose(trace["y"], curve(trace["x"], values))


def test_it_opens_on_the_fundamental_schedule_with_its_published_indices():
    at = open_page("explore")
    assert_shows(at, FUNDAMENTAL)
    assert [metric.value for metric in at.metric] == ["23.3", "7.92 years", "31.4 years", "1.06"]
    parts = [trace["y"] for name, trace in traces(at).items() if name != "Total"]
    np.testing.assert_allclose(sum(parts), traces(at)["Total"]["y"])


def test_a_nudge_moves_the_curve_and_the_address_but_not_the_axes_or_the_pin():
    at = press(open_page("explore"), "Pin to compare")
    axis = figure(at)["layout"]["yaxis"]["range"]
    at.slider("explore_mu2").set_value(25.0).run()
    at.slider("explore_a2").set_value(0.065).run()
    moved = FUNDAMENTAL | {"mu2": 25, "a2": 0.065}
    assert_shows(at, moved)
    assert_shows(at, FUNDAMENTAL, "Pinned")
    assert figure(at)["layout"]["yaxis"]["range"] == axis
    assert_shows(open_page("explore", dict(at.query_params)), moved)

    go_to(go_to(at, "glossary"), "explore")
    assert at.slider("explore_mu2").value == 25
    assert_shows(press(at, "Reset"), FUNDAMENTAL)


def test_a_switch_changes_the_count_the_equation_and_the_chart():
    at = open_page("explore")
    at.toggle("explore_student").set_value(True).run()
    at.toggle("explore_pre_working").set_value(False).run()
    at.slider("explore_max_age").set_value(120).run()
    text = words(checked(at).markdown)
    assert "9-parameter curve" in text and "mu_5" in text and "alpha_1" not in text
    assert set(traces(at)) == {"Working age", "Student peak", "Baseline", "Total"}
    assert traces(at)["Total"]["x"][-1] == 120


def test_a_typed_value_widens_its_slider_and_a_bad_one_is_refused():
    at = open_page("explore")
    at.toggle("explore_typing").set_value(True).run()
    at.number_input("explore_typed_lambda2").set_value(3.8).run()
    at.number_input("explore_typed_a1").set_value(-1.0).run()
    assert "a1 is -1.0" in words(at.warning)
    at.toggle("explore_typing").set_value(False).run()
    assert at.slider("explore_lambda2").value == 3.8 < at.slider("explore_lambda2").max
    assert_shows(at, FUNDAMENTAL | {"lambda2": 3.8})


@pytest.mark.parametrize("query", [{"a1": "<b>x</b>", "alpha1": "1", "c": "0"}, {"a2": "0.1", "c": "0"}])
def test_a_mangled_link_falls_back_with_a_notice(query):
    at = open_page("explore", query)
    assert "could not be read" in words(at.warning)
    assert "<b>" not in at.warning[0].value
    assert_shows(at, FUNDAMENTAL)
