"""Simulated panels, made from known curves by the paper's equations and by none of the product's own code."""

from pathlib import Path

import numpy as np
import pandas as pd

SAMPLE = Path(__file__).parent / "saved" / "version-1.rcnet"
"""The Bayesian fit of ``by_sex(names=["North", "South"])``, as version 1 of the format. Never remake it."""
AGES = np.arange(0, 85, 5)
LABELS = [f"{age}-{age + 4}" for age in AGES[:-1]] + ["80+"]


def hump(ages, a, alpha, mu, lam):
    return a * np.exp(-alpha * (ages - mu) - np.exp(-lam * (ages - mu)))


def schedule(ages, a1, alpha1, a2, alpha2, mu2, lambda2, c, retirement=None):
    old = hump(ages, *retirement) if retirement else 0
    return a1 * np.exp(-alpha1 * ages) + hump(ages, a2, alpha2, mu2, lambda2) + old + c


def model_schedule(ages):
    rates = schedule(ages, 0.01, 0.09, 0.05, 0.077, 16.5, 0.374, 0.0003)
    return rates / rates.sum()


def simulated_panel(names=("North", "South", "East"), periods=(2000, 2005, 2010, 2015), seed=1, b0=None, v=0.5):
    """Areas that draw retired people and lose young ones. The inflow is ``b0`` a year, plus 0.6 of the net."""
    rng, rows = np.random.default_rng(seed), []
    into = schedule(AGES, 0.02, 0.1, 0.05, 0.1, 23, 0.3, 0.004, (0.03, 0.2, 62, 0.25))
    out_of = schedule(AGES, 0.02, 0.1, 0.08, 0.12, 18, 0.35, 0.004)
    people = rng.uniform(0.9, 1.1, (len(periods), len(names), len(AGES))) * np.linspace(3000, 1200, len(AGES))
    for period, by_area in zip(periods, people, strict=True):
        region = by_area.sum(axis=0)
        for index, (name, own) in enumerate(zip(names, by_area, strict=True)):
            net = rng.uniform(-0.08, 0.1) * own.sum()
            total_in = 5 * (b0[index] if b0 else 0.07) * own.sum() + 0.6 * net + rng.normal(0, 30)
            inflow = total_in * into * region / (into @ region)
            outflow = (total_in - net) * out_of * own / (out_of @ own)
            noise = rng.normal(0, np.sqrt((inflow + outflow) / v))
            seen = {"net_migrants": (inflow - outflow + noise).round(), "population": own.round()}
            truth = {"in_migrants": inflow.round(), "expected": inflow - outflow}
            rows.append(pd.DataFrame({"area": name, "period": period, "age": LABELS, **seen, **truth}))
    return pd.concat(rows, ignore_index=True)


def net_only(**options):
    return simulated_panel(**options).drop(columns=["in_migrants", "expected"])


def coefficients(names=("North", "South", "East"), **columns):
    return pd.DataFrame({"area": names, "b0": 0.07, "b1": 0.6, "min_rate": 0.02, **columns})


def by_sex(**options):
    """Women as in `net_only`; men with other chance, and a lasting gain of 400 at ages 20 to 24."""
    women, men = (net_only(seed=seed, **options).assign(sex=sex) for seed, sex in enumerate("FM", start=1))
    men.loc[men["age"] == "20-24", "net_migrants"] += 400
    return pd.concat([women, men], ignore_index=True)


def with_departures(drift, lasting=0.03, seed=1, **options):
    """Each area's rate at each age leaves the curves by ``lasting``, and moves on by ``drift`` in every period."""
    rows, rng = net_only(seed=seed, **options), np.random.default_rng(seed)
    steps = rng.normal(0, np.where(rows["period"] == rows["period"].min(), lasting, drift))
    rates = pd.Series(steps).groupby([rows["area"], rows["age"]]).cumsum()
    return rows.assign(net_migrants=(rows["net_migrants"] + rates * rows["population"]).round())
