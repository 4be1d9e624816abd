"""What happened between two censuses: each cohort's change, the ages at which it came, and the deaths."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population.cohorts import aged, by_age, timing
from rcbayes_core.types import Array

_LEAVING_HOME = (15, 28)
_WAVES = 0.06
"""How much neighbouring single ages differ, as a log, for no other reason than the births of their years."""
_OLD, _SURE_OF_OLD = 75, 20
"""From this age a cohort's change is mostly deaths. So many people weigh as much as the life table that was given."""
_CHILDHOOD = 15


@dataclass(frozen=True, eq=False)
class Intercensal:
    """The people ``before`` and ``after`` so many ``steps``, by area, sex and age."""

    groups: AgeGroups
    steps: int
    before: Array
    after: Array

    @property
    def years(self) -> int:
        """Between the two."""
        return self.steps * int(self.groups.widths[0])

    def survivors(self, log_survival: Array) -> Array:
        """Those expected at the end with no migration, under rates by area, step, sex and age. None are newborn."""
        people = self.before
        for step in range(self.steps):
            people = aged(people) * np.exp(log_survival[:, step])
        return people

    def mortality_level(self, log_survival: Array) -> Array:
        """By sex, the factor on these rates that gives as many old people, in all areas together, as were found."""
        old = self.groups.age_from >= min(_OLD, self.groups.age_from[-1])
        found, logs = self.after[..., old].sum(axis=(0, 2)), np.linspace(1.6, -1.2, 15)
        expected = np.array([self.survivors(log_survival * np.exp(at))[..., old].sum(axis=(0, 2)) for at in logs])
        fitted = np.array([np.interp(found[sex], expected[:, sex], logs) for sex in (0, 1)])
        return np.asarray(np.exp(fitted * found / (found + _SURE_OF_OLD) * (expected[-1] > 0))[:, None])

    def by_step(self, change: Array) -> Array:
        """From each cohort's log ``change``, by its age at the end, to that of each step, by the age at its own end.

        Two censuses do not say at which age a cohort changed. Where people leave home and college, the differences
        between neighbouring ages within a census do. The rest follows `timing`, so each cohort's steps add up.
        """
        if self.steps == 1:
            return change[None]
        width, ages = int(self.groups.widths[0]), np.arange(len(self.groups))
        shown = np.zeros(change.shape)
        sizes = np.sqrt((self.before + 5) * (self.after + 5))
        shown[..., 1:] = np.diff(np.log(sizes))
        is_young = (self.groups.age_from >= _LEAVING_HOME[0]) & (self.groups.age_from < _LEAVING_HOME[1] + width - 1)
        shown *= is_young * shown**2 / (shown**2 + (_WAVES**2 * width + 2 / sizes))
        behind = np.subtract.outer(ages, ages)
        rest = change - shown @ ((behind >= 0) & (behind < self.steps)).T
        return np.array([shown + by_age(rest, matrix) for matrix in timing(len(ages), self.steps, width)])

    def with_children(self, change: Array, weights: Array) -> Array:
        """Those born in between get, for the time that they lived, the log ``change`` of the youngest who were not."""
        ages = self.groups.age_from
        youngest = (ages >= self.years) & (ages < min(self.years + 5, _CHILDHOOD))
        usual = ratio((change * weights)[..., youngest].sum(axis=(1, 2)), weights[..., youngest].sum(axis=(1, 2)))
        change = change.copy()
        change[..., : self.steps] = usual[:, None, None] * (np.arange(self.steps) + 0.5) / self.steps
        return change

    def traced(self, start: Array, end: Array, changes: Array) -> Iterator[Array]:
        """Each step's people, back along their cohorts from the ``end``. The oldest, who merge, are interpolated."""
        later, found = np.zeros(end.shape), []
        for ahead in range(self.steps):
            people, kept = end + (start - end) * ahead / self.steps, end.shape[-1] - 1 - ahead
            people[..., :kept] = end[..., ahead:-1] * np.exp(-later[..., :kept])
            later[..., :-1] = (later + changes[self.steps - 1 - ahead])[..., 1:]
            found.append(people)
        return reversed(found)


def near_ages(groups: AgeGroups, counts: Array, reach: int = 2) -> Array:
    """Both sexes' sum over the ages within ``reach`` years. The open group stands alone."""
    near = np.abs(np.subtract.outer(groups.middles, groups.middles)) <= reach
    near[-1, :-1] = near[:-1, -1] = False
    return np.asarray(counts.sum(axis=-2, keepdims=True) @ near.astype(float))
