"""One area's fit, by any method. It is one task, and depends on no other area's."""

import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.summary import plain
from rcbayes_core.net.patterns import Pattern, deterministic_pattern, draw_net, model_pattern, summarise_net
from rcbayes_core.net.rows import History
from rcbayes_core.net.settings import NetSettings
from rcbayes_core.net.split import Split
from rcbayes_core.net.validation import errors_of
from rcbayes_core.types import Progress, silent


@dataclass(frozen=True, eq=False)
class AreaFit:
    """One area's age pattern.

    Attributes
    ----------
    table
        A row for each period and age: the data, the fitted ``net_migrants`` with its intervals, and the implied flows.
    retirement, parameters, diagnostics
        For the Bayesian method: the side with a retirement hump, the two curves' parameters, and the checks.
    """

    history: History = field(repr=False)
    split: Split
    pattern: Pattern = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    notices: tuple[str, ...] = ()
    retirement: str | None = None
    parameters: pd.DataFrame | None = field(default=None, repr=False)
    diagnostics: Diagnostics | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        """True too for the methods that do not sample."""
        return self.diagnostics is None or self.diagnostics.converged

    @property
    def judged(self) -> pd.DataFrame:
        """The rows of `table` that errors are measured on: the held-out period's, or else all."""
        return self.table[self.table["held_out"]] if self.table["held_out"].any() else self.table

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
            }
        )


def random_numbers(seed: int, *labels: str) -> np.random.Generator:
    """A stream that depends only on the seed and the labels, and so not on the order of the work."""
    return np.random.default_rng([seed, *(zlib.crc32(label.encode(errors="replace")) for label in labels)])


def fit_area(
    history: History, split: Split, retirement: str, settings: NetSettings, progress: Progress = silent
) -> AreaFit:
    """Fit one area. ``settings.period_years`` must be set."""
    assert settings.period_years is not None
    totals = history.net.sum(axis=1), history.population.sum(axis=1)
    total_in, total_out = split.flows(*totals, settings.period_years, history.name)
    seen = settings.seen
    fitted = history.select(seen)
    notices: list[str] = []
    extras: dict[str, Any] = {}
    if settings.method == "basic":
        pattern = model_pattern(history.groups)
    elif settings.method == "deterministic":
        pattern, notices = deterministic_pattern(fitted, total_in[seen])
    else:
        from rcbayes_core.net.bayesian import estimate

        extras = dict(vars(estimate(fitted, total_in[seen], total_out[seen], retirement, settings, progress)))
        pattern = extras.pop("pattern")
        if failures := extras["diagnostics"].history[-1].failures:
            notices.append(
                f"Not converged: {'; '.join(failures)}. Do not rely on this area's result. Try another side for the "
                "retirement hump" + ("" if settings.priors == "default" else ", the default priors,") + " or the "
                "deterministic method."
            )

    periods = []
    for index, period in enumerate(history.periods):
        held_out, population = index >= len(fitted.periods), history.population[index]
        shares_in, shares_out = pattern.shares(history.region[index], population)
        inflow, outflow = total_in[index] * shares_in, total_out[index] * shares_out
        rng = random_numbers(settings.seed, history.name, period)
        net = draw_net(inflow, outflow, pattern.v, rng, population if held_out else None)
        periods.append(summarise_net(net, inflow, outflow))
    table = {
        "area": history.name,
        "period": np.repeat(history.periods, len(history.groups)),
        **history.groups.columns(len(periods)),
        "held_out": np.repeat(np.arange(len(periods)) >= len(fitted.periods), len(history.groups)),
        "population": history.population.ravel(),
        "observed": history.net.ravel(),
        **{name: np.concatenate([period[name] for period in periods]) for name in periods[0]},
    }
    if np.isfinite(history.inflow).any():
        table.update(observed_in=history.inflow.ravel(), observed_out=history.outflow.ravel())
    return AreaFit(history, split, pattern, pd.DataFrame(table), tuple(notices), **extras)
