"""`fit_net`: from a panel to an age pattern for each of its areas."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.fitting.settings import Sampler
from rcbayes_core.net.area import AreaFit, fit_area
from rcbayes_core.net.panel import Panel, read_panel
from rcbayes_core.net.periods import length_of
from rcbayes_core.net.result import NetFit, failure
from rcbayes_core.net.settings import SAMPLER, NetSettings
from rcbayes_core.net.split import (
    DEFAULT_M,
    ONE_WAY,
    Coefficients,
    Split,
    estimate_splits,
    has_flows,
    read_coefficients,
)
from rcbayes_core.types import Progress, silent
from rcbayes_core.workers.executors import run_counted

Outcome = AreaFit | Exception


def fit_net(
    panel: Panel | Any,
    *,
    method: str = "bayesian",
    period_years: float | None = None,
    split: str = "auto",
    m: float | None = None,
    coefficients: Any = None,
    retirement: str | None = None,
    priors: str = "default",
    hold_out_last: bool = False,
    engine: str = "embedded",
    seed: int = 1,
    sampler: Sampler | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> NetFit:
    """Estimate each area's age pattern of net migration. An area that fails does not stop the others.

    Parameters
    ----------
    panel
        From `read_panel`; or a path or DataFrame that it reads with no options.
    method
        ``basic``, ``deterministic`` or ``bayesian``.
    period_years
        The years that each net total covers. By default it is read off the periods' labels.
    split
        How a net total becomes two flows: ``heuristic`` or ``mixed-effects``. ``auto`` is mixed effects if there are
        ``coefficients``, or if the method is Bayesian and the panel has true flows to estimate them from.
    m
        The heuristic's moves a year for each person: 0.07 by default. It implies the heuristic.
    coefficients
        A path or DataFrame with ``area``, ``b0``, ``b1`` and ``min_rate``, and perhaps ``retirement_in`` and
        ``retirement_out``.
    retirement
        The flow with a retirement hump: ``in``, ``out``, ``none``, or ``auto`` to choose from the data. By default
        it is as the coefficients say, and else ``auto``.
    priors
        ``default``, or ``paper`` for the paper's Appendix A.
    hold_out_last
        Fit without the last period, and measure the errors on it.
    engine, seed, sampler, progress
        As in `fit`.
    executor
        Any ``concurrent.futures`` executor for the Bayesian fits. By default they run in a process on each core.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> result = rc.fit_net(rc.example_panel(), method="deterministic")
    >>> list(result.areas), result.settings.period_years
    (['Stevens'], 10)
    """
    settings = NetSettings(
        method, period_years, split, m, retirement, priors, hold_out_last, engine, seed, sampler or SAMPLER
    )
    plan = plan_fit(panel if isinstance(panel, Panel) else read_panel(panel), settings, coefficients)
    return plan.run(progress or silent, executor=executor)


@dataclass(frozen=True, eq=False)
class Plan:
    """A task for each area that can be fitted. Each takes an optional ``progress``, and can run anywhere."""

    tasks: Mapping[str, partial[AreaFit]]
    errors: Mapping[str, str]
    settings: NetSettings
    notices: tuple[str, ...]

    def run(self, progress: Progress = silent, **where: Any) -> NetFit:
        """Run every task. ``where`` goes to `run_tasks`; quick or lone tasks run in this process."""
        is_remote = where.get("executor") is not None or where.get("scheduler") is not None
        if self.settings.method != "bayesian" or (len(self.tasks) < 2 and not is_remote):
            return self.assemble({name: _outcome(task, progress) for name, task in self.tasks.items()})
        alone = replace(self.settings, sampler=replace(self.settings.sampler, threads=1))
        tasks = {name: partial(task, settings=alone) for name, task in self.tasks.items()}
        with closing(run_counted(tasks, progress, "areas", **where)) as outcomes:
            return self.assemble(dict(outcomes))

    def assemble(self, outcomes: Mapping[str, Outcome]) -> NetFit:
        """The fit, with the areas in the panel's order. Raises an error if there is not one."""
        areas, errors = {}, dict(self.errors)
        for name in self.tasks:
            outcome = outcomes.get(name, "it was stopped before it was fitted. Fit again.")
            if isinstance(outcome, AreaFit):
                areas[name] = outcome
            else:
                errors[name] = str(outcome) if str(outcome).startswith(name) else f"{name}: {outcome}"
        if not areas:
            kind = EngineError if any(isinstance(found, EngineError) for found in outcomes.values()) else InputError
            raise failure(errors, kind)
        return NetFit(areas, errors, self.settings, self.notices)


def _outcome(task: Callable[..., AreaFit], progress: Progress) -> Outcome:
    try:
        return task(progress=progress)
    except (InputError, EngineError) as error:
        return error


def plan_fit(panel: Panel, settings: NetSettings, coefficients: Any = None) -> Plan:
    """Settle what all areas share: the length of a period, and the split into flows."""
    if settings.hold_out_last and len(panel.periods) < 2:
        raise InputError("The table has one period, so none can be held out. Add a period, or use them all.")
    notices = list(panel.notices)
    if settings.period_years is None:
        years = length_of(panel.periods)
        settings = replace(settings, period_years=years or 1)
        if settings.method != "basic":
            notices.append(
                f"Each net total is taken to cover {years or 1} year{'s' if (years or 1) > 1 else ''}"
                f"{', as the periods suggest' if years else ''}. If it does not, give the length of a period: "
                "under Settings in the app, or with --period-years."
            )
    settings = replace(settings, split=_chosen_split(panel, settings, coefficients is not None))
    tasks, errors = {}, dict(panel.errors)
    for name, found in _coefficients(panel, settings, coefficients, notices).items():
        if isinstance(found, InputError):
            errors[name] = str(found)
        else:
            retirement = settings.retirement or found.retirement or "auto"
            tasks[name] = partial(fit_area, panel.areas[name], found.split, retirement, settings=settings)
    return Plan(tasks, errors, settings, tuple(notices))


def _chosen_split(panel: Panel, settings: NetSettings, supplied: bool) -> str:
    if supplied and (settings.split == "heuristic" or settings.m is not None):
        raise InputError("The heuristic split and its rate m take no coefficients. Leave out one or the other.")
    if settings.split != "auto":
        return settings.split
    can_estimate = settings.m is None and settings.method == "bayesian" and _has_seen_flows(panel, settings)
    return "mixed-effects" if supplied or can_estimate else "heuristic"


def _has_seen_flows(panel: Panel, settings: NetSettings) -> bool:
    return any(has_flows(area.select(settings.seen)) for area in panel.areas.values())


def _coefficients(
    panel: Panel, settings: NetSettings, supplied: Any, notices: list[str]
) -> Mapping[str, Coefficients | InputError]:
    if settings.method == "basic":
        return dict.fromkeys(panel.areas, Coefficients(ONE_WAY))
    if settings.split == "heuristic" or not panel.areas:
        return dict.fromkeys(panel.areas, Coefficients(Split(settings.m or DEFAULT_M)))
    if supplied is not None:
        return read_coefficients(supplied, panel.areas)
    if not _has_seen_flows(panel, settings):
        raise InputError(
            "The mixed-effects split needs coefficients, or true flows to estimate them from. Give a table of "
            "coefficients, add the columns in_migrants and out_migrants, or use the heuristic split."
        )
    assert settings.period_years is not None
    seen = {name: area.select(settings.seen) for name, area in panel.areas.items()}
    splits, found = estimate_splits(seen, settings.period_years)
    notices += found
    return {name: Coefficients(splits[name]) for name in panel.areas}
