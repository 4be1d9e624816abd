"""Flows, sums, accounts, control totals, variants and cautions. All the data are simulated."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.linalg import expm

import rcbayes_core as rc
from rcbayes_core.cli.main import main
from rcbayes_core.population import running
from rcbayes_core.population.moves import Migration
from tests.population.samples import AGES, CITY, COAST, FARMS, by_age, flows, people, project, tables, with_flows
from tests.workers.test_executors import LOOPBACK

FAULTS = Path(__file__).parents[1] / "reading" / "faults"
REGIONS = pd.DataFrame({"area": [COAST, FARMS], "region": "Country"})


def rows(columns, *values):
    return pd.DataFrame(values, columns=columns.split())


def total(table, year, area, column="mean"):
    return table.query("year == @year and area == @area and sex == 'both'")[column].sum()


def test_a_steps_flows_are_those_of_the_differential_equation():
    out, shares, start = np.array([0.5, 0.2, 0.9]), np.array([0.6, 0.3, 0.1]), np.array([1000.0, 5000, 300])
    rates = {"out_migrants": out.reshape(1, 3, 1, 1), "in_migrants": shares.reshape(1, 3, 1, 1)}
    moved = Migration({}, rates, are_hazards=True, is_closed=True).flows(start.reshape(1, 3, 1, 1), 0, {})
    net = (moved["in_migrants"] - moved["out_migrants"]).ravel()
    assert net.sum() == pytest.approx(0, abs=1e-9)
    assert start + net == pytest.approx(expm(np.outer(shares, out) - np.diag(out)) @ start, rel=0.005)


def test_past_flows_go_on_and_those_abroad_stay_apart():
    result = project(flows=flows(), to=2025, trajectories=100)
    found, past = result.accounts.set_index("area"), flows().groupby("area").sum(numeric_only=True) * 5 / 6
    assert result.method == "flows" and result.converged
    for name in ("in_migrants", "out_migrants", "immigrants", "emigrants"):
        assert found[name].to_dict() == pytest.approx(past[name].to_dict(), rel=0.15)
    assert found.eval("in_migrants - out_migrants").sum() == pytest.approx(0, abs=1e-6)
    assert found.eval("in_migrants + immigrants - out_migrants - emigrants").tolist() == pytest.approx(
        found["net_migrants"].tolist()
    )
    assert any("moves among the areas cancel" in text for text in result.notices)


def test_flows_without_a_population_take_the_projections_and_a_bad_area_stops_no_other():
    table = flows().drop(columns=["immigrants", "emigrants", "population"])
    table.loc[table.index[-1], "out_migrants"] = -4
    result = project(flows=table, to=2025)
    assert list(result.areas) == [CITY, COAST] and "column out_migrants: the value is negative" in result.errors[FARMS]
    assert total(result.table, 2025, CITY) == pytest.approx(total(with_flows().table, 2025, CITY), rel=0.01)
    assert any(f"The sums leave out {FARMS}" in text for text in result.notices)


def test_future_flows_are_used_as_given_and_their_variants_are_run():
    def given(arrivals, variant):
        return by_age({"in_migrants": arrivals, "out_migrants": 2}, [CITY], (2020, 2025), variant=variant)

    result = project(CITY, flows=pd.concat([given(9, "high"), given(5, "reference")]), to=2030)
    assert list(result.by_variant) == ["reference", "high"]
    found = result.accounts[["in_migrants", "out_migrants", "net_migrants"]].to_numpy() / (5 * 36)
    assert found == pytest.approx(np.repeat([[5, 2, 3], [9, 2, 7]], 2, axis=0))


@pytest.mark.parametrize(("ages", "expected"), [("end", [0, 100, 0]), ("move", [0, 50, 50])])
def test_a_migrant_is_half_a_year_older_by_the_years_end(ages, expected):
    def run(arrivals):
        table = pd.DataFrame({"year": 2020, "age": range(101), "in_migrants": 0, "out_rate": 0})
        table.loc[18, "in_migrants"] = arrivals
        return people(project(CITY, flows=table, flow_ages=ages, step=1, to=2021), 2021)

    assert (run(200) - run(100))[17:20] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (by_age({"in_migrants": 5}), "no departures. Add a column headed out_migrants"),
        (by_age({"in_migrants": 5, "out_probability": 4}), "column out_probability: it is 4. .*not per 100"),
        (by_age({"in_migrants": 0.02, "out_migrants": 0.02}), "under half a person in every row"),
    ],
)
def test_flows_that_cannot_be_used_are_refused(table, words):
    with pytest.raises(rc.InputError, match=words):
        project(flows=table)


def test_sums_add_up_and_their_bands_are_joint():
    result = project(regions=REGIONS, trajectories=200, age_groups="0-19, 15-64, 20+")
    assert list(result.table["area"].unique()) == [CITY, COAST, FARMS]
    assert list(result.sums["area"].unique()) == ["All areas", "Country"]
    parts = result.table.query("area != @CITY").groupby(["year", "sex", "age_from"], sort=False)
    parts, country = parts[["mean", "lower_80", "upper_80"]].sum(), result.sums.query("area == 'Country'")
    assert country["mean"].tolist() == pytest.approx(parts["mean"].tolist())
    assert 0.7 < country.eval("upper_80 - lower_80").sum() / parts.eval("upper_80 - lower_80").sum() < 0.98
    census = tables(COAST)["population"].query("year == 2020").groupby("age", sort=False)["population"].sum()
    assert people(result, 2020, COAST).tolist() == [census[:4].sum(), census[3:13].sum(), census[4:].sum()]
    past = result.history_of("All areas").query("quantity == 'total'").set_index("year")["population"]
    assert past.to_dict() == tables()["population"].groupby("year")["population"].sum().to_dict()


def test_areas_that_are_sums_become_regions():
    result = rc.project_population(
        FAULTS / "population-areas-with-their-sums.csv", to=2030, trajectories=0, fertility=1.7
    )
    assert len(result.areas) == 4 and set(result.regions) == {"All areas", "Upland", "Lowland", "Province"}
    assert total(result.sums, 2030, "Province") == pytest.approx(
        result.table.query("year == 2030 and sex == 'both'")["mean"].sum()
    )


def test_a_control_is_neared_over_the_steps_at_migrants_ages_and_shown():
    free = project(regions=REGIONS)
    wanted = total(free.sums, 2040, "Country") + 4000
    result = project(regions=REGIONS, control=rows("year area population", (2040, "Country", wanted)), trajectories=100)
    last = result.totals_of("Country").query("year == 2040 and quantity == 'total'")
    assert last[["mean", "lower_95", "upper_95"]].to_numpy() == pytest.approx(wanted)
    accounts = result.accounts
    assert accounts.eval("start + births - deaths + net_migrants + adjustment - end").abs().max() < 1e-6
    assert accounts.query("year == 2035")["end"].sum() == pytest.approx(total(result.sums, 2040, "All areas"))
    assert not accounts.query("area == @CITY")["adjustment"].any()
    added = result.accounts_of("Country")["adjustment"]
    assert added.min() > 700 and added.max() < 2000
    once = project(control=rows("year area population", (2025, COAST, total(free.table, 2025, COAST) + 500)))
    gain = people(once, 2025, COAST) / people(free, 2025, COAST) - 1
    assert gain[4:6].min() > 2 * gain[12:].max() > 0


def test_areas_totals_and_the_wholes_ages_are_met_together():
    free = project(to=2030)
    whole = free.sums.query("year == 2030 and sex != 'both'")
    ages = pd.DataFrame(
        {"sex": whole["sex"], "age": AGES * 2, "population": whole["mean"] * np.linspace(0.95, 1.1, 36)}
    )
    areas = pd.DataFrame(
        {"area": [CITY, COAST, FARMS], "population": ages["population"].sum() * np.array([0.8, 0.15, 0.05])}
    )
    result = project(to=2030, control=pd.concat([ages, areas]).assign(year=2030), trajectories=20)
    assert result.sums.query("year == 2030 and sex != 'both'")["upper_95"].tolist() == pytest.approx(
        ages["population"].tolist()
    )
    assert [total(result.table, 2030, area) for area in areas["area"]] == pytest.approx(areas["population"].tolist())


@pytest.mark.parametrize(
    ("control", "words"),
    [
        (
            rows("year area population", (2030, None, 200000), (2030, CITY, 210000)),
            "210,000 people in row 3, and 200,000 in row 2",
        ),
        (
            rows("year area population", (2030, "Country", 50000), (2030, COAST, 30000), (2030, FARMS, 10000)),
            "50,000 people in row 2, and 40,000 in rows 3, 4",
        ),
        (rows("year population", (2032, 200000)), "2032 lies between the projection's years"),
        (rows("year age population", (2030, "5-17", 30000)), "5-17 cuts through"),
    ],
)
def test_controls_that_cannot_be_met_are_refused_with_their_figures(control, words):
    with pytest.raises(rc.InputError, match=words):
        project(control=control, regions=REGIONS)


def test_controls_at_single_ages_and_in_every_year_serve_five_year_steps():
    control = pd.DataFrame(
        [(year, age, 900) for year in (2024, 2025) for age in range(20, 25)], columns=["year", "age", "population"]
    )
    result = project(COAST, control=control, to=2025)
    assert people(result, 2025)[4] == pytest.approx(4500) and any(
        "between the steps" in text for text in result.notices
    )


def test_variants_glide_to_their_targets_and_share_their_random_numbers():
    variants = rows(
        "variant assumption change area from to",
        ("high", "fertility", "=2.4", CITY, 2020, 2030),
        ("long", "life_expectancy", "+2", None, None, None),
        ("closed", "net_migrants", "=0", None, None, None),
        ("boom", "net_migrants", "+100", FARMS, None, None),
    )
    result = project(variants=variants, trajectories=60)
    main, high, long, closed, boom = result.by_variant.values()
    pd.testing.assert_frame_equal(main.table, project(trajectories=60).table)
    assert list(result.table["variant"].unique()) == ["main", "high", "long", "closed", "boom"]
    usual, tfr = (each.assumptions_of(CITY)["tfr"] for each in (main, high))
    assert tfr.tolist() == pytest.approx(usual + (2.4 - usual) * np.array([0.2, 0.7, 1, 1]))
    older = [each.table.query("year == 2030 and age_from >= 10")["upper_95"].tolist() for each in (main, high)]
    assert older[0] == pytest.approx(older[1], rel=0.005)
    assert (
        long.assumptions["life_expectancy_male"] - main.assumptions["life_expectancy_male"]
    ).tolist() == pytest.approx([2] * 12, abs=0.02)
    assert closed.accounts["net_migrants"].abs().max() < 1e-6
    assert (
        boom.accounts_of(FARMS)["net_migrants"] - main.accounts_of(FARMS)["net_migrants"]
    ).tolist() == pytest.approx([500] * 4)
    assert "In variant high, fertility is 2.4 children a woman" in " ".join(high.notices)


def test_one_areas_further_arrivals_come_from_the_others():
    result = with_flows(variants=rows("variant assumption change area", ("draw", "in_migration", "+20%", COAST)))
    more = result.of_variant("draw").accounts["end"] - result.of_variant("main").accounts["end"]
    assert more[::4].sum() == pytest.approx(0, abs=10) and more[4] > 300


def test_nearly_empty_cohorts_stay_a_town_with_a_caution():
    result = rc.project_population(FAULTS / "population-nearly-empty-cohorts.csv", to=2070, trajectories=100)
    assert 1000 < result.totals.query("quantity == 'total'")["median"].iloc[-1] < 10_000 and result.cautions


def test_populations_are_not_net_totals_and_a_label_states_its_span():
    given = {"population": FAULTS / "population.csv", "to": 2040, "trajectories": 0}
    populations = pd.read_csv(FAULTS / "totals-that-are-populations.csv")
    for table in (populations, populations.rename(columns={"population": "total"})):
        with pytest.raises(rc.InputError, match="give them as control totals"):
            rc.project_population(**given, totals=table)
    result = rc.project_population(**given, totals=FAULTS / "totals-uneven-periods.csv")
    assert result.accounts["net_migrants"].tolist() == pytest.approx([5000] * 4)


def test_a_dask_cluster_gives_the_same_numbers(monkeypatch):
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    monkeypatch.setattr(running, "_CHUNKS", (10,))
    given = {"regions": REGIONS, "trajectories": 45, "control": rows("year population", (2030, 200000))}
    with distributed.LocalCluster(n_workers=1, **LOOPBACK) as cluster, distributed.Client(cluster) as client:
        there = project(executor=client, **given)
    assert there.to_dict() == project(**given).to_dict()


def test_the_command_takes_flows_controls_regions_and_variants(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "flows": by_age({"in_migrants": 5, "out_rate": 0.01}),
        "control": rows("year area population", (2030, "Country", 45000)),
        "regions": REGIONS,
        "variants": rows("variant assumption change", ("high", "fertility", "+15%")),
    }
    for name, table in {"population": tables()["population"], **files}.items():
        table.to_csv(f"{name}.csv", index=False)
    line = "project population.csv --to 2030 --trajectories 0 --method flows --flow-ages move --json"
    printed = json.loads(CliRunner().invoke(main, [*line.split(), *(f"--{name}={name}.csv" for name in files)]).stdout)
    assert printed["method"] == "flows" and {row["variant"] for row in printed["accounts"]} == {"main", "high"}
    assert total(pd.DataFrame(printed["sums"]).query("variant == 'high'"), 2030, "Country") == pytest.approx(45000)
