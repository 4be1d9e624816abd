"""A simulated example: three invented areas, with three censuses and their rates of birth and death."""

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.population.ages import step_groups
from rcbayes_core.population.cohorts import NEWBORN_SHARES, aged
from rcbayes_core.population.life_table import SINGLE_AGES, model_rates, person_years, survival_ratios
from rcbayes_core.types import Array

CREDIT = "The three areas are simulated. They are not real places."
_STEP, _FIRST_YEAR, _CENSUSES = 5, 1960, (2000, 2010, 2020)
_GROUPS = step_groups(_STEP, 85)
_MOTHERS = np.array([0, 0, 0, 0.05, 0.18, 0.29, 0.29, 0.15, 0.04, *[0] * 9]) / _STEP
_AREAS = {  # people in the first year; and each wave of net migration's age, spread in years, and rate in a step
    "Growing city (simulated)": (90_000, [(24, 6, 0.22), (8, 7, -0.02), (62, 10, -0.03)]),
    "Retirement coast (simulated)": (22_000, [(21, 4, -0.25), (38, 10, 0.06), (64, 7, 0.28)]),
    "Farming district (simulated)": (9_000, [(21, 4, -0.28), (33, 6, 0.12), (6, 6, 0.05)]),
}


def example_population() -> dict[str, pd.DataFrame]:
    """The simulated tables ``population``, ``mortality`` and ``fertility``, as `project_population` takes them."""
    rng = np.random.default_rng(2020)
    rows: dict[str, list[pd.DataFrame]] = {"population": [], "mortality": [], "fertility": []}

    def add(table: str, column: str, values: Array, ages: slice = slice(None), **keys: object) -> None:
        rows[table].append(pd.DataFrame({**keys, "age": _GROUPS.labels[ages], column: values[ages]}))

    for area, (size, waves) in _AREAS.items():
        people = np.tile(np.exp(-((_GROUPS.middles / 62) ** 2.5)), (2, 1))
        people *= size / people.sum()
        for year in range(_FIRST_YEAR, _CENSUSES[-1], _STEP):
            rates = [model_rates(72.5 + 0.17 * (year - _FIRST_YEAR) - 4.5 * sex, sex) for sex in (0, 1)]
            births = _MOTHERS * np.interp(year, [1960, 1975, 2005, 2020], [3.2, 1.9, 2, 1.75]) * rng.lognormal(0, 0.03)
            survivors = aged(people)
            ratios = np.array([survival_ratios(SINGLE_AGES, rates[sex], sex, _GROUPS) for sex in (0, 1)])
            survivors[:, 0] = _STEP * births @ (people[0] + survivors[0] * ratios[0]) / 2 * NEWBORN_SHARES
            moving = sum(rate * np.exp(-0.5 * ((_GROUPS.middles - age) / spread) ** 2) for age, spread, rate in waves)
            people = rng.poisson(survivors * ratios * (1 + moving + rng.normal(0, 0.012))).astype(float)
            for at, sex in enumerate(SEXES):
                if year >= _CENSUSES[0]:
                    lived = person_years(SINGLE_AGES, rates[at], at)
                    grouped = _GROUPS.gather(lived * rates[at]) / _GROUPS.gather(lived)
                    add("mortality", "rate", grouped.round(6), area=area, year=year, sex=sex)
                if year + _STEP in _CENSUSES:
                    add("population", "population", people[at].astype(int), area=area, year=year + _STEP, sex=sex)
            if year >= _CENSUSES[0]:
                add("fertility", "rate", births.round(5), slice(3, 9), area=area, year=year)
    return {name: pd.concat(parts, ignore_index=True) for name, parts in rows.items()}
