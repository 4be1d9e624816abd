"""`NetPlan`: a task for each area, and the steps that join their results into a fit."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from rcbayes_core.data.labelled import SEXES, Place, names_of
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.net.area import AreaFit, Curves, fit_curves, tabulated
from rcbayes_core.net.history import History
from rcbayes_core.net.result import PanelFit, failure
from rcbayes_core.net.settings import NetSettings
from rcbayes_core.net.split import Split
from rcbayes_core.types import Progress, silent
from rcbayes_core.workers.executors import run_counted

WHOLE, CHECK = "both", "check"
"""The parts of an area's task, beside each sex: the fit itself, and the same without the last period."""
_OF_SEX = {"female": "Females", "male": "Males"}

Parts = Mapping[str, Curves | str]
"""Each part's curves, or why there are none."""
Outcome = Parts | Exception


@dataclass(frozen=True, eq=False)
class Part:
    """The arguments of `fit_curves`."""

    history: History
    split: Split
    retirement: str
    settings: NetSettings


def fit_parts(parts: Mapping[str, Part | str], progress: Progress = silent, threads: int | None = None) -> Parts:
    """One area's task. It fails only if the fit of both sexes to all its periods does."""
    found: dict[str, Curves | str] = {}
    for name, part in parts.items():
        if isinstance(part, str):
            found[name] = part
            continue
        settings = part.settings
        if threads:
            settings = replace(settings, sampler=replace(settings.sampler, threads=threads))
        try:
            found[name] = fit_curves(
                part.history, part.split, part.retirement, settings, progress, sampled=name != CHECK
            )
        except (InputError, EngineError) as error:
            if name == WHOLE:
                raise
            found[name] = str(error)
    return found


@dataclass(frozen=True, eq=False)
class NetPlan:
    """A task for each area that can be fitted. Each takes an optional ``progress``, and can run anywhere.

    ``baselines`` are the plans of the other methods that need no sampling, with the last period held out.
    """

    tasks: Mapping[str, partial[Parts]]
    errors: Mapping[str, str]
    settings: NetSettings
    notices: tuple[str, ...]
    baselines: Mapping[str, "NetPlan"] = field(default_factory=dict)
    places: Mapping[str, Place] = field(default_factory=dict)

    def run(self, progress: Progress = silent, **where: Any) -> PanelFit:
        """Run every task. ``where`` goes to `run_tasks`; quick or lone tasks run in this process."""
        is_remote = where.get("executor") is not None or where.get("scheduler") is not None
        if self.settings.method != "bayesian" or (len(self.tasks) < 2 and not is_remote):
            return self.assemble({name: _outcome(task, progress) for name, task in self.tasks.items()})
        tasks = {name: partial(task, threads=1) for name, task in self.tasks.items()}
        with closing(run_counted(tasks, progress, "areas", **where)) as outcomes:
            return self.assemble(dict(outcomes))

    def assemble(self, outcomes: Mapping[str, Outcome]) -> PanelFit:
        """The fit, with the areas in the panel's order. Raises an error if there is not one."""
        done, errors = {}, dict(self.errors)
        for name in self.tasks:
            outcome = outcomes.get(name, "it was stopped before it was fitted. Fit again.")
            if isinstance(outcome, Mapping):
                done[name] = outcome
            else:
                errors[name] = str(outcome) if str(outcome).startswith(name) else f"{name}: {outcome}"
        errors = names_of(self.places).in_errors(errors)
        if not done:
            kind = EngineError if any(isinstance(found, EngineError) for found in outcomes.values()) else InputError
            raise failure(errors, kind)
        areas = _finished(done, WHOLE, self.settings)
        sexes = {sex: _finished(done, sex, self.settings) for sex in SEXES}
        areas = {name: _with_sexes(area, done[name], sexes) for name, area in areas.items()}
        held_out = replace(self.settings, hold_out_last=True)
        checked = areas if self.settings.hold_out_last else _finished(done, CHECK, held_out)
        return PanelFit(areas, errors, self.settings, self.notices, self._held_out(checked), self.places)

    def _held_out(self, checked: Mapping[str, AreaFit]) -> pd.DataFrame | None:
        """Every method's forecast of the last period, for the areas that they all serve."""
        if not checked or not self.baselines:
            return None
        methods = {self.settings.method: checked}
        for method, plan in self.baselines.items():
            with suppress(InputError):  # a method that serves none of the areas is left out
                methods[method] = (
                    replace(plan, tasks={n: plan.tasks[n] for n in checked if n in plan.tasks}).run().areas
                )
        names = [name for name in checked if all(name in areas for areas in methods.values())]
        tables = [
            areas[name].judged.assign(method=method, converged=areas[name].converged)
            for method, areas in methods.items()
            for name in names
        ]
        return pd.concat(tables, ignore_index=True) if tables else None


def _outcome(task: Callable[..., Parts], progress: Progress) -> Outcome:
    try:
        return task(progress=progress)
    except (InputError, EngineError) as error:
        return error


def _finished(done: Mapping[str, Parts], part: str, settings: NetSettings) -> dict[str, AreaFit]:
    """One part of every area that has it, with departures learned from them all."""
    curves = {name: found for name, parts in done.items() if isinstance(found := parts.get(part), Curves)}
    learned = {}
    if names := sorted(name for name in curves if curves[name].earlier):
        from rcbayes_core.net.learning import Past, learn_departures

        pasts = []
        for each in (curves[name] for name in names):
            history = each.fit.history.select(settings.seen)
            every = {**each.earlier, len(history.periods): each.fit.pattern.mean()}
            pasts.append(Past(history, each.total_in[settings.seen], every))
        learned = dict(zip(names, learn_departures(pasts, each.fit.rule(settings).spacing), strict=True))
    first = -1 if part == CHECK else 0
    return {name: tabulated(each, settings, learned.get(name), first) for name, each in curves.items()}


def _with_sexes(area: AreaFit, parts: Parts, fitted: Mapping[str, Mapping[str, AreaFit]]) -> AreaFit:
    name = area.history.name
    if faults := [f"{_OF_SEX[sex]} alone: {fault}" for sex in SEXES if isinstance(fault := parts.get(sex), str)]:
        return replace(area, notices=(*area.notices, f"Both sexes are given one pattern. {faults[0]}"))
    sexes = {sex: fitted[sex][name] for sex in SEXES if sex in parts}
    notices = [f"{_OF_SEX[sex]} alone: {notice}" for sex, each in sexes.items() for notice in each.notices]
    return replace(area, sexes=sexes, notices=(*area.notices, *notices))
