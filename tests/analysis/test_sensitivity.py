import re
from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.analysis import influence, prior_preview
from rcbayes_core.analysis.loo import score
from rcbayes_core.analysis.prior_variants import in_family, named_sets, wider_and_narrower
from rcbayes_core.analysis.sensitivity import ALONE, prior_quantities, refit_plans
from rcbayes_core.api.sensitivity import measure
from rcbayes_core.figures.checks import overlay_figure
from rcbayes_core.fitting.arviz import base, stats
from rcbayes_core.model.forms import from_peaks, to_peaks
from rcbayes_core.model.parameters import FAMILIES
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.priors import ARGUMENTS, BoundedPrior
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.wording.influence import describe_learning, describe_scaling
from tests.analysis.samples import ROUGH, failing, young
from tests.areas.samples import pooled

LATE_PEAK = rc.get_priors({"peak2": rc.Prior("normal", 25, 0.1)})
"""Sharp, and wrong: the true peak is at 23.3."""


def test_a_sharp_wrong_prior_moves_the_curve_out_of_its_band():
    fit = young(departures=False)
    result = rc.prior_sensitivity(fit, LATE_PEAK)
    assert result.verdict.answer.startswith("The priors matter:")
    refit, first = result.fits["custom"], fit.predict()
    assert (refit.components, refit.likelihood) == (fit.components, fit.likelihood)
    second = refit.predict()["median"]
    np.testing.assert_allclose(result.curve["change"], second - first["median"])
    outside = (second < first["lower"]) | (second > first["upper"])
    assert outside.any() and list(result.curve["shift"].abs() > 1) == list(outside)
    moves = result.parameters.set_index("name")
    assert moves["shift"]["mu2"] > 1 and moves["beyond_noise"]["mu2"]
    row = result.table.iloc[0]
    assert row["relative_change"] == pytest.approx(second[row["age"]] / first["median"][row["age"]] - 1)
    assert f"at age {row['age']}, by {row['relative_change']:+.1%}" in repr(result)


def test_departures_undo_a_wrong_prior_in_the_rates_and_not_in_the_parameters():
    result = rc.prior_sensitivity(young(), LATE_PEAK)
    assert result.verdict.answer == "The rates hardly depend on the priors, though some parameters do."
    assert result.parameters.set_index("name")["shift"]["mu2"] > 1
    assert "“Working age: age of the peak”" in result.verdict.details[-1]
    assert not re.search("mu2|peak2|Monte Carlo", repr(result))


def test_a_fits_parameters_give_back_the_quantities_that_its_priors_are_on():
    values = {**STANDARD_SCHEDULES["Opening curve of R's explorer"], "lambda4": 0.02}
    peaks = to_peaks(values, FAMILIES[13], 0.05)
    assert from_peaks(peaks, FAMILIES[13], 0.05) == pytest.approx(values)
    for name, draws in prior_quantities(young(), young()).items():
        np.testing.assert_allclose(draws, young().sampled[name])


def test_another_seed_is_noise_of_the_size_that_is_claimed():
    result = measure(young(), {"again": young(seed=2)})
    assert result.verdict.status == "good"
    assert result.curve["beyond_noise"].mean() < 0.1
    assert 0.3 < np.sqrt(np.mean((result.curve["change"] / result.curve["mcse"]) ** 2)) < 2


def test_a_set_that_does_not_converge_is_shown_as_such_and_has_no_figures():
    rough = young(sampler=ROUGH)
    result = measure(young(), {"again": young(seed=2), "<b>$x$": rough})
    assert list(result.table["converged"]) == [True, False] and np.isnan(result.table["shift"][1])
    assert set(result.parameters["priors"]) == {"again"}
    assert result.verdict.status == "caution" and "Under “<b>$x$” the fit did not converge" in repr(result)
    hidden = [trace.name for trace in overlay_figure(result.fits, bands=False).data if trace.visible == "legendonly"]
    assert hidden == ["&lt;b&gt;&#36;x&#36; (NOT CONVERGED)"]
    assert measure(young(), {"rough": rough}).verdict.status == "unknown"
    assert measure(rough, {"sound": young()}).verdict.status == "bad"


def test_refits_hold_what_auto_chose(florida_fit):
    (settings,) = refit_plans(florida_fit, named_sets("rcbayes")).values()
    assert (list(settings.components), settings.likelihood) == (florida_fit.components, "negative-binomial")


def test_sets_are_named_apart_and_refused_before_any_fit():
    assert list(named_sets([LATE_PEAK, {"peak2": rc.Prior("normal", 20, 1)}])) == ["custom [1]", "custom [2]"]
    wide, narrow = wider_and_narrower(PRESETS["rcbayes"]).values()
    assert (wide["mu2"], narrow["mu2"]) == (rc.Prior("normal", 25, 2), rc.Prior("normal", 25, 0.5))
    for bad in ([], "vague", 3, ["default", {"alpha1": rc.Prior("normal", -50, 0.1)}]):
        with pytest.raises(rc.InputError):
            rc.prior_sensitivity(young(), bad, progress=lambda *_: pytest.fail("a fit began"))


def test_a_pooled_area_is_compared_with_its_own_lone_fit():
    area = pooled()["Tiny"]
    assert list(refit_plans(area, named_sets("default-wide"))) == [ALONE, "default-wide"]
    result = measure(area, {ALONE: young(), "again": young(seed=2)})
    assert result.base is young() and "fitted alone" in repr(result)
    with pytest.raises(rc.InputError, match="Fit it alone"):
        rc.power_scaling(area)


def test_power_scaling_refuses_a_fit_that_did_not_converge():
    with pytest.raises(rc.InputError, match="has not converged"):
        rc.power_scaling(failing())


def test_the_users_own_arviz_defaults_change_nothing():
    usual = rc.power_scaling(young()), score(young()).own
    with base.rc_context({"data.sample_dims": ["sample"]}):
        assert rc.power_scaling(young()).equals(usual[0]) and np.array_equal(score(young()).own, usual[1])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_power_scaling_is_arvizs_and_finds_a_conflict():
    fit = young(priors=LATE_PEAK)
    table, direct = rc.power_scaling(fit).set_index("name"), stats.psense_summary(fit.to_arviz(), round_to=8)
    for group in ("prior", "likelihood"):
        np.testing.assert_allclose(table[group][direct.index], direct[group], atol=1e-6)
    assert table["rests_on"]["mu2"] == "prior and data"
    assert "mostly to the priors" not in " ".join(describe_scaling(rc.power_scaling(young())))


def test_a_prior_that_rules_is_named_and_so_is_one_that_the_posterior_leaves():
    ruled = young(priors=LATE_PEAK)
    table = influence.prior_against_posterior(ruled)
    assert table.set_index("name")["prior_lower"]["peak2"] == pytest.approx(25 - 0.196, abs=1e-3)
    assert "“Working age: age of the peak”" in describe_learning(table)[-1]
    left = influence.prior_against_posterior(replace(young(), model=ruled.model))
    assert "pull “Working age: age of the peak” outside" in describe_learning(left)[1]


def test_the_priors_curves_follow_an_edit():
    ages = np.arange(15, 50)
    model = replace(young().model, priors=rc.get_priors({"peak2": rc.Prior("normal", 33, 0.1)}))
    assert np.median(ages[prior_preview.prior_curves(model, ages).argmax(axis=1)]) == 33
    assert prior_preview.bounded_prior(model, "peak3").prior == PRESETS["default"]["peak3"]


@pytest.mark.parametrize("family", ARGUMENTS)
def test_a_change_of_family_keeps_the_centre_and_the_spread(family):
    changed = BoundedPrior(in_family(rc.Prior("normal", 24, 2), family))
    assert changed.quantile([0.16, 0.5, 0.84]) == pytest.approx([22, 24, 26], abs=0.3)
    assert in_family(rc.Prior("normal", -90, 0.1), family).family == family
