"""`Fit`: the draws, and every table that follows from them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.ages import as_ages
from rcbayes_core.data.groups import worded
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.remarks import WARNINGS, Remark
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import interval, plain, summarise
from rcbayes_core.model.curve import curve
from rcbayes_core.model.indices import INDICES, compute_indices
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted schedule. Check `converged` before anything else. Intervals are 95% and equal-tailed.

    Attributes
    ----------
    schedule, settings
        What was fitted, and what was asked for.
    diagnostics
        ``max_rhat``, ``min_ess_bulk``, ``min_ess_tail``, ``divergences`` and ``attempts``.
    seconds
        How long the fit took.
    """

    schedule: Schedule
    settings: FitSettings
    model: Model
    sampled: Mapping[str, Array]
    statistics: Mapping[str, Array]
    diagnostics: Diagnostics
    remarks: tuple[Remark, ...] = ()
    seconds: float = 0.0

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        verdict += "; pooled" if self.pooled else ""
        return f"<Fit of {self.schedule.name!r}: {verdict}; {', '.join(self.components)}; {self.likelihood}>"

    @property
    def converged(self) -> bool:
        """On every parameter R-hat is below 1.01 and bulk and tail ESS are at least 400, and nothing diverged."""
        return self.diagnostics.converged

    @property
    def components(self) -> list[str]:
        """The components fitted."""
        return list(self.model.components)

    @property
    def likelihood(self) -> str:
        """The likelihood used."""
        return self.model.likelihood

    @property
    def notices(self) -> list[str]:
        """What the user should know, most pressing first."""
        return [remark.text for remark in self.remarks]

    @property
    def choice(self) -> str:
        """The notice on why ``auto`` chose these components; empty if they were given."""
        return " ".join(remark.text for remark in self.remarks if remark.topic == "choice")

    @property
    def warnings(self) -> list[str]:
        """The notices that call for care even when the fit converged: rival answers, misfit and unsuitable priors."""
        return [remark.text for remark in self.remarks if remark.topic in WARNINGS]

    @property
    def pooled(self) -> bool:
        """True for one area of a pooled fit, whose shape also draws on the other areas."""
        return any(remark.topic == "pooled" for remark in self.remarks)

    @property
    def draws(self) -> dict[str, Array]:
        """Each Rogers-Castro parameter, then the likelihood's own, by chain and draw."""
        return {**self.model.values(self.sampled), **self.model.noise(self.sampled)}

    @property
    def values(self) -> dict[str, Array]:
        """The Rogers-Castro parameters alone, with the chains end to end."""
        return {name: draws.ravel() for name, draws in self.model.values(self.sampled).items()}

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
        of it. ``estimated`` marks the groups that have no ``observed`` rate.
        """
        return self._curve.copy()

    @property
    def indices(self) -> pd.DataFrame:
        """name, label, median, lower, upper, and the ``share`` of the draws in which the index exists."""
        return self._indices.copy()

    @property
    def age_range(self) -> tuple[int, int]:
        """The first and last single age of the schedule. The indices cover this range."""
        ages = self.model.observations.grouping.ages
        return int(ages[0]), int(ages[-1])

    def predict(self, ages: Iterable[float] | float | None = None) -> pd.DataFrame:
        """age, median, lower, upper: the true rate at any ages, by default each single age of `age_range`.

        ``estimated`` marks the ages that lie in no observed group.
        """
        grid = as_ages(ages, self.age_range)
        start, end = (bound[self.schedule.observed] for bound in (self.schedule.age_from, self.schedule.age_to))
        covered = ((grid[:, None] >= start) & ~(grid[:, None] >= end + 1)).any(axis=1)
        return pd.DataFrame({"age": grid, **interval(curve(grid, self.values)), "estimated": ~covered})

    def to_arviz(self) -> Any:
        """An ``xarray.DataTree`` for ArviZ, with the posterior, predictions, log likelihood and log prior."""
        from rcbayes_core.fitting.inference_data import inference_data

        return inference_data(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the draws, as plain values that are valid JSON."""
        names = ("converged", "components", "likelihood", "pooled", "seconds", "notices")
        tables = ("parameters", "noise", "curve", "indices")
        return plain(
            {
                "name": self.schedule.name,
                "kind": self.schedule.kind,
                **{name: getattr(self, name) for name in names},
                "priors": self.settings.priors.name,
                "seed": self.settings.seed,
                "diagnostics": self.diagnostics.to_dict(),
                "age_range": self.age_range,
                **{name: getattr(self, name) for name in tables},
            }
        )

    def group_rates(self, groups: int | str | Iterable[int | str] | None = None) -> pd.DataFrame:
        """age_from, age_to, median, lower, upper, estimated: the true rate of any age groups.

        ``groups`` is a width in years, such as ``5``; labels, such as ``"0-14, 15-64, 65+"``; first ages, such as
        ``range(0, 90, 5)``; or by default the schedule's own groups. Each draw is averaged over the group's ages.
        """
        from rcbayes_core.export.rates import group_rates

        return group_rates(self, groups)

    def component_rates(self, groups: int | str | Iterable[int | str] | None = 1) -> pd.DataFrame:
        """component, age_from, age_to, mean, median, lower, upper: the curve split into its components.

        ``groups`` is as in `group_rates`. The means add up to the mean curve; the medians need not.
        """
        from rcbayes_core.export.rates import component_rates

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
            population, in any groups; or a number for each of ``groups``. With none they follow the curve alone.
        whole
            Give whole numbers.
        """
        from rcbayes_core.export.spread import spread_total

        return spread_total(self, total, groups, population, whole)

    def to_code(self) -> str:
        """The Python lines that repeat this fit, with its data in them."""
        from rcbayes_core.export.code import fit_code

        return fit_code(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, settings and draws to one file, by custom ``NAME.rcfit``, for `open_fit`."""
        from rcbayes_core.export.files import write_file
        from rcbayes_core.export.saved import fit_to_bytes

        write_file(path, fit_to_bytes(self))

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the report, workbook, tables, charts, draws, code and saved fit into a folder: all of them, or none."""
        from rcbayes_core.export.bundle import result_files
        from rcbayes_core.export.files import write_files

        write_files(folder, result_files(self))

    @cached_property
    def _curve(self) -> pd.DataFrame:
        sampled = {name: draws.ravel() for name, draws in self.sampled.items()}
        rates = self.model.rates(sampled)
        predicted = interval(self.model.scatter(sampled, rates).simulate(np.random.default_rng(self.settings.seed)))
        return self.schedule.to_frame()[["age_from", "age_to"]].assign(
            observed=self.model.observations.rate,
            **interval(rates),
            predictive_lower=np.maximum(predicted["lower"], 0),
            predictive_upper=predicted["upper"],
            estimated=~self.schedule.observed,
        )

    @cached_property
    def _indices(self) -> pd.DataFrame:
        found = compute_indices(self.values, *self.age_range)
        table = summarise(found).assign(share=[np.isfinite(draws).mean() for draws in found.values()])
        labels = [
            index.label if name == "gmr" else worded(index.label, self.schedule) for name, index in INDICES.items()
        ]
        table.insert(1, "label", labels)
        return table
