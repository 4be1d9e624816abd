"""A simulated stand-in for the public data, laid out as they are. It shows that a benchmark runs, and how fast.

Its curves are Rogers-Castro curves with a smooth wave laid over them, so it says little about accuracy on real data.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import rcbayes_core as rc
from rcbayes_core.export.files import write_files
from rcbayes_core.model.standards import STANDARD_SCHEDULES

NAME = "simulated"
_AGES = np.arange(90)
_EXTRAS: tuple[dict[str, float], ...] = (
    {},
    {"a3": 0.012, "alpha3": 0.25, "mu3": 63, "lambda3": 0.35},
    {"a5": 0.06, "alpha5": 1.1, "mu5": 18.2, "lambda5": 1.7},
    {"a4": 1e-5, "lambda4": 0.075},
)


def _patterns(rng: np.random.Generator) -> dict[str, np.ndarray]:
    patterns = {}
    for number, extra in enumerate(_EXTRAS * 3):
        values = {**STANDARD_SCHEDULES["Fundamental"], "mu2": rng.uniform(18, 24), **extra}
        wave = 0.1 * np.sin(_AGES / rng.uniform(3, 9) + rng.uniform(0, 6))
        rates = rc.mig_calculate_rc(_AGES, values) * np.exp(wave)
        patterns[f"{NAME}-{number + 1:02}"] = 0.02 * rates / rates.mean()
    return patterns


def _schedule(rates: np.ndarray, form: int, rng: np.random.Generator) -> pd.DataFrame:
    """Counts by single age, counts by five-year group, or rates."""
    people = round(10 ** rng.uniform(3, 5))
    table = pd.DataFrame({"age": _AGES, "migrants": rng.poisson(rates * people), "population": people})
    if form == 1:
        return table.groupby(_AGES // 5).sum().assign(age=[f"{age}-{age + 4}" for age in _AGES[::5]])
    return table if form == 0 else table.assign(rate=table["migrants"] / people)[["age", "rate"]]


def _panel(patterns: list[np.ndarray], rng: np.random.Generator) -> pd.DataFrame:
    """Each area's inflow and outflow follow two of the patterns, over five periods of five years."""
    tables = []
    for number in range(6):
        people = np.round(10 ** rng.uniform(3, 4.5) * np.exp(-((_AGES[::5] / 70) ** 3)))
        for start in range(1995, 2020, 5):
            rates = (5 * patterns[number + side].reshape(-1, 5).mean(axis=1) for side in (0, 5))
            arrived, left = (rng.poisson(people * rate * rng.lognormal(0, 0.08, len(rate))) for rate in rates)
            keys = {"area": f"Simulated area {number + 1}", "period": f"{start}-{start + 5}", "age": _AGES[::5]}
            tables.append(pd.DataFrame({**keys, "net_migrants": arrived - left, "population": people}))
    return pd.concat(tables)


def write(folder: Path) -> None:
    """The same files every time."""
    rng = np.random.default_rng(1)
    patterns = _patterns(rng)
    tables = {
        f"schedules/{name}": _schedule(rates, number % 3, rng) for number, (name, rates) in enumerate(patterns.items())
    }
    tables["patterns"] = pd.DataFrame(patterns).melt(var_name="pattern", value_name="rate", ignore_index=False)
    tables["patterns"] = tables["patterns"].reset_index(names="age")
    tables[f"panels/{NAME}"] = _panel(list(patterns.values()), rng)
    tables |= {f"projections/{NAME}/{name}": table for name, table in rc.example_population().items()}
    write_files(folder, {f"{name}.csv": table.to_csv(index=False) for name, table in tables.items()})
