"""The functions of the R package rcbayes, with its arguments, model, priors and result columns."""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rcbayes_core.data.groups import Grouping
from rcbayes_core.data.observations import Observations
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.mixing import convergence_checks
from rcbayes_core.fitting.posterior import sample_model
from rcbayes_core.fitting.remarks import convergence_remarks
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.fitting.summary import interval, summarise
from rcbayes_core.model.curve import curve
from rcbayes_core.model.parameters import check_values, parameter_names
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

_R_COMPONENTS = ("pre_working", "working", "retirement", "post_retirement")
_R_ORDER = ("alpha1", "alpha2", "alpha3", "a1", "a2", "a3", "a4", "mu2", "mu3", "lambda2", "lambda3", "lambda4", "c")
_CONTROLS = ("adapt_delta", "max_treedepth")
_SHORTEST = 10

Inits = Sequence[Mapping[str, Any]] | Mapping[str, Any] | Callable[[], Mapping[str, Any]] | str | None


def mig_calculate_rc(ages: ArrayLike, pars: Mapping[str, float]) -> Array:
    """The rate at each of ``ages``. Each component in ``pars`` is given whole or not at all, in either sign.

    Examples
    --------
    >>> mig_calculate_rc([0, 10], {"a1": 0.09, "alpha1": 0.1, "c": 0.01}).round(4)
    array([0.1   , 0.0431])
    """
    return curve(_column("ages", ages), check_values(dict(pars), signed=True))


def init_rc(
    ages: ArrayLike,
    *counts: ArrayLike,
    migrants: ArrayLike | None = None,
    pop: ArrayLike | None = None,
    mx: ArrayLike | None = None,
    pre_working_age: bool,
    working_age: bool,
    retirement: bool,
    post_retirement: bool,
    nchains: int = 4,
    seed: int | None = None,
) -> list[dict[str, float]]:
    """Starting values for each of ``nchains`` chains, chosen as R chooses them, for ``init`` in `mig_estimate_rc`.

    Heights and positions come from the data, and slopes at random. The other arguments are `mig_estimate_rc`'s.
    """
    observations = _observations(ages, counts, migrants, pop, mx)
    names = parameter_names(_components(pre_working_age, working_age, retirement, post_retirement))
    chains = Sampler(chains=nchains).chains
    return _r_starts(observations, names, chains, np.random.default_rng(seed))


def mig_estimate_rc(
    ages: ArrayLike,
    *counts: ArrayLike,
    migrants: ArrayLike | None = None,
    pop: ArrayLike | None = None,
    mx: ArrayLike | None = None,
    sigma: float | None = None,
    pre_working_age: bool,
    working_age: bool,
    retirement: bool,
    post_retirement: bool,
    chains: int = 4,
    iter: int | None = None,
    warmup: int | None = None,
    control: Mapping[str, float] | None = None,
    init: Inits = None,
    seed: int = 1,
    cores: int | None = None,
    refresh: int | None = None,
    engine: str = "embedded",
) -> dict[str, pd.DataFrame]:
    """Fit the published model: Poisson for ``migrants`` and ``pop``, or normal for the rates ``mx``.

    Parameters
    ----------
    ages
        Taken as given: for age groups, pass their midpoints.
    *counts
        ``migrants`` and ``pop``, if they are not given by name.
    sigma
        The standard deviation of ``mx``. It is estimated if left out.
    pre_working_age, working_age, retirement, post_retirement
        Which components to fit.
    chains, iter, warmup, control, init, seed, cores
        As in rstan. ``iter`` includes the warm-up, which is half of it unless given; ``control`` takes
        ``adapt_delta`` and ``max_treedepth``. They set the first attempt. Stricter ones follow if it fails the
        checks, and a warning if the last does too.
    refresh
        Has no effect, since Stan's progress is never printed.

    Returns
    -------
    dict
        ``pars_df`` (variable, median, lower, upper), ``fit_df`` (age, data, median, lower, upper, diff_sq) and
        ``check_converge`` (mean, se_mean, n_eff, Rhat, indexed by parameter).
    """
    observations = _observations(ages, counts, migrants, pop, mx)
    components = _components(pre_working_age, working_age, retirement, post_retirement)
    likelihood = "poisson" if mx is None else "normal"
    if sigma is not None and mx is None:
        raise InputError("sigma belongs to the normal model. Give the rates as mx, or leave sigma out.")
    sampler = _sampler(chains, iter, warmup, control or {}, cores)
    settings = FitSettings(components, likelihood, PRESETS["rcbayes"], sigma, engine, seed, sampler)
    model = Model(observations, components, likelihood, settings.priors, observations.mean_rate, settings.sigma)
    model.check_priors()
    sample = sample_model(model, sampler, engine, settings.seed, starts=_starts(init, model, sampler.chains, seed))
    for remark in (*convergence_remarks(sample.diagnostics), *sample.remarks):
        warnings.warn(remark.text, RuntimeWarning, stacklevel=2)

    if (attempts := sample.diagnostics.attempts) > 1:
        last = sample.diagnostics.history[-1]
        logging.getLogger(__name__).warning(
            "The settings given failed the convergence checks. These results are from attempt %d, with adapt_delta %g "
            "and %d draws a chain.",
            *(attempts, last.adapt_delta, last.draws),
        )
    rates = interval(model.rates({name: draws.ravel() for name, draws in sample.sampled.items()}))
    fit_df = pd.DataFrame({"age": np.asarray(ages), "data": observations.rate, **rates})
    return {
        "pars_df": summarise(dict(sorted(sample.sampled.items()))).rename(columns={"name": "variable"}),
        "fit_df": fit_df.assign(diff_sq=(fit_df["median"] - fit_df["data"]) ** 2),
        "check_converge": _check_converge(sample.sampled),
    }


def _column(name: str, values: ArrayLike, size: int | None = None) -> Array:
    try:
        column = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} holds something that is not a number. Give numbers only.") from None
    if column.ndim != 1 or size not in (None, len(column)):
        raise InputError(f"{name} has {column.size} values for {size or len(column)} ages. Give one for each age.")
    bad = ~(np.isfinite(column) & (column > 0 if name == "pop" else column >= 0))
    if bad.any():
        row, least = int(bad.argmax()), "above 0" if name == "pop" else "of at least 0"
        raise InputError(f"Row {row + 1} of {name} is {column[row]:g}. Give a number {least}, or remove that age.")
    return column


def _observations(ages: ArrayLike, counts: Sequence[ArrayLike], migrants: Any, pop: Any, mx: Any) -> Observations:
    if len(counts) == 2 and migrants is None and pop is None:
        migrants, pop = counts
    elif len(counts) == 1 and migrants is None and pop is not None and mx is None:
        (migrants,) = counts
    elif counts:
        raise TypeError(
            "The only positional arguments after ages are migrants and pop, together. Give the rest by name, such as "
            "mx=rates and retirement=True."
        )
    grid = _column("ages", ages)
    if (migrants is None, pop is None, mx is None) == (False, False, True):
        exposure = _column("pop", pop, len(grid))
        moved = _column("migrants", migrants, len(grid))
        _warn_unless_counts(moved, exposure)
        rate = moved / exposure
    elif migrants is None and mx is not None:
        rate, exposure = _column("mx", mx, len(grid)), np.full(len(grid), np.nan)
    else:
        raise InputError("Give either migrants and pop, for the Poisson model, or mx, for the normal one.")
    if not rate.any():
        raise InputError(f"Every value of {'migrants' if mx is None else 'mx'} is zero, so there is no curve to fit.")
    return Observations(Grouping(grid, np.eye(len(grid))), rate, exposure)


def _warn_unless_counts(migrants: Array, pop: Array) -> None:
    """R refuses both of these."""
    for rows, fault, remedy in (
        (np.abs(migrants - migrants.round()) > 1e-6, "is not a whole number", "If these are rates, give them as mx."),
        (migrants > pop, "is more than pop", "Check that the two are not swapped, or in different units."),
    ):
        if rows.any():
            row = int(rows.argmax())
            warnings.warn(
                f"Row {row + 1} of migrants, {migrants[row]:g}, {fault}. {remedy}", RuntimeWarning, stacklevel=4
            )


def _components(*switches: bool) -> tuple[str, ...]:
    if not all(switch in (True, False) for switch in switches):
        raise InputError("pre_working_age, working_age, retirement and post_retirement must each be True or False.")
    if not any(switches):
        raise InputError("Set at least one of pre_working_age, working_age, retirement and post_retirement to True.")
    return tuple(name for name, wanted in zip(_R_COMPONENTS, switches, strict=True) if wanted)


def _sampler(
    chains: int, total: int | None, warmup: int | None, control: Mapping[str, Any], cores: int | None
) -> Sampler:
    for name in control:
        if name not in _CONTROLS:
            raise unknown("control", name, _CONTROLS)
    sampler = Sampler(chains=chains, threads=cores, **control)
    if total is None and warmup is None:
        return sampler
    total = 2000 if total is None else total
    warmup = total // 2 if warmup is None else warmup
    if not 0 <= warmup < total:
        raise InputError(
            f"iter is {total} and warmup {warmup}. Give a warmup from 0 to less than iter, which includes it."
        )
    return replace(sampler, warmup=max(warmup, _SHORTEST), draws=max(total - warmup, _SHORTEST))


def _r_starts(
    data: Observations, names: Sequence[str], chains: int, rng: np.random.Generator
) -> list[dict[str, float]]:
    ages, rate, least = data.grouping.ages, data.rate, 1e-4
    fixed = {"c": rate.min(), "a1": rate[ages.argmin()] - rate.min(), "a4": rate[ages.argmax()]}
    for number, first, last in ((2, 15, 50), (3, 55, 70)):
        inside = (ages >= first) & (ages <= last)
        top = np.where(inside, rate, -1).argmax() if inside.any() else ages.argmax()
        fixed |= {f"a{number}": rate[top] - rate.min(), f"mu{number}": ages[top]}

    def start(name: str) -> float:
        if name in fixed:
            return max(float(fixed[name]), least)
        return float(rng.uniform(-0.05, 0.05) if name == "lambda4" else rng.uniform())

    return [{name: start(name) for name in names} for _ in range(chains)]


def _starts(init: Inits, model: Model, chains: int, seed: int) -> dict[str, Array] | None:
    """The user's starts, with R's own for any parameter that they leave out."""
    if init is None or (isinstance(init, str) and init == "random"):
        return None
    given: Any = [init() for _ in range(chains)] if callable(init) else init
    given = [given] * chains if isinstance(given, Mapping) else given
    if not (isinstance(given, Sequence) and len(given) == chains and all(isinstance(one, Mapping) for one in given)):
        raise InputError(
            f"init must hold one dict for each of the {chains} chains. Use init_rc(..., nchains={chains})."
        )
    names = parameter_names(model.components)
    starts = _r_starts(model.observations, names, chains, np.random.default_rng(seed))
    for start, values in zip(starts, given, strict=True):
        start["sigma"] = float(model.observations.rate.std()) or model.level
        for name, value in values.items():
            if name not in (*_R_ORDER, "sigma"):
                raise unknown("parameter in init:", name, model.names)
            if np.size(value) and name in model.names:
                start[name], bounds = float(np.ravel(value)[0]), model.bounded_priors[name]
                if not bounds.lower <= start[name] <= bounds.upper:
                    raise InputError(f"init has {name} = {value}. Give a value from {bounds.lower} to {bounds.upper}.")
    return {name: np.array([start[name] for start in starts]) for name in model.names}


def _check_converge(draws: Mapping[str, Array]) -> pd.DataFrame:
    from rcbayes_core.fitting.arviz import array_stats

    names = [name for name in (*_R_ORDER, "sigma") if name in draws]
    stacked = np.stack([draws[name] for name in names])
    checks = convergence_checks({name: draws[name] for name in names})
    columns = {
        "mean": stacked.mean(axis=(1, 2)),
        "se_mean": array_stats.mcse(stacked, method="mean"),
        "n_eff": checks["ess_bulk"],
        "Rhat": checks["rhat"],
    }
    return pd.DataFrame(columns, index=pd.Index(names, name="parameter"))
