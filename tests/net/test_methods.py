"""The splits, the two methods that need no sampling, and the validation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.api.net import fit_net
from rcbayes_core.errors import InputError
from rcbayes_core.net.panel import read_panel
from rcbayes_core.net.split import Split
from rcbayes_core.net.validation import errors_of, flow_errors
from tests.net.samples import AGES, coefficients, model_schedule, net_only, simulated_panel


def test_the_splits_follow_equations_11_and_18():
    assert np.allclose(Split(0.07).flows([200, -200], 1000, 10, "A"), [[800, 600], [600, 800]])
    inflow, outflow = Split(0.06, 0.5, 0.02).flows([100, -1000, 2000], 1000, 10, "A")
    assert np.allclose(inflow, [650, 200, 2200]) and np.allclose(outflow, [550, 1200, 200])


def test_the_deterministic_method_follows_equations_14_15_24_and_25(panel):
    area, model = panel.areas["East"], model_schedule(AGES)
    net, people = area.net.sum(axis=1), area.population.sum(axis=1)
    inflow, outflow = 0.35 * people + net / 2, 0.35 * people - net / 2
    ratio = np.mean([(total * model + area.net.mean(axis=0) / 2) / total / model for total in inflow], axis=0)
    expected = np.outer(inflow, model * ratio / (model @ ratio)) - np.outer(outflow, model / ratio / sum(model / ratio))
    for method, wanted in (("deterministic", expected), ("basic", np.outer(net, model))):
        assert np.allclose(fit_net(panel, method=method).areas["East"].table["net_migrants"], wanted.ravel())


@pytest.mark.parametrize(
    ("method", "held_out", "mae", "rmse"),
    [
        ("basic", False, 779.7, 2471.5),
        ("deterministic", False, 403.1, 1211.3),
        ("deterministic", True, 698.5, None),
        ("recent", True, 583.8, None),
    ],
)
def test_washington_matches_a_literal_implementation(washington, method, held_out, mae, rmse):
    fit = fit_net(washington, method=method, hold_out_last=held_out)
    assert len(fit.areas) == 39 and round(fit.validation["mae"], 1) == mae
    assert rmse is None or round(fit.validation["rmse"], 1) == rmse
    if method == "deterministic":
        assert "75+" in fit.areas["San Juan"].notices[0] and "75+" in fit.areas["Pacific"].notices[0]


@pytest.fixture(scope="module")
def washington(shared):
    return read_panel(shared / "data" / "panels" / "washington-counties.csv")


def test_a_negative_ratio_is_held_up_and_told():
    rows = net_only()
    rows.loc[(rows["area"] == "East") & (rows["age"] == "80+"), "net_migrants"] = -400
    east = fit_net(rows, method="deterministic").areas["East"]
    assert "at age 80+" in east.notices[0] and (east.table[["implied_in", "implied_out"]] > 0).all(axis=None)


def test_a_rate_that_is_too_small_names_the_area_and_a_rate_that_works():
    rows = net_only()
    rows.loc[rows["area"] == "South", "net_migrants"] -= 2000
    fit = fit_net(rows, method="deterministic")
    assert list(fit.areas) == ["North", "East"] and "South: the migration rate m of 0.07" in fit.errors["South"]
    enough = float(fit.errors["South"].split("Raise m to ")[1].split()[0])
    assert not fit_net(rows, method="deterministic", m=enough).errors
    assert fit_net(rows, method="deterministic", m=enough - 0.001).errors


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (coefficients(["North", "east"]), "South has no coefficients. Add a row"),
        (coefficients(["North", "East", "South", "South"]), "South has several rows of coefficients"),
        (coefficients(b0=[0.07, 7, 0.07]), "row 3, column b0: the rate is 7"),
        (coefficients(retirement_in=[1, 1, 0], retirement_out=[0, 1, 0]), "only one flow can have a retirement hump"),
    ],
)
def test_bad_coefficients_cost_only_their_own_area(panel, table, message):
    fit = fit_net(panel, method="deterministic", coefficients=table)
    assert list(fit.areas) == ["North", "East"] and message in fit.errors["South"]
    assert fit.areas["East"].split == Split(0.07, 0.6, 0.02)


def test_the_mixed_model_recovers_the_coefficients_and_never_sees_the_held_out_period():
    rates = [0.04, 0.06, 0.08, 0.1]
    rows = simulated_panel("ABCD", range(1980, 2020, 5), b0=rates, v=50).drop(columns="expected")
    options = {"method": "deterministic", "split": "mixed-effects", "hold_out_last": True}
    fit = fit_net(rows, **options)
    splits = [area.split for area in fit.areas.values()]
    assert [split.b0 for split in splits] == pytest.approx(rates, abs=0.001)
    assert splits[0].b1 == pytest.approx(0.6, abs=0.02)
    assert flow_errors(fit.table)["in"]["total"] < 1

    rows.loc[rows["period"] == 2015, ["in_migrants", "net_migrants"]] *= 3
    other = fit_net(rows, **options)
    assert [area.split for area in other.areas.values()] == splits
    assert np.array_equal(other.areas["A"].pattern.inflow, fit.areas["A"].pattern.inflow)


def test_one_area_with_true_flows_gets_its_own_mean_rate():
    rows = simulated_panel(["Alone"], b0=[0.05]).drop(columns="expected")
    fit = fit_net(rows, method="deterministic", split="mixed-effects")
    assert fit.areas["Alone"].split.b0 == pytest.approx(0.05, abs=0.002) and "too few" in " ".join(fit.notices)


def test_errors_and_coverage_on_counts_and_on_rates():
    fitted = np.array([3.0, 0, 9])
    table = pd.DataFrame({"observed": [0, 4, 9], "net_migrants": fitted, "population": [100, 200, 0]})
    table = table.assign(lower_80=fitted - 1, upper_80=fitted + 1, lower_95=fitted - 3.5, upper_95=fitted + 3.5)
    assert list(errors_of(table).values()) == pytest.approx([7 / 3, (25 / 3) ** 0.5, -1 / 3, 100 / 3, 200 / 3])
    assert list(errors_of(table, "rates").values()) == pytest.approx([2.5, 6.5**0.5, 0.5, 0, 50])


def test_errors_by_age_average_to_the_whole(panel):
    fit = fit_net(panel, method="deterministic", hold_out_last=True)
    by_age = fit.validation_table(by_age=True).query("sample == 'held out' and scale == 'counts'")
    assert by_age["age_from"].tolist() == list(AGES) and by_age["mae"].mean() == pytest.approx(fit.validation["mae"])
    assert set(fit.table["period"][fit.table["held_out"]]) == {"2015"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "Choose from: basic, deterministic, recent, bayesian"),
        ({"period_years": 0}, "length of a period is 0"),
        ({"m": float("nan")}, "rate m is nan"),
        ({"m": 0.1, "coefficients": coefficients()}, "take no coefficients"),
        ({"split": "mixed-effects"}, "needs coefficients, or true flows"),
        ({"m": 0.0001}, "(?s)North: the migration rate.*South: the migration rate"),
    ],
)
def test_bad_settings_are_refused(panel, options, message):
    with pytest.raises(InputError, match=message):
        fit_net(panel, **{"method": "deterministic", **options})


def test_a_fit_with_a_failed_area_has_not_converged():
    whole = rc.fit_net(rc.example_panel(), method="deterministic")
    assert whole.converged
    assert not replace(whole, errors={"Lost": "Lost: it has no rows."}).converged
