"""`Projections`: the projection of every area and region by one method, as tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.labelled import BOTH, SEXES
from rcbayes_core.data.names import AreaNames
from rcbayes_core.errors import unknown
from rcbayes_core.fitting.summary import plain
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.population.ages import BROAD, broad_groups, validation_groups
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.moves import FLOWS
from rcbayes_core.population.outcomes import EVENTS, LEVELS, STATISTICS, AreaProjection
from rcbayes_core.population.settings import ProjectionSettings
from rcbayes_core.population.step import ACCOUNTS
from rcbayes_core.population.validation import error_table
from rcbayes_core.population.variants import MAIN
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class Projections:
    """A `Projection` without its files. A place is one of the ``areas`` or of the ``regions``, the whole first.

    The fields, and the methods that take a place, are of one ``variant``. The tables hold all those ``by_variant``.
    """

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
    """Each place's largest array, which ``areas`` and ``regions`` leave out."""
    unconverged: tuple[str, ...]
    errors: Mapping[str, str]
    notices: tuple[str, ...]
    cautions: int
    """So many of the notices, at their start, call for care. The next says what the method is."""
    area_names: AreaNames = field(default_factory=AreaNames)
    regions: Mapping[str, AreaProjection] = field(default_factory=dict)
    members: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Each region's areas."""
    census_years: tuple[int, ...] = ()
    variant: str = MAIN
    by_variant: Mapping[str, Projections] = field(default_factory=dict)
    """Every variant, this one first; none unless variants were asked for."""
    inputs: Inputs | None = None
    settings: ProjectionSettings | None = None
    """With the ``inputs``, all that `running.project` needs to make this again."""

    def __repr__(self) -> str:
        return f"<Projection to {self.years[-1]}, {self.method}: {len(self.areas)} areas, {len(self.errors)} failed>"

    @property
    def converged(self) -> bool:
        """Every area was projected, and every fit of migration behind them converged."""
        return not self.errors and not self.unconverged

    def of_variant(self, variant: str) -> Projections:
        """One variant alone, with its own notices and its own test against the past."""
        known = self.by_variant or {self.variant: self}
        if variant not in known:
            raise unknown("variant", variant, known)
        return known[variant]

    def place(self, name: str) -> AreaProjection:
        """An area's arrays, or a region's."""
        return self.areas[name] if name in self.areas else self.regions[name]

    def only(self, area: str) -> Projections:
        """One area's part of this variant."""
        return replace(self, areas={area: self.areas[area]}, errors={}, regions={}, members={}, by_variant={})

    def table_of(self, place: str) -> pd.DataFrame:
        """One place's rows of `table` or `sums`."""
        return self._table([place])

    def totals_of(self, place: str) -> pd.DataFrame:
        """One place's rows of `totals`."""
        return self._totals([place])

    def accounts_of(self, place: str) -> pd.DataFrame:
        """One place's rows of `accounts`. A region has no in-migrants or out-migrants, since some move within it."""
        return self._accounts([place])

    def assumptions_of(self, place: str) -> pd.DataFrame:
        """One place's rows of `assumptions`. A region's rates are its areas' mean, weighted by their people."""
        return self._assumptions([place])

    def history_of(self, place: str) -> pd.DataFrame:
        """The ``population`` of each ``quantity`` in each ``year`` of the user's table, after the base year too."""
        keys = _crossed({"year": self.census_years}, {"quantity": list(BROAD)})
        return self._rows([place], keys, ["population"], [self.place(place).history]).dropna(ignore_index=True)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The people in each area, year, sex and age group: their mean, median, and 80% and 95% bands."""
        return self._of_all(lambda each: each._table(each.areas))

    @cached_property
    def sums(self) -> pd.DataFrame:
        """The same for the whole and for each region, from the sums of the trajectories."""
        return self._of_all(lambda each: each._table(each.regions))

    @cached_property
    def totals(self) -> pd.DataFrame:
        """`table` for all ages and for school, working and older ages; and the events of the step up to each year."""
        return self._of_all(lambda each: each._totals(each.areas))

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """Each area's mean components of change in the step from each year, with any gross flows that are known.

        ``end`` is ``start + births - deaths + net_migrants + adjustment``, which is that to any control totals.
        """
        return self._of_all(lambda each: each._accounts(each.areas))

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """Each area's total fertility rate, life expectancies and yearly net migrants, in the step from each year."""
        return self._of_all(lambda each: each._assumptions(each.areas))

    def _of_all(self, make: Callable[[Projections], pd.DataFrame]) -> pd.DataFrame:
        if not self.by_variant:
            return make(self)
        table = pd.concat(
            [make(each).assign(variant=name) for name, each in self.by_variant.items()], ignore_index=True
        )
        return table[["variant", *table.columns[:-1]]]

    def _table(self, places: Iterable[str]) -> pd.DataFrame:
        keys = _crossed({"year": self.years}, {"sex": [*SEXES, BOTH]}, self.grid.to_frame())
        return self._marked(self._rows(places, keys, STATISTICS, [self.by_age[each] for each in places]))

    def _totals(self, places: Iterable[str]) -> pd.DataFrame:
        broad, none = broad_groups(self.groups), [np.nan] * len(EVENTS)
        ends = {end: pd.array([*getattr(broad, end), *none], "Int64") for end in ("age_from", "age_to")}
        keys = _crossed({"year": self.years}, {"quantity": [*BROAD, *EVENTS], **ends})
        rows = self._rows(places, keys, STATISTICS, [self.place(each).totals for each in places])
        return self._marked(rows.dropna(subset="mean", ignore_index=True))

    def _accounts(self, places: Iterable[str]) -> pd.DataFrame:
        values = [self.place(each).accounts for each in places]
        rows = self._rows(places, pd.DataFrame({"year": self.years[: len(values[0])]}), ACCOUNTS, values)
        return rows.drop(columns=[name for name in FLOWS if rows[name].isna().all()])

    def _assumptions(self, places: Iterable[str]) -> pd.DataFrame:
        step, net = self.years[1] - self.years[0], ACCOUNTS.index("net_migrants")
        values = [np.c_[own.levels, own.accounts[:, net] / step] for own in map(self.place, places)]
        keys = pd.DataFrame({"year": self.years[: len(values[0])]})
        return self._rows(places, keys, [*LEVELS, "net_migrants_a_year"], values)

    def _rows(
        self, places: Iterable[str], keys: pd.DataFrame, columns: Iterable[str], values: list[Array]
    ) -> pd.DataFrame:
        named = {"area": list(places), "area_name": [self.area_names[each] for each in places]}
        rows, names = _crossed(named, keys), list(columns)
        return rows.assign(**dict(zip(names, np.reshape(values, (-1, len(names))).T, strict=True)))

    def _marked(self, rows: pd.DataFrame) -> pd.DataFrame:
        unsound = [
            name for name, areas in self.members.items() if self.unconverged and set(areas) & set(self.unconverged)
        ]
        return rows.assign(converged=~rows["area"].isin([*self.unconverged, *unsound]))

    @property
    def validation(self) -> dict[str, float] | None:
        """The method's errors and coverage against the last later population; None if there is none."""
        if (table := self.validation_table()) is None:
            return None
        row = table[(table["method"] == self.method) & (table["year"] == self.checked[-1])].iloc[0]
        return {str(name): float(value) for name, value in row.drop("method").items()}

    def validation_table(self, *, by_age: bool = False) -> pd.DataFrame | None:
        """The same for every method and later year; overall, or for each age group. Other methods have no variant."""
        if not self.checked:
            return None
        return error_table(list(self.areas.values()), self.checked, validation_groups(self.groups), by_age)

    def to_dict(self) -> dict[str, Any]:
        """As ``rcbayes project --json`` prints it."""
        names = ("method", "converged", "trajectories", "seed", "table", "sums", "totals", "accounts", "assumptions")
        found = {name: getattr(self, name) for name in (*names, "validation", "errors", "notices")}
        found |= {"validation_table": self.validation_table(), "validation_by_age": self.validation_table(by_age=True)}
        variants = {
            name: {"notices": each.notices, "validation": each.validation} for name, each in self.by_variant.items()
        }
        return dict(plain(found | ({"variants": variants} if variants else {})))


def _crossed(first: Any, *others: Any) -> pd.DataFrame:
    frame = pd.DataFrame(first)
    for other in others:
        frame = frame.merge(pd.DataFrame(other), how="cross")
    return frame
