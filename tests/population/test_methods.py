from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.population import life_table
from rcbayes_core.population.ages import step_groups
from rcbayes_core.population.cohorts import timing
from rcbayes_core.population.outcomes import summarised
from tests.population.samples import CITY, panel, people, project, tables


def test_a_constant_hazard_gives_the_exponential_life_table():
    groups = step_groups(1, 100)
    ratios = life_table.survival_ratios(groups, np.full(101, 0.02), 0, groups)
    assert ratios[2:-1] == pytest.approx(np.exp(-0.02), rel=1e-5)
    assert life_table.life_expectancy(ratios, 1) == pytest.approx(50, rel=1e-3)


@pytest.mark.parametrize("step", [1, 5, 10])
def test_grouped_rates_and_zeros_give_the_same_life_expectancy_at_any_step(step):
    rates, five = life_table.model_rates(78, 0), step_groups(5, 90)
    lived = life_table.person_years(life_table.SINGLE_AGES, rates, 0)
    grouped = five.gather(lived * rates) / five.gather(lived)
    grouped[2] = 0
    ratios = life_table.survival_ratios(five, grouped, 0, step_groups(step, 100))
    assert life_table.life_expectancy(ratios, step) == pytest.approx(78, abs=0.3)


def test_cohort_change_is_hamilton_and_perrys_arithmetic():
    result = project(CITY, to=2030, method="cohort-change", mortality=None, fertility=None)
    women = tables(CITY)["population"].query("sex == 'female'").groupby("year")["population"]
    before, now = (women.get_group(year).to_numpy(float) for year in (2010, 2020))
    expected = np.r_[0, 0, now[:-3] * now[2:-1] / before[:-3], now[-3:].sum() * now[-1] / before[-3:].sum()]
    expected[:2] = now[0] * expected[3:10].sum() / now[3:10].sum(), now[1] * expected[4:11].sum() / now[4:11].sum()
    assert people(result, 2030, sex="female") == pytest.approx(expected, rel=1e-3)
    halfway = people(result, 2025, sex="female")
    assert halfway[8:13] == pytest.approx(np.sqrt(now[7:12] * expected[9:14]), rel=0.03)


def test_each_cohorts_steps_add_up_to_its_change_and_students_arrive_at_their_age():
    change = np.zeros(101)
    change[18:28] = 100  # those who arrived at 18, in each of ten years
    steps = np.array([change @ matrix for matrix in timing(101, 10, 1)])
    assert [
        sum(steps[9 - back, age - back] for back in range(min(age + 1, 10))) for age in range(101)
    ] == pytest.approx(change)
    assert steps.mean(axis=0).argmax() == 18 and steps[:, 16:21].sum() > 0.75 * change.sum()


def test_ages_at_the_end_give_the_same_people_whatever_the_step():
    given = {"to": 2030, "net": panel(), "net_ages": "end", "method": "components", "age_groups": 10, "totals": 0}
    one, five, ten = (people(project(CITY, step=step, **given), 2030) for step in (1, 5, 10))
    still = people(project(CITY, **{**given, "net": panel(students=0)}), 2030)
    assert one[2] / still[2] > 1.1 and one[3] / still[3] < 0.92
    assert five[1:8] == pytest.approx(one[1:8], rel=0.01) and ten[1:8] == pytest.approx(one[1:8], rel=0.02)


def test_ages_at_the_move_are_older_by_the_steps_end():
    given = {"to": 2025, "method": "components", "totals": 0, "net": panel((2010, 2015))}
    still = people(project(CITY, **{**given, "net": panel((2010, 2015), 0)}, net_ages="end"), 2025)
    at_end, at_move = (people(project(CITY, net_ages=ages, **given), 2025) - still for ages in ("end", "move"))
    assert abs(at_end[5]) < 0.1 * at_end[4] and at_move[5] == pytest.approx(at_move[4], rel=0.15)


def test_summaries_are_numpys():
    draws = np.random.default_rng(1).gamma(2, size=(101, 3))
    expected = np.c_[draws.mean(axis=0), np.quantile(draws, [0.5, 0.1, 0.9, 0.025, 0.975], axis=0).T]
    assert summarised(draws, draws.mean(axis=0), True) == pytest.approx(expected)


def test_auto_takes_what_the_data_allow_whatever_is_assumed():
    now = tables()["population"].query("year == 2020")
    for assumed in ({}, {"mortality": None, "fertility": None}, {"fertility": 2.1}, {"totals": 100}):
        assert project(CITY, **assumed).method == "implied-flows"
    assert project(population=now).method == "no-migration"
    assert project(CITY, population=now[now["area"] == CITY], totals=100).method == "model-schedule"


def test_levels_alone_come_near_the_rates_that_have_them():
    now = tables(CITY)["population"].query("year == 2020")
    rates = project(CITY, population=now, to=2030, improve_mortality=False)
    children = 5 * tables(CITY)["fertility"].query("year == 2015")["rate"].sum()
    levels = project(CITY, population=now, to=2030, mortality={"female": 81.85, "male": 77.35}, fertility=children)
    assert people(levels, 2030)[2:] == pytest.approx(people(rates, 2030)[2:], rel=0.03)


@pytest.mark.parametrize("column", ["lx", "qx"])
def test_a_life_table_serves_as_its_rates_do(column):
    rates = life_table.model_rates(80, 0)[:101]
    given = pd.DataFrame({"age": range(101), "qx": -np.expm1(-rates), "lx": 1e5 * np.exp(rates - np.cumsum(rates))})
    results = [
        project(CITY, method="components", mortality=table)
        for table in (given[["age", column]], pd.DataFrame({"age": range(101), "mx": rates}))
    ]
    assert people(results[0], 2040) == pytest.approx(people(results[1], 2040), rel=0.005)


def test_trajectories_are_the_users():
    paths = pd.DataFrame({"year": 2020, "trajectory": range(1, 201), "net_migrants": np.linspace(-1000, 1000, 200)})
    children = paths.drop(columns="net_migrants").assign(tfr=np.linspace(1, 3, 200))
    result = project(CITY, to=2025, totals=paths, fertility=children, trajectories=200).totals.set_index("quantity")
    assert result.loc["net_migrants", ["lower_80", "upper_80"]].tolist() == pytest.approx([-800, 800])
    assert result.loc["births", "upper_80"] / result.loc["births", "lower_80"] == pytest.approx(2.8 / 1.2, rel=0.03)


def test_bands_widen_with_time_and_hold_the_examples_next_census():
    totals = project(CITY, trajectories=400).totals.query("quantity == 'total'")
    assert (np.diff(totals["upper_80"] - totals["lower_80"]) > 0).all()
    found = project(from_year=2010, to=2020, trajectories=400).validation
    assert found["coverage_95"] > 90 and found["year"] == 2020


def test_nothing_after_the_base_year_is_used():
    honest, changed = tables(CITY, net=panel((1990, 2000, 2010))), tables(CITY, net=panel((1990, 2000, 2010)))
    for name, year, column in (
        ("mortality", "year", "rate"),
        ("fertility", "year", "rate"),
        ("net", "period", "net_migrants"),
    ):
        changed[name].loc[changed[name][year] >= 2010, column] *= 1.5
    changed["population"].loc[changed["population"]["year"] > 2010, "population"] *= 2
    one, other = (
        project(**each, from_year=2010, to=2020, net_ages="end", trajectories=50) for each in (honest, changed)
    )
    pd.testing.assert_frame_equal(one.table, other.table)
    observed = honest["population"].query("year == 2020").groupby("age", sort=False)["population"].sum()
    assert one.validation["mae"] == pytest.approx(np.abs(people(one, 2020) - observed).mean())


def test_a_net_fit_and_an_executor_give_the_same():
    given = {"net_ages": "end", "trajectories": 50}
    with ThreadPoolExecutor(2) as executor:
        fitted = project(CITY, net=rc.fit_net(panel(), method="recent"), executor=executor, **given)
    pd.testing.assert_frame_equal(fitted.table, project(CITY, net=panel(), **given).table)


def test_a_village_that_has_not_changed_is_not_projected_to_grow():
    census = tables(CITY)["population"].query("year == 2020").assign(population=3)
    for method, least in (("cohort-change", 0.96), ("auto", 0.9)):  # the second damps the gain that it would take
        result = rc.project_population(pd.concat([census.assign(year=2010), census]), to=2040, method=method)
        first, *_, last = result.totals.query("quantity == 'total'")["median"]
        assert least < last / first < 1.04


@pytest.mark.parametrize("method", ["auto", "cohort-change"])
def test_a_typed_level_is_a_scenario_for_every_method(method):
    few, many = (
        people(project(CITY, mortality=years, fertility=children, method=method, to=2030), 2030)
        for years, children in ((76, 1.2), (84, 2.4))
    )
    assert many[0] / few[0] == pytest.approx(2, abs=0.1) and many[-1] > 1.3 * few[-1]
