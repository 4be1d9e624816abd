"""Migrants by age and sex, from nothing but their total, a population and a standard schedule."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.graduation import graduate
from rcbayes_core.data.grids import AgeGrid, AgeGroupsLike, age_grid
from rcbayes_core.data.labelled import BOTH, SEXES, LabelledTable
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.standards import Standard, bundled_standard
from rcbayes_core.reading import View, read_table
from rcbayes_core.summaries.spread import apportion, check_coverage, check_total
from rcbayes_core.types import Array

PEOPLE = View("population", ("sex",), ("population",), needed=("population",))
DRAWS = 4000
_OWN_SHARE, _SEX_SD = 0.2, 0.08
"""Of the variance of straying, the share that one sex has to itself; and the standard deviation of its log level."""
_USUAL = {"female": "Western standard, female", "male": "Western standard, male", BOTH: "Fundamental"}


@dataclass(frozen=True, eq=False)
class People:
    """A population's ``counts``, by sex and by each of its ``groups``."""

    sexes: tuple[str, ...]
    groups: AgeGrid
    counts: Array

    @classmethod
    def read(cls, source: Any) -> "People":
        """From a table of one area and date."""
        table = source if isinstance(source, LabelledTable) else read_table(source, PEOPLE)
        frame = table.frame if "sex" in table.frame else table.frame.assign(sex=BOTH)
        sexes = SEXES if set(SEXES) <= set(frame["sex"]) else tuple(frame["sex"].unique())
        parts = [frame[frame["sex"] == sex].sort_values("age_from", kind="stable") for sex in sexes]
        start, end = (parts[0][name].to_numpy(float, na_value=np.nan) for name in ("age_from", "age_to"))
        for sex, part in zip(sexes, parts, strict=True):
            if not np.array_equal(part["age_from"], start) or not (start[1:] > end[:-1]).all():
                raise InputError(
                    f"The population's rows for {sex} repeat an age, or differ in their ages from the other sex's. "
                    "Give one area and date, with each age once for each sex."
                )
            for row in part[~(part["population"] >= 0)].head(1).itertuples():
                raise InputError(f"Row {row.row}, column population: the value is missing or negative. Give 0 or more.")
        counts = np.array([part["population"].to_numpy(float) for part in parts])
        if not counts.any():
            raise InputError("The population is zero at every age. Choose another column.")
        return cls(sexes, AgeGrid(start, end), counts)

    def migrants_at(self, crude_rate: float) -> float:
        """How many migrants there are at so many per person."""
        return crude_rate * float(self.counts.sum())

    def by_single_age(self) -> Array:
        """By sex, at the ages of ``groups.grouping``."""
        return np.array([graduate(self.groups.grouping, counts) for counts in self.counts])


def single_ages(source: Any) -> tuple[Array, Array]:
    """A population's single ages, and its people by sex at each."""
    people = People.read(source)
    return people.groups.grouping.ages, people.by_single_age()


def checked_crude_rate(rate: Any) -> float:
    """Migrants per person."""
    if isinstance(rate, bool) or not (isinstance(rate, Real) and 0 < float(rate) < 1):
        raise InputError(f"The crude rate is {rate!r}. Give migrants per person, such as 0.025 for 25 in 1,000.")
    return float(rate)


def usual_standards(sexes: tuple[str, ...]) -> list[Standard]:
    """For each sex, where the user has named none."""
    return [bundled_standard(_USUAL.get(sex, _USUAL[BOTH])) for sex in sexes]


def by_age_and_sex(
    people: People, total: float, standard: Standard | None, groups: AgeGroupsLike = None, whole: bool = False
) -> pd.DataFrame:
    """See `migrants_by_age`."""
    check_total(total, whole)
    if total > people.counts.sum():
        raise InputError(
            f"The total, {total:,.0f}, is more than the population of {people.counts.sum():,.0f}. Check both, and "
            "whether the population is in thousands."
        )
    if standard and standard.of_shares:
        raise InputError(f"The standard {standard.name} was fitted without a population. Choose a standard of rates.")
    ages, own = people.groups.grouping.ages, people.groups
    grid = age_grid(groups, Schedule(own.age_from, own.age_to, people.counts.sum(axis=0)))
    check_coverage(grid, own, np.ones(len(own), dtype=bool))
    exposure = people.by_single_age()[:, None, :] * grid.holds(ages)
    standards = [standard] * len(people.sexes) if standard else usual_standards(people.sexes)
    rates = _strayed(standards, ages)
    moves = np.concatenate([one @ cells.T for one, cells in zip(rates, exposure, strict=True)], axis=1)
    if not moves.any():
        raise InputError("The population is zero at all of these ages. Choose other ages.")
    central = np.concatenate([cells @ each.rates(ages) for each, cells in zip(standards, exposure, strict=True)])
    bounds, population = interval(total * moves / moves.sum(axis=1, keepdims=True)), exposure.sum(axis=2).ravel()
    lower, upper, migrants = bounds["lower"], bounds["upper"], apportion(total, central, whole)
    if whole:
        lower, upper = np.floor(lower).astype(np.int64), np.ceil(upper).astype(np.int64)
    table = pd.concat([grid.to_frame().assign(sex=sex) for sex in people.sexes], ignore_index=True)
    return table[["sex", "age_from", "age_to"]].assign(
        population=population.round(6), share=central / central.sum(), migrants=migrants, lower=lower, upper=upper
    )


def _strayed(standards: list[Standard], ages: Array) -> list[Array]:
    """Draws of each sex's rates. The sexes stray mostly together."""
    rng, first = np.random.default_rng(0), standards[0]
    root = np.linalg.cholesky(first.covariance(ages) + 1e-10 * np.eye(len(ages)))
    sizes, shared = np.exp(first.straying.spread * rng.standard_normal((DRAWS, 1))), rng.normal(size=(DRAWS, len(ages)))
    found = []
    for standard in standards:
        scores = np.sqrt(1 - _OWN_SHARE) * shared + np.sqrt(_OWN_SHARE) * rng.standard_normal(shared.shape)
        found.append(standard.rates(ages) * np.exp(sizes * scores @ root.T + _SEX_SD * rng.standard_normal((DRAWS, 1))))
    return found
