"""The pooled fit: from the areas' schedules to a `Fit` for each, and their `CommonShape`."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core import cores
from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.areas.components import choose_for_all
from rcbayes_core.areas.departures import sample_together
from rcbayes_core.areas.hierarchy import Hierarchy
from rcbayes_core.areas.own_peak import moved_peak_remarks
from rcbayes_core.areas.preconditioning import Preconditioner
from rcbayes_core.areas.program import PooledProgram
from rcbayes_core.areas.standardising import common_factors, standardised
from rcbayes_core.data.groups import are_sampled_rates
from rcbayes_core.data.schedule import KINDS, Schedule
from rcbayes_core.engines import get_engine
from rcbayes_core.engines.base import METRIC_WARMUP, Run
from rcbayes_core.engines.embedded import Density
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.departures import Departures
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.estimate import Estimate, assemble, model_for
from rcbayes_core.fitting.ladder import final_warmup
from rcbayes_core.fitting.method import Posterior, sample_posterior
from rcbayes_core.fitting.pooled_area import PooledArea
from rcbayes_core.fitting.posterior import Sample
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.settings import LARGEST_SEED, FitSettings
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.forms import from_peaks
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array, Progress, silent

MOST_AREAS = 200

_SURVEYED = "rates with their precision"
_PILOTS = (0.375, 0.625)
"""Each pilot run's share of the warm-up that comes before the last tuning of the step size."""
_PILOT_DRAWS_A_QUANTITY = 5
_LEVELS_PRIOR = (2, 0.5)
"""For a new area's level: as if so many more areas had shown this standard deviation of the log level."""


def fit_pooled(
    schedules: Mapping[str, Schedule],
    models: Mapping[str, Model],
    settings: FitSettings,
    progress: Progress = silent,
    threads: int | None = None,
) -> tuple[dict[str, Estimate], CommonShape]:
    """Fit one hierarchical model to the areas that `usable_models` gave."""
    started = time.perf_counter()
    get_engine(settings.engine)
    with one_blas_thread():  # rounding must not depend on the number of cores
        remarks = [pooled_remark(len(models))]
        components = settings.components
        if components == "auto":
            choice = choose_for_all(list(models.values()), progress, settings.uses_departures)
            components, remarks = choice.components, [*remarks, choice.remark]
        areas = [replace(model, components=components) for model in models.values()]
        areas[0].check_priors()
        factors = common_factors(areas) if settings.uses_departures else [np.ones(len(schedules[n])) for n in models]
        hierarchy = Hierarchy(list(map(standardised, areas, factors)))
        program, posterior = _sample(hierarchy, settings, progress, threads)
        shared, positions = program.shared(posterior.z), program.positions(posterior.z)
        common = _common_shape(program, posterior, positions, settings.seed)
        departures: Sequence[Departures | None] = [None] * len(areas)
        if settings.uses_departures:
            departures, central, unseen = sample_together(Hierarchy(areas), shared, positions, settings.seed, progress)
            common = replace(
                common,
                central=replace(common.central, departures=central),
                unseen=replace(common.unseen, departures=unseen),
            )
        alone = replace(settings, sampler=replace(settings.sampler, threads=threads or settings.sampler.threads))
        fits = {}
        for done, (name, own) in enumerate(zip(models, positions, strict=True)):
            progress(done / len(models), "Checking each area against its own data")
            sampled = {key: np.ascontiguousarray(draws) for key, draws in hierarchy.sampled(own).items()}
            sample = Sample(sampled, posterior.statistics, posterior.diagnostics, tuple(remarks))
            fit = assemble(schedules[name], settings, areas[done], sample, departures[done])
            moved = moved_peak_remarks(fit, alone) if fit.converged else ()
            fits[name] = replace(
                fit,
                remarks=tuple(sorted((*fit.remarks, *moved), key=lambda remark: remark.rank)),
                pooled_area=PooledArea(hierarchy.log_prior(shared, own), factors[done]),
            )
    seconds = time.perf_counter() - started
    return {name: replace(fit, seconds=seconds) for name, fit in fits.items()}, common


def pooled_remark(areas: int) -> Remark:
    """What marks a `Fit` as one area of a pooled fit."""
    return Remark(
        "pooled",
        f"This is one of {areas} areas in a pooled fit. It keeps its own level, and where its own data are thin it "
        "borrows its shape from the others. The convergence checks cover all the areas together.",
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


def _sample(
    hierarchy: Hierarchy, settings: FitSettings, progress: Progress, threads: int | None
) -> tuple[PooledProgram, Posterior]:
    """Pilot runs improve the preconditioning, which stands in for a metric. Stan then tunes the step size alone."""
    threads = threads or settings.sampler.threads or cores.threads()
    sampler, rng = replace(settings.sampler, threads=threads), np.random.default_rng(settings.seed)
    approximation = Preconditioner(hierarchy, progress)
    program = approximation.at_mode()
    starts = _standard_starts(program, sampler.chains, rng)
    warmup = final_warmup(sampler)
    for number, share in enumerate(_PILOTS):
        length = round(share * (sampler.warmup - warmup))
        tuning = min(max(length // 4, 10), METRIC_WARMUP - 1)
        if sampler.chains * (length - tuning) < _PILOT_DRAWS_A_QUANTITY * len(hierarchy.names):
            continue
        seed = int(rng.integers(LARGEST_SEED))
        run = Run(starts, tuning, length - tuning, seed, 0.8, min(sampler.max_treedepth, 7), None, 0.2, threads)

        def advance(done: float, number: int = number) -> None:
            progress((number + done) / len(_PILOTS), "Warming up")

        z = get_engine(settings.engine)(program.target, run, None if progress is silent else advance).z
        pilot, program = program, approximation.from_draws(program, z)
        starts = program.coordinates(pilot.shared(z[:, -1]), pilot.positions(z[:, -1]))

    def report(z: Array) -> dict[str, Array]:
        checked = {"shared": program.shared(z)[..., hierarchy.free]}
        for area, (model, own) in enumerate(zip(hierarchy.models, program.positions(z), strict=True)):
            sampled = hierarchy.sampled(own)
            checked[str(area)] = np.stack([*model.values(sampled).values(), *model.noise(sampled).values()], axis=-1)
        return checked

    posterior = sample_posterior(
        program.target,
        [],
        report,
        sampler=replace(sampler, warmup=warmup),
        engine=settings.engine,
        seed=int(rng.integers(LARGEST_SEED)),
        progress=progress,
        starts=starts,
    )
    history = tuple(replace(attempt, warmup=sampler.warmup) for attempt in posterior.diagnostics.history)
    return program, replace(posterior, diagnostics=Diagnostics(history))


def _standard_starts(program: PooledProgram, chains: int, rng: np.random.Generator) -> Array:
    """Starts as far apart as the approximation's own draws, or nearer where that leaves the posterior."""
    density = Density(program.target)
    lowest = density(np.zeros(program.size))[0] - 3 * program.size
    starts = rng.standard_normal((chains, program.size))
    for start in starts:
        while not density(start)[0] > lowest and np.abs(start).max() > 1e-3:
            start *= 0.7
    return starts


def _common_shape(program: PooledProgram, posterior: Posterior, positions: Array, seed: int) -> CommonShape:
    """Levels are not pooled, so a new area's is drawn from a lognormal distribution fitted to the others' levels."""
    hierarchy, shared = program.hierarchy, program.shared(posterior.z)
    rng, areas = np.random.default_rng(seed), len(positions)
    common, log_spread = np.split(shared.reshape(-1, shared.shape[-1]), 2, axis=1)
    levels = positions[..., hierarchy.level].reshape(areas, -1) + np.log([[model.level] for model in hierarchy.models])
    weight, usual = _LEVELS_PRIOR
    variance = (areas * levels.var(axis=0) + weight * usual**2) / rng.chisquare(areas - 1 + weight, len(common))
    scatter = np.exp(log_spread)
    scatter[:, hierarchy.level] = np.sqrt(variance * (1 + 1 / areas))
    central = common.copy()
    central[:, hierarchy.level] = levels.mean(axis=0)
    unseen = central + scatter * rng.standard_normal(central.shape)
    components = hierarchy.models[0].components
    ages = np.concatenate([model.observations.grouping.ages for model in hierarchy.models])
    return CommonShape(
        CurveDraws(from_peaks(hierarchy.sampled(central), components, 1.0)),
        CurveDraws(from_peaks(hierarchy.sampled(unseen), components, 1.0)),
        (int(ages.min()), int(ages.max())),
        posterior.diagnostics.converged,
    )
