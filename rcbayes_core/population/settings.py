"""The choices that a population projection depends on, checked, and its limits."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from rcbayes_core.data.grids import AgeGroupsLike
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.net.settings import check_years

COMPONENTS, COHORT_CHANGE, NO_MIGRATION = "components", "cohort-change", "no-migration"
FLOWS, IMPLIED = "flows", "implied-flows"
"""From a table of arrivals and departures; and from two censuses."""
IMPLIED_AND_NET = "implied-and-net"
"""A weighted mean of the implied flows, and of the migration that a fit of past net migration gives."""
FROM_CENSUSES = (IMPLIED_AND_NET, IMPLIED, COHORT_CHANGE)
GIVEN, MODEL_SCHEDULE = "given", "model-schedule"
"""With the user's net migrants by age; and with totals alone, and no past to learn their ages from."""
BLEND = "blend"
"""The method of some projections that release 1.1 saved."""
METHODS = ("auto", FLOWS, COMPONENTS, COHORT_CHANGE)
WHOLE = "All areas"
NET_AGES = ("end", "move")
STEPS = (1, 5, 10)
MOST_AREAS, MOST_YEARS, MOST_TRAJECTORIES = 5_000, 100, 10_000


@dataclass(frozen=True)
class ProjectionSettings:
    """The arguments of `project_population` that are not tables."""

    to: int
    from_year: int | None = None
    method: str = "auto"
    step: int | None = None
    net_ages: str | None = None
    net_method: str = "recent"
    period_years: float | None = None
    age_groups: AgeGroupsLike = None
    trajectories: int = 1000
    seed: int = 1
    improve_mortality: bool | None = None
    flow_ages: str | None = None

    def __post_init__(self) -> None:
        _whole("The last year", self.to, 1000, 9999)
        if self.from_year is not None:
            _whole("The first year", self.from_year, 1000, 9999)
        _whole("The number of trajectories", self.trajectories, 0, MOST_TRAJECTORIES)
        if self.trajectories == 1:
            raise InputError("One trajectory gives no bands. Ask for 0, which is one deterministic run, or for more.")
        choices: dict[str, Any] = {"method": METHODS, "step": STEPS, "net_ages": NET_AGES, "net_method": NET_METHODS}
        choices |= {"flow_ages": NET_AGES}
        for name, valid in choices.items():
            value = getattr(self, name)
            if value not in tuple(valid) and not (value is None and name in ("step", "net_ages", "flow_ages")):
                raise unknown(name.replace("_", " "), value, valid)
        check_years(self.period_years)
        object.__setattr__(self, "seed", FitSettings(seed=self.seed).seed)


def _whole(what: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{what} is {value!r}. Give a whole number from {least} to {most}.")
