"""`PanelFit`: every area's fit by one method, and how well they match the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rcbayes_core.data.labelled import Place, names_of
from rcbayes_core.data.names import AreaNames
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.summary import plain
from rcbayes_core.net.area import AreaFit
from rcbayes_core.net.settings import WITHOUT_FLOWS, NetSettings
from rcbayes_core.net.validation import compare_methods, errors_of, flow_errors, validation_table
from rcbayes_core.summaries.tally import Tally
from rcbayes_core.text import listed


@dataclass(frozen=True, eq=False)
class PanelFit:
    """A `NetFit` without its files.

    Attributes
    ----------
    areas
        Each fitted area's `AreaFit`, by name. There is at least one.
    errors
        For each area that could not be fitted, the cause and the remedy.
    settings
        The choices made, with ``period_years``, ``split`` and ``departures`` as they were settled.
    notices
        What was assumed for the panel as a whole. Each area has notices of its own too.
    held_out
        Each method's forecast of the last period from those before it, with the columns of `table` and ``method``.
        It is None with fewer than three periods, unless the last was held out.
    places
        Each area's code and name, as far as the table gave them.
    """

    areas: Mapping[str, AreaFit]
    errors: Mapping[str, str]
    settings: NetSettings
    notices: tuple[str, ...] = ()
    held_out: pd.DataFrame | None = None
    places: Mapping[str, Place] = field(default_factory=dict)

    def __repr__(self) -> str:
        sound = len(self.tally.converged)
        return f"<NetFit {self.settings.method}: {len(self.areas)} areas, {sound} converged, {len(self.errors)} failed>"

    @cached_property
    def area_names(self) -> AreaNames:
        """What each area is shown as."""
        return names_of(self.places)

    def relabelled(self, labels: Mapping[str, str]) -> "PanelFit":
        """With other labels in place of some areas', and without `held_out`."""
        new = AreaNames(labels)
        return replace(
            self,
            areas={new[label]: _labelled(area, new[label]) for label, area in self.areas.items()},
            errors={new[label]: error for label, error in self.errors.items()},
            held_out=None,
            places={new[label]: place for label, place in self.places.items()},
        )

    @property
    def tally(self) -> Tally:
        """Which areas converged, which did not, and which have no fit."""
        return Tally.of({name: area.converged for name, area in self.areas.items()}, self.errors)

    @property
    def converged(self) -> bool:
        """Every area was fitted, and every fit converged."""
        return self.tally.all_converged

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each area, period and age: the data, the fit with its intervals, and the implied flows."""
        tables = [area.table.assign(converged=area.converged) for area in self.areas.values()]
        return self.area_names.beside(pd.concat(tables, ignore_index=True))

    @property
    def validation(self) -> dict[str, float]:
        """MAE, RMSE, bias and coverage on counts: for the held-out period if there is one, and else in sample."""
        return errors_of(self._judged)

    def validation_table(self, *, by_age: bool = False) -> pd.DataFrame:
        """The same measures on counts and on rates, in sample and held out; overall, or for each age group."""
        return validation_table(self.table, by_age=by_age)

    @property
    def comparison(self) -> pd.DataFrame | None:
        """A row for each method, with its errors on counts in `held_out`. The least MAE comes first."""
        return None if self.held_out is None else compare_methods(self.held_out)

    @property
    def sex(self) -> str:
        """``female`` or ``male`` if the data are of that sex alone, and otherwise empty."""
        return next(iter(self.areas.values())).history.sex

    def of_sex(self, sex: str) -> "PanelFit | None":
        """The fit of one sex, in the areas that have it."""
        areas = {name: area.sexes[sex] for name, area in self.areas.items() if sex in area.sexes}
        return PanelFit(areas, {}, self.settings, self.notices, places=self.places) if areas else None

    def to_dict(self) -> dict[str, Any]:
        """As ``rcbayes net --json`` prints it."""
        failed = {name: {"converged": False, "error": error} for name, error in self.errors.items()}
        areas = {**{name: area.to_dict() for name, area in self.areas.items()}, **failed}
        return plain(
            {
                **{name: getattr(self.settings, name) for name in ("method", "split", "period_years", "hold_out_last")},
                "departures": self.settings.departures,
                "converged": self.converged,
                "comparison": self.comparison,
                "validation": self.validation,
                "validation_table": self.validation_table(),
                "validation_by_age": self.validation_table(by_age=True),
                "flow_errors": flow_errors(self._judged) if self.settings.method not in WITHOUT_FLOWS else {},
                "areas": {name: {"area_name": self.area_names[name], **own} for name, own in areas.items()},
                "notices": self.notices,
            }
        )

    @property
    def _judged(self) -> pd.DataFrame:
        return self.table[self.table["held_out"] == self.settings.hold_out_last]


def _labelled(area: AreaFit, label: str) -> AreaFit:
    sexes = {sex: _labelled(each, label) for sex, each in area.sexes.items()}
    return replace(area, history=replace(area.history, name=label), table=area.table.assign(area=label), sexes=sexes)


def failure(errors: Mapping[str, str], kind: type[Exception] = InputError) -> Exception:
    """The error for when no area is left: the first few areas' own, and the names of the rest."""
    first, rest = list(errors.values())[:3], list(errors)[3:]
    return kind("\n".join([*first, *([f"These failed too: {listed(rest)}."] if rest else [])]))
