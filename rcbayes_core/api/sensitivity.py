"""`prior_sensitivity`: refit under other priors, and measure how far the answer moves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from rcbayes_core.analysis.prior_variants import named_sets, wider_and_narrower
from rcbayes_core.analysis.sensitivity import ALONE, measure_moves, refit_plans
from rcbayes_core.api.fit import Fit, fit_each
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.model.presets import PriorsLike
from rcbayes_core.types import Progress
from rcbayes_core.wording.finding import Finding
from rcbayes_core.wording.sensitivity import judge_moves


@dataclass(frozen=True, eq=False, repr=False)
class PriorSensitivity:
    """How far other priors move a fit. Printing it gives the answer in words.

    A ``shift`` is the ``change`` in a median over the first fit's margin of error on that side, so past 1 or -1 the new
    median lies outside the first 95% interval. ``mcse`` is the Monte Carlo error of the change, and ``width_ratio`` is
    the new interval's width over the first's. A set that did not converge has no figures.

    Attributes
    ----------
    verdict
        The ``answer`` and its ``details``.
    table
        A row for each set: priors, converged; the ``age`` at which the curve shifts most, with the relative_change,
        shift and beyond_noise there; and the band's median width_ratio.
    parameters, curve
        priors, name (or age), median, change, shift, mcse, beyond_noise, width_ratio.
    base, fits
        The fit that the moves are measured from, and each refit by the name of its priors.
    """

    verdict: Finding
    table: pd.DataFrame
    parameters: pd.DataFrame
    curve: pd.DataFrame
    base: Fit
    fits: dict[str, Fit]

    def __repr__(self) -> str:
        return "\n".join([self.verdict.answer, *self.verdict.details])


def prior_sensitivity(
    fit: Fit, priors: PriorsLike | Iterable[PriorsLike] | None = None, *, progress: Progress | None = None
) -> PriorSensitivity:
    """Refit under other priors, with the same components and likelihood, and say how far the answer moves.

    Parameters
    ----------
    fit
        One area of a pooled fit is first refitted alone, so that only the priors differ.
    priors
        One set or a list of them, each as `fit` takes it. By default, a wider and a narrower version of the fit's own.
    progress
        As in `fit`.
    """
    plans = refit_plans(fit, wider_and_narrower(fit.settings.priors) if priors is None else named_sets(priors))
    for settings in plans.values():
        model_for(fit.schedule, settings)
    return measure(fit, dict(fit_each(fit, plans, progress)))


def measure(fit: Fit, refits: Mapping[str, Fit]) -> PriorSensitivity:
    """Compare the fits of `refit_plans` with the first."""
    base = refits.get(ALONE, fit)
    fits = {name: refit for name, refit in refits.items() if name != ALONE}
    table, parameters, rates = measure_moves(base, fits)
    verdict = judge_moves(fit, base, fits, table)
    return PriorSensitivity(verdict, table, parameters, rates, base, fits)
