"""Nothing changes that the user did not ask to change, and nothing that they did is dropped in silence."""

import io
from dataclasses import replace

import pytest

import rcbayes_core as rc
from rcbayes_core.analysis.comparable import may_differ_in_length
from rcbayes_core.export import projection
from rcbayes_core.export.report import report_html
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_ui.compare import session
from rcbayes_ui.workspace.kinds import named_file
from tests.analysis.samples import ROUGH, SHORT, young
from tests.analysis.test_contrast import sample
from tests.pages.harness import (
    checked,
    drop,
    explorer,
    go_to,
    open_page,
    press,
    reload,
    slide,
    space,
    words,
)
from tests.reading.mocks import LABELS, MEN, PEOPLE, WOMEN, lines
from tests.workspace.samples import SAVED, names

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]
MORE = [2 * people for people in PEOPLE]
RATES = "age,rate\n" + lines(LABELS, [moves / people for moves, people in zip(MEN, PEOPLE, strict=True)])
BY_AREA = "area,age,migrants\n" + lines("South", LABELS, MEN) + lines("East", LABELS, WOMEN)
BY_SEX = "sex,age,migrants\n" + lines("Male", LABELS, MEN) + lines("Female", LABELS, WOMEN)
PEOPLE_BY_AREA = "area,age,population\n" + lines("South", LABELS, PEOPLE) + lines("East", LABELS, MORE)
AREA_COLUMNS = "age,South,East\n" + lines(LABELS, PEOPLE, MORE)
EDIT = {"priors_tab": "Edit the priors"}


def file(name, text):
    opened = io.BytesIO(text.encode())
    opened.name = name
    return opened


def menus(at):
    return at.selectbox("fit_family").value, at.selectbox("fit_likelihood").value


def on_editor(at):
    at.session_state["priors_tab"] = EDIT["priors_tab"]
    return at


@pytest.mark.parametrize(
    ("moves", "people", "options"),
    [
        (BY_AREA, PEOPLE_BY_AREA, {"where": {"area": "South"}, "population_where": {"area": "east"}}),
        (BY_AREA, AREA_COLUMNS, {"where": {"area": "South"}, "population": "East"}),
        (BY_AREA, "age,East\n" + lines(LABELS, MORE), {"where": {"area": "South"}}),
        (AREA_COLUMNS, PEOPLE_BY_AREA, {"migrants": "South", "population_where": {"area": "East"}}),
        (
            BY_AREA.replace("East", "West"),
            PEOPLE_BY_AREA,
            {"where": {"area": "South"}, "population_where": {"area": "East"}},
        ),
    ],
)
def test_another_areas_population_is_named_and_doubted(moves, people, options):
    read = rc.read_schedule(file("moves.csv", moves), population_file=file("people.csv", people), **options)
    assert read.population.tolist() == MORE and "The population is from people (East)." in read.notices
    assert sum("it is for East, and the migrants are for South" in notice for notice in read.notices) == 1


def test_the_right_population_is_named_without_a_doubt():
    for moves, options in ((BY_AREA, {"where": {"area": "South"}}), (AREA_COLUMNS, {"migrants": "South"})):
        read = rc.read_schedule(file("m.csv", moves), population_file=file("people.csv", PEOPLE_BY_AREA), **options)
        assert read.population.tolist() == PEOPLE and read.notices == ("The population is from people (South).",)


def test_the_page_and_the_report_name_both_files_and_claim_no_more(finish_jobs):
    at = drop(open_page("fit", current_settings=FitSettings(7, sampler=SHORT)), "moves.csv", BY_AREA.encode())
    checked(next(menu for menu in at.selectbox if menu.label == "area").set_value("South").run())
    drop(at, "east.csv", ("age,population\n" + lines(LABELS, MORE)).encode(), "A table of the population")
    assert "from **east.csv**. You gave it for the migrants of area South." in words(at.markdown)
    report = report_html(space(finish_jobs(press(at, "Fit"))).fit)
    assert "moves: South" in report and "The population is from east." in report and "no column area" in report


def test_a_remedy_holds_for_its_own_table_alone(finish_jobs, restart):
    at = open_page("diagnostics", fit=young(sampler=ROUGH), current_settings=FitSettings(seed=5))
    at = go_to(checked(finish_jobs(press(at, "Use the standard sampler settings"))), "fit")
    assert menus(at) == (7, space(at).fit.likelihood) and "Out of date" not in words(at.warning)
    assert "For these data only: components" in words(at.caption)
    restart()
    at = reload(at, "fit")
    assert menus(at)[0] == 7 and "Out of date" not in words(at.warning)
    assert menus(drop(at, "rates.csv", RATES.encode())) == ("auto", "auto") and at.number_input("fit_seed").value == 5


def test_an_opened_fit_pins_nothing_and_the_defaults_come_back_whole():
    at = drop(open_page("fit"), "mine.rcfit", named_file("fit", young(), "Mine"))
    assert menus(at)[0] == 7 and space(at).settings == FitSettings()
    checked(at.selectbox("fit_likelihood").set_value("normal").run())
    assert menus(at) == (7, "normal") and space(at).settings == FitSettings(likelihood="normal")
    assert menus(press(at, "Restore the defaults")) == ("auto", "auto") and space(at).settings == FitSettings()


def test_edited_priors_are_said_to_be_unused_until_they_are_used(restart):
    at = checked(open_page("priors").number_input("priors_first").set_value(35.0).run())
    assert "Fit does not use your edited priors" in words(at.markdown) and "--" not in words(at.caption)
    restart()
    at = reload(at, "fit")
    assert "Fit does not use your edited priors" in words(at.markdown)
    assert "edited priors" not in words(press(at, "Use the edited priors").markdown)
    assert space(at).settings.priors["peak2"].first == 35


def test_the_verdict_on_the_priors_has_the_peak_age_and_outlasts_a_refit_and_a_restart(finish_jobs, restart):
    at = open_page("priors", fit=young(), current_settings=FitSettings(), **EDIT)
    checked(on_editor(at).number_input("priors_second").set_value(0.2).run())
    at = checked(on_editor(finish_jobs(press(on_editor(at), "Fit with these priors"))).run())
    new, old = (fit.indices.set_index("name")["median"]["peak_age"] for fit in (space(at).fit, young()))
    assert space(at).settings == FitSettings(priors=space(at).fit.settings.priors) != FitSettings()
    restart()
    verdict = words([*(at := reload(at, "priors")).success, *at.warning])
    assert f"The peak age is {new:.1f} (95%" in verdict and f"{old:.1f} under “default”" in verdict


def test_a_link_in_another_tab_leaves_the_first_alone_and_the_curves_outlast_a_restart(restart):
    first = slide(press(open_page("explore"), "Pin to compare"), mu2=27.0)
    second = open_page("explore", {"authuser": "0", "c": "0.004."}, key=first.session_state["workspace_key"])
    assert (explorer(second)["values"], explorer(second)["pinned"]) == ({"c": 0.004}, None)
    restart()
    for at in (reload(first, "explore"), checked(first.run())):
        assert (explorer(at)["values"], explorer(at)["pinned"]) == (FUNDAMENTAL | {"mu2": 27}, FUNDAMENTAL)


def test_a_fitted_curve_in_explore_comes_back_with_its_data(restart):
    at = go_to(press(open_page("fit", fit=young()), "Open in Explore"), "explore")
    restart()
    assert explorer(reload(at, "explore")) == explorer(at) and explorer(at)["points"]


def test_compare_never_puts_another_fit_in_the_place_of_one_that_is_gone(restart):
    fits = {"A": sample("Men"), "B": sample("Women"), "C": sample("Later", later=True)}
    at = open_page("compare", fits=fits)
    a, b, c = space(at).results
    checked(at.selectbox("compare_First").set_value(a).run())
    restart()
    at = reload(at, "compare")
    assert [box.value for box in at.selectbox] == [a, c]
    space(at).delete(space(at).results[a])
    assert [box.value for box in checked(at.run()).selectbox] == [None, c] and not at.get("plotly_chart")
    assert checked(at.selectbox("compare_First").set_value(b).run()).get("plotly_chart")

    space(at).choose(session.SOURCE, session.TABLE)
    press(checked(at.run()), "Try simulated men and women")
    assert [box.value for box in checked(press(at, "Cancel").run()).selectbox] == [None, None]


@pytest.mark.parametrize("moves", [BY_SEX, "age,Male,Female\n" + lines(LABELS, MEN, WOMEN)], ids=["rows", "columns"])
@pytest.mark.parametrize(
    ("people", "answer"),
    [
        ("age,Men,Women\n" + lines(LABELS, PEOPLE, MORE), ("population", "Men")),
        (
            "sex,age,n\n" + lines("Men", LABELS, PEOPLE) + lines("Women", LABELS, MORE),
            ("population_where", "Men", "sex"),
        ),
    ],
    ids=["columns", "rows"],
)
def test_each_sex_gets_its_own_population_from_a_second_file(moves, people, answer, monkeypatch):
    monkeypatch.setattr(session, "start", (started := []).extend)
    at = drop(open_page("fit"), "moves.csv", moves.encode())
    checked(next(menu for menu in at.selectbox if "Male" in menu.options).set_value("Male").run())
    drop(at, "people.csv", people.encode(), "A table of the population")
    next(iter(space(at).readings.values())).answer(*answer)
    press(checked(at.run()), "Compare by sex")
    assert [schedule.population.tolist() for schedule in started] == [PEOPLE, MORE]


@pytest.mark.parametrize(
    ("first", "second", "doubtful"),
    [
        ("2015 to 2020", "one year", True),
        ("July 2015 to June 2020", "2019", True),
        ("a decade", "one year", True),
        ("2015-19", "five years", False),
        ("2019/20", "12 months", False),
        ("2010-15", "2015-20", False),
    ],
)
def test_periods_that_may_differ_in_length_are_doubted(first, second, doubtful):
    assert may_differ_in_length((first, second)) == doubtful


def test_a_renamed_result_keeps_its_name_in_its_file_and_its_report():
    name = "Men, 2015–20: final?"
    for result in space(
        drop(open_page("workspace"), "all.rcwork", (SAVED / "v1.rcwork").read_bytes())
    ).results.values():
        saved = named_file(result.kind, result.value, name)
        assert names(space(drop(open_page("workspace"), "x", saved)).results) == [name]
        if result.kind == "projection":
            assert f"<title>{name}: " in projection.report_html(result.value, name)
    assert f"<title>{name}" in report_html(rc.open_fit(io.BytesIO(named_file("fit", young(), name))))
    at = open_page("results", fit=replace(young()))
    space(at).rename(space(at).showing("fit"), name)
    assert checked(at.run()).text_input("results_title").placeholder == name


def test_one_sample_cannot_cancel_the_fits_of_every_population():
    at = press(open_page("teaching"), "Fit every population")
    assert next(button for button in at.button if button.label == "Fit this sample").disabled
    assert not next(button for button in press(at, "Cancel").run().button if button.label == "Fit this sample").disabled


@pytest.mark.parametrize("page", ["workspace", "fit"])
def test_a_picture_is_not_kept_as_a_table(page):
    picture = next((SAVED.parents[2] / "docs").rglob("*.png")).read_bytes()
    at = drop(open_page(page), "chart.png", picture)
    assert "chart.png: This file is neither text nor a workbook" in words(at.error) and not space(at).tables
