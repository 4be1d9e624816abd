"""The visitor's panel and its fits by each method, kept until the data or the settings change."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from rcbayes_core import limits
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.net.fit import plan_fit
from rcbayes_core.net.panel import Panel
from rcbayes_core.net.plan import Outcome, Plan
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS, NetSettings
from rcbayes_core.reading import LongTable
from rcbayes_ui import jobs

JOB = "net"
_MOST_KEPT = 3

T = TypeVar("T")


@dataclass(eq=False)
class Study:
    """One panel under one set of choices. The Bayesian method's areas arrive as their background tasks end."""

    key: Hashable
    panel: Panel
    plans: dict[str, Plan] = field(default_factory=dict)
    fits: dict[str, PanelFit] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    """Why a method has no fit for any area."""
    outcomes: dict[str, Outcome] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: PanelFit, name: str) -> "Study":
        """A saved fit, with nothing left to fit."""
        areas = {area: each.history for area, each in fit.areas.items()}
        panel = Panel(areas, {}, next(iter(areas.values())).periods, name)
        return cls(None, panel, fits={fit.settings.method: fit})

    def held_out(self, area: str) -> pd.DataFrame | None:
        """The methods' forecasts of the last period, from the fullest fit that has this area's."""
        tables = (fit.held_out for fit in reversed(self.fits_of(area).values()))
        return next((table for table in tables if table is not None and (table["area"] == area).any()), None)

    @property
    def waiting(self) -> list[str]:
        """The areas that the Bayesian method can still be tried on."""
        names = self.plans["bayesian"].tasks if "bayesian" in self.plans else ()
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


def fingerprint(table: LongTable | None) -> Hashable:
    """Equal for tables with equal contents."""
    return table and (table.name, tuple(table.frame), pd.util.hash_pandas_object(table.frame).to_numpy().tobytes())


def kept(name: str, key: Hashable, compute: Callable[[], T]) -> T:
    """``compute()``, kept for this session alone, for the last few keys."""
    store: dict[Hashable, Any] = st.session_state.setdefault(f"net_kept_{name}", {})
    store[key] = store.pop(key) if key in store else compute()
    for old in list(store)[:-_MOST_KEPT]:
        del store[old]
    return store[key]


def current_study(panel: Panel, settings: NetSettings, coefficients: LongTable | None) -> Study:
    """The study of these inputs, with the quick methods fitted and any finished background work taken in."""
    for done in jobs.take(JOB, keep_partial=True):
        done.context.add({**done.results, **done.errors})
        st.session_state["net_last_fitted"] = done.context

    def begin() -> Study:
        study = Study(key, panel)
        for method in METHODS:
            try:
                study.plans[method] = plan = plan_fit(panel, replace(settings, method=method), coefficients)
            except InputError as error:
                study.refusals[method] = str(error)
                continue
            if method != "bayesian":
                study.settle(method, plan.run)
        return study

    key = (panel, settings, fingerprint(coefficients))
    last = st.session_state.get("net_last_fitted")  # minutes of work outlast any number of changes
    return last if last is not None and last.key == key else kept("study", key, begin)


def is_out_of_date(study: Study) -> bool:
    """Whether there is a Bayesian fit, but only of other data or settings."""
    return bool(study.plans) and not study.outcomes and st.session_state.get("net_last_fitted", study) is not study


def is_idle() -> bool:
    """Whether there is no Bayesian work, finished or not, that a new fit would displace."""
    return not jobs.running(JOB) and "net_last_fitted" not in st.session_state


def drop_example() -> None:
    """Forget the example's Bayesian fit, which must neither hold up the user's own nor be called out of date."""
    jobs.forget(JOB)
    st.session_state.pop("net_last_fitted", None)


def start(study: Study) -> None:
    """Fit the Bayesian method in the background, to the areas that lack it."""
    limits.current().check_groups(len(study.waiting))
    tasks = {name: study.plans["bayesian"].tasks[name] for name in study.waiting}
    jobs.start_many(JOB, tasks, label="Fitting the Bayesian method", context=study)
