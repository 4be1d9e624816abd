from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import rcbayes_core as rc
from rcbayes_core.figures.curves import fit_figure
from rcbayes_core.fitting.latent import laplace
from rcbayes_core.fitting.remarks import PROFILE_CAVEAT
from rcbayes_core.model.curve import curve
from rcbayes_core.model.likelihoods import Counts
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.wording import sentences, tables

AGES = np.arange(90)
EXACT = curve(AGES, STANDARD_SCHEDULES["Fundamental"])


def bump(age, years):
    return np.exp(-0.5 * ((AGES - age) / years) ** 2)


TRUTH = EXACT * np.where(AGES == 0, 0.6, 1) * (1 + 0.25 * bump(33, 4) - 0.2 * bump(17, 1.5) - 0.3 * bump(89, 9))
"""No Rogers-Castro curve: a dip for infants, a shoulder, a step, and a fall in old age."""


def sample(truth=TRUTH, people=200_000, width=1, seed=1):
    moves = np.random.default_rng(seed).poisson(truth * people).reshape(-1, width).sum(axis=1)
    return rc.Schedule(AGES[::width], AGES[::width] + width - 1, moves, np.full(len(moves), people * width))


def score(table):
    held = (table["lower"] <= TRUTH) & (table["upper"] >= TRUTH)
    return np.abs(table["median"] - TRUTH).mean() / TRUTH.mean(), held.mean()


@pytest.fixture(scope="module")
def fit():
    return rc.fit(sample(), components=7)


def test_laplace_matches_quadrature_for_a_group_of_two_ages():
    mean, covariance, weights = np.log([0.02, 0.03]), np.array([[0.09, 0.03], [0.03, 0.04]]), np.array([[0.5, 0.5]])
    found = laplace(np.array([0.035]), weights, lambda rates: Counts(rates, np.array([8000.0])), mean, covariance, mean)
    grid = mean + np.stack(np.meshgrid(*[np.arange(-1.5, 1.5, 0.01)] * 2), axis=-1).reshape(-1, 2)
    log_joint = stats.multivariate_normal(mean, covariance).logpdf(grid)
    log_joint += stats.poisson.logpmf(280, 8000 * np.exp(grid).mean(axis=1))
    assert found.log_evidence == pytest.approx(logsumexp(log_joint) + 2 * np.log(0.01), abs=0.1)
    rng, mass = np.random.default_rng(1), np.exp(log_joint - logsumexp(log_joint))
    draws = found.condition(rng.multivariate_normal(mean, covariance, 20_000), covariance, rng)
    assert draws.mean(axis=0) == pytest.approx(mass @ grid, abs=0.02)
    assert np.cov(draws.T) == pytest.approx(np.cov(grid.T, aweights=mass), rel=0.15)  # scoring flattens the sum


def test_the_rates_beat_both_the_curve_and_the_raw_rates_and_their_band_holds_the_truth(fit):
    (error, held), (curve_error, curve_held) = score(fit.predict()), score(fit.model_curve())
    assert error < np.abs(fit.schedule.rate - TRUTH).mean() / TRUTH.mean() and error < curve_error / 2
    assert held > 0.9 > curve_held


def test_without_departures_the_fit_is_the_curve_alone(fit):
    alone = rc.fit(sample(), components=7, departures=False)
    pd.testing.assert_frame_equal(alone.predict().drop(columns="estimated"), fit.model_curve())
    pd.testing.assert_frame_equal(alone.parameters, fit.parameters)
    assert rc.diagnose(alone).verdict.status == "caution" and rc.diagnose(fit).verdict.status == "good"
    assert "Dyrting" in sentences.references(fit)[1] and "departure" not in sentences.methods(alone)
    assert "Rogers-Castro curve" in {trace.name for trace in fit_figure(fit).data} - {
        trace.name for trace in fit_figure(alone).data
    }


def test_the_indices_of_levels_are_the_rates_and_the_ratios_are_the_curves(fit):
    found = fit.indices.set_index("name")
    assert found["lower"]["gmr"] < TRUTH.sum() < found["upper"]["gmr"]
    assert found["median"]["peak_rate"] == pytest.approx(TRUTH.max(), rel=0.02)
    assert found["median"]["labour_dominance"] == pytest.approx(np.median(fit.values["a2"] / fit.values["a1"]))


def test_auto_is_off_under_the_published_priors_and_a_bad_value_is_refused():
    settings = {"components": 7, "sampler": rc.Sampler(chains=1, draws=20, warmup=20, ladder=False)}
    assert rc.fit(sample(people=2000), priors="rcbayes", **settings).departures is None
    assert rc.fit(sample(people=2000), priors="rcbayes", departures=True, **settings).departures is not None
    with pytest.raises(rc.InputError, match="departures"):
        rc.fit(sample(), departures="perhaps")


def test_single_years_add_back_to_large_groups_with_an_open_end():
    data = sample(width=5)
    fit = rc.fit(replace(data, age_to=np.r_[data.age_to[:-1], np.nan]), components=7)
    closed = fit.predict(AGES[:85])["median"].to_numpy().reshape(-1, 5).mean(axis=1)
    assert closed == pytest.approx(data.rate[:-1], rel=0.02)
    assert fit.curve["median"].iloc[-1] == pytest.approx(data.rate[-1], rel=0.04)
    assert score(fit.predict(AGES))[1] > 0.85


def test_counts_alone_and_weighted_counts_get_departures(fit):
    data = fit.schedule
    profile = rc.fit(rc.Schedule(AGES, AGES, data.migrants), components=7).predict() * TRUTH.sum()
    weighted = rc.Schedule(AGES, AGES, data.migrants * 50, data.population * 50, weight=np.full(90, 50))
    for error, held in (score(profile), score(rc.fit(weighted, components=7).predict())):
        assert error < 0.015 and held > 0.9


def test_rates_alone_get_departures():
    """Their noise is told from the departures by its roughness alone, so one sample's coverage varies widely."""
    samples = [rc.Schedule(AGES, AGES, rate=sample(seed=seed).rate) for seed in range(4)]
    error, held = np.mean([score(rc.fit(data, components=7).predict()) for data in samples], axis=0)
    assert error < 0.012 and held > 0.8


def test_the_band_widens_over_missing_ages_and_still_holds_the_truth(fit):
    gap = (AGES >= 40) & (AGES < 50)
    table = rc.fit(replace(fit.schedule, migrants=np.where(gap, np.nan, fit.schedule.migrants)), components=7).predict()
    assert ((table["lower"] < TRUTH) & (table["upper"] > TRUTH))[gap].all()
    assert (table["upper"] - table["lower"])[45] > 2 * (fit.curve["upper"] - fit.curve["lower"])[45]


def test_a_shoulder_is_no_retirement_peak():
    falling = np.where(AGES > 40, np.minimum.accumulate((EXACT * (1 + 0.8 * bump(50, 8)))[25:])[AGES - 25], 0)
    data = sample(np.where(AGES > 40, falling * np.exp(-0.01 * (AGES - 40)), EXACT * (1 + 0.8 * bump(50, 8))))
    assert "retirement" in rc.fit(data, departures=False).components
    chosen, forced = rc.fit(data), rc.fit(data, components=11)
    assert "retirement" not in chosen.components and "retirement hump is left out" in chosen.choice
    assert all(fit.indices.set_index("name")["share"]["retirement_age"] == 0 for fit in (chosen, forced))
    assert any("do not clearly rise" in notice for notice in forced.notices)


def test_a_real_peak_is_claimed_and_counts_alone_get_their_caveat():
    fit = rc.fit(rc.Schedule(AGES, AGES, sample(EXACT + 0.004 * bump(64, 3)).migrants))
    assert fit.indices.set_index("name")["median"]["retirement_age"] == pytest.approx(63.7, abs=1)
    assert PROFILE_CAVEAT in fit.notices
    assert PROFILE_CAVEAT in tables.indices(fit).set_index("Index")["Meaning"]["Retirement peak age"]


def test_germanys_emigrants_get_no_retirement_peak(shared):
    pattern = pd.read_csv(shared / "data" / "patterns.csv").query("pattern == 'emigration-DE'")
    fit = rc.fit(rc.Schedule(pattern["age"], pattern["age"], (pattern["rate"] * 150_000).round()))
    assert "retirement" not in fit.components and fit.indices.set_index("name")["share"]["retirement_age"] == 0


def test_victorias_rates_agree_with_p_topals(shared):
    table = pd.read_csv(shared / "reference" / "osier-victoria.csv").dropna(subset="probability")
    fit = rc.fit(
        rc.Schedule(table["age"], table["age"], table["probability"] * table["population"], table["population"])
    )
    gap = np.abs(fit.curve["median"] - table["p_topals"]).mean()
    assert gap < 0.03 * table["p_topals"].mean() and gap < np.abs(table["rogers_castro"] - table["p_topals"]).mean()
