"""Against bayesPop's output, and against later censuses."""

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from benchmarks.projection import (
    TRIALS,
    Trial,
    against_aargau,
    grouped,
    hamilton_perry,
    misses,
    people_of,
    tables_of,
    whole_of,
)


def against_bayespop(shared, result, case, quarters=None):
    theirs = pd.read_csv(shared / "reference" / "bayespop" / "bayespop-output.csv").query("case == @case")
    theirs = theirs.assign(age=theirs["age"].str.extract(r"(\d+)")[0].astype(int)).query("age < 90")
    both = theirs.merge(result.table.rename(columns={"age_from": "age"}))
    assert len(both) == len(theirs) and "Whitman" in set(both["area"])
    # bayesPop forgets the part of a loss that a cohort cannot bear, and so invents people. Here it leaves from other
    # ages, so an area is comparable until that first happens.
    held = pd.read_csv(quarters).set_index(["area", "sex", "age"])["population"].to_dict() if quarters else {}
    staying = [held.get(key, 0) for key in zip(both["area"], both["sex"], both["age"], strict=True)]
    emptied = both[both["median"] - staying < 1e-6].groupby("area")["year"].min()
    both = both[~(both["year"] >= both["area"].map(emptied))]
    assert set(emptied.index) <= {"Whitman"}
    return both["median"].to_numpy(), both["population"].to_numpy()


@pytest.mark.parametrize("case", ["counts-end", "counts-end-group-quarters", "five-year-counts-end"])
def test_three_counties_match_bayespop(shared, case):
    folder, start = shared / "reference" / "bayespop" / "inputs", "five-year-" if "five" in case else ""
    files = {name: folder / f"{start}{name}.csv" for name in ("population", "mortality", "fertility")}
    files["net_by_age"] = folder / f"{start}net-migration-by-age.csv"
    quarters = folder / "group-quarters.csv" if "quarters" in case else None
    result = rc.project_population(**files, group_quarters=quarters, to=2020, trajectories=0)
    ours, theirs = against_bayespop(shared, result, case, quarters)
    assert ours == (pytest.approx(theirs, rel=1e-3) if start else pytest.approx(theirs, abs=0.5))
    net = pd.read_csv(files["net_by_age"]).query("area == 'Whitman'")["net_migrants"].sum()
    assert result.totals.query("area == 'Whitman' and quantity == 'net_migrants'")["mean"].sum() == pytest.approx(net)


@pytest.mark.parametrize("end", ["", "5"])
def test_bayespops_own_files_give_the_same(shared, end):
    folder = shared / "reference" / "bayespop" / "bayespop-format"
    files = {
        name: [folder / f"{stem}{sex}{end}.txt" for sex in "FM"]
        for name, stem in (("population", "pop"), ("mortality", "mx"), ("net_by_age", "mig"))
    }
    result = rc.project_population(
        **files, fertility=[folder / f"pasfr{end}.txt", folder / f"tfr{end}.csv"], to=2020, trajectories=0
    )
    ours, theirs = against_bayespop(shared, result, "five-year-counts-end" if end else "counts-end")
    assert ours == pytest.approx(theirs, rel=1e-3, abs=0.5)


def test_bayespops_trajectories_of_rates_give_its_totals(shared):
    folder = shared / "reference" / "bayespop"
    files = {name: folder / "inputs" / f"{name}.csv" for name in ("population", "mortality", "fertility")}
    result = rc.project_population(**files, totals=folder / "bayespop-format" / "migtraj.csv", to=2011, trajectories=0)
    theirs = pd.read_csv(folder / "bayespop-output.csv").query("case == 'rates-rc' and year == 2011")
    ours = result.totals.query("year == 2011 and quantity == 'total'").set_index("area")["mean"]
    assert ours.to_dict() == pytest.approx(theirs.groupby("area")["population"].sum().to_dict(), rel=1e-4)


def beside_the_rule(shared, trial, **given):
    """Our validation, and the error of Hamilton-Perry as the benchmark computes it."""
    people = people_of(shared / "data", trial)
    found = rc.project_population(people, from_year=trial.base, to=trial.to, **given).validation
    observed, rule = grouped(people, trial.to), hamilton_perry(people, trial)
    return found, misses(rule * (observed.sum(axis=0) / rule.sum(axis=0) if "control" in given else 1), observed)[0]


def test_two_populations_alone_do_as_well_as_hamilton_perry_everywhere_and_better_on_average(shared):
    results = [beside_the_rule(shared, trial, trajectories=0) for trial in TRIALS if trial.place != "simulated"]
    ratios = [found["mae"] / rule for found, rule in results]
    assert max(ratios) < 1.03 and np.mean(ratios) < 0.95


def test_new_zealand_beats_hamilton_perry_with_bands_that_hold(shared):
    trial = Trial("new-zealand", 1996, 2006, 2016)
    found, rule = beside_the_rule(shared, trial, **tables_of(shared / "data", trial))
    assert found["mae"] < 0.9 * rule and found["coverage_80"] >= 70 and found["coverage_95"] >= 88


@pytest.mark.parametrize("is_controlled", [False, True])
def test_bavarias_flows_beat_hamilton_perry_with_bands_that_hold(shared, is_controlled):
    trial = Trial("bavaria-south", 2012, 2017, 2022)
    given = tables_of(shared / "data", trial)
    given |= {"control": whole_of(people_of(shared / "data", trial), 2022)} if is_controlled else {}
    found, rule = beside_the_rule(shared, trial, **given)
    assert found["mae"] < 0.9 * rule and 70 <= found["coverage_80"] <= 90 and found["coverage_95"] >= 88


def test_aargaus_assumptions_give_its_official_projection(shared):
    found = against_aargau(shared / "data" / "regions" / "aargau")
    assert len(found) == 3 and found["total"].max() < 0.5 and found["group"].max() < 1.5


def test_one_year_of_a_boom_does_not_run_away(shared):
    people = pd.read_csv(shared / "data" / "regions" / "iceland" / "population.csv").query("year in (2007, 2008)")
    result = rc.project_population(people, to=2058, trajectories=0)
    first, *_, last = result.totals.query("area == 'Southwest' and quantity == 'total'")["mean"]
    assert last < 5 * first and any("only 1 year" in text for text in result.notices[: result.cautions])


@pytest.mark.parametrize(
    ("method", "has_net"), [("auto", False), ("cohort-change", False), ("auto", True), ("components", True)]
)
def test_whitman_keeps_its_students_at_their_own_ages(shared, method, has_net):
    people = pd.read_csv(shared / "data" / "projections" / "washington" / "population.csv").query("area == 'Whitman'")
    net = {"net": shared / "data" / "panels" / "washington-counties.csv", "net_ages": "end"} if has_net else {}
    table = rc.project_population(people, from_year=2010, to=2020, method=method, trajectories=0, **net).table
    found = table.query("sex == 'both'")["median"].to_numpy().reshape(11, -1)
    for year in (2020,) if method == "components" else (2015, 2020):
        ratios = np.add.reduceat(found[year - 2010, 15:40], range(0, 25, 5)) / grouped(people, year).sum(axis=1)[0, 3:8]
        assert ratios.min() > 2 / 3 and ratios.max() < 3 / 2  # one flow-difference step leaves no one aged 30-34
    if not has_net:
        latest = rc.project_population(people, to=2030, method=method, trajectories=0).table
        school = latest.query("sex == 'both' and 14 <= age_from <= 17").groupby("year")["median"].sum()
        assert school[2023] == pytest.approx(school[2020], rel=0.1) and school.max() < 1.05 * school[2030]
