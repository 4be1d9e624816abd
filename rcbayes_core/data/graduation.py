"""Counts in age groups, graduated into single ages."""

import numpy as np

from rcbayes_core.data.groups import Grouping
from rcbayes_core.types import Array

_MOST_STEPS = 200
_CLOSE = 1e-9


def graduate(grouping: Grouping, counts: Array) -> Array:
    """The count at each of ``grouping.ages``: smooth from age to age, never negative, and with each group's sum kept.

    The logarithm of the counts bends as little as those sums allow: the penalised composite link model (Rizzi, Gampe
    and Eilers 2015, doi:10.1093/aje/kwv020) in the limit of an exact fit. In an open group it bends as survival does.
    A group that is empty or NaN stays so, and says nothing of its neighbours.

    Examples
    --------
    >>> from rcbayes_core.data.groups import group_ages
    >>> graduate(group_ages(np.array([0, 2, 4]), np.array([1, 3, 5])), np.array([48, 12, 3])).round(3).tolist()
    [32.0, 16.0, 8.0, 4.0, 2.0, 1.0]
    """
    counts = np.asarray(counts, dtype=float)
    group = grouping.weights.argmax(axis=0)
    people = counts[group] * grouping.weights.max(axis=0)
    smoothed = np.flatnonzero(people > 0)
    for run in np.split(smoothed, np.flatnonzero(np.diff(grouping.ages[smoothed]) > 1) + 1):
        if 1 < len(groups := np.unique(group[run])) < len(run):
            people[run] = _smoothest(group[run] == groups[:, None], people[run])
    return people


def _smoothest(inside: Array, people: Array) -> Array:
    """Newton's method under the constraints, from ``people``, who have the right sums and bends within each group."""
    differences = np.diff(np.eye(len(people)), 2, axis=0)
    bends = np.where((inside[:, :-2] & inside[:, 2:]).any(axis=0), differences @ np.log(people), 0)
    penalty, sums, zeros = differences.T @ differences, inside @ people, np.zeros((len(inside), len(inside)))
    for _ in range(_MOST_STEPS):
        shares = inside * people / sums[:, None]
        system = np.block([[penalty, shares.T], [shares, zeros]])
        pull = differences.T @ (bends - differences @ np.log(people))
        step = np.linalg.solve(system, np.r_[pull, zeros[0]])[: len(people)]
        people = people * np.exp(step / max(1, np.abs(step).max()))
        people *= (sums / (inside @ people)) @ inside
        if np.abs(step).max() < _CLOSE:
            break
    return people
