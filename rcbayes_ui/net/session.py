"""The visitor's panel and its fits by each method, kept until the data or the settings change."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pandas as pd

from rcbayes_core import limits
from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.net.fit import plan_fit
from rcbayes_core.net.panel import Panel
from rcbayes_core.net.plan import NetPlan, Outcome
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS, NetSettings
from rcbayes_ui import jobs, workspace
from rcbayes_ui.workspace import Workspace

JOB = "net"
_LAST, _ON_EXAMPLE = "net_last_fitted", "net_on_example"
_MOST_KEPT = 3

T = TypeVar("T")


@dataclass(eq=False)
class Study:
    """One panel under one set of choices. The Bayesian method's areas arrive as their background tasks end."""

    key: Hashable
    panel: Panel
    plans: dict[str, NetPlan] = field(default_factory=dict)
    fits: dict[str, PanelFit] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    """Why a method has no fit for any area."""
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    source: str = ""
    """The `digest` of its inputs. It is empty for the example, whose fit is not kept among the results."""

    @classmethod
    def of(cls, fit: PanelFit, name: str) -> "Study":
        """A saved fit, with nothing left to fit."""
        areas = {area: each.history for area, each in fit.areas.items()}
        panel = Panel(areas, {}, next(iter(areas.values())).periods, name, places=fit.places, area_names=fit.area_names)
        return cls(None, panel, fits={fit.settings.method: fit})

    def held_out(self, area: str) -> pd.DataFrame | None:
        """The methods' forecasts of the last period, from the fullest fit that has this area's."""
        tables = (fit.held_out for fit in reversed(self.fits_of(area).values()))
        return next((table for table in tables if table is not None and (table["area"] == area).any()), None)

    @property
    def waiting(self) -> list[str]:
        """The areas that the Bayesian method can still be tried on."""
        names = self.plans["bayesian"].tasks if "bayesian" in self.plans else ()
        if "bayesian" in self.fits and not self.outcomes:  # from the workspace
            return []
        return [name for name in names if isinstance(self.outcomes.get(name, EngineError()), EngineError)]

    @property
    def errors(self) -> list[str]:
        """What went wrong, by any method."""
        sources = [self.panel.errors, self.refusals, *(plan.errors for plan in self.plans.values())]
        sources += [fit.errors for fit in self.fits.values()]
        return list(dict.fromkeys(line for errors in sources for text in errors.values() for line in text.splitlines()))

    def fits_of(self, area: str) -> dict[str, PanelFit]:
        """The fits that have this area, from the simplest method on."""
        return {
            method: self.fits[method] for method in METHODS if method in self.fits and area in self.fits[method].areas
        }

    def add(self, outcomes: dict[str, Outcome]) -> None:
        """Take in finished Bayesian tasks."""
        self.outcomes.update(outcomes)
        plan = self.plans["bayesian"]
        ended = replace(plan, tasks={name: task for name, task in plan.tasks.items() if name in self.outcomes})
        self.settle("bayesian", lambda: ended.assemble(self.outcomes))

    def settle(self, method: str, make: Callable[[], PanelFit]) -> None:
        """Keep a method's fit, or the reason why there is none."""
        try:
            self.fits[method] = make()
            self.refusals.pop(method, None)
        except (InputError, EngineError) as error:
            self.refusals[method] = str(error)


def fingerprint(table: LabelledTable | None) -> Hashable:
    """Equal for tables with equal contents."""
    return table and (table.name, tuple(table.frame), pd.util.hash_pandas_object(table.frame).to_numpy().tobytes())


def digest(*inputs: object) -> str:
    """The same for the same `fingerprint` and settings, after a restart too."""
    return hashlib.sha256(ascii(inputs).encode()).hexdigest()


def stored_fit(source: str) -> PanelFit | None:
    """The workspace's fit of these inputs."""
    found = (result.value for result in workspace.current().of_kind("net") if source and result.source == source)
    return next(found, None)


def kept(name: str, key: Hashable, compute: Callable[[], T]) -> T:
    """``compute()``, kept for this workspace alone, for the last few keys."""
    store: dict[Hashable, Any] = workspace.current().memory.setdefault(f"net_kept_{name}", {})
    store[key] = store.pop(key) if key in store else compute()
    for old in list(store)[:-_MOST_KEPT]:
        del store[old]
    return store[key]


def current_study(panel: Panel, settings: NetSettings, coefficients: LabelledTable | None, source: str) -> Study:
    """The study of these inputs, with the quick methods fitted, and the Bayesian one if the workspace has it."""

    def begin() -> Study:
        study = Study(key, panel, source=source)
        for method in METHODS:
            try:
                study.plans[method] = plan = plan_fit(panel, replace(settings, method=method), coefficients)
            except InputError as error:
                study.refusals[method] = str(error)
                continue
            if method != "bayesian":
                study.settle(method, plan.run)
        if "bayesian" in study.plans and (fit := stored_fit(source)):
            study.fits["bayesian"] = fit
        return study

    key = (panel, settings, fingerprint(coefficients))
    last = workspace.current().memory.get(_LAST)  # minutes of work outlast any number of changes
    return last if last is not None and last.key == key else kept("study", key, begin)


def is_out_of_date(study: Study) -> bool:
    """Whether there is a Bayesian fit, but only of other data or settings."""
    is_unfitted = bool(study.plans) and not study.outcomes and "bayesian" not in study.fits
    return is_unfitted and workspace.current().memory.get(_LAST, study) is not study


def start_example(study: Study) -> None:
    """Start the example's Bayesian fit, once, unless it would displace other Bayesian work, finished or not."""
    memory = workspace.current().memory
    if study.waiting and not jobs.running(JOB) and not {_LAST, _ON_EXAMPLE} & memory.keys():
        memory[_ON_EXAMPLE] = True
        start(study)


def drop_example() -> None:
    """Forget the example's Bayesian fit, which must neither hold up the user's own nor be called out of date."""
    memory = workspace.current().memory
    if memory.pop(_ON_EXAMPLE, False):
        jobs.forget(JOB)
        memory.pop(_LAST, None)


def start(study: Study) -> None:
    """Fit the Bayesian method in the background, to the areas that lack it."""
    limits.current().check_groups(len(study.waiting))
    tasks = {name: study.plans["bayesian"].tasks[name] for name in study.waiting}
    jobs.start_many(JOB, tasks, label="Fitting the Bayesian method", context=study, keep=_fitted)


def _fitted(space: Workspace, done: jobs.Finished) -> None:
    """A fit of more of the areas takes the place of the earlier one. Only a whole fit is known by its source."""
    study: Study = done.context
    earlier = space.holding(study.fits.get("bayesian"))
    study.add({**done.results, **done.errors})
    space.memory[_LAST] = study
    if study.source and (fit := study.fits.get("bayesian")):
        if earlier:
            space.delete(earlier)
        name = earlier.name if earlier else name_of(fit, study.panel.name)
        space.keep("net", fit, name, "" if study.waiting else study.source)


def name_of(fit: PanelFit, table: str) -> str:
    """A fit's first name in the workspace."""
    return f"{table or 'Net migration'}, {METHODS[fit.settings.method]}"
