import numpy as np
import pandas as pd
import pytest

from rcbayes_core.data.periods import in_order, length_of
from rcbayes_core.errors import InputError
from rcbayes_core.net.panel import example_panel, read_panel
from tests.net.samples import net_only, simulated_panel

ROWS = net_only()
SOUTH_2005 = (ROWS["area"] == "South") & (ROWS["period"] == 2005)
CELL = SOUTH_2005 & (ROWS["age"] == "20-24")


def changed(column, value, rows=CELL):
    return ROWS.assign(**{column: ROWS[column].astype(object).mask(rows, value)})


def regrouped(rows):
    merged = changed("age", "20-29", rows & (ROWS["age"] == "20-24"))
    return merged[~(rows & (ROWS["age"] == "25-29"))]


def test_rows_in_any_order_give_the_same_arrays(panel):
    shuffled = read_panel(ROWS.sample(frac=1, random_state=1))
    assert shuffled.periods == ("2000", "2005", "2010", "2015")
    for name in ("net", "population", "region"):
        assert np.array_equal(getattr(shuffled.areas["South"], name), getattr(panel.areas["South"], name))
    assert panel.areas["South"].net[1, 4] == ROWS["net_migrants"][CELL].item()
    assert panel.areas["South"].region.sum() == ROWS["population"].sum()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ROWS[~SOUTH_2005], "period 2005 is missing. Add its rows"),
        (ROWS[~CELL], "age 20-24 is missing in period 2005. Add a row"),
        (ROWS[(ROWS["area"] != "South") | (ROWS["age"] != "20-24")], "age 20-24 is missing. Add a row"),
        (regrouped(SOUTH_2005), "differ: age 20-29 is given in period 2005 (row 74), and 20-24 elsewhere"),
        (regrouped(ROWS["area"] == "South"), "differ from the other areas'"),
        (pd.concat([ROWS, ROWS[CELL]]), "age 20-24 is repeated in period 2005 (rows 74, 206)"),
        (pd.concat([ROWS, ROWS[SOUTH_2005].assign(period=2050)]), "most areas have no period 2050"),
        (changed("net_migrants", None), "row 74, column net_migrants: the value is missing"),
        (changed("population", -5), "row 74, column population: the value is negative"),
        (changed("population", 0, SOUTH_2005), "population is zero in period 2005"),
    ],
)
def test_a_fault_names_the_area_and_spares_the_others(table, message):
    panel = read_panel(table)
    assert list(panel.areas) == ["North", "East"]
    assert panel.errors["South"].startswith("South: ") and message in panel.errors["South"]


def test_one_mistyped_period_costs_its_own_area_even_among_two():
    found = read_panel(changed("period", "2O05").query("area != 'East'"))
    assert list(found.areas) == ["North"] and "no period 2O05 (row 57)" in found.errors["South"]


def test_full_width_years_keep_their_place_and_a_guessed_order_is_stated(panel):
    wide = read_panel(changed("period", "\uff12\uff10\uff10\uff10", ROWS["period"] == 2000))
    assert wide.periods == panel.periods and not any("earliest" in notice for notice in wide.notices)
    short = read_panel(ROWS.replace({"period": {2000: "90-95", 2005: "95-00", 2010: "00-05", 2015: "05-10"}}))
    assert f"from {short.periods[0]}, the earliest, to {short.periods[-1]}, the latest" in " ".join(short.notices)


@pytest.mark.parametrize("form", ["{}.0", "{:,}", "{:.3E}", "{:.5e}"])
def test_years_formatted_as_amounts_and_split_accents_are_still_the_same_keys(panel, form):
    rows = changed("area", "Se\u0301d", CELL).replace({"South": "S\u00e9d"})
    found = read_panel(rows.assign(period=ROWS["period"].map(form.format)))
    assert found.periods == panel.periods and list(found.areas) == ["North", "S\u00e9d", "East"]


def test_a_period_that_every_area_lacks_is_noticed():
    assert "may be missing between 2000 and 2010" in " ".join(read_panel(ROWS[ROWS["period"] != 2005]).notices)


@pytest.mark.parametrize("name", ["Total", "Iceland"])
def test_a_row_of_totals_is_the_wider_region_and_is_not_counted_twice(panel, name):
    total = ROWS.groupby(["period", "age"], sort=False, as_index=False)[["net_migrants", "population"]].sum()
    found = read_panel(pd.concat([ROWS, total.assign(area=name)]))
    assert list(found.areas) == ["North", "South", "East"]
    assert np.array_equal(found.areas["East"].region, panel.areas["East"].region)
    assert f"{name} is taken to be the wider region" in " ".join(found.notices)


def test_a_named_region_needs_only_its_population(panel):
    found = read_panel(changed("net_migrants", None, ROWS["area"] == "South"), region="South")
    assert np.array_equal(found.areas["North"].region, panel.areas["South"].population)
    with pytest.raises(InputError, match=r"Unknown wider region 'West'\. Choose from: North, South, East"):
        read_panel(ROWS, region="West")


def test_one_area_alone_is_its_own_region_and_says_so():
    found = read_panel(ROWS[ROWS["area"] == "North"].drop(columns="area"))
    (area,) = found.areas.values()
    assert np.array_equal(area.region, area.population) and "has no wider region" in found.notices[-1]


def test_sexes_are_added_and_a_row_for_both_is_not_added_again(panel):
    halves = ROWS.assign(net_migrants=ROWS["net_migrants"] / 2, population=ROWS["population"] / 2)
    sexes = [halves.assign(sex="Female"), halves.assign(sex="Male")]
    others = (ROWS.assign(sex="Total"), ROWS.assign(sex="Not stated", net_migrants=0, population=0))
    for table in (pd.concat(sexes), *(pd.concat([*sexes, other]) for other in others)):
        assert np.array_equal(read_panel(table).areas["East"].net, panel.areas["East"].net)
    assert list(read_panel(pd.concat([sexes[0], sexes[1][~CELL]])).errors) == ["South"]


@pytest.mark.parametrize("total", ["Total", "Insgesamt", "All genders", "Jinsi zote"])
def test_a_row_for_both_sexes_is_known_by_its_sum_and_no_area_needs_one(panel, total):
    parts = [
        ROWS.assign(sex=sex, net_migrants=ROWS["net_migrants"] * share, population=ROWS["population"] * share)
        for sex, share in (("Female", 0.75), ("Male", 0.25))
    ]
    with_total, only_total = ROWS["area"] != "East", ROWS["area"] == "North"
    found = read_panel(pd.concat([*(part[~only_total] for part in parts), ROWS[with_total].assign(sex=total)]))
    assert set(found.areas) == set(panel.areas) and not found.errors
    for name, area in panel.areas.items():
        assert np.allclose(found.areas[name].net, area.net)
        assert np.allclose(found.areas[name].population, area.population)
    assert "female, male are added up where there is no row for both" in " ".join(found.notices)


def test_net_migration_follows_from_the_two_flows(panel):
    rows = simulated_panel().drop(columns="expected").eval("out_migrants = in_migrants - net_migrants")
    found = read_panel(rows.drop(columns="net_migrants"))
    assert np.array_equal(found.areas["North"].net, panel.areas["North"].net)


def test_the_example_is_stevens_county_within_its_state():
    stevens = example_panel().areas["Stevens"]
    assert stevens.net.shape == (7, 20) and stevens.net[-1, 4] == -1221
    assert stevens.region[-1, 0] == pytest.approx(435_914.29)


@pytest.mark.parametrize(
    ("labels", "years"),
    [
        (["1960", "1970", "1990"], 10),
        (["2010-20"], 10),
        (["1990-2000", "2000-10"], 10),
        (["2010-14", "2015-19"], 5),
        (["2005 to 2010", "2006 to 2011"], 5),
        (["1999/00", "2000/01"], 1),
        (["2019-07-01", "2020-07-01"], 1),
        (["2019-07", "2020-07"], 1),
        (["2020Q1", "2020Q2"], None),
        (["t2", "t10"], None),
    ],
)
def test_periods_are_ordered_and_measured_by_their_labels(labels, years):
    assert in_order(labels[::-1]) == tuple(labels) and length_of(labels) == years


def test_a_longer_period_is_not_taken_for_a_missing_one():
    labels = {2000: "1996-2001", 2005: "2001-2006", 2010: "2006-2013", 2015: "2013-2018"}
    notices = " ".join(read_panel(ROWS.replace({"period": labels})).notices)
    assert "cover 5 to 7 years" in notices and "missing" not in notices
