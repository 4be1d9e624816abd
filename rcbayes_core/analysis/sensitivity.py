"""How far other priors move a fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.analysis.convergence import monte_carlo_error
from rcbayes_core.analysis.refits import refuse_standard, settings_like
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.forms import to_peaks
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

NOISE_ERRORS = 3.5
"""A move is beyond noise past this many Monte Carlo errors. It is high because every age and parameter is tested."""
NOTABLE = 0.5
"""In margins of error: about one posterior standard deviation. At 1 an estimate leaves the first fit's interval."""

_MOVES = ["median", "change", "shift", "mcse", "beyond_noise", "width_ratio"]
_OVERVIEW = ["priors", "converged", "age", "relative_change", "shift", "beyond_noise", "width_ratio"]


ALONE = ""
"""Among `refit_plans`, the name of a pooled area's fit on its own."""


def refit_plans(fit: ScheduleFit, sets: Mapping[str, PriorSet]) -> dict[str, FitSettings]:
    """The settings of every refit that a test of the priors needs."""
    refuse_standard(fit)
    departures = fit.departures is not None  # or the rcbayes priors would change two things at once
    plans = {
        name or "custom": settings_like(fit, priors=priors, departures=departures) for name, priors in sets.items()
    }
    return {ALONE: settings_like(fit), **plans} if fit.pooled else plans


def differ_only_in_priors(fit: ScheduleFit, other: ScheduleFit) -> bool:
    """Whether ``other`` could be one of the fit's `refit_plans`."""

    def plan(one: ScheduleFit) -> FitSettings:
        return settings_like(one, priors=fit.settings.priors, departures=one.departures is not None)

    return not other.pooled and other.schedule == fit.schedule and plan(other) == plan(fit)


def measure_moves(
    base: ScheduleFit, fits: Mapping[str, ScheduleFit]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The table, parameters and curve of a `PriorSensitivity`."""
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
    return table, _joined(by_parameter, "name"), _joined(by_age, "age")


def prior_quantities(fit: ScheduleFit, like: ScheduleFit) -> dict[str, Array]:
    """The draws of a fit's curve, as the quantities that the priors of ``like`` are set on."""
    values = fit.model.values(fit.sampled)
    return to_peaks(values, fit.components, like.model.level) if like.model.by_peak else values


def quantity_moves(base: ScheduleFit, fits: Mapping[str, ScheduleFit]) -> pd.DataFrame:
    """As the parameters of `measure_moves`, for the quantities that the priors of ``base`` are set on."""

    def summary(fit: ScheduleFit) -> pd.DataFrame:
        draws = prior_quantities(fit, base)
        return _summary(np.stack(list(draws.values()), axis=-1), list(draws))

    first, sound = summary(base), {name: fit for name, fit in fits.items() if fit.converged and base.converged}
    return _joined([_moves(first, summary(fit), name, "name") for name, fit in sound.items()], "name")


def _summary(draws: Array, labels: Any) -> pd.DataFrame:
    return pd.DataFrame({**interval(draws.reshape(-1, len(labels))), "mcse": monte_carlo_error(draws)}, index=labels)


def _rates(fit: ScheduleFit, ages: Array) -> pd.DataFrame:
    return _summary(fit.rates_by_chain.at(ages), ages)


def _values(fit: ScheduleFit) -> pd.DataFrame:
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
