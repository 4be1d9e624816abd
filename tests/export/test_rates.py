import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rcbayes_core as rc
from rcbayes_core.data.grids import age_grid
from rcbayes_core.summaries.rates import component_shares
from rcbayes_core.summaries.spread import apportion
from tests.export.samples import by_formula, rates_by_formula


@pytest.mark.parametrize(
    ("groups", "labels"),
    [
        (30, "0-29 30-59 60-80"),
        ("0 – 14, 15 to 64; 65 +", "0-14 15-64 65+"),
        ("0\n1-4\n5\n15+", "0 1-4 5-14 15+"),
        (np.arange(0.0, 15, 5), "0-4 5-9 10-14"),
        (range(98, 101), "98 99 100"),
        (["20-24", "60-64"], "20-24 60-64"),
        ([23], "23"),
    ],
)
def test_age_groups_as_people_give_them(groups, labels):
    assert age_grid(groups, rc.example("florida")).labels == labels.split()


def test_a_width_ends_open_where_the_data_do():
    assert age_grid(50, rc.example("five-year-groups")).labels == ["0-49", "50-99", "100+"]


@pytest.mark.parametrize(
    ("groups", "reason"),
    [
        ("0-5, 5-10", "5-10 does not come after 0-5"),
        ("65+, 70-74", "does not come after 65+"),
        ("10, 5", "does not come after"),
        ("0, 15, 65", "Write 65"),
        ("9-5", "does not run upward"),
        ("0-200", "between 0 and 130"),
        ("140+", "between 0 and 130"),
        ([0, 2.5], "'2.5' is not an age group"),
        ([0, -5], "'-5' is not an age group"),
        ("", "No age group"),
        (0, "whole number of years"),
        (2.5, "whole number of years"),
    ],
)
def test_groups_that_could_be_misread_are_refused(groups, reason):
    with pytest.raises(rc.InputError, match=reason):
        age_grid(groups, rc.example("florida"))


def test_a_groups_rate_is_averaged_on_each_draw(florida_fit):
    draws = rates_by_formula(florida_fit, range(15, 25)).mean(axis=1)
    table = florida_fit.group_rates("15-24, 80-84")
    assert table.loc[0, ["lower", "median", "upper"]].tolist() == pytest.approx(np.quantile(draws, [0.025, 0.5, 0.975]))
    assert table["estimated"].tolist() == [False, True]


def test_the_datas_groups_and_single_years_agree_with_the_fit(odd_fit):
    columns = ["median", "lower", "upper", "estimated"]
    pd.testing.assert_frame_equal(odd_fit.group_rates()[columns], odd_fit.curve[columns])
    pd.testing.assert_frame_equal(odd_fit.group_rates(range(101))[columns], odd_fit.predict()[columns])


def test_the_components_add_up_to_the_curve(florida_fit):
    table = florida_fit.component_rates()
    assert list(table["component"].unique()) == [*florida_fit.components, "baseline"]
    whole = by_formula(florida_fit.values, range(81))
    assert table.groupby("age_from")["mean"].sum().to_numpy() == pytest.approx(whole.mean(axis=0))
    baseline = np.median(81 * florida_fit.values["c"] / whole.sum(axis=1))
    assert component_shares(florida_fit)["median"].iloc[-1] == pytest.approx(baseline)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(0, 1e12), st.lists(st.just(0.0) | st.floats(1e-12, 1), min_size=1, max_size=131).filter(any))
def test_parts_sum_exactly_in_any_order_and_stay_in_proportion(total, weights):
    shares = np.array(weights) / sum(weights)
    parts = apportion(total, shares)
    assert parts.sum() == sum(parts[::-1].tolist()) == math.fsum(parts) == total and (parts >= 0).all()
    assert parts == pytest.approx(total * shares, abs=total * 1e-13 + 1e-300)
    whole = apportion(int(total), shares, whole=True)
    assert whole.sum() == int(total) and (np.abs(whole - int(total) * shares) < 1).all()


@pytest.mark.parametrize("population", [None, "data"])
def test_a_spread_follows_rate_times_population(florida_fit, population):
    moves = rates_by_formula(florida_fit, range(81)) * (florida_fit.schedule.population if population else 1)
    young = 1000.5 * moves[:, :30].sum(axis=1) / moves.sum(axis=1)
    table = florida_fit.spread(1000.5, "0-29, 30-80", population=population)
    expected = [young.mean(), *np.quantile(young, [0.025, 0.975])]
    assert table.loc[0, ["migrants", "lower", "upper"]].tolist() == pytest.approx(expected)
    assert table["migrants"].sum() == 1000.5


def test_the_datas_own_total_is_spread_as_the_data_are(florida_fit):
    observed = florida_fit.schedule.migrants
    table = florida_fit.spread(observed.sum(), 20, population="data", whole=True)
    assert table["migrants"].sum() == observed.sum() and table["migrants"].dtype.kind == "i"
    assert table["migrants"][:4].tolist() == pytest.approx(observed[:80].reshape(4, 20).sum(axis=1), rel=0.03)


def test_a_population_may_be_a_list_or_a_table_and_is_graduated(florida_fit):
    listed = florida_fit.spread(500, "0-19, 20-39, 40+", population=[100, 100, 50])
    frame = pd.DataFrame({"age": ["0-19", "20-39", "40+"], "population": [100, 100, 50]})
    for table in (frame, io.BytesIO(frame.to_csv(index=False).encode())):
        pd.testing.assert_frame_equal(florida_fit.spread(500, "0-19, 20-39, 40+", population=table), listed)
    single = florida_fit.spread(500, 1, population=frame)["population"]
    assert single[20:40].sum() == pytest.approx(100) and single[40] / single[39] > 0.9


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"total": -5}, "cannot be negative"),
        ({"total": math.nan}, "Give a number"),
        ({"total": "100"}, "Give a number"),
        ({"total": 10.5, "whole": True}, "Round it"),
        ({"population": [1, 2]}, "2 values for 81 age groups"),
        ({"groups": 50, "population": [1, -2]}, "age 50-80 is -2"),
        ({"groups": 50, "population": [1, None]}, "no figure for ages 50-80"),
        ({"groups": 50, "population": [0, 0]}, "zero at all"),
        ({"groups": "0-79, 80-84", "population": "data"}, "no figure for ages 81-84"),
        ({"groups": "0-84, 85+", "population": "data"}, "no figure for ages 81-85"),
        ({"population": rc.example("missing-ages")}, "have no population"),
        ({"population": pd.DataFrame({"age": [0, 1, 2, 3, 3], "population": [5, 6, 7, 8, 9]})}, "repeats"),
    ],
)
def test_a_spread_that_would_mislead_is_refused(florida_fit, arguments, reason):
    with pytest.raises(rc.InputError, match=reason):
        florida_fit.spread(**{"total": 100, **arguments})


def test_an_age_profile_is_not_multiplied_by_a_population_twice(odd_fit):
    profile = replace(odd_fit, schedule=replace(odd_fit.schedule, population=None))
    with pytest.raises(rc.InputError, match="already reflects"):
        profile.spread(100, population=np.ones(18))
