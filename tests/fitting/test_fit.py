import json
from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.fitting.arviz import stats
from rcbayes_core.fitting.diagnostics import Attempt
from rcbayes_core.fitting.ladder import affordable, next_rung

FLORIDA = rc.example("florida")
SHORT = rc.Sampler(draws=50, ladder=False)


def test_the_seed_alone_decides_the_draws():
    def draws(seed, threads, **more):
        return rc.fit(FLORIDA, components=7, seed=seed, sampler=replace(SHORT, threads=threads), **more).draws["mu2"]

    first, steps = draws(5, 1), []
    assert np.array_equal(first, draws(5, 2, progress=lambda share, step: steps.append((step, share))))
    assert not np.array_equal(first, draws(6, 1))
    shares = [share for step, share in steps if step == "Sampling"]
    assert shares == sorted(shares) and len(set(shares)) > 10 and shares[-1] == 1


def test_the_checks_are_arvizs(florida_fit):
    posterior, found = florida_fit.to_arviz().posterior.to_dataset(), florida_fit.diagnostics
    assert found.max_rhat == pytest.approx(float(stats.rhat(posterior).to_dataarray().max()))
    assert found.min_ess_bulk == pytest.approx(float(stats.ess(posterior).to_dataarray().min()))
    tail = stats.ess(posterior, method="tail", prob=(0.05, 0.95))
    assert found.min_ess_tail == pytest.approx(float(tail.to_dataarray().min()))


@pytest.mark.parametrize(
    "change",
    [{"max_rhat": 1.01}, {"max_rhat": np.nan}, {"min_ess_bulk": 399.9}, {"min_ess_tail": np.nan}, {"divergences": 1}],
)
def test_any_one_failed_check_is_a_failure(change):
    sound = Attempt(4, 1000, 300, 0.95, 10, max_rhat=1.0099, min_ess_bulk=400, min_ess_tail=400, divergences=0)
    assert not sound.failures
    assert len(replace(sound, **change).failures) == 1


def test_an_unconverged_fit_says_so_first():
    fit = rc.fit(FLORIDA, components=7, sampler=SHORT)
    assert not fit.converged and "NOT CONVERGED" in repr(fit)
    assert fit.notices[0].startswith("The fit did not converge")


def test_the_ladder_gets_stricter_and_longer_each_time():
    history = rc.fit(FLORIDA, components=7, sampler=rc.Sampler(draws=60)).diagnostics.history
    assert [attempt.adapt_delta for attempt in history][:2] == [0.95, 0.99]
    assert history[1].draws >= 90
    diverged = Attempt(4, 1500, 300, 0.99, 10, max_rhat=1.0, min_ess_bulk=900, min_ess_tail=900, divergences=2)
    assert next_rung(rc.Sampler(), diverged) == rc.Sampler(adapt_delta=0.998, draws=2250)
    too_short = replace(diverged, divergences=0, min_ess_tail=300)
    assert next_rung(rc.Sampler(), too_short) == rc.Sampler(adapt_delta=0.99, draws=4000)


def test_to_dict_is_strict_json_with_the_promised_fields(florida_fit):
    found = json.loads(json.dumps(florida_fit.to_dict(), allow_nan=False))
    assert {"converged", "components", "likelihood", "seconds", "notices"} <= set(found)
    assert {"max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "attempts"} <= set(found["diagnostics"])
    mu2 = dict(
        zip(("median", "lower", "upper"), np.quantile(florida_fit.draws["mu2"], [0.5, 0.025, 0.975]), strict=True)
    )
    assert found["parameters"][4] == pytest.approx({"name": "mu2", **mu2})
    first = found["curve"][0]
    assert (first["age_from"], first["age_to"], first["observed"]) == (0, 0, pytest.approx(49 / 2028))
    assert first["predictive_lower"] < first["lower"] < first["median"] < first["upper"] < first["predictive_upper"]


def test_changing_a_table_does_not_change_the_fit(florida_fit):
    table = florida_fit.curve
    table["median"] = 0.0
    assert florida_fit.curve["median"].min() > 0


def first_rows(count):
    return rc.Schedule(*(getattr(FLORIDA, name)[:count] for name in ("age_from", "age_to", "migrants", "population")))


@pytest.mark.parametrize(
    ("schedule", "settings", "message"),
    [
        (replace(FLORIDA, migrants=np.zeros(81)), {}, "column migrants is zero"),
        (first_rows(3), {}, "values in 3 rows, fewer than the curve's 7 parameters"),
        (first_rows(12), {"components": 13}, "values in 12 rows, fewer than the curve's 13"),
        (first_rows(40), {"components": 11, "priors": "rcbayes"}, "prior on mu3.*outside its range of 0 to 39"),
        (rc.example("missing-ages"), {"likelihood": "poisson"}, "needs counts"),
        (FLORIDA, {"likelihood": "poisson", "sigma": 0.1}, "sigma belongs to the normal"),
        (FLORIDA, {"sigma": float("nan")}, "sigma is nan"),
        (FLORIDA, {"likelihood": "gauss"}, "Unknown likelihood 'gauss'. Choose from: auto, poisson"),
        (FLORIDA, {"priors": "flat"}, "Unknown priors 'flat'. Choose from: default"),
        (FLORIDA, {"components": []}, "No component"),
        (FLORIDA, {"engine": "jags"}, "Unknown engine"),
        (FLORIDA, {"seed": -1}, "seed is -1"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_remedy(schedule, settings, message):
    with pytest.raises(rc.InputError, match=message):
        rc.fit(schedule, **settings)


def test_a_retry_is_cut_to_the_budget_or_not_made():
    diverged = Attempt(4, 1000, 300, 0.95, 10, max_rhat=1.002, min_ess_bulk=900, min_ess_tail=800, divergences=3)
    short = replace(diverged, min_ess_tail=200, divergences=0)
    plans = {last: next_rung(rc.Sampler(), last) for last in (diverged, short)}
    assert affordable(plans[diverged], diverged, 15, 10**6).draws == 1000 < plans[diverged].draws
    assert affordable(plans[short], short, 15, 10**6).draws == plans[short].draws == 4000
    assert 1000 < affordable(plans[short], short, 15, 250_000).draws < 4000
    assert affordable(plans[short], short, 15, 100_000) is None
