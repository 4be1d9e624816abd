"""The examples of the rcbayes and DemoTools vignettes, line for line."""

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc

FLORIDA = rc.example("florida")
COUNTS = {"migrants": FLORIDA.migrants, "pop": FLORIDA.population}
ELEVEN = {"pre_working_age": True, "working_age": True, "retirement": True, "post_retirement": False}
SEVEN = {**ELEVEN, "retirement": False}

# pars_df as printed in the vignette "Rogers Castro Migration Models with rcbayes": median, lower, upper
VIGNETTE = {
    "a1": (0.004388728, 4.158378e-04, 0.01106290),
    "a2": (0.058483556, 4.851475e-02, 0.06797684),
    "a3": (0.019955846, 1.158713e-02, 0.02883773),
    "alpha1": (0.751815037, 6.763524e-02, 2.25796406),
    "alpha2": (0.189520468, 1.478663e-01, 0.23777804),
    "alpha3": (0.196011541, 1.130389e-01, 0.35320899),
    "c": (0.020194227, 1.718623e-02, 0.02185859),
    "lambda2": (0.138963085, 1.157654e-01, 0.16919224),
    "lambda3": (0.124622576, 8.611379e-02, 0.19132286),
    "mu2": (24.984743365, 2.308518e01, 26.91274982),
    "mu3": (64.834417626, 6.291426e01, 66.84958398),
}


@pytest.fixture(scope="module")
def result():
    control = {"adapt_delta": 0.8, "max_treedepth": 10}
    return rc.mig_estimate_rc(ages=range(81), **COUNTS, **ELEVEN, chains=4, iter=2000, control=control)


def test_florida_matches_the_vignette(result):
    assert list(result["pars_df"].variable) == list(VIGNETTE)
    for row in result["pars_df"].itertuples():
        median, lower, upper = VIGNETTE[row.variable]
        assert row.median == pytest.approx(median, abs=0.05 * (upper - lower)), row.variable
    assert result["fit_df"]["median"][[0, 23, 61]].tolist() == pytest.approx([0.024459, 0.043040, 0.028641], rel=0.01)


def test_floridas_intervals_match_the_vignette():
    """The lower tail of c is a funnel, where the vignette's 4,000 draws leave an error as large as the tolerance."""
    long = {"iter": 11_000, "warmup": 1000, "control": {"adapt_delta": 0.995}}
    for row in rc.mig_estimate_rc(ages=range(81), **COUNTS, **ELEVEN, **long)["pars_df"].itertuples():
        _, lower, upper = VIGNETTE[row.variable]
        assert (row.lower, row.upper) == pytest.approx((lower, upper), abs=0.15 * (upper - lower)), row.variable


def test_the_results_have_rs_columns(result):
    assert list(result["pars_df"]) == ["variable", "median", "lower", "upper"]
    assert list(result["fit_df"]) == ["age", "data", "median", "lower", "upper", "diff_sq"]
    assert list(result["check_converge"]) == ["mean", "se_mean", "n_eff", "Rhat"]
    assert result["fit_df"].diff_sq[3] == pytest.approx((52 / 2370 - result["fit_df"]["median"][3]) ** 2)
    assert result["check_converge"].loc["mu2", "mean"] == pytest.approx(24.985, abs=0.1)
    assert result["check_converge"].Rhat.max() < 1.01


def test_calculate():
    pars = {"a1": 0.09, "alpha1": 0.1, "a2": 0.2, "alpha2": 0.1, "mu2": 21, "lambda2": 0.4, "a3": 0.02}
    pars |= {"alpha3": 0.25, "mu3": 67, "lambda3": 0.6, "a4": 0.01, "lambda4": 0.01, "c": 0.01}
    by_hand = 0.09 * np.exp(-2.1) + 0.2 / np.e + 0.01 * np.exp(0.21) + 0.01
    assert rc.mig_calculate_rc(ages=range(101), pars=pd.Series(pars))[21] == pytest.approx(by_hand)
    with pytest.raises(rc.InputError, match="working component lacks mu2"):
        rc.mig_calculate_rc([1], {"a2": 0.1, "alpha2": 0.1, "lambda2": 0.4})
    with pytest.raises(rc.InputError, match="Unknown parameter 'C'"):
        rc.mig_calculate_rc([1], {"C": 0.1})


def test_init_follows_the_data():
    starts = rc.init_rc(range(81), **COUNTS, **ELEVEN, nchains=3, seed=1)
    lowest = 45 / 2456
    assert len(starts) == 3
    assert [starts[0][name] for name in ("c", "mu2", "a2")] == pytest.approx([lowest, 23, 104 / 2390 - lowest])
    assert 0 < starts[0]["alpha1"] != starts[1]["alpha1"] < 1


@pytest.mark.filterwarnings("error")
def test_rates_at_fractional_ages_with_starts_and_a_given_sigma():
    ages = np.arange(2.5, 85, 5)[::-1]
    truth = {"a1": 0.02, "alpha1": 0.1, "a2": 0.06, "alpha2": 0.1, "mu2": 25, "lambda2": 0.4, "c": 0.003}
    mx = rc.mig_calculate_rc(ages, truth)
    init = rc.init_rc(ages, mx=mx, **SEVEN, seed=1)
    result = rc.mig_estimate_rc(ages, mx=mx, sigma=0.0001, **SEVEN, init=init)
    assert dict(result["pars_df"][["variable", "median"]].to_numpy()) == pytest.approx(truth, rel=0.01)
    assert result["fit_df"].age.tolist() == ages.tolist()


def test_a_run_that_fails_the_checks_warns():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        result = rc.mig_estimate_rc(range(81), mx=FLORIDA.rate, **SEVEN, iter=30, chains=2)
    assert "sigma" in result["check_converge"].index


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"migrants": FLORIDA.migrants}, "either migrants and pop"),
        ({**COUNTS, "mx": FLORIDA.rate}, "either migrants and pop"),
        ({"mx": FLORIDA.rate[1:]}, "mx has 80 values for 81 ages"),
        ({**COUNTS, "pop": np.r_[5, 0, FLORIDA.population[2:]]}, "Row 2 of pop is 0"),
        ({**COUNTS, "sigma": 0.1}, "sigma belongs to the normal model"),
        ({**COUNTS, **dict.fromkeys(ELEVEN, False)}, "at least one"),
        ({**COUNTS, "control": {"adapt": 0.9}}, "Unknown control 'adapt'"),
        ({**COUNTS, "init": [{"a1": 0.1}]}, "one dict for each of the 4 chains"),
        ({**COUNTS, "init": {"a1": 2}}, "init has a1 = 2"),
    ],
)
def test_rs_checks(arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.mig_estimate_rc(range(81), **{**ELEVEN, **arguments})


def test_two_arrays_after_the_ages_are_counts_and_one_is_ambiguous():
    named = rc.init_rc(range(81), **COUNTS, **ELEVEN, seed=1)
    assert rc.init_rc(range(81), FLORIDA.migrants, FLORIDA.population, **ELEVEN, seed=1) == named
    assert rc.init_rc(range(81), FLORIDA.migrants, pop=FLORIDA.population, **ELEVEN, seed=1) == named
    for function in (rc.mig_estimate_rc, rc.init_rc):
        with pytest.raises(TypeError, match="positional"):
            function(range(81), FLORIDA.rate, **ELEVEN)


@pytest.mark.parametrize(
    ("migrants", "pop", "message"),
    [
        (FLORIDA.rate, FLORIDA.population, "Row 1 of migrants, 0.02.*not a whole number.*mx"),
        (FLORIDA.population, FLORIDA.migrants, "Row 1 of migrants.*more than pop.*swapped"),
    ],
)
def test_counts_that_r_refuses_get_a_warning_at_the_callers_line(migrants, pop, message):
    with pytest.warns(RuntimeWarning, match=message) as caught:
        rc.init_rc(range(81), migrants=migrants, pop=pop, **SEVEN)
    assert caught[0].filename == __file__


def test_rs_help_example_runs_with_one_short_chain_and_has_an_rhat():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        result = rc.mig_estimate_rc(range(81), *COUNTS.values(), **SEVEN, iter=10, chains=1)
    assert np.isfinite(result["check_converge"].to_numpy()).all()


def test_a_curve_may_have_a_negative_baseline():
    assert rc.mig_calculate_rc([0], {"a1": 0.09, "alpha1": 0.1, "c": -0.01}) == pytest.approx([0.08])
