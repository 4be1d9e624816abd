"""The fitting method applied to one area's Bayesian flow-difference model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.method import sample_posterior
from rcbayes_core.fitting.modes import Mode, find_modes, log_mass, most_probable
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.net.model import SIDES, NetModel
from rcbayes_core.net.patterns import Pattern
from rcbayes_core.net.rows import History
from rcbayes_core.net.settings import NetSettings
from rcbayes_core.types import Array, Progress

SEARCHES = 12
KEPT_DRAWS = 1000
LEAST_GROUPS = 6
RETIREMENT_AGE = 60
LEAST_EVIDENCE = 1.0
"""A retirement hump is added only if it raises the log of the marginal likelihood by this much."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A Bayesian pattern, with its parameters' summary and its checks."""

    pattern: Pattern
    retirement: str
    parameters: pd.DataFrame
    diagnostics: Diagnostics


@np.errstate(all="ignore")  # curves that overflow fail the checks, and are refused below
def estimate(
    history: History, total_in: Array, total_out: Array, retirement: str, settings: NetSettings, progress: Progress
) -> Estimate:
    """Sample one area's two curves. ``retirement`` may be ``auto``."""
    _check(history, retirement)
    progress(0, "Finding the best curves")
    model = NetModel(history, total_in, total_out, retirement)
    modes: list[Mode] = []
    if retirement == "auto":
        model, modes = _choose_side(model)
    if settings.priors != model.priors or not modes:
        model = replace(model, priors=settings.priors)
        modes = find_modes(model.target, model.starts(SEARCHES))
    posterior = sample_posterior(
        model.target,
        modes if settings.sampler.starts == "modes" else [],
        model.report,
        sampler=settings.sampler,
        engine=settings.engine,
        seed=settings.seed,
        progress=progress,
    )
    z = posterior.z.reshape(-1, posterior.z.shape[-1])
    kept = np.random.default_rng(settings.seed).permutation(z)[:KEPT_DRAWS]
    inflow, outflow = (CurveDraws(model.values(kept, side)).at(history.groups.points) for side in SIDES)
    if not np.isfinite([inflow, outflow]).all():
        raise InputError(
            f"{history.name}: no two Rogers-Castro curves describe its data. Use wider age groups, more periods, or "
            "the deterministic method."
        )
    pattern = Pattern(history.groups, inflow, outflow, model.sampled(kept, "")["v"])
    return Estimate(pattern, model.retirement, summarise(model.report(z)), posterior.diagnostics)


def _choose_side(model: NetModel) -> tuple[NetModel, list[Mode]]:
    """The model with the best marginal likelihood, by Laplace's estimate summed over its modes."""
    sides = ("none", *SIDES) if model.history.groups.points[-1] >= RETIREMENT_AGE else ("none",)
    models = {side: replace(model, retirement=side) for side in sides}
    modes = {side: find_modes(one.target, one.starts(SEARCHES)) for side, one in models.items()}
    best = most_probable({side: log_mass(modes[side]) for side in sides}, SIDES.count, LEAST_EVIDENCE)
    return models[best], modes[best]


def _check(history: History, retirement: str) -> None:
    ages = history.groups.points
    if len(ages) < LEAST_GROUPS or ages[0] > 20 or ages[-1] < 35:
        raise InputError(
            f"{history.name}: the Bayesian method needs at least {LEAST_GROUPS} age groups, which take in ages 20 to "
            "35. Give finer or more age groups, or use the deterministic method."
        )
    if retirement in SIDES and ages[-1] < RETIREMENT_AGE:
        raise InputError(
            f"{history.name}: a retirement hump needs an age group from {RETIREMENT_AGE} or later. "
            "Add the older ages, or leave the hump out."
        )
    if not history.net.any():
        raise InputError(
            f"{history.name}: net migration is zero at every age, so there are no curves to fit. "
            "Check column net_migrants, or use the deterministic method."
        )
