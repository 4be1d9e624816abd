import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.api.groups import Batch
from rcbayes_core.api.groups_saved import Run
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.settings import FitSettings
from tests.areas.samples import HOSTILE, ROUGH, SCHEDULES, SETTINGS, pooled, separate
from tests.pages.harness import checked, figure, open_page, press, space, traces, words

CHOSEN = FitSettings(**SETTINGS)


def with_results(tab, **session):
    batch = Batch.of(SCHEDULES, CHOSEN)
    runs = {"Separate": Run(batch, separate()), "Pooled": Run(batch, pooled())}
    given = {"areas_example": SCHEDULES, "areas_runs": runs, "current_settings": CHOSEN, "areas_shown": "Pooled"}
    return open_page("areas", **{**given, **session}, areas_tab=tab)


def test_the_overlay_draws_each_fit_and_keeps_names_as_text():
    at = with_results("Overlaid")
    assert "All 4 areas converged (pooled)" in words(at.success) and not at.warning
    drawn = traces(at)
    assert np.allclose(drawn["Tiny"]["y"], pooled()["Tiny"].predict()["median"])
    assert not any("<b>" in name or "$" in name for name in drawn)


def test_small_multiples_share_a_scale():
    at = with_results("Side by side")
    assert len({tuple(figure(at, index)["layout"]["yaxis"]["range"]) for index in range(4)}) == 1
    assert HOSTILE in words(at.markdown) and not any("[a](b)" in text.value for text in at.markdown)


def test_the_table_has_numbers_to_sort_by():
    table = with_results("Indices").dataframe[0].value.set_index("Group")
    peak = pooled()["Huge"].indices.set_index("name").loc["peak_age"]
    assert table.loc["Huge", ["Verdict", "Peak age", "Peak age, to"]].tolist() == [
        "Converged",
        peak["median"],
        peak["upper"],
    ]


def test_one_area_sets_separate_against_pooled_and_opens_elsewhere():
    at = with_results("One area", areas_one="Tiny")
    assert np.allclose(traces(at)["Separate"]["y"], separate()["Tiny"].predict()["median"])
    assert "narrower" in words(at.caption)
    at.session_state["areas_tab"] = "One area"
    assert space(press(at, "Open in Results")).fit is pooled()["Tiny"]


def test_the_difference_and_the_common_curve():
    at = with_results("Difference", areas_second="Tiny")
    assert np.allclose(traces(at, 1)["Difference"]["y"], pooled().difference("Huge", "Tiny")["median"])
    assert rc.compare_fits(pooled()["Huge"], pooled()["Tiny"]).verdict.answer in words(at.markdown)
    at = with_results("Common curve", areas_crude_rate=20.0)
    people = "age,population\n" + "".join(f"{age},100\n" for age in range(60))
    uploader = next(each for each in at.file_uploader if each.label.startswith("Its population"))
    at = checked(uploader.set_value(("people.csv", people.encode(), "text/csv")).run())
    assert traces(at)["Another area, with no data"]["y"].mean() == pytest.approx(0.02, rel=0.05)


def test_other_settings_mark_the_results_out_of_date():
    assert "The settings have changed" in words(with_results("Indices", current_settings=FitSettings()).warning)


def test_bad_and_unconverged_groups_are_named(finish_jobs):
    groups = {"Tiny": SCHEDULES["Tiny"], "Broken": InputError("Row 3 is negative.")}
    at = open_page("areas", areas_example=groups, current_settings=FitSettings(**ROUGH))
    at = checked(finish_jobs(press(at, "Fit separately")))
    assert all(text in words(at.error) for text in ("0 of 2", "Tiny: The fit did not converge", "Broken: Row 3"))
    assert list(traces(at)) == ["Tiny (not converged)"]


def test_the_hosts_limit_on_groups_holds(monkeypatch):
    monkeypatch.setenv("RCBAYES_MAX_GROUPS", "3")
    assert "at most 3 groups" in words(press(open_page("areas", areas_example=SCHEDULES), "Fit pooled").error)
