"""One area's mortality and fertility in each step, from rates, a life table, or just their level."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammainc

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import YEARS, AgeGroups, ratio
from rcbayes_core.population import life_table
from rcbayes_core.population.ages import lifelong_groups
from rcbayes_core.population.tables import ByYear, Input, by_year
from rcbayes_core.population.variability import BLOCK_YEARS, USUAL_VOLATILITY, Past
from rcbayes_core.types import Array

EXPECTANCIES, MOST_CHILDREN = (20, 105), 12
SEX_GAP = 4.5
"""The years by which women outlive men, where one life expectancy is given for both."""
MEAN_AGE_OF_MOTHERS = 30
_FACTORS = np.exp(np.linspace(3, -3, 61))
_PER_THOUSAND = "If they are rates per 1,000, divide them by 1,000. If they are counts, divide each by its population."


@dataclass(frozen=True, eq=False)
class Rates:
    """Log survival ratios by step, sex and age; or birth rates by step and age.

    ``factors`` multiply them, by trajectory, step and sex, where the user gave trajectories. Otherwise their level
    takes a random walk of this ``volatility``. ``past`` is the log of that level before the first step.
    """

    by_step: Array
    past: Past
    factors: Array | None = None
    volatility: float = USUAL_VOLATILITY


def leading(tables: Mapping[str, Input]) -> Input:
    """The table that sets the level of mortality or fertility."""
    return tables.get("level") or next(iter(tables.values()))


def in_force(labels: Array, base: int, starts: Array, step: int) -> Array:
    """The weight of each labelled row (columns) in each step (rows).

    A row holds from its year until the next. If all lie before ``base``, the last five years' mean holds after it.
    """
    if not len(labels):
        return np.ones((len(starts), 1))

    def mean(years: Array) -> Array:
        return np.asarray(np.eye(len(labels))[np.maximum(np.searchsorted(labels, years, "right") - 1, 0)].mean(axis=-2))

    weights = mean(starts[:, None] + np.arange(step))
    if labels[-1] < base:
        last = min(labels[-1] + (np.diff(labels)[-1] if len(labels) > 1 else 1), base)
        weights[starts >= base] = mean(np.arange(last - BLOCK_YEARS, last))
    return weights


def _past(cube: ByYear, levels: Array, base: int) -> Past:
    known = (cube.years < base) & (levels[: len(cube.years)] > 0)
    if known.sum() < 2:
        return Past(np.zeros(1), BLOCK_YEARS)
    return Past(np.log(levels[known]), float(np.median(np.diff(cube.years[known]))))


def _by_step(cube: ByYear, base: int, starts: Array, step: int) -> Array:
    return np.tensordot(in_force(cube.years, base, starts, step), cube.values, 1)


def _levels(table: Input, area: str, what: str, least: float, most: float, females: bool = False) -> ByYear:
    where, rows = f"{area}, in the {table.what}", table.of(area)
    if females and "sex" in rows:
        rows = rows[rows["sex"] == "female"].drop(columns="sex")
    cube = by_year(where, rows)
    if len(odd := rows[(rows["value"] < least) | (rows["value"] > most)]):
        raise InputError(
            f"{where}: {what} is {odd['value'].iloc[0]:g} (row {odd['row'].iloc[0]}). "
            f"Give one from {least:g} to {most:g}."
        )
    return cube


def mortality_of(tables: Mapping[str, Input], area: str, groups: AgeGroups, base: int, starts: Array) -> Rates:
    """From death rates or a life table, from life expectancies, or from both: the first then gives the age pattern."""
    step, wanted = int(groups.widths[0]), None
    if "level" in tables:
        cube = _levels(tables["level"], area, "the life expectancy", *EXPECTANCIES)
        wanted = _by_step(cube, base, starts, step)[..., 0]
        wanted = wanted if wanted.shape[-1] > 1 else wanted + np.array([SEX_GAP, -SEX_GAP]) / 2
        past = _past(cube, np.exp(-cube.values.mean(axis=(1, 2, 3)) / 10), base)  # a tenth less mortality adds a year
    if by_age := next((table for kind, table in tables.items() if kind != "level"), None):
        given, cube = _death_rates(by_age, area)
        rates = _by_step(cube, base, starts, step)[:, 0]
        past = _past(cube, cube.values.mean(axis=(1, 2)) @ given.gather(life_table.model_exposure()), base)
    else:
        assert wanted is not None
        given, model = life_table.SINGLE_AGES, lru_cache(None)(life_table.model_rates)
        rates = np.array([[model(years, sex) for sex, years in enumerate(pair)] for pair in wanted.mean(axis=1)])
    ratios = _each_distinct(
        rates, lambda pair: [life_table.survival_ratios(given, pair[sex], sex, groups) for sex in (0, 1)]
    )
    if wanted is None:
        return Rates(np.log(ratios), past)
    reached = life_table.life_expectancy(ratios[:, :, None] ** _FACTORS[:, None], step)
    factors = np.empty(wanted.shape)
    for at, sex in np.ndindex(len(starts), 2):
        factors[at, :, sex] = np.exp(np.interp(wanted[at, :, sex], reached[at, sex], np.log(_FACTORS)))
    return _with_factors(np.log(ratios), factors, past)


def _each_distinct(rows: Array, compute: Callable[[Array], list[Array]]) -> Array:
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    return np.array([compute(row) for row in distinct])[places.ravel()]


def _with_factors(by_step: Array, factors: Array, past: Past) -> Rates:
    """``factors`` are by step, trajectory and sex. Their median goes into the rates."""
    middle = np.median(factors, axis=1)
    scaled = by_step * (middle[..., None] if by_step.ndim > 2 else middle)
    return Rates(scaled, past, ratio(factors, middle[:, None]).swapaxes(0, 1) if factors.shape[1] > 1 else None)


def _death_rates(table: Input, area: str) -> tuple[AgeGroups, ByYear]:
    where = f"{area}, in the mortality"
    cube = _without_trajectories(where, by_year(where, table.of(area)), "life expectancy")
    given, values = lifelong_groups(where, cube), np.repeat(cube.values, 3 - cube.values.shape[2], axis=2)
    if table.kind == "lx":
        if (np.diff(values) > 0).any():
            raise InputError(f"{where}: lx rises with age. Give the survivors to each exact age.")
        values = 1 - ratio(np.roll(values, -1, axis=-1), values)
    elif table.kind == "qx" and values.max() > 1:
        raise InputError(f"{where}: qx passes 1. If it is per 1,000, divide it by 1,000.")
    for at in np.ndindex(values.shape[:-1]):
        if table.kind != "rate":
            values[at] = life_table.rates_of_probabilities(given, values[at], at[2])
        years = life_table.person_years(given, values[at], at[2]).sum()
        if not EXPECTANCIES[0] <= years <= len(YEARS):
            remedy = _PER_THOUSAND if years < EXPECTANCIES[0] else "Give annual deaths for each person, at every age."
            raise InputError(f"{where}: these death rates give a life expectancy of {years:.1f} years. {remedy}")
    return given, ByYear(values, cube.years, cube.age_from, cube.age_to)


def _without_trajectories(where: str, cube: ByYear, level: str) -> ByYear:
    if cube.values.shape[1] > 1:
        raise InputError(
            f"{where}: rates by age cannot have trajectories. Give one set, and trajectories of the {level}."
        )
    return cube


def _model_fertility() -> Array:
    """By single age, a gamma density from age 12 to 49."""
    since = np.maximum(np.arange(len(YEARS) + 1) - 12, 0)
    return np.asarray(np.diff(gammainc(9, 9 * since / (MEAN_AGE_OF_MOTHERS - 12))) * (YEARS < 50))


def fertility_of(tables: Mapping[str, Input], area: str, groups: AgeGroups, base: int, starts: Array) -> Rates:
    """From birth rates, from total fertility rates, or from both: the first then gives the age pattern."""
    step, where = int(groups.widths[0]), f"{area}, in the fertility"
    by_age = np.tile(_model_fertility(), (len(starts), 1))
    if "rate" in tables:
        rows = tables["rate"].of(area)
        rows = rows[rows["sex"] == "female"].drop(columns="sex") if "sex" in rows else rows
        if rows.empty:
            raise InputError(f"{where}: there are no female rows. Give the births for each woman.")
        cube = _without_trajectories(where, by_year(where, rows), "total fertility rate")
        ends = np.where(np.isnan(cube.age_to), cube.age_from + 4, cube.age_to)
        holds = AgeGroups(np.maximum(cube.age_from, 10), ends).members.astype(float)
        if (holds.sum(axis=0)[20:40] != 1).any():
            age = 20 + (holds.sum(axis=0)[20:40] != 1).argmax()
            raise InputError(f"{where}: age {age} is missing, or lies in two groups. Give each mother's age once.")
        children = cube.values[:, 0, 0] @ holds.sum(axis=1)
        if children.max() > MOST_CHILDREN and "level" not in tables:
            raise InputError(
                f"{where}: these rates give {children.max():,.0f} children for each woman. {_PER_THOUSAND}"
            )
        by_age, past = _by_step(cube, base, starts, step)[:, 0, 0] @ holds, _past(cube, children, base)
    rates = groups.gather(by_age) / step
    if "level" not in tables:
        return Rates(rates, past)
    cube = _levels(tables["level"], area, "the total fertility rate", 0, MOST_CHILDREN, females=True)
    factors = ratio(_by_step(cube, base, starts, step)[..., 0], by_age.sum(axis=1)[:, None, None])
    return _with_factors(rates, factors, _past(cube, cube.values.mean(axis=(1, 2, 3)), base))
