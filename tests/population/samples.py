"""The simulated example, cut down and bent for the tests."""

from functools import cache

import numpy as np
import pandas as pd

import rcbayes_core as rc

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
