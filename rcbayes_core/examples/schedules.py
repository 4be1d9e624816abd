"""The bundled examples. Florida is from the R package rcbayes; the rest are simulated here, from fixed seeds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import unknown
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.standards import STANDARD_SCHEDULES

_WESTERN = STANDARD_SCHEDULES["Western standard, female"]
_STUDENT = {"a5": 0.15, "alpha5": 1.0, "mu5": 18.0, "lambda5": 1.6}
_RETIREMENT = {"a3": 0.015, "alpha3": 0.22, "mu3": 63.0, "lambda3": 0.35}
_OLD_AGE = {"a4": 0.00001, "lambda4": 0.08}


@dataclass(frozen=True)
class Example:
    """A schedule to try."""

    title: str
    description: str
    make: Callable[[], Schedule]

    @cached_property
    def schedule(self) -> Schedule:
        """The data, named by the title."""
        return replace(self.make(), name=self.title)


def _florida() -> Schedule:
    with (Path(__file__).parent / "bundled" / "florida.csv").open(encoding="utf-8") as file:
        age, migrants, population = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)
    return Schedule(age, age, migrants, population)


def _five_year_groups() -> Schedule:
    full = simulate_schedule({**_WESTERN, **_RETIREMENT}, 400_000, seed=2, last_age=89, width=5, dispersion=0.03)
    return replace(full, age_to=np.r_[full.age_to[:-1], np.nan])


def _rates_with_gaps() -> Schedule:
    full = simulate_schedule({**_WESTERN, **_OLD_AGE}, 1_500_000, seed=3)
    hidden = np.isin(full.age_from, [0, 1, 2, 3, 4, *range(33, 41)])
    return Schedule(full.age_from, full.age_to, rate=np.where(hidden, np.nan, full.rate.round(5)))


EXAMPLES = {
    "florida": Example(
        "Florida",
        "Single years of age, with a retirement hump. From the R package rcbayes (Yeung, Alexander and Riffe), whose "
        "authors say that it resembles 1% of Florida.",
        _florida,
    ),
    "student-town": Example(
        "Student town (simulated)",
        "Simulated single years of age, with a spike of moves at 18 and 19.",
        lambda: simulate_schedule({**_WESTERN, **_STUDENT}, 600_000, seed=5, dispersion=0.03),
    ),
    "five-year-groups": Example(
        "Five-year groups (simulated)", "Simulated counts in five-year groups, the last one open.", _five_year_groups
    ),
    "missing-ages": Example(
        "Rates with missing ages (simulated)",
        "Simulated rates that rise in old age, with none for ages 0-4 and 33-40.",
        _rates_with_gaps,
    ),
    "small-area": Example(
        "Small area (simulated)",
        "A simulated place of 8,000 people, with only a few moves at each age.",
        lambda: simulate_schedule(_WESTERN, 8_000, seed=4, last_age=84),
    ),
}


def example(name: str = "florida") -> Schedule:
    """A bundled schedule: ``florida``, or the simulated student-town, five-year-groups, missing-ages or small-area."""
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    return EXAMPLES[name].schedule


def example_people() -> pd.DataFrame:
    """sex, age, population: a simulated town of about 40,000."""
    starts = np.arange(0, 90, 5)
    labels = [*(f"{age}-{age + 4}" for age in starts[:-1]), "85+"]
    people = {sex: np.round(1350 * np.exp(-((starts / end) ** 5))) for sex, end in (("female", 82), ("male", 77))}
    return pd.concat(
        [pd.DataFrame({"sex": sex, "age": labels, "population": x}) for sex, x in people.items()], ignore_index=True
    )
