"""`fit`: from a schedule to a checked answer."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rcbayes_core.data.observations import observations_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.engines import get_engine
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.misfit import misfit_remarks, roughness_remarks
from rcbayes_core.fitting.posterior import sample_model
from rcbayes_core.fitting.remarks import Remark, convergence_remarks, data_remarks, prior_remarks
from rcbayes_core.fitting.result import Fit
from rcbayes_core.fitting.selection import OPTIONAL, choose_components, support_remarks, supported
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.model.parameters import FAMILIES, parameter_names
from rcbayes_core.model.presets import PriorsLike, get_priors
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array, Progress, silent


def fit(
    schedule: Schedule | Any,
    *,
    components: int | str | Iterable[str] = "auto",
    likelihood: str = "auto",
    priors: PriorsLike = "default",
    sigma: float | None = None,
    engine: str = "embedded",
    seed: int = 1,
    sampler: Sampler | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit a Rogers-Castro curve to a schedule.

    Parameters
    ----------
    schedule
        From `read_schedule`; or a path or DataFrame that it reads with no options.
    components
        ``auto``; 7, 9, 11 or 13; or any of pre_working, working, student, retirement and post_retirement.
    likelihood
        ``auto``, ``poisson``, ``negative-binomial`` or ``normal``. ``auto`` is normal for rates, and for counts
        negative binomial (Poisson with the ``rcbayes`` priors).
    priors
        A preset's name, a priors file, a `PriorSet`, or a dict of changes to ``default``.
    sigma
        The standard deviation of the rates, if it is known. It implies the normal likelihood.
    engine
        ``embedded`` or ``cmdstan``.
    seed
        The same seed gives the same result.
    sampler
        A `Sampler`, for other chains or lengths.
    progress
        Called with the share of the current step that is done, and a few words on that step.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> result = rc.fit(rc.example("florida"))
    >>> result.converged, result.components
    (True, ['pre_working', 'working', 'retirement'])
    """
    started = time.perf_counter()
    settings = FitSettings(components, likelihood, get_priors(priors), sigma, engine, seed, sampler or Sampler())
    if not isinstance(schedule, Schedule):
        from rcbayes_core.reading import read_schedule

        schedule = read_schedule(schedule)
    get_engine(engine)
    model = model_for(schedule, settings)
    remarks: list[Remark] = []
    if settings.components == "auto":
        choice = choose_components(model, progress or silent)
        model, remarks = replace(model, components=choice.components), [choice.remark]
    sample = sample_model(model, settings.sampler, engine, settings.seed, progress or silent)
    result = assemble(
        schedule, settings, model, sample.sampled, sample.statistics, sample.diagnostics, [*sample.remarks, *remarks]
    )
    object.__setattr__(result, "seconds", time.perf_counter() - started)
    return result


def model_for(schedule: Schedule, settings: FitSettings) -> Model:
    """The model that these settings ask for, or an `InputError`. For ``auto`` it has no optional component yet."""
    observations = observations_of(schedule)
    column = "rate" if schedule.kind == "rates" else "migrants"
    if not np.nansum(getattr(schedule, column)) > 0:
        raise InputError(f"Every row of column {column} is zero, so there is no curve to fit. Choose another column.")

    likelihood = settings.likelihood
    if likelihood == "auto":
        for_counts = "negative-binomial" if settings.priors.form == "peak" else "poisson"
        likelihood = "normal" if schedule.kind == "rates" or settings.sigma else for_counts
    if likelihood != "normal" and np.isnan(observations.exposure).any():
        raise InputError(
            f"The {likelihood} likelihood needs counts, and this table has rates alone. "
            "Choose the normal likelihood, or give columns of migrants and population."
        )

    components = settings.components
    rows, needed = (
        int(observations.seen.sum()),
        len(parameter_names(FAMILIES[7] if components == "auto" else components)),
    )
    if components == "auto":
        components = tuple(name for name in supported(observations) if name not in OPTIONAL)
    if rows < needed:
        raise InputError(
            f"Column {column} has values in {rows} row{'s' if rows > 1 else ''}, fewer than the curve's {needed} "
            f"parameters. Give at least {needed} age groups, or choose fewer components."
        )
    model = Model(observations, components, likelihood, settings.priors, observations.mean_rate, settings.sigma)
    model.check_priors()
    return model


@one_blas_thread()
def assemble(
    schedule: Schedule,
    settings: FitSettings,
    model: Model,
    sampled: Mapping[str, Array],
    statistics: Mapping[str, Array],
    diagnostics: Diagnostics,
    remarks: Iterable[Remark] = (),
) -> Fit:
    """A `Fit` from draws of ``model.names``, with ``remarks`` among those that every fit gets."""
    result = Fit(schedule, settings, model, sampled, statistics, diagnostics)
    found = [*convergence_remarks(diagnostics), *remarks, *prior_remarks(model), *support_remarks(model)]
    if diagnostics.converged:
        fitted = result.curve["median"].to_numpy()
        typical = model.scatter({name: np.median(sampled[name]) for name in model.noise_names}, fitted)
        found += misfit_remarks(schedule, model, fitted, typical.residuals(model.observations.rate))
        if "dispersion" in sampled:
            found += roughness_remarks(schedule, sampled["dispersion"])
    found += data_remarks(schedule, model)
    object.__setattr__(result, "remarks", tuple(sorted(found, key=lambda remark: remark.rank)))
    return result


def warm_up() -> None:
    """Load and compile all that a fit needs, so that the first real one is as quick as the rest."""
    from rcbayes_core.data.examples import example

    fit(example("florida"), components=7, sampler=Sampler(draws=10, warmup=10, ladder=False, threads=1)).to_dict()
