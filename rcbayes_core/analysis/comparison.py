"""`compare_models`: which model would best predict an age that it had not seen?"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.analysis.candidates import candidates, name_of
from rcbayes_core.analysis.finding import Finding
from rcbayes_core.analysis.loo import Score, score
from rcbayes_core.analysis.refits import fit_each
from rcbayes_core.analysis.residuals import residual_table, smoothness_notes
from rcbayes_core.data.ages import name_ages
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.result import Fit
from rcbayes_core.types import Array, Progress

LEAST_DIFFERENCE = 4.0
LEAST_ERRORS = 2.0
"""A difference is clear when it passes both: the standard error of a small one is itself unreliable."""

BEST, CLOSE, WORSE = "highest score", "no clear difference", "clearly worse"
UNCONVERGED, APART = "not converged", "not comparable"
_COLUMNS = ["model", "standing", "elpd", "se", "difference", "difference_se", "p_loo", "max_pareto_k", "high_k"]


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
    points = _on_one_scale({name: each for name, each in scores.items() if each.fit.converged})
    order = sorted(points, key=lambda name: -points[name].sum())
    pairs = pd.DataFrame(
        [(one, other, *_gap(points[one], points[other])) for one, other in combinations(order, 2)],
        columns=["better", "worse", "difference", "se", "clear"],
    )
    rows: list[tuple[Any, ...]] = []
    for name in order:
        each, (gap, error, clear) = scores[name], _gap(points[name], points[order[0]])
        standing = BEST if name == order[0] else WORSE if clear else CLOSE
        k = each.pareto_k.max(), _strained(each).sum()
        rows.append((name, standing, points[name].sum(), _error(points[name]), gap, error, each.p_loo, *k))
    for name, each in scores.items():
        if name not in points:
            rows.append((name, APART if each.fit.converged else UNCONVERGED, *[np.nan] * 6, None))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"high_k": "Int64"})

    beaten = set(pairs["worse"][pairs["clear"].astype(bool)])
    unbeaten, first = [name for name in order if name not in beaten], next(iter(scores))
    own, fits = scores[first].fit, {name: each.fit for name, each in scores.items()}
    cost = {name: (fit.likelihood != own.likelihood, len(fit.model.names)) for name, fit in fits.items()}
    simplest = min(unbeaten, key=cost.__getitem__, default=None)
    suggested = first if first in unbeaten else simplest
    verdict = _verdict(first, suggested, table, pairs)
    lost_to_normal = suggested and first in beaten and fits[suggested].likelihood == "normal"
    if lost_to_normal and (smooth := smoothness_notes(own, residual_table(own))):
        notes = [*smooth, "That errs on the safe side, and is no fault in the present curve.", *notes]
    details = (*verdict.details, *_cautions(scores, table, dict.fromkeys([first, *order[:1]])), *notes)
    return ModelComparison(Finding(verdict.status, verdict.answer, details), table, pairs, fits, suggested)


def _on_one_scale(scores: Mapping[str, Score]) -> dict[str, Array]:
    """Densities of rates if every model has them, and otherwise probabilities of counts."""
    if all(each.fit.likelihood == "normal" for each in scores.values()):
        return {name: each.own for name, each in scores.items()}
    return {name: each.of_counts for name, each in scores.items() if each.of_counts is not None}


def _error(points: Array) -> float:
    return float(np.sqrt(len(points)) * points.std(ddof=1))


def _gap(one: Array, other: Array) -> tuple[float, float, bool]:
    """A difference, its own standard error from the differences age by age, and whether it is clear."""
    difference, error = float((one - other).sum()), _error(one - other)
    return difference, error, abs(difference) > max(LEAST_DIFFERENCE, LEAST_ERRORS * error)


def _strained(each: Score) -> Array:
    return ~(each.pareto_k <= each.k_limit)


def _verdict(first: str, suggested: str | None, table: pd.DataFrame, pairs: pd.DataFrame) -> Finding:
    if suggested is None:
        return Finding("bad", "No model converged, so none can be ranked.")
    ranked = int(table["elpd"].notna().sum())
    if suggested != first:
        lost = pairs[(pairs["worse"] == first) & pairs["clear"].astype(bool)]
        if not len(lost):
            return Finding("caution", f"Consider “{suggested}”.", ("The present model could not be ranked.",))
        direct = lost[lost["better"] == suggested]
        top = (direct if len(direct) else lost).iloc[0]
        reason = f"“{top['better']}” beats the present model by {top['difference']:.1f} ± {top['se']:.1f} points."
        choice = f"“{suggested}” is suggested: it is simpler or a smaller change, and no other clearly beats it."
        details = (reason,) if len(direct) else (reason, choice)
        return Finding("caution", "Another model predicts clearly better.", details)
    if ranked == 1:
        return Finding("unknown", "No other model could be ranked against this one.")
    wins = int(((pairs["better"] == first) & pairs["clear"]).sum())
    if wins == ranked - 1:
        return Finding("good", "Keep this model.", ("It predicts clearly better than every other that was ranked.",))
    ties = ranked - 1 - wins
    detail = f"There is no clear difference between it and {ties} other{'s' * (ties > 1)}"
    return Finding("good", "Keep this model.", (detail + (f", and it clearly beats {wins}." if wins else "."),))


def _cautions(scores: Mapping[str, Score], table: pd.DataFrame, leading: Iterable[str]) -> list[str]:
    cautions, standings = [], table.set_index("model")["standing"]
    for name in leading:
        if standings[name] not in (UNCONVERGED, APART) and (rows := _strained(scores[name])).any():
            schedule = scores[name].fit.schedule
            ages = name_ages(schedule.age_from[schedule.observed][rows], schedule.age_to[schedule.observed][rows])
            cautions.append(
                f"The score of “{name}” is rough, and probably too high: that fit leans heavily on {ages} "
                f"(Pareto k above {scores[name].k_limit:.2g})."
            )
    if failed := int((standings == UNCONVERGED).sum()):
        cautions.append(f"{failed} of the {len(table)} models did not converge, and so went unranked.")
    if (standings == APART).any():
        cautions.append("The normal model is not ranked against those of counts: some counts are small and not whole.")
    if any(each.fit.pooled for each in scores.values()):
        cautions.append("The pooled model draws on the other areas too. The rest see this area alone.")
    return cautions
