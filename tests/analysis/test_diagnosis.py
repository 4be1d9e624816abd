from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.analysis.convergence import worst_first
from rcbayes_core.figures import chains
from rcbayes_core.figures.checks import coverage_figure
from rcbayes_core.fitting.arviz import stats
from rcbayes_core.fitting.diagnostics import Diagnostics
from tests.analysis.samples import ROUGH, failing, spiked, young


def remedies(fit):
    return {remedy.label: remedy.settings for remedy in rc.diagnose(fit).remedies}


@pytest.mark.parametrize("sound", [True, False])
def test_the_tables_are_what_arviz_gives_on_the_draws(florida_fit, sound):
    fit = florida_fit if sound else failing()
    checks, tree = rc.diagnose(fit), fit.to_arviz()
    direct = {
        "rhat": stats.rhat(tree),
        "ess_bulk": stats.ess(tree, method="bulk"),
        "ess_tail": stats.ess(tree, method="tail", prob=(0.05, 0.95)),
        "mcse_mean": stats.mcse(tree, method="mean"),
        "mcse_median": stats.mcse(tree, method="median"),
    }
    table = checks.parameters
    assert list(table["name"]) == list(tree["posterior"].data_vars)
    for column, values in direct.items():
        np.testing.assert_allclose(table[column], [float(values[name]) for name in table["name"]], rtol=1e-9)
    np.testing.assert_allclose(checks.chains["bfmi"], stats.bfmi(tree)["energy"])
    assert checks.chains["divergences"].sum() == fit.diagnostics.divergences
    assert table["passed"].all() == sound
    assert table["rhat"].max() == checks.attempts["max_rhat"].iloc[-1]


def test_a_true_model_is_trusted_and_its_residuals_are_anscombes():
    fit = young()
    checks = rc.diagnose(fit)
    assert (checks.verdict.status, checks.remedies) == ("good", ())
    assert "at no age by a clear margin" in checks.curve.details[-1]
    counts, expected = fit.schedule.migrants, fit.curve["median"] * fit.schedule.population
    anscombe = 1.5 * (counts ** (2 / 3) - expected ** (2 / 3)) / expected ** (1 / 6)
    np.testing.assert_allclose(checks.residuals["residual"], anscombe)
    assert checks.coverage >= 0.9


def test_counts_smoother_than_chance_are_pointed_out(florida_fit):
    assert "smoothed" in str(rc.diagnose(florida_fit).curve)


def test_the_unconverged_example_fails_and_its_remedy_mends_it():
    fit = failing()
    checks = rc.diagnose(fit)
    assert fit.diagnostics.max_rhat > 1.1
    assert (checks.verdict.status, checks.sampler.status, checks.curve.status) == ("bad", "bad", "unknown")
    mended = rc.fit(fit.schedule, **checks.remedies[0].settings.as_arguments())
    assert rc.diagnose(mended).sampler.status == "good"
    assert (mended.components, mended.settings.priors) == (fit.components, fit.settings.priors)


def test_a_converged_misfit_is_kept_apart_and_its_remedies_mend_it():
    fit = spiked()
    checks = rc.diagnose(fit)
    assert (checks.verdict.status, checks.sampler.status, checks.curve.status) == ("caution", "good", "caution")
    missed = checks.residuals["age_from"][checks.residuals["outside"]]
    assert 18 in set(missed) and checks.coverage == 1 - len(missed) / 50 < 0.8
    assert list(coverage_figure(fit, checks.residuals).data[-1].x) == list(missed)
    offered = remedies(fit)
    assert offered["Allow departures from the curve"].departures is True
    both = replace(offered["Add a student peak"], likelihood=offered["Allow overdispersion"].likelihood)
    mended = rc.diagnose(rc.fit(fit.schedule, **both.as_arguments()))
    assert mended.coverage >= 0.9 and not mended.residuals["outside"][17:21].any()
    assert not {"Add a student peak", "Allow overdispersion"} & {remedy.label for remedy in mended.remedies}


def test_when_the_standard_sampler_fails_the_model_and_the_length_are_questioned():
    fit = failing()
    offered = remedies(replace(fit, settings=replace(fit.settings, sampler=rc.Sampler())))
    assert offered["Drop the retirement component"].components == ("pre_working", "working")
    assert offered["Use the default priors"].priors == rc.get_priors("default")
    assert list(offered)[-1] == "Run longer"


def test_a_stray_divergence_asks_first_for_a_longer_and_more_careful_run(florida_fit):
    last = replace(florida_fit.diagnostics.history[-1], divergences=1)
    label, settings = next(iter(remedies(replace(florida_fit, diagnostics=Diagnostics((last,)))).items()))
    assert (label, settings.sampler.draws) == ("Run longer", 2 * last.draws)
    assert settings.sampler.adapt_delta >= 0.99


def test_a_check_that_cannot_be_made_fails(florida_fit):
    stuck = replace(florida_fit, sampled={name: np.full_like(x, x[0, 0]) for name, x in florida_fit.sampled.items()})
    checks = rc.diagnose(stuck).parameters
    assert checks["rhat"].isna().all() and not checks["passed"].any()


def test_one_short_chain_has_an_rhat_and_is_offered_four():
    checks = rc.diagnose(young(sampler=replace(ROUGH, chains=1)))
    assert checks.parameters["rhat"].notna().all() and checks.verdict.status == "bad"
    assert checks.remedies[0].settings.sampler.chains == 4


def test_the_plots_are_thinned_but_keep_rare_divergences(florida_fit):
    names = worst_first(rc.diagnose(florida_fit).parameters)[:2]
    assert max(len(trace.x) for trace in chains.trace_figure(florida_fit, names).data) <= chains.TRACE_POINTS
    diverging = np.zeros_like(florida_fit.statistics["diverging"])
    diverging[2, 7] = 1
    fit = replace(florida_fit, statistics={**florida_fit.statistics, "diverging": diverging})
    draws, crosses = chains.pair_figure(fit, names).data
    assert len(draws.x) <= chains.PAIR_POINTS
    assert [*crosses.x, *crosses.y] == pytest.approx([fit.draws[name][2, 7] for name in names])


def test_the_rank_plot_tells_mixed_chains_from_stuck_ones(florida_fit):
    def largest_share(fit):
        return max(trace.y.max() for trace in chains.rank_figure(fit, ["a2", "c"]).data)

    assert largest_share(florida_fit) < 0.5 and largest_share(failing()) > 0.9
