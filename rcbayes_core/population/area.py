"""`Area`: all that projecting one area needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.result import PanelFit
from rcbayes_core.population.area_vital import Rates
from rcbayes_core.population.totals import Totals
from rcbayes_core.population.variability import USUAL_RATE_ERROR
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class Area:
    """Its ``censuses`` by year, sex and age, and those in group ``quarters``, who are among them.

    ``years`` runs from the base year in steps. ``earlier`` is the census that cohort change starts from, and
    ``growth_adjustment`` is what the blend adds to its annual growth. ``fits`` has its net migration by each method, at
    ages that are at the period's end unless ``at_move``. ``migrants`` are by step, sex and age, as the user gave them.
    """

    name: str
    groups: AgeGroups
    years: tuple[int, ...]
    censuses: Mapping[int, Array]
    quarters: Array
    earlier: int | None = None
    growth_error: float = USUAL_RATE_ERROR
    growth_adjustment: float = 0.0
    mortality: Rates | None = None
    fertility: Rates | None = None
    totals: Totals = field(default_factory=Totals)
    fits: Mapping[str, PanelFit | None] = field(default_factory=dict)
    at_move: bool = False
    migrants: Array | None = None

    @property
    def step(self) -> int:
        """In years."""
        return self.years[1] - self.years[0]

    @property
    def steps(self) -> int:
        """How many there are."""
        return len(self.years) - 1

    def households(self, year: int) -> Array:
        """A census without its group quarters."""
        return (self.censuses[year] - self.quarters).clip(0)
