"""Why migration has a shape: a curve held against a schedule by hand."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rcbayes_core.data.groups import grouping_of
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.lessons.picture import Layer, Picture
from rcbayes_core.lessons.places import AGES, OLDEST, Place
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.standards import STANDARD_SCHEDULES

SETTINGS = FitSettings(departures=False)
"""Stan gets the curve alone, as the student does."""
_ADULT, _LAST_PARENT = 15, 59


def gap(place: Place, values: Mapping[str, float]) -> float:
    """The distances from the curve to the observed rates, added up, as a share of those rates' sum."""
    observed = place.schedule.rate
    return float(np.abs(CurveDraws(values).over(grouping_of(place.schedule)) - observed).sum() / observed.sum())


def poor_start(place: Place) -> dict[str, float]:
    """A curve of about the right size, with no children and its hump too late."""
    peak = place.smooth[int(place.peak_age)]
    heights = {"a1": 0.0, "a2": float(f"{peak:.1g}"), "c": float(f"{peak / 10:.1g}")}
    return STANDARD_SCHEDULES["Fundamental"] | heights | {"mu2": 32.0}


@dataclass(frozen=True)
class Echo:
    """The rates per 1,000 of small children and of older ones, and the adult age that is nearest to each."""

    young: float
    older: float
    parents_of_young: int
    parents_of_older: int


def echo(place: Place) -> Echo:
    """For ages 0-4 and 10-14."""
    young, older, peak = place.steps[:5].mean(), place.steps[10:15].mean(), int(place.peak_age)
    parents = (peak + int(np.abs(place.smooth[peak : _LAST_PARENT + 1] - rate).argmin()) for rate in (young, older))
    return Echo(1000 * young, 1000 * older, *parents)


def adults(place: Place) -> Picture:
    """The schedule with the children left out."""
    rates = np.where(AGES < _ADULT, np.nan, 1000 * place.steps)[: OLDEST + 1]
    layer = Layer(place.name, AGES[: OLDEST + 1], rates)
    return Picture("Age", "Moves a year per 1,000", (layer,), f"The rates from age {_ADULT}. The children are hidden.")
