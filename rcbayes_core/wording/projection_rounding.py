"""A projection's means as whole people that still add up: over sexes, ages and areas, and from year to year.

Running sums are rounded, and then differenced. So any run of neighbours is within one person of its true sum, and
exact if that is whole, as a census or a control total is.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.population.ages import BROAD, broad_groups
from rcbayes_core.population.moves import INWARD, OUTWARD
from rcbayes_core.population.result import Projections
from rcbayes_core.population.step import ACCOUNTS
from rcbayes_core.types import Array

_AREAS: WeakKeyDictionary[Projections, tuple[dict[str, int], Array, Array, Array]] = WeakKeyDictionary()


def covers_all_ages(grid: AgeGrid) -> bool:
    """Whether everyone is in just one of its groups."""
    return bool(np.isnan(grid.age_to[-1]) and np.array_equal(grid.age_from, np.r_[0, grid.age_to[:-1] + 1]))


def totals(result: Projections, place: str) -> Array:
    """By year."""
    rows, _, whole, _ = _areas(result)
    return _summed(result, place, lambda area: whole[rows[area]])


def by_age(result: Projections, place: str) -> Array:
    """By year, sex (female, male, both) and age group."""
    rows, before, whole, _ = _areas(result)

    def of_area(area: str) -> Array:
        means = result.by_age[area][:, :2, :, 0]
        if covers_all_ages(result.grid):
            start, total = before[rows[area], :, None], whole[rows[area], :, None]
            running = _nearest(start + means.swapaxes(1, 2).reshape(len(means), -1).cumsum(axis=1)) - _nearest(start)
            cells = np.diff(np.minimum(running[:, :-1], total), prepend=0, append=total)
            sexes = cells.reshape(len(means), -1, 2).swapaxes(1, 2)
        else:
            sexes = _nearest(means)
        return np.concatenate([sexes, sexes.sum(axis=1, keepdims=True)], axis=1)

    return _summed(result, place, of_area)


def broad(result: Projections, place: str) -> Array:
    """By year and broad group. They are sums of `by_age` wherever its groups allow."""
    wanted, grid = broad_groups(result.groups), result.grid
    if covers_all_ages(grid) and np.isin(wanted.age_from, grid.age_from).all():
        return np.asarray(by_age(result, place)[:, 2] @ wanted.holds(grid.age_from).T)
    parts = _summed(result, place, lambda area: _nearest(result.areas[area].totals[:, 1 : len(BROAD), 0]))
    return np.c_[totals(result, place), parts]


def accounts(result: Projections, place: str) -> dict[str, Array]:
    """By step, those of `ACCOUNTS` that are known. A projection of release 1.1 has none."""
    rows, *_, whole = _areas(result)
    if not len(own := result.place(place).accounts):
        return {}
    summed = _summed(result, place, lambda area: whole[rows[area]])
    return {name: summed[:, at] for at, name in enumerate(ACCOUNTS) if np.isfinite(own[:, at]).all()}


def _nearest(values: Array) -> Array:
    return np.asarray(np.floor(values + 0.5))


def _summed(result: Projections, place: str, of_area: Callable[[str], Array]) -> Array:
    return np.asarray(sum(map(of_area, [place] if place in result.areas else result.members[place])))


def _areas(result: Projections) -> tuple[dict[str, int], Array, Array, Array]:
    """Each area's row, with a region's together; the running sum before it; its totals; and its accounts."""
    if result not in _AREAS:
        regions = sorted(map(set, result.members.values()), key=len, reverse=True)
        order = sorted(result.areas, key=lambda area: [area not in region for region in regions])
        means = np.array([result.areas[area].totals[:, 0, 0] for area in order])
        whole = _along_areas(means)
        balanced = _balanced(np.array([result.areas[area].accounts for area in order]), whole)
        before = np.vstack([0 * means[0], means.cumsum(axis=0)[:-1]])
        _AREAS[result] = {area: at for at, area in enumerate(order)}, before, whole, balanced
    return _AREAS[result]


def _along_areas(means: Array) -> Array:
    return np.diff(_nearest(np.nan_to_num(means).cumsum(axis=0)), axis=0, prepend=0)


def _balanced(means: Array, people: Array) -> Array:
    """Deaths take up the rounding, so that migration which is nil, or which cancels, still does."""
    if not means.size:
        return means
    exact, whole = (dict(zip(ACCOUNTS, np.moveaxis(x, -1, 0), strict=True)) for x in (means, _along_areas(means)))
    whole |= {"start": people[:, :-1], "end": people[:, 1:]}

    def settle(gain: str, loss: str, net: Array) -> None:
        whole[gain] = np.maximum(whole[gain], net)
        whole[loss] = whole[gain] - net

    settle("births", "deaths", whole["end"] - whole["start"] - whole["net_migrants"] - whole["adjustment"])
    gains, losses = ([name for name in side if np.isfinite(exact[name]).all()] for side in (INWARD, OUTWARD))

    def gap(values: dict[str, Array]) -> Array:
        return np.asarray(values["net_migrants"] - sum(map(values.get, gains)) + sum(map(values.get, losses)))  # type: ignore[arg-type]

    if gains and losses and np.abs(gap(exact)).max() < 0.01:
        settle(gains[0], losses[0], gap(whole) + whole[gains[0]] - whole[losses[0]])
    return np.stack([whole[name] for name in ACCOUNTS], axis=-1)
