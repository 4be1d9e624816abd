"""How often a mistyped age group is named, and how often an untouched table draws the same notice.

Each group outside ages 15-29 is doubled, and then halved, in every grouped table of 5,000 moves or more. The check
rests on the table alone, so nothing is fitted.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import options, print_table, read_schedules
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.fitting.outliers import find_outliers
from rcbayes_core.model.standards import STANDARD_SCHEDULES

LEAST_MOVES = 5_000
YOUNG_ADULTS = (15, 29)
REGIONS = {
    "Bavaria's districts, 2018": ("bavaria-south/flows.csv", [2018], ["in_migrants", "out_migrants"]),
    "Australia overseas, 2006 and 2012": ("australia/overseas.csv", [2006, 2012], ["immigrants", "emigrants"]),
}


def regional(file: Path, years: list[int], columns: list[str]) -> Iterator[rc.Schedule]:
    """Each area's flows in each of ``years``, with the sexes added."""
    table = pd.read_csv(file)
    for (_, rows), column in product(table[table["year"].isin(years)].groupby(["area", "year"]), columns):
        if rows[column].notna().all():
            sums = rows.groupby("age", as_index=False)[[column, "population"]].sum()
            yield rc.read_schedule(sums.rename(columns={column: "migrants"}))


def is_large(schedule: rc.Schedule) -> bool:
    """Whether it is in age groups, and has enough moves."""
    return bool((schedule.age_to > schedule.age_from).any() and np.nansum(schedule.migrants) >= LEAST_MOVES)


def named_in(schedule: rc.Schedule) -> set[int]:
    """The rows that draw the warning."""
    return {outlier.row for outlier in find_outliers(schedule) if not outlier.is_infant_dip}


def slips(schedule: rc.Schedule) -> Iterator[tuple[float, bool, bool]]:
    """For each slip: the group's first age, whether it is named, and whether a sound one is named because of it."""
    before = named_in(schedule)
    is_young = (schedule.age_from >= YOUNG_ADULTS[0]) & (schedule.age_from <= YOUNG_ADULTS[1])
    for row, factor in product(np.flatnonzero(~is_young), (2, 0.5)):
        migrants = np.where(np.arange(len(schedule)) == row, np.round(schedule.migrants * factor), schedule.migrants)
        named = named_in(replace(schedule, migrants=migrants))
        yield schedule.age_from[row], row in named, bool(named - before - {row})


def summary(name: str, schedules: Sequence[rc.Schedule]) -> list[str]:
    """A row of the table."""
    large = [schedule for schedule in schedules if is_large(schedule)]
    alarms = [f"{sum(bool(named_in(schedule)) for schedule in some)} of {len(some)}" for some in (large, schedules)]
    if not large:
        return [name, "0", "", "", "", *alarms]
    age, named, wrong = np.array([slip for schedule in large for slip in slips(schedule)]).T
    return [name, str(len(age)), *(f"{share.mean():.1%}" for share in (named, named[age < 75], wrong)), *alarms]


def main() -> None:
    """Print the table."""
    folder = options(__doc__).data
    sets = {"The schedules": read_schedules(folder)}
    for name, (file, years, columns) in REGIONS.items():
        if (path := folder.parent / "regions" / file).is_file():
            sets[name] = list(regional(path, years, columns))
    exact = STANDARD_SCHEDULES["Fundamental"]
    sets["Simulated, 300 to 3,000 moves"] = [
        simulate_schedule(exact, people, last_age=89, width=width, seed=seed)
        for people, width, seed in product((25_000, 80_000, 250_000), (1, 5), range(20))
    ]
    header = ["Tables", "Slips", "Named", "Below age 75", "Another named", "Untouched: large", "Untouched: all"]
    print_table(header, (summary(*pair) for pair in sets.items()))


if __name__ == "__main__":
    main()
