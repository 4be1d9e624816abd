"""What births and deaths share: a table's blocks dealt to the areas, and its counts or rates as a `History`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population.blocks import Block, blocks_of, place
from rcbayes_core.population.course import Course, Event, periods_of, stated_spans
from rcbayes_core.population.exposure import AtRisk
from rcbayes_core.population.smoothing import History, dispersion
from rcbayes_core.population.tables import Input
from rcbayes_core.reading.areas import sums_of
from rcbayes_core.text import listed
from rcbayes_core.types import Array

_WITHIN, _NEAR, _FAR = 1.5, 3, 6
"""Years between a period's middle and the populations: for its counts to show a trend; to be used; and if none is."""
_CHANCE, _OTHER_SPAN = 10, 2.8
_BLOCKS_DESCRIBED = 2


@dataclass(frozen=True, eq=False)
class Request:
    """Rates are wanted for these ``areas`` and ``groups``, in the steps that begin in ``starts``."""

    at_risk: AtRisk
    areas: Sequence[str]
    groups: AgeGroups
    starts: Array
    improve: bool | None = None

    @property
    def step(self) -> int:
        """In years."""
        return int(self.groups.widths[0])

    @property
    def base(self) -> int:
        """The projection's first year."""
        return self.at_risk.base


@dataclass(eq=False)
class Found:
    """``values`` by area and step. One row serves every area."""

    values: Array = field(default_factory=lambda: np.zeros(0))
    errors: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    volatility: tuple[float, float] | None = None


@dataclass(eq=False)
class Work(Found):
    """On one ``block`` of a ``table``. ``parts`` are the population's areas that each of its labels stands for."""

    table: Input = field(kw_only=True)
    block: Block = field(kw_only=True)
    parts: Sequence[Sequence[str]] = field(kw_only=True)
    request: Request = field(kw_only=True)

    def refuse(self, is_bad: Array | np.bool, problem: Callable[[int], str]) -> Array:
        """Give an error to each area that is marked. The marks are returned."""
        for at in np.flatnonzero(is_bad).tolist():
            self.errors.setdefault(label := self.block.labels[at], f"{place(self.table, label)}: {problem(at)}")
        return np.asarray(is_bad)

    def people(self, groups: AgeGroups, times: Array) -> Array:
        """By area, time, sex and age, from the projection's population."""
        return self.request.at_risk.at(self.parts, times, groups)

    def follow(self, course: Course) -> Array:
        """Its values in the steps."""
        self.volatility = course.volatility
        return course.in_steps(self.request.starts, self.request.step)


def by_area(table: Input, request: Request, make: Callable[[Work], Array], are_counts: bool = False) -> Found:
    """An area takes its own rows, or else those of the smallest sum that it is in."""
    served, names = request.at_risk.served(table), table.table.area_names
    serving = {area: label for label in reversed(served) for area in served[label]}
    labels, found, rows = set(serving.values()), Found(), dict[str, Array]()
    if are_counts and "population" in table.frame and (others := table.areas.keys() - served.keys()):
        labels |= others - sums_of(table.table, "area", "population").keys()  # they help to smooth the rest
    blocks, errors = blocks_of(table, labels, are_counts)
    for at, block in enumerate(blocks):
        work = Work(table=table, block=block, parts=[served.get(each, ()) for each in block.labels], request=request)
        try:
            rows |= dict(zip(block.labels, make(work), strict=True))
        except InputError as error:
            work.refuse(np.ones(len(block.labels), bool), lambda _, text=str(error): text.removeprefix(": "))  # type: ignore[misc]
        errors |= work.errors
        found.notices += work.notices * (at < _BLOCKS_DESCRIBED and len(work.errors) < len(block.labels))
        found.volatility = found.volatility or work.volatility
    for area in request.areas:
        if area not in serving:
            found.errors[area] = (
                f"{area} is not in the {table.what}, which has {names.listed(table.areas)}. Add its rows, or relabel "
                "the one that is the same area."
            )
        elif serving[area] in errors:
            found.errors[area] = errors[serving[area]]
    if not (good := [serving[area] for area in request.areas if area not in found.errors]):
        raise InputError(next(iter(request.at_risk.population.table.area_names.in_errors(found.errors).values())))
    own = [good[0] if area in found.errors else serving[area] for area in request.areas]
    for label in (label for label in dict.fromkeys(own) if label and label not in request.at_risk.population.areas):
        shown = request.at_risk.population.table.area_names.listed(area for area in serving if serving[area] == label)
        found.notices.append(f"The {table.what} of {names[label]} serves for {shown}.")
    if len({rows[label].shape for label in good}) > 1:
        raise InputError(f"In the {table.what}: the areas have different numbers of trajectories. Give each the same.")
    found.values = np.array([rows[label] for label in (own if len(set(own)) > 1 else own[:1])])
    return found


def without_trajectories(block: Block, level: str) -> Array:
    """Its values by area, year, sex and age."""
    if block.values.shape[2] > 1:
        raise InputError(f"rates by age cannot have trajectories. Give one set, and trajectories of the {level}.")
    return block.values[:, :, 0]


def history_of_rates(work: Work, rates: Array, people: Callable[[Array], Array], ages: Array) -> History:
    """Past rates as the counts that they would give the population. How they scatter shows how much they are worth."""
    years, spans = periods_of(work.block, work.request.base)
    exposure = (people(years + spans / 2) + 1e-6) * spans[:, None, None]
    exposure[[label in work.errors for label in work.block.labels]] = 0
    exposure /= dispersion(rates * exposure, exposure)
    return History(rates * exposure, exposure, years, spans, ages)


def history_of_counts(
    work: Work,
    event: Event,
    counts: Array,
    own: Array | None,
    people: Callable[[Array], Array],
    model: Array,
    ages: Array,
) -> tuple[History, bool]:
    """With their ``own`` population, or else the projection's ``people``; and whether they can show a trend.

    What is NaN is left out. The ``model`` rates show whether the counts are plausible.
    """
    block, name = work.block, event.name
    years, spans = periods_of(block, work.request.base)[0], np.nan_to_num(stated_spans(block), nan=1)
    kept, has_trend = (np.ones(len(years), bool), True) if own is not None else _near(work, years + spans / 2, name)
    if not kept.all():
        work.notices.append(f"The {name} of {listed(years[~kept])} are not used: no population is near enough.")
    counts, years, spans = counts[:, kept], years[kept], spans[kept]
    if own is None:
        work.notices.append(f"The {name} are divided by the projection's population, at the middle of each period.")
    if own is None or np.isnan(own).any():
        own = people(years + spans / 2) if own is None else np.where(np.isnan(own), people(years + spans / 2), own)
    exposure = own * ~np.isnan(counts)
    counts = np.nan_to_num(counts) * (exposure.sum(axis=(2, 3), keepdims=True) > 0)
    covered = _covered(work, name, spans, years, ratio(counts.sum(), ((exposure * model).sum(axis=(0, 2, 3))) @ spans))
    exposure = exposure * covered[:, None, None]
    seen, usual = (each.sum(axis=(2, 3)) for each in (counts, exposure * model))
    is_odd = (seen > event.bounds[1] * usual + _CHANCE) | (seen < event.bounds[0] * usual - _CHANCE)

    def problem(at: int) -> str:
        year = is_odd[at].argmax()
        return (
            f"there are {seen[at, year]:,.0f} {name}{f' in {years[year]}' * bool(len(block.years))}, where about "
            f"{usual[at, year]:,.0f} would be usual for its population. Give the {name} and the population of the "
            "same area and years, in persons."
        )

    is_good = ~work.refuse(is_odd.any(axis=1), problem)[:, None, None, None]
    if not (counts * is_good).sum() > 0:
        raise InputError(f"there are no {name}. Give those of more years, or of a wider area.")
    exposure = np.maximum(exposure, counts / 2)  # someone may die in a group that is empty at both ends of the year
    return History(counts * is_good, exposure * is_good, years, np.maximum(spans, covered), ages), has_trend


def _near(work: Work, middles: Array, name: str) -> tuple[Array, bool]:
    censuses = work.request.at_risk.years
    away = np.abs(middles - np.clip(middles, censuses[0], censuses[-1]))
    if len(censuses) > 1 and (away <= _WITHIN).sum() > 1:
        return away <= _WITHIN, True
    if away.min() > _FAR:
        raise InputError(
            f"the population has no year near those of the {name}. Add a column headed population to the {name}."
        )
    return away <= max(_NEAR, away.min()), False


def _covered(work: Work, name: str, spans: Array, years: Array, level: Array) -> Array:
    """The years that each count is divided by. Where its label gives a far from usual ``level``, it may mean others."""
    gaps = np.diff(years)
    other = np.full(len(spans), gaps[0] if len(gaps) and spans.max() == 1 and 5 <= gaps.min() == gaps.max() else 1.0)
    miss, other_miss = (abs(np.log(max(each, 1e-9))) for each in (level, level * spans.sum() / other.sum()))
    covered = other if miss > np.log(_OTHER_SPAN) and other_miss < miss else spans
    if covered.max() > 1:
        work.notices.append(f"Each count of {name} is taken to cover {listed(np.unique(covered.astype(int)))} years.")
    elif spans.max() > 1:
        work.notices.append(
            f"Going by their size, the {name} are yearly means, or their population is in person-years."
        )
    return covered


def filled_counts(work: Work, name: str) -> Array:
    """By area, year, sex and age. A row that is absent is a zero only in a table that has no zeros of its own."""
    counts, is_absent = without_trajectories(work.block, "level"), np.isnan(work.block.columns["row"][:, :, 0])
    if not (counts == 0).any() and (is_zero := is_absent & ~is_absent.all(axis=3, keepdims=True)).any():
        work.notices.append(f"The table lists no zeros, so {is_zero.sum():,} rows that it lacks count as no {name}.")
        counts = np.where(is_zero, 0, counts)
    for sex, age in np.argwhere(np.isnan(counts).all(axis=(0, 1)) & ~is_absent.all(axis=(0, 1)))[:1]:
        row, heading = np.nanmin(work.block.columns["row"][..., sex, age]), work.table.table.measures["value"].heading
        raise InputError(
            f"row {row:.0f}, column {heading}: the value is missing. Fill it in, with 0 if there were none."
        )
    if lacking := np.isnan(counts).sum():
        work.notices.append(f"The counts of {name} that are blank or absent ({lacking:,}) are left out.")
    return counts


def span_of(years: Array, spans: Array) -> str:
    """As in ``2001-2017``."""
    last = int(years[-1] + spans[-1]) - 1
    return f"{years[0]}-{last}" if last > years[0] else str(last)


def said_of_smoothing(history: History, event: Event) -> list[str]:
    """That it was done, if there are several areas."""
    text = f"Each area's rates are smoothed towards those of all {len(history.events):,}: the fewer its {event.name}, "
    return [text + "the more."] * (len(history.events) > 1)


def times(found: Found, factors: Found) -> Found:
    """The values multiplied by factors that have no axis for age."""
    return replace(
        factors,
        values=found.values * factors.values[..., None],
        errors=factors.errors | found.errors,
        notices=found.notices + factors.notices,
    )
