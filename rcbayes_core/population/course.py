"""The course of rates through the years: as they were given, and what they do after their last year."""

from dataclasses import dataclass, field, replace

import numpy as np

from rcbayes_core.population import improvement, smoothing
from rcbayes_core.population.blocks import Block
from rcbayes_core.population.smoothing import History
from rcbayes_core.types import Array


@dataclass(frozen=True)
class Event:
    """How births or deaths are smoothed. The half-lives are those of a year's weight, going back."""

    name: str
    knots: tuple[int, ...]
    whole_half_life: float
    area_half_life: float
    common_sd: float
    own_sd: float
    bounds: tuple[float, float]
    """Of the events that are plausible, as multiples of the model's."""


DEATHS = Event("deaths", (0, 20, 40, 55, 70, 85, 100), 3, 10, 0.02, 0.01, (0.2, 10))
BIRTHS = Event("births", (17, 22, 27, 32, 37, 42), 1, 3, 0.03, 0.015, (0.15, 5))


@dataclass(frozen=True, eq=False)
class Course:
    """``values`` by area and period, each of which holds until the next. After the last, the ``latest`` hold.

    Those are as in the middle of the last period, and their logs fall from then at a ``pace`` that fades to the
    ``usual``. The years before the first period had it too.
    """

    values: Array
    years: Array
    spans: Array
    latest: Array
    pace: Array = field(default_factory=lambda: np.zeros(()))
    usual: Array = field(default_factory=lambda: np.zeros(()))
    volatility: tuple[float, float] | None = None

    def falling(self, usual: Array) -> "Course":
        """At the usual pace."""
        return replace(self, pace=usual, usual=usual)

    def in_steps(self, starts: Array, step: int) -> Array:
        """By area and step, the mean of its years."""
        return np.stack([sum(map(self._in, range(start, start + step))) / step for start in starts.tolist()], axis=1)

    def _in(self, year: int) -> Array:
        if (since := year - self.years[-1]) >= self.spans[-1]:
            fall = improvement.fall(self.pace, self.usual, since + 0.5 - self.spans[-1] / 2)
            return np.asarray(self.latest * np.exp(-fall))
        if (before := self.years[0] - year) > 0:
            return np.asarray(self.values[:, 0] * np.exp(self.pace * (before - 0.5 + self.spans[0] / 2)))
        return np.asarray(self.values[:, np.searchsorted(self.years, year, "right") - 1])


def periods_of(block: Block, base: int) -> tuple[Array, Array]:
    """Each period's first year and length: as its label states, or else until the next. An undated one is the base."""
    if not len(years := block.years):
        return np.array([base]), np.ones(1)
    gaps = np.diff(years)
    last = min(gaps[-1] if len(gaps) else 1, max(base - years[-1], 1))
    return years, np.where(np.isnan(stated := stated_spans(block)), np.r_[gaps, last], stated)


def stated_spans(block: Block) -> Array:
    """NaN where a label has none. Alone, 2018-2020 is three years, but 2015-2020 is five and 2019-20 is one."""
    if not len(block.years):
        return np.full(1, np.nan)
    spans = np.fmax.reduce(block.columns["span"], axis=(0, 2, 3, 4))
    return np.asarray(spans + (len(spans) == 1 and spans[0] not in (1, 5, 10)))


def is_past(years: Array, base: int) -> bool:
    """Whether these are several years that have been observed. A yearly series may end in the base year."""
    return len(years) > 1 and bool(years[-1] < base or years[-3:].tolist() == [base - 2, base - 1, base])


def as_given(values: Array, years: Array, spans: Array) -> Course:
    """With the last period's values ever after."""
    return Course(values, years, spans, values[:, -1])


def learned(history: History, event: Event, model: Array, improves: bool, has_trend: bool = True) -> Course:
    """Each area's smoothed rates. In a past period they give about the events that it had.

    Unless mortality ``improves``, it stays where its trend had reached.
    """
    knots, usual = np.array(event.knots), improvement.usual_pace(history.ages) * improves
    pace = improvement.learned_pace(history) if event is DEATHS and has_trend else usual
    trend = np.exp((history.middles[-1] - history.middles)[:, None, None] * pace)
    is_there, ratios = history.exposure.sum(axis=(2, 3)) > 0, np.ones((1, 1, 1))
    for _ in range(1 if (is_there.all(axis=1) == is_there.any(axis=1)).all() else 8):
        # An area that lacks some years would otherwise move the whole's rates by coming and going.
        alike = replace(history, exposure=history.exposure * ratios[:, None])
        whole, latest = smoothing.whole_rates(alike, model, trend, knots, event.whole_half_life)
        ratios = smoothing.area_ratios(history, whole, knots, event.area_half_life)
    seen, past = history.events.sum(axis=(2, 3)), whole * ratios[:, None]
    expected, steady = ((history.exposure * each).sum(axis=(2, 3)) for each in (past, latest * trend * ratios[:, None]))
    common = smoothing.volatility(seen.sum(axis=0)[None], steady.sum(axis=0)[None], history.middles, event.common_sd)
    own = smoothing.volatility(seen, expected, history.middles, event.own_sd) if len(seen) > 1 else event.own_sd
    past *= smoothing.towards(seen, expected)[..., None, None]
    return Course(past, history.years, history.spans, latest * ratios, pace * improves, usual, (common, own))
