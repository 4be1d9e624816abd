"""Spreading over arrays of trajectories, and panels with sexes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rcbayes_core as rc
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.spreading import Spreader
from tests.net.samples import by_sex


@pytest.mark.parametrize("method", ["basic", "deterministic", "recent", "bayesian", "curves", "sexes", "no history"])
@settings(max_examples=10, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([1, 3, 5, 10]), st.sampled_from([1, 5, 10]), st.none() | st.floats(0, 1), st.integers(0, 1000))
def test_each_trajectory_keeps_its_total_and_its_own_population(north_fits, sexes, method, width, years, share, seed):
    rng, groups = np.random.default_rng(seed), AgeGroups.regular(width)
    people = rng.choice([0.0, 2, 500], (40, 2, len(groups))) * rng.uniform(0.5, 2, (40, 1, 1))
    spreader = Spreader({**north_fits, "sexes": sexes}.get(method), "North", groups, 40, seed)
    for step in (1, 2):
        totals = people.sum(axis=(1, 2)) * rng.uniform(-0.9, 0.5, 40)
        net = spreader.spread(totals, people, years, step * years, share).net
        assert np.allclose(net.sum(axis=(1, 2)), totals) and (people + net).min() > -1e-8
        people = np.maximum(people + net, 0)


def test_five_annual_steps_vary_as_much_as_one_of_five_years(north_fits):
    fit = north_fits["bayesian"]
    history = fit.areas["North"].history
    people, spreader = np.array([[history.population[-1] / 2] * 2]), Spreader(fit, "North", history.groups, 4000)
    whole = spreader.spread(np.full(4000, 500.0), people, 5, 15).net
    steps = sum(spreader.spread(np.full(4000, 100.0), people, 1, end).net for end in range(11, 16))
    assert steps.std(axis=0) == pytest.approx(whole.std(axis=0), rel=0.15)
    assert np.abs(steps.mean(axis=0) - whole.mean(axis=0)).max() < 0.1 * whole.std(axis=0).max()


@pytest.fixture(scope="module")
def sexes():
    return rc.fit_net(by_sex(), method="recent")


def test_each_sex_is_fitted_and_projected_by_its_own_pattern_and_population(sexes):
    rows = by_sex()
    total = sexes.areas["North"].history.net[-1].sum()
    table = rc.project_net(total, sexes, area="North", female_share="past").table
    for sex in ("female", "male"):
        alone, own = rc.fit_net(rows[rows["sex"] == sex[0].upper()], method="recent"), table[table["sex"] == sex]
        assert sexes.of_sex(sex).table.equals(alone.table)
        wanted = rc.project_net(own["net_migrants"].sum(), alone, area="North", by_sex=False).table
        assert np.allclose(own[["net_migrants", "population"]], wanted[["net_migrants", "population"]], atol=1e-4)
    assert "set the female share to past" in rc.project_net(total, sexes, area="North").table["notes"][0]


def test_an_area_whose_sexes_cannot_be_fitted_keeps_one_pattern_and_says_so():
    rows = by_sex()
    both = rows.groupby(["area", "period", "age"], sort=False, as_index=False).sum().assign(sex="Total")
    fit = rc.fit_net(rows.query("area != 'East'").merge(both, how="outer"), method="recent")
    assert fit.areas["North"].sexes and not fit.areas["East"].sexes and not fit.errors
    assert "Both sexes are given one pattern" in rc.project_net(5, fit, area="East").table["notes"][0]


def test_with_departures_a_large_cohort_is_large_in_the_wider_region_too(north_fits):
    history = north_fits["bayesian"].areas["North"].history
    people = history.population[-1] * np.where(np.arange(len(history.groups)) == 5, 2, 1)
    for method, growth in (("bayesian", 2), ("curves", 1)):
        rule = north_fits[method].areas["North"].rule(north_fits[method].settings)
        change = rule.region_beside(people) / history.region[-1]
        assert change[5] / change[6] == pytest.approx(growth, rel=0.01)
