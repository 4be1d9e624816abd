from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import rcbayes_core as rc
from rcbayes_core.analysis.candidates import candidates
from rcbayes_core.analysis.loo import score
from rcbayes_core.api.comparison import rank
from rcbayes_core.fitting.arviz import stats
from rcbayes_core.fitting.estimate import model_for
from tests.analysis.samples import ROUGH, YOUNG, young


def on(schedule, fit, **settings):
    """The same draws, as though they were of other data."""
    settings = replace(fit.settings, **settings)
    return replace(fit, schedule=schedule, settings=settings, model=model_for(schedule, settings))


def test_scores_and_the_error_of_their_difference_are_arvizs(florida_fit):
    fits = {"basic": rc.fit(florida_fit.schedule, components=7), "retirement": florida_fit}
    result = rc.compare_models(fits)
    direct = stats.compare({name: fit.to_arviz() for name, fit in fits.items()}).loc[result.table["model"]]
    table = result.table.set_index("model")
    for name, fit in fits.items():
        assert table["elpd"][name] == pytest.approx(stats.loo(fit.to_arviz()).elpd)
    # Releases of ArviZ differ in their rounding, and in dividing by n or n - 1.
    np.testing.assert_allclose(table["difference_se"], direct["dse"], rtol=0.02)
    assert list(table["standing"]) == ["highest score", "clearly worse"]
    assert (result.suggested, result.verdict.status) == ("retirement", "caution")
    assert result.pairs.iloc[0]["se"] == table["difference_se"]["basic"]


def test_one_fit_is_refitted_and_a_true_model_is_kept():
    result = rc.compare_models(young())
    assert {(len(fit.components), fit.likelihood) for fit in result.fits.values()} == {
        *((2, likelihood) for likelihood in ("poisson", "negative-binomial", "normal")),
        (3, "poisson"),
    }
    assert result.fits[result.suggested] is young()
    assert "no clear difference" in str(result.verdict) and "cannot show the retirement" in str(result.verdict)
    # Raw densities of these rates would lead by 50 × log(3000), about 400.
    normal = result.table.set_index("model").loc["7 parameters (basic), normal"]
    assert -10 < normal["difference"] <= 0


def test_a_normal_model_is_scored_by_the_probability_of_each_count():
    fit = young(likelihood="normal")
    scatter, half = fit.model.scatter(fit.sampled), 0.5 / YOUNG.population
    normal = norm(scatter.rate, scatter.sd)
    weights = 1 / normal.pdf(YOUNG.rate)
    probability = normal.cdf(YOUNG.rate + half) - normal.cdf(YOUNG.rate - half)
    plain = np.log((weights * probability).sum(axis=(0, 1)) / weights.sum(axis=(0, 1)))
    found = score(fit)
    steady = found.pareto_k < 0.3
    assert steady.sum() > 25
    np.testing.assert_allclose(found.of_counts[steady], plain[steady], atol=0.02)


def test_small_fractional_counts_keep_a_normal_model_out_of_the_ranking():
    schedule = rc.Schedule(YOUNG.age_from, YOUNG.age_to, YOUNG.migrants / 37, YOUNG.population / 37)
    result = rc.compare_models([on(schedule, young()), on(schedule, young(likelihood="normal"))])
    assert list(result.table["standing"]) == ["highest score", "not comparable"]
    assert np.isnan(result.table["elpd"][1]) and result.pairs.empty


def test_a_model_that_did_not_converge_is_never_ranked():
    rough = young(sampler=ROUGH)
    result = rc.compare_models({"rough": rough, "sound": young()})
    assert list(result.table["standing"]) == ["highest score", "not converged"]
    assert result.suggested == "sound" and np.isnan(result.table["elpd"][1])
    neither = rc.compare_models([rough, rough])
    assert neither.suggested is None and len(neither.fits) == 2


def test_a_high_pareto_k_names_its_age():
    found = score(young())
    strained = replace(found, pareto_k=np.where(np.arange(50) == 19, 1.2, 0.1))
    result = rank({"one": strained, "two": replace(found, pareto_k=np.zeros(50))})
    assert "age 19 (Pareto k" in str(result.verdict) and list(result.table["high_k"]) == [1, 0]


def test_candidates_cover_the_families_as_far_as_the_data_allow(florida_fit):
    sizes = sorted(int(name.split()[0]) for name in candidates(florida_fit).plans)
    assert sizes == [7, 9, 11, 11, 13, 15]
    rates = on(rc.example("missing-ages"), florida_fit, components=11)
    others = candidates(rates)
    assert {settings.likelihood for settings in others.plans.values()} == {"normal"}
    assert "need counts" in " ".join(others.left_out)


def test_what_cannot_be_compared_is_refused(florida_fit):
    with pytest.raises(rc.InputError, match="different data"):
        rc.compare_models([florida_fit, young()])
    for nothing in ([], [florida_fit], "florida", None):
        with pytest.raises(rc.InputError, match="nothing to compare"):
            rc.compare_models(nothing)
