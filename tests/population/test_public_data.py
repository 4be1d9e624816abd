"""Against bayesPop's output, and against later censuses."""

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc


def against_bayespop(shared, result, case):
    theirs = pd.read_csv(shared / "reference" / "bayespop" / "bayespop-output.csv").query("case == @case")
    theirs = theirs.assign(age=theirs["age"].str.extract(r"(\d+)")[0].astype(int)).query("age < 90")
    both = theirs.merge(result.table.rename(columns={"age_from": "age"})).query("area != 'Whitman'")
    assert len(both) == len(theirs) * 2 / 3
    return both["median"].to_numpy(), both["population"].to_numpy()


@pytest.mark.parametrize("case", ["counts-end", "counts-end-group-quarters", "five-year-counts-end"])
def test_king_and_stevens_match_bayespop(shared, case):
    folder, start = shared / "reference" / "bayespop" / "inputs", "five-year-" if "five" in case else ""
    files = {name: folder / f"{start}{name}.csv" for name in ("population", "mortality", "fertility")}
    files["net_by_age"] = folder / f"{start}net-migration-by-age.csv"
    quarters = folder / "group-quarters.csv" if "quarters" in case else None
    result = rc.project_population(**files, group_quarters=quarters, to=2020, trajectories=0)
    ours, theirs = against_bayespop(shared, result, case)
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


def test_new_zealand_beats_hamilton_perry_with_bands_that_hold(shared):
    folder = shared / "data" / "projections" / "new-zealand"
    files = {name: folder / f"{name}.csv" for name in ("population", "mortality", "fertility")}
    given = {"from_year": 2006, "to": 2016}
    found = rc.project_population(**files, net=folder / "net-migration.csv", net_ages="end", **given).validation
    rule = rc.project_population(files["population"], method="cohort-change", trajectories=0, **given).validation
    assert found["mae"] < rule["mae"]
    assert found["coverage_80"] >= 70 and found["coverage_95"] >= 88


@pytest.mark.parametrize("method", ["auto", "components"])
def test_whitman_keeps_its_students_and_its_people_in_their_thirties(shared, method):
    folder = shared / "data" / "projections" / "washington"
    files = {
        name: pd.read_csv(folder / f"{name}.csv").query("area == 'Whitman'")
        for name in ("population", "mortality", "fertility")
    }
    net = rc.read_panel(shared / "data" / "panels" / "washington-counties.csv")
    result = rc.project_population(
        **files, net=net, net_ages="end", from_year=2010, to=2020, age_groups=5, method=method, trajectories=200
    )
    for year in (2015, 2020) if method == "auto" else (2020,):
        found = result.table.query(f"year == {year} and sex == 'both'")["median"].to_numpy()[3:8]
        observed = files["population"].query("year == @year")["population"].to_numpy().reshape(2, -1).sum(axis=0)
        ratios = found / np.add.reduceat(observed[15:40], range(0, 25, 5))
        assert ratios.min() > 2 / 3 and ratios.max() < 3 / 2  # one flow-difference step leaves no one aged 30-34
