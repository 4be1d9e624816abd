import pandas as pd
import pytest

import rcbayes_core as rc
from tests.population.samples import CITY, COAST, FARMS, panel, people, project, tables


def bent(name, change):
    """The example's table, with only the coast's rows changed."""
    table = tables()[name]
    return {name: pd.concat([table[table["area"] != COAST], change(table[table["area"] == COAST])])}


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
    "no cell": (bent("mortality", lambda t: t.drop(t.index[40])), "no row for year 2005, female, age 20-24. Add it"),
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
        "If they are counts, divide each by its population",
    ),
    "shares": (bent("population", lambda t: t.assign(population=0.03)), "Give numbers of people"),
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
    "no fertility": ({"fertility": None}, "needs fertility"),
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
