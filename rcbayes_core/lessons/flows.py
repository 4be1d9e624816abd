"""Net migration hides two flows. Totals are for a population with equal numbers at each age."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rcbayes_core.data.groups import grouping_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.data.transitions import annual
from rcbayes_core.examples import overseas
from rcbayes_core.lessons.picture import BLUE, GREEN, ORANGE, Layer, Picture, filled
from rcbayes_core.lessons.places import AGES, OLDEST, Place, census
from rcbayes_core.model.standards import bundled_standard
from rcbayes_core.types import Array

_AGES = AGES[: OLDEST + 1]
_AXES = ("Age", "Moves a year per 1,000")


@cache
def of_standard(name: str) -> Place:
    """A bundled curve that was fitted to a real place."""
    standard = bundled_standard(name)
    return Place(
        name,
        Schedule(AGES, AGES, rate=standard.rates(AGES)),
        standard.credit.replace(". Data:", ", as a fitted curve. Data:"),
    )


@cache
def of_census(area: str, column: str) -> Place:
    """A census's movers, as annual rates at their mean age at the move."""
    table = census(area, column)
    rates = np.interp(AGES, grouping_of(table).midpoints - 2.5, annual(table.rate, 5))
    what = f"People who moved between {area} and other states, 2011-16, as annual rates by age at the move."
    return Place(area, Schedule(AGES, AGES, rate=rates), f"{what} Data: {overseas.SOURCE}.")


@dataclass(frozen=True, eq=False)
class Flows:
    """Per 1,000, at each age up to `OLDEST`."""

    arrivals: Array
    departures: Array

    @classmethod
    def of(cls, into: Place, out_of: Place, inflow: float = 100, outflow: float = 100, later: float = 0) -> "Flows":
        """With each flow at so many per cent of its own, and the departures' peak so many years ``later``."""
        return cls(10 * inflow * into.smooth[: len(_AGES)], 10 * outflow * out_of.shifted(later)[: len(_AGES)])

    @property
    def net(self) -> Array:
        """Arrivals less departures."""
        return self.arrivals - self.departures

    @property
    def effectiveness(self) -> float:
        """The net gain or loss for each 100 moves in or out."""
        return float(100 * abs(self.net.sum()) / (self.arrivals + self.departures).sum())

    def net_alone(self) -> Picture:
        """What a table of net migration shows."""
        caption = f"Net migration by age. Its mean over these ages is {self.net.mean():+z.1f} per 1,000."
        return Picture(*_AXES, (filled("Net", _AGES, self.net, GREEN),), caption)

    def picture(self) -> Picture:
        """Both flows, and their difference."""
        layers = (
            filled("Net", _AGES, self.net, GREEN),
            Layer("Arrivals", _AGES, self.arrivals, BLUE),
            Layer("Departures", _AGES, self.departures, ORANGE, "pinned"),
        )
        caption = (
            f"Means over these ages, per 1,000: {self.arrivals.mean():.1f} in, {self.departures.mean():.1f} out, "
            f"{self.net.mean():+z.1f} net. The net is highest at age {self.net.argmax()}, and lowest at "
            f"{self.net.argmin()}."
        )
        return Picture(*_AXES, layers, caption)
