"""The fitting method applied to one schedule's model."""

from collections.abc import Mapping
from dataclasses import dataclass

from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.method import sample_posterior
from rcbayes_core.fitting.modes import find_modes
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.rivals import rival_remarks
from rcbayes_core.fitting.settings import Sampler
from rcbayes_core.fitting.starts import search_starts
from rcbayes_core.model.program import program_for
from rcbayes_core.model.spec import Model, Sampled
from rcbayes_core.types import Array, Progress, silent

SEARCHES = 12
_KEPT = 5
_PUBLISHED_WORK = 90_000_000
"""About ten seconds of one core, for the published form, whose funnels often outlast any ladder. A leapfrog step costs
one unit for each age, and `_STEP_WORK` besides."""
_STEP_WORK = 30


@dataclass(frozen=True, eq=False)
class Sample:
    """Each of a model's sampled quantities and sampler statistics by chain and draw, with the checks."""

    sampled: Mapping[str, Array]
    statistics: Mapping[str, Array]
    diagnostics: Diagnostics
    remarks: tuple[Remark, ...]


def sample_model(
    model: Model, sampler: Sampler, engine: str, seed: int, progress: Progress = silent, starts: Sampled | None = None
) -> Sample:
    """``starts``, with a value for each chain, replaces the starts that would be chosen."""
    program = program_for(model)
    modes = []
    if sampler.starts == "modes":
        progress(0, "Finding the best curves")
        found, rough = find_modes(program.target, search_starts(program, SEARCHES)), program
        program = rough.retuned(found[0].z, found[0].covariance)
        modes = find_modes(program.target, [program.position(rough.sampled(mode.z)) for mode in found[:_KEPT]])

    def report(z: Array) -> dict[str, Array]:
        sampled = program.sampled(z)
        return {**model.values(sampled), **model.noise(sampled)}

    posterior = sample_posterior(
        program.target,
        modes,
        report,
        sampler=sampler,
        engine=engine,
        seed=seed,
        progress=progress,
        starts=None if starts is None else program.position(starts),
        budget=None if model.by_peak else _PUBLISHED_WORK // (_STEP_WORK + len(model.observations.grouping.ages)),
    )
    remarks = tuple(rival_remarks(program, posterior))
    return Sample(program.sampled(posterior.z), posterior.statistics, posterior.diagnostics, remarks)
