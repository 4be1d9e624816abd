"""`prior_sensitivity`: refit under other priors, and measure how far the answer moves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rcbayes_core.analysis.convergence import monte_carlo_error
from rcbayes_core.analysis.finding import Finding
from rcbayes_core.analysis.prior_variants import named_sets, wider_and_narrower
from rcbayes_core.analysis.refits import fit_each, settings_like
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.curve import curve
from rcbayes_core.model.presets import PriorsLike
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.text import join_words
from rcbayes_core.types import Array, Progress

if TYPE_CHECKING:
    from rcbayes_core.fitting.result import Fit

NOISE_ERRORS = 3.5
"""A move is beyond noise past this many Monte Carlo errors. It is high because every age and parameter is tested."""
NOTABLE = 0.5
"""In margins of error: about one posterior standard deviation. At 1 an estimate leaves the first fit's interval."""

_MOVES = ["median", "change", "shift", "mcse", "beyond_noise", "width_ratio"]
_OVERVIEW = ["priors", "converged", "age", "relative_change", "shift", "beyond_noise", "width_ratio"]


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
    from rcbayes_core.fitting.fit import model_for

    plans = refit_plans(fit, wider_and_narrower(fit.settings.priors) if priors is None else named_sets(priors))
    for settings in plans.values():
        model_for(fit.schedule, settings)
    return measure(fit, dict(fit_each(fit, plans, progress)))


ALONE = ""
"""Among `refit_plans`, the name of a pooled area's fit on its own."""


def refit_plans(fit: Fit, sets: Mapping[str, PriorSet]) -> dict[str, FitSettings]:
    """The settings of every refit that `measure` needs."""
    plans = {name or "custom": settings_like(fit, priors=priors) for name, priors in sets.items()}
    return {ALONE: settings_like(fit), **plans} if fit.pooled else plans


def measure(fit: Fit, refits: Mapping[str, Fit]) -> PriorSensitivity:
    """Compare the fits of `refit_plans` with the first."""
    base = refits.get(ALONE, fit)
    fits = {name: refit for name, refit in refits.items() if name != ALONE}
    ages = np.arange(base.age_range[0], base.age_range[1] + 1)
    first_rates, first_values = _rates(base, ages), _values(base)
    by_age, by_parameter, rows = [], [], []
    for name, refit in fits.items():
        row: dict[str, Any] = {"priors": name, "converged": refit.converged}
        if refit.converged and base.converged:
            by_age.append(moves := _moves(first_rates, _rates(refit, ages), name, "age"))
            by_parameter.append(_moves(first_values, _values(refit), name, "name"))
            real = moves[moves["beyond_noise"]]
            most = moves.loc[(real if len(real) else moves)["shift"].abs().idxmax()]
            row |= most[["age", "shift", "beyond_noise"]].to_dict()
            row["relative_change"] = most["change"] / first_rates["median"][most["age"]]
            row["width_ratio"] = moves["width_ratio"].median()
        rows.append(row)
    table = pd.DataFrame(rows, columns=_OVERVIEW).astype({"age": "Int64", "beyond_noise": "boolean"})
    parameters, rates = _joined(by_parameter, "name"), _joined(by_age, "age")
    return PriorSensitivity(_verdict(fit, base, table, parameters), table, parameters, rates, base, fits)


def _summary(draws: Array, labels: Any) -> pd.DataFrame:
    return pd.DataFrame({**interval(draws.reshape(-1, len(labels))), "mcse": monte_carlo_error(draws)}, index=labels)


def _rates(fit: Fit, ages: Array) -> pd.DataFrame:
    return _summary(curve(ages, fit.model.values(fit.sampled)), ages)


def _values(fit: Fit) -> pd.DataFrame:
    draws, names = fit.draws, list(fit.parameters["name"])
    return _summary(np.stack([draws[name] for name in names], axis=-1), names)


def _moves(first: pd.DataFrame, second: pd.DataFrame, priors: str, key: str) -> pd.DataFrame:
    first, second = first.align(second, join="inner", axis=0)
    change, noise = second["median"] - first["median"], np.hypot(first["mcse"], second["mcse"])
    margin = np.where(change > 0, first["upper"] - first["median"], first["median"] - first["lower"])
    width_ratio = (second["upper"] - second["lower"]) / (first["upper"] - first["lower"])
    columns = second["median"], change, change / margin, noise, change.abs() > NOISE_ERRORS * noise, width_ratio
    return pd.DataFrame({"priors": priors, key: first.index, **dict(zip(_MOVES, columns, strict=True))})


def _joined(frames: list[pd.DataFrame], key: str) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["priors", key, *_MOVES])


def _largest(moves: pd.DataFrame) -> float:
    """The largest shift that is beyond noise."""
    return max(moves["shift"][moves["beyond_noise"].fillna(False).astype(bool)].abs(), default=0.0)


def _verdict(fit: Fit, base: Fit, table: pd.DataFrame, parameters: pd.DataFrame) -> Finding:
    notes = ["This area was fitted alone, without the pooling, under every set."] * fit.pooled
    if not base.converged:
        reason = "The fit to compare with did not converge, so a move could be the sampler's and not the priors'."
        return Finding("bad", "The priors cannot be tested on this fit.", (reason, *notes))
    details = (*_sentences(table, parameters), *notes)
    if not table["converged"].any():
        return Finding("unknown", "No refit converged, so the priors remain untested.", details)
    if (shift := _largest(table)) >= 1:
        return Finding("caution", "The priors matter: at some ages the curve moves out of its 95% band.", details)
    if shift >= NOTABLE:
        return Finding("caution", "The priors matter somewhat: the curve moves, but stays in its 95% band.", details)
    if not table["converged"].all():
        return Finding("caution", "The curve holds under the priors that converged, but not all did.", details)
    if _largest(parameters) >= NOTABLE:
        return Finding("good", "The curve hardly depends on the priors, though some parameters do.", details)
    return Finding("good", "The curve and its parameters hardly depend on the priors.", details)


def _sentences(table: pd.DataFrame, parameters: pd.DataFrame) -> Iterator[str]:
    for row in table.to_dict("records"):
        if not row["converged"]:
            yield f"Under “{row['priors']}” the fit did not converge, so it shows nothing about the priors."
            continue
        move = "moves no more than Monte Carlo noise"
        if row["beyond_noise"]:
            move = (
                f"moves most at age {row['age']}, by {row['relative_change']:+.1%}, which is "
                f"{abs(row['shift']):.2f} of its margin of error and beyond Monte Carlo noise"
            )
        if abs(wider := row["width_ratio"] - 1) >= 0.1:
            move += f"; its band is {abs(wider):.0%} {'wider' if wider > 0 else 'narrower'}"
        rest = _on_parameters(parameters[parameters["priors"] == row["priors"]])
        yield f"Under “{row['priors']}” the curve {move}. {rest}"


def _on_parameters(moves: pd.DataFrame) -> str:
    real = moves[moves["beyond_noise"]].set_index("name")["shift"].abs().sort_values(ascending=False)
    if not len(real):
        return "No parameter moves beyond noise."
    if not len(notable := real[real >= NOTABLE]):
        return f"No parameter moves by more than {real.iloc[0]:.2f} of its margin ({real.index[0]})."
    listed = join_words([f"{name} ({shift:.1f})" for name, shift in notable.items()])
    return f"Among the parameters, {listed} move{'s' * (len(notable) == 1)} by half a margin or more."
