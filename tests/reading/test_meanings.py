"""Headings, titles and labels that change what the numbers mean. All figures here are simulated."""

import numpy as np
import pytest

from rcbayes_core.analysis.comparable import shared_measure
from rcbayes_core.data.groups import grouping_of, measure_of, rate_label
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.net.futures import TOTALS
from rcbayes_core.net.panel import PANEL
from rcbayes_core.reading import View, read_groups, read_schedule, read_table
from rcbayes_core.reading.vocabulary import count_unit
from rcbayes_core.wording import sentences
from tests.reading.mocks import BOTH, LABELS, MEN, PEOPLE, RATES, WOMEN, changed, check, lines, said

THOUSANDS = [people / 1000 for people in PEOPLE]
PER_1000 = [round(1000 * rate, 2) for rate in RATES]
CENSUS = View("population", ("area",), ("population",))


def asked(read, *arguments, **options):
    with pytest.raises(AmbiguousInputError) as question:
        read(*arguments, **options)
    return question.value.option


@pytest.mark.parametrize("heading", ["Population (thousands)", "Population (en milliers)", "Population ('000)"])
def test_a_population_in_thousands_beside_rates(heading):
    table = f"Age,{heading},Rate per 1000\n" + lines(LABELS, THOUSANDS, PER_1000)
    check(read_schedule(table), None, PEOPLE, RATES)


@pytest.mark.parametrize("title", ["In thousands", "Population in thousands and rates per 1000"])
def test_a_titles_thousands_beside_rates(title):
    table = f"{title}\nAge,Population,Rate per 1000\n" + lines(LABELS, THOUSANDS, PER_1000)
    assert asked(read_schedule, table) == "scale"
    check(read_schedule(table, scale=1000), None, PEOPLE, RATES)


@pytest.mark.parametrize("heading", ["area", "name", "Gebiet"])
@pytest.mark.parametrize("name", ["Tract 1000", "Thousand Hills", "Mio", "Brussels (1000)", "Per Mille"])
def test_an_areas_name_is_no_unit(heading, name):
    table = f"{heading},age,population\n" + lines(name, LABELS, PEOPLE)
    assert read_table(table, CENSUS, columns={"area": heading}).frame["population"].tolist() == PEOPLE


def test_a_number_in_a_name_is_no_unit_anywhere():
    check(read_schedule("Tract,age,migrants\n" + lines("Tract 1000", LABELS, MEN)), MEN)
    check(read_schedule("Moves out of Tract 1000\nage,migrants\n" + lines(LABELS, MEN)), MEN)
    check(read_schedule("age,Tract 1000,Tract 1001\n" + lines(LABELS, MEN, WOMEN), migrants="Tract 1000"), MEN)


def test_a_unit_is_still_a_unit():
    for text in ("Population 1000", "pop1000", "Employed (1000)", "Unit: 1000", "Employed 1 000", "Men 2020 1000"):
        assert count_unit(text) == 1000, text
    table = "area,age,population\n" + lines("Norvale (thousands)", LABELS, THOUSANDS)
    assert asked(read_table, table, CENSUS) == "scale"


NET = [men - women for men, women in zip(MEN, WOMEN, strict=True)]
LOST = [-net for net in NET]
NET_RATES = [round(1000 * net / people, 6) for net, people in zip(NET, PEOPLE, strict=True)]


def panel(heading, values, title=""):
    return f'{title}\nage,"{heading}",population\n' + lines(LABELS, values, PEOPLE)


def check_net(table, expected=NET, **options):
    found = read_table(table, PANEL, **options)
    np.testing.assert_allclose(found.frame["net_migrants"], expected, atol=0.01)
    return said(found)


@pytest.mark.parametrize(
    "heading",
    [
        "Net migration (per 1,000)",
        "Net migration per 1000 population",
        "Wanderungssaldo je 1000 Einwohner",
        "Net migrants/1000",
        "Solde migratoire pour mille",
        "Net migration per thousand",
    ],
)
def test_a_base_in_the_heading_makes_net_rates(heading):
    assert "per 1,000 people" in check_net(panel(heading, NET_RATES))
    check_net(panel(heading, NET_RATES), columns={"net_migrants": heading})
    check_net(panel(heading, NET), per="count")
    with pytest.raises(InputError, match="holds rates"):
        read_table(f'period,"{heading}"\n2030,4.5\n', TOTALS, columns={"net_migrants": heading})


def test_a_base_elsewhere_makes_net_rates():
    check_net(panel("Net migration", [f"{rate}‰" for rate in NET_RATES]))
    years = "age,Net per 1000 2010,Net per 1000 2020,Population\n" + lines(LABELS, NET_RATES, NET_RATES, PEOPLE)
    check_net(years, NET + NET)
    titled = panel("Net migration", NET_RATES, "Net migration per 1000 population")
    assert asked(check_net, titled) == "per"
    check_net(titled, per=1000)
    assert asked(check_net, panel("Moves per 10 000", MEN)) == "rate"
    check_net("age,Net migration,Net migration per 1000,population\n" + lines(LABELS, NET, NET_RATES, PEOPLE))


@pytest.mark.parametrize(
    "heading",
    [
        "Net out-migration",
        "net_outmigrants",
        "Net loss",
        "Net emigration",
        "Net outflow (persons)",
        "Net internal migration loss",
        "Net loss of population",
        "Net migration (out minus in)",
        "Nettoabwanderung",
        "Émigration nette",
        "転出超過数",
    ],
)
def test_net_losses_are_reversed(heading):
    assert "reversed" in check_net(panel(heading, LOST))
    totals = read_table(f"period,{heading}\n2030,450\n2035,-20\n", TOTALS)
    assert totals.frame["net_migrants"].tolist() == [-450, 20]


@pytest.mark.parametrize(
    "heading",
    [
        "Net gain/loss",
        "Net loss or gain",
        "Net loss (-)",
        "Net in/out-migration",
        "Net inflow",
        "Net migration (in minus out)",
        "Net migration (loss)",
        "Net migration, negative for a net loss",
        "Immigration net of emigration",
    ],
)
def test_net_gains_are_not_reversed(heading):
    assert "reversed" not in check_net(panel(heading, NET, "Net out-migration slows"))


def test_net_losses_in_other_layouts():
    lost_rates = [-rate for rate in NET_RATES]
    check_net(panel("Net out-migration per 1,000", lost_rates))
    check_net(panel("Value", LOST, "Net out-migration by age"))
    check_net("age,Net loss,Rate per 1000\n" + lines(LABELS, LOST, lost_rates))
    check_net("age,Net loss 2010,Net loss 2020\n" + lines(LABELS, LOST, LOST), NET + NET)
    check_net("measure,age,value\n" + lines("Net outflow", LABELS, LOST) + lines("Population", LABELS, PEOPLE))
    check_net("Net loss of the young\nage,In,Out,Net\n" + lines(LABELS, MEN, WOMEN, NET))
    with pytest.raises(InputError, match="a loss or a gain"):
        check_net(panel("Net loss", [-men for men in MEN]))


def moves(**last):
    ends = {"North": PEOPLE, "South": MEN, "East": WOMEN, **last}
    rows = (lines(origin, end, LABELS, ends[end]) for origin in ("North", "South", "East") for end in ends)
    return "origin,destination,age,migrants\n" + "".join(rows)


OUT_OF_NORTH = {"origin": "North", "destination": "*"}


@pytest.mark.parametrize("label", ["Non-movers", "Did not move", "Same house", "Stayers", "Nicht umgezogen"])
def test_non_movers_are_not_added_to_the_moves(label):
    table = moves(**{label: [3 * people for people in PEOPLE]})
    check(schedule := read_schedule(table, where=OUT_OF_NORTH), BOTH)
    assert f"as not having moved: {label}" in said(schedule)
    check(read_groups(table, "origin", where={"destination": "*"})["North"], BOTH)
    assert read_schedule(table, where=OUT_OF_NORTH, stayers="keep").migrants[0] == BOTH[0] + 4 * PEOPLE[0]
    kinds = lines(label, LABELS, PEOPLE) + lines("Same county", LABELS, MEN) + lines("Abroad", LABELS, WOMEN)
    check(read_schedule("kind,age,number\n" + kinds, where={"kind": "*"}), BOTH)


def test_a_background_is_not_a_move():
    table = lines("No migration background", LABELS, MEN) + lines("Non-migrant background", LABELS, WOMEN)
    table += lines("Other", LABELS, 0)
    check(read_schedule("kind,age,migrants\n" + table, where={"kind": "*"}), BOTH)


def test_non_movers_stay_in_the_population():
    table = lines("Stayers", LABELS, 0, PEOPLE) + lines("Left", LABELS, MEN, MEN)
    schedule = read_schedule("kind,age,migrants,population\n" + table, where={"kind": "*"})
    check(schedule, MEN, np.add(PEOPLE, MEN).tolist())


@pytest.mark.parametrize("more", [{}, {"Non-movers": [3 * people for people in PEOPLE]}])
def test_a_total_that_includes_the_stayers(more):
    table = moves(**{"Whole country": np.add(PEOPLE, BOTH).tolist()}, **more)
    with pytest.raises(InputError, match="'Whole country' is the total of others"):
        read_schedule(table, where=OUT_OF_NORTH)
    check(read_schedule(table, where={"origin": "North", "destination": ["South", "East"]}), BOTH)


def test_a_total_among_net_migrants():
    parts = {"Nationals": MEN, "Others": [-women for women in WOMEN], "Everybody": NET}
    table = "group,age,net_migrants\n" + "".join(lines(name, LABELS, part) for name, part in parts.items())
    with pytest.raises(InputError, match="'Everybody' is the total of others"):
        check_net(table, where={"group": "*"})
    check_net(table, where={"group": ["Nationals", "Others"]})


SHARES = [round(100 * men / sum(MEN), 1) for men in MEN]
ROUNDED_UP = changed(SHARES, _4=round(SHARES[4] + 100.3 - sum(SHARES), 1))


def check_shares(schedule, shares):
    assert measure_of(schedule) == "share" and "Share" in rate_label(schedule) and "as rates per" not in said(schedule)
    np.testing.assert_allclose(schedule.rate * grouping_of(schedule).years, np.divide(shares, np.nansum(shares)))
    assert read_schedule(schedule.to_frame().to_csv(index=False)) == schedule


@pytest.mark.parametrize(
    "table",
    [
        "Age,Out-migrants (% of total),Population\n" + lines(LABELS, ROUNDED_UP, PEOPLE),
        "Percentage distribution of migrants\nAge,Per cent\n" + lines(LABELS, ROUNDED_UP),
        "Age,Per cent\n" + lines(LABELS, ROUNDED_UP) + "Total,100.0\n",
        "Age,Share of migrants\n" + lines(LABELS, [round(share / 100, 3) for share in ROUNDED_UP]),
    ],
)
def test_a_distribution_is_shares(table):
    check_shares(shares := read_schedule(table), ROUNDED_UP)
    assert "shares of the migrants" in sentences.describe_data(shares) and "not a rate" in sentences.unit(shares)
    counts = read_schedule("age,migrants\n" + lines(LABELS, MEN))
    assert shared_measure((shares, counts), ("a", "b")) == "share"
    with pytest.raises(InputError, match="a has shares of the migrants, and that of b has rates"):
        shared_measure((shares, read_schedule("age,rate\n" + lines(LABELS, RATES))), ("a", "b"))


def test_shares_of_unequal_groups_and_with_gaps():
    table = "Age,% of all movers\n0-4,10\n5-19,15\n20-24,25\n25-64,50\n"
    np.testing.assert_allclose(read_schedule(table).rate, [0.02, 0.01, 0.05, 0.0125])
    check_shares(read_schedule(table, missing_ages="0-4"), [np.nan, 15, 25, 50])
    check_shares(read_schedule(table.replace(",50", ",40\nUnknown,10")), [10, 15, 25, 40])
    check_shares(read_schedule(table.replace(",15", ",x") + "Total,100\n"), [10, np.nan, 25, 50])
    sampled = read_schedule(table, sample_size=400)
    np.testing.assert_allclose(sampled.rate / sampled.weight, [40, 60, 100, 200])
    titled = "Percentage distribution of migrants\n" + table.replace("% of all movers", "Migrants")
    assert asked(read_schedule, titled) == "per"
    check_shares(read_schedule(titled, per=100), [10, 15, 25, 50])


@pytest.mark.parametrize("heading", ["Rate (%)", "Movers (% of total population)", "Share who moved (%)", "Per cent"])
def test_rates_that_happen_to_add_up_to_100(heading):
    schedule = read_schedule(f"Age,{heading},Population\n" + lines(LABELS, SHARES, PEOPLE))
    check(schedule, None, PEOPLE, [share / 100 for share in SHARES])
    assert measure_of(schedule) == "rate"


def test_shares_in_a_schedule_that_was_saved_as_rates():
    assert measure_of(Schedule([0, 5, 10], [4, 9, 14], rate=[0.5, 0.3, 0.202])) == "share"
    assert measure_of(Schedule([0, 5, 10], [4, 9, 14], rate=[0.5, 0.3, 0.203])) == "rate"
