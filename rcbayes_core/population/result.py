"""`Projections`: every area's projection by one method, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.labelled import SEXES
from rcbayes_core.data.names import AreaNames
from rcbayes_core.fitting.summary import plain
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.population.ages import BROAD, broad_groups, validation_groups
from rcbayes_core.population.methods import EVENTS, STATISTICS, AreaProjection
from rcbayes_core.population.validation import error_table
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class Projections:
    """A `Projection` without its files. ``by_age`` holds each area's largest array, which ``areas`` leave out."""

    name: str
    method: str
    years: tuple[int, ...]
    groups: AgeGroups
    grid: AgeGrid
    checked: tuple[int, ...]
    trajectories: int
    seed: int
    areas: Mapping[str, AreaProjection]
    by_age: Mapping[str, Array]
    unconverged: tuple[str, ...]
    errors: Mapping[str, str]
    notices: tuple[str, ...]
    cautions: int
    """So many of the notices, at their start, call for care. The next says what the method is."""
    area_names: AreaNames = field(default_factory=AreaNames)

    def __repr__(self) -> str:
        return f"<Projection to {self.years[-1]}, {self.method}: {len(self.areas)} areas, {len(self.errors)} failed>"

    @property
    def converged(self) -> bool:
        """Every area was projected, and every net fit behind them converged."""
        return not self.errors and not self.unconverged

    def only(self, area: str) -> "Projections":
        """One area's part."""
        return replace(self, areas={area: self.areas[area]}, errors={})

    def table_of(self, area: str) -> pd.DataFrame:
        """One area's rows of `table`."""
        keys = pd.DataFrame({"year": self.years}).merge(pd.DataFrame({"sex": [*SEXES, "both"]}), how="cross")
        return self._rows(area, keys.merge(self.grid.to_frame(), how="cross"), self.by_age[area])

    def totals_of(self, area: str) -> pd.DataFrame:
        """One area's rows of `totals`."""
        broad, none = broad_groups(self.groups), [np.nan] * len(EVENTS)
        kinds = pd.DataFrame({"quantity": [*BROAD, *EVENTS]})
        kinds = kinds.assign(
            **{end: pd.array([*getattr(broad, end), *none], "Int64") for end in ("age_from", "age_to")}
        )
        rows = self._rows(area, pd.DataFrame({"year": self.years}).merge(kinds, how="cross"), self.areas[area].totals)
        return rows.dropna(subset="mean", ignore_index=True)

    def _rows(self, area: str, keys: pd.DataFrame, values: Array) -> pd.DataFrame:
        keys.insert(0, "area", area)
        keys.insert(1, "area_name", self.area_names[area])
        numbers = dict(zip(STATISTICS, values.reshape(-1, len(STATISTICS)).T, strict=True))
        return keys.assign(**numbers, converged=area not in self.unconverged)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The people in each area, year, sex and age group: their mean, median, and 80% and 95% bands."""
        return pd.concat(map(self.table_of, self.areas), ignore_index=True)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The same for all ages and for school, working and older ages; and the events of the step up to each year."""
        return pd.concat(map(self.totals_of, self.areas), ignore_index=True)

    @property
    def validation(self) -> dict[str, float] | None:
        """The method's errors and coverage against the last later population; None if there is none."""
        if (table := self.validation_table()) is None:
            return None
        row = table[(table["method"] == self.method) & (table["year"] == self.checked[-1])].iloc[0]
        return {str(name): float(value) for name, value in row.drop("method").items()}

    def validation_table(self, *, by_age: bool = False) -> pd.DataFrame | None:
        """The same for every method and later year; overall, or for each age group."""
        if not self.checked:
            return None
        return error_table(list(self.areas.values()), self.checked, validation_groups(self.groups), by_age)

    def to_dict(self) -> dict[str, Any]:
        """As ``rcbayes project --json`` prints it."""
        names = ("method", "converged", "trajectories", "seed", "table", "totals", "validation", "errors", "notices")
        tables = {"validation_table": self.validation_table(), "validation_by_age": self.validation_table(by_age=True)}
        return dict(plain({**{name: getattr(self, name) for name in names}, **tables}))
