import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.analysis.splits import sex_pairs
from rcbayes_core.figures.areas import highest_rate, panel_figure
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.reading.options import Menu
from tests.analysis.samples import ROUGH, SHORT, YOUNG, young
from tests.analysis.test_contrast import counts, sample
from tests.areas.samples import fit_here
from tests.pages.harness import checked, figure, go_to, open_page, press, reload, space, traces, words

QUICK = FitSettings(7, "poisson", sampler=SHORT)


def upload(at, table):
    return checked(at.file_uploader[0].set_value(("moves.csv", table.to_csv(index=False).encode(), "text/csv")).run())


def wide():
    men, women = sample("Men").schedule, sample("Later", later=True).schedule
    columns = {"Migrants male": men.migrants, "Migrants female": women.migrants}
    people = {"Population male": men.population, "Population female": 2 * women.population}
    return pd.DataFrame({"age": range(50), **columns, **people}).astype(int)


def test_two_fits_are_compared_swapped_given_a_period_and_kept():
    fits = {"Men": sample("Men"), YOUNG.name: sample("Later", later=True)}
    at = open_page("compare", fits=fits)
    assert f"Men and {YOUNG.name} differ in their age pattern" in words(at.markdown)
    assert not any("[a](b)" in text.value for text in [*at.markdown, *at.caption])
    before = traces(at, 1)["Difference"]["y"]
    np.testing.assert_allclose(before, rc.compare_fits(*fits.values()).table["difference"])
    np.testing.assert_allclose(traces(press(at, "Swap"), 1)["Difference"]["y"], -before)
    for box in range(2):
        checked(at.text_input[box].set_value("one year").run())
    at = reload(at, "compare")
    assert figure(at)["layout"]["yaxis"]["title"]["text"] == "Rate per person<br>(one year)"
    assert "different lengths" in words(checked(at.text_input[0].set_value("five years").run()).error)


def test_unlike_and_unconverged_fits_give_no_answer():
    at = open_page("compare", fits={"Rates": sample("Men"), "Counts": counts("In", 300_000)})
    assert "cannot be compared" in words(at.error) and len(at.selectbox) == 2 and not at.get("plotly_chart")
    at = open_page("compare", fits={"Sound": young(), "Rough": young(sampler=ROUGH)})
    assert "NOT CONVERGED" in words(at.error) and not any("clearly higher" in name for name in traces(at, 1))


def test_a_result_leads_here_with_a_fit_of_its_own_kind():
    others = {"Men": sample("Men"), "Counts": counts("In", 300_000)}
    at = press(open_page("results", fit=sample("Women"), fits=others), "Compare with…")
    assert "Women and Men show no clear difference" in words(at.markdown)


def test_each_sex_keeps_its_own_population(finish_jobs):
    at = upload(open_page("fit", current_settings=QUICK), wide())
    (reading,) = space(at).readings.values()
    reading.answer("migrants", "Migrants male")
    reading.answer("population", "Population male")
    at = checked(finish_jobs(go_to(press(at.run(), "Compare by sex"), "compare")))
    men, women = (result.value.schedule for result in space(at).of_kind("fit"))
    assert (men.population[0], women.population[0]) == tuple(wide().iloc[0, 3:])
    assert "times as high for Migrants male as" in words(at.markdown) and reading.answers["migrants"] == "Migrants male"


def test_a_question_that_is_still_open_is_asked_before_anything_is_fitted():
    years = [wide().assign(year=year) for year in (2019, 2020)]
    at = go_to(press(upload(open_page("fit"), pd.concat(years)), "Compare any two parts"), "compare")
    assert "year" in words(at.warning) and not space(at).jobs
    for value in ("2019", "Migrants male"):
        checked(next(box for box in at.selectbox if value in box.options).set_value(value).run())
    assert at.selectbox("compare_against").value == "Migrants female"
    checked(at.selectbox("compare_by").set_value("year").run())
    assert "**2020**: " in words(at.markdown) and "Fit both and compare" in [button.label for button in at.button]


@pytest.mark.parametrize(
    ("column", "choices", "pairs"),
    [
        ("Sex", ("Total", "F", "M", "*"), [("M", "F")]),
        ("sex", ("1", "2"), [("1", "2")]),
        ("Region", ("A", "F", "M", "Z"), []),
        ("", ("In_Total", "In_Male", "In_Female", "Out_Male"), [("In_Male", "In_Female")]),
    ],
)
def test_the_sexes_are_found_among_labels_and_headings(column, choices, pairs):
    assert [pair.choices for pair in sex_pairs([Menu("where" if column else "migrants", choices, (), column)])] == pairs


def test_side_by_side_is_scaled_to_the_ages_with_data():
    data = rc.example("five-year-groups")
    early = rc.Schedule(data.age_from[:14], [*data.age_to[:13], np.nan], data.migrants[:14], data.population[:14])
    fits = fit_here({"a": early}, components=7, sampler=SHORT)
    assert early.rate.max() < highest_rate(fits) < 1.5 * early.rate.max()
    assert max(panel_figure(fits, "a").data[0].x) < 80
