"""What the default model makes of curves that are known."""

from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]
AGES = np.arange(91)

# Yeung, Alexander and Riffe (2023), Table 2, Poisson model
CALIFORNIA = {"a1": 0.017, "alpha1": 0.209, "a2": 0.051, "alpha2": 0.092, "mu2": 17.339, "lambda2": 3.791, "c": 0.009}
CALIFORNIA |= {"a3": 0.013, "alpha3": 0.357, "mu3": 64.815, "lambda3": 0.297}


def converged_fit(schedule, **settings):
    fit = rc.fit(schedule, **settings)
    assert fit.converged, fit.notices
    return fit


def test_florida_gets_a_retirement_peak(florida_fit):
    assert florida_fit.converged
    assert (florida_fit.components, florida_fit.likelihood) == (
        ["pre_working", "working", "retirement"],
        "negative-binomial",
    )
    assert "favour a curve with a retirement hump (very strong evidence)" in florida_fit.choice
    assert florida_fit.indices.set_index("name")["median"]["retirement_age"] == pytest.approx(61, abs=2)
    assert not florida_fit.warnings


def test_wilsons_schedule_gets_a_student_peak(shared):
    assert "student" in converged_fit(shared / "data" / "schedules" / "wilson-student-peak.csv").components


def test_rates_per_thousand_change_only_the_scale():
    rates = rc.example("missing-ages")
    one, thousand = converged_fit(rates), converged_fit(replace(rates, rate=rates.rate * 1000))
    assert one.components == thousand.components == ["pre_working", "working", "post_retirement"]
    for name, draws in one.draws.items():
        factor = 1000 if name in ("a1", "a2", "a4", "c", "sigma") else 1
        np.testing.assert_allclose(thousand.draws[name], draws * factor, rtol=1e-9)


def test_californias_jump_at_18_is_followed():
    fit = converged_fit(simulate_schedule(CALIFORNIA, 5_000_000))
    assert fit.predict(range(15, 22))["median"].tolist() == pytest.approx(curve(range(15, 22), CALIFORNIA), rel=0.06)
    steepness = fit.parameters.set_index("name").loc["lambda2"]
    assert steepness.lower < 3.791 < steepness.upper


@pytest.mark.parametrize("as_rates", [False, True])
def test_a_floor_near_zero_is_not_pushed_up(as_rates):
    truth = {**FUNDAMENTAL, "c": 2e-5}
    data = simulate_schedule(truth, 20_000_000)
    old = converged_fit(rc.Schedule(AGES, AGES, rate=data.rate) if as_rates else data).predict(range(65, 91))
    true_rates = curve(old.age, truth)
    assert ((old.lower < true_rates) & (true_rates < old.upper)).all()
    assert old["median"].sum() == pytest.approx(true_rates.sum(), rel=0.03)


def test_five_year_groups_give_nearly_the_single_year_curve(florida_fit):
    data, starts = florida_fit.schedule, np.arange(0, 81, 5)
    sums = (np.add.reduceat(column, starts) for column in (data.migrants, data.population))
    grouped = converged_fit(rc.Schedule(starts, np.minimum(starts + 4, 80), *sums))
    assert grouped.components == florida_fit.components
    assert grouped.predict()["median"].tolist() == pytest.approx(florida_fit.predict()["median"].tolist(), rel=0.05)


def test_missing_ages_are_estimated_and_marked():
    data = simulate_schedule(FUNDAMENTAL, 2_000_000)
    empty, kept = (AGES >= 20) & (AGES <= 24), (AGES < 50) | (AGES > 52)
    columns = (np.where(empty, np.nan, column)[kept] for column in (data.migrants, data.population))
    fit = converged_fit(rc.Schedule(AGES[kept], AGES[kept], *columns))
    rows = fit.curve[fit.curve.estimated]
    assert rows.age_from.tolist() == [20, 21, 22, 23, 24]
    assert rows["median"].tolist() == pytest.approx(curve(range(20, 25), FUNDAMENTAL), rel=0.05)
    assert ((rows.predictive_lower < rows.lower) & (rows.upper < rows.predictive_upper)).all()
    assert fit.to_dict()["curve"][20]["observed"] is None
    assert fit.predict().query("estimated").age.tolist() == [20, 21, 22, 23, 24, 50, 51, 52]
    assert any("ages 20-24 and 50-52" in notice for notice in fit.notices)


def test_counts_alone_are_a_profile_whatever_the_widths():
    starts = np.r_[0, 1, 5:20:5, 20:30:2, 30:90:10]
    counts = np.add.reduceat(simulate_schedule(FUNDAMENTAL, 5_000_000).migrants, starts)
    fit = converged_fit(rc.Schedule(starts, np.r_[starts[1:] - 1, 90], counts))
    true_shares = curve(AGES, FUNDAMENTAL) / curve(AGES, FUNDAMENTAL).sum()
    assert fit.predict()["median"].tolist() == pytest.approx(true_shares, rel=0.06)
    assert any("age profile" in notice for notice in fit.notices)


def test_auto_leaves_out_what_the_ages_cannot_show():
    data, ages = simulate_schedule(FUNDAMENTAL, 1_000_000), slice(18, 60)
    fit = converged_fit(rc.Schedule(AGES[ages], AGES[ages], data.migrants[ages], data.population[ages]))
    assert fit.components == ["working"]
    assert "cannot show the childhood slope (it needs ages under 15)" in fit.choice


def test_a_curve_with_no_noise_is_recovered():
    fit = converged_fit(rc.Schedule(AGES, AGES, rate=curve(AGES, FUNDAMENTAL)))
    found = dict(fit.parameters[["name", "median"]].to_numpy())
    assert {name: found[name] for name in FUNDAMENTAL} == pytest.approx(FUNDAMENTAL, rel=1e-3)
    assert not fit.warnings
