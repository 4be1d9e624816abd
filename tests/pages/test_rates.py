"""The joint fit on the Many areas page."""

import numpy as np
import pytest

from rcbayes_core.export.rates_saved import rates_to_bytes
from tests.pages.harness import checked, drop, figure, go_to, open_page, press, reload, space, traces, words
from tests.rates.shown import COAST, fitted, frame
from tests.rates.test_shown import unconverged


def opened(result=None):
    return drop(open_page("areas", rates_on_example=True), "saved.rcrates", rates_to_bytes(result or fitted()))


def tab(at, name, **choices):
    for key, value in choices.items():
        space(at).choose(f"rates_{key}", value)
    at.session_state["rates_tab"] = name
    checked(at.run()).session_state["rates_tab"] = name
    return at


def test_a_saved_result_shows_its_pictures_and_goes_out_of_date_with_its_settings():
    at = tab(opened(), "By age", area=COAST, sex="male")
    rows = fitted().table.query("area == @COAST and sex == 'male' and flow == 'in_migrants'")
    assert np.allclose(traces(at)["In-migration"]["y"], rows.query("year == 2017")["median"])
    assert f"{COAST} had" in words(at.markdown) and "Out of date" not in words(at.warning)
    assert figure(tab(at, "Age and year"))["data"][0]["zmax"] == pytest.approx(rows["median"].max())
    assert len(tab(at, "Side by side").get("plotly_chart")) == 12 and len(tab(at, "Trends").get("plotly_chart")) == 4
    assert not any("<b>" in name for name in figure(tab(at, "Ranked"))["layout"]["yaxis"]["ticktext"])
    assert "Area C: its counts scatter" in words(tab(at, "Checks").warning)
    checked(next(menu for menu in at.selectbox if menu.label == "Forecast").set_value(2025).run())
    assert "The settings have changed" in words(at.warning)


def test_an_unconverged_result_is_not_shown_as_sound():
    at = opened(unconverged())
    assert "Not converged" in words(at.error) and not at.success
    assert figure(at)["layout"]["annotations"][0]["text"] == "Not converged"


def test_two_schedules_go_on_to_compare(finish_jobs):
    at = checked(finish_jobs(press(tab(opened(), "One schedule", area="Area A"), "Compare the two")))
    assert at.title[0].value == "Compare" and at.get("plotly_chart")
    assert [each.name for each in space(at).of_kind("fit")] == [
        f"{x}, in-migrants, 2017" for x in ("Area A", "All areas")
    ]


def test_a_table_gets_its_population_is_fitted_and_lasts(restart, finish_jobs, monkeypatch):
    monkeypatch.setenv("RCBAYES_MAX_GROUPS", "1")
    rows = frame().query("area in ('Area A', 'Area D') and year < 2013")
    moves, people = (rows.drop(columns=[name, "out_migrants"]) for name in ("population", "in_migrants"))
    at = drop(open_page("areas", rates_on_example=True), "moves.csv", moves.to_csv(index=False).encode())
    assert "No population" in words(at.markdown)
    drop(at, "people.csv", people.to_csv(index=False).encode(), "A table of the population")
    checked(finish_jobs(press(at, "Fit jointly")))
    restart()
    at = reload(at, "areas")
    assert f"had {moves.query('year == 2012')['in_migrants'].sum():,.0f} in-migrants in 2012" in words(at.markdown)
    assert "too short to show a trend" in words(at.markdown) and "Out of date" not in words(at.warning)
    drop(at, "other.csv", rows.to_csv(index=False).encode())
    assert "The data have changed" in words(at.warning)
    assert "Use other.csv" in [each.label.replace("\\", "") for each in go_to(at, "projection").button]
