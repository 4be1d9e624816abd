import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import rcbayes_core as rc
from rcbayes_core.cli.main import main
from tests.population.samples import CITY, COAST, FARMS, panel, people, project, tables


def bent(name, change):
    """The example's table, with only the coast's rows changed."""
    table = tables()[name]
    return {name: pd.concat([table[table["area"] != COAST], change(table[table["area"] == COAST])])}


def per_cents(counts):
    return 100 * counts / counts.sum()


BROAD = {"0-4": "0-14", "15-19": "15-64", "65-69": "65+"}
ONE_AREA = {
    "no area": (bent("mortality", lambda t: t[:0]), "is not in the mortality, which has .*Add its rows"),
    "no sex": (
        bent("population", lambda t: t.query("sex == 'female'")),
        "in the population: there are no male rows. Add",
    ),
    "no sex's deaths": (
        bent("mortality", lambda t: t.query("sex == 'male'")),
        "in the mortality: there are no female rows",
    ),
    "no year": (bent("population", lambda t: t.query("year != 2010")), "in the population: year 2010 is missing. Add"),
    "no age": (
        bent("population", lambda t: t.query("age != '30-34'")),
        "in the population of 2000: age 30-34 is missing",
    ),
    "no cell": (bent("mortality", lambda t: t.drop(t.index[40])), "age 20-24 is missing in year 2005, female. Add"),
    "young deaths only": (bent("mortality", lambda t: t[t["age"].str.match("[0-3]")]), "in the mortality: .*age"),
    "no mothers": (bent("fertility", lambda t: t.query("age != '25-29'")), "in the fertility: age 25 is missing"),
    "deaths per 1,000": (
        bent("mortality", lambda t: t.assign(rate=t["rate"] * 1000)),
        "mortality: .*divide them by 1,000",
    ),
    "births per 1,000": (
        bent("fertility", lambda t: t.assign(rate=t["rate"] * 1000)),
        "fertility: .*divide them by 1,000",
    ),
    "counts of births": (
        bent("fertility", lambda t: t.assign(rate=120)),
        "If they are counts, head the column births",
    ),
    "shares": (bent("population", lambda t: t.assign(population=0.03)), "Give numbers of people"),
    "per cents": (
        bent("population", lambda t: t.assign(population=t.groupby("year")["population"].transform(per_cents))),
        "adds up to 100. Give numbers of people",
    ),
    "one year in thousands": (
        bent("population", lambda t: t.assign(population=t["population"] / np.where(t["year"] == 2010, 1000, 1))),
        "people in 2010, and .* Give every year in persons",
    ),
    "broad groups": (
        bent("population", lambda t: t[t["age"].isin(BROAD)].replace({"age": BROAD})),
        "age group 15-64 is too wide",
    ),
    "negative": (
        bent("population", lambda t: t.assign(population=-t["population"])),
        r"row \d+, column population: the value is negative",
    ),
}


@pytest.mark.parametrize("case", ONE_AREA)
def test_a_bad_area_is_named_with_its_table_and_remedy_and_the_others_go_on(case):
    changes, words = ONE_AREA[case]
    result = project(**changes)
    assert list(result.areas) == [CITY, FARMS] and not result.converged
    assert result.errors[COAST].startswith(COAST) and pd.Series(result.errors[COAST]).str.contains(words).all()


REFUSED = {
    "step": ({"to": 2032}, "Steps of 5 years do not divide the 12 years.*End in 2030 or 2035"),
    "past": ({"to": 2020}, "End it 1 to 100 years later"),
    "far": ({"to": 2500}, "End it 1 to 100 years later"),
    "base": ({"from_year": 2015}, "no year 2015. Start from one of 2020, 2010, 2000"),
    "trajectories": ({"trajectories": 10**6}, "from 0 to 10000"),
    "groups": ({"age_groups": "0-17, 18+"}, "0-17 cuts through"),
    "one census": ({"from_year": 2000, "mortality": None, "fertility": None}, "needs a second population"),
    "no sexes": ({"population": tables()["population"].query("sex == 'male'").drop(columns="sex")}, "not by sex"),
    "expectancy": ({"mortality": 0.008}, "life expectancy is 0.008"),
    "totals of no area": ({"totals": 100}, "name no area"),
    "unsaid ages": ({"net": panel()}, "at the period's end.*at the move"),
    "unsaid length": ({"net": panel([2010]), "net_ages": "end"}, "do not show how long"),
    "rates as counts": (
        {"area": CITY, "totals": pd.DataFrame({"year": [2020], "net_migrants": 0.004})},
        "head the column rate",
    ),
    "counts as rates": (
        {"area": CITY, "totals": pd.DataFrame({"year": [2020], "rate": 400})},
        "head the column net_migrants",
    ),
    "emptied": ({"area": FARMS, "totals": -5000}, "more people would leave by 2025"),
    "seen": (
        {"area": CITY, "from_year": 2010, "net": rc.fit_net(panel(), method="recent"), "net_ages": "end"},
        "has seen periods after",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_projected_is_refused(case):
    changes, words = REFUSED[case]
    with pytest.raises(rc.InputError, match=words):
        project(**changes)


def test_sexes_or_years_across_the_columns_and_no_area_are_the_same_table():
    long = tables(CITY)["population"].drop(columns="area")
    expected = people(project(CITY), 2040)
    for across in ("sex", "year"):
        keys = [key for key in ("year", "sex", "age") if key != across]
        wide = long.pivot_table("population", keys, across, sort=False).reset_index()
        assert people(project(CITY, population=wide), 2040) == pytest.approx(expected)


def test_group_quarters_that_skip_ages_stay_at_their_own():
    quarters = pd.DataFrame({"sex": "male", "age": [0, 19, 20, 21, 22, 40], "population": [1, 500, 500, 500, 500, 1]})
    given = {"population": tables(CITY)["population"].query("year == 2020"), "to": 2025}
    moved = people(project(CITY, group_quarters=quarters, **given), 2025) - people(project(CITY, **given), 2025)
    assert moved[3:6] == pytest.approx([500, 1000, -1500], rel=0.01)


def censuses(**labels):
    """The city's last two censuses, with ``first`` and ``last`` for their years."""
    table = tables(CITY)["population"].query("year >= 2010")
    return table.assign(year=table["year"].map({2010: labels.get("first", 2010), 2020: labels.get("last", 2020)}))


def test_censuses_seven_years_apart_take_annual_steps_or_are_named_as_unused():
    result = rc.project_population(censuses(first=2013), to=2030, trajectories=0)
    assert result.years[:2] == (2020, 2021) and "from 2013 to 2020" in result.notices[0]
    assert any("split by a smooth curve" in text for text in result.notices)
    with pytest.raises(rc.InputError, match="Choose steps of 1 year"):
        rc.project_population(censuses(first=2013), to=2030, step=5)
    notices = " ".join(project(CITY, population=censuses(first=2013), step=5).notices)
    assert "2013 lies between steps" in notices and "an earlier population" not in notices


def test_the_last_day_of_a_year_counts_as_the_next_beside_other_dates():
    for first, last, words in (
        ("31.12.2009", "1.1.2020", "2010 to 2020"),
        ("2009-12-31", "2019-12-31", "2009 to 2019"),
    ):
        result = rc.project_population(censuses(first=first, last=last), to=int(words[-4:]) + 10, trajectories=0)
        assert words in result.notices[0]


def test_a_dropped_digit_gets_a_caution_with_both_figures():
    table = censuses()
    cell = table.eval("year == 2010 and sex == 'male' and age == '20-24'")
    assert not rc.project_population(table, to=2030, trajectories=0).cautions
    result = rc.project_population(table.assign(population=table["population"].mask(cell, 612)), to=2030)
    assert result.cautions == 1 and "males were aged 30-34 in 2020, and their cohort had 612" in result.notices[0]


def test_the_command_takes_the_answer_to_its_question(tmp_path):
    table = censuses()
    file = tmp_path / "people.csv"
    pd.concat([table.assign(group="Citizens"), table.assign(group="Others", population=7)]).to_csv(file, index=False)
    line = ["project", str(file), "--to", "2030", "--trajectories", "0"]
    assert 'Choose with --where "group=VALUE"' in CliRunner().invoke(main, line).output
    answered = CliRunner().invoke(main, [*line, "--where", "group=Citizens"])
    assert answered.exit_code == 0 and f"{table.query('year == 2020')['population'].sum():,.0f}" in answered.output
