"""Births and deaths as offices publish them. The files of faults are invented, and so are the tables made here."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.population.ages import step_groups
from rcbayes_core.population.inputs import read_inputs
from rcbayes_core.population.vital import fertility_of, mortality_of

FAULTS = Path(__file__).parents[1] / "reading" / "faults"
PEOPLE, MX, FX = (pd.read_csv(FAULTS / f"{name}.csv") for name in ("population", "mortality", "fertility"))
LIFE = pd.read_csv(FAULTS / "mortality-life-table-to-85.csv")
YEARS_LIVED = pd.read_csv(FAULTS / "mortality-person-years.csv")
E0 = LIFE.query("age == '0-4'")["ex"].to_numpy()
STARTS = np.arange(2020, 2040, 5)


def projected(**changes):
    """The people of 2040 by first age, and the notices."""
    tables = {"mortality": MX, "fertility": FX}
    tables |= {name: FAULTS / f"{name}-{each}.csv" if isinstance(each, str) else each for name, each in changes.items()}
    result = rc.project_population(PEOPLE, to=2040, trajectories=0, **tables)
    people = result.table.query("year == 2040 and sex == 'both'").set_index("age_from")["median"]
    return people, " ".join(result.notices)


def rates(name, table, people=PEOPLE, starts=STARTS, step=5, reading=None, **more):
    inputs = read_inputs(people, {name: reading or {}}, **{name: table})
    make = mortality_of if name == "mortality" else fertility_of
    return make(inputs, list(inputs.population.areas), step_groups(step, 100), 2020, starts, **more)


def text(table, title=""):
    return io.BytesIO((title + table.to_csv(index=False)).encode())


def test_the_reference_run():
    people = projected()[0]
    assert [people.sum(), people.loc[:15].sum(), people.loc[85:].sum()] == pytest.approx([228764, 54310, 5517], abs=1)


@pytest.mark.parametrize(
    ("file", "within", "words"),
    [
        ("person-years", 0.005, ""),
        ("life-table-to-85", 0.01, ""),
        ("ends-at-74", 0.15, "ends at age 74. Older ages follow Kannisto's logistic law"),
        ("none-in-open-group", 0.005, "no deaths, or far too few, at age 100+"),
        ("deaths-and-population", 0.01, "choose to improve mortality"),
        ("deaths-alone", 0.01, "divided by the projection's population"),
    ],
)
def test_each_form_of_mortality_gives_the_reference(file, within, words):
    people, notices = projected(mortality=file)
    assert people.loc[85:].sum() == pytest.approx(5517, rel=within) and words in notices
    assert file != "none-in-open-group" or people[100] == pytest.approx(59, rel=0.15)


@pytest.mark.parametrize("file", ["births-alone", "open-ended"])
def test_each_form_of_fertility_gives_the_reference(file):
    assert projected(fertility=file)[0].loc[:15].sum() == pytest.approx(54310, rel=0.002)


def life(*columns, **renamed):
    table = LIFE.assign(Tx=LIFE["lx"] * LIFE["ex"], total=LIFE[::-1].groupby("sex")["Lx"].cumsum())
    return table[["sex", "age", *columns]].rename(columns=renamed)


LIFE_TABLES = {
    "qx with ex": life("qx", "ex"),
    "qx with Lx": life("qx", "Lx"),
    "lx with Tx": life("lx", "total", total="Tx"),
    "l(x) with L(x)": life("Lx", "lx", lx="l(x)", Lx="L(x)"),
    "nqx with nLx": life("qx", "lx", "Lx", qx="nqx", Lx="nLx"),
    "Tx alone": life("total", total="Tx"),
    "Lx in lower case": YEARS_LIVED.rename(columns={"Lx": "lx"}),
    "Lx in capitals": YEARS_LIVED.rename(columns={"Lx": "LX"}),
    "lx with a capital": life("lx", "ex", lx="Lx"),
    "Lx for one birth": YEARS_LIVED.assign(Lx=YEARS_LIVED["Lx"] / 1e5),
    "qx per 1,000": life("qx", "ex").assign(qx=LIFE["qx"] * 1000).rename(columns={"qx": "1000qx"}),
    "per 1,000": MX.assign(mx=MX["mx"] * 1000).rename(columns={"mx": "Deaths per 1,000"}),
    "per 100,000": MX.assign(mx=MX["mx"] * 1e5, n=1).rename(columns={"mx": "Death rate (per 100,000)"}),
    "beside births": MX.rename(columns={"mx": "death_rate"}).assign(birth_rate=0.1),
}


@pytest.mark.parametrize("case", LIFE_TABLES)
def test_any_columns_of_a_life_table_give_its_life_expectancy(case):
    assert rates("mortality", text(LIFE_TABLES[case])).levels[0, 0] == pytest.approx(E0, abs=0.03)


@pytest.mark.parametrize("column", ["qx", "lx", "Lx"])
def test_a_life_table_that_ends_early_or_shows_no_last_rate_is_extended(column):
    for table in (life(column), life(column).query("age not in ('80-84', '85+')")):
        found = rates("mortality", table)
        assert found.levels[0, 0] == pytest.approx(E0, abs=0.4)
        assert ("Kannisto" in " ".join(found.notices)) == (column != "Lx" or len(table) < len(LIFE))


def test_single_years_of_lx_are_told_from_years_lived_by_their_first():
    lx = 1e5 * np.exp(-0.004 * (np.arange(112) > 0) - 2e-4 * np.expm1(0.1 * np.arange(112)))
    years = np.r_[lx[1] + 0.14 * (lx[0] - lx[1]), (lx[1:-1] + lx[2:]) / 2]
    for heading in ("lx", "Lx"):
        for values in (lx[:-1], years):
            found = rates("mortality", pd.DataFrame({"age": range(111), heading: values}), step=1)
            assert np.exp(found.central[0, 0, 0, :95].cumsum()) == pytest.approx(years[:95] / 1e5, rel=1e-3)


def test_probabilities_by_age_at_the_years_end_are_used_as_given():
    q = np.r_[0.003, np.geomspace(1e-4, 0.4, 100)]
    table = pd.DataFrame({"age": [*range(100), "100+"], "birth_rate": 0.0, "death_probability": q})
    assert np.exp(rates("mortality", table, step=1).central[0, 0, 1]) == pytest.approx(1 - q)


BIRTHS = pd.read_csv(FAULTS / "fertility-births-alone.csv")
WOMEN = BIRTHS.merge(PEOPLE.query("sex == 'female'")[["age", "population"]])
OPEN_ENDS = {"15-19": "Under 20", "45-49": "45+"}
FERTILITY = {
    "per 1,000": text(FX.assign(rate=FX["rate"] * 1000).rename(columns={"rate": "Births per 1,000 women"})),
    "title": text(FX.assign(rate=FX["rate"] * 1000), "Fertility rates per 1,000 women\n"),
    "with women": WOMEN,
    "open counts": BIRTHS.replace(OPEN_ENDS),
    "all older women": WOMEN.replace(OPEN_ENDS).assign(population=WOMEN["population"] * [4, 1, 1, 1, 1, 1, 7]),
    "five years": BIRTHS.assign(year="2016-2020", births=5 * BIRTHS["births"]),
    "their mean": BIRTHS.assign(year="2015-2020"),
    "girls and boys": pd.concat(BIRTHS.assign(sex=sex, births=BIRTHS["births"] / 2) for sex in ("female", "male")),
    "in all": [FX.assign(rate=FX["rate"] / 2), pd.DataFrame({"year": [2020], "births": BIRTHS["births"].sum()})],
}


@pytest.mark.parametrize("case", FERTILITY)
def test_any_form_of_births_gives_their_rates(case):
    found = rates("fertility", FERTILITY[case]).central[0, 0]
    assert found[3:10] == pytest.approx(FX["rate"], abs=0.002) and found.sum() == pytest.approx(found[3:10].sum())


def test_whole_numbers_under_sexes_are_counts_if_the_title_or_the_user_says_so():
    wide = (
        pd.read_csv(FAULTS / "mortality-deaths-alone.csv").pivot_table("deaths", "age", "sex", sort=False).reset_index()
    )
    with pytest.raises(rc.InputError, match="Are they counts of deaths, or rates"):
        rates("mortality", wide)
    for table, reading in ((wide, {"per": "count"}), (text(wide, "Deaths in 2020\n"), {})):
        assert rates("mortality", table, reading=reading).levels[0, 0] == pytest.approx(E0, abs=0.3)


def test_deaths_of_all_ages_set_the_level():
    deaths = pd.read_csv(FAULTS / "mortality-deaths-alone.csv")["deaths"].sum()
    found = rates("mortality", [MX.assign(mx=MX["mx"] * 0.7), pd.DataFrame({"year": [2020], "deaths": deaths})])
    assert found.levels[0, 0] == pytest.approx(E0, abs=0.3)


def simulated(sizes, levels, years=range(2005, 2020), pace=0.0):
    """Areas with the reference's rates times their ``levels`` in 2019: their population, and their Poisson deaths."""
    rng, cells = np.random.default_rng(1), PEOPLE.merge(MX)
    table = pd.concat(
        cells.assign(area=f"A{at}", year=year, population=(cells["population"] * size).round(), level=level)
        for at, (size, level) in enumerate(zip(sizes, levels, strict=True))
        for year in (*years, 2020)
    )
    table["deaths"] = rng.poisson(table.eval("population * mx * level") * np.exp(pace * (2019 - table["year"])))
    keys = ["area", "year", "sex", "age", "population"]
    return table[keys], table.query("year < 2020")[[*keys, "deaths"]]


def test_small_areas_lean_on_the_whole_and_large_ones_keep_their_own():
    people, deaths = simulated([20, 20, 20, *[0.002] * 12], [1.3, 1 / 1.3, 1, *[1] * 12], [2019])
    assert (deaths["deaths"] == 0).mean() > 0.6
    found = rates("mortality", deaths, people).levels[:, 0]
    for area, level in enumerate((1.3, 1 / 1.3)):
        assert found[area] == pytest.approx(rates("mortality", MX.assign(mx=MX["mx"] * level)).levels[0, 0], abs=0.2)
    assert np.abs(found[3:] - E0).max() < 2.5
    sparse = deaths.query("deaths > 0").drop(columns="population")
    assert rates("mortality", sparse, people).levels[:3, 0] == pytest.approx(found[:3], abs=0.05)
    whole = deaths.groupby(["year", "sex", "age"], sort=False, as_index=False)["deaths"].sum()
    for table in (whole, whole.assign(area="The nation")):
        assert rates("mortality", table, people).levels[:, 0] == pytest.approx(np.tile(E0, (15, 1)), abs=0.3)


def test_areas_that_are_alike_are_pooled_whether_counts_or_rates_are_given():
    people, deaths = simulated([0.02] * 20, [1] * 20, range(2015, 2020))
    as_rates = deaths.assign(rate=(deaths["deaths"] / deaths["population"]).fillna(0)).replace(np.inf, 0)
    for table in (deaths, as_rates.drop(columns=["deaths", "population"])):
        assert rates("mortality", table, people).levels[:, 0].std(axis=0).max() < 0.3


def test_an_area_that_joins_late_leaves_the_others_as_they_were():
    people, deaths = simulated([10, 20], [1, 1.3])
    found = rates("mortality", deaths.query("area == 'A0' or year > 2016"), people, improve=False)
    assert found.levels[0, 0] == pytest.approx(E0, abs=0.2)


def yearly_fall(found):
    """At ages 70-74, between the first two steps."""
    return np.log(found.central[0, 0, 0, 14] / found.central[0, 1, 0, 14]) / 5


def test_the_pace_is_learned_from_a_long_past_and_is_the_usual_one_after_a_short():
    for pace, size, first, expected in ((0.035, 20, 1995, 0.031), (0, 20, 1995, 0.004), (0.035, 0.05, 2018, 0.018)):
        people, deaths = simulated([size], [1], range(first, 2020), pace)
        assert yearly_fall(rates("mortality", deaths, people)) == pytest.approx(expected, abs=0.003)
    people, deaths = simulated([20], [1], pace=0.03)
    held = rates("mortality", deaths.drop(columns="population"), people, improve=False)
    assert held.levels[0] == pytest.approx(np.tile(E0, (4, 1)), abs=0.2)


def test_deaths_far_from_any_population_show_no_trend():
    people, deaths = simulated([20], [1], pace=0.04)
    found = rates("mortality", deaths.drop(columns="population"), people.query("year == 2020"))
    assert yearly_fall(found) == pytest.approx(0.018, abs=0.001) and "are not used" in found.notices[0]


@pytest.mark.parametrize("table", [MX, MX.assign(year=2019), 78, pd.concat(MX.assign(year=at) for at in (2020, 2021))])
def test_one_year_or_future_rates_are_as_given_unless_they_are_to_improve(table):
    held, falling = (rates("mortality", table, improve=improve) for improve in (None, True))
    assert np.ptp(held.levels[0], axis=0).max() < 1e-6 and "choose to improve mortality" in " ".join(held.notices)
    assert np.diff(falling.levels[0], axis=0) == pytest.approx(np.full((3, 2), 0.75), abs=0.25)


def test_the_setting_reaches_the_projection():
    assert projected(improve_mortality=True)[0].loc[85:].sum() > 1.1 * 5517


def test_past_life_expectancies_go_on_rising_and_a_level_can_be_moved():
    found = rates("mortality", pd.DataFrame({"year": range(1995, 2020), "e0": 74 + 0.25 * np.arange(25)}))
    assert found.levels[0, 0].mean() == pytest.approx(80.75, abs=0.15)
    assert rates("mortality", 105).levels.mean() == pytest.approx(105)
    assert found.with_levels(found.levels + 2).levels == pytest.approx(found.levels + 2)


def test_with_no_fertility_the_children_show_it():
    people = PEOPLE.assign(population=np.where(PEOPLE["age"] == "0-4", 900, 1000))
    found = rates("fertility", None, people)
    assert found.is_assumed and found.levels == pytest.approx(1.8 / 0.996, abs=0.01)


DEATHS = pd.read_csv(FAULTS / "mortality-deaths-alone.csv")
REFUSED = {
    "a nation's deaths": (
        "mortality",
        DEATHS.assign(deaths=DEATHS["deaths"] * 50),
        "would be usual for its population",
    ),
    "long ago": ("mortality", DEATHS.assign(year=1990), "no year near .* Add a column headed population"),
    "negative": (
        "mortality",
        DEATHS.assign(deaths=DEATHS["deaths"] - 10),
        "row 2, column deaths: the value is negative",
    ),
    "blank": ("fertility", BIRTHS.assign(births=BIRTHS["births"][1:]), "row 2, column births: the value is missing"),
    "repeated": ("mortality", pd.concat([DEATHS, DEATHS[:1]]), "repeated"),
    "one sex": ("mortality", DEATHS.query("sex == 'male'"), "there are no female rows"),
    "ex alone": ("mortality", life("ex"), "not enough"),
    "unsaid base": ("mortality", MX.assign(mx=MX["mx"] * 1000), "say so in their heading"),
    "no deaths": ("mortality", MX.assign(mx=0), "Give annual deaths"),
    "both sexes": ("fertility", WOMEN.assign(area="Norvale", population=2 * WOMEN["population"]), "the women alone"),
    "death rates": ("fertility", MX, "by the mother's age"),
    "two levels": ("fertility", [1.8, pd.DataFrame({"year": [2020], "births": 2000})], "Leave one out"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_right_is_refused(case):
    name, table, words = REFUSED[case]
    with pytest.raises(rc.InputError, match=words):
        rates(name, table)


def test_new_zealands_oldest_are_short_by_half_as_many_as_with_rates_held_still(shared):
    folder = shared / "data" / "projections" / "new-zealand"
    tables = {name: folder / f"{name}.csv" for name in ("population", "mortality", "fertility")}
    counted = pd.read_csv(tables["population"]).query("year == 2016 and age in ('85-89', '90+')")["population"].sum()
    improved, held = (
        rc.project_population(**tables, from_year=2006, to=2016, trajectories=0, improve_mortality=improve)
        .table.query("year == 2016 and sex == 'both' and age_from >= 85")["median"]
        .sum()
        for improve in (None, False)
    )
    assert abs(counted - improved) < (counted - held) / 2
