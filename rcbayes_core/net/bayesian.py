"""The fitting method applied to one area's Bayesian flow-difference model."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.method import Posterior, sample_posterior
from rcbayes_core.fitting.modes import Mode, find_modes, log_mass, most_probable
from rcbayes_core.fitting.rivals import rival_answers
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.forms import is_age, label_of
from rcbayes_core.net.departures import DEPENDENT_CELLS
from rcbayes_core.net.forecast import DRAWS
from rcbayes_core.net.history import History
from rcbayes_core.net.model import SIDES, NetModel
from rcbayes_core.net.patterns import Pattern
from rcbayes_core.net.settings import NetSettings
from rcbayes_core.types import Array, Progress

SEARCHES = 12
_TEMPERED_SEARCHES, _CHECK_SEARCHES = 4, 2
"""Departures make up for a poorer pair of curves, and a check needs only their difference."""
_MOST_EARLIER = 6
LEAST_GROUPS = 6
RETIREMENT_AGE = 60
LEAST_EVIDENCE = 1.0
"""A retirement hump is added only if it raises the log of the marginal likelihood by this much."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A Bayesian pattern, with its parameters' summary and its checks if it was sampled.

    With departures, ``earlier`` has the most probable curves from fewer periods, by the number of those.
    """

    pattern: Pattern
    retirement: str
    earlier: Mapping[int, Pattern]
    parameters: pd.DataFrame | None = None
    diagnostics: Diagnostics | None = None
    notices: tuple[str, ...] = ()


@np.errstate(all="ignore")  # curves that overflow fail the checks, and are refused below
def estimate(
    history: History,
    total_in: Array,
    total_out: Array,
    retirement: str,
    settings: NetSettings,
    progress: Progress,
    sampled: bool = True,
) -> Estimate:
    """One area's two curves. ``retirement`` may be ``auto``.

    With departures the likelihood is tempered (Bissiri, Holmes and Walker 2016, doi:10.1111/rssb.12158), since it
    would otherwise count each cell of a lasting departure as fresh evidence on the curves.
    """
    _check(history, retirement)
    progress(0, "Finding the best curves")
    model = NetModel(history, total_in, total_out, retirement)
    modes: list[Mode] = []
    searches = _CHECK_SEARCHES if not sampled else _TEMPERED_SEARCHES if settings.departures else SEARCHES
    if retirement == "auto":
        model, modes = _choose_side(model, searches)
    if settings.priors != model.priors or not modes:
        model = replace(model, priors=settings.priors)
        modes = find_modes(model.target, model.starts(searches))
    earlier = {}
    if settings.departures:
        model = replace(model, weight=1 / DEPENDENT_CELLS)
        modes = find_modes(model.target, [mode.z for mode in modes])
        earlier = _earlier_curves(model, modes[0].z)
    if not sampled:
        return Estimate(_pattern(model, modes[0].z[None]).cycled(DRAWS), model.retirement, earlier)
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
    pattern = _pattern(model, np.random.default_rng(settings.seed).permutation(z)[:DRAWS])
    notices = tuple(_notices(model, posterior))
    return Estimate(pattern, model.retirement, earlier, summarise(model.report(z)), posterior.diagnostics, notices)


def _pattern(model: NetModel, z: Array) -> Pattern:
    history = model.history
    inflow, outflow = (CurveDraws(model.values(z, side)).at(history.groups.points) for side in SIDES)
    if not np.isfinite([inflow, outflow]).all():
        raise InputError(
            f"{history.name}: no two Rogers-Castro curves describe its data. Use wider age groups, more periods, or "
            "the deterministic method."
        )
    return Pattern(history.groups, inflow, outflow, model.sampled(z, "")["v"])


def _choose_side(model: NetModel, searches: int) -> tuple[NetModel, list[Mode]]:
    """The model with the best marginal likelihood, by Laplace's estimate summed over its modes."""
    sides = ("none", *SIDES) if model.history.groups.points[-1] >= RETIREMENT_AGE else ("none",)
    models = {side: replace(model, retirement=side) for side in sides}
    modes = {side: find_modes(one.target, one.starts(searches)) for side, one in models.items()}
    best = most_probable({side: log_mass(modes[side]) for side in sides}, SIDES.count, LEAST_EVIDENCE)
    return models[best], modes[best]


def _earlier_curves(model: NetModel, z: Array) -> dict[int, Pattern]:
    """Periods are dropped one by one from the end, and each search starts where the last one ended."""
    found, pattern = {}, _pattern(model, z[None])
    for seen in range(len(model.history.periods) - 1, 0, -1)[:_MOST_EARLIER]:
        shorter = model.before(seen)
        with suppress(EngineError, InputError):  # the curves from one more period then serve
            z = find_modes(shorter.target, [z])[0].z
            pattern = _pattern(shorter, z[None])
        found[seen] = pattern
    return found


def _notices(model: NetModel, posterior: Posterior) -> Iterator[str]:
    sampled = {f"{side} {name}": x for side in SIDES for name, x in model.sampled(posterior.z, side).items()}
    if rivals := rival_answers(sampled, posterior, _label, lambda name: is_age(name.split()[1])):
        yield f"{rivals} Naming the flow with the retirement hump, or more periods, may settle it."
    if failures := posterior.diagnostics.history[-1].failures:
        yield (
            f"Not converged: {'; '.join(failures)}. Do not rely on this area's result. Try another side for the "
            f"retirement hump{'' if model.priors == 'default' else ', the default priors,'} or the recent-rates method."
        )


def _label(quantity: str) -> str:
    side, name = quantity.split()
    return f"{side.capitalize()}flow, {label_of(name).lower().replace('over the mean rate', 'relative')}"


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
