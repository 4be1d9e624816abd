"""Meeting control totals by adding migrants or taking them away, at the ages at which people move."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.data.schedule import age_label
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population.controls import Control
from rcbayes_core.population.moves import readiness
from rcbayes_core.population.people import People
from rcbayes_core.text import listed, plural
from rcbayes_core.types import Array

_MOST_SWEEPS, _MET = 400, 1e-9
_ROUNDING = 1e-4
"""Controls that differ by less than this share, and a person, are taken to have been rounded."""
_LEAST_KEPT = 0.2
"""Of a cell's people in one sweep, so that a large loss spreads to other ages."""
_WHERE = "In the control totals"


@dataclass(frozen=True, eq=False)
class _Layer:
    """Totals of which no two share a cell. ``cells`` has each cell's total, or one past the last if it has none.

    A total moves by its ``pull``, which is 1 in its own year, towards its ``goal``.
    """

    controls: Sequence[Control]
    cells: Array
    goal: Array
    pull: Array

    def sums(self, people: Array) -> Array:
        """By trajectory and total."""
        return np.array([np.bincount(self.cells, each, len(self.goal) + 1)[:-1] for each in people])


@dataclass(frozen=True, eq=False)
class Raking:
    """By step: the layers of totals that are ``due``, and those of later years, which are ``neared``."""

    due: Sequence[Sequence[_Layer]]
    neared: Sequence[Sequence[_Layer]]
    movers: Array

    def adjusted(self, people: Array, step: int) -> Array:
        """By trajectory, area, sex and age."""
        cells = people.reshape(len(people), -1)
        for layer in self.neared[step]:
            cells = self._moved(cells, layer, layer.pull * (layer.goal - layer.sums(cells)))
        before = np.inf
        for _ in range(_MOST_SWEEPS):
            worst = 0.0
            for layer in self.due[step]:
                gaps = layer.goal - layer.sums(cells)
                if (miss := np.abs(gaps / (layer.goal + 1)).max()) > _MET:
                    cells, worst = self._moved(cells, layer, gaps), max(worst, miss)
            if not worst or abs(before - worst) < 1e-4 * worst < 1e-4 * _ROUNDING:
                break
            before = worst
        return cells.reshape(people.shape)

    def _moved(self, people: Array, layer: _Layer, gaps: Array) -> Array:
        weights = (people + 1e-6 * (gaps.max() > 0)) * self.movers
        each = np.pad(ratio(gaps, layer.sums(weights)), ((0, 0), (0, 1)))
        return np.asarray(np.maximum(people + each[:, layer.cells] * weights, _LEAST_KEPT * people))

    def check(self, households: Array, step: int) -> None:
        """Refuse totals that a run did not meet. The ``households`` are by area, sex and age."""
        for layer in self.due[step]:
            gaps = layer.sums(households.reshape(1, -1))[0] - layer.goal
            if (excess := np.abs(gaps) - _ROUNDING * layer.goal - 1).max() > 0:
                control = layer.controls[excess.argmax()]
                raise InputError(
                    f"{_WHERE}: row {control.row} asks for {control.population:,.0f} people in {control.year}, and the "
                    f"other rows and any group quarters leave {control.population + gaps[excess.argmax()]:,.0f}. "
                    "Correct or remove one of them."
                )


def usable(controls: Sequence[Control], people: People) -> tuple[list[Control], list[str]]:
    """The totals that fall on the steps, in the step's age groups; and notices of the others."""
    years, areas = people.calendar.years, set(people.areas)
    reasons = {
        f"they are not after {years[0]} and by {years[-1]}": lambda each: not years[0] < each.year <= years[-1],
        "they include an area that cannot be projected": lambda each: not areas.issuperset(each.areas),
        "they lie between the steps": lambda each: each.year not in years,
    }
    notices, kept, dropped = [], list(controls), list[Control]()
    for reason, applies in reasons.items():
        dropped, kept = [each for each in kept if applies(each)], [each for each in kept if not applies(each)]
        if dropped:
            notices.append(f"The control totals in {_rows(dropped)} are not used, since {reason}.")
    keys = set(map(_key, kept))
    for control in (each for each in dropped if _key(each) not in keys):
        raise InputError(
            f"{_WHERE}: row {control.row}, column year: {control.year} lies between the projection's years, "
            f"{listed(years)}. Give the total for one of those, or choose steps of 1 year."
        )
    return list(_in_groups(kept, people.calendar.groups)), notices


def _key(control: Control) -> tuple[object, ...]:
    return control.where, control.sex, control.age_from, control.age_to


def _rows(controls: Sequence[Control]) -> str:
    return f"{plural('row', len(controls))} {listed(sorted(each.row for each in controls))}"


def _in_groups(controls: Sequence[Control], groups: AgeGroups) -> Iterator[Control]:
    """Totals for ages finer than the step's are added up."""
    bounds, parts = set(groups.age_from.tolist()), dict[object, Control]()

    def refused(control: Control) -> InputError:
        ages = age_label(control.age_from, np.nan if control.age_to is None else control.age_to)
        return InputError(
            f"{_WHERE}: row {control.row}, column age: {ages} cuts through the projection's own groups, "
            f"{', '.join(groups.labels[:2])} and so on to {groups.labels[-1]}. Give ages made of these, or choose a "
            "shorter step."
        )

    for control in sorted(controls, key=lambda each: each.age_from):
        if control.age_from not in bounds:
            if (part := parts.pop((control.year, control.where, control.sex, control.age_from), None)) is None:
                raise refused(control)
            control = replace(part, age_to=control.age_to, population=part.population + control.population)
        if control.age_to is None or control.age_to + 1 in bounds:
            yield control
        elif parts.setdefault((control.year, control.where, control.sex, control.age_to + 1), control) is not control:
            raise refused(control)
    for part in parts.values():
        if (part.age_to or 0) < max(99, groups.age_from[-1]):
            raise refused(part)
        yield replace(part, age_to=None)


def raking_of(controls: Sequence[Control], people: People, free: Array) -> Raking:
    """``free`` is the central path with no control, by step, area, sex and age, without the group quarters.

    Before its year, a total draws its own cohorts towards that path scaled to meet it, so no one step takes it all.
    """
    years, groups = people.calendar.years, people.calendar.groups
    places, series = {area: at for at, area in enumerate(people.areas)}, defaultdict(list)
    members = {
        each.where: np.array([places[area] for area in each.areas]) for each in {c.where: c for c in controls}.values()
    }
    for control in sorted(controls, key=lambda each: each.year):
        series[_key(control)].append(control)

    def cells(control: Control, back: int) -> tuple[Array, slice, slice]:
        first = np.searchsorted(groups.age_from, control.age_from) - back
        past = None if control.age_to is None else max(np.searchsorted(groups.age_from, control.age_to + 1) - back, 0)
        sex = slice(None) if control.sex is None else slice(at := SEXES.index(control.sex), at + 1)
        return members[control.where], sex, slice(max(first, 0), past)

    due, neared = ([_Layering(free.shape[1:]) for _ in years[1:]] for _ in range(2))
    for own in series.values():
        for (first, last), control in zip(pairwise([0, *(years.index(each.year) for each in own)]), own, strict=True):
            goal = control.population - people.quarters[cells(control, 0)].sum()
            due[last - 1].add(control, cells(control, 0), goal, 1)
            reached = free[last - 1][cells(control, 0)].sum()
            for back in range(1, last - first) if reached > 0 else ():
                earlier = free[last - 1 - back][cells(control, back)].sum()
                neared[last - 1 - back].add(control, cells(control, back), goal * earlier / reached, 1 / (back + 1))
    layers = [each.layers() for each in due]
    for one, other in (pair for each in layers for pair in combinations(each, 2)):
        _check_agreement(one, other)
    return Raking(layers, [each.layers() for each in neared], np.resize(readiness(groups), free[0].size))


class _Layering:
    """Each total goes into the first layer that has room for it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._layers = shape, list[tuple[Array, list[tuple[Control, float, float]]]]()

    def add(self, control: Control, cells: tuple[Array, slice, slice], goal: float, pull: float) -> None:
        if (layer := next((each for each in self._layers if (each[0][cells] < 0).all()), None)) is None:
            self._layers.append(layer := (np.full(self._shape, -1, np.int32), []))
        layer[0][cells] = len(layer[1])
        layer[1].append((control, goal, pull))

    def layers(self) -> list[_Layer]:
        """The broadest come last, so they are met exactly where rounding keeps the others from being."""
        found = []
        for cells, totals in sorted(self._layers, key=lambda each: -len(each[1])):
            controls, goals, pulls = zip(*totals, strict=True)
            found.append(_Layer(controls, cells.ravel() % (len(totals) + 1), np.array(goals), np.array(pulls)))
        return found


def _check_agreement(one: _Layer, other: _Layer) -> None:
    """Among totals that overlap, those that count no one outside the others cannot come to more."""
    count, size = len(one.goal), len(one.goal) + len(other.goal)
    inside = one.cells < count, other.cells < len(other.goal)
    nodes, both = (one.cells, other.cells + count), inside[0] & inside[1]
    links = coo_array((np.ones(both.sum()), (nodes[0][both], nodes[1][both])), shape=(size, size))
    sets, labels = connected_components(links, directed=False)
    sides, controls = np.arange(size) >= count, [*one.controls, *other.controls]
    sums = [np.bincount(labels, (sides == side) * [each.population for each in controls], sets) for side in (0, 1)]
    for side in (0, 1):
        has_more = np.bincount(labels[nodes[side][inside[side] & ~both]], minlength=sets) > 0
        for at in np.flatnonzero(~has_more & (sums[side] > sums[1 - side] * (1 + _ROUNDING) + 1)):
            more, fewer = (
                [controls[i] for i in np.flatnonzero((labels == at) & (sides == s))] for s in (side, 1 - side)
            )
            raise InputError(
                f"{_WHERE}: they contradict each other in {more[0].year}. There are {sums[side][at]:,.0f} people in "
                f"{_rows(more)}, and {sums[1 - side][at]:,.0f} in {_rows(fewer)}, where all of those are counted too. "
                "Correct or remove one of them."
            )
