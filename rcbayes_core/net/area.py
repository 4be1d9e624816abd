"""One area's fit, by any method. Its curves depend on no other area's; its departures are added afterwards."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.periods import length_of
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.summary import plain
from rcbayes_core.net.departures import Departures
from rcbayes_core.net.forecast import Forecaster, Rule, random_numbers
from rcbayes_core.net.history import History
from rcbayes_core.net.patterns import Pattern, deterministic_pattern, draw_net, model_pattern, summarise_net
from rcbayes_core.net.recent import recent_rates, usual_movers
from rcbayes_core.net.settings import NetSettings
from rcbayes_core.net.split import Split
from rcbayes_core.net.validation import errors_of
from rcbayes_core.types import Array, Progress, silent


@dataclass(frozen=True, eq=False)
class AreaFit:
    """One area's age pattern.

    Attributes
    ----------
    table
        A row for each period and age: the data, the fitted ``net_migrants`` with its intervals, the implied flows, and
        what the ``recent`` rates give.
    retirement, parameters, diagnostics
        For the Bayesian method: the side with a retirement hump, the two curves' parameters, and the checks.
    departures
        The area's own rates, for the recent-rates method and for the Bayesian method with departures.
    sexes
        The fits of ``female`` and ``male`` alone, if the panel has both.
    """

    history: History = field(repr=False)
    split: Split
    pattern: Pattern = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    notices: tuple[str, ...] = ()
    retirement: str | None = None
    parameters: pd.DataFrame | None = field(default=None, repr=False)
    diagnostics: Diagnostics | None = field(default=None, repr=False)
    departures: Departures | None = field(default=None, repr=False)
    sexes: Mapping[str, AreaFit] = field(default_factory=dict, repr=False)

    @property
    def converged(self) -> bool:
        """For each sex too, if they were fitted. True for the methods that do not sample."""
        own = self.diagnostics is None or self.diagnostics.converged
        return own and all(each.converged for each in self.sexes.values())

    @property
    def judged(self) -> pd.DataFrame:
        """The rows of `table` that errors are measured on: the held-out period's, or else all."""
        return self.table[self.table["held_out"]] if self.table["held_out"].any() else self.table

    def rule(self, settings: NetSettings) -> Rule:
        """How this fit, made with these settings, spreads a total."""
        assert settings.period_years is not None
        spacing = length_of(self.history.periods) or settings.period_years
        last = self.history.region[-1], self.history.population[-1]
        return Rule(self.pattern, self.split, settings.period_years, spacing, *last, self.departures)

    def to_dict(self) -> dict[str, Any]:
        """As ``rcbayes net --json`` prints it."""
        return plain(
            {
                "converged": self.converged,
                "validation": errors_of(self.judged),
                "split": vars(self.split),
                "retirement": self.retirement,
                "diagnostics": self.diagnostics and self.diagnostics.to_dict(),
                "parameters": self.parameters,
                "notices": self.notices,
                **({"sexes": {sex: each.to_dict() for sex, each in self.sexes.items()}} if self.sexes else {}),
            }
        )


@dataclass(frozen=True, eq=False)
class Curves:
    """An area's fit before its table is made. ``earlier`` has the curves from fewer periods, by their number."""

    fit: AreaFit
    total_in: Array
    earlier: Mapping[int, Pattern]


def fit_curves(
    history: History,
    split: Split,
    retirement: str,
    settings: NetSettings,
    progress: Progress = silent,
    *,
    sampled: bool = True,
) -> Curves:
    """Fit one area. Unless they are ``sampled``, Bayesian curves are the most probable pair, which is far quicker."""
    assert settings.period_years is not None
    totals = history.net.sum(axis=1), history.population.sum(axis=1)
    total_in, total_out = split.flows(*totals, settings.period_years, history.name)
    seen = settings.seen
    fitted = history.select(seen)
    fit = AreaFit(history, split, model_pattern(history.groups), pd.DataFrame())
    earlier: Mapping[int, Pattern] = {}
    if settings.method == "recent":
        fit = replace(fit, departures=Departures(recent_rates(fitted.net, fitted.population)))
    elif settings.method == "deterministic":
        pattern, notices = deterministic_pattern(fitted, total_in[seen])
        fit = replace(fit, pattern=pattern, notices=tuple(notices))
    elif settings.method == "bayesian":
        from rcbayes_core.net.bayesian import estimate

        found = dict(vars(estimate(fitted, total_in[seen], total_out[seen], retirement, settings, progress, sampled)))
        earlier = found.pop("earlier")
        fit = replace(fit, **found)
    return Curves(fit, total_in, earlier)


def tabulated(curves: Curves, settings: NetSettings, learned: Departures | None = None, first: int = 0) -> AreaFit:
    """The fit, with a table from its ``first`` period on. ``learned`` departures have rates for each fitted period."""
    fit, history = curves.fit, curves.fit.history
    if learned is not None:
        fit = replace(fit, pattern=fit.pattern.mean(), departures=replace(learned, rates=learned.rates[-1]))
    fitted, rule, totals = history.select(settings.seen), fit.rule(settings), history.net.sum(axis=1)
    periods = []
    for index, period in list(enumerate(history.periods))[first:]:
        held_out, population = index >= len(fitted.periods), history.population[index]
        if fit.departures is None:
            shares_in, shares_out = fit.pattern.shares(history.region[index], population)
            inflow, outflow = curves.total_in[index] * shares_in, (curves.total_in - totals)[index] * shares_out
            rng = random_numbers(settings.seed, history.name, period)
            net = draw_net(inflow, outflow, fit.pattern.v, rng, population if held_out else None)
        else:
            then = fit.departures if learned is None or held_out else replace(learned, rates=learned.rates[index])
            own, count = replace(rule, region=history.region[index], population=population, departures=then), rule.draws
            drawn = Forecaster(own, count, settings.seed, history.name, period).draw(
                np.full(count, totals[index]), population[None], rule.years, min(rule.years, rule.spacing)
            )
            net, inflow, outflow = drawn.net, drawn.inflow, drawn.outflow
        periods.append(summarise_net(net, inflow, outflow))
    recent = recent_rates(fitted.net, fitted.population) * history.population
    recent += usual_movers(history.groups, history.population) * (totals - recent.sum(axis=1))[:, None]
    columns = {name: np.array([period[name] for period in periods]) for name in periods[0]}
    return replace(
        fit,
        table=table_of(
            history.select(slice(first, None)), settings.hold_out_last, {**columns, "recent": recent[first:]}
        ),
    )


def table_of(history: History, holds_out_last: bool, fitted: Mapping[str, Array]) -> pd.DataFrame:
    """An `AreaFit.table`, from its ``fitted`` columns by period and age."""
    count, ages = len(history.periods), len(history.groups)
    table = {
        "area": history.name,
        "period": np.repeat(history.periods, ages),
        **history.groups.columns(count),
        "held_out": np.repeat(np.arange(count) >= count - holds_out_last, ages),
        "population": history.population.ravel(),
        "observed": history.net.ravel(),
        **{name: values.ravel() for name, values in fitted.items()},
    }
    if np.isfinite(history.inflow).any():
        table.update(observed_in=history.inflow.ravel(), observed_out=history.outflow.ravel())
    table["recent"] = table.pop("recent")
    return pd.DataFrame(table)
