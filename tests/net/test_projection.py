import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rcbayes_core.api.net import fit_net
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.futures import typed_totals
from rcbayes_core.net.patterns import draw_net
from rcbayes_core.net.projection import project_net
from rcbayes_core.net.split import Split
from tests.net.samples import AGES, LABELS, model_schedule, net_only

SINGLE = [*map(str, range(85)), "85+"]

SEXES_APART = pd.concat(
    pd.DataFrame({"period": period, "sex": sex, "age": LABELS, "population": 9})
    for period, sex in (("next", "F"), ("later", "M"))
)


METHODS = ["basic", "deterministic", "recent", "bayesian", "curves"]


@pytest.mark.parametrize("method", [*METHODS, "no history"])
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@example(totals=[0], ages="single", female_share=0.5, seed=1)
@example(totals=[-20_000, 0, 10**6], ages="given", female_share=0.0, seed=1)
@given(
    totals=st.lists(st.integers(-20_000, 30_000), min_size=1, max_size=4),
    ages=st.sampled_from(["given", "five-year", "single"]),
    female_share=st.floats(0, 1),
    seed=st.integers(0, 1000),
)
def test_every_trajectory_sums_to_its_total_and_loses_no_more_than_a_cell_has(
    north_fits, method, totals, ages, female_share, seed
):
    counts = np.random.default_rng(seed).choice([0, 3, 40, 2000], (2, len(SINGLE)), p=[0.1, 0.3, 0.3, 0.3])
    people = pd.DataFrame({"sex": np.repeat(["F", "M"], 86), "age": 2 * SINGLE, "population": counts.ravel()})
    options = {"population": people, "ages": ages, "female_share": female_share, "seed": seed}
    found = project_net(totals, north_fits.get(method), **options)
    net = found.trajectories["net_migrants"].to_numpy().reshape(-1, len(found.table))
    assert (net.sum(axis=1) == totals).all()
    assert (net >= -found.table["population"].to_numpy() - 1e-9).all()
    assert (found.table[["implied_in", "implied_out"]] >= 0).all(axis=None)
    assert found.table["net_migrants"].sum() == pytest.approx(np.mean(totals), abs=1e-5)
    assert ("too narrow" in " ".join(found.notices)) == (method == "curves")


@pytest.mark.parametrize("method", ["bayesian", "curves"])
def test_the_bands_of_a_group_do_not_depend_on_the_grid(north_fits, method):
    single, grouped = (project_net(300, north_fits[method], ages=ages).trajectories for ages in ("single", "given"))
    sums = single.groupby(["trajectory", "sex", single["age_from"].clip(upper=80) // 5], sort=False)["net_migrants"]
    assert np.allclose(sums.sum(), grouped["net_migrants"], atol=1e-4)


@pytest.mark.parametrize("method", [*METHODS, "no history"])
def test_the_female_share_is_of_the_adults_and_children_are_even(north_fits, method):
    table = project_net(3000, north_fits.get(method), female_share=0.1).table
    children = table.query("age_from < 15").pivot(index="age_from", columns="sex", values="net_migrants")
    adults = table.query("age_from >= 15").groupby("sex")["net_migrants"].sum()
    assert np.allclose(children["female"], children["male"]) and children.abs().min(axis=None) > 1
    assert adults["female"] / adults.sum() == pytest.approx(0.1)


def test_a_loss_that_is_held_to_the_population_is_marked_in_the_tables(north_fits):
    people = pd.DataFrame({"age": LABELS, "population": np.where(AGES == 20, 10, 2000)})
    found = project_net(-9000, north_fits["basic"], population=people)
    emptied = found.table.query("capped == 1")
    assert emptied["age_from"].tolist() == [20, 20] and np.allclose(emptied["net_migrants"], -5)
    assert found.table["notes"].str.contains("held to the population").all()
    assert found.trajectories["capped"].sum() == 2 and "held to" in found.trajectories["notes"][0]
    assert "held to" not in project_net(9, north_fits["basic"], population=people).table["notes"][0]
    with pytest.raises(InputError, match="North: a net loss of 40,000 is more than its 32,010 people"):
        project_net(-40_000, north_fits["basic"], population=people)


@pytest.mark.parametrize("text", ["County,2040,2030\nNorth,-20,10\nEast,6,5", "area;2030\nNorth;10\nEast;5"])
def test_totals_may_have_a_column_for_each_year(panel, tmp_path, text):
    (path := tmp_path / "totals.csv").write_text(text)
    sums = project_net(path, fit_net(panel, method="recent")).table.groupby(["period", "area"])["net_migrants"].sum()
    assert sums.tolist() == pytest.approx([5, 10, 6, -20][: len(sums)]) and len(sums) == 2 + 2 * ("2040" in text)


def test_a_typed_total_is_read_as_the_grid_shows_it_or_refused_and_a_total_is_no_period():
    def typed(total):
        return typed_totals(pd.DataFrame({"period": ["2030"], "net_migrants": [total]}))["2030"]

    assert list(map(typed, ["12,500", "−1 200", "12,5", "900.0", "1.250.000"])) == [12_500, -1200, 12.5, 900, 1_250_000]
    for total in ("12.500", "many", "5%", "12k", "n/a"):
        with pytest.raises(InputError, match=f"Row 1 of the grid has the net total “{total}”"):
            typed(total)
    for totals in ({"2030": 1, "30000": 5}, {"2030": 1, "12,500": 5}, "period,net_migrants\n30000,5\n"):
        with pytest.raises(InputError, match=r"Row 2 .* which is not a year"):
            project_net(totals, population=20_000)


def test_a_grid_passes_over_empty_rows_and_names_a_half_filled_one():
    grid = pd.DataFrame({"period": ["2030", None, " 2040"], "net_migrants": [1, None, 2]})
    assert typed_totals(grid) == {"2030": 1, "2040": 2}
    for periods, message in ((["1", "2", "3"], "Row 2 .* no net total"), (["1", "", "1"], "Row 3 .* repeats")):
        with pytest.raises(InputError, match=message):
            typed_totals(grid.assign(period=periods))


@pytest.mark.parametrize("method", METHODS)
def test_fitted_periods_sum_to_their_totals(north_fits, method):
    table = north_fits[method].table
    totals = table.groupby("period")[["observed", "net_migrants"]].sum()
    assert np.allclose(totals["observed"], totals["net_migrants"]) and np.ptp(np.sign(totals["observed"])) == 2
    assert (table[["implied_in", "implied_out"]] >= 0).all(axis=None)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.floats(-1e7, 1e7), st.floats(1, 1e7), st.floats(-1, 2), st.sampled_from([None, 0.02]))
def test_a_split_gives_positive_flows_that_differ_by_the_total_or_says_why_not(net, people, slope, floor):
    try:
        inflow, outflow = Split(0.07, slope if floor else 0.5, floor).flows(net, people, 5, "A")
    except InputError:
        assert floor is None and abs(net) >= 0.699 * people
    else:
        assert min(inflow, outflow) >= 0 and inflow - outflow == pytest.approx(net, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_last_total_gives_the_last_period_again_in_any_age_groups(north_fits, method):
    fit = north_fits[method]
    last = fit.table.query("period == '2015'")
    for ages in ("given", "five-year", "single"):
        table = project_net(last["observed"].sum(), fit, ages=ages).table
        grouped = table.groupby(table["age_from"].clip(upper=80) // 5)["net_migrants"].sum()
        assert np.allclose(grouped, last["net_migrants"])
    assert table["age_from"].tolist() == 2 * list(range(101)) and abs(table["net_migrants"].iloc[-1]) < 1e-9


def test_single_years_lie_on_a_line_where_the_groups_do():
    groups = AgeGroups.regular(5, 0, 29)
    by_year = groups.spread(groups.gather(100.0 - np.arange(131)))
    assert np.allclose(by_year[5:25], 100 - np.arange(5, 25)) and not by_year[30:].any()


def test_scatter_is_capped_in_small_populations_and_keeps_the_total():
    flows, people = np.full((20_000, 3), 200.0), np.array([4, 1e6, 1e6])
    net = draw_net(flows, flows, np.ones(len(flows)), np.random.default_rng(1), people)
    scatter = np.array([2, 20, 20])  # Eq. 30
    mixing = np.eye(3) - np.outer(scatter / scatter.sum(), np.ones(3))  # Eq. 31
    assert net.std(axis=0) == pytest.approx(np.sqrt(mixing**2 @ scatter**2), rel=0.03)
    assert np.allclose(net.sum(axis=1), 0)


def test_intervals_come_from_the_trajectories(north_fits):
    totals = np.random.default_rng(1).normal(0, 1500, 1000)
    projection = project_net({2020: totals, 2025: 2 * totals}, north_fits["bayesian"])
    cell = "period == '2025' and sex == 'male' and age_from == 20"
    ends = projection.table.query(cell)[["lower_95", "lower_80", "median", "upper_80", "upper_95"]].to_numpy()[0]
    assert np.allclose(
        ends, projection.trajectories.query(cell)["net_migrants"].quantile([0.025, 0.1, 0.5, 0.9, 0.975])
    )
    assert project_net(5, north_fits["deterministic"]).table["lower_80"].isna().all()


def test_the_outflow_follows_each_sex_s_own_population(north_fits):
    young = np.where(np.arange(86) // 5 == 4, 600.0, 200)
    people = pd.concat(
        [
            pd.DataFrame({"sex": "F", "age": SINGLE, "population": 200}),
            pd.DataFrame({"sex": "M", "age": SINGLE, "population": young}),
        ]
    )
    table = project_net(0, north_fits["curves"], population=people, female_share="past").table
    assert len(table) == 2 * 86 and np.allclose(table["population"], people["population"])
    outflow = table.groupby(["sex", table["age_from"] // 5])["implied_out"].sum()
    assert (outflow["male", 4] / outflow["male", 8]) / (outflow["female", 4] / outflow["female", 8]) == pytest.approx(
        3, 0.02
    )


def test_with_no_history_it_is_the_model_schedule_and_says_so():
    projection = project_net(-600, population=pd.DataFrame({"age": LABELS, "population": 1000}), by_sex=False)
    shares = np.add.reduceat(model_schedule(np.arange(0, 101, 5)), np.arange(len(AGES)))
    assert np.allclose(projection.table["net_migrants"], -600 * shares)
    assert set(projection.table["method"]) == {"model schedule"} and "no history" in projection.notices[-1]


def test_a_table_of_totals_serves_many_areas_and_one_fault_spares_the_rest():
    fit = fit_net(net_only(), method="deterministic")
    totals = pd.DataFrame({"area": ["north", "South", "West"], "period": 2020, "net_migrants": [100, 10**6, 50]})
    projection = project_net(totals, fit)
    assert "South: the migration rate m" in projection.errors["South"] and "not among" in projection.errors["West"]
    assert projection.table["net_migrants"].sum() == pytest.approx(100)
    methods = project_net(totals.assign(population=10**7), fit).table.groupby("area")["method"].first()
    assert methods.to_dict() == {"north": "deterministic", "South": "deterministic", "West": "model schedule"}


def test_annual_totals_after_five_year_periods_get_a_fifth_of_the_flows(north_fits):
    fit = north_fits["deterministic"]
    annual, whole = project_net(pd.Series({2020: 0, 2021: 0}), fit), project_net(0, fit)
    assert annual.table["implied_in"].sum() / 2 == pytest.approx(whole.table["implied_in"].sum() / 5)
    assert "taken to cover 1 year" in " ".join(annual.notices)


@pytest.mark.parametrize(
    ("totals", "options", "message"),
    [
        (float("nan"), {}, "the value is missing"),
        (
            pd.DataFrame({2030: [1, 2], 2040: [None, 2], "area": ["North", "B"]}),
            {},
            "row 2, net migrants of period 2040",
        ),
        (["a"], {}, "not numbers"),
        ({2020: [1, 2], 2025: [1]}, {}, "different trajectories"),
        (pd.DataFrame({"period": [2020, 2020], "net_migrants": 5}), {}, "second total for period 2020"),
        (5, {"population": 0}, "The population is 0"),
        (5, {"female_share": 50}, "female share is 50"),
        (5, {"population": pd.DataFrame({"age": LABELS[:9], "population": 9})}, "population at every fitted age"),
        (5, {"population": SEXES_APART}, "no rows for both sexes"),
    ],
)
def test_bad_futures_are_refused(north_fits, totals, options, message):
    with pytest.raises(InputError, match=message):
        project_net(totals, north_fits["deterministic"], **options)
