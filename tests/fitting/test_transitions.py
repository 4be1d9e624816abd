"""Census questions: annual rates by age at the move, from who lived elsewhere some years before."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import rcbayes_core as rc
from rcbayes_core.data.groups import group_ages
from rcbayes_core.export.report import report_html
from rcbayes_core.model.curve import curve
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.rates.tables import read_flows

TRUTH = {name: 2 * x if name in ("a1", "a2", "c") else x for name, x in STANDARD_SCHEDULES["Fundamental"].items()}
PEOPLE = 40_000
TABLE = "age,migrants,population\n5-9,110,1000\n10-14,90,1000\n15+,900,8000"


def simulated_census(years):
    """People followed month by month, each with a birthday of their own."""
    rng, ages = np.random.default_rng(years), np.arange(years, 85)
    past = ages[:, None, None] + np.linspace(0.025, 0.975, 20)[:, None] - (np.arange(12 * years) + 0.5) / 12
    stays = np.exp(-curve(np.arange(90), TRUTH)[past.astype(int)].sum(axis=2) / 12).mean(axis=1)
    return rc.Schedule(ages, ages, rng.binomial(PEOPLE, 1 - stays), np.full(len(ages), PEOPLE), interval=years)


@pytest.fixture(scope="module")
def fit():
    return rc.fit(simulated_census(5), components=7)


def test_a_curve_gives_the_chance_that_integration_does():
    def chance(age):
        return 1 - np.exp(-quad(lambda x: curve(x - 0.5, TRUTH)[0], age + 0.5 - 5, age + 0.5)[0])

    ages = np.array([5, 17, 25, 60])
    assert CurveDraws(TRUTH).transitions(group_ages(ages, ages), 5) == pytest.approx(list(map(chance, ages)), rel=0.02)


def test_the_fit_recovers_annual_rates_by_age_at_the_move(fit):
    assert fit.converged and fit.age_range == (0, 84)
    assert fit.indices.set_index("name")["median"]["peak_age"] == pytest.approx(23.32, abs=0.5)
    ages = [1, 3, 10, 23, 40, 70]
    assert fit.predict(ages)["median"].to_numpy() == pytest.approx(curve(ages, TRUTH), rel=0.08)
    assert any("lower bound" in notice for notice in fit.notices)


def test_the_fitted_transitions_are_on_the_scale_of_the_data(fit):
    assert fit.curve["observed"].to_numpy() == pytest.approx(fit.schedule.migrants / PEOPLE)
    assert fit.curve["median"].to_numpy() == pytest.approx(fit.curve["observed"].to_numpy(), rel=0.08)
    assert fit.transitions(5)["median"].to_numpy() == pytest.approx(fit.curve["median"].to_numpy())
    assert fit.transitions(1, "0-4")["age_from"].tolist() == [1]
    assert "Share who lived elsewhere 5 years before" in report_html(fit)


def test_a_known_total_sets_the_level_and_leaves_the_fit_to_the_data(fit):
    corrected = replace(fit, schedule=replace(fit.schedule, total_moves=150_000))
    assert corrected.predict()["median"].sum() * PEOPLE == pytest.approx(150_000, rel=0.003)
    assert corrected.curve.equals(fit.curve)
    assert corrected.spread(100, population="data")["age_from"][0] == 0


def test_the_interval_is_saved_and_is_in_the_code(fit, tmp_path):
    corrected = replace(fit, schedule=replace(fit.schedule, total_moves=150_000))
    corrected.save(tmp_path / "census.rcfit")
    opened = rc.open_fit(tmp_path / "census.rcfit")
    assert opened.schedule == corrected.schedule != fit.schedule
    assert opened.predict().equals(corrected.predict())
    names = {}
    exec(corrected.to_code().split("fit = ")[0], names)
    assert names["schedule"] == corrected.schedule


def test_ages_from_five_get_a_suggestion_and_are_read_as_before():
    schedule = rc.read_schedule(TABLE)
    assert schedule.interval is None and "set the interval to 5" in schedule.notices[0]
    assert schedule == rc.read_schedule(TABLE, interval="none") != rc.read_schedule(TABLE, interval=5)
    assert not rc.read_schedule(TABLE, interval="none").notices


@pytest.mark.parametrize(
    ("heading", "years"),
    [("Lived elsewhere five years ago", 5), ("Different address 1 year ago", 1), ("Moves over 5 years", None)],
)
def test_a_heading_can_state_the_interval(heading, years):
    assert rc.read_schedule(TABLE.replace("migrants", heading), migrants="B").interval == years


def test_ages_too_young_to_be_asked_are_left_out_with_a_notice():
    schedule = rc.read_schedule(TABLE.replace("\n", "\n0-4,0,1000\n", 1), interval=5)
    assert schedule == rc.read_schedule(TABLE, interval=5) and "Left out ages 0-4" in schedule.notices[0]
    assert rc.read_schedule(TABLE.replace("5-9", "0-9"), interval=5).labels[0] == "5-9"


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"interval": 2.5}, "whole years"),
        (TABLE.replace("110", "1000"), {"interval": 5}, "age 5-9.*everyone"),
        (TABLE, {"interval": 5, "total_moves": 300, "population": "none"}, "only with a population"),
    ],
)
def test_what_cannot_be_a_census_question_is_refused(table, options, message):
    with pytest.raises(rc.InputError, match=message):
        rc.read_schedule(table, **options)


def test_a_table_of_many_areas_becomes_moves_by_age_at_the_move():
    census = simulated_census(5)
    ages = [f"{age}-{age + 4}" for age in range(5, 85, 5)]
    rows = pd.DataFrame({"age": ages, "out_migrants": census.migrants.reshape(-1, 5).sum(axis=1)})
    table = pd.concat([rows.assign(area=area, year=2016, population=5 * PEOPLE) for area in ("North", "South")])
    flows = read_flows(table, interval=5)
    assert (flows.years.tolist(), flows.period_years, flows.age_from[0]) == ([2011], 5, 0)
    assert flows.exposure[0, 0, 0] == pytest.approx(25 * PEOPLE)
    truth = curve(np.arange(85), TRUTH).reshape(-1, 5).mean(axis=1)
    assert (flows.counts["out_migrants"] / flows.exposure)[0, 0, 0] == pytest.approx(truth, rel=0.07)
    assert any("set the interval to 5" in notice for notice in read_flows(table).notices)
