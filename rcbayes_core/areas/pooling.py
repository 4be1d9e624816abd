"""The pooled fit: the joint model of the areas' schedules, as a `Fit` for each and their `CommonShape`."""

import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.areas.own_peak import moved_peak_remarks
from rcbayes_core.areas.stacking import added_up, stacked
from rcbayes_core.data.groups import are_sampled_rates
from rcbayes_core.data.schedule import KINDS, Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.estimate import JOINT, Estimate, assemble, estimate, model_for
from rcbayes_core.fitting.posterior import Sample
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.spec import Model
from rcbayes_core.rates.curves import as_estimate
from rcbayes_core.rates.learning import fit_flow
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.rates.posterior import RateSampler
from rcbayes_core.types import Array, Progress, silent

MOST_AREAS = 200

_SURVEYED = "rates with their precision"
_LEVELS_PRIOR = (2, 0.5)
"""For a new area's level: as if so many more areas had shown this standard deviation of the log level."""
_UNSETTLED = "The areas' rates had not quite come to rest when the fit ended. Check the table for values far out."


@one_blas_thread()
def fit_pooled(
    schedules: Mapping[str, Schedule],
    models: Mapping[str, Model],
    settings: FitSettings,
    progress: Progress = silent,
    threads: int | None = None,
) -> tuple[dict[str, Estimate], CommonShape]:
    """Fit the joint model to the areas that `usable_models` gave."""
    started = time.perf_counter()
    alone = replace(settings, sampler=replace(settings.sampler, threads=threads or settings.sampler.threads))
    flow, places = stacked([schedules[name] for name in models], list(models.values()))
    whole = replace(
        estimate(added_up(flow), replace(alone, likelihood="auto", sigma=None), progress), settings=settings
    )
    ages, draws = flow.grouping.ages, range(whole.statistics["diverging"].size)
    is_poisson = settings.likelihood == "poisson"
    posterior = fit_flow(flow, AgePattern.of_fit(whole, ages), progress, own_levels=True, is_poisson=is_poisson)
    sampler = posterior.sampler(flow.years, settings.seed)
    remarks = [pooled_remark(len(models)), *(remark for remark in whole.remarks if remark.topic == "choice")]
    remarks += [Remark("misfit", _UNSETTLED)] * (not posterior.settled)
    fits, levels = {}, []
    for area, (name, model) in enumerate(models.items()):
        progress(area / len(models), "Checking each area against its own data")
        logs = _single_ages(sampler, area, draws, places[area]) + np.log(model.level)
        own = as_estimate(whole, schedules[name], ages, logs, model=model)
        sample = Sample(own.sampled, own.statistics, own.diagnostics, tuple(remarks))
        fit = assemble(schedules[name], settings, own.model, sample, own.departures)
        moved = moved_peak_remarks(fit, alone) if fit.converged else ()
        fits[name] = replace(fit, remarks=tuple(sorted((*fit.remarks, *moved), key=lambda remark: remark.rank)))
        levels.append(_level(logs))
    common = _common_shape(whole, sampler, np.array(levels))
    seconds = time.perf_counter() - started
    return {name: replace(fit, seconds=seconds) for name, fit in fits.items()}, common


def pooled_remark(areas: int) -> Remark:
    """What marks a `Fit` as one area of a pooled fit."""
    return Remark(
        "pooled",
        f"This is one of {areas} areas in a pooled fit. It keeps its own level, and where its own data are thin the "
        f"{JOINT} gives it the others' shape. The convergence checks are those of the areas' common curve.",
    )


def usable_models(
    schedules: Mapping[str, Schedule], settings: FitSettings
) -> tuple[dict[str, Model], dict[str, InputError]]:
    """The model of each area that can be pooled, and why each of the others cannot.

    They are sorted by name, so that the table's order does not matter. They have one component as yet, because an area
    needs only a few rows when the others supply the shape.
    """
    if settings.priors.form != "peak":
        raise InputError(
            f"Pooling compares shapes apart from their levels, which the {settings.priors.name} priors cannot do. "
            "Choose default, default-wide or default-narrow, or a set made from one of them."
        )
    kinds = {name: _SURVEYED if are_sampled_rates(one) else KINDS[one.kind] for name, one in schedules.items()}
    usual = max([*KINDS.values(), _SURVEYED], key=list(kinds.values()).count)
    models, errors = {}, {}
    for name in sorted(schedules):
        try:
            if kinds[name] != usual:
                raise InputError(f"It has {kinds[name]}, and the other areas have {usual}. Give it the same.")
            if (rows := int(schedules[name].observed.sum())) < 3:
                raise InputError(f"It has values for {rows} of its age groups. Give at least 3.")
            models[name] = model_for(schedules[name], replace(settings, components=("pre_working",)))
        except InputError as error:
            errors[name] = error
    if len(models) < 2:
        cause = "".join(f" {name}: {error}" for name, error in list(errors.items())[:1])
        raise InputError(
            f"Pooling needs at least two usable areas, and there are {len(models)}.{cause or ' Add more.'}"
        )
    if len(models) > MOST_AREAS:
        raise InputError(
            f"A pooled fit takes at most {MOST_AREAS} areas, and this is {len(models):,}. "
            "Pool them a state or region at a time, or fit them separately."
        )
    return models, errors


def _single_ages(sampler: RateSampler, area: int, draws: range, own: Array) -> Array:
    """An area's log rates by draw and single age, which average to those of its ``own`` groups."""
    groups, weights = sampler.log_rates(area, draws)[:, 0, 0], sampler.posterior.flow.grouping.weights[own]
    logs = sampler.at_single_ages(groups, area, draws).astype(float)
    return np.asarray(logs + (groups[:, own] - np.log(np.exp(logs) @ weights.T)) @ (weights > 0))


def _level(log_rates: Array) -> Array:
    return np.asarray(np.log(np.exp(log_rates).mean(axis=-1)))


def _common_shape(whole: Estimate, sampler: RateSampler, levels: Array) -> CommonShape:
    """Levels are not pooled, so a new area's is drawn from a lognormal distribution fitted to the others' levels."""
    (areas, count), ages = levels.shape, sampler.posterior.flow.grouping.ages
    rng, (weight, usual), draws = np.random.default_rng(whole.settings.seed), _LEVELS_PRIOR, range(count)
    variance = (areas * levels.var(axis=0) + weight * usual**2) / rng.chisquare(areas - 1 + weight, count)
    scatter = np.sqrt(variance * (1 + 1 / areas)) * rng.standard_normal(count)

    def curves(groups: Array, level: Array) -> CurveDraws:
        logs = sampler.at_single_ages(groups[:, 0, 0], areas, draws).astype(float)
        return as_estimate(whole, whole.schedule, ages, logs + (level - _level(logs))[:, None]).rates

    return CommonShape(
        curves(sampler.whole(draws), levels.mean(axis=0)),
        curves(sampler.log_rates(areas, draws), levels.mean(axis=0) + scatter),
        (int(ages[0]), int(ages[-1])),
        whole.converged,
    )
