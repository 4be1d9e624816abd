"""Moving cohorts through a step, and sharing a cohort's change over a long period among the steps within it."""

from functools import cache

import numpy as np

from rcbayes_core.types import Array

BOYS_PER_GIRL = 1.05
_ABRUPT_AGES, _STIFFNESS = (15, 30), (0.1, 3.0)
"""Migration changes abruptly with age only as people leave home and college. The stiffness is there, and elsewhere."""
NEWBORN_SHARES = np.array([1, BOYS_PER_GIRL]) / (1 + BOYS_PER_GIRL)


def aged(people: Array, groups: int = 1) -> Array:
    """Every cohort so many groups older. The first groups are empty, and the last takes in all who reach it."""
    older = np.zeros(people.shape)
    older[..., groups:] = people[..., :-groups]
    older[..., -1] += people[..., -groups:].sum(axis=-1)
    return older


def births_of(birth_rates: Array, women: Array) -> Array:
    """For a step's rates, and the sum of the women at its start and at its end."""
    return np.asarray(np.einsum("...a,...a->...", women, birth_rates) / 2)


def survived(people: Array, log_survival: Array, birth_rates: Array) -> tuple[Array, Array]:
    """Those at the end of a step in which no one moves, and its births."""
    survival = np.exp(log_survival)
    end = aged(people) * survival
    births = births_of(birth_rates, people[..., 0, :] + end[..., 0, :])
    end[..., 0] = births[..., None] * NEWBORN_SHARES * survival[..., 0]
    return end, births


@cache
def timing(groups: int, steps: int, years: int) -> Array:
    """For each of the ``steps``, the matrix from a period's change by age at its end to that step's by age at its own.

    Each cohort's steps add up to its change exactly. Within that, it follows the smooth profile by age, the same in
    every step, that comes nearest to giving every cohort its change. An even share would have students arrive at 12.
    """
    behind = np.subtract.outer(np.arange(groups), np.arange(groups))
    passes = ((behind >= 0) & (behind < steps)).astype(float)
    ages = np.arange(1, groups) * years
    stiffness = np.where((ages >= _ABRUPT_AGES[0]) & (ages <= _ABRUPT_AGES[1]), *_STIFFNESS)
    bends = np.diff(np.eye(groups), axis=0) * stiffness[:, None] * steps / years
    profile = np.linalg.solve(passes.T @ passes + bends.T @ bends, passes.T)
    rest = (np.eye(groups) - passes @ profile) / passes.sum(axis=1, keepdims=True)
    matrices = np.zeros((steps, groups, groups))
    for step in range(steps):
        ahead = steps - 1 - step
        matrices[step, : groups - ahead] = profile[: groups - ahead] + rest[ahead:]
    return matrices.swapaxes(1, 2)


def by_age(values: Array, matrix: Array) -> Array:
    """``values @ matrix`` as one product, which is far quicker than one for each trajectory."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)
