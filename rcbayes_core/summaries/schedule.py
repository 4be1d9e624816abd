"""`ScheduleFit`: every table that follows from one schedule's draws."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.ages import as_ages
from rcbayes_core.data.grids import has_data
from rcbayes_core.data.groups import worded
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.fitting.summary import interval, plain, summarise
from rcbayes_core.model.indices import INDICES
from rcbayes_core.summaries.inference_data import inference_data
from rcbayes_core.summaries.rates import component_rates, group_rates, transitions
from rcbayes_core.summaries.spread import spread_total


class ScheduleFit(Estimate):
    """An estimate with its tables. Intervals are 95% and equal-tailed."""

    @property
    def parameters(self) -> pd.DataFrame:
        """name, median, lower, upper: the Rogers-Castro parameters, and ``sigma`` where it was estimated."""
        return summarise({name: x for name, x in self.draws.items() if name not in ("dispersion", "noise_power")})

    @property
    def noise(self) -> pd.DataFrame:
        """name, median, lower, upper: ``dispersion``, or ``sigma`` and ``noise_power``, where they were estimated."""
        return summarise(self.model.noise(self.sampled))

    @property
    def curve(self) -> pd.DataFrame:
        """A row for each of the schedule's age groups, as rates.

        ``lower`` and ``upper`` bound the true rate; ``predictive_lower`` and ``predictive_upper`` bound an observation
        of it. ``estimated`` marks the groups that have no ``observed`` rate. For a schedule with an interval this
        table alone is like the data: the share who lived elsewhere, by age now.
        """
        return self._curve.copy()

    @property
    def indices(self) -> pd.DataFrame:
        """name, label, median, lower, upper, and the ``share`` of the draws in which the index exists."""
        return self._indices.copy()

    def predict(self, ages: Iterable[float] | float | None = None) -> pd.DataFrame:
        """age, median, lower, upper: the true rate at any ages, by default each single age of `age_range`.

        ``estimated`` marks the ages that lie in no observed group.
        """
        grid = as_ages(ages, self.age_range)
        covered = has_data(self.schedule, grid)
        return pd.DataFrame({"age": grid, **interval(self.rates.at(grid)), "estimated": ~covered})

    def model_curve(self, ages: Iterable[float] | float | None = None) -> pd.DataFrame:
        """age, median, lower, upper: the Rogers-Castro curve alone, at the same ages as `predict`.

        Its band is for the curve. The true rates may lie outside it.
        """
        grid = as_ages(ages, self.age_range)
        return pd.DataFrame({"age": grid, **interval(self.curve_alone.rates.at(grid))})

    def to_arviz(self) -> Any:
        """An ``xarray.DataTree`` for ArviZ, with the posterior, predictions, log likelihood and log prior."""
        return inference_data(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the draws, as plain values that are valid JSON."""
        names = ("converged", "components", "likelihood", "pooled", "seconds", "notices")
        tables = ("parameters", "noise", "curve", "indices")
        standard = self.model.standard
        asked = {"interval": self.schedule.interval, "standard": standard and standard.name}
        asked = {name: value for name, value in asked.items() if value}
        return plain(
            {
                "name": self.schedule.name,
                "kind": self.schedule.kind,
                **{name: getattr(self, name) for name in names},
                "departures": self.departures is not None,
                "priors": self.settings.priors.name,
                "seed": self.settings.seed,
                "diagnostics": self.diagnostics.to_dict(),
                "age_range": self.age_range,
                **asked,
                **({"rates": self.predict()} if asked else {}),
                **{name: getattr(self, name) for name in tables},
            }
        )

    def group_rates(self, groups: int | str | Iterable[int | str] | None = None) -> pd.DataFrame:
        """age_from, age_to, median, lower, upper, estimated: the true rate of any age groups.

        ``groups`` is a width in years, such as ``5``; labels, such as ``"0-14, 15-64, 65+"``; first ages, such as
        ``range(0, 90, 5)``; or by default the schedule's own groups. Each draw is averaged over the group's ages.
        """
        return group_rates(self, groups)

    def transitions(self, interval: int, groups: int | str | Iterable[int | str] | None = None) -> pd.DataFrame:
        """age_from, age_to, median, lower, upper: the share who moved in the past ``interval`` years, by age now.

        The fit's rates must be annual. A census finds fewer than a fit of moves gives here, since some movers return.
        ``groups`` is as in `group_rates`, less the ages that are too young to be asked.
        """
        return transitions(self, interval, groups)

    def component_rates(self, groups: int | str | Iterable[int | str] | None = 1) -> pd.DataFrame:
        """component, age_from, age_to, mean, median, lower, upper: the Rogers-Castro curve's components.

        ``groups`` is as in `group_rates`. The means add up to the mean curve; the medians need not.
        """
        return component_rates(self, groups)

    def spread(
        self,
        total: float,
        groups: int | str | Iterable[int | str] | None = None,
        *,
        population: Any = None,
        whole: bool = False,
    ) -> pd.DataFrame:
        """age_from, age_to, share, migrants, lower, upper: ``total`` spread over age, so that it sums exactly.

        Parameters
        ----------
        groups
            As in `group_rates`.
        population
            Migrants follow the rate times this: ``"data"`` for the schedule's own; a file or DataFrame of age and
            population, in any groups; or a number for each of ``groups``. With none they follow the rates alone.
        whole
            Give whole numbers.
        """
        return spread_total(self, total, groups, population, whole)

    @cached_property
    def _curve(self) -> pd.DataFrame:
        scatter, groups = self.scatter(), len(self.schedule)
        data, simulated = self.model.observations, scatter.simulate(np.random.default_rng(self.settings.seed))
        rates = data.as_given(scatter.rate).reshape(-1, groups)
        predicted = interval(data.as_given(simulated).reshape(-1, groups))
        return self.schedule.to_frame()[["age_from", "age_to"]].assign(
            observed=data.as_given(data.rate),
            **interval(rates),
            predictive_lower=np.maximum(predicted["lower"], 0),
            predictive_upper=predicted["upper"],
            estimated=~self.schedule.observed,
        )

    @cached_property
    def _indices(self) -> pd.DataFrame:
        found = self.rates.indices(*self.age_range)
        table = summarise(found).assign(share=[np.isfinite(draws).mean() for draws in found.values()])
        labels = [
            index.label if name == "gmr" else worded(index.label, self.schedule) for name, index in INDICES.items()
        ]
        table.insert(1, "label", labels)
        return table
