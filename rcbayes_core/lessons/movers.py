"""Moves and movers: what a question about an earlier address can see."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from rcbayes_core.data.groups import group_ages
from rcbayes_core.examples import overseas
from rcbayes_core.figures import style
from rcbayes_core.lessons.picture import BLUE, GREEN, ORANGE, Layer, Picture
from rcbayes_core.lessons.places import OLDEST, Place, census
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.types import Array

YEARS = 5
_PEOPLE, _LEAVING, _RETURNING, _SEED = 10, 0.3, 0.45, 67
_STARTS = np.arange(YEARS, OLDEST, 5.0)
_GROUPS = group_ages(_STARTS, _STARTS + 4)


@cache
def lifelines() -> tuple[Array, ...]:
    """For each simulated person, the times of their moves, in years from the census. All start at home."""
    waits = np.random.default_rng(_SEED).exponential(np.tile([1 / _LEAVING, 1 / _RETURNING], 10), (_PEOPLE, 20))
    return tuple(times[times < 0] for times in waits.cumsum(axis=1) - YEARS)


def seen(years: float) -> tuple[int, int]:
    """The moves in the last so many years, and the people whose address differs from that at their start."""
    counts = np.array([(times > -years).sum() for times in lifelines()])
    return int(counts.sum()), int((counts % 2).sum())


def lexis(years: float | None = None) -> Picture:
    """The lifelines on a Lexis diagram, with what a question about so many ``years`` ago finds."""
    ages = 22 + 2.0 * np.arange(_PEOPLE)
    home, away, moves, found = (list[tuple[float, float]]() for _ in range(4))
    for age, times in zip(ages, lifelines(), strict=True):
        edges = np.r_[-YEARS, times, 0]
        for spell, (start, end) in enumerate(pairwise(edges)):
            (away if spell % 2 else home).extend([(start, age + start), (end, age + end), (np.nan, np.nan)])
        moves += [(time, age + time) for time in times]
        if years and (times > -years).sum() % 2:
            found.append((0, age))

    def layer(name: str, points: list[tuple[float, float]], *look: str) -> Layer:
        return Layer(name, *np.reshape(points, (-1, 2)).T, *look)  # type: ignore[arg-type]

    layers = [layer("At home", home, style.DATA, "thin"), layer("Away", away, ORANGE, "total")]
    layers.append(layer("A move", moves, style.DATA, "dots"))
    caption = f"{_PEOPLE} simulated people, who move far more than real ones. Each ages along a line."
    if years:
        low, high = ages[0] - YEARS - 1, ages[-1] + 1
        layers.insert(0, Layer("Asked about", [-years, -years, 0, 0], [low, high, high, low], BLUE, "part"))
        layers.append(layer("Counted", found, GREEN, "dots"))
        caption = "Simulated. Moves in the shaded years: {}. People with another address than at their start: {}."
        caption = caption.format(*seen(years))
    return Picture("Years from the census", "Age", tuple(layers), caption)


@dataclass(frozen=True, eq=False)
class Counts:
    """Per 100 people, by age group at the census: `YEARS` times the annual rate of that age; the chance of having left
    if nobody returned; and what a ``census`` found, where there is one."""

    multiplied: Array
    no_returns: Array
    census: Array | None

    @property
    def ratio(self) -> float:
        """The census's movers, or else those with no returns, as a multiple of one year's moves."""
        return float(YEARS * (self.no_returns if self.census is None else self.census).sum() / self.multiplied.sum())

    @property
    def ratio_with_no_returns(self) -> float:
        """The same if nobody returned."""
        return float(YEARS * self.no_returns.sum() / self.multiplied.sum())


def counts(place: Place, has_census: bool) -> Counts:
    """Three ways to the people who leave in five years."""
    rates = CurveDraws({"c": 1.0}, np.log(place.steps.clip(1e-12)))
    found = 100 * census(place.name, "left").rate[: len(_STARTS)] if has_census else None
    return Counts(100 * YEARS * rates.over(_GROUPS), 100 * rates.transitions(_GROUPS, YEARS), found)


def by_age(place: Place, found: Counts) -> Picture:
    """`Counts`, drawn."""
    ages = _GROUPS.midpoints
    layers = [
        Layer(f"{YEARS} × the annual rate", ages, found.multiplied, ORANGE, "pinned"),
        Layer("Along the cohort, with no returns", ages, found.no_returns, style.DATA, "thin"),
    ]
    if found.census is not None:
        layers.append(Layer("Found by the census", ages, found.census, GREEN))
    layers.append(Layer("", [0], [0], kind="thin"))
    caption = f"{place.name}: leavers in {YEARS} years. Movers are counted at their age now, not their age at the move."
    if found.census is not None:
        caption += f" Census of 2016: {overseas.SOURCE}."
    return Picture("Age at the census", "Per 100 people", tuple(layers), caption)
