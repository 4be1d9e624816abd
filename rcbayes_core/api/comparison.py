"""`compare_models`: which model would best predict an age that it had not seen?"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rcbayes_core.analysis.candidates import candidates, name_of
from rcbayes_core.analysis.comparison import ranking
from rcbayes_core.analysis.loo import Score, score
from rcbayes_core.api.fit import Fit, fit_each, fit_with
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.types import Progress
from rcbayes_core.wording.comparison import judge_ranking
from rcbayes_core.wording.finding import Finding


@dataclass(frozen=True, eq=False, repr=False)
class ModelComparison:
    """Models of one schedule, ranked by PSIS-LOO. Printing it gives the answer in words.

    Attributes
    ----------
    verdict
        The ``answer`` and its ``details``.
    table
        model, standing, elpd, se, difference (from the highest score), difference_se, p_loo, max_pareto_k, and high_k
        (the number of ages past the limit). A model that did not converge has no score.
    pairs
        better, worse, difference, se, clear: every pair of ranked models.
    fits
        Each model's `Fit`, by name.
    suggested
        The first model, unless another is clearly better; then the simplest that none clearly beats, with the same
        likelihood if there is one. None if no model converged.
    """

    verdict: Finding
    table: pd.DataFrame
    pairs: pd.DataFrame
    fits: dict[str, Fit]
    suggested: str | None

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.table.round(2).to_string(index=False)}"


def compare_models(
    fits: Fit | Iterable[Fit] | Mapping[str, Fit], *, progress: Progress | None = None
) -> ModelComparison:
    """Rank models of one schedule by PSIS-LOO.

    A normal model of rates is scored against models of counts by the probability that it gives to each count.

    Parameters
    ----------
    fits
        One fit, which is refitted with 7, 9, 11 and 13 parameters, with or without the student peak, and under each
        other likelihood. Or fits of your own, in a list or by name, with the one in use first.
    progress
        As in `fit`.
    """
    left_out: tuple[str, ...] = ()
    if isinstance(fits, Fit):
        others = candidates(fits)
        named, left_out = {name_of(fits): fits, **dict(fit_each(fits, others.plans, progress))}, others.left_out
    else:
        named = _named(fits)
    return rank({name: score(fit) for name, fit in named.items()}, left_out)


def _named(fits: Any) -> dict[str, Fit]:
    listed = list(fits.values() if isinstance(fits, Mapping) else fits) if isinstance(fits, Iterable) else []
    if len(listed) < 2 or not all(isinstance(fit, Fit) for fit in listed):
        raise InputError("There is nothing to compare. Give one fit, or a list or dict of two or more.")
    if any(fit.schedule != listed[0].schedule for fit in listed):
        raise InputError("These fits are of different data, so their scores cannot be compared. Fit one schedule.")
    names = [str(name) for name in fits] if isinstance(fits, Mapping) else [name_of(fit) for fit in listed]
    return {
        f"{name} [{number}]" if names.count(name) > 1 else name: fit
        for number, (name, fit) in enumerate(zip(names, listed, strict=True), start=1)
    }


def rank(scores: Mapping[str, Score], notes: Iterable[str] = ()) -> ModelComparison:
    """The comparison of scored fits, of which the first is the one in use. ``notes`` are added to the verdict."""
    table, pairs, suggested = ranking(scores)
    fits = {name: Fit.of(each.fit) for name, each in scores.items()}
    return ModelComparison(judge_ranking(scores, table, pairs, suggested, notes), table, pairs, fits, suggested)


def fit_and_score(schedule: Schedule, settings: FitSettings, progress: Progress | None = None) -> Score:
    """Both steps as one task, for a worker."""
    return score(fit_with(schedule, settings, progress))
