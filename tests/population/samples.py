"""The simulated example, cut down and bent for the tests."""

from dataclasses import fields
from functools import cache

import numpy as np
import pandas as pd

import rcbayes_core as rc
from rcbayes_core.population.inputs import read_inputs
from rcbayes_core.population.plan import draft_projection
from rcbayes_core.population.running import run_plan
from rcbayes_core.population.settings import ProjectionSettings

CITY, COAST, FARMS = "Growing city (simulated)", "Retirement coast (simulated)", "Farming district (simulated)"
_tables = cache(rc.example_population)


def tables(area=None, **changes):
    found = {name: (each[each["area"] == area] if area else each).copy() for name, each in _tables().items()}
    return {name: each for name, each in {**found, **changes}.items() if each is not None}


def project(area=None, **changes):
    return rc.project_population(**{"to": 2040, "trajectories": 0, **tables(area), **changes})


def people(result, year, area=None, sex="both"):
    rows = result.table.query("year == @year and sex == @sex")
    return (rows[rows["area"] == area] if area else rows)["median"].to_numpy()


def panel(periods=(2000, 2010), students=0.3, area=CITY):
    """Net migration that brings people in at ages 20-24, and takes them out again ten years later."""
    base = (
        _tables()["population"].query("year == 2020 and area == @area").groupby("age", sort=False)["population"].sum()
    )
    rates = np.zeros(len(base))
    rates[[4, 6]] = students, -students / (1 + students)
    rows = {"area": area, "age": base.index, "population": base.to_numpy(), "net_migrants": rates * base.to_numpy()}
    return pd.concat([pd.DataFrame({**rows, "period": period}) for period in periods], ignore_index=True)


AGES = [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+"]
MOBILITY = 0.01 + 0.08 * np.exp(-(((np.arange(18) - 4.5) / 1.8) ** 2)) + 0.02 * np.exp(-np.arange(18))


def by_age(values, areas=(CITY, COAST, FARMS), years=(2020,), **more):
    """A long table of arrays by area, year, sex and age."""
    keys = pd.MultiIndex.from_product([areas, years, ["female", "male"], AGES], names=["area", "year", "sex", "age"])
    shape = len(areas), len(years), 2, len(AGES)
    columns = {name: np.broadcast_to(each, shape).ravel() for name, each in values.items()}
    return keys.to_frame(index=False).assign(**columns, **more)


@cache
def flows():
    """Simulated moves among the example's areas, of which the city draws 60%, and to and from abroad."""
    rng, years = np.random.default_rng(3), range(2014, 2020)
    present = _tables()["population"].query("year == 2020")["population"].to_numpy().reshape(3, 1, 2, -1)
    present = present.repeat(len(years), axis=1)
    out = rng.poisson(present * MOBILITY * np.array([0.25, 1, 1.2])[:, None, None, None])
    arrivals = np.moveaxis(rng.multinomial(out.sum(axis=0), [0.6, 0.3, 0.1]), -1, 0)
    abroad = {
        name: rng.poisson(present * MOBILITY * level) for name, level in (("immigrants", 0.3), ("emigrants", 0.2))
    }
    return by_age({"in_migrants": arrivals, "out_migrants": out, **abroad, "population": present}, years=years)


@cache
def fit_of_flows():
    """Of the moves among the areas alone."""
    inputs = read_inputs(**tables(), flows=flows().drop(columns=["immigrants", "emigrants"]))
    return draft_projection(inputs, ProjectionSettings(2040)).fit()


def with_flows(**given):
    """`project` from `fit_of_flows`, which is made only once."""
    names = [each.name for each in fields(ProjectionSettings)]
    settings = ProjectionSettings(**{"to": 2040, "trajectories": 0, **{k: given.pop(k) for k in names if k in given}})
    inputs = read_inputs(**tables(**given), flows=flows().drop(columns=["immigrants", "emigrants"]))
    return run_plan(draft_projection(inputs, settings).finished(fit_of_flows()))
