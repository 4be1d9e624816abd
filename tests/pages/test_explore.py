import pytest

from rcbayes_core.model.standards import STANDARD_SCHEDULES
from tests.pages.harness import explorer, go_to, open_page, press, reload, slide, words

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]


def test_it_opens_on_the_fundamental_schedule_with_its_published_indices():
    at = open_page("explore")
    assert explorer(at)["values"] == FUNDAMENTAL
    assert [metric.value for metric in at.metric] == ["23.3", "7.92 years", "31.4 years", "1.06"]


def test_a_change_moves_the_curve_and_the_address_but_not_the_axes_or_the_pin():
    at = press(open_page("explore"), "Pin to compare")
    top = explorer(at)["top"]
    slide(at, mu2=25, a2=0.065)
    moved = FUNDAMENTAL | {"mu2": 25, "a2": 0.065}
    assert [explorer(at)[key] for key in ("values", "pinned", "top")] == [moved, FUNDAMENTAL, top]
    for again in (open_page("explore", dict(at.query_params)), reload(at, "explore")):
        assert [explorer(again)[key] for key in ("values", "pinned")] == [moved, FUNDAMENTAL]

    go_to(go_to(at, "glossary"), "explore")
    assert explorer(at)["sketch"]["settings"]["mu2"] == 25
    assert explorer(press(at, "Reset"))["values"] == FUNDAMENTAL


def test_a_link_of_the_first_release_opens():
    query = {"max_age": "90", "a2": "0.06", "alpha2": "0.1", "mu2": "20", "lambda2": "0.4", "c": "0.003"}
    shown = explorer(open_page("explore", query))
    assert {**shown["values"], "max_age": shown["maxAge"]} == {name: float(text) for name, text in query.items()}
    assert shown["pinned"] is None


def test_a_switch_changes_the_count_the_equation_and_the_chart():
    at = slide(open_page("explore"), ["working", "student"], max_age=120)
    text = words(at.markdown)
    assert "9-parameter curve" in text and "mu_5" in text and "alpha_1" not in text
    assert "a5" in explorer(at)["values"] and "a1" not in explorer(at)["values"]
    assert explorer(at)["maxAge"] == 120


def test_a_typed_value_widens_its_slider_and_a_bad_one_is_refused():
    at = slide(slide(open_page("explore"), lambda2=3.8), a1=-1.0)
    assert "a1 is -1.0" in words(at.warning)
    assert explorer(at)["ranges"]["lambda2"][1] > 3.8
    assert explorer(at)["values"] == FUNDAMENTAL | {"lambda2": 3.8}


@pytest.mark.parametrize(
    "query",
    [{"a1": "<b>x</b>", "alpha1": "1", "c": "0"}, {"a2": "0.1", "c": "0"}, {"pin_a2": "0.1", "pin_c": "0", "c": "0"}],
)
def test_a_mangled_link_falls_back_with_a_notice(query):
    at = open_page("explore", query)
    assert "could not be read" in words(at.warning)
    assert "<b>" not in at.warning[0].value
    assert explorer(at)["values"] == FUNDAMENTAL
